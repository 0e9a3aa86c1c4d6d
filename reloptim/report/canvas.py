"""The look that all figures share. Nothing here touches pyplot, or reads users' text as mathematics.

Matplotlib loads with the first figure, so a view can import this and still give its text quickly.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.formatting import format_percent
from reloptim.report.blocks import one_line, printable
from reloptim.report.labels import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, YELLOW, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
SERIES = (BLUE, ORANGE, GREEN, PINK, YELLOW, SKY)
INK, GREY, PALE_GREY, PALE_GREEN = "#222222", "#777777", "#ebebeb", "#cdeadf"
MAX_PANELS = 4
# Narrow, so that the text is still legible when a phone shrinks the figure.
_WIDTH = 5.8
_MAX_POINTS = 4000
_FEW_POINTS = 12


@contextmanager
def panels(heights: Sequence[float], *, share_x: bool = False, columns: int = 1) -> Iterator[list[Axes]]:
    """Axes in rows whose heights are in inches. Their figure is finished when the block ends."""
    from matplotlib import ticker
    from matplotlib.figure import Figure

    from reloptim.report.ticks import PlainNumbers

    figure = Figure(figsize=(_WIDTH, sum(heights) + 0.6), layout="constrained", facecolor="white")
    spacing = {"height_ratios": heights, "hspace": 0.03 if share_x else 0.09}
    grid = figure.subplots(len(heights), columns, sharex=share_x, squeeze=False, gridspec_kw=spacing)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#dddddd", linewidth=0.5)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9.5 if columns == 1 else 8.5)
        for axis, bins in ((axes.xaxis, 6 // columns), (axes.yaxis, 7 if columns == 1 else 4)):
            axis.set_major_locator(ticker.MaxNLocator(bins, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(PlainNumbers())
    yield list(grid.flat)
    as_plain_text(figure)


def figure_of(axes: Sequence[Axes]) -> Figure:
    return axes[0].figure.figure


def as_plain_text(figure: Figure) -> None:
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        text.set_parse_math(False)
        text.set_usetex(False)


def wrapped(text: str, width: int, lines: int = 2) -> str:
    return "\n".join(textwrap.wrap(one_line(printable(text)), width, max_lines=lines, placeholder="…"))


def name_axes(axes: Axes, x: str = "", y: str = "", *, is_short: bool = False) -> None:
    axes.set_xlabel(wrapped(x, 54))
    axes.set_ylabel(wrapped(y, 22 if is_short else 32, 3))


def name_rows(axes: Axes, names: Sequence[str]) -> Array:
    """Label the rows of a bar chart, from the top down. Returns their positions."""
    rows = np.arange(len(names), dtype=np.float64)
    axes.set_yticks(rows, [wrapped(name, 22) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0)
    axes.locator_params("x", nbins=4, steps=[1, 2, 2.5, 5, 10])
    return rows


def add_legend(everything: Sequence[Axes], title: str = "") -> None:
    """Below the plot, where it can hide nothing."""
    entries = {
        label: handle
        for axes in everything
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if not entries:
        return
    longest = min(max(map(len, entries)), 32)
    columns = min(len(entries), 72 // (longest + 6))
    figure = figure_of(everything)
    figure.set_figheight(figure.get_figheight() + 0.2 * (len(entries) / max(columns, 2) + bool(title)))
    figure.legend(
        list(entries.values()),
        [wrapped(label, 32) for label in entries],
        loc="outside lower center",
        ncols=max(columns, 2),
        frameon=False,
        fontsize=9.5,
        columnspacing=1.2,
        handlelength=1.5,
        title=wrapped(title, 64) or None,
        title_fontsize=9.5,
    )


def use_logarithms(axes: Axes, low: float, high: float) -> None:
    from matplotlib import ticker

    axes.set_xscale("log")
    axis = axes.xaxis
    grid = axes.get_gridspec()
    # Axes that share a row have room for fewer ticks.
    decades = (np.log10(high) - np.log10(low)) * (grid.ncols if grid else 1)
    steps = (1, 2, 5) if decades < 2.2 else (1, 3) if decades < 3.2 else (1,)
    axis.set_major_locator(
        ticker.LogLocator(
            subs=steps, numticks=12 if decades < 3.2 else 7 if not grid or grid.ncols == 1 else 4
        )
    )
    axis.set_major_formatter(ticker.FuncFormatter(lambda x, _: number(x, 3)))
    axis.set_minor_locator(ticker.NullLocator())


def finite(values: Array) -> Array:
    """NaN, which is not drawn, in place of what no axis can hold."""
    return np.where(np.abs(values) < 1e150, values, np.nan)


def limit_height(axes: Axes, low: float, high: float) -> None:
    """Leave a margin, and keep round-off from filling the picture."""
    if np.isfinite([low, high]).all():
        margin = (
            max(0.07 * (high - low), 1e-11 * abs(high))
            if high - low > 1e-13 * abs(high)
            else 0.05 * abs(high)
        )
        axes.set_ylim(low - (margin or 1), high + (margin or 1))


def keyed(text: str, value: str, unit: str) -> str:
    """For the legend, with the unit only if there is room. The axis has it anyway."""
    entry = f"{text}: {value}"
    return f"{entry} {unit}".strip() if len(entry) + len(unit) < 32 else entry


def say(axes: Axes, text: str) -> None:
    """In place of a plot, when there is nothing to draw."""
    axes.text(0.5, 0.5, wrapped(text, 50, 4), ha="center", va="center", transform=axes.transAxes)
    axes.set_axis_off()


def line(axes: Axes, x: Array, y: Array, width: Array | None, colour: str, name: str = "") -> None:
    """A curve, with a band if it has half-widths."""
    order = np.argsort(x, kind="stable")
    if len(order) > _MAX_POINTS:
        order = order[np.linspace(0, len(order) - 1, _MAX_POINTS).astype(int)]
    x, y = finite(x[order]), finite(y[order])
    axes.plot(
        x, y, "o-" if len(x) <= _FEW_POINTS else "-", color=colour, linewidth=1.8, markersize=4, label=name
    )
    if width is not None:
        reach = finite(width[order])
        axes.fill_between(x, y - reach, y + reach, color=colour, alpha=0.2, linewidth=0)


def histogram(axes: Axes, values: Array, title: str, things: str) -> None:
    shown = values[~np.isnan(finite(values))]
    if not len(shown):
        say(axes, f"{title}: none of the {things} has a finite value.")
        return
    low, high = shown.min(), shown.max()
    if high - low <= 1e-5 * abs(high):
        bins = low + (abs(low) or 1) * np.linspace(-0.1, 0.1, 22)
    elif low > 0 and high > 50 * low:
        bins = np.geomspace(low, high, 25)
        use_logarithms(axes, low, high)
    elif (shown == np.round(shown)).all() and high - low < 40:
        bins = np.arange(low - 0.5, high + 1)
        axes.locator_params("x", nbins=8, integer=True)
    else:
        bins = np.linspace(low, high, 25)
    axes.hist(shown, bins.tolist(), color=SKY, edgecolor="white", linewidth=0.5)
    axes.locator_params("y", nbins=4, integer=True)
    name_axes(axes, title, things.title())
    kinds = {"have no answer": np.isnan(values).mean(), "are infinite": np.isinf(values).mean()}
    if missing := [f"{format_percent(part)} of {things} {text}" for text, part in kinds.items() if part]:
        axes.set_title(f"Not shown: {'; '.join(missing)}", fontsize=9, color=GREY, loc="right")
