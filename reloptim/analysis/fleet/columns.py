"""The columns of a fleet's plan."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.analysis.common.examples import examples_behind, is_example
from reloptim.analysis.common.outcomes import INFEASIBLE, Outcomes
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.fleet.allocation import SharedLimit
from reloptim.analysis.fleet.result import ERROR, FleetPlan
from reloptim.core.arrays import Array, Index, Values, difference, take_values
from reloptim.core.batches import valid_rows
from reloptim.core.errors import quoted, within_rows
from reloptim.core.reasons import Reason, because
from reloptim.model.base import Model
from reloptim.search.space import Points

if TYPE_CHECKING:
    from reloptim.records.assets import Assets


class PlanColumns:
    """Lays the outcomes of some rows out as columns over all of them."""

    def __init__(
        self, given: Model, model: Model, problem: Problem, assets: "Assets", rows: Index, outcomes: Outcomes
    ) -> None:
        self.given, self.model, self.problem, self.assets = given, model, problem, assets
        # An example's policy is nobody's practice.
        self.today = {
            name: np.full(assets.size, np.nan if is_example(given, name) else given.parameters[name])
            for name in problem.names
        } | assets.current
        # Columns that say when, and each asset's share of the set-up costs under the plan and today.
        self.timing: dict[str, Any] = {}
        self.setups: tuple[Array, Array] | None = None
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

    def note(self, rows: Index, reason: Reason | str) -> None:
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

    def plan(self, faults: Mapping[int, str], shared: SharedLimit | None) -> FleetPlan:
        given, problem, assets, today = self.given, self.problem, self.assets, self.today
        evaluator, height = problem.evaluator(self.model), 1 + len(problem.constraints)
        best, current = (
            self.where_valid(lambda v: problem.scores(evaluator(v)), height, x) for x in (self.best, today)
        )
        shares = {}
        if self.setups:
            best[0], current[0] = best[0] - self.setups[0], current[0] - self.setups[1]
            shares["setup_share"] = self.spread_out(self.answered, self.setups[0][self.answered])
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
        later = (self.timing, self.measures(), shares, {"saving": saving, "note": self.notes})
        for name, column in (pair for each in later for pair in each.items()):
            added[f"plan_{name}" if name in added else name] = column
        own, renamed = assets.columns_beside(added)
        kinds, counts = np.unique(self.status.astype(str), return_counts=True)
        examples = self.examples(given)
        for costs in (False, True):
            unset = [name for name in examples if ("money" in given.parameter_info[name].unit) == costs]
            if unset and (unused := assets.unused_numbers(costs=costs)):
                listed = ", ".join(map(quoted, unused[:10]))
                renamed.append(str(because("numbers_unused", columns=listed, parameters=", ".join(unset))))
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
            examples=examples,
            current=today,
            numbers=assets.numbers(),
            constraints=[each.text for each in problem.constraints],
        )
