"""The folded density Σ f(x + kT) over k from 0: that of the time x since the last multiple of T.

The first terms may be singular and are summed at every x. The far ones vary gently across a short
interval, so a polynomial stands for their sum.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from reloptim.core.arrays import Array, Index
from reloptim.distributions.base import Distribution
from reloptim.solvers.activity_functions.quadrature import ages_at, corners, pick, summation_rule

# A window of this scale, in intervals, leaks exp(−π²·scale²) and is over within half of these terms.
_WINDOW_SCALE, _WINDOW_TERMS = 1.7, 18
_WINDOW_REACH = 0.27


class FarTerms(NamedTuple):
    """The terms from `first` on, as a polynomial through `nodes`, for intervals up to `reach` widths."""

    first: int
    reach: float
    nodes: Array


POINTWISE = FarTerms(3, 0.5, chebyshev.chebpts1(10))
# At Gauss's nodes the polynomial's error is orthogonal to any gentle function of x, so it cancels in a mean.
ON_AVERAGE = FarTerms(1, 1.2, legendre.leggauss(8)[0])


def width(clock: Distribution) -> Array:
    """About the standard deviation of the distribution's bulk."""
    return np.asarray(np.diff(ages_at(clock, np.array([0.17, 1.83])))[:, 0] / 2)


def folded_density(clock: Distribution, interval: Array, rule: FarTerms) -> Callable[[Index, Array], Array]:
    """A function of points, and of their x as (point, node)."""
    ratio = np.where(corners(clock) is None, interval / width(clock), np.inf)
    if (ratio < _WINDOW_REACH).all():
        series, near = _windowed(clock, interval, rule), np.ones((len(interval), rule.first))
        steps = near * np.arange(rule.first)
    else:
        steps, weights, _ = summation_rule(clock, interval, np.zeros(len(interval)), few=100)
        is_far = (ratio < rule.reach)[:, None] & (steps >= rule.first)
        since = interval[:, None] * (1 + rule.nodes) / 2
        series = _through(rule.nodes, _sum(clock, since, steps * interval[:, None], weights * is_far).T)
        near = weights * ~is_far
    used = near.any(axis=0)
    starts, near = steps[:, used] * interval[:, None], near[:, used]

    def density(rows: Index, since: Array) -> Array:
        total = _sum(pick(clock, rows), since, starts[rows], near[rows])
        if series.any():
            total += chebyshev.chebval(2 * since.T / interval[rows] - 1, series[:, rows], tensor=False).T
        return total

    return density


def _windowed(clock: Distribution, interval: Array, rule: FarTerms) -> Array:
    """The far terms where the interval is far shorter than the distribution, however many they are.

    A smooth window fades them out. What it removes is too smooth to depend on x, so it adds a constant,
    which the known probability of the far terms fixes.
    """
    steps = np.arange(_WINDOW_TERMS)[:, None] + (1 + rule.nodes) / 2
    window = np.vectorize(math.erfc)((steps - _WINDOW_TERMS / 2) / _WINDOW_SCALE) / 2
    values = np.zeros((len(rule.nodes), len(interval)))
    for step, weight in zip(steps, window, strict=True):
        values += weight[:, None] * _density(clock, (rule.first + step[:, None]) * interval)
    series = _through(rule.nodes, values)
    even = np.arange(2, len(series), 2)
    series[0] = clock.survival(rule.first * interval) / interval - (1 / (1 - even**2)) @ series[even]
    return series


def _through(nodes: Array, values: Array) -> Array:
    """The Chebyshev series through `values`, which have a row a node."""
    return np.asarray(np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1)) @ values)


def _sum(clock: Distribution, since: Array, starts: Array, weights: Array) -> Array:
    """Σ weight·f(start + x). Each argument has a row a point."""
    # With the points along the last axis, NumPy's inner loops are long.
    since, total = np.ascontiguousarray(since.T), np.zeros(since.shape[::-1])
    for term in np.flatnonzero(weights.any(axis=0)):
        used = np.flatnonzero(weights[:, term])
        span = slice(used[0], used[-1] + 1)
        values = _density(pick(clock, span), since[:, span] + starts[span, term])
        total[:, span] += weights[span, term] * values
    return total.T


def _density(clock: Distribution, ages: Array) -> Array:
    """The density by its quicker formula, which may give NaN where nothing survives."""
    return np.fmax(clock.survival_and_density(ages)[1], 0)
