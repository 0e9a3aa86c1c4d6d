"""Columns as CSV and XLSX, at full precision. No cell is ever a formula."""

import csv
import datetime
import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from reloptim.report.blocks import Columns

# One row of a worksheet holds the headings.
MAX_SHEET_ROWS = 1_048_575
_FORMULA_START = re.compile(r"[\t\r]|\s*[-=+@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"\s*(?:[-+]?(?:[0-9][0-9.,]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?%?|-inf|-)\s*")
_DATE_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
}


def csv_bytes(columns: Columns) -> bytes:
    """UTF-8. The mark that Excel needs to see that is added only where there is more than ASCII."""
    content = io.StringIO()
    writer = csv.writer(content)
    writer.writerow(_csv_cell(head) for head, _ in columns)
    writer.writerows(zip(*(map(_csv_cell, _plain(cells)) for _, cells in columns), strict=True))
    text = content.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _plain(cells: Sequence[Any]) -> Sequence[Any]:
    return cells.tolist() if hasattr(cells, "tolist") else cells


def _csv_cell(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    text = "" if cell is None else str(cell)
    # A leading apostrophe is how spreadsheets are told that a cell is text.
    return f"'{text}" if _FORMULA_START.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, one short of what tells every double apart."""

    def __format__(self, specification: str) -> str:
        return float.__repr__(self)


def xlsx_bytes(sheets: Mapping[str, Columns]) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True, "remove_timezone": True}) as workbook:
        # A fixed date, so that the same results give the same bytes.
        workbook.set_properties({"created": datetime.datetime(2000, 1, 1)})
        bold = workbook.add_format({"bold": True})
        dates = {kind: workbook.add_format({"num_format": text}) for kind, text in _DATE_FORMATS.items()}
        for name, columns in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for index, (head, cells) in enumerate(columns):
                longest = max((len(cell) for cell in cells[:100] if isinstance(cell, str)), default=0)
                sheet.set_column(index, index, min(max(len(head), longest, 16) + 2, 100))
                _write_text(sheet, 0, index, head, bold)
            for row, values in enumerate(zip(*(_plain(cells) for _, cells in columns), strict=True), 1):
                for index, cell in enumerate(values):
                    _write(sheet, row, index, cell, dates)
    return content.getvalue()


def _write(sheet: Any, row: int, column: int, cell: Any, dates: Mapping[type, Any]) -> None:
    if isinstance(cell, float):
        if math.isfinite(cell):
            sheet.write_number(row, column, _Exact(cell))
        elif not math.isnan(cell):
            sheet.write_string(row, column, str(cell))
    elif isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int) and abs(cell) < 10**15:
        sheet.write_number(row, column, cell)
    elif type(cell) in dates:
        sheet.write_datetime(row, column, cell, dates[type(cell)])
    elif cell is not None and (text := str(cell)):
        _write_text(sheet, row, column, text, None)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own rich-text markup, and copy it into the file unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *([style] if style else []))
    else:
        sheet.write_string(row, column, text, style)
