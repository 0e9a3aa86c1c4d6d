"""Markov chains in continuous or discrete time.

With probabilities per step read as rates, the balance and passage equations of a discrete chain
are those of a continuous one, so one solver serves both, periodic chains included.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reloptim.core.arrays import Array, array_sum
from reloptim.distributions.families import Exponential
from reloptim.model.process import Process
from reloptim.model.states import Query
from reloptim.solvers.chains import add_weight, long_run, passage_time
from reloptim.solvers.elimination import Edge, total


class Move(NamedTuple):
    source: int
    target: int
    rate: Array
    event: str


def moves(process: Process) -> Iterator[Move]:
    for source, state in enumerate(process.table.states):
        for jump, rate in zip(state.jumps, process.jumps[source], strict=True):
            yield Move(source, jump.target, rate, jump.event)
        for transition, chances in zip(state.transitions, process.branches[source], strict=True):
            clock = process.clocks[transition.activity]
            assert isinstance(clock, Exponential)
            for branch, chance in zip(transition.branches, chances, strict=True):
                rate = clock.rate if len(chances) == 1 else clock.rate * chance
                yield Move(source, branch.target, rate, transition.activity)


def solve(process: Process, queries: Sequence[Query]) -> dict[Query, Array]:
    all_moves = list(moves(process))
    weights: dict[Edge, Array] = {}
    for move in all_moves:
        add_weight(weights, (move.source, move.target), move.rate)
    shares = long_run(weights, process.size) if any(query.kind != "mean_time_in" for query in queries) else {}
    answers = {}
    for query in queries:
        if query.kind == "mean_time_in":
            inside = {state for state, weight in enumerate(query.weights) if weight}
            answers[query] = passage_time(weights, process.size, inside)
        elif query.kind == "average":
            weighted = ((share, query.weights[state]) for state, share in shares.items())
            mean = array_sum(share if weight == 1 else share * weight for share, weight in weighted if weight)
            # Round-off must not lift a share of the time above one.
            answers[query] = np.minimum(mean, max(query.weights))
        else:
            counted = [
                move
                for move in all_moves
                if move.source in shares and query.counts(move.source, move.target, move.event)
            ]
            answers[query] = _flow(counted, shares)
    return answers


def _flow(counted: Iterable[Move], shares: Mapping[int, Array]) -> Array:
    """An activity's moves mostly have one rate, which then multiplies once."""
    alike: dict[int, list[Move]] = {}
    for move in counted:
        alike.setdefault(id(move.rate), []).append(move)
    return array_sum(group[0].rate * total(shares[move.source] for move in group) for group in alike.values())
