"""Lives and repair times from a log of work orders.

Every failure, preventive job and installation makes an asset as good as new once the work is done.
A life runs from there to the asset's next such event: a failure ends it, and anything else suspends
it, as does the end of observation. The time before an asset's first event is used only if the asset
is known to have been new at some point.
"""

import math
import re

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.errors import InputError
from reloptim.core.units import HOURS_IN
from reloptim.io.tables.cells import Cell, distinct, text_of
from reloptim.io.tables.dates import clock_hours, read_dates
from reloptim.records import vocabulary
from reloptim.records.account import DUPLICATE
from reloptim.records.interpretation.columns import Columns, repeats
from reloptim.records.interpretation.events import Events
from reloptim.records.layouts.timelines import Timelines
from reloptim.records.lifetimes import Lifetimes, Reading
from reloptim.records.vocabulary import Kind

_NO_ORDER = ("", "n/a", "na", "none", "null", "nil", "tbd", "tba", "unknown")


def read_work_log(columns: Columns, events: Events) -> Reading:
    ledger, is_date = columns.ledger, "date" in columns.used
    if events.column is None and not columns.options.event:
        if others := [column for column in columns.unexplained() if _has_few_values(columns, column)]:
            raise columns.error(
                f"no column says which rows are failures. If one does, such as {columns.title(others[0])}, "
                "name it with the option 'event'. If every row is a failure, set that option to none."
            )
        ledger.warnings.append("There is no event column, so every row counts as a failure.")
    ledger.drop(events.are(Kind.LEFT, Kind.INTERVAL), "a log cannot hold left- or interval-censored events")
    names, assets = _assets(columns)
    moments, finishes = _moments(columns)
    _drop_duplicates(columns, assets, moments, events.kinds)
    if not is_date and columns.options.of == "lives":
        _check_meter(columns, assets, moments)
    if columns.options.of != "lives":
        return _work_times(columns, events, assets, finishes - moments)
    is_open = (columns.options.end or "").lower() == "none"
    end = columns.end_date(moments) if is_date and not is_open else columns.moment("end", is_date)
    if end is not None:
        ledger.drop(moments > end, "it is after the end of observation", is_fault=False)
    downtime = _downtime(columns, finishes - moments) if is_date else np.zeros(len(moments))
    ledger.check()
    timelines = Timelines.of(columns, events.kinds, assets, moments, downtime)
    timelines = timelines.started(columns, is_date).ended(columns, end)
    lengths, failed, rows = timelines.lives(columns, names)
    factor, unit = columns.conversion("hours" if is_date else columns.unit(columns.used["meter"]))
    count = len(np.unique(timelines.assets))
    histories = timelines.histories(names, factor) if columns.histories else None
    lives, modes = Lifetimes.of(lengths * factor, failed), columns.modes(rows, failed)
    return Reading(lives, unit, count, timelines.trend(names), modes, histories)


def _has_few_values(columns: Columns, column: int) -> bool:
    cells = columns.sample(column)
    return 1 < len(set(cells)) <= min(10, len(cells) - 1)


def _assets(columns: Columns) -> tuple[list[str], Index]:
    column = columns.find("asset")
    if column is not None:
        names, assets = columns.keys(column)
        is_vague = "asset" not in columns.named and columns.is_called(column, vocabulary.VAGUE_ASSET_NAMES)
        if not is_vague or 4 * repeats(columns.ledger.kept, assets).sum() >= columns.ledger.kept.sum():
            columns.used["asset"] = column
            columns.ledger.drop(assets < 0, f"{columns.title(column)} is blank")
            return names, assets
    if not columns.options.asset and columns.options.of == "lives":
        if others := [*columns.candidates("asset"), *columns.unexplained()]:
            raise columns.error(
                f"no column is known to name the assets. If one does, such as {columns.title(others[0])}, "
                "name it with the option 'asset'. If the log is of one asset, set that option to none."
            )
        columns.ledger.warnings.append("There is no asset column, so all the rows count as one asset's.")
    return ["the asset"], np.zeros(len(columns.table), dtype=np.intp)


def _moments(columns: Columns) -> tuple[Array, Array]:
    """When each event happened, and when its work finished if a column of dates says so."""
    unknown = np.full(len(columns.table), np.nan)
    if "meter" in columns.used:
        return columns.numbers(columns.used["meter"]), unknown
    column = columns.used["date"]
    stop = None if columns.candidates("duration") and "stop" not in columns.named else columns.find("stop")
    if stop is not None and stop != column and columns.holds_dates(stop):
        columns.used["stop"] = stop
        starts, stops = columns.dates(column, stop)
        return columns.moments(column, starts), stops.values
    moments = columns.moments(column, columns.dates(column)[0])
    for time in columns.candidates("time")[:1]:
        if time != column and columns.is_called(time, ["time"]):
            different, codes = distinct(columns.table.columns[time])
            clock = np.array([_time_of_day(cell) for cell in different])[codes]
            if columns.holds_clock_times(time) or all(
                math.isfinite(_time_of_day(cell)) for cell in columns.sample(time)
            ):
                columns.used["time"] = time
                moments = moments + np.nan_to_num(clock)
    return moments, unknown


def _time_of_day(cell: Cell) -> float:
    """Beside a date, 0930 and 09.30 are times of day too."""
    found = re.fullmatch(r"([01]\d|2[0-3])[.h]?([0-5]\d)", text_of(cell))
    return int(found[1]) + int(found[2]) / 60 if found else clock_hours(cell)


