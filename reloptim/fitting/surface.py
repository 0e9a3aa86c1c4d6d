"""Maximum likelihood in any number of parameters, with profile-likelihood intervals.

A likelihood may have several peaks. So the axes that can cause them are scanned, the other coordinates
are maximised at each node, and every local peak of that scan is refined.

The signed root of twice the fall from the maximum is close to standard normal. An interval ends where the
profile's signed root last reaches a normal quantile, so it spans every peak that is high enough.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.errors import SolverError
from reloptim.fitting.ascent import IMPOSSIBLE, ascend

_MAX_PEAKS = 8
_MAX_CROSSING_STEPS = 80


class NoMaximum(SolverError):
    """The likelihood is flat, or rises towards the limit of an open axis. `point` is the highest found."""

    def __init__(self, point: Array) -> None:
        super().__init__("its likelihood has no single maximum for these data")
        self.point = point


@dataclass(frozen=True)
class Axis:
    """One coordinate of a likelihood. Scale it so that a change of 1 is large, as a logarithm is.

    Attributes
    ----------
    low, high : float
        Its limits. If they are equal, the coordinate is held.
    starts : tuple of float
        Where searches start. With several, in rising order, the axis is scanned at them.
    closed : bool
        Whether the limits are values that it may take, as 0 and 1 are for a fraction. Otherwise they
        stand for infinity, and a maximum there is none.
    """

    low: float
    high: float
    starts: tuple[float, ...] = (0.0,)
    closed: bool = False

    @classmethod
    def held(cls, value: float) -> "Axis":
        return cls(value, value, (value,), closed=True)


@dataclass(frozen=True, eq=False)
class Surface:
    """A log-likelihood over its axes.

    Attributes
    ----------
    function : callable
        From points, one a row, to their log-likelihoods. NaN and infinity count as impossible.
    axes : sequence of Axis
        Those that shape the likelihood come first, and a scale last.
    best_last : callable, optional
        From points to a good value of the last coordinate given the others, such as a closed form.
    """

    function: Callable[[Array], Array]
    axes: Sequence[Axis]
    best_last: Callable[[Array], Array] | None = None

    @np.errstate(all="ignore")
    def __call__(self, points: Array) -> Array:
        heights = self.function(points)
        return np.where((heights > IMPOSSIBLE) & (heights < np.inf), heights, IMPOSSIBLE)

    @cached_property
    def free(self) -> list[int]:
        return [index for index, axis in enumerate(self.axes) if axis.low < axis.high]

    @cached_property
    def _limits(self) -> tuple[Array, Array, Mask]:
        low, high, closed = zip(*((axis.low, axis.high, axis.closed) for axis in self.axes), strict=True)
        return np.array(low, dtype=float), np.array(high, dtype=float), np.array(closed)

    @cached_property
    def peaks(self) -> tuple[Array, Array]:
        """The local maxima from the highest down, and the log-likelihood at each."""
        nodes = np.array(list(product(*(axis.starts for axis in self.axes))), dtype=float)
        unscanned = [index for index in self.free if len(self.axes[index].starts) == 1]
        nodes, heights = self.maximize(np.clip(nodes, *self._limits[:2]), unscanned, 1e-3)
        grid = heights.reshape([len(axis.starts) for axis in self.axes])
        is_peak = np.ones(grid.shape, dtype=bool)
        for index in range(grid.ndim):
            is_peak &= np.diff(grid, axis=index, prepend=-np.inf) > 0
            is_peak &= np.diff(grid, axis=index, append=-np.inf) <= 0
        order = np.argsort(-heights, kind="stable")
        chosen = order[is_peak.ravel()[order] | (order == order[0])][:_MAX_PEAKS]
        points, heights = self.maximize(nodes[chosen], self.free, 1e-11)
        order = np.argsort(-heights, kind="stable")
        points, heights = points[order], heights[order]
        repeats = np.tril(np.abs(points[:, None] - points).max(axis=2) < 1e-3, -1).any(axis=1)
        return points[~repeats], heights[~repeats]

    @cached_property
    def peak(self) -> tuple[Array, float]:
        """The highest maximum and its log-likelihood. Raises `NoMaximum` if an open axis has none."""
        point, top = self.peaks[0][0], float(self.peaks[1][0])
        if top <= IMPOSSIBLE or self.at_infinity(point[None])[0]:
            raise NoMaximum(point)
        open_axes = [index for index in self.free if not self.axes[index].closed]
        for index in open_axes:
            shifts = np.array([[-1], [1]]) * (np.arange(len(point)) == index)
            _, sides = self.maximize(point + 0.5 * shifts, [i for i in open_axes if i != index], 1e-9)
            is_flat = sides.max() >= top - 1e-7 - 1e-12 * abs(top)
            if is_flat or self(point + 1e-6 * shifts).min() <= IMPOSSIBLE:
                raise NoMaximum(point)
        return point, top

    def at_infinity(self, points: Array) -> Mask:
        low, high, closed = self._limits
        return np.asarray(((np.minimum(points - low, high - points) < 1e-3) & ~closed).any(axis=1))

    def interval(self, index: int, low_score: float, high_score: float) -> tuple[float, float]:
        """Where a coordinate's profile has these signed roots, the first negative and the second positive.

        An end that the data do not bound is the limit of a closed axis, and infinite on an open one.
        """
        _, top = self.peak
        axis, scores = self.axes[index], np.array([low_score, high_score])
        if axis.low == axis.high:
            return axis.low, axis.high
        points, heights = self.peaks
        peaks, sides = np.nonzero(2 * (top - heights[:, None]) < scores**2)
        found = self.crossings(
            points[peaks], heights[peaks], top, index, self._others(index), scores[sides], 1e-7
        )
        # The profile also falls where another coordinate runs into its limit, and that bounds nothing.
        ends = np.where(self.at_infinity(found), np.copysign(np.inf, scores[sides]), found[:, index])
        ends = np.clip(ends, axis.low, axis.high) if axis.closed else ends
        return float(ends[sides == 0].min()), float(ends[sides == 1].max())

    def _others(self, index: int) -> list[int]:
        return [other for other in self.free if other != index]

    def maximize(
        self, starts: Array, over: Sequence[int], tolerance: float, also: Array | None = None
    ) -> tuple[Array, Array]:
        """Climb over some coordinates from each start, or from the same row of `also` if that is higher."""
        over = list(over)
        if not over:
            return starts, self(starts)
        low, high, closed = self._limits[0][over], self._limits[1][over], self._limits[2][over]
        options = [starts] if also is None else [starts, also]
        if self.best_last and len(self.axes) - 1 in over:
            with np.errstate(all="ignore"):
                last = np.nan_to_num(self.best_last(options[-1]))
            options.append(np.column_stack([options[-1][:, :-1], last]))
        stacked = np.array(options)
        # On a closed axis the search is over an angle, in which a maximum at a limit is an ordinary one.
        inside = np.clip(stacked[..., over], low, high)
        angles = np.arcsin(np.sqrt(np.clip((inside - low) / (high - low), 1e-5, 1 - 1e-5)))
        inside = np.where(closed, angles, inside)

        def placed(rows: Index, x: Array) -> Array:
            points = starts[rows]
            points[:, over] = np.where(closed, low + (high - low) * np.sin(x) ** 2, x) if closed.any() else x
            return points

        def function(rows: Index, x: Array) -> Array:
            return self(placed(rows, x))

        rows = np.arange(len(starts))
        heights = function(np.tile(rows, len(options)), inside.reshape(-1, len(over))).reshape(-1, len(rows))
        bounds = np.where(closed, -np.inf, low), np.where(closed, np.inf, high)
        x, heights = ascend(
            function, inside[heights.argmax(axis=0), rows], heights.max(axis=0), bounds, tolerance
        )
        points = placed(rows, x)
        for limit in (low, high):
            is_there = closed & (np.abs(points[:, over] - limit) < 1e-9 * (high - low))
            points[:, over] = np.where(is_there, limit, points[:, over])
        return points, heights

    def crossings(
        self,
        starts: Array,
        heights: Array,
        tops: Array | float,
        index: int,
        over: Sequence[int],
        scores: Array,
        tolerance: float,
    ) -> Array:
        """From maxima with these `heights`, follow one coordinate until the signed root of the fall from
        `tops` is `scores`, or to its limit, while maximising `over` others. By a safeguarded secant method.
        """
        axis, tops = self.axes[index], np.broadcast_to(tops, len(starts))
        signs, origins = np.sign(scores), starts[:, index]
        room = np.abs(np.where(scores > 0, axis.high, axis.low) - origins)

        def excess(rows: Index, heights: Array) -> Array:
            return np.asarray(np.sqrt(2 * np.maximum(tops[rows] - heights, 0)) - np.abs(scores[rows]))

        # Distances from the start: `near` is inside the region, `far` outside it, and `tried` the latest.
        near, far, tried = np.zeros(len(starts)), np.full(len(starts), np.inf), np.zeros(len(starts))
        inner, latest, drift = starts.copy(), starts.copy(), np.zeros(starts.shape)
        missed, ahead = excess(np.arange(len(starts)), heights), np.minimum(0.05, room)
        rows = np.flatnonzero((scores != 0) & (room > 0))
        for step in range(_MAX_CROSSING_STEPS):
            if not len(rows):
                break
            here, moved = ahead[rows], ahead[rows] - tried[rows]
            plain, along_ridge = inner[rows], latest[rows] + drift[rows] * moved[:, None]
            plain[:, index] = along_ridge[:, index] = np.clip(
                origins[rows] + signs[rows] * here, axis.low, axis.high
            )
            points, found = self.maximize(plain, over, tolerance / 10, along_ridge)
            miss = excess(rows, found)
            is_inside = miss < tolerance
            inner[rows[is_inside]] = points[is_inside]
            near[rows], far[rows] = (
                np.where(is_inside, here, near[rows]),
                np.where(is_inside, far[rows], here),
            )
            with np.errstate(all="ignore"):
                secant = here - miss * moved / (miss - missed[rows])
            drift[rows] = (points - latest[rows]) / moved[:, None]
            latest[rows], tried[rows], missed[rows] = points, here, miss
            low, high = near[rows], far[rows]
            # Bisection now and then ends a secant's crawl along a wall.
            is_sound = (secant > low + 1e-3 * (miss > 5) * (high.clip(max=1e9) - low)) & (secant < high)
            within = np.where(is_sound & (step < 8 or step % 2 == 0), secant, (low + high) / 2)
            beyond = np.minimum(np.where(is_sound, secant, np.inf), 3 * here + 0.2)
            ahead[rows] = np.minimum(np.where(np.isinf(high), beyond, within), room[rows])
            rows = rows[(np.abs(miss) >= tolerance) & (low < room[rows]) & (high - low > 1e-11)]
            rows = rows[ahead[rows] != tried[rows]]
        return inner
