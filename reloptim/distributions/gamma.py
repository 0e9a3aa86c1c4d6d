"""The gamma distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution, as_array, quiet, special
from reloptim.distributions.family import SCAN, Estimated, Expr, Family, Fitting, SymbolicDistribution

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
        shape, x = np.broadcast_arrays(self.shape, t / self.scale)
        hazard = as_array(-np.log1p(-special().gammainc(shape, x)))
        late = hazard > 2
        hazard[late] = -np.log(special().gammaincc(shape[late], x[late]))
        if not (hazard > _UNDERFLOW).any():
            return hazard
        # Survival underflows where a minimally repaired unit can live: use Legendre's continued fraction.
        fraction = x = t / self.scale
        for k in range(30, 0, -1):
            fraction = x + 2 * k - 1 - self.shape - k * (k - self.shape) / fraction
        far = x - self.shape * np.log(x) + special().gammaln(self.shape) + np.log(fraction)
        return np.where((hazard > _UNDERFLOW) & (x < np.inf), far, hazard)

    @quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        shape, hazard = np.broadcast_arrays(self.shape, hazard)
        x, early = np.empty(shape.shape), hazard < 0.01
        x[early] = special().gammaincinv(shape[early], -np.expm1(-hazard[early]))
        x[~early] = special().gammainccinv(shape[~early], np.exp(-np.minimum(hazard[~early], 700)))
        if (hazard > 700).any():
            # Past underflow, the tail is x^(shape − 1)·exp(−x) / (1 − (shape − 1)/x), up to a constant.
            far, excess = x, np.maximum(hazard - 700, 0)
            for _ in range(30):
                bend = np.log((1 - (shape - 1) / x) / (1 - (shape - 1) / far))
                far = x + excess + (shape - 1) * np.log(far / x) + bend
            x = np.where(np.isinf(hazard), np.inf, np.where(excess > 0, far, x))
        return self.scale * x

    @quiet
    def log_density(self, t: Array) -> Array:
        x = t / self.scale
        return as_array(
            special().xlogy(self.shape - 1, x) - x - special().gammaln(self.shape) - np.log(self.scale)
        )

    @quiet
    def density(self, t: Array) -> Array:
        return np.where(np.isinf(t / self.scale), 0.0, np.exp(self.log_density(t)))

    def limiting_hazard(self) -> Array:
        return 1 / self.scale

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


def symbolic_gamma(shape: Expr, scale: Expr) -> SymbolicDistribution:
    return SymbolicDistribution(
        "gamma",
        (shape, scale),
        shape * scale,
        "stats.gamma({0}, scale={1})",
        lambda s: (1 + s * scale) ** -shape,
    )


FAMILY = Family(
    name="gamma",
    examples=("gamma(shape=2.5, scale=2)", "gamma(mean=8, cv=0.5)"),
    forms={("shape", "scale"): Gamma, ("mean", "cv"): lambda mean, cv: Gamma(cv**-2, mean * cv**2)},
    symbolic=lambda _, x: (
        symbolic_gamma(x["cv"] ** -2, x["mean"] / x["cv"] ** -2)
        if "cv" in x
        else symbolic_gamma(x["shape"], x["scale"])
    ),
    fitting=Fitting(
        (Estimated("shape", "shape", (-5, 13), SCAN), Estimated("scale", "scale")),
        lambda log_shape, ages, log_counts: -log_shape[:, 0],
        prior=1.0,
    ),
)
