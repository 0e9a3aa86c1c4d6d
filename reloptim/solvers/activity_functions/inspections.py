"""An activity of duration X that is looked at every T, at T, 2T, …

The wait W from its completion to the next look has the density Σ f(kT − w) on (0, T). If it starts a
second activity H, the delay from a defect to a failure, and each look finds the defect with probability p,
the defect is found after W + J·T, with J geometric, unless H ends first. An activity that ends at the very
instant of a look ends before it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.errors import InputError, SolverError
from reloptim.distributions.base import TIE, Distribution
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.solvers.activity_functions.folding import ON_AVERAGE, POINTWISE, FarTerms, folded_density, width
from reloptim.solvers.activity_functions.quadrature import (
    ages_at,
    as_batch,
    blocks,
    corners,
    integrate,
    landmarks,
    once_each,
    pick,
    summation_rule,
)

# Given points and their waits as (point, node), functions of the wait as (function, point, node).
OfWait: TypeAlias = Callable[[Index, Array], Array]

_BLOCK = 500
_LEAST_WAIT = 5e-3
_GENTLE_DECAY = 4.0


def survival_sum(clock: Distribution, interval: Array) -> Array:
    """Σ S(kT) over k from 1: the mean number of looks before the activity ends."""
    clock, (interval,) = as_batch(clock, interval)
    if isinstance(clock, Fixed):
        return np.where(
            np.isinf(interval), 0.0, np.maximum(np.ceil(clock.value / interval * (1 - TIE)) - 1, 0)
        )
    if atoms := clock.atoms():
        return np.asarray(survival_sum(Fixed(atoms[0]), interval[:, None]) @ atoms[1])
    total = np.where(np.isinf(interval), 0.0, clock.mean() / interval)
    for rows in _regular(clock, interval):
        nodes, weights, _ = summation_rule(pick(clock, rows), interval[rows], np.zeros(len(rows)), few=600)
        alive = pick(clock, rows, 1).survival(nodes * interval[rows, None])
        total[rows] = np.cumsum(weights * alive * (nodes > 0), axis=1)[:, -1]
    return total


def mean_wait(clock: Distribution, interval: Array) -> Array:
    """E[W]."""
    clock, (interval,) = as_batch(clock, interval)
    # The first look after the end comes at T·(1 + Σ S(kT)). Where the subtraction cancels, integrate instead.
    by_sum = interval * (1 + survival_sum(clock, interval)) - clock.mean()
    is_sound = (by_sum > _LEAST_WAIT * clock.mean()) & np.isfinite(by_sum)
    wait = np.where(is_sound, by_sum, interval / 2)
    for rows in _regular(clock, np.where(is_sound, np.nan, interval)):
        no_cuts = np.empty((len(rows), 0))
        wait[rows] = _expect(
            pick(clock, rows), interval[rows], lambda _, waits: waits[None], no_cuts, ON_AVERAGE
        )[0]
    return wait


class Defect(NamedTuple):
    """What becomes of one defect."""

    escapes: Array  # the probability that it ends in a failure
    time: Array  # the mean time until it is found or fails
    looks: Array  # the mean number of looks while it is there


# A model asks for the three parts one after another, with the very same arguments.
_latest: WeakKeyDictionary[Distribution, tuple[tuple[object, ...], Defect]] = WeakKeyDictionary()


def defect(onset: Distribution, delay: Distribution, interval: Array, detection: Array) -> Defect:
    key = (delay, interval.tobytes(), detection.tobytes())
    if onset not in _latest or _latest[onset][0] != key:
        _latest[onset] = (key, Defect(*once_each(_defect)(onset, delay, interval, detection)))
    return _latest[onset][1]


def _defect(onset: Distribution, delay: Distribution, interval: Array, detection: Array) -> Array:
    if (detection > 1).any():
        raise InputError(f"a probability of detection is {detection.max():g}. It must be between 0 and 1.")
    if isinstance(delay, Fixed):
        delay = Fixed(delay.value * (1 - TIE))
    onset, (interval, detection, mean_delay) = as_batch(onset, interval, detection, delay.mean())
    delay, _ = as_batch(delay, interval)
    parts = np.array([np.isfinite(mean_delay), mean_delay, np.zeros(len(interval))])
    parts[:, np.isnan(interval + detection)] = np.nan
    interval = np.where(np.isnan(detection), np.nan, interval)
    if isinstance(delay, Exponential):
        is_gentle = (delay.rate > 0) & (delay.rate * interval <= _GENTLE_DECAY)
        is_steep = delay.rate * interval > _GENTLE_DECAY
        for chosen, far in ((is_gentle, ON_AVERAGE), (is_steep, POINTWISE)):
            for rows in _regular(onset, np.where(chosen, interval, np.nan)):
                arguments = delay.rate[rows], interval[rows], detection[rows]
                parts[:, rows] = _memoryless(pick(onset, rows), *arguments, far)
        interval = np.where(is_gentle | is_steep, np.nan, interval)
    for rows in _regular(onset, interval):
        own, every = pick(delay, rows), interval[rows]
        cuts = every[:, None] - _folded_landmarks(own, every)
        parts[:, rows] = _expect(pick(onset, rows), every, _given_wait(own, every, detection[rows]), cuts)
    return parts


def _memoryless(onset: Distribution, rate: Array, interval: Array, detection: Array, far: FarTerms) -> Array:
    """The parts of a `Defect` with an exponential delay, for which the sum over looks is geometric."""

    def outlasts_or_not(rows: Index, waits: Array) -> Array:
        exponent = -rate[rows, None] * waits
        return np.array([np.exp(exponent), -np.expm1(exponent)])

    # A decay that is over within a small part of the interval gets panels of its own.
    cuts = (interval[:, None] - np.array([1.0, 36.0]) / rate[:, None]) * (rate * interval > 100)[:, None]
    reaches, fails_first = _expect(onset, interval, outlasts_or_not, cuts, far)
    fails_later = (detection - 1) * np.expm1(-rate * interval)
    escapes = (fails_later + detection * fails_first) / (fails_later + detection)
    return np.array([escapes, escapes / rate, reaches / (fails_later + detection)])


def _given_wait(delay: Distribution, interval: Array, detection: Array) -> OfWait:
    """The three parts of a `Defect`, summed over the looks that may miss it."""
    decay = -np.log1p(-detection)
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
            found = detection[own, None]
            terms = np.array([found * clock.cdf(age), found * clock.limited_mean(age), clock.survival(age)])
            total[:, some] += reached[own, term, None] * terms
        return np.asarray(total)

    return parts


def _regular(clock: Distribution, interval: Array) -> Iterator[Index]:
    """Blocks of the points where both the looks and the completion come. Those in a block cost alike."""
    cycles = clock.mean() / interval
    rows = np.flatnonzero(np.isfinite(cycles) & np.isfinite(interval))
    terms = ages_at(pick(clock, rows), np.array([36.0]))[:, 0] / interval[rows]
    return blocks(rows[np.argsort(terms)], _BLOCK)


def _folded_landmarks(clock: Distribution, interval: Array) -> Array:
    """Where within an interval the distribution changes abruptly; zero stands for nowhere."""
    folded = np.nan_to_num(np.fmod(landmarks(clock), interval[:, None]))
    return folded if corners(clock) is not None else folded * (width(clock) < interval / 10)[:, None]


def _expect(
    clock: Distribution, interval: Array, functions: OfWait, cuts: Array, far: FarTerms = POINTWISE
) -> Array:
    """The means of functions of W, as (function, point). They are smooth between `cuts`, given as T − W."""
    if isinstance(clock, Fixed):
        wait = np.maximum((survival_sum(clock, interval) + 1) * interval - clock.value, 0)
        return functions(np.arange(len(interval)), wait[:, None])[..., 0]
    if atoms := clock.atoms():
        step = interval[:, None]
        waits = np.maximum((survival_sum(Fixed(atoms[0]), step) + 1) * step - atoms[0], 0)
        return np.asarray(functions(np.arange(len(interval)), waits) @ atoms[1])
    density = folded_density(clock, interval, far)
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
