"""Which inputs matter."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.sensitivity.analysis import Sensitivity
from reloptim.core.formatting import (
    digits_needed,
)
from reloptim.model.roles import Role
from reloptim.report import canvas as c
from reloptim.report.blocks import Chart, Section, Sheet, Table, Term, Tile, counted, listing, sentence
from reloptim.report.labels import Labels, number, words
from reloptim.report.outlay import sensitivity_as_cost
from reloptim.report.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from reloptim.analysis.uncertainty import Uncertainty

Indices = Mapping[str, Mapping[str, float]]
ZERO = "not distinguishable from zero"
RANKED_BY = {"sobol": "ST", "morris": "mu_star", "tornado": "swing"}
_EFFECTS = {"ST": "total index", "mu_star": "a mean effect of", "swing": "a swing of"}
_UNCONVERGED = "not converged"
_MAX_NAMED = 3
_MAX_PAIRS = 15
_NEGLIGIBLE = 0.005
_MEANINGS = {
    "sobol": "The first-order Sobol index (S1) is the fraction of the variance that knowing the input "
    "would remove. The total index (ST) is the fraction that would remain if it alone were unknown. Total "
    "indices overlap where inputs act together, so they do not add up to 1. Each ± is a 95% interval, and "
    "inputs are ranked only where those do not overlap.",
    "morris": "Morris screening moves one input at a time from many starting points. The mean effect "
    "(mu_star) is scaled to the input's whole range; a large spread (sigma) means that it is not steady.",
    "tornado": "Each input moves across its range while the others stay as they are.",
}
_MAX_BARS = 10


class SensitivityView(View[Sensitivity]):
    name, order, is_annual = "sensitivity", 40, True

    def restated(self, result: Sensitivity) -> Sensitivity:
        return sensitivity_as_cost(result)

    def tiles(self) -> list[Tile]:
        found = self.result
        key = (
            self.optimum.objective
            if self.optimum and self.optimum.objective in found.indices
            else next(iter(found.indices))
        )
        if key in _doubts(found):
            return []
        return watch_tiles(self.labels.name(key), found.indices[key], self.labels, RANKED_BY[found.method])

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        keys = [key for key, _ in sheet.columns]
        chart = Chart(keys.index("input"), bars=[keys.index(RANKED_BY[self.result.method])])
        return [
            replace(each, chart=chart if len(self.result.indices) == 1 and not _doubts(self.result) else None)
            for each in super().worksheets(sheet)
        ]

    def section(self) -> Section:
        found, labels = self.result, self.labels
        tables = [table for key in found.indices for table in _tables(found, key, labels)]
        more = [text for key in found.indices for text in _spread(found, key, labels)]
        more += [
            _MEANINGS[found.method],
            *(note for note in found.notes if note not in _doubts(found).values()),
        ]
        more += [
            f"The group {name} is {listing([labels.name(key) for key in keys])}."
            for name, keys in found.groups.items()
        ]
        if found.samples:
            more.append(f"It took {counted(found.evaluations, 'evaluation')}, with seed {found.seed}.")
        return Section(
            "Which inputs matter",
            [*(_answer(found, key, labels) for key in found.indices), *taken_as_exact(found, labels)],
            more,
            [*tables, inputs_table(found.inputs, labels)],
            self._basis(),
        )

    def _basis(self) -> str:
        """A decision that varies by default does so around its value, so that is still the policy."""
        found = self.result
        is_default = any(reason.code == "default_ranges" for reason in found.reasons)
        held = [key for key in self.decisions if is_default or key not in found.inputs]
        if basis := self.labels.basis(found.at, (), held, can_move=True):
            return basis
        varied = [self.labels.name(key) for key in self.decisions]
        return f"over the range given for {listing(varied)}" if varied else ""

    def figures(self) -> dict[str, Callable[[], Figure]]:
        figures = super().figures()
        if self.result.method != "tornado" and any(self.result.tornado.values()):
            figures["tornado"] = partial(self.figure, as_tornado=True)
        return figures

    def figure(self, *, as_tornado: bool = False) -> Figure:
        found, labels = self.result, self.labels
        keys = list(found.indices)[: c.MAX_PANELS]
        draw = (
            _tornado
            if as_tornado
            else {"sobol": _sobol, "morris": _morris, "tornado": _tornado}[found.method]
        )
        names = {key: _with_an_effect(found, key, as_tornado) for key in keys}
        notes = ["One input at a time, across its range"] if draw is _tornado else []
        if any(len(each) > _MAX_BARS for each in names.values()):
            notes.append(f"The largest {_MAX_BARS} effects")
        with c.panels([0.55 + 0.33 * min(len(each), _MAX_BARS) for each in names.values()]) as axes:
            for each, key in zip(axes, keys, strict=True):
                if draw is not _tornado and key in _doubts(found):
                    c.say(each, f"The indices of {labels.name(key)} have not converged.")
                else:
                    draw(each, found, key, names[key][:_MAX_BARS], labels)
            c.add_legend(axes, ". ".join(notes))
        return c.figure_of(axes)


def ranked(indices: Indices, by: str) -> list[str]:
    return sorted(indices, key=lambda name: -indices[name][by])


def is_zero(numbers: Mapping[str, float], key: str) -> bool:
    return not numbers[key] > numbers.get(f"{key}_conf", 0.0)


def tiers(indices: Indices, by: str) -> list[list[str]]:
    """The inputs with a clear effect, largest first. Each tier's intervals lie above all later ones."""
    names = ranked(indices, by)
    sizes, widths = (np.array([indices[name].get(key, 0.0) for name in names]) for key in (by, f"{by}_conf"))
    # Round-off alone must not rank two swings that are equal.
    lows, highs = sizes * (1 - 1e-9) - widths, sizes + widths
    is_apart = np.minimum.accumulate(lows)[:-1] > np.maximum.accumulate(highs[::-1])[-2::-1]
    clear = [name for name in names if not is_zero(indices[name], by)]
    if by == "ST":
        clear[1:] = [name for name in clear[1:] if indices[name][by] >= _NEGLIGIBLE]
    tier_of = dict(zip(names, [0, *np.cumsum(is_apart)], strict=True))
    return [list(tier) for _, tier in groupby(clear, tier_of.__getitem__)]


