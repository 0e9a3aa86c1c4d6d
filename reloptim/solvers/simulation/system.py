"""Points that share their possible transitions, with their numbers, and the graph that those form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from reloptim.core.arrays import Array, Index, Mask, alike_rows, take
from reloptim.core.errors import InstantLoop
from reloptim.distributions.base import Distribution
from reloptim.distributions.exponential import Exponential
from reloptim.model.process import Process
from reloptim.model.states import Restoration
from reloptim.solvers.simulation.transitions import TransitionTable, possibilities, transition_weights


@dataclass(frozen=True, eq=False)
class System:
    transitions: TransitionTable
    clocks: tuple[Distribution, ...]
    weights: Array  # (point, transition), zero for transitions that cannot happen
    possible: Mask
    certain: bool  # whether every possible transition is known to happen sometimes
    kept: Mapping[Restoration, Array]  # the fraction of age, by point

    @property
    def size(self) -> int:
        return len(self.weights)

    def select(self, rows: Index) -> "System":
        clocks = tuple(clock.map(lambda array: take(array, rows)) for clock in self.clocks)
        kept = {restoration: fraction[rows] for restoration, fraction in self.kept.items()}
        return replace(self, clocks=clocks, weights=self.weights[rows], kept=kept)

    @property
    def remembers(self) -> list[bool]:
        """For each activity, whether its age matters."""
        return [not isinstance(clock, Exponential) for clock in self.clocks]

    @cached_property
    def jump_rates(self) -> Array:
        """(point, state): the total of the state's rates, or of its probabilities per step."""
        return self.transitions.per_state(np.add, self.weights * (self.transitions.clock == len(self.clocks)))

    @cached_property
    def paces(self) -> Array:
        """(point, clock): one over each activity's mean duration, and then one for the jumps."""
        with np.errstate(divide="ignore"):
            paces = [np.broadcast_to(1 / clock.mean(), self.size) for clock in self.clocks]
        return np.column_stack([*paces, np.ones(self.size)])

    @cached_property
    def sojourns(self) -> Array:
        """(point, state): about the most that a stay lasts on average, the least mean of its clocks."""
        paces = np.where(
            self.transitions.clock < len(self.clocks), self.paces[:, self.transitions.clock], 0.0
        )
        with np.errstate(divide="ignore"):
            return 1 / np.maximum(self.transitions.per_state(np.maximum, paces), self.jump_rates)

    def reached(self, followed: Mask, starts: Mask, backwards: bool = False) -> Mask:
        """The states that the possible transitions among `followed` lead to from `starts`."""
        graph = self._graph(followed)
        if not starts.any():
            return starts
        steps = csgraph.dijkstra(
            graph.T if backwards else graph, indices=np.flatnonzero(starts), min_only=True
        )
        return np.asarray(np.isfinite(steps))

    @property
    def initial(self) -> Mask:
        return np.asarray(np.arange(self.transitions.states) == 0)

    @cached_property
    def classes(self) -> Index:
        """Numbers the closed classes that the initial state can reach, by state. Other states have −1."""
        transitions = self.transitions
        _, labels = csgraph.connected_components(self._graph(self.possible), connection="strong")
        leaking = labels[
            transitions.source[self.possible & (labels[transitions.source] != labels[transitions.target])]
        ]
        closed = self.reached(self.possible, self.initial) & ~np.isin(labels, leaking)
        classes = np.full(transitions.states, -1)
        classes[closed] = np.unique(labels[closed], return_inverse=True)[1]
        return classes

    def refuse_zero_time_loops(self) -> None:
        for number in range(self.classes.max() + 1):
            if not self.sojourns[:, self.classes == number].any(axis=1).all():
                raise InstantLoop

    def _graph(self, followed: Mask) -> csr_array:
        edges, size = followed & self.possible, self.transitions.states
        ends = (self.transitions.source[edges], self.transitions.target[edges])
        return csr_array((np.ones(len(ends[0])), ends), shape=(size, size))


def systems(process: Process) -> Iterator[tuple[Index, System]]:
    """A batch split into groups of points that can make the same transitions."""
    transitions = TransitionTable.of(process.table, tuple(process.clocks))
    weights = transition_weights(process)
    possible, certain = possibilities(transitions, process, weights)
    varying = possible[:, (possible != possible[0]).any(axis=0)]
    kept = {each: np.broadcast_to(process.kept[each], process.size) for each in transitions.restores}
    whole = System(transitions, tuple(process.clocks.values()), weights * possible, possible[0], True, kept)
    for rows in alike_rows([certain, *varying.T], process.size):
        yield rows, replace(whole.select(rows), possible=possible[rows[0]], certain=bool(certain[rows[0]]))
