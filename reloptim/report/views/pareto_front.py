"""The policies at which one objective can gain only if another loses."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.pareto import ParetoFront
from reloptim.core.arrays import evenly_spaced_rows
from reloptim.report import canvas as c
from reloptim.report.blocks import Chart, Section, Sheet, counted, listing, sentence
from reloptim.report.columns import columns_table
from reloptim.report.rounding import digits_apart
from reloptim.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ParetoFrontView(View[ParetoFront]):
    name, order, is_annual = "trade-offs", 60, True

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        places = [index for index, (key, _) in enumerate(sheet.columns) if key in self.result.objectives]
        chart = Chart(places[0], points=places[1:2]) if len(places) > 1 else None
        return [replace(each, chart=chart) for each in super().worksheets(sheet)]

    def section(self) -> Section:
        front, labels = self.result, self.labels
        names = listing([labels.name(key) for key in front.objectives])
        more = [f"The search took {counted(front.trials, 'trial')}, with seed {front.seed}."]
        if front.constraints:
            more.append(f"It required {listing([labels.condition(text) for text in front.constraints])}.")
        if not front.points:
            return Section("Trade-offs", ["No policy that was tried meets the constraints."], more)
        columns = {
            key: [point[key] for point in front.points] for key in (*front.decisions, *front.objectives)
        }
        brief = []
        for key, sense in front.objectives.items():
            point = (max if sense == "maximize" else min)(front.points, key=lambda point: point[key])
            values = [
                f"{labels.name(k)} {labels.estimate(k, point[k], digits_apart(columns[k], 3))}"
                for k in front.objectives
            ]
            policy = labels.policy({name: point[name] for name in front.decisions})
            if len(front.points) == 1:
                brief = [
                    sentence(f"no trade-off was found between {names}: {policy} gives {listing(values)}.")
                ]
            else:
                brief.append(f"Best for {labels.name(key)}: {policy}, giving {listing(values)}.")
        if len(front.points) > 1:
            more.insert(
                0, f"Among these {len(front.points):,} policies, gaining on one of {names} loses on another."
            )
        table = columns_table(
            [
                (labels.titled(key), [labels.factor(key) * x for x in values])
                for key, values in columns.items()
            ]
        )
        return Section("Trade-offs", brief, more, [table])

    def figure(self) -> Figure:
        front, labels = self.result, self.labels
        first, *others = list(front.objectives)[: c.MAX_PANELS + 1]
        with c.panels([2.8 if len(others) == 1 else 2.0] * len(others), share_x=True) as axes:
            for each, other in zip(axes, others, strict=True):
                if not front.points:
                    c.say(each, "No policy that was tried meets the constraints.")
                    continue
                x, y = (
                    c.finite(np.array([point[key] for point in front.points])) * labels.factor(key)
                    for key in (first, other)
                )
                each.plot(x, y, "o", color=c.BLUE, markersize=3.5)
                # Naming a few policies along the front shows which way the decisions move.
                chosen = evenly_spaced_rows(len(x), 3)
                for index, marker, colour in zip(chosen, "vD^", (c.ORANGE, c.GREEN, c.YELLOW), strict=False):
                    policy = labels.policy({key: front.points[index][key] for key in front.decisions}, 3)
                    each.plot(x[index], y[index], marker, color=colour, markersize=8, label=policy)
                today = self.optimum.current if self.optimum else None
                known = today.measures | today.parameters if today else {}
                if first in known and other in known:
                    place = c.finite(np.array([known[key] * labels.factor(key) for key in (first, other)]))
                    each.plot(*place, "s", color=c.PINK, markersize=7.5, label="Today's practice")
                name = labels.titled(first) if each is axes[-1] else ""
                c.name_axes(each, name, labels.axis(other), is_short=len(others) > 1)
            c.add_legend(axes)
        return c.figure_of(axes)
