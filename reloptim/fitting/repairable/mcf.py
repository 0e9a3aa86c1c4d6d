"""The mean cumulative function (MCF): failures per system by each age, with no model.

With d failures at an age at which Y systems are watched, the MCF rises by d/Y (Nelson). Its robust
variance (Lawless and Nadeau) is Σⱼ (Aⱼ − Bⱼ)², where Aⱼ sums 1/Y over system j's own failures and Bⱼ sums
d/Y² while it is watched. That holds however the systems differ and whatever a repair does.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from reloptim.core.arrays import Array, spans_of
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
    owners = spells.systems[spells.failed]
    times, which, counts = np.unique(spells.ages[spells.failed], return_inverse=True, return_counts=True)
    watched = len(ends) - np.searchsorted(np.sort(ends), times)
    mean, common = np.cumsum(counts / watched), np.cumsum(counts / watched**2)

    # The squares are expanded, so that each sum over the systems is a running total.
    steps = 1 / watched[which]
    totals = np.bincount(owners, steps, len(ends)).astype(np.float64)
    own = np.cumsum(steps) - (np.cumsum(totals) - totals)[owners]
    leaves = np.searchsorted(times, ends, side="right")

    def of_those_gone(terms: Array) -> Array:
        return np.cumsum(np.bincount(leaves, terms, len(times) + 1), dtype=np.float64)[:-1]

    squares = np.cumsum(np.bincount(which, steps * (2 * own - steps))) - of_those_gone(totals**2)
    settled = of_those_gone((totals - np.append(0.0, common)[leaves]) ** 2)
    variance = squares - 2 * common * (mean - of_those_gone(totals)) + watched * common**2 + settled
    is_robust = (ends > 0).sum() >= _MIN_SYSTEMS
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
    whole = hazard(starts + spells.lengths) - at_start
    expected = np.cumsum(np.bincount(after, whole, len(edges) + 1))[:-1]
    for block in spans_of(len(began), _BLOCK):
        counts = np.maximum(after[block] - first[block], 0)
        rows = np.repeat(np.arange(block.start, block.stop), counts)
        spanned = np.arange(len(rows)) + np.repeat(first[block] - np.cumsum(counts) + counts, counts)
        partial = hazard(starts[rows] + edges[spanned] - began[rows]) - at_start[rows]
        expected += np.bincount(spanned, partial, len(edges))
    gone = np.searchsorted(ranked[::-1], edges)
    exposure = np.append(0.0, np.cumsum(ranked[::-1]))[gone] + edges * (len(ends) - gone)
    rises = np.diff(expected) * np.diff(edges) / np.maximum(np.diff(exposure), np.diff(edges))
    return np.asarray(np.interp(times, edges, np.append(0.0, np.cumsum(rises))))
