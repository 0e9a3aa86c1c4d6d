"""Distributions as users write them, such as `gamma(mean=mean_pm, cv=0.5)`, with their checks."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reloptim.core.arrays import Array, Values
from reloptim.core.errors import quoted, suggestion
from reloptim.distributions.base import Distribution, InputDistribution
from reloptim.distributions.family import PART, POSITIVE, Family, Forms
from reloptim.distributions.registry import FAMILIES
from reloptim.expressions.evaluation import Expression, at, comma_hint, require
from reloptim.expressions.syntax import Call, Node, unparse

MAX_PARTS = 30


@dataclass(frozen=True)
class DistributionSpec:
    """A family's `name`, with expressions for its arguments. If it is `for_time`, no value is negative.

    A combination such as `competing(a, b)` has `parts`, and `arguments` ends with those of the parts.
    """

    name: str
    arguments: tuple[tuple[str, Expression], ...]
    source: Expression
    for_time: bool = True
    parts: tuple["DistributionSpec", ...] = ()

    @classmethod
    def read(cls, source: Expression, *, for_time: bool = True) -> "DistributionSpec":
        call = source.tree
        if not isinstance(call, Call):
            raise source.error("is not a distribution. Write one such as exponential(mean=12) or fixed(4).")
        name = call.function.lower()
        usable = [each for each in FAMILIES.values() if _forms(each, for_time)]
        matching = [each for each in usable if name in (each.name, each.written_as)]
        if not matching:
            names = [each.name for each in usable if not each.written_as]
            if name in FAMILIES:
                raise source.error(f"can describe an uncertain input but not a time. Use {', '.join(names)}.")
            raise source.error(f"names an unknown distribution. {suggestion(name, names)}")
        if matching[0].repeats:
            return cls._repeating(matching[0], call, source)
        given = dict(call.keywords)
        for family in matching:
            for form in _forms(family, for_time):
                if form == ("value",) and len(call.arguments) == 1 and not given:
                    return cls(family.name, (("value", _part(call.arguments[0], source)),), source, for_time)
                if not call.arguments and sorted(form) == sorted(key for key, _ in call.keywords):
                    arguments = tuple((key, _part(given[key], source)) for key in form)
                    return cls(family.name, arguments, source, for_time)
        forms = " or ".join(
            f"{name}({', '.join(f'{key}=…' for key in form)})"
            for family in matching
            for form in _forms(family, for_time)
        )
        raise source.error(f"has the wrong arguments. Write {forms}.{comma_hint(source.text)}")

    @classmethod
    def _repeating(cls, family: Family, call: Call, source: Expression) -> "DistributionSpec":
        (form,) = family.forms
        if call.keywords or not call.arguments or len(call.arguments) % len(form):
            raise source.error(f"has the wrong arguments. Write it like {family.examples[0]}.")
        given = [(form[i % len(form)], _part(tree, source)) for i, tree in enumerate(call.arguments)]
        parts = tuple(cls.read(each) for key, each in given if key == PART)
        if len(parts) > MAX_PARTS:
            raise source.error(f"has more than the limit of {MAX_PARTS} parts. Pool the rare ones.")
        for part in parts:
            if part.has_atoms or part.name == "fixed":
                raise part.source.error(
                    f"has no density, so it cannot be part of {family.name}(…). Make it its own activity."
                )
        own = [(key, each) for key, each in given if key != PART]
        return cls(
            family.name, (*own, *(pair for part in parts for pair in part.arguments)), source, True, parts
        )

    @property
    def is_exponential(self) -> bool:
        return self.name == "exponential"

    @property
    def has_atoms(self) -> bool:
        return FAMILIES[self.name].has_atoms

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for _, argument in self.arguments for name in argument.names))

    def check(self, names: Collection[str]) -> None:
        for _, argument in self.arguments:
            argument.check(names)

    def input_at(self, values: Values) -> InputDistribution:
        family, forms = FAMILIES[self.name], _forms(FAMILIES[self.name], self.for_time)
        own = self.arguments[: len(self.arguments) - sum(len(part.arguments) for part in self.parts)]
        numbers = [(name, self._argument(name, argument, values)) for name, argument in own]
        given: dict[str, object] = dict(numbers)
        if family.repeats:
            items = [*numbers, *((PART, part.at(values)) for part in self.parts)]
            given = {key: tuple(item for name, item in items if name == key) for key in next(iter(forms))}
        if family.requirement:
            complaint = f"{quoted(self.source.text)} needs {family.requirement.text}."
            require(family.requirement.holds(**given), complaint, self.source.place, values, self.names)
        with np.errstate(all="ignore"):
            return forms[tuple(given)](*given.values())

    def at(self, values: Values) -> Distribution:
        distribution = self.input_at(values)
        assert isinstance(distribution, Distribution)
        return distribution

    def _argument(self, name: str, argument: Expression, values: Values) -> Array:
        number, family = argument.evaluate(values), FAMILIES[self.name]
        domains = family.domains if self.for_time or family.input_domains is None else family.input_domains
        rule = domains.get(name, POSITIVE)
        require(
            rule.holds(number),
            lambda row: (
                f"the {name} in {quoted(self.source.text)} is {at(number, row):g}. It must be {rule.text}."
            ),
            self.source.place,
            values,
            argument.names,
        )
        return number


def _forms(family: Family, for_time: bool) -> Forms:
    return family.forms if for_time or family.input_forms is None else family.input_forms


def _part(tree: Node, source: Expression) -> Expression:
    return Expression(tree, unparse(tree), source.place)
