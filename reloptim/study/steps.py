"""A study's sections as steps to run. Making the steps checks every section, before any work is done."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from reloptim.analysis.break_even.analysis import find_break_even
from reloptim.analysis.break_even.request import BreakEvenRequest, Rival
from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.compare import Comparison
from reloptim.analysis.optimize.analysis import find_optimum
from reloptim.analysis.optimize.result import Optimum
from reloptim.analysis.optimize.settings import OptimizeSettings
from reloptim.analysis.pareto import ParetoRequest, find_front
from reloptim.analysis.sensitivity.analysis import SensitivityRequest, find_sensitivity
from reloptim.analysis.sweep import SweepRequest, run_sweep
from reloptim.analysis.uncertainty import UncertaintyRequest, find_uncertainty
from reloptim.core.arrays import Array
from reloptim.core.errors import located
from reloptim.io.entries import Entry
from reloptim.io.grids import read_grid
from reloptim.model.base import Model
from reloptim.study.source import Source

MAX_REPEATS = 100


@dataclass(frozen=True)
class Step:
    """`run` takes the study's optimum if the step `needs_optimum`, and nothing otherwise."""

    section: str
    entry: Entry
    run: Callable[..., Any]
    needs_optimum: bool = False
    works_at_optimum: bool = False


class Planner:
    def __init__(self, source: Source, model: Model, others: Mapping[str, tuple[Source, Model]]) -> None:
        self.source, self.model = source, model
        self.settings = OptimizeSettings.read(source["optimize"], source.folder)
        self.rivals = {
            name: Rival(other, {}, name, self._rival_problem(own, other))
            for name, (own, other) in others.items()
        }

    @cached_property
    def problem(self) -> Problem:
        return Problem.read(replace(self.source["optimize"], key="optimize"), self.model)

    def optimum(self) -> Optimum:
        with located(self.problem.decisions[0].low.place or self.source["optimize"].place):
            return find_optimum(self.model, self.problem, self.settings)

    def steps(self) -> Iterator[Step]:
        source, model = self.source, self.model
        if "optimize" in source.sections:
            yield self._from_optimum("optimize", lambda optimum: optimum)
        if self.rivals:
            yield self._from_optimum("compare", self._compare)
        for entry in self._repeated("break_even"):
            request = BreakEvenRequest.read(entry, model, self._reoptimized(entry.mapping()), self.rivals)
            yield self._around("break_even", entry, entry.mapping(), partial(find_break_even, model, request))
        if "sensitivity" in source.sections:
            entry = source["sensitivity"]
            analyse = partial(find_sensitivity, model, SensitivityRequest.read(entry, model))
            yield self._around("sensitivity", entry, entry.mapping(), analyse)
        if "uncertainty" in source.sections:
            doubts = UncertaintyRequest.read(
                self._inheriting("uncertainty", "sensitivity", ("vary", "spread")), model
            )
            yield self._from_optimum(
                "uncertainty", lambda optimum: find_uncertainty(model, self.problem, optimum, doubts)
            )
        if "pareto" in source.sections:
            entry = self._inheriting("pareto", "optimize", ("over",))
            yield Step("pareto", entry, partial(find_front, model, ParetoRequest.read(entry, model)))
        for entry in self._repeated("sweep"):
            options = {key: item for key, item in entry.mapping().items() if key not in model.parameters}
            sweep = partial(run_sweep, model, SweepRequest.read(entry, model, self._reoptimized(options)))
            yield self._around("sweep", entry, options, sweep)
        if "times" in source.sections:
            yield Step("times", source["times"], partial(_curves, model, read_grid(source["times"])))

    def _checked_problem(self, wanted_by: Entry) -> Problem:
        with located(wanted_by.place):
            return self.problem

    def _from_optimum(self, section: str, run: Callable[[Optimum], Any]) -> Step:
        self._checked_problem(self.source[section])
        return Step(section, self.source[section], run, needs_optimum=True)

    def _around(
        self, section: str, entry: Entry, options: Mapping[str, Entry], run: Callable[..., Any]
    ) -> Step:
        """A step that works with the parameters as written, unless it says `at: optimum`."""
        if "at" not in options or options["at"].choice(("parameters", "optimum")) == "parameters":
            return Step(section, entry, run)
        self._checked_problem(options["at"])

        def at_optimum(optimum: Optimum) -> Any:
            return run({} if optimum.status == INFEASIBLE else optimum.parameters)

        return Step(section, entry, at_optimum, needs_optimum=True, works_at_optimum=True)

    def _reoptimized(self, options: Mapping[str, Entry]) -> Problem | None:
        wanted = options.get("reoptimize")
        return self._checked_problem(wanted) if wanted and wanted.boolean() else None

    def _repeated(self, key: str) -> list[Entry]:
        entries = self.source[key].items()
        if len(entries) > MAX_REPEATS:
            raise self.source[key].error(
                f"has more than the limit of {MAX_REPEATS} entries. Split the study."
            )
        return entries

    def _inheriting(self, key: str, parent: str, names: Collection[str]) -> Entry:
        """A section that takes `names` from another unless it gives any of them itself."""
        own = self.source[key].mapping()
        if own.keys().isdisjoint(names):
            own |= {name: item for name, item in self.source[parent].mapping().items() if name in names}
            if "vary" in own:
                own["vary"] = _without(own["vary"], self._checked_problem(self.source[key]).names)
        return replace(self.source[key], value=own)

    def _rival_problem(self, own: Source, model: Model) -> Problem:
        """An alternative has the study's objective and constraints, and those of its decisions that apply."""
        keys = own["optimize"].mapping()
        if "over" in keys and keys["over"] is self.source["optimize"].mapping().get("over"):
            keys["over"] = _without(keys["over"], keys["over"].mapping().keys() - model.parameters.keys())
        return Problem.read(Entry(keys, self.source["compare"].place, "compare"), model)

    def _compare(self, optimum: Optimum) -> Comparison:
        name = self.model.name
        optima = {name if name not in self.rivals else f"{name} (as written)": optimum}
        for name, rival in self.rivals.items():
            assert rival.problem is not None
            optima[name] = find_optimum(
                rival.model, rival.problem, replace(self.settings, name=f"{self.settings.name}: {name}")
            )
        return Comparison.ranked(optima)


def _without(entry: Entry, names: Collection[str]) -> Entry:
    """A mapping from names, or a list of them, less some."""
    if entry.is_mapping:
        return replace(
            entry, value={name: item for name, item in entry.mapping().items() if name not in names}
        )
    return replace(entry, value=[item for item in entry.items() if item.value not in list(names)])


def _curves(model: Model, times: Array) -> Any:
    from reloptim.solvers.transient import curves

    return curves(model, times)
