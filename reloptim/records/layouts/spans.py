"""Lives that run from a start to a stop, as dates or as readings."""

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.records.account import DUPLICATE
from reloptim.records.interpretation.clock import date_sense
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.event_checks import check_no_event_column, drop_other_work, settled
from reloptim.records.interpretation.events import Events
from reloptim.records.interpretation.evidence import repeats
from reloptim.records.interpretation.profile import DATES, NUMBERS, Column
from reloptim.records.layouts.window import end_date
from reloptim.records.trend import Trend, trend_test
from reloptim.records.vocabulary.words import BLANK, Kind


def read_spans(
    columns: Columns, events: Events | None, mode: Column | None, first: Column, last: Column
) -> tuple[Array, Array, Array, Array, Trend | None, tuple[float, float] | None]:
    """Each row's lower end, upper end, entry age and start, the trend, and the first and last date if any.

    With dates, a blank stop is a part that is still running.
    """
    ledger, are_dates = columns.ledger, DATES in (first.holds, last.holds)
    start = columns.accepted(first, columns.dates(first), None) if are_dates else columns.numbers(first)
    last_good = _last_good(columns, last) if are_dates else None
    failure, stops = _stops(columns, last, are_dates)
    ends = np.array([columns.ends(column, are_dates) for column in stops])
    failed_at = ends[stops.index(failure)] if failure else None
    stop = (
        ends.min(axis=0) if failed_at is None else np.where(np.isinf(failed_at), ends.min(axis=0), failed_at)
    )
    going = np.isinf(stop if failed_at is None else failed_at)
    if events is None and not mode and (failure or (are_dates and going[ledger.kept].any())):
        if not failure and columns.is_open("event"):
            check_no_event_column(columns, is_log=False)
            ledger.warnings.append(f"There is no event column, so every date in {last} counts as a failure.")
        events = Events(None, ["", ""], going.astype(np.intp), [Kind.FAILURE, Kind.SUSPENSION])
    elif events and events.column and BLANK in events.words:
        # A part that is still fitted has no reason for its removal.
        running = np.isinf(stop) & events.are(Kind.UNKNOWN) & (events.codes == events.words.index(BLANK))
        codes = np.where(running, len(events.words), events.codes)
        events = Events(events.column, [*events.words, BLANK], codes, [*events.meanings, Kind.SUSPENSION])
    suspended = drop_other_work(columns, settled(columns, events, mode))
    ledger.drop(
        np.isinf(stop) & ~suspended, "it is a failure with no date" if are_dates else f"{last} is blank"
    )
    if last_good is not None:
        stop = np.where(np.isinf(stop) & np.isfinite(last_good), last_good, stop)
    entry = _entry_ages(columns, start, are_dates)
    if not are_dates:
        ledger.drop(np.isinf(stop), f"{last} is blank")
    elif np.isinf(stop[ledger.kept]).any() or columns.options.end:
        end = end_date(columns, ledger, np.vstack([start, ends]), ledger.sound)
        ledger.drop(start > end, "it is after the end of observation", is_fault=False)
        suspended, stop = suspended | (stop > end), np.minimum(stop, end)
    ledger.drop(stop < start, "it stops before it starts")
    ledger.notes.append(
        f"Each life runs from {first}, as good as new, to {' or else '.join(map(str, stops))}."
    )
    trend = _sequence_trend(columns, start, stop, ~suspended) if "asset" in columns.used else None
    span = (
        (start[ledger.kept].min(initial=np.inf), stop[ledger.kept].max(initial=-np.inf))
        if are_dates
        else None
    )
    with np.errstate(invalid="ignore"):
        lower = (
            stop
            if last_good is None
            else np.where(suspended, stop, np.clip(np.nan_to_num(last_good), start, stop))
        )
        return lower - start, np.where(suspended, np.inf, stop - start), entry, start, trend, span


def _stops(columns: Columns, last: Column, are_dates: bool) -> tuple[Column | None, list[Column]]:
    """The column that is filled just for failures, if any, and all the columns at which lives end."""
    saying = "failure finish removal retired suspension preventive inspection"
    others = columns.free(
        DATES if are_dates else NUMBERS, saying=saying, unless="planned changed remark count"
    )
    stops = [last, *(column for column in others if are_dates or column.says("time age meter unit"))]
    if are_dates and last.says("failure"):
        # Whatever its heading, a date that only the parts with no failure have is when they were last good.
        stops += [
            column
            for column in columns.free(DATES, unless="planned changed remark entry")
            if column not in stops and not (column.truths & last.truths).any()
        ]
    failure = columns.named.get("failures") or next((c for c in stops if c.says("failure upper")), None)
    if failure and failure not in stops:
        stops.insert(0, failure)
    if not failure and "stop" in columns.named:
        stops = [last]
    for column in stops:
        if column is not last:
            role = "failures" if column is failure else "stop"
            columns.explained[column] = role, "when a life ended"
    return failure, stops


def _last_good(columns: Columns, last: Column) -> Array | None:
    """For failures that were found at an inspection, the date of the one before."""
    found = columns.free(DATES, saying="lower")
    if last.says("lower") and (upper := columns.free(DATES, saying="upper")):
        raise columns.ask(
            f"{upper[0]} seems to end the lives. Name it with the option 'stop'.",
            upper[0],
            stop=upper[0].title,
        )
    if not last.says("upper") or not (column := columns.take("lower", found)):
        return None
    return columns.dates(column).values


def _entry_ages(columns: Columns, start: Array, are_dates: bool) -> Array:
    """A further date that is not explained may be when watching began, or another end."""
    if column := columns.take("entry", columns.free(DATES, saying="entry") if are_dates else []):
        if column.holds != DATES:
            return columns.numbers(column, blank=0.0)
        return np.nan_to_num(np.maximum(columns.dates(column).values - start, 0.0))
    for column in columns.free(DATES) if columns.is_open("entry") else []:
        later = (columns.dates(column).values > start + 24)[columns.ledger.kept]
        if (
            date_sense(column) in ("unknown", "start", "event")
            and later.any()
            and "stop" not in columns.named
        ):
            raise columns.ask(
                f"the date {column.shown} is not explained. If watching began then, name it with the option "
                "'entry'. If it is filled for failures, name it with the option 'failures'. Otherwise set "
                "the option 'entry' to none.",
                column,
                entry=column.title if column.says("start") else "none",
            )
    return np.zeros(len(start))


def _sequence_trend(columns: Columns, start: Array, stop: Array, failed: Mask) -> Trend | None:
    names, assets = columns.used["asset"].names, columns.used["asset"].codes
    parts = [column.codes for column in columns.free(saying="component serial location")]
    columns.ledger.drop(repeats(columns.ledger.kept & (assets >= 0), assets, start, stop, *parts), DUPLICATE)
    rows = np.flatnonzero(columns.ledger.kept & (assets >= 0))
    rows = rows[np.lexsort([start[rows], assets[rows]])]
    if overlaps := int(((start[rows[1:]] < stop[rows[:-1]]) & (np.diff(assets[rows]) == 0)).sum()):
        if parts:
            return None
        columns.ledger.warnings.append(
            f"{overlaps:,} lives start before the same asset's previous one stops. If the rows are one "
            "asset's successive failures, name their dates with the option 'date', or readings with the "
            "option 'meter'."
        )
    rows = rows[failed[rows]]
    return trend_test(assets[rows], (stop - start)[rows], names)
