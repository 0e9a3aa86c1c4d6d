"""Several policies side by side, each at its best."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.analysis.compare import Comparison
from reloptim.analysis.optimize.result import Optimum
from reloptim.core.formatting import (
    digits_needed,
)
from reloptim.model.base import Model
from reloptim.report import canvas as c
from reloptim.report.blocks import Chart, Section, Sheet, Table, listing, sentence
from reloptim.report.examples import on_examples
from reloptim.report.labels import Labels, number, words
from reloptim.report.outlay import as_cost
from reloptim.report.rounding import pinned_values
from reloptim.report.view import View
from reloptim.report.views.optimum import STATUSES
from reloptim.report.views.optimum.gains import value_digits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ComparisonView(View[Comparison]):
    name, order, is_annual, says_examples = "comparison", 20, True, True

    def restated(self, result: Comparison) -> Comparison:
        optima = {name: as_cost(each) for name, each in result.optima.items()}
        is_alike = len({each.objective for each in optima.values()}) == 1
        return replace(result, optima=optima) if is_alike else result

    @cached_property
    def labels(self) -> Labels:
        return self._labels_of(self._first)

    @property
    def model(self) -> Model:
        return self._first.model

    def _labels_of(self, optimum: Optimum) -> Labels:
        feasible = [each.value for each in self.result.optima.values() if each.status != INFEASIBLE]
        # Amounts are rounded as beside the study's own recommendation.
        pinned = pinned_values(optimum, as_cost(self.optimum or self._first), feasible)
        return Labels(optimum.model, pinned, is_example=bool(self.examples)).annual

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        bars = [index for index, (key, _) in enumerate(sheet.columns) if key == self._first.objective]
        return [
            replace(each, chart=Chart(0, bars=bars) if bars else None) for each in super().worksheets(sheet)
        ]

    @property
    def _first(self) -> Optimum:
        return next(iter(self.result.optima.values()))

    def cautions(self) -> list[str]:
        is_beaten = self.optimum and next(iter(self.given.optima.values())) is not self.optimum
        return self.section().brief if is_beaten else []

    @property
    def _digits(self) -> int:
        values = [each.value for each in self.result.optima.values()]
        return max(digits_needed(values, 3), value_digits(self.optimum) if self.optimum else 0)

    def section(self) -> Section:
        comparison = self.result
        optima = comparison.optima
        digits = self._digits
        first = self._first
        rows = [
            [
                name,
                "" if each.status == INFEASIBLE else self._labels_of(each).policy(each.parameters),
                "" if each.status == INFEASIBLE else self.labels.rounded(first.objective, each.value, digits),
                STATUSES[each.status],
            ]
            for name, each in optima.items()
        ]
        heads = ["Policy", "At its best", self.labels.titled(first.objective), "Outcome"]
        feasible = [(name, each) for name, each in optima.items() if each.status != INFEASIBLE]
        brief = [_winner(feasible, digits, self._labels_of(first))]
        if self.examples:
            brief = [
                sentence(f"{on_examples(self.examples, self.labels)}: {brief[0][0].lower()}{brief[0][1:]}")
            ]
        if differences := comparison.differences:
            listed = [
                f"{words(key)} ({', '.join(f'{number(value)} in {name}' for name, value in values.items())})"
                for key, values in differences.items()
            ]
            brief.append(f"The policies differ in {listing(listed)}.")
        return Section("Policies compared", brief, [], [Table(heads, rows, "llrl")])

    def figure(self) -> Figure:
        comparison = self.result
        feasible = {name: each for name, each in comparison.optima.items() if each.status != INFEASIBLE}
        first = self._first
        values = c.finite(np.array([each.value for each in feasible.values()]))[:20]
        with c.panels([0.4 * len(values) + 0.5]) as (axes,):
            if feasible:
                rows = c.name_rows(axes, list(feasible)[:20])
                bars = axes.barh(
                    rows,
                    values * self.labels.factor(first.objective),
                    0.6,
                    color=[c.BLUE, *[c.SKY] * (len(rows) - 1)],
                )
                axes.bar_label(
                    bars,
                    [self.labels.rounded(first.objective, value, self._digits) for value in values],
                    padding=3,
                    fontsize=9,
                )
                axes.margins(x=0.2)
                c.name_axes(axes, self.labels.titled(first.objective))
            else:
                c.say(axes, "None of the policies can meet the constraints.")
        return c.figure_of([axes])


def _winner(feasible: list[tuple[str, Optimum]], digits: int, labels: Labels) -> str:
    if not feasible:
        return "None of the policies can meet the constraints."
    name, best = feasible[0]
    key = best.objective
    value = labels.estimate(key, best.value, digits)
    own = f"{labels.name(key)} is {value} with {labels.policy(best.parameters)}"
    if len(feasible) == 1:
        return f"The only feasible policy is {name}: {own}."
    other, second = feasible[1]
    lead = abs(best.value - second.value)
    if lead <= math.hypot(best.noise, second.noise) or math.isclose(best.value, second.value, rel_tol=1e-8):
        return f"The policies {name} and {other} are too close to rank: for the first, {own}."
    return f"The best policy is {name}: {own}, better than {other} by {labels.worth(key, lead)}."
