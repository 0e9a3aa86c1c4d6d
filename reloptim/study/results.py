"""Everything that a study found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reloptim import __version__
from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.core.result import Result, data_frame, jsonable, views
from reloptim.io.paths import at_home
from reloptim.model.base import Model
from reloptim.study.sections import study_analyses

if TYPE_CHECKING:
    import pandas as pd

    from reloptim.analysis.break_even.analysis import BreakEven
    from reloptim.analysis.compare import Comparison
    from reloptim.analysis.costs import Costs
    from reloptim.analysis.optimize.result import Optimum
    from reloptim.analysis.pareto import ParetoFront
    from reloptim.analysis.sensitivity.analysis import Sensitivity
    from reloptim.analysis.sweep import Sweep
    from reloptim.analysis.uncertainty import Uncertainty
    from reloptim.fitting.result import FitResult
    from reloptim.solvers.transient.result import Curves

FORMAT = 1
# The study keys whose results have a field of their own.
_FIELDS = {
    **{
        key: key
        for key in ("optimize", "compare", "break_even", "sensitivity", "uncertainty", "pareto", "sweep")
    },
    "times": "transient",
}


@dataclass(frozen=True, kw_only=True)
class Results(Result):
    """Everything that a study found. An analysis that did not run is None, or an empty list.

    Attributes
    ----------
    title, model : str, Model
        The study's.
    measures : dict
        Every measure, at the parameters as written.
    measure_examples : list of str
        The inputs behind them that still hold a built-in's example value.
    intervals, unresolved, seed : dict, dict, int
        Under simulation: 95% intervals, why a measure could not be estimated, and the seed.
    exact : Results
        The exact answer beside a simulation that checks it.
    optimize, compare, sensitivity, uncertainty, pareto : Result
        The result for the study key of that name.
    break_even, sweep : list of Result
        One for each entry of that key.
    transient : Curves
        The result for the key ``times``.
    costs : Costs
        The terms of the measure in money, at the recommendation and its rivals, if its formula is a sum.
    others : dict
        The results of any other analyses, by key.
    fits : dict
        A `FitResult` for each activity that was fitted to records.
    warnings : list of str
        Caveats about the study as a whole.
    """

    title: str
    model: Model
    measures: dict[str, float]
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    unresolved: dict[str, str] = field(default_factory=dict)
    seed: int | None = None
    exact: "Results | None" = None
    optimize: "Optimum | None" = None
    break_even: "list[BreakEven]" = field(default_factory=list)
    sensitivity: "Sensitivity | None" = None
    uncertainty: "Uncertainty | None" = None
    pareto: "ParetoFront | None" = None
    compare: "Comparison | None" = None
    sweep: "list[Sweep]" = field(default_factory=list)
    transient: "Curves | None" = None
    fits: "dict[str, FitResult]" = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    others: dict[str, Any] = field(default_factory=dict)
    measure_examples: list[str] = field(default_factory=list)
    costs: "Costs | None" = None

    @classmethod
    def arguments(cls, found: Mapping[str, Any]) -> dict[str, Any]:
        """The constructor's arguments for results by study key."""
        named = {_FIELDS[key]: result for key, result in found.items() if key in _FIELDS}
        return named | {"others": {key: result for key, result in found.items() if key not in _FIELDS}}

    def analyses(self) -> Iterator[tuple[str, Result]]:
        """Each result under its study key, in the order of the report."""
        found = {key: getattr(self, name) for key, name in _FIELDS.items()} | self.others
        for key in study_analyses([key for key, results in found.items() if results]):
            for result in found[key] if isinstance(found[key], list) else [found[key]]:
                yield key, result

    @property
    def examples(self) -> list[str]:
        """The inputs behind the analyses, or else the measures, that hold a built-in's example value."""
        own = [getattr(result, "examples", None) for _, result in self.analyses()]
        lists = [names for names in own if names is not None] or [self.measure_examples]
        return list(dict.fromkeys(name for names in lists for name in names))

    @property
    def method(self) -> str:
        return self.model.method

    @property
    def parameters(self) -> dict[str, float]:
        return self.model.parameters

    @property
    def feasible(self) -> bool:
        """False when something that was asked for has no feasible answer."""
        robust = self.uncertainty and self.uncertainty.probability and self.uncertainty.robust_status
        optima = (
            list(self.compare.optima.values()) if self.compare else [self.optimize] if self.optimize else []
        )
        no_optimum = bool(optima) and all(optimum.status == INFEASIBLE for optimum in optima)
        return not (no_optimum or robust == INFEASIBLE or (self.pareto and not self.pareto.points))

    def to_dict(self) -> Any:
        model = self.model
        data = {
            "format": FORMAT,
            "version": __version__,
            "title": self.title,
            "model": model.name,
            "method": model.method,
            "parameters": self.parameters,
            "measures": {name: self.measures.get(name) for name in model.measures},
            "examples": self.examples,
        }
        details = self.sensitivity.to_dict() if self.sensitivity else {}
        optional = {
            "method_reason": model.method_reason,
            "time_unit": model.time_unit,
            "use": model.use,
            "currency": model.currency,
            "intervals": self.intervals,
            "unresolved": self.unresolved,
            "simulation": self.seed is not None and {"seed": self.seed},
            "exact": self.exact and {"method": self.exact.method, "measures": self.exact.measures},
            "optimize": self.optimize,
            "break_even": self.break_even,
            "sensitivity": details.pop("indices", None),
            "sensitivity_details": details,
            "uncertainty": self.uncertainty,
            "pareto": self.pareto,
            "compare": self.compare,
            "sweep": self.sweep,
            "transient": self.transient,
            "fits": {name: fit.to_dict() for name, fit in self.fits.items()},
            **self.others,
            "warnings": self.warnings,
        }
        return jsonable(data | {key: value for key, value in optional.items() if value})

    def table(self) -> "pd.DataFrame":
        """The measures, as written and at the optimum."""
        columns: dict[str, Any] = {"value": self.measures}
        if self.intervals:
            columns["low"], columns["high"] = (
                {name: ends[i] for name, ends in self.intervals.items()} for i in (0, 1)
            )
        if self.exact:
            columns["exact"] = self.exact.measures
        if self.optimize and self.optimize.status != INFEASIBLE:
            columns["at_optimum"] = self.optimize.measures
        return data_frame(columns, index=list(self.model.measures)).rename_axis("measure").reset_index()

    def save(self, folder: str | Path) -> list[Path]:
        """Write report.html, results.json, results.xlsx, and the tables and figures. Returns the files."""
        return list(views().save(self, at_home(folder)))

    def __str__(self) -> str:
        return str(views().text(self))
