"""Finding the row of column names below titles and export details."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from reloptim.io.tables.cells import Cell, Row, is_blank, plain, text_of

ROWS_SEARCHED = 60
_COLUMNS_SEARCHED = 1000
_FIGURES = re.compile(r"[-+]?\d[-+\d.,:/ eT]*")


@dataclass(frozen=True)
class Header:
    position: int
    matches: int
    is_text: bool


def find_header(rows: Sequence[Row], expected: Collection[str]) -> Header:
    """The row with the most `expected` names, or else the first that is about as full as the rest."""
    filled = [[cell for cell in cells[:_COLUMNS_SEARCHED] if not is_blank(cell)] for _, cells, _ in rows]
    usual = Counter(map(len, reversed(filled))).most_common(1)[0][0]
    wordy = [not any(map(_is_figure, cells)) for cells in filled]
    # A data row can hold a word such as 'failure', and a title a word such as 'pump'.
    matches = [sum(_is_expected(cell, expected) for cell in cells) for cells in filled]
    matches = [
        count if count > 1 or (is_text and 2 * len(cells) > usual) else 0
        for count, is_text, cells in zip(matches, wordy, filled, strict=True)
    ]
    if any(matches):
        best = max(range(len(rows)), key=lambda row: (wordy[row] * 2 + matches[row]) * bool(matches[row]))
    else:
        full = [row for row, cells in enumerate(filled) if len(cells) >= usual]
        best = full[0]
        if not wordy[best] and best > 0 and wordy[best - 1] and 2 * len(filled[best - 1]) > usual:
            best -= 1
    return Header(best, matches[best], not all(map(_is_figure, filled[best])))


def _is_figure(cell: Cell) -> bool:
    return bool(_FIGURES.fullmatch(text_of(cell)))


def _is_expected(cell: Cell, expected: Collection[str]) -> bool:
    name = plain(cell)
    # The last word may be a unit.
    return name in expected or name.rpartition(" ")[0] in expected
