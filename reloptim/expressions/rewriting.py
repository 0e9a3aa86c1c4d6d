"""Rewriting expression trees for when some of their names are known and others are not."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, cast

from reloptim.core.errors import Place
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Call, Chain, Name, Node, Number, Unary, children, walk

Holder = TypeVar("Holder")
ZERO, ONE = Number(0.0), Number(1.0)


def rewrite(node: Node, change: Callable[[Node], Node | None]) -> Node:
    """Replace each outermost part for which `change` gives a tree."""
    if (changed := change(node)) is not None:
        return changed
    match node:
        case Unary():
            return Unary(node.operator, rewrite(node.operand, change))
        case Chain():
            return Chain(tuple(rewrite(operand, change) for operand in node.operands), node.operators)
        case Call():
            keywords = tuple((name, rewrite(each, change)) for name, each in node.keywords)
            return Call(node.function, tuple(rewrite(each, change) for each in node.arguments), keywords)
    return node


def substituted(node: Node, trees: Mapping[str, Node]) -> Node:
    return rewrite(node, lambda part: trees.get(part.name) if isinstance(part, Name) else None)


def rewrite_all(holder: Holder, change: Callable[[Node], Node | None]) -> Holder:
    """Rewrite every expression in nested dataclasses, tuples and dictionaries. Each keeps its text."""

    def within(item: Any) -> Any:
        if isinstance(item, Expression):
            return replace(item, tree=rewrite(item.tree, change))
        if isinstance(item, dict):
            return {key: within(each) for key, each in item.items()}
        if type(item) is tuple:
            return tuple(map(within, item))
        if is_dataclass(item) and not isinstance(item, type | Place):
            return replace(item, **{each.name: within(getattr(item, each.name)) for each in fields(item)})
        return item

    return cast(Holder, within(holder))


def joined(operator: str, operands: Iterable[Node], empty: Node = ZERO) -> Node:
    listed = tuple(operands)
    if len(listed) < 2:
        return listed[0] if listed else empty
    return Chain(listed, (operator,) * (len(listed) - 1))


def names_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if isinstance(part, Name)}


def known_parts(node: Node, unknown: Collection[str]) -> list[Node]:
    """The largest parts that read some name, but none of the `unknown` ones."""
    names = names_in(node)
    if names.isdisjoint(unknown):
        return [node] if names else []
    return list(dict.fromkeys(part for child in children(node) for part in known_parts(child, unknown)))


def with_numbers(node: Node, numbers: Mapping[Node, float]) -> Node:
    def number(part: Node) -> Node | None:
        if part not in numbers:
            return None
        return Unary("-", Number(-numbers[part])) if numbers[part] < 0 else Number(numbers[part])

    return rewrite(node, number)


def may_be_nonzero(node: Node, unknown: Collection[str]) -> Node:
    """A test on the known names that fails only where `node` is zero whatever the unknown ones are."""
    if names_in(node).isdisjoint(unknown):
        return Chain((node, ZERO), ("!=",))
    if isinstance(node, Chain) and node.operators[0] in ("*", "/"):
        signs = ("*", *node.operators)
        factors = (factor for factor, sign in zip(node.operands, signs, strict=True) if sign == "*")
        tests = (may_be_nonzero(factor, unknown) for factor in factors)
        return joined("and", (test for test in tests if test != ONE), ONE)
    if isinstance(node, Chain) and node.operators[0] in ("+", "-"):
        terms = [may_be_nonzero(term, unknown) for term in node.operands]
        return ONE if ONE in terms else joined("or", terms)
    if isinstance(node, Call) and node.function == "min":
        # Beside a zero, anything smaller would be a negative rate.
        tests = (may_be_nonzero(argument, unknown) for argument in node.arguments)
        return joined("and", (test for test in tests if test != ONE), ONE)
    if (
        isinstance(node, Chain)
        and node.operators == ("**",)
        and isinstance(node.operands[1], Number)
        and node.operands[1].value
    ):
        return may_be_nonzero(node.operands[0], unknown)
    if isinstance(node, Call) and node.function == "if" and names_in(node.arguments[0]).isdisjoint(unknown):
        test, *outcomes = node.arguments
        return Call("if", (test, *(may_be_nonzero(outcome, unknown) for outcome in outcomes)))
    return ONE
