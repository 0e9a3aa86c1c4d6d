"""The report as one HTML file that needs no network, and any result for a notebook."""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from reloptim.report.blocks import Part, Table, printable
from reloptim.report.images import plot_bytes

_MAX_ROWS = 25
_MAX_COLUMNS = 5
_MAX_LISTED = 500
_PIXELS_AN_INCH = 108
_CHARACTERS_A_LINE = 95
_ROOMY_LINES = 17
_IN_THE_WORKBOOK = "are in the workbook."


@dataclass(frozen=True)
class Picture:
    """A figure goes into the page as an image, where nothing in it can run or clash with another."""

    svg: bytes
    width: int
    height: int

    @classmethod
    def of(cls, figure: Figure) -> "Picture":
        width, height = (round(inches * _PIXELS_AN_INCH) for inches in figure.get_size_inches())
        return cls(plot_bytes(figure, "svg"), width, height)

    @property
    def address(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode()}"


def page_html(
    parts: Sequence[Part], pictures: Mapping[str, Picture], title: str, warnings: Sequence[str]
) -> str:
    return _render("report.html", parts, pictures, title, warnings)


def notebook_html(parts: Sequence[Part], title: str, warnings: Sequence[str]) -> str:
    return _render("notebook.html", parts, _drawn(parts), title, warnings, "come from .table().")


def fragment_html(parts: Sequence[Part], warnings: Sequence[str] = ()) -> str:
    """For a page that has the report's style."""
    return _render("body.html", parts, _drawn(parts), "", warnings, _IN_THE_WORKBOOK)


def standalone_html(parts: Sequence[Part], title: str, warnings: Sequence[str]) -> str:
    """A report that has no folder of files around it."""
    return _render("report.html", parts, _drawn(parts), title, warnings, _IN_THE_WORKBOOK)


def _drawn(parts: Sequence[Part]) -> dict[str, Picture]:
    return {name: Picture.of(draw()) for part in parts for name, draw in part.figures.items()}


def _render(
    template: str,
    parts: Sequence[Part],
    pictures: Mapping[str, Picture],
    title: str,
    warnings: Sequence[str],
    elsewhere: str = "",
) -> str:
    """`elsewhere` says where the rows of a long table are, if not in the report's folder."""
    lead, *parts = (
        replace(each, section=replace(each.section, tables=_tables(each, elsewhere))) for each in parts
    )
    chapters = [
        (heading, list(alike)) for heading, alike in groupby(parts, lambda part: part.section.heading)
    ]
    return (
        environment()
        .get_template(template)
        .render(
            is_crowded=_is_crowded(lead, warnings),
            lead=lead,
            chapters=chapters,
            pictures=pictures,
            title=title,
            warnings=warnings,
        )
    )


def _is_crowded(lead: Part, warnings: Sequence[str]) -> bool:
    """Whether the first page needs smaller type and a smaller figure to print on one sheet of Letter."""
    headline, *texts = (*lead.section.brief, *warnings[:2]) or ("",)
    lines = sum(math.ceil(len(text) / _CHARACTERS_A_LINE) + 0.6 for text in texts)
    return lines + 1.5 * math.ceil(len(headline) / 70) > _ROOMY_LINES


def _tables(part: Part, elsewhere: str) -> list[Table]:
    """Long columns of numbers are for a spreadsheet, so the page says where they are."""
    tables = []
    for table in part.section.tables:
        is_series = table.is_series
        most = _MAX_ROWS if is_series else _MAX_LISTED
        where = f"tables/{part.name}.csv" if is_series else "results.json"
        is_too_wide = is_series and not elsewhere and len(table.heads) > _MAX_COLUMNS
        if len(table.rows) > most or is_too_wide:
            rows = table.rows[: 10 if elsewhere else 0 if is_series else most]
            rest = elsewhere or f"are in {where}."
            caption = f"{'The first rows. All of them' if rows else 'The numbers'} {rest}"
            tables.append(replace(table, rows=rows, caption=caption).trimmed())
        elif table.rows and table.is_on_page:
            tables.append(table.trimmed())
    return tables


@cache
def environment() -> Environment:
    def cleaned(value: Any) -> Any:
        return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value

    return Environment(
        loader=PackageLoader("reloptim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=cleaned,
        trim_blocks=True,
        lstrip_blocks=True,
    )
