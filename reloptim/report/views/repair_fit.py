"""A repairable system's fit as text, and as its mean cumulative function."""

from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from reloptim.core.arrays import evenly_spaced_rows
from reloptim.fitting.repairable.cautions import NAMES
from reloptim.fitting.repairable.estimation import KINDS, PM_FACTOR, REPAIR_FACTOR
from reloptim.fitting.repairable.result import RepairFit
from reloptim.records.trend import p_text
from reloptim.report.blocks import Chart, Section, Sheet, printable, sentence
from reloptim.report.labels import words
from reloptim.report.records import account_lines, aligned, group_lines, what_was_read
from reloptim.report.view import View
from reloptim.report.views.fit_result import ranking_row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_MAX_POINTS = 600
_HEADINGS = {"aic": "AIC", "delta_aic": "ΔAIC", "failure": "Why it has no fit"}
_REPAIRS = {
    "perfect": "a repair makes the asset as good as new",
    "minimal": "a repair leaves the asset as bad as old, so failures follow a power law (Crow-AMSAA)",
    "kijima1": "a repair takes away {:.0%} of the age gained since the event before it",
    "kijima2": "a repair takes away {:.0%} of all the age",
}


class RepairFitView(View[RepairFit]):
    name, order, is_numbered = "fit", 90, True

    def section(self) -> Section:
        fit, fits = self.result, self.study.fits if self.study else {}
        source = PurePath(fit.account.source).name
        brief = [
            f"The activity {activity} is {fit.expression}, fitted to {source}. {self._repairs()}"
            for activity, each in fits.items()
            if each is fit
        ] or [f"{source}: {fit.expression}. {self._repairs()}"]
        return Section("Fits to records", [*brief, what_was_read(fit)], verbatim="\n".join(self.lines()))

    def lines(self) -> list[str]:
        fit = self.result
        unit = f", in {fit.account.time_unit}" if fit.account.time_unit else ""
        estimates = [(name, f"{value:.6g}", self._interval(name)) for name, value in fit.parameters.items()]
        ranking: list[tuple[str, ...]] = [("repair", "AIC", "ΔAIC", "log-likelihood", "parameters")]
        ranking += [(each.repair, *ranking_row(each)[1:]) for each in fit.candidates]
        return [
            *group_lines(fit),
            f"Life from new{unit}: {fit.expression}, with mean {fit.mean:.6g}",
            self._repairs(),
            *aligned(estimates),
            "",
            *([fit.wear_out.sentence] if fit.wear_out else []),
            *self._trend(),
            "",
            *aligned(ranking),
            "",
            *account_lines(fit.account),
        ]

    def _repairs(self) -> str:
        fit = self.result
        text = f"{sentence(NAMES[fit.repair])}: {_REPAIRS[fit.repair].format(fit.parameters[REPAIR_FACTOR])}."
        if fit.pm == "imperfect":
            return f"{text} A PM takes away {fit.parameters[PM_FACTOR]:.0%} of all the age."
        return f"{text} A PM makes it as good as new." if fit.pm else text

    def _interval(self, name: str) -> str:
        fit = self.result
        if name not in fit.intervals:
            return (
                f"by {NAMES[fit.repair]}"
                if name == REPAIR_FACTOR and KINDS[fit.repair] is not None
                else "held"
            )
        low, high = fit.intervals[name]
        return f"{fit.confidence * 100:g}% interval {low:.5g} to {high:.5g} ({fit.interval_method})"

    def _trend(self) -> list[str]:
        fit = self.result
        if not fit.trend_tests:
            return []
        laplace, handbook = fit.trend_tests["laplace"], fit.trend_tests["mil_hdbk_189"]
        found = {test.direction for test in (laplace, handbook) if test.p_value < 1 - fit.confidence}
        verdict = "shows no steady trend"
        if len(found) == 1:
            verdict = f"is {found.pop()}"
        return [
            f"The rate of failures {verdict} with {self._age}: Laplace {laplace.statistic:.2f} "
            f"({p_text(laplace.p_value)}); MIL-HDBK-189 chi-squared {handbook.statistic:,.1f} on "
            f"{handbook.degrees_of_freedom:,} degrees of freedom ({p_text(handbook.p_value)})."
        ]

    @property
    def _age(self) -> str:
        return "age since installation or PM" if self.result.pm == "perfect" else "age"

    def sheet(self) -> Sheet:
        table = self.result.table().reset_index()
        return Sheet(self.name, [(str(key), column.tolist()) for key, column in table.items()])

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        fit, mcf = self.result, self.result.mcf
        rows, bound = evenly_spaced_rows(len(mcf.times), _MAX_POINTS), f"{fit.confidence * 100:g}% bound"
        curves = {
            self._age_heading: mcf.times,
            "Failures per asset": mcf.mean,
            f"Lower {bound}": mcf.lower,
            f"Upper {bound}": mcf.upper,
            f"Fit: {NAMES[fit.repair]}": mcf.fitted,
        }
        # The other columns are each kind's own, not the model's, so they keep the fit's names.
        ranking = [
            (_HEADINGS.get(key) or sentence(words(key)), [NAMES.get(cell, cell) for cell in cells])
            for key, cells in sheet.columns
            if any(cell is not None for cell in cells)
        ]
        estimates = [f"{name} {value:.6g}: {self._interval(name)}" for name, value in fit.parameters.items()]
        return [
            Sheet(self.name, ranking, above=self.section().brief, below=[*estimates, *self._trend()]),
            Sheet(
                f"{self.name}-mcf",
                [(heading, curve[rows].tolist()) for heading, curve in curves.items()],
                Chart(0, lines=(2, 3, 4), points=(1,)),
                above=["The mean cumulative function, beside the fit."],
            ),
        ]

    @property
    def _age_heading(self) -> str:
        unit = self.result.account.time_unit
        return sentence(self._age) + (f" ({unit})" if unit else "")

    def figure(self) -> "Figure":
        from matplotlib.figure import Figure

        fit, mcf = self.result, self.result.mcf
        rows = evenly_spaced_rows(len(mcf.times), _MAX_POINTS)
        times, mean, lower, upper, fitted = (
            np.append(0.0, curve[rows]) for curve in (mcf.times, mcf.mean, mcf.lower, mcf.upper, mcf.fitted)
        )
        figure = Figure(figsize=(7, 4.6), layout="constrained")
        axes = figure.add_subplot()
        bounds = f"{fit.confidence * 100:g}% bounds ({mcf.variance})"
        axes.step(times, mean, where="post", color="#222222", linewidth=1.2, label="Mean cumulative function")
        axes.fill_between(times, lower, upper, step="post", color="#dddddd", linewidth=0, label=bounds)
        axes.plot(times, fitted, color="#0072b2", linewidth=2.2, label=f"Fit: {NAMES[fit.repair]}")
        axes.set_xlim(left=0)
        axes.set_ylim(0, min(upper.max(), 2 * max(mean[-1], fitted[-1])) * 1.03)
        axes.set_xlabel(printable(self._age_heading), parse_math=False)
        axes.set_ylabel("Failures per asset")
        name = printable(PurePath(fit.account.source).name[:40])
        axes.set_title(f"{name}: {fit.expression}", parse_math=False, fontsize=10)
        axes.grid(color="#eeeeee", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.legend(loc="upper left", fontsize=8, framealpha=0.85)
        return figure
