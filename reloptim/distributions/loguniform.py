"""The log-uniform distribution, for an input known only to an order of magnitude."""

from dataclasses import dataclass

from reloptim.core.arrays import Array
from reloptim.distributions.base import InputDistribution, as_array
from reloptim.distributions.family import Family, Rule


@dataclass(frozen=True, eq=False)
class LogUniform(InputDistribution):
    low: Array
    high: Array

    def quantile(self, p: Array) -> Array:
        return as_array(self.low * (self.high / self.low) ** p)


FAMILY = Family(
    name="loguniform",
    examples=("loguniform(low=0.1, high=1000)",),
    input_forms={("low", "high"): LogUniform},
    requirement=Rule(lambda low, high: low < high, "low below high"),
)