def drivers(subject: str, indices: Indices, labels: Labels, by: str = "ST", key: str = "") -> str:
    """The inputs that `subject` depends on most. Effects other than indices are in `key`'s unit."""
    found = tiers(indices, by)
    if not found:
        if any(numbers[by] for numbers in indices.values()):
            return sentence(f"{subject}: every input's effect is {ZERO}. Take more samples.")
        return sentence(f"{subject} does not vary with these inputs.")

    def named(name: str) -> str:
        size = f"{min(indices[name][by], 1):.2f}" if by == "ST" else labels.rounded(key, indices[name][by])
        if name == found[0][0]:
            size = f"{_EFFECTS[by]} {size if by == 'ST' else labels.with_unit(key, size)}"
        return f"{labels.name(name)} ({size})"

    parts, count = [], 0
    for tier in found:
        if count < _MAX_NAMED:
            close = ", which are too close to rank" if len(tier) > 1 else ""
            parts.append(listing(_first_few([named(name) for name in tier])) + close)
        count += len(tier)
    return sentence(f"{subject} depends {'most ' * (len(indices) > 1)}on {', then '.join(parts)}.")


def _first_few(names: list[str]) -> list[str]:
    rest = len(names) - _MAX_NAMED
    return [*names[:_MAX_NAMED], f"{rest} more"] if rest > 1 else names


def watch_tiles(subject: str, indices: Indices, labels: Labels, by: str = "ST") -> list[Tile]:
    """The input that matters most, or those whose intervals cannot tell them apart."""
    decisions = labels.optimum.parameters if labels.optimum else {}
    found = tiers({name: each for name, each in indices.items() if name not in decisions}, by)
    if not found:
        return []
    names = _first_few([labels.name(name) for name in found[0]])
    note = sentence(f"{subject} depends on {'these' if len(names) > 1 else 'it'} most, of the inputs varied.")
    return [Tile("Input to watch", sentence(listing(names)), note)]


