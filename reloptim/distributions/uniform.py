"""The uniform distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution, as_array
from reloptim.distributions.family import FINITE, NOT_NEGATIVE, Family, Rule, SymbolicDistribution


@dataclass(frozen=True, eq=False)
class Uniform(Distribution):
    low: Array
    high: Array
    is_piecewise_quadratic = True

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

    def age_at_hazard(self, hazard: Array) -> Array:
        return self.quantile(-np.expm1(-hazard))

    def limiting_hazard(self) -> Array:
        return np.full(1, np.inf)

    def limited_mean(self, t: Array) -> Array:
        return as_array(np.minimum(t, self.high) - self.cdf(t) ** 2 * (self.high - self.low) / 2)


FAMILY = Family(
    name="uniform",
    examples=("uniform(low=1, high=4)",),
    forms={("low", "high"): Uniform},
    domains=dict.fromkeys(("low", "high"), NOT_NEGATIVE),
    input_domains=dict.fromkeys(("low", "high"), FINITE),
    requirement=Rule(lambda low, high: low < high, "low below high"),
    symbolic=lambda sympy, x: SymbolicDistribution(
        "uniform",
        (x["low"], x["high"]),
        (x["low"] + x["high"]) / 2,
        "stats.uniform({0}, {1} - {0})",
        lambda s: (sympy.exp(-s * x["low"]) - sympy.exp(-s * x["high"])) / (s * (x["high"] - x["low"])),
    ),
)
