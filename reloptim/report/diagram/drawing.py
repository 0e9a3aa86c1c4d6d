"""The state diagram as a figure. All lengths are in inches."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Polygon

from reloptim.core.arrays import Array, Mask
from reloptim.report import canvas as c
from reloptim.report.diagram.graph import Graph
from reloptim.report.diagram.layout import place
from reloptim.report.labels import words

_MAX_STATES = 25
_MAX_ARROWS = 60
_MAX_ARROWS_OF_A_PART = 22
_MIN_STATES = 5
_BOX = np.array([0.58, 0.26])  # half the width and height
_LETTER = np.array([0.036, 0.075])  # half of each, for an arrow's label
_STEPS = np.linspace(0, 1, 61)[:, None]
_BENDS = (0.0, 0.3, -0.3, 0.55, -0.55, 0.8, -0.8)
_NAME_WIDTH = 15


def legible_part(graph: Graph) -> Graph:
    """All of a small graph; of a large one, as much around the initial state as can be read."""
    if len(graph.states) <= _MAX_STATES and len(graph.arrows) <= _MAX_ARROWS:
        return graph
    for count in range(12, _MIN_STATES, -1):
        if len((part := graph.nearest(count)).arrows) <= _MAX_ARROWS_OF_A_PART:
            return part
    return graph.nearest(_MIN_STATES)


def diagram_figure(graph: Graph) -> Figure:
    texts = [c.wrapped(", ".join(dict.fromkeys(each)), 12, 3) for each in graph.arrows.values()]
    # The gaps between states hold the largest label: one side by side, or two one above the other.
    label = 2 * np.max([_half_size(text) for text in (*texts, "label")], axis=0)
    cell = 2 * _BOX + np.maximum(label * [1, 2] + [0.38, 0.42], 0.8)
    centres = place(len(graph.states), graph.arrows) * cell
    paths = [
        _route(centres, a, b, _apart(centres[a] - centres[b], label) * ((b, a) in graph.arrows))
        for a, b in graph.arrows
    ]
    spots = _label_spots(paths, texts, centres)
    reach = [
        spot + side * _half_size(text) for spot, text in zip(spots, texts, strict=True) for side in (-1, 1)
    ]
    everything = np.vstack([centres - _BOX, centres + _BOX, *paths, *reach])
    low, high = everything.min(axis=0) - 0.1, everything.max(axis=0) + 0.1
    if graph.left_out:
        high = np.array([max(high[0], low[0] + 3.4), high[1] + 0.45])
    figure = Figure(figsize=tuple(high - low), facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(high[1], low[1]))
    axes.set_axis_off()
    for index, (state, centre) in enumerate(zip(graph.states, centres, strict=True)):
        is_down = graph.has_up and "up" not in state.tags
        box = FancyBboxPatch(
            tuple(centre - _BOX),
            2 * _BOX[0],
            2 * _BOX[1],
            boxstyle="square,pad=0" if is_down else "round,pad=0,rounding_size=0.14",
            facecolor="#fbe0d0" if is_down else c.PALE_GREEN if graph.has_up else c.PALE_GREY,
            edgecolor=c.INK,
            linewidth=2.4 if index in graph.starts else 0.8,
            linestyle="dashed" if index in graph.border else "solid",
            zorder=3,
        )
        axes.add_patch(box)
        name = _state_name(state.name)
        size = 8.5 if name.count("\n") > 1 else 9.5
        axes.text(
            centre[0], centre[1], name, ha="center", va="center", fontsize=size, zorder=4, linespacing=1.05
        )
    for path, text, spot in zip(paths, texts, spots, strict=True):
        _arrow(axes, path, text, spot)
    if graph.left_out:
        # The figure may be printed without the page that explains it.
        total = len(graph.states) + graph.left_out
        note = f"{graph.left_out:,} of the {total:,} states are not shown."
        note += "\nStates with a dashed border lead to them." if graph.border else ""
        axes.text(low[0] + 0.1, high[1] - 0.05, note, va="bottom", fontsize=9.5, style="italic")
    c.as_plain_text(figure)
    return figure


def _state_name(name: str) -> str:
    """A state of a rule model is named for its variables, which get a line each if they fit."""
    settings = name.split(", ")
    if 1 < len(settings) <= 3 and max(map(len, settings)) <= _NAME_WIDTH:
        return "\n".join(c.wrapped(setting, _NAME_WIDTH, 1) for setting in settings)
    return c.wrapped(words(name), _NAME_WIDTH, 3)


def _apart(direction: Array, label: Array) -> float:
    """How far each arrow of a pair bows out, so that its label clears the other."""
    across = np.abs(direction[::-1]) / (np.linalg.norm(direction) or 1)
    return float(max(0.15, across @ (label * [0.3, 0.42]) + 0.06))


def _arrow(axes: Axes, path: Array, text: str, spot: Array) -> None:
    axes.plot(*path[:-1].T, color="#555555", linewidth=1, zorder=1)
    along = (path[-1] - path[-3]) / np.linalg.norm(path[-1] - path[-3])
    base, across = path[-1] - 0.11 * along, 0.04 * along[::-1] * [1, -1]
    axes.add_patch(Polygon([path[-1], base + across, base - across], color="#555555", lw=0, zorder=2.5))
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    axes.text(
        spot[0], spot[1], text, ha="center", va="center", fontsize=9, color="#1a4f78", bbox=backing, zorder=2
    )


def _inside(points: Array, centres: Array, half: Array) -> Mask:
    """One row a point, one column a box."""
    return np.asarray((np.abs(points[:, None] - centres) < half).all(axis=2))


def _route(centres: Array, source: int, target: int, bow: float) -> Array:
    """The straightest curve that misses the other states. Arrows both ways `bow` apart."""
    start, end = centres[source], centres[target]
    if source == target:
        angles = np.pi * (1 + 1.5 * _STEPS)
        return np.asarray(start + _BOX * [1, -1] + 0.17 * np.hstack([np.cos(angles), np.sin(angles)]))
    normal = (end - start)[::-1] * [1, -1] / np.linalg.norm(end - start)
    others = np.delete(centres, [source, target], axis=0)

    def curve(bend: float) -> Array:
        # The same bend transitions both arrows of a pair the same way, and their own offsets keep them apart.
        offset = (bend if source < target else -bend) + bow
        ends = 0.6 * bow
        return np.asarray(
            start + _STEPS * (end - start) + normal * (ends + 4 * _STEPS * (1 - _STEPS) * (offset - ends))
        )

    path = min(map(curve, _BENDS), key=lambda points: int(_inside(points, others, _BOX + 0.08).sum()))
    return path[~_inside(path, np.array([start, end]), _BOX + 0.005).any(axis=1)]


def _half_size(text: str) -> Array:
    lines = text.split("\n")
    return np.asarray(_LETTER * [max(map(len, lines)) + 0.5, len(lines)])


def _label_spots(paths: list[Array], texts: list[str], centres: Array) -> list[Array]:
    """Each label slides along its arrow to where it covers least, and does so again once all are placed."""
    spots = [path[len(path) // 2] for path in paths]
    halves = [_half_size(text) for text in texts]
    fractions = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18])
    tips = np.array([path[-2] for path in paths])
    for index in [*range(len(paths))] * 3:
        path, half = paths[index], halves[index]
        tried = path[(fractions * (len(path) - 1)).astype(int)]
        others = [i for i in range(len(paths)) if i != index]
        boxes = np.vstack([centres, tips, *(spots[i] for i in others)])
        sizes = np.vstack(
            [np.tile(_BOX, (len(centres), 1)), np.full(tips.shape, 0.07), *(halves[i] for i in others)]
        )
        overlaps = np.clip(sizes + half - np.abs(tried[:, None] - boxes), 0, None).prod(axis=2).sum(axis=1)
        covered = sum(_inside(tried, paths[i], half + 0.02).any(axis=1) for i in others)
        spots[index] = tried[np.argmin(200 * overlaps + covered + np.abs(fractions - 0.5))]
    return spots
