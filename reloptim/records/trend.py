"""Whether the gaps between an asset's failures lengthen or shorten, which renewal rules out.

Under renewal an asset's complete gaps are equally likely in any order, whatever their distribution
and however the assets differ. So the test sums, over the assets, the covariance of a gap's position
with its rank, and compares that with its exact variance under permutation. The Laplace test would
raise false alarms here, since many new assets that wear out look like a rising trend.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from reloptim.core.arrays import Array, Index

TRY_REPAIR = "Set the option 'repair' to auto to compare kinds of repair."
_LEVEL = 0.05
# One asset may drift while the fleet does not. It needs this many gaps, and a stricter level.
_GAPS_ALONE = 8
_LEVEL_ALONE = 0.01


@dataclass(frozen=True)
class Trend:
    """`score` is standard normal under renewal, and negative when gaps shorten."""

    score: float
    p_value: float
    gaps: int
    warning: str | None
    method: str = "rank correlation of each asset's gaps with their order"


def trend_test(assets: Index, gaps: Array, names: list[str]) -> Trend | None:
    """`gaps` are sorted by asset and then by time. None when no asset has two different gaps."""
    sizes = np.bincount(assets, minlength=len(names))
    size, first = sizes[assets], (np.cumsum(sizes) - sizes)[assets]
    position = np.arange(len(gaps)) - first - (size - 1) / 2
    rank = (_midranks(assets, gaps) - first - (size - 1) / 2) / (size + 1)
    covariance, spread, rank_spread = (
        np.bincount(assets, terms, len(names)) for terms in (position * rank, position**2, rank**2)
    )
    variance = spread * rank_spread / np.maximum(sizes - 1, 1)
    if not variance.sum() > 0:
        return None
    score = float(covariance.sum() / np.sqrt(variance.sum()))
    p_value, warning = _two_sided(score), None
    alone = np.flatnonzero((sizes >= _GAPS_ALONE) & (variance > 0))
    if p_value < _LEVEL:
        warning = _warning("The gaps between failures", score, p_value)
    elif len(alone) > 1:
        scores = covariance[alone] / np.sqrt(variance[alone])
        worst = int(np.argmax(abs(scores)))
        if (adjusted := _two_sided(scores[worst]) * len(alone)) < _LEVEL_ALONE:
            subject = f"The gaps between the failures of {names[alone[worst]][:80]!r}"
            warning = _warning(subject, scores[worst], adjusted)
    return Trend(score, p_value, int(sizes[sizes > 1].sum()), warning)


def _midranks(assets: Index, gaps: Array) -> Array:
    # Gaps are differences, so equal ones may differ by round-off.
    gaps = gaps.astype(np.float32).astype(np.float64)
    order = np.lexsort([gaps, assets])
    changes = (np.diff(gaps[order], prepend=np.nan) != 0) | (np.diff(assets[order], prepend=-1) != 0)
    ties = np.cumsum(changes) - 1
    ranks = np.empty(len(gaps))
    ranks[order] = (np.bincount(ties, np.arange(len(gaps))) / np.bincount(ties))[ties]
    return ranks


def _two_sided(score: float) -> float:
    return float(2 * special.ndtr(-abs(score)))


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def _warning(subject: str, score: float, p_value: float) -> str:
    return (
        f"{subject} show a trend: they get {'shorter' if score < 0 else 'longer'} over time "
        f"({p_text(p_value)}). The fit assumes that each repair makes an asset as good as new, so it may "
        f"mislead. {TRY_REPAIR}"
    )
