"""The named steps that a derivation is made of, and the refusals that its parts share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy

from reloptim.core.errors import InputError

Expr: TypeAlias = Any  # SymPy has no type annotations.
MAX_NODES = 200_000


@dataclass(frozen=True)
class Assignment:
    """`symbol = expression`, in the parameters and the symbols of earlier steps."""

    symbol: Expr
    expression: Expr
    meaning: str = ""


class Names:
    """Hands out names that no parameter, measure or earlier step has."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._last: dict[str, int] = {}

    def fresh(self, wish: str) -> str:
        name = re.sub(r"\W", "_", wish)
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def numbered(self, stem: str) -> Expr:
        number = self._last.get(stem, 1)
        while f"{stem}{number}" in self._taken:
            number += 1
        self._last[stem] = number
        return sympy.Symbol(self.fresh(f"{stem}{number}"))


class TooLarge(InputError):
    """A derivation ran past one of its limits."""


def too_large(reason: str) -> TooLarge:
    return TooLarge(
        f"the model is too large for closed forms: {reason}. "
        "Keep fewer parameters as symbols, merge states, or evaluate it numerically."
    )


def no_closed_form(reason: str) -> InputError:
    return InputError(f"the model has no closed form here: {reason}. Evaluate it numerically.")


def needed(steps: Iterable[Assignment], symbols: Iterable[Expr]) -> list[Assignment]:
    """The steps that give `symbols`, and those that they rest on."""
    wanted = set(symbols)
    kept = []
    for step in reversed(list(steps)):
        if step.symbol in wanted:
            kept.append(step)
            wanted |= step.expression.free_symbols
    return kept[::-1]


def written_out(steps: Sequence[Assignment]) -> dict[Expr, Expr]:
    """Each step with the earlier ones put in, refused before SymPy spends long on it."""
    whole: dict[Expr, Expr] = {}
    loads: dict[Expr, tuple[int, int]] = {}
    for step in steps:
        loads[step.symbol] = load(step.expression, loads)
    for step in steps:
        whole[step.symbol] = step.expression.xreplace(whole)
    return whole


def load(expression: Expr, known: Mapping[Expr, tuple[int, int]]) -> tuple[int, int]:
    """How many nodes and choices `expression` has once `known` symbols are written out."""
    if expression.is_Rational:
        return 1 + (abs(expression.p) * expression.q).bit_length() // 64, 0
    if not expression.args:
        return known.get(expression, (1, 0))
    parts = [load(argument, known) for argument in expression.args]
    nodes, choices = 1 + sum(part[0] for part in parts), sum(part[1] for part in parts)
    if expression.is_Pow and expression.exp.is_Rational and parts[0][0] > 1:
        # SymPy raises the numbers in a product to the power at once.
        nodes *= max(1, int(abs(expression.exp)))
    if expression.is_Relational:
        # It also unfolds every combination of the choices inside a condition.
        nodes *= 30 ** min(choices, 10)
    if nodes > MAX_NODES:
        raise too_large("a formula would be too long once written out")
    return nodes, choices + int(expression.is_Piecewise)


def length(expression: Expr) -> int:
    """How many times symbols occur."""
    return sum(node.is_Symbol for node in sympy.preorder_traversal(expression))
