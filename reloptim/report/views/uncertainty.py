"""How sure the decision is."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from reloptim.analysis.common.outcomes import AT_BOUND, INFEASIBLE, RUN_TO_FAILURE
from reloptim.analysis.uncertainty import Prospect, Uncertainty
from reloptim.core.formatting import (
    digits_needed,
    format_percent,
)
from reloptim.report import canvas as c
from reloptim.report.blocks import Section, Table, listing, sentence
from reloptim.report.labels import Labels, number
from reloptim.report.view import View
from reloptim.report.views.sensitivity import drivers, inputs_table, sobol_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUTCOMES = {
    INFEASIBLE: "no policy in range meets the constraints",
    RUN_TO_FAILURE: "running to failure is best",
    AT_BOUND: "the best is at an end of the range",
}


class UncertaintyView(View[Uncertainty]):
    name, order = "uncertainty", 50

    def section(self) -> Section:
        found, labels = self.result, self.labels
        outcomes = [
            f"in {_draws(share)} {_OUTCOMES[kind]}" for kind in _OUTCOMES if (share := found.statuses[kind])
        ]
        brief = [*_spreads(found, labels), *([sentence(f"{'; '.join(outcomes)}.")] if outcomes else [])]
        brief += [
            *_risks(found, labels),
            *(_robust(found, labels) if found.probability else ()),
            *_assumed(found),
        ]
        inputs = listing([labels.name(name) for name in found.inputs])
        worth = labels.worth(found.objective, found.value_of_information, 2)
        more = [
            f"The problem was solved afresh for {found.draws:,} draws of {inputs}, with seed {found.seed}.",
            *(drivers(f"the best {labels.name(key)}", each, labels) for key, each in found.indices.items()),
            *(() if found.probability else _robust(found, labels)),
            f"Knowing the inputs exactly beforehand is worth {worth}"
            f"{', constraints aside' if found.recommended.chances else ''}.",
            *found.notes,
        ]
        tables = [
            sobol_table(each, f"Shares of the variance of the best {labels.name(key)}", labels)
            for key, each in found.indices.items()
        ]
        return Section(
            "How sure", brief, more, [_prospects(found, labels), *tables, inputs_table(found.inputs, labels)]
        )

    def cautions(self) -> list[str]:
        found, labels = self.result, self.labels
        opening = f"The inputs are uncertain, so {found.draws:,} possible sets of them were drawn."
        texts = [*_risks(found, labels), *(_robust(found, labels) if found.probability else ())]
        return [" ".join([opening, *(texts or _spreads(found, labels)), *_assumed(found)])]

    def figure(self) -> Figure:
        found, labels = self.result, self.labels
        keys = list(found.best)[: c.MAX_PANELS - 1]
        with c.panels([1.8] * (len(keys) + 1)) as axes:
            for each, key in zip(axes, keys, strict=False):
                c.histogram(each, found.columns[f"best_{key}"], labels.titled(key, "best"), "draws")
                if math.isfinite(chosen := found.recommended.parameters[key]) and each.axison:
                    each.axvline(chosen, color=c.INK, linewidth=2, label="Chosen for the stated inputs")
            title = f"{labels.titled(found.objective)} with {labels.policy(found.recommended.parameters)}"
            c.histogram(axes[-1], found.columns["objective_at_recommended"], title, "draws")
            c.add_legend(axes)
        return c.figure_of(axes)


def _assumed(found: Uncertainty) -> list[str]:
    share = found.default_spread
    return [f"Inputs with no stated range were taken to vary by ±{100 * share:g}%."] if share else []


def _draws(share: float) -> str:
    return (
        "every draw"
        if share == 1
        else "none of the draws"
        if share == 0
        else f"{format_percent(share)} of draws"
    )


def _spreads(found: Uncertainty, labels: Labels) -> Iterator[str]:
    among = "draws that have an answer" if found.statuses[INFEASIBLE] else "draws"
    for key, quantiles in found.best.items():
        if not quantiles:
            continue
        low, high = quantiles["5%"], quantiles["95%"]
        digits = min(digits_needed([low, high], 3), 5)
        first, last = (labels.setting(key, end, digits) for end in (low, high))
        span = labels.with_unit(key, last)
        if first != last:
            span = f"from {first if math.isfinite(high) else labels.with_unit(key, first)} to {span}"
        yield f"As the inputs vary, the best {labels.name(key)} is {span} in at least 90% of {among}."


def _risks(found: Uncertainty, labels: Labels) -> Iterator[str]:
    prospect = found.recommended
    risks = [f"{labels.condition(text)} holds in {_draws(share)}" for text, share in prospect.chances.items()]
    if prospect.chance_of_loss is not None:
        risks.append(f"profit is negative in {_draws(prospect.chance_of_loss)}")
    if prospect.chance_no_pm_is_better:
        risks.append(f"running to failure does better in {_draws(prospect.chance_no_pm_is_better)}")
    if risks:
        yield f"With {labels.policy(prospect.parameters)}, {listing(risks)}."


def _robust(found: Uncertainty, labels: Labels) -> Iterator[str]:
    has_chance = found.probability and found.robust.chances
    demand = (
        f"each constraint in {100 * (found.probability or 0):g}% of draws"
        if has_chance
        else "the constraints"
    )
    policy = labels.policy(found.robust.parameters)
    if found.robust_status == INFEASIBLE:
        yield f"No policy in range holds {demand}; the nearest miss is {policy}."
        return
    key = found.objective
    expected = f"{labels.name(key)} {labels.amount(key, found.robust.expected)} on average"
    opening = f"To hold {demand}, the best choice" if has_chance else "The best choice over all the draws"
    edge = " That is an end of the range; widen it." if found.robust_status == AT_BOUND else ""
    yield f"{opening} is {policy}, giving {expected}.{edge}"


def _prospects(found: Uncertainty, labels: Labels) -> Table:
    pair: tuple[Prospect, ...] = (found.recommended, found.robust)
    key = found.objective
    digits = digits_needed([value for each in pair for value in each.quantiles.values()], 5)
    rows = [
        [labels.titled(name), *(labels.setting(name, each.parameters[name]) for each in pair)]
        for name in found.best
    ]
    rows.append([labels.titled(key, "expected"), *(number(each.expected, digits) for each in pair)])
    rows.append(
        [
            "Nine times in ten, from",
            *(" to ".join(number(each.quantiles[level], digits) for level in ("5%", "95%")) for each in pair),
        ]
    )
    chances = {
        "Chance of a loss": [each.chance_of_loss for each in pair],
        "Chance that running to failure does better": [each.chance_no_pm_is_better for each in pair],
    } | {
        f"Chance of {labels.condition(text)}": [each.chances[text] for each in pair]
        for text in pair[0].chances
    }
    rows += [
        [title, *(format_percent(share or 0) for share in shares)]
        for title, shares in chances.items()
        if None not in shares
    ]
    robust = "Nearest miss over the draws" if found.robust_status == INFEASIBLE else "Best over the draws"
    return Table(["", "Chosen for the stated inputs", robust], rows, "lrr")
