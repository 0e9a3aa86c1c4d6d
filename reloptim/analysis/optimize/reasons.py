"""The reasons for the outcomes that are not a simple peak."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from reloptim.analysis.common.beyond import best_beyond, far_end, look_beyond
from reloptim.analysis.common.outcomes import TIE, Outcomes, at_end
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.optimize.result import ConstraintOutcome
from reloptim.core.reasons import Reason, because
from reloptim.model.base import Model
from reloptim.model.roles import COST_RATE, PROFIT, Role
from reloptim.search.scalar import Tolerances
from reloptim.search.space import Axis, Points, SearchSpace
from reloptim.search.strategy import search_valid

_FIRST = np.arange(1)
_MAX_EXPLAINED = 5


def _beats(other: Points, best: Points) -> bool:
    return bool(other.feasible[0] and other.score[0] > best.score[0] + TIE * abs(best.score[0]))


def why_run_to_failure(
    model: Model, problem: Problem, space: SearchSpace, outcomes: Outcomes, tolerances: Tolerances
) -> list[Reason]:
    is_inspected = any(model.parameter_info[name].role == Role.INSPECTION for name in problem.names)
    if not is_inspected and (trend := model.hazard_trend()) in ("constant", "falling"):
        return [because(f"{trend}_hazard")]
    role = str(Role.INSPECTION if is_inspected else Role.PM)
    if any(decision.is_listed for decision in problem.decisions):
        return [
            because("no_choice_pays", role=role),
            *_between_choices(model, space, outcomes.best, tolerances),
        ]
    if tolerances.approximate:
        return [because("gain_within_noise", role=role)]
    if problem.objective.text in (PROFIT, COST_RATE):
        return [because("costs_more_than_it_saves", role=role)]
    return [because("objective_not_improved", role=role, objective=problem.objective.text)]


def _between_choices(
    model: Model, space: SearchSpace, best: Points, tolerances: Tolerances
) -> Iterator[Reason]:
    for axis in space.axes:
        parameter = model.parameter_info[axis.name]
        sizes = [choice for choice in axis.decision.choices if 0 < choice < np.inf]
        if sizes and parameter.no_pm is not None and not parameter.integer:
            wide = Axis(
                replace(axis.decision, choices=()), np.array([min(sizes) / 1e3]), np.array([max(sizes) * 1e3])
            )
            for _, found in search_valid(space.along(wide, best.x), tolerances, _FIRST):
                if _beats(found, best):
                    yield because(
                        "better_between_choices", decision=axis.name, value=found.point()[axis.name]
                    )


def why_at_bound(
    model: Model, space: SearchSpace, outcomes: Outcomes, tolerances: Tolerances
) -> list[Reason]:
    best, info = outcomes.best, model.parameter_info
    is_alone = sum(info[axis.name].no_pm is not None for axis in space.axes) == 1
    axes = {
        axis.name: axis for axis in space.axes if is_alone or best.x[axis.name][0] != info[axis.name].no_pm
    }
    sides = {name: int(at_end(axis, best.x[name], info[name])[0]) for name, axis in axes.items()}
    for way in (1, -1):
        # On a flat tail the best point says nothing of which way to go, so both ways are tried.
        names = [
            name for name, side in sides.items() if way != side and (side or info[name].no_pm is not None)
        ]
        scores = best_beyond(model, space, best, names, way, tolerances)[:, 0]
        for name in compress(names, scores > best.score[0] + TIE * abs(best.score[0])):
            for _, beyond in look_beyond(space, best, _FIRST, axes[name], way, info[name], tolerances):
                return [because("range_misses_optimum", decision=name, value=beyond.point()[name])]
    bounded = [name for name, side in sides.items() if side]
    reasons = [
        reason
        for name in bounded[:_MAX_EXPLAINED]
        for reason in _past_the_end(model, space, best, axes[name], sides[name], tolerances)
    ]
    if rest := bounded[_MAX_EXPLAINED:]:
        reasons.append(because("more_at_bound", decisions=rest))
    return reasons or [because("better_outside_range")]


def _past_the_end(
    model: Model, space: SearchSpace, best: Points, axis: Axis, side: int, tolerances: Tolerances
) -> list[Reason]:
    parameter, edge = model.parameter_info[axis.name], best.x[axis.name]
    where = {"decision": axis.name, "end": "top" if side > 0 else "bottom", "value": float(edge[0])}
    if edge[0] in (parameter.minimum, parameter.maximum):
        return [because("at_model_limit", **where)]
    looks = look_beyond(space, best, _FIRST, axis, side, parameter, tolerances)
    if not looks:
        return [because("unknown_beyond", **where)]
    beyond = looks[0][1]
    if not beyond.feasible[0] or beyond.score[0] <= best.score[0]:
        return [because("nothing_better_beyond", **where)]
    far = far_end(edge, side, parameter, tolerances)
    at_far = space.at(_FIRST, best.x | {axis.name: far})
    if not (at_far.feasible[0] and np.isclose(at_far.score[0], beyond.score[0], rtol=1e-9, atol=0)):
        return [because("better_beyond", better=beyond.point()[axis.name], **where)]
    reasons = [because("improves_without_end", far=float(far[0]), **where)]
    more_pm = parameter.no_pm is not None and (parameter.no_pm > edge[0]) == (side < 0)
    if more_pm and parameter.role == Role.PM and model.hazard_trend() == "constant":
        reasons.append(because("pm_only_shelters"))
    return reasons


def why_infeasible(
    constraints: list[ConstraintOutcome], unreachable: list[int], no_pm_would_do: bool
) -> list[Reason]:
    def reach(code: str, each: ConstraintOutcome, best: float) -> Reason:
        facts = {key: getattr(each, key) for key in ("constraint", "quantity", "operator", "limit")}
        return because(code, best=best, **facts)

    reasons = [
        reach("constraint_unreachable", each, each.best_reachable)
        for index, each in enumerate(constraints)
        if index in unreachable and each.best_reachable is not None
    ]
    if not unreachable:
        reasons = [because("constraints_conflict")]
        reasons += [
            reach("reach_with_others", each, each.best_with_others)
            for each in constraints
            if each.best_with_others is not None
        ]
    reasons.append(because("relax_constraints"))
    if no_pm_would_do:
        reasons.append(because("no_pm_is_feasible"))
    return reasons


def about_the_noise(constraints: list[ConstraintOutcome]) -> list[Reason]:
    """What a simulated answer owes to the width of its constraints' intervals."""
    doubts = [
        because("constraint_in_doubt", constraint=each.constraint) for each in constraints if each.in_doubt
    ]
    return doubts or ([because("margin_for_noise")] if any(each.binds for each in constraints) else [])
