"""Lives from a table with one row for each life, or for each group of equal lives."""

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.records.account import DUPLICATE
from reloptim.records.interpretation.columns import Columns, repeats
from reloptim.records.interpretation.events import Events
from reloptim.records.interpretation.layout import copies
from reloptim.records.lifetimes import Lifetimes, Reading
from reloptim.records.trend import Trend, trend_test
from reloptim.records.vocabulary import Kind

_MAX_COUNT = 1e9


def read_life_table(columns: Columns, events: Events) -> Reading:
    ledger, size = columns.ledger, len(columns.table)
    ledger.drop(events.are(Kind.IGNORED, Kind.NEW), "its event does not end a life", is_fault=False)
    if columns.options.of != "lives":
        wanted = Kind.PREVENTIVE if columns.options.of == "pm" else Kind.FAILURE
        other = Kind.FAILURE if wanted == Kind.PREVENTIVE else Kind.PREVENTIVE
        ledger.drop(
            events.are(other) & (events.column is not None), "it is another kind of work", is_fault=False
        )
        suspended = events.are(Kind.SUSPENSION, Kind.END)
    else:
        suspended = events.are(Kind.SUSPENSION, Kind.PREVENTIVE, Kind.END)
    assets = _drop_duplicates(columns)
    time, trend = _time_column(columns), None
    if "upper" in columns.named or (columns.candidates("upper") and "start" not in columns.named):
        lower, upper, unit = _ranges(columns, events, suspended, time)
    elif time is not None:
        _check_no_other_ages(columns, time)
        columns.used["time"] = time
        unit = (columns.options.of != "lives" and columns.options.duration_unit) or columns.unit(time)
        upper = columns.numbers(time)
        lower, upper = np.where(events.are(Kind.LEFT), 0.0, upper), np.where(suspended, np.inf, upper)
        ledger.drop(
            events.are(Kind.INTERVAL), "it is interval-censored, and there is no column of upper ends"
        )
        _check_all_failed(columns, events)
    else:
        lower, upper, unit, trend = _spans(columns, events, suspended)
    entry = (
        np.zeros(size) if (column := columns.take("entry")) is None else columns.numbers(column, blank=0.0)
    )
    columns.check_one_unit(("time", "entry", "lower", "upper", "start", "stop"))
    count = _counts(columns, columns.take("count"))
    ledger.drop(np.where(np.isinf(upper), lower, upper) == 0, "its life has no length")
    ledger.drop(
        np.where(np.isinf(upper), lower < entry, (upper < entry) | ((upper == entry) & (lower < upper))),
        "its life ends before its entry age",
    )
    factor, unit = columns.conversion(unit)
    lower, upper, entry = (ages[ledger.kept] * factor for ages in (np.maximum(lower, entry), upper, entry))
    modes = columns.modes(np.flatnonzero(ledger.kept), np.isfinite(upper))
    return Reading(Lifetimes(lower, upper, entry, count[ledger.kept]), unit, assets, trend, modes)


def read_inspections(columns: Columns) -> Reading:
    """The failures newly found at each inspection of one batch. The rest outlast the last inspection."""
    ledger, inspected = columns.ledger, columns.options.inspected
    time = _time_column(columns)
    found = [*columns.candidates("count"), *columns.candidates("event"), *columns.unexplained()]
    if time is None or not found or inspected is None:
        raise columns.error(
            "inspections need a column of ages and one of the failures newly found. "
            "Name them with the options 'time' and 'count'."
        )
    columns.used |= {"time": time, "count": found[0]}
    ages, counts = columns.numbers(time), columns.numbers(found[0])
    ledger.drop(counts != np.floor(counts), f"{columns.title(found[0])} is not a whole number")
    ledger.drop(ages == 0, "nothing can fail before the age of zero", is_fault=bool(counts[ages == 0].any()))
    ledger.check()
    ages, groups = np.unique(ages[ledger.kept], return_inverse=True)
    counts = np.bincount(groups, counts[ledger.kept]).astype(np.float64)
    if counts.sum() > inspected:
        raise columns.error(
            f"{counts.sum():,.0f} failures were found, but the option 'inspected' is {inspected:,}. "
            "Each row must count only the failures that are new since the last inspection."
        )
    ledger.notes.append(
        f"Each count is of failures since the previous inspection, among {inspected:,} parts."
    )
    factor, unit = columns.conversion(columns.unit(time))
    ages, counts = ages * factor, np.append(counts, inspected - counts.sum())
    some = counts > 0
    lower, upper = np.append(0.0, ages)[some], np.append(ages, np.inf)[some]
    return Reading(Lifetimes(lower, upper, np.zeros(len(lower)), counts[some]), unit)


