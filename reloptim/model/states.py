"""A system as a table of states, and the questions that measures ask of it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import Place
from reloptim.expressions.evaluation import Expression, evaluate
from reloptim.expressions.syntax import Call, Chain, Name, Node, Number, Unary

STATE_FUNCTIONS = ("fraction", "average", "mean_time_in", "frequency", "entries")
LONG_RUN_FUNCTIONS = tuple(name for name in STATE_FUNCTIONS if name != "mean_time_in")
# These follow the system from its start: up to a time, or until a set of states is first left.
TIME_FUNCTIONS = ("reliability", "probability")
TOTAL_FUNCTIONS = ("count_in", "total_in")
HORIZON_FUNCTIONS = (*TIME_FUNCTIONS, *TOTAL_FUNCTIONS)
SYSTEM_FUNCTIONS = (*STATE_FUNCTIONS, *HORIZON_FUNCTIONS)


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
    `restorations` then make it, or other activities, younger. `carried` are those that it expressly lets
    keep their age, as they would anyway.
    """

    activity: str
    branches: tuple[Branch, ...]
    restart: frozenset[str] = frozenset()
    keep_age: bool = False
    place: Place | None = None
    restorations: tuple[Restoration, ...] = ()
    carried: frozenset[str] = frozenset()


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

    def exits(self) -> Iterator[tuple[int, str]]:
        """Each way out: where it leads, and what `frequency` counts it as."""
        yield from ((jump.target, jump.event) for jump in self.jumps)
        for step in self.transitions:
            yield from ((branch.target, branch.event or step.activity) for branch in step.branches)

    def leading_to(self, place: Callable[[int], int]) -> "State":
        """The same state in a table whose states are in other places."""
        steps = tuple(
            replace(step, branches=tuple(replace(each, target=place(each.target)) for each in step.branches))
            for step in self.transitions
        )
        jumps = tuple(replace(jump, target=place(jump.target)) for jump in self.jumps)
        return replace(self, transitions=steps, jumps=jumps)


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
    """The system starts in the first state, unless there is an `initial` distribution.

    `labels` adds names with one number a state.
    """

    states: tuple[State, ...]
    discrete: bool = False
    labels: Mapping[str, Array] = field(default_factory=dict)
    initial: tuple[Branch, ...] = ()

    @property
    def starts(self) -> list[int]:
        return [branch.target for branch in self.initial] or [0]

    def started_in(self, start: int) -> "StateTable":
        """The same system with this state first, and certain to start there."""
        order = [start, *range(start), *range(start + 1, len(self.states))]
        places = {old: new for new, old in enumerate(order)}
        states = tuple(self.states[old].leading_to(places.__getitem__) for old in order)
        labels = {name: values[order] for name, values in self.labels.items()}
        return replace(self, states=states, labels=labels, initial=())

    @cached_property
    def numbered(self) -> dict[float, str]:
        """The states and tags whose names are whole numbers."""
        names = (name for state in self.states for name in (*state.tags, state.name))
        return {float(name): name for name in names if name.isascii() and name.isdigit()}

    def naming_states(self, node: Node, *, is_set: bool = True) -> Node:
        """Where a set is due, as in `0 or 1`, a number is the name of a state if there is such a state."""
        match node:
            case Number() if is_set and node.value in self.numbered:
                return Name(self.numbered[node.value])
            case Unary():
                return Unary(node.operator, self.naming_states(node.operand, is_set=node.operator == "not"))
            case Chain():
                joins = node.operators[0] in ("and", "or")
                return Chain(
                    tuple(self.naming_states(x, is_set=joins) for x in node.operands), node.operators
                )
            case Call():
                return replace(
                    node,
                    arguments=tuple(
                        self.naming_states(each, is_set=node.function == "if" and not index)
                        for index, each in enumerate(node.arguments)
                    ),
                )
        return node

    def members(self, tree: Node) -> tuple[float, ...]:
        """A set of states, as ones and zeros."""
        return self.query(Call("fraction", (tree,))).weights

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
        yield from (branch.probability for branch in self.initial if branch.probability)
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
            weights = np.broadcast_to(
                evaluate(self.naming_states(argument), self.indicators), len(self.states)
            )
        if call.function == "average":
            return Query("average", tuple(weights.tolist()))
        chosen = tuple(float(weight != 0) for weight in weights)
        if call.function == "fraction":
            return Query("average", chosen)
        return Query("entries" if call.function == "entries" else "mean_time_in", chosen)


class LabelledTable(StateTable):
    """Measures read its labels alone, which saves an array for each state's name."""

    @cached_property
    def indicators(self) -> dict[str, Array]:
        return dict(self.labels)
