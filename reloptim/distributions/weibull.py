"""The Weibull distribution, with survival exp(−(t/scale)^shape)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import ByHazard, as_array, quiet, special
from reloptim.distributions.family import SCAN, Estimated, Expr, Family, Fitting, SymbolicDistribution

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

    @quiet
    def log_density(self, t: Array) -> Array:
        log_hazard = self.shape * (np.log(t) - np.log(self.scale))
        return as_array(np.log(self.shape) - np.log(t) + log_hazard - np.exp(log_hazard))

    @quiet
    def hazard(self, t: Array) -> Array:
        return as_array(self.shape / self.scale * (t / self.scale) ** (self.shape - 1))

    def limiting_hazard(self) -> Array:
        return self.hazard(np.full(1, np.inf))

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


def symbolic_mean(sympy: Any, x: Mapping[str, Expr]) -> Expr:
    return x["scale"] * sympy.gamma(1 + 1 / x["shape"], evaluate=False)


def _guess_log_scale(log_shape: Array, ages: Array, log_counts: Array) -> Array:
    shape = np.exp(log_shape)
    return as_array(np.logaddexp.reduce(shape * np.log(ages) + log_counts, axis=1) / shape[:, 0])


FAMILY = Family(
    name="weibull",
    examples=("weibull(shape=2.5, scale=3)", "weibull(shape=0.7, scale=3)", "weibull(scale=2, shape=12)"),
    forms={("shape", "scale"): Weibull},
    symbolic=lambda sympy, x: SymbolicDistribution(
        "weibull", (x["shape"], x["scale"]), symbolic_mean(sympy, x), "stats.weibull_min({0}, scale={1})"
    ),
    fitting=Fitting(
        (Estimated("shape", "shape", (-5, 9), SCAN), Estimated("scale", "scale")), _guess_log_scale, prior=2.0
    ),
)
