"""Distributions whose arguments are arrays, so one object covers a batch of points.

Methods broadcast their argument against the distribution's own arrays, and each tail is
computed directly, never as one minus the other. Times are zero or more, and may be infinite.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from reloptim.core.arrays import Array

quiet = np.errstate(all="ignore")


def special() -> Any:
    """SciPy loads on first use, since a Markov model needs none of it."""
    import scipy.special

    return scipy.special


def as_array(result: Any) -> Array:
    return np.asarray(result, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class InputDistribution(ABC):
    """The distribution of an uncertain input, which needs only quantiles and may be negative."""

    def map(self, change: Callable[[Array], Array]) -> Self:
        """The same family with `change` applied to each argument, to select or reshape points."""
        return type(self)(*(change(getattr(self, field.name)) for field in fields(self)))

    @abstractmethod
    def quantile(self, p: Array) -> Array:
        """The value with probability `p` below it."""


@dataclass(frozen=True, eq=False)
class Distribution(InputDistribution):
    """The time that an activity takes."""

    @abstractmethod
    def cdf(self, t: Array) -> Array: ...

    @abstractmethod
    def survival(self, t: Array) -> Array: ...

    @abstractmethod
    def density(self, t: Array) -> Array: ...

    @abstractmethod
    def upper_quantile(self, p: Array) -> Array:
        """The time with probability `p` above it."""

    @abstractmethod
    def limited_mean(self, t: Array) -> Array:
        """E[min(X, t)], the area under the survival function up to `t`."""

    def mean(self) -> Array:
        return self.limited_mean(np.array(np.inf))

    def kinks(self) -> list[Array]:
        """The ages at which the distribution is not smooth, in order. The last is the end of its support."""
        return []

    def survival_and_density(self, t: Array) -> tuple[Array, Array]:
        """Both at once, for finite times above zero. Where nothing survives, the density may be NaN."""
        return self.survival(t), self.density(t)

    @quiet
    def cumulative_hazard(self, t: Array) -> Array:
        below = self.cdf(t)
        return np.where(below < 0.5, -np.log1p(-below), -np.log(self.survival(t)))

    @quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        """The inverse of `cumulative_hazard`."""
        return np.where(hazard < 0.5, self.quantile(-np.expm1(-hazard)), self.upper_quantile(np.exp(-hazard)))


@dataclass(frozen=True, eq=False)
class ByHazard(Distribution):
    """Families whose cumulative hazard and its inverse have closed forms."""

    def cdf(self, t: Array) -> Array:
        return -np.expm1(-self.cumulative_hazard(t))

    def survival(self, t: Array) -> Array:
        return np.exp(-self.cumulative_hazard(t))

    @quiet
    def quantile(self, p: Array) -> Array:
        return self.age_at_hazard(-np.log1p(-p))

    @quiet
    def upper_quantile(self, p: Array) -> Array:
        return self.age_at_hazard(-np.log(p))
