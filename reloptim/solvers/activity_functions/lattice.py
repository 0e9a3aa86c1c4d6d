"""The renewal function of a life that ends only at certain ages, by recursion on their common step."""

import math
from fractions import Fraction

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.distributions.base import TIE

_MAX_STEPS = 10_000_000
_MAX_LIVES = 200_000


def lattice_renewals(ages: Array, probabilities: Array, until: Array) -> Array:
    """The mean number of completions by each time, one at that very time included."""
    ratios = [Fraction(age / ages[0]).limit_denominator(100_000) for age in ages]
    shortest = math.lcm(*(ratio.denominator for ratio in ratios))
    is_finite = np.isfinite(until)
    lives = np.where(is_finite, until, 0) / ages[0]
    if shortest > _MAX_STEPS / max(lives.max(), ratios[-1]) or lives.max() > _MAX_LIVES:
        raise SolverError(
            "a tabulated life has too many steps in this interval for its renewal function. "
            "Round its ages, or shorten the range of intervals."
        )
    lags = np.array([int(ratio * shortest) for ratio in ratios])
    steps = np.floor(lives * shortest * (1 + TIE)).astype(np.intp)
    # The probability of a completion at each step, after a margin of zeros for the steps before the start.
    renews = np.zeros(lags[-1] + steps.max() + shortest + 1)
    renews[lags[-1]] = 1
    for start in range(lags[-1] + 1, len(renews) - shortest + 1, shortest):
        block = np.arange(start, start + shortest)
        renews[block] = renews[block[:, None] - lags] @ probabilities
    renews[lags[-1]] = 0
    return np.where(is_finite, np.cumsum(renews[lags[-1] :])[steps], until)
