"""Sheets as an XLSX workbook: numbers at full precision under number formats, and native charts.

No cell is ever a formula.
"""

import datetime
import io
import math
import traceback
import warnings
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_high
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from reloptim.core.errors import ReloptimWarning, quoted
from reloptim.report.blocks import Chart, Sheet, printable
from reloptim.report.canvas import BLUE, GREY, INK, PINK, SERIES

# What a worksheet can hold. One of its rows has the headings.
MAX_ROWS, MAX_COLUMNS, MAX_CHARACTERS = 1_048_575, 16_384, 32_767
_CUT = " [cut: too long for a cell]"
_MAX_CHART_POINTS = 5000
_PROSE_WIDTH = 100
_TILE_WIDTH = 17
_PALE_BLUE, _PALE_ORANGE = "#eef5fa", "#fdf1e8"
_DATE_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
}
_HEADING = {"bold": True, "font_color": "white", "bg_color": BLUE, "text_wrap": True, "valign": "bottom"}
_OPENING = ({"bold": True, "font_size": 16}, {"bold": True, "font_size": 13, "font_color": BLUE})


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, one short of what tells every double apart."""

    def __format__(self, specification: str) -> str:
        return float.__repr__(self)


def workbook_bytes(sheets: Sequence[Sheet]) -> bytes:
    try:
        return _workbook(sheets)
    except FileCreateError as error:
        # XlsxWriter wraps the system's error, such as a full disk under its temporary files.
        # Its half-written archive is let go now, while the buffer under it is still open.
        traceback.clear_frames(error.args[0].__traceback__)
        raise error.args[0] from None


def _workbook(sheets: Sequence[Sheet]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True, "remove_timezone": True}) as workbook:
        # A fixed date, so that the same results give the same bytes.
        workbook.set_properties({"created": datetime.datetime(2000, 1, 1)})
        styles: dict[str, Any] = {}
        for sheet in sheets:
            _Writer(workbook, styles, sheet).write({each.name: each for each in sheets})
    return content.getvalue()


def _decimals(value: float) -> int:
    """For four significant digits, or for two of a fraction's distance from one."""
    size = abs(value)
    if 0.9 < size < 1:
        return min(max(4, 1 - math.floor(math.log10(1 - size))), 15)
    return max(3 - math.floor(math.log10(size)), 0) if size != round(size) else 0


def _number_format(cells: Sequence[Any]) -> str:
    values = [cell for cell in cells[:1000] if isinstance(cell, float) and math.isfinite(cell) and cell]
    if values and not 1e-7 <= median_high(map(abs, values)) < 1e15:
        return "0.000E+00"
    decimals = median_high([_decimals(value) for value in values if value != round(value)] or [0])
    return f"#,##0.{'0' * decimals}".rstrip(".")


