"""Erlang times as exponential stages, wherever that brings a model into an exact class.

A gamma time whose shape is a whole number k is the sum of k exponential stages. Each state is copied for
every combination of the stages that its activities can be in. The copies stay inside this module.
"""

import copy
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from reloptim.core.arrays import Array, Index, Values, alike_rows, as_batch, take_values
from reloptim.core.errors import within_rows
from reloptim.distributions.gamma import Gamma
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import Expression, at
from reloptim.expressions.syntax import Call, Chain, Number, unparse
from reloptim.model.base import Evaluation, gather
from reloptim.model.definition import Definition
from reloptim.model.states import Branch, LabelledTable, State, StateTable, Transition
from reloptim.solvers import choice
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.fallback import ModelWithFallback

if TYPE_CHECKING:
    from reloptim.solvers.simulation import SimulationSettings

MAX_STAGED_STATES = 10_000
_WHOLE = 1e-12
_MAX_CACHED = 32


def _candidates(table: StateTable, general: Mapping[str, DistributionSpec]) -> list[str]:
    """The gamma times whose whole memory is their stage: they are never made to go on from an age."""
    steps = (step for state in table.states for step in state.transitions)
    aged = {step.activity for step in steps if step.keep_age} | {each.activity for each in table.restorations}
    return [name for name, spec in general.items() if spec.name in ("gamma", "erlang") and name not in aged]


def reason_unsupported(table: StateTable, general: Mapping[str, DistributionSpec]) -> str | None:
    staged = _candidates(table, general)
    rest = {name: spec for name, spec in general.items() if name not in staged}
    return None if staged and choice.is_exact(table, rest) else "stages would not make it exact"


class StagedModel(ModelWithFallback):
    """At a point where the shapes are not whole, or the stages too many, the later methods take over."""

    def __init__(self, definition: Definition, solver: str, settings: "SimulationSettings | None") -> None:
        super().__init__(definition, solver, settings)
        self._general = choice.general_activities(self._table, definition.activities)
        self._staged = _candidates(self._table, self._general)
        self._models: dict[Hashable, DefinedModel] = {}
        self._budget: int | None = None

    @property
    def method(self) -> str:  # type: ignore[override]
        return self._listed().method

    @property
    def method_reason(self) -> str:  # type: ignore[override]
        return self._listed().method_reason

    @property
    def noise(self) -> float:  # type: ignore[override]
        return self._listed().noise

    @property
    def task_size(self) -> int:  # type: ignore[override]
        return self._listed().task_size

    def with_budget(self, points: int) -> Self:
        budgeted = copy.copy(self)
        budgeted._budget = points
        return budgeted

    def _listed(self) -> DefinedModel:
        """The model that solves this one at its own values."""
        return self._model(tuple(at(count, 0) for count in self._counts(as_batch(self.parameters))))

    def _over_time(self) -> DefinedModel:
        return self._listed()._over_time()

    def _counts(self, values: Values) -> list[Array]:
        """Each candidate's number of stages, or zero where it has no whole number of them."""
        counts = []
        for name in self._staged:
            time = self.definition.activities[name].at(values)
            assert isinstance(time, Gamma)
            whole = np.rint(time.shape)
            counts.append(np.where(np.abs(time.shape - whole) <= _WHOLE * whole, whole, 0.0))
        return counts

    def _model(self, counts: tuple[float, ...]) -> DefinedModel:
        if counts not in self._models:
            if len(self._models) >= _MAX_CACHED:
                self._models.clear()
            self._models[counts] = self._build(
                {name: int(n) for name, n in zip(self._staged, counts, strict=True)}
            )
        model = copy.copy(self._models[counts])
        model.parameter_info = self.parameter_info
        return model if self._budget is None else model.with_budget(self._budget)

    def _build(self, counts: Mapping[str, int]) -> DefinedModel:
        """Expand as many of the times as fit, leaving out those with the most stages first."""
        definition, kept = self.definition, frozenset(self.parameter_info)
        names = sorted(filter(counts.__getitem__, counts), key=counts.__getitem__)
        while names:
            held = ([counts[n] for n in names if n in (*s.activities, *s.paused)] for s in self._table.states)
            if sum(map(math.prod, held)) <= MAX_STAGED_STATES:
                table = _expand(self._table, {name: counts[name] for name in names})
                if choice.is_exact(table, {n: spec for n, spec in self._general.items() if n not in names}):
                    stages = {_stage(name): _stage_time(self._general[name], counts[name]) for name in names}
                    staged = replace(definition, table=table, activities={**definition.activities, **stages})
                    return choice.build_listed_model(replace(staged, kept=kept), self._solver, self._settings)
            names.pop()
        return choice.build_listed_model(definition, self._solver, self._settings, after="stages")

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        counts = self._counts(values)

        def parts() -> Iterator[tuple[Index, Evaluation]]:
            for alike in alike_rows(counts, size):
                model = self._model(tuple(at(count, alike[0]) for count in counts))
                for rows in np.split(alike, range(model.chunk_size, len(alike), model.chunk_size)):
                    with within_rows(rows):
                        yield rows, model.compute(take_values(values, rows), len(rows), measures)

        return gather(parts(), size, measures)


def build_model(definition: Definition, solver: str, settings: "SimulationSettings | None") -> StagedModel:
    return StagedModel(definition, solver, settings)


def _stage(name: str) -> str:
    return f"a stage of {name}"


def _stage_time(spec: DistributionSpec, count: int) -> DistributionSpec:
    given = {name: argument.tree for name, argument in spec.arguments}
    if "rate" in given:
        argument = ("rate", given["rate"])
    else:
        argument = ("mean", given.get("scale") or Chain((given["mean"], Number(float(count))), ("/",)))
    call = Call("exponential", (), (argument,))
    return DistributionSpec.read(Expression(call, unparse(call), spec.source.place))


def _expand(table: StateTable, counts: Mapping[str, int]) -> StateTable:
    """Only the last stage's completion is counted under the activity's name."""
    numbers: dict[tuple[int, tuple[int, ...]], int] = {}
    found: list[tuple[int, tuple[int, ...]]] = []

    def number(target: int, stages: Mapping[str, int], ended: frozenset[str] = frozenset()) -> int:
        held = {*table.states[target].activities, *table.states[target].paused} - ended
        key = (target, tuple(stages.get(name, 0) if name in held else 0 for name in counts))
        if key not in numbers:
            numbers[key] = len(found)
            found.append(key)
        return numbers[key]

    def staged(source: int, stages: Mapping[str, int], step: Transition) -> Transition:
        name = step.activity
        if name in counts and stages[name] + 1 < counts[name]:
            onward = Branch(number(source, {**stages, name: stages[name] + 1}))
            return Transition(_stage(name), (onward,), place=step.place)
        branches = tuple(
            Branch(number(each.target, stages, step.restart | {name}), each.probability, each.event or name)
            for each in step.branches
        )
        activity = _stage(name) if name in counts else name
        return replace(step, activity=activity, branches=branches, restart=step.restart - set(counts))

    number(0, {})
    states: list[State] = []
    for source, reached in found:
        state, stages = table.states[source], dict(zip(counts, reached, strict=True))
        transitions = tuple(staged(source, stages, step) for step in state.transitions)
        jumps = tuple(replace(jump, target=number(jump.target, stages)) for jump in state.jumps)
        states.append(replace(state, transitions=transitions, jumps=jumps, paused=state.paused - set(counts)))
    sources = np.array([source for source, _ in found])
    return LabelledTable(
        tuple(states), labels={name: each[sources] for name, each in table.indicators.items()}
    )
