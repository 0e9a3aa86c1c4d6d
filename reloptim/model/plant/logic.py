"""A plant's structure function as written: series, parallel and k-out-of-n gates over components."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from reloptim.core.errors import InputError, quoted, suggestion
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Call, Chain, Name, Node, Number, unparse
from reloptim.io.entries import Entry

MAX_DEPTH = 100
ALL = "all"


@dataclass(frozen=True, eq=False)
class Gate:
    """Works while `needed` of its parts do. A named group is one object wherever it is used."""

    needed: int
    parts: tuple["Block", ...]

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.parts)


# A component's name, or a gate.
Block: TypeAlias = "str | Gate"


def blocks_in(root: Block) -> Iterator[Block]:
    """Each component and gate once, depth first."""
    seen, waiting = set(), [root]
    while waiting:
        block = waiting.pop()
        if block not in seen:
            seen.add(block)
            yield block
            waiting += reversed(block.parts) if isinstance(block, Gate) else ()


def read_logic(
    works_if: Expression, components: Mapping[str, Entry], groups: Mapping[str, Expression]
) -> Block:
    """`groups` name parts of the logic. `all` alone puts in series whatever no group holds."""
    reader = _Reader(components, groups)
    if works_if.tree == Name(ALL) and ALL not in (*components, *groups):
        named = {name: reader.block(Name(name), works_if, 0) for name in (*groups, *components)}
        parts = tuple(block for name, block in named.items() if name not in reader.grouped)
        return Gate(len(parts), parts)
    root = reader.block(works_if.tree, works_if, 0)
    used = set(blocks_in(root))
    if unused := [name for name in components if name not in used]:
        listed = ", ".join(map(quoted, unused[:10])) + (", …" if len(unused) > 10 else "")
        raise InputError(
            f"'works_if' does not use {listed}. Put each component in the logic, or remove it.",
            components[unused[0]].place,
        )
    return root


class _Reader:
    def __init__(self, components: Collection[str], groups: Mapping[str, Expression]) -> None:
        self.components, self.groups = components, groups
        self.grouped: set[str] = set()
        self.done: dict[str, Block] = {}
        self.open: list[str] = []

    def block(self, node: Node, source: Expression, depth: int) -> Block:
        if depth > MAX_DEPTH:
            raise source.error(f"nests deeper than the limit of {MAX_DEPTH}. Flatten the logic.")
        match node:
            case Name(name):
                return self.named(name, source, depth)
            case Chain(parts, ("and", *_)):
                needed = len(parts)
            case Chain(parts, ("or", *_)):
                needed = 1
            case Call("at_least", (Number(count), *rest), ()):
                parts, needed = tuple(rest), int(min(count, len(rest) + 1))
                if count != needed or not 1 <= needed <= len(parts):
                    raise source.error(
                        f"asks for at least {count:g} of {len(parts)}. Give a whole number from 1 to "
                        "the number of parts."
                    )
                if len(set(parts)) < len(parts):
                    twice = next(part for part in parts if parts.count(part) > 1)
                    raise source.error(f"counts {quoted(unparse(twice))} twice in at_least. List it once.")
            case _:
                raise source.error(
                    f"cannot use {quoted(unparse(node))}. Join components with 'and', 'or' and "
                    "at_least(2, a, b, c). In a name, write _ for a hyphen or a space."
                )
        return Gate(needed, tuple(self.block(part, source, depth + 1) for part in parts))

    def named(self, name: str, source: Expression, depth: int) -> Block:
        if self.open:
            self.grouped.add(name)
        if name in self.components:
            return name
        if name not in self.groups:
            advice = suggestion(name, [*self.components, *self.groups])
            raise source.error(f"names the unknown component {quoted(name)}. {advice}")
        if name in self.open:
            circle = " → ".join([*self.open[self.open.index(name) :], name])
            raise InputError(f"these groups are circular: {circle}. Break the circle.", source.place)
        if name not in self.done:
            self.open.append(name)
            self.done[name] = self.block(self.groups[name].tree, self.groups[name], depth + 1)
            self.open.pop()
        return self.done[name]
