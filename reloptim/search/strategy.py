"""The best decisions for each row of a search space, by the surest method that it can afford.

Whole numbers and choices are enumerated, each combination with its own scan of one continuous
decision, all as one batch. That optimum is global. Anything larger is searched from many starts.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reloptim.core.arrays import Index, spans_of
from reloptim.core.batches import valid_rows
from reloptim.search.moves import nearby_options
from reloptim.search.multistart import search_widely, space_filling
from reloptim.search.scalar import BATCH, THOROUGH, Scan, Tolerances, best_of_each, scalar_search, violation
from reloptim.search.space import Axis, Points, SearchSpace

# These many combinations are always enumerated, and more where points are cheap.
_COMBINATIONS = 20_000
_POINTS_A_SCAN = 50
_MAX_POINTS_AT_ONCE = 262_144
_RESCANNED = 30
_MAX_SWEEPS = 6
_PILOT_ROWS = 32


def search(space: SearchSpace, tolerances: Tolerances, starts: Points | None = None) -> Points:
    """The best point of each row. `starts` are points of a space with one row that are worth improving."""
    if not is_exhaustive(space, tolerances):
        if tolerances.noisy:
            return _search_by_axis(space, tolerances, starts)
        return search_widely(space, tolerances, starts)
    discrete = [axis for axis in space.axes if not axis.decision.is_continuous]
    found = _enumerate(space, discrete, tolerances) if discrete else _search_scalar(space, tolerances)
    return found if starts is None else best_point(Points.join([found, starts]), incumbent_first=True)


def is_exhaustive(space: SearchSpace, tolerances: Tolerances) -> bool:
    """Whether `search` enumerates or scans every range whole, so that its optimum is global."""
    counts = [axis.count for axis in space.axes if not axis.decision.is_continuous]
    continuous = len(space.axes) - len(counts)
    most = max(_COMBINATIONS, 8 * space.budget if tolerances is THOROUGH else 0)
    if tolerances.noisy:
        most = _COMBINATIONS // 50
    elif continuous and tolerances is THOROUGH:
        most = max(_COMBINATIONS, space.budget)
    return continuous <= 1 and math.prod(counts) * _POINTS_A_SCAN**continuous <= most


def scope(space: SearchSpace, tolerances: Tolerances) -> str:
    return "global" if is_exhaustive(space, tolerances) else "local"


def for_similar_rows(space: SearchSpace, tolerances: Tolerances) -> Tolerances:
    """Tolerances with a sparser scan, if the rows are draws of one problem and the first few are smooth.

    Smooth means that neither the score nor a slack falls and then rises again.
    """
    if tolerances.noisy or len(space.axes) > 1 or not space.axes[0].decision.is_continuous:
        return tolerances
    pilot = space.select(np.arange(min(space.size, _PILOT_ROWS)))
    (axis,) = pilot.axes
    scan = Scan(pilot.line(axis.name), tolerances.grid(axis.low, axis.high, pilot.size), tolerances)
    is_rough = any(len(scan.rough_rows(component)) for component in range(len(scan.values)))
    return tolerances if is_rough else replace(tolerances, min_points=8, root_tolerance=1e-8)


def search_valid(space: SearchSpace, tolerances: Tolerances, rows: Index) -> Iterator[tuple[Index, Points]]:
    """The best points for those of `rows` that the model accepts."""
    return valid_rows(lambda chosen: search(space.select(chosen), tolerances), rows)


def best_point(points: Points, *, incumbent_first: bool = False) -> Points:
    """With `incumbent_first`, round-off alone does not displace the first point."""
    values = points.values.copy()
    if incumbent_first and np.isfinite(values[0, 0]):
        values[0, 0] += 1e-13 * abs(values[0, 0])
    return points[best_of_each(np.zeros(values.shape[1], dtype=np.intp), values)]


def _search_scalar(space: SearchSpace, tolerances: Tolerances) -> Points:
    rows = np.arange(space.size)
    if not space.axes:
        return space.at(rows, {})
    (axis,) = space.axes
    slacks = replace(space, surface=space.slacks).line(axis.name) if space.slacks else None
    grid = tolerances.grid(axis.low, axis.high, space.size)
    best = scalar_search(space.line(axis.name), grid, tolerances, slacks)
    held = {name: np.broadcast_to(array, space.size) for name, array in space.held.items()}
    return Points(held | {axis.name: best.x}, best.values)


def _enumerate(space: SearchSpace, discrete: list[Axis], tolerances: Tolerances) -> Points:
    """Every combination of the discrete decisions in every row, in slices that bound the memory."""
    options = [axis.options() for axis in discrete]
    shape = (space.size, *map(len, options))
    is_scanned = len(discrete) < len(space.axes)
    is_coarse = is_scanned and tolerances is THOROUGH and math.prod(shape[1:]) > _RESCANNED
    owners, parts = [], []
    for span in spans_of(math.prod(shape), _MAX_POINTS_AT_ONCE // (_POINTS_A_SCAN if is_scanned else 1)):
        rows, *places = np.unravel_index(np.arange(span.start, span.stop), shape)
        copies = space.select(rows)
        ranges = {axis.name: axis for axis in copies.axes}
        held = {
            axis.name: np.clip(values[place], ranges[axis.name].low, ranges[axis.name].high)
            for axis, values, place in zip(discrete, options, places, strict=True)
        }
        found = _search_scalar(copies.holding(held), BATCH if is_coarse else tolerances)
        if is_coarse:
            top = np.lexsort((-found.score, violation(found.values)))[:_RESCANNED]
            again = _search_scalar(copies.holding(held).select(top), THOROUGH)
            rows, found = np.append(rows[top], rows), Points.join([again, found])
        best = best_of_each(rows, found.values)
        owners.append(rows[best])
        parts.append(found[best])
    found = Points.join(parts)
    return found[best_of_each(np.concatenate(owners), found.values)]


def _search_by_axis(space: SearchSpace, tolerances: Tolerances, starts: Points | None) -> Points:
    """Coordinate search from the best of a small sample, for noise that would defeat derivatives."""
    rows, pool = space_filling(space, 32)
    if starts is not None:
        rows, pool = np.append(np.zeros(len(starts.score), dtype=np.intp), rows), Points.join([starts, pool])
    best, every = pool[best_of_each(rows, pool.values)], np.arange(space.size)
    for _ in range(_MAX_SWEEPS):
        before = best
        for axis in space.axes:
            if axis.decision.is_continuous:
                rows, found = every, _search_scalar(space.along(axis, best.x), tolerances)
            else:
                grid = nearby_options(axis, best.x[axis.name], tolerances.min_points // 2)
                rows = np.repeat(every, grid.shape[1])
                found = space.at(rows, best[rows].x | {axis.name: grid.ravel()})
            both = Points.join([best, found])
            best = both[best_of_each(np.append(every, rows), both.values)]
        if np.allclose(best.matrix(space.axes), before.matrix(space.axes), rtol=0.02, atol=0):
            break
    return best
