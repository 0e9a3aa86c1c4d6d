"""The public interface is documented in full, and its examples run."""

import dataclasses
import doctest
import inspect
import re
import shutil

import numpy as np
import pytest

import reloptim
from tests.support import ROOT


def documented(thing):
    headings = re.findall(r"^([\w*, ]+) :(?: |$)", inspect.getdoc(thing), re.MULTILINE)
    return {name.strip(" *") for heading in headings for name in heading.split(",")}


@pytest.mark.parametrize("name", reloptim.__all__)
def test_every_parameter_and_field_is_documented(name):
    thing = getattr(reloptim, name)
    names = []
    if inspect.isfunction(thing):
        names = inspect.signature(thing).parameters
        assert ">>>" in thing.__doc__
    elif dataclasses.is_dataclass(thing):
        names = [field.name for field in dataclasses.fields(thing) if not field.name.startswith("_")]
    assert set(names) - documented(thing) == set()


@pytest.mark.parametrize("name", reloptim.__all__)
def test_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(
        getattr(reloptim, name), name, globs={"reloptim": reloptim, "np": np}
    ):
        assert runner.run(example).failed == 0
