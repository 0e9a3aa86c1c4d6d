import json
import re

import pytest

import reloptim
from reloptim.catalog import built_in_names
from reloptim.report.description import catalog_data, catalog_lines, model_data, model_lines


def test_the_catalog_lists_every_built_in():
    data = catalog_data()
    assert data["format"] == 1
    assert [line.split()[0] for line in catalog_lines(data)[1:] if line.startswith(" ")] == built_in_names()


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_is_described_in_full(name):
    model = reloptim.load_model(name)
    data = json.loads(json.dumps(model_data(model), allow_nan=False))
    text = "\n".join(model_lines(data))
    assert data["states"] or data.get("rules") or name in ("economic-life", "proof-test")
    assert all(
        key in text for key in (*model.parameters, *model.measures, *data["states"], *data["activities"])
    )


def test_the_papers_symbols_and_infinity():
    data = model_data(reloptim.load_model("server-rest").with_parameters(revenue=float("inf")))
    assert data["parameters"]["revenue"]["value"] == "inf"
    assert re.search(r"failure_rate +0.1 +λ +per time +failure rate of", "\n".join(model_lines(data)))


def test_a_python_function_has_no_states():
    model = reloptim.function_model(lambda x=2.0: {"square": x * x})
    data = model_data(model)
    assert (data["states"], list(data["measures"])) == ({}, ["square"])
    assert "States" not in "\n".join(model_lines(data))
