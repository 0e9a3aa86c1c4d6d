"""Distributions whose arguments are arrays, so one object covers a batch of points.

Methods broadcast their argument against the distribution's own arrays, and each tail is
computed directly, never as one minus the other. Times are zero or more, and may be infinite.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from reloptim.core.arrays import Array

_quiet = np.errstate(all="ignore")
_UNDERFLOW = 600.0
_SERIES_HAZARD, _SERIES_TERMS = 0.5, 14  # What is left out is below 0.5¹⁵/15!, or 2e-17.
_MAX_STAGES = 40  # Past this the incomplete gamma function is quicker than an Erlang time's sum.
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def _special() -> Any:
    """SciPy loads on first use, since a Markov model needs none of it."""
    import scipy.special

    return scipy.special


def _array(result: Any) -> Array:
    return np.asarray(result, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Distribution(ABC):
    def map(self, change: Callable[[Array], Array]) -> Self:
        """The same family with `change` applied to each argument, to select or reshape points."""
        return type(self)(*(change(getattr(self, field.name)) for field in fields(self)))

    @abstractmethod
    def quantile(self, p: Array) -> Array:
        """The value with probability `p` below it."""


@dataclass(frozen=True, eq=False)
class Duration(Distribution):
    """The time that an activity takes."""

    @abstractmethod
    def cdf(self, t: Array) -> Array: ...

    @abstractmethod
    def survival(self, t: Array) -> Array: ...

    @abstractmethod
    def density(self, t: Array) -> Array: ...

    @abstractmethod
    def upper_quantile(self, p: Array) -> Array:
        """The time with probability `p` above it."""

    @abstractmethod
    def limited_mean(self, t: Array) -> Array:
        """E[min(X, t)], the area under the survival function up to `t`."""

    def mean(self) -> Array:
        return self.limited_mean(np.array(np.inf))

    def survival_and_density(self, t: Array) -> tuple[Array, Array]:
        """Both at once, for finite times above zero. Where nothing survives, the density may be NaN."""
        return self.survival(t), self.density(t)

    @_quiet
    def cumulative_hazard(self, t: Array) -> Array:
        below = self.cdf(t)
        return np.where(below < 0.5, -np.log1p(-below), -np.log(self.survival(t)))

    @_quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        """The inverse of `cumulative_hazard`."""
        return np.where(hazard < 0.5, self.quantile(-np.expm1(-hazard)), self.upper_quantile(np.exp(-hazard)))


@dataclass(frozen=True, eq=False)
class _ByHazard(Duration):
    """Families whose cumulative hazard and its inverse have closed forms."""

    def cdf(self, t: Array) -> Array:
        return -np.expm1(-self.cumulative_hazard(t))

    def survival(self, t: Array) -> Array:
        return np.exp(-self.cumulative_hazard(t))

    @_quiet
    def quantile(self, p: Array) -> Array:
        return self.age_at_hazard(-np.log1p(-p))

    @_quiet
    def upper_quantile(self, p: Array) -> Array:
        return self.age_at_hazard(-np.log(p))


@dataclass(frozen=True, eq=False)
class Exponential(_ByHazard):
    """A rate of zero means never."""

    rate: Array

    @_quiet
    def cumulative_hazard(self, t: Array) -> Array:
        return np.where(self.rate > 0, self.rate * t, 0.0)

    @_quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        return np.where(self.rate > 0, hazard / self.rate, np.inf)

    def density(self, t: Array) -> Array:
        return self.rate * self.survival(t)

    @_quiet
    def limited_mean(self, t: Array) -> Array:
        return np.where(self.rate > 0, self.cdf(t) / self.rate, t)


@dataclass(frozen=True, eq=False)
class Weibull(_ByHazard):
    shape: Array
    scale: Array

    @_quiet
    def cumulative_hazard(self, t: Array) -> Array:
        return _array((t / self.scale) ** self.shape)

    @_quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        return _array(self.scale * hazard ** (1 / self.shape))

    @_quiet
    def density(self, t: Array) -> Array:
        alive = self.survival(t)
        return np.where(
            alive > 0, self.shape / self.scale * (t / self.scale) ** (self.shape - 1) * alive, 0.0
        )

    @_quiet
    def survival_and_density(self, t: Array) -> tuple[Array, Array]:
        hazard = self.cumulative_hazard(t)
        alive = np.exp(-hazard)
        return alive, hazard * alive * self.shape / t

    def mean(self) -> Array:
        return _array(self.scale * _special().gamma(1 + 1 / self.shape))

    @_quiet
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
        area = _array(t * np.exp(-hazard) * series)
        late = hazard > _SERIES_HAZARD
        if late.any():
            own = self.map(lambda array: np.broadcast_to(array, late.shape)[late])
            power, hazard = 1 / own.shape, hazard[late]
            # Past this hazard less than 1e-16 of the mean is left, and infinity is much quicker.
            hazard[hazard > 40 + 3 * power] = np.inf
            area[late] = own.mean() * _special().gammainc(power, hazard)
        return area


@dataclass(frozen=True, eq=False)
class Gompertz(_ByHazard):
    """Survival exp(−shape·(exp(t/scale) − 1)): the hazard grows e-fold every `scale`."""

    shape: Array
    scale: Array

    @_quiet
    def cumulative_hazard(self, t: Array) -> Array:
        return self.shape * np.expm1(t / self.scale)

    @_quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        return self.scale * np.log1p(hazard / self.shape)

    @_quiet
    def density(self, t: Array) -> Array:
        hazard = self.cumulative_hazard(t)
        return np.where(np.isinf(hazard), 0.0, (self.shape + hazard) / self.scale * np.exp(-hazard))

    @_quiet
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
    return np.where(x < 600, np.exp(x) * _special().exp1(x), series)


@dataclass(frozen=True, eq=False)
class Gamma(Duration):
    shape: Array
    scale: Array

    def cdf(self, t: Array) -> Array:
        return _array(_special().gammainc(self.shape, t / self.scale))

    def survival(self, t: Array) -> Array:
        return _array(_special().gammaincc(self.shape, t / self.scale))

    @_quiet
    def cumulative_hazard(self, t: Array) -> Array:
        hazard = super().cumulative_hazard(t)
        if not (hazard > _UNDERFLOW).any():
            return hazard
        # Survival underflows where a minimally repaired unit can live: use Legendre's continued fraction.
        fraction = x = t / self.scale
        for k in range(30, 0, -1):
            fraction = x + 2 * k - 1 - self.shape - k * (k - self.shape) / fraction
        far = x - self.shape * np.log(x) + _special().gammaln(self.shape) + np.log(fraction)
        return np.where((hazard > _UNDERFLOW) & (x < np.inf), far, hazard)

    @_quiet
    def density(self, t: Array) -> Array:
        x = t / self.scale
        log_density = _special().xlogy(self.shape - 1, x) - x - _special().gammaln(self.shape)
        return np.where(np.isinf(x), 0.0, np.exp(log_density) / self.scale)

    @_quiet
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
        return _array(self.scale * _special().gammaincinv(self.shape, p))

    def upper_quantile(self, p: Array) -> Array:
        return _array(self.scale * _special().gammainccinv(self.shape, p))

    def mean(self) -> Array:
        return self.shape * self.scale

    @_quiet
    def limited_mean(self, t: Array) -> Array:
        ended = self.mean() * _special().gammainc(self.shape + 1, t / self.scale)
        return _array(ended + np.where(np.isinf(t), 0.0, t * self.survival(t)))


@dataclass(frozen=True, eq=False)
class Lognormal(Duration):
    mu: Array
    sigma: Array

    @_quiet
    def _score(self, t: Array) -> Array:
        return _array((np.log(t) - self.mu) / self.sigma)

    def cdf(self, t: Array) -> Array:
        return _array(_special().ndtr(self._score(t)))

    def survival(self, t: Array) -> Array:
        return _array(_special().ndtr(-self._score(t)))

    def cumulative_hazard(self, t: Array) -> Array:
        return _array(-_special().log_ndtr(-self._score(t)))

    @_quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        return _array(np.exp(self.mu - self.sigma * _special().ndtri_exp(-hazard)))

    @_quiet
    def density(self, t: Array) -> Array:
        return np.where(t > 0, np.exp(-0.5 * self._score(t) ** 2 - _LOG_ROOT_TWO_PI) / (self.sigma * t), 0.0)

    @_quiet
    def survival_and_density(self, t: Array) -> tuple[Array, Array]:
        x = self._score(t) * np.sqrt(0.5)
        bell = np.exp(-(x * x))
        nearer_tail = 0.5 * bell * _special().erfcx(np.abs(x))
        return np.where(x > 0, nearer_tail, 1 - nearer_tail), bell / (np.sqrt(2 * np.pi) * self.sigma) / t

    def quantile(self, p: Array) -> Array:
        return _array(np.exp(self.mu + self.sigma * _special().ndtri(p)))

    def upper_quantile(self, p: Array) -> Array:
        return _array(np.exp(self.mu - self.sigma * _special().ndtri(p)))

    def mean(self) -> Array:
        return _array(np.exp(self.mu + self.sigma**2 / 2))

    @_quiet
    def limited_mean(self, t: Array) -> Array:
        ended = self.mean() * _special().ndtr(self._score(t) - self.sigma)
        return _array(ended + np.where(np.isinf(t), 0.0, t * self.survival(t)))


@dataclass(frozen=True, eq=False)
class Uniform(Duration):
    low: Array
    high: Array

    def cdf(self, t: Array) -> Array:
        return np.clip((t - self.low) / (self.high - self.low), 0.0, 1.0)

    def survival(self, t: Array) -> Array:
        return np.clip((self.high - t) / (self.high - self.low), 0.0, 1.0)

    def density(self, t: Array) -> Array:
        return np.where((t >= self.low) & (t <= self.high), 1 / (self.high - self.low), 0.0)

    def quantile(self, p: Array) -> Array:
        return self.low + p * (self.high - self.low)

    def upper_quantile(self, p: Array) -> Array:
        return self.high - p * (self.high - self.low)

    def limited_mean(self, t: Array) -> Array:
        return _array(np.minimum(t, self.high) - self.cdf(t) ** 2 * (self.high - self.low) / 2)


@dataclass(frozen=True, eq=False)
class Triangular(Duration):
    low: Array
    mode: Array
    high: Array

    def _masses(self) -> tuple[Array, Array]:
        width = self.high - self.low
        return (self.mode - self.low) / width, (self.high - self.mode) / width

    def cdf(self, t: Array) -> Array:
        (risen, _), (fallen, to_fall) = _shares(self.low, t, self.mode), _shares(self.mode, t, self.high)
        left, right = self._masses()
        return left * risen**2 + right * fallen * (1 + to_fall)

    def survival(self, t: Array) -> Array:
        (risen, to_rise), (_, to_fall) = _shares(self.low, t, self.mode), _shares(self.mode, t, self.high)
        left, right = self._masses()
        return left * to_rise * (1 + risen) + right * to_fall**2

    def density(self, t: Array) -> Array:
        (risen, _), (_, to_fall) = _shares(self.low, t, self.mode), _shares(self.mode, t, self.high)
        return _array(2 * np.minimum(risen, to_fall) / (self.high - self.low))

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

    def limited_mean(self, t: Array) -> Array:
        (risen, _), (fallen, to_fall) = _shares(self.low, t, self.mode), _shares(self.mode, t, self.high)
        left, right = self._masses()
        rising = np.minimum(t, self.mode) - left * (self.mode - self.low) * risen**3 / 3
        return _array(rising + right * (self.high - self.mode) * fallen * (1 + to_fall + to_fall**2) / 3)


@_quiet
def _shares(start: Array, t: Array, end: Array) -> tuple[Array, Array]:
    """The shares of a span that lie before and after `t`, each to full relative accuracy."""
    width = end - start
    before = np.where(width > 0, np.clip((t - start) / width, 0.0, 1.0), t >= start)
    return before, np.where(width > 0, np.clip((end - t) / width, 0.0, 1.0), t < end)


@dataclass(frozen=True, eq=False)
class Fixed(Duration):
    """A timer: all its probability is at `value`, so it has no density. Infinity means never."""

    value: Array

    def cdf(self, t: Array) -> Array:
        return _array((t >= self.value) & np.isfinite(self.value))

    def survival(self, t: Array) -> Array:
        return 1 - self.cdf(t)

    def density(self, t: Array) -> Array:
        return np.zeros(np.broadcast_shapes(np.shape(t), self.value.shape))

    def quantile(self, p: Array) -> Array:
        return self.value + np.zeros_like(p)

    def upper_quantile(self, p: Array) -> Array:
        return self.quantile(p)

    def limited_mean(self, t: Array) -> Array:
        return _array(np.minimum(t, self.value))


def kinks(clock: Duration) -> list[Array]:
    """The ages at which the distribution is not smooth, in order. The last is the end of its support."""
    if isinstance(clock, Fixed):
        return [clock.value]
    if isinstance(clock, Uniform):
        return [clock.low, clock.high]
    if isinstance(clock, Triangular):
        return [clock.low, clock.mode, clock.high]
    return []


@dataclass(frozen=True, eq=False)
class Normal(Distribution):
    mean: Array
    sd: Array

    def quantile(self, p: Array) -> Array:
        return _array(self.mean + self.sd * _special().ndtri(p))


@dataclass(frozen=True, eq=False)
class LogUniform(Distribution):
    low: Array
    high: Array

    def quantile(self, p: Array) -> Array:
        return _array(self.low * (self.high / self.low) ** p)
