"""Columns of numbers as a table of text."""

from collections.abc import Sequence
from typing import Any

from reloptim.core.formatting import digits_needed
from reloptim.report.blocks import Table
from reloptim.report.labels import number

MAX_ROWS = 1000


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