def _check_meter(columns: Columns, assets: Index, readings: Array) -> None:
    """Where there are dates too, they show a meter that was reset or that is not a running total."""
    for column in columns.candidates("date")[:1]:
        try:
            dates = read_dates(columns.table.columns[column], columns.day_first, columns.table.place())[
                0
            ].values
        except InputError:
            return
        rows = np.flatnonzero(columns.ledger.kept & np.isfinite(dates))
        rows = rows[np.lexsort([readings[rows], dates[rows], assets[rows]])]
        same_asset = np.diff(assets[rows]) == 0
        if len(falls := rows[1:][same_asset & (np.diff(readings[rows]) < 0)]):
            message = (
                f"{columns.title(columns.used['meter'])} falls as the dates advance, on "
                f"{_lines(columns, falls)}. Correct the readings, or fit calendar time with the option "
                "'date'. If each reading is one life, set the option 'layout' to lifetimes."
            )
            if len(falls) > 0.02 * same_asset.sum():
                raise columns.error(message)
            columns.ledger.warnings.append(message)


def _lines(columns: Columns, rows: Index) -> str:
    lines = np.sort(columns.table.lines[rows])
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:10]))}{', …' * (len(lines) > 10)}"


def _order_numbers(columns: Columns, column: int, assets: Index, moments: Array) -> Index:
    """A code for each row's work order; -1 for a placeholder, or for a standing order that is reused."""
    names, orders = columns.keys(column)
    is_real = np.array([name.casefold().strip("0-–?.#x ") not in _NO_ORDER for name in names])
    pairs = np.unique(assets * (len(names) + 1) + orders, return_inverse=True)[1]
    occasions = np.bincount(pairs, columns.ledger.kept & ~repeats(columns.ledger.kept, pairs, moments))
    return np.where((orders >= 0) & is_real[orders] & (occasions[pairs] < 3), orders, -1)


def _drop_duplicates(columns: Columns, assets: Index, moments: Array, kinds: Index) -> None:
    """The same event twice, or the same work order twice, for one asset."""
    ledger, keys = columns.ledger, []
    if (column := columns.take("order")) is not None:
        orders = _order_numbers(columns, column, assets, moments)
        # Of a work order's rows the earliest is kept, wherever it is in the file.
        order = np.lexsort([kinds, moments])
        again = np.zeros(len(order), dtype=bool)
        again[order] = repeats(
            (ledger.kept & (orders >= 0))[order], assets[order], orders[order], kinds[order]
        )
        if 2 * again.sum() <= ledger.kept.sum() or "order" in columns.named:
            ledger.drop(again, DUPLICATE)
        keys.append(orders)
    if columns.histories:
        return
    if columns.options.of == "lives":
        keys = []
    elif (column := columns.find("duration")) is not None:
        keys.append(columns.table.words(column)[1])
    ledger.drop(repeats(ledger.kept, assets, moments, kinds, *keys), DUPLICATE)


def _duration_unit(columns: Columns, column: int) -> str:
    unit = columns.options.duration_unit or columns.unit(column)
    if unit is None or unit not in HOURS_IN:
        columns.ledger.notes.append(
            f"{columns.title(column)} is taken to be in hours. The option 'duration_unit' changes that."
        )
        return "hours"
    return unit


def _downtime(columns: Columns, spans: Array) -> Array:
    """Hours out of service. An unreadable duration counts as none, since its event still happened."""
    ledger, faulty = columns.ledger, spans < 0
    if "stop" not in columns.used and (column := columns.take("duration")) is not None:
        numbers = columns.read(column)
        spans = numbers.values * HOURS_IN[_duration_unit(columns, column)]
        faulty = ~numbers.blank & ~(np.isfinite(spans) & (spans >= 0))
    if len(rows := np.flatnonzero(faulty & ledger.kept)):
        ledger.warnings.append(
            f"The duration cannot be used, and counts as zero, on {_lines(columns, rows)}."
        )
    if {"stop", "duration"} & set(columns.used):
        missing = (np.isnan(spans) & ~faulty & ledger.kept).any()
        ledger.notes.append(
            f"A life starts when the work before it is done.{' A blank counts as no time.' * bool(missing)}"
        )
    return np.where(faulty, 0.0, np.nan_to_num(spans))


def _work_times(columns: Columns, events: Events, assets: Index, spans: Array) -> Reading:
    ledger, unit = columns.ledger, "hours"
    wanted = Kind.PREVENTIVE if columns.options.of == "pm" else Kind.FAILURE
    ledger.drop(~events.are(wanted), "it is another kind of work", is_fault=False)
    if "stop" in columns.used:
        ledger.drop(~(spans >= 0), "its finish is missing, or is before its start")
    elif (column := columns.take("duration")) is not None:
        spans, unit = columns.numbers(column), _duration_unit(columns, column)
    else:
        raise columns.error(
            f"no column is known to hold how long the work took. The columns are {columns.listing()}. "
            "Name it with the option 'duration'."
        )
    ledger.drop(spans == 0, "its duration is zero")
    factor, name = columns.conversion(unit)
    times = spans[ledger.kept] * factor
    return Reading(Lifetimes.of(times, times > 0), name, len(np.unique(assets[ledger.kept])))
