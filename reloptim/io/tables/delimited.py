"""Rows of a text file whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice

from reloptim.core.errors import InputError, Place
from reloptim.io.tables.cells import Row, check_size
from reloptim.io.tables.header import ROWS_SEARCHED, Recogniser, find_header

# On a tie the earlier wins: commas and spaces also occur inside numbers.
_SEPARATORS = "\t;|, "
_MAX_LINES_IN_A_ROW = 200
_MAX_LINE_LENGTH = 100_000
_DASHES = re.compile("[-=─═]{3}")
_ROW_COUNT = re.compile(r"\(?\d+ (?:rows?|record)\b.{0,20}")
_BAR = re.compile("[|│║]")


def text_rows(text: str, is_known: Recogniser, place: Place) -> tuple[Iterator[Row], str]:
    """The rows that are not blank, and the separator."""
    check_size(text.count("\n") - 1, 1, place)
    lines = text.split("\n")
    if max(map(len, lines)) > _MAX_LINE_LENGTH:
        raise InputError(
            f"a line is longer than the limit of {_MAX_LINE_LENGTH:,} characters. Is this a table?", place
        )
    if (ruled := _ruled_rows(lines)) is not None:
        return ruled, "|"
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        lines[0] = ""
        if declared[1] in _SEPARATORS:
            return _rows(lines, declared[1]), declared[1]
    separator = max(_SEPARATORS, key=lambda candidate: _merit(lines, candidate, is_known))
    check_size(len(lines) - 2, text.count(separator) // len(lines) if separator != " " else 1, place)
    return _rows(lines, separator), separator


def _ruled_rows(lines: list[str]) -> Iterator[Row] | None:
    """The rows of a printed list: cells between bars, or under the dashes that underline the headings."""
    rules = [number for number, line in enumerate(lines[:ROWS_SEARCHED]) if _is_rule(line)]
    if not rules:
        return None
    near = lines[max(rules[0] - 1, 0) : rules[-1] + 3]
    heading = max(
        (line for line in near if not _is_rule(line)), key=lambda line: len(_BAR.findall(line)), default=""
    )
    if bars := [bar.start() for bar in _BAR.finditer(heading)]:
        return _printed_rows(lines, lambda line: _between_bars(line, bars))
    starts = [dashes.start() for dashes in re.finditer("[-=]+", lines[rules[0]])]
    if len(starts) < 2:
        return None
    spans = list(zip(starts, [*starts[1:], None], strict=True))
    return _printed_rows(lines, lambda line: [line[start:stop] for start, stop in spans])


def _is_rule(line: str) -> bool:
    return len(line) < 2000 and not line.strip("-=+|:─│═║┼┬┴├┤┌┐└┘ ") and bool(_DASHES.search(line))


def _between_bars(line: str, bars: list[int]) -> list[str]:
    """Page titles have no bars. Where a text holds one, the heading's own bars show the true ones."""
    cells = _BAR.split(line)
    if len(cells) > len(bars) + 1 and all(_BAR.match(line, bar) for bar in bars):
        cells = [line[start + 1 : stop] for start, stop in zip([-1, *bars], [*bars, None], strict=True)]
    return cells if len(cells) > 1 else []


def _printed_rows(lines: list[str], split: Callable[[str], list[str]]) -> Iterator[Row]:
    for number, line in enumerate(lines, start=1):
        if not _is_rule(line) and not _ROW_COUNT.fullmatch(line):
            cells = [cell.strip() for cell in split(line)]
            if any(cells):
                yield number, cells, ""


def _merit(lines: list[str], separator: str, is_known: Recogniser) -> tuple[float, ...]:
    rows = list(islice(_rows(lines, separator), ROWS_SEARCHED))
    if not rows:
        return ()
    header = find_header(rows, is_known)
    widths = [len(cells) for _, cells, _ in rows[header.position :]]
    regular = widths.count(widths[0]) / len(widths)
    if separator == " " and (regular < 0.9 or header.matches < 2):
        return ()
    # Spaces split headings into known words too, so they count only where nothing else makes columns.
    is_table = widths[0] > 1 and regular > 0.8 and len(widths) > 1
    return header.is_text, is_table * (1 if separator == " " else 2), header.matches, widths[0] > 1, regular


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
