"""GTH elimination of many states at once, for long narrow chains.

States that are not neighbours can be removed together with one sparse product,
Q[R,R] += Q[R,K]·diag(1/outflow)·Q[K,R]. Each round removes a good fraction of those with few neighbours.
"""

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.solvers.markov.sparse.fronts import eliminate_fronts, plan_fronts
from reloptim.solvers.markov.sparse.graphs import Rates, rate_matrix, row_maxima, rows_of
from reloptim.solvers.markov.sparse.wide import LOWEST, Wide

_FEW_STATES = 300
_MAX_REROUTED = 150
_MIN_FRACTION = 0.05
# A state that the chain leaves more slowly than this is kept, since it may hold all the probability.
_SLOW_OUTFLOW = 1e-150


def eliminate_independent_sets(rates: Rates) -> Wide:
    """The stationary vector, up to a factor. No rate may be much above one."""
    random = np.random.default_rng(0)
    rounds = []
    while rates.shape[0] > _FEW_STATES:
        outflow: Array = rates.sum(axis=1)
        chosen = _independent_states(rates, outflow, random)
        if chosen.mean() < _MIN_FRACTION:
            break
        gone, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        staying, onward = rates[kept], rates[gone][:, kept]
        onward.data /= outflow[gone][rows_of(onward)]
        inflows = staying[:, gone]
        merged = staying[:, kept] + inflows @ onward
        rates = rate_matrix(len(kept), rows_of(merged), merged.indices, merged.data)
        rounds.append((gone, kept, inflows.T.tocsr(), outflow[gone]))
    weights = eliminate_fronts(rates, plan_fronts(rates).order)
    for gone, kept, inflows, outflow in reversed(rounds):
        flows, rows = weights[inflows.indices] * Wide.of(inflows.data), rows_of(inflows)
        top = row_maxima(flows.exponent, inflows.indptr, LOWEST)
        arriving = np.bincount(rows, flows.over(top[rows]), len(gone)).astype(np.float64)
        whole = Wide.of(np.ones(len(gone) + len(kept)))
        whole[kept], whole[gone] = weights, Wide.of(arriving / outflow, top)
        weights = whole
    return weights


def _independent_states(rates: Rates, outflow: Array, random: np.random.Generator) -> Mask:
    """States that are cheap to remove, no two of them neighbours."""
    size = rates.shape[0]
    sources, targets = rows_of(rates), rates.indices
    rerouted = np.diff(rates.indptr) * np.bincount(targets, minlength=size)
    undecided = (rerouted <= _MAX_REROUTED) & (outflow > _SLOW_OUTFLOW)
    cost = rerouted * (1 + random.random(size))
    chosen = np.zeros(size, dtype=bool)
    for _ in range(2):
        contested = undecided[sources] & undecided[targets]
        sources, targets = sources[contested], targets[contested]
        winners = undecided.copy()
        winners[np.where(cost[sources] > cost[targets], sources, targets)] = False
        chosen |= winners
        undecided &= ~winners
        undecided[sources[winners[targets]]] = False
        undecided[targets[winners[sources]]] = False
    return chosen
