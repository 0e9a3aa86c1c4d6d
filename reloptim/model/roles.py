"""What activities, parameters and measures are for. All that a name means by default is given here."""

import math
import re
from collections.abc import Mapping
from enum import StrEnum


class Role(StrEnum):
    """What an activity's completion is, or what a parameter decides."""

    FAILURE = "failure"
    PM = "pm"
    INSPECTION = "inspection"
    REPAIR = "repair"
    OTHER = "other"


# The roles of work that is planned, and so can be switched off.
PLANNED = (Role.PM, Role.INSPECTION)

PROFIT, COST_RATE, AVAILABILITY, REVENUE = "profit", "cost_rate", "availability", "revenue"
MONEY_MEASURES = (PROFIT, COST_RATE, "cost")
DISCOUNT_RATE = "discount_rate"

DISCOUNT_RATE = "discount_rate"

_FAILURE_NAME = re.compile(r"life\w*|fail(s|ures?)?(_\w+|\d+)?")
_ACTIVITY_ROLES = {"pm_due": Role.PM, "inspection_due": Role.INSPECTION, "repair": Role.REPAIR}
# name: (role, the value that switches the work off)
_DECISIONS = {
    "pm_interval": (Role.PM, math.inf),
    "pm_rate": (Role.PM, 0.0),
    "inspection_interval": (Role.INSPECTION, math.inf),
}
_BURDEN_NAME = re.compile(r"cost|down|loss|unavail|busy|failures")


def default_role(activity: str) -> Role:
    return Role.FAILURE if _FAILURE_NAME.fullmatch(activity) else _ACTIVITY_ROLES.get(activity, Role.OTHER)


def default_decision(parameter: str) -> tuple[Role, float | None]:
    """The role that a parameter has by its name, and the value that switches that work off."""
    return _DECISIONS.get(parameter, (Role.OTHER, None))


def is_burden(measure: str) -> bool:
    """Whether less of a measure is better, where a question does not say."""
    return bool(_BURDEN_NAME.search(measure))


def earns_revenue(parameters: Mapping[str, float]) -> bool:
    """False where revenue is switched off, so that profit is only the cost with its sign changed."""
    return parameters.get(REVENUE) != 0
