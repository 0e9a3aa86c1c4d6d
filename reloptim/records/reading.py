"""From a file or a data frame to lives, with an account of how."""

import os
from typing import TYPE_CHECKING, TypeAlias

from reloptim.core.errors import InputError
from reloptim.io.tables.cells import text_of
from reloptim.io.tables.table import Table, read_table, table_from_frame
from reloptim.records.account import DUPLICATE, Account
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.events import Events, read_events
from reloptim.records.interpretation.layout import choose_layout
from reloptim.records.layouts.life_table import read_inspections, read_life_table
from reloptim.records.layouts.work_log import read_work_log
from reloptim.records.lifetimes import Reading
from reloptim.records.options import ReadOptions
from reloptim.records.vocabulary import COLUMN_NAMES, USUAL_NAMES

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


def read_records(
    source: Source, options: ReadOptions, *, mode: str | None = None, histories: bool = False
) -> tuple[Reading, Account, list[str]]:
    """The lives, the account of them, and warnings.

    `mode` names a column of failure modes, which the reading then gives for each life. With
    `histories` the table must be a log, and the reading also has each asset's events by its age.
    """
    columns = Columns(_table(source, options), options, mode, histories)
    if not len(columns.table):
        raise columns.error("the table has column names but no rows. Add the records.")
    columns.select()
    columns.ledger.check()
    if options.inspected:
        layout, words, reading = "lifetimes", {}, read_inspections(columns)
    else:
        events = read_events(columns)
        layout = choose_layout(columns, events)
        reading = (read_work_log if layout == "log" else read_life_table)(columns, events)
        words = _words_read(events)
    columns.ledger.check()
    _check_all_applied(columns, layout)
    account, warnings = _account(columns, layout, words, reading), columns.ledger.warnings
    if faulty := sum(len(group.lines) for group in account.left_out if group.is_fault):
        merged = layout == "log" and options.of == "lives" and faulty > account.duplicates
        warnings.append(
            f"{faulty:,} of {account.rows:,} rows {'was' if faulty == 1 else 'were'} left out as faulty or "
            "duplicated."
            + (" A missing event joins two lives into one, so correct them if you can." if merged else "")
        )
    if reading.trend and reading.trend.warning:
        warnings.append(reading.trend.warning)
    return reading, account, warnings


def _table(source: Source, options: ReadOptions) -> Table:
    if isinstance(source, str | os.PathLike):
        expected = [*USUAL_NAMES, *options.columns.values(), *options.where]
        return read_table(
            source, sheet=options.sheet, encoding=options.encoding, decimal=options.decimal, expected=expected
        )
    import pandas as pd

    if not isinstance(source, pd.DataFrame):
        raise InputError(f"records must be a path or a pandas DataFrame, not a {type(source).__name__}.")
    return table_from_frame(source, decimal=options.decimal)


def _words_read(events: Events) -> dict[str, str]:
    return {} if events.column is None else events.explained()


def _check_all_applied(columns: Columns, layout: str) -> None:
    """An option that changes nothing would let the user believe in a reading that did not happen."""
    options = columns.options
    idle = [role for role, column in columns.named.items() if column not in columns.used.values()]
    # One set of options may serve for both the lives and the repair times of a log.
    idle = [role for role in idle if role != "duration"]
    if layout == "lifetimes":
        idle += ["new_at"] * bool(options.new_at) + ["end"] * bool(options.end and "stop" not in columns.used)
    if idle:
        raise columns.error(
            f"the option '{idle[0]}' does not apply, since the table is read as "
            f"{'a log' if layout == 'log' else 'lifetimes'}. Remove it, or set the option 'layout'."
        )


def _account(columns: Columns, layout: str, words: dict[str, str], reading: Reading) -> Account:
    table, lives, left_out = columns.table, reading.lives, columns.ledger.left_out()
    titles = [text_of(title) for title in table.header]
    left = lives.bracketed & (lives.lower == lives.entry)
    used = {*columns.used.values(), *map(table.find, columns.options.where)}
    return Account(
        source=table.source,
        sheet=table.sheet,
        layout=layout,
        of=columns.options.of,
        time_unit=reading.time_unit,
        columns={role: titles[columns.used[role]] for role in COLUMN_NAMES if role in columns.used},
        unused_columns=tuple(title for column, title in enumerate(titles) if title and column not in used),
        events=words,
        rows=len(table),
        assets=reading.assets,
        failures=lives.failures,
        suspensions=int(lives.count[lives.suspended].sum()),
        left_censored=int(lives.count[left].sum()),
        interval_censored=int(lives.count[lives.bracketed & ~left].sum()),
        truncated=int(lives.count[lives.entry > 0].sum()),
        duplicates=sum(len(group.lines) for group in left_out if group.reason == DUPLICATE),
        left_out=left_out,
        notes=tuple(columns.ledger.notes),
    )
