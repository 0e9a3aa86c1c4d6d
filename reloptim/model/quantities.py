"""Parameters and measures: what a model knows about its named numbers."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from reloptim.core.arrays import Array, Values
from reloptim.core.errors import Place
from reloptim.core.result import Result
from reloptim.expressions.evaluation import Expression
from reloptim.model.roles import PLANNED, Role, default_decision

# What reports print beside a number, using the study's time unit and currency.
UNITS = ("time", "per_time", "money", "money_per_time", "share", "count")


@dataclass(frozen=True, kw_only=True)
class Description:
    meaning: str = ""
    symbol: str = ""
    unit: str = ""


@dataclass(frozen=True, kw_only=True)
class Parameter(Description):
    """An input of a model.

    Attributes
    ----------
    value : float
        What it is unless a call gives another.
    minimum, maximum : float
        Its limits, which every value is checked against.
    integer : bool
        Whether it must be a whole number.
    role : {"pm", "inspection", "other"}, optional
        The work whose interval or rate it is. By default its name decides.
    no_pm : float, optional
        The value that switches that work off: an infinite interval, or a rate of zero.
    meaning, symbol : str
        Its description, and its symbol in LaTeX.
    unit : {"time", "per_time", "money", "money_per_time", "share", "count", ""}
        Its dimension.
    place : Place, optional
        The line that gave its value.
    formula : Expression, optional
        In a model file, the expression of other parameters that it follows.
    """

    value: float
    minimum: float = -math.inf
    maximum: float = math.inf
    integer: bool = False
    no_pm: float | None = None
    place: Place | None = field(default=None, compare=False)
    role: Role | None = None
    formula: Expression | None = field(default=None, repr=False)

    @property
    def is_switch(self) -> bool:
        """Whether it is only 0 or 1, which a file may write as false or true."""
        return self.integer and (self.minimum, self.maximum) == (0, 1)


@dataclass(frozen=True, kw_only=True)
class Measure(Description):
    """An output of a model.

    Attributes
    ----------
    meaning, symbol, unit : str
        As for a `Parameter`.
    formula : Expression, optional
        None when Python code gives the measure.
    is_parameter : bool
        Whether it only shows a parameter that follows others.
    """

    formula: Expression | None = None
    is_parameter: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class FamilyChoice:
    """Rival distributions of one activity, with their `weights` and each one's fitted parameters.

    `parameter` picks one, counting from 1. At 0 a measure is its expected value over them, unless one
    family's own parameters are changed, which means that family.
    """

    parameter: str
    weights: Mapping[str, float]
    estimates: tuple[Mapping[str, float], ...]
    # The same choice in a plant's other components that share the fit.
    followers: tuple[str, ...] = ()

    def weights_at(self, values: Values, given: Collection[str]) -> list[Array]:
        """Each family's weight at each point. `given` names the parameters that a call sets."""
        pick = values[self.parameter]
        for number, own in enumerate(self.estimates if self.parameter not in given else (), 1):
            if any(name in given or values[name][0] != fitted for name, fitted in own.items()):
                pick = np.where(pick == 0, number, pick)
        return [np.where(pick == 0, weight, pick == n) for n, weight in enumerate(self.weights.values(), 1)]


@dataclass(frozen=True)
class JointInput:
    """Parameters estimated together. `draw` maps points of the unit cube, one column for each of
    `estimates`, to values in the same order. `unfixed` has, for each that the records leave wide open, all
    the estimates at each end of its interval.

    `fit` is the result that they come from. If that is by groups of the column `by`, `groups` has each
    group's own estimates, or the reason that it has none."""

    estimates: Mapping[str, float]
    draw: Callable[[Array], Sequence[Array]]
    description: str
    choice: FamilyChoice | None = None
    unfixed: Mapping[str, Sequence[Mapping[str, float]]] = field(default_factory=dict)
    fit: Result | None = None
    by: str | None = None
    groups: Mapping[str, Mapping[str, float] | str] = field(default_factory=dict)


def described(name: str, parameter: Parameter | float) -> Parameter:
    """With the role that it declares, or else the one that its name gives it."""
    if not isinstance(parameter, Parameter):
        parameter = Parameter(value=float(parameter))
    role, no_pm = default_decision(name)
    if parameter.role is not None:
        role = Role(parameter.role)
    elif parameter.no_pm is not None and role not in PLANNED:
        role = Role.PM
    if parameter.no_pm is not None:
        no_pm = parameter.no_pm
    elif role not in PLANNED:
        no_pm = None
    elif no_pm is None:
        no_pm = 0.0 if parameter.unit == "per_time" else math.inf
    return replace(parameter, role=role, no_pm=no_pm)
