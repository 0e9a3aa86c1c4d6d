"""A stated problem as the objective and constraints that a search evaluates."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.problem import Problem
from reloptim.core.arrays import Array, Index, Values, as_batch, take_values
from reloptim.core.batches import works
from reloptim.core.errors import quoted, within_rows
from reloptim.expressions.evaluation import require
from reloptim.model.base import Model
from reloptim.search.grids import just_above_zero
from reloptim.search.space import Axis, Decision, SearchSpace


def build_space(model: Model, problem: Problem, inputs: Values, size: int) -> SearchSpace:
    """`inputs` are the parameters that differ between the `size` rows."""
    evaluator = problem.evaluator(model)

    def surface(rows: Index, x: Values) -> Array:
        with within_rows(rows):
            return np.broadcast_to(
                problem.scores(evaluator(take_values(inputs, rows) | dict(x))),
                (1 + len(problem.constraints), len(rows)),
            )

    scope = as_batch(model.parameters) | dict(inputs)
    axes = [_axis(decision, scope) for decision in problem.decisions]
    middle = {axis.name: np.floor(axis.high[:1]) if axis.decision.integer else axis.high[:1] for axis in axes}
    first_row = partial(surface, np.zeros(1, dtype=np.intp))
    return SearchSpace(
        surface,
        tuple(
            _open_at_zero(axis, first_row, middle, accuracy_for(model).single.approximate) for axis in axes
        ),
        size,
        {},
        min(model.task_size, Model.task_size),
    )


def _axis(decision: Decision, scope: Values) -> Axis:
    low, high = decision.low.evaluate(scope), decision.high.evaluate(scope)
    if decision.integer:
        low, high = np.ceil(low), np.floor(high)
    if not decision.choices:
        valid = np.isfinite(low) & np.isfinite(high) & ((low <= high) if decision.integer else (low < high))
        remedy = "Make it hold a whole number" if decision.integer else "Put a smaller number first"
        complaint = f"the range of {quoted(decision.name)} is empty or endless. {remedy}."
        require(valid, complaint, decision.low.place, scope, [*decision.low.names, *decision.high.names])
    return Axis(decision, low, high)


def _open_at_zero(axis: Axis, function: Callable[[Values], Array], others: Values, noisy: bool) -> Axis:
    """People write [0, 3000] for an interval that cannot be zero; they mean just above it."""

    def is_valid(x: Array) -> bool:
        return works(lambda: function({**others, axis.name: x}))

    decision = axis.decision
    if not (decision.is_continuous or decision.step) or axis.low.any() or is_valid(np.zeros(1)):
        return axis
    if decision.step:
        return replace(
            axis, decision=replace(decision, choices=decision.choices[1:]), low=axis.low + decision.step
        )
    return replace(axis, low=just_above_zero(axis.high, is_valid, noisy))
