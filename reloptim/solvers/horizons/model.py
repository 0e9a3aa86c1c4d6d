"""A model whose measures need more than one solution of its states.

Every question is linear in the initial distribution, so each possible start is solved alone and the
answers are mixed. Long-run questions and mean times go to the usual solvers, totals to `totals`, and
probabilities at a time to the methods for curves, or to `deadlines` where those would simulate.
"""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np

from reloptim.core.arrays import Array, Index, Values, alike_rows, array_sum, spans_of, take, take_values
from reloptim.core.errors import InputError, quoted, within_rows
from reloptim.expressions.evaluation import Expression, require
from reloptim.expressions.syntax import Call, unparse
from reloptim.model.base import Evaluation, gather
from reloptim.model.definition import Definition
from reloptim.model.formulas import Formulas
from reloptim.model.process import bind, initial_probabilities
from reloptim.model.quantities import Measure
from reloptim.model.states import STATE_FUNCTIONS, TIME_FUNCTIONS, TOTAL_FUNCTIONS
from reloptim.solvers.choice import build_listed_model
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.fallback import NUMERICAL_NOISE
from reloptim.solvers.horizons import totals
from reloptim.solvers.transient import methods
from reloptim.solvers.transient.batches import MAX_STATES, markov_at
from reloptim.solvers.transient.rewards import Rewards

if TYPE_CHECKING:
    from reloptim.solvers.simulation import SimulationSettings

_MOST_EXACT_FIRST = {"formula": 0, "markov": 1, "regenerative": 2, "simulation": 4}
_SLOW_TASK = 16


class HorizonModel(DefinedModel):
    def __init__(
        self, definition: Definition, formulas: Formulas, solver: str, settings: "SimulationSettings | None"
    ) -> None:
        super().__init__(definition, formulas)
        table, calls = definition.table, self._state_calls(self.measures)
        assert table is not None
        # Where the start is certain, the usual measures are solved whole, so a simulation's intervals stand.
        self._whole = [
            name
            for name in self.measures
            if formulas is definition.formulas
            and not table.initial
            and all(call.function in STATE_FUNCTIONS for call in self._state_calls([name]))
        ]
        measures = {name: definition.measures[name] for name in self._whole} | {
            _key(call): Measure(formula=Expression(call, unparse(call)))
            for call in calls
            if call.function in STATE_FUNCTIONS
        }
        plain = replace(definition, measures=measures, closed_forms={}, kept=frozenset(definition.used))
        self.starts = [
            _Start(
                replace(plain, table=table.started_in(start) if table.initial else table), solver, settings
            )
            for start in table.starts
        ]
        self._budget: int | None = None
        found = [start.method(call) for start in self.starts for call in calls] or [("formula", "")]
        self.method, self.method_reason = max(found, key=lambda pair: _MOST_EXACT_FIRST.get(pair[0], 3))
        if self.method == "simulation":
            if solver == "exact":
                raise InputError(f"there is no exact method: {self.method_reason}. Set the solver to auto.")
            self.noise = methods.simulation_settings(settings).precision
        elif self.method == "numerical":
            self.noise = NUMERICAL_NOISE
        if self.method != "markov":
            self.task_size = _SLOW_TASK

    def started(self) -> list[DefinedModel]:
        """The listed states from each possible start, at this model's values."""
        return [start.listed.with_parameters(self.parameters) for start in self.starts]

    def _unsimulated(self) -> list[str]:
        def is_solved(name: str) -> bool:
            methods = {start.method(call)[0] for start in self.starts for call in self._state_calls([name])}
            return "simulation" not in methods

        return list(filter(is_solved, self.measures))

    def with_budget(self, points: int) -> Self:
        budgeted = copy.copy(self)
        budgeted._budget = points if self.noise else None
        return budgeted

    def fingerprint(self) -> str:
        assert self.definition.table is not None
        simulation = (self.starts[0].settings, self._budget) if self.noise else None
        return repr((super().fingerprint(), self.definition.table.starts, simulation))

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        assert self.definition.table is not None
        whole = [name for name in measures if name in self._whole]
        others = [name for name in measures if name not in whole]
        calls = self._state_calls(others)
        parts = [start.answers(calls, whole, values, size, self._budget) for start in self.starts]
        found = _mixed(initial_probabilities(self.definition.table, values), parts)
        result = self._derived(others, values, calls, found)
        for name in whole:
            result.measures[name] = found.measures[name]
            result.half_widths[name] = found.half_widths.get(name, np.zeros(1))
            result.unresolved.update({name: found.unresolved[name]} if name in found.unresolved else {})
        return result if found.half_widths else Evaluation(result.measures)

    def _derived(
        self, names: Sequence[str], values: Values, calls: Sequence[Call], found: Evaluation
    ) -> Evaluation:
        """The answers come from separate runs, so their effects are added, which errs on the wide side."""
        answers = {call: found.measures[_key(call)] for call in calls}
        derived = self._derive(names, values, answers, allow_nan=bool(found.unresolved))
        result = Evaluation(derived, {name: np.zeros(1) for name in names})
        for call in calls:
            if (width := found.half_widths.get(_key(call))) is None:
                continue
            ends = [
                self._derive(names, values, answers | {call: answers[call] + step}, allow_nan=True)
                for step in (-width, width)
            ]
            for name in names:
                with np.errstate(invalid="ignore"):
                    low, high = (
                        np.where(x[name] == derived[name], 0.0, np.abs(x[name] - derived[name])) for x in ends
                    )
                result.half_widths[name] = result.half_widths[name] + np.fmax(low, high)
                if _key(call) in found.unresolved and call in self._state_calls([name]):
                    result.unresolved[name] = found.unresolved[_key(call)]
        return result


