"""What activities, parameters and measures are for. All that a name means by default is given here."""

import math
import re
from collections.abc import Mapping
from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reloptim.model.quantities import Description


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
MTSF = "mtsf"
# quantity: (how its meaning starts, its other names)
_MEASURE_WORDS = {
    quantity: (
        re.compile(f"(the |steady.state |long.run |system |expected )*({meaning})\\b", re.I),
        re.compile(names),
    )
    for quantity, meaning, names in (
        (AVAILABILITY, "availability", r"A_?(0|inf|ss)?|[Aa]v(ail)?|\w+_availability"),
        (MTSF, "mtsf|mttf|mean time to (system |first )?failure", r"(?i:mttff?|mtsf)(_\w+)?"),
        (PROFIT, "profit", r"\w+_profit|profit_rate"),
    )
}
_BURDEN_NAME = re.compile(r"cost|down|loss|unavail|busy|failures")


def default_role(activity: str) -> Role:
    return Role.FAILURE if _FAILURE_NAME.fullmatch(activity) else _ACTIVITY_ROLES.get(activity, Role.OTHER)


def default_decision(parameter: str) -> tuple[Role, float | None]:
    """The role that a parameter has by its name, and the value that switches that work off."""
    return _DECISIONS.get(parameter, (Role.OTHER, None))


def measure_for(quantity: str, measures: Mapping[str, "Description"]) -> str:
    """The measure that is the availability, the MTSF or the profit; empty if there is none, or several.

    Its name decides, then its meaning, and then a name or symbol that papers use for it.
    """
    meanings, symbols = _MEASURE_WORDS[quantity]
    for found in (
        [name for name in measures if name == quantity],
        [name for name in measures if name.lower() == quantity],
        [name for name, each in measures.items() if meanings.match(each.meaning)],
        [
            name
            for name, each in measures.items()
            if symbols.fullmatch(name) or symbols.fullmatch(each.symbol)
        ],
    ):
        if len(found) == 1:
            return found[0]
    return ""


def is_burden(measure: str) -> bool:
    """Whether less of a measure is better, where a question does not say."""
    return bool(_BURDEN_NAME.search(measure))


def earns_revenue(parameters: Mapping[str, float]) -> bool:
    """False where revenue is switched off, so that profit is only the cost with its sign changed."""
    return parameters.get(REVENUE) != 0
