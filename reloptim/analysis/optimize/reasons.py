"""Plain explanations of the outcomes that are not a simple peak."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reloptim.analysis.common.outcomes import TIE, Outcomes, at_end, far_end, look_beyond
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.optimize.result import ConstraintOutcome
from reloptim.core.formatting import format_distinct, format_number
from reloptim.model.base import Model
from reloptim.search.scalar import Tolerances
from reloptim.search.space import Axis, SearchSpace
from reloptim.search.strategy import search_valid

_NO_WEAR = {
    "constant": "The failure rate is constant, so PM cannot prevent any failure: a serviced unit is no "
    "better than an old one. PM pays only for a life that wears out, such as a Weibull with shape above 1.",
    "falling": "The failure rate falls with age, so PM swaps a proven unit for a riskier one.",
}


def why_run_to_failure(
    model: Model, problem: Problem, space: SearchSpace, outcomes: Outcomes, tolerances: Tolerances
) -> str:
    is_inspected = "inspection_interval" in problem.names
    if not is_inspected and (trend := _NO_WEAR.get(model.hazard_trend())):
        return trend
    work = "inspection" if is_inspected else "PM"
    if any(decision.choices for decision in problem.decisions):
        hints = "".join(_between_the_choices(model, space, outcomes, tolerances))
        return f"None of the choices does better than no {work}.{hints}"
    if tolerances.noisy:
        return f"No amount of {work} gains more than the simulation's noise."
    if problem.objective.text in ("profit", "cost_rate"):
        return f"At these costs and times, no amount of {work} saves as much as it costs."
    return f"No amount of {work} improves {problem.objective.text}."


def _between_the_choices(
    model: Model, space: SearchSpace, outcomes: Outcomes, tolerances: Tolerances
) -> Iterator[str]:
    for axis in space.axes:
        parameter = model.parameter_info[axis.name]
        sizes = [choice for choice in axis.decision.choices if 0 < choice < np.inf]
        if sizes and parameter.no_pm is not None and not parameter.integer:
            wide = Axis(
                replace(axis.decision, choices=()), np.array([min(sizes) / 1e3]), np.array([max(sizes) * 1e3])
            )
            for _, found in search_valid(space.along(wide, outcomes.best.x), tolerances, np.arange(1)):
                if found.feasible[0] and found.score[0] > outcomes.best.score[0] + TIE * abs(found.score[0]):
                    yield f" A {axis.name} near {format_number(found.x[axis.name][0], 3)} would: add it."


def why_at_bound(model: Model, space: SearchSpace, outcomes: Outcomes, tolerances: Tolerances) -> str:
    best, sentences = outcomes.best, []
    for axis in space.axes:
        parameter = model.parameter_info[axis.name]
        side = int(at_end(axis, best.x[axis.name], parameter)[0])
        # On a flat tail the best point says nothing of which way to go, so both ways are tried.
        for other in (-side,) if side else (1, -1) if parameter.no_pm is not None else ():
            for _, beyond in look_beyond(space, best, np.arange(1), axis, other, parameter, tolerances):
                if beyond.feasible[0] and beyond.score[0] > best.score[0] + TIE * abs(best.score[0]):
                    near = format_number(beyond.x[axis.name][0], 3)
                    return f"The range of {axis.name} misses the best value, near {near}. Widen the range."
        if side:
            sentences.append(_past_the_end(model, space, outcomes, axis, side, tolerances))
    return " ".join(sentences) or "A better policy lies outside the range. Widen the range."


def _past_the_end(
    model: Model, space: SearchSpace, outcomes: Outcomes, axis: Axis, side: int, tolerances: Tolerances
) -> str:
    parameter, edge = model.parameter_info[axis.name], outcomes.best.x[axis.name]
    end = "top" if side > 0 else "bottom"
    opening = f"The best {axis.name} is at the {end} of its range, {format_number(edge[0])}"
    if edge[0] in (parameter.minimum, parameter.maximum):
        return f"{opening}, which is as far as the model allows."
    for _, beyond in look_beyond(space, outcomes.best, np.arange(1), axis, side, parameter, tolerances):
        if not beyond.feasible[0] or beyond.score[0] <= outcomes.best.score[0]:
            return f"{opening}. Widen the range to check; a rough look past it found nothing better."
        far = far_end(edge, side, parameter, tolerances)
        x = beyond.x[axis.name][0]
        at_far = space.at(np.zeros(1, dtype=np.intp), outcomes.best.x | {axis.name: far})
        if not (at_far.feasible[0] and np.isclose(at_far.score[0], beyond.score[0], rtol=1e-9, atol=0)):
            return f"{opening}. Widen the range: a better value lies near {format_number(x, 3)}."
        endless = (
            f"{opening}, and the objective goes on improving at least as far as {format_number(far[0], 3)}. "
            "Widen the "
            "range if such values are realistic; otherwise the model lacks a cost or a constraint."
        )
        more_pm = parameter.no_pm is not None and (parameter.no_pm > edge[0]) == (side < 0)
        if more_pm and model.hazard_trend() == "constant" and axis.name != "inspection_interval":
            endless += (
                " The failure rate is constant, so PM prevents no wear: it gains only because the model "
                "lets nothing fail during PM."
            )
        return endless
    return f"{opening}. Widen the range to see whether it is better still beyond."


def why_infeasible(constraints: list[ConstraintOutcome], unreachable: list[int], no_pm_would_do: bool) -> str:
    def reach(constraint: ConstraintOutcome, value: float) -> str:
        extreme = "at most" if ">" in constraint.operator else "at least"
        return f"{constraint.quantity} is {extreme} {format_distinct(value, constraint.limit)}"

    sentences = [
        f"Nothing in the range meets {constraint.constraint}: {reach(constraint, constraint.best_reachable)}."
        for index, constraint in enumerate(constraints)
        if index in unreachable and constraint.best_reachable is not None
    ]
    if not unreachable:
        sentences = ["Each constraint can be met alone, but not all together."]
        sentences += [
            f"With the others met, {reach(constraint, constraint.best_with_others)}, against "
            f"{constraint.constraint}."
            for constraint in constraints
            if constraint.best_with_others is not None
        ]
    sentences.append("Relax a constraint or widen the range.")
    if no_pm_would_do:
        sentences.append("Doing no PM at all, which is outside the range, would meet every constraint.")
    return " ".join(sentences)
