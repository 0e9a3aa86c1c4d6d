"""Expressions: checked against the names in scope, and evaluated on batches of points."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Mask, Values
from reloptim.core.errors import InputError, InvalidPoints, Place, located, quoted, suggestion
from reloptim.core.units import calendar_unit
from reloptim.expressions.syntax import (
    COMPARISONS,
    Call,
    Chain,
    Name,
    Node,
    Number,
    Unary,
    children,
    parse,
    walk,
)

# Gives the value of a call that is not plain mathematics, such as `fraction(up)`.
Resolver: TypeAlias = Callable[[Call], Array]

CONSTANTS = {"pi": math.pi, "inf": math.inf}
# name: (implementation, fewest arguments, most arguments)
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    "min": (lambda *values: reduce(np.minimum, values), 2, math.inf),
    "max": (lambda *values: reduce(np.maximum, values), 2, math.inf),
    "exp": (np.exp, 1, 1),
    "log": (np.log, 1, 1),
    "sqrt": (np.sqrt, 1, 1),
    "sin": (np.sin, 1, 1),
    "cos": (np.cos, 1, 1),
    "abs": (np.abs, 1, 1),
    "floor": (lambda value: np.floor(_snapped(value)), 1, 1),
    "ceil": (lambda value: np.ceil(_snapped(value)), 1, 1),
    "mod": (lambda *values: _modulo(*values), 2, 2),
    "gamma": (lambda value: _gamma(value), 1, 1),
    "if": (lambda *values: _choose(*values), 3, 3),
}
# unit: (the power of time, what to write)
_DIMENSIONS = {
    "time": (1, "a time, such as '3 years'"),
    "per_time": (-1, "a rate, such as '0.5 per year'"),
    "money": (0, "an amount of money, not a time or a rate"),
    "money_per_time": (-1, "money for each unit of time, such as '2400 per day'"),
    "share": (0, "a fraction, such as 0.95 or 95%"),
    "count": (0, "a count"),
}
_ARITHMETIC: dict[str, Callable[[Array, Array], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
}
_TESTS: dict[str, Callable[[Array, Array], Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
}


@dataclass(frozen=True)
class Expression:
    """A parsed expression, with its text and place for messages. Two are equal when their trees are."""

    tree: Node
    text: str = field(compare=False)
    place: Place | None = field(default=None, compare=False)

    @classmethod
    def parse(cls, text: str, place: Place | None = None) -> "Expression":
        with located(place):
            return cls(parse(text), " ".join(text.split()), place)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names it reads, apart from those inside special calls."""
        return tuple(dict.fromkeys(node.name for node in _plain(self.tree) if isinstance(node, Name)))

    @cached_property
    def special_calls(self) -> tuple[Call, ...]:
        """Its outermost calls that are not plain mathematics."""
        calls = (node for node in _plain(self.tree) if isinstance(node, Call))
        return tuple(dict.fromkeys(call for call in calls if call.function not in FUNCTIONS))

    @property
    def has_unit(self) -> bool:
        return any(isinstance(node, Number) and node.unit for node in walk(self.tree))

    def check_unit(self, subject: str, unit: str) -> None:
        """Refuse a time for a rate, and the like, where this is one number for something in `unit`."""
        number = self.tree.operand if isinstance(self.tree, Unary) else self.tree
        if unit in _DIMENSIONS and isinstance(number, Number) and number.unit:
            dimension, wanted = _DIMENSIONS[unit]
            if number.dimension != dimension:
                raise self.error(f"cannot be a value of {quoted(subject)}, which is {wanted}.")

    def check(self, names: Collection[str], special: Collection[str] = ()) -> None:
        """Refuse unknown names, unknown functions and wrong numbers of arguments."""
        for node in _plain(self.tree):
            if isinstance(node, Name) and node.name not in names and node.name not in CONSTANTS:
                advice = suggestion(node.name, names)
                if len(node.name) > 1 and calendar_unit(node.name):
                    advice = "Write a time like '3 years', and a rate like '2400 per day'."
                raise self.error(f"uses the unknown name {quoted(node.name)}. {advice}")
            for word in node.unit if isinstance(node, Number) else ():
                # A parameter called d, in '2 d', is more likely a missing * than two days.
                if word in names:
                    raise self.error(
                        f"has {quoted(word)} as a unit, but it is also a name. Put * before it, or spell "
                        f"the unit another way."
                    )
            if isinstance(node, Call) and node.function not in special:
                self._check_call(node, special)

    def _check_call(self, call: Call, special: Collection[str]) -> None:
        if call.function not in FUNCTIONS:
            advice = suggestion(call.function, [*FUNCTIONS, *special])
            raise self.error(f"calls {quoted(call.function)}, which is not a function here. {advice}")
        _, fewest, most = FUNCTIONS[call.function]
        if call.keywords or not fewest <= len(call.arguments) <= most:
            count = f"{fewest}{' or more' if most > fewest else ''}"
            raise self.error(f"must give {call.function} {count} unnamed argument(s).{comma_hint(self.text)}")

    def error(self, complaint: str) -> InputError:
        return InputError(f"{quoted(self.text)} {complaint}", self.place)

    def evaluate(self, values: Values, resolver: Resolver | None = None) -> Array:
        """The value at each point. NaN is passed on for the caller to judge."""
        if isinstance(self.tree, Name):
            return evaluate(self.tree, values)
        with np.errstate(all="ignore"):
            return evaluate(self.tree, values, resolver)


