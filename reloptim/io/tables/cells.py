"""Single cells, and the limits on how many a table may have."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Index
from reloptim.core.errors import InputError, Place

# None stands where a row of a text file ends before the column.
Cell: TypeAlias = str | float | bool | datetime.date | datetime.time | datetime.timedelta | None
# A line number, the cells, and what is wrong with the row, if anything.
Row: TypeAlias = tuple[int, Sequence[Cell], str]

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 30_000_000
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\u2060\ufeff"))


def check_size(rows: int, columns: int, place: Place) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"the table has more rows than the limit of {MAX_ROWS:,}. Split it.", place)
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"the table spans {rows:,} rows and {columns:,} columns, past the limit of {MAX_CELLS:,} cells. "
            "Remove the columns that are not needed, and any stray cell far from the rest.",
            place,
        )


def text_of(cell: Cell) -> str:
    """The cell as trimmed text, with full-width and composed letters in their ordinary form."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFKC", cell).translate(_INVISIBLE)
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def plain(cell: Cell) -> str:
    """A name without its letter case, punctuation or bracketed remark: 'Run_Time (h)' is 'run time'."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b)", " ", text_of(cell)[:200])
    bare = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", text).strip() or text
    return " ".join(re.findall(r"[^\W_]+", bare.casefold()))


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def distinct(cells: Sequence[Cell]) -> tuple[list[Cell], Index]:
    """The different cells, and each row's position among them, so that each is read only once."""
    # True equals 1 as a key, and must not be read as a number.
    if bool in set(map(type, cells)):
        cells = [str(cell) if isinstance(cell, bool) else cell for cell in cells]
    different = list(dict.fromkeys(cells))
    if len(different) == len(cells):
        return different, np.arange(len(cells))
    positions = dict(zip(different, range(len(different)), strict=True))
    return different, np.fromiter(map(positions.__getitem__, cells), np.intp, len(cells))
