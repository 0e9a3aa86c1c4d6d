"""Rows of a text file whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice

from reloptim.core.errors import InputError, Place
from reloptim.io.tables.cells import Row, check_size
from reloptim.io.tables.header import ROWS_SEARCHED, find_header

# On a tie the earlier wins: commas and spaces also occur inside numbers.
_SEPARATORS = "\t;|, "
_MAX_LINES_IN_A_ROW = 200
_LONGEST_LINE = 100_000


def text_rows(text: str, expected: Collection[str], place: Place) -> tuple[Iterator[Row], str]:
    """The rows that are not blank, and the separator."""
    check_size(text.count("\n") - 1, 1, place)
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(
            f"a line is longer than the limit of {_LONGEST_LINE:,} characters. Is this a table?", place
        )
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        lines[0] = ""
        if declared[1] in _SEPARATORS:
            return _rows(lines, declared[1]), declared[1]
    separator = max(_SEPARATORS, key=lambda candidate: _merit(lines, candidate, expected))
    check_size(len(lines) - 2, text.count(separator) // len(lines) if separator != " " else 1, place)
    return _rows(lines, separator), separator


def _merit(lines: list[str], separator: str, expected: Collection[str]) -> tuple[float, ...]:
    rows = list(islice(_rows(lines, separator), ROWS_SEARCHED))
    if not rows:
        return ()
    header = find_header(rows, expected)
    widths = [len(cells) for _, cells, _ in rows[header.position :]]
    regular = widths.count(widths[0]) / len(widths)
    if separator == " " and (regular < 0.9 or header.matches < 2):
        return ()
    return header.is_text, header.matches, widths[0] > 1, regular


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    position = 0
    while position < len(lines):
        line, first, fault = lines[position], position, ""
        position += 1
        if '"' in line:
            cells, position, fault = _quoted_row(lines, first, separator)
        elif line.startswith("```"):
            continue
        else:
            cells = line.split(None if separator == " " else separator)
        if "".join(cells).strip():
            yield first + 1, cells, fault


def _quoted_row(lines: list[str], first: int, separator: str) -> tuple[list[str], int, str]:
    """A row with quotes, and the line after it. A quote left open spoils its own line only."""
    last = min(first + _MAX_LINES_IN_A_ROW, len(lines))
    following = (lines[position] + "\n" for position in range(first, last))
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), first + reader.line_num, ""
    except csv.Error:
        line = lines[first]
    if line.count('"') % 2:
        return list(line.split(separator)), first + 1, "a quotation mark is not closed"
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True)), first + 1, ""
