"""Dates that a table gives as a year, a month and a day in three columns."""

from dataclasses import replace

from reloptim.io.tables.cells import Cell, text_of
from reloptim.io.tables.dates import looks_like_date
from reloptim.io.tables.table import Table
from reloptim.records.vocabulary.lexicon import folded, lexicon

_PARTS = ("year", "month", "day")


def with_whole_dates(table: Table) -> Table:
    """The table with whole dates in place of the days, unless it has dates."""
    found = {
        part: position
        for position, title in enumerate(table.header)
        for part in lexicon("calendar").get(folded(text_of(title)), ())
    }
    if found.keys() != set(_PARTS) or any(looks_like_date(c) for cells in table.columns for c in cells[:3]):
        return table
    rows = zip(*(map(text_of, table.columns[found[part]]) for part in _PARTS), strict=True)
    dates: list[Cell] = [
        "" if not day else f"{year}-{month:0>2}-{day:0>2}" if month.isdecimal() else f"{day} {month} {year}"
        for year, month, day in rows
    ]
    if not any(map(looks_like_date, dates[:10])):
        return table
    title = f"date ({'/'.join(text_of(table.header[found[part]]) for part in _PARTS)})"
    header, columns = list(table.header), list(table.columns)
    header[found["day"]], columns[found["day"]] = title, dates
    return replace(table, header=tuple(header), columns=tuple(columns))
