"""Markov chains in continuous or discrete time.

With probabilities per step read as rates, the balance and passage equations of a discrete chain
are those of a continuous one, so one solver serves both, periodic chains included.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reloptim.core.arrays import Array, array_sum
from reloptim.distributions.exponential import Exponential
from reloptim.model.process import Process
from reloptim.model.states import Query
from reloptim.solvers.markov.chains import add_weight, long_run, passage_time
from reloptim.solvers.markov.elimination import Edge, total


class RateTransition(NamedTuple):
    source: int
    target: int
    rate: Array
    event: str


def transitions(process: Process) -> Iterator[RateTransition]:
    for source, state in enumerate(process.table.states):
        for jump, rate in zip(state.jumps, process.jumps[source], strict=True):
            yield RateTransition(source, jump.target, rate, jump.event)
        for step, probabilities in zip(state.transitions, process.branches[source], strict=True):
            clock = process.clocks[step.activity]
            assert isinstance(clock, Exponential)
            for branch, probability in zip(step.branches, probabilities, strict=True):
                rate = clock.rate if len(probabilities) == 1 else clock.rate * probability
                yield RateTransition(source, branch.target, rate, branch.event or step.activity)


def solve(process: Process, queries: Sequence[Query]) -> dict[Query, Array]:
    all_transitions = list(transitions(process))
    weights: dict[Edge, Array] = {}
    for transition in all_transitions:
        add_weight(weights, (transition.source, transition.target), transition.rate)
    probabilities = (
        long_run(weights, process.size) if any(query.kind != "mean_time_in" for query in queries) else {}
    )
    answers = {}
    for query in queries:
        if query.kind == "mean_time_in":
            inside = {state for state, weight in enumerate(query.weights) if weight}
            answers[query] = passage_time(weights, process.size, inside)
        elif query.kind == "average":
            weighted = ((probability, query.weights[state]) for state, probability in probabilities.items())
            mean = array_sum(
                probability if weight == 1 else probability * weight
                for probability, weight in weighted
                if weight
            )
            # Round-off must not lift a fraction of the time above one.
            answers[query] = np.minimum(mean, max(query.weights))
        else:
            counted = [
                transition
                for transition in all_transitions
                if transition.source in probabilities
                and query.counts(transition.source, transition.target, transition.event)
            ]
            answers[query] = _flow(counted, probabilities)
    return answers


def _flow(counted: Iterable[RateTransition], probabilities: Mapping[int, Array]) -> Array:
    """An activity's transitions mostly have one rate, which then multiplies once."""
    alike: dict[int, list[RateTransition]] = {}
    for transition in counted:
        alike.setdefault(id(transition.rate), []).append(transition)
    return array_sum(
        group[0].rate * total(probabilities[transition.source] for transition in group)
        for group in alike.values()
    )
