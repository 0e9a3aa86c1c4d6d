"""The exponential distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import ByHazard, quiet


@dataclass(frozen=True, eq=False)
class Exponential(ByHazard):
    """A rate of zero means never."""

    rate: Array

    @quiet
    def cumulative_hazard(self, t: Array) -> Array:
        return np.where(self.rate > 0, self.rate * t, 0.0)

    @quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        return np.where(self.rate > 0, hazard / self.rate, np.inf)

    def density(self, t: Array) -> Array:
        return self.rate * self.survival(t)

    @quiet
    def limited_mean(self, t: Array) -> Array:
        return np.where(self.rate > 0, self.cdf(t) / self.rate, t)
