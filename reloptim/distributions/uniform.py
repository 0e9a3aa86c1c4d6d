"""The uniform distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution, as_array


@dataclass(frozen=True, eq=False)
class Uniform(Distribution):
    low: Array
    high: Array

    def kinks(self) -> list[Array]:
        return [self.low, self.high]

    def cdf(self, t: Array) -> Array:
        return np.clip((t - self.low) / (self.high - self.low), 0.0, 1.0)

    def survival(self, t: Array) -> Array:
        return np.clip((self.high - t) / (self.high - self.low), 0.0, 1.0)

    def density(self, t: Array) -> Array:
        return np.where((t >= self.low) & (t <= self.high), 1 / (self.high - self.low), 0.0)

    def quantile(self, p: Array) -> Array:
        return self.low + p * (self.high - self.low)

    def upper_quantile(self, p: Array) -> Array:
        return self.high - p * (self.high - self.low)

    def limited_mean(self, t: Array) -> Array:
        return as_array(np.minimum(t, self.high) - self.cdf(t) ** 2 * (self.high - self.low) / 2)
