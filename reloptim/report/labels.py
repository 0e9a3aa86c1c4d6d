"""Words and units for a model's names. A unit that cannot be told for certain is left out."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

from reloptim.analysis.costs import MONEY_MEASURES, formulas_of, signed_terms
from reloptim.core.formatting import format_number
from reloptim.core.latex import plain_symbol
from reloptim.core.units import HOURS_IN
from reloptim.distributions.specification import Law
from reloptim.expressions.syntax import NAME, Call, Chain, Name, Node
from reloptim.model.base import Model
from reloptim.model.definition import Definition
from reloptim.model.quantities import Description
from reloptim.report.blocks import Term, listing, sentence

_IN_A_YEAR = {unit[:-1]: HOURS_IN["years"] / hours for unit, hours in HOURS_IN.items() if unit != "years"}
_IN_A_YEAR["h"] = _IN_A_YEAR["hour"]
_COUNTABLE = {*_IN_A_YEAR, "year", "step", "cycle", "shift", "mile", "quarter", "hr"} - {"h"}
_CAPITALS = {word: word.upper() for word in ("pm", "cm", "mtsf", "mttf", "mtbf", "mttr")} | {"pms": "PMs"}
_PLAIN_MEASURES = ("profit", "availability", "unavailability", "reliability")
_LONGEST_LABEL = 40
_ARGUMENT_UNITS = dict.fromkeys(("scale", "mean", "value", "low", "mode", "high"), "time") | {
    "rate": "per_time"
}
_CALL_UNITS = {"fraction": "share", "mean_time_in": "time", "frequency": "per_time", "entries": "per_time"}
_PRICE_UNITS = {"per_time": "money", "share": "money_per_time"}
_COMPARISON = re.compile(rf"({NAME.pattern}) ?(>=|<=|>|<) ?([-+.\de]+)")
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


def downtime(availability: float) -> str:
    """The time down in a year of round-the-clock service."""
    hours = (1 - availability) * HOURS_IN["years"]
    scales = (("days", 24.0), ("hours", 1.0), ("minutes", 1 / 60), ("seconds", 1 / 3600))
    unit, size = next((scale for scale in scales if hours >= 2 * scale[1]), scales[-1])
    return f"{format_number(hours / size, 2)} {unit}"


def definition_of(model: Model) -> Definition | None:
    """None for a Python function."""
    found: Definition | None = getattr(model, "definition", None)
    return found


class Labels:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.definition = definition_of(model)
        self.described: dict[str, Description] = {**model.parameter_info, **model.measure_info}
        unit = model.time_unit
        self.one_time = unit[:-1] if unit.endswith("s") and unit[:-1].split(" ")[-1] in _COUNTABLE else unit
        self.times = f"{unit}s" if unit.split(" ")[-1] in _COUNTABLE else unit or "time units"
        per_time = f"per {self.one_time or 'unit time'}"
        self.units = {
            "time": self.times,
            "per_time": per_time,
            "money": model.currency,
            "money_per_time": f"{model.currency} {per_time}".strip(),
        }

    @property
    def has_calendar(self) -> bool:
        """Whether a share of time is also a share of the year, which steps and miles are not."""
        system = self.definition and self.definition.system
        is_clock = self.one_time in (*_IN_A_YEAR, "second", "quarter", "year")
        return is_clock or not (
            (system and system.discrete) or self.one_time in ("step", "cycle", "mile", "km")
        )

    def name(self, key: str) -> str:
        """Words for a parameter or a measure, to go inside a sentence."""
        meaning = self.described[key].meaning.partition(";")[0] if key in self.described else ""
        if key.startswith("p_") and re.match("chance|probability", meaning):
            return f"{words(key[2:])} probability"
        is_cryptic = len(key) <= 3
        is_measure = key in self.model.measure_info and key not in _PLAIN_MEASURES
        if 0 < len(meaning) <= _LONGEST_LABEL and (is_cryptic or is_measure):
            return meaning
        families = {law.family for _, law, argument in self._arguments.get(key, ()) if argument == key}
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
        return self._kinds.get(key, "")

    def unit(self, key: str) -> str:
        return self.units.get(self.kind(key), "")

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
        is_parameter = value is not None and key in self.model.parameter_info
        return number(float(f"{value:.12g}") if is_parameter else value, digits)

    def span(self, key: str, low: float, high: float, digits: int = 4) -> str:
        return f"{self.figure(key, low, digits)} to {self.amount(key, high, digits)}"

    def yearly(self, key: str, value: float) -> str:
        """A rate of money as a year's worth, where the time unit is one of the calendar's."""
        count = _IN_A_YEAR.get(self.one_time)
        if not count or self.kind(key) != "money_per_time" or not math.isfinite(value):
            return ""
        total = f"{format_number(float(f'{value * count:.3g}'), 3)} {self.model.currency}".strip()
        return f"{total} in a year of {format_number(count, 5)} {self.times}"

    def worth(self, key: str, value: float, digits: int = 3) -> str:
        """An amount, with a year's worth in brackets."""
        yearly = self.yearly(key, value) if value else ""
        return self.amount(key, value, digits) + (f" ({yearly})" if yearly else "")

    def is_off(self, key: str, value: float) -> bool:
        """Whether this value of a decision means no PM."""
        return key in self.model.parameter_info and self.model.parameter_info[key].no_pm == value

    def setting(self, key: str, value: float, digits: int = 4) -> str:
        """A decision's value in a table."""
        return "never" if value == math.inf and self.is_off(key, value) else self.figure(key, value, digits)

    def policy(self, values: Mapping[str, float], digits: int = 4) -> str:
        """Such as "PM interval 500 hours", or "no PM"."""
        return listing(
            [
                f"no {'inspection' if key == 'inspection_interval' else 'PM'}"
                if self.is_off(key, value)
                else f"{self.name(key)}{' =' * (len(self.name(key)) <= 3)} {self.amount(key, value, digits)}"
                for key, value in values.items()
            ]
        )

    def basis(self, at: Mapping[str, float], reoptimized: Collection[str], held: Collection[str]) -> str:
        """The policy that an analysis worked around. `held` are decisions that it did not vary."""
        if reoptimized:
            return f"with {listing([self.name(key) for key in reoptimized])} re-optimised at each value"
        if at:
            return f"at the optimum, with {self.policy(at)}"
        written = {key: self.model.parameters[key] for key in held}
        return f"with {self.policy(written)}, as written" if written else ""

    def condition(self, text: str) -> str:
        """`availability >= 0.99` as "availability of at least 0.99". Anything harder stays as written."""
        match = _COMPARISON.fullmatch(text)
        if not match:
            return text
        return f"{self.name(match[1])} {_BOUNDS[match[2]]} {self.with_unit(match[1], match[3])}"

    @cached_property
    def _arguments(self) -> dict[str, list[tuple[str, Law, str]]]:
        """Where each parameter is a distribution's whole argument."""
        found: dict[str, list[tuple[str, Law, str]]] = {}
        for activity, law in self.definition.activities.items() if self.definition else ():
            for argument, expression in law.arguments:
                if isinstance(expression.tree, Name):
                    found.setdefault(expression.tree.name, []).append((activity, law, argument))
        return found

    @cached_property
    def _kinds(self) -> dict[str, str]:
        kinds: dict[str, str] = {}
        for key, uses in self._arguments.items():
            units = {_ARGUMENT_UNITS.get(argument, "") for _, _, argument in uses}
            kinds[key] = units.pop() if len(units) == 1 else ""
        formulas = formulas_of(self.model)
        kinds |= {key: _call_kind(tree) for key, tree in formulas.items()}
        stated = {key: each.unit for key, each in self.described.items() if each.unit}
        for key in formulas.keys() & MONEY_MEASURES:
            kinds |= dict(self._priced(key, formulas, kinds | stated))
        return kinds | stated

    def _priced(
        self, key: str, formulas: Mapping[str, Node], kinds: Mapping[str, str]
    ) -> Iterator[tuple[str, str]]:
        """A sum of prices times frequencies and shares of time is money per unit time. With no frequency
        in it, or any other factor, it might as well be money a year."""
        prices = []
        for _, term in signed_terms(key, formulas):
            term = formulas.get(term.name, term) if isinstance(term, Name) else term
            factors = term.operands if isinstance(term, Chain) and term.operators == ("*",) else (term,)
            own = [f.name for f in factors if isinstance(f, Name) and f.name in self.model.parameter_info]
            rest = [f for f in factors if not (isinstance(f, Name) and f.name in own)]
            units = [kinds.get(f.name, "") if isinstance(f, Name) else _call_kind(f) for f in rest] or [
                "share"
            ]
            if len(own) != 1 or units[0] not in _PRICE_UNITS:
                return
            prices.append((own[0], _PRICE_UNITS[units[0]]))
        agrees = all(kinds.get(name) in (None, "", unit) for name, unit in prices)
        if agrees and len(dict(prices)) == len(set(prices)) and "money" in dict(prices).values():
            yield from (*prices, (key, "money_per_time"))


def _call_kind(tree: Node) -> str:
    return _CALL_UNITS.get(tree.function, "") if isinstance(tree, Call) else ""
