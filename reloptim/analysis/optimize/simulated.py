"""The optimum of a simulated model, with the effort spent near it.

Brief runs look over the whole ranges. Along each decision, longer runs then cover only the stretch that
could still hold the optimum. The searches that follow work on curves through those points, at no further
cost. There a constraint is met only with a margin for the noise, and the longest run checks the answer.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from reloptim.analysis.common.accuracy import CAREFUL
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.space import build_space
from reloptim.core.arrays import Array, Index, Mask, Values, take_values
from reloptim.core.errors import InputError
from reloptim.model.base import Model, RoughBudget
from reloptim.search.brackets import clipped
from reloptim.search.memory import Memory
from reloptim.search.scalar import BATCH, NOISY, best_of_each
from reloptim.search.space import Axis, Points, SearchSpace
from reloptim.search.strategy import search

# Efforts, each as the number of points that would use up an analysis's budget.
_MIDDLING, _LONGEST = 4 * CAREFUL, 16
_BRIEFER = (12, 3)
_POINTS_A_ROUND = 7
_MAX_ROUNDS, _CLOSER = 3, 0.7
_FINER = 8
_ATTEMPTS = 2
_ROOM = 0.02
_FIRST = np.zeros(1, dtype=np.intp)


@dataclass(frozen=True)
class Verdict:
    """A point whose slacks are the low ends of their intervals, and the model that gave them."""

    point: Points
    in_doubt: list[bool]  # for each constraint, whether its interval reaches both sides of the limit
    model: Model

    @property
    def may_be_feasible(self) -> bool:
        """Whether it is neither shown to be feasible nor shown not to be."""
        return any(self.in_doubt) and bool(((self.point.values[1:, 0] >= 0) | self.in_doubt).all())


class _Runs:
    """Estimates at one effort, by (value or half-width, score or slack, point)."""

    def __init__(self, model: Model, problem: Problem) -> None:
        self.model, self._problem, self._evaluator = model, problem, problem.evaluator(model)
        self._memory = Memory(self._simulate)

    def __call__(self, x: Values) -> Array:
        size = max(len(array) for array in x.values())
        full = {name: np.broadcast_to(array, size) for name, array in x.items()}
        return self._memory(np.zeros(size, dtype=np.intp), full).reshape(2, -1, size)

    def _simulate(self, rows: Index, x: Values) -> Array:
        values, widths = self._evaluator.estimates(x)
        return np.vstack([self._problem.scores(values), widths[:1], widths[1::2] + widths[2::2]])


@dataclass(frozen=True)
class _Curve:
    """Estimates along one decision, at the increasing values `x`."""

    axis: Axis
    x: Array
    estimates: Array

    def at(self, x: Array) -> Array:
        wanted, known = _position(self.axis, x), _position(self.axis, self.x)
        return np.array([[np.interp(wanted, known, row) for row in part] for part in self.estimates])

    def contested(self) -> tuple[float, float]:
        """From just before to just after the points that are neither shown infeasible nor shown beaten."""
        (score, *_), (noise, *_) = values, widths = self.estimates
        is_open = (values + widths >= 0)[1:].all(axis=0)
        is_open &= score + noise >= score[(values - widths >= 0)[1:].all(axis=0)].max(initial=-np.inf)
        chosen = np.flatnonzero(is_open) if is_open.any() else [self.best()]
        return self.x[max(chosen[0] - 1, 0)], self.x[min(chosen[-1] + 1, len(self.x) - 1)]

    def best(self) -> int:
        return int(best_of_each(np.zeros(len(self.x), dtype=np.intp), self.estimates[0])[0])

    def spliced(self, inner: "_Curve") -> "_Curve":
        """Outside `inner`, the scores shift to meet it, since nearby runs share most of their error."""
        sides = []
        for kept, end in ((self.x < inner.x[0], [0]), (self.x > inner.x[-1], [-1])):
            sides.append(self.estimates[..., kept])
            sides[-1][0, 0] += (inner.estimates[..., end] - self.at(inner.x[end]))[0, 0]
        x = np.concatenate([self.x[self.x < inner.x[0]], inner.x, self.x[self.x > inner.x[-1]]])
        return _Curve(self.axis, x, np.concatenate([sides[0], inner.estimates, sides[1]], axis=-1))

    def smoothed(self) -> tuple["_Curve", bool]:
        """With a cubic for each row that it fits well within the noise, and whether the score is one."""
        if not self.axis.decision.is_continuous or len(self.x) < _POINTS_A_ROUND:
            return self, False
        x = _spread(self.axis, self.x[0], self.x[-1], _FINER * (len(self.x) - 1) + 1)
        estimates, known = self.at(x), _position(self.axis, self.x)
        fitted = set()
        for row, (values, widths) in enumerate(zip(*self.estimates, strict=True)):
            cubic = np.polynomial.Polynomial.fit(known, values, 3)
            if (np.abs(cubic(known) - values) < widths / 2).all():
                estimates[0, row] = cubic(_position(self.axis, x))
                fitted.add(row)
        return _Curve(self.axis, x, estimates), 0 in fitted


def _position(axis: Axis, x: Array) -> Array:
    if axis.decision.choices:
        options = clipped(axis.options())
        return np.asarray(np.interp(clipped(x), options, np.arange(len(options))))
    return np.log(x) if axis.low[0] > 0 else x


def _spread(axis: Axis, low: float, high: float, count: int) -> Array:
    """Up to `count` of the decision's values, evenly from `low` to `high`."""
    if axis.decision.choices:
        first, last = _position(axis, np.array([low, high]))
        return axis.options()[np.unique(np.rint(np.linspace(first, last, count)).astype(np.intp))]
    if axis.decision.integer and high - low < count:
        return np.arange(low, high + 1)
    x = np.geomspace(low, high, count) if axis.low[0] > 0 else np.linspace(low, high, count)
    return np.unique(np.rint(x) if axis.decision.integer else x)


