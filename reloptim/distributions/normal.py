"""The normal distribution. As a time it is cut at zero, and the rest is scaled up to a probability of one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import ByHazard, InputDistribution, as_array, gauss_rule, quiet, special
from reloptim.distributions.family import (
    FINITE,
    NOT_NEGATIVE,
    Estimated,
    Family,
    Fitting,
    SymbolicDistribution,
)

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True, eq=False)
class Normal(InputDistribution):
    mean: Array
    sd: Array

    def quantile(self, p: Array) -> Array:
        return as_array(self.mean + self.sd * special().ndtri(p))


@dataclass(frozen=True, eq=False)
class TruncatedNormal(ByHazard):
    """`centre` and `sd` are those before the cut."""

    centre: Array
    sd: Array

    def _log_above(self, t: Array | float) -> Array:
        return as_array(special().log_ndtr((self.centre - t) / self.sd))

    def _is_early(self, t: Array) -> Array:
        """Where closed forms cancel, and the density is so nearly constant that a Gauss rule is exact."""
        return np.asarray(t * (self.centre / self.sd + 1) < 0.1 * self.sd)

    @quiet
    def log_density(self, t: Array) -> Array:
        bell = -0.5 * ((t - self.centre) / self.sd) ** 2 - _LOG_ROOT_TWO_PI
        return as_array(bell - np.log(self.sd) - self._log_above(0))

    def density(self, t: Array) -> Array:
        return np.exp(self.log_density(t))

    @quiet
    def cumulative_hazard(self, t: Array) -> Array:
        hazard, early = self._log_above(0) - self._log_above(t), self._is_early(t)
        return np.where(early, -np.log1p(-_area(self.density, t)), hazard) if early.any() else hazard

    @quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        age = self.centre - self.sd * special().ndtri_exp(self._log_above(0) - hazard)
        early = np.where(hazard > 0, hazard / self.density(np.zeros(1)), 0.0)
        is_early = self._is_early(early)
        for _ in range(4 if is_early.any() else 0):
            step = (self.cumulative_hazard(early) - hazard) / self.hazard(early)
            early = np.where(hazard > 0, early - step, 0.0)
        return np.where(is_early, early, np.maximum(age, 0))

    def limiting_hazard(self) -> Array:
        return np.full(1, np.inf)

    @quiet
    def limited_mean(self, t: Array) -> Array:
        def beyond(t: Array) -> Array:
            return np.where(
                np.isinf(t), 0, self.sd**2 * self.density(t) + (self.centre - t) * self.survival(t)
            )

        area, early = beyond(np.zeros(1)) - beyond(t), t < 0.1 * self.sd
        return np.where(early, _area(self.survival, t), area) if early.any() else area


def _area(curve: Callable[[Array], Array], t: Array) -> Array:
    return as_array(t * sum(weight * curve(t * node) for node, weight in zip(*gauss_rule(5), strict=True)))


FAMILY = Family(
    name="normal",
    examples=("normal(mean=10, sd=2)", "normal(mean=1, sd=2)"),
    forms={("mean", "sd"): TruncatedNormal},
    domains={"mean": NOT_NEGATIVE},
    input_forms={("mean", "sd"): Normal},
    input_domains={"mean": FINITE},
    symbolic=lambda _, x: SymbolicDistribution(
        "normal", (x["mean"], x["sd"]), None, "stats.truncnorm(-{0}/{1}, np.inf, {0}, {1})"
    ),
    fitting=Fitting(
        (Estimated("sd", "scale", (-12, 9), (-6, -4, -2, -1, 0, 1, 3)), Estimated("mean", "scale", (-9, 12)))
    ),
)
