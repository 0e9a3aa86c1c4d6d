"""Choosing how to find the stationary vector of an irreducible chain, and checking the result."""

import copy

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.solvers.markov.sparse.fronts import FrontalPlan, eliminate_fronts, plan_fronts
from reloptim.solvers.markov.sparse.graphs import Integers, Rates
from reloptim.solvers.markov.sparse.independent_sets import eliminate_independent_sets
from reloptim.solvers.markov.sparse.multilevel import MAX_CYCLES, NEGLIGIBLE, importance, iterate
from reloptim.solvers.markov.sparse.reversible import detailed_balance

RESIDUAL_TOLERANCE = 1e-9
_NARROW_FRONT = 48
_MANY_STATES = 200_000
# Elimination comes first up to the one estimated cost, and rescues another method up to the other.
_QUICK_SECONDS, _RESCUE_SECONDS = 3.0, 600.0
_MAX_BYTES = 4e9
_SECONDS_A_TRANSITION = 5e-8  # in one cycle of the iteration


def long_run_means(rates: Rates, rewards: Array, coordinates: Integers) -> Array:
    """The mean of each row of `rewards`."""
    if rates.shape[0] == 1:
        return rewards[:, 0]
    # Only ratios of rates matter, and a power of two changes none of their digits.
    rates.sort_indices()
    rates = copy.copy(rates)
    rates.data = np.ldexp(rates.data, -np.frexp(rates.data.max())[1])
    sizes = np.where(np.isfinite(rewards), np.abs(rewards), 0.0)
    probabilities = _stationary(rates, sizes, coordinates)
    check_balance(rates, probabilities, sizes)
    visited = probabilities > 0
    with np.errstate(invalid="ignore"):
        means = np.array([(reward[visited] * probabilities[visited]).sum() for reward in rewards])
    # Round-off must not lift a fraction of the time above one.
    clipped: Array = np.clip(means, rewards.min(axis=1), rewards.max(axis=1))
    return clipped


def _stationary(rates: Rates, rewards: Array, coordinates: Integers) -> Array:
    if (probabilities := detailed_balance(rates)) is not None:
        return probabilities
    plan = plan_fronts(rates, quick=rates.shape[0] > _MANY_STATES)
    try:
        if plan.widths.mean() <= _NARROW_FRONT:
            return eliminate_independent_sets(rates).probabilities()
        if plan.seconds > _QUICK_SECONDS:
            # Iterating for longer than elimination would take gains nothing.
            cycles = (
                plan.seconds / (_SECONDS_A_TRANSITION * rates.nnz) if _is_affordable(plan) else MAX_CYCLES
            )
            return iterate(rates, rewards, coordinates, int(np.clip(cycles, 1, MAX_CYCLES)))
    except SolverError:
        plan = plan_fronts(rates)
        if not _is_affordable(plan):
            raise
    return eliminate_fronts(rates, plan.order).probabilities()


def _is_affordable(plan: FrontalPlan) -> bool:
    return plan.seconds <= _RESCUE_SECONDS and plan.bytes <= _MAX_BYTES


def check_balance(rates: Rates, probabilities: Array, rewards: Array) -> None:
    """Each state's inflow must match its outflow, the more closely the more it adds to any measure."""
    counted = probabilities > NEGLIGIBLE
    with np.errstate(all="ignore"):
        imbalance = np.abs((probabilities @ rates) / rates.sum(axis=1) / probabilities - 1)
    residual = float(imbalance[counted] @ importance(probabilities, rewards)[counted])
    if not (residual <= RESIDUAL_TOLERANCE and counted.any()):
        raise SolverError(
            f"the solution for {len(probabilities):,} states fails its check: the flows balance to "
            f"{residual:.1g}, not to {RESIDUAL_TOLERANCE:g}. Bring the most extreme rates closer together."
        )
