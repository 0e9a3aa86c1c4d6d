"""Where the money goes: the terms of the profit or cost formula, under each policy."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from reloptim.core.arrays import as_batch
from reloptim.core.result import Result, data_frame
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Call, Chain, Name, Node, Unary, unparse
from reloptim.model.base import Model

if TYPE_CHECKING:
    import pandas as pd

# A policy's decisions, and its measures.
Point: TypeAlias = tuple[Mapping[str, float], Mapping[str, float]]
# Values, at some decisions, of calls such as `frequency(repair)` that are no measure of their own.
CallSolver: TypeAlias = Callable[[Sequence[Call], Mapping[str, float]], Mapping[Call, float]]

_DEEPEST = 6
_MAX_FOLLOWED = 50
_MAX_TERMS = 12


@dataclass(frozen=True)
class Costs(Result):
    """A measure in money, split into the terms of its formula.

    Attributes
    ----------
    measure : str
        The measure that is split.
    sign : int
        1 if more of it is better, as with profit, and -1 for a cost.
    policies : list of str
        The names of the policies.
    terms : dict
        For the text of each term, its signed amount under each policy.
    rest : list of float
        What the terms leave unexplained, such as discounting.
    totals : list of float
        The measure under each policy.
    examples : list of str
        The inputs behind it that still hold a built-in's example value.
    """

    measure: str
    sign: int
    policies: list[str]
    terms: dict[str, list[float]]
    rest: list[float]
    totals: list[float]
    model: Model = field(repr=False, compare=False)
    examples: list[str] = field(default_factory=list)

    def table(self) -> "pd.DataFrame":
        """One row a term, then the rest and the total."""
        rows = [*self.terms.items(), ("rest", self.rest), (self.measure, self.totals)]
        return data_frame([[name, *amounts] for name, amounts in rows], columns=["term", *self.policies])


def split_costs(
    model: Model, measure: str, sign: int, points: Mapping[str, Point], solve: CallSolver
) -> Costs | None:
    """The largest terms of `measure` at each of the named `points`. None unless its formula is a sum."""
    formulas = formulas_of(model)
    if measure not in formulas:
        return None
    terms = signed_terms(measure, formulas)
    totals = [measures.get(measure, math.nan) for _, measures in points.values()]
    columns = [_amounts(model, [term for _, term in terms], point, solve) for point in points.values()]
    rows: dict[str, list[float]] = {}
    for (side, term), *amounts in zip(terms, *columns, strict=True):
        if any(amounts):
            earlier = rows.get(unparse(term), [0.0] * len(amounts))
            rows[unparse(term)] = [a + side * b for a, b in zip(earlier, amounts, strict=True)]
    largest = sorted(rows, key=lambda text: -max(map(abs, rows[text])))[:_MAX_TERMS]
    rows = {text: amounts for text, amounts in rows.items() if text in largest}
    rest = [_remainder(total, [row[i] for row in rows.values()]) for i, total in enumerate(totals)]
    if len(rows) + any(rest) < 2:
        return None
    return Costs(measure, sign, list(points), rows, rest, totals, model)


def outgoings(model: Model, measure: str, point: Point) -> float:
    """The sum of the terms that take away from a profit, as far as the measures at `point` tell."""
    formulas = formulas_of(model)
    terms = signed_terms(measure, formulas) if measure in formulas else []
    amounts = _amounts(model, [term for _, term in terms], point, lambda calls, decisions: {})
    return sum(max(-side * amount, 0.0) for (side, _), amount in zip(terms, amounts, strict=True))


def _remainder(total: float, amounts: Sequence[float]) -> float:
    rest = total - sum(amounts)
    return rest if abs(rest) > 1e-7 * sum(map(abs, amounts)) else 0.0


def _amounts(model: Model, terms: Sequence[Node], point: Point, solve: CallSolver) -> list[float]:
    """A term that has no value, such as 0 * inf, is left to the remainder."""
    decisions, measures = point
    scope = as_batch({**model.parameters, **decisions, **dict.fromkeys(model.measures, math.nan), **measures})
    expressions = [Expression(term, unparse(term)) for term in terms]
    calls = {
        tree: measures.get(key, math.nan)
        for key, tree in formulas_of(model).items()
        if isinstance(tree, Call)
    }
    unknown = [call for each in expressions for call in each.special_calls if call not in calls]
    if unknown:
        calls |= solve(list(dict.fromkeys(unknown)), decisions)
    amounts = (
        each.evaluate(scope, lambda call: as_batch({"": calls.get(call, math.nan)})[""])
        for each in expressions
    )
    return [0.0 if math.isnan(amount[0]) else float(amount[0]) for amount in amounts]


def formulas_of(model: Model) -> dict[str, Node]:
    return {name: measure.formula.tree for name, measure in model.measure_info.items() if measure.formula}


def signed_terms(name: str, formulas: Mapping[str, Node]) -> list[tuple[int, Node]]:
    """The terms of a measure. One that is itself a measure with several terms gives those instead."""
    followed = 0

    def split(node: Node, sign: int, depth: int) -> Iterator[tuple[int, Node]]:
        nonlocal followed
        if isinstance(node, Unary) and node.operator == "-":
            yield from split(node.operand, -sign, depth)
        elif isinstance(node, Chain) and node.operators[0] in ("+", "-"):
            for operator, operand in zip(("+", *node.operators), node.operands, strict=True):
                yield from split(operand, sign if operator == "+" else -sign, depth)
        elif isinstance(node, Chain) and set(node.operators) == {"/"}:
            for own, part in split(node.operands[0], sign, depth):
                yield own, Chain((part, *node.operands[1:]), node.operators)
        elif isinstance(node, Name) and node.name in formulas and depth and followed < _MAX_FOLLOWED:
            followed += 1
            inner = list(split(formulas[node.name], sign, depth - 1))
            yield from inner if len(inner) > 1 else [(sign, node)]
        else:
            yield sign, node

    return list(split(Name(name), 1, _DEEPEST))
