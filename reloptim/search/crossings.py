"""Every point at which a function of one variable changes sign, for many functions at once."""

from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.errors import InputError
from reloptim.search.brackets import clipped
from reloptim.search.scalar import THOROUGH, Line, Samples, Scan, Tolerances

_SIDES = {1: "above", -1: "below"}
_ZOOM = 0.6 ** np.arange(20)
_FEW_CROSSINGS = 12
_MAX_POINTS = 2_000_000


@dataclass
class Crossings:
    """The zeros of one function, and the stretches where it is `positive`.

    `sides` says where it is positive next to each of `values`: above, below, both or neither. At `jumps`
    it changes sign without passing through zero. Over `ties` it is zero throughout.
    """

    values: list[float] = field(default_factory=list)
    sides: list[str] = field(default_factory=list)
    jumps: list[float] = field(default_factory=list)
    ties: list[tuple[float, float]] = field(default_factory=list)
    positive: list[tuple[float, float]] = field(default_factory=list)


@dataclass
class _Run:
    """Neighbouring samples of one sign, from index `first` to `last`, and how far that sign extends."""

    row: int
    sign: int
    first: int
    last: int
    low: float
    high: float


def find_crossings(
    line: Line, grid: Array, tolerances: Tolerances, *, whole: bool = False
) -> list[Crossings]:
    """The crossings of each function, by a scan of its row of `grid` and bracketed root finding.

    `line` gives the function, then the size below which it counts as zero. With `whole` the grid holds
    every value that the variable can take.
    """
    scan = Scan(line, grid, tolerances)
    samples = scan.samples
    if not whole and not tolerances.noisy:
        # Two crossings may lie between neighbouring scan points, either side of a turning point.
        turns = scan.peaks(0, negative_only=True) + scan.peaks(0, -1.0, negative_only=True)
        samples = (samples + turns).in_order()
        samples = samples[np.append(True, (np.diff(samples.x) != 0) | (np.diff(samples.rows) != 0))]
    runs = _runs(samples)
    joints = [(left, right) for left, right in pairwise(runs) if left.row == right.row]
    jumped = [False] * len(joints) if whole else _refine(line, samples, joints, tolerances)
    found = [Crossings() for _ in grid]
    for (left, right), is_jump in zip(joints, jumped, strict=True):
        if left.sign and right.sign:
            value = right.low if right.sign > 0 else left.high
            if is_jump:
                found[left.row].jumps.append(value)
            else:
                found[left.row].values.append(value)
                found[left.row].sides.append(_SIDES[right.sign])
    for row, group in groupby(runs, key=lambda run: run.row):
        _finish(found[row], list(group), samples.x, width=float(grid[row, -1] - grid[row, 0]))
    return found


def every_crossing(line: Line, grid: Array) -> Crossings:
    """Look closer round each crossing of one function, and everywhere if many, until no more appear."""
    (found,) = find_crossings(line, grid[None, :], THOROUGH)
    while found.values:
        values = np.array(found.values)[:, None]
        cells = np.diff(grid)[np.clip(np.searchsorted(grid, values) - 1, 0, len(grid) - 2)]
        closer = [values + side * cells * _ZOOM for side in (-1, 1)]
        if len(found.values) > _FEW_CROSSINGS:
            closer.append(grid[:-1, None] + np.diff(grid)[:, None] * np.array([0.23, 0.51, 0.74]))
        grid = np.unique(
            np.clip(np.concatenate([grid, *(each.ravel() for each in closer)]), grid[0], grid[-1])
        )
        if len(grid) > _MAX_POINTS:
            raise InputError("the two sides cross too often in this range to find every crossing. Narrow it.")
        (again,) = find_crossings(line, grid[None, :], THOROUGH)
        if len(again.values) <= len(found.values):
            break
        found = again
    return found


def _runs(samples: Samples) -> list[_Run]:
    signs = np.where(np.abs(samples.values[0]) <= samples.values[1], 0, np.sign(samples.values[0])).astype(
        int
    )
    firsts = np.flatnonzero(np.append(True, (np.diff(signs) != 0) | (np.diff(samples.rows) != 0)))
    lasts = np.append(firsts[1:], len(signs)) - 1
    runs = [
        _Run(
            int(samples.rows[first]),
            int(signs[first]),
            first,
            last,
            float(samples.x[first]),
            float(samples.x[last]),
        )
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True)
    ]

    def is_on_a_crossing(index: int) -> bool:
        before, run, after = runs[index - 1 : index + 2]
        return (
            before.row == after.row
            and before.sign * after.sign < 0
            and not run.sign
            and run.first == run.last
        )

    # A sample that lands on a crossing is just part of that crossing's bracket.
    return [
        run for index, run in enumerate(runs) if not (0 < index < len(runs) - 1 and is_on_a_crossing(index))
    ]


def _refine(
    line: Line, samples: Samples, joints: list[tuple[_Run, _Run]], tolerances: Tolerances
) -> list[bool]:
    """Move the facing ends of each pair of runs to where they meet. Returns which meet in a jump."""
    if not joints:
        return []
    rows = np.array([left.row for left, _ in joints])
    lefts, rights = (
        np.array([left.last for left, _ in joints]),
        np.array([right.first for _, right in joints]),
    )
    at_tie = np.array([not (left.sign and right.sign) for left, right in joints])
    signs = np.array([left.sign or right.sign for left, right in joints])

    def signed(which: Index, values: Array) -> Array:
        value, zero = values
        return np.where(at_tie[which], np.where(signs[which] * value > zero, 1.0, -1.0), value)

    def function(which: Index, x: Array) -> Array:
        return signed(which, line(rows[which], x))

    everything, sides = np.arange(len(joints)), np.array([lefts, rights])
    outside, inside = tolerances.roots(
        function, samples.x[sides], signed(everything, samples.values[:, sides])
    )
    above, below = np.split(clipped(function(np.tile(everything, 2), np.concatenate([inside, outside]))), 2)
    final = above - below
    if tolerances.noisy:
        inside = inside + (outside - inside) * above / final
    ends = np.minimum(np.abs(clipped(samples.values[0, lefts])), 1e100) + np.abs(
        clipped(samples.values[0, rights])
    )
    nearest = np.minimum(np.abs(samples.values[0, lefts]), np.abs(samples.values[0, rights]))
    floor = np.maximum(samples.values[1, lefts], samples.values[1, rights])
    jumped = (
        (final > 1e-4 * np.where(ends < 1e100, ends, nearest))
        & (final > 1e3 * floor)
        & (not tolerances.noisy)
    )
    for (left, right), tie, meeting, in_tie in zip(
        joints, at_tie, inside.tolist(), outside.tolist(), strict=True
    ):
        left.high = right.low = in_tie if tie else meeting
    return [bool(jump) for jump in jumped]


def _finish(found: Crossings, runs: list[_Run], x: Array, width: float) -> None:
    """Add the places where the function reaches zero and does not simply cross it."""
    for index, run in enumerate(runs):
        if run.sign > 0:
            found.positive.append((run.low, run.high))
        if run.sign:
            continue
        below = index > 0 and runs[index - 1].sign > 0
        above = index + 1 < len(runs) and runs[index + 1].sign > 0
        if run.high - run.low > 1e-6 * width:
            found.ties.append((run.low, run.high))
            continue
        middle = run.last if index + 1 == len(runs) else (run.first + run.last) // 2
        value = float(x[middle if index else run.first])
        place = int(np.searchsorted(found.values, value))
        found.values.insert(place, value)
        found.sides.insert(
            place, "both" if above and below else "above" if above else "below" if below else "neither"
        )
