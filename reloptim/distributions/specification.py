"""Distributions as users write them, such as `gamma(mean=mean_pm, cv=0.5)`, with their checks."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reloptim.core.arrays import Array, Mask, Values
from reloptim.core.errors import quoted, suggestion
from reloptim.distributions.base import Distribution, InputDistribution
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.distributions.gamma import Gamma
from reloptim.distributions.gompertz import Gompertz
from reloptim.distributions.lognormal import Lognormal
from reloptim.distributions.loguniform import LogUniform
from reloptim.distributions.normal import Normal
from reloptim.distributions.triangular import Triangular
from reloptim.distributions.uniform import Uniform
from reloptim.distributions.weibull import Weibull
from reloptim.expressions.evaluation import Expression, at, comma_hint, require
from reloptim.expressions.syntax import Call, unparse


def _lognormal_by_moments(mean: Array, cv: Array) -> Lognormal:
    variance = np.log1p(cv**2)
    return Lognormal(np.log(mean) - variance / 2, np.sqrt(variance))


# family: {the names of one way to give its arguments: constructor}
FAMILIES: dict[str, dict[tuple[str, ...], Callable[..., InputDistribution]]] = {
    "exponential": {("rate",): Exponential, ("mean",): lambda mean: Exponential(1 / mean)},
    "weibull": {("shape", "scale"): Weibull},
    "gamma": {("shape", "scale"): Gamma, ("mean", "cv"): lambda mean, cv: Gamma(cv**-2, mean * cv**2)},
    "lognormal": {("mu", "sigma"): Lognormal, ("mean", "cv"): _lognormal_by_moments},
    "gompertz": {
        ("shape", "scale"): Gompertz,
        ("shape", "rate"): lambda shape, rate: Gompertz(shape, 1 / rate),
    },
    "erlang": {
        ("stages", "rate"): lambda stages, rate: Gamma(stages, 1 / rate),
        ("stages", "mean"): lambda stages, mean: Gamma(stages, mean / stages),
    },
    "uniform": {("low", "high"): Uniform},
    "triangular": {("low", "mode", "high"): Triangular},
    "fixed": {("value",): Fixed},
    "normal": {("mean", "sd"): Normal},
    "loguniform": {("low", "high"): LogUniform},
}
_ONLY_FOR_INPUTS = ("normal", "loguniform")

_Domain = tuple[Callable[[Array], Mask], str]
_POSITIVE: _Domain = (lambda x: (x > 0) & (x < np.inf), "above zero and finite")
_FINITE: _Domain = (np.isfinite, "finite")
_NOT_NEGATIVE: _Domain = (lambda x: (x >= 0) & (x < np.inf), "finite and not negative")
_DOMAINS: dict[tuple[str, str], _Domain] = {
    ("exponential", "rate"): _NOT_NEGATIVE,
    ("exponential", "mean"): (lambda x: x > 0, "above zero (for no time at all, write fixed(0))"),
    ("erlang", "stages"): (lambda x: (x >= 1) & (x < np.inf) & (x == np.floor(x)), "a whole number from 1"),
    ("erlang", "rate"): (_POSITIVE[0], "above zero and finite (for never, write fixed(inf))"),
    ("fixed", "value"): (lambda x: x >= 0, "zero or more, not negative"),
    ("lognormal", "mu"): _FINITE,
    ("normal", "mean"): _FINITE,
}


@dataclass(frozen=True)
class DistributionSpec:
    """A family with expressions for its arguments. An activity's law gives times, so none is negative."""

    name: str
    arguments: tuple[tuple[str, Expression], ...]
    source: Expression
    for_time: bool = True

    @classmethod
    def read(cls, source: Expression, *, for_time: bool = True) -> "DistributionSpec":
        call = source.tree
        families = [name for name in FAMILIES if not for_time or name not in _ONLY_FOR_INPUTS]
        if not isinstance(call, Call):
            raise source.error("is not a distribution. Write one such as exponential(mean=12) or fixed(4).")
        family = call.function.lower()
        if family in FAMILIES and family not in families:
            raise source.error(f"can describe an uncertain input but not a time. Use {', '.join(families)}.")
        if family not in families:
            raise source.error(f"names an unknown distribution. {suggestion(family, families)}")
        given = list(call.keywords)
        unnamed = call.arguments
        if family == "fixed" and len(unnamed) == 1:
            given, unnamed = [("value", unnamed[0]), *given], ()
        for form in FAMILIES[family]:
            if not unnamed and sorted(form) == sorted(name for name, _ in given):
                trees = dict(given)
                parts = tuple(
                    (name, Expression(trees[name], unparse(trees[name]), source.place)) for name in form
                )
                return cls(family, parts, source, for_time)
        forms = " or ".join(
            f"{family}({', '.join(f'{name}=…' for name in form)})" for form in FAMILIES[family]
        )
        raise source.error(f"has the wrong arguments. Write {forms}.{comma_hint(source.text)}")

    @property
    def family(self) -> str:
        return self.name

    def distribution(self, values: Values) -> Distribution:
        return self.input_at(values)  # type: ignore[return-value]

    duration = distribution

    @property
    def is_exponential(self) -> bool:
        return self.name == "exponential"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for _, argument in self.arguments for name in argument.names))

    def check(self, names: Collection[str]) -> None:
        for _, argument in self.arguments:
            argument.check(names)

    def input_at(self, values: Values) -> InputDistribution:
        numbers = {name: self._argument(name, argument, values) for name, argument in self.arguments}
        if "low" in numbers:
            low, high = numbers["low"], numbers["high"]
            mode = numbers.get("mode", low)
            rule = "low below high" + (", and mode between them" if "mode" in numbers else "")
            ordered = (low < high) & (low <= mode) & (mode <= high)
            require(
                ordered, f"{quoted(self.source.text)} needs {rule}.", self.source.place, values, self.names
            )
        with np.errstate(all="ignore"):
            return FAMILIES[self.name][tuple(numbers)](*numbers.values())

    def at(self, values: Values) -> Distribution:
        distribution = self.input_at(values)
        assert isinstance(distribution, Distribution)
        return distribution

    def _argument(self, name: str, argument: Expression, values: Values) -> Array:
        number = argument.evaluate(values)
        is_valid, rule = _DOMAINS.get((self.name, name), _POSITIVE)
        if self.name in ("uniform", "triangular", "fixed") and not self.for_time:
            is_valid, rule = _FINITE
        elif self.name in ("uniform", "triangular"):
            is_valid, rule = _NOT_NEGATIVE
        require(
            is_valid(number),
            lambda row: (
                f"the {name} in {quoted(self.source.text)} is {at(number, row):g}. It must be {rule}."
            ),
            self.source.place,
            values,
            argument.names,
        )
        return number


Law = DistributionSpec
