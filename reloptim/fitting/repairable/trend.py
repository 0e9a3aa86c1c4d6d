"""Whether failures come at a constant rate as systems age: the Laplace and MIL-HDBK-189 tests.

At a constant rate, the failure ages t of a system watched to the age T are uniform on (0, T), whatever
that system's rate is. Laplace's score is Σ(t − T/2) over its standard deviation, and 2·Σ ln(T/t) is
chi-squared with two degrees of freedom a failure. Both sums run over all the systems. A failure at which
observation stopped is not random, and is left out.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from reloptim.fitting.repairable.spells import Spells


@dataclass(frozen=True)
class TrendTest:
    """One test of a constant failure rate.

    Attributes
    ----------
    statistic : float
        Laplace's normal score, or the handbook's chi-squared.
    p_value : float
        Two-sided.
    direction : {'rising', 'falling'}
        The way in which the rate leans, whether or not that is significant.
    degrees_of_freedom : int or None
        Those of a chi-squared.
    """

    statistic: float
    p_value: float
    direction: Literal["rising", "falling"]
    degrees_of_freedom: int | None = None


def trend_tests(spells: Spells) -> dict[str, TrendTest]:
    """The tests by name; none if every failure ended its system's observation."""
    entries = spells.entries[spells.systems]
    ends = spells.ages[spells.is_last][spells.systems] - entries
    stopped = np.roll(spells.is_last & (spells.lengths == 0), -1)
    counted = spells.counted & ~stopped & (ends > 0)
    if not counted.any():
        return {}
    ages, ends = (spells.ages - entries)[counted], ends[counted]
    score = float((ages - ends / 2).sum() / np.sqrt((ends**2).sum() / 12))
    statistic, freedom = float(2 * np.log(ends / np.maximum(ages, spells.resolution)).sum()), 2 * len(ages)
    below, above = float(special.chdtr(freedom, statistic)), float(special.chdtrc(freedom, statistic))
    return {
        "laplace": TrendTest(
            score, float(2 * special.ndtr(-abs(score))), "rising" if score > 0 else "falling"
        ),
        "mil_hdbk_189": TrendTest(
            statistic, 2 * min(below, above), "rising" if below < above else "falling", freedom
        ),
    }
