"""When a log's events happened, among all the dates that an export has.

A failure is placed at the first sign of it, other work at its actual start, and the next life starts at
the actual finish. Dates of planning and of paperwork serve only where there is nothing better.
"""

import re

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.core.errors import InputError
from reloptim.core.units import HOURS_IN
from reloptim.io.tables.cells import Cell, distinct, text_of
from reloptim.io.tables.dates import clock_hours
from reloptim.io.tables.numbers import Numbers
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.evidence import is_fixed_by, steps_within
from reloptim.records.interpretation.profile import DATES, NUMBERS, TIMES, WORDS, Column

# The first sense that a heading has decides what its date is.
_SENSES = {
    "aside": "changed cancelled remark",
    "install": "install",
    "retired": "retired",
    "planned": "planned",
    "finish": "finish",
    "created": "created",
    "closed": "closed",
    "reported": "reported",
    "failure": "failure downtime",
    "start": "start",
}
_FOR_FAILURES = ("failure", "event", "reported", "start", "finish")
_FOR_OTHER_WORK = ("start", "event", "failure", "reported", "finish")
_PAPERWORK = ("created", "closed", "planned", "unknown")
# Jobs that typically stay open longer than this were raised ahead of the work.
_SHORT_JOB_HOURS, _LONG_JOB_HOURS = 48, 14 * 24


def date_sense(column: Column) -> str:
    senses = [sense for sense, concepts in _SENSES.items() if column.says(concepts)]
    if column.says("actual") and "planned" in senses:
        senses.remove("planned")
    if column.says("actual") and not senses:
        return "finish" if column.says("done") else "event"
    return senses[0] if senses else "event" if column.heading.exact else "unknown"


def find_dates(columns: Columns) -> dict[str, list[Column]]:
    """The free columns of dates by their sense, the actual ones first."""
    found: dict[str, list[Column]] = {}
    dates, status = columns.free(DATES), columns.named.get("status")
    # The date that shows work to be done also says when.
    if status and status.holds == DATES and status.says("actual done"):
        dates.append(status)
    for column in sorted(dates, key=lambda c: (not c.says("actual"), not c.heading.exact, c.says("finish"))):
        found.setdefault(date_sense(column), []).append(column)
    # Beside the date of a failure, that of its repair is when the work ended.
    if "finish" not in found and {"failure", "reported"} & found.keys():
        for column in found.get("event", []).copy():
            if column.says("repair removal"):
                found["event"].remove(column)
                found["finish"] = [column]
    return {sense: each for sense, each in found.items() if each}


def event_dates(columns: Columns) -> Array:
    """The likeliest dates of the events, as evidence about other columns. NaN where they cannot be read."""
    found = find_dates(columns)
    for column in (each[0] for sense in (*_FOR_FAILURES, *_PAPERWORK) if (each := found.get(sense))):
        try:
            return column.dates(columns.day_first)[0].values
        except InputError:
            break
    return np.full(len(columns.table), np.nan)


