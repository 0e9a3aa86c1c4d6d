"""Measures over a grid of values."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.common.outcomes import AT_BOUND
from reloptim.analysis.sweep import Sweep
from reloptim.core.arrays import Array, evenly_spaced_rows
from reloptim.report import canvas as c
from reloptim.report.blocks import Chart, Section, Sheet, Term, counted, listing
from reloptim.report.columns import columns_table
from reloptim.report.labels import Labels
from reloptim.report.latex import sweep_tables
from reloptim.report.rounding import digits_apart
from reloptim.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SweepView(View[Sweep]):
    name, order, is_numbered = "sweep", 70, True

    @property
    def is_in_summary(self) -> bool:
        return not self.optimum

    @property
    def _planners(self) -> Labels:
        """Beside a recommendation, rates are by the year, as they are there."""
        return self.labels.annual if self.optimum else self.labels

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        keys, sweep = [key for key, _ in sheet.columns], self.result
        chart = Chart(0, lines=[keys.index(sweep.shown[0])]) if len(sweep.parameters) == 1 else None
        return [replace(each, chart=chart) for each in super().worksheets(sheet)]

    def section(self) -> Section:
        sweep = self.result
        labels, columns = self.labels, sweep.columns
        spoken = self._planners
        size = len(columns[sweep.parameters[0]])
        swept = listing([labels.name(key) for key in sweep.parameters])
        ranges = [
            f"{labels.name(key)} runs from {spoken.span(key, *ends, digits_apart(ends))}"
            if ends[0] < ends[1]
            else f"{labels.name(key)} stays at {spoken.amount(key, ends[0])}"
            for key in sweep.shown
            if (ends := _ends(columns[key]))
        ]
        more = []
        if missing := int(np.isnan([columns[key] for key in sweep.shown]).any(axis=0).sum()):
            more.append(f"At {counted(missing, 'point')}, nothing is feasible or simulation has no estimate.")
        if sweep.reoptimized and (bounded := int(np.sum(columns["status"] == AT_BOUND))):
            more.append(
                f"At {counted(bounded, 'point')}, the best is at an end of its range. Widen the range."
            )
        heads = {f"best_{key}": labels.titled(key, "best") for key in sweep.reoptimized}
        heads |= {f"{key}_half_width": Term.of("±", f"{key}_half_width") for key in sweep.model.measures}
        return Section(
            "Sweeps",
            [f"Over {counted(size, 'point')} of {swept}, {listing(ranges) or 'no point has an answer'}."],
            more,
            [
                columns_table(
                    [(heads.get(key) or labels.titled(key), column) for key, column in columns.items()]
                )
            ],
            labels.basis(
                sweep.at,
                sweep.reoptimized,
                [key for key in self.decisions if key not in sweep.parameters],
                can_move=True,
            ),
        )

    def latex(self) -> str:
        return sweep_tables(self.result, self.labels, self.section().basis)

    def figure(self) -> Figure:
        """The parameter with the most values is the axis, and the next has a line for some of its own."""
        sweep = self.result
        labels, columns = self._planners, sweep.columns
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
        titles = {f"best_{key}": labels.axis(key, "best") for key in sweep.reoptimized}
        titles |= {key: labels.axis(key) for key in sweep.shown}
        varying = [key for key in titles if len(np.unique(columns[key])) > 1] or list(titles)
        titles = {key: titles[key] for key in varying[: c.MAX_PANELS]}
        with c.panels([2.7 if len(titles) == 1 else 1.8] * len(titles), share_x=True) as axes:
            for each, (key, title) in zip(axes, titles.items(), strict=True):
                for (name, rows), colour in zip(lines.items(), c.SERIES, strict=False):
                    width = columns.get(f"{key}_half_width")
                    c.line(
                        each,
                        columns[along][rows],
                        columns[key][rows] * labels.factor(key),
                        None if width is None else width[rows] * labels.factor(key),
                        colour,
                        name,
                    )
                c.name_axes(
                    each, labels.axis(along) if each is axes[-1] else "", title, is_short=len(titles) > 1
                )
            x = levels[along][np.isfinite(levels[along])]
            if len(x) > 2 and x[0] > 0 and x[-1] > 20 * x[0] and x[len(x) // 2] < x[-1] / 4:
                c.use_logarithms(axes[-1], x[0], x[-1])
            today = self.optimum.current.parameters if self.optimum and self.optimum.current else {}
            if len(x) and x[0] <= today.get(along, np.nan) <= x[-1]:
                for each in axes:
                    each.axvline(today[along], color=c.PINK, ls=":", linewidth=1.8, label="Today's practice")
            title = labels.axis(others[0]) if others else ""
            c.add_legend(axes, title + (f", with {labels.policy(held)}" if held else ""))
        return c.figure_of(axes)


def _ends(column: Array) -> tuple[float, float] | None:
    known = column[~np.isnan(column)]
    return (float(known.min()), float(known.max())) if len(known) else None