def _time_column(columns: Columns) -> int | None:
    if "stop" in columns.named:
        return None
    roles = ("time", "meter", "duration") if columns.options.of == "lives" else ("duration", "time")
    for role in ("time",) if "time" in columns.named else roles:
        if (column := columns.find(role)) is not None:
            return column
    return 0 if len(columns.table.header) == 1 else None


def _check_no_other_ages(columns: Columns, time: int) -> None:
    """A column such as 'start' beside the time may hold entry ages, and passing over those biases the fit."""
    if columns.options.of != "lives" or columns.options.entry or columns.candidates("entry"):
        return
    for column in (*columns.candidates("start"), *columns.candidates("lower")):
        if not columns.holds_dates(column) and not columns.candidates("stop"):
            raise columns.error(
                f"{columns.title(column)} could be the age at which watching began. If so, name it with the "
                "option 'entry'; if not, set that option to none. If parts failed between it and "
                f"{columns.title(time)}, use the options 'lower' and 'upper'."
            )


def _check_all_failed(columns: Columns, events: Events) -> None:
    """Suspensions taken for failures shorten the lives, so ask about any column that might mark them."""
    if events.column is not None or columns.options.event or columns.options.of != "lives":
        return
    if others := columns.unexplained():
        raise columns.error(
            f"no column says which rows are failures. If one does, such as {columns.title(others[0])}, name "
            "it with the option 'event'. If every row is a failure, set that option to none."
        )
    columns.ledger.warnings.append(
        "There is no event column, so every row counts as a failure. If some parts are still running, add "
        "them as suspensions: without them the fitted lives are too short."
    )


def _drop_duplicates(columns: Columns) -> int | None:
    """Equal rows are ties, unless a column names each row. Gives the number of assets, if known."""
    ledger = columns.ledger
    for role in ("order", "asset"):
        if (column := columns.take(role)) is not None:
            keys = columns.keys(column)[1]
            again = repeats(ledger.kept & (keys >= 0), keys)
            if again.any() and (role == "order" or again.sum() < ledger.kept.sum() / 4):
                same = copies(columns) & again
                if role == "order" or np.array_equal(same, again):
                    ledger.drop(same, DUPLICATE)
            if role == "asset":
                return len(np.unique(keys[ledger.kept & (keys >= 0)]))
    return None


def _counts(columns: Columns, column: int | None) -> Array:
    if column is None:
        return np.ones(len(columns.table))
    count, ledger = columns.numbers(column), columns.ledger
    is_vague = "count" not in columns.named and columns.is_called(column, ("n", "number", "weight", "units"))
    values = np.sort(count[ledger.kept])
    are_labels = len(values) > 2 and (np.diff(values) > 0).all()
    if is_vague and (are_labels or (values != np.floor(values)).any()):
        raise columns.error(
            f"{columns.title(column)} may not be the number of parts in each row. If it is, name it with the "
            "option 'count'. If not, set that option to none."
        )
    ledger.drop(
        (count != np.floor(count)) | (count > _MAX_COUNT), "its count is not a whole number up to 1e9"
    )
    ledger.drop(count == 0, "its count is zero", is_fault=False)
    return count


