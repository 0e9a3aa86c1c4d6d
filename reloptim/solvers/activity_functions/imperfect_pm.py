"""Failures under minimal repair, where periodic PM takes away a fraction r of all the age.

With a PM every T, period k starts at the virtual age v = T·(q + q² + … + qᵏ), where q = 1 − r, and has
H(v + T) − H(v) failures on average. H is the cumulative hazard.
"""

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.errors import InputError, SolverError
from reloptim.distributions.base import Distribution
from reloptim.solvers.activity_functions.hazards import mean_hazard
from reloptim.solvers.activity_functions.quadrature import as_batch, pick

_SETTLED = 37.0  # After this many periods over r, the virtual age is at its limit to round-off.
_MAX_TERMS = 100_000
_BLOCK = 1_000_000


def imperfect_pm_hazard(clock: Distribution, interval: Array, restoration: Array, periods: Array) -> Array:
    """Failures per unit of time over `periods` intervals from new."""
    if (restoration > 1).any() or (periods < 1).any() or (periods != np.floor(periods)).any():
        raise InputError(
            "imperfect_pm_hazard needs a restoration factor from 0 to 1, and whole periods from 1."
        )
    clock, (interval, restoration, periods) = as_batch(clock, interval, restoration, periods)
    idle = (restoration == 0) | np.isinf(interval)
    terms = np.where(idle, 0, np.minimum(periods, np.ceil(_SETTLED / restoration)))
    if terms.max() > _MAX_TERMS:
        raise SolverError(f"more than {_MAX_TERMS:,} periods differ in age. Give fewer periods.")

    def failures(rows: Index, k: Array) -> Array:
        own, r, length = pick(clock, rows, 1), restoration[rows, None], interval[rows, None]
        age = np.where(k > 0, length * (1 - r) * -np.expm1(k * np.log1p(-r)) / r, 0.0)
        reached = own.cumulative_hazard(age + length)
        return np.where(np.isinf(reached), np.inf, reached - own.cumulative_hazard(age))

    total, start = np.zeros(len(terms)), 0
    while len(rows := np.flatnonzero(terms > start)):
        k = np.arange(start, min(start + max(_BLOCK // len(rows), 1), terms.max()))
        total[rows] += np.where(k < terms[rows, None], failures(rows, k), 0.0).sum(axis=1)
        start += len(k)
    settled = failures(np.arange(len(terms)), np.full(1, np.inf))[:, 0]
    per_period = total / periods + np.where(terms < periods, settled * (1 - terms / periods), 0.0)
    return np.where(idle, mean_hazard(clock, interval * periods), per_period / interval)
