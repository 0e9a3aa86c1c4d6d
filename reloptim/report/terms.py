"""A formula as a sum of signed terms."""

from collections.abc import Iterator, Mapping

from reloptim.expressions.syntax import Chain, Name, Node, Unary
from reloptim.model.base import Model

MONEY_MEASURES = ("profit", "cost_rate", "cost")
_DEEPEST = 6
_MAX_FOLLOWED = 50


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
