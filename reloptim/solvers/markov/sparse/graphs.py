"""Sparse matrices of rates, read as graphs."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from reloptim.core.arrays import Array

# Row i holds the rates out of state i. The diagonal is empty.
Rates: TypeAlias = "csr_array[np.float64, tuple[int, int]]"
Integers: TypeAlias = NDArray[np.integer]


def rate_matrix(size: int, sources: Integers, targets: Integers, rates: Array) -> Rates:
    """Parallel transitions add up. Loops and rates of zero change nothing, and are left out."""
    real = (rates > 0) & (sources != targets)
    if not real.all():
        sources, targets, rates = sources[real], targets[real], rates[real]
    ends = (sources.astype(np.int32, copy=False), targets.astype(np.int32, copy=False))
    return csr_array((rates, ends), shape=(size, size))


def rows_of(rates: Rates) -> Integers:
    """The row of each stored number."""
    return np.repeat(np.arange(rates.shape[0], dtype=np.int32), np.diff(rates.indptr))


def among(rates: Rates, states: Integers) -> Rates:
    """The rates between `states`, renumbered in their order."""
    return rates[states][:, states]


def reachable(rates: Rates, start: int = 0) -> Integers:
    """The states that `start` leads to, nearest first."""
    return breadth_first_order(rates, start, return_predecessors=False)


def strong_components(rates: Rates) -> Integers:
    """A number for each state, the same for those that lead to each other."""
    size = rates.shape[0]
    # Often each state has a transition to an earlier one, and so to state 0. That is much quicker to see.
    has_transitions = np.diff(rates.indptr)[1:].all()
    falls_back = has_transitions and (rates.indices[rates.indptr[1:-1]] < np.arange(1, size)).all()
    if falls_back and len(reachable(rates)) == size:
        return np.zeros(size, dtype=np.int32)
    return connected_components(rates, connection="strong")[1]


def depths(rates: Rates) -> Integers:
    """The fewest transitions from state 0 to each state, by pointer doubling on the search tree."""
    ancestor = np.maximum(breadth_first_order(rates, 0)[1], 0)
    depth = np.ones(len(ancestor), dtype=np.int32)
    depth[0] = 0
    while ancestor.any():
        depth += depth[ancestor]
        ancestor = ancestor[ancestor]
    return depth


def row_maxima(values: Array, starts: Integers, empty: float) -> Array:
    """The largest of each row's values, where row i has those from starts[i] up to starts[i + 1]."""
    maxima = np.full(len(starts) - 1, empty)
    filled = np.flatnonzero(np.diff(starts))
    maxima[filled] = np.maximum.reduceat(values, starts[filled])
    return maxima
