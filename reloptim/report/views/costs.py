"""Where the money goes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.costs import Costs
from reloptim.core.formatting import (
    format_percent,
)
from reloptim.expressions.evaluation import Expression
from reloptim.model.roles import DISCOUNT_RATE
from reloptim.report import canvas as c
from reloptim.report.blocks import Chart, Section, Sheet, Table, sentence
from reloptim.report.labels import Labels, number
from reloptim.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_COLOURS = {"Today": c.PINK, "Run to failure": c.ORANGE}


class CostsView(View[Costs]):
    name, order, is_annual = "money", 15, True

    @cached_property
    def terms(self) -> dict[str, list[float]]:
        """The terms under their names in words."""
        costs = self.result
        terms = dict(zip(_names(list(costs.terms), self.labels), costs.terms.values(), strict=True))
        if any(costs.rest):
            terms["discounting" if self.model.parameters.get(DISCOUNT_RATE) else "everything else"] = (
                costs.rest
            )
        return terms

    @cached_property
    def outgoings(self) -> dict[str, list[float]]:
        """The terms that take money away, as positive amounts, from the largest down."""
        found = {name: [0.0 - self.result.sign * x for x in amounts] for name, amounts in self.terms.items()}
        return {
            name: found[name] for name in sorted(found, key=lambda n: -found[n][0]) if min(found[name]) >= 0
        }

    def sheet(self) -> Sheet:
        costs = self.result
        amounts = zip(*self.terms.values(), costs.totals, strict=True)
        policies = (
            "as_written" if each == "Today" else each.lower().replace(" ", "_") for each in costs.policies
        )
        return Sheet(
            self.name, [("term", [*self.terms, costs.measure]), *zip(policies, amounts, strict=True)]
        )

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        costs, labels = self.result, self.labels
        (_, names), *columns = sheet.columns
        unit = f" ({labels.unit(costs.measure)})" if labels.unit(costs.measure) else ""
        # Revenue would dwarf the costs in the chart, so it comes first and is skipped.
        order = sorted(range(len(self.terms)), key=lambda row: names[row] in self.outgoings)
        amounts = [
            (policy + unit, [labels.factor(costs.measure) * cells[row] for row in (*order, -1)])
            for policy, (_, cells) in zip(costs.policies, columns, strict=True)
        ]
        terms = [*(sentence(names[row]) for row in order), labels.term(costs.measure)]
        return [
            Sheet(
                self.name,
                [("Term", terms), *amounts],
                Chart(0, bars=range(1, len(amounts) + 1), skipped=len(order) - len(self.outgoings))
                if self.outgoings
                else None,
                has_total=True,
            )
        ]

    def section(self) -> Section:
        money = self.result
        labels, key, costs = self.labels, money.measure, self.outgoings
        brief = []
        total = sum(amounts[0] for amounts in costs.values())
        if len(costs) > 1 and 0 < total < math.inf:
            name = next(iter(costs))
            share = format_percent(costs[name][0] / total)
            whole = (
                f"{labels.worth(key, total)} in costs{' before discounting' * ('discounting' in self.terms)}"
            )
            brief.append(f"Of {whole}, the largest part is {name}, at {share}.")
        if len(money.policies) > 1:
            gains = {name: money.sign * (own - other) for name, (own, other, *_) in self.terms.items()}
            gains = {name: gain for name, gain in gains.items() if math.isfinite(gain)}
            if gains and min(gains.values()) < 0 < max(gains.values()):
                best, worst = (pick(gains, key=gains.__getitem__) for pick in (max, min))
                rival = "today's practice" if money.policies[1] == "Today" else "running to failure"
                brief.append(
                    f"Against {rival} it gains most on {best} ({labels.worth(key, gains[best])}) "
                    f"and gives up most on {worst} ({labels.rounded(key, -gains[worst])})."
                )
        scale = labels.factor(key)
        lines = {**self.terms, labels.name(key): money.totals}
        lines = {name: [scale * x for x in amounts] for name, amounts in lines.items()}
        sizes = [abs(x) for name in costs or lines for x in lines[name] if 0 < abs(x) < math.inf]
        # One number of decimals throughout, so that the column can be added up by eye.
        decimals = max(3 - math.floor(math.log10(max(sizes, default=1))), 0)
        rows = [[sentence(name), *_cells(amounts, decimals)] for name, amounts in lines.items()]
        heads = [
            labels.unit(key),
            *money.policies,
            *(f"Change from {name.lower()}" for name in money.policies[1:2]),
        ]
        return Section(
            "Where the money goes",
            brief,
            [],
            [Table(heads, rows, "l" + "r" * (len(heads) - 1), has_total=True)],
        )

    def figure(self) -> Figure:
        """Costs alone, since revenue would dwarf them."""
        money = self.result
        costs, count = self.outgoings, len(money.policies)
        with c.panels([0.4 + (0.14 + 0.18 * count) * max(len(costs), 1)]) as (axes,):
            if costs:
                rows, height = c.name_rows(axes, [sentence(name) for name in costs]), 0.78 / count
                # An infinite cost gets the longest bar, and its label says what it is.
                scale = self.labels.factor(money.measure)
                longest = 1.1 * scale * np.nan_to_num(c.finite(np.array(list(costs.values())))).max() or 1
                for place, policy in enumerate(money.policies):
                    colour = _COLOURS.get(policy, c.BLUE)
                    amounts = np.array([each[place] for each in costs.values()])
                    at, lengths = (
                        rows + (place - (count - 1) / 2) * height,
                        np.minimum(scale * amounts, longest),
                    )
                    bars = axes.barh(at, lengths, height, color=colour, label=policy if count > 1 else None)
                    axes.bar_label(
                        bars,
                        [self.labels.rounded(money.measure, amount) for amount in amounts],
                        padding=3,
                        fontsize=9,
                    )
                axes.margins(x=0.18)
                unit = self.labels.unit(money.measure)
                c.name_axes(axes, f"Cost ({unit})" if unit else "Cost")
                c.add_legend([axes])
            else:
                c.say(axes, "No term of the formula is a cost.")
        return c.figure_of([axes])


def _names(terms: Sequence[str], labels: Labels) -> list[str]:
    """A term is named for its price, or else for what it counts, or else by its formula."""

    def choices(term: str) -> list[str]:
        known = [key for key in Expression.parse(term).names if key in labels.described]
        prices = [key for key in known if labels.kind(key).startswith("money")]
        return [*map(labels.name, (*prices, *known)), term]

    options = [choices(term) for term in terms]
    uses = Counter(names[0] for names in options)
    return [names[0] if uses[names[0]] == 1 else names[-1] for names in options]


def _cells(amounts: list[float], decimals: int) -> list[str]:
    def cell(value: float, sign: str) -> str:
        return f"{value:{sign}z,.{decimals}f}" if math.isfinite(value) and decimals < 12 else number(value)

    return [
        *(cell(amount, "") for amount in amounts),
        *(cell(amounts[0] - other, "+") for other in amounts[1:2]),
    ]
