"""Tests of a candidate reading against all the rows. Each is a function of plain arrays."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from reloptim.core.arrays import Array, Index, Mask

T = TypeVar("T", bound=np.generic)
_SHAPES = np.geomspace(0.4, 12, 30)[:, None]
_MAX_VALUES = 20_000
_SHUFFLES = 5


def repeats(kept: Mask, *keys: Array | Index) -> Mask:
    """The kept rows that agree in every key with an earlier kept row."""
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort([key[rows] for key in keys])]
    repeated = np.zeros(len(kept), dtype=bool)
    repeated[rows[1:]] = np.all([key[rows[1:]] == key[rows[:-1]] for key in keys], axis=0)
    return repeated


def is_fixed_by(groups: Index, values: Array | Index, rows: Mask) -> bool:
    """Whether the rows of each group all have one value."""
    rows = rows & (groups >= 0)
    last = np.zeros(groups.max(initial=0) + 1, dtype=values.dtype)
    last[groups[rows]] = values[rows]
    return bool((last[groups[rows]] == values[rows]).all())


def steps_within(groups: Index, values: Array, rows: Mask, *order: Array) -> tuple[Array, Index]:
    """The changes between successive rows of a group, and the later row of each.

    Rows follow the last of `order`, then the one before it, and else the file.
    """
    chosen = np.flatnonzero(rows & (groups >= 0) & np.isfinite(values))
    chosen = chosen[np.lexsort([*(key[chosen] for key in order), groups[chosen]])]
    same = np.diff(groups[chosen]) == 0
    return np.diff(values[chosen])[same], chosen[1:][same]


def log_orderings(groups: Index) -> float:
    """The logarithm of the number of orders that the groups' rows could be in."""
    return float(special.gammaln(np.bincount(groups[groups >= 0]) + 1).sum())


def regularity_gain(groups: Index, finer: Index, moments: Array, rows: Mask) -> float:
    """In standard errors, how much more regular the gaps between events become when groups are split.

    Mixing the histories of several assets makes gaps more like random ones, and so does splitting one
    history at random. So the true assets are the grouping whose gaps vary least about their mean.
    Where events come in bursts any split helps, so it must also beat splitting at random.
    """

    def gaps(keys: Index) -> Array:
        return steps_within(keys, moments, rows, moments)[0]

    split = gaps(finer)
    if (gain := _gain(gaps(groups), split)) <= 0:
        return gain
    return min(gain, float(np.mean([_gain(gaps(each), split) for each in _shuffled(finer, rows, groups)])))


def _shuffled(values: NDArray[T], *strata: Index | Mask) -> Iterator[NDArray[T]]:
    """The values dealt out afresh among the rows that agree in all the strata, the same in every run."""
    chance, order = np.random.default_rng(0), np.lexsort(strata)
    for _ in range(_SHUFFLES if len(values) < _MAX_VALUES else 1):
        dealt = np.empty_like(values)
        dealt[order] = values[np.lexsort([chance.random(len(values)), *strata])]
        yield dealt


def irregularity_added(
    groups: Index, moments: Array, rows: Mask, some: Mask, kinds: Index | None = None
) -> float:
    """Likewise for keeping only `some` rows. Leaving out real events would make the gaps less regular.

    It must also beat keeping other rows of the same `kinds`.
    """

    def gaps(chosen: Mask) -> Array:
        return steps_within(groups, moments, chosen, moments)[0]

    kept = gaps(rows & some)
    if (gain := _gain(gaps(rows), kept)) <= 0:
        return gain
    others = _shuffled(some, rows, groups, *([] if kinds is None else [kinds]))
    return min(gain, float(np.mean([_gain(gaps(rows & each), kept) for each in others])))


def _gain(before: Array, after: Array) -> float:
    spreads, sizes = [], []
    for gaps in (before, after):
        if len(gaps) < 4 or not gaps.any():
            return 0.0
        spreads.append(max(gaps.std(ddof=1) / gaps.mean(), 0.01))
        sizes.append(len(gaps))
    return float(np.log(spreads[0] / spreads[1]) / np.sqrt(0.5 / sizes[0] + 0.5 / sizes[1]))


def are_concurrent(groups: Index, finer: Index, moments: Array, rows: Mask) -> bool:
    """Whether a group's parts were in use at the same time, unlike serial numbers that follow each other."""
    rows = rows & (finer >= 0) & (groups >= 0) & np.isfinite(moments)
    changes = np.count_nonzero(steps_within(groups, finer.astype(np.float64), rows, moments)[0])
    in_turn = len(np.unique(finer[rows])) - len(np.unique(groups[rows]))
    return bool(changes > 1.5 * in_turn)


def lives_over_totals(groups: Index, values: Array, rows: Mask) -> float:
    """The log of the odds that a group's values are separate lives, against running totals in no order.

    Each reading gets its best Weibull. The totals start from new, or else from a reading of their own.
    """
    rows = rows & (groups >= 0) & (values > 0) & np.isfinite(values)
    gaps, later = steps_within(groups, values, rows, values)
    firsts = np.delete(values, np.union1d(later, np.flatnonzero(~rows)))
    # Equal values are as close as the records can show.
    gaps = np.maximum(gaps, gaps[gaps > 0].min(initial=firsts.min(initial=1.0)) / 2)
    totals = _weibull_fit(np.append(firsts, gaps))
    if min(len(firsts), len(gaps)) >= 3:
        totals = max(totals, _weibull_fit(firsts) + _weibull_fit(gaps) - np.log(rows.sum()))
    return _weibull_fit(values[rows]) + log_orderings(groups[rows]) - totals


def _weibull_fit(values: Array) -> float:
    """The greatest log-likelihood, with the scale in closed form for each of some shapes."""
    if not len(values):
        return 0.0
    logs = np.log(values[:: len(values) // _MAX_VALUES + 1])
    powers = special.logsumexp(_SHAPES * logs, axis=1, keepdims=True) - np.log(len(logs))
    return float((np.log(_SHAPES) - powers + (_SHAPES - 1) * logs.mean() - 1).max() * len(values))


def is_bounded_by(lower: Array, upper: Array) -> bool:
    """Whether one column never passes the other, more surely than if they were unrelated."""
    both = np.isfinite(lower) & np.isfinite(upper)
    lower, upper = lower[both], upper[both]
    if not len(lower) or (lower > upper).mean() > 0.02 or (lower < 0).any() or (lower == upper).mean() > 0.5:
        return False
    shares = np.searchsorted(np.sort(lower), upper, side="right") / len(lower)
    return bool(np.log(np.maximum(shares, 1e-9)).sum() < np.log(0.05))


def are_proportional(first: Array, second: Array) -> bool:
    """Whether two columns are one quantity in two units, give or take rounding."""
    both = (first > 0) & (second > 0) & np.isfinite(first + second)
    ratios = np.log(first[both] / second[both])
    return bool(len(ratios) > 2 and np.quantile(np.abs(ratios - np.median(ratios)), 0.8) < 0.02)
