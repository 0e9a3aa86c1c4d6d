"""The gamma distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution, as_array, quiet, special

_UNDERFLOW = 600.0


_MAX_STAGES = 40  # Past this the incomplete gamma function is quicker than an Erlang time's sum.


@dataclass(frozen=True, eq=False)
class Gamma(Distribution):
    shape: Array
    scale: Array

    def cdf(self, t: Array) -> Array:
        return as_array(special().gammainc(self.shape, t / self.scale))

    def survival(self, t: Array) -> Array:
        return as_array(special().gammaincc(self.shape, t / self.scale))

    @quiet
    def cumulative_hazard(self, t: Array) -> Array:
        hazard = super().cumulative_hazard(t)
        if not (hazard > _UNDERFLOW).any():
            return hazard
        # Survival underflows where a minimally repaired unit can live: use Legendre's continued fraction.
        fraction = x = t / self.scale
        for k in range(30, 0, -1):
            fraction = x + 2 * k - 1 - self.shape - k * (k - self.shape) / fraction
        far = x - self.shape * np.log(x) + special().gammaln(self.shape) + np.log(fraction)
        return np.where((hazard > _UNDERFLOW) & (x < np.inf), far, hazard)

    @quiet
    def density(self, t: Array) -> Array:
        x = t / self.scale
        log_density = special().xlogy(self.shape - 1, x) - x - special().gammaln(self.shape)
        return np.where(np.isinf(x), 0.0, np.exp(log_density) / self.scale)

    @quiet
    def survival_and_density(self, t: Array) -> tuple[Array, Array]:
        stages = float(self.shape.flat[0])
        if self.shape.size > 1 or not stages.is_integer() or stages > _MAX_STAGES:
            return super().survival_and_density(t)
        # An Erlang time: a sum of Poisson terms, whose exp(−x) comes in halves lest it underflow first.
        x = t / self.scale
        alive = term = half = np.exp(-0.5 * x)
        for stage in range(1, int(stages)):
            term = term * x * (1 / stage)
            alive = alive + term
        return np.where(half > 0, alive * half, 0.0), term * half / self.scale

    def quantile(self, p: Array) -> Array:
        return as_array(self.scale * special().gammaincinv(self.shape, p))

    def upper_quantile(self, p: Array) -> Array:
        return as_array(self.scale * special().gammainccinv(self.shape, p))

    def mean(self) -> Array:
        return self.shape * self.scale

    @quiet
    def limited_mean(self, t: Array) -> Array:
        ended = self.mean() * special().gammainc(self.shape + 1, t / self.scale)
        return as_array(ended + np.where(np.isinf(t), 0.0, t * self.survival(t)))
