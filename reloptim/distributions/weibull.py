"""The weibull distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import ByHazard, as_array, quiet, special

_SERIES_HAZARD, _SERIES_TERMS = 0.5, 14  # What is left out is below 0.5¹⁵/15!, or 2e-17.


@dataclass(frozen=True, eq=False)
class Weibull(ByHazard):
    shape: Array
    scale: Array

    @quiet
    def cumulative_hazard(self, t: Array) -> Array:
        return as_array((t / self.scale) ** self.shape)

    @quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        return as_array(self.scale * hazard ** (1 / self.shape))

    @quiet
    def density(self, t: Array) -> Array:
        alive = self.survival(t)
        return np.where(
            alive > 0, self.shape / self.scale * (t / self.scale) ** (self.shape - 1) * alive, 0.0
        )

    @quiet
    def survival_and_density(self, t: Array) -> tuple[Array, Array]:
        hazard = self.cumulative_hazard(t)
        alive = np.exp(-hazard)
        return alive, hazard * alive * self.shape / t

    def mean(self) -> Array:
        return as_array(self.scale * special().gamma(1 + 1 / self.shape))

    @quiet
    def limited_mean(self, t: Array) -> Array:
        hazard = self.cumulative_hazard(t)
        power = 1 / self.shape
        # At the ages that maintenance uses, a short series is several times as quick as SciPy's
        # incomplete gamma function, and it still holds when the hazard underflows.
        series = np.ones_like(hazard)
        for order in range(_SERIES_TERMS, 0, -1):
            series *= hazard
            series /= power + order
            series += 1
        area = as_array(t * np.exp(-hazard) * series)
        late = hazard > _SERIES_HAZARD
        if late.any():
            own = self.map(lambda array: np.broadcast_to(array, late.shape)[late])
            power, hazard = 1 / own.shape, hazard[late]
            # Past this hazard less than 1e-16 of the mean is left, and infinity is much quicker.
            hazard[hazard > 40 + 3 * power] = np.inf
            area[late] = own.mean() * special().gammainc(power, hazard)
        return area
