"""With no revenue, profit is only the cost with its sign changed, and people speak of the cost."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from reloptim.analysis.optimize.result import Optimum, Policy
from reloptim.core.reasons import sentences
from reloptim.model.base import Model
from reloptim.model.roles import COST_RATE, PROFIT, REVENUE, earns_revenue

if TYPE_CHECKING:
    from reloptim.analysis.sensitivity.analysis import Sensitivity
    from reloptim.analysis.sensitivity.tornado import Swing
    from reloptim.analysis.uncertainty import Prospect, Uncertainty

AnyPolicy = TypeVar("AnyPolicy", bound=Policy)
Value = TypeVar("Value")


def is_only_cost(quantity: str, model: Model) -> bool:
    if quantity != PROFIT or earns_revenue(model.parameters):
        return False
    formula = model.measure_info[PROFIT].formula if PROFIT in model.measure_info else None
    text = formula.text if formula else ""
    return (
        text.startswith((f"{REVENUE} *", f"{REVENUE} /"))
        and text.endswith(f" - {COST_RATE}")
        and text.count("-") == 1
    )


def as_cost(optimum: Optimum) -> Optimum:
    """The same answer as the lowest cost, if it is the highest of such a profit."""
    if not is_only_cost(optimum.objective, optimum.model) or REVENUE in optimum.parameters:
        return optimum
    return replace(
        optimum,
        objective=COST_RATE,
        sense="minimize" if optimum.sense == "maximize" else "maximize",
        value=-optimum.value,
        current=_negated(optimum.current),
        unconstrained=_negated(optimum.unconstrained),
        run_to_failure=_negated(optimum.run_to_failure),
        profiles={key: replace(each, value=-each.value) for key, each in optimum.profiles.items()},
    )


def _negated(policy: AnyPolicy | None) -> AnyPolicy | None:
    return policy and replace(policy, value=-policy.value)


def sensitivity_as_cost(found: "Sensitivity") -> "Sensitivity":
    """Indices are the same for both. Whatever has a sign changes it."""
    is_alone = PROFIT in found.indices and COST_RATE not in found.indices
    if not is_alone or not is_only_cost(PROFIT, found.model) or REVENUE in found.inputs:
        return found
    swings = {name: _mirrored(swing) for name, swing in found.tornado[PROFIT].items()}
    indices = {
        name: {key: -x if key == "mu" else x for key, x in numbers.items()}
        | (vars(swings[name]) if found.method == "tornado" else {})
        for name, numbers in found.indices[PROFIT].items()
    }
    reasons = [
        replace(each, facts={**each.facts, "quantity": COST_RATE})
        if each.facts.get("quantity") == PROFIT
        else each
        for each in found.reasons
    ]
    spread = {
        key: [-x for x in reversed(ends)] if key == PROFIT else ends for key, ends in found.spread.items()
    }
    return replace(
        found,
        indices=_renamed(found.indices | {PROFIT: indices}),
        tornado=_renamed(found.tornado | {PROFIT: swings}),
        centre=_renamed(found.centre | {PROFIT: -found.centre[PROFIT]}),
        spread=_renamed(spread),
        second_order=_renamed(found.second_order),
        converged=_renamed(found.converged),
        constant=[COST_RATE if key == PROFIT else key for key in found.constant],
        reasons=reasons,
        notes=list(sentences(reasons)),
    )


def uncertainty_as_cost(found: "Uncertainty") -> "Uncertainty":
    if not is_only_cost(found.objective, found.model) or REVENUE in (*found.inputs, *found.best):
        return found
    return replace(
        found,
        objective=COST_RATE,
        sense="minimize" if found.sense == "maximize" else "maximize",
        recommended=_as_outlay(found.recommended),
        robust=_as_outlay(found.robust),
        current=found.current and _as_outlay(found.current),
        safer=found.safer and _as_outlay(found.safer),
        columns=found.columns | {"objective_at_recommended": -found.columns["objective_at_recommended"]},
    )


def _renamed(by_measure: Mapping[str, Value]) -> dict[str, Value]:
    return {COST_RATE if key == PROFIT else key: value for key, value in by_measure.items()}


def _mirrored(swing: "Swing") -> "Swing":
    # Parameters fitted together have the measure's own quantiles for ends, so those change places.
    low, high = (swing.at_high, swing.at_low) if math.isnan(swing.low) else (swing.at_low, swing.at_high)
    return replace(swing, at_low=-low, at_high=-high, elasticity=0.0 - swing.elasticity)


def _as_outlay(prospect: "Prospect") -> "Prospect":
    """The levels of the quantiles lie evenly about the median."""
    levels = prospect.quantiles
    quantiles = dict(zip(levels, (-x for x in reversed(levels.values())), strict=True))
    return replace(prospect, expected=-prospect.expected, quantiles=quantiles)
