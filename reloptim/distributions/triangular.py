"""The triangular distribution."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution, as_array, quiet
from reloptim.distributions.family import FINITE, NOT_NEGATIVE, Family, Rule, SymbolicDistribution


@dataclass(frozen=True, eq=False)
class Triangular(Distribution):
    low: Array
    mode: Array
    high: Array
    is_piecewise_quadratic = True

    def _masses(self) -> tuple[Array, Array]:
        width = self.high - self.low
        return (self.mode - self.low) / width, (self.high - self.mode) / width

    def kinks(self) -> list[Array]:
        return [self.low, self.mode, self.high]

    def cdf(self, t: Array) -> Array:
        (risen, _), (fallen, to_fall) = (
            _fractions(self.low, t, self.mode),
            _fractions(self.mode, t, self.high),
        )
        left, right = self._masses()
        return left * risen**2 + right * fallen * (1 + to_fall)

    def survival(self, t: Array) -> Array:
        (risen, to_rise), (_, to_fall) = (
            _fractions(self.low, t, self.mode),
            _fractions(self.mode, t, self.high),
        )
        left, right = self._masses()
        return left * to_rise * (1 + risen) + right * to_fall**2

    def density(self, t: Array) -> Array:
        (risen, _), (_, to_fall) = _fractions(self.low, t, self.mode), _fractions(self.mode, t, self.high)
        return as_array(2 * np.minimum(risen, to_fall) / (self.high - self.low))

    def _inverse(self, below: Array, above: Array) -> Array:
        (left, right), width = self._masses(), self.high - self.low
        rising = self.low + width * np.sqrt(below * left)
        # This is 1 − √(above·right), without its cancellation just past a mode near `low`.
        falling = self.low + width * (left + below * right) / (1 + np.sqrt(above * right))
        return np.where(below < left, rising, np.minimum(falling, self.high))

    def quantile(self, p: Array) -> Array:
        return self._inverse(p, 1 - p)

    def upper_quantile(self, p: Array) -> Array:
        return self._inverse(1 - p, p)

    def age_at_hazard(self, hazard: Array) -> Array:
        return self._inverse(-np.expm1(-hazard), np.exp(-hazard))

    def limiting_hazard(self) -> Array:
        return np.full(1, np.inf)

    def limited_mean(self, t: Array) -> Array:
        (risen, _), (fallen, to_fall) = (
            _fractions(self.low, t, self.mode),
            _fractions(self.mode, t, self.high),
        )
        left, right = self._masses()
        rising = np.minimum(t, self.mode) - left * (self.mode - self.low) * risen**3 / 3
        return as_array(rising + right * (self.high - self.mode) * fallen * (1 + to_fall + to_fall**2) / 3)


@quiet
def _fractions(start: Array, t: Array, end: Array) -> tuple[Array, Array]:
    """The fractions of a span that lie before and after `t`, each to full relative accuracy."""
    width = end - start
    before = np.where(width > 0, np.clip((t - start) / width, 0.0, 1.0), t >= start)
    return before, np.where(width > 0, np.clip((end - t) / width, 0.0, 1.0), t < end)


_CORNERS = ("low", "mode", "high")

FAMILY = Family(
    name="triangular",
    examples=("triangular(low=1, mode=2, high=5)", "triangular(low=0, mode=0, high=5)"),
    forms={_CORNERS: Triangular},
    domains=dict.fromkeys(_CORNERS, NOT_NEGATIVE),
    input_domains=dict.fromkeys(_CORNERS, FINITE),
    requirement=Rule(
        lambda low, mode, high: (low < high) & (low <= mode) & (mode <= high),
        "low below high, and mode between them",
    ),
    symbolic=lambda sympy, x: SymbolicDistribution(
        "triangular",
        tuple(x.values()),
        sympy.Add(*x.values()) / 3,
        "stats.triang(({1} - {0})/({2} - {0}), {0}, {2} - {0})",
    ),
)
