"""Iteration for chains too wide to eliminate: multilevel cycles, with Anderson acceleration on log x.

A small residual proves little in a stiff chain, whose slow transitions hardly show in it. A cycle
corrects the slow transitions as fully as the fast ones, so the test is that a cycle changes no measure,
even after the coarse levels have been grouped afresh.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from reloptim.core.arrays import Array, Mask, spans_of
from reloptim.core.errors import SolverError
from reloptim.solvers.markov.sparse.fronts import OUT_OF_RANGE
from reloptim.solvers.markov.sparse.graphs import Integers, Rates, among, depths
from reloptim.solvers.markov.sparse.levels import FLOOR, AggregationLevel

# Probabilities below the first are too near the floor to trust. So is a measure earned less often than the
# second.
NEGLIGIBLE, _RAREST = 1e-250, 1e-230
MAX_CYCLES = 400
_TOLERANCE, _TOLERANCE_AFRESH = 1e-11, 1e-10
_FIRST_STAGE, _STAGE = 4, 60
_MEMORY = 8
_BLOCK = 4096  # States whose past steps stay in the cache together.
# Acceleration treats the cycle as linear, which it is only near the answer.
_NEARLY_LINEAR = 0.3


def importance(probabilities: Array, rewards: Array) -> Array:
    """The largest part that each state has in the total probability or in the mean of any reward."""
    weight = probabilities.copy()
    for reward in rewards:
        if probabilities @ (reward > 0) > _RAREST and (mean := reward @ probabilities) > 0:
            np.maximum(weight, probabilities * reward / mean, out=weight)
        else:
            np.maximum(weight, probabilities * (reward > 0) / _RAREST, out=weight)
    return weight


def iterate(rates: Rates, rewards: Array, coordinates: Integers, cycles: int = MAX_CYCLES) -> Array:
    """The stationary vector, accurate wherever it adds to the mean of a row of `rewards`."""
    size = rates.shape[0]
    ranks = [np.searchsorted(np.unique(axis), axis) for axis in coordinates] or [depths(rates)]
    probabilities = np.full(size, 1 / size)
    top = AggregationLevel(rates, probabilities, np.array(ranks, dtype=np.int32))
    rewards = rewards[:, top.order]
    anderson, deadline, change = _Anderson(size), _FIRST_STAGE, np.inf
    saddle = 1.0
    for count in range(cycles):
        settled = change < _TOLERANCE
        if settled or count == deadline:
            top.regroup(probabilities)
            anderson, deadline = _Anderson(size), count + _STAGE
            saddle = _saddle(top.inflows, probabilities, _anchors(importance(probabilities, rewards)))
        before = np.log(probabilities)
        probabilities = top.cycle(probabilities)
        after = np.log(probabilities)
        weight, step = importance(probabilities, rewards), after - before
        # Errors in the states on the way to a rare one reach it slowly, so those must settle as well.
        on_the_way = probabilities >= max(min(saddle, probabilities[_anchors(weight)].min()), NEGLIGIBLE)
        weight += on_the_way / np.count_nonzero(on_the_way)
        # A state that counts for nothing yet must not be on its way to counting, ten cycles from now.
        change = float(weight @ np.maximum(-step, np.expm1(np.minimum(10 * step, 600)) / 10))
        if settled and change < _TOLERANCE_AFRESH:
            return _trusted(rates, probabilities, rewards, top.position)
        if change >= _TOLERANCE and weight @ np.abs(step) < _NEARLY_LINEAR:
            probabilities = np.maximum(
                probabilities * np.exp(anderson.correction(after, step, weight)), FLOOR
            )
    raise SolverError(
        f"the chain of {size:,} states did not converge: after {cycles} cycles its measures still "
        f"change by {change:.1g} of their size. Make the system small enough to solve by elimination."
    )


def _anchors(weight: Array) -> Mask:
    return weight >= 1e-3 * float(weight.max())


def _saddle(rates: Rates, probabilities: Array, anchors: Mask) -> float:
    """A probability low enough that the states above it connect all the anchors; 1 if the anchors' own
    will do."""
    lowest = float(probabilities[anchors].min())
    for depth in (1.0, 1e-2, 1e-4, 1e-8, 1e-16, 1e-32, 1e-64, 1e-128):
        states = np.flatnonzero(probabilities >= lowest * depth)
        if len(states) == len(probabilities) or not np.ptp(
            connected_components(among(rates, states), connection="strong")[1][anchors[states]]
        ):
            return lowest * depth if depth < 1 else 1.0
    return NEGLIGIBLE


def _trusted(rates: Rates, probabilities: Array, rewards: Array, position: Integers) -> Array:
    """The probabilities in the chain's own order, with zeros where the floor has a say in them."""
    probabilities[probabilities < NEGLIGIBLE] = 0.0
    for reward in rewards:
        if probabilities @ (reward > 0) <= _RAREST:
            probabilities[reward > 0] = 0.0
    probabilities = probabilities[position]
    if not probabilities.all():
        states = np.flatnonzero(probabilities)
        part = connected_components(among(rates, states), connection="weak")[1]
        if np.ptp(part[probabilities[states] > 1e-200]):
            raise SolverError(OUT_OF_RANGE)
    return probabilities


class _Anderson:
    """Finds the mixture of the last few cycles whose steps cancel best."""

    def __init__(self, size: int) -> None:
        self.results = np.zeros((_MEMORY, size))
        self.steps = np.zeros((_MEMORY, size))
        self.count = 0
        self.last: tuple[Array, Array] | None = None

    def correction(self, result: Array, step: Array, weight: Array) -> Array:
        last, self.last = self.last, (result, step)
        if last is None:
            return np.zeros(1)
        np.subtract(result, last[0], out=self.results[self.count % _MEMORY])
        np.subtract(step, last[1], out=self.steps[self.count % _MEMORY])
        self.count += 1
        known = min(self.count, _MEMORY)
        products, right = np.zeros((known, known)), np.zeros(known)
        counted = np.where(weight > 1e-18, weight, 0.0)
        for span in spans_of(len(step), _BLOCK):
            weighted = self.steps[:known, span] * counted[span]
            products += weighted @ self.steps[:known, span].T
            right += weighted @ step[span]
        scale = np.sqrt(products.diagonal()) + 1e-100
        mixture = np.linalg.lstsq(products / scale / scale[:, None], right / scale, rcond=1e-12)[0] / scale
        correction: Array = -np.clip(mixture @ self.results[: self.count], -1, 1)
        return correction
