"""Figures of one quantity along another: break-even, sweeps, and curves over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reloptim.analysis.break_even.analysis import BreakEven
from reloptim.analysis.sweep import Sweep
from reloptim.core.arrays import Array, evenly_spaced_rows
from reloptim.report.figures import canvas as c
from reloptim.report.labels import Labels, number
from reloptim.report.sections.break_even import own_name, rival_name
from reloptim.report.sections.series import CURVE_NAMES, curve_titles
from reloptim.solvers.transient.result import Curves

_MAX_POINTS = 4000
_FEW_POINTS = 12


def break_even_figure(found: BreakEven) -> Figure:
    labels = Labels(found.model)
    with c.panels([2.6]) as (axes,):
        (_cut_off_curve if found.along else _crossing)(axes, found, labels)
        c.add_legend([axes])
    return c.figure_of([axes])


def _crossing(axes: Axes, found: BreakEven, labels: Labels) -> None:
    x, own, other = found.scan[0], c.finite(found.scan[1]), c.finite(found.scan[2])
    is_duel, unit = found.against is not None, labels.unit(found.vary)
    axes.plot(x, own, color=c.BLUE, linewidth=2, label=f"With {own_name(found, labels)}" if is_duel else "")
    text = f"{'With' if is_duel else 'Target:'} {rival_name(found, labels)}"
    axes.plot(x, other, color=c.ORANGE, linestyle="--", linewidth=1.5, label=text)
    for low, high in found.pays:
        text = "This policy is better" if is_duel else "Better than the target"
        axes.axvspan(low, high, color=c.PALE_GREEN, alpha=0.55, lw=0, zorder=0, label=text)
    if found.values:
        text = (
            c.keyed("Break-even", labels.figure(found.vary, found.values[0]), unit)
            if len(found.values) == 1
            else "Break-even"
        )
        heights = np.interp(found.values, x, own)
        axes.plot(found.values, heights, "o", color=c.INK, ms=7, clip_on=False, zorder=5, label=text)
    if x[0] <= found.current <= x[-1]:
        text = c.keyed("Now", number(found.current), unit)
        axes.axvline(found.current, color=c.INK, linestyle=":", linewidth=1.5, label=text)
    is_wide = x[0] > 0 and found.within[0] > 0 and x[-1] > 200 * x[0]
    if is_wide:
        c.use_logarithms(axes, x[0], x[-1])
    axes.margins(x=0.015)
    # A pole at one end of the range must not flatten the rest.
    middle = (np.geomspace if is_wide else np.linspace)(x[0], x[-1], 41)[1:-1]
    marks = np.concatenate([middle, found.values, np.clip([found.current], x[0], x[-1])])
    usual = np.concatenate([np.interp(marks, x, side) for side in (own, other)])
    everything = np.concatenate([own, other])
    if not np.isnan(usual).all():
        low, high = np.nanmin(usual), np.nanmax(usual)
        reach = 0.2 * (high - low) or np.inf
        c.limit_height(
            axes, max(low - reach, np.nanmin(everything)), min(high + reach, np.nanmax(everything))
        )
    c.name_axes(axes, labels.titled(found.vary), labels.titled(found.quantity))


def _cut_off_curve(axes: Axes, found: BreakEven, labels: Labels) -> None:
    assert found.along is not None
    points = sorted(found.curve, key=lambda point: point.at)
    if not any(point.values for point in points):
        c.say(axes, "There is no break-even in range.")
        return
    x = c.finite(np.array([point.at for point in points]))
    text = "Break-even"
    if max(len(point.values) for point in points) > 1:
        pairs = np.array([(point.at, value) for point in points for value in point.values])
        axes.plot(*c.finite(pairs).T, "o", color=c.BLUE, markersize=3.5, label=text)
    else:
        y = np.array([point.values[0] if point.values else np.nan for point in points])
        axes.plot(x, y, "o-", color=c.BLUE, linewidth=2, markersize=3.5 * (len(x) <= 40), label=text)
    here = [found.model.parameters[found.along], found.current]
    if np.nanmin(x) <= here[0] <= np.nanmax(x) and found.within[0] <= here[1] <= found.within[1]:
        axes.plot(*here, "o", color=c.INK, markersize=7, label="Now")
    sides = {tuple(point.sides) for point in points if point.sides}
    if sides in ({("above",)}, {("below",)}) and not (found.jumps or found.ties):
        ends = axes.get_ylim()
        edge = np.clip(ends[sides == {("above",)}], *found.within)
        axes.fill_between(
            x, y, edge, color=c.PALE_GREEN, alpha=0.55, lw=0, zorder=0, label="The side that pays"
        )
        axes.set_ylim(ends)
    c.name_axes(axes, labels.titled(found.along), labels.titled(found.vary))


def sweep_figure(sweep: Sweep) -> Figure:
    """The parameter with the most values runs along the axis, and the next has a line for some of its own."""
    labels, columns = Labels(sweep.model), sweep.columns
    levels = {key: np.unique(columns[key]) for key in sweep.parameters}
    along, *others = sorted(levels, key=lambda key: -len(levels[key]))
    held = {key: float(levels[key][len(levels[key]) // 2]) for key in others[1:]}
    kept = np.ones(len(columns[along]), dtype=bool)
    for key, value in held.items():
        kept &= columns[key] == value
    lines = {"": kept}
    if others:
        values = levels[others[0]]
        values = values[evenly_spaced_rows(len(values), len(c.SERIES))]
        lines = {
            labels.setting(others[0], value, 6): kept & (columns[others[0]] == value) for value in values
        }
    titles = {f"best_{key}": labels.titled(key, "best") for key in sweep.reoptimized}
    titles |= {key: labels.titled(key) for key in sweep.shown}
    varying = [key for key in titles if len(np.unique(columns[key])) > 1] or list(titles)
    titles = {key: titles[key] for key in varying[: c.MAX_PANELS]}
    with c.panels([2.7 if len(titles) == 1 else 1.8] * len(titles), share_x=True) as axes:
        for each, (key, title) in zip(axes, titles.items(), strict=True):
            for (name, rows), colour in zip(lines.items(), c.SERIES, strict=False):
                width = columns.get(f"{key}_half_width")
                _line(
                    each,
                    columns[along][rows],
                    columns[key][rows],
                    None if width is None else width[rows],
                    colour,
                    name,
                )
            c.name_axes(
                each, labels.titled(along) if each is axes[-1] else "", title, is_short=len(titles) > 1
            )
        x = levels[along][np.isfinite(levels[along])]
        if len(x) > 2 and x[0] > 0 and x[-1] > 20 * x[0] and x[len(x) // 2] < x[-1] / 4:
            c.use_logarithms(axes[-1], x[0], x[-1])
        if others:
            c.add_legend(axes, labels.titled(others[0]) + (f", with {labels.policy(held)}" if held else ""))
    return c.figure_of(axes)


def curves_figure(curves: Curves, labels: Labels | None = None) -> Figure:
    columns, titles = curves._columns(), curve_titles(labels)
    keys = [key for key in CURVE_NAMES if key in columns]
    with c.panels([1.6] * (len(keys) or 1), share_x=True) as axes:
        for each, key in zip(axes, keys, strict=False):
            _line(each, curves.times, columns[key], curves.half_widths.get(key), c.BLUE)
            c.name_axes(each, titles["time"] if each is axes[-1] else "", titles[key], is_short=True)
        if not keys:
            c.say(axes[0], "The model has no curves over time.")
    return c.figure_of(axes)


def _line(axes: Axes, x: Array, y: Array, width: Array | None, colour: str, name: str = "") -> None:
    order = np.argsort(x, kind="stable")
    if len(order) > _MAX_POINTS:
        order = order[np.linspace(0, len(order) - 1, _MAX_POINTS).astype(int)]
    x, y = c.finite(x[order]), c.finite(y[order])
    axes.plot(
        x, y, "o-" if len(x) <= _FEW_POINTS else "-", color=colour, linewidth=1.8, markersize=4, label=name
    )
    if width is not None:
        reach = c.finite(width[order])
        axes.fill_between(x, y - reach, y + reach, color=colour, alpha=0.2, linewidth=0)
