"""Words and units for a model's names. A unit that cannot be told for certain is left out."""

import copy
import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property

from reloptim.analysis.common.examples import is_example
from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.analysis.optimize.result import Optimum
from reloptim.core.formatting import format_number
from reloptim.core.latex import plain_symbol
from reloptim.core.units import HOURS_IN, calendar_unit
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.syntax import NAME, Name
from reloptim.model.base import Model
from reloptim.model.definition import Definition
from reloptim.model.plant.model import Plant
from reloptim.model.quantities import Description
from reloptim.model.roles import AVAILABILITY, PLANNED, PROFIT, Role
from reloptim.report.blocks import Term, listing, sentence
from reloptim.report.kinds import sum_kind, unit_kinds
from reloptim.report.periods import whole_periods

_COUNTABLE = {*(unit[:-1] for unit in HOURS_IN), "step", "cycle", "shift", "mile", "quarter", "hr"}
_CAPITALS = {word: word.upper() for word in ("pm", "cm", "mtsf", "mttf", "mtbf", "mttr")} | {"pms": "PMs"}
_PLAIN_MEASURES = (PROFIT, AVAILABILITY, "unavailability", "reliability")
_LONGEST_LABEL = 40
# A policy with more decisions than this is left to tables.
MAX_SPELT_OUT = 3
_COMPARISON = re.compile(rf"({NAME.pattern}) ?(>=|<=|>|<) ?([-+.\de]+)( ?%|(?: [A-Za-z]+)*)")
_BOUNDS = {">=": "of at least", "<=": "of at most", ">": "above", "<": "below"}


def words(name: str) -> str:
    """`pm_cost` as "PM cost". A symbol such as `k_1`, or a formula, stays as it is."""
    parts = name.split("_")
    if not NAME.fullmatch(name) or len(parts[0]) < 2 or not all(parts):
        return name
    return " ".join(_CAPITALS.get(part, part) for part in parts)


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "n/a"
    if 1e-8 <= abs(value) < 1e-4:
        return f"{value:.{digits - 1 - math.floor(math.log10(abs(value)))}f}".rstrip("0")
    return (
        format_number(value, digits)
        if math.isfinite(value)
        else "infinite"
        if value > 0
        else "minus infinity"
    )


def amount_key(value: float) -> tuple[str, float]:
    """Where an amount is pinned, whatever its sign and its round-off."""
    return "", float(f"{abs(value):.8g}")


def definition_of(model: Model) -> Definition | None:
    """None for a Python function."""
    found: Definition | None = getattr(model, "definition", None)
    return found


