"""With no revenue, profit is only the cost with its sign changed, and people speak of the cost."""

from dataclasses import replace
from typing import TypeVar

from reloptim.analysis.optimize.result import Optimum, Policy
from reloptim.model.base import Model
from reloptim.model.roles import COST_RATE, PROFIT, REVENUE, earns_revenue

AnyPolicy = TypeVar("AnyPolicy", bound=Policy)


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
