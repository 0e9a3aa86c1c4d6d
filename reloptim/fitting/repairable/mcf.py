"""The mean cumulative function (MCF): failures per system by each age, with no model.

With d failures at an age at which Y systems are watched, the MCF rises by d/Y (Nelson). Its robust
variance (Lawless and Nadeau) is Σⱼ (Aⱼ − Bⱼ)², where Aⱼ sums 1/Y over system j's own failures and Bⱼ sums
d/Y² while it is watched. That holds however the systems differ and whatever a repair does.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from reloptim.core.arrays import Array, Index, spans_of
from reloptim.fitting.repairable.spells import Spells

# The spread among fewer systems than this says too little of the variance.
_MIN_SYSTEMS = 5
_CELLS, _BLOCK = 120, 1000


@dataclass(frozen=True, eq=False)
class MeanCumulative:
    """Failures per system, at each age at which one happened.

    Attributes
    ----------
    times, mean, standard_error : array of float
        The ages, the MCF there, and its standard error.
    lower, upper : array of float
        Pointwise bounds, symmetric in the logarithm.
    fitted : array of float
        The same mean by the fitted intensity, given each system's own history.
    variance : {'robust', 'robust or Poisson'}
        With fewer than five systems the variance is at least that of Poisson counts.
    """

    times: Array
    mean: Array
    standard_error: Array
    lower: Array
    upper: Array
    fitted: Array
    variance: str


def mean_cumulative(spells: Spells, fitted: Callable[[Array], Array], confidence: float) -> MeanCumulative:
    ends = spells.ages[spells.is_last]
    owners = spells.systems[spells.counted]
    times, which, counts = np.unique(spells.ages[spells.counted], return_inverse=True, return_counts=True)
    # A system is watched from the index `joins` of the times up to `leaves`. It joins after a late entry.
    leaves, joins = np.searchsorted(times, ends, side="right"), np.full(len(ends), len(times))
    np.minimum.at(joins, owners, which)
    joins = np.minimum(joins, np.searchsorted(times, spells.entries, side="right") * (spells.entries > 0))

    def total(since: Index, terms: Array | None = None) -> Array:
        return np.cumsum(np.bincount(since, terms, len(times) + 1), dtype=np.float64)[:-1]

    watched = total(joins) - total(leaves)
    mean, common = np.cumsum(counts / watched), np.cumsum(counts / watched**2)

    # The squares are expanded, so that each sum over the systems is a running total.
    steps = 1 / watched[which]
    totals = np.bincount(owners, steps, len(ends)).astype(np.float64)
    # What the others added to B before a system joined counts as a head start in its A.
    head_start, at_leaving = np.append(0.0, common)[[joins, leaves]]
    own = np.cumsum(steps) + (head_start - np.cumsum(totals) + totals)[owners]
    totals += head_start
    squares = total(which, steps * (2 * own - steps)) + total(joins, head_start**2) - total(leaves, totals**2)
    sums = mean + total(joins, head_start) - total(leaves, totals)
    variance = squares - 2 * common * sums + watched * common**2 + total(leaves, (totals - at_leaving) ** 2)
    is_robust = (ends > spells.entries).sum() >= _MIN_SYSTEMS
    error = np.sqrt(np.maximum(variance, 0.0 if is_robust else common))
    spread = np.exp(special.ndtri((1 + confidence) / 2) * error / mean)
    kind = "robust" if is_robust else "robust or Poisson"
    return MeanCumulative(times, mean, error, mean / spread, mean * spread, fitted(times), kind)


def fitted_mean(spells: Spells, starts: Array, hazard: Callable[[Array], Array], times: Array) -> Array:
    """∫ Σλ/Y up to each of `times`, where a spell's intensity λ is the hazard at its virtual age.

    `starts` are the virtual ages at which the spells begin, and `hazard` is cumulative. Y is averaged over
    short cells, so the cost does not grow with the product of systems and failures.
    """
    ends = spells.ages[spells.is_last]
    ranked = np.sort(ends)[::-1]
    # Cells end where Y has fallen by a few per cent.
    drops = ranked[np.geomspace(1, len(ranked), _CELLS).astype(np.intp) - 1]
    edges = np.unique(np.concatenate([np.linspace(0, times[-1], _CELLS), drops[drops < times[-1]]]))
    began, at_start = spells.ages - spells.lengths, hazard(starts)
    # A spell counts whole from the edge `after` on, and in part at the edges that it spans.
    first, after = np.searchsorted(edges, began, side="right"), np.searchsorted(edges, spells.ages)
    whole = (hazard(starts + spells.lengths) - at_start) * spells.watched
    expected = np.cumsum(np.bincount(after, whole, len(edges) + 1))[:-1]
    for block in spans_of(len(began), _BLOCK):
        counts = np.maximum(after[block] - first[block], 0) * spells.watched[block]
        rows = np.repeat(np.arange(block.start, block.stop), counts)
        spanned = np.arange(len(rows)) + np.repeat(first[block] - np.cumsum(counts) + counts, counts)
        partial = hazard(starts[rows] + edges[spanned] - began[rows]) - at_start[rows]
        expected += np.bincount(spanned, partial, len(edges))

    def time_before(ages: Array) -> Array:
        gone = np.searchsorted(ages, edges)
        return np.asarray(np.append(0.0, np.cumsum(ages))[gone] + edges * (len(ages) - gone))

    exposure = time_before(ranked[::-1]) - time_before(np.sort(spells.entries))
    rises = np.diff(expected) * np.diff(edges) / np.maximum(np.diff(exposure), np.diff(edges))
    return np.asarray(np.interp(times, edges, np.append(0.0, np.cumsum(rises))))
