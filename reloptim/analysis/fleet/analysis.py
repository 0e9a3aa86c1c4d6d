"""A plan for a fleet: each asset overrides the model's parameters and gets its own optimum."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from reloptim.analysis.common.batch import POINTS_A_SEARCH, optimize_rows, row_spans, rows_scope
from reloptim.analysis.common.evaluator import read_quantity
from reloptim.analysis.common.examples import examples_behind, is_example
from reloptim.analysis.common.outcomes import INFEASIBLE, Outcomes
from reloptim.analysis.common.problem import Constraint, Problem
from reloptim.analysis.common.registry import Analysis
from reloptim.analysis.fleet.allocation import SharedLimit, read_limit, share_limit
from reloptim.core.arrays import Array, Index, Values, difference, take_values
from reloptim.core.batches import valid_rows
from reloptim.core.errors import InputError, InvalidPoints, ReloptimError, quoted, within_rows
from reloptim.core.parallel import parallel_map
from reloptim.core.reasons import Reason, because
from reloptim.core.result import Result, data_frame, fields_of, jsonable
from reloptim.expressions.evaluation import require
from reloptim.io.entries import section
from reloptim.io.schema import SCALAR, TEXT, Kind, Options, choice, option
from reloptim.model.base import Model, in_model_units
from reloptim.search.space import Points

if TYPE_CHECKING:
    import pandas as pd

    from reloptim.records.assets import Assets

Outcome = TypeVar("Outcome")
ERROR = "error"


@dataclass(frozen=True, kw_only=True)
class FleetPlan(Result):
    """`columns` pairs each heading with its cells: the asset table's, unchanged; best_<decision>; status;
    the measures; `saving`, the gain in the objective over the current policy; and `note`.

    A row whose status is "error" has the reason in its note, and in `errors` under its line.
    `total` adds up the assets that have an answer, and `saving` the `compared` ones that also have a
    valid current policy. `current` holds those policies, and `numbers` the table's columns that set a
    parameter, as numbers. `examples` are the inputs that still hold a built-in's example value.
    `scope` says whether each asset's optimum is global or local, as for `optimize`.
    """

    objective: str
    sense: str
    decisions: list[str]
    parameter_columns: dict[str, str]
    assets: int
    statuses: dict[str, int]
    total: float
    saving: float
    compared: int
    limit: SharedLimit | None
    errors: dict[int, str]
    warnings: list[str]
    columns: list[tuple[str, Sequence[Any]]] = field(repr=False, compare=False)
    model: Model = field(repr=False, compare=False)
    examples: list[str] = field(default_factory=list)
    current: dict[str, Array] = field(default_factory=dict, repr=False, compare=False)
    numbers: dict[str, Sequence[Any]] = field(default_factory=dict, repr=False, compare=False)
    scope: str = "global"

    def to_dict(self) -> Any:
        names = [name for name, _ in self.columns]
        cells = [
            [c if isinstance(c, str | float | int | None) else str(c) for c in column]
            for _, column in self.columns
        ]
        rows = [dict(zip(names, row, strict=True)) for row in zip(*map(jsonable, cells), strict=True)]
        return {"format": 1, **fields_of(self), "plan": rows}

    def table(self) -> "pd.DataFrame":
        frame = data_frame(dict(enumerate(cells for _, cells in self.columns)))
        return frame.set_axis([name for name, _ in self.columns], axis="columns")


@dataclass(frozen=True, kw_only=True)
class FleetOptions(Options):
    limit: Constraint | None = option(
        Kind(lambda entry, model: read_limit(read_quantity(entry, model)), SCALAR),
        "A total over the fleet, such as pms * pm_cost <= 500.",
        None,
    )
    blank: str = option(choice("error", "default"), "What an empty cell of a parameter means.", "error")
    sheet: str | None = option(TEXT, "The workbook's sheet.", None)
    encoding: str | None = option(TEXT, "The text file's encoding.", None)
    decimal: str | None = option(TEXT, "The decimal mark: point or comma.", None)


ANALYSIS = Analysis("Options for `reloptim fleet`.", FleetOptions.schema(), None, order=100)


@in_model_units
def fleet(
    model: Model,
    assets: "str | Path | pd.DataFrame",
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    over: Mapping[str, Any] | None = None,
    subject_to: str | Sequence[str] = (),
    limit: str | None = None,
    blank: str = "error",
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> FleetPlan:
    """Solve the problem of `optimize` for each row of a table whose columns are named like parameters.

    A decision's own column holds the asset's current policy. `limit`, such as `"pms * 8 <= 2"`, holds
    the sum of its left side over the fleet.
    """
    wanted = section("optimize", maximize=maximize, minimize=minimize, over=over, subject_to=subject_to)
    options = section("fleet", limit=limit, blank=blank, sheet=sheet, encoding=encoding, decimal=decimal)
    return plan_fleet(model, Problem.read(wanted, model), assets, FleetOptions.read(options, model))


def plan_fleet(
    model: Model, problem: Problem, source: "str | Path | pd.DataFrame", request: FleetOptions
) -> FleetPlan:
    from reloptim.records.assets import read_assets

    reading = {key: text for key in ("sheet", "encoding", "decimal") if (text := getattr(request, key))}
    assets = read_assets(source, model, problem.names, request.blank == "default", **reading)
    budgeted = model.with_budget(assets.size * POINTS_A_SEARCH * (20 if request.limit else 1))
    faults = dict(assets.faults)
    sound = np.setdiff1d(np.arange(assets.size), list(faults))
    tasks = [(sound[span], take_values(assets.inputs, sound[span])) for span in row_spans(model, len(sound))]
    parts = []
    for found, own_faults in parallel_map(
        partial(_solve_rows, budgeted, problem), tasks, len(tasks), "Planning"
    ):
        parts += found
        faults |= own_faults
    if not parts:
        first = min(faults)
        raise InputError(f"no asset could be planned. In this row, {faults[first]}", assets.place(first))
    rows, outcomes = np.concatenate([rows for rows, _ in parts]), Outcomes.join([found for _, found in parts])
    shared = None
    if request.limit:
        outcomes, shared = share_limit(
            budgeted, problem, request.limit, take_values(assets.inputs, rows), outcomes
        )
    plan = _Sheet(budgeted, problem, assets, rows, outcomes).plan(model, faults, shared)
    return replace(plan, scope=rows_scope(budgeted, problem, take_values(assets.inputs, rows), len(rows)))


def _solve_rows(
    model: Model, problem: Problem, task: tuple[Index, Values]
) -> tuple[list[tuple[Index, Outcomes]], dict[int, str]]:
    numbers, inputs = task

    def solve(rows: Index) -> Outcomes:
        with within_rows(rows):
            outcomes = optimize_rows(model, problem, take_values(inputs, rows), len(rows))
            complaint = (
                f"{quoted(problem.objective.text)} is infinite whatever is decided. Check the row's numbers."
            )
            require(~outcomes.best.feasible | (outcomes.best.score > -np.inf), complaint, None, {}, ())
            return outcomes

    faults: dict[int, str] = {}
    parts = [(numbers[rows], found) for rows, found in _isolate(solve, np.arange(len(numbers)), faults)]
    return parts, {int(numbers[row]): message for row, message in faults.items()}


def _isolate(
    solve: Callable[[Index], Outcome], rows: Index, faults: dict[int, str]
) -> Iterator[tuple[Index, Outcome]]:
    """Solve as many rows as can be together. Those that an error points at are tried alone, to get each
    its own message; an error that points nowhere halves the batch."""
    waiting = [rows]
    while waiting:
        rows = waiting.pop()
        try:
            solved = solve(rows)
        except ReloptimError as error:
            named = error.rows if isinstance(error, InvalidPoints) else None
            suspects = np.intersect1d(rows, named) if named is not None else rows[:0]
            if len(rows) == 1:
                faults[int(rows[0])] = error.message if isinstance(error, InputError) else str(error)
            elif len(suspects):
                waiting += [part for part in (np.setdiff1d(rows, suspects), *suspects[:, None]) if len(part)]
            else:
                waiting += np.array_split(rows, 2)
        else:
            yield rows, solved


class _Sheet:
    """Lays the outcomes of some rows out as columns over all of them."""

    def __init__(
        self, model: Model, problem: Problem, assets: "Assets", rows: Index, outcomes: Outcomes
    ) -> None:
        self.model, self.problem, self.assets = model, problem, assets
        self.status = np.full(assets.size, ERROR, dtype=object)
        self.status[rows] = outcomes.status.tolist()
        feasible = outcomes.status != INFEASIBLE
        self.answered = rows[feasible]
        self.best = {
            name: self.spread_out(self.answered, outcomes.best.x[name][feasible]) for name in problem.names
        }
        self.notes = np.full(assets.size, "", dtype=object)
        if not feasible.all():
            self.note_misses(rows[~feasible], outcomes.best[np.flatnonzero(~feasible)])
        self.note(rows[outcomes.status == "at_bound"], because("row_at_bound"))

    def note_misses(self, rows: Index, nearest: Points) -> None:
        evaluated = self.problem.evaluator(self.model)(take_values(self.assets.inputs, rows) | nearest.x)
        for index, constraint in enumerate(self.problem.constraints, start=1):
            for miss in np.flatnonzero(nearest.values[index] < 0):
                value, limit = evaluated[2 * index - 1 : 2 * index + 1, miss].tolist()
                reason = because("row_infeasible", constraint=constraint.text, nearest=value, limit=limit)
                self.note(rows[[miss]], reason)

    def spread_out(self, rows: Index, values: Array) -> Array:
        column = np.full(self.assets.size, np.nan)
        column[rows] = values
        return column

    def note(self, rows: Index, reason: Reason) -> None:
        text = str(reason)
        self.notes[rows] = [f"{earlier} {text}".lstrip() for earlier in self.notes[rows]]

    def where_valid(self, function: Callable[[Values], Array], height: int, x: Values) -> Array:
        """`function` at the decisions `x`; NaN for rows with no answer, and for those that it refuses."""

        def apply(rows: Index) -> Array:
            with within_rows(rows):
                return function(take_values({**self.assets.inputs, **x}, rows))

        table = np.full((height, self.assets.size), np.nan)
        for rows, values in valid_rows(apply, self.answered):
            table[:, rows] = values
        return table

    def measures(self) -> dict[str, Array]:
        def solve(names: Sequence[str], values: Values) -> Array:
            return np.array(
                [array.reshape(-1) for array in self.model.solve(values, names).measures.values()]
            )

        names = self.model.measures
        table = self.where_valid(partial(solve, names), len(names), self.best)
        if np.isnan(table[:, self.answered]).all(axis=0).any():
            table = np.vstack([self.where_valid(partial(solve, [name]), 1, self.best) for name in names])
        return dict(zip(names, table, strict=True))

    def examples(self, given: Model) -> list[str]:
        """Judged at a few assets, those with the extremes of each column, since a zero may cut one off."""
        values = {**self.assets.inputs, **self.best}
        if not len(self.answered):
            return examples_behind(given, self.problem.expressions, given=values)
        rows = {
            self.answered[pick(array[self.answered])]
            for array in values.values()
            for pick in (np.argmin, np.argmax)
        }
        points = [{name: float(array[row]) for name, array in values.items()} for row in sorted(rows)]
        points += [point | {name: given.parameters[name] for name in self.best} for point in points]
        return examples_behind(given, self.problem.expressions, points)

    def plan(self, given: Model, faults: Mapping[int, str], shared: SharedLimit | None) -> FleetPlan:
        problem, assets = self.problem, self.assets
        evaluator, height = problem.evaluator(self.model), 1 + len(problem.constraints)
        # An example's policy is nobody's practice.
        today = {
            name: np.full(assets.size, np.nan if is_example(given, name) else given.parameters[name])
            for name in problem.names
        } | assets.current
        best, current = (
            self.where_valid(lambda v: problem.scores(evaluator(v)), height, x) for x in (self.best, today)
        )
        saving = difference(best[0], current[0])
        if not any(is_example(given, name) for name in problem.names if name not in assets.current):
            self.note(self.answered[np.isnan(saving[self.answered])], because("no_current_policy"))
        for constraint, slacks in zip(problem.constraints, current[1:], strict=True):
            self.note(
                np.flatnonzero(slacks < 0), because("current_policy_infeasible", constraint=constraint.text)
            )
        for row, message in faults.items():
            self.notes[row] = message
        added: dict[str, Any] = {f"best_{name}": column for name, column in self.best.items()} | {
            "status": self.status
        }
        for name, column in (*self.measures().items(), ("saving", saving), ("note", self.notes)):
            added[f"plan_{name}" if name in added else name] = column
        own, renamed = assets.columns_beside(added)
        kinds, counts = np.unique(self.status.astype(str), return_counts=True)
        return FleetPlan(
            objective=problem.objective.text,
            sense=problem.sense,
            decisions=problem.names,
            parameter_columns=assets.headings,
            assets=assets.size,
            statuses=dict(zip(kinds.tolist(), counts.tolist(), strict=True)),
            total=problem.sign * float(np.nansum(best[0])),
            saving=float(np.nansum(saving)),
            compared=int(np.count_nonzero(~np.isnan(saving))),
            limit=shared,
            errors={int(assets.table.lines[row]): faults[row] for row in sorted(faults)},
            warnings=[*assets.warnings, *renamed],
            columns=[*own, *((name, column.tolist()) for name, column in added.items())],
            model=given,
            examples=self.examples(given),
            current=today,
            numbers=assets.numbers(),
        )
