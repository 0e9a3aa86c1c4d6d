"""Expressions of a model's measures and parameters, evaluated at batches of points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from reloptim.core.arrays import Array, Values, as_batch, difference
from reloptim.core.batches import works
from reloptim.core.errors import InputError, InvalidPoints, located, quoted
from reloptim.expressions.evaluation import Expression, require
from reloptim.expressions.syntax import Call, unparse, walk
from reloptim.io.entries import Entry
from reloptim.io.schema import SCALAR, Kind
from reloptim.model.base import Evaluation, Model
from reloptim.model.roles import PROFIT
from reloptim.model.states import SYSTEM_FUNCTIONS


def read_parameter(entry: Entry, model: Model, name: str | None = None) -> str:
    """The parameter that an entry's key, or `name`, refers to."""
    with located(entry.place):
        return model.parameter_name(entry.key if name is None else name)


def read_range(entry: Entry, model: Model, parameter: str) -> Entry:
    """Values for a parameter, once any units in them are seen to suit it."""
    known = model.parameter_info.get(parameter)
    return entry.check_unit(parameter, known.unit if known else "")


def read_quantity(entry: Entry, model: Model) -> Expression:
    expression = entry.expression()
    if asked := [x for x in walk(expression.tree) if isinstance(x, Call) and x.function in SYSTEM_FUNCTIONS]:
        raise expression.error(
            f"calls {asked[0].function}, which only a measure can. Name it under 'measures', as in "
            f'{{x: "{unparse(asked[0])}"}}, and use that name here.'
        )
    expression.check([*model.measures, *model.parameters])
    return expression


QUANTITY = Kind(read_quantity, SCALAR)
PARAMETER = Kind(lambda entry, model: read_parameter(entry, model, entry.text()), {"type": "string"})


def default_quantity(model: Model, entry: Entry, key: str) -> Expression:
    """Profit, or a model's only measure."""
    if PROFIT not in model.measures and len(model.measures) > 1:
        raise entry.error(
            f"needs {key!r}, since the model has no profit. It has {', '.join(model.measures)}."
        )
    return Expression.parse(PROFIT if PROFIT in model.measures else model.measures[0], entry.place)


class Evaluator:
    def __init__(self, model: Model, expressions: Sequence[Expression]) -> None:
        self.model = model
        self.expressions = tuple(expressions)
        self._names = {name for expression in expressions for name in expression.names}
        self._parameters = as_batch(
            {name: value for name, value in model.parameters.items() if name in self._names}
        )
        self._measures = [name for name in model.measures if name in self._names]

    def inputs(self) -> list[str]:
        """The parameters that the expressions may depend on."""
        names = self.model.inputs_of(self._measures) | self._names
        return [name for name in self.model.parameters if name in names]

    def __call__(self, values: Values) -> Array:
        """One row an expression, one column a point."""
        return self._combine(self._solve(values).measures, values)

    def half_widths(self, values: Values) -> Array:
        return self.estimates(values)[1]

    def estimates(self, values: Values) -> tuple[Array, Array]:
        """The values, and the noise in each as if all the measures in it erred the same way."""
        evaluation = self._solve(values)
        centre = self._combine(evaluation.measures, values)
        widths = np.zeros_like(centre)
        for name, width in evaluation.half_widths.items():
            moved = self._combine(evaluation.measures | {name: evaluation.measures[name] + width}, values)
            widths += np.abs(difference(moved, centre))
        return centre, widths

    def _solve(self, values: Values) -> Evaluation:
        evaluation = self.model.solve(values, self._measures)
        for name, reason in evaluation.unresolved.items():
            raise InputError(
                f"this analysis needs {quoted(name)}, which simulation cannot estimate at some of "
                f"its points: {reason.rstrip('.')}. A narrower range may avoid them."
            )
        return evaluation

    def _combine(self, measures: Values, values: Values) -> Array:
        size = max((len(array) for array in values.values()), default=1)
        scope = self._parameters | dict(values)
        scope |= {name: array.reshape(-1) for name, array in measures.items()}
        rows = np.empty((len(self.expressions), size))
        for row, expression in zip(rows, self.expressions, strict=True):
            row[:] = expression.evaluate(scope)
            complaint = f"{quoted(expression.text)} is not a number (NaN)."
            require(~np.isnan(row), complaint, expression.place, scope, [*values, *expression.names])
        return rows


@dataclass(frozen=True)
class Snapshot:
    """Every measure at one point. Those with no value there are left out, with the reason in `missing`."""

    measures: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    missing: dict[str, str]

    @classmethod
    def of(cls, evaluation: Evaluation) -> "Snapshot":
        numbers = {name: array.item() for name, array in evaluation.measures.items()}
        known = {name: number for name, number in numbers.items() if name not in evaluation.unresolved}
        widths = {name: width.item() for name, width in evaluation.half_widths.items() if name in known}
        intervals = {name: (known[name] - width, known[name] + width) for name, width in widths.items()}
        return cls(known, intervals, dict(evaluation.unresolved))

    @classmethod
    def take(cls, model: Model, point: Mapping[str, float]) -> "Snapshot":
        """A formula that fails at the point, such as 0 * inf with no PM, does not cost the others."""
        values = as_batch(point)
        try:
            return cls.of(model.solve(values, model.measures))
        except InvalidPoints:
            sound = [name for name in model.measures if works(partial(model.solve, values, [name]))]
        snapshot = cls.of(model.solve(values, sound))
        snapshot.missing.update(
            {name: "it has no value here" for name in model.measures if name not in sound}
        )
        return snapshot