def taken_as_exact(found: Sensitivity | Uncertainty, labels: Labels) -> list[str]:
    """Default ranges reach only parameters, so they miss a life that is written in plain numbers."""
    definition = labels.definition
    if definition is None or not any(reason.code == "default_ranges" for reason in found.reasons):
        return []
    lives = [
        words(name)
        for name, law in definition.activities.items()
        if definition.role(name) == Role.FAILURE
        and name not in found.model.joint_inputs
        and law.arguments
        and not any(expression.names for _, expression in law.arguments)
    ]
    if not lives:
        return []
    return [f"The distribution of {listing(lives)} is taken as exact; to test it, write it with parameters."]


def _doubts(found: Sensitivity) -> dict[str, str]:
    """By measure, why its indices cannot be relied on."""
    return {each.facts["quantity"]: str(each) for each in found.reasons if each.code == "not_converged"}


def _answer(found: Sensitivity, key: str, labels: Labels) -> str:
    by = RANKED_BY[found.method]
    if doubt := _doubts(found).get(key):
        return doubt.replace(key, labels.name(key), 1) if key in labels.described else doubt
    return drivers(labels.name(key), found.indices[key], labels, by, key)


def _spread(found: Sensitivity, key: str, labels: Labels) -> Iterator[str]:
    if key in found.spread and key not in found.constant and np.ptp(found.spread[key]):
        low, _, high = found.spread[key]
        span = labels.span(key, low, high, digits_needed([low, high]))
        yield f"Nine times in ten, {labels.name(key)} is from {span}."


def _index(numbers: Mapping[str, float], key: str) -> str:
    return f"{numbers[key]:z.3f} ± {numbers[f'{key}_conf']:.3f}"


def sobol_table(indices: Indices, subject: str, labels: Labels, converged: bool) -> Table:
    rows = []
    for name in ranked(indices, "ST") if converged else indices:
        numbers = indices[name]
        remark = f"alone, {ZERO}" if is_zero(numbers, "S1") else ""
        remark = ZERO if is_zero(numbers, "ST") else "negligible" if numbers["ST"] < _NEGLIGIBLE else remark
        remark = remark if converged else _UNCONVERGED
        rows.append([labels.term(name), _index(numbers, "S1"), _index(numbers, "ST"), remark])
    return Table(["Input", "Alone (S1)", "Total (ST)", ""], rows, "lrrl", f"Sobol indices of {subject}")


def inputs_table(inputs: Mapping[str, str], labels: Labels) -> Table:
    rows = [
        [
            labels.term(name),
            Term.of(re.sub(r"(?<=\w)([(=])", lambda m: " (" if m[1] == "(" else " ", text), text),
            labels.unit(name),
        ]
        for name, text in inputs.items()
    ]
    return Table(["Input", "Varied over", "Unit"], rows, "lll")


def _tables(found: Sensitivity, key: str, labels: Labels) -> Iterator[Table]:
    indices, name = found.indices[key], labels.name(key)
    converged = key not in _doubts(found)
    if found.method == "sobol":
        yield sobol_table(indices, name, labels, converged)
    elif found.method == "morris":
        rows = [
            [
                labels.term(each),
                f"{labels.figure(key, indices[each]['mu_star'])} ± "
                f"{labels.figure(key, indices[each]['mu_star_conf'], 2)}",
                labels.figure(key, indices[each]["mu"]),
                labels.figure(key, indices[each]["sigma"]),
                _UNCONVERGED if not converged else ZERO if is_zero(indices[each], "mu_star") else "",
            ]
            for each in (ranked(indices, "mu_star") if converged else indices)
        ]
        heads = ["Input", "Mean effect (mu_star)", "With its sign (mu)", "Spread (sigma)", ""]
        yield Table(heads, rows, "lrrrl", sentence(f"effects on {name} {labels.unit(key)}".strip()))
    pairs = sorted(found.second_order.get(key, ()), key=lambda pair: -pair["S2"])[:_MAX_PAIRS]
    if pairs and converged:
        rows = [
            [*map(labels.term, pair["inputs"]), _index(pair, "S2"), ZERO if is_zero(pair, "S2") else ""]
            for pair in pairs
        ]
        yield Table(["Input", "With", "Together (S2)", ""], rows, "llrl", f"The strongest pairs for {name}")
    yield _swings(found, key, labels)