class SimulatedSearch:
    """`brief_space` is for the first look. `model` has the effort at which policies are reported, and so
    has `rough_model`, which withholds no estimate."""

    def __init__(self, model: Model, problem: Problem, points: int) -> None:
        self._middling, self._careful, self._longest = (
            _Runs(model.with_budget(RoughBudget(share)), problem) for share in (_MIDDLING, CAREFUL, _LONGEST)
        )
        self.model, self.rough_model = model.with_budget(CAREFUL), self._careful.model
        for factor in _BRIEFER:
            # Brief runs may not settle.
            with suppress(InputError):
                self._look(model.with_budget(RoughBudget(points * factor)), problem)
                break
        else:
            self._look(model.with_budget(RoughBudget(points)), problem)
        self._caution = 1.0  # how many half-widths a slack must exceed
        self._shift = np.zeros((len(problem.constraints), 1))  # what the longest runs add to the slacks

    def _look(self, model: Model, problem: Problem) -> None:
        self._brief = brief = _Runs(model, problem)
        space = build_space(model, problem, {}, 1)
        self.brief_space = space = replace(space, surface=lambda rows, x: brief(x)[0])
        if len(space.axes) > 1:
            self._first = search(space, NOISY)
        else:
            (axis,) = space.axes
            scanned = self._scan(axis, {axis.name: axis.high})
            self._first = space.at(_FIRST, {axis.name: scanned.x[[scanned.best()]]})

    @property
    def is_sure(self) -> bool:
        """Whether the curves count as feasible only what the intervals show to be."""
        return self._caution == 1

    def narrowed(self, starts: Points | None) -> tuple[SearchSpace, Points]:
        """The space of the curves, and its best point."""
        found = self._first if starts is None else Points.join([self._first, starts])
        self._centre = found[best_of_each(np.zeros(len(found.score), dtype=np.intp), found.values)].x
        self._curves = []
        # Continuous decisions come last, so that they are tuned to the whole numbers and choices.
        for axis in sorted(self.brief_space.axes, key=lambda axis: axis.decision.is_continuous):
            curve = self._refined(self._scan(axis, self._centre))
            self._centre[axis.name] = curve.x[[curve.best()]]
            self._curves.append(curve)
        space = replace(self.brief_space, surface=self._surface)
        return space, self._checked(space)

    def _scan(self, axis: Axis, others: Values) -> _Curve:
        if axis.decision.is_continuous:
            x = NOISY.grid(axis.low, axis.high, 1)[0]
        else:
            x = _spread(axis, axis.low[0], axis.high[0], NOISY.min_points)
        x = np.union1d(x, others[axis.name])
        return _Curve(axis, x, clipped(self._brief({**others, axis.name: x})))

    def _refined(self, curve: _Curve) -> _Curve:
        """Careful runs close in until a cubic fits the score, or they can close in no further."""
        axis = curve.axis

        def across(runs: _Runs) -> _Curve:
            x = _spread(axis, *curve.contested(), _POINTS_A_ROUND)
            return _Curve(axis, x, clipped(runs(self._centre | {axis.name: x})))

        with suppress(InputError):
            curve = curve.spliced(across(self._middling))
        for _ in range(_MAX_ROUNDS):
            inner = across(self._careful)
            smooth, is_fitted = inner.smoothed()
            closer = np.ptp(_position(axis, np.array(curve.spliced(inner).contested())))
            is_last = is_fitted or closer >= _CLOSER * np.ptp(_position(axis, inner.x))
            if is_last or np.isin(_spread(axis, inner.x[0], inner.x[-1], 2 * _POINTS_A_ROUND), inner.x).all():
                return curve.spliced(smooth)
            curve = curve.spliced(inner)
        return curve

    def _checked(self, space: SearchSpace) -> Points:
        """The best point of the curves, which move to meet a longest run that it fails."""
        best = self._best(space, 1.0)
        for attempts_left in reversed(range(_ATTEMPTS)):
            if not best.feasible[0] or not len(self._shift):
                break
            values, widths = self._runs(best, is_answer=True)(best.x)[:, 1:]
            is_possible = (values >= -widths).all()
            if (values >= widths).all() or (is_possible and not (self.is_sure and attempts_left)):
                break
            before, wider = self._on_curves(best.x)[:, 1:]
            self._shift = self._shift + np.minimum(values - before, 0)
            sharpness = float(np.divide(widths, wider, out=np.zeros_like(wider), where=wider > 0).max())
            best = self._best(space, sharpness if attempts_left else 0.0)
        return best

    def _best(self, space: SearchSpace, doubt: float) -> Points:
        """Where no point is shown to be feasible, the one most likely to be so stands in, unless even it
        misses by more than `doubt` half-widths."""
        if len(self._shift):
            safest = search(replace(space, surface=self._safety), BATCH).score[0]
            self._caution = min(safest - _ROOM, 1.0) if safest > -doubt else 1.0
        return search(space, BATCH)

    def _on_curves(self, x: Values) -> Array:
        """The decisions' effects add up."""
        found = [curve.at(x[curve.axis.name]) for curve in self._curves]
        earlier = (curve.at(self._centre[curve.axis.name])[0] for curve in self._curves[:-1])
        values = np.sum(found, axis=0)[0] - sum(earlier)
        values[1:] += self._shift
        return np.array([values, np.max(found, axis=0)[1]])

    @np.errstate(all="ignore")
    def _safety(self, rows: Index, x: Values) -> Array:
        values, widths = self._on_curves(x)[:, 1:]
        return np.asarray(np.nan_to_num(values / widths, nan=9.0).min(axis=0, keepdims=True).clip(-1e9, 9.0))

    def _surface(self, rows: Index, x: Values) -> Array:
        axes, x = self.brief_space.axes, {name: np.broadcast_to(each, len(rows)) for name, each in x.items()}
        inside = {axis.name: np.clip(x[axis.name], axis.low, axis.high) for axis in axes}
        values, widths = self._on_curves(inside)
        values[1:] -= self._caution * widths[1:]
        is_past = np.array([inside[axis.name] != x[axis.name] for axis in axes])
        if len(past := np.flatnonzero(is_past.any(axis=0))):
            values[:, past] = self._beyond(axes, take_values(x, past), is_past[:, past])
        return np.asarray(values)

    def _beyond(self, axes: Sequence[Axis], x: Values, is_past: Mask) -> Array:
        """Outside the ranges, brief runs give the change from a careful one with no PM, or at the edge."""
        anchor = {}
        for axis, past in zip(axes, is_past, strict=True):
            edge = np.clip(x[axis.name], axis.low, axis.high)
            if (off := self.model.parameter_info[axis.name].no_pm) is not None:
                edge = np.where(np.sign(off - clipped(edge)) == np.sign(x[axis.name] - edge), off, edge)
            anchor[axis.name] = np.where(past, edge, self._centre[axis.name])
        distinct, places = np.unique(np.array(list(anchor.values())), axis=1, return_inverse=True)
        anchors, places = dict(zip(anchor, distinct, strict=True)), places.ravel()
        values, widths = self._careful(anchors)[..., places]
        if any((anchor[name] != x[name]).any() for name in anchor):
            here, there = self._brief(x), self._brief(anchors)[..., places]
            values = values + (clipped(here[0]) - clipped(there[0]))
        values[1:] -= widths[1:]
        return np.asarray(values)

    def _runs(self, points: Points, is_answer: bool) -> _Runs:
        values, widths = self._careful(points.x)[:, 1:]
        return self._longest if is_answer and (np.abs(values) < widths).any() else self._careful

    def verdict(self, points: Points, *, is_answer: bool = False) -> Verdict:
        """One point as it is simulated, not as the curves have it."""
        runs = self._runs(points, is_answer)
        values, widths = runs(points.x)
        in_doubt = ((values < widths) & (values + widths >= 0))[1:, 0]
        values[1:] -= widths[1:]
        return Verdict(replace(points, values=values), in_doubt.tolist(), runs.model)
