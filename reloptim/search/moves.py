"""Points that may lie on a better hill than the present one, from scans of every axis through it.

A shared constraint hides such hills, since one decision can move only if others make up for it. So
the constraints are given prices, and each axis is judged by the Lagrangian, score + prices · slacks.
"""

import math
from functools import cache
from itertools import combinations, product

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.search.brackets import grid_peaks
from reloptim.search.scalar import Tolerances
from reloptim.search.space import Axis, Points, SearchSpace

# The other values of each decision that moves combine.
_ALTERNATIVES = 4
_HUGE = 1e60


class AxisScans:
    """The score and slacks along the whole of each axis, through one point of each row, as one batch.

    `grids[k]` is by row and position, and `changes[k]` from the point by component, row and position.
    """

    def __init__(self, space: SearchSpace, centre: Points, tolerances: Tolerances) -> None:
        self.axes, self.x = space.axes, centre.matrix(space.axes)
        self.score = np.clip(centre.score, -_HUGE, _HUGE)
        self.grids = [
            tolerances.grid(axis.low, axis.high, space.size)
            if axis.decision.is_continuous
            else nearby_options(axis, x, tolerances.min_points)
            for axis, x in zip(space.axes, self.x.T, strict=True)
        ]
        ends = np.cumsum([grid.shape[1] for grid in self.grids])
        x = np.repeat(self.x.T[:, :, None], ends[-1], axis=2)
        for column, (grid, end) in enumerate(zip(self.grids, ends, strict=True)):
            x[column, :, end - grid.shape[1] : end] = grid
        found = space.at_matrix(np.repeat(np.arange(space.size), ends[-1]), x.reshape(len(x), -1).T)
        values = np.clip(found.values, -_HUGE, _HUGE).reshape(-1, space.size, ends[-1])
        self.changes = np.split(values - np.clip(centre.values, -_HUGE, _HUGE)[..., None], ends[:-1], axis=2)

    def best(self, prices: Array) -> tuple[Array, Array]:
        """Each row's point with every axis moved that gains at `prices`, and the largest of those gains."""
        x, most, rows = self.x.copy(), np.zeros(len(self.x)), np.arange(len(self.x))
        for column, (grid, change) in enumerate(zip(self.grids, self.changes, strict=True)):
            heights = change[0] + np.einsum("rc,crp->rp", prices, change[1:])
            gain = heights.max(axis=1)
            x[:, column] = np.where(gain > 0, grid[rows, heights.argmax(axis=1)], x[:, column])
            most = np.maximum(most, gain)
        return x, most

    def misfit(self, points: Points) -> float:
        """How ill the first row's scans, added up, predict these scores, beside their usual change."""
        predicted = sum(
            np.interp(points.x[axis.name], grid[0], change[0, 0])
            for axis, grid, change in zip(self.axes, self.grids, self.changes, strict=True)
        )
        actual = np.clip(points.score, -_HUGE, _HUGE) - self.score[0]
        return float(np.quantile(np.abs(predicted - actual), 0.9) / (np.median(np.abs(actual)) + 1 / _HUGE))

    def priced_optima(self, prices: Array, count: int) -> Array:
        """Every axis at its own best for each of `count` sets of prices, by row, set and axis.

        The sets crowd round `prices` and reach far either side. For a separable problem these are the
        optima under looser and tighter limits.
        """
        if not prices.size:
            return np.repeat(self.best(prices)[0][:, None], count, axis=1)
        sizes = np.abs(np.concatenate(self.changes, axis=2))
        typical = np.quantile(sizes, 0.5, axis=2) + 1e-3 * sizes.max(axis=2).clip(1 / _HUGE)
        base = np.where(prices > 0, prices, (typical[0] / typical[1:]).T)
        ladder = np.sinh(np.linspace(-5, 5, count)) / 8
        # Each constraint beyond the first also has its price moved on its own.
        apart = np.random.default_rng(0).normal(size=(count, base.shape[1])) * (base.shape[1] > 1)
        sets = base[:, None] * np.exp(ladder[:, None] + apart * np.minimum(3 * np.abs(ladder[:, None]), 2))
        sets[:, 0] = 0
        best = [
            np.take_along_axis(
                grid, (change[0][:, None] + sets @ change[1:].swapaxes(0, 1)).argmax(axis=2), 1
            )
            for grid, change in zip(self.grids, self.changes, strict=True)
        ]
        return np.stack(best, axis=2)

    def exchanges(self, prices: Array, most: int) -> tuple[Array, Index]:
        """Points with one, two or more decisions at other promising values, and how many are changed.

        The values are other peaks along the axis, priced or not, and neighbouring whole numbers.
        """
        slots = np.stack([self._alternatives(column, prices) for column in range(len(self.axes))], axis=1)
        patterns = _patterns(len(self.axes), most)
        return slots[:, np.arange(len(self.axes)), patterns], np.count_nonzero(patterns, axis=1)

    def reach(self) -> Array:
        """The most that the continuous decisions can add to each slack, were their effects to add up."""
        total = np.zeros(self.changes[0][1:].shape[:2])
        for axis, change in zip(self.axes, self.changes, strict=True):
            if axis.decision.is_continuous:
                total += change[1:].max(axis=2).clip(0)
        return total

    def _alternatives(self, column: int, prices: Array) -> Array:
        """The decision's own value and then its alternatives, filled up with its own value again."""
        grid, change, own = self.grids[column], self.changes[column], self.x[:, [column]]
        heights = change[0] + np.einsum("rc,crp->rp", prices, change[1:])
        away = np.abs(np.arange(grid.shape[1]) - (grid < own).sum(axis=1, keepdims=True))
        eligible: Mask = np.ones(grid.shape, dtype=bool)
        if grid.shape[1] > 2:
            eligible = grid_peaks(heights) | grid_peaks(change[0])
            eligible[:, [0, -1]] = True
        first = np.zeros(grid.shape, dtype=bool)
        if self.axes[column].decision.is_continuous:
            eligible &= away > 1
        else:
            first, eligible = away == 1, (eligible | (away <= 2)) & (away > 0)
        order = np.lexsort((-heights, ~first, ~eligible), axis=1)[:, :_ALTERNATIVES]
        found = np.take_along_axis(np.where(eligible, grid, own), order, axis=1)
        return np.hstack([own, found, np.repeat(own, _ALTERNATIVES - found.shape[1], axis=1)])


