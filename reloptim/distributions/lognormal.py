"""The lognormal distribution."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution, as_array, quiet, special
from reloptim.distributions.family import FINITE, Estimated, Expr, Family, Fitting, SymbolicDistribution

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True, eq=False)
class Lognormal(Distribution):
    mu: Array
    sigma: Array

    @quiet
    def _score(self, t: Array) -> Array:
        return as_array((np.log(t) - self.mu) / self.sigma)

    def cdf(self, t: Array) -> Array:
        return as_array(special().ndtr(self._score(t)))

    def survival(self, t: Array) -> Array:
        return as_array(special().ndtr(-self._score(t)))

    def cumulative_hazard(self, t: Array) -> Array:
        return as_array(-special().log_ndtr(-self._score(t)))

    @quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        return as_array(np.exp(self.mu - self.sigma * special().ndtri_exp(-hazard)))

    @quiet
    def density(self, t: Array) -> Array:
        return np.where(t > 0, np.exp(-0.5 * self._score(t) ** 2 - _LOG_ROOT_TWO_PI) / (self.sigma * t), 0.0)

    @quiet
    def log_density(self, t: Array) -> Array:
        return np.where(
            t > 0, -0.5 * self._score(t) ** 2 - _LOG_ROOT_TWO_PI - np.log(self.sigma * t), -np.inf
        )

    def limiting_hazard(self) -> Array:
        return np.zeros(1)

    @quiet
    def survival_and_density(self, t: Array) -> tuple[Array, Array]:
        x = self._score(t) * np.sqrt(0.5)
        bell = np.exp(-(x * x))
        nearer_tail = 0.5 * bell * special().erfcx(np.abs(x))
        return np.where(x > 0, nearer_tail, 1 - nearer_tail), bell / (np.sqrt(2 * np.pi) * self.sigma) / t

    def quantile(self, p: Array) -> Array:
        return as_array(np.exp(self.mu + self.sigma * special().ndtri(p)))

    def upper_quantile(self, p: Array) -> Array:
        return as_array(np.exp(self.mu - self.sigma * special().ndtri(p)))

    def mean(self) -> Array:
        return as_array(np.exp(self.mu + self.sigma**2 / 2))

    @quiet
    def limited_mean(self, t: Array) -> Array:
        ended = self.mean() * special().ndtr(self._score(t) - self.sigma)
        return as_array(ended + np.where(np.isinf(t), 0.0, t * self.survival(t)))


def _by_moments(mean: Array, cv: Array) -> Lognormal:
    variance = np.log1p(cv**2)
    return Lognormal(np.log(mean) - variance / 2, np.sqrt(variance))


def _symbolic(sympy: Any, x: Mapping[str, Expr]) -> SymbolicDistribution:
    if "cv" in x:
        ratio = 1 + x["cv"] ** 2
        sigma, median, mean = sympy.sqrt(sympy.log(ratio)), x["mean"] / sympy.sqrt(ratio), x["mean"]
    else:
        sigma, median, mean = x["sigma"], sympy.exp(x["mu"]), sympy.exp(x["mu"] + x["sigma"] ** 2 / 2)
    return SymbolicDistribution("lognormal", (sigma, median), mean, "stats.lognorm({0}, scale={1})")


FAMILY = Family(
    name="lognormal",
    examples=("lognormal(mu=1, sigma=0.6)", "lognormal(mean=2, cv=1)"),
    forms={("mu", "sigma"): Lognormal, ("mean", "cv"): _by_moments},
    domains={"mu": FINITE},
    symbolic=_symbolic,
    fitting=Fitting(
        (Estimated("sigma", "shape", (-9, 5), (-6, -4, -2, -1, 0, 1, 2)), Estimated("mu", "log_scale")),
        prior=1.0,
        wear=-1,
    ),
)
