"""Tasks that share a set-up cost S, on multiples of one base interval T (indirect grouping).

A group costs S/T + Σ c_i(k_i·T). At a given T each task takes the multiple k_i just below or just above its
own best interval, or no PM. That total has many local minima in T, so T is scanned: coarsely, to rule out
what a lower bound can, then finely, and the best few minima are refined. All groups go in one batch.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from reloptim.analysis.common.batch import optimize_rows
from reloptim.analysis.common.evaluator import Evaluator
from reloptim.analysis.common.outcomes import RUN_TO_FAILURE, Outcomes
from reloptim.analysis.common.problem import Constraint, Problem
from reloptim.analysis.common.space import build_space
from reloptim.analysis.fleet.allocation import SharedLimit, charged, share_limit, use_of
from reloptim.core.arrays import Array, Index, Values, spans_of, take_values
from reloptim.core.errors import InputError, quoted
from reloptim.expressions.evaluation import Expression
from reloptim.model.base import Model
from reloptim.model.roles import COST_RATE, PROFIT, Role
from reloptim.model.schedule import keeps_calendar
from reloptim.search.space import Points

_POINTS_AT_ONCE = 200_000
_MAX_BASES = 400
_ZOOM = np.linspace(-1, 1, 9)
_SHORTEST_BASE = 1 / 12  # of the shortest task's own interval
_PRICES = 14


@dataclass(frozen=True)
class VisitGroup:
    """`tasks` of the group's assets go on a visit every `interval`, which gains `saving` over doing each
    alone. With no task on `every_visit`, some visits may be empty; they are paid for all the same."""

    name: str
    tasks: int
    interval: float
    every_visit: int
    saving: float


@dataclass(frozen=True)
class SharedVisits:
    """`alone` is the fleet's best total if each task pays its own set-up, and `saving` the plan's gain over
    that. `exact` says whether failures leave the planned dates alone; None if the model does not tell."""

    setup_cost: float
    group_by: str | None
    setup_rate: float
    alone: float
    saving: float
    exact: bool | None
    groups: list[VisitGroup]


@dataclass(frozen=True)
class Timetable:
    """`base` is each group's interval, and `multiple` each asset's; both are infinite for no PM."""

    outcomes: Outcomes
    base: Array
    multiple: Array


def interval_of(model: Model, problem: Problem) -> str | None:
    """The decision that is the time between planned jobs, if there is exactly one."""
    names = [name for name in problem.names if model.parameter_info[name].no_pm == math.inf]
    return names[0] if len(names) == 1 else None


def check_visits(model: Model, problem: Problem) -> str:
    if not (name := interval_of(model, problem)):
        raise InputError(
            "shared visits need one interval to choose, such as pm_interval or inspection_interval. Put "
            "exactly one under 'over'."
        )
    text = problem.objective.text
    unit = model.measure_info[text].unit if text in model.measure_info else ""
    if unit != "money_per_time" and text not in (COST_RATE, PROFIT):
        raise InputError(
            f"a set-up cost cannot be added to {quoted(text)}. Minimise cost_rate, or maximise profit."
        )
    return name


def setup_shares(cost: float, visits: Array, groups: Index, intervals: Array) -> Array:
    """Each group's set-ups, at the rate `visits`, shared among its assets by how often they are served."""
    jobs = np.nan_to_num(1 / intervals)
    served = np.bincount(groups, jobs, len(visits))[groups]
    return np.asarray(cost * visits[groups] * jobs / np.where(served > 0, served, 1))


def visits_today(intervals: Array, groups: Index, count: int) -> Array:
    """Each group's rate of visits, if a task joins those of another whose interval divides its own."""
    rates = np.zeros(count)
    known = (intervals > 0) & (intervals < np.inf)
    pairs = np.unique(np.column_stack([groups[known], intervals[known]]), axis=0)
    for rows in np.split(pairs, np.flatnonzero(np.diff(pairs[:, 0])) + 1):
        left = rows[:, 1]
        while len(left):
            rates[int(rows[0, 0])] += 1 / left[0]
            ratios = left / left[0]
            left = left[np.abs(ratios - ratios.round()) > 1e-6 * ratios]
    return rates


