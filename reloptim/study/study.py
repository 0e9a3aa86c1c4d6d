"""A study: a model, and the analyses to run on it."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reloptim.analysis.common.accuracy import CAREFUL
from reloptim.analysis.common.evaluator import Snapshot
from reloptim.analysis.common.examples import examples_behind
from reloptim.analysis.common.registry import Analysis, Context
from reloptim.analysis.fleet.analysis import FleetOptions, plan_fleet
from reloptim.analysis.fleet.result import FleetPlan
from reloptim.core.errors import located
from reloptim.core.reasons import sentences
from reloptim.core.result import Result
from reloptim.core.units import using
from reloptim.io.entries import Entry
from reloptim.model.base import Model
from reloptim.study.alternatives import alternatives, rival
from reloptim.study.costs import with_costs
from reloptim.study.plausibility import absurd_limits
from reloptim.study.results import Results
from reloptim.study.sections import study_analyses
from reloptim.study.source import Source

if TYPE_CHECKING:
    import pandas as pd


MAX_REPEATS = 100
_Step = tuple[Entry, Callable[[], Result]]


def load_model(name: str | Path) -> Model:
    """Load a model.

    Parameters
    ----------
    name : str or path
        A built-in's name, a model file, or a study file, whose changes to its model are applied.

    Returns
    -------
    Model

    Examples
    --------
    >>> model = reloptim.load_model("server-rest")
    >>> model.method, "profit" in model.measures
    ('markov', True)
    """
    return load_study(name).model


def load_study(path: str | Path) -> "Study":
    """Read a study file, and check all of it before anything runs.

    Parameters
    ----------
    path : str or path
        A study file. A model file or a built-in's name is a study with no analyses.

    Returns
    -------
    Study

    Examples
    --------
    >>> results = reloptim.load_study("configs/age-replacement.yaml").run(["optimize"])
    >>> results.optimize.status
    'optimal'
    """
    return Study(Source.open(path))


class Study:
    """A model and the analyses to run on it. `load_study` makes one.

    Attributes
    ----------
    model : Model
        With the file's changes.
    title : str
        The file's, or else the model's.
    """

    def __init__(self, source: Source) -> None:
        others = {name: (own, own.model(inherited)) for name, own, inherited in alternatives(source)}
        model = source.model(optional={name for _, other in others.values() for name in other.parameters})
        self.model: Model = model
        self.title = source.text("title") or source.base_definition().title or model.name
        self._source = source
        with using(model.units):
            self._rivals = {name: rival(source, name, own, other) for name, (own, other) in others.items()}
            # Planning checks every section before any work is done.
            self._keys = list(self._plan(self._context()))
            self._fleet = FleetOptions.read(source["fleet"], model)

    def __repr__(self) -> str:
        return f"<study {self.title!r}: {', '.join(self._keys)}>"

    def run(self, sections: Collection[str] | None = None) -> Results:
        """Run the analyses that the file asks for.

        Parameters
        ----------
        sections : collection of str, optional
            Only those under these keys, such as ``["optimize"]``.

        Returns
        -------
        Results
        """
        with using(self.model.units):
            return with_costs(self._run(sections))

    def _for_own_values(self, sections: Collection[str] | None) -> Model:
        """Beside a search they are simulated like any other policy, unless a precision is asked for."""
        source = self._source
        is_searched = "optimize" in source.sections and (sections is None or "optimize" in sections)
        if not is_searched or self.model.method != "simulation":
            return self.model
        has_precision = "simulation" in source.sections and "precision" in source["simulation"].mapping()
        return self.model if has_precision else self.model.with_budget(CAREFUL)

    def _run(self, sections: Collection[str] | None) -> Results:
        context = self._context()
        if sections is None:
            context.sections = {**self._source.implied(self.model), **context.sections}
        snapshot = Snapshot.of(self._for_own_values(sections).solve({}, self.model.measures))
        fitted = self._source.fitted()
        warnings = self._source.warnings(self.model)
        found: dict[str, Any] = {}
        for key, (analysis, steps) in self._plan(context).items():
            if sections is None or key in sections:
                results = [_perform(*step) for step in steps]
                found[key] = results if analysis.repeated else results[0]
        if "optimize" in context.found:
            limits = context.problem(self._source["optimize"]).constraints
            context.reasons += absurd_limits(self.model, limits, snapshot.measures)
        return Results(
            title=self.title,
            model=self.model,
            measures=snapshot.measures,
            intervals=snapshot.intervals,
            unresolved=snapshot.missing,
            seed=self._source.simulation().seed
            if self.model.noise and self.model.method != "numerical"
            else None,
            fits=fitted.results if fitted else {},
            warnings=[*warnings, *dict.fromkeys(sentences(context.reasons))],
            measure_examples=examples_behind(self.model, list(snapshot.measures)),
            **Results.arguments(context.found | found),
        )

    def fleet(self, assets: "str | Path | pd.DataFrame") -> FleetPlan:
        """Solve the study's optimisation for each asset, with the options of its `fleet` section.

        Parameters
        ----------
        assets : path or pandas.DataFrame
            One row an asset, with columns named like the model's parameters.

        Returns
        -------
        FleetPlan
        """
        with using(self.model.units):
            problem = self._context().problem(self._source["optimize"])
            plan = plan_fleet(self.model, problem, assets, self._fleet)
        return replace(
            plan, warnings=[*self._source.warnings(self.model, plan.parameter_columns), *plan.warnings]
        )

    def _context(self) -> Context:
        return Context(self.model, self._source.sections, self._source.folder, self._rivals)

    def _plan(self, context: Context) -> dict[str, tuple[Analysis, list[_Step]]]:
        planned = {}
        for key, analysis in study_analyses(context.sections).items():
            section = context.section(key)
            entries = section.items() if analysis.repeated else [section]
            if len(entries) > MAX_REPEATS:
                raise section.error(f"has more than the limit of {MAX_REPEATS} entries. Split the study.")
            if analysis.plan and (key != "compare" or self._rivals):
                planned[key] = analysis, [(entry, analysis.plan(entry, context)) for entry in entries]
        return planned


def _perform(entry: Entry, work: Callable[[], Result]) -> Result:
    with located(entry.place):
        return work()
