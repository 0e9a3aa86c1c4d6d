"""Columns as CSV, at full precision. No cell is a formula, whatever a spreadsheet splits the lines at."""

import math
import re
from collections.abc import Iterable
from typing import Any

from reloptim.report.blocks import Columns

_FORMULA_START = re.compile(r"[\t\r]|\s*[-=+@＝＋－＠]")
_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?=[ "]*[-=+@＝＋－＠])')
_NEEDS_QUOTES = re.compile(r'[,";\t\r\n]')
_PLAIN_NUMBER = re.compile(r"\s*(?:[-+]?(?:[0-9][0-9.,]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?%?|-inf|-)\s*")


def csv_bytes(columns: Columns) -> bytes:
    """UTF-8. The mark that Excel needs to see that is added only where there is more than ASCII."""
    rows = zip(*(cells.tolist() if hasattr(cells, "tolist") else cells for _, cells in columns), strict=True)
    text = "".join(map(_line, ([head for head, _ in columns], *rows)))
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _line(cells: Iterable[Any]) -> str:
    return (",".join([_cell(cell, index) for index, cell in enumerate(cells)]) or '""') + "\r\n"


def _cell(cell: Any, column: int) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    text = "" if cell is None else str(cell)
    # A leading apostrophe is how spreadsheets are told that a cell is text.
    if _FORMULA_START.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        text = f"'{text}"
    if not _NEEDS_QUOTES.search(text):
        return text
    if column:
        # A spreadsheet that splits at semicolons or tabs heeds quotes only at the start of the line.
        text = _INNER_FORMULA.sub("'", text)
    return '"' + text.replace('"', '""') + '"'
