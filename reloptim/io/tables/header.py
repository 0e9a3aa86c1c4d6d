"""Finding the row of column names below titles and export details."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from reloptim.core.units import calendar_unit
from reloptim.io.tables.cells import Cell, Row, is_blank, text_of

# Whether a text is a heading that the caller knows.
Recogniser: TypeAlias = Callable[[str], bool]

ROWS_SEARCHED = 60
_COLUMNS_SEARCHED = 1000
_FIGURES = re.compile(r"[-+]?\d[-+\d.,:/ eT]*")
_OTHER_UNITS = re.compile(r"per|km|miles|cycles|%|[km]?(?:[€$£¥₹]|eur|usd|gbp|chf|inr|jpy|cad|aud)|k")


@dataclass(frozen=True)
class Header:
    position: int
    matches: int
    is_text: bool


def find_header(rows: Sequence[Row], is_known: Recogniser) -> Header:
    """The row with the most known names, or else the first that is about as full as the rest."""
    filled = [[cell for cell in cells[:_COLUMNS_SEARCHED] if not is_blank(cell)] for _, cells, _ in rows]
    usual = Counter(map(len, reversed(filled))).most_common(1)[0][0]
    wordy = [not any(map(_is_figure, cells)) for cells in filled]
    # A data row can hold a word such as 'failure', and a title a word such as 'pump'.
    matches = [sum(not _is_figure(cell) and is_known(text_of(cell)) for cell in cells) for cells in filled]
    matches = [
        count if count > 1 or (is_text and 2 * len(cells) > usual) else 0
        for count, is_text, cells in zip(matches, wordy, filled, strict=True)
    ]
    # Figures under a full row of words are data, whatever words stand among them.
    first = next((row for row, cells in enumerate(filled) if wordy[row] and len(cells) >= usual), len(rows))
    matches = [count if wordy[row] or row < first else 0 for row, count in enumerate(matches)]
    if any(matches):
        best = max(range(len(rows)), key=lambda row: (wordy[row] * 2 + matches[row]) * bool(matches[row]))
    else:
        full = [row for row, cells in enumerate(filled) if len(cells) >= usual]
        best = full[0]
        if not wordy[best] and best > 0 and wordy[best - 1] and 2 * len(filled[best - 1]) > usual:
            best -= 1
    return Header(best, matches[best], not all(map(_is_figure, filled[best])))


def units_below(rows: Sequence[Row]) -> dict[int, str]:
    """By column, the units that the first of `rows` gives to the figures under it. Empty if it is data."""
    if len(rows) < 2 or any(map(_is_figure, rows[0][1])):
        return {}
    stated = {
        column: unit
        for column, cell in enumerate(rows[0][1][:_COLUMNS_SEARCHED])
        if (unit := text_of(cell).strip("[]() -–—"))
        and any(_is_figure(cells[column]) for _, cells, _ in rows[1:] if column < len(cells))
    }
    return stated if any(map(_is_unit, stated.values())) else {}


def _is_unit(text: str) -> bool:
    words = text.lower().removeprefix("1/").replace("/", " ").split()
    return bool(words) and all(calendar_unit(word) or _OTHER_UNITS.fullmatch(word) for word in words)


def _is_figure(cell: Cell) -> bool:
    return bool(_FIGURES.fullmatch(text_of(cell)))
