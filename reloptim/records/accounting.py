"""Drawing up the account of a reading."""

from collections.abc import Sequence

from reloptim.io.tables.cells import text_of
from reloptim.io.tables.dates import date_text
from reloptim.records.account import DUPLICATE, Account, ColumnAccount, Ledger, TableAccount
from reloptim.records.interpretation.columns import Columns
from reloptim.records.lifetimes import Reading
from reloptim.records.options import COLUMN_OPTIONS, ROW_OPTIONS
from reloptim.records.vocabulary.words import event_word

_FIRST_ROWS = 8
_MAX_COLUMNS = 300
_MAX_FAILURES_AN_ASSET, _MIN_DAYS_BETWEEN_FAILURES = 100, 3


def table_account(part: Columns) -> TableAccount:
    options, shown = part.options, part.all[:_MAX_COLUMNS]
    roles = {
        part.find(name): (key, "which rows count") for key in ROW_OPTIONS for name in getattr(options, key)
    }
    roles |= {part.find(options.by or ""): ("by", "which group")}
    roles |= {
        column: (role, COLUMN_OPTIONS.get(role, "the failure mode")) for role, column in part.used.items()
    }
    meanings = part.explained | roles
    columns = [
        ColumnAccount(column.title, column.holds, *meanings.get(column, (None, "not used")))
        for column in shown
    ]
    rows = zip(*(column.cells[:_FIRST_ROWS] for column in shown), strict=True)
    first_rows = tuple(tuple(text_of(cell)[:200] for cell in row) for row in rows)
    return TableAccount(
        part.table.source, part.table.sheet, part.layout, first_rows, tuple(columns), tuple(part.words)
    )


def account_of(
    parts: Sequence[Columns], tables: Sequence[TableAccount], ledger: Ledger, reading: Reading
) -> Account:
    lives, left_out = reading.lives, ledger.left_out()
    main = next(part for part in parts if part.layout != "assets")
    left = lives.bracketed & (lives.lower == lives.entry)
    columns: dict[str, str] = {}
    for role in COLUMN_OPTIONS:
        if titles := dict.fromkeys(part.used[role].title for part in parts if role in part.used):
            columns[role] = ",".join(titles)
    unused = (each.heading for table in tables for each in table.columns if each.heading and not each.option)
    ages = lives.upper.copy()
    ages[lives.suspended] = lives.lower[lives.suspended]
    return Account(
        source=", ".join(dict.fromkeys(part.table.source for part in parts)),
        sheet=", ".join(part.table.sheet for part in parts if part.table.sheet) or None,
        layout=main.layout or "lifetimes",
        of=main.options.of,
        time_unit=reading.time_unit,
        columns=columns,
        unused_columns=tuple(dict.fromkeys(unused)),
        events={
            event_word(each.word): each.meaning
            for part in parts
            for each in part.words
            if each.meaning not in ("done", "open", "cancelled")
        },
        rows=len(ledger.lines),
        assets=reading.assets,
        failures=lives.failures,
        suspensions=int(lives.count[lives.suspended].sum()),
        left_censored=int(lives.count[left].sum()),
        interval_censored=int(lives.count[lives.bracketed & ~left].sum()),
        truncated=int(lives.count[lives.entry > 0].sum()),
        duplicates=sum(len(group.lines) for group in left_out if group.reason == DUPLICATE),
        left_out=left_out,
        notes=tuple(dict.fromkeys(ledger.notes)),
        span=reading.span and (date_text(reading.span[0])[:10], date_text(reading.span[1])[:10]),
        longest=float(ages.max(initial=0.0)),
        tables=tuple(tables),
    )


def _out_of_scale(account: Account, reading: Reading) -> str | None:
    """Hundreds of failures of each asset are more likely those of many assets under one name."""
    each = account.failures / (account.assets or 1)
    if account.layout != "log" or not reading.span or each < _MAX_FAILURES_AN_ASSET:
        return None
    days = (reading.span[1] - reading.span[0]) / 24 / each
    if days > _MIN_DAYS_BETWEEN_FAILURES:
        return None
    return (
        f"Each asset fails every {days:.2g} days, {each:,.0f} times in all. If one name covers several "
        "assets, name the column that tells them apart with the option 'asset'."
    )


def warnings_of(account: Account, ledger: Ledger, reading: Reading, *, is_whole: bool) -> list[str]:
    warnings = list(dict.fromkeys(ledger.warnings))
    if is_whole and (faulty := sum(len(group.lines) for group in account.left_out if group.is_fault)):
        merged = account.layout == "log" and account.of == "lives" and faulty > account.duplicates
        warnings.append(
            f"{faulty:,} of {account.rows:,} rows {'was' if faulty == 1 else 'were'} left out as faulty or "
            "duplicated."
            + (" A missing event joins two lives into one, so correct them if you can." if merged else "")
        )
    if account.of == "lives" and account.failures and (doubt := _out_of_scale(account, reading)):
        warnings.append(doubt)
    if reading.trend and reading.trend.warning:
        warnings.append(reading.trend.warning)
    return warnings
