"""What a model says that a repair and a PM do to an activity's age, which decides how a log is fitted.

A system says it with `keep_age` and `keep_gained_age`. A formula model says it with the function that
counts its failures.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from reloptim.core.arrays import Array, as_batch
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import unparse
from reloptim.model.definition import Definition
from reloptim.model.formulas import activity_arguments
from reloptim.model.roles import Role
from reloptim.model.rules import Rule
from reloptim.model.states import Transition

Number = TypeVar("Number", float, Array)
_MINIMAL_REPAIR_FUNCTIONS = ("mean_hazard", "discounted_hazard", "imperfect_pm_hazard")


@dataclass(frozen=True)
class Factor:
    """A restoration factor as the model writes it. With `is_kept`, the expression is one minus it."""

    expression: Expression
    is_kept: bool

    def at(self, values: Mapping[str, float]) -> float:
        value = float(self.expression.evaluate(as_batch(values))[0])
        return 1 - value if self.is_kept else value

    def parameter(self, values: Mapping[str, float], given: Collection[str]) -> "Linear | None":
        """The parameter that a fitted factor sets: the only one in it that is not `given`, if linear."""
        names = [name for name in self.expression.names if name in values and name not in given]
        if len(names) != 1:
            return None
        start, middle, end = (self.at({**values, names[0]: value}) for value in (0.0, 0.5, 1.0))
        is_linear = start != end and np.isclose(2 * middle, start + end)
        return Linear(names[0], start, end - start) if is_linear else None


@dataclass(frozen=True)
class Linear:
    """The restoration factor is `offset` + `slope` times the parameter `name`."""

    name: str
    offset: float
    slope: float

    def solve(self, factor: Number) -> Number:
        return (factor - self.offset) / self.slope


@dataclass(frozen=True)
class Repairs:
    """`kinds` has each kind of repair in the model, with its factor. `pm` has those of imperfect PM."""

    kinds: dict[tuple[str, str], Factor | None]
    pm: dict[str, Factor]


def repairs_of(definition: Definition, activity: str) -> Repairs:
    repairs = Repairs({}, {})
    if definition.system is None:
        _read_functions(definition, activity, repairs)
    for step, is_repair in _steps(definition, activity):
        changes = [each for each in step.restorations if each.activity == activity]
        for change in changes:
            factor = Factor(change.kept, is_kept=True)
            if is_repair:
                repairs.kinds["kijima1" if change.gained_only else "kijima2", change.kept.text] = factor
            else:
                repairs.pm[str(change)] = factor
        if is_repair and not changes:
            if activity in step.restart or (step.activity == activity and not step.keep_age):
                repairs.kinds["perfect", ""] = None
            elif step.activity == activity and not _is_changed_later(definition, activity):
                repairs.kinds["minimal", ""] = None
    return repairs


def _is_changed_later(definition: Definition, activity: str) -> bool:
    """Whether a failure keeps the age only for the end of the repair to change it."""
    return any(
        is_repair and activity in (*step.restart, *(each.activity for each in step.restorations))
        for step, is_repair in _steps(definition, activity)
        if step.activity != activity
    )


def _steps(definition: Definition, activity: str) -> Iterator[tuple[Transition | Rule, bool]]:
    """Each transition or rule, and whether it is the activity's own completion or the repair after that."""
    if definition.rules:
        for rule in definition.rules.rules:
            yield rule, rule.activity == activity or definition.role(rule.activity) == Role.REPAIR
    states = definition.table.states if definition.table else ()
    own = (step for state in states for step in state.transitions if step.activity == activity)
    after = {branch.target for step in own for branch in step.branches}
    for index, state in enumerate(states):
        for step in state.transitions:
            yield step, step.activity == activity or (index in after and activity in state.paused)


def _read_functions(definition: Definition, activity: str, repairs: Repairs) -> None:
    for call in definition.formulas.calls(definition.measures):
        if activity not in activity_arguments(call):
            continue
        if call.function in _MINIMAL_REPAIR_FUNCTIONS:
            repairs.kinds["minimal", ""] = None
        if call.function in ("kijima_failures", "imperfect_pm_hazard"):
            text = unparse(call.arguments[2])
            factor = Factor(Expression(call.arguments[2], text, None), is_kept=False)
            if call.function == "kijima_failures":
                repairs.kinds["kijima1", text] = factor
            else:
                repairs.pm[text] = factor