def _ranges(
    columns: Columns, events: Events, suspended: Mask, time: int | None
) -> tuple[Array, Array, str | None]:
    """Lives known to end between two ages. A blank or infinite upper end is a suspension."""
    ledger, low, high = columns.ledger, columns.take("lower"), columns.take("upper")
    if time is not None:
        columns.used["time"] = time
    first = time if low is None else low
    if first is None or high is None:
        raise columns.error(
            "there are upper ends but no lower ones. Name their column with the option 'lower'."
        )
    lower, upper = columns.numbers(first, blank=np.nan), columns.numbers(high, blank=np.nan, infinite=True)
    if time is not None and low is not None:
        seen, neither = columns.numbers(time, blank=np.nan), np.isnan(lower) & np.isnan(upper)
        lower = np.where(neither, seen, lower)
    ledger.drop(np.isnan(lower) & ~np.isfinite(upper), "it has neither a lower nor an upper end")
    if events.column is not None:
        left = events.are(Kind.LEFT)
        ledger.drop(suspended & np.isfinite(upper) & (upper > lower), "it is a suspension with an upper end")
        ledger.drop(
            events.are(Kind.INTERVAL) & ~np.isfinite(upper), "it is interval-censored with no upper end"
        )
        ledger.drop(events.are(Kind.FAILURE) & np.isinf(upper), "it is a failure with an infinite upper end")
        lower, upper = (
            np.where(suspended, np.fmin(lower, upper), lower),
            np.where(np.isnan(upper), lower, upper),
        )
        lower, upper = np.where(left, 0.0, lower), np.where(suspended, np.inf, upper)
    lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
    ledger.drop(lower > upper, "its lower end is above its upper end")
    return lower, upper, columns.unit(first) or columns.unit(high)


def _spans(
    columns: Columns, events: Events, suspended: Mask
) -> tuple[Array, Array, str | None, Trend | None]:
    """Lives that run from a start to a stop. With dates, a blank stop is a part that is still running."""
    ledger, first = columns.ledger, columns.take("start")
    last = columns.find("stop") if columns.candidates("stop") else columns.find("date")
    if first is None or last is None:
        raise columns.error(
            f"no column is known to hold the times. The columns are {columns.listing()}. Name the column of "
            "lives with the option 'time', or for a log name its dates with the option 'date'."
        )
    columns.used["stop"] = last
    unit: str | None = "hours"
    if columns.holds_dates(first) or columns.holds_dates(last):
        starts, stops = columns.dates(first, last)
        start, stop = columns.moments(first, starts), columns.moments(last, stops, blank=np.inf)
        if events.column is not None:
            ledger.drop(np.isinf(stop) & ~suspended, "it is a failure with no date")
        if np.isinf(stop[ledger.kept]).any() or columns.options.end:
            end = columns.end_date(np.concatenate([start, np.where(np.isinf(stop), np.nan, stop)]))
            ledger.drop(start > end, "it is after the end of observation", is_fault=False)
            suspended, stop = suspended | (stop > end), np.minimum(stop, end)
        else:
            _check_all_failed(columns, events)
    else:
        start, stop, unit = columns.numbers(first), columns.numbers(last), columns.unit(last)
        _check_all_failed(columns, events)
    ledger.drop(stop < start, "it stops before it starts")
    ledger.notes.append(
        f"Each life runs from {columns.title(first)}, as good as new, to {columns.title(last)}."
    )
    trend = _sequence_trend(columns, start, stop, ~suspended) if "asset" in columns.used else None
    with np.errstate(invalid="ignore"):
        return stop - start, np.where(suspended, np.inf, stop - start), unit, trend


def _sequence_trend(columns: Columns, start: Array, stop: Array, failed: Mask) -> Trend | None:
    names, assets = columns.keys(columns.used["asset"])
    columns.ledger.drop(repeats(columns.ledger.kept & (assets >= 0), assets, start, stop), DUPLICATE)
    rows = np.flatnonzero(columns.ledger.kept & (assets >= 0))
    rows = rows[np.lexsort([start[rows], assets[rows]])]
    if overlaps := int(((start[rows[1:]] < stop[rows[:-1]]) & (np.diff(assets[rows]) == 0)).sum()):
        columns.ledger.warnings.append(
            f"{overlaps:,} lives start before the same asset's previous one stops. If the rows are one "
            "asset's successive failures, name their dates with the option 'date', or readings with the "
            "option 'meter'."
        )
    rows = rows[failed[rows]]
    return trend_test(assets[rows], (stop - start)[rows], names)
