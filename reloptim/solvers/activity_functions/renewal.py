"""The renewal function M(t): the mean number of completions by t of an activity that restarts at once.

With f the Laplace transform of one duration, M − F has the transform f² / (s·(1 − f)). It is inverted
as a Fourier series along s = (A/2 + iπk) / t, which is off by exp(−A)·M(3t). The series is ended by a
smooth filter, placed beyond every frequency at which M still ripples at t.

Everything is in units of t, so that for most distributions 1 − f is the survival function at fixed nodes
times a fixed matrix. Narrow distributions, and those with corners, need too many terms for that and are
transformed a point at a time.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.distributions.base import TIE, Distribution
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.solvers.activity_functions.lattice import lattice_renewals
from reloptim.solvers.activity_functions.quadrature import ages_at, as_batch, blocks, corners, pick

Complex = NDArray[np.complexfloating[Any, Any]]

_DAMPING = 26.0  # A
_HORIZON = 3.0  # Beyond this age exp(−s·x) is below round-off.
_TERMS = 48
_STEP = 0.14  # between nodes, in the logarithm of age
_FINENESS = np.array([1, 1.5, 2, 3, 4, 6, 8, 12])
_STRIDE = 16
_CORNER_TERMS = 40_000
_MAX_TERMS = 1_000_000
_STRAIGHT = 1e11  # After this many mean durations, M is t over the mean.


def renewals(clock: Distribution, age: Array) -> Array:
    if isinstance(clock, Exponential):
        return clock.cumulative_hazard(age)
    if isinstance(clock, Fixed):
        return np.where(np.isinf(clock.value), 0.0, np.floor(age / clock.value * (1 + TIE)))
    clock, (age,) = as_batch(clock, age)
    if atoms := clock.atoms():
        return lattice_renewals(*atoms, age)
    first, cycles = clock.cdf(age), age / clock.mean()
    # Of two durations that end by t, one ends by t/2. This bound keeps a tiny M accurate.
    most_later = 2 * clock.cdf(age / 2) * first / clock.survival(age)
    later = np.zeros(len(age))
    rows = np.flatnonzero((most_later > 1e-14 * first) & (cycles < _STRAIGHT))
    later[rows] = np.clip(_later_renewals(pick(clock, rows), age[rows], cycles[rows]), 0, most_later[rows])
    return np.where(cycles < _STRAIGHT, first + later, cycles)


def _later_renewals(clock: Distribution, age: Array, cycles: Array) -> Array:
    if clock.kinks() and not clock.is_piecewise_quadratic:
        # No transform is at hand, and a renewal is an imperfect repair that restores all.
        from reloptim.solvers.activity_functions.kijima import volterra_failures

        return volterra_failures(clock, age, np.ones(len(age))) - clock.cdf(age) if len(age) else age
    low, median, high, last = np.log(ages_at(clock, np.array([0.17, 0.7, 1.83, 23.0]))).T
    spread, step = (high - low) / 2, (last - median) / 10
    # The ripple has died away after some 1/spread² cycles.
    terms = np.where(cycles * spread**2 < 2, (10 + 4.5 * np.sqrt(cycles)) / spread, 0)
    levels = np.searchsorted(_FINENESS, np.maximum(terms / _TERMS, _STEP / step))
    has_corners = corners(clock) is not None
    if has_corners:
        levels[:] = len(_FINENESS)
        terms = np.maximum(terms, np.where(cycles < 12, _CORNER_TERMS, 2000))
    later = np.empty(len(age))
    for level, fineness in enumerate(_FINENESS):
        alike = np.flatnonzero(levels == level)
        for rows in blocks(alike[np.argsort(cycles[alike])], 128):
            later[rows] = _invert(_by_matrix(pick(clock, rows), age[rows], fineness))
    for row in np.flatnonzero(levels == len(_FINENESS)):
        if terms[row] > _MAX_TERMS:
            raise SolverError("a duration is too nearly constant for its renewal function. Write fixed(…).")
        one, s = pick(clock, slice(row, row + 1)), _abscissas(max(math.ceil(terms[row]), 2 * _TERMS))
        later[row] = _invert(
            _by_pieces(one, age[row], s) if has_corners else _by_density(one, age[row], s, step[row])
        )
    return later


def _abscissas(terms: int) -> Complex:
    return _DAMPING / 2 + 1j * np.pi * np.arange(terms)


def _invert(complement: Complex) -> Array:
    """M − F at time 1, from 1 − f along the last axis."""
    from scipy.special import ndtr

    terms = complement.shape[-1]
    k = np.arange(terms)
    weights = math.exp(_DAMPING / 2) * np.where(k % 2, -1, 1) * ndtr((0.55 - k / terms) * 16)
    weights[0] /= 2
    return np.asarray(
        (((1 - complement) ** 2 / (_abscissas(terms) * complement)).real * weights).sum(axis=-1)
    )


def _by_matrix(clock: Distribution, age: Array, fineness: float) -> Complex:
    """1 − f by the trapezoid rule. Only the nodes where the survival function is neither 1 nor 0 need it."""
    nodes, matrix, leading = _transform_matrix(fineness)
    first, last = (ages_at(clock, np.array([1e-17, 45.0])) / age[:, None]).T
    start, stop = np.searchsorted(nodes, [first.min(), last.max()])
    start -= start % _STRIDE
    alive = pick(clock, slice(None), 1).survival(age[:, None] * nodes[start:stop])
    return np.asarray((leading[start // _STRIDE] + alive @ matrix[start:stop]).view(np.complex128))


@cache
def _transform_matrix(fineness: float) -> tuple[Array, Array, Array]:
    """The trapezoid rule for s·∫ exp(−s·x)·S(x) dx, on nodes geometric near zero and even further out.

    Returns the nodes, the matrix, and the sums of its rows before every `_STRIDE`-th.
    """
    step, knee = _STEP / fineness, 0.16
    v = step * np.arange(round(-42 / step), round(_HORIZON / knee / step))
    nodes, weights = knee * np.logaddexp(0, v), knee * step / (1 + np.exp(-v))
    weights[0] /= -math.expm1(-step)  # It stands for all the nodes before it.
    s = _abscissas(round(_TERMS * fineness))
    matrix = (weights[:, None] * s * np.exp(-nodes[:, None] * s)).view(np.float64)
    sums = np.add.reduceat(matrix, np.arange(0, len(nodes), _STRIDE)).cumsum(axis=0)
    return nodes, matrix, np.vstack([np.zeros(matrix.shape[1]), sums])


def _by_density(clock: Distribution, age: float, s: Complex, step: float) -> Complex:
    """1 − f for a narrow distribution, by the trapezoid rule in the logarithm of age."""
    first, end = ages_at(clock, np.array([1e-17, 40.0]))[0]
    last = min(end, _HORIZON * age)
    step = 1 / (1.5 / step + len(s) * last / age / 2)
    nodes = last * np.exp(-np.arange(0, min(math.log(last / first), 40), step))
    weights = step * nodes * clock.density(nodes)
    beyond = 1 - weights.sum() if last < end else 0.0
    # Each s is a coarse one plus a fine one, and 1 − p·q = (1 − p) + p·(1 − q): far fewer exponentials.
    stride = math.isqrt(len(s))
    coarse, fine = (-np.expm1(-part[:, None] * (nodes / age)) for part in (s[::stride], s[:stride] - s[0]))
    complement = beyond + (coarse @ weights)[:, None] + ((1 - coarse) * weights) @ fine.T
    return np.asarray(complement.reshape(-1)[: len(s)])


def _by_pieces(clock: Distribution, age: float, s: Complex) -> Complex:
    """1 − f where the survival function is quadratic between corners."""
    sharp = corners(clock)
    assert sharp is not None
    ends = np.unique(np.append(sharp, 0.0))
    transform = np.zeros_like(s)
    for start, width in zip(ends[:-1], np.diff(ends), strict=True):
        left, middle, right = clock.survival(start + width * np.array([0, 0.5, 1]))
        coefficients = (left, 4 * middle - 3 * left - right, 2 * (left + right) - 4 * middle)
        z = s * (width / age)
        transform += z * np.exp(-s * (start / age)) * _quadratic_transform(coefficients, z)
    return transform


def _quadratic_transform(coefficients: tuple[float, float, float], z: Complex) -> Complex:
    """∫ (a + b·x + c·x²)·exp(−z·x) dx over (0, 1). Gauss takes small z, where the formula cancels."""
    a, b, c = coefficients
    result = (a + (b + 2 * c / z) / z - np.exp(-z) * (a + b + c + (b + 2 * c + 2 * c / z) / z)) / z
    roots, weights = np.polynomial.legendre.leggauss(10)
    x, small = (roots + 1) / 2, np.abs(z) < 2
    result[small] = np.exp(-z[small, None] * x) @ ((a + b * x + c * x**2) * weights / 2)
    return np.asarray(result)
