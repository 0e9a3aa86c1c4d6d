"""Caveats for an answer that takes longer to come true than an asset lives."""

from typing import Any

import numpy as np

from reloptim.analysis.common.asset_life import asset_life, intervals, practical
from reloptim.analysis.common.outcomes import AT_BOUND, INFEASIBLE, RUN_TO_FAILURE, Outcomes
from reloptim.analysis.common.problem import Problem
from reloptim.core.arrays import Array
from reloptim.core.batches import valid_rows
from reloptim.core.reasons import Reason, because
from reloptim.model.base import Model
from reloptim.search.scalar import Tolerances
from reloptim.search.space import Points, SearchSpace

_FIRST = np.arange(1)
# No PM over an asset's life is worth a word if it differs this much from the long run.
_NOTABLE = 0.05


def over_asset_life(explanation: list[Reason]) -> dict[str, Any]:
    """If the answer is no PM and its long run is far off, the facts of it over an asset's life."""
    return next(
        (each.facts for each in explanation if each.code in ("long_run_is_far", "no_pm_pays_late")), {}
    )


def within_asset_life(
    model: Model,
    problem: Problem,
    space: SearchSpace,
    outcomes: Outcomes,
    tolerances: Tolerances,
    explanation: list[Reason],
) -> list[Reason]:
    """The `explanation` of the outcome, amended."""
    status, best, mean_life = outcomes.status[0], outcomes.best, model.unrenewed_life()
    names = [axis.name for axis in intervals(model, space)]
    if not names or not mean_life or status == INFEASIBLE or tolerances.approximate:
        return explanation
    life = float(asset_life(model, np.array([mean_life]))[0])

    def without_pm(ages: Array) -> Points | None:
        x = best.x | dict.fromkeys(names, ages)
        found = valid_rows(lambda _: space.at(np.zeros(len(ages), dtype=np.intp), x), _FIRST)
        return next((points for _, points in found), None)

    def facts(over_life: Points) -> dict[str, object]:
        return {
            "decision": names[0],
            "objective": problem.objective.text,
            "life": over_life.point()[names[0]],
            "average": problem.sign * float(over_life.score[0]),
        }

    def payback(peak: Points) -> float:
        """The age from which no PM has done better on average."""
        ages = peak.point()[names[0]] * np.geomspace(1.5, 1e6, 300)
        points = without_pm(ages)
        wins = ages[points.score > peak.score[0]] if points else ages[:0]
        return float(wins[0]) if len(wins) else np.inf

    is_practical = bool(np.isnan(outcomes.no_pm.score[0]))
    if is_practical or status == RUN_TO_FAILURE:
        for _, nearer in practical(model, space, outcomes.in_range, _FIRST, tolerances):
            known = facts(nearer.over_life) | {"value": nearer.peak.point()[names[0]]}
            known["payback"] = payback(nearer.peak)
            if is_practical and nearer.pays[0]:
                missed = because("range_misses_optimum", decision=names[0], value=known["value"])
                return [because("no_pm_pays_too_late", **known), *([missed] if status == AT_BOUND else [])]
            if status == RUN_TO_FAILURE and nearer.peak.feasible[0]:
                return [because("no_pm_pays_late", **known)]
    if status == RUN_TO_FAILURE:
        if over_life := without_pm(np.array([life, life / 2])):
            # The rate in the second half of that life, which leaves out the price of the replacement.
            late = 2 * over_life.score[0] - over_life.score[1]
            if abs(best.score[0] - late) > _NOTABLE * abs(late):
                return [*explanation, because("long_run_is_far", **facts(over_life))]
        return explanation
    further = [
        (reason.facts["decision"], reason.facts[key])
        for reason in explanation
        for key in ("value", "better", "far")
        if key in reason.facts
    ]
    for name, value in [*best.point().items(), *further]:
        if name in names and life < value < np.inf:
            return [*explanation, because("interval_outlasts_asset", decision=name, value=value, life=life)]
    return explanation
