"""A plant's logic as a reliability block diagram: series runs across, and alternatives are stacked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from reloptim.model.plant.logic import Block, Gate
from reloptim.report import canvas as c

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_BLOCKS = 240
# In inches.
_HEIGHT, _GAP, _CHARACTER, _ROW_WIDTH = 0.34, 0.14, 0.072, 6.4
_LONGEST_NAME = 22

Point = tuple[float, float]


@dataclass
class _Sketch:
    """Shapes around a wire that enters at (0, 0) and leaves at (width, 0)."""

    width: float = 0.0
    height: float = 0.0
    boxes: list[tuple[Point, float, str]] = field(default_factory=list)
    wires: list[list[Point]] = field(default_factory=list)
    votes: list[tuple[Point, str]] = field(default_factory=list)

    def add(self, other: _Sketch, x: float, y: float) -> None:
        self.boxes += [((a + x, b + y), width, name) for (a, b), width, name in other.boxes]
        self.wires += [[(a + x, b + y) for a, b in wire] for wire in other.wires]
        self.votes += [((a + x, b + y), text) for (a, b), text in other.votes]


def is_drawable(block: Block) -> bool:
    """A component is drawn each time that the logic names it."""
    count, waiting = 0, [block]
    while waiting and count <= MAX_BLOCKS:
        block = waiting.pop()
        count += isinstance(block, str)
        waiting += block.parts if isinstance(block, Gate) else ()
    return count <= MAX_BLOCKS


def _in_series(block: Block) -> list[Block]:
    if isinstance(block, Gate) and block.is_series:
        return [inner for part in block.parts for inner in _in_series(part)]
    return [block]


def _sketch(block: Block) -> _Sketch:
    if isinstance(block, str):
        width = max(_CHARACTER * min(len(block), _LONGEST_NAME) + 0.16, 0.5)
        return _Sketch(width, _HEIGHT, [((0, 0), width, block)])
    if block.is_series:
        return _chained([_sketch(part) for part in _in_series(block)])
    parts = [_sketch(part) for part in block.parts]
    inner = max(part.width for part in parts)
    join = inner + 2 * _GAP
    whole = _Sketch(join, sum(part.height + _GAP for part in parts) - _GAP)
    top = whole.height / 2
    for part in parts:
        x, y = _GAP + (inner - part.width) / 2, top - part.height / 2
        whole.add(part, x, y)
        whole.wires += [[(0, 0), (0, y), (x, y)], [(x + part.width, y), (join, y), (join, 0)]]
        top -= part.height + _GAP
    if block.needed > 1:
        whole.width += 0.66
        whole.wires.append([(join, 0), (whole.width, 0)])
        whole.votes.append(((join + 0.36, 0), f"{block.needed} of {len(parts)}"))
    return whole


def _chained(parts: list[_Sketch]) -> _Sketch:
    whole = _Sketch(0, max(part.height for part in parts))
    for part in parts:
        whole.wires.append([(whole.width, 0), (whole.width + _GAP, 0)])
        whole.add(part, whole.width + _GAP, 0)
        whole.width += part.width + _GAP
    return whole


def _wrapped(block: Block) -> _Sketch:
    """A long series continues on the next row, like text. The top is at a height of zero."""
    lines: list[list[_Sketch]] = [[]]
    for part in map(_sketch, _in_series(block)):
        if lines[-1] and sum(each.width + _GAP for each in (*lines[-1], part)) > _ROW_WIDTH:
            lines.append([])
        lines[-1].append(part)
    whole = _Sketch()
    rows = list(map(_chained, lines))
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        y, end = -whole.height - row.height / 2, row.width + _GAP
        whole.add(row, 0, y)
        whole.wires.append([(row.width, y), (end, y)])
        whole.width, whole.height = max(whole.width, end), whole.height + row.height
        if following:
            between = -whole.height - _GAP
            whole.wires[-1] += [(end, between), (0, between), (0, between - _GAP - following.height / 2)]
            whole.height += 2 * _GAP
    return whole


def block_diagram(logic: Block, shares: Mapping[str, float]) -> Figure:
    """Each block is shaded by its share, against the largest."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    sketch, largest = _wrapped(logic), max(shares.values()) or 1.0
    figure = Figure(figsize=(sketch.width + 2 * _GAP, sketch.height + 2 * _GAP), facecolor="white")
    axes = figure.add_axes(
        (0, 0, 1, 1), xlim=(-_GAP, sketch.width + _GAP), ylim=(-sketch.height - _GAP, _GAP)
    )
    axes.set_axis_off()
    axes.add_collection(LineCollection(sketch.wires, colors=c.INK, linewidths=1, zorder=1))
    for (x, y), width, name in sketch.boxes:
        shade = to_rgba(c.YELLOW, 0.85 * shares[name] / largest)
        axes.add_artist(Rectangle((x, y - _HEIGHT / 2), width, _HEIGHT, facecolor=shade, edgecolor=c.INK))
        label = name if len(name) <= _LONGEST_NAME else f"{name[:10]}…{name[-10:]}"
        axes.text(x + width / 2, y, label, ha="center", va="center", fontsize=8.5)
    for (x, y), text in sketch.votes:
        box = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": c.INK}
        axes.text(x, y, text, ha="center", va="center", fontsize=8, bbox=box)
    c.as_plain_text(figure)
    return figure
