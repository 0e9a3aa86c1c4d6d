"""Around one optimum: what its constraints cost, and how far a decision can move for little loss."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reloptim.analysis.optimize.result import NearOptimal, Profile
from reloptim.core.arrays import Array, Index
from reloptim.search.brackets import clipped
from reloptim.search.scalar import Line, Samples, Scan, Tolerances, is_feasible
from reloptim.search.space import Axis, Points, SearchSpace

_MAX_PROFILE_OPTIONS = 60


def shadow_prices(space: SearchSpace, best: Points, binding: list[int]) -> dict[int, float]:
    """The score lost per unit of each binding slack, from the balance of gradients at the optimum.

    Empty when the optimum does not lie on those constraints, as with whole numbers, or when more of
    them bind than there are decisions free to move.
    """
    slopes = []
    for axis in space.axes if binding else ():
        x = best.x[axis.name]
        if not (axis.decision.is_continuous and np.isfinite(x[0])):
            continue
        step = 1e-5 * (np.abs(x) if x[0] else axis.high - axis.low)
        if axis.low[0] < (x - step)[0] and (x + step)[0] < axis.high[0]:
            moved = space.at(
                np.zeros(2, dtype=np.intp), best.x | {axis.name: np.concatenate([x - step, x + step])}
            )
            slopes.append(np.diff(clipped(moved.values))[:, 0])
    if not slopes:
        return {}
    gradient = np.array(slopes)
    touching = [i for i in binding if best.values[i, 0] <= np.abs(gradient[:, i]).sum()]
    if not touching or len(touching) > len(slopes):
        return {}
    sizes = np.abs(gradient[:, touching]).max(axis=0)
    if not sizes.all():
        return {}
    prices = np.linalg.lstsq(gradient[:, touching] / sizes, -gradient[:, 0])[0] / sizes
    return dict(zip(touching, prices.tolist(), strict=True))


def _outline(line: Line, axis: Axis, centre: Array, tolerances: Tolerances, *, with_edges: bool) -> Samples:
    """The scan along an axis with the optimum in it and, if wanted, the edges of what is feasible."""
    scan = Scan(line, tolerances.grid(axis.low, axis.high, 1), tolerances)
    samples = (
        scan.samples + Samples.at(line, np.zeros(1, dtype=np.intp), centre, len(scan.values))
    ).in_order()
    return (samples + scan.edges(samples)).in_order() if with_edges else samples


def near_optimal(
    space: SearchSpace, axis: Axis, best: Points, loss: float, tolerances: Tolerances
) -> NearOptimal:
    """The stretch around the optimum that stays feasible and loses at most `loss`."""
    line = space.along(axis, best.x).line(axis.name)

    def with_floor(rows: Index, x: Array) -> Array:
        values = line(rows, x)
        return np.vstack([values, clipped(values[0]) - clipped(best.score) + loss])

    centre = best.x[axis.name]
    samples = _outline(with_floor, axis, centre, tolerances, with_edges=True)
    barred = samples.x[~is_feasible(samples.values)]
    below, above = barred[barred < centre].max(initial=-np.inf), barred[barred > centre].min(initial=np.inf)
    allowed = samples.x[(samples.x > below) & (samples.x < above)]
    low, high = float(allowed.min()), float(allowed.max())
    return NearOptimal(low, high, roundest(low, high, float(centre[0])))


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


def profile(space: SearchSpace, axis: Axis, best: Points, sign: int, tolerances: Tolerances) -> Profile:
    centre = best.x[axis.name]
    along = space.along(axis, best.x)
    if axis.decision.is_continuous:
        samples = _outline(along.line(axis.name), axis, centre, tolerances, with_edges=not tolerances.noisy)
        return Profile(samples.x, sign * samples.values[0], is_feasible(samples.values))
    few = axis.count <= _MAX_PROFILE_OPTIONS
    x = axis.options() if few else np.unique(np.append(axis.from_unit(np.linspace(0, 1, 40)), centre))
    points = replace(along, axes=()).at(np.zeros(len(x), dtype=np.intp), {axis.name: x})
    return Profile(x, sign * points.score, points.feasible)
