"""GTH elimination in dense blocks, so that matrix products do nearly all the work.

States go in an order that keeps the front small: the states that remain but touch one that has gone.
For a block K and the rest R of the front, plain GTH factorises diag(outflow) − Q[K,K] as (S − L)(I − U),
with pivots S that are sums of rates. Then Q[R,R] += Q[R,K]·(I − U)⁻¹·(S − L)⁻¹·Q[K,R]. Every term is
positive, so small probabilities keep their relative accuracy.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import reverse_cuthill_mckee

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.solvers.markov.sparse.graphs import Integers, Rates, among, reachable, rows_of
from reloptim.solvers.markov.sparse.wide import LOWEST, Wide

# Outflows below this, with the fastest rate at one, have lost digits to underflow.
SMALLEST_OUTFLOW = 1e-290
OUT_OF_RANGE = (
    "the chain falls into parts between which it switches too rarely for floating point to say how it "
    "divides its time. Start the system in the part of interest and remove the transitions out of it."
)
_BLOCK = 64
_PLAIN_RANGE = 1e100


@dataclass(frozen=True, eq=False)
class FrontalPlan:
    """An order of elimination, and the size of the front at each step."""

    order: Integers
    widths: Array

    @property
    def updates(self) -> float:
        return float(self.widths @ self.widths)

    @property
    def seconds(self) -> float:
        """A rough cost, only for choosing between methods."""
        return 1e-5 * len(self.order) + 1.5e-10 * self.updates

    @property
    def bytes(self) -> float:
        return 8 * float(self.widths.sum() + _BLOCK * len(self.order) + 3 * self.widths.max() ** 2)


def plan_fronts(rates: Rates, *, quick: bool = False) -> FrontalPlan:
    """The order from the farthest state to state 0 or, unless `quick`, a banded order if that is better."""
    sources, targets = rows_of(rates), rates.indices

    def plan(order: Integers) -> FrontalPlan:
        size = len(order)
        position = np.empty(size, dtype=np.int32)
        position[order] = np.arange(size)
        joins = position.copy()
        np.minimum.at(joins, sources, position[targets])
        np.minimum.at(joins, targets, position[sources])
        return FrontalPlan(order, np.cumsum(np.bincount(joins, minlength=size) - 1.0))

    nearest = reachable(rates)
    if len(nearest) < rates.shape[0]:
        nearest = np.concatenate([nearest, np.setdiff1d(np.arange(rates.shape[0]), nearest)])
    best = plan(nearest[::-1])
    if quick or best.seconds < 2e-5 * len(nearest):
        return best
    return min(best, plan(reverse_cuthill_mckee(rates)), key=lambda each: each.updates)


class _Trapped(Exception):
    """The chain hardly ever gets from this state to those that remain, so it must be the last to go."""

    def __init__(self, position: int) -> None:
        self.position = position


def eliminate_fronts(rates: Rates, order: Integers) -> Wide:
    """The stationary vector, up to a factor. No rate may be much above one."""
    for _ in range(4):
        try:
            blocks = _factorise(among(rates, order))
        except _Trapped as trapped:
            order = np.append(np.delete(order, trapped.position), order[trapped.position])
            continue
        weights = Wide.of(np.ones(len(order)))
        for block in reversed(blocks):
            block.substitute(weights)
        return weights[np.argsort(order)]
    raise SolverError(OUT_OF_RANGE)


@dataclass(frozen=True, eq=False)
class _FrontalBlock:
    """`lower` is S − L, and `inflows` is Q[R,K]·(I − U)⁻¹ for the states `feeders` of R."""

    start: int
    lower: Array
    feeders: Integers
    inflows: Array

    def substitute(self, weights: Wide) -> None:
        """Fill in the block's weights from those of the later states."""
        known = weights[self.feeders]
        top = known.exponent.max(initial=LOWEST)
        with np.errstate(all="ignore"):
            inflow = known.over(top) @ self.inflows
            own = solve_triangular(self.lower, inflow, lower=True, trans="T", check_finite=False)
            in_range = (own * self.lower.diagonal()).min() > 1 / _PLAIN_RANGE and own.max() < _PLAIN_RANGE
        if in_range:
            weights[self.start : self.start + len(own)] = Wide.of(own, top)
        else:
            self._substitute_singly(weights)

    def _substitute_singly(self, weights: Wide) -> None:
        """The same, with an exponent for each state."""
        count = len(self.lower)
        found = weights[np.concatenate([self.start + np.arange(count), self.feeders])]
        factors = Wide.of(np.concatenate([-self.lower, self.inflows]).T) / Wide.of(
            self.lower.diagonal()[:, None]
        )
        for k in reversed(range(count)):
            exponents = found.exponent[k + 1 :] + factors.exponent[k, k + 1 :]
            top = exponents.max(initial=LOWEST)
            total = (found.mantissa[k + 1 :] * factors.mantissa[k, k + 1 :]) @ np.exp2(exponents - top)
            found.mantissa[k], shift = math.frexp(total)
            found.exponent[k] = top + shift if total else LOWEST
        weights[self.start : self.start + count] = found[:count]


