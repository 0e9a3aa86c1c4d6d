"""The mean hazard up to an age, which is the failure rate of a minimally repaired unit."""

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.families import Duration, Exponential, Gamma, Lognormal, Weibull


def mean_hazard(clock: Duration, age: Array) -> Array:
    """The cumulative hazard over the age, or its limit at an infinite age."""
    return np.where(np.isinf(age), _final_hazard(clock), clock.cumulative_hazard(age) / age)


def _final_hazard(clock: Duration) -> Array:
    if isinstance(clock, Exponential):
        return clock.rate
    if isinstance(clock, Weibull):
        return np.asarray(np.inf ** (clock.shape - 1) / clock.scale)
    if isinstance(clock, Gamma):
        return 1 / clock.scale
    if isinstance(clock, Lognormal):
        return np.zeros(1)
    return np.where(np.isinf(clock.mean()), 0.0, np.inf)
