"""The normal distribution."""

from dataclasses import dataclass

from reloptim.core.arrays import Array
from reloptim.distributions.base import InputDistribution, as_array, special


@dataclass(frozen=True, eq=False)
class Normal(InputDistribution):
    mean: Array
    sd: Array

    def quantile(self, p: Array) -> Array:
        return as_array(self.mean + self.sd * special().ndtri(p))
