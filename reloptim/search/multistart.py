"""A wide search of several decisions, for all the rows of a space at once.

The best points of a space-filling sample are polished. A few of the best local optima are then each
improved by variable neighbourhood search: propose moves, polish the likeliest, and keep any gain.
Every stage is a few large batches, sized from the space's budget. The answer is not proved global.
"""

from dataclasses import dataclass, replace

import numpy as np

from reloptim.core.arrays import Array, Index, Mask, Values, spans_of
from reloptim.core.progress import track
from reloptim.search.evolution import evolve
from reloptim.search.moves import AxisScans
from reloptim.search.newton import Polished, points_a_step, polish
from reloptim.search.scalar import BATCH, THOROUGH, Tolerances, best_of_each, violation
from reloptim.search.space import Axis, Points, SearchSpace

_MAX_ROUNDS = 30
_MAX_PIVOTS = 2
_MAX_RESTARTS = 1
# Decisions count as separable if their separate effects explain this many good points this closely.
_WITNESSES, _SEPARABLE = 32, 0.25
_GAIN = 1e-9
_MAX_NUMBERS = 4_000_000


@dataclass(frozen=True)
class _Breadth:
    """How many points each stage takes, for one row."""

    sample: int
    starts: int
    leaders: int
    prices: int
    exchanges: int
    polished: int
    generations: int
    shifts: int
    scan: Tolerances

    @classmethod
    def of(cls, space: SearchSpace, tolerances: Tolerances) -> "_Breadth":
        axes, continuous = len(space.axes), sum(axis.decision.is_continuous for axis in space.axes)
        # Past a few decisions each point costs more, and random starts find less.
        budget = space.budget / max(axes / 8, 1) ** 2 / (1 if tolerances is THOROUGH else 32)

        def afford(points: float, least: int, most: int) -> int:
            return int(np.clip(budget / points, least, most))

        climb = 8 * points_a_step(continuous)
        fine = replace(BATCH, per_decade=afford(40 * axes, 5, 40), min_points=afford(10 * axes, 24, 160))
        return cls(
            sample=afford(64, 32, 4096),
            starts=afford(8 * climb, 2, 64),
            leaders=afford(32_768, 1, 4) if continuous else afford(4096, 2, 12),
            prices=afford(128, 32, 128),
            exchanges=afford(24, 512, 25_000) if continuous else afford(4, 4200, 25_000),
            polished=afford(12 * climb, 1 if axes == continuous else 3, 16),
            generations=afford(256, 30, 400),
            shifts=afford(32 * axes, 8, 128),
            scan=fine,
        )