def comma_hint(text: str) -> str:
    return " If that is a decimal comma, write a point." if re.search(r"\d,\d", text) else ""


def _plain(node: Node) -> Iterator[Node]:
    yield node
    if not isinstance(node, Call) or node.function in FUNCTIONS:
        for child in children(node):
            yield from _plain(child)


def evaluate(node: Node, values: Values, resolver: Resolver | None = None) -> Array:
    if isinstance(node, Name):
        return values[node.name] if node.name in values else np.array([CONSTANTS[node.name]])
    if isinstance(node, Number):
        return np.array([node.value])
    if isinstance(node, Call) and node.function not in FUNCTIONS:
        assert resolver is not None
        return resolver(node)
    operands = (evaluate(child, values, resolver) for child in children(node))
    if isinstance(node, Call):
        return np.asarray(FUNCTIONS[node.function][0](*operands))
    result = next(operands)
    if isinstance(node, Unary):
        return -result if node.operator == "-" else _unless_nan(result == 0, result)
    if node.operators[0] in COMPARISONS:
        return _compare(node, result, operands)
    for operator, operand in zip(node.operators, operands, strict=True):
        if operator in _ARITHMETIC:
            result = _ARITHMETIC[operator](result, operand)
        else:
            result = _unless_nan(_TESTS[operator](result, operand), result, operand)
    return result


def _choose(test: Array, then: Array, otherwise: Array) -> Array:
    return _unless_nan(np.where(test != 0, then, otherwise), test)


def _snapped(value: Array) -> Array:
    """Whole numbers freed of round-off, so that floor(0.3 / 0.1) is 3."""
    whole = np.rint(value)
    return np.where(np.abs(value - whole) <= 1e-15 * np.abs(whole), whole, value)


def _modulo(value: Array, divisor: Array) -> Array:
    quotient = _snapped(value / divisor)
    divides = (quotient == np.floor(quotient)) & (quotient != 0) & (np.abs(quotient) < 1e13)
    return np.where(divides, 0.0, np.mod(value, divisor))


def _gamma(value: Array) -> Array:
    from scipy import special

    return np.asarray(special.gamma(value))


def _compare(chain: Chain, left: Array, rest: Iterable[Array]) -> Array:
    tests = []
    for operator, right in zip(chain.operators, rest, strict=True):
        tests.append(_unless_nan(_TESTS[operator](left, right), left, right))
        left = right
    return reduce(np.multiply, tests)


def has_nan(array: Array) -> bool:
    return math.isnan(array.item()) if array.size == 1 else bool(np.isnan(array).any())


def _unless_nan(result: Array | Mask, *inputs: Array) -> Array:
    """A test on NaN must stay NaN, or it would turn a fault into a plausible 0."""
    number = result.astype(np.float64, copy=False)
    for array in inputs:
        if has_nan(array):
            number = np.where(np.isnan(array), np.nan, number)
    return number


def require(
    holds: Mask,
    complaint: str | Callable[[int], str],
    place: Place | None,
    values: Mapping[str, Array],
    names: Iterable[str],
) -> None:
    """Refuse the points where `holds` is false, showing the parameters `names` at the first of them."""
    if holds.item() if holds.size == 1 else holds.all():
        return
    rows = np.flatnonzero(~holds)
    first = int(rows[0])
    culprits = tuple(name for name in dict.fromkeys(names) if name in values)
    shown = ", ".join(f"{name} = {at(values[name], first):.12g}" for name in culprits[:12])
    message = complaint if isinstance(complaint, str) else complaint(first)
    error = InvalidPoints(f"{message} This is with {shown}." if shown else message, place)
    error.rows = rows if len(holds) > 1 else None
    error.names = culprits
    raise error


def at(array: Array, row: int) -> float:
    """One point's number, from an array that may be shared by the whole batch."""
    return float(array[row if len(array) > 1 else 0])
