"""Measures over a full grid of parameter values."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.analysis.common.batch import POINTS_A_SEARCH, optimize_rows, rows_scope
from reloptim.analysis.common.evaluator import read_parameter, read_range
from reloptim.analysis.common.examples import examples_behind
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.registry import Analysis, Context, at_option, reoptimize_option
from reloptim.analysis.optimize.analysis import plan_policy
from reloptim.core.arrays import Array, as_batch
from reloptim.core.errors import located, quoted, suggestion
from reloptim.core.result import Result, data_frame, views
from reloptim.io.entries import Entry
from reloptim.io.grids import GRID, MAX_GRID_POINTS, read_grid
from reloptim.io.schema import (
    SCALAR,
    Kind,
    Options,
    option,
    several,
)
from reloptim.model.base import Model, in_model_units
from reloptim.model.roles import AVAILABILITY, PROFIT

if TYPE_CHECKING:
    import pandas as pd

MAX_CELLS = 50_000_000


@dataclass(frozen=True, kw_only=True)
class Sweep(Result):
    """`columns` has one entry a point: the swept parameters, best_<decision> and status if it was
    re-optimised, the measures, and <measure>_half_width under simulation. `shown` are the measures
    worth a plot. A measure is NaN where nothing is feasible or simulation cannot estimate it.
    `scope` says whether the optima are global or local, as for `optimize`, and
    `constraints` what they keep to."""

    parameters: list[str]
    at: dict[str, float]
    reoptimized: list[str]
    columns: dict[str, Any]
    shown: list[str] = field(repr=False)
    model: Model = field(repr=False, compare=False)
    examples: list[str] = field(default_factory=list)
    scope: str | None = None
    constraints: list[str] = field(default_factory=list, repr=False)

    def latex(self) -> str:
        """The measures as LaTeX tables, headed by the model's symbols."""
        return str(views().latex(self))

    def table(self) -> "pd.DataFrame":
        return data_frame(self.columns)


def _read_measure(entry: Entry, model: Model) -> str:
    if entry.text() not in model.measures:
        raise entry.error(
            f"names no measure: {quoted(entry.text())}. {suggestion(entry.text(), model.measures)}"
        )
    return entry.text()


@dataclass(frozen=True, kw_only=True)
class SweepOptions(Options):
    """The other keys of a sweep are parameters, and so is one of these if the model has it."""

    of: tuple[str, ...] = option(several(Kind(_read_measure, SCALAR)), "Only these measures.", ())
    at: str | None = at_option()
    reoptimize: bool = reoptimize_option()

    @classmethod
    def within(cls, entry: Entry, model: Model) -> "SweepOptions":
        swept = [key for key in entry.mapping() if key not in cls.names() or key in model.parameters]
        return cls.read(entry.without(swept), model)


@dataclass(frozen=True)
class SweepRequest:
    grids: dict[str, Array]
    measures: tuple[str, ...]
    problem: Problem | None
    entry: Entry

    @classmethod
    def read(cls, entry: Entry, model: Model, problem: Problem | None = None) -> "SweepRequest":
        options = SweepOptions.within(entry, model)
        keys = entry.without(options.entry.mapping()).mapping()
        swept = {read_parameter(item, model): item for item in keys.values()}
        grids = {name: read_grid(read_range(item, model, name)) for name, item in swept.items()}
        if not grids:
            raise entry.error(
                "needs a parameter and its values, such as {pm_interval: {from: 100, to: 900}}."
            )
        if (size := math.prod(map(len, grids.values()))) > MAX_GRID_POINTS:
            raise entry.error(f"has {size:,} points, past the limit of {MAX_GRID_POINTS:,}. Take fewer.")
        if size * len(options.of or model.measures) > MAX_CELLS:
            raise entry.error(
                f"would have more than the limit of {MAX_CELLS:,} cells. Take fewer points, or name the "
                "measures under 'of'."
            )
        for name in grids:
            if problem and name in problem.names:
                raise entry.error(f"cannot both sweep {name} and re-optimise it. Drop one of the two.")
        return cls(grids, tuple(dict.fromkeys(options.of)), problem, entry)


