"""A structure function as a reduced, ordered binary decision diagram (BDD).

Each node asks whether one component is up. For independent components, one pass from the leaves gives the
probability that the plant is up, exactly, however often the logic names a component. One pass back gives each
Birnbaum importance: the probability that the rest of the plant leaves that component decisive.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import InputError
from reloptim.model.plant.logic import Block, blocks_in

MAX_STEPS = 1_000_000
_DOWN, _UP = 0, 1


class DecisionDiagram:
    """Arrays of probabilities have one row for each of `names`, and one column a point."""

    def __init__(self, root: Block, names: Sequence[str]) -> None:
        builder, top = _build(root)
        kept = sorted(builder.reachable(top), key=lambda node: -builder.nodes[node][0])
        number = {node: new for new, node in enumerate([_DOWN, _UP, *kept])}
        self.size = len(number)
        rows = {name: row for row, name in enumerate(names)}
        levels, low, high = np.array([builder.nodes[node] for node in kept]).T
        low, high = (np.array([number[node] for node in side.tolist()]) for side in (low, high))
        # The nodes of one component are consecutive, and follow their children.
        self._layers = [
            (rows[builder.order[levels[own[0]]]], slice(own[0] + 2, own[-1] + 3), low[own], high[own])
            for own in np.split(np.arange(len(kept)), np.flatnonzero(np.diff(levels)) + 1)
        ]
        self.relevant = {names[row] for row, *_ in self._layers}

    def probability(self, up: Array, down: Array, *, of_working: bool) -> Array:
        """Each tail is worked out directly, so that a tiny unavailability keeps its digits."""
        return np.asarray(self._by_node(up, down, of_working)[-1])

    def birnbaum(self, up: Array, down: Array) -> Array:
        failed = self._by_node(up, down, False)
        reached, importance = np.zeros_like(failed), np.zeros_like(up)
        reached[-1] = 1
        for row, nodes, low, high in reversed(self._layers):
            here = reached[nodes]
            importance[row] = (here * (failed[low] - failed[high])).sum(axis=0)
            for children, chance in ((low, down[row]), (high, up[row])):
                if len(children) == 1:
                    reached[children[0]] += here[0] * chance
                else:
                    np.add.at(reached, children, here * chance)
        return importance.clip(0)

    def _by_node(self, up: Array, down: Array, of_working: bool) -> Array:
        table = np.empty((self.size, up.shape[1]))
        table[_DOWN], table[_UP] = not of_working, of_working
        for row, nodes, low, high in self._layers:
            table[nodes] = down[row] * table[low] + up[row] * table[high]
        return table


class _TooTangled(Exception):
    pass


def _build(root: Block) -> tuple["_Builder", int]:
    """The size depends on the order of the components, so a second order is tried before giving up."""
    written = [block for block in blocks_in(root) if isinstance(block, str)]
    for order in dict.fromkeys((tuple(written), tuple(_intricate_first(root)))):
        builder = _Builder(order)
        try:
            with _recursion_room(len(order)):
                return builder, builder.build(root)
        except _TooTangled:
            continue
    raise InputError(
        f"the logic is too tangled: its decision diagram passes the limit of {MAX_STEPS:,} steps. Name "
        "components that belong together next to each other, or make a part of the plant one component."
    )


def _intricate_first(root: Block) -> list[str]:
    """Depth first, taking the parts with most gates first: they say which components belong together."""

    @cache
    def gates(block: Block) -> int:
        return 0 if isinstance(block, str) else 1 + sum(map(gates, block.parts))

    seen: dict[Block, None] = {}
    waiting = [root]
    while waiting:
        if (block := waiting.pop()) not in seen:
            seen[block] = None
            waiting += [] if isinstance(block, str) else sorted(block.parts, key=gates, reverse=True)[::-1]
    return [block for block in seen if isinstance(block, str)]


@contextmanager
def _recursion_room(frames: int) -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + frames)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


class _Builder:
    """A node is (its component's place in the order, the node if that is down, the node if it is up)."""

    def __init__(self, order: Sequence[str]) -> None:
        self.order = order
        self.nodes = [(len(order), _DOWN, _DOWN), (len(order), _UP, _UP)]
        self.unique: dict[tuple[int, int, int], int] = {}
        self.combined: dict[tuple[int, int, int], int] = {}
        self.built: dict[Block, int] = {name: self.node(i, _DOWN, _UP) for i, name in enumerate(order)}

    def node(self, level: int, low: int, high: int) -> int:
        if low == high:
            return low
        key = (level, low, high)
        number = self.unique.setdefault(key, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(key)
        return number

    def combine(self, decisive: int, a: int, b: int) -> int:
        """a and b where the `decisive` leaf is down; a or b where it is up."""
        if a > b:
            a, b = b, a
        if a <= _UP or a == b:
            return a if a == decisive else b
        key = (decisive, a, b)
        if key not in self.combined:
            if len(self.combined) > MAX_STEPS:
                raise _TooTangled
            (level, a_low, a_high), (other, b_low, b_high) = self.nodes[a], self.nodes[b]
            if level < other:
                b_low = b_high = b
            elif other < level:
                level, a_low, a_high = other, a, a
            low, high = self.combine(decisive, a_low, b_low), self.combine(decisive, a_high, b_high)
            self.combined[key] = self.node(level, low, high)
        return self.combined[key]

    def build(self, block: Block) -> int:
        if block not in self.built:
            assert not isinstance(block, str)
            parts = sorted(map(self.build, block.parts), key=lambda node: -self.nodes[node][0])
            # at_least[k] holds if k of the parts so far work. Counts that cannot reach `needed` are skipped.
            at_least = [_UP] + [_DOWN] * block.needed
            for done, part in enumerate(parts, start=1):
                for k in range(min(done, block.needed), max(block.needed - len(parts) + done - 1, 0), -1):
                    at_least[k] = self.combine(_UP, at_least[k], self.combine(_DOWN, part, at_least[k - 1]))
            self.built[block] = at_least[-1]
        return self.built[block]

    def reachable(self, top: int) -> set[int]:
        found, waiting = set(), [top]
        while waiting:
            if (node := waiting.pop()) > _UP and node not in found:
                found.add(node)
                waiting += self.nodes[node][1:]
        return found
