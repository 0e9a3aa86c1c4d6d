"""Long-run behaviour and passage times of batches of chains, whatever their graphs.

A chain is a mapping from edges to weights: rates, or the probabilities of an embedded or
discrete-time chain. A loop from a state to itself changes neither answer and is ignored. A weight
of zero removes its edge, so points are grouped by the edges they have and each group's graph is
analysed before any arithmetic.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Index, alike_rows, take
from reloptim.core.errors import InstantLoop, SolverError
from reloptim.solvers.markov.elimination import (
    Edge,
    EliminationStep,
    Weight,
    eliminate,
    plan,
    relative_visits,
    stationary,
    total,
)
from reloptim.solvers.markov.wide import Wide, widened

Weights: TypeAlias = Mapping[Edge, Array]
# The mean time a visit to each state lasts. None stands for one each, which is right for rates.
Holding: TypeAlias = Sequence[Array] | Mapping[int, Array] | None
_Kernel: TypeAlias = Callable[[Weights, Mapping[int, Array] | None], dict[int, Array]]
_OUTSIDE = -1
# In a longer chain, probabilities can fall below the smallest double and then rise again.
_FEW_EDGES = 64


def long_run(weights: Weights, size: int, holding: Holding = None, start: int = 0) -> dict[int, Array]:
    """Visits per unit time to each state; with no `holding`, its fraction of the time.

    States that are not visited in the long run at any point are left out.
    """

    def kernel(weights: Weights, holding: Mapping[int, Array] | None) -> dict[int, Array]:
        structure = structure_of(tuple(weights), start)
        rates: dict[int, Array] = {}
        for closed, probability in zip(
            structure.classes, _absorption(structure, weights, start), strict=True
        ):
            own = weights if closed.edges is None else {edge: weights[edge] for edge in closed.edges}
            visits = stationary(closed.steps, own, closed.root, np.ones(1))
            length = total(
                count if holding is None else count * holding[state] for state, count in visits.items()
            )
            if holding is not None and not length.all():
                raise InstantLoop
            scale = probability / length
            rates |= {state: count * scale for state, count in visits.items()}
        return rates

    return _by_graph(kernel, weights, size, holding)


def passage_time(
    weights: Weights, size: int, inside: Collection[int], holding: Holding = None, start: int = 0
) -> Array:
    """The mean time from `start` until the chain first leaves `inside`; infinite if it may never."""
    if start not in inside:
        return np.zeros(1)
    merged: dict[Edge, Array] = {}
    for (source, target), weight in weights.items():
        if source in inside:
            add_weight(merged, (source, target if target in inside else _OUTSIDE), weight)

    def kernel(weights: Weights, holding: Mapping[int, Array] | None) -> dict[int, Array]:
        structure = structure_of(tuple(weights), start)
        if [closed.root for closed in structure.classes] != [_OUTSIDE]:
            return {start: np.full(1, np.inf)}
        reduced = {edge: weights[edge] for edge in structure.transient_edges}
        visits = relative_visits(
            structure.transient, eliminate(structure.transient, reduced), start, np.ones(1)
        )
        spent = total(count if holding is None else count * holding[state] for state, count in visits.items())
        return {start: spent / reduced[start, _OUTSIDE]}

    return _by_graph(kernel, merged, size, holding)[start]


def add_weight(weights: dict[Edge, Array], edge: Edge, weight: Array) -> None:
    weights[edge] = weights[edge] + weight if edge in weights else weight


def _by_graph(kernel: _Kernel, weights: Weights, size: int, holding: Holding) -> dict[int, Array]:
    weights = {edge: weight for edge, weight in weights.items() if edge[0] != edge[1]}
    times = holding if holding is None or isinstance(holding, Mapping) else dict(enumerate(holding))
    distinct = {id(weight): weight for weight in weights.values()}
    patchy = {key: weight > 0 for key, weight in distinct.items() if not weight.min() > 0}
    if not patchy:
        return _in_range(kernel, weights, times)
    results: dict[int, Array] = {}
    for rows in alike_rows(list(patchy.values()), size):
        absent = {key for key, present in patchy.items() if not present[rows[0] if len(present) > 1 else 0]}
        kept = {edge: take(weight, rows) for edge, weight in weights.items() if id(weight) not in absent}
        for state, result in _in_range(kernel, kept, _select(times, rows)).items():
            results.setdefault(state, np.zeros(size))[rows] = result
    return results


def _select(times: Mapping[int, Array] | None, rows: Index) -> dict[int, Array] | None:
    return None if times is None else {state: take(time, rows) for state, time in times.items()}


def _in_range(kernel: _Kernel, weights: Weights, times: Mapping[int, Array] | None) -> dict[int, Array]:
    """Run `kernel`, and again with unlimited exponents if ratios of weights leave the range of doubles."""
    try:
        with np.errstate(all="raise", under="raise" if len(weights) > _FEW_EDGES else "ignore"):
            return kernel(weights, times)
    except FloatingPointError:
        pass
    with np.errstate(all="ignore"):
        wide: dict[Edge, Weight] = {edge: Wide(weight) for edge, weight in weights.items()}
        results = {state: widened(result).narrowed() for state, result in kernel(wide, times).items()}
        overall = total(results.values())
    if not (overall > 0).all():
        raise SolverError(
            "the states' probabilities span more orders of magnitude than floating point holds."
        )
    return results


@dataclass(frozen=True)
class ClosedClass:
    """`edges` is None when the class is the whole graph."""

    root: int
    states: frozenset[int]
    edges: tuple[Edge, ...] | None
    steps: tuple[EliminationStep, ...]


@dataclass(frozen=True)
class ClassStructure:
    """The closed classes that `start` reaches, and the plan that removes the states on the way."""

    classes: tuple[ClosedClass, ...]
    transient_edges: tuple[Edge, ...]
    transient: tuple[EliminationStep, ...]


@lru_cache(maxsize=256)
def structure_of(edges: tuple[Edge, ...], start: int) -> ClassStructure:
    successors: dict[int, list[int]] = {}
    for source, target in edges:
        successors.setdefault(source, []).append(target)
    classes = []
    transient: set[int] = set()
    for members in components(successors, start):
        own = tuple((source, target) for source in sorted(members) for target in successors.get(source, ()))
        if any(target not in members for _, target in own):
            transient |= members
            continue
        root = start if start in members else min(members)
        steps = plan(own, members - {root})
        classes.append(ClosedClass(root, members, None if len(own) == len(edges) else own, steps))
    on_the_way = tuple(edge for edge in edges if edge[0] in transient)
    return ClassStructure(tuple(classes), on_the_way, plan(on_the_way, transient - {start}))


def _absorption(structure: ClassStructure, weights: Weights, start: int) -> list[Array]:
    """The probability of ending in each closed class."""
    if len(structure.classes) == 1:
        return [np.ones(1)]
    reduced = {edge: weights[edge] for edge in structure.transient_edges}
    eliminate(structure.transient, reduced)
    into = [
        total(reduced[start, state] for state in sorted(closed.states) if (start, state) in reduced)
        for closed in structure.classes
    ]
    overall = total(into)
    return [weight / overall for weight in into]


def components(successors: Mapping[int, Iterable[int]], start: int) -> Iterator[frozenset[int]]:
    """Tarjan's strong components. SciPy's would double the start-up time of a small evaluation."""
    number, lowest = {start: 0}, {start: 0}
    open_states, done = [start], set()
    path = [(start, iter(successors.get(start, ())))]
    while path:
        state, rest = path[-1]
        for target in rest:
            if target not in number:
                number[target] = lowest[target] = len(number)
                open_states.append(target)
                path.append((target, iter(successors.get(target, ()))))
                break
            if target not in done:
                lowest[state] = min(lowest[state], number[target])
        else:
            path.pop()
            if path:
                lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[state])
            if lowest[state] == number[state]:
                members = {open_states.pop()}
                while state not in members:
                    members.add(open_states.pop())
                done |= members
                yield frozenset(members)
