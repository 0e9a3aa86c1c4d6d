"""A fit to records as text and as a probability plot."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import quoted
from reloptim.report.blocks import Section, Sheet, counted
from reloptim.report.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from reloptim.fitting.result import Candidate, FitResult
    from reloptim.records.account import Account

_SUBJECTS = {"lives": "Life", "repairs": "Repair time", "pm": "PM duration"}
_MAX_LINES = 8
_MAX_REASONS = 12
_MAX_POINTS = 300
_COLOURS = {
    "weibull": "#0072b2",
    "lognormal": "#d55e00",
    "gamma": "#009e73",
    "gompertz": "#cc79a7",
    "exponential": "#e69f00",
}
_SHARES = (*(10.0**power for power in range(-9, -1)), 0.03, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999)


class FitResultView(View["FitResult"]):
    name, order, is_numbered = "fit", 90, True

    def section(self) -> Section:
        fit, fits = self.result, self.study.fits if self.study else {}
        brief = [
            f"The activity {activity} is {fit.expression}, fitted to {fit.account.source}."
            for activity, each in fits.items()
            if each is fit
        ] or [f"{PurePath(fit.account.source).name}: {fit.expression}."]
        return Section("Fits to records", brief, verbatim="\n".join(self.lines()))

    def lines(self) -> list[str]:
        return fit_lines(self.result)

    def figure(self) -> "Figure":
        return probability_plot(self.result)

    def sheet(self) -> Sheet:
        table = self.result.table().reset_index()
        return Sheet(self.name, [(str(key), column.tolist()) for key, column in table.items()])


def fit_lines(result: "FitResult") -> list[str]:
    """The answer, the ranking and the account of what was read. Warnings are left to the caller."""
    account = result.account
    unit = f", in {account.time_unit}" if account.time_unit else ""
    lines = [f"{_SUBJECTS[account.of]}{unit}: {result.expression}, with mean {result.mean:.6g}"]
    level = f"{result.confidence * 100:g}% interval"
    lines += aligned(
        [
            (
                name,
                f"{result.parameters[name]:.6g}",
                f"{level} {low:.5g} to {high:.5g} ({result.interval_method})",
            )
            for name, (low, high) in result.intervals.items()
        ]
    )
    if result.wear_out:
        lines += ["", result.wear_out.sentence]
    ranking = [
        ("distribution", "AIC", "ΔAIC", "log-likelihood", "parameters"),
        *map(ranking_row, result.candidates),
    ]
    return [*lines, "", *aligned(ranking), "", *account_lines(account)]


def ranking_row(candidate: "Candidate") -> tuple[str, ...]:
    if candidate.parameters is None:
        return (candidate.distribution, "", "", "", f"failed: {candidate.failure}")
    return (
        candidate.distribution,
        f"{candidate.aic:.2f}",
        f"{candidate.delta_aic:.2f}",
        f"{candidate.log_likelihood:.3f}",
        ", ".join(f"{name} {value:.6g}" for name, value in candidate.parameters.items()),
    )


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Words at both ends, and numbers between them."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(["", name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), remark])
        for name, *numbers, remark in rows
    ]


def account_lines(account: "Account") -> list[str]:
    sheet = f", sheet {quoted(account.sheet)}," if account.sheet else ""
    layout = "a work-order log" if account.layout == "log" else "a lifetime table"
    assets = f" of {counted(account.assets, 'asset')}" if account.assets else ""
    found = [counted(account.failures, "failure" if account.of == "lives" else "duration")]
    found += [counted(account.suspensions, "suspension")] * (account.of == "lives" or account.suspensions > 0)
    kinds = {
        "left-censored": account.left_censored,
        "interval-censored": account.interval_censored,
        "with an entry age": account.truncated,
    }
    among = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
    lines = [
        f"Read {account.source}{sheet} as {layout}{assets}: {counted(account.rows, 'row')}.",
        f"  Found: {' and '.join(found)}{f' ({among})' if among else ''}.",
        f"  Columns: {', '.join(f'{role} = {quoted(title)}' for role, title in account.columns.items())}.",
    ]
    if account.unused_columns:
        lines.append(f"  Not used: {_some([quoted(title) for title in account.unused_columns])}.")
    if account.events:
        lines.append(
            f"  Events: {', '.join(f'{quoted(word)} = {kind}' for word, kind in account.events.items())}."
        )
    for group in account.left_out[:_MAX_REASONS]:
        where = f"line{'s' * (len(group.lines) > 1)} {_some(group.lines)}"
        lines.append(f"  Left out, {where}: {group.reason}.")
    if rest := sum(len(group.lines) for group in account.left_out[_MAX_REASONS:]):
        lines.append(f"  Left out: {counted(rest, 'more row')}, which the JSON lists.")
    return lines + [f"  {note}" for note in account.notes]


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - _MAX_LINES:,} more" if len(items) > _MAX_LINES else ""
    return ", ".join(map(str, items[:_MAX_LINES])) + more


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
    for candidate in result.candidates:
        if candidate.parameters is not None:
            is_chosen = candidate.distribution == result.distribution
            axes.plot(
                ages,
                np.log(np.clip(candidate._duration().cumulative_hazard(ages), 1e-300, 1e300)),
                color=_COLOURS[candidate.distribution],
                linestyle="-" if is_chosen else "--",
                linewidth=2.2 if is_chosen else 1.0,
                label=f"{candidate.distribution} (ΔAIC {candidate.delta_aic:,.1f})",
            )
    _paper(axes, ages, heights)
    account = result.account
    subject = _SUBJECTS[account.of]
    axes.set_xlabel(f"{subject} ({account.time_unit})" if account.time_unit else subject)
    axes.set_ylabel("Share failed" if account.of == "lives" else "Share finished")
    name = "".join(letter if letter.isprintable() else " " for letter in PurePath(account.source).name[:40])
    axes.set_title(f"{name}: {result.expression}", parse_math=False, fontsize=10)
    axes.legend(loc="upper left", fontsize=8, framealpha=0.85)
    return figure


def _points(result: "FitResult") -> tuple[Array, Array]:
    """Ages and log cumulative hazards of the estimate, no more than the eye can tell apart."""
    curve = result.nonparametric
    survival = curve.survival
    if curve.method.startswith("Kaplan"):
        # A step is drawn at its middle. Turnbull's estimate is known only at the ends of its intervals.
        survival = (survival + np.append(1.0, survival[:-1])) / 2
    else:
        survival = np.where(survival > 1e-6, survival, np.append(1.0, survival[:-1]) / 2)
    chosen = next(entry for entry in result.candidates if entry.distribution == result.distribution)
    # Truncated data say nothing of the ages before the first entry, so the fit supplies those.
    before = chosen._duration().cumulative_hazard(np.array([curve.given_age]))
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
