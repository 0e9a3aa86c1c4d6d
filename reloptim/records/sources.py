"""The tables that hold some records: files, the sheets of workbooks, and data frames."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from reloptim.core.errors import InputError, quoted
from reloptim.io.questions import ask
from reloptim.io.tables.cells import plain
from reloptim.io.tables.table import Table, read_tables, table_from_frame
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.date_parts import with_whole_dates
from reloptim.records.interpretation.event_checks import kind_by_name
from reloptim.records.interpretation.layout import is_asset_list
from reloptim.records.interpretation.profile import Column
from reloptim.records.options import ReadOptions
from reloptim.records.vocabulary.headings import is_known_heading
from reloptim.records.vocabulary.words import Kind

if TYPE_CHECKING:
    import pandas as pd

One: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Source: TypeAlias = "One | Sequence[One]"
MAX_TABLES = 200


class Sources:
    """Each file is loaded once, however many readings of it are tried."""

    def __init__(self, source: Source) -> None:
        self.sources = list(source) if isinstance(source, list | tuple) else [source]
        if not 0 < len(self.sources) <= MAX_TABLES:
            raise InputError(f"records must be from 1 to {MAX_TABLES} files, not {len(self.sources)}.")
        self._loaded: dict[tuple[int, str | None, str | None], list[tuple[int, list[Column]]]] = {}

    def parts(self, options: ReadOptions) -> list[Columns]:
        """A fresh attempt at each table that is to be read."""
        parts = []
        for position, source in enumerate(self.sources):
            key = position, options.sheet, options.decimal
            if key not in self._loaded:
                self._loaded[key] = [
                    (matches, [Column(table, column) for column in range(len(table.header))])
                    for matches, written in _load(source, options, len(self.sources) > 1)
                    for table in [with_whole_dates(written)]
                ]
            found = [(matches, Columns(profiles, options)) for matches, profiles in self._loaded[key]]
            parts += _choose_sheets(found) if options.sheet is None else [part for _, part in found]
        if not any(len(part.table) for part in parts):
            raise parts[0].error("the table has column names but no rows. Add the records.")
        return _introduced([part for part in parts if len(part.table)])


def _introduced(parts: list[Columns]) -> list[Columns]:
    for part in parts:
        part.others = [other for other in parts if other is not part]
    return parts


def _load(source: object, options: ReadOptions, is_one_of_several: bool) -> list[tuple[int, Table]]:
    if isinstance(source, str | os.PathLike):
        named = {plain(name) for name in (*options.columns.values(), *options.where, options.by or "")} - {""}
        is_text = str(source).lower().endswith((".csv", ".txt", ".tsv"))
        return read_tables(
            source,
            lambda title: is_known_heading(title) or plain(title) in named,
            sheet=None if is_text and is_one_of_several else options.sheet,
            encoding=options.encoding,
            decimal=options.decimal,
        )
    import pandas as pd

    if not isinstance(source, pd.DataFrame):
        raise InputError(f"records must be a path or a pandas DataFrame, not a {type(source).__name__}.")
    if not len(source.columns):
        raise InputError("the data frame has no columns. Add the records.")
    return [(0, table_from_frame(source, decimal=options.decimal))]


def _choose_sheets(found: list[tuple[int, Columns]]) -> list[Columns]:
    """Sheets named for kinds of event go together, and so does a list of their assets."""
    found = [(matches, part) for matches, part in found if len(part.table)] or found[:1]
    parts = _introduced([part for _, part in found])
    if len(parts) == 1:
        return parts
    lists = [part for part in parts if is_asset_list(part)][: len(parts) - 1]
    rest = {part: matches for matches, part in found if part not in lists}
    kinds = {part: kind for part in rest if (kind := kind_by_name(part)) <= Kind.SUSPENSION}
    if len(set(kinds.values())) > 1:
        chosen = list(kinds)
    else:
        chosen = [part for part, matches in rest.items() if matches == max(rest.values())]
        if len(chosen) > 1:
            are_alike = len({part.table.header for part in chosen}) == 1
            likely = chosen if are_alike else [max(chosen, key=lambda part: len(part.table))]
            raise ask(
                f"several sheets hold a table: {', '.join(quoted(part.name) for part in chosen[:10])}. Pick "
                "one with the option 'sheet', or list those to join.",
                chosen[0].table.place(),
                sheet=",".join(part.name for part in (*likely, *lists)),
            )
    if unread := [part.name for part, matches in rest.items() if part not in chosen and matches > 1]:
        chosen[0].ledger.warnings.append(
            f"The sheets {', '.join(map(quoted, unread[:10]))} were not read. To join them, list all that "
            "are wanted with the option 'sheet'."
        )
    return chosen + lists
