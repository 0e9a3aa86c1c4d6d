"""Which transitions regenerate the process, and which states lie between two regenerations.

A transition regenerates when no general (non-exponential) clock keeps its age across it. The model is in
the class when every other transition starts no general clock. Within a period the set of running clocks
then only shrinks, and all of them have the period's age.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from reloptim.core.arrays import Array
from reloptim.core.errors import quoted
from reloptim.distributions.exponential import Exponential
from reloptim.model.process import Process
from reloptim.model.states import Query, StateTable
from reloptim.solvers.markov.chains import components

# The work grows as the square of each of these.
MAX_PERIOD_STATES = 500
MAX_CYCLE_STATES = 120
_MAX_START_STATE_PAIRS = 10_000


@dataclass(frozen=True, eq=False)
class ClockedTransition:
    """One branch of a transition, or a jump, which has no `branch`.

    `clock` is the general clock that completes, if one does. `kept` are those that keep their age.
    """

    source: int
    target: int
    event: str
    clock: str | None
    kept: frozenset[str]
    position: int
    branch: int | None

    def weight(self, process: Process) -> Array:
        """The rate of an exponential transition; otherwise the probability of this branch."""
        if self.branch is None:
            return process.jumps[self.source][self.position]
        probability, distribution = (
            process.branches[self.source][self.position][self.branch],
            process.clocks[process.table.states[self.source].activities[self.position]],
        )
        return probability * distribution.rate if isinstance(distribution, Exponential) else probability


@dataclass(frozen=True, eq=False)
class RegenerationPeriod:
    """The states between a regeneration in any of `starts` and the next one.

    `blocks` are the sets of states that can reach each other, each after those that feed it.
    `inner` transitions stay within the period; the states' other transitions end it.
    """

    starts: tuple[int, ...]
    reach: Mapping[int, tuple[int, ...]]
    blocks: tuple[tuple[int, ...], ...]
    clocks: Mapping[int, tuple[str, ...]]
    transitions: Mapping[int, tuple[ClockedTransition, ...]]
    inner: frozenset[ClockedTransition]
    paused: frozenset[int] = frozenset()

    @property
    def running(self) -> tuple[str, ...]:
        return self.clocks[self.starts[0]]

    @cached_property
    def all_transitions(self) -> tuple[ClockedTransition, ...]:
        return tuple(transition for transitions in self.transitions.values() for transition in transitions)

    @cached_property
    def exponential_exits(self) -> dict[int, list[ClockedTransition]]:
        """The exponential transitions that take probability out of each state that has any."""
        exits: dict[int, list[ClockedTransition]] = {}
        for transition in self.all_transitions:
            if transition.clock is None and not (
                transition.source == transition.target and transition in self.inner
            ):
                exits.setdefault(transition.source, []).append(transition)
        return exits


@dataclass(frozen=True, eq=False)
class Layout:
    """The reachable states, each with its general clocks in the order listed, and its transitions.

    In the `paused` states the clocks keep their age without growing older.
    """

    clocks: Mapping[int, tuple[str, ...]]
    transitions: Mapping[int, tuple[ClockedTransition, ...]]
    paused: frozenset[int] = frozenset()

    @cached_property
    def all_transitions(self) -> tuple[ClockedTransition, ...]:
        return tuple(transition for transitions in self.transitions.values() for transition in transitions)

    @cached_property
    def starts(self) -> tuple[int, ...]:
        return tuple(
            dict.fromkeys(
                [0, *(transition.target for transition in self.all_transitions if not transition.kept)]
            )
        )

    def returns(self, query: Query) -> frozenset[ClockedTransition]:
        """The transitions to cut so that no period comes back into the set that a passage time has left."""
        if query.kind != "mean_time_in":
            return frozenset()
        return frozenset(
            transition
            for transition in self.all_transitions
            if transition.kept and query.counts(transition.source, transition.target, transition.event)
        )


@lru_cache(maxsize=64)
def layout_of(
    table: StateTable, general: frozenset[str], never: frozenset[str] = frozenset(), *, pausing: bool = False
) -> Layout:
    """`never` are timers set to infinity, and as good as absent. So are paused clocks, unless `pausing`."""
    live = general - never
    clocks = [
        tuple(name for name in (*state.activities, *sorted(state.paused if pausing else ())) if name in live)
        for state in table.states
    ]
    transitions: dict[int, tuple[ClockedTransition, ...]] = {}

    def targets(source: int) -> list[int]:
        transitions[source] = tuple(_transitions_from(table, source, clocks, never))
        return [transition.target for transition in transitions[source]]

    states = reachable([0], targets)
    paused = frozenset(s for s in states if table.states[s].paused.intersection(clocks[s]))
    return Layout({state: clocks[state] for state in states}, transitions, paused)


def _transitions_from(
    table: StateTable, source: int, clocks: Sequence[Collection[str]], never: frozenset[str]
) -> Iterator[ClockedTransition]:
    state = table.states[source]
    running = frozenset(clocks[source])
    for position, jump in enumerate(state.jumps):
        kept = running.intersection(clocks[jump.target])
        yield ClockedTransition(source, jump.target, jump.event, None, kept, position, None)
    for position, step in enumerate(state.transitions):
        if step.activity in never:
            continue
        clock = step.activity if step.activity in running else None
        for number, branch in enumerate(step.branches):
            kept = running.intersection(clocks[branch.target]) - step.restart - {step.activity}
            event = branch.event or step.activity
            yield ClockedTransition(source, branch.target, event, clock, kept, position, number)


def reachable(origins: Iterable[int], targets: Callable[[int], Iterable[int]]) -> tuple[int, ...]:
    found = list(dict.fromkeys(origins))
    seen = set(found)
    for state in found:
        for target in targets(state):
            if target not in seen:
                seen.add(target)
                found.append(target)
    return tuple(found)


@lru_cache(maxsize=128)
def periods_of(
    layout: Layout, cut: frozenset[ClockedTransition] = frozenset()
) -> tuple[RegenerationPeriod, ...]:
    """The periods, with the transitions in `cut` ending them too. Starts that overlap share one."""
    onward = {
        state: [transition.target for transition in transitions if transition.kept and transition not in cut]
        for state, transitions in layout.transitions.items()
    }
    reach = {start: reachable([start], onward.__getitem__) for start in layout.starts}
    groups: list[list[int]] = []
    group_of: dict[int, list[int]] = {}
    for start in sorted(reach, key=lambda start: -len(reach[start])):
        group = group_of.get(start)
        if group is None or (len(group) + 1) * len(reach[group[0]]) > _MAX_START_STATE_PAIRS:
            group = []
            groups.append(group)
            running = set(layout.clocks[start])
            group_of |= {state: group for state in reach[start] if set(layout.clocks[state]) == running}
        group.append(start)

    def period(starts: Sequence[int]) -> RegenerationPeriod:
        states = reach[starts[0]]
        return RegenerationPeriod(
            starts=tuple(starts),
            reach={start: reach[start] for start in starts},
            blocks=tuple(tuple(sorted(block)) for block in components(onward, starts[0]))[::-1],
            clocks={state: layout.clocks[state] for state in states},
            transitions={state: layout.transitions[state] for state in states},
            inner=frozenset(
                m for state in states for m in layout.transitions[state] if m.kept and m not in cut
            ),
            paused=layout.paused.intersection(states),
        )

    return tuple(map(period, groups))


def reason_unsupported(table: StateTable, general: Collection[str]) -> str | None:
    """Why the model is outside the class, as a clause; None if it is inside."""
    layout = layout_of(table, frozenset(general))
    for name in sorted(general):
        if reason := _resumed(table, layout, name):
            return reason
    return reason_outside_class(table, general, layout)


def reason_outside_class(table: StateTable, general: Collection[str], layout: Layout) -> str | None:
    if restored := [each.activity for each in table.restorations if each.activity in general]:
        return f"{quoted(restored[0])} keeps a fraction of its age, and its time is not exponential"
    for transition in layout.all_transitions:
        fresh = [name for name in layout.clocks[transition.target] if name not in transition.kept]
        if transition.kept and fresh:
            source, target = (
                quoted(table.states[state].name) for state in (transition.source, transition.target)
            )
            return (
                f"in state {target}, entered from {source}, {_listed(fresh, 'start')} afresh while "
                f"{_listed(sorted(transition.kept), 'run')} on, and none of these times is exponential"
            )
    return _too_large(table, layout)


def _listed(names: Sequence[str], verb: str) -> str:
    return f"{' and '.join(map(quoted, names))} {verb}{'s' if len(names) == 1 else ''}"


def _resumed(table: StateTable, layout: Layout, name: str) -> str | None:
    """Where the clock goes on from an age that it had when it was paused or when it completed."""

    def carries(transition: ClockedTransition) -> bool:
        if transition.branch is None:
            return True
        step = table.states[transition.source].transitions[transition.position]
        return name not in step.restart and (step.keep_age or step.activity != name)

    def pausing(state: int) -> list[int]:
        targets = (transition.target for transition in layout.transitions[state] if carries(transition))
        return [target for target in targets if name in table.states[target].paused]

    for state in reachable((state for state, names in layout.clocks.items() if name in names), pausing):
        for transition in layout.transitions[state]:
            if (
                carries(transition)
                and name in layout.clocks[transition.target]
                and name not in transition.kept
            ):
                how = (
                    "keeps its age when it completes"
                    if transition.clock == name
                    else "is paused and later resumes"
                )
                place = quoted(table.states[state].name)
                return f"in state {place}, {quoted(name)} {how}, and its time is not exponential"
    return None


def _too_large(table: StateTable, layout: Layout) -> str | None:
    def complaint(start: int, limit: int, kind: str) -> str:
        return (
            f"from state {quoted(table.states[start].name)}, {_listed(layout.clocks[start], 'run')} on "
            f"through more than {limit} states{kind}, which is the limit of the exact method"
        )

    # Checked first and start by start, since listing all the periods of a huge model is slow.
    for start in layout.starts:
        reach = reachable(
            [start],
            lambda state: (transition.target for transition in layout.transitions[state] if transition.kept),
        )
        if len(reach) > MAX_PERIOD_STATES:
            return complaint(start, MAX_PERIOD_STATES, "")
    for period in periods_of(layout):
        if max(map(len, period.blocks)) > MAX_CYCLE_STATES:
            return complaint(period.starts[0], MAX_CYCLE_STATES, " that lead back to each other")
    return None
