"""Inputs that still hold a built-in's example value, so that no answer passes one off as a fact."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

import numpy as np

from reloptim.analysis.common.evaluator import Evaluator
from reloptim.catalog import is_built_in
from reloptim.core.arrays import Array, Index, take_values
from reloptim.core.batches import valid_rows
from reloptim.core.errors import ReloptimError, within_rows
from reloptim.expressions.evaluation import Expression
from reloptim.model.base import Model
from reloptim.model.quantities import Parameter

Points = Sequence[Mapping[str, float]]
# Both ways, since a measure that goes in steps, such as a SIL band, may be on the edge of one.
_NUDGES = (0.9, 1.1)
_MAX_NUDGED = 100
_SAME = 1e-10


def is_example(model: Model, name: str) -> bool:
    """Whether a parameter's value is that in a built-in's own file. Setting it, even to that, ends this."""
    return is_built_in(model.parameter_info[name].place)


def is_neutral(parameter: Parameter) -> bool:
    """Whether its value switches a feature off."""
    return parameter.value in (0, math.inf) or (parameter.value == 1 and parameter.unit == "share")


def example_inputs(model: Model, given: Collection[str] = ()) -> list[str]:
    """The examples, but for those `given` elsewhere and neutral values."""
    return [
        name
        for name, parameter in model.parameter_info.items()
        if is_example(model, name) and name not in given and not is_neutral(parameter)
    ]


def examples_behind(
    model: Model, quantities: Sequence[Expression | str], points: Points = ({},), given: Collection[str] = ()
) -> list[str]:
    """The examples that move any of `quantities` at any of `points`, which all set the same names."""
    found = examples_of_each(model, quantities, points, given).values()
    return [name for name in model.parameters if any(name in names for names in found)]


def examples_of_each(
    model: Model, quantities: Sequence[Expression | str], points: Points = ({},), given: Collection[str] = ()
) -> dict[str, list[str]]:
    """For each quantity, the examples that move it.

    Each is nudged, since a formula may name an input that a zero rate has cut off. One that cannot be
    nudged cheaply, in a simulation or a very large model, is taken to matter, and so is a whole number.
    """
    unset = example_inputs(model, [*given, *points[0]])
    if not unset:
        return {}
    expressions = [Expression.parse(each) if isinstance(each, str) else each for each in quantities]
    found = {
        each.text: [name for name in Evaluator(model, [each]).inputs() if name in unset]
        for each in expressions
    }
    nudged = [
        name
        for name in unset
        if not model.parameter_info[name].integer and any(name in names for names in found.values())
    ]
    if not nudged or len(nudged) > _MAX_NUDGED or model.is_costly():
        return found
    evaluator = Evaluator(model, expressions)
    outputs = np.concatenate([_nudged_outputs(evaluator, nudged, points, by) for by in _NUDGES], axis=1)
    for each, output in zip(expressions, outputs, strict=True):
        is_known = ~np.isnan(output[:, 1:]) & ~np.isnan(output[:, :1])
        moves = is_known & ~np.isclose(output[:, 1:], output[:, :1], rtol=_SAME, atol=0)
        idle = np.array(nudged)[is_known.any(axis=0) & ~moves.any(axis=0)]
        found[each.text] = [name for name in found[each.text] if name not in idle]
    return found


def _nudged_outputs(evaluator: Evaluator, names: Sequence[str], points: Points, by: float) -> Array:
    """By quantity, point, and the name that is nudged, after none. NaN where the model refuses."""
    width, parameters = len(names) + 1, evaluator.model.parameters
    factors = np.tile(np.where(np.eye(len(names), width, 1), by, 1), len(points))
    values = {name: parameters[name] * row for name, row in zip(names, factors, strict=True)}
    values |= {key: np.repeat([float(point[key]) for point in points], width) for key in points[0]}

    def evaluate(rows: Index) -> Array:
        with within_rows(rows):
            return evaluator(take_values(values, rows))

    outputs = np.full((len(evaluator.expressions), len(points) * width), np.nan)
    with suppress(ReloptimError):
        for rows, found in valid_rows(evaluate, np.arange(outputs.shape[1])):
            outputs[:, rows] = found
    return outputs.reshape(-1, len(points), width)
