"""Random numbers that depend only on the seed, the replication, the stream and how many came before.

Each stream is a SplitMix64 sequence, whose whole state is one counter. So thousands of them advance
separately in one array operation, and the n-th life of a replication comes from the same random number at
every point: common random numbers. Durations are smooth functions of that number and their arguments.
"""

from collections.abc import Sequence
from hashlib import blake2b
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from reloptim.core.arrays import Array, Index
from reloptim.distributions import families as d

Counters: TypeAlias = NDArray[np.uint64]

STRIDE = np.uint64(0x9E3779B97F4A7C15)
_MIXING = ((np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)), (np.uint64(27), np.uint64(0x94D049BB133111EB)))
_LAST_SHIFT, _SPARE_BITS = np.uint64(31), np.uint64(12)


def first_counters(seed: str, streams: Sequence[str], replications: Index) -> Counters:
    """Where each stream starts in each replication, as (stream, replication)."""
    digests = [blake2b(repr((seed, name)).encode(), digest_size=8).hexdigest() for name in streams]
    keys = np.array([int(digest, 16) for digest in digests], dtype=np.uint64)
    return _mix(keys[:, None] + STRIDE * replications.astype(np.uint64))


def _mix(counters: Counters) -> Counters:
    bits = counters
    for shift, factor in _MIXING:
        bits = bits ^ (bits >> shift)
        bits *= factor
    bits ^= bits >> _LAST_SHIFT
    return bits


def uniforms(counters: Counters) -> Array:
    """Strictly between 0 and 1."""
    return np.asarray(((_mix(counters) >> _SPARE_BITS).view(np.int64) + 0.5) * 2.0**-52)


def age_outlived_by(clock: d.Duration, rows: Index, log_survival: Array) -> Array:
    """The age that a fraction exp(`log_survival`) of durations outlast, at the points `rows`."""

    def at(argument: Array) -> Array:
        return argument if len(argument) == 1 else argument[rows]

    match clock:
        case d.Exponential():
            ages = -log_survival / at(clock.rate)
        case d.Weibull():
            ages = at(clock.scale) * np.exp(np.log(-log_survival) / at(clock.shape))
        case d.Gompertz():
            ages = at(clock.scale) * np.log1p(-log_survival / at(clock.shape))
        case d.Lognormal():
            ages = np.exp(at(clock.mu) - at(clock.sigma) * special.ndtri_exp(log_survival))
        case d.Gamma():
            ages = at(clock.scale) * _gamma_by_inversion(at(clock.shape), log_survival)
        case d.Uniform():
            ages = at(clock.high) - np.exp(log_survival) * (at(clock.high) - at(clock.low))
        case d.Triangular():
            low, mode, high = at(clock.low), at(clock.mode), at(clock.high)
            rising = low + np.sqrt(-np.expm1(log_survival) * (high - low) * (mode - low))
            ages = np.where(
                rising < mode, rising, high - np.sqrt(np.exp(log_survival) * (high - low) * (high - mode))
            )
        case _:
            assert isinstance(clock, d.Fixed)
            ages = at(clock.value)
    return np.asarray(ages)


def _gamma_by_inversion(shape: Array, log_survival: Array) -> Array:
    ages = special.gammainccinv(shape, np.exp(np.maximum(log_survival, -700)))
    if log_survival.min() < -700:
        # Past underflow, the tail is x^(shape − 1)·exp(−x) / (1 − (shape − 1)/x), up to a constant.
        known, excess = ages, np.maximum(-700 - log_survival, 0)
        for _ in range(30):
            bend = np.log((1 - (shape - 1) / known) / (1 - (shape - 1) / ages))
            ages = known + excess + (shape - 1) * np.log(ages / known) + bend
        ages = np.where(excess > 0, ages, known)
    return np.asarray(ages)


def fresh_gamma(clock: d.Gamma, rows: Index, counters: Counters, log_survival: Array) -> Array:
    """One try of Marsaglia and Tsang's method, and the much slower inversion for the few that it rejects."""
    shape, scale = (x if len(x) == 1 else x[rows] for x in (clock.shape, clock.scale))
    spare = uniforms(_mix(counters) + STRIDE * np.arange(1, 4, dtype=np.uint64)[:, None])
    # Below shape 1 the method needs a gamma of shape + 1, which a power of a uniform then shrinks.
    raised = np.where(shape < 1, shape + 1, shape)
    centre, normal = raised - 1 / 3, -special.ndtri_exp(log_survival)
    root = 1 + normal / np.sqrt(9 * centre)
    ages = centre * (root * root * root)
    accepted = np.log(spare[0]) < normal * normal / 2 + centre - ages + 3 * centre * np.log(root)
    rejected = np.flatnonzero(~accepted)
    ages[rejected] = special.gammaincinv(raised if len(raised) == 1 else raised[rejected], spare[1, rejected])
    if shape.min() < 1:
        ages *= np.where(shape < 1, np.exp(np.log(spare[2]) / shape), 1.0)
    return np.asarray(scale * ages)


def support(clock: d.Duration) -> tuple[Array, Array]:
    """The shortest and longest that a duration can be."""
    if isinstance(clock, d.Fixed):
        return clock.value, clock.value
    if isinstance(clock, d.Uniform | d.Triangular):
        return clock.low, clock.high
    never = clock.rate == 0 if isinstance(clock, d.Exponential) else np.zeros(1, dtype=bool)
    return np.where(never, np.inf, 0.0), np.full(1, np.inf)
