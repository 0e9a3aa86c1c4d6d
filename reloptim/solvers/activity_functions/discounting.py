"""Present values for an activity of duration X that is cut off at age t, at a continuous rate r."""

from collections.abc import Callable

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.distributions.base import Distribution
from reloptim.distributions.fixed import Fixed
from reloptim.solvers.activity_functions.quadrature import as_batch, blocks, integrate, landmarks, pick

_FORGOTTEN = 700.0  # exp(−700) is about the least that floating point holds.


def discounted_mean(clock: Distribution, age: Array, rate: Array) -> Array:
    """∫ exp(−r·x)·S(x) dx up to t: the worth of one a unit of time while the activity runs."""
    plain = clock.limited_mean(age)
    if not rate.any():
        return plain
    if isinstance(clock, Fixed):
        return np.where(rate > 0, -np.expm1(-rate * plain) / rate, plain)
    return np.where(rate > 0, _discounted_area(clock, age, rate, type(clock).survival), plain)


def discounted_cdf(clock: Distribution, age: Array, rate: Array) -> Array:
    """E[exp(−r·X); X ≤ t]: the worth of one paid on completion."""
    return _discounted_growth(clock, age, rate, type(clock).cdf)


def discounted_hazard(clock: Distribution, age: Array, rate: Array) -> Array:
    """∫ exp(−r·x) dH(x) up to t: the worth of one paid at each minimal repair."""
    return _discounted_growth(clock, age, rate, type(clock).cumulative_hazard)


def _discounted_growth(
    clock: Distribution, age: Array, rate: Array, curve: Callable[[Distribution, Array], Array]
) -> Array:
    """∫ exp(−r·x) d curve(x) up to t. By parts, its terms are all positive."""
    plain = curve(clock, age)
    if not rate.any():
        return plain
    last = np.where(np.isinf(age), 0.0, np.exp(-rate * age) * plain)
    return np.where(rate > 0, last + rate * _discounted_area(clock, age, rate, curve), plain)


def _discounted_area(
    clock: Distribution, age: Array, rate: Array, curve: Callable[[Distribution, Array], Array]
) -> Array:
    clock, (age, rate) = as_batch(clock, age, rate)

    def over(rows: Index) -> Array:
        def integrand(owners: Index, x: Array, _: Array) -> Array:
            return np.exp(-rate[rows[owners], None] * x)[None] * curve(pick(clock, rows[owners], 1), x)

        fading = np.array([0, 4, 40, _FORGOTTEN]) / rate[rows, None]
        end = np.minimum(age[rows, None], fading[:, -1:])
        return integrate(integrand, np.minimum(np.hstack([fading, landmarks(pick(clock, rows))]), end))

    area = np.where(np.isnan(age + rate), np.nan, 0.0)
    for rows in blocks(np.flatnonzero((rate > 0) & (age > 0)), 512):
        area[rows] = over(rows)[0]
    return area
