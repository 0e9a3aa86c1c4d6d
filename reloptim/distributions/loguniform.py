"""The loguniform distribution."""

from dataclasses import dataclass

from reloptim.core.arrays import Array
from reloptim.distributions.base import InputDistribution, as_array


@dataclass(frozen=True, eq=False)
class LogUniform(InputDistribution):
    low: Array
    high: Array

    def quantile(self, p: Array) -> Array:
        return as_array(self.low * (self.high / self.low) ** p)