def dated_events(columns: Columns, failed: Mask) -> tuple[Array, Array]:
    """When each event happened, and how many hours the asset was then out of service."""
    found = find_dates(columns)
    named = next(
        (
            column
            for role in ("date", "time", "start")
            if (column := columns.named.get(role))
            and column.holds != TIMES
            and not (role == "start" and column.says("install"))
        ),
        None,
    )
    finish = next(iter(columns.candidates("stop", found.get("finish", [])[:1])), None)
    if named:
        orders = [[named], [named]]
        finish = None if date_sense(named) == "finish" and "stop" not in columns.named else finish
    else:
        orders = _orders(columns, found, finish, failed)
    columns.used["date"] = clock = orders[1][0]
    moments = np.full(len(failed), np.nan)
    for rows, order in zip((failed, ~failed), orders, strict=True):
        for column in order:
            if (missing := rows & np.isnan(moments) & columns.ledger.sound).any():
                moments = np.where(missing, _moments(columns, column), moments)
                if column not in (clock, finish) and np.isfinite(moments[missing]).any():
                    role = "failures" if rows is failed and column is order[0] else "rows with no better one"
                    columns.explained.setdefault(column, ("date", f"the date of {role}"))
                    columns.ledger.notes.append(f"{column} gives the date of {role}.")
    _drop_undated(columns, clock, moments, is_named=named is not None)
    if not named:
        _check_other_dates(columns, clock, moments)
        if not finish:
            _check_closing(columns, clock, moments, failed)
    duration = next(iter(columns.candidates("duration", find_durations(columns))), None)
    if (
        finish
        and any(order[0] is not finish for order in orders)
        and ("stop" in columns.named or not duration)
    ):
        columns.used["stop"] = finish
        spans = _moments(columns, finish) - moments
        # An order may be written after the work, and a date with no time of day counts from midnight.
        is_paperwork = any(date_sense(order[0]) in ("reported", "created") for order in orders)
        early = (spans < 0) & (is_paperwork | (spans > -24))
        moments, spans = np.where(early & is_paperwork, moments + spans, moments), np.where(early, 0.0, spans)
        if not named:
            _check_finished(columns, finish, moments, spans)
        return moments, _usable(columns, spans, spans < 0)
    if duration is None:
        return moments, np.full(len(moments), np.nan)
    spans = durations(columns, duration)
    if columns.options.of == "lives" and not (columns.options.duration_unit or duration.unit):
        _check_hours(columns, duration, _mean_gap(columns, moments))
    if date_sense(clock) == "finish" and columns.options.of == "lives":
        # The work came before its date. Beside dates of days, a few hours are below what the file shows.
        if "duration" not in columns.named and np.append(
            spans[np.isfinite(spans)], 0
        ).mean() < 0.02 * _mean_gap(columns, moments):
            columns.rule_out(duration, "the dates are those of finishing, and the jobs are short")
            return moments, np.full(len(moments), np.nan)
        moments = moments - np.where(np.isfinite(spans) & (spans > 0), spans, 0.0)
    columns.used["duration"] = duration
    return moments, _usable(columns, spans, ~duration.numbers.blank & ~(np.isfinite(spans) & (spans >= 0)))


def _check_hours(columns: Columns, duration: Column, gap: float) -> None:
    """Minutes or seconds taken for hours would use up much of each life."""
    values = duration.numbers.values[columns.ledger.kept]
    usual = float(np.median(values[values > 0])) if (values > 0).any() else 0.0
    text = f"{duration.shown} states no unit, and as hours these are long against the time between events."
    if usual > max(_SHORT_JOB_HOURS, gap / 2):
        raise columns.ask(
            f"{text} Give the unit with the option 'duration_unit'.",
            duration,
            duration_unit="seconds" if usual > 60 * _SHORT_JOB_HOURS else "minutes",
        )
    if usual > max(_SHORT_JOB_HOURS, gap / 50):
        columns.ledger.warnings.append(
            f"{text} If these are minutes, say so with the option 'duration_unit'."
        )


def _orders(
    columns: Columns, found: dict[str, list[Column]], finish: Column | None, failed: Mask
) -> list[list[Column]]:
    """The columns that may date a failure, and those that may date other work, the best first."""
    best = {sense: each[0] for sense, each in found.items()} | ({"finish": finish} if finish else {})
    for sense in ("event", "failure"):
        if len(found.get(sense, ())) > 1:
            # Beside another date, that of an entry or an order is the likelier to be paperwork.
            rivals = [column for column in found[sense] if not column.says("entry")] or found[sense]
            rivals = sorted(rivals, key=lambda column: column.says("order"))
            best[sense] = columns.take("date", rivals) or best[sense]
    actual = best.get("start") or finish
    lags = {
        sense: _moments(columns, actual) - _moments(columns, best[sense])
        for sense in ("created", "reported", "event")
        if actual and sense in best
    }
    is_short = {
        sense: 0 <= np.nanmedian(np.append(lag, 0)) <= _SHORT_JOB_HOURS for sense, lag in lags.items()
    }
    if is_short.get("created") and not {"start", "reported", "event", "failure"} & best.keys():
        best["reported"], is_short["reported"] = best["created"], True
    if "event" in lags and actual and actual.says("actual done") and (lags["event"] <= -24).mean() > 0.1:
        columns.rule_out(best.pop("event"), "work was often done before it, so it is a planned date")
    orders = [
        [best[sense] for sense in senses if sense in best] for senses in (_FOR_FAILURES, _FOR_OTHER_WORK)
    ]
    # PM is raised ahead of the work.
    for sense, longest in (("event", _LONG_JOB_HOURS), ("reported", _SHORT_JOB_HOURS)):
        if finish and (raised := best.get(sense)) and not (sense == "event" and raised.says("actual")):
            ahead = (_moments(columns, finish) - _moments(columns, raised))[~failed]
            if np.nanmedian(np.append(ahead, 0)) > (_SHORT_JOB_HOURS if _is_raised(raised) else longest):
                orders[1].append(orders[1].pop(orders[1].index(raised)))
    spare = [column for sense in _PAPERWORK for column in found.get(sense, [])]
    if not orders[0]:
        orders = [[_last_resort(columns, spare)]] * 2
    elif "status" in columns.used:
        orders = [
            [*order, *(column for column in spare if date_sense(column) != "unknown")] for order in orders
        ]
    return orders


