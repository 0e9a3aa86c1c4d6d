"""The three-parameter Weibull distribution: nothing fails before the age `location`."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import ByHazard, as_array, graded_kinks
from reloptim.distributions.family import NOT_NEGATIVE, Estimated, Family, Fitting, SymbolicDistribution
from reloptim.distributions.weibull import Weibull, symbolic_mean


@dataclass(frozen=True, eq=False)
class ShiftedWeibull(ByHazard):
    shape: Array
    scale: Array
    location: Array

    @property
    def _rest(self) -> Weibull:
        return Weibull(self.shape, self.scale)

    def _since(self, t: Array) -> Array:
        return as_array(np.maximum(t - self.location, 0))

    def kinks(self) -> list[Array]:
        return [self.location, *graded_kinks(self)]

    def cumulative_hazard(self, t: Array) -> Array:
        return self._rest.cumulative_hazard(self._since(t))

    def age_at_hazard(self, hazard: Array) -> Array:
        return self.location + self._rest.age_at_hazard(hazard)

    def density(self, t: Array) -> Array:
        return np.where(t > self.location, self._rest.density(self._since(t)), 0.0)

    def log_density(self, t: Array) -> Array:
        return np.where(t > self.location, self._rest.log_density(self._since(t)), -np.inf)

    def limiting_hazard(self) -> Array:
        return self._rest.limiting_hazard()

    def limited_mean(self, t: Array) -> Array:
        return as_array(np.minimum(t, self.location) + self._rest.limited_mean(self._since(t)))


FAMILY = Family(
    name="weibull3",
    written_as="weibull",
    examples=("weibull(shape=1.4, scale=3, location=2)", "weibull(shape=3, scale=2, location=0)"),
    forms={("shape", "scale", "location"): ShiftedWeibull},
    domains={"location": NOT_NEGATIVE},
    symbolic=lambda sympy, x: SymbolicDistribution(
        "weibull3",
        (x["shape"], x["scale"], x["location"]),
        x["location"] + symbolic_mean(sympy, x),
        "stats.weibull_min({0}, {2}, {1})",
    ),
    # Below shape 1 the likelihood rises without bound as the location nears the first failure.
    fitting=Fitting(
        (
            Estimated(
                "location", "threshold", (0, 1 - 1e-9), (0, 0.3, 0.6, 0.8, 0.9, 0.97, 0.995), closed=True
            ),
            Estimated("shape", "shape", (0, 5), (0.5,), closed=True),
            Estimated("scale", "scale"),
        )
    ),
)
