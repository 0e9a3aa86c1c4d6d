"""A system as a table of states, and the questions that measures ask of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import Place
from reloptim.expressions.evaluation import Expression, evaluate
from reloptim.expressions.syntax import Call, Name

STATE_FUNCTIONS = ("fraction", "average", "mean_time_in", "frequency", "entries")


@dataclass(frozen=True)
class Branch:
    """One outcome of a transition. A probability of None takes whatever the others leave.

    `frequency` counts it as `event` if it has one, and otherwise under its activity's name.
    """

    target: int
    probability: Expression | None = None
    event: str = ""


@dataclass(frozen=True)
class Restoration:
    """An imperfect repair or PM: the activity goes on with the fraction `kept` of its age (Kijima II).

    With `gained_only` that is a fraction of the age gained since its last restoration (Kijima I).
    """

    activity: str
    kept: Expression
    gained_only: bool = False

    def __str__(self) -> str:
        return f"{self.kept.text} of the age{' gained' if self.gained_only else ''} of {self.activity}"


@dataclass(frozen=True)
class Transition:
    """What happens when an activity completes.

    With `keep_age` the activity goes on from the age it had reached, as after a minimal repair.
    `restorations` then make it, or other activities, younger.
    """

    activity: str
    branches: tuple[Branch, ...]
    restart: frozenset[str] = frozenset()
    keep_age: bool = False
    place: Place | None = None
    restorations: tuple[Restoration, ...] = ()


@dataclass(frozen=True)
class Jump:
    """A plain rate, or in discrete time a probability per step. `frequency` counts it as `event`."""

    target: int
    weight: Expression
    event: str = ""


@dataclass(frozen=True)
class State:
    """`paused` activities keep their age here without growing older."""

    name: str
    tags: frozenset[str] = frozenset()
    transitions: tuple[Transition, ...] = ()
    jumps: tuple[Jump, ...] = ()
    paused: frozenset[str] = frozenset()
    meaning: str = ""
    place: Place | None = None

    @property
    def activities(self) -> tuple[str, ...]:
        return tuple(transition.activity for transition in self.transitions)


@dataclass(frozen=True)
class Query:
    """A number that a solver works out.

    average: the long-run mean of `weights`, which has one number a state.
    mean_time_in: the mean time from the initial state until it first leaves those of weight 1.
    entries: long-run moves per unit time from a state of weight 0 to one of weight 1.
    frequency: long-run completions per unit time of the activity, or the jumps, called `event`.
    """

    kind: Literal["average", "mean_time_in", "entries", "frequency"]
    weights: tuple[float, ...] = ()
    event: str = ""

    def counts(self, source: int, target: int, event: str) -> bool:
        """Whether a `frequency` query counts this move; for the others, whether it enters their states."""
        if self.kind == "frequency":
            return event == self.event
        return not self.weights[source] and bool(self.weights[target])


@dataclass(frozen=True, eq=False)
class StateTable:
    """The first state is the initial one. `labels` adds names with one number a state."""

    states: tuple[State, ...]
    discrete: bool = False
    labels: Mapping[str, Array] = field(default_factory=dict)

    @cached_property
    def indicators(self) -> dict[str, Array]:
        """Each tag and state name as ones and zeros over the states."""
        found: dict[str, Array] = {}
        for index, state in enumerate(self.states):
            for name in (*sorted(state.tags), state.name):
                if name not in found:
                    found[name] = np.zeros(len(self.states))
                found[name][index] = 1.0
        return found | dict(self.labels)

    @cached_property
    def activities(self) -> tuple[str, ...]:
        """The activities that run in some state."""
        return tuple(dict.fromkeys(name for state in self.states for name in state.activities))

    @cached_property
    def events(self) -> tuple[str, ...]:
        """The names that `frequency` can count."""
        names = (
            name for state in self.states for name in (*state.activities, *(j.event for j in state.jumps))
        )
        outcomes = (b.event for state in self.states for step in state.transitions for b in step.branches)
        return tuple(name for name in dict.fromkeys((*names, *outcomes)) if name)

    @cached_property
    def restorations(self) -> tuple[Restoration, ...]:
        steps = (step for state in self.states for step in state.transitions)
        return tuple(dict.fromkeys(each for step in steps for each in step.restorations))

    def expressions(self) -> Iterator[Expression]:
        yield from (restoration.kept for restoration in self.restorations)
        for state in self.states:
            yield from (jump.weight for jump in state.jumps)
            for transition in state.transitions:
                yield from (branch.probability for branch in transition.branches if branch.probability)

    def query(self, call: Call) -> Query:
        """What a call such as `fraction(not up)` asks of a solver."""
        (argument,) = call.arguments
        if call.function == "frequency":
            assert isinstance(argument, Name)
            return Query("frequency", event=argument.name)
        with np.errstate(all="ignore"):
            weights = np.broadcast_to(evaluate(argument, self.indicators), len(self.states))
        if call.function == "average":
            return Query("average", tuple(weights.tolist()))
        chosen = tuple(float(weight != 0) for weight in weights)
        if call.function == "fraction":
            return Query("average", chosen)
        return Query("entries" if call.function == "entries" else "mean_time_in", chosen)