class Labels:
    """A model's names in words, and its numbers with their units.

    `pinned` holds the one way to write some decisions and amounts. Money that rests on example
    values is not the user's, so with `is_example` it has no currency. `optimum` is the recommendation
    that the words stand beside.
    """

    def __init__(
        self,
        model: Model,
        pinned: Mapping[tuple[str, float], str] | None = None,
        *,
        is_example: bool = False,
        optimum: Optimum | None = None,
    ) -> None:
        self.model, self.pinned, self.is_example = model, pinned or {}, is_example
        self.optimum = optimum
        self.definition = definition_of(model)
        self.described: dict[str, Description] = {**model.parameter_info, **model.measure_info}
        unit = model.time_unit
        self.one_time = unit[:-1] if unit.endswith("s") and unit[:-1].split(" ")[-1] in _COUNTABLE else unit
        self.times = f"{unit}s" if unit.split(" ")[-1] in _COUNTABLE else unit or "time units"
        self.currency = "" if is_example else model.currency
        self.in_a_year = model.units.per_year
        self._is_annual = False

    @cached_property
    def annual(self) -> "Labels":
        """Labels that give the measures' rates by the year, where the time unit allows."""
        labels = copy.copy(self)
        labels._is_annual = self.in_a_year is not None
        return labels

    def factor(self, key: str) -> float:
        """What a value in the study's units is multiplied by to be in `unit(key)`."""
        return self.in_a_year if self.in_a_year and self._is_by_the_year(key) else 1.0

    def _is_by_the_year(self, key: str) -> bool:
        return (
            self._is_annual and key not in self.model.parameter_info and self.kind(key).endswith("per_time")
        )

    @property
    def has_calendar(self) -> bool:
        """Whether a fraction of time is also one of the year, as one of steps or miles is not."""
        if unit := self.model.time_unit.strip():
            return self.in_a_year is not None and calendar_unit(unit.split()[-1]) is not None
        system = self.definition and self.definition.system
        return not (system and system.discrete)

    def name(self, key: str) -> str:
        """Words for a parameter or a measure, to go inside a sentence."""
        meaning = self.described[key].meaning.partition(";")[0] if key in self.described else ""
        if key in self.described and "." in key:
            component, _, own = key.rpartition(".")
            return f"{component} {words(own)}"
        if key.startswith("p_") and re.match("chance|probability", meaning):
            return f"{words(key[2:])} probability"
        is_cryptic = len(key) <= 3
        is_measure = key in self.model.measure_info and key not in _PLAIN_MEASURES
        if 0 < len(meaning) <= _LONGEST_LABEL and (is_cryptic or is_measure):
            return meaning
        families = {law.name for _, law, argument in self._arguments.get(key, ()) if argument == key}
        if len(families) == 1 and key in ("shape", "scale", "mu", "sigma"):
            family = families.pop()
            return f"{family.title() if family in ('weibull', 'gompertz') else family} {key}"
        return words(key)

    def term(self, key: str) -> Term:
        return Term.of(sentence(self.name(key)), key)

    def meaning(self, key: str) -> str:
        stated = self.described[key].meaning if key in self.described else ""
        roles = [
            f"{'time' if argument == 'value' else argument} of {words(activity)}"
            for activity, _, argument in self._arguments.get(key, ())
        ]
        return stated or listing(roles)

    def aside(self, key: str) -> Term:
        """The meaning, for a column beside the name. The page leaves out one that the label repeats."""
        meaning = self.meaning(key)
        return Term.of("" if meaning == self.name(key) else meaning, meaning)

    def kind(self, key: str) -> str:
        """One of the model file's units, or nothing."""
        if key not in self._kinds and key not in self.described:
            self._kinds[key] = sum_kind(key, self.model, self._kinds)
        return self._kinds.get(key, "")

    def unit(self, key: str) -> str:
        rate = "a year" if self._is_by_the_year(key) else f"per {self.one_time or 'unit time'}"
        units = {"time": self.times, "per_time": rate, "money": self.currency}
        return (units | {"money_per_time": f"{self.currency} {rate}".strip()}).get(self.kind(key), "")

    def titled(self, key: str, prefix: str = "") -> Term:
        """For an axis or the head of a column."""
        unit, name = self.unit(key), f"{prefix} {self.name(key)}".strip()
        return Term.of(sentence(f"{name} ({unit})" if unit else name), f"{prefix}_{key}" if prefix else key)

    def axis(self, key: str, prefix: str = "") -> str:
        """The same, with the model's symbol after the words."""
        symbol, unit = self.described[key].symbol if key in self.described else "", self.unit(key)
        if not symbol or symbol.lower() == self.name(key).lower():
            return self.titled(key, prefix)
        title = sentence(f"{prefix} {self.name(key)}".strip())
        return f"{title}, {plain_symbol(symbol)}" + (f" ({unit})" if unit else "")

    def with_unit(self, key: str, text: str) -> str:
        unit = self.one_time if text == "1" and self.kind(key) == "time" and self.one_time else self.unit(key)
        return f"{text} {unit}".strip() if text[-1:].isdigit() else text

    def amount(self, key: str, value: float | None, digits: int = 4) -> str:
        return self.with_unit(key, self.figure(key, value, digits))

    def figure(self, key: str, value: float | None, digits: int = 4) -> str:
        """A search's round-off must not make a parameter of 1 read as 0.9999999999999998."""
        if value is None or key not in self.model.parameter_info:
            return number(value and value * self.factor(key), digits)
        return self.pinned.get((key, value)) or number(float(f"{value:.12g}"), digits)

    def estimate(self, key: str, value: float, digits: int = 3) -> str:
        return self.with_unit(key, self.rounded(key, value, digits))

    def rounded(self, key: str, value: float, digits: int = 3) -> str:
        """With no more than `digits` significant digits, however large: 75,600 for 75,612."""
        scaled = value * self.factor(key)
        if (text := self.pinned.get(amount_key(scaled))) and self.kind(key).startswith("money"):
            return f"-{text}" if scaled < 0 else text
        return number(float(f"{scaled:.{digits}g}") if abs(scaled) > 1 else scaled, digits)

    def span(self, key: str, low: float, high: float, digits: int = 4) -> str:
        return f"{self.figure(key, low, digits)} to {self.amount(key, high, digits)}"

    def worth(self, key: str, value: float, digits: int = 3) -> str:
        """A difference in a measure as people say it: by the year, and rounded."""
        return self.annual.estimate(key, value, digits)

    def role(self, key: str) -> Role:
        return self.model.parameter_info[key].role or Role.OTHER

    def is_alone_in_role(self, key: str) -> bool:
        """Whether "service" or "no PM" can stand for this decision, with no other that it might mean."""
        return self.role(key) not in PLANNED or self._roles[self.role(key)] == 1

    @cached_property
    def _roles(self) -> Counter[Role]:
        return Counter(map(self.role, self.model.parameter_info))

    def is_off(self, key: str, value: float) -> bool:
        """Whether this value of a decision means no PM."""
        return key in self.model.parameter_info and self.model.parameter_info[key].no_pm == value

    def setting(self, key: str, value: float, digits: int = 4) -> str:
        """A decision's value in a table."""
        return "never" if value == math.inf and self.is_off(key, value) else self.figure(key, value, digits)

    def policy(self, values: Mapping[str, float], digits: int = 3) -> str:
        """Such as "PM interval 500 hours", or "no PM"."""
        return listing(
            [
                self._without(key)
                if self.is_off(key, value)
                else f"{self._subject(key)} {self.as_planned(key, value) or self.amount(key, value, digits)}"
                for key, value in values.items()
            ]
        )

    def as_planned(self, key: str, value: float) -> str:
        """Such as "15 months", for a time that is chosen in steps and is a whole number of periods."""
        is_stepped = self.optimum is not None and key in self.optimum.steps and self.kind(key) == "time"
        return whole_periods(value, self.model.units) if is_stepped else ""

    def is_today(self, values: Mapping[str, float]) -> bool:
        today = self.optimum.current if self.optimum else None
        return today is not None and today.parameters == values

    def practice(self, values: Mapping[str, float]) -> str:
        """A policy of the user's, with a lone interval also in the weeks or months that it was set in."""
        (key, value), *others = values.items()
        if len(values) > MAX_SPELT_OUT:
            are_times = all(self.kind(name) == "time" for name in values)
            return f"the {len(values):,} present {'intervals' if are_times else 'settings'}"
        if not others and self.kind(key) == "time" and (periods := whole_periods(value, self.model.units)):
            return f"{self._subject(key)} {self.amount(key, value, 6)}, or {periods}"
        return self.policy(values, 6)

    def _without(self, key: str) -> str:
        work = "inspection" if self.role(key) == Role.INSPECTION else "PM"
        owner = self.component(key) or self.name(key)
        return f"no {work}" if self.is_alone_in_role(key) else f"no {work} for {owner}"

    def component(self, key: str) -> str:
        """The plant's component that a decision is the only planned work of, if any."""
        owner = key.rpartition(".")[0]
        return owner if self._planned_work[owner] == 1 and self.role(key) in PLANNED else ""

    @cached_property
    def _planned_work(self) -> Counter[str]:
        return Counter(
            key.rpartition(".")[0] for key in self.model.parameter_info if self.role(key) in PLANNED
        )

    def _subject(self, key: str) -> str:
        is_bare = len(self.name(key)) <= 3 or self.kind(key) == "count"
        return f"{self.name(key)} =" if is_bare else self.name(key)

    def basis(
        self,
        at: Mapping[str, float],
        reoptimized: Collection[str],
        held: Collection[str],
        *,
        can_move: bool = False,
    ) -> str:
        """The policy that an analysis worked around. `held` are decisions that it did not vary."""
        if reoptimized:
            return f"with {listing([self.name(key) for key in reoptimized])} re-optimised at each value"
        if at:
            return "at the recommendation" + (f", {self.policy(at)}" if len(at) <= MAX_SPELT_OUT else "")
        if not held:
            return ""
        whose = (
            "the example policy" if any(is_example(self.model, key) for key in held) else "today's practice"
        )
        can_move = can_move and not (self.optimum and self.optimum.status == INFEASIBLE)
        pointer = " (add “at: optimum” to see it at the recommendation)" if can_move else ""
        policy = self.policy({key: self.model.parameters[key] for key in held}, 6)
        return f"at {whose}, {policy}{pointer}" if len(held) <= MAX_SPELT_OUT else f"at {whose}{pointer}"

    def stated_limit(self, condition: str) -> str:
        """The limit in a simple condition, if the user gave it a unit."""
        match = _COMPARISON.fullmatch(condition)
        if not match or not match[4]:
            return ""
        size = f"{int(match[3]):,}" if match[3].isdecimal() else match[3]
        is_bare_money = self.kind(match[1]).startswith("money") and match[4].startswith(" per ")
        return f"{size} {self.currency}{match[4]}" if is_bare_money and self.currency else size + match[4]

    def condition(self, text: str) -> str:
        """`availability >= 0.99` as "availability of at least 0.99". Anything harder stays as written."""
        match = _COMPARISON.fullmatch(text)
        if not match:
            return text
        return f"{self.name(match[1])} {_BOUNDS[match[2]]} {self._limit_in(match)}"

    def _limit_in(self, match: re.Match[str]) -> str:
        """A bare limit is in the study's unit, even where rates are otherwise given by the year."""
        plain = copy.copy(self)
        plain._is_annual = False
        return self.stated_limit(match[0]) or plain.with_unit(match[1], match[3])

    def limit(self, text: str) -> str:
        """`availability >= 99%` as "the floor of 99% on availability"."""
        match = _COMPARISON.fullmatch(text)
        if not match:
            return text
        kind = "floor" if ">" in match[2] else "ceiling"
        return f"the {kind} of {self._limit_in(match)} on {self.name(match[1])}"

    @cached_property
    def _arguments(self) -> dict[str, list[tuple[str, DistributionSpec, str]]]:
        """Where each parameter is a distribution's whole argument."""
        found: dict[str, list[tuple[str, DistributionSpec, str]]] = {}
        for activity, law in self.definition.activities.items() if self.definition else ():
            for argument, expression in law.arguments:
                if isinstance(expression.tree, Name):
                    found.setdefault(expression.tree.name, []).append((activity, law, argument))
        return found

    @cached_property
    def _kinds(self) -> dict[str, str]:
        arguments = {key: [use[2] for use in uses] for key, uses in self._arguments.items()}
        return self._component_kinds() | unit_kinds(self.model, arguments)

    def _component_kinds(self) -> dict[str, str]:
        """A plant's names have the units that they have in its components, or in what follows them."""
        if not isinstance(self.model, Plant):
            return {}
        models = {each.family: each.model for each in self.model.components.values()}
        own = {family: Labels(model)._kinds for family, model in models.items()}
        kinds = {
            f"{name}.{key}": kind
            for name, each in self.model.components.items()
            for key, kind in own[each.family].items()
        }
        for key, link in self.model.links.expressions.items():
            if isinstance(link.tree, Name) and key in kinds:
                kinds.setdefault(link.tree.name, kinds[key])
        return kinds
