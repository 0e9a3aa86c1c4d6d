"""Results that are columns of numbers: sweeps, and curves over time."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from reloptim.analysis.common.outcomes import AT_BOUND
from reloptim.analysis.sweep import Sweep
from reloptim.core.arrays import Array
from reloptim.core.formatting import digits_needed
from reloptim.report.blocks import Section, Table, Term, counted, listing, sentence
from reloptim.report.labels import Labels, number
from reloptim.solvers.transient.result import Curves

MAX_ROWS = 1000
CURVE_NAMES = {
    "availability": "chance of being up",
    "reliability": "chance of no failure so far",
    "profit": "expected profit so far",
}


def columns_table(columns: Sequence[tuple[str, Any]]) -> Table:
    """The first rows of some columns, each with the digits that its own spread needs."""
    size = len(columns[0][1])
    cells, align = [], ""
    for _, column in columns:
        values = list(column[:MAX_ROWS])
        is_number = all(isinstance(value, float) for value in values)
        digits = digits_needed(values, 6) if is_number else 0
        cells.append(
            [number(value, digits) if is_number else "" if value is None else str(value) for value in values]
        )
        align += "r" if is_number else "l"
    caption = (
        f"The first {MAX_ROWS:,} of {size:,} rows; -o or --json gives them all." if size > MAX_ROWS else ""
    )
    return Table([head for head, _ in columns], list(zip(*cells, strict=True)), align, caption)


def sweep_section(sweep: Sweep, decisions: Collection[str]) -> Section:
    labels, columns = Labels(sweep.model), sweep.columns
    size = len(columns[sweep.parameters[0]])
    swept = listing([labels.name(key) for key in sweep.parameters])
    ranges = [
        f"{labels.name(key)} runs from {labels.span(key, *ends, digits_needed(ends))}"
        if ends[0] < ends[1]
        else f"{labels.name(key)} stays at {labels.amount(key, ends[0])}"
        for key in sweep.shown
        if (ends := _ends(columns[key]))
    ]
    more = []
    if missing := int(np.isnan([columns[key] for key in sweep.shown]).any(axis=0).sum()):
        more.append(f"At {counted(missing, 'point')}, nothing is feasible or simulation has no estimate.")
    if sweep.reoptimized and (bounded := int(np.sum(columns["status"] == AT_BOUND))):
        more.append(f"At {counted(bounded, 'point')}, the best is at an end of its range. Widen the range.")
    heads = {f"best_{key}": labels.titled(key, "best") for key in sweep.reoptimized}
    heads |= {f"{key}_half_width": Term.of("±", f"{key}_half_width") for key in sweep.model.measures}
    return Section(
        "Sweeps",
        [f"Over {counted(size, 'point')} of {swept}, {listing(ranges) or 'no point has an answer'}."],
        more,
        [columns_table([(heads.get(key) or labels.titled(key), column) for key, column in columns.items()])],
        labels.basis(sweep.at, sweep.reoptimized, [key for key in decisions if key not in sweep.parameters]),
    )


def _ends(column: Array) -> tuple[float, float] | None:
    known = column[~np.isnan(column)]
    return (float(known.min()), float(known.max())) if len(known) else None


def curve_titles(labels: Labels | None) -> dict[str, str]:
    titles = {"time": "time"} | CURVE_NAMES
    if labels:
        titles["time"] += f" ({labels.model.time_unit})" if labels.model.time_unit else ""
        is_money = labels.model.currency and labels.kind("profit") == "money_per_time"
        titles["profit"] += f" ({labels.model.currency})" if is_money else ""
    return {key: sentence(title) for key, title in titles.items()}


def curves_section(curves: Curves, labels: Labels, decisions: Collection[str]) -> Section:
    columns, titles = curves._columns(), curve_titles(labels)
    return Section(
        "Over time",
        list(_at_the_end(columns, labels)),
        list(curves.notes),
        [columns_table([(Term.of(titles.get(key, "±"), key), column) for key, column in columns.items()])],
        labels.basis({}, (), decisions),
    )


def _at_the_end(columns: dict[str, Array], labels: Labels) -> Iterator[str]:
    last = int(np.argmax(columns["time"]))
    currency = labels.model.currency if labels.kind("profit") == "money_per_time" else ""
    found = []
    for key, name in CURVE_NAMES.items():
        if key in columns and not math.isnan(columns[key][last]):
            widths = columns.get(f"{key}_half_width")
            noise = "" if widths is None else f" ± {number(widths[last], 2)}"
            found.append(
                f"the {name} is {number(columns[key][last])}{noise} {currency * (key == 'profit')}".strip()
            )
    if found:
        yield f"At {number(columns['time'][last], 6)} {labels.times} from the start, {listing(found)}."
