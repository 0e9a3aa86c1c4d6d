"""A chain and ever coarser copies of it, for multilevel aggregation (Horton and Leutenegger).

Given an estimate x, groups of states form a smaller chain whose rate from I to J is the flow from I to J
over x[I]. Its solution corrects each group's total, and Gauss-Seidel sweeps correct the shape within the
groups. A group holds only states that fast transitions join, so the slow transitions of a stiff chain
survive to a level where they are the fast ones. Nothing is subtracted, and x stays positive.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from reloptim.core.arrays import Array
from reloptim.solvers.markov.sparse.fronts import eliminate_fronts
from reloptim.solvers.markov.sparse.graphs import Integers, Rates, depths, rate_matrix, row_maxima, rows_of

# No probability falls below this, so none underflows.
FLOOR = 1e-280
_COARSEST = 128
_COLOURS = 8
# A transition is fast when it has this much of the rate of the fastest one from its state.
_FAST = 0.1
_SHRINKAGE = 0.6
# A coarse level is visited twice a cycle if it is cheap beside those above, yet not mostly overhead.
_REVISIT_RATIO, _REVISIT_SIZE = 3, 1500


class AggregationLevel:
    """States are renumbered by `order`, so that those swept together are next to each other."""

    def __init__(self, rates: Rates, probabilities: Array, coordinates: Integers) -> None:
        self.size = rates.shape[0]
        colours = (depths(rates) % _COLOURS).astype(np.int8)
        self.order = np.argsort(colours, kind="stable")
        self.position = np.empty(self.size, dtype=np.int32)
        self.position[self.order] = np.arange(self.size)
        self.inflows = rates.T.tocsr()[self.order]
        self.inflows.indices = self.position[self.inflows.indices]
        self.inflows.has_sorted_indices = False
        self.outflow: Array = rates.sum(axis=1)[self.order]
        cuts = np.unique(np.cumsum([0, *np.bincount(colours)])).tolist()
        self.blocks = [(slice(start, stop), self._rows(start, stop)) for start, stop in pairwise(cuts)]
        self.coarse: AggregationLevel | None = None
        self.groups: Integers
        self.cells: Integers
        if self.size > _COARSEST:
            groups, cells = _group(rates, coordinates)
            self._coarsen(probabilities[self.order], groups[self.order], cells)

    def _rows(self, start: int, stop: int) -> Rates:
        """Rows of `inflows` that share its numbers, and so follow when those change."""
        whole = self.inflows
        span = slice(whole.indptr[start], whole.indptr[stop])
        block: Rates = csr_array((stop - start, self.size))
        block.data, block.indices = whole.data[span], whole.indices[span]
        block.indptr = whole.indptr[start : stop + 1] - whole.indptr[start]
        return block

    def regroup(self, probabilities: Array) -> None:
        """Group the coarse levels' states afresh, since which of their transitions are fast depends on
        `probabilities`."""
        if (coarse := self.coarse) and coarse.coarse:
            totals = np.bincount(self.groups, probabilities).astype(np.float64)
            coarse._coarsen(totals, *_group(coarse.inflows.T.tocsr(), self.cells))

    def _coarsen(self, probabilities: Array, groups: Integers, cells: Integers) -> None:
        self.coarse = None  # Frees the old levels before the new ones take memory.
        inflows, totals = self.inflows, np.bincount(groups, probabilities).astype(np.float64)
        sources, targets = groups[inflows.indices], np.repeat(groups, np.diff(inflows.indptr))
        crossing = np.flatnonzero(sources != targets)
        sources, targets = sources[crossing], targets[crossing]
        rates = inflows.data[crossing] * (probabilities / totals[groups])[inflows.indices[crossing]]
        coarse = AggregationLevel(
            rate_matrix(len(totals), sources, targets, np.maximum(rates, FLOOR)), totals, cells
        )
        self.coarse = coarse
        self.groups, self.cells = coarse.position[groups], cells.take(coarse.order, axis=1)
        # Each transition adds to one coarse transition, counted from 1, or to number 0 if it stays in its
        # group.
        numbers = np.arange(1, coarse.inflows.nnz + 1, dtype=np.int32)
        numbered = csr_array((numbers, coarse.inflows.indices, coarse.inflows.indptr), coarse.inflows.shape)
        merged = np.zeros(inflows.nnz, dtype=np.int32)
        if len(crossing):
            merged[crossing] = numbered.sorted_indices()[coarse.position[targets], coarse.position[sources]]
        self.merge = coo_array((inflows.data, (merged, inflows.indices)), (len(numbers) + 1, self.size))
        self.merge.data = inflows.data

    def cycle(self, probabilities: Array, transitions_above: int = 0) -> Array:
        """A better estimate. `probabilities` is overwritten. `transitions_above` counts the transitions
        of the finest level that is visited as often as this one."""
        coarse = self.coarse
        if coarse is None:
            exact = eliminate_fronts(self.inflows.T.tocsr(), np.argsort(probabilities))
            return np.maximum(exact.probabilities(), FLOOR)
        self._sweep(probabilities)
        totals = np.bincount(self.groups, probabilities).astype(np.float64, copy=False)
        probabilities /= totals[self.groups]
        np.maximum(np.atleast_1d(np.asarray(self.merge @ probabilities))[1:], FLOOR, out=coarse.inflows.data)
        coarse.outflow = np.asarray(coarse.inflows.T @ np.ones(coarse.size))
        transitions = transitions_above or self.inflows.nnz
        if coarse.size > _REVISIT_SIZE and _REVISIT_RATIO * coarse.inflows.nnz < transitions:
            totals = coarse.cycle(coarse.cycle(totals))
        else:
            totals = coarse.cycle(totals, transitions)
        probabilities *= totals[self.groups]
        self._sweep(probabilities)
        return probabilities

    def _sweep(self, probabilities: Array) -> None:
        """Balance each state against its neighbours, away from the start and back again."""
        for rows, block in (*self.blocks, *self.blocks[-2::-1]):
            # The ceiling stops a poor early estimate from overflowing.
            balanced = np.asarray(block @ probabilities)
            balanced /= self.outflow[rows]
            balanced.clip(FLOOR, 1e20, out=probabilities[rows])
        probabilities /= probabilities.sum()
        np.maximum(probabilities, FLOOR, out=probabilities)


def _group(rates: Rates, coordinates: Integers) -> tuple[Integers, Integers]:
    """Join each state to the target of its fastest transition within a cell, if that transition is fast.

    Cells double along the coordinates that fast transitions change. Returns each state's group and each
    group's cell. With only one link from each state, two separate fast cycles never fall into one group.
    """
    size = rates.shape[0]
    fastest = np.repeat(row_maxima(rates.data, rates.indptr, 0.0), np.diff(rates.indptr))
    fast = np.flatnonzero(rates.data >= _FAST * fastest)
    sources, targets, speeds = rows_of(rates)[fast].astype(np.intp), rates.indices[fast], rates.data[fast]
    random = np.random.default_rng(0)
    sample = random.integers(len(fast), size=50_000) if len(fast) > 50_000 else slice(None)
    while True:
        changes = (coordinates.take(sources[sample], 1) != coordinates.take(targets[sample], 1)).sum(axis=1)
        coordinates = coordinates >> (changes >= 0.3 * changes.max())[:, None]
        cell = np.einsum("a,as->s", random.integers(2**62, size=len(coordinates)), coordinates)
        inner = np.flatnonzero(cell[sources] == cell[targets])
        fastest = np.zeros(size)
        np.maximum.at(fastest, sources[inner], speeds[inner])
        inner = inner[speeds[inner] == fastest[sources[inner]]]
        link = np.arange(size, dtype=np.int32)
        link[sources[inner]] = targets[inner]
        forest = csr_array((np.ones(size), link, np.arange(size + 1, dtype=np.int32)), shape=(size, size))
        count, groups = connected_components(forest, connection="weak")
        if count <= _SHRINKAGE * size:
            cells = np.empty((len(coordinates), count), dtype=coordinates.dtype)
            cells[:, groups] = coordinates
            return groups, cells
