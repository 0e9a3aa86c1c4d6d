"""An activity of duration X that is looked at every T, at T, 2T, …

The wait W from its completion to the next look has the density Σ f(kT − w) on (0, T). If it starts a
second activity H, the delay from a defect to a failure, and each look finds the defect with chance p, the
defect is found after W + J·T, with J geometric, unless H ends first. An activity that ends at the very
instant of a look ends before it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.errors import InputError, SolverError
from reloptim.distributions.base import Distribution
from reloptim.distributions.fixed import Fixed
from reloptim.solvers.activity_functions.quadrature import (
    ages_at,
    as_batch,
    blocks,
    corners,
    integrate,
    landmarks,
    pick,
    summation_rule,
)
from reloptim.solvers.activity_functions.renewal import TIE

# Given points and their waits as (point, node), functions of the wait as (function, point, node).
OfWait: TypeAlias = Callable[[Index, Array], Array]

_BLOCK = 256
_NEAR_TERMS = 3
_COARSE_NODES = (1 - np.cos(np.pi * (np.arange(10) + 0.5) / 10)) / 2
_TO_CHEBYSHEV = np.linalg.inv(
    np.polynomial.chebyshev.chebvander(2 * _COARSE_NODES - 1, len(_COARSE_NODES) - 1)
)


def survival_sum(clock: Distribution, interval: Array) -> Array:
    """Σ S(kT) over k from 1: the mean number of looks before the activity ends."""
    clock, (interval,) = as_batch(clock, interval)
    if isinstance(clock, Fixed):
        return np.where(
            np.isinf(interval), 0.0, np.maximum(np.ceil(clock.value / interval * (1 - TIE)) - 1, 0)
        )
    total = np.where(np.isinf(interval), 0.0, clock.mean() / interval)
    for rows in _regular(clock, interval):
        nodes, weights, _ = summation_rule(pick(clock, rows), interval[rows], np.zeros(len(rows)))
        alive = pick(clock, rows, 1).survival(nodes * interval[rows, None])
        total[rows] = np.cumsum(weights * alive * (nodes > 0), axis=1)[:, -1]
    return total


def mean_wait(clock: Distribution, interval: Array) -> Array:
    """E[W]."""
    clock, (interval,) = as_batch(clock, interval)
    wait = interval / 2
    for rows in _regular(clock, interval):
        no_cuts = np.empty((len(rows), 0))
        wait[rows] = _expect(pick(clock, rows), interval[rows], lambda _, waits: waits[None], no_cuts)[0]
    return wait


class Defect(NamedTuple):
    """What becomes of one defect."""

    escapes: Array  # the chance that it ends in a failure
    time: Array  # the mean time until it is found or fails
    looks: Array  # the mean number of looks while it is there


# A model asks for the three parts one after another, with the very same arguments.
_latest: WeakKeyDictionary[Distribution, tuple[tuple[object, ...], Defect]] = WeakKeyDictionary()


def defect(onset: Distribution, delay: Distribution, interval: Array, chance: Array) -> Defect:
    key = (delay, interval.tobytes(), chance.tobytes())
    if onset not in _latest or _latest[onset][0] != key:
        _latest[onset] = (key, _defect(onset, delay, interval, chance))
    return _latest[onset][1]


def _defect(onset: Distribution, delay: Distribution, interval: Array, chance: Array) -> Defect:
    if (chance > 1).any():
        raise InputError(f"a chance of detection is {chance.max():g}. It must be between 0 and 1.")
    if isinstance(delay, Fixed):
        delay = Fixed(delay.value * (1 - TIE))
    onset, (interval, chance, mean_delay) = as_batch(onset, interval, chance, delay.mean())
    delay, _ = as_batch(delay, interval)
    parts = np.array([np.isfinite(mean_delay), mean_delay, np.zeros(len(interval))])
    parts[:, np.isnan(interval + chance)] = np.nan
    for rows in _regular(onset, np.where(np.isnan(chance), np.nan, interval)):
        own, every = pick(delay, rows), interval[rows]
        cuts = every[:, None] - _folded_landmarks(own, every)
        parts[:, rows] = _expect(pick(onset, rows), every, _given_wait(own, every, chance[rows]), cuts)
    return Defect(*parts)


def _given_wait(delay: Distribution, interval: Array, chance: Array) -> OfWait:
    """The three parts of a `Defect`, summed over the looks that may miss it."""
    decay = -np.log1p(-chance)
    nodes, weights, end = summation_rule(delay, interval, decay)
    reached = weights * np.where(nodes > 0, np.exp(-decay[:, None] * nodes), 1.0)
    never_found = np.exp(-decay * end)

    def parts(rows: Index, waits: Array) -> Array:
        clock, step = pick(delay, rows, 1), interval[rows, None]
        last = waits + end[rows, None] * step
        total = never_found[rows, None] * np.array([clock.cdf(last), clock.limited_mean(last), 0 * waits])
        for term in range(nodes.shape[1]):
            some = np.flatnonzero(reached[rows, term])
            own = rows[some]
            clock, age = pick(delay, own, 1), waits[some] + nodes[own, term, None] * step[some]
            found = chance[own, None]
            terms = np.array([found * clock.cdf(age), found * clock.limited_mean(age), clock.survival(age)])
            total[:, some] += reached[own, term, None] * terms
        return np.asarray(total)

    return parts


def _regular(clock: Distribution, interval: Array) -> Iterator[Index]:
    """Blocks of the points where both the looks and the completion come. Those in a block cost alike."""
    cycles = clock.mean() / interval
    rows = np.flatnonzero(np.isfinite(cycles) & np.isfinite(interval))
    return blocks(rows[np.argsort(cycles[rows])], _BLOCK)


def _width(clock: Distribution) -> Array:
    """About the standard deviation of the distribution's bulk."""
    return np.asarray(np.diff(ages_at(clock, np.array([0.17, 1.83])))[:, 0] / 2)