class _Start:
    """The system started in one state."""

    def __init__(self, definition: Definition, solver: str, settings: "SimulationSettings | None") -> None:
        assert definition.table is not None
        self.definition, self.table = definition, definition.table
        self.solver, self.settings = solver, settings
        self._passages: dict[tuple[Call, tuple[int, ...]], DefinedModel | None] = {}
        self._deadlines: dict[Call, DefinedModel | None] = {}

    @cached_property
    def listed(self) -> DefinedModel:
        return build_listed_model(self.definition, self.solver, self.settings)

    def method(self, call: Call) -> tuple[str, str]:
        """How a call is answered, and why not exactly."""
        if call.function in TIME_FUNCTIONS:
            followed = self._deadline(call) or self.listed._over_time()
            return followed.method, followed.method_reason
        model = self._passage(call, ()) if call.function in TOTAL_FUNCTIONS else self.listed
        return (model.method, model.method_reason) if model else ("markov", "")

    def answers(
        self, calls: Sequence[Call], whole: Sequence[str], values: Values, size: int, budget: int | None
    ) -> Evaluation:
        usual = [*whole, *(_key(call) for call in calls if call.function in STATE_FUNCTIONS)]
        parts = [_solved(self.listed, usual, budget, values, size)] if usual else []
        for call in calls:
            if call.function not in STATE_FUNCTIONS:
                solve = self._total if call.function in TOTAL_FUNCTIONS else self._at_a_time
                parts.append(solve(call, values, size, budget))
        fields = ("measures", "half_widths", "unresolved")
        return Evaluation(
            *({k: v for part in parts for k, v in getattr(part, each).items()} for each in fields)
        )

    def _passage(self, call: Call, shut: tuple[int, ...]) -> DefinedModel | None:
        if (call, shut) not in self._passages:
            terms = totals.reward_terms(self.table, call, self.definition.parameters)
            states = totals.earning_states(self.table, call, terms, set(shut))
            copied = totals.starting_over(self.definition, terms, states, _key(call)) if states else None
            self._passages[call, shut] = (
                build_listed_model(copied, self.solver, self.settings) if copied else None
            )
        return self._passages[call, shut]

    def _deadline(self, call: Call) -> DefinedModel | None:
        """The copy that starts over at the call's time, if that alone spares a simulation."""
        if call not in self._deadlines:
            self._deadlines[call] = None
            if self.listed._over_time().method == "simulation":
                from reloptim.solvers.horizons.deadlines import build_model

                fallback = partial(self._on_curves, call)
                self._deadlines[call] = build_model(self.definition, call, _key(call), self.solver, fallback)
        return self._deadlines[call]

    def _total(self, call: Call, values: Values, size: int, budget: int | None) -> Evaluation:
        running = {name: self.definition.activities[name] for name in self.table.activities}
        exits = list(totals.open_exits(bind(self.table, running, values, size)))

        def solve(rows: Index) -> Evaluation:
            model = self._passage(
                call, tuple(i for i, each in enumerate(exits) if not each[rows[0] % len(each)])
            )
            if model is None:
                return Evaluation({_key(call): np.zeros(1)})
            return _solved(model, [_key(call)], budget, take_values(values, rows), len(rows))

        doubtful = [each for each in exits if not each.all()]
        return _in_groups(alike_rows(doubtful, size), solve, size, [_key(call)])

    def _at_a_time(self, call: Call, values: Values, size: int, budget: int | None) -> Evaluation:
        key, times, is_reliability = _key(call), self._times(call, values), call.function == "reliability"
        process = self.listed._process(values, size)
        if self.listed.method == "markov" and len(self.table.states) <= MAX_STATES and process.is_memoryless:
            members = np.array(self.table.members(call.arguments[0]))
            return Evaluation({key: markov_at(process, times, members, staying=is_reliability)})
        if timed := self._deadline(call):
            return _solved(timed, [key], budget, values, size)
        return self._on_curves(call, values, size, budget)

    def _on_curves(self, call: Call, values: Values, size: int, budget: int | None) -> Evaluation:
        key, times, is_reliability = _key(call), self._times(call, values), call.function == "reliability"
        curve = "reliability" if is_reliability else "availability"
        settings = methods.simulation_settings(self.settings, budget) if budget else self.settings

        def solve(rows: Index) -> Evaluation:
            point = take_values(values, rows[:1])
            model = self.listed.with_parameters(
                {x: point[x].item() for x in self.listed.parameters}
            )._over_time()
            own = model._process(point, 1)
            members = own.table.members(call.arguments[0])
            rewards = Rewards(None, members) if is_reliability else Rewards(members, None)
            found = methods.follow(
                model, own, np.broadcast_to(take(times, rows), len(rows)), rewards, settings
            )
            if found.half_widths and self.solver == "exact":
                raise InputError(f"there is no exact method for {unparse(call)}: {found.reason}.")
            widths = {key: found.half_widths[curve]} if found.half_widths else {}
            return Evaluation({key: found.curves[curve]}, widths)

        # Points that differ only in the time, or in prices, lie on one curve.
        inputs = self.definition.inputs_of_calls([Call("fraction", call.arguments[:1])])
        return _in_groups(alike_rows([values[name] for name in sorted(inputs)], size), solve, size, [key])

    def _times(self, call: Call, values: Values) -> Array:
        time = Expression(call.arguments[1], "")
        times = time.evaluate(values)
        valid, rule = (times >= 0) & (times <= methods.LONGEST_TIME), "finite and not negative"
        if self.table.discrete:
            valid, rule = valid & (times == np.floor(times)), "a whole number of steps, from 0"
        require(valid, f"the time in {quoted(unparse(call))} must be {rule}.", None, values, time.names)
        return times


