"""Availability, reliability and profit over time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from reloptim.core.arrays import Array
from reloptim.report import canvas as c
from reloptim.report.blocks import Section, Term, listing, sentence
from reloptim.report.columns import columns_table
from reloptim.report.labels import Labels, number
from reloptim.report.view import View
from reloptim.solvers.transient.result import Curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CURVE_NAMES = {
    "availability": "chance of being up",
    "reliability": "chance of no failure so far",
    "profit": "expected profit so far",
}


class CurvesView(View[Curves]):
    name, order = "over-time", 80

    def section(self) -> Section:
        curves, labels = self.result, self.labels
        columns, titles = curves.columns(), curve_titles(labels)
        return Section(
            "Over time",
            list(_at_the_end(columns, labels)),
            list(curves.notes),
            [
                columns_table(
                    [(Term.of(titles.get(key, "±"), key), column) for key, column in columns.items()]
                )
            ],
            labels.basis({}, (), self.decisions),
        )

    def figure(self) -> Figure:
        curves, labels = self.result, self.labels
        columns, titles = curves.columns(), curve_titles(labels)
        keys = [key for key in CURVE_NAMES if key in columns]
        with c.panels([1.6] * (len(keys) or 1), share_x=True) as axes:
            for each, key in zip(axes, keys, strict=False):
                c.line(each, curves.times, columns[key], curves.half_widths.get(key), c.BLUE)
                c.name_axes(each, titles["time"] if each is axes[-1] else "", titles[key], is_short=True)
            if not keys:
                c.say(axes[0], "The model has no curves over time.")
        return c.figure_of(axes)


def curve_titles(labels: Labels) -> dict[str, str]:
    model, titles = labels.model, {"time": "time"} | CURVE_NAMES
    if model.time_unit:
        titles["time"] += f" ({model.time_unit})"
    if model.currency and labels.kind("profit") == "money_per_time":
        titles["profit"] += f" ({model.currency})"
    return {key: sentence(title) for key, title in titles.items()}


def _at_the_end(columns: dict[str, Array], labels: Labels) -> Iterator[str]:
    last = int(np.argmax(columns["time"]))
    currency = labels.model.currency if labels.kind("profit") == "money_per_time" else ""
    found = []
    for key, name in CURVE_NAMES.items():
        if key in columns and not math.isnan(columns[key][last]):
            widths = columns.get(f"{key}_half_width")
            noise = "" if widths is None else f" ± {number(widths[last], 2)}"
            unit = currency if key == "profit" else ""
            found.append(f"the {name} is {number(columns[key][last])}{noise} {unit}".strip())
    if found:
        yield f"At {number(columns['time'][last], 6)} {labels.times} from the start, {listing(found)}."