def _swings(found: Sensitivity, key: str, labels: Labels) -> Table:
    swings = found.tornado[key]
    digits = digits_needed(end for swing in swings.values() for end in (swing.at_low, swing.at_high))
    rows = [
        [
            labels.term(name),
            "as fitted" if math.isnan(swing.low) else f"{number(swing.low)} to {number(swing.high)}",
            f"{labels.figure(key, swing.at_low, digits)} to {labels.figure(key, swing.at_high, digits)}",
            number(float(f"{swing.elasticity:.3g}"), 3),
        ]
        for name, swing in swings.items()
        if swing.swing or found.method == "tornado"
    ]
    caption = (
        f"One input at a time. Elasticity is the % change in {labels.name(key)} for 1% more of the input."
    )
    return Table(["Input", "Moved from", labels.titled(key), "Elasticity"], rows, "lrrr", caption)


def _with_an_effect(found: Sensitivity, key: str, as_tornado: bool) -> list[str]:
    """The inputs from the largest effect down, without those that have none unless that is all of them."""
    sizes = {name: numbers[RANKED_BY[found.method]] for name, numbers in found.indices[key].items()}
    if as_tornado:
        sizes = {name: swing.swing for name, swing in found.tornado[key].items()}
    names = sorted(sizes, key=lambda name: -sizes[name])
    return [name for name in names if sizes[name]] or names


def _interval_bars(
    axes: Axes, found: Sensitivity, key: str, names: list[str], labels: Labels, series: Mapping[str, str]
) -> None:
    indices = found.indices[key]
    rows, height = c.name_rows(axes, [labels.term(name) for name in names]), 0.76 / len(series)
    for place, ((index, text), colour) in enumerate(zip(series.items(), (c.BLUE, c.SKY), strict=False)):
        scale = 1.0 if found.method == "sobol" else labels.factor(key)
        sizes, widths = (
            [scale * indices[name][field] for name in names] for field in (index, f"{index}_conf")
        )
        offset = (place - (len(series) - 1) / 2) * height
        axes.barh(rows + offset, sizes, height, xerr=widths, color=colour, label=text, error_kw={"lw": 1})


def _sobol(axes: Axes, found: Sensitivity, key: str, names: list[str], labels: Labels) -> None:
    _interval_bars(axes, found, key, names, labels, {"ST": "Total (ST)", "S1": "Alone (S1)"})
    low, high = axes.get_xlim()
    axes.set_xlim(max(min(low, 0), -0.25) if key not in found.constant else 0, min(max(high, 1), 1.5))
    axes.set_xticks([0, 0.25, 0.5, 0.75, 1])
    c.name_axes(axes, f"Sobol index of {labels.name(key)}")


def _morris(axes: Axes, found: Sensitivity, key: str, names: list[str], labels: Labels) -> None:
    _interval_bars(axes, found, key, names, labels, {"mu_star": "Mean effect and 95% interval"})
    c.name_axes(axes, labels.axis(key, "change in"))


def _tornado(axes: Axes, found: Sensitivity, key: str, names: list[str], labels: Labels) -> None:
    swings, centre = (
        {name: found.tornado[key][name] for name in names},
        found.centre[key] * labels.factor(key),
    )
    if not np.isfinite(centre):
        c.say(axes, f"{labels.term(key)} is infinite with the inputs as they are.")
        return
    rows = c.name_rows(axes, [labels.term(name) for name in swings])
    ends = (
        c.finite(np.array([[swing.at_low, swing.at_high] for swing in swings.values()])) * labels.factor(key)
        - centre
    )
    # Two ends on the same side would hide each other, so those share the row.
    shared = ends.prod(axis=1) > 0
    # Parameters fitted together have no low or high end.
    fitted = np.isnan([swing.low for swing in swings.values()])
    for side, (text, colour) in enumerate(
        (("Input at its low end", c.ORANGE), ("Input at its high end", c.BLUE))
    ):
        places, heights = rows + shared * (side - 0.5) * 0.32, np.where(shared, 0.32, 0.64)
        for chosen, shade, label in (
            (~fitted, colour, text),
            (fitted, c.INK, "" if side else "Across the fit"),
        ):
            if chosen.any():
                axes.barh(
                    places[chosen], ends[chosen, side], heights[chosen], left=centre, color=shade, label=label
                )
    axes.axvline(centre, color=c.INK, linewidth=1)
    axes.use_sticky_edges = False
    c.name_axes(axes, labels.axis(key))