def _last_resort(columns: Columns, spare: list[Column]) -> Column:
    """The date of a log that has none of actual work."""
    asset, kept = columns.used.get("asset"), columns.ledger.kept
    if asset and len(spare) > 1 and not asset.is_unique:
        spare = [column for column in spare if not is_fixed_by(asset.codes, column.keys[1], kept)] or spare
    if not spare:
        raise columns.error(
            f"a log needs a column of dates or of running hours, and these are {columns.listing()}. "
            "Name it with the option 'date' or the option 'meter'."
        )
    first, senses = spare[0], {date_sense(column) for column in spare}
    # Due dates beside those of paperwork say less, unless the work is scheduled by them as in SAP.
    rivals = [
        c for c in spare[1:] if date_sense(c) != "planned" or (c.says("start") and senses != {"planned"})
    ]
    for rival in rivals:
        apart = np.append(abs(_moments(columns, rival) - _moments(columns, first)), 0)
        # Failures are attended at once, so two dates may differ for the PM alone.
        if np.nanquantile(apart, 0.85 if date_sense(rival) == "unknown" else 0.5) > _SHORT_JOB_HOURS:
            likely = max(spare, key=lambda column: (date_sense(column) == "unknown", column.says("start")))
            raise columns.ask(
                f"no date is known to be that of the work itself, and {first.shown} and {rival.shown} "
                "differ. Name the one to use with the option 'date'.",
                likely,
                date=likely.title,
            )
        columns.rule_out(rival, f"it is close to {first}")
    if date_sense(first) == "planned":
        columns.ledger.warnings.append(
            f"{first} holds planned dates, and the file has no actual ones. Export those if you can."
        )
    return first


def _drop_undated(columns: Columns, clock: Column, moments: Array, is_named: bool) -> None:
    dates, missing = columns.dates(clock), np.isnan(moments)
    faults = {row: fault for row, fault in dates.faults.items() if missing[row]}
    if clock.says("actual done") or (date_sense(clock) == "finish" and not is_named):
        columns.ledger.drop(
            missing & dates.blank, f"{clock} is blank, so the work is not done", is_fault=False
        )
    columns.accepted(clock, Numbers(moments, missing & dates.blank, faults), None)


def _check_other_dates(columns: Columns, clock: Column, moments: Array) -> None:
    """A date of unknown meaning cannot matter if it belongs to the asset, or nearly equals the one used."""
    asset, kept = columns.used.get("asset"), columns.ledger.kept
    for column in find_dates(columns).get("unknown", []):
        if column.is_constant or (asset and is_fixed_by(asset.codes, column.keys[1], kept)):
            columns.rule_out(column, "it does not change from event to event")
        elif clock.says("actual done failure"):
            columns.rule_out(column, f"{clock} says when it happened")
        elif not (abs(_moments(columns, column) - moments)[kept] > 24).any():
            columns.rule_out(column, f"it is within a day of {clock}")
        else:
            raise columns.ask(
                f"the events could be dated by {clock.shown} or by {column.shown}. Name one with the option "
                "'date'.",
                column,
                date=clock.title,
            )


def _is_raised(column: Column) -> bool:
    """Whether a date is that of asking for the work, as 'WO date' and 'Reported' are."""
    return date_sense(column) == "reported" or column.heading.concepts == {"order", "date"}


def _check_closing(columns: Columns, clock: Column, moments: Array, failed: Mask) -> None:
    """Work is done some time between the raising of its order and the closing."""
    for closed in find_dates(columns).get("closed", [])[:1] if _is_raised(clock) else []:
        lags = _moments(columns, closed) - moments
        rows = columns.ledger.kept & np.isfinite(lags)
        repairs, others = (float(np.median(np.append(lags[rows & each], 0))) for each in (failed, ~failed))
        if (rows & failed).any() and others > max(
            3 * repairs, 0.05 * _mean_gap(columns, moments), _SHORT_JOB_HOURS
        ):
            raise columns.ask(
                f"orders for PM stay open far longer than those for failures, so {clock.shown} may be well "
                f"before the work, and {closed.shown} nearer to it. Name one with the option 'date'.",
                closed,
                date=closed.title,
            )
        if max(repairs, others) > _SHORT_JOB_HOURS:
            columns.ledger.warnings.append(
                f"Events are dated by {clock}, although {closed} is typically "
                f"{np.median(lags[rows]) / 24:,.0f} days later. If the work was done then, name that column "
                "with the option 'date'."
            )


