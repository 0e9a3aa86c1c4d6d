"""What a model says of the timing of its planned work, and how to follow assets forward from today."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

from reloptim.core.arrays import Array, Index, Values
from reloptim.model.base import Model
from reloptim.model.definition import Definition
from reloptim.model.roles import Role

BATCHES = 8


@dataclass(frozen=True)
class Start:
    """Assets today: their `age`, and the time until the work that the parameter `interval` times."""

    interval: str | None
    age: Array
    due_in: Array


# Given other values for some prices: each measure's mean, as (batch of replications, asset, period).
Rates: TypeAlias = Callable[[Values], dict[str, Array]]


@runtime_checkable
class Ageing(Protocol):
    def follow(
        self, values: Values, start: Start, ends: Array, measures: Sequence[str]
    ) -> Iterator[tuple[Index, Array, Rates]]:
        """Parts whose weighted sum is the expectation: the assets, their weights, and their rates in the
        periods with these `ends`. Raises a `ReloptimError` if the model cannot be followed."""


def timers_of(definition: Definition, interval: str) -> list[str]:
    return [
        name
        for name, time in definition.activities.items()
        if time.name == "fixed" and interval in time.names
    ]


def keeps_calendar(model: Model, interval: str) -> bool | None:
    """Whether planned work keeps its dates whatever fails. None if the model does not say."""
    definition: Definition | None = getattr(model, "definition", None)
    if definition is None or definition.system is None:
        return model.parameter_info[interval].role == Role.INSPECTION or None
    if not (timers := set(timers_of(definition, interval))):
        return None
    if definition.rules:
        others = [rule for rule in definition.rules.rules if rule.activity not in timers]
        if any(timers.intersection(rule.restart) for rule in others):
            return False
        return None if any(rule.changes for rule in others) else True
    assert definition.table is not None
    states = definition.table.states
    held = [timers.intersection((*state.activities, *state.paused)) for state in states]
    for state, own in zip(states, held, strict=True):
        steps = [step for step in state.transitions if step.activity not in timers]
        targets = [each.target for step in steps for each in step.branches]
        targets += [jump.target for jump in state.jumps]
        if any(own & step.restart for step in steps) or any(own - held[target] for target in targets):
            return False
    return True