def nearby_options(axis: Axis, x: Array, each_way: int) -> Array:
    """Increasing values of a discrete axis for each row: all if few, else ever sparser away from `x`."""
    if axis.decision.is_listed or axis.count <= 2 * each_way:
        grid = np.broadcast_to(axis.options(), (len(x), int(axis.count)))
    else:
        steps = np.unique(np.round(np.geomspace(1, axis.count, each_way))) * (axis.decision.step or 1)
        grid = x[:, None] + np.concatenate([-steps[::-1], [0], steps])
        grid = axis.nearest(grid) if axis.decision.step else grid
    return np.clip(grid, axis.low[:, None], axis.high[:, None])


@cache
def _patterns(axes: int, most: int) -> Index:
    """Which alternative each axis takes, or 0: all single changes, then pairs and so on, up to `most`."""
    blocks: list[Index] = []
    for changed in range(1, axes + 1):
        if blocks and sum(map(len, blocks)) + math.comb(axes, changed) * _ALTERNATIVES**changed > most:
            break
        picks = np.array(list(product(range(1, _ALTERNATIVES + 1), repeat=changed)))
        for columns in combinations(range(axes), changed):
            blocks.append(np.zeros((len(picks), axes), dtype=np.intp))
            blocks[-1][:, columns] = picks
    return np.vstack(blocks)
