"""What a recommendation is measured against: today's practice, and the size of the costs."""

import math
from collections.abc import Mapping

import numpy as np

from reloptim.analysis.common.evaluator import Snapshot
from reloptim.analysis.common.examples import is_example
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.costs import outgoings
from reloptim.analysis.optimize.result import CurrentPolicy
from reloptim.core.arrays import as_batch, difference
from reloptim.core.errors import InvalidPoints
from reloptim.model.base import Model


def has_current(model: Model, problem: Problem) -> bool:
    """Whether the user gave every decision a value, which is then today's practice."""
    return not any(is_example(model, name) for name in problem.names)


def current_policy(model: Model, problem: Problem, best: float | None, margin: float) -> CurrentPolicy | None:
    """Today's practice beside the `best` score, of which it is about right to give up `margin`."""
    if not has_current(model, problem):
        return None
    parameters = {name: model.parameters[name] for name in problem.names}
    try:
        evaluated = problem.evaluator(model)(as_batch(parameters))
    except InvalidPoints:
        return None
    scores = problem.scores(evaluated)
    broken = [each.text for each, slack in zip(problem.constraints, scores[1:, 0], strict=True) if slack < 0]
    gain = None if best is None else float(difference(np.array([best]), scores[0])[0])
    return CurrentPolicy(
        parameters=parameters,
        value=problem.sign * float(scores[0, 0]),
        feasible=not broken,
        measures=Snapshot.take(model, parameters).measures,
        gain=gain,
        broken=broken,
        about_right=not broken and gain is not None and math.isfinite(gain) and abs(gain) <= margin,
    )


def cost_scale(
    model: Model,
    problem: Problem,
    value: float,
    decisions: Mapping[str, float],
    measures: Mapping[str, float],
) -> float:
    """What a loss is to be a small part of: the objective if it is minimised, the costs within a profit,
    or an availability's distance from one. Infinite if there is no such thing."""
    name = problem.objective.text
    if problem.sign < 0:
        size = abs(value)
    elif name in model.measure_info and model.measure_info[name].unit == "share":
        size = min(value, 1 - value)
    else:
        size = outgoings(model, name, (decisions, measures))
        # A penalty that vanishes at the optimum is no cost to measure by.
        size = size if size > 1e-6 * abs(value) else 0
    return size if size > 0 else math.inf
