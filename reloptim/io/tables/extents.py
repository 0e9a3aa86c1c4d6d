"""How far a workbook's cells reach, found before it is loaded.

Calamine loads a sheet as a full rectangle, and aborts the process if that does not fit in memory. One
stray cell is enough, and the extent that a sheet declares may be stale.
"""

import re
import subprocess
import sys
from dataclasses import dataclass

_XLSX_CELL = re.compile(rb"<(?:\w+:)?c\s(?:[^<>]*?\s)?r=[\"']([A-Za-z]{1,9})(\d{1,15})[\"'][^<>]*(?<!/)>")
_ODS_TAG = re.compile(rb"<\w+:(table|table-row|table-cell|covered-table-cell)((?:\s[^<>]*)?)/?>")
_ODS_REPEATS = re.compile(rb"number-(?:rows|columns)-repeated=[\"'](\d{1,15})")
_TRIAL_SECONDS = 120
_TRIAL = """
import io, sys
from python_calamine import CalamineWorkbook, SheetTypeEnum
book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
sizes = [(sheet.height, sheet.width) for sheet in map(book.get_sheet_by_name, names)]
print(*max(sizes, key=lambda size: size[0] * size[1], default=(0, 0)))
"""


@dataclass(frozen=True)
class Extent:
    """The rectangle around a sheet's filled cells, and the number of those."""

    rows: int = 0
    columns: int = 0
    cells: int = 0


def binary_extent(content: bytes) -> Extent:
    """The largest sheet of an XLS or XLSB file. These have no XML, so another process takes the risk."""
    command = [sys.executable, "-P", "-c", _TRIAL]
    try:
        trial = subprocess.run(
            command, input=content, capture_output=True, timeout=_TRIAL_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        raise ValueError("the workbook cannot be loaded") from None
    rows, columns = map(int, trial.stdout.split())
    return Extent(rows, columns, rows * columns)


def column_number(letters: bytes) -> int:
    """0 for A, 26 for AA."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1


def xlsx_extent(sheet: bytes) -> Extent:
    rows, letters, cells = 0, {b"A"}, 0
    for cell in _XLSX_CELL.finditer(sheet):
        rows, cells = max(rows, int(cell[2])), cells + 1
        letters.add(cell[1])
    return Extent(rows, max(map(column_number, letters)) + 1, cells)


def ods_extent(content: bytes) -> Extent:
    """The sheets as if stacked, since all of an ODS file is loaded at once."""
    rows = columns = cells = before = row = column = 0
    for tag in _ODS_TAG.finditer(content):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(tag[2])) else 1
        if tag[1] == b"table":
            before, row = rows, 0
        elif tag[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in tag[2] or b"formula" in tag[2]:
                rows, columns, cells = before + row, max(columns, column), cells + repeats
    return Extent(rows, columns, cells)
