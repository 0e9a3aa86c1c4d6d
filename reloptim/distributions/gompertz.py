"""The Gompertz distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import ByHazard, as_array, gauss_rule, quiet, special
from reloptim.distributions.family import SCAN, Estimated, Family, Fitting, SymbolicDistribution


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
    def log_density(self, t: Array) -> Array:
        return np.log(self.shape / self.scale) + t / self.scale - self.cumulative_hazard(t)

    def limiting_hazard(self) -> Array:
        return np.full(1, np.inf)

    @quiet
    def limited_mean(self, t: Array) -> Array:
        hazard = self.cumulative_hazard(t)
        closed = _scaled_exp1(self.shape) - np.exp(-hazard) * _scaled_exp1(self.shape + hazard)
        # The closed form cancels at small ages, where a short Gauss rule is exact to round-off.
        early = sum(w * self.survival(t * x) for x, w in zip(*gauss_rule(8), strict=True))
        return np.where((hazard < 0.5) & (t < 0.5 * self.scale), t * early, self.scale * closed)


def _scaled_exp1(x: Array) -> Array:
    """exp(x)·E1(x), by its asymptotic series where the factors overflow."""
    series = (1 - (1 - (2 - (6 - (24 - 120 / x) / x) / x) / x) / x) / x
    return np.where(x < 600, np.exp(x) * special().exp1(x), series)


def _guess_log_shape(log_scale: Array, ages: Array, log_counts: Array) -> Array:
    x = ages * np.exp(-log_scale)
    return as_array(-np.logaddexp.reduce(x + np.log(-np.expm1(-x)) + log_counts, axis=1))


FAMILY = Family(
    name="gompertz",
    examples=("gompertz(shape=0.02, scale=3)", "gompertz(shape=900, rate=0.25)"),
    forms={("shape", "scale"): Gompertz, ("shape", "rate"): lambda shape, rate: Gompertz(shape, 1 / rate)},
    symbolic=lambda _, x: SymbolicDistribution(
        "gompertz",
        (x["shape"], x["scale"] if "scale" in x else 1 / x["rate"]),
        None,
        "stats.gompertz({0}, scale={1})",
    ),
    # As the scale grows, the family tends to the exponential.
    fitting=Fitting(
        (Estimated("scale", "scale", (-9, 14), SCAN), Estimated("shape", "shape")),
        _guess_log_shape,
        prior=0.5,
        wear=-1,
        unbounded="its hazard can only rise, and these data show no rise",
    ),
)
