"""GTH state elimination (Grassmann, Taksar and Heyman), planned once and run on any numbers.

Removing state k reroutes its inflow: w[i,j] += w[i,k]·w[k,j]/s[k], where s[k] is the sum of its
weights to the states that remain. Nothing is ever subtracted, so every result keeps its relative
accuracy however small it is. The kernels use only +, * and /: they run on arrays and on symbols.
"""

import heapq
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

Edge: TypeAlias = tuple[int, int]
Weight: TypeAlias = Any


@dataclass(frozen=True)
class EliminationStep:
    state: int
    sources: tuple[int, ...]
    targets: tuple[int, ...]


def plan(edges: Iterable[Edge], removed: Iterable[int]) -> tuple[EliminationStep, ...]:
    """An order in which to remove states, each time the one that reroutes the fewest pairs."""
    waiting = set(removed)
    sources: dict[int, set[int]] = {state: set() for state in waiting}
    targets: dict[int, set[int]] = {state: set() for state in waiting}
    for source, target in edges:
        targets.setdefault(source, set()).add(target)
        sources.setdefault(target, set()).add(source)

    def cost(state: int) -> tuple[int, int]:
        return len(sources[state]) * len(targets[state]), -state

    queue = sorted(cost(state) for state in waiting)
    steps = []
    while queue:
        entry = heapq.heappop(queue)
        state = -entry[1]
        if state not in waiting or entry != cost(state):
            continue
        waiting.remove(state)
        step = EliminationStep(state, tuple(sorted(sources[state])), tuple(sorted(targets[state])))
        steps.append(step)
        for source in step.sources:
            targets[source] |= targets[state]
            targets[source] -= {state, source}
        for target in step.targets:
            sources[target] |= sources[state]
            sources[target] -= {state, target}
        for neighbour in waiting.intersection((*step.sources, *step.targets)):
            heapq.heappush(queue, cost(neighbour))
    return tuple(steps)


def total(terms: Iterable[Weight]) -> Weight:
    """A sum of at least one term, without the cost of adding the first to zero."""
    iterator = iter(terms)
    result = next(iterator)
    for term in iterator:
        result = result + term
    return result


def eliminate(steps: Sequence[EliminationStep], weights: dict[Edge, Weight]) -> list[list[Weight]]:
    """Remove the planned states from `weights` in place. Returns w[i,k]/s[k] for each step's sources."""
    factors = []
    for step in steps:
        outflows = [weights.pop((step.state, target)) for target in step.targets]
        leaving = total(outflows)
        inflows = [weights.pop((source, step.state)) for source in step.sources]
        factors.append([inflow / leaving for inflow in inflows])
        for source, inflow, factor in zip(step.sources, inflows, factors[-1], strict=True):
            for target, outflow in zip(step.targets, outflows, strict=True):
                if source != target:
                    rerouted = inflow if len(outflows) == 1 else factor * outflow
                    edge = (source, target)
                    weights[edge] = weights[edge] + rerouted if edge in weights else rerouted
    return factors


def relative_visits(
    steps: Sequence[EliminationStep], factors: Sequence[Sequence[Weight]], root: int, one: Weight
) -> dict[int, Weight]:
    """The stationary vector scaled to `one` at `root`, the only state with outflows left."""
    visits = {root: one}
    for step, inflows in zip(reversed(steps), reversed(factors), strict=True):
        pairs = zip(step.sources, inflows, strict=True)
        visits[step.state] = total(
            factor if source == root else visits[source] * factor for source, factor in pairs
        )
    return visits


def stationary(
    steps: Sequence[EliminationStep], weights: Mapping[Edge, Weight], root: int, one: Weight
) -> dict[int, Weight]:
    """The stationary vector, up to a factor, of the irreducible chain that `steps` reduce to `root`."""
    return relative_visits(steps, eliminate(steps, dict(weights)), root, one)
