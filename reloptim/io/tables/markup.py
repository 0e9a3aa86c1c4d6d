"""Rows of a table in HTML, MHTML or Excel 2003 XML, which web systems often export under the name .xls."""

import email
import email.policy
import re
from collections.abc import Iterator
from html import unescape

from reloptim.core.errors import Place
from reloptim.io.tables.cells import Row, check_size
from reloptim.io.tables.header import ROWS_SEARCHED, Recogniser, find_header

_TAG = re.compile(r"<(/?)(?:ss:)?([a-zA-Z!?][\w:-]*)([^<>]*)>")
_UNSHOWN = ("script", "style", "comment")
_MAX_SPAN = 1000


def unpacked(content: bytes) -> bytes:
    """The pages of a web archive (MHTML) in UTF-8, and any other content as it is."""
    if not re.match(rb"\s*MIME-Version:", content[:100], re.IGNORECASE):
        return content
    pages = []
    for part in email.message_from_bytes(content.lstrip(), policy=email.policy.default).walk():
        if part.get_content_type() == "text/html" and isinstance(
            page := part.get_payload(decode=True), bytes
        ):
            try:
                pages.append(page.decode(part.get_content_charset() or "utf-8").encode())
            except (LookupError, UnicodeError):
                pages.append(page)
    return b"\n".join(pages)


def is_markup(text: str) -> bool:
    return bool(re.match(r"\s*<", text) and re.search(r"<(?:ss:)?table[\s>]", text, re.IGNORECASE))


def markup_rows(text: str, is_known: Recogniser, place: Place) -> Iterator[Row]:
    """The rows of the table with the most known headings, and of any that repeat its heading row."""
    tables = [table for table in _tables(text, place) if table]
    if not tables:
        return
    headers = [find_header(table[:ROWS_SEARCHED], is_known) for table in tables]
    best = max(range(len(tables)), key=lambda index: (headers[index].matches, len(tables[index])))
    titles = tables[best][headers[best].position][1]
    yield tables[best][headers[best].position]
    for table, header in zip(tables, headers, strict=True):
        if table[header.position][1] == titles:
            yield from table[header.position + 1 :]


class _Grid:
    """One table while it is read. A cell that spans rows belongs to each of them."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.cells: list[str] = []
        self.text: list[str] | None = None
        self.spans = (1, 1)
        self.carried: dict[int, tuple[int, str]] = {}
        self.line = self.width = 0

    def _carry(self) -> None:
        while (column := len(self.cells)) in self.carried:
            left, cell = self.carried.pop(column)
            self.cells.append(cell)
            if left > 1:
                self.carried[column] = (left - 1, cell)

    def open_cell(self, attributes: str) -> None:
        self.close_cell()
        self._carry()
        pairs = re.findall(
            r"(rowspan|colspan|index|mergeacross|mergedown)=[\"']?(\d{1,9})", attributes.lower()
        )
        given = {name: min(int(number), _MAX_SPAN) for name, number in pairs}
        self.cells += [""] * (given.get("index", 0) - 1 - len(self.cells))
        down, across = given.get("mergedown", 0) + 1, given.get("mergeacross", 0) + 1
        self.spans, self.text = (given.get("rowspan", down), given.get("colspan", across)), []

    def close_cell(self) -> None:
        if self.text is not None:
            cell = " ".join(unescape("".join(self.text)).split())
            if self.spans[0] > 1:
                self.carried[len(self.cells)] = (self.spans[0] - 1, cell)
            self.cells += [cell, *[""] * (self.spans[1] - 1)]
        self.text = None

    def close_row(self) -> None:
        self.close_cell()
        if self.cells:
            self._carry()
        if any(self.cells):
            self.width = max(self.width, len(self.cells))
            self.rows.append((self.line, self.cells + [""] * (self.width - len(self.cells)), ""))
        self.cells = []


def _tables(text: str, place: Place) -> Iterator[list[Row]]:
    """Every table, nested ones too. End tags are optional, as they are in HTML."""
    grids: list[_Grid] = []
    position, line, hidden = 0, 1, False
    for tag in _TAG.finditer(text):
        if grids and grids[-1].text is not None and not hidden:
            grids[-1].text.append(text[position : tag.start()])
        line += text.count("\n", position, tag.end())
        position, closes, name = tag.end(), bool(tag[1]), tag[2].lower()
        if name in _UNSHOWN:
            hidden = not closes and not tag[3].endswith("/")
        elif name == "table" and not closes:
            grids.append(_Grid())
        elif grids:
            grid = grids[-1]
            if name in ("tr", "row", "table"):
                grid.close_row()
                grid.line = line
            elif name in ("td", "th", "cell") and closes:
                grid.close_cell()
            elif name in ("td", "th", "cell"):
                grid.open_cell(tag[3])
                check_size(len(grid.rows) + _MAX_SPAN, max(grid.width, len(grid.cells)), place)
            elif name in ("br", "p", "div") and grid.text is not None:
                grid.text.append(" ")
            if name == "table":
                yield grids.pop().rows
    for grid in grids:
        grid.close_row()
        yield grid.rows
