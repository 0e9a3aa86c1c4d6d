"""Around one optimum: what its constraints cost, and how far a decision can move for little loss."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from reloptim.analysis.optimize.result import NearOptimal, Profile
from reloptim.core.arrays import Array, Index
from reloptim.search.brackets import clipped
from reloptim.search.memory import Memory
from reloptim.search.scalar import BATCH, Line, Samples, Scan, Tolerances, is_feasible
from reloptim.search.space import Axis, Points, SearchSpace

_MAX_PROFILE_OPTIONS = 60
_MAX_FINE_AXES = 4
_CROWD = np.exp(np.sinh(np.arange(-30, 31) / 8) / 50)


def shadow_prices(space: SearchSpace, best: Points, binding: list[int]) -> dict[int, float]:
    """The score lost per unit of each binding slack, from the balance of gradients at the optimum.

    Empty when the optimum does not lie on those constraints, as with whole numbers, or when more of
    them bind than there are decisions free to move.
    """
    steps = {}
    for axis in space.axes if binding else ():
        x = best.x[axis.name]
        if not (axis.decision.is_continuous and np.isfinite(x[0])):
            continue
        step = 1e-5 * (np.abs(x) if x[0] else axis.high - axis.low)
        if axis.low[0] < (x - step)[0] and (x + step)[0] < axis.high[0]:
            steps[axis.name] = step
    if not steps:
        return {}
    signs = np.kron(np.eye(len(steps)), [-1, 1])
    moved = {name: best.x[name] + step * row for (name, step), row in zip(steps.items(), signs, strict=True)}
    values = clipped(space.at(np.zeros(2 * len(steps), dtype=np.intp), best.x | moved).values)
    gradient = (values[:, 1::2] - values[:, ::2]).T
    touching = [i for i in binding if best.values[i, 0] <= np.abs(gradient[:, i]).sum()]
    if not touching or len(touching) > len(steps):
        return {}
    sizes = np.abs(gradient[:, touching]).max(axis=0)
    if not sizes.all():
        return {}
    prices = np.linalg.lstsq(gradient[:, touching] / sizes, -gradient[:, 0])[0] / sizes
    return dict(zip(touching, prices.tolist(), strict=True))


class Sections:
    """The objective along each decision through the answer, with the others held.

    The continuous decisions are the rows of one batch. `centres` are their values within their ranges.
    """

    def __init__(self, space: SearchSpace, best: Points, centres: Points, tolerances: Tolerances) -> None:
        self.space, self.best, self.centres = space, best, centres
        self.axes = [axis for axis in space.axes if axis.decision.is_continuous]
        is_many = len(self.axes) > _MAX_FINE_AXES and not tolerances.noisy
        fine = replace(tolerances, root_tolerance=max(tolerances.root_tolerance, 1e-9))
        self.tolerances = replace(BATCH, root_tolerance=1e-6) if is_many else fine
        line = space.along_each([axis.name for axis in self.axes], best.x)
        self._known = Memory(lambda rows, moved: line(rows, moved["x"]))

    def profiles(self, sign: int) -> dict[str, Profile]:
        outlines = self._outlines(self._line, 1, with_edges=not self.tolerances.noisy)
        found = {
            axis.name: Profile(each.x, sign * each.values[0], is_feasible(each.values), each.values[1:])
            for axis, each in zip(self.axes, outlines, strict=True)
        }
        return {axis.name: found.get(axis.name) or self._steps(axis, sign) for axis in self.space.axes}

    def near_optimal(self, *losses: float) -> list[dict[str, NearOptimal]]:
        """For each loss, the stretch around the optimum that stays feasible and loses at most that.

        Many decisions share the loss, since each one's would add up when all are rounded.
        """
        levels, count = [loss for loss in dict.fromkeys(losses) if math.isfinite(loss)], len(self.axes)
        is_shared = count > _MAX_FINE_AXES and not self.tolerances.noisy
        allowances = np.repeat(levels, count) / (count if is_shared else 1)

        def with_floor(rows: Index, x: Array) -> Array:
            values = self._line(rows % count, x)
            return np.vstack([values, clipped(values[0]) - clipped(self.best.score) + allowances[rows]])

        found: dict[float, dict[str, NearOptimal]] = {loss: {} for loss in losses}
        outlines = self._outlines(with_floor, len(levels), with_edges=True, closer=True)
        for (loss, axis), samples in zip(product(levels, self.axes), outlines, strict=True):
            centre, barred = self.centres.x[axis.name][0], samples.x[~is_feasible(samples.values)]
            if centre != self.best.x[axis.name][0]:
                continue  # No PM, which is outside the range.
            below = barred[barred < centre].max(initial=-np.inf)
            above = barred[barred > centre].min(initial=np.inf)
            allowed = samples.x[(samples.x > below) & (samples.x < above)]
            low, high = float(allowed.min()), float(allowed.max())
            found[loss][axis.name] = NearOptimal(low, high, roundest(low, high, float(centre)))
        return [found[loss] for loss in losses]

    def near_steps(self, profiles: Mapping[str, Profile], sign: int, loss: float) -> dict[str, NearOptimal]:
        """The same for decisions that go in steps, where a neighbour of the optimum is nearly as good."""
        found, floor = {}, self.best.score[0] - loss / len(self.space.axes)
        for axis in self.space.axes:
            profile, centre = profiles[axis.name], float(self.best.x[axis.name][0])
            if (
                (axis.decision.step or axis.decision.integer)
                and math.isfinite(centre)
                and centre in profile.x
            ):
                barred = profile.x[~(profile.feasible & (sign * profile.value >= floor))]
                below = barred[barred < centre].max(initial=-np.inf)
                above = barred[barred > centre].min(initial=np.inf)
                allowed = profile.x[(profile.x > below) & (profile.x < above)]
                if len(allowed) > 1:
                    found[axis.name] = NearOptimal(float(allowed.min()), float(allowed.max()), centre)
        return found

    def _line(self, rows: Index, x: Array) -> Array:
        return self._known(rows, {"x": x})

    def _outlines(self, line: Line, copies: int, *, with_edges: bool, closer: bool = False) -> list[Samples]:
        """Each axis's scan with the optimum in it and, if wanted, the edges of what is feasible.

        `line` has `copies` rows for each axis. `closer` adds points that crowd round the optimum, where
        they are cheap, so that edges near it take fewer steps.
        """
        if not self.axes or not copies:
            return []
        low, high, centres = np.hstack(
            [[axis.low, axis.high, self.centres.x[axis.name]] for axis in self.axes] * copies
        )
        scan = Scan(line, self.tolerances.grid(low, high, len(low)), self.tolerances)
        is_cheap = len(low) * len(_CROWD) <= self.space.budget / 200 and not self.tolerances.approximate
        factors = _CROWD if closer and is_cheap else np.ones(1)
        rows, x = np.tile(np.arange(len(low)), len(factors)), np.clip(np.outer(factors, centres), low, high)
        x[factors == 1] = centres
        samples = (scan.samples + Samples.at(line, rows, x.ravel(), len(scan.values))).in_order()
        if with_edges:
            samples = (samples + scan.edges(samples)).in_order()
        return [samples[samples.rows == row] for row in range(len(low))]

    def _steps(self, axis: Axis, sign: int) -> Profile:
        if axis.count <= _MAX_PROFILE_OPTIONS:
            x = axis.options()
        else:
            x = np.unique(np.append(axis.from_unit(np.linspace(0, 1, 40)), self.centres.x[axis.name]))
        points = self.space.at(np.zeros(len(x), dtype=np.intp), self.best.x | {axis.name: x})
        return Profile(x, sign * points.score, points.feasible, points.values[1:])


def roundest(low: float, high: float, target: float) -> float:
    """The number in the range on the coarsest scale of tens and fives, nearest to `target`."""
    top = math.ceil(math.log10(max(abs(low), abs(high), 1e-300)))
    for exponent in range(top, top - 12, -1):
        for unit in (10.0**exponent, 10.0**exponent / 2):
            multiples = (float(f"{rounded(target / unit) * unit:.14g}") for rounded in _ROUNDINGS)
            inside = [value for value in multiples if low <= value <= high]
            if inside:
                return min(inside, key=lambda value: abs(value - target))
    return target


_ROUNDINGS: tuple[Callable[[float], int], ...] = (math.floor, math.ceil)
