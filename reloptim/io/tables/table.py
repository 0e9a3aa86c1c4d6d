"""The one reader of users' tables: CSV and its relatives, workbooks and data frames."""

import datetime
import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from reloptim.core.arrays import Index
from reloptim.core.errors import InputError, Place, quoted, suggestion
from reloptim.io.paths import at_home
from reloptim.io.questions import ask
from reloptim.io.tables.cells import MAX_BYTES, Cell, Row, check_size, distinct, is_blank, plain, text_of
from reloptim.io.tables.delimited import text_rows
from reloptim.io.tables.header import ROWS_SEARCHED, Recogniser, find_header, units_below
from reloptim.io.tables.markup import is_markup, markup_rows, unpacked
from reloptim.io.tables.numbers import Numbers, marks_shown, read_numbers
from reloptim.io.text import decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "average", "mean", "summe", "gesamt"}
TOTAL, REPEATED_HEADER = "the row is a total", "the row repeats the header"
_ROWS_AT_ONCE = 500
_ROWS_OF_EVIDENCE = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A table as the user wrote it, without its title and blank rows. Rows count from 0.

    `lines` holds each row's line in the file. `broken` says what is wrong with the rows that
    cannot be trusted, and `surplus` holds the cells that they have beyond the header. `titles` are the
    texts above the header.
    """

    source: str
    header: tuple[str, ...]
    columns: tuple[list[Cell], ...]
    lines: Index
    broken: dict[int, str]
    surplus: dict[int, tuple[Cell, ...]]
    header_line: int | None = None
    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    warnings: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int | None = None) -> Place:
        return Place(self.source, None if row is None else int(self.lines[row]))

    def find(self, name: str) -> int | None:
        """The column of this name. Failing an exact match, case, spacing and a bracketed unit may differ."""
        for form in (text_of, lambda text: text_of(text).casefold(), plain):
            found = [column for column, title in enumerate(self.header) if form(title) == form(name) != ""]
            if len(found) > 1:
                place = Place(self.source, self.header_line)
                raise InputError(f"{len(found)} columns are named {quoted(name)}. Rename all but one.", place)
            if found:
                return found[0]
        return None

    def position(self, column: int | str) -> int:
        found = self.find(column) if isinstance(column, str) else column
        if found is None:
            advice = suggestion(str(column), map(text_of, self.header))
            raise InputError(f"there is no column {quoted(column)}. {advice}", self.place())
        return found

    def numbers(self, column: int | str) -> Numbers:
        position = self.position(column)
        cells = self.columns[position]
        if self.broken:
            cells = ["" if row in self.broken else cell for row, cell in enumerate(cells)]
        numbers = read_numbers(cells, self.decimal, lambda row, texts: self._mark(position, row, texts))
        numbers.blank[list(self.broken)] = False
        numbers.faults.update(self.broken)
        return numbers

    def words(self, column: int | str) -> tuple[list[str], Index]:
        """The column's different texts, trimmed and in lower case, and each row's position among them."""
        different, codes = distinct(self.columns[self.position(column)])
        # Serial and order numbers may all differ, and have no case or spacing to even out.
        if all(isinstance(cell, str) and cell.isascii() and cell.isdigit() for cell in different):
            return list(map(str, different)), codes
        words, merged = distinct([" ".join(text_of(cell).casefold().split()) for cell in different])
        return list(map(str, words)), merged[codes]

    def _mark(self, column: int, row: int, texts: list[str]) -> str:
        """The decimal mark for a column whose own numbers, such as 1,234, do not show it."""
        text = text_of(self.columns[column][row])
        if not marks_shown(texts):
            figures = [figure for figure in texts if figure[:1].isdigit()]
            pointed = [figure for figure in figures if "." in figure]
            # Whoever writes 950 without decimals would not write two and a half as 2.500.
            padded = len(pointed) < len(figures) and any(figure.endswith("0") for figure in pointed)
            if "." in text and self.separator == "," and not padded:
                return "."
            shown = marks_shown(chain.from_iterable(cells[:_ROWS_OF_EVIDENCE] for cells in self.columns))
            if len(shown) == 1:
                return shown.pop()
            # Among 950, 1,200 and 4,587, decimals would make the one bare number far the greatest.
            bare = [float(figure) for figure in figures if figure.isdecimal()]
            marked = [figure for figure in figures if re.match(r"\d\d?[.,]\d{3}", figure)]
            if not shown and bare and 100 <= max(bare) < 1000 and len(marked) >= max(5, len(bare)):
                return "," if "." in text else "."
            if not shown and self.separator != ";" and len(pointed) == len(figures):
                return "."
        raise ask(
            f"{quoted(text)} in the column {quoted(self.header[column])} could have a decimal mark or a "
            "thousands separator, and the file does not show which. Set the option 'decimal' to point or "
            "comma.",
            self.place(row),
            decimal="comma" if self.separator == ";" else "point",
        )


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    expected: Collection[str] = (),
) -> Table:
    """Read a text table or one sheet. `expected` column names help to find the header and the sheet."""
    names = {plain(name) for name in expected} - {""}

    def is_known(title: str) -> bool:
        # The last word may be a unit.
        return plain(title) in names or plain(title).rpartition(" ")[0] in names

    found = read_tables(path, is_known, sheet=sheet, encoding=encoding, decimal=decimal)
    most = max(matches for matches, _ in found)
    best = [table for matches, table in found if matches == most]
    if len(best) > 1:
        raise several_sheets(best)
    return best[0]


def several_sheets(tables: Sequence[Table]) -> InputError:
    names = ", ".join(quoted(table.sheet) for table in tables[:10])
    text = f"several sheets hold a table: {names}. Pick one with the option 'sheet'."
    return ask(text, tables[0].place(), sheet=max(tables, key=len).sheet)


def read_tables(
    path: str | os.PathLike[str],
    is_known: Recogniser,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[tuple[int, Table]]:
    """A file's tables, each after its number of known headings. Sheets with none yield to the others."""
    place, mark = Place(str(path)), _decimal_mark(decimal)
    content = read_bytes(at_home(Path(path)), MAX_BYTES)
    if content.startswith(_WORKBOOK_MARKS):
        from reloptim.io.tables.workbooks import workbook_sheets

        sheets = workbook_sheets(content, sheet, is_known, place) or [("", 0, iter(()))]
        return [
            (matches, replace(_table(rows, is_known, place), sheet=name, decimal=mark))
            for name, matches, rows in [entry for entry in sheets if entry[1] or sheet] or sheets
        ]
    if sheet is not None:
        raise InputError("this is a text file, which has no sheets. Remove the option 'sheet'.", place)
    warnings: list[str] = []
    remedy = "If letters look wrong, save it as UTF-8 or set the option 'encoding'."
    text = decode(
        unpacked(content),
        place,
        encoding,
        padded=True,
        warn=lambda _, said: warnings.append(f"{said} {remedy}"),
    )
    del content
    rows, separator = (
        (markup_rows(text, is_known, place), None) if is_markup(text) else text_rows(text, is_known, place)
    )
    del text
    return [
        (
            0,
            replace(
                _table(rows, is_known, place), separator=separator, decimal=mark, warnings=tuple(warnings)
            ),
        )
    ]


