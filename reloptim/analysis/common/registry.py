"""How a study finds its analyses, and what it offers them.

The study key `name` belongs to the `ANALYSIS` of `analysis/name.py` or of `analysis/name/analysis.py`.
Only those that a study uses are imported.
"""

import pkgutil
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

from reloptim import analysis
from reloptim.analysis.common.problem import Problem
from reloptim.core.errors import located
from reloptim.core.reasons import Reason
from reloptim.core.result import Result
from reloptim.io.entries import Entry
from reloptim.io.schema import FLAG, Schema, choice, option
from reloptim.model.base import Model

Found = TypeVar("Found")


@dataclass(frozen=True)
class Analysis:
    """A study key.

    `plan` checks one entry, before anything runs, and returns the work; it is None for a section that
    only holds a command's options. A `repeated` section is a list of entries. Analyses run, and are
    reported, by `order`.
    """

    description: str
    schema: Schema
    plan: Callable[[Entry, "Context"], Callable[[], Result]] | None
    order: int
    repeated: bool = False


@dataclass(frozen=True)
class Rival:
    """Another policy: a model, or the same one with other values for some parameters."""

    model: Model
    changes: dict[str, float]
    name: str | None = None
    problem: Problem | None = None


def at_option() -> Any:
    return option(choice("parameters", "optimum"), "The policy to work around.", None)


def reoptimize_option() -> Any:
    return option(FLAG, "Find the optimum afresh at each step.", False)


@dataclass
class Context:
    """A study as its analyses see it. `reasons` collects what they have to say of the study as a whole."""

    model: Model
    sections: Mapping[str, Entry]
    folder: Path
    rivals: Mapping[str, Rival]
    reasons: list[Reason] = field(default_factory=list)
    found: dict[str, Any] = field(default_factory=dict)

    def section(self, key: str) -> Entry:
        return self.sections.get(key, Entry(None, None, key))

    def inheriting(self, entry: Entry, parent: str, names: Collection[str]) -> Entry:
        """A section that takes `names` from another, unless it gives any of them itself."""
        own = entry.mapping()
        if own.keys().isdisjoint(names):
            own |= {name: item for name, item in self.section(parent).mapping().items() if name in names}
        return replace(entry, value=own)

    def problem(self, wanted_by: Entry) -> Problem:
        """The study's objective, decisions and constraints."""
        with located(wanted_by.place):
            return self._problem

    @cached_property
    def _problem(self) -> Problem:
        return Problem.read(self.section("optimize"), self.model)

    def once(self, key: str, work: Callable[[], Found]) -> Callable[[], Found]:
        """Work that several analyses may want, done once. Its result is reported under `key`."""

        def shared() -> Found:
            if key not in self.found:
                self.found[key] = work()
            return cast(Found, self.found[key])

        return shared


@cache
def _modules() -> dict[str, str]:
    return {
        module.name: f"{analysis.__name__}.{module.name}{'.analysis' if module.ispkg else ''}"
        for module in pkgutil.iter_modules(analysis.__path__)
        if module.name != "common"
    }


def analyses(keys: Collection[str] | None = None) -> dict[str, Analysis]:
    """Those among `keys`, or all there are, in their order."""
    modules = {key: import_module(name) for key, name in _modules().items() if keys is None or key in keys}
    found = {key: module.ANALYSIS for key, module in modules.items() if hasattr(module, "ANALYSIS")}
    return dict(sorted(found.items(), key=lambda item: item[1].order))
