"""The curves of a Markov chain, with no subtraction that could swamp a small probability.

With Λ the highest rate out of a state, P = I + Q/Λ is a matrix of probabilities, and the chain at
time t has made a Poisson(Λt) number of its steps (uniformisation). Stepping a vector costs Λt sparse
products. Where that is too many, exp(Qh) for a short h is squared repeatedly, and each time applies
the squares that its binary digits name. Rows are scaled back to a sum of one after every squaring,
which keeps round-off from doubling. A discrete chain is its own P.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.core.errors import SolverError
from reloptim.model.process import Process
from reloptim.solvers.markov.dense import RateTransition, transitions
from reloptim.solvers.transient.rewards import Rewards

# Past this many terms a Poisson weight with a mean below one underflows.
_MAX_TERMS = 180
_MAX_DENSE_STATES = 5000
_MAX_SECONDS = 600


def markov_curves(process: Process, times: Array, rewards: Rewards) -> dict[str, Array]:
    size, discrete = len(process.table.states), process.table.discrete
    all_transitions = list(transitions(process))
    earning = np.zeros(size)
    for query, factor in (rewards.reward or {}).items():
        if query.kind == "average":
            earning += factor * np.array(query.weights)
            continue
        for transition in all_transitions:
            earning[transition.source] += (
                factor
                * transition.rate[0]
                * query.counts(transition.source, transition.target, transition.event)
            )
    up = np.array(rewards.up or np.zeros(size))
    availability, profit = _UniformisedChain(all_transitions, np.ones(size, dtype=bool), discrete).follow(
        times, up, earning
    )
    found = {} if rewards.reward is None else {"profit": profit}
    if rewards.up:
        found["availability"] = np.clip(availability, min(rewards.up), max(rewards.up))
    if rewards.unfailed:
        inside = np.array(rewards.unfailed) > 0
        reliability, _ = _UniformisedChain(all_transitions, inside, discrete).follow(
            times, inside.astype(np.float64), np.zeros(size)
        )
        found["reliability"] = np.minimum(reliability, 1.0)
    return found


class _UniformisedChain:
    """The states that can be reached while `inside`, the initial one first. The others absorb."""

    def __init__(self, all_transitions: Iterable[RateTransition], inside: Mask, discrete: bool) -> None:
        from scipy import sparse
        from scipy.sparse.csgraph import breadth_first_order

        live = [
            (m.source, m.target, m.rate[0])
            for m in all_transitions
            if inside[m.source] and m.source != m.target
        ]
        sources, targets, weights = np.array(live).reshape(-1, 3).T
        rates = sparse.csr_array(
            (weights, (sources.astype(int), targets.astype(int))), shape=(len(inside),) * 2
        )
        rates.eliminate_zeros()
        self.states = breadth_first_order(rates, 0, return_predecessors=False)
        rates = rates[self.states][:, self.states]
        leaving = rates.sum(axis=1)
        self.discrete = discrete
        # A power of two scales exactly. The margin keeps the diagonal of P clear of cancellation.
        self.pace = 1.0 if discrete else math.ldexp(1.0, math.frexp(1.01 * leaving.max())[1])
        staying = sparse.diags_array(np.maximum(1 - leaving / self.pace, 0.0))
        self.step: Any = (rates / self.pace + staying).tocsr()

    def follow(self, times: Array, weights: Array, earning: Array) -> tuple[Array, Array]:
        """The mean of `weights` at each time, and the total of `earning` up to it."""
        steps, size = times * self.pace, len(self.states)
        longest = float(steps.max())
        # Rough running times in seconds, which only choose between two exact methods.
        stepping = (longest + _poisson_width(longest)) * (
            1e-5 + 2e-9 * self.step.nnz
        ) + 3e-8 * _poisson_width(steps).sum()
        squaring = (math.log2(longest + 1) + 4) * size**2 * (size + len(times)) * 5e-11
        if size > _MAX_DENSE_STATES:
            squaring = math.inf
        if not min(stepping, squaring) < _MAX_SECONDS:
            raise SolverError(
                f"following {size:,} states up to time {times.max():g} takes too long, as the fastest "
                f"changes about {longest:.0e} times by then. Ask for earlier times or the long-run measures."
            )
        method = self._by_stepping if stepping < squaring else self._by_squaring
        return method(steps, weights[self.states], earning[self.states] / self.pace)

    def _by_stepping(self, steps: Array, weights: Array, earning: Array) -> tuple[Array, Array]:
        last = int(steps.max() + (0 if self.discrete else _poisson_width(steps.max())))
        readings, gauges = np.zeros((last + 1, 3)), np.array([weights, earning, np.ones(len(weights))])
        probabilities, onward = np.eye(1, len(weights))[0], self.step.T.tocsr()
        for index in range(last + 1):
            readings[index] = gauges @ probabilities
            probabilities = onward @ probabilities
        readings = readings[:, :2] / readings[:, 2:]
        readings[:, 1] = np.concatenate([[0.0], readings[:-1, 1].cumsum()])
        found = readings[steps.astype(int)] if self.discrete else np.array([_mix(readings, s) for s in steps])
        return found[:, 0], found[:, 1]

    def _by_squaring(self, steps: Array, weights: Array, earning: Array) -> tuple[Array, Array]:
        whole, start = np.floor(steps), np.tile(np.eye(1, len(weights)), (len(steps), 1))
        probabilities, earned = self._within_a_step(start, steps - whole, earning)
        if self.discrete:
            square, gain = self.step.toarray(), earning
        else:
            square, gain = self._within_a_step(np.eye(len(weights)), np.ones(len(weights)), earning)
        while True:
            odd = whole % 2 == 1
            earned[odd] += probabilities[odd] @ gain
            probabilities[odd] = probabilities[odd] @ square
            whole //= 2
            if not whole.any():
                return probabilities @ weights / probabilities.sum(axis=1), earned
            square, gain = square @ square, gain + square @ gain
            square /= square.sum(axis=1, keepdims=True)

    def _within_a_step(self, probabilities: Array, steps: Array, earning: Array) -> tuple[Array, Array]:
        """Each row of `probabilities` after its own mean number of `steps`, at most one, and its reward."""
        term, onward = np.ascontiguousarray(probabilities.T) * np.exp(-steps), self.step.T.tocsr()
        reached, earned, earned_term = term.copy(), np.zeros(len(steps)), np.zeros(len(steps))
        for count in range(1, _MAX_TERMS):
            earned_term = (earned_term + earning @ term) * (steps / count)
            term = onward @ term
            term *= steps / count
            reached += term
            earned += earned_term
            # The longest way to a state sets its leading term, so every entry must have settled.
            if count % 4 == 0 and (term <= 1e-18 * reached).all():
                break
        return np.ascontiguousarray(reached.T), earned


def _poisson_width(mean: Any) -> Any:
    """How far from its mean a Poisson weight has underflowed."""
    return 39 * np.sqrt(mean) + _MAX_TERMS


def _mix(readings: Array, mean: float) -> Array:
    """The mean of the rows, weighted as a Poisson variable; the weights grow outwards from the mode."""
    mode = int(mean)
    low, high = int(max(0, mean - _poisson_width(mean))), int(mean + _poisson_width(mean))
    below = np.cumprod(np.arange(mode, low, -1) / mean)[::-1]
    weights = np.concatenate([below, [1.0], np.cumprod(mean / np.arange(mode + 1, high + 1))])
    mixed: Array = weights @ readings[low : high + 1] / weights.sum()
    return mixed
