"""A state table's transitions with the ages that each carries, and how many different ages there can be."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from reloptim.core.errors import quoted
from reloptim.distributions.base import Distribution
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.model.process import Process
from reloptim.model.states import Restoration, StateTable

MAX_AGES = 3
MAX_STATES = 2000
_MAX_GROUPINGS = 20_000


class Unsolved(Exception):
    """This point is past the method's limits. The text says why, as a clause."""


@dataclass(frozen=True, eq=False)
class Transition:
    """One branch of a transition, or a jump, which has no `branch`.

    `clock` is the general clock that completes, or else empty. `kept` are those that keep an age.
    """

    source: int
    target: int
    event: str
    clock: str
    kept: frozenset[str]
    position: int
    branch: int | None = None
    restorations: tuple[Restoration, ...] = ()


@lru_cache(maxsize=64)
def transitions_of(table: StateTable, general: frozenset[str]) -> list[list[Transition]]:
    held = [general.intersection((*state.activities, *state.paused)) for state in table.states]

    def leaving(source: int) -> Iterator[Transition]:
        state = table.states[source]
        for position, jump in enumerate(state.jumps):
            yield Transition(source, jump.target, jump.event, "", held[source] & held[jump.target], position)
        for position, step in enumerate(state.transitions):
            ended = step.restart if step.keep_age else step.restart | {step.activity}
            clock = step.activity if step.activity in general else ""
            for number, branch in enumerate(step.branches):
                kept = (held[source] & held[branch.target]) - ended
                restored = tuple(each for each in step.restorations if each.activity in kept)
                event = branch.event or step.activity
                yield Transition(source, branch.target, event, clock, kept, position, number, restored)

    return [list(leaving(source)) for source in range(len(table.states))]


def reason_unsupported(table: StateTable, general: Collection[str]) -> str | None:
    """Why the model is outside the class, as a clause; None if it is inside."""
    for restoration in table.restorations:
        if restoration.gained_only and restoration.activity in general:
            return (
                f"{quoted(restoration.activity)} keeps a fraction of the age gained, and is not exponential"
            )
    if len(table.states) > MAX_STATES:
        return f"its times are not exponential, and the numerical method takes at most {MAX_STATES:,} states"
    return _too_many_ages(table, frozenset(general))


@lru_cache(maxsize=64)
def _too_many_ages(table: StateTable, general: frozenset[str]) -> str | None:
    """Follow the ways in which the clocks fall into groups of one age."""
    transitions = transitions_of(table, general)
    running = [general.intersection(state.activities) for state in table.states]
    found = [(0, frozenset([running[0]]) - {frozenset()})]
    seen = set(found)
    for state, groups in found:
        if len(groups) > MAX_AGES:
            *others, last = sorted(quoted(min(group)) for group in groups)
            return (
                f"in state {quoted(table.states[state].name)}, {', '.join(others)} and {last} are not "
                f"exponential and all have different ages, and the numerical method follows {MAX_AGES} ages"
            )
        if len(found) > _MAX_GROUPINGS:
            return "its clocks overlap in more ways than the numerical method follows"
        for each in transitions[state]:
            restored = {restoration.activity for restoration in each.restorations}
            carried = [(group & each.kept) - restored for group in groups]
            parts = [part for group in carried for part in (group & running[state], group - running[state])]
            parts += [frozenset([name]) for name in restored]
            parts.append(running[each.target].difference(*parts))
            if (successor := (each.target, frozenset(filter(None, parts)))) not in seen:
                seen.add(successor)
                found.append(successor)
    return None


class Point:
    """A process at one point, in plain numbers. What can never happen is left out."""

    def __init__(self, process: Process) -> None:
        table = process.table
        general = {name: each for name, each in process.clocks.items() if not isinstance(each, Exponential)}
        due = {name: each.value.item() for name, each in general.items() if isinstance(each, Fixed)}
        self.timers: Mapping[str, float] = {name: time for name, time in due.items() if time < np.inf}
        self.random: Mapping[str, Distribution] = {name: general[name] for name in general if name not in due}
        live = {*self.timers, *self.random}
        self.running = [tuple(name for name in state.activities if name in live) for state in table.states]
        self.paused = [state.paused for state in table.states]
        self.fractions = {restoration: kept.item() for restoration, kept in process.kept.items()}
        # The rate of an exponential transition; otherwise the probability of its branch.
        self.transitions = [
            {
                each: weight
                for each in leaving
                if (not each.clock or each.clock in live) and (weight := _weight(process, each)) > 0
            }
            for leaving in transitions_of(table, frozenset(general))
        ]
        self.rates = [
            sum(weight for each, weight in leaving.items() if not each.clock) for leaving in self.transitions
        ]
        # Clocks that go on after they complete can reach ages that no single duration does.
        self.persistent = {
            each.clock for leaving in self.transitions for each in leaving if each.clock in each.kept
        }


def _weight(process: Process, transition: Transition) -> float:
    source, position = transition.source, transition.position
    if transition.branch is None:
        return float(process.jumps[source][position][0])
    probability = float(process.branches[source][position][transition.branch][0])
    clock = process.clocks[process.table.states[source].activities[position]]
    return probability * float(clock.rate[0]) if isinstance(clock, Exponential) else probability
