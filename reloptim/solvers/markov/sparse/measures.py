"""The measures of one chain, whatever its graph, from stationary vectors of irreducible chains.

Every long-run measure is the mean of a reward that each state earns. Passage is made recurrent by sending
the chain back to the start whenever it leaves: the mean time to leave is then one over the flow out, and
the probability of each way out is its fraction of that flow. None of this subtracts.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.core.errors import SolverError
from reloptim.solvers.markov.sparse.fronts import OUT_OF_RANGE
from reloptim.solvers.markov.sparse.graphs import (
    Integers,
    Rates,
    among,
    rate_matrix,
    reachable,
    rows_of,
    strong_components,
)
from reloptim.solvers.markov.sparse.stationary import long_run_means


@dataclass(frozen=True, eq=False)
class TransitionGroup:
    """Transitions that `frequency` counts under any of the names `events`."""

    sources: Integers
    targets: Integers
    rates: Array
    events: Collection[str]


@dataclass(frozen=True, eq=False)
class ArrayQuery:
    """A `Query` with its weights in an array."""

    kind: str
    weights: Array
    event: str = ""


def answer(
    size: int,
    transitions: Sequence[TransitionGroup],
    questions: Sequence[ArrayQuery],
    coordinates: Integers | None = None,
) -> list[float]:
    """The chain starts in state 0. `coordinates`, with a column for each state, tell which are near."""
    rates = rate_matrix(
        size,
        np.concatenate([each.sources for each in transitions]),
        np.concatenate([each.targets for each in transitions]),
        np.concatenate([each.rates for each in transitions]),
    )
    chain = _SparseChain(rates, np.zeros((0, size), dtype=np.int32) if coordinates is None else coordinates)
    rewards = [
        _reward(size, transitions, question) for question in questions if question.kind != "mean_time_in"
    ]
    means = iter(_long_run(chain, np.array(rewards)).tolist() if rewards else ())
    return [
        _passage_time(chain, question.weights != 0) if question.kind == "mean_time_in" else next(means)
        for question in questions
    ]


def _reward(size: int, transitions: Sequence[TransitionGroup], question: ArrayQuery) -> Array:
    if question.kind == "average":
        return question.weights
    reward = np.zeros(size)
    for each in transitions:
        if question.kind == "entries":
            enters = (question.weights[each.sources] == 0) & (question.weights[each.targets] != 0)
            reward += np.bincount(each.sources[enters], each.rates[enters], size)
        elif question.event in each.events:
            reward += np.bincount(each.sources, each.rates, size)
    return reward


@dataclass(frozen=True, eq=False)
class _SparseChain:
    rates: Rates
    coordinates: Integers

    def part(self, states: Integers) -> "_SparseChain":
        if len(states) == self.rates.shape[0]:
            return self
        return _SparseChain(among(self.rates, states), self.coordinates[:, states])

    def restarted(self, inside: Mask) -> tuple["_SparseChain", Integers]:
        """The chain that goes back to state 0 in place of leaving `inside`, and the states it reaches."""
        sources, targets = rows_of(self.rates), self.rates.indices
        rates = rate_matrix(
            len(inside), sources, np.where(inside[targets], targets, 0), self.rates.data * inside[sources]
        )
        states = np.sort(reachable(rates))
        return _SparseChain(rates, self.coordinates).part(states), states

    def means(self, rewards: Array) -> Array:
        return long_run_means(self.rates, rewards, self.coordinates)


def _passage_time(chain: _SparseChain, inside: Mask) -> float:
    if not inside[0]:
        return 0.0
    restarted, states = chain.restarted(inside)
    leaving = (chain.rates @ (1.0 - inside))[states]
    if not leaving.any() or strong_components(restarted.rates).any():
        return np.inf
    with np.errstate(divide="ignore", over="ignore"):
        return float(1 / restarted.means(leaving[None])[0])


def _long_run(chain: _SparseChain, rewards: Array) -> Array:
    component = strong_components(chain.rates)
    if not component.any():
        return chain.means(rewards)
    sources, targets = component[rows_of(chain.rates)], component[chain.rates.indices]
    is_open = np.zeros(component.max() + 1, dtype=bool)
    is_open[sources[sources != targets]] = True
    reached = np.sort(reachable(chain.rates))
    closed = reached[~is_open[component[reached]]]
    closed = closed[np.argsort(component[closed], kind="stable")]
    cuts = np.flatnonzero(np.diff(component[closed], prepend=-1, append=-1))
    # What each reward comes to in the end, from each state of a closed class.
    final = np.zeros_like(rewards)
    final[:, closed] = rewards[:, closed]
    for index in np.flatnonzero(np.diff(cuts) > 1):
        states = closed[cuts[index] : cuts[index + 1]]
        final[:, states] = chain.part(states).means(rewards[:, states])[:, None]
    if len(cuts) == 2:
        return final[:, closed[0]]
    transient = is_open[component]
    restarted, states = chain.restarted(transient)
    flows = restarted.means((chain.rates @ np.vstack([~transient, final]).T)[states].T)
    if not flows[0] > 1e-200 * chain.rates.data.max():
        raise SolverError(OUT_OF_RANGE)
    means: Array = np.clip(flows[1:] / flows[0], final[:, closed].min(axis=1), final[:, closed].max(axis=1))
    return means