def _factorise(rates: Rates) -> list[_FrontalBlock]:
    """Eliminate all the states but the last, in their order."""
    size = rates.shape[0]
    sources, targets = rows_of(rates), rates.indices
    # A rate joins the front with the first of its two states to go.
    due = np.minimum(sources, targets) // _BLOCK
    by_block = np.argsort(due, kind="stable")
    cuts = np.concatenate([[0], np.cumsum(np.bincount(due, minlength=size // _BLOCK + 1))])
    rest: Integers = np.zeros(0, dtype=np.int32)
    reduced = np.zeros((0, 0))
    blocks = []
    for index, start in enumerate(range(0, size - 1, _BLOCK)):
        count = min(_BLOCK, size - 1 - start)
        transitions = by_block[cuts[index] : cuts[index + 1]]
        ends = sources[transitions], targets[transitions]
        states = np.unique(np.concatenate([np.arange(start, start + count), rest, *ends]))
        front = _widened(reduced, np.searchsorted(states, rest), len(states))
        front[np.searchsorted(states, ends[0]), np.searchsorted(states, ends[1])] += rates.data[transitions]
        lower, upper = _pivot(front, count, start)
        inflows = solve_triangular(upper, front[count:, :count].T, trans="T", check_finite=False).T
        rest, reduced = states[count:], front[count:, count:]
        reduced += inflows @ solve_triangular(lower, front[:count, count:], lower=True, check_finite=False)
        feeds = inflows.any(axis=1)
        blocks.append(_FrontalBlock(start, lower, rest[feeds], inflows[feeds]))
    return blocks


def _widened(matrix: Array, places: Integers, size: int) -> Array:
    """`matrix` with its rows and columns moved to `places` in a larger one."""
    if len(matrix) == size:
        return matrix
    front = np.zeros((size, size))
    # Most of the places usually run on from zero, and slices are much faster than lists of indices.
    run = int(np.count_nonzero(places == np.arange(len(places))))
    front[:run, :run] = matrix[:run, :run]
    front[:run, places[run:]] = matrix[:run, run:]
    front[places[run:, None], places] = matrix[run:]
    return front


def _pivot(front: Array, count: int, start: int) -> tuple[Array, Array]:
    """S − L and I − U for the first `count` states. One extra column stands for all the others."""
    work = np.column_stack([front[:count, :count], front[:count, count:].sum(axis=1)])
    pivots = np.empty(count)
    for k in range(count):
        row = work[k, k + 1 :]
        pivots[k] = outflow = row.sum()
        if outflow < SMALLEST_OUTFLOW:
            raise _Trapped(start + k)
        row /= outflow
        work[k + 1 :, k + 1 :] += work[k + 1 :, k, None] * row
    square = work[:, :count]
    return np.diag(pivots) - np.tril(square, -1), np.eye(count) - np.triu(square, 1)