def search_widely(space: SearchSpace, tolerances: Tolerances, starts: Points | None) -> Points:
    """The best point found for each row. `starts` are further points of a space with one row."""
    breadth = _Breadth.of(space, tolerances)
    axes = len(space.axes)
    followers = sum(min(axis.count, 2 * breadth.scan.min_points) for axis in _followers(space))
    points = max(
        breadth.exchanges,
        2 * axes * breadth.scan.min_points,
        3 * breadth.polished * points_a_step(axes),
        int(breadth.shifts * followers) // breadth.leaders,
    )
    spans = spans_of(space.size, max(_MAX_NUMBERS // (points * axes * breadth.leaders), 1))
    parts = [
        _search_rows(space.select(np.arange(span.start, span.stop)), breadth, starts)
        for span in track(spans, len(spans), "Searching")
    ]
    return Points.join(parts)


def search_from(space: SearchSpace, tolerances: Tolerances, starts: Values) -> Points:
    """The best point of each row, from the optimum of a problem much like it. All axes are continuous.

    A row is searched widely only if its climb fails, or a scan of some axis keeps showing a better hill.
    """
    scan, axes = _Breadth.of(space, tolerances).scan, len(space.axes)
    points = max(2 * axes * scan.min_points, points_a_step(axes))
    parts = []
    for span in spans_of(space.size, max(_MAX_NUMBERS // (points * axes), 1)):
        part = space.select(np.arange(span.start, span.stop))
        x = {axis.name: np.clip(starts[axis.name][span], axis.low, axis.high) for axis in part.axes}
        parts.append(_follow(part, tolerances, part.at(np.arange(part.size), x), _MAX_RESTARTS))
    return Points.join(parts)


def _follow(space: SearchSpace, tolerances: Tolerances, starts: Points, restarts: int) -> Points:
    every = np.arange(space.size)
    found = _polish(space, every, starts, every)
    x, gain = AxisScans(space, found.points, _Breadth.of(space, tolerances).scan).best(found.prices)
    is_sure = found.points.feasible & ~found.stalled & (gain <= _GAIN * np.abs(found.points.score))
    if not len(doubted := np.flatnonzero(~is_sure)):
        return found.points
    rest = space.select(doubted)
    if restarts:
        again = _follow(rest, tolerances, rest.at_matrix(np.arange(rest.size), x[doubted]), restarts - 1)
    else:
        again = search_widely(rest, tolerances, None)
    both = Points.join([found.points, again])
    return both[best_of_each(np.append(every, doubted), both.values)]


def space_filling(space: SearchSpace, count: int) -> tuple[Index, Points]:
    """A Latin hypercube in each row, half of it on linear scales and half on logarithmic ones."""
    random = np.random.default_rng(0)
    x = {}
    for axis in space.axes:
        unit = (random.permutation(count)[:, None] + np.full(space.size, 0.5)) / count
        x[axis.name] = np.vstack([axis.from_unit(unit[::2]), axis.from_unit(unit[1::2], linear=True)]).ravel()
    rows = np.tile(np.arange(space.size), count)
    return rows, space.at(rows, x)


def _search_rows(space: SearchSpace, breadth: _Breadth, starts: Points | None) -> Points:
    rows, pool = space_filling(space, breadth.sample)
    if starts is not None:
        rows, pool = np.append(np.zeros(len(starts.score), dtype=np.intp), rows), Points.join([starts, pool])
    chosen = _leading(rows, pool.values, breadth.starts)
    rows, pool = rows[chosen], pool[chosen]
    # Starts compete in fours, so that several hills are climbed.
    owners = np.arange(len(rows)) // 4 + len(rows) * rows
    if _is_free(space, pool):
        # Most random starts lie on a flat tail of some axis, and a scan leaves all of those at once.
        scans = AxisScans(space, pool[best_of_each(rows, pool.values)], breadth.scan)
        scanned = space.at_matrix(np.arange(space.size), scans.best(np.empty((space.size, 0)))[0])
        every = np.arange(space.size)
        if space.size == 1 and len(rows) >= _WITNESSES and scans.misfit(pool) < _SEPARABLE:
            # The decisions hardly interact, so the scans show every hill that the other starts would find.
            rows, pool, owners = rows[:4], pool[np.arange(4)], owners[:4]
            breadth = replace(breadth, leaders=1, polished=2)
        owners = np.append(owners, owners[np.searchsorted(rows, every)])
        rows, pool = np.append(rows, every), Points.join([pool, scanned])
    found = _polish(space, rows, pool, owners)
    kept = _leading(rows, found.points.values, breadth.leaders)
    rows, leaders = rows[kept], _pick(found, kept)
    leaders = _explore(space.select(rows), leaders, breadth, rows)
    best = _pick(leaders, best_of_each(rows, leaders.points.values))
    best = _shift(space, best, breadth)
    if not best.stalled.any():
        return best.points
    stalled = np.flatnonzero(best.stalled)
    inner = _continuous(space, stalled, best.points[stalled])
    both = Points.join([best.points, evolve(inner, best.points[stalled], breadth.generations)])
    return both[best_of_each(np.append(np.arange(space.size), stalled), both.values)]


def _is_free(space: SearchSpace, points: Points) -> bool:
    """Whether there is no constraint, and no decision but continuous ones."""
    return len(points.values) == 1 and all(axis.decision.is_continuous for axis in space.axes)


def _explore(space: SearchSpace, best: Polished, breadth: _Breadth, owners: Index) -> Polished:
    """Move each row's point to better hills until no move gains. Rows with one owner that meet are merged."""
    active = np.arange(space.size)
    for _ in range(_MAX_ROUNDS):
        rows, starts = _propose(space.select(active), _pick(best, active), breadth)
        rivals = rows
        if _is_free(space, starts):
            # The points to beat compete too, so that moves which lead back to them end early.
            rows, starts = np.append(np.arange(len(active)), rows), Points.join([best.points[active], starts])
            rivals = owners[active[rows]]
        found = _polish(space, active[rows], starts, rivals)
        best, gained = _keep_gains(best, active[rows], found)
        distinct = _leading(owners, best.points.values, space.size)
        active = np.intersect1d(gained, distinct)
        if not len(active):
            break
    return best


def _pivots(space: SearchSpace) -> list[Axis]:
    """The decisions that whole numbers may have to follow: the continuous ones, or else the finest."""
    continuous = [axis for axis in space.axes if axis.decision.is_continuous]
    return continuous or [max(space.axes, key=lambda axis: axis.count)]


def _followers(space: SearchSpace) -> list[Axis]:
    """Exchanges already move one decision along with a pivot, so it takes two to need `_shift`."""
    pivots = [axis.name for axis in _pivots(space)]
    others = [axis for axis in space.axes if axis.name not in pivots]
    return others if len(others) > 1 and len(pivots) <= _MAX_PIVOTS else []


def _shift(space: SearchSpace, best: Polished, breadth: _Breadth) -> Polished:
    """Move one decision a long way, and let every whole number follow it to its own best.

    When tasks are done at multiples of a base interval, another base gains only if all the multiples change.
    """
    if not _followers(space):
        return best
    pivots, every = _pivots(space), np.arange(space.size)
    count = breadth.shifts // len(pivots)
    moved: list[Points] = []
    rows = np.tile(every, count)
    for pivot in pivots:
        # The values crowd round the present one, and reach a factor of four either side.
        ladder = np.exp(np.sinh(np.linspace(-1.15, 1.15, count)))[:, None]
        x = np.clip(best.points.x[pivot.name] * ladder, pivot.low, pivot.high).ravel()
        if not pivot.decision.is_continuous:
            x = pivot.nearest(x) if pivot.decision.choices else np.round(x)
        centre = space.at(rows, best.points[rows].x | {pivot.name: x})
        inner = space.select(rows).holding({axis.name: centre.x[axis.name] for axis in pivots})
        followed, _ = AxisScans(inner, centre, breadth.scan).best(best.prices[rows])
        moved.append(inner.at_matrix(np.arange(len(rows)), followed))
    rows, pool = np.tile(rows, len(pivots)), Points.join(moved)
    chosen = _leading(rows, pool.values, 2 * breadth.polished)
    found = _polish(space, rows[chosen], pool[chosen], rows[chosen])
    best, gained = _keep_gains(best, rows[chosen], found)
    if not len(gained):
        return best
    further = _explore(space.select(gained), _pick(best, gained), breadth, gained)
    return _keep_gains(best, gained, further)[0]


def _keep_gains(best: Polished, rows: Index, found: Polished) -> tuple[Polished, Index]:
    """Each row's point, or a clearly better one of those found for it; and the rows that changed."""
    every, values = np.arange(len(best.stalled)), best.points.values.copy()
    values[0] += _GAIN * np.abs(np.nan_to_num(values[0], posinf=0, neginf=0))
    values[1:] *= 1 - 1e-3
    chosen = best_of_each(np.append(every, rows), np.hstack([values, found.points.values]))
    both = Polished(
        Points.join([best.points, found.points]),
        np.vstack([best.prices, found.prices]),
        np.append(best.stalled, found.stalled),
    )
    return _pick(both, chosen), np.flatnonzero(chosen != every)


def _propose(space: SearchSpace, best: Polished, breadth: _Breadth) -> tuple[Index, Points]:
    """The moves from each row's point that are worth polishing."""
    scans = AxisScans(space, best.points, breadth.scan)
    priced = scans.priced_optima(best.prices, breadth.prices if best.prices.size else 1)
    exchanges, changed = scans.exchanges(best.prices, breadth.exchanges)
    x = np.concatenate([priced, exchanges], axis=1)
    kinds = np.append(np.zeros(priced.shape[1], dtype=np.intp), np.minimum(changed, 2))
    # Where a decision had too few alternatives, its exchanges repeat others.
    differs = (exchanges != scans.x[:, None]).sum(axis=2) == changed
    rows, columns = np.nonzero(np.hstack([np.ones(priced.shape[:2], dtype=bool), differs]))
    points = space.at_matrix(rows, x[rows, columns])
    if not any(axis.decision.is_continuous for axis in space.axes):
        return rows, points
    # A move is worth its score with its slack sold, or its violation bought back, near the present prices.
    values = np.clip(points.values, -1e60, 1e60)
    worth = values[0] + (best.prices[rows].T * values[1:] * np.where(values[1:] > 0, 0.7, 1.4)).sum(axis=0)
    unpriced = np.where(best.prices[rows].T > 0, 1, 0.5) * scans.reach()[:, rows]
    ranked = np.vstack([worth, values[1:] + unpriced])
    # A step in a whole number looks poor until the continuous decisions follow it, so most get their turn.
    is_discrete = [not axis.decision.is_continuous for axis in space.axes]
    steps = np.flatnonzero(
        (kinds[columns] == 1) & (x[rows, columns] != scans.x[rows])[:, is_discrete].any(axis=1)
    )
    lists = (
        _leading(3 * rows + kinds[columns], ranked, breadth.polished),
        steps[_leading(rows[steps], ranked[:, steps], 16 + breadth.polished)],
        best_of_each(rows, points.values),
    )
    chosen = np.unique(np.concatenate(lists))
    return rows[chosen], points[chosen]


def _leading(rows: Index, values: Array, count: int) -> Index:
    """The best `count` points of each row, in order. Of points that tie, only the first counts."""
    score, missed = np.clip(values[0], -1e300, 1e300), violation(values).clip(max=1e300)
    order = np.lexsort((-score, missed, rows))
    is_new: Mask = np.diff(rows[order], prepend=-1) != 0
    for key in (score[order], missed[order]):
        is_new[1:] |= np.abs(np.diff(key)) > _GAIN / 100 * np.abs(key[1:])
    order = order[is_new]
    return order[np.arange(len(order)) - np.searchsorted(rows[order], rows[order]) < count]


def _continuous(space: SearchSpace, rows: Index, points: Points) -> SearchSpace:
    """One row for each point, with its whole numbers and choices held."""
    discrete = [axis.name for axis in space.axes if not axis.decision.is_continuous]
    return space.select(rows).holding({name: points.x[name] for name in discrete})


def _polish(space: SearchSpace, rows: Index, starts: Points, owners: Index) -> Polished:
    inner = _continuous(space, rows, starts)
    if not inner.axes:
        return Polished(starts, np.zeros(starts.values[1:].T.shape), np.zeros(len(rows), dtype=bool))
    found = polish(inner, starts, np.unique(owners, return_inverse=True)[1])
    # A climb that fails to regain the constraints must not lose a start that met them.
    is_lost = starts.feasible & ~found.points.feasible
    return Polished(starts.where(is_lost, found.points), found.prices, found.stalled | is_lost)


def _pick(found: Polished, chosen: Index) -> Polished:
    return Polished(found.points[chosen], found.prices[chosen], found.stalled[chosen])
