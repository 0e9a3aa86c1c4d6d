"""Fitted distributions and the non-parametric estimate on Weibull paper."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from reloptim.core.arrays import Array
from reloptim.report.blocks import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from reloptim.distributions.base import Distribution
    from reloptim.fitting.result import FitResult

SUBJECTS = {"lives": "Life", "repairs": "Repair time", "pm": "PM duration"}
_MAX_POINTS = 300
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777")
_SHARES = (*(10.0**power for power in range(-9, -1)), 0.03, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999)


def probability_plot(result: "FitResult") -> "Figure":
    """The fits and the non-parametric estimate on Weibull paper, where a Weibull is a straight line."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.add_subplot()
    times, heights = _points(result)
    label = result.nonparametric.method
    if (given := result.nonparametric.given_age) > 0:
        label += f", joined to the fit at {given:.4g}"
    axes.plot(times, heights, "o", color="#222222", markersize=3.5, alpha=0.75, label=label, zorder=3)
    margin = max((times[-1] / times[0]) ** 0.06, 1.5 if times[0] == times[-1] else 1.0)
    ages = np.geomspace(times[0] / margin, times[-1] * margin, 120)
    for order, (colour, (text, life)) in enumerate(zip(_COLOURS, _curves(result), strict=False)):
        axes.plot(
            ages,
            np.log(np.clip(life.cumulative_hazard(ages), 1e-300, 1e300)),
            color=colour,
            linestyle="--" if order else "-",
            linewidth=1.0 if order else 2.2,
            label=text,
        )
    _paper(axes, ages, heights)
    account = result.account
    subject = SUBJECTS[account.of]
    axes.set_xlabel(f"{subject} ({account.time_unit})" if account.time_unit else subject)
    axes.set_ylabel("Share failed" if account.of == "lives" else "Share finished")
    name = printable(PurePath(account.source).name[:40])
    axes.set_title(
        f"{name}: {'by failure mode' if result.modes else result.expression}", parse_math=False, fontsize=10
    )
    for entry in axes.legend(loc="upper left", fontsize=8, framealpha=0.85).get_texts():
        entry.set_parse_math(False)
    return figure


def _curves(result: "FitResult") -> Iterator[tuple[str, "Distribution"]]:
    """The fit itself, and then its modes or its rivals."""
    if result.modes:
        yield "all modes", result._life()
        yield from ((f"mode {printable(name[:30])}", mode._life()) for name, mode in result.modes.items())
        return
    for each in sorted(result.candidates, key=lambda each: each.distribution != result.distribution):
        if each.parameters is not None:
            yield f"{each.distribution} (ΔAIC {each.delta_aic:,.1f})", each._life()


def _points(result: "FitResult") -> tuple[Array, Array]:
    """Ages and log cumulative hazards of the estimate, no more than the eye can tell apart."""
    curve = result.nonparametric
    survival = curve.survival
    if curve.method.startswith("Kaplan"):
        # A step is drawn at its middle. Turnbull's estimate is known only at the ends of its intervals.
        survival = (survival + np.append(1.0, survival[:-1])) / 2
    else:
        survival = np.where(survival > 1e-6, survival, np.append(1.0, survival[:-1]) / 2)
    # Truncated data say nothing of the ages before the first entry, so the fit supplies those.
    before = result._life().cumulative_hazard(np.array([curve.given_age]))
    heights = np.log(np.maximum(before - np.log(np.maximum(survival, 1e-300)), 1e-300))
    path = sum((values - values[0]) / (np.ptp(values) or 1.0) for values in (np.log(curve.times), heights))
    _, shown = np.unique(np.round(np.asarray(path) / 2 * _MAX_POINTS), return_index=True)
    return curve.times[shown], heights[shown]


def _paper(axes: "Axes", ages: Array, heights: Array) -> None:
    from matplotlib import ticker

    axes.set_xscale("log")
    axes.set_xlim(ages[0], ages[-1])
    decades = np.log10(ages[-1] / ages[0])
    if decades < 3:
        locator = ticker.LogLocator(subs=(1, 2, 5)) if decades > 0.8 else ticker.MaxNLocator(6)
        axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.7g}"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    low, high = heights.min() - 0.7, heights.max() + 0.7
    ticks: dict[float, str] = {}
    for share in _SHARES:
        height = float(np.log(-np.log1p(-share)))
        if low <= height <= high and height - max(ticks, default=-np.inf) > (high - low) / 25:
            ticks[height] = f"{share * 100:.6g}%"
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(low, high)
    axes.grid(color="#dddddd", linewidth=0.6)
