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

from reloptim.core.arrays import Array, Index, take
from reloptim.distributions.base import Distribution
from reloptim.distributions.gamma import Gamma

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


def age_outlived_by(clock: Distribution, rows: Index, log_survival: Array) -> Array:
    """The age that a fraction exp(`log_survival`) of durations outlast, at the points `rows`."""
    return clock.map(lambda argument: take(argument, rows)).age_at_hazard(-log_survival)


def fresh_gamma(clock: Gamma, rows: Index, counters: Counters, log_survival: Array) -> Array:
    """One try of Marsaglia and Tsang's method, and the much slower inversion for the few that it rejects."""
    shape, scale = (x if len(x) == 1 else x[rows] for x in (clock.shape, clock.scale))
    spare, (first, second, third) = _mix(counters), STRIDE * np.arange(1, 4, dtype=np.uint64)
    # Below shape 1 the method needs a gamma of shape + 1, which a power of a uniform then shrinks.
    raised = np.where(shape < 1, shape + 1, shape)
    centre, normal = raised - 1 / 3, -special.ndtri_exp(log_survival)
    root = 1 + normal / np.sqrt(9 * centre)
    ages = centre * (root * root * root)
    accepted = np.log(uniforms(spare + first)) < normal * normal / 2 + centre - ages + 3 * centre * np.log(
        root
    )
    rejected = np.flatnonzero(~accepted)
    ages[rejected] = special.gammaincinv(take(raised, rejected), uniforms(spare[rejected] + second))
    if shape.min() < 1:
        ages *= np.where(shape < 1, np.exp(np.log(uniforms(spare + third)) / shape), 1.0)
    return np.asarray(scale * ages)


def support(clock: Distribution) -> tuple[Array, Array]:
    """The shortest and longest that a duration can be."""
    with np.errstate(all="ignore"):
        return clock.age_at_hazard(np.zeros(1)), clock.age_at_hazard(np.full(1, np.inf))
