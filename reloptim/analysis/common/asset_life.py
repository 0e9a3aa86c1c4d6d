"""Long-run answers that no asset lives to see.

Where a repair does not renew, an asset with no PM ages for ever, and its long-run cost is that of an
infinite age. If the hazard falls in the end, as a lognormal's does, that cost can be nothing, though every
year that anyone will see is dear. A PM interval as long as the asset's life gives what no PM really costs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from reloptim.core.arrays import Array, Index, Mask, take_values
from reloptim.core.batches import valid_rows
from reloptim.model.base import Model
from reloptim.search.scalar import Tolerances
from reloptim.search.space import Axis, Points, SearchSpace
from reloptim.search.strategy import search

YEARS = 20
_MIN_SPANS, _SPANS_WITH_NO_CALENDAR = 10, 200
_SCAN = 60


def asset_life(model: Model, span: Array) -> Array:
    """The longest that an asset is taken to be kept. `span` is its life to failure, or a PM interval."""
    year = model.units.per_year
    return np.maximum(YEARS * year, _MIN_SPANS * span) if year else _SPANS_WITH_NO_CALENDAR * span


def intervals(model: Model, space: SearchSpace) -> list[Axis]:
    """The decisions that are PM intervals of an asset that its repairs do not renew."""
    info = model.parameter_info
    axes = [axis for axis in space.axes if info[axis.name].no_pm == np.inf and info[axis.name].unit == "time"]
    return axes if axes and model.unrenewed_life() else []


@dataclass(frozen=True)
class Practical:
    """The `peak` at the shortest intervals, and the best policy `in_range` that is short of the valley
    after it. `over_life` is no PM, with the asset's life as its interval."""

    peak: Points
    in_range: Points
    over_life: Points

    @property
    def pays(self) -> Mask:
        is_better = (self.peak.score > self.over_life.score) | ~self.over_life.feasible
        return is_better & self.peak.feasible & self.in_range.feasible


def practical(
    model: Model, space: SearchSpace, found: Points, rows: Index, tolerances: Tolerances
) -> Iterator[tuple[Index, Practical]]:
    """For those of `rows` whose objective has a peak on its way to no PM."""
    if tolerances.approximate or not intervals(model, space):
        return
    spans = np.full((2, space.size), np.nan)
    for valid, ends in valid_rows(lambda rows: _first_hill(model, space.select(rows), found[rows]), rows):
        spans[:, valid] = ends
    yield from valid_rows(
        lambda rows: _climb(model, space.select(rows), found[rows], spans[:, rows], tolerances),
        np.flatnonzero(np.isfinite(spans[0])),
    )


def _first_hill(model: Model, space: SearchSpace, found: Points) -> Array:
    """Its two ends, as multiples of the intervals that were found; NaN where there is none."""
    axes = intervals(model, space)
    least = np.min([axis.low / found.x[axis.name] for axis in axes], axis=0).clip(1e-7, 1)
    factors = np.geomspace(least / 10, 100, _SCAN, axis=1)
    rows = np.repeat(np.arange(space.size), _SCAN)
    x = dict(take_values(found.x, rows))
    x |= {axis.name: x[axis.name] * factors.ravel() for axis in axes}
    scores = space.at(rows, x).score.reshape(factors.shape)
    with np.errstate(invalid="ignore"):
        falls = np.diff(scores, axis=1) < -1e-9 * np.abs(scores[:, 1:])
    rises_again = ~falls & np.logical_or.accumulate(falls, axis=1)
    valley = np.where(rises_again.any(axis=1), rises_again.argmax(axis=1), _SCAN - 1)
    return np.where(falls.any(axis=1), [factors[:, 0], factors[np.arange(space.size), valley]], np.nan)


def _climb(model: Model, space: SearchSpace, found: Points, span: Array, tolerances: Tolerances) -> Practical:
    whole, allowed = {}, {}
    for axis in intervals(model, space):
        low, high = span * found.x[axis.name]
        whole[axis.name] = Axis(replace(axis.decision, integer=False, choices=()), low, high)
        short = (
            tuple(each for each in axis.decision.choices if each <= high.min()) or axis.decision.choices[:1]
        )
        top = np.clip(np.floor(high) if axis.decision.integer else high, axis.low, axis.high)
        allowed[axis.name] = Axis(replace(axis.decision, choices=short), axis.low, top)
    peak, in_range = (
        search(replace(space, axes=tuple(cuts.get(axis.name, axis) for axis in space.axes)), tolerances)
        for cuts in (whole, allowed)
    )
    life = asset_life(model, np.max([peak.x[name] for name in whole], axis=0))
    return Practical(peak, in_range, space.at(np.arange(space.size), peak.x | dict.fromkeys(whole, life)))