class _Writer:
    def __init__(self, workbook: Any, styles: dict[str, Any], sheet: Sheet) -> None:
        self.workbook, self.styles, self.sheet = workbook, styles, sheet
        self.page = workbook.add_worksheet(sheet.name)
        self.widths = [_width(head, cells) for head, cells in sheet.columns]
        if sheet.tiles:
            self.widths[1:] = [max(width, _TILE_WIDTH) for width in self.widths[1:]]
        if sheet.above or sheet.below:
            self.widths.append(max(_PROSE_WIDTH - sum(self.widths), 2))
        self.row, self.cut = 0, 0

    def style(self, **properties: Any) -> Any:
        key = repr(properties)
        if key not in self.styles:
            self.styles[key] = self.workbook.add_format(properties)
        return self.styles[key]

    def write(self, sheets: dict[str, Sheet]) -> None:
        sheet, page = self.sheet, self.page
        for index, width in enumerate(self.widths):
            page.set_column(index, index, width)
        page.set_landscape()
        page.fit_to_pages(1, 1 if sheet.tiles and sheet.size + len(sheet.below) < 60 else 0)
        if sheet.above:
            page.hide_gridlines(2)
        else:
            page.freeze_panes(1, 0)
            page.repeat_rows(0)
            if sheet.size > 20:
                page.autofilter(0, 0, sheet.size, len(sheet.columns) - 1)
        self.prose(sheet.above, _OPENING)
        self.key_figures()
        self.table()
        self.prose(sheet.below, ())
        if sheet.chart and 0 < (source := sheets[sheet.chart.source or sheet.name]).size <= _MAX_CHART_POINTS:
            # Beside a wide table, a chart under sentences would be off the screen.
            is_wide = sheet.above and sum(self.widths) > 2 * _PROSE_WIDTH
            place = (self.row, 0) if is_wide else (1, len(self.widths) + 1)
            page.insert_chart(*place, self.chart(sheet.chart, source))
        if self.cut:
            warnings.warn(
                f"In the sheet {quoted(sheet.name)}, {self.cut:,} of the cells have more than the "
                f"{MAX_CHARACTERS:,} characters that a workbook allows, and are cut. CSV keeps them whole.",
                ReloptimWarning,
                stacklevel=2,
            )

    def prose(self, lines: Sequence[str], looks: Sequence[dict[str, Any]]) -> None:
        """Each line is wrapped across the table's width. Spreadsheets fit no row to merged cells."""
        for index, line in enumerate(lines):
            look = looks[index] if index < len(looks) else _look(line)
            style, size = self.style(text_wrap=True, valign="top", **look), look.get("font_size", 11)
            self.page.set_row(self.row, _height(line, sum(self.widths), size))
            self.across(0, line, style)
            self.row += 1
        self.row += bool(lines)

    def across(self, first: int, text: str, style: Any) -> None:
        if len(self.widths) > first + 1:
            self.page.merge_range(self.row, first, self.row, len(self.widths) - 1, "", style)
        self.text(first, printable(text), style)

    def key_figures(self) -> None:
        """A row each: the label, then the value with its note."""
        for tile in self.sheet.tiles:
            look = {
                "bg_color": _PALE_ORANGE if tile.is_caution else _PALE_BLUE,
                "valign": "top",
                "text_wrap": True,
            }
            text = f"{tile.value}. {tile.note}".strip()
            self.page.set_row(self.row, _height(text, sum(self.widths[1:]), 11) + 3)
            self.text(0, printable(tile.label), self.style(bold=True, **look))
            self.across(1, text, self.style(**look))
            self.row += 1
        self.row += bool(self.sheet.tiles)

    def table(self) -> None:
        sheet = self.sheet
        columns = [cells.tolist() if hasattr(cells, "tolist") else cells for _, cells in sheet.columns]
        sides = [
            "right" if any(isinstance(x, int | float) for x in cells[:100]) else "left" for cells in columns
        ]
        # Words that follow a column of numbers would touch them.
        aligned: list[dict[str, Any]] = [
            {"align": side, "indent": int((before, side) == ("right", "left"))}
            for before, side in pairwise(["", *sides])
        ]
        if heads := [head for head, _ in sheet.columns]:
            self.page.set_row(self.row, max(map(_height, heads, self.widths)))
        for index, head in enumerate(heads):
            self.text(index, head, self.style(**_HEADING, **aligned[index]))
        as_text = [self.style(**each) for each in aligned]
        formats = [_number_format(cells) for cells in columns]
        styles = [self.style(num_format=each) for each in formats]
        for number, cells in enumerate(zip(*columns, strict=True), 1):
            self.row += 1
            is_total = sheet.has_total and number == sheet.size
            look = (
                {"bold": True, "top": 1}
                if is_total
                else {"bold": True}
                if number - 1 in sheet.stressed
                else {}
            )
            if sheet.has_unit_by_row:
                formats = [_number_format(cells)] * len(cells)
            numbers, words = styles, as_text
            if sheet.has_unit_by_row or look:
                numbers = [self.style(num_format=each, **look) for each in formats]
                words = [self.style(**each, **look) for each in aligned]
            for index, cell in enumerate(cells):
                self.cell(index, cell, numbers[index], words[index])
        self.row += 2 * bool(columns)

    def cell(self, column: int, cell: Any, as_number: Any, as_text: Any) -> None:
        if isinstance(cell, float):
            if math.isfinite(cell):
                self.page.write_number(self.row, column, _Exact(cell), as_number)
            elif not math.isnan(cell):
                self.text(column, str(cell), self.style(align="right"))
        elif isinstance(cell, bool):
            self.page.write_boolean(self.row, column, cell)
        elif isinstance(cell, int) and abs(cell) < 10**15:
            self.page.write_number(self.row, column, cell, as_text)
        elif type(cell) in _DATE_FORMATS:
            self.page.write_datetime(self.row, column, cell, self.style(num_format=_DATE_FORMATS[type(cell)]))
        elif cell is not None and (text := str(cell)):
            self.text(column, text, as_text)

    def text(self, column: int, text: str, style: Any) -> None:
        if len(text) > MAX_CHARACTERS:
            text, self.cut = text[: MAX_CHARACTERS - len(_CUT)] + _CUT, self.cut + 1
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own rich-text markup, and copy it into the file unescaped.
            self.page.write_rich_string(self.row, column, text[0], text[1], text[2:], *filter(None, [style]))
        else:
            self.page.write_string(self.row, column, str(text), style)

    def chart(self, wanted: Chart, source: Sheet) -> Any:
        """Names refer to the headings' cells, since XlsxWriter reads some strings as formulas.

        Each reference has a copy of its cells, which is all that a preview or LibreOffice's titles read.
        """
        top = sum(len(rows) + 1 for rows in (source.above, source.tiles) if rows)
        heads = [printable(head) for head, _ in source.columns]

        def copied(column: int) -> list[Any]:
            cells = list(source.columns[column][1])[wanted.skipped : source.size - source.has_total]
            if all(isinstance(cell, str) for cell in cells):
                return [printable(cell) for cell in cells]
            return [float(x) if isinstance(x, int | float) and math.isfinite(x) else None for x in cells]

        def titled(column: int) -> dict[str, Any]:
            return {"name": [source.name, top, column], "data": [heads[column]], "name_font": {"bold": False}}

        last = top + source.size - source.has_total
        is_bars = bool(wanted.bars)
        chart = self.workbook.add_chart({"type": "bar" if is_bars else "scatter"})
        looks: dict[int, dict[str, Any]] = {}
        for index, colour in zip(wanted.bars, SERIES, strict=False):
            looks[index] = {"fill": {"color": colour}, "gap": 60}
        for index, colour in zip(wanted.lines, (BLUE, GREY, *SERIES[1:]), strict=False):
            looks[index] = {"line": {"color": colour, "width": 2}, "marker": {"type": "none"}}
        for index, colour in zip(wanted.points, (INK, PINK), strict=False):
            marker = {"type": "circle", "size": 8, "fill": {"color": colour}, "border": {"none": True}}
            looks[index] = {"line": {"none": True}, "marker": marker}
        for index, look in looks.items():
            x, y = ([source.name, top + 1 + wanted.skipped, at, last, at] for at in (wanted.x, index))
            copies = {
                "name_data": [heads[index]],
                "categories_data": copied(wanted.x),
                "values_data": copied(index),
            }
            chart.add_series(
                {"name": [source.name, top, index], "categories": x, "values": y, **copies, **look}
            )
        grid: dict[str, Any] = {"major_gridlines": {"visible": True, "line": {"color": "#dddddd"}}}
        first = next(iter(looks))
        grid["num_format"] = _axis_format(copied(first))
        values = titled(first) | grid
        if is_bars:
            chart.set_y_axis({"reverse": True, "label_position": "low"})
            chart.set_x_axis(values if len(looks) == 1 else grid)
        else:
            chart.set_x_axis(
                titled(wanted.x) | {"label_position": "low", "num_format": _axis_format(copied(wanted.x))}
            )
            chart.set_y_axis(values)
        chart.set_title({"none": True})
        chart.set_legend({"position": "bottom"} if len(looks) > 1 else {"none": True})
        chart.set_size({"width": 560, "height": 340})
        return chart


def _look(line: str) -> dict[str, Any]:
    return {"bg_color": _PALE_ORANGE} if line.startswith("Warning:") else {"bold": line.endswith(":")}


def _height(text: str, width: float, size: float = 11) -> float:
    """In points, for text that wraps. A column's width is in digits, which are wider than most letters."""
    return min(1.4 * size * max(math.ceil(0.95 * len(text) * size / 11 / width), 1), 400)


def _axis_format(cells: Sequence[Any]) -> str:
    sizes = [abs(cell) for cell in cells if isinstance(cell, float)]
    return "#,##0" if sizes and 1000 <= max(sizes) < 1e15 and max(sizes) - min(sizes) > 20 else "General"


def _width(head: str, cells: Sequence[Any]) -> int:
    longest = max((len(cell) for cell in cells[:100] if isinstance(cell, str)), default=0)
    return min(max(min(len(head), 22), longest, 13) + 2, 80)
