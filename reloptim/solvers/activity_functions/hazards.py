"""The mean hazard up to an age, which is the failure rate of a minimally repaired unit."""

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution


def mean_hazard(clock: Distribution, age: Array) -> Array:
    """The cumulative hazard over the age, or its limit at an infinite age."""
    return np.where(np.isinf(age), clock.limiting_hazard(), clock.cumulative_hazard(age) / age)
