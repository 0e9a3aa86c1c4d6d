"""Parameters and measures: what a model knows about its named numbers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from reloptim.core.arrays import Array
from reloptim.core.errors import Place
from reloptim.expressions.evaluation import Expression

# What reports print beside a number, using the study's time unit and currency.
UNITS = ("time", "per_time", "money", "money_per_time", "share", "count")


@dataclass(frozen=True, kw_only=True)
class Description:
    meaning: str = ""
    symbol: str = ""
    unit: str = ""


@dataclass(frozen=True, kw_only=True)
class Parameter(Description):
    """`no_pm` is the value at which a PM decision means no PM at all: an infinite interval, a zero rate."""

    value: float
    minimum: float = -math.inf
    maximum: float = math.inf
    integer: bool = False
    no_pm: float | None = None
    place: Place | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class Measure(Description):
    """`formula` is None when a Python function gives the measure."""

    formula: Expression | None = None


@dataclass(frozen=True)
class JointInput:
    """Parameters estimated together. `draw` maps points of the unit cube, one column for each of
    `estimates`, to values in the same order."""

    estimates: Mapping[str, float]
    draw: Callable[[Array], Sequence[Array]]
    description: str


def conventional_no_pm(name: str) -> float | None:
    """The built-ins' names for PM decisions mean the same in any model."""
    return {"pm_interval": math.inf, "inspection_interval": math.inf, "pm_rate": 0.0}.get(name)


def described(name: str, parameter: Parameter | float) -> Parameter:
    if isinstance(parameter, Parameter):
        return parameter
    return Parameter(value=float(parameter), no_pm=conventional_no_pm(name))
