"""The best decisions for each row of a landscape.

Whole numbers and choices are tried in every combination when there are few, each with its own
search of a continuous variable, all as one batch. Anything larger is searched a row at a time from
the best of a space-filling sample and of any starting points given.
"""

import math
from collections.abc import Iterator

import numpy as np

from reloptim.core.arrays import Array, Index, spans_of
from reloptim.core.batches import valid_rows
from reloptim.core.progress import track
from reloptim.search.polish import polish, space_filling
from reloptim.search.scalar import BATCH, NOISY, THOROUGH, Tolerances, best_of_each, scalar_search
from reloptim.search.space import Axis, Points, SearchSpace

_MAX_COMBINATIONS = 20_000
_MAX_LINES = 400
_MAX_LINES_AT_ONCE = 4096
_MAX_MOVES = 200
_STARTS = 4


def search(space: SearchSpace, tolerances: Tolerances, starts: Points | None = None) -> Points:
    """`starts` are points of a one-row landscape that are worth improving."""
    discrete = [axis for axis in space.axes if not axis.decision.is_continuous]
    continuous = len(space.axes) - len(discrete)
    most = (_MAX_LINES if continuous else _MAX_COMBINATIONS) / (50 if tolerances.noisy else 1)
    if not discrete and continuous <= 1:
        found = _search_scalar(space, tolerances)
    elif continuous <= 1 and math.prod(axis.count for axis in discrete) <= most:
        found = _try_all(space, discrete, tolerances)
    else:
        rows = track(np.arange(space.size)[:, None], space.size, "Polishing")
        return Points.join([_search_locally(space.select(row), tolerances, starts) for row in rows])
    return found if starts is None else best_point(Points.join([found, starts]), incumbent_first=True)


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
    best = scalar_search(space.line(axis.name), tolerances.grid(axis.low, axis.high, space.size), tolerances)
    held = {name: np.broadcast_to(array, space.size) for name, array in space.held.items()}
    return Points(held | {axis.name: best.x}, best.values)


def _try_all(space: SearchSpace, discrete: list[Axis], tolerances: Tolerances) -> Points:
    grids = [grid.ravel() for grid in np.meshgrid(*(axis.options() for axis in discrete), indexing="ij")]
    count = len(grids[0])
    parts = []
    step = max(1, _MAX_LINES_AT_ONCE // count)
    for span in spans_of(space.size, step):
        rows = np.repeat(np.arange(span.start, span.stop), count)
        copies = space.select(rows)
        ranges = {axis.name: axis for axis in copies.axes}
        held = {
            axis.name: np.clip(np.resize(grid, len(rows)), ranges[axis.name].low, ranges[axis.name].high)
            for axis, grid in zip(discrete, grids, strict=True)
        }
        found = _search_scalar(
            copies.holding(held), BATCH if tolerances is THOROUGH and count > 30 else tolerances
        )
        parts.append(found[best_of_each(rows, found.values)])
    return Points.join(parts)


def _search_locally(space: SearchSpace, tolerances: Tolerances, starts: Points | None) -> Points:
    sample = space_filling(space, 32 if tolerances.noisy else 1024 if tolerances is THOROUGH else 128)
    pool = sample if starts is None else Points.join([starts, sample])
    shortfall = np.maximum(-pool.values[1:], 0).sum(axis=0)
    order = np.lexsort((-pool.score, shortfall))[: _STARTS if tolerances is THOROUGH else 1]
    best = best_point(
        Points.join([_settle(space, pool[index], sample, tolerances) for index in order[:, None]])
    )
    for _ in range(_MAX_MOVES):
        moves = [_settle(space, start, sample, tolerances) for start in _neighbours(space, best)]
        better = best_point(Points.join([best, *moves]), incumbent_first=True)
        if better.point() == best.point():
            break
        best = better
    return best


def _settle(space: SearchSpace, start: Points, sample: Points, tolerances: Tolerances) -> Points:
    """The best continuous decisions for the start's whole numbers and choices."""
    inner = space.holding({a.name: start.x[a.name] for a in space.axes if not a.decision.is_continuous})
    best = start
    for _ in range(3 if len(inner.axes) > 1 else 1):
        before = best
        if len(inner.axes) > 1 and not tolerances.noisy:
            best = best_point(Points.join([best, polish(inner, best, sample)]))
        # Whole-range searches along each axis land exactly on constraints and can reach a better hill.
        for axis in inner.axes:
            along = _search_scalar(inner.along(axis, best.x), NOISY if tolerances.noisy else BATCH)
            best = best_point(Points.join([along, best]), incumbent_first=True)
        if best.feasible[0] == before.feasible[0] and np.isclose(
            best.score[0], before.score[0], rtol=1e-12, atol=0
        ):
            break
    return best


def _neighbours(space: SearchSpace, best: Points) -> Iterator[Points]:
    """The best other value of each discrete decision alone, and single steps of one or two together."""
    discrete = [axis for axis in space.axes if not axis.decision.is_continuous]
    steps = [(axis.name, value) for axis in discrete for value in _steps(axis, best.x[axis.name][0], 1)]
    leaps = [(axis.name, value) for axis in discrete for value in _steps(axis, best.x[axis.name][0], 60)]
    pairs = [dict([one, two]) for one in steps for two in steps if one[0] < two[0]]
    for moves, every in (
        ([dict([step]) for step in steps], True),
        ([dict([leap]) for leap in leaps] + pairs, False),
    ):
        if moves:
            x = {
                name: np.array([move.get(name, value) for move in moves])
                for name, value in best.point().items()
            }
            points = space.at(np.zeros(len(moves), dtype=np.intp), x)
            yield from (
                [points[index] for index in np.arange(len(moves))[:, None]] if every else [best_point(points)]
            )


def _steps(axis: Axis, value: float, doublings: int) -> Array:
    """The values 1, 2, 4, … places either side."""
    distances = 2.0 ** np.arange(doublings)
    offsets = np.concatenate([-distances, distances])
    if axis.decision.choices:
        options = axis.options()
        places = np.searchsorted(options, value) + offsets
        return options[places[(places >= 0) & (places < len(options))].astype(np.intp)]
    values = value + offsets
    return np.extract((values >= axis.low[0]) & (values <= axis.high[0]), values)
