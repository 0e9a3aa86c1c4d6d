"""Scalar global search: the best feasible value of one continuous variable, for many problems at once.

A constrained optimum is a peak of the score, an end of the range, or a point where a constraint
starts to hold. So: scan; refine the peaks of the score; refine the peaks of constraints that fail
nearby, which is how a window narrower than the scan is found; then refine every crossing.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.search.brackets import Function, clipped, grid_peaks, refine_peaks, refine_roots
from reloptim.search.grids import scan_grid
from reloptim.search.noisy_brackets import fit_peaks, section_roots

# For problem rows[i] at x[i]: the score to maximise, then one slack a constraint, met when >= 0.
Line: TypeAlias = Callable[[Index, Array], Array]

# An optimum on a constraint stands this far inside it, so that round-off cannot put it outside.
_INSIDE = 1e-10
_FINER = 5
_EXCUSED = 1e-280


@dataclass(frozen=True)
class Tolerances:
    """How finely a range is scanned, how many of its peaks are refined, and to what relative width.

    An `approximate` function is costly and has few digits. A `noisy` one is not even smooth.
    """

    per_decade: float
    min_points: int
    max_peaks: int
    peak_tolerance: float
    root_tolerance: float
    noisy: bool = False
    rescans: bool = False  # whether a scan with several peaks is made again, more finely
    approximate: bool = False

    def grid(self, low: Array, high: Array, size: int) -> Array:
        grid = scan_grid(low, high, self.per_decade, self.min_points)
        return np.broadcast_to(grid, (size, grid.shape[1]))

    def roots(self, function: Function, x: Array, f: Array) -> tuple[Array, Array]:
        """The negative end and the other end of each narrowed bracket. `x` and `f` have a row an end."""
        if self.noisy:
            return section_roots(function, x[0], x[1], f[0] < 0)
        return refine_roots(function, x, f, self.root_tolerance)


THOROUGH = Tolerances(
    per_decade=40, min_points=256, max_peaks=200, peak_tolerance=1e-10, root_tolerance=1e-14
)
BATCH = Tolerances(
    per_decade=5, min_points=24, max_peaks=6, peak_tolerance=1e-8, root_tolerance=1e-11, rescans=True
)
NUMERICAL = replace(
    BATCH,
    min_points=16,
    max_peaks=2,
    peak_tolerance=2e-4,
    root_tolerance=1e-6,
    rescans=False,
    approximate=True,
)
NOISY = replace(NUMERICAL, per_decade=3, max_peaks=1, peak_tolerance=0, root_tolerance=0, noisy=True)


def excused(slack: Array, allowance: Array) -> Array:
    """Misses within `allowance` as minute positive slacks, which count as met and yet keep their size."""
    return np.where((slack < 0) & (slack >= -allowance), -slack * _EXCUSED, slack)


def unexcused(values: Array) -> Array:
    """The score and slacks without that allowance, for searches that can meet a limit exactly."""
    is_excused = (values > 0) & (values < 1e20 * _EXCUSED)
    is_excused[0] = False
    return np.where(is_excused, -np.where(is_excused, values, 0) / _EXCUSED, values)


def is_feasible(values: Array) -> Mask:
    return np.asarray((values[1:] >= 0).all(axis=0))


@dataclass(frozen=True)
class Samples:
    """Points of several problems: `values[:, i]` belongs to problem `rows[i]` at `x[i]`."""

    rows: Index
    x: Array
    values: Array

    @classmethod
    def at(cls, line: Line, rows: Index, x: Array, height: int) -> "Samples":
        return cls(rows, x, line(rows, x) if len(rows) else np.empty((height, 0)))

    def __add__(self, other: "Samples") -> "Samples":
        rows, x = np.concatenate([self.rows, other.rows]), np.concatenate([self.x, other.x])
        return Samples(rows, x, np.hstack([self.values, other.values]))

    def __getitem__(self, chosen: Index | Mask) -> "Samples":
        return Samples(self.rows[chosen], self.x[chosen], self.values[:, chosen])

    def in_order(self) -> "Samples":
        return self[np.lexsort((self.x, self.rows))]


class Scan:
    """A function evaluated on a grid, with one row of points for each problem.

    `slacks` is a cheaper stand-in for `line` wherever the score is not read.
    """

    def __init__(self, line: Line, grid: Array, tolerances: Tolerances, slacks: Line | None = None) -> None:
        self.line, self.grid, self.tolerances, self.slacks = line, grid, tolerances, slacks or line
        size, count = grid.shape
        rows, x = np.repeat(np.arange(size), count), grid.ravel()
        self.samples = Samples(rows, x, line(rows, x))
        self.values = self.samples.values.reshape(-1, size, count)

    def peaks(
        self, component: int, sign: float = 1.0, *, negative_only: bool = False, where: Mask | None = None
    ) -> Samples:
        """The refined local maxima of `sign` times one component, at all scan points or only `where`."""
        heights = sign * self.values[component]
        found = grid_peaks(heights) if where is None else grid_peaks(heights) & where
        rows, columns = np.nonzero(found & (heights < 0) if negative_only else found)
        if component == 0 and self.tolerances.noisy:
            rank = np.lexsort((-heights[rows, columns], ~is_feasible(self.values[:, rows, columns]), rows))
        else:
            rank = np.lexsort((-heights[rows, columns], rows))
        rows, columns = rows[rank], columns[rank]
        kept = np.arange(len(rows)) - np.searchsorted(rows, rows) < self.tolerances.max_peaks
        rows, columns = rows[kept], columns[kept]
        reach = 2 if self.tolerances.noisy else 1
        around = np.clip(columns + np.array([[-reach], [0], [reach]]), 0, self.grid.shape[1] - 1)
        brackets = self.grid[rows, around]

        def height(which: Index, x: Array) -> Array:
            return np.asarray(sign * (self.slacks if component else self.line)(rows[which], x)[component])

        if self.tolerances.noisy:
            x = fit_peaks(height, brackets[0], brackets[2])
        else:
            x = refine_peaks(height, brackets, heights[rows, around], self.tolerances.peak_tolerance)
        return Samples.at(self.line, rows, x, len(self.values))

    def beside(self, samples: Samples) -> Mask:
        """The scan points that are feasible or next to a feasible one, or next to one of `samples`."""
        marked = np.pad(is_feasible(self.values), ((0, 0), (1, 1)))
        near = marked[:, :-2] | marked[:, 1:-1] | marked[:, 2:]
        after = (self.grid[samples.rows] < samples.x[:, None]).sum(axis=1)
        near[samples.rows, np.clip([after - 1, after], 0, near.shape[1] - 1)] = True
        return near

    def rough_rows(self, component: int = 0) -> Index:
        """The problems in which a component falls and then rises again."""
        heights = clipped(self.values[component])
        rise, noise = np.diff(heights, axis=1), 1e-9 * np.abs(heights[:, 1:])
        return np.flatnonzero((np.logical_or.accumulate(rise < -noise, axis=1) & (rise > noise)).any(axis=1))

    def edges(self, samples: Samples, *, best_only: bool = False) -> Samples:
        """The points where a constraint starts to hold, between neighbours among ordered samples.

        With `best_only`, the samples include the peaks of the score, so that an edge between two that are
        worse than a feasible sample can be left out.
        """
        holds = samples.values[1:] >= 0
        changes = (holds[:, 1:] != holds[:, :-1]) & (samples.rows[1:] == samples.rows[:-1])
        if best_only:
            score, leaders = samples.values[0], np.full(len(self.grid), -np.inf)
            np.maximum.at(leaders, samples.rows, np.where(holds.all(axis=0), score, -np.inf))
            changes &= np.maximum(score[1:], score[:-1]) >= leaders[samples.rows[1:]]
        constraints, left = np.nonzero(changes)
        rows, ends = samples.rows[left], np.array([left, left + 1])
        (low, high), at_ends = samples.x[ends], samples.values[constraints + 1, ends]
        has_room = unexcused(samples.values)[constraints + 1, ends].max(axis=0) >= 0

        def slack(which: Index, x: Array) -> Array:
            # Where there is a choice, the answer meets its limit without the allowance for round-off.
            values = self.slacks(rows[which], x)
            values = np.where(has_room[which], unexcused(values), values)
            return np.asarray(values[constraints[which] + 1, np.arange(len(x))])

        outside, inside = self.tolerances.roots(slack, samples.x[ends], at_ends)
        safer = np.clip(inside + np.sign(inside - outside) * _INSIDE * np.abs(inside), low, high)
        edges = Samples.at(self.line, rows, safer, len(self.values))
        slipped = ~is_feasible(edges.values)
        return edges + Samples.at(self.line, rows[slipped], inside[slipped], len(self.values))


def violation(values: Array) -> Array:
    """The sum of the amounts by which constraints fail."""
    return np.asarray(np.maximum(-values[1:], 0).sum(axis=0))


def best_of_each(rows: Index, values: Array) -> Index:
    """For each problem its best feasible sample or, with none, the one nearest to feasible. Ties go
    to the earlier sample."""
    order = np.lexsort((-values[0], violation(values), rows))
    return order[np.flatnonzero(np.diff(rows[order], prepend=-1))]


def scalar_search(line: Line, grid: Array, tolerances: Tolerances, slacks: Line | None = None) -> Samples:
    """The best point of each problem; `grid` has one row of scan points for each."""
    scan = Scan(line, grid, tolerances, slacks)
    if len(scan.values) == 1:
        candidates = scan.peaks(0)
    else:
        windows = reduce(add, (scan.peaks(slack, negative_only=True) for slack in range(1, len(scan.values))))
        # With one constraint, a peak of the score far from where that holds cannot matter.
        is_plain = len(scan.values) == 2 and not tolerances.noisy
        candidates = scan.peaks(
            0, where=scan.beside(windows[is_feasible(windows.values)]) if is_plain else None
        )
        candidates += windows
        candidates += scan.edges((candidates + scan.samples).in_order(), best_only=not tolerances.noisy)
        # Scan points matter only where the search was too coarse to refine them all.
        stray = scan.samples[best_of_each(scan.samples.rows, scan.samples.values)]
        candidates += stray
    if tolerances.rescans and len(rough := scan.rough_rows()):
        # Several peaks on a coarse scan suggest narrower ones in between.
        fractions = np.arange(_FINER) / _FINER
        finer = (grid[rough, :-1, None] + np.diff(grid[rough])[:, :, None] * fractions).reshape(
            len(rough), -1
        )
        found = scalar_search(
            lambda rows, x: line(rough[rows], x),
            np.hstack([finer, grid[rough, -1:]]),
            replace(tolerances, rescans=False),
        )
        candidates += replace(found, rows=rough[found.rows])
    return candidates[best_of_each(candidates.rows, candidates.values)]
