"""Columns of numbers for people: as a table of text, or under headings in words."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from reloptim.core.formatting import digits_needed
from reloptim.report.blocks import Sheet, Table, sentence
from reloptim.report.labels import Labels, number, words

MAX_ROWS = 1000
# Columns whose cells name parameters or measures.
_NAMING = ("measure", "parameter", "input")
_HEADINGS = {
    "S1": "Alone (S1)",
    "ST": "In all (ST)",
    "mu_star": "Mean effect (mu_star)",
    "mu": "With its sign (mu)",
    "sigma": "Spread (sigma)",
    "aic": "AIC",
    "delta_aic": "ΔAIC",
    "feasible": "Meets the constraints",
    "at_optimum": "Recommended",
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
    return Table(
        [head for head, _ in columns], list(zip(*cells, strict=True)), align, caption, is_series=True
    )


def in_words(sheet: Sheet, labels: Labels) -> Sheet:
    """A sheet with words in place of names, and its numbers in the units that the headings give."""
    columns = []
    for key, cells in sheet.columns:
        if key == "status":
            cells = [cell.replace("_", " ") if isinstance(cell, str) else cell for cell in cells]
        elif key in _NAMING:
            cells = [labels.term(str(cell)) for cell in cells]
        elif (factor := labels.factor(key.removesuffix("_half_width"))) != 1:
            cells = [cell * factor if isinstance(cell, float) else cell for cell in cells]
        columns.append((heading(key, labels), cells))
    return replace(sheet, columns=columns)


def heading(key: str, labels: Labels) -> str:
    if key in labels.described:
        return labels.titled(key)
    if key.removeprefix("best_") in labels.described:
        return labels.titled(key.removeprefix("best_"), "best")
    for ending in ("_half_width", "_conf"):
        if key.endswith(ending):
            return f"{heading(key.removesuffix(ending), labels)}, ± at 95%"
    return f"Time ({labels.times})" if key == "time" else _HEADINGS.get(key) or sentence(words(key))
