"""Bar charts: which inputs matter, and where the money goes."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from reloptim.analysis.sensitivity.analysis import Sensitivity
from reloptim.report.blocks import sentence
from reloptim.report.figures import canvas as c
from reloptim.report.labels import Labels, number
from reloptim.report.money import Money
from reloptim.report.sections.sensitivity import RANKED_BY

_MAX_BARS = 10


def sensitivity_figure(found: Sensitivity, *, as_tornado: bool = False) -> Figure:
    labels = Labels(found.model)
    keys = list(found.indices)[: c.MAX_PANELS]
    draw = _tornado if as_tornado else {"sobol": _sobol, "morris": _morris, "tornado": _tornado}[found.method]
    names = {key: _with_an_effect(found, key, as_tornado) for key in keys}
    notes = ["One input at a time, across its range"] * (draw is _tornado)
    notes += [f"The largest {_MAX_BARS} effects"] * any(len(each) > _MAX_BARS for each in names.values())
    with c.panels([0.55 + 0.33 * min(len(each), _MAX_BARS) for each in names.values()]) as axes:
        for each, key in zip(axes, keys, strict=True):
            draw(each, found, key, names[key][:_MAX_BARS], labels)
        c.add_legend(axes, ". ".join(notes))
    return c.figure_of(axes)


def _with_an_effect(found: Sensitivity, key: str, as_tornado: bool) -> list[str]:
    """The inputs from the largest effect down, without those that have none unless that is all of them."""
    sizes = {name: numbers[RANKED_BY[found.method]] for name, numbers in found.indices[key].items()}
    if as_tornado:
        sizes = {name: swing.swing for name, swing in found.tornado[key].items()}
    names = sorted(sizes, key=lambda name: -sizes[name])
    return [name for name in names if sizes[name]] or names


def _interval_bars(
    axes: Axes, found: Sensitivity, key: str, names: list[str], labels: Labels, series: Mapping[str, str]
) -> None:
    indices = found.indices[key]
    rows, height = c.name_rows(axes, [labels.term(name) for name in names]), 0.76 / len(series)
    for place, ((index, text), colour) in enumerate(zip(series.items(), (c.BLUE, c.SKY), strict=False)):
        sizes, widths = ([indices[name][field] for name in names] for field in (index, f"{index}_conf"))
        offset = (place - (len(series) - 1) / 2) * height
        axes.barh(rows + offset, sizes, height, xerr=widths, color=colour, label=text, error_kw={"lw": 1})


def _sobol(axes: Axes, found: Sensitivity, key: str, names: list[str], labels: Labels) -> None:
    _interval_bars(axes, found, key, names, labels, {"ST": "In all (ST)", "S1": "Alone (S1)"})
    low, high = axes.get_xlim()
    axes.set_xlim(max(min(low, 0), -0.25) if key not in found.constant else 0, min(max(high, 1), 1.5))
    axes.set_xticks([0, 0.25, 0.5, 0.75, 1])
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    c.name_axes(axes, f"Share of the variance of {labels.name(key)}")


def _morris(axes: Axes, found: Sensitivity, key: str, names: list[str], labels: Labels) -> None:
    _interval_bars(axes, found, key, names, labels, {"mu_star": "Mean effect and 95% interval"})
    c.name_axes(axes, labels.titled(key, "change in"))


def _tornado(axes: Axes, found: Sensitivity, key: str, names: list[str], labels: Labels) -> None:
    swings, centre = {name: found.tornado[key][name] for name in names}, found.centre[key]
    if not np.isfinite(centre):
        c.say(axes, f"{labels.term(key)} is infinite with the inputs as they are.")
        return
    rows = c.name_rows(axes, [labels.term(name) for name in swings])
    ends = c.finite(np.array([[swing.at_low, swing.at_high] for swing in swings.values()])) - centre
    # Two ends on the same side would hide each other, so those share the row.
    shared = ends.prod(axis=1) > 0
    # Parameters fitted together have no low or high end.
    fitted = np.isnan([swing.low for swing in swings.values()])
    for side, (text, colour) in enumerate(
        (("Input at its low end", c.ORANGE), ("Input at its high end", c.BLUE))
    ):
        places, heights = rows + shared * (side - 0.5) * 0.32, np.where(shared, 0.32, 0.64)
        for chosen, shade, label in (
            (~fitted, colour, text),
            (fitted, c.INK, "" if side else "Across the fit"),
        ):
            if chosen.any():
                axes.barh(
                    places[chosen], ends[chosen, side], heights[chosen], left=centre, color=shade, label=label
                )
    axes.axvline(centre, color=c.INK, linewidth=1)
    axes.use_sticky_edges = False
    c.name_axes(axes, labels.titled(key))


def money_figure(money: Money) -> Figure:
    """Costs alone, since revenue would dwarf them."""
    costs, count = money.costs, len(money.policies)
    with c.panels([0.4 + (0.14 + 0.18 * count) * max(len(costs), 1)]) as (axes,):
        if costs:
            rows, height = c.name_rows(axes, [sentence(name) for name in costs]), 0.78 / count
            # An infinite cost gets the longest bar, and its label says what it is.
            longest = 1.1 * np.nan_to_num(c.finite(np.array(list(costs.values())))).max() or 1
            for place, (policy, colour) in enumerate(zip(money.policies, c.SERIES, strict=False)):
                amounts = np.array([each[place] for each in costs.values()])
                at, lengths = rows + (place - (count - 1) / 2) * height, np.minimum(amounts, longest)
                bars = axes.barh(at, lengths, height, color=colour, label=policy if count > 1 else None)
                axes.bar_label(bars, [number(amount, 3) for amount in amounts], padding=3, fontsize=9)
            axes.margins(x=0.18)
            unit = money.labels.unit(money.measure)
            c.name_axes(axes, f"Cost ({unit})" if unit else "Cost")
            c.add_legend([axes])
        else:
            c.say(axes, "No term of the formula is a cost.")
    return c.figure_of([axes])


def measures_figure(measures: Mapping[str, float], labels: Labels) -> Figure:
    """The numbers themselves: their units differ, so bars would mislead."""
    keys = list(measures)[: 2 * _MAX_BARS]
    with c.panels([0.34 * max(len(keys), 1)]) as (axes,):
        for row, key in zip(
            c.name_rows(axes, [labels.term(key) for key in keys] or [""]), keys, strict=False
        ):
            axes.text(0.02, row, c.wrapped(labels.amount(key, measures[key], 6), 40, 1), va="center")
        axes.xaxis.set_visible(False)
        axes.spines["bottom"].set_visible(False)
    return c.figure_of([axes])
