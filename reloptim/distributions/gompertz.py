"""The gompertz distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import ByHazard, quiet, special


@dataclass(frozen=True, eq=False)
class Gompertz(ByHazard):
    """Survival exp(−shape·(exp(t/scale) − 1)): the hazard grows e-fold every `scale`."""

    shape: Array
    scale: Array

    @quiet
    def cumulative_hazard(self, t: Array) -> Array:
        return self.shape * np.expm1(t / self.scale)

    @quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        return self.scale * np.log1p(hazard / self.shape)

    @quiet
    def density(self, t: Array) -> Array:
        hazard = self.cumulative_hazard(t)
        return np.where(np.isinf(hazard), 0.0, (self.shape + hazard) / self.scale * np.exp(-hazard))

    @quiet
    def limited_mean(self, t: Array) -> Array:
        hazard = self.cumulative_hazard(t)
        closed = _scaled_exp1(self.shape) - np.exp(-hazard) * _scaled_exp1(self.shape + hazard)
        # The closed form cancels at small ages, where a short Gauss rule is exact to round-off.
        nodes, weights = np.polynomial.legendre.leggauss(8)
        early = sum(w / 2 * self.survival(t * (x + 1) / 2) for x, w in zip(nodes, weights, strict=True))
        return np.where((hazard < 0.5) & (t < 0.5 * self.scale), t * early, self.scale * closed)


def _scaled_exp1(x: Array) -> Array:
    """exp(x)·E1(x), by its asymptotic series where the factors overflow."""
    series = (1 - (1 - (2 - (6 - (24 - 120 / x) / x) / x) / x) / x) / x
    return np.where(x < 600, np.exp(x) * special().exp1(x), series)