def _folded_landmarks(clock: Distribution, interval: Array) -> Array:
    """Where within an interval the distribution changes abruptly; zero stands for nowhere."""
    folded = np.nan_to_num(np.fmod(landmarks(clock), interval[:, None]))
    return folded if corners(clock) is not None else folded * (_width(clock) < interval / 4)[:, None]


def _expect(clock: Distribution, interval: Array, functions: OfWait, cuts: Array) -> Array:
    """The means of functions of W, as (function, point). They are smooth between `cuts`, given as T − W."""
    if isinstance(clock, Fixed):
        wait = np.maximum((survival_sum(clock, interval) + 1) * interval - clock.value, 0)
        return functions(np.arange(len(interval)), wait[:, None])[..., 0]
    density = _folded_density(clock, interval)
    cuts = np.column_stack([np.zeros(len(interval)), interval, cuts, _folded_landmarks(clock, interval)])
    singular = clock.cdf(1e-16 * np.minimum(interval, clock.mean())) > 1e-13

    def over(rows: Index, is_singular: bool) -> Array:
        def integrand(owners: Index, since: Array, waits: Array) -> Array:
            values = np.concatenate([np.ones((1, *waits.shape)), functions(rows[owners], waits)])
            return values * density(rows[owners], np.maximum(since, 1e-300))

        return integrate(integrand, cuts[rows], is_singular)

    order = np.argsort(singular, kind="stable")
    groups = [rows for rows in np.split(order, [np.count_nonzero(~singular)]) if len(rows)]
    means = np.hstack([over(rows, singular[rows[0]]) for rows in groups])[:, np.argsort(order)]
    if not (np.abs(means[0] - 1) < 1e-8).all():
        raise SolverError("a sum over inspection times did not converge. Check the activity's arguments.")
    return np.asarray(means[1:] / means[0])


def _folded_density(clock: Distribution, interval: Array) -> OfWait:
    """Σ f(x + kT) over k from 0, for x within one interval."""
    nodes, weights, _ = summation_rule(clock, interval, np.zeros(len(interval)))

    def terms(rows: Index, since: Array, weights: Array) -> Array:
        total = np.zeros(since.shape)
        for term in np.flatnonzero(weights[rows].any(axis=0)):
            some = np.flatnonzero(weights[rows, term])
            own = rows[some]
            ages = since[some] + (nodes[own, term] * interval[own])[:, None]
            total[some] += weights[own, term, None] * pick(clock, own, 1).density(ages)
        return total

    # Where the interval is short, all but the first terms vary so gently across it that a few nodes fix them.
    gentle = (corners(clock) is None) & (interval < _width(clock) / 2)
    far = gentle[:, None] & (nodes >= _NEAR_TERMS) & (weights > 0)
    far_values = terms(np.arange(len(interval)), interval[:, None] * _COARSE_NODES, weights * far)
    series = (far_values[:, None, :] * _TO_CHEBYSHEV).sum(axis=-1).T
    near = weights * ~far

    def density(rows: Index, since: Array) -> Array:
        x = 2 * since / interval[rows, None] - 1
        smooth = np.polynomial.chebyshev.chebval(x, series[:, rows, None], tensor=False)
        return np.asarray(terms(rows, since, near) + smooth)

    return density
