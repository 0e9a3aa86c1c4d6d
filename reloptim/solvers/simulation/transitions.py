"""A state table as arrays over its transitions, and which of the transitions can happen at each point.

A transition is one branch of a transition, or one jump. The clocks are the activities and then one more,
for the state's jumps together. Every state also has a transition that stays put, for points where nothing
else can happen.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.distributions.fixed import Fixed
from reloptim.model.process import Process
from reloptim.model.states import Query, Restoration, StateTable
from reloptim.solvers.simulation.draws import support

TIE = 1e-11  # Fixed timers due this close together, as a fraction of their lengths, are due at once.


@dataclass(frozen=True, eq=False)
class TransitionTable:
    """Transitions are in the order of their states, and within a state in the order written."""

    activities: tuple[str, ...]
    discrete: bool
    runs: Mask  # (clock, state)
    holds: Mask  # (clock, state): running or paused
    source: Index
    target: Index
    clock: Index
    event: np.typing.NDArray[np.str_]
    stays: Mask
    fresh: Mask  # (clock, transition): it starts from age zero after the transition
    keeps_age: Mask  # the clock that completed goes on from its age
    restores: Mapping[Restoration, Mask]  # the transitions on which each makes a clock younger

    @classmethod
    def of(cls, table: StateTable, activities: tuple[str, ...]) -> "TransitionTable":
        states, jump = table.states, len(activities)
        runs = np.array(
            [[name in state.activities for state in states] for name in activities] + [[True] * len(states)]
        )
        holds = runs | np.array([[name in state.paused for state in states] for name in (*activities, None)])
        rows: list[tuple[int, int, int, str, bool, frozenset[str]]] = []
        none: frozenset[str] = frozenset()
        restoring: dict[Restoration, list[int]] = {each: [] for each in table.restorations}
        for index, state in enumerate(states):
            for step in state.transitions:
                name, number = step.activity, activities.index(step.activity)
                ended = step.restart if step.keep_age else step.restart | {name}
                for each in step.restorations:
                    restoring[each] += range(len(rows), len(rows) + len(step.branches))
                rows += [(index, b.target, number, b.event or name, False, ended) for b in step.branches]
            rows += [(index, each.target, jump, each.event, False, none) for each in state.jumps]
            rows.append((index, index, jump, "", True, none))
        source, target, clock, event, stays = (
            np.array(column) for column in list(zip(*rows, strict=True))[:5]
        )
        restarted = np.array([[name in row[5] for row in rows] for name in activities] + [[True] * len(rows)])
        fresh = holds[:, target] & (restarted | ~holds[:, source])
        keeps_age = (holds[:, target] & ~fresh)[clock, np.arange(len(rows))]
        carried = dict(zip(activities, holds[:, target] & ~fresh, strict=False))
        restores = {
            each: np.isin(np.arange(len(rows)), where) & carried[each.activity]
            for each, where in restoring.items()
            if each.activity in activities
        }
        return cls(
            activities,
            table.discrete,
            runs,
            holds,
            source,
            target,
            clock,
            event,
            stays,
            fresh,
            keeps_age,
            restores,
        )

    @property
    def states(self) -> int:
        return int(self.runs.shape[1])

    @cached_property
    def race(self) -> Index:
        """Numbers the transitions that one clock's completion in one state chooses between."""
        begins = (np.diff(self.source) != 0) | (np.diff(self.clock) != 0)
        return np.concatenate([[0], np.cumsum(begins)])

    def counted(self, query: Query) -> Mask:
        """The transitions that a `frequency` or `entries` query counts."""
        if query.kind == "frequency":
            return np.asarray(self.event == query.event)
        inside = np.array(query.weights) != 0
        return np.asarray(~inside[self.source] & inside[self.target])

    def per_state(self, operation: np.ufunc, values: np.typing.NDArray[np.generic]) -> Array:
        """Combine the last axis, over transitions, into one over their states."""
        return np.asarray(
            operation.reduceat(values, np.searchsorted(self.source, np.arange(self.states)), axis=-1)
        )

    def never_older(self, clock: int, other: int) -> Mask:
        """The states in which `clock` is sure to have run for no longer than `other`."""
        carried = ~self.fresh[other] & ~(self.keeps_age & np.isin(self.clock, (clock, other)))
        carried &= (self.runs[other] | ~self.runs[clock])[self.source]
        for restoration, restored in self.restores.items():
            if self.activities.index(restoration.activity) == other:
                carried &= ~restored
        unsafe = ~self.stays & ~self.fresh[clock] & self.holds[clock, self.target]
        sure = np.ones(self.states, dtype=bool)
        while (broken := unsafe & sure[self.target] & ~(carried & sure[self.source])).any():
            sure[self.target[broken]] = False
        return sure


def transition_weights(process: Process) -> Array:
    """Each transition's branch probability, rate or probability per step, as (point, transition)."""

    def weights() -> Iterator[Array]:
        for branches, jumps in zip(process.branches, process.jumps, strict=True):
            yield from (probability for probabilities in branches for probability in probabilities)
            yield from jumps
            yield np.zeros(1)

    return np.column_stack([np.broadcast_to(weight, process.size) for weight in weights()])


def possibilities(transitions: TransitionTable, process: Process, weights: Array) -> tuple[Mask, Mask]:
    """The transitions that may happen, as (point, transition), and the points at which all of those
    surely can.

    An activity cannot complete if it never ends, or if a rival that is at least as old always ends first.
    Other races between bounded durations are left for the simulation to decide.
    """
    clocks = [process.clocks[name] for name in transitions.activities]
    bounds = [*map(support, clocks), (np.zeros(1), np.full(1, np.inf))]
    low, high = (
        np.column_stack([np.broadcast_to(pair[end], process.size) for pair in bounds]) for end in (0, 1)
    )
    is_fixed = [*(isinstance(clock, Fixed) or bool(clock.atoms()) for clock in clocks), False]
    possible = (weights > 0) & (low[:, transitions.clock] < np.inf)
    position = np.zeros(transitions.runs.shape, dtype=np.intp)
    position[transitions.clock, transitions.source] = transitions.race
    contested = []
    for clock, rival in permutations(range(len(bounds)), 2):
        meet = np.flatnonzero((transitions.clock == clock) & transitions.runs[rival, transitions.source])
        if not len(meet) or np.isinf(high[:, rival]).all():
            continue
        states, start, end = transitions.source[meet], low[:, clock, None], high[:, rival, None]
        if is_fixed[clock] and is_fixed[rival]:
            beaten = end < start * np.where(
                position[rival, states] < position[clock, states], 1 + TIE, 1 - 4 * TIE
            )
            beaten |= (end == 0) & (position[rival, states] < position[clock, states])
            beaten &= transitions.never_older(clock, rival)[states]
        else:
            beaten = (end <= start) & transitions.never_older(clock, rival)[states] | (end == 0)
        possible[:, meet] &= ~beaten
        contested.append((meet, (start > 0) & (end < np.inf)))
    # A state's only way out is sure to be taken.
    lowest = transitions.per_state(np.minimum, np.where(possible, transitions.clock, len(bounds)))
    has_rivals = (transitions.per_state(np.maximum, np.where(possible, transitions.clock, -1)) > lowest)[
        :, transitions.source
    ]
    certain = np.ones(process.size, dtype=bool)
    for meet, in_doubt in contested:
        certain &= ~(in_doubt & (possible & has_rivals)[:, meet]).any(axis=1)
    possible[:, transitions.stays] = lowest == len(bounds)
    return possible, certain
