"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, 1'234.5, 1.2E+03, $1,234.50 and inf.

Most spellings can be read in one way only. '1,234' and '1.234' cannot, and follow the decimal
mark that the rest of the column or of the file shows.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.core.errors import quoted
from reloptim.io.tables.cells import Cell, distinct, text_of

_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_CURRENCY = re.compile(r"(?:^|(?<=^-))[$€£¥₹]\s*|\s*[$€£¥₹]$")
_INFINITY = re.compile(r"[-+]?(?:\.?inf|infinity|∞)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column as numbers. `values` is NaN in the rows that are `blank` and in those of `faults`."""

    values: Array
    blank: Mask
    faults: dict[int, str]


def read_numbers(
    cells: Sequence[Cell], decimal: str | None, settle: Callable[[int, list[str]], str]
) -> Numbers:
    """`settle(row, texts)` gives the decimal mark when the column's own `texts` leave `row` in doubt."""
    if set(map(type, cells)) <= {float, int}:
        values = np.array(cells, dtype=np.float64)
        if not np.isnan(values).any():
            return Numbers(values, np.zeros(len(cells), dtype=bool), {})
    different, codes = distinct(cells)
    texts = [text_of(cell) for cell in different]
    marks: set[str] = set()
    doubtful: list[int] = []
    values = np.full(len(texts), np.nan)
    for position, (cell, text) in enumerate(zip(different, texts, strict=True)):
        if isinstance(cell, float | int):
            values[position] = cell
            continue
        point, comma = _readings(text)
        if decimal:
            values[position] = point if decimal == "." else comma
        elif point == comma:
            values[position] = point
        elif math.isnan(point) != math.isnan(comma):
            values[position], mark = (point, ".") if math.isnan(comma) else (comma, ",")
            marks.add(mark)
        elif not math.isnan(point):
            doubtful.append(position)
    if doubtful:
        mark = marks.pop() if len(marks) == 1 else settle(int(np.argmax(codes == doubtful[0])), texts)
        values[doubtful] = [_readings(texts[position])[mark == ","] for position in doubtful]
    signs = [found[0].strip() if (found := _CURRENCY.search(text)) else "" for text in texts]
    if len(set(signs) - {""}) > 1:
        usual = Counter(signs[code] for code in codes.tolist() if signs[code]).most_common(1)[0][0]
        values[[sign not in ("", usual) for sign in signs]] = np.nan
    blank = np.array([cell is not None and not text for cell, text in zip(different, texts, strict=True)])
    blank = blank.astype(bool)[codes]
    faulty = np.flatnonzero(np.isnan(values[codes]) & ~blank).tolist()
    return Numbers(values[codes], blank, {row: _fault(cells[row]) for row in faulty})


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of those cells that can be read with only one."""
    readings = (_readings(text_of(cell)) for cell in cells if isinstance(cell, str))
    return {"," if math.isnan(a) else "." for a, b in readings if math.isnan(a) != math.isnan(b)}


def _readings(text: str) -> tuple[float, float]:
    """The value if the decimal mark is a point, and if it is a comma. NaN where it cannot be."""
    whole, point, part = text.partition(".")
    if whole.isdecimal() and not point:
        return (float(text),) * 2
    if whole.isdecimal() and part.isdecimal() and len(part) != 3:
        return float(text), math.nan
    text = _CURRENCY.sub("", text.replace("−", "-").removeprefix("'"), count=1)
    if _INFINITY.fullmatch(text):
        return (-math.inf if text[0] == "-" else math.inf,) * 2
    first, second = (
        float(text.translate(_TO_PYTHON[mark])) if _SPELLINGS[mark].fullmatch(text) else math.nan
        for mark in ".,"
    )
    return first, second


def _fault(cell: Cell) -> str:
    if cell is None:
        return "the row ends before this column"
    text = text_of(cell)
    is_price = _CURRENCY.search(text) and not all(map(math.isnan, _readings(text)))
    return f"{quoted(text, 40)} {'is in another currency than the rest' if is_price else 'is not a number'}"
