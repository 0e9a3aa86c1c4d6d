"""Everything that a model file says, checked as a whole."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from reloptim.core.errors import InputError, quoted, suggestion
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.rewriting import names_in
from reloptim.expressions.syntax import Call, Name, unparse
from reloptim.model.activity_functions import ACTIVITY_FUNCTIONS
from reloptim.model.calls import check_system_call
from reloptim.model.formulas import Formulas, activity_arguments, parts
from reloptim.model.quantities import Measure, Parameter, described
from reloptim.model.roles import PLANNED, Role, default_decision, default_role
from reloptim.model.rules import Rules
from reloptim.model.states import STATE_FUNCTIONS, SYSTEM_FUNCTIONS, TIME_FUNCTIONS, StateTable


@dataclass(frozen=True, eq=False)
class Definition:
    """A system has a `table` or `rules`; a formula model has neither.

    `closed_forms` stand in for the measures of the same name in the long run, and may add working
    quantities. `requirements` must hold at every point, and `state_requirements` wherever the states
    are used rather than the closed forms. `kept` parameters are read only by a study's analyses.
    `roles` are those that activities declare. `derived` has the parameters that have been put in.
    """

    name: str
    parameters: Mapping[str, Parameter]
    measures: Mapping[str, Measure]
    activities: Mapping[str, DistributionSpec] = field(default_factory=dict)
    table: StateTable | None = None
    rules: Rules | None = None
    closed_forms: Mapping[str, Expression] = field(default_factory=dict)
    requirements: tuple[Expression, ...] = ()
    state_requirements: tuple[Expression, ...] = ()
    kept: frozenset[str] = frozenset()
    title: str = ""
    description: str = ""
    reference: str = ""
    roles: Mapping[str, Role] = field(default_factory=dict)
    derived: Mapping[str, Expression] = field(default_factory=dict)

    @cached_property
    def formulas(self) -> Formulas:
        return Formulas({name: measure.formula for name, measure in self.measures.items() if measure.formula})

    @cached_property
    def closed_formulas(self) -> Formulas | None:
        """The measures by their closed forms, unless a study has replaced a timer that those assume."""
        if not self.closed_forms:
            return None
        formulas = Formulas(self.formulas.expressions | dict(self.closed_forms))
        for call in formulas.calls(self.measures):
            if call.function in STATE_FUNCTIONS or self._is_broken_timer(call):
                return None
        return formulas

    def _is_broken_timer(self, call: Call) -> bool:
        return call.function == "timer" and self.activities[activity_arguments(call)[0]].name != "fixed"

    @property
    def system(self) -> StateTable | Rules | None:
        return self.table or self.rules

    @cached_property
    def varying(self) -> list[str]:
        """The activities whose distributions read the rules' variables or tags."""
        local = set(self.rules.local_names if self.rules else ())
        return [name for name, time in self.activities.items() if not local.isdisjoint(time.names)]

    def inputs_of(self, measures: Iterable[str], formulas: Formulas | None = None) -> set[str]:
        """The parameters that these measures depend on."""
        formulas = formulas or self.formulas
        measures = list(measures)
        read = set(formulas.reads(measures)) & set(self.parameters)
        return read | self.inputs_of_calls(formulas.calls(measures))

    def inputs_of_calls(self, calls: Iterable[Call]) -> set[str]:
        """The parameters that reach these calls through the system and its activities."""
        names: set[str] = set()
        activities: set[str] = set()
        asks_system = False
        for call in calls:
            if call.function in ACTIVITY_FUNCTIONS:
                activities.update(activity_arguments(call))
                continue
            asks_system = True
            if self.rules and call.function != "frequency":
                names |= names_in(call)
            elif call.function in (*TIME_FUNCTIONS, "total_in"):
                names |= names_in(call.arguments[1])
        if asks_system and self.system:
            names.update(name for expression in self.system.expressions() for name in expression.names)
            activities.update(self.system.events)
        names.update(
            name for activity in activities & set(self.activities) for name in self.activities[activity].names
        )
        return names & set(self.parameters)

    @cached_property
    def used(self) -> set[str]:
        """The parameters that anything reads."""
        names = self.inputs_of(self.measures) | (self.kept & set(self.parameters))
        if self.closed_formulas:
            names |= self.inputs_of(self.measures, self.closed_formulas)
        names |= {name for rule in self.state_requirements for name in rule.names if name in self.parameters}
        derived = Formulas({name: each.formula for name, each in self.parameters.items() if each.formula})
        return (
            names.union(
                derived.needed(names & derived.expressions.keys()),
                derived.reads(names & derived.expressions.keys()),
            )
            & self.parameters.keys()
        )

    def role(self, activity: str) -> Role:
        return self.roles.get(activity) or default_role(activity)

    def activities_with(self, role: Role) -> list[str]:
        return [name for name in self.activities if self.role(name) == role]

    def parameter(self, name: str) -> Parameter:
        """With the role of the activity whose interval or rate it is, unless it declares its own."""
        parameter = self.parameters[name]
        timed = self._timed_by(name)
        if parameter.role is None and timed:
            triggers = [activity for activity in timed if self._is_trigger(activity)]
            if triggers:
                is_rate = self.activities[triggers[0]].arguments[0][0] == "rate"
                off = (0.0 if is_rate else math.inf) if parameter.no_pm is None else parameter.no_pm
                parameter = replace(parameter, role=self.role(triggers[0]), no_pm=off)
                # What the modeller called the decision says more than what the timer's name implies.
                if triggers[0] not in self.roles and (named := default_decision(name)[0]) in PLANNED:
                    parameter = replace(parameter, role=named)
            elif parameter.no_pm is None and all(
                self.roles.get(each) not in (None, *PLANNED) for each in timed
            ):
                parameter = replace(parameter, role=Role.OTHER)
        return described(name, parameter)

    def initial_timers(self) -> list[str]:
        """The parameters that are the times of fixed timers in the initial state."""
        timers = {
            name
            for name in self._initial_activities
            if self.activities[name].name == "fixed" and self.role(name) != Role.FAILURE
        }
        return [name for name in self.parameters if timers.intersection(self._timed_by(name))]

    def _timed_by(self, parameter: str) -> list[str]:
        """The activities whose whole distribution this parameter gives."""
        return [
            name
            for name, time in self.activities.items()
            if time.name in ("fixed", "exponential") and time.arguments[0][1].tree == Name(parameter)
        ]

    def _is_trigger(self, activity: str) -> bool:
        """Whether an activity is the wait until planned work falls due, and not the work itself."""
        role = self.role(activity)
        if role not in PLANNED:
            return False
        if activity not in self.roles or activity in self._initial_activities:
            return True
        if self.activities_with(role) != [activity]:
            return False
        if not self.table:
            return True
        racing = {
            name for state in self.table.states if activity in state.activities for name in state.activities
        }
        return any(self.role(name) == Role.FAILURE for name in racing)

    @cached_property
    def _initial_activities(self) -> Collection[str]:
        if self.rules:
            values = {name: np.array([parameter.value]) for name, parameter in self.parameters.items()}
            return self.rules.initial_activities(values)
        return self.table.states[0].activities if self.table else ()

    def check(self) -> None:
        """Refuse unknown names and circular measures."""
        for name in {*self.measures, *self.closed_forms} & set(self.parameters):
            place = self.parameters[name].place
            raise InputError(f"{quoted(name)} is both a parameter and a measure. Rename one of them.", place)
        local = self.rules.local_names if self.rules else ()
        for time in self.activities.values():
            time.check([*self.parameters, *local])
        for name in set(local) & set(self.parameters):
            place = self.parameters[name].place
            raise InputError(f"{quoted(name)} is both a parameter and a variable or tag. Rename one.", place)
        for expression in self.system.expressions() if self.system else ():
            expression.check([*self.parameters, *local])
        for expression in (*self.requirements, *self.state_requirements):
            expression.check(self.parameters)
        for measure in self.measures.values():
            if measure.formula:
                self._check_formula(measure.formula, [*self.parameters, *self.measures])
        for expression in self.closed_forms.values():
            self._check_formula(expression, [*self.parameters, *self.measures, *self.closed_forms])
        for call in self.formulas.calls(self.measures):
            if self._is_broken_timer(call):
                timer = self.activities[activity_arguments(call)[0]].source
                raise timer.error(f"must be fixed(…), because a measure reads it as {unparse(call)}.")
        _ = self.closed_formulas  # Building them refuses circles.

    def _check_formula(self, formula: Expression, names: list[str]) -> None:
        for part in parts(formula):
            part.check(names, [*SYSTEM_FUNCTIONS, *ACTIVITY_FUNCTIONS])
            for call in part.special_calls:
                if call.function in ACTIVITY_FUNCTIONS:
                    self._check_activity_call(call, formula)
                else:
                    check_system_call(call, formula, self.system, self.parameters)

    def _check_activity_call(self, call: Call, formula: Expression) -> None:
        activities, numbers = ACTIVITY_FUNCTIONS[call.function]
        if call.keywords or len(call.arguments) != activities + numbers:
            form = ", ".join(["activity"] * activities + ["number"] * numbers)
            raise formula.error(f"must call it as {call.function}({form}).")
        for name in activity_arguments(call):
            if name not in self.activities:
                raise formula.error(
                    f"names the unknown activity {quoted(name)}. {suggestion(name, self.activities)}"
                )
            if name in self.varying:
                raise formula.error(f"needs one distribution, but that of {quoted(name)} reads a variable.")
