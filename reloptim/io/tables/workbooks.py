"""Rows of the sheets of a workbook: XLSX, XLSB, XLS or ODS."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from reloptim.core.errors import InputError, Place, quoted, suggestion
from reloptim.io.tables.cells import Row, check_size, is_blank
from reloptim.io.tables.extents import binary_extent, column_number, ods_extent, xlsx_extent
from reloptim.io.tables.header import ROWS_SEARCHED, Recogniser, find_header

MAX_UNPACKED_BYTES = 600_000_000
# A sheet with no more cells than this holds no table, however far apart they lie.
_STRAY_CELLS = 5
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"([^>]*)(?<!/)>')
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*>[^<]*</f>|<f[^>]*/>)?<v>([^<]*)')


def workbook_sheets(
    content: bytes, sheet: str | None, is_known: Recogniser, place: Place
) -> list[tuple[str, int, Iterator[Row]]]:
    """For the sheets asked for, or each that is not empty: its name, its number of known headings, and its
    rows that are not blank."""
    with _undamaged(place):
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if archive and sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"unpacked, the workbook is past the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB. "
                "Save the sheet as CSV.",
                place,
            )
        parts = _Parts(archive)
        is_binary = archive is None or "xl/workbook.bin" in archive.namelist()
        extent = binary_extent(content) if is_binary else ods_extent(parts.read("content.xml"))
        check_size(extent.rows, extent.columns, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        found = []
        names = _sheet_names(book, sheet, place)
        for name in names:
            extent = xlsx_extent(parts.read(parts.paths.get(name, "")))
            try:
                check_size(extent.rows, extent.columns, Place(f"{place.source}, sheet {quoted(name)}"))
            except InputError:
                if extent.cells <= _STRAY_CELLS and len(names) > 1:
                    continue
                raise
            page = book.get_sheet_by_name(name)
            if top := list(islice(_rows(page, {}, {}), ROWS_SEARCHED)):
                found.append((name, find_header(top, is_known).matches, _shown_rows(page, parts, place)))
        return found


def _shown_rows(page: CalamineSheet, parts: "_Parts", place: Place) -> Iterator[Row]:
    with _undamaged(place):
        yield from _rows(page, *parts.shown_otherwise(page.name))


@contextmanager
def _undamaged(place: Place) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        damage = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError)
        damage_within = (LookupError, RuntimeError, ValueError, OverflowError, OSError)
        # A panic in calamine arrives as a BaseException whose class cannot be imported.
        is_damage = isinstance(error, damage + damage_within) or type(error).__name__ == "PanicException"
        if isinstance(error, InputError) or not is_damage:
            raise
        raise InputError(
            "this is not a workbook, or it is damaged or has a password. Save it again as XLSX or CSV.", place
        ) from None


def _sheet_names(book: CalamineWorkbook, sheet: str | None, place: Place) -> list[str]:
    sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        return [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
    names = [entry.name for entry in sheets]
    known = {str(number): name for number, name in enumerate(names, start=1)}
    known |= {name.strip().casefold(): name for name in reversed(names)}
    wanted = [sheet] if sheet.strip().casefold() in known else sheet.split(",")
    if missing := [name for name in wanted if name.strip().casefold() not in known]:
        raise InputError(f"there is no sheet {quoted(missing[0])}. {suggestion(missing[0], names)}", place)
    return list(dict.fromkeys(known[name.strip().casefold()] for name in wanted))


# For each line, something about some of its columns.
_ByCell = dict[int, dict[int, Any]]


def _rows(page: CalamineSheet, digits: _ByCell, errors: _ByCell) -> Iterator[Row]:
    if page.start is None:
        return
    left = page.start[1]
    # A cell merged downwards belongs to every row that it spans.
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in page.merged_cell_ranges or ():
        merged.setdefault(top + 1, []).append((column - left, bottom + 1))
    carried: dict[int, tuple[int, Any]] = {}
    cells: list[Any]
    for line, cells in enumerate(page.iter_rows(), start=1):
        for column, width in digits.get(line, {}).items():
            number = cells[column - left] if 0 <= column - left < len(cells) else None
            if isinstance(number, float) and number.is_integer() and 0 <= number < 10 ** (width - 1):
                cells[column - left] = f"{int(number):0{width}d}"
        for column, error in errors.get(line, {}).items():
            cells[column - left] = error
        has_content = not all(map(is_blank, cells))
        for column, (bottom, cell) in carried.items():
            if line <= bottom:
                cells[column] = cell
        for column, bottom in merged.get(line, ()):
            if 0 <= column < len(cells):
                carried[column] = (bottom, cells[column])
        if has_content:
            yield line, cells, ""


class _Parts:
    """What the XML of an XLSX file says and calamine does not pass on."""

    def __init__(self, archive: zipfile.ZipFile | None) -> None:
        self.archive = archive
        targets = {
            link.get("Id"): link.get("Target", "") for link in self.find("xl/_rels/workbook.xml.rels", "*")
        }
        self.paths: dict[str | None, str] = {}
        for sheet in self.find("xl/workbook.xml", "{*}sheets/*"):
            target = next((targets[value] for key, value in sheet.items() if key.endswith("}id")), "")
            self.paths[sheet.get("name")] = target[1:] if target.startswith("/") else f"xl/{target}"

    def read(self, path: str, size: int = -1) -> bytes:
        if self.archive is None or path not in self.archive.namelist():
            return b""
        with self.archive.open(path) as part:
            return part.read(size)

    def find(self, path: str, pattern: str) -> list[ElementTree.Element]:
        content = self.read(path)
        return ElementTree.fromstring(content).findall(pattern) if content else []

    def shown_otherwise(self, sheet: str) -> tuple[_ByCell, _ByCell]:
        """The digits of cells with a format such as 00000, and the text of errors such as #N/A."""
        codes = {
            entry.get("numFmtId"): entry.get("formatCode", "")
            for entry in self.find("xl/styles.xml", "{*}numFmts/*")
        }
        widths = {
            style: len(code)
            for style, entry in enumerate(self.find("xl/styles.xml", "{*}cellXfs/*"))
            if re.fullmatch("0{2,30}", code := codes.get(entry.get("numFmtId"), ""))
        }
        content = self.read(self.paths.get(sheet, ""))
        digits: _ByCell = {}
        errors: _ByCell = {}
        for cell in _FILLED_CELL.finditer(content) if widths else ():
            if (style := re.search(rb' s="(\d+)"', cell[3])) and int(style[1]) in widths:
                digits.setdefault(int(cell[2]), {})[column_number(cell[1])] = widths[int(style[1])]
        for cell in _ERROR_CELL.finditer(content) if b' t="e"' in content else ():
            errors.setdefault(int(cell[2]), {})[column_number(cell[1])] = cell[3].decode(errors="replace")
        return digits, errors
