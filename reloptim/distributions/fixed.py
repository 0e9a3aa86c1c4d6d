"""A fixed time."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution, as_array
from reloptim.distributions.family import FINITE, Family, Rule, SymbolicDistribution


@dataclass(frozen=True, eq=False)
class Fixed(Distribution):
    """A timer: all its probability is at `value`, so it has no density. Infinity means never."""

    value: Array

    def kinks(self) -> list[Array]:
        return [self.value]

    def cdf(self, t: Array) -> Array:
        return as_array((t >= self.value) & np.isfinite(self.value))

    def survival(self, t: Array) -> Array:
        return 1 - self.cdf(t)

    def density(self, t: Array) -> Array:
        return np.zeros(np.broadcast_shapes(np.shape(t), self.value.shape))

    def quantile(self, p: Array) -> Array:
        return self.value + np.zeros_like(p)

    def upper_quantile(self, p: Array) -> Array:
        return self.quantile(p)

    def age_at_hazard(self, hazard: Array) -> Array:
        return self.quantile(hazard)

    def limiting_hazard(self) -> Array:
        return np.where(np.isinf(self.value), 0.0, np.inf)

    def limited_mean(self, t: Array) -> Array:
        return as_array(np.minimum(t, self.value))


FAMILY = Family(
    name="fixed",
    examples=("fixed(4)",),
    forms={("value",): Fixed},
    domains={"value": Rule(lambda x: x >= 0, "zero or more, not negative")},
    input_domains={"value": FINITE},
    symbolic=lambda sympy, x: SymbolicDistribution(
        "fixed", (x["value"],), x["value"], "{0}", lambda s: sympy.exp(-s * x["value"])
    ),
)
