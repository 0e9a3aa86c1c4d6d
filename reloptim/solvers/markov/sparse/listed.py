"""Listed Markov chains of any size, each batch by the faster of two routes.

The planned elimination costs a Python operation for each rerouted pair of transitions, and divides it
among all the points. The sparse solver does that work in compiled code, but for one point at a time.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from reloptim.core.arrays import Array, alike_rows
from reloptim.expressions.evaluation import at
from reloptim.model.process import Process
from reloptim.model.states import Query
from reloptim.solvers.markov import dense
from reloptim.solvers.markov.elimination import Edge
from reloptim.solvers.markov.sparse.fronts import FrontalPlan, plan_fronts
from reloptim.solvers.markov.sparse.graphs import rate_matrix
from reloptim.solvers.markov.sparse.measures import ArrayQuery, TransitionGroup, answer

# Rough seconds, only for choosing: an update of the planned elimination, its part for each point, and
# the sparse solver's overhead for each point.
_AN_UPDATE, _AN_UPDATE_A_POINT, _A_POINT = 2.5e-6, 3e-9, 2e-3
# The planned elimination holds an array of points for each transition that it adds.
_MAX_NUMBERS = 50_000_000


def solve(process: Process, queries: Sequence[Query]) -> dict[Query, Array]:
    transitions = list(dense.transitions(process))
    size = len(process.table.states)
    rates = {id(transition.rate): transition.rate for transition in transitions}
    points = max(map(len, rates.values()), default=1)
    plan = _plan(size, tuple((transition.source, transition.target) for transition in transitions))
    planned = (plan.updates + 10 * size) * (_AN_UPDATE + _AN_UPDATE_A_POINT * points)
    if not transitions or (
        planned < points * (_A_POINT + plan.seconds) and plan.widths.sum() * points < _MAX_NUMBERS
    ):
        return dense.solve(process, queries)
    return solve_each(process, queries)


def solve_each(process: Process, queries: Sequence[Query]) -> dict[Query, Array]:
    """The sparse solver at each distinct point."""
    transitions = list(dense.transitions(process))
    rates = {id(transition.rate): transition.rate for transition in transitions}
    column = {key: index for index, key in enumerate(rates)}
    by_event: dict[str, list[tuple[int, int, int]]] = {}
    for transition in transitions:
        by_event.setdefault(transition.event, []).append(
            (transition.source, transition.target, column[id(transition.rate)])
        )
    groups = {event: np.array(listed).T for event, listed in by_event.items()}
    questions = [ArrayQuery(query.kind, np.array(query.weights), query.event) for query in queries]
    answers = np.empty((len(queries), process.size))
    for rows in alike_rows(list(rates.values()), process.size):
        numbers = np.array([at(rate, rows[0]) for rate in rates.values()])
        chain = [
            TransitionGroup(sources, targets, numbers[columns], (event,))
            for event, (sources, targets, columns) in groups.items()
        ]
        answers[:, rows] = np.array(answer(len(process.table.states), chain, questions))[:, None]
    return dict(zip(queries, answers, strict=True))


@lru_cache(maxsize=16)
def _plan(size: int, edges: tuple[Edge, ...]) -> FrontalPlan:
    sources, targets = np.array(edges, dtype=np.int32).reshape(-1, 2).T
    return plan_fronts(rate_matrix(size, sources, targets, np.ones(len(edges))))
