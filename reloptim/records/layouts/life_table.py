"""Lives from a table with one row for each life, or for each group of equal lives."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.errors import quoted
from reloptim.io.tables.numbers import Numbers
from reloptim.records.account import DUPLICATE
from reloptim.records.interpretation.ages import (
    MIN_SHARE_OF_TIME,
    find_ages,
    is_dwarfed,
    is_life,
    is_usage,
    share_of_time,
    take_time,
)
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.event_checks import drop_other_work, settled
from reloptim.records.interpretation.events import Events
from reloptim.records.interpretation.evidence import is_bounded_by, repeats
from reloptim.records.interpretation.identity import copies, find_order
from reloptim.records.interpretation.layout import dated_span, numeric_span
from reloptim.records.interpretation.profile import DATES, NUMBERS, WORDS, Column
from reloptim.records.layouts.spans import read_spans
from reloptim.records.lifetimes import Lifetimes
from reloptim.records.options import WORD_OPTIONS
from reloptim.records.trend import Trend
from reloptim.records.vocabulary.headings import bracketed, parse_heading
from reloptim.records.vocabulary.words import Kind, kind_of

_MAX_COUNT = 1e9
_MARKS = {"+": Kind.SUSPENSION, ">": Kind.SUSPENSION, "≥": Kind.SUSPENSION, "<": Kind.LEFT, "≤": Kind.LEFT}
_COUNTED = "count weight number asset component status id group"


@dataclass(frozen=True, eq=False)
class LifeRows:
    """The lives in one table, in its own unit, each with the row that it comes from."""

    lives: Lifetimes
    rows: Index
    unit: str | None
    is_date: bool = False
    trend: Trend | None = None
    span: tuple[float, float] | None = None
    # The date or reading at which each life began, if the table says.
    starts: Array | None = None


def read_life_table(columns: Columns, events: Events | None, mode: Column | None) -> LifeRows:
    ledger, options = columns.ledger, columns.options
    if order := find_order(columns):
        ledger.drop(copies(columns, repeats(ledger.kept & (order.codes >= 0), order.codes)), DUPLICATE)
    low, high = (
        columns.candidates(role, [c for c in columns.free(NUMBERS, WORDS, saying=role) if _is_bound(c)])
        for role in ("lower", "upper")
    )
    pair = None if high or "time" in columns.named else _span(columns)
    entry_column = columns.take("entry", _entry_ages(columns)) if not pair else None
    if high:
        columns.take("upper", high)
        columns.take("lower", low)
    elif pair:
        columns.used["start"], columns.used["stop"] = pair
    has_time = not pair and (not (high and low) or "time" in columns.named or find_ages(columns))
    time = take_time(columns) if has_time else None
    count_column = _take_count(columns)
    trend, span, starts, entry = None, None, None, np.zeros(len(columns.table))
    if pair:
        lower, upper, entry, starts, trend, span = read_spans(columns, events, mode, *pair)
        unit = "hours" if span else columns.unit(*pair)
    else:
        values, marked = _marked_values(columns, time) if time and not high else (None, None)
        if time and not high and options.of == "lives":
            _check_other_numbers(columns, events, time, low)
            _check_against_dates(columns, time)
        # Ends and marks show which parts failed, so no column need do that.
        is_shown = bool(high) or (marked is not None and bool((marked != Kind.UNKNOWN).any()))
        if events is None and is_shown and not mode:
            events = Events.all(len(entry), "", Kind.FAILURE)
        events = settled(columns, events, mode)
        suspended = drop_other_work(columns, events)
        if values is not None and marked is not None:
            left = events.are(Kind.LEFT) | (marked == Kind.LEFT)
            suspended |= marked == Kind.SUSPENSION
            lower, upper = np.where(left, 0.0, values), np.where(suspended, np.inf, values)
            ledger.drop(
                events.are(Kind.INTERVAL), "it is interval-censored, and there is no column of upper ends"
            )
        else:
            lower, upper = _ranges(columns, events, suspended)
        entry = columns.numbers(entry_column, blank=0.0) if entry_column else entry
        unit = columns.unit(*map(columns.used.get, ("time", "entry", "lower", "upper")))
        unit = (options.of != "lives" and options.duration_unit) or unit
    _drop_repeated_parts(columns)
    count = whole_counts(columns, count_column) if count_column else np.ones(len(entry))
    ledger.drop(count == 0, "its count is zero", is_fault=False)
    ledger.drop(np.isinf(upper) & (lower == 0), "it has not yet run", is_fault=False)
    ledger.drop(upper == 0, "its life has no length")
    ledger.drop(
        np.where(np.isinf(upper), lower < entry, (upper < entry) | ((upper == entry) & (lower < upper))),
        "its life ends before its entry age",
    )
    rows = np.flatnonzero(ledger.kept)
    lives = Lifetimes(np.maximum(lower, entry)[rows], upper[rows], entry[rows], count[rows])
    return LifeRows(
        lives, rows, unit, span is not None, trend, span, None if starts is None else starts[rows]
    )


def _is_bound(column: Column) -> bool:
    return (
        column.heading.exact
        and not column.says("id number remark suspension censor")
        and (column.holds == NUMBERS or bool(np.isfinite(column.numbers.values).any()))
    )


def _span(columns: Columns) -> tuple[Column, Column] | None:
    """The start and stop of each life, unless a column gives its length."""
    if not {"start", "stop"} & columns.named.keys():
        ages = [column for column in find_ages(columns) if column.heading.exact or is_life(column)]
        if (
            (ages and not ages[0].says("finish removal") and ages[0] not in (numeric_span(columns) or ()))
            or _entry_ages(columns)
            or columns.options.of != "lives"
        ):
            return None
        if "entry" in columns.named and columns.named["entry"].holds != DATES:
            return None
    is_numeric = any(
        columns.named[role].holds != DATES for role in ("start", "stop") if role in columns.named
    )
    return (None if is_numeric else dated_span(columns)) or numeric_span(columns)


def _entry_ages(columns: Columns) -> list[Column]:
    return [
        column
        for column in columns.free(NUMBERS, unless="id number order flag remark")
        if column.says("entry") or (column.says("start") and column.says("age"))
    ]


def _marked_values(columns: Columns, time: Column) -> tuple[Array, Index]:
    """The ages, and what a mark such as the + of 3059+ says of each."""
    numbers, kept = time.numbers, columns.ledger.kept
    given = {
        word.lower(): kind for key, kind in WORD_OPTIONS.items() for word in getattr(columns.options, key)
    }
    values, faults, kinds = numbers.values.copy(), dict(numbers.faults), np.full(len(kept), int(Kind.UNKNOWN))
    unknown: dict[str, list[int]] = {}
    # Some Weibull programs write a suspension as a negative age.
    negative = np.flatnonzero(values < 0).tolist()
    is_sign = len(negative) >= max(3, 0.1 * len(values)) or "-" in given
    marks = time.marks | {row: ("-", -values[row]) for row in negative if is_sign}
    for row, (mark, value) in marks.items():
        kind = given.get(mark, _MARKS.get(mark, kind_of(mark)))
        if kind in (Kind.FAILURE, Kind.SUSPENSION, Kind.LEFT):
            values[row], kinds[row] = value, kind
            faults.pop(row, None)
        elif kept[row]:
            unknown.setdefault(mark, []).append(row)
    for mark, rows in unknown.items():
        if len(rows) > max(1, 0.02 * kept.sum()) and not columns.options.skip_unreadable:
            raise columns.ask(
                f"{len(rows):,} values of {time} are marked like {quoted(time.cells[rows[0]])}. Say what "
                f"{quoted(mark)} means with the option 'suspension_words' or the option 'failure_words', or "
                "set the option 'skip_unreadable' to yes.",
                time,
                [mark],
                suspension_words=[mark],
            )
    for mark in sorted({mark for row, (mark, _) in marks.items() if kinds[row] == Kind.SUSPENSION}):
        columns.ledger.notes.append(f"A value of {time} marked {quoted(mark)} is a suspension.")
    values = columns.accepted(time, Numbers(values, numbers.blank, faults), None)
    columns.check_range(time, values)
    return values, kinds


def _check_other_numbers(columns: Columns, events: Events | None, time: Column, low: list[Column]) -> None:
    """Passing over entry ages or counts would bias the fit, whatever their columns are called."""
    kept, ages = columns.ledger.kept, time.numbers.values
    spare = [c for c in columns.unexplained(NUMBERS) if not (c.is_flag or c.is_sequence or c.says("id"))]
    spare += columns.free(NUMBERS, saying="inspected", unless="unit time")
    starts = [*columns.free(NUMBERS, saying="start", unless="remark planned"), *low]
    if columns.free(NUMBERS, saying="finish"):
        starts = []
    # Whatever else its heading says, another age in the same unit may be where the records begin.
    alike = [
        column
        for column in columns.free(NUMBERS, saying="unit age meter", unless="remark planned duration repair")
        if column.unit in (None, time.unit) and column not in starts and not column.says("life")
    ]
    for column in [*starts, *spare, *alike]:
        is_entry = column in starts or (
            is_bounded_by(column.numbers.values[kept], ages[kept])
            and np.nanmedian(column.numbers.values[kept] / np.maximum(ages[kept], 1e-30)) > 0.05
        )
        if is_entry and columns.is_open("entry"):
            raise columns.ask(
                f"{column.shown} could be the age at which watching began. If so, name it with the option "
                f"'entry'; if not, set that option to none. If parts failed between it and {time}, use the "
                "options 'lower' and 'upper'.",
                column,
                entry=column.title,
            )
        if column not in spare:
            continue
        if _could_count(columns, column):
            _doubt_count(columns, events, column)
        elif column.is_unique and columns.is_open("time") and not (is_life(time) or is_usage(time)):
            is_job = is_dwarfed(time, column)
            if is_job or (time.says("age") and time.unit in ("months", "years")):
                raise columns.ask(
                    f"the life could be {time.shown} or {column.shown}. Name one with the option 'time'.",
                    time,
                    time=(column if is_job else time).title,
                )
            columns.ledger.warnings.append(
                f"The life is taken to be {time}, and {column} is not used. The option 'time' changes that."
            )


def _check_against_dates(columns: Columns, time: Column) -> None:
    if (share := share_of_time(columns, time)) < MIN_SHARE_OF_TIME:
        columns.ledger.warnings.append(
            f"The lives in {time} fill only {share:.2%} of the time between the dates. If they are the "
            "lengths of jobs, remove the option 'time' or set the option 'layout' to log."
        )


def _could_count(columns: Columns, column: Column) -> bool:
    asset, values = columns.used.get("asset"), column.numbers.values[columns.ledger.kept]
    if "count" in columns.used or not columns.is_open("count") or (asset and asset.is_unique):
        return False
    return column.is_whole and bool(np.isfinite(values).all()) and 1 <= values.min(initial=np.inf) <= 5


def _doubt_count(columns: Columns, events: Events | None, column: Column) -> None:
    """Codes such as 1, 2 and 3 are spread evenly. Counts are mostly small, or greatest for suspensions."""
    kept = columns.ledger.kept
    values = column.numbers.values[kept]
    failed = events.are(Kind.FAILURE)[kept] if events else np.ones(len(values), dtype=bool)
    is_grouped = 0 < failed.sum() < len(failed) and values[~failed].mean() > 2 * values[failed].mean()
    text = f"{column.shown} could be the number of parts in each row. If so, name it with the option 'count'"
    if (
        is_grouped
        or column.says("inspected")
        or any(
            parse_heading(word[:-1]).says("asset component")
            for word in column.title.split()
            if word[-1] == "s"
        )
        or len(np.unique(values)) < values.max() - values.min()
        or 2 * (values == 1).sum() > len(values) * 1.4
    ):
        raise columns.ask(f"{text}; if not, set that option to none.", column, count=column.title)
    columns.ledger.warnings.append(f"{text}. It is not used.")


def _take_count(columns: Columns) -> Column | None:
    found = [
        column
        for column in columns.free(NUMBERS, saying="count weight number")
        if column.heading.concepts <= set(_COUNTED.split())
        if column.says("count") or (column.heading.says_only("weight number") and not bracketed(column.title))
    ]
    for column in found.copy() if columns.is_open("count") else []:
        values = np.sort(column.numbers.values[columns.ledger.kept])
        are_labels = not column.says("count") and len(values) > 2 and bool((np.diff(values) > 0).all())
        if are_labels and (len(values) >= 8 or (len(values) > 3 and column.is_sequence)):
            columns.rule_out(column, "it numbers the rows")
            found.remove(column)
        elif are_labels or not column.heading.exact or not (column.is_whole or column.says("count")):
            raise columns.ask(
                f"{column.shown} may not be the number of parts in each row. If it is, name it with the "
                "option 'count'. If not, set that option to none.",
                column,
                count=column.title if column.is_whole and not are_labels else "none",
            )
    return columns.take("count", [column for column in found if column.says("count")] or found)


def whole_counts(columns: Columns, column: Column, blank: float | None = None) -> Array:
    count = columns.numbers(column, blank=blank)
    is_faulty = (count != np.floor(count)) | (count > _MAX_COUNT)
    columns.ledger.drop(is_faulty, "its count is not a whole number up to 1e9")
    return count


def _drop_repeated_parts(columns: Columns) -> None:
    """Equal rows are ties, unless a column otherwise names each row once."""
    if asset := columns.used.get("asset"):
        again = repeats(columns.ledger.kept & (asset.codes >= 0), asset.codes)
        if 0 < again.sum() < columns.ledger.kept.sum() / 4 and np.array_equal(copies(columns, again), again):
            columns.ledger.drop(again, DUPLICATE)


def _ranges(columns: Columns, events: Events, suspended: Mask) -> tuple[Array, Array]:
    """Lives known to end between two ages. A blank or infinite upper end is a suspension."""
    ledger, time, low, high = (
        columns.ledger,
        columns.used.get("time"),
        columns.used.get("lower"),
        columns.used["upper"],
    )
    first = low or columns.used["time"]
    lower, upper = columns.numbers(first, blank=np.nan), columns.numbers(high, blank=np.nan, infinite=True)
    if time and low:
        lower = np.where(np.isnan(lower) & np.isnan(upper), columns.numbers(time, blank=np.nan), lower)
    ledger.drop(np.isnan(lower) & ~np.isfinite(upper), "it has neither a lower nor an upper end")
    if events.column is not None:
        ledger.drop(suspended & np.isfinite(upper) & (upper > lower), "it is a suspension with an upper end")
        ledger.drop(
            events.are(Kind.INTERVAL) & ~np.isfinite(upper), "it is interval-censored with no upper end"
        )
        ledger.drop(events.are(Kind.FAILURE) & np.isinf(upper), "it is a failure with an infinite upper end")
        lower, upper = (
            np.where(suspended, np.fmin(lower, upper), lower),
            np.where(np.isnan(upper), lower, upper),
        )
        lower, upper = np.where(events.are(Kind.LEFT), 0.0, lower), np.where(suspended, np.inf, upper)
    lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
    ledger.drop(lower > upper, "its lower end is above its upper end")
    return lower, upper
