"""Distributions whose arguments are arrays, so one object covers a batch of points.

Methods broadcast their argument against the distribution's own arrays, and each tail is
computed directly, never as one minus the other. Times are zero or more, and may be infinite.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from reloptim.core.arrays import Array

quiet = np.errstate(all="ignore")

TIE = 1e-12  # Fixed times this close, as a fraction of them, are the same instant.
_GRADED_HAZARDS = (*(4.0**power for power in range(-22, 0)), 0.6, 1.3, 2.5, 5, 9, 16, 30, 60, 150, 700)


def special() -> Any:
    """SciPy loads on first use, since a Markov model needs none of it."""
    import scipy.special

    return scipy.special


def as_array(result: Any) -> Array:
    return np.asarray(result, dtype=np.float64)


@cache
def gauss_rule(size: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def graded_kinks(distribution: "Distribution") -> list[Array]:
    """Kinks for a distribution that is no polynomial: closer and closer towards the start of its support."""
    return [distribution.age_at_hazard(np.array(hazard)) for hazard in _GRADED_HAZARDS]


@dataclass(frozen=True, eq=False)
class InputDistribution(ABC):
    """The distribution of an uncertain input, which needs only quantiles and may be negative."""

    def map(self, change: Callable[[Array], Array]) -> Self:
        """The same family with `change` applied to each argument, to select or reshape points."""
        return type(self)(*(change(getattr(self, field.name)) for field in fields(self)))

    def arguments(self) -> list[Array]:
        """The arrays that `map` changes."""
        found: list[Array] = []

        def note(array: Array) -> Array:
            found.append(array)
            return array

        self.map(note)
        return found

    def signature(self) -> object:
        """A key that, with the arguments, tells this distribution from every other with a density."""
        return type(self)

    @abstractmethod
    def quantile(self, p: Array) -> Array:
        """The value with probability `p` below it."""


@dataclass(frozen=True, eq=False)
class Distribution(InputDistribution):
    """The time that an activity takes."""

    # Whether the survival function is a polynomial of degree two at most between its kinks.
    is_piecewise_quadratic: ClassVar[bool] = False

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

    @abstractmethod
    def limiting_hazard(self) -> Array:
        """What the hazard tends to with age: the long-run rate of failures under minimal repair."""

    def mean(self) -> Array:
        return self.limited_mean(np.array(np.inf))

    def kinks(self) -> list[Array]:
        """Unless the distribution is smooth: ages, in order, that cut it into pieces that a polynomial
        follows well. Nothing survives the last."""
        return []

    def atoms(self) -> tuple[Array, Array] | None:
        """If the family `has_atoms`: their ages and probabilities, the same for the whole batch."""
        return None

    @quiet
    def log_density(self, t: Array) -> Array:
        """A family that is fitted computes this directly, since its density underflows in a search."""
        return np.log(self.density(t))

    @quiet
    def hazard(self, t: Array) -> Array:
        return np.exp(self.log_density(t) + self.cumulative_hazard(t))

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