class Visits:
    """`groups` numbers each row's group among `names`. Rows with no feasible policy take no part."""

    def __init__(
        self, model: Model, problem: Problem, inputs: Values, cost: float, groups: Index, names: list[str]
    ) -> None:
        self.model, self.problem, self.inputs, self.cost = model, problem, inputs, cost
        self.groups, self.names, self.name = groups, names, check_visits(model, problem)
        self.exact = keeps_calendar(model, self.name)
        is_inspection = model.parameter_info[self.name].role == Role.INSPECTION
        jobs = "inspections" if is_inspection else "pms"
        is_counted = not self.exact and jobs in model.measures
        self.lone = charged(problem, Expression.parse(jobs if is_counted else f"1 / {self.name}"), cost)
        self.alone = optimize_rows(model, self.lone, inputs, len(groups))

    def plan(
        self, free: Outcomes, limit: Constraint | None, group_by: str | None
    ) -> tuple[Timetable, SharedVisits, SharedLimit | None]:
        table, alone, shared = _Scan(self, self.problem, free).timetable(), self.alone, None
        if limit:
            alone, guide = share_limit(self.model, self.lone, limit, self.inputs, alone)
            table, shared = self._within(limit, table, guide)
        counted = table.outcomes.best.feasible
        apart, together = self._by_group(self.lone, alone, counted), self._scores(table)
        tasks, always = (
            np.bincount(self.groups, each, len(self.names))
            for each in (np.isfinite(table.multiple), table.multiple == 1)
        )
        groups = [
            VisitGroup(
                self.names[i],
                int(tasks[i]),
                float(table.base[i]),
                int(always[i]),
                float(together[i] - apart[i]),
            )
            for i in np.unique(self.groups[counted]).tolist()
        ]
        visits = SharedVisits(
            setup_cost=self.cost,
            group_by=group_by,
            setup_rate=float((self.cost / table.base).sum()),
            alone=self.problem.sign * float(apart.sum()),
            saving=float(together.sum() - apart.sum()),
            exact=self.exact,
            groups=groups,
        )
        return table, visits, shared

    def _evaluate(
        self, expression: Expression, outcomes: Outcomes, counted: np.typing.NDArray[np.bool_]
    ) -> Array:
        rows = np.flatnonzero(counted)
        values = take_values({**self.inputs, **outcomes.best.x}, rows)
        return np.broadcast_to(
            Evaluator(self.model, [expression])(values)[0] if len(rows) else 0.0, len(rows)
        )

    def _by_group(self, problem: Problem, outcomes: Outcomes, counted: np.typing.NDArray[np.bool_]) -> Array:
        scores = problem.sign * self._evaluate(problem.objective, outcomes, counted)
        return np.bincount(self.groups[counted], scores, len(self.names)).astype(np.float64)

    def _scores(self, table: Timetable) -> Array:
        own = self._by_group(self.problem, table.outcomes, table.outcomes.best.feasible)
        return own - self.cost / table.base

    def _within(
        self, limit: Constraint, free: Timetable, guide: SharedLimit
    ) -> tuple[Timetable, SharedLimit]:
        """The timetable at the lowest price on the resource at which the limit holds."""
        direction, use = use_of(limit)

        def used(table: Timetable) -> float:
            return direction * float(self._evaluate(use, table.outcomes, table.outcomes.best.feasible).sum())

        def holds(table: Timetable) -> bool:
            return bool(limit.slack(np.array([used(table)]), np.array([guide.limit])) >= 0)

        table, low, high, total = free, 0.0, 0.0 if holds(free) else math.inf, self._scores(free).sum()
        price = guide.price if 0 < guide.price < math.inf else abs(total / (used(free) or 1)) or 1.0
        for _ in range(_PRICES if high else 0):
            priced = charged(self.problem, use, price)
            optima = optimize_rows(self.model, priced, self.inputs, len(self.groups))
            tried = _Scan(self, priced, optima).timetable()
            low, high = (low, price) if holds(tried) else (price, high)
            table = tried if price == high or high == math.inf else table
            price = 4 * low if high == math.inf else (low + high) / 2
        return table, replace(
            guide,
            total=used(table),
            unlimited=used(free),
            holds=holds(table),
            binds=table is not free,
            price=high,
            cost=float(total - self._scores(table).sum()),
            gap=high * abs(guide.limit - used(table)) if high < math.inf else 0.0,
        )