def _key(call: Call) -> str:
    return f"({unparse(call)})"


def _solved(
    model: DefinedModel, names: Sequence[str], budget: int | None, values: Values, size: int
) -> Evaluation:
    model = model.with_budget(budget) if budget else model
    chunks = (np.arange(span.start, span.stop) for span in spans_of(size, model.chunk_size))
    return _in_groups(
        chunks, lambda rows: model.compute(take_values(values, rows), len(rows), names), size, names
    )


def _in_groups(
    groups: Iterable[Index], solve: Callable[[Index], Evaluation], size: int, names: Sequence[str]
) -> Evaluation:
    def parts() -> Iterator[tuple[Index, Evaluation]]:
        for rows in groups:
            with within_rows(rows):
                part = solve(rows)
            yield rows, part

    return gather(parts(), size, names)


def _mixed(probabilities: Sequence[Array], parts: Sequence[Evaluation]) -> Evaluation:
    if len(parts) == 1:
        return parts[0]

    def mean(columns: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
        # An infinite mean time from a start that cannot happen must not count.
        pairs = list(zip(probabilities, columns, strict=True))
        return {
            name: array_sum(p * np.where(p > 0, each.get(name, 0.0), 0.0) for p, each in pairs)
            for name in {name for each in columns for name in each}
        }

    unresolved = {name: reason for part in parts for name, reason in part.unresolved.items()}
    return Evaluation(mean([x.measures for x in parts]), mean([x.half_widths for x in parts]), unresolved)
