"""Chains in detailed balance, π[i]·q[i,j] = π[j]·q[j,i], such as birth-death chains and their products.

The ratios along a spanning tree give the only possible π, and every other transition then confirms it or not.
"""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from reloptim.core.arrays import Array
from reloptim.solvers.markov.sparse.graphs import Rates, rows_of
from reloptim.solvers.markov.sparse.wide import Wide

# Room for the round-off of products along thousands of transitions.
_TOLERANCE = 2e-12
_BLOCK = 1 << 18


def detailed_balance(rates: Rates) -> Array | None:
    """The stationary vector of an irreducible chain, or None if it is not reversible."""
    rates.sort_indices()
    if not _leads_back(rates, rates.shape[0] - 1):
        return None
    back = rates.T.tocsr()
    if not (np.array_equal(rates.indptr, back.indptr) and np.array_equal(rates.indices, back.indices)):
        return None
    sources, targets = rows_of(rates), rates.indices
    ancestor = breadth_first_order(rates, 0)[1]
    upward = np.flatnonzero(targets == ancestor[sources])
    ancestor[0] = 0
    weights = Wide.of(np.ones(len(ancestor)))
    weights[1:] = Wide.of(back.data[upward]) / Wide.of(rates.data[upward])
    while ancestor.any():
        weights = weights * weights[ancestor]
        ancestor = ancestor[ancestor]
    for start in range(0, rates.nnz, _BLOCK):
        transitions = start + np.flatnonzero(
            sources[start : start + _BLOCK] < targets[start : start + _BLOCK]
        )
        there, here = weights[targets[transitions]], weights[sources[transitions]]
        with np.errstate(all="ignore"):
            ratio = (
                here.over(there.exponent)
                / there.mantissa
                * (rates.data[transitions] / back.data[transitions])
            )
        if not (np.abs(ratio - 1) <= _TOLERANCE).all():
            return None
    return weights.probabilities()


def _leads_back(rates: Rates, state: int) -> bool:
    """Whether each transition into or out of one state has its reverse, which is quick to see."""
    sources = np.searchsorted(rates.indptr, np.flatnonzero(rates.indices == state), side="right") - 1
    return np.array_equal(sources, rates.indices[rates.indptr[state] : rates.indptr[state + 1]])
