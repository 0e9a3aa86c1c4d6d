"""The expression language's grammar. Text becomes a tree here and is never run as code."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NoReturn, TypeAlias

from reloptim.core.errors import InputError, quoted
from reloptim.core.units import current_units

MAX_CHARACTERS = 20_000
MAX_NESTING = 40


@dataclass(frozen=True)
class Number:
    """`value` is in the study's units. It was written with the words in `unit`, if any, which make it a
    time (`dimension` 1), a rate (-1) or neither."""

    value: float
    unit: tuple[str, ...] = field(default=(), compare=False, repr=False)
    dimension: int = field(default=0, compare=False, repr=False)


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Unary:
    operator: str
    operand: "Node"


@dataclass(frozen=True)
class Chain:
    """Operands of one precedence, applied left to right. Flat, so a long sum is no deep tree."""

    operands: tuple["Node", ...]
    operators: tuple[str, ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Node", ...]
    keywords: tuple[tuple[str, "Node"], ...] = ()


Node: TypeAlias = Number | Name | Unary | Chain | Call

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
KEYWORDS = ("and", "or", "not", "otherwise")
NAME = re.compile(r"[^\W\d]\w*")
# A plant's component qualifies its own names: pump.scale.
DOTTED_NAME = re.compile(rf"{NAME.pattern}(?:\.{NAME.pattern})*")
_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{DOTTED_NAME.pattern}|\*\*|[<>=!]=|\S")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "∞": "inf"})
_ADVICE = {
    "^": "Write powers with **.",
    "%": "It can only follow a number. For a remainder write mod(a, b).",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "[": "Group with round brackets.",
    ")": "Check the brackets.",
}


def parse(text: str) -> Node:
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"the expression is longer than the limit of {MAX_CHARACTERS:,} characters. "
            "Split it into several measures."
        )
    return _Parser(text).whole()


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Unary():
            return (node.operand,)
        case Chain():
            return node.operands
        case Call():
            return (*node.arguments, *(value for _, value in node.keywords))
    return ()


def walk(node: Node) -> Iterator[Node]:
    yield node
    for child in children(node):
        yield from walk(child)


def unparse(node: Node) -> str:
    """Text that parses back to `node`."""

    def inner(child: Node) -> str:
        return f"({unparse(child)})" if isinstance(child, Chain | Unary) else unparse(child)

    match node:
        case Number():
            return repr(node.value).removesuffix(".0")
        case Name():
            return node.name
        case Unary():
            return ("not " if node.operator == "not" else node.operator) + inner(node.operand)
        case Chain():
            rest = zip(node.operators, node.operands[1:], strict=True)
            return inner(node.operands[0]) + "".join(f" {sign} {inner(operand)}" for sign, operand in rest)
    named = [f"{name}={unparse(value)}" for name, value in node.keywords]
    return f"{node.function}({', '.join([*map(unparse, node.arguments), *named])})"


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.matches = list(_TOKEN.finditer(text.translate(_TYPOGRAPHY)))
        self.tokens = [*(match[0] for match in self.matches), "", ""]
        self.position = 0
        self.depth = 0
        self.units = current_units()

    def whole(self) -> Node:
        node = self.either()
        if self.next:
            self.fail()
        return node

    @property
    def next(self) -> str:
        return self.tokens[self.position]

    def advance(self) -> str:
        token = self.next
        self.position += 1
        return token

    def fail(self) -> NoReturn:
        token = self.next
        if token == "," and re.search(r"\d,\d", self.text):
            self.fail_on_comma()
        if not token:
            raise InputError(f"{quoted(self.text)} ends too early. Check its brackets and operators.")
        advice = _ADVICE.get(token, "Use only numbers, names, + - * / ** and the listed functions.")
        if self.position and (DOTTED_NAME.fullmatch(token) or _NUMBER.fullmatch(token) or token == "("):
            advice = "Put an operator before it, and write numbers with no spaces."
            if NAME.fullmatch(token) and re.search(r"[\d%]$|^per$", self.tokens[self.position - 1]):
                advice = (
                    "Put an operator before it. A unit is one of seconds to years, or the study's "
                    "'time_unit' or 'currency', as in '3 years' or '2400 per day'."
                )
            elif token.lower() in KEYWORDS:
                advice = f"Write {quoted(token.lower())} in small letters."
            elif token == "per" or self.units.is_time(token):
                advice = "A unit can only follow a number, as in 'x * 1 year'."
        raise InputError(f"{quoted(self.text)} has an unexpected {quoted(token)}. {advice}")

    def fail_on_comma(self) -> NoReturn:
        raise InputError(
            f"{quoted(self.text)} has a decimal comma or a thousands separator. "
            "Write numbers with a decimal point and no separators: 0.5, 12000."
        )

    def nested(self, rule: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(
                f"the expression nests deeper than the limit of {MAX_NESTING}. "
                "Split it into several measures."
            )
        node = rule()
        self.depth -= 1
        return node

    def chain(self, signs: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        operands, operators = [operand()], []
        while self.next in signs:
            sign = self.advance()
            operators.append("==" if sign == "=" else sign)
            operands.append(operand())
        return Chain(tuple(operands), tuple(operators)) if operators else operands[0]

    def either(self) -> Node:
        return self.chain(("or",), self.both)

    def both(self) -> Node:
        return self.chain(("and",), self.negation)

    def negation(self) -> Node:
        if self.next == "not":
            return Unary(self.advance(), self.nested(self.negation))
        return self.chain((*COMPARISONS, "="), self.sum)

    def sum(self) -> Node:
        return self.chain(("+", "-"), self.product)

    def product(self) -> Node:
        return self.chain(("*", "/"), self.signed)

    def signed(self) -> Node:
        if self.next in ("+", "-"):
            sign, operand = self.advance(), self.nested(self.signed)
            return Unary("-", operand) if sign == "-" else operand
        base = self.atom()
        if self.next == "**":
            self.advance()
            return Chain((base, self.nested(self.signed)), ("**",))
        return base

    def atom(self) -> Node:
        token = self.next
        if _NUMBER.fullmatch(token):
            return self.quantity([])
        if not token.isalnum() and _NUMBER.fullmatch(self.ahead(1)) and self.units.is_currency(token):
            return self.quantity([self.advance()])
        if token == "(":
            self.advance()
            node = self.nested(self.either)
            self.close()
            return node
        if not DOTTED_NAME.fullmatch(token) or token in ("and", "or", "not"):
            self.fail()
        self.advance()
        return self.call(token) if self.next == "(" else Name(token)

    def ahead(self, count: int) -> str:
        return self.tokens[min(self.position + count, len(self.tokens) - 1)]

    def quantity(self, words: list[str]) -> Number:
        """A number with any unit: 3 years, 99.9%, 2400 EUR per day, 5 hours per year, 1 per 5000 hours."""
        start, digits = self.position, self.advance()
        factor, dimension = Fraction(1), 0
        if self.next == "/" and _NUMBER.fullmatch(self.ahead(1)):
            if self.units.is_time(self.ahead(2)):
                raise InputError(
                    f"{quoted(self.text)} could be a part of a time or a rate. Write it like '0.5 years' or "
                    "'1 per 5000 hours'."
                )
            if self.ahead(2) == "per":
                self.advance()
                factor /= self.divisor()
        if self.next == "%" and not _NUMBER.fullmatch(self.ahead(1)):
            words.append(self.advance())
            factor /= 100
        elif self.ahead(1) != "(" and self.units.is_time(self.next):
            words.append(self.advance())
            factor, dimension = factor * self.units.exact_size(words[-1]), 1
        elif self.next and self.units.is_currency(self.next):
            words.append(self.advance())
        # After a bare number, '/ day' divides by a parameter of that name.
        if self.next == "per" or (words and self.next == "/" and self.units.is_time(self.ahead(1))):
            self.advance()
            if _NUMBER.fullmatch(self.next):
                factor /= self.divisor()
            if not self.units.is_time(self.next):
                self.fail()
            words.append(self.advance())
            factor, dimension = factor / self.units.exact_size(words[-1]), dimension - 1
        value = float(digits)
        if self.position > start + 1 and 1e-200 < value < 1e200:
            # Exact arithmetic makes 99.9% the very same number as 0.999.
            value = float(Fraction(repr(value)) * factor)
        elif factor != 1:
            value *= float(factor)
        return Number(value, tuple(words), dimension)

    def divisor(self) -> Fraction:
        number = float(self.advance())
        if not 1e-30 < number < 1e30:
            raise InputError(f"{quoted(self.text)} divides by {number:g}. Give a rate such as '2 per year'.")
        return Fraction(repr(number))

    def call(self, function: str) -> Call:
        arguments: list[Node] = []
        keywords: list[tuple[str, Node]] = []
        commas: list[str] = []
        self.advance()
        while self.next != ")":
            if NAME.fullmatch(self.next) and self.tokens[self.position + 1] == "=":
                keyword = self.advance()
                self.advance()
                keywords.append((keyword, self.nested(self.either)))
            else:
                arguments.append(self.nested(self.either))
            if self.next != ",":
                break
            comma = self.matches[self.position]
            commas.append(comma.string[comma.start() - 1 : comma.end() + 1])
            self.advance()
        # In min(x, 0,5) the commas mean two different things.
        if any(re.fullmatch(r"\d,\d", each) for each in commas) and any(", " in each for each in commas):
            self.fail_on_comma()
        self.close()
        return Call(function, tuple(arguments), tuple(keywords))

    def close(self) -> None:
        if self.next != ")":
            self.fail()
        self.advance()
