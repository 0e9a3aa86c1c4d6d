"""A study: a model, and the analyses to run on it."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reloptim.analysis.common.evaluator import Snapshot
from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.analysis.fleet.analysis import FleetPlan, FleetRequest, plan_fleet
from reloptim.core.errors import located
from reloptim.model.base import Model
from reloptim.study.alternatives import alternatives
from reloptim.study.results import Results
from reloptim.study.source import ANALYSES, Source
from reloptim.study.steps import Planner

if TYPE_CHECKING:
    import pandas as pd


def load_model(name: str | Path) -> Model:
    """A built-in by name, a model file, or the model of a study file with that file's changes."""
    return load_study(name).model


def load_study(path: str | Path) -> "Study":
    """Read and check a study file. A model file or a built-in's name is a study with no analyses."""
    return Study(Source.open(path))


class Study:
    """Made by `load_study`. `model` has the file's changes."""

    def __init__(self, source: Source) -> None:
        others = {name: (own, own.model(inherited)) for name, own, inherited in alternatives(source)}
        model = source.model(optional={name for _, other in others.values() for name in other.parameters})
        self.model: Model = model
        self.title = source.text("title") or model.definition.title or model.name
        self._source = source
        self._planner = Planner(source, model, others)
        self._steps = list(self._planner.steps())
        self._fleet = FleetRequest.read(source["fleet"], model)

    def __repr__(self) -> str:
        return f"<study {self.title!r}: {', '.join(dict.fromkeys(step.section for step in self._steps))}>"

    def run(self) -> Results:
        """Everything that the file asks for."""
        return self._run(ANALYSES)

    def fleet(self, assets: "str | Path | pd.DataFrame") -> FleetPlan:
        """The study's optimisation for each row of an asset table, with its `fleet` section's options."""
        plan = plan_fleet(self.model, self._planner.problem, assets, self._fleet)
        return replace(
            plan, warnings=[*self._source.warnings(self.model, plan.parameter_columns), *plan.warnings]
        )

    def _run(self, sections: Collection[str]) -> Results:
        steps = [step for step in self._steps if step.section in sections]
        snapshot = Snapshot.of(self.model.solve({}, self.model.measures))
        fitted = self._source.fitted()
        warnings = self._source.warnings(self.model)
        optimum = self._planner.optimum() if any(step.needs_optimum for step in steps) else None
        if optimum and optimum.status == INFEASIBLE and any(step.works_at_optimum for step in steps):
            warnings.append(
                "Nothing is feasible, so what was to work at the optimum uses the parameters as written."
            )
        found: dict[str, Any] = {"optimize": optimum, "break_even": [], "sweep": []}
        for step in steps:
            with located(step.entry.place):
                result = step.run(optimum) if step.needs_optimum else step.run()
            if step.section in ("break_even", "sweep"):
                found[step.section].append(result)
            else:
                found["transient" if step.section == "times" else step.section] = result
        return Results(
            title=self.title,
            model=self.model,
            measures=snapshot.measures,
            intervals=snapshot.intervals,
            unresolved=snapshot.missing,
            seed=self._source.simulation().seed if self.model.method == "simulation" else None,
            fits=fitted.results if fitted else {},
            warnings=warnings,
            **found,
        )
