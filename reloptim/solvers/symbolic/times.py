"""What formulas need to know of the activities' times: rates, means, transforms and the like."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import sympy

from reloptim.distributions.registry import FAMILIES
from reloptim.distributions.specification import DistributionSpec
from reloptim.solvers.symbolic.convert import Converter
from reloptim.solvers.symbolic.steps import Assignment, Expr, Names

_DEFECT = (
    "at (T, p), if it arises after X, fails after a further Y, and a look every T finds it with probability p"
)
# function: its meaning, for the time X that an activity takes
_MEANINGS = {
    "mean": "E[X]",
    "laplace": "the Laplace transform E[exp(-s X)] at s",
    "first_laplace": "E[exp(-s X); X ends first] at s",
    "cdf": "P(X <= t) at t",
    "survival": "P(X > t) at t",
    "cumulative_hazard": "-log P(X > t) at t",
    "mean_hazard": "-log P(X > t) / t at t",
    "limited_mean": "E[min(X, t)] at t",
    "discounted_mean": "the integral of exp(-r x) P(X > x) from 0 to t, at (t, r)",
    "discounted_cdf": "E[exp(-r X); X <= t] at (t, r)",
    "discounted_hazard": "the integral of exp(-r x) times the hazard of X from 0 to t, at (t, r)",
    "kijima_failures": "the mean number of failures by t when each repair takes away the fraction r of the "
    "age last gained, at (t, r)",
    "imperfect_pm_hazard": "the mean hazard over n periods of length T when PM takes away the fraction r of "
    "the age, at (T, r, n)",
    "renewals": "the mean number of completions by t when X starts again at once, at t",
    "survival_sum": "P(X > T) + P(X > 2T) + ... at T",
    "mean_wait": "the mean wait from the end of X to the next multiple of T, at T",
    "defect_escapes": f"the probability that a defect becomes a failure, {_DEFECT}",
    "defect_time": f"the mean time from a defect to its discovery or to failure, {_DEFECT}",
    "defect_inspections": f"the mean number of inspections while a defect is there, {_DEFECT}",
    "voted_pfd": "the average probability that a voted group with proof tests is down",
    "voted_failures": "the rate at which that group fails",
    "voted_repairs": "the rate at which its units are repaired",
}


@dataclass(frozen=True)
class Quantity:
    """A function of numbers, or with `arity` 0 a number, that formulas use by name alone.

    It belongs to the first of `activities`. For a transform, `order` counts derivatives. The numbers of
    a race have the `rate` of its exponential rivals. `parameters` are those that it depends on unseen.
    """

    name: str
    function: str
    activities: tuple[str, ...]
    arity: int
    meaning: str
    rate: Expr = None
    order: int = 0
    parameters: frozenset[str] = frozenset()


class Times:
    """`arbitrary` activities have any distribution, whatever the model says, as do those whose family
    has no formulas."""

    def __init__(
        self,
        specs: Mapping[str, DistributionSpec],
        arbitrary: Collection[str],
        convert: Converter,
        names: Names,
    ) -> None:
        self._specs = specs
        self._names = names
        self.known = {
            activity: symbolic(sympy, {key: convert(value) for key, value in spec.arguments})
            for activity, spec in specs.items()
            if activity not in arbitrary and (symbolic := FAMILIES[spec.name].symbolic)
        }
        self.steps: list[Assignment] = []
        self.has_transforms = False
        self.quantities: dict[tuple[object, ...], Quantity] = {}
        self._named: dict[Expr, Expr] = {}

    def family(self, activity: str) -> str:
        return self.known[activity].family if activity in self.known else "arbitrary"

    def never(self, activity: str) -> bool:
        return activity in self.known and self.known[activity].mean == sympy.oo

    def rate(self, activity: str) -> Expr:
        return 1 / self.known[activity].arguments[0]

    def mean(self, activity: str) -> Expr:
        mean = self.call("mean", [activity], [])
        return self.named("m", mean, f"the mean time of {activity}") if mean.args else mean

    def transform(self, activity: str, s: Expr, order: int) -> Expr:
        """The Laplace transform's derivative of this order at `s`."""
        self.has_transforms = True
        variable = sympy.Dummy()
        closed = self.known[activity].transform(variable) if activity in self.known else None
        if closed is None:
            return self.named("g", self._quantity("laplace", [activity], [s], order))
        subject = f"derivative {order} of the" if order else "the"
        value = closed.diff(variable, order).xreplace({variable: s})
        return self.named("g", value, f"{subject} Laplace transform of {activity}")

    def first_transform(self, activity: str, rivals: Sequence[str], s: Expr, order: int) -> Expr:
        """The derivative of this order of E[exp(-s X); X ends before its `rivals`]."""
        self.has_transforms = True
        if len(rivals) == 1 and self.family(rivals[0]) == "fixed":
            limit = self.call("timer", rivals, [])
            return self.named("g", self._quantity("discounted_cdf", [activity], [limit, s], order))
        return self.named("g", self._quantity("first_laplace", [activity, *rivals], [s], order))

    def call(self, function: str, activities: Sequence[str], numbers: Sequence[Expr]) -> Expr:
        """An activity function such as `limited_mean(life, T)`."""
        time = self.known.get(activities[0]) if activities else None
        if time and time.mean is not None and function in ("mean", "timer"):
            return time.mean
        return self._quantity(function, activities, numbers)

    def race_number(self, function: str, name: str, meaning: str, clocks: Sequence[str], rate: Expr) -> Expr:
        """The mean `stay` while `clocks` race each other and `rate`, or the probability of the `first`."""
        key = (function, name, meaning)
        if key not in self.quantities:
            hidden = self._parameters(clocks, rate)
            self.quantities[key] = Quantity(
                self._names.fresh(name), function, tuple(clocks), 0, meaning, rate, parameters=hidden
            )
        return sympy.Symbol(self.quantities[key].name)

    def named(self, stem: str, expression: Expr, meaning: str = "") -> Expr:
        if expression not in self._named:
            self._named[expression] = self._names.numbered(stem)
            self.steps.append(Assignment(self._named[expression], expression, meaning))
        return self._named[expression]

    def _quantity(
        self, function: str, activities: Sequence[str], numbers: Sequence[Expr], order: int = 0
    ) -> Expr:
        key = (function, *activities, order)
        if key not in self.quantities:
            name = self._names.fresh("_".join([*activities, function, *([f"d{order}"] if order else [])]))
            times = " and ".join(
                f"{letter} the time of {self._described(activity)}"
                for letter, activity in zip("XYZUVW", activities, strict=False)
            )
            what = _MEANINGS.get(function, f"the activity function {function}")
            variable = " in r" if function == "discounted_cdf" else ""
            meaning = f"{f'derivative {order}{variable} of ' if order else ''}{what}"
            meaning += f", with {times}" if times else ""
            self.quantities[key] = Quantity(
                name,
                function,
                tuple(activities),
                len(numbers),
                meaning,
                None,
                order,
                self._parameters(activities),
            )
        name = self.quantities[key].name
        return sympy.Function(name)(*numbers) if numbers else sympy.Symbol(name)

    def _parameters(self, activities: Sequence[str], *more: Expr) -> frozenset[str]:
        arguments = (
            number for name in activities if name in self.known for number in self.known[name].arguments
        )
        return frozenset(symbol.name for symbol in sympy.Tuple(*arguments, *more).free_symbols)

    def _described(self, activity: str) -> str:
        return f"{activity} ({self._specs[activity].source.text if activity in self.known else 'arbitrary'})"
