"""Where a target is met, or two policies tie."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.break_even.analysis import BreakEven
from reloptim.analysis.common.examples import is_example
from reloptim.core.formatting import (
    digits_needed,
    format_number,
)
from reloptim.model.base import Model
from reloptim.model.roles import COST_RATE, REVENUE
from reloptim.report import canvas as c
from reloptim.report.blocks import Chart, Section, Sheet, Table, Tile, listing, sentence
from reloptim.report.labels import Labels, number
from reloptim.report.latex import cut_off_table
from reloptim.report.outlay import is_only_cost
from reloptim.report.periods import on_the_calendar
from reloptim.report.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIDES = {"above": "above it", "below": "below it", "both": "on both sides", "neither": "on neither side"}


class BreakEvenView(View[BreakEven]):
    name, order, is_numbered = "break-even", 30, True

    def restated(self, result: BreakEven) -> BreakEven:
        return _as_costs(result)

    @property
    def model(self) -> Model:
        """For its names: the rival's, if the parameter is its alone."""
        found = self.result
        return found.rival if found.rival and found.is_rivals else found.model

    def tiles(self) -> list[Tile]:
        """A break-even that is within a factor of two of the present value."""
        found, labels = self.result, self.labels
        near = [
            value
            for value in found.values
            if found.current / 2 < value < 2 * found.current and _has_value(found, labels)
        ]
        if (
            not near
            or found.vary in self.decisions
            or labels.is_example
            or not (found.at or found.reoptimized)
        ):
            return []
        nearest = min(near, key=lambda value: abs(value - found.current))
        now, value = (labels.amount(found.vary, each, _digits(found)) for each in (found.current, nearest))
        side, rival = found.sides[found.values.index(nearest)], _rival_name(found, labels)
        if found.against is not None and side in ("above", "below"):
            turn = f"{'Below' if side == 'above' else 'Above'} {value}, {rival} does better"
        else:
            rival = f"that of {rival}" if found.against else rival
            turn = f"At {value}, {labels.name(found.quantity)} reaches {rival}"
        closeness = min(nearest / found.current, found.current / nearest)
        return [
            Tile(
                "Input to watch", sentence(labels.name(found.vary)), f"Now {now}. {turn}.", urgency=closeness
            )
        ]

    def section(self) -> Section:
        found, labels = self.result, self.labels
        held = [key for key in self.decisions if key not in (found.vary, found.along)]
        searched = f"The search ran from {labels.span(found.vary, *found.within)}."
        own = Labels(found.model, labels.pinned, optimum=self.optimum)
        basis = own.basis(found.at, found.reoptimized, held, can_move=True)
        if found.rival and found.rival_at:
            rival = f"{found.against} at its best, {Labels(found.rival).policy(found.rival_at)}"
            basis = f"{basis}, and with {rival}" if basis else f"with {rival}"
        return Section(
            "Break-even",
            [_answer(found, labels), *_oddities(found, labels), *_curve_sentences(found, labels)],
            [searched] if found.values or found.jumps else [],
            [_curve_table(found, labels) if found.along else _table(found, labels)],
            basis,
        )

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        section, (worded,) = self.noted_section(), super().worksheets(sheet)
        notes = [*section.brief, *([f"This is {section.basis}."] if section.basis else [])]
        return [replace(worded, below=notes, chart=Chart(0, points=[1]) if self.result.along else None)]

    def latex(self) -> str:
        return cut_off_table(self.result, self.labels, self.section().basis)

    def figure(self) -> Figure:
        found, labels = self.result, self.labels
        with c.panels([2.6]) as (axes,):
            (_cut_off_curve if found.along else _crossing)(axes, found, labels)
            c.add_legend([axes])
        return c.figure_of([axes])


def _as_costs(found: BreakEven) -> BreakEven:
    models = (found.model, found.rival or found.model)
    if found.against is None or not all(is_only_cost(found.quantity, model) for model in models):
        return found
    if REVENUE in (found.vary, found.along, *(found.against if isinstance(found.against, dict) else ())):
        return found
    x, own, other = found.scan
    return replace(found, quantity=COST_RATE, higher_pays=not found.higher_pays, scan=(x, -own, -other))


def _rival_name(found: BreakEven, labels: Labels) -> str:
    """What the quantity is held against."""
    if isinstance(found.against, str):
        return found.against
    if found.against is not None:
        return "today's practice" if labels.is_today(found.against) else labels.policy(found.against)
    assert found.target is not None
    try:
        target = float(found.target)
    except ValueError:
        return labels.name(found.target)
    if not target:
        return "zero"
    plain = labels.amount(found.quantity, target, 12 if len(found.target) < 12 else 4)
    is_rate = labels.annual.factor(found.quantity) != 1
    return f"{labels.annual.estimate(found.quantity, target, 4)} ({plain})" if is_rate else plain


def _own_name(found: BreakEven, labels: Labels) -> str:
    if isinstance(found.against, str):
        return found.model.name if found.model.name != found.against else "this policy"
    if found.at and not found.reoptimized and found.vary not in found.at:
        return "the recommendation"
    changed = [key for key in found.against or () if key != found.vary]
    if not changed or found.reoptimized:
        return "the best policy in range" if found.reoptimized else "this policy"
    return labels.policy({key: found.model.parameters[key] for key in changed})