@in_model_units
def sweep(
    model: Model,
    grid: Mapping[str, Any],
    *,
    of: str | Sequence[str] | None = None,
    reoptimize: Mapping[str, Any] | None = None,
) -> "pd.DataFrame":
    """Tabulate the measures at every combination of some parameters' values.

    Parameters
    ----------
    model : Model
        The system, from `load_model` or `function_model`.
    grid : mapping
        For each parameter a sequence, ``{"from": 1, "to": 9, "points": 50}`` with an optional
        ``"scale": "log"``, or ``{"from": 1, "to": 9, "step": 2}``.
    of : str or sequence of str, optional
        Only these measures.
    reoptimize : mapping, optional
        The objective, `over` and `subject_to` of `optimize`, which is then solved afresh at each point.

    Returns
    -------
    pandas.DataFrame
        One row a point.

    Examples
    --------
    >>> shop = reloptim.function_model(lambda price=10.0: 40 * price - 300)
    >>> reloptim.sweep(shop, {"price": [5, 10]})["profit"].tolist()
    [-100.0, 100.0]
    """
    entry = Entry.of({**grid, **({"of": of} if of else {})}, "sweep")
    return run_sweep(
        model, SweepRequest.read(entry, model, Problem.from_arguments(reoptimize, model))
    ).table()


def _plan(entry: Entry, context: Context) -> Callable[[], Sweep]:
    options = SweepOptions.within(entry, context.model)
    problem = context.problem(options.source("reoptimize")) if options.reoptimize else None
    request = SweepRequest.read(entry, context.model, problem)
    policy = plan_policy(options.at, options.source("at"), context)
    return lambda: run_sweep(context.model, request, policy())


ANALYSIS = Analysis(
    "Measures over a grid of values.",
    SweepOptions.schema() | {"additionalProperties": GRID.schema},
    _plan,
    order=70,
    repeated=True,
)


def run_sweep(model: Model, request: SweepRequest, at: Mapping[str, float] | None = None) -> Sweep:
    model = model.with_parameters(at)
    mesh = np.meshgrid(*request.grids.values(), indexing="ij")
    values = {name: grid.ravel() for name, grid in zip(request.grids, mesh, strict=True)}
    size, problem = mesh[0].size, request.problem
    budgeted = model.with_budget(size * (POINTS_A_SEARCH if problem else 1))
    columns: dict[str, Any] = dict(values)
    feasible = np.ones(size, dtype=bool)
    with located(request.entry.place):
        if problem:
            outcomes = optimize_rows(budgeted, problem, values, size)
            values, feasible = values | outcomes.best.x, outcomes.best.feasible
            columns |= {f"best_{name}": np.where(feasible, values[name], np.nan) for name in problem.names}
            columns["status"] = outcomes.status
        evaluation = budgeted.solve(values, request.measures or model.measures)
    numbers = evaluation.measures | {
        f"{name}_half_width": width for name, width in evaluation.half_widths.items()
    }
    columns |= {name: np.where(feasible, array, np.nan) for name, array in numbers.items()}
    outputs = [name for name, each in model.measure_info.items() if not each.is_parameter]
    moved = [name for name in outputs if name in columns and len(np.unique(columns[name])) > 1]
    usual = [name for name in (PROFIT, AVAILABILITY) if name in model.measures]
    if set(usual).isdisjoint(moved):
        usual = moved[-2:] or usual or outputs[-2:]
    ends = [{name: float(array[row]) for name, array in values.items()} for row in (0, size // 2, -1)]
    return Sweep(
        parameters=list(request.grids),
        at=dict(at or {}),
        reoptimized=problem.names if problem else [],
        columns=columns,
        shown=list(request.measures) or usual,
        model=model,
        examples=examples_behind(model, request.measures or model.measures, ends),
        scope=rows_scope(budgeted, problem, as_batch(ends[0]), 1) if problem else None,
        constraints=[each.text for each in problem.constraints] if problem else [],
    )
