"""The mean hazard up to an age, which is the failure rate of a minimally repaired unit."""

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.gamma import Gamma
from reloptim.distributions.lognormal import Lognormal
from reloptim.distributions.weibull import Weibull


def mean_hazard(clock: Distribution, age: Array) -> Array:
    """The cumulative hazard over the age, or its limit at an infinite age."""
    return np.where(np.isinf(age), _final_hazard(clock), clock.cumulative_hazard(age) / age)


def _final_hazard(clock: Distribution) -> Array:
    if isinstance(clock, Exponential):
        return clock.rate
    if isinstance(clock, Weibull):
        return np.asarray(np.inf ** (clock.shape - 1) / clock.scale)
    if isinstance(clock, Gamma):
        return 1 / clock.scale
    if isinstance(clock, Lognormal):
        return np.zeros(1)
    return np.where(np.isinf(clock.mean()), 0.0, np.inf)