def _claims(found: BreakEven, labels: Labels) -> tuple[str, str]:
    """What is so where it pays, and the same denied."""
    quantity, rival = labels.name(found.quantity), _rival_name(found, labels)
    if found.against is None:
        side = "above" if found.higher_pays else "below"
        return sentence(f"{quantity} is {side} {rival}"), sentence(f"{quantity} is never {side} {rival}")
    own, more = _own_name(found, labels), "higher" if found.higher_pays else "lower"
    return (
        sentence(f"{quantity} is {more} with {own} than with {rival}"),
        sentence(f"{quantity} is never {more} with {own} than with {rival}"),
    )


def _answer(found: BreakEven, labels: Labels) -> str:
    pays, never = _claims(found, labels)
    name, x = labels.name(found.vary), found.scan[0]
    name = f"{found.against}'s {name}" if found.is_rivals else name
    whole_range = f"{name} from {labels.span(found.vary, *found.within)}"
    none = "" if found.values or found.jumps or found.ties else ", so there is no break-even in that range"
    if (barred := np.isnan(found.scan[1])).all():
        return f"No policy meets the constraints for {whole_range}{none}."
    if not found.pays:
        return f"{never}{', within the constraints,' * bool(barred.any())} for {whole_range}{none}."
    if found.pays[0][0] <= x[0] and found.pays[0][1] >= x[-1] and none:
        return f"{pays} for every {whole_range}{none}."
    stretches = [_stretch(found, low, high, labels) for low, high in found.pays]
    if len(stretches) > 4:
        stretches[3:] = [f"in {len(stretches) - 3:,} more stretches"]
    asides = [f"now {number(found.current, _digits(found))}"] if _has_value(found, labels) else []
    if len(found.values) == 1 and labels.kind(found.vary) == "time":
        calendar = on_the_calendar(found.values[0], labels.model.units)
        if calendar:
            asides = [calendar, *(labels.with_unit(found.vary, text) for text in asides)]
    aside = f" ({'; '.join(asides)})" if asides else ""
    return f"{pays} while {name} is {', or '.join(stretches)}{aside}."


def _has_value(found: BreakEven, labels: Labels) -> bool:
    """Whether the varied parameter's own value is the user's."""
    return not is_example(labels.model, found.vary) and found.vary not in found.at


def _digits(found: BreakEven) -> int:
    return min(max((digits_needed([value, found.current]) for value in found.values), default=4), 8)


def _stretch(found: BreakEven, low: float, high: float, labels: Labels) -> str:
    key, x, digits = found.vary, found.scan[0], max(_digits(found), digits_needed([low, high]))
    noise = dict(zip(found.values, found.noise, strict=False))

    def end(value: float) -> str:
        return labels.figure(key, value, digits) + (f" ± {number(noise[value], 2)}" if value in noise else "")

    first, last = labels.with_unit(key, end(low)), labels.with_unit(key, end(high))
    if labels.model.parameter_info[key].integer:
        return first if low == high else f"from {end(low)} to {last}"
    if low <= x[0] and high < x[-1]:
        return f"below {last}"
    return f"above {first}" if high >= x[-1] else f"between {end(low)} and {last}"


def _oddities(found: BreakEven, labels: Labels) -> Iterator[str]:
    key = found.vary
    touches = [value for value, side in zip(found.values, found.sides, strict=True) if side == "neither"]
    if touches:
        yield f"The two are equal at {listing([labels.amount(key, value) for value in touches])}."
    if found.ties:
        stretches = listing([f"from {labels.span(key, *ends)}" for ends in found.ties])
        yield f"The two are equal all the way {stretches}."
    if found.jumps:
        places = listing([labels.amount(key, value) for value in found.jumps])
        yield f"At {places} it jumps from one side to the other, with no tie."
    if 0 < np.isnan(found.scan[1]).mean() < 1:
        yield "Over part of the range no policy meets the constraints, which counts as not paying."


def _curve_sentences(found: BreakEven, labels: Labels) -> Iterator[str]:
    if not found.along or not found.curve:
        return
    at = [point.at for point in found.curve]
    values = [value for point in found.curve for value in point.values]
    over = f"For {labels.name(found.along)} from {labels.span(found.along, min(at), max(at))}"
    if not values:
        yield f"{over}, there is no break-even in range."
        return
    missing = sum(not point.values for point in found.curve)
    gaps = f"; {missing:,} of the {len(at):,} values have none in range" if missing else ""
    span = labels.span(found.vary, min(values), max(values), digits_needed(values))
    yield f"{over}, the break-even {labels.name(found.vary)} ranges from {span}{gaps}."


def _side(found: BreakEven, side: str, labels: Labels) -> str:
    is_whole = labels.model.parameter_info[found.vary].integer and side in ("above", "below")
    return f"from here {'up' if side == 'above' else 'down'}" if is_whole else _SIDES[side]


