"""How sure the decision is."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.common.outcomes import AT_BOUND, INFEASIBLE, RUN_TO_FAILURE
from reloptim.analysis.uncertainty import SAFE, Prospect, Uncertainty
from reloptim.core.formatting import (
    digits_needed,
    format_percent,
)
from reloptim.report import canvas as c
from reloptim.report.blocks import Section, Sheet, Table, Tile, listing, sentence
from reloptim.report.labels import MAX_SPELT_OUT, Labels
from reloptim.report.outlay import uncertainty_as_cost
from reloptim.report.periods import span_on_the_calendar
from reloptim.report.rounding import LARGE
from reloptim.report.view import View
from reloptim.report.views.optimum.gains import gain_word
from reloptim.report.views.sensitivity import drivers, inputs_table, sobol_table, taken_as_exact, watch_tiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLED = "the one in the table under “How sure”"
_OUTCOMES = {
    INFEASIBLE: "no policy in range meets the constraints",
    RUN_TO_FAILURE: "running to failure is best",
    AT_BOUND: "the best is at an end of the range",
}


class UncertaintyView(View[Uncertainty]):
    name, order, is_annual = "uncertainty", 50, True

    def restated(self, result: Uncertainty) -> Uncertainty:
        return uncertainty_as_cost(result)

    def section(self) -> Section:
        found, labels = self.result, self.labels
        outcomes = [
            f"in {_draws(fraction)} {_OUTCOMES[kind]}"
            for kind in _OUTCOMES
            if (fraction := found.statuses[kind])
            and (kind != INFEASIBLE or fraction == 1 or len(found.best) > MAX_SPELT_OUT)
        ]
        brief = [
            *_gains(found, labels),
            *(str(reason) for reason in found.reasons if reason.code == "no_pm_over_life"),
            *_risks(found, labels),
            *_safer(found, labels),
        ]
        spreads, is_many = list(_spreads(found, labels)), len(found.best) > MAX_SPELT_OUT
        brief += [] if is_many else spreads
        brief += [sentence(f"{'; '.join(outcomes)}.")] if outcomes else []
        brief += _assumed(found, labels)
        brief += [str(reason) for reason in found.reasons if reason.code == "fit_set_aside"]
        inputs = listing([labels.name(name) for name in found.inputs])
        worth = labels.worth(found.objective, found.value_of_information, 2)
        more = [
            f"The problem was solved afresh for {found.draws:,} draws of {inputs}, with seed {found.seed}. "
            "Each chance is the fraction of those draws.",
            *(spreads if is_many else ()),
            *(
                drivers(f"the best {labels.name(key)}", each, labels)
                for key, each in found.indices.items()
                if found.converged[key]
            ),
            *(() if found.probability else _robust(found, labels)),
            f"Knowing the inputs exactly beforehand is worth {worth}"
            f"{', constraints aside' if found.recommended.chances else ''} (EVPI).",
            *(note for note in found.notes if note not in brief),
        ]
        tables = [
            sobol_table(each, f"the best {labels.name(key)}", labels, found.converged[key])
            for key, each in found.indices.items()
        ]
        return Section(
            "How sure", brief, more, [_prospects(found, labels), *tables, inputs_table(found.inputs, labels)]
        )

    def cautions(self) -> list[str]:
        found, labels = self.result, self.labels
        gains, risks = list(_gains(found, labels)), [*_risks(found, labels), *_safer(found, labels)]
        first = [
            *(gains or risks or islice(_spreads(found, labels), MAX_SPELT_OUT)),
            *_assumed(found, labels),
        ]
        return [" ".join(texts) for texts in (first, risks if gains else []) if texts]

    def tiles(self) -> list[Tile]:
        if _is_infeasible(self.labels):
            return []
        found, labels = self.result, self.labels
        key, indices = next(iter(found.indices.items()))
        watch = watch_tiles(f"the best {labels.name(key)}", indices, labels) if found.converged[key] else []
        return [*_risk_tiles(found, labels), *watch]

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        found, labels = self.result, self.labels
        (worded,) = super().worksheets(sheet)
        titles = {
            "objective_at_recommended": f"{labels.titled(found.objective)} at the recommendation",
            "gain_over_current": _gain_title(found, labels),
        }
        scale = labels.factor(found.objective)
        columns = [
            (titles[key], [scale * cell for cell in cells]) if key in titles else column
            for (key, cells), column in zip(self.sheet_of(found).columns, worded.columns, strict=True)
        ]
        return [replace(worded, columns=columns)]

    def figure(self) -> Figure:
        found, labels = self.result, self.labels
        keys = list(found.best)[: c.MAX_PANELS - 1]
        with c.panels([1.8] * (len(keys) + 1)) as axes:
            for each, key in zip(axes, keys, strict=False):
                c.histogram(each, found.columns[f"best_{key}"], labels.titled(key, "best"), "draws")
                if math.isfinite(chosen := found.recommended.parameters[key]) and each.axison:
                    each.axvline(chosen, color=c.INK, linewidth=2, label="Recommended")
                today = found.current.parameters[key] if found.current else math.inf
                if each.axison and each.get_xlim()[0] / 3 < today < 3 * each.get_xlim()[1]:
                    each.axvline(today, color=c.PINK, linestyle=":", linewidth=2, label="Today's practice")
            if found.recommended.gain_over_current:
                values, title = found.columns["gain_over_current"], _gain_title(found, labels)
            else:
                values = found.columns["objective_at_recommended"]
                own = _spelt(found.recommended, labels, "the recommendation")
                title = f"{labels.titled(found.objective)} with {own}"
            c.histogram(axes[-1], values * labels.factor(found.objective), title, "draws")
            c.add_legend(axes)
        return c.figure_of(axes)


def _assumed(found: Uncertainty, labels: Labels) -> list[str]:
    names = [labels.name(key) for key in found.inputs if key in found.model.parameters]
    if not found.default_spread or not names:
        return []
    spread = f"taken to vary by ±{100 * found.default_spread:g}%"
    return [f"Inputs with no stated range were {spread}: {listing(names)}.", *taken_as_exact(found, labels)]


def _spelt(prospect: Prospect, labels: Labels, otherwise: str) -> str:
    """The policy, if its decisions are few enough for a sentence."""
    return labels.policy(prospect.parameters) if len(prospect.parameters) <= MAX_SPELT_OUT else otherwise


def _draws(fraction: float) -> str:
    return {0.0: "none of the draws", 1.0: "every draw"}.get(
        fraction
    ) or f"{format_percent(fraction)} of draws"


def _chance(fraction: float) -> str:
    """Draws cannot show that a thing is certain, or impossible."""
    return format_percent(min(max(fraction, 1e-3), 1 - 1e-3))


def _gain_title(found: Uncertainty, labels: Labels) -> str:
    unit = labels.unit(found.objective)
    word = gain_word(found.objective, found.sense, labels).title()
    return f"{word} against today{f' ({unit})' if unit else ''}"


def _is_infeasible(labels: Labels) -> bool:
    """Then the policy that was tested is the nearest miss, and no recommendation."""
    return labels.optimum is not None and labels.optimum.status == INFEASIBLE


def _baseline(found: Uncertainty, labels: Labels) -> tuple[str, float, dict[str, float]] | None:
    """What the recommendation is held against, its chance of doing better, and the quantiles of its gain."""
    own = found.recommended
    if found.objective in own.parameters or _is_infeasible(labels):
        return None
    if own.chance_beats_current is not None:
        return "today's practice", own.chance_beats_current, own.gain_over_current
    if own.chance_no_pm_is_better is not None and any(own.gain_over_no_pm.values()):
        return "running to failure", 1 - own.chance_no_pm_is_better, own.gain_over_no_pm
    return None


def _gain_range(found: Uncertainty, quantiles: dict[str, float], labels: Labels) -> str:
    key, low, high = found.objective, quantiles["5%"], quantiles["95%"]
    word, size = gain_word(key, found.sense, labels), labels.worth(key, abs(high), 2)
    least = labels.rounded(key, abs(low), 2)
    if low >= 0:
        return f"the {word} is {least} to {size}"
    if high <= 0:
        return f"it loses {labels.rounded(key, -high, 2)} to {labels.worth(key, -low, 2)}"
    return f"it ranges from a loss of {least} to a {word} of {size}"


def _gains(found: Uncertainty, labels: Labels) -> Iterator[str]:
    if baseline := _baseline(found, labels):
        rival, chance, quantiles = baseline
        today = labels.optimum.current if labels.optimum else None
        aside = ", constraints aside," if today and not today.feasible else ""
        yield (
            f"With the inputs in doubt, the chance that the recommendation beats {rival}{aside} is "
            f"{_chance(chance)}; nine times in ten {_gain_range(found, quantiles, labels)}."
        )


def _risk_tiles(found: Uncertainty, labels: Labels) -> Iterator[Tile]:
    """A constraint that may well fail is the risk, and else the chance of doing no better."""
    chances, baseline = found.recommended.chances, _baseline(found, labels)
    weakest = min(chances, key=chances.__getitem__, default="")
    if weakest and (chances[weakest] < (found.probability or SAFE) or not baseline):
        safer = found.robust if found.probability else found.safer
        status = found.robust_status if found.probability else found.safer_status
        note = f"That is {labels.limit(weakest)}."
        if safer and chances[weakest] < (found.probability or SAFE):
            note += (
                " No policy in range is safe."
                if status == INFEASIBLE
                else f" Safer: {_spelt(safer, labels, _TABLED)}."
            )
        yield Tile(
            "Risk",
            f"{sentence(_chance(1 - chances[weakest]))} chance to miss the limit",
            note,
            chances[weakest] < SAFE,
        )
    elif baseline:
        rival, chance, quantiles = baseline
        note = f"Nine times in ten {_gain_range(found, quantiles, labels)}."
        note = "On the example values." if labels.is_example else note
        # Between two policies that are nearly the same, even odds are no danger.
        today = labels.optimum.current if labels.optimum else None
        is_doubtful = chance < 0.8 and not (today and today.about_right)
        short = "today" if rival.startswith("today") else "no PM"
        yield Tile("Risk", f"{sentence(_chance(chance))} likely to beat {short}", note, is_doubtful)
    elif labels.optimum and labels.optimum.status == RUN_TO_FAILURE:
        chance = found.statuses[RUN_TO_FAILURE]
        yield Tile("Risk", f"{sentence(_chance(chance))} likely that no PM is best", "", chance < 0.8)
    elif labels.optimum and labels.optimum.current and not any(found.recommended.gain_over_current.values()):
        yield Tile("Risk", "No change advised", next(_spreads(found, labels), ""))


def _spreads(found: Uncertainty, labels: Labels) -> Iterator[str]:
    feasible = 1 - found.statuses[INFEASIBLE]
    for key, quantiles in found.best.items():
        # Where no PM is nearly always best, the other end of the range is an age that nothing reaches.
        if not quantiles or found.statuses[RUN_TO_FAILURE] >= SAFE:
            continue
        low, high = quantiles["5%"], quantiles["95%"]
        digits = min(digits_needed([low, high], 3), 5)
        is_stepped = labels.optimum is not None and key in labels.optimum.steps
        ends = (end if end < LARGE or is_stepped else float(f"{end:.{digits}g}") for end in (low, high))
        first, last = (labels.setting(key, end, digits) for end in ends)
        span = labels.with_unit(key, last)
        if first != last:
            span = f"from {first if math.isfinite(high) else labels.with_unit(key, first)} to {span}"
        if labels.kind(key) == "time" and (periods := span_on_the_calendar(low, high, labels.model.units)):
            span += f" ({periods})"
        best = found.columns[f"best_{key}"]
        held = float(((best >= low) & (best <= high)).sum() / (~np.isnan(best)).sum())
        # The ends are themselves draws, so fresh ones fall between them a little less often.
        count = feasible * found.draws
        held = max(held - 2 / count, 0) if first != last else held
        margin = f" ± {200 * math.sqrt(held * (1 - held) / count):.0f}" if 0 < held < 0.99 else ""
        coverage = f"{100 * held:.0f}{margin}%"
        if feasible == 1:
            yield f"The best {labels.name(key)} is {span} in {coverage} of draws."
        else:
            overall = format_percent(held * feasible)
            of_all = "," if overall == format_percent(held) else f", or {overall} of all,"
            yield (
                f"In {_draws(1 - feasible)} no policy meets the constraints. In {coverage} of the "
                f"others{of_all} the best {labels.name(key)} is {span}."
            )


def _risks(found: Uncertainty, labels: Labels) -> Iterator[str]:
    prospect, risks = found.recommended, []
    for text, fraction in prospect.chances.items():
        today = f" ({format_percent(found.current.chances[text])} today)" if found.current else ""
        risks.append(f"{labels.limit(text)} holds in {_draws(fraction)}{today}")
    if prospect.chance_of_loss:
        risks.append(f"profit is negative in {_draws(prospect.chance_of_loss)}")
    no_pm = labels.optimum.run_to_failure if labels.optimum else None
    is_rival = found.objective not in prospect.parameters and (no_pm is None or no_pm.feasible)
    if is_rival and prospect.chance_no_pm_is_better and prospect.chance_beats_current is not None:
        risks.append(f"running to failure does better in {_draws(prospect.chance_no_pm_is_better)}")
    if risks:
        miss = "the nearest miss, " if _is_infeasible(labels) else ""
        own = _spelt(prospect, labels, _TABLED if miss else "the recommendation")
        yield f"With {miss}{own}, {listing(risks)}."


def _safer(found: Uncertainty, labels: Labels) -> Iterator[str]:
    if found.probability:
        yield from _robust(found, labels)
    elif found.safer:
        policy, weakest = _spelt(found.safer, labels, _TABLED), min(found.safer.chances.values())
        limits = "the constraint" if len(found.safer.chances) == 1 else "each constraint"
        if found.safer_status == INFEASIBLE:
            yield (
                f"There is no safe policy: none in range holds {limits} in {_draws(SAFE)}, and the nearest, "
                f"{policy}, does in {_draws(weakest)}."
            )
            return
        price = abs(found.safer.expected - found.recommended.expected)
        cost = f", and gives up {labels.worth(found.objective, price, 2)} on average"
        yield (
            f"The safer policy is {policy}: it holds {limits} in {_draws(weakest)}"
            f"{'' if found.objective in found.best else cost}."
        )


def _robust(found: Uncertainty, labels: Labels) -> Iterator[str]:
    has_chance = found.probability and found.robust.chances
    demand = (
        f"each constraint in {100 * (found.probability or 0):g}% of draws"
        if has_chance
        else "the constraints"
    )
    policy = _spelt(found.robust, labels, _TABLED)
    if found.robust_status == INFEASIBLE:
        yield f"No policy in range holds {demand}; the nearest miss is {policy}."
        return
    key = found.objective
    expected = f"{labels.name(key)} {labels.estimate(key, found.robust.expected, 4)} on average"
    opening = f"To hold {demand}, the best choice" if has_chance else "The best choice over all the draws"
    edge = " That is an end of the range; widen it." if found.robust_status == AT_BOUND else ""
    yield f"{opening} is {policy}, giving {expected}.{edge}"


def _prospects(found: Uncertainty, labels: Labels) -> Table:
    named = {
        "Recommended": found.recommended,
        "Today": found.current,
        "Nearest miss over the draws"
        if found.robust_status == INFEASIBLE
        else "Best over the draws": found.robust,
        "Nearest to safe" if found.safer_status == INFEASIBLE else "Safer": found.safer,
    }
    policies = {name: each for name, each in named.items() if each}
    every, key = list(policies.values()), found.objective
    digits = min(digits_needed([each.expected for each in every], 3), 6)
    rows = [
        [labels.titled(name), *(labels.setting(name, each.parameters[name], 3) for each in every)]
        for name in found.best
    ]
    rows.append(
        [str(labels.titled(key, "expected")), *(labels.rounded(key, each.expected, digits) for each in every)]
    )
    rows += [
        [text, *(labels.rounded(key, each.quantiles[level], digits) for each in every)]
        for level, text in (("5%", "Nine times in ten, from"), ("95%", "to"))
    ]
    chances = {
        "Chance of beating today": [each.chance_beats_current for each in every],
        "Chance of a loss": [each.chance_of_loss for each in every],
        "Chance that running to failure does better": [each.chance_no_pm_is_better for each in every],
    } | {
        f"Chance of {labels.condition(text)}": [each.chances[text] for each in every]
        for text in every[0].chances
    }
    rows += [
        [title, *("" if each is None else format_percent(each) for each in fractions)]
        for title, fractions in chances.items()
        if any(each is not None for each in fractions)
    ]
    return Table(["", *policies], rows, "l" + "r" * len(policies))
