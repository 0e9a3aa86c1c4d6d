"""Models that come from a definition: what all of them share, and the exact ones."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Index, Values, alike_rows, as_batch, take_values
from reloptim.core.errors import InputError, InstantLoop, quoted, within_rows
from reloptim.expressions.evaluation import Expression, evaluate, require
from reloptim.expressions.syntax import Call, unparse
from reloptim.model.base import Evaluation, Model
from reloptim.model.definition import Definition
from reloptim.model.formulas import Formulas, activity_arguments
from reloptim.model.process import Process, bind
from reloptim.model.repairs import repairs_of
from reloptim.model.roles import PLANNED, Role
from reloptim.model.schedule import Rates, Start
from reloptim.model.states import SYSTEM_FUNCTIONS, Query
from reloptim.solvers.activity_functions import IMPLEMENTATIONS, UNDISCOUNTED
from reloptim.solvers.weighing import Weighing

ExactSolver: TypeAlias = Callable[[Process, Sequence[Query]], Mapping[Query, Array]]


class DefinedModel(Model):
    # Where a fitted activity has rival distributions. `definition` then has the first of them.
    weighing: Weighing | None = None

    def __init__(self, definition: Definition, formulas: Formulas) -> None:
        used = {name: definition.parameter(name) for name in definition.parameters if name in definition.used}
        super().__init__(definition.name, used, definition.measures)
        self.definition = definition
        self._formulas = formulas

    @abstractmethod
    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation: ...

    def current_definition(self) -> Definition:
        """The definition with this model's parameter values, and of rival distributions the likeliest."""
        definition = self.likeliest().definition
        return replace(definition, parameters={**definition.parameters, **self.parameter_info})

    def likeliest(self) -> "DefinedModel":
        """The model with one distribution for each activity, for methods that cannot weigh several."""
        if not self.weighing:
            return self
        shares = self.weighing.shares(as_batch(self.parameters), frozenset())
        model = max(shares, key=lambda pair: pair[1][0])[0]
        return model.with_parameters({name: self.parameters[name] for name in model.parameters})

    def follow(
        self, values: Values, start: Start, ends: Array, measures: Sequence[str]
    ) -> Iterator[tuple[Index, Array, Rates]]:
        """Assets from their present ages, as `Ageing` has it."""
        from reloptim.solvers.simulation.forward import follow

        return follow(self, values, start, ends, measures)

    def simulated_by_structure(self, values: Values, size: int) -> Iterator[tuple[Index, "DefinedModel"]]:
        """The points that have the same states, with a simulated model that lists those."""
        from reloptim.solvers.choice import build_listed_model

        definition, rules = self.definition, self.definition.rules
        structural = [values[name] for name in values if rules and name in rules.structural_names]
        for rows in alike_rows(structural, size):
            first = take_values(values, rows[:1])
            parameters = {
                name: replace(each, value=first[name].item()) if name in first else each
                for name, each in definition.parameters.items()
            }
            yield rows, build_listed_model(replace(definition, parameters=parameters), "simulation")

    def parameter_name(self, name: str) -> str:
        if name in self.definition.derived:
            raise InputError(
                f"{quoted(name)} follows other parameters, as {self.definition.derived[name].text}. Change "
                "those, or give it a number in the study or with --set."
            )
        if name in self.definition.parameters and name not in self.parameter_info:
            raise InputError(
                f"nothing uses the parameter {quoted(name)}, so changing it would do nothing. "
                f"Choose from: {', '.join(self.parameter_info)}."
            )
        return super().parameter_name(name)

    def inputs_of(self, measures: Iterable[str]) -> set[str]:
        if not self.weighing:
            return self.definition.inputs_of(measures, self._formulas)
        measures = list(measures)
        found = {name for model in self.weighing.models.values() for name in model.inputs_of(measures)}
        return found | {each.parameter for each in self.weighing.choices if found & each.estimates[0].keys()}

    def default_decisions(self) -> list[str]:
        timers = [name for name in self.definition.initial_timers() if name in self.parameter_info]
        return super().default_decisions() or timers

    def hazard_trend(self) -> str:
        if self.weighing or self.definition.rules:
            return ""
        values = as_batch(self.parameters)
        activities, table, role = self.definition.activities, self.definition.table, self.definition.role
        running = table.states[0].activities if table else activities
        lives = [activities[name].at(values) for name in running if role(name) == Role.FAILURE]
        # Any other transition from the first state might be a stage of wear, which PM can undo.
        others = [name for name in running if role(name) not in (Role.FAILURE, *PLANNED)]
        if table and (others or table.states[0].jumps):
            return ""
        with np.errstate(all="ignore"):
            # Equal steps in cumulative hazard take equal times exactly when the hazard is constant.
            gaps = np.array([np.diff(life.age_at_hazard(np.linspace(0, 4, 9))) for life in lives]).reshape(
                -1, 8
            )
            ratios = (gaps[:, 1:] / gaps[:, :-1]).ravel()
        if not len(ratios) or not np.isfinite(ratios).all():
            return ""
        if np.allclose(ratios, 1, rtol=1e-9):
            return "constant"
        return "falling" if (ratios > 1 - 1e-9).all() else "rising"

    def unrenewed_life(self) -> float | None:
        values, definition = as_batch(self.parameters), self.definition
        lives = [
            float(spec.at(values).mean()[0])
            for name, spec in definition.activities.items()
            if definition.role(name) == Role.FAILURE
            and set(spec.names) <= values.keys()
            and any(kind != "perfect" for kind, _ in repairs_of(definition, name).kinds)
        ]
        return min(lives, default=None)

    def life_period(self) -> float | None:
        for name, spec in self.definition.activities.items():
            is_tabulated = spec.has_atoms and self.definition.role(name) == Role.FAILURE
            if is_tabulated and (atoms := spec.at(as_batch(self.parameters)).atoms()):
                ages = atoms[0]
                period = np.diff(ages, prepend=0).min()
                if len(ages) > 1 and np.allclose(ages / period, np.round(ages / period)):
                    return float(f"{period:.12g}")
        return None

    def _check(self, values: Values) -> None:
        super()._check(values)
        self._require(self.definition.requirements, values, "the model needs")

    def _solve_task(
        self, measures: Sequence[str], given: frozenset[str], task: tuple[slice, Values]
    ) -> Evaluation:
        if self.weighing:
            with within_rows(task[0]):
                self._check(task[1])
                return self.weighing.solve(measures, given, task[1], task[0].stop - task[0].start)
        try:
            return super()._solve_task(measures, given, task)
        except InstantLoop as error:
            laws = self.definition.activities.items()
            instant = {
                name: law
                for name, law in laws
                if set(law.names) <= set(task[1]) and not law.at(task[1]).mean().all()
            }
            # With none that is instant, an activity with a last possible age must have kept that age.
            remedy = "Give one of these a duration" if instant else "Check 'keep_age' on these"
            suspects = instant or {
                name: law for name, law in laws if law.name in ("fixed", "uniform", "triangular")
            }
            listed = ", ".join(f"{name}: {law.source.text}" for name, law in suspects.items())
            place = next((law.source.place for law in suspects.values()), None)
            raise InputError(f"{error.message} {remedy}: {listed}.", place) from None

    def _require(self, conditions: Iterable[Expression], values: Values, subject: str) -> None:
        for condition in conditions:
            if all(name in values or name not in self.definition.parameters for name in condition.names):
                complaint = f"{subject} {quoted(condition.text)} to hold."
                require(condition.evaluate(values) == 1, complaint, condition.place, values, condition.names)

    def _process(self, values: Values, size: int) -> Process:
        """The listed states with these values in them."""
        definition, table = self.definition, self.definition.table
        assert table is not None
        self._require(definition.state_requirements, values, "working from the model's states needs")
        running = {name: law for name, law in definition.activities.items() if name in table.activities}
        return bind(table, running, values, size)

    def _over_time(self) -> "DefinedModel":
        """The model that curves over time are to come from."""
        return self

    def _state_calls(self, measures: Sequence[str]) -> list[Call]:
        return [call for call in self._formulas.calls(measures) if call.function in SYSTEM_FUNCTIONS]

    def _derive(
        self,
        measures: Sequence[str],
        values: Values,
        answers: Mapping[Call, Array],
        *,
        allow_nan: bool = False,
    ) -> dict[str, Array]:
        """The measures, given a solver's `answers` to their state calls."""
        known = dict(answers)
        clock = cache(lambda name: self.definition.activities[name].at(values))

        def resolve(call: Call, scope: Values) -> Array:
            if (value := known.get(call)) is None:
                clocks = [clock(name) for name in activity_arguments(call)]
                trees = call.arguments[len(clocks) :]
                numbers = [evaluate(tree, scope, lambda inner: resolve(inner, scope)) for tree in trees]
                for tree, number in zip(trees, numbers, strict=True):
                    if (negative := number < 0).any():
                        complaint = f"{quoted(unparse(call))} needs numbers of 0 or more."
                        require(~negative, complaint, None, scope, Expression(tree, "").names)
                if call.function in UNDISCOUNTED and not numbers[-1].any():
                    value = resolve(Call(UNDISCOUNTED[call.function], call.arguments[:-1]), scope)
                else:
                    value = IMPLEMENTATIONS[call.function](*clocks, *numbers)
                known[call] = value
            return value

        derived = self._formulas.evaluate(measures, values, resolve, allow_nan=allow_nan)
        # `resolve` refers to itself, so its arrays would otherwise wait for the garbage collector.
        known.clear()
        return derived

    def _fingerprint_method(self) -> str:
        return self.method

    def fingerprint(self) -> str:
        definition = self.definition
        laws = {name: unparse(law.source.tree) for name, law in definition.activities.items()}
        formulas = {name: unparse(formula.tree) for name, formula in self._formulas.expressions.items()}
        states = [
            (
                state.name,
                sorted(state.tags),
                sorted(state.paused),
                [(step.activity, [b.target for b in step.branches], sorted(step.restart), step.keep_age)
                 for step in state.transitions],
                [jump.target for jump in state.jumps],
            )
            for state in (definition.table.states if definition.table else ())
        ]  # fmt: skip
        weights = (
            [unparse(each.tree) for each in definition.system.expressions()] if definition.system else []
        )
        return repr(
            (self._fingerprint_method(), sorted(laws.items()), sorted(formulas.items()), states, weights)
        )


class FormulaModel(DefinedModel):
    """Measures from closed forms alone."""

    method = "formula"
    task_size = 524_288
    # Few arrays are alive at once, so longer ones still fit in the cache.
    chunk_size = 32_768

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        return Evaluation(self._derive(measures, values, {}))


class ExactModel(DefinedModel):
    """Listed states, with an exact solver for them."""

    def __init__(self, definition: Definition, method: str, solver: ExactSolver, chunk_size: int) -> None:
        super().__init__(definition, definition.formulas)
        self.method = method
        self._solver = solver
        self.chunk_size = chunk_size
        self.task_size = min(16 * chunk_size, Model.task_size)
        assert definition.table is not None
        self._queries = {call: definition.table.query(call) for call in self._state_calls(self.measures)}

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        queries = {call: self._queries[call] for call in self._state_calls(measures)}
        process = self._process(values, size)
        answers = self._solver(process, list(dict.fromkeys(queries.values()))) if queries else {}
        return Evaluation(
            self._derive(measures, values, {call: answers[query] for call, query in queries.items()})
        )
