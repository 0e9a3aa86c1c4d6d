"""The exponential distribution."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import ByHazard, quiet
from reloptim.distributions.family import (
    NOT_NEGATIVE,
    Estimated,
    Expr,
    Family,
    Fitting,
    Rule,
    SymbolicDistribution,
)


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
    def log_density(self, t: Array) -> Array:
        return np.log(self.rate) - self.rate * t

    def limiting_hazard(self) -> Array:
        return self.rate

    @quiet
    def limited_mean(self, t: Array) -> Array:
        return np.where(self.rate > 0, self.cdf(t) / self.rate, t)


def _symbolic(sympy: Any, x: Mapping[str, Expr]) -> SymbolicDistribution:
    mean = x["mean"] if "mean" in x else 1 / x["rate"] if x["rate"] != 0 else sympy.oo
    return SymbolicDistribution("exponential", (mean,), mean, "stats.expon(scale={0})")


FAMILY = Family(
    name="exponential",
    examples=("exponential(rate=0.5)", "exponential(mean=3)"),
    forms={("rate",): Exponential, ("mean",): lambda mean: Exponential(1 / mean)},
    domains={
        "rate": NOT_NEGATIVE,
        "mean": Rule(lambda x: x > 0, "above zero (for no time at all, write fixed(0))"),
    },
    symbolic=_symbolic,
    fitting=Fitting(
        (Estimated("rate", "rate"),),
        lambda _, ages, log_counts: -np.logaddexp.reduce(np.log(ages) + log_counts, keepdims=True),
        prior=1.5,
    ),
)