def _table(rows: Iterator[Row], is_known: Recogniser, place: Place) -> Table:
    top = list(islice(rows, ROWS_SEARCHED))
    if not top:
        raise InputError("the file is empty. It needs a row of column names, then the data.", place)
    found = find_header(top, is_known)
    line, titles, _ = top[found.position]
    if not found.is_text:
        raise InputError("the table has no column names. Add a row of them above the data.", place)
    width = max(column for column, title in enumerate(titles) if not is_blank(title)) + 1
    header = tuple(title if isinstance(title, str) else text_of(title) for title in titles)
    below = top[found.position + 1 :]
    if units := units_below(below):
        header = tuple(f"{title} ({units[i]})" if i in units else title for i, title in enumerate(header))
        del below[0]
    table = _gather(header, width, chain(below, rows), place)
    above = [" ; ".join(filter(None, map(text_of, cells[:50]))) for _, cells, _ in top[: found.position]]
    return Table(place.source, *table, line, titles=tuple(above))


def table_from_frame(frame: "pd.DataFrame", *, decimal: str | None = None) -> Table:
    """A data frame as a table. Its lines count from 1, and a named index becomes a column."""
    place = Place("the data frame")
    check_size(len(frame), frame.shape[1], place)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    kinds = (str, float, int, datetime.date, datetime.time, datetime.timedelta)
    columns: list[list[Cell]] = []
    for _, series in frame.items():
        cells = series.astype(object).where(series.notna(), "").tolist()
        columns.append([cell if isinstance(cell, kinds) else str(cell) for cell in cells])
    header, lines = tuple(map(str, frame.columns)), np.arange(1, len(frame) + 1)
    return Table(place.source, header, tuple(columns), lines, {}, {}, decimal=_decimal_mark(decimal))


def _decimal_mark(decimal: str | None) -> str | None:
    if decimal is not None and decimal.lower() not in DECIMAL_MARKS:
        raise InputError(f"the option 'decimal' cannot be {quoted(decimal)}. Write point or comma.")
    return decimal and DECIMAL_MARKS[decimal.lower()]


def _gather(
    header: tuple[str, ...], named: int, rows: Iterator[Row], place: Place
) -> tuple[tuple[str, ...], tuple[list[Cell], ...], Index, dict[int, str], dict[int, tuple[Cell, ...]]]:
    """Turn rows into columns. Unnamed columns after the first `named` are kept only if they hold anything."""
    width, titles = len(header), list(header)
    columns: list[list[Cell]] = [[] for _ in header]
    lines: list[int] = []
    broken: dict[int, str] = {}
    surplus: dict[int, tuple[Cell, ...]] = {}
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        check_size(len(lines) + len(batch), width, place)
        even = []
        for row, (line, cells, fault) in enumerate(batch, start=len(lines)):
            if len(cells) != width:
                if not all(map(is_blank, cells[width:])):
                    surplus[row] = tuple(cells[width:])
                    fault = fault or "the row has more cells than the header"
                cells = [*cells[:width], *[None] * (width - len(cells))]
            if fault or cells == titles:
                broken[row] = fault or REPEATED_HEADER
            lines.append(line)
            even.append(cells)
        for column, part in zip(columns, zip(*even, strict=True), strict=True):
            # Cells that repeat share one string.
            shared: dict[Cell, Cell] = {}
            column.extend(map(shared.setdefault, part, part) if set(map(type, part)) == {str} else part)
    while len(columns) > named and all(map(is_blank, columns[-1])):
        columns.pop()
    header = header[: len(columns)]
    # The border of a printed list makes an empty first column.
    if not header[0].strip() and all(map(is_blank, columns[0])):
        header, columns = header[1:], columns[1:]
    for row in range(max(len(lines) - 3, 1), len(lines)):
        if any(_is_summary(column, row) for column in columns):
            broken[row] = TOTAL
    return header, tuple(columns), np.array(lines, dtype=np.intp), broken, surplus


def _is_summary(column: list[Cell], row: int) -> bool:
    return plain(column[row]) in _SUMMARIES and column.count(column[row]) == 1
