"""The lognormal distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution, as_array, quiet, special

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