def _table(found: BreakEven, labels: Labels) -> Table:
    noise = [f"± {format_number(width, 2)}" for width in found.noise] or [""] * len(found.values)
    rows = [
        [labels.figure(found.vary, value, 7), width, _side(found, side, labels)]
        for value, width, side in zip(found.values, noise, found.sides, strict=True)
    ]
    # A lone crossing is already in its sentence.
    return Table([labels.titled(found.vary), "Noise", "Pays"], rows, "rrl", is_on_page=len(rows) > 1)


def _curve_table(found: BreakEven, labels: Labels) -> Table:
    assert found.along is not None
    rows = []
    for point in found.curve:
        crossings = [
            [labels.figure(found.vary, value, 7), _side(found, side, labels)]
            for value, side in zip(point.values, point.sides, strict=True)
        ]
        rows += [[number(point.at, 6), *cells] for cells in crossings or [["none in range", ""]]]
    return Table([labels.titled(found.along), labels.titled(found.vary), "Pays"], rows, "rrl", is_series=True)


def _crossing(axes: Axes, found: BreakEven, labels: Labels) -> None:
    x, own, other = (
        found.scan[0],
        *(c.finite(side) * labels.annual.factor(found.quantity) for side in found.scan[1:]),
    )
    is_duel, unit = found.against is not None, labels.unit(found.vary)
    axes.plot(x, own, color=c.BLUE, linewidth=2, label=f"With {_own_name(found, labels)}" if is_duel else "")
    text = f"{'With' if is_duel else 'Target:'} {_rival_name(found, labels)}"
    axes.plot(x, other, color=c.ORANGE, linestyle="--", linewidth=1.5, label=text)
    for low, high in found.pays:
        text = "This policy is better" if is_duel else "Better than the target"
        axes.axvspan(low, high, color=c.PALE_GREEN, alpha=0.55, lw=0, zorder=0, label=text)
    if found.values:
        text = (
            c.keyed("Break-even", labels.figure(found.vary, found.values[0]), unit)
            if len(found.values) == 1
            else "Break-even"
        )
        heights = np.interp(found.values, x, own)
        axes.plot(found.values, heights, "o", color=c.INK, ms=7, clip_on=False, zorder=5, label=text)
    if x[0] <= found.current <= x[-1] and _has_value(found, labels):
        text = c.keyed("Now", number(found.current), unit)
        axes.axvline(found.current, color=c.INK, linestyle=":", linewidth=1.5, label=text)
    is_wide = x[0] > 0 and found.within[0] > 0 and x[-1] > 200 * x[0]
    if is_wide:
        c.use_logarithms(axes, x[0], x[-1])
    axes.margins(x=0.015)
    # A pole at one end of the range must not flatten the rest.
    middle = (np.geomspace if is_wide else np.linspace)(x[0], x[-1], 41)[1:-1]
    marks = np.concatenate([middle, found.values, np.clip([found.current], x[0], x[-1])])
    usual = np.concatenate([np.interp(marks, x, side) for side in (own, other)])
    everything = np.concatenate([own, other])
    if not np.isnan(usual).all():
        low, high = np.nanmin(usual), np.nanmax(usual)
        reach = 0.2 * (high - low) or np.inf
        c.limit_height(
            axes, max(low - reach, np.nanmin(everything)), min(high + reach, np.nanmax(everything))
        )
    c.name_axes(axes, labels.axis(found.vary), labels.annual.axis(found.quantity))


def _cut_off_curve(axes: Axes, found: BreakEven, labels: Labels) -> None:
    assert found.along is not None
    points = sorted(found.curve, key=lambda point: point.at)
    if not any(point.values for point in points):
        c.say(axes, "There is no break-even in range.")
        return
    x = c.finite(np.array([point.at for point in points]))
    text = "Break-even"
    if max(len(point.values) for point in points) > 1:
        pairs = np.array([(point.at, value) for point in points for value in point.values])
        axes.plot(*c.finite(pairs).T, "o", color=c.BLUE, markersize=3.5, label=text)
    else:
        y = np.array([point.values[0] if point.values else np.nan for point in points])
        axes.plot(x, y, "o-", color=c.BLUE, linewidth=2, markersize=3.5 * (len(x) <= 40), label=text)
    here = [found.model.parameters[found.along], found.current]
    is_inside = np.nanmin(x) <= here[0] <= np.nanmax(x) and found.within[0] <= here[1] <= found.within[1]
    if is_inside and _has_value(found, labels):
        axes.plot(*here, "o", color=c.INK, markersize=7, label="Now")
    sides = {tuple(point.sides) for point in points if point.sides}
    if sides in ({("above",)}, {("below",)}) and not (found.jumps or found.ties):
        ends = axes.get_ylim()
        edge = np.clip(ends[sides == {("above",)}], *found.within)
        axes.fill_between(
            x, y, edge, color=c.PALE_GREEN, alpha=0.55, lw=0, zorder=0, label="The side that pays"
        )
        axes.set_ylim(ends)
    c.name_axes(axes, labels.axis(found.along), labels.axis(found.vary))