class _Scan:
    """Arrays of bases have one row a group. `free` are the assets' optima with no set-up cost."""

    def __init__(self, visits: Visits, problem: Problem, free: Outcomes) -> None:
        self.visits, self.problem, self.free = visits, problem, free
        model, name = visits.model, visits.name
        self.rows = np.flatnonzero(free.best.feasible & np.isfinite(free.best.x[name]))
        self.groups, self.count = visits.groups[self.rows], len(visits.names)
        self.inputs, self.own = take_values(visits.inputs, self.rows), free.best.x[name][self.rows]
        self.never = np.where(free.no_pm.feasible, free.no_pm.score, -np.inf)[self.rows]
        self.rest = replace(problem, decisions=tuple(each for each in problem.decisions if each.name != name))
        space = build_space(model, problem, visits.inputs, len(visits.groups))
        self.axis = space.select(self.rows).axes[problem.names.index(name)]

    def timetable(self) -> Timetable:
        base, multiple = np.full(self.count, np.inf), np.full(len(self.visits.groups), np.inf)
        if not len(self.rows):
            return Timetable(self.free, base, multiple)
        base, score = self._best_base()
        intervals = self._tasks(base[:, None])[0][:, 0]
        idle = self._totals(self.never[:, None])[:, 0]
        for group in np.flatnonzero(np.maximum(score, idle) == -np.inf).tolist():
            raise InputError(
                f"no one interval between visits suits the constraints of all the assets "
                f"{quoted(self.visits.names[group] or 'of the fleet')}. Widen the range, or split the group."
            )
        intervals[(idle >= score)[self.groups]] = np.inf
        multiple[self.rows] = np.round(intervals / base[self.groups])
        served = np.flatnonzero(np.isfinite(intervals))
        base[np.bincount(self.groups[served], minlength=self.count) == 0] = np.inf
        dropped = np.isin(np.arange(len(multiple)), self.rows) & np.isinf(multiple)
        best = self.free.no_pm.where(dropped, self.free.best)
        if len(served):
            found = self._solve(served, intervals[served])
            best.values[:, self.rows[served]] = found.values
            for name, array in best.x.items():
                array[self.rows[served]] = found.x[name]
        status = np.where(dropped, RUN_TO_FAILURE, self.free.status)
        return Timetable(replace(self.free, status=status, best=best), base, multiple)

    def _best_base(self) -> tuple[Array, Array]:
        alone = self.visits.alone.best.x[self.visits.name][self.rows]
        longest = np.minimum(np.maximum(10 * self.own, np.where(alone < np.inf, alone, 0)), self.axis.high)
        low, high = np.full(self.count, self.own.max()), np.full(self.count, self.own.min())
        np.minimum.at(low, self.groups, self.own * _SHORTEST_BASE)
        np.maximum.at(high, self.groups, longest)
        decision = self.axis.decision
        if not decision.is_continuous:
            options = np.array(decision.choices or np.arange(1.0, min(high.max(), 1e6) + 1))
            options = np.unique(
                [*options[(options > 0) & (options <= high.max())], decision.step or options[-1]]
            )
            picks = np.geomspace(1, len(options), _MAX_BASES).round().astype(np.intp) - 1
            options = options if len(options) <= _MAX_BASES else options[np.unique(picks)]
            bases = np.tile(options[np.isfinite(options)], (self.count, 1))
            return _highest(bases, self._scores(bases)[0])
        is_quick = (
            len(self.rows) <= (50 if self.rest.decisions else 1000) and not self.visits.model.is_costly()
        )
        points, peaks, zooms = (400, 6, 11) if is_quick else (64, 1, 7)
        bases = np.geomspace(low, high, 32, axis=1)
        scores, bounds = self._scores(bases)
        hopeful = bounds >= scores.max(axis=1, keepdims=True)
        ends = np.column_stack([hopeful.argmax(axis=1) - 1, 32 - hopeful[:, ::-1].argmax(axis=1)]).clip(0, 31)
        low, high = np.take_along_axis(bases, ends, 1).T
        bases, reach = np.geomspace(low, high, points, axis=1), np.abs(np.log(high / low)) / (points - 1)
        scores = self._scores(bases)[0]
        around = np.pad(scores, ((0, 0), (1, 1)), constant_values=-np.inf)
        tops = np.where((scores >= around[:, :-2]) & (scores >= around[:, 2:]), scores, -np.inf)
        bases = np.take_along_axis(bases, np.argsort(-tops, axis=1)[:, :peaks], 1)
        for _ in range(zooms):
            near = bases[..., None] * np.exp(reach[:, None, None] * _ZOOM)
            bases, scores = _highest(near, self._scores(near.reshape(self.count, -1))[0].reshape(near.shape))
            reach /= len(_ZOOM) // 2
        return _highest(bases, scores)

    def _scores(self, bases: Array) -> tuple[Array, Array]:
        """Each group's score, and a bound on it: as if each task longer than the base had its own way."""
        parts, best = [], self.free.best.score[self.rows, None]
        for span in spans_of(bases.shape[1], max(_POINTS_AT_ONCE // len(self.rows), 1)):
            scores = self._tasks(bases[:, span])[1]
            hopes = np.where(self.own[:, None] > bases[self.groups, span], np.maximum(best, scores), scores)
            parts.append([self._totals(scores), self._totals(hopes)])
        scores, bounds = np.concatenate(parts, axis=2) - self.visits.cost / bases
        return scores, bounds

    def _totals(self, scores: Array) -> Array:
        totals = np.zeros((self.count, scores.shape[1]))
        np.add.at(totals, self.groups, scores)
        return totals

    def _tasks(self, bases: Array) -> tuple[Array, Array]:
        """Each asset's best interval on the visits, and its score."""
        intervals = self._neighbours(bases)
        inside = (intervals >= self.axis.low[:, None, None] * (1 - 1e-12)) & (
            intervals <= self.axis.high[:, None, None] * (1 + 1e-12)
        )
        inside[..., 1] &= intervals[..., 1] != intervals[..., 0]
        scores = np.full(intervals.shape, -np.inf)
        if inside.any():
            found = self._solve(np.nonzero(inside)[0], intervals[inside])
            scores[inside] = np.where(found.feasible, found.score, -np.inf)
        intervals, scores = _highest(intervals, scores)
        is_served = scores > self.never[:, None]
        return np.where(is_served, intervals, np.inf), np.where(is_served, scores, self.never[:, None])

    def _neighbours(self, bases: Array) -> Array:
        """The multiples on either side of each asset's own interval, as (asset, base, side)."""
        if not self.axis.decision.choices:
            own = bases[self.groups, :, None]
            return np.asarray(own * np.maximum(np.floor(self.own[:, None, None] / own) + np.arange(2), 1))
        options, found = self.axis.options(), np.full((len(self.rows), bases.shape[1], 2), np.nan)
        for base in np.unique(bases):
            valid = options[np.isclose(options / base, np.round(options / base), rtol=1e-9, atol=0)]
            rows, columns = np.nonzero(bases[self.groups] == base)
            if len(valid):
                sides = valid.searchsorted(self.own[rows])[:, None] + [-1, 0]
                found[rows, columns] = valid[sides.clip(0, len(valid) - 1)]
        return found

    def _solve(self, rows: Index, intervals: Array) -> Points:
        """The assets at these intervals, with any other decision at its best."""
        model, held = self.visits.model, {self.visits.name: intervals}
        values = take_values(self.inputs, rows) | held
        if not self.rest.decisions:
            return Points(held, self.problem.scores(self.problem.evaluator(model)(values)))
        best = optimize_rows(model, self.rest, values, len(rows)).best
        return Points(best.x | held, best.values)


def _highest(x: Array, scores: Array) -> tuple[Array, Array]:
    """Along the last axis."""
    places = scores.argmax(axis=-1)[..., None]
    return np.take_along_axis(x, places, -1)[..., 0], np.take_along_axis(scores, places, -1)[..., 0]