def _check_finished(columns: Columns, finish: Column, moments: Array, spans: Array) -> None:
    """With no status, orders that were never finished although later ones were may have been cancelled."""
    asset, kept = columns.used.get("asset"), columns.ledger.kept
    clock = columns.used["date"]
    if "status" in columns.used or not columns.is_open("status") or not asset or clock.says("actual failure"):
        return
    later = steps_within(asset.codes, -moments, kept, -moments)[1]
    unfinished = int(np.isnan(spans[later]).sum())
    if unfinished > max(1, 0.05 * kept.sum()) or (np.isnan(spans) & kept).sum() > max(3, 0.1 * kept.sum()):
        raise columns.ask(
            f"{finish} is blank in {(np.isnan(spans) & kept).sum():,} rows. If that work was not done, name "
            "the column with the option 'status'. If it was, set that option to none.",
            finish,
            status=finish.title,
        )


def _moments(columns: Columns, column: Column) -> Array:
    """A column's dates, with the times of day that another column holds for them."""
    values, own = columns.dates(column).values, column.heading.concepts - {"date"}
    for time in columns.all:
        concepts = time.heading.concepts - {"time"}
        is_plain = not concepts or (concepts == {"start"} and not own)
        is_own = concepts == own or (is_plain and date_sense(column) in ("event", "failure", "reported"))
        if time.says("time") and time.heading.exact and is_own and time.holds in (TIMES, NUMBERS, WORDS):
            hours = np.array([_time_of_day(cell) for cell in time.sample])
            if (hours < 24).mean() > (0.5 if time.holds == TIMES else 0.99) and not time.says(
                "repair duration"
            ):
                different, codes = distinct(time.cells)
                columns.explained[time] = "time", f"the time of day of {column}"
                hours = np.array([_time_of_day(cell) for cell in different])
                return np.asarray(values + np.nan_to_num(hours)[codes])
    return values


def _time_of_day(cell: Cell) -> float:
    """Beside a date, 0930 and 09.30 are times of day too."""
    found = re.fullmatch(r"([01]\d|2[0-3])[.h]?([0-5]\d)", text_of(cell))
    return int(found[1]) + int(found[2]) / 60 if found else clock_hours(cell)


def _mean_gap(columns: Columns, moments: Array) -> float:
    asset = columns.used.get("asset")
    assets = asset.codes if asset else np.zeros(len(moments), dtype=np.intp)
    gaps = steps_within(assets, moments, columns.ledger.kept, moments)[0]
    return float(gaps.mean()) if len(gaps) else np.inf


def find_durations(columns: Columns) -> list[Column]:
    """The columns for how long a job took. Downtime includes waiting, so it comes second."""
    found = [
        column
        for column in columns.free(
            NUMBERS, TIMES, saying="duration repair", unless="remark planned life count"
        )
        if column.heading.exact and not column.says("id number order flag operating")
    ]
    return [column for column in found if not column.says("downtime")] or found


def duration_unit(columns: Columns, column: Column) -> str:
    unit = columns.options.duration_unit or columns.unit(column)
    if unit is None or unit not in HOURS_IN:
        columns.ledger.notes.append(
            f"{column} is taken to be in hours. The option 'duration_unit' changes that."
        )
        return "hours"
    return unit


def durations(columns: Columns, column: Column) -> Array:
    return column.numbers.values * HOURS_IN[duration_unit(columns, column)]


def _usable(columns: Columns, spans: Array, faulty: Mask) -> Array:
    """An unreadable duration counts as none, since its event still happened."""
    ledger = columns.ledger
    if columns.options.of != "lives":
        return spans
    if len(rows := np.flatnonzero(faulty & ledger.kept)):
        ledger.warnings.append(
            f"The duration cannot be used, and counts as zero, on {ledger.lines_of(rows)}."
        )
    missing = (np.isnan(spans) & ~faulty & ledger.kept).any()
    ledger.notes.append(
        f"A life starts when the work before it is done.{' A blank counts as no time.' * bool(missing)}"
    )
    return np.where(faulty, np.nan, spans)
