"""Several policies side by side, each at its best."""

from __future__ import annotations

import math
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
from reloptim.report.blocks import Section, Table, listing
from reloptim.report.labels import Labels, number, words
from reloptim.report.view import View
from reloptim.report.views.optimum import STATUSES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ComparisonView(View[Comparison]):
    name, order = "comparison", 20

    @property
    def model(self) -> Model:
        return next(iter(self.result.optima.values())).model

    def cautions(self) -> list[str]:
        leader = next(iter(self.result.optima.values()))
        return self.section().brief if self.study and leader is not self.study.optimize else []

    def section(self) -> Section:
        comparison = self.result
        optima = comparison.optima
        digits = digits_needed(each.value for each in optima.values())
        first = next(iter(optima.values()))
        rows = [
            [
                name,
                "" if each.status == INFEASIBLE else Labels(each.model).policy(each.parameters),
                "" if each.status == INFEASIBLE else number(each.value, digits),
                STATUSES[each.status],
            ]
            for name, each in optima.items()
        ]
        heads = ["Policy", "At its best", self.labels.titled(first.objective), "Outcome"]
        feasible = [(name, each) for name, each in optima.items() if each.status != INFEASIBLE]
        brief = [_winner(feasible, digits)]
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
        first = next(iter(comparison.optima.values()))
        values = c.finite(np.array([each.value for each in feasible.values()]))[:20]
        with c.panels([0.4 * len(values) + 0.5]) as (axes,):
            if feasible:
                rows = c.name_rows(axes, list(feasible)[:20])
                bars = axes.barh(rows, values, 0.6, color=[c.BLUE, *[c.SKY] * (len(rows) - 1)])
                axes.bar_label(
                    bars, [number(value, digits_needed(values)) for value in values], padding=3, fontsize=9
                )
                axes.margins(x=0.2)
                c.name_axes(axes, self.labels.titled(first.objective))
            else:
                c.say(axes, "None of the policies can meet the constraints.")
        return c.figure_of([axes])


def _winner(feasible: list[tuple[str, Optimum]], digits: int) -> str:
    if not feasible:
        return "None of the policies can meet the constraints."
    name, best = feasible[0]
    labels, key = Labels(best.model), best.objective
    value = labels.amount(key, best.value, digits)
    own = f"{labels.name(key)} is {value} with {labels.policy(best.parameters)}"
    if len(feasible) == 1:
        return f"The only feasible policy is {name}: {own}."
    other, second = feasible[1]
    lead = abs(best.value - second.value)
    if lead <= math.hypot(best.noise, second.noise) or math.isclose(best.value, second.value, rel_tol=1e-8):
        return f"The policies {name} and {other} are too close to rank: for the first, {own}."
    return f"The best policy is {name}: {own}, better than {other} by {labels.amount(key, lead, 3)}."
