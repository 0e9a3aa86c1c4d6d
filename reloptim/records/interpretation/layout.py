"""Which shape a table has: a row for each life, for each event in an asset's history, or for each asset."""

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.units import HOURS_IN
from reloptim.io.questions import OpenQuestions
from reloptim.records.interpretation.ages import (
    MIN_SHARE_OF_TIME,
    are_totals,
    build_up,
    end_with_suspension,
    falls_by_date,
    find_ages,
    is_life,
    is_usage,
    share_of_time,
)
from reloptim.records.interpretation.clock import date_sense, event_dates, find_dates, find_durations
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.events import Events, find_events
from reloptim.records.interpretation.evidence import is_fixed_by, repeats, steps_within
from reloptim.records.interpretation.identity import copies, find_asset, is_vague
from reloptim.records.interpretation.profile import DATES, NUMBERS, TIMES, WORDS, Column
from reloptim.records.vocabulary.words import Kind

_LONGEST_JOB_HOURS = 72


def is_asset_list(columns: Columns) -> bool:
    """Whether a table names once each the assets of a log among the other tables."""
    asset = find_asset(columns)
    if asset is None or repeats(columns.ledger.sound & (asset.codes >= 0), asset.codes).any():
        return False
    if not find_dates(columns).keys() <= {"install", "retired", "aside", "planned"}:
        return False
    if (events := find_events(columns)) and Kind.FAILURE in events.meanings:
        return False
    names = set(asset.keys[0]) - {""}
    return any(
        not names.isdisjoint(column.keys[0])
        for other in columns.others
        if other.free(DATES) or any(map(is_usage, find_ages(other)))
        for column in filter(None, [find_asset(other), *other.unexplained(WORDS)])
    )


def choose_layout(columns: Columns, events: Events | None, histories: bool) -> str:
    """'log' or 'lifetimes'. A log that runs on a meter has that recorded in `columns.used`."""
    named = columns.named
    layout = columns.options.layout
    if layout is None and {"date", "meter"} & named.keys():
        layout = "log"
    if layout is None and (
        {"entry", "count", "lower", "upper"} & named.keys() or {"start", "stop"} <= named.keys()
    ):
        layout = "lifetimes"
    if layout is None and "time" not in named and columns.options.of == "lives":
        _check_dates_are_read(columns)
    layout = layout or (_history_layout if histories else _evident_layout)(columns, events)
    if layout == "log" and (meter := _meter(columns)):
        columns.used["meter"] = meter
    return layout


def _check_dates_are_read(columns: Columns) -> None:
    """In a log whose dates are not understood, the lengths of the jobs would pass for lives."""
    dates = [
        column
        for column in columns.free(WORDS, saying="date start finish", unless="remark")
        if all(sum(map(str.isdigit, text)) > 3 for text in column.examples)
    ]
    if not dates or columns.free(DATES) or _recurring_assets(columns) is None:
        return
    for time in find_ages(columns)[:1]:
        hours = np.nanmedian(np.append(time.numbers.values, 0)) * HOURS_IN.get(time.unit or "hours", np.nan)
        if hours < _LONGEST_JOB_HOURS / 3 and not (is_life(time) or is_usage(time)):
            raise columns.ask(
                f"the dates in {dates[0].shown} cannot be read. If the table is a log, write them like "
                f"2024-01-31 14:30. If {time.shown} holds the lives, name it with the option 'time'.",
                dates[0],
                time=None,
            )


def _history_layout(columns: Columns, events: Events | None) -> str:
    """Whoever asks for histories has running totals, unless the table shows successive lives."""
    ages = columns.candidates("time", find_ages(columns))
    if not ages and numeric_span(columns):
        return "lifetimes"
    if ages and not is_life(ages[0]):
        assets, values = _recurring_assets(columns), ages[0].numbers.values
        if assets is None and _are_lives_of_one(columns, events, ages[0]):
            return "lifetimes"
        if assets is None or (
            not find_dates(columns)
            and (steps_within(assets, values, columns.ledger.kept & np.isfinite(values))[0] >= 0).all()
        ):
            return "log"
    try:
        return _evident_layout(columns, events)
    except OpenQuestions:
        if ages and not find_dates(columns):
            return "log"
        raise


def _are_lives_of_one(columns: Columns, events: Events | None, time: Column) -> bool:
    """Whether numbers with no asset or date are no totals: they turn back, or several are suspended."""
    is_work = bool(events and events.speak_of_work)
    if "asset" in columns.used or find_dates(columns) or time.says("meter") or (is_work and is_usage(time)):
        return False
    rows = columns.ledger.kept & np.isfinite(time.numbers.values)
    steps = np.diff(time.numbers.values[rows])
    if events and not is_work and (events.are(Kind.SUSPENSION) & rows).sum() > 1:
        return True
    # A log may have a row or two out of place.
    return bool(min((steps < 0).sum(), (steps > 0).sum()) > 0.1 * len(steps))


def _evident_layout(columns: Columns, events: Events | None) -> str:
    dates = {sense: each for sense, each in find_dates(columns).items() if sense not in ("aside", "retired")}
    is_dated = bool(dates.keys() - {"install"}) or any(c.holds == DATES for c in columns.named.values())
    ages = columns.candidates("time", [c for c in find_ages(columns) if not (is_dated and c.holds == TIMES)])
    if "time" in columns.named and (ages[0].holds == DATES or (is_dated and ages[0].holds == TIMES)):
        return "log"
    if any(map(is_life, ages)) or any(
        column.heading.exact for column in columns.free(NUMBERS, saying="upper entry", unless="id number")
    ):
        return "lifetimes"
    assets = _recurring_assets(columns)
    if is_dated and "time" not in columns.named:
        return _dated_layout(columns, events, ages, assets)
    if (pair := numeric_span(columns)) and "time" not in columns.named and set(ages) <= set(pair):
        return _spans_layout(columns, events, assets, *pair)
    if not ages:
        return "lifetimes"
    if assets is None:
        _check_no_totals(columns, events, ages[0])
        is_one_asset = "asset" not in columns.used and bool(events and events.speak_of_work)
        if is_one_asset and is_usage(ages[0]):
            assets = np.zeros(len(columns.table), dtype=np.intp)
        elif "asset" not in columns.used and columns.options.of == "lives":
            _check_one_total(columns, events, ages[0])
    is_counted = any(
        c.says("count") or (c.heading.says_only("weight number") and not c.is_unique)
        for c in columns.free(NUMBERS)
    )
    if assets is None or columns.options.of != "lives" or is_counted:
        return "lifetimes"
    return "log" if are_totals(columns, events, ages[0], assets) else "lifetimes"


def _dated_layout(columns: Columns, events: Events | None, ages: list[Column], assets: Index | None) -> str:
    asset, kept = columns.used.get("asset"), columns.ledger.kept
    is_work = bool(events and events.speak_of_work)
    are_running = bool(events and (events.are(Kind.SUSPENSION) & kept).any())
    is_one_each = asset is not None and assets is None and not (is_work and is_vague(asset))
    pair = dated_span(columns)
    if pair and pair[0].says("install"):
        is_asset_own = assets is not None and is_fixed_by(assets, pair[0].codes, kept & (pair[0].codes >= 0))
        if not is_asset_own or (are_running and not is_work and not pair[1].truths[kept].all()):
            return "lifetimes"
        pair = None
    if ages and columns.options.of == "lives":
        if meter := next((column for column in ages if _is_meter(columns, column, assets)), None):
            if assets is None and meter.says("exposure") and _is_brief(columns, meter):
                return _lives_or_gaps(columns, meter, False)
            _check_no_totals(columns, events, meter)
            if assets is None and (is_one_each or are_running or not is_work):
                return "lifetimes"
            every = np.zeros(len(kept), dtype=np.intp) if assets is None else assets
            return "log" if are_totals(columns, events, meter, every) else "lifetimes"
        if assets is None and (is_one_each or are_running):
            return _lives_or_gaps(columns, ages[0], False) if _is_brief(columns, ages[0]) else "lifetimes"
        is_log = is_work and not is_one_each and (not are_running or _is_brief(columns, ages[0]))
        if not is_log and not any(map(is_usage, ages)):
            return _lives_or_gaps(columns, ages[0], is_one_each or are_running)
    if pair:
        return _spans_layout(columns, events, assets, *pair)
    return (
        "lifetimes" if are_running and assets is None and not is_work and find_durations(columns) else "log"
    )


def _is_brief(columns: Columns, column: Column) -> bool:
    """Whether the numbers are as short as jobs, against the span of the dates."""
    dates, values = event_dates(columns), column.numbers.values
    dates, values = dates[np.isfinite(dates)], values[np.isfinite(values)]
    if not len(dates) or not len(values) or (column.unit or "hours") not in HOURS_IN:
        return False
    hours = np.median(values) * HOURS_IN[column.unit or "hours"]
    return bool(hours < min(_LONGEST_JOB_HOURS / 3, 0.01 * np.ptp(dates)))


def _lives_or_gaps(columns: Columns, time: Column, are_lives: bool) -> str:
    raise columns.ask(
        f"the lives could be the numbers in {time.shown} or the gaps between the dates. Set the option "
        "'layout' to lifetimes for the first, or to log for the second.",
        time,
        layout="lifetimes" if are_lives else "log",
    )


def _recurring_assets(columns: Columns) -> Index | None:
    """Each row's asset, if some asset has rows that differ."""
    if (column := columns.used.get("asset")) is None:
        return None
    kept = columns.ledger.kept & (column.codes >= 0)
    again = kept.sum() - np.count_nonzero(np.bincount(column.codes[kept]))
    if 0 < again < kept.sum() / 4 and again == copies(columns)[kept].sum():
        return None
    return column.codes if again else None


def _check_no_totals(columns: Columns, events: Events | None, time: Column) -> None:
    """The assets may be in a column whose heading is not known."""
    if "asset" in columns.used or not columns.is_open("asset") or columns.options.of != "lives":
        return
    kept, values = columns.ledger.kept, time.numbers.values
    ended = events.are(Kind.SUSPENSION, Kind.END) if events else np.zeros(len(kept), dtype=bool)
    for column in columns.unexplained(WORDS, NUMBERS)[:10]:
        if column.is_unique or column.is_flag:
            continue
        if end_with_suspension(column.codes, values, kept, ended) or build_up(columns, time, column.codes):
            raise columns.ask(
                f"{time} looks like a running total for each {column.shown}. If so, name that column with "
                "the option 'asset'. If each row is one life, set the option 'layout' to lifetimes.",
                column,
                asset=column.title,
            )


def _check_one_total(columns: Columns, events: Events | None, time: Column) -> None:
    """No values can tell sorted lives from one machine's running total, so only the heading does."""
    values = time.numbers.values[columns.ledger.kept]
    ended = events.are(Kind.SUSPENSION)[columns.ledger.kept][:-1].any() if events else False
    if is_life(time) or ended or len(values) < 5 or not (np.diff(values) > 0).all():
        return
    text = f"{time.shown} only rises. If it is one machine's running total, set the option 'layout' to log"
    if time.says("cumulative"):
        raise columns.ask(f"{text}, and if each row is one life, to lifetimes.", time, layout="log")
    if not columns.free(NUMBERS, saying="count"):
        # Tables of lives are usually sorted, so under a plain heading this is no cause for alarm.
        said = columns.ledger.warnings if is_usage(time) else columns.ledger.notes
        said.append(f"Each row is read as one life, but {text}.")


def _is_meter(columns: Columns, column: Column, assets: Index | None) -> bool:
    """Whether a column gives the use at each event, and not the asset's latest reading or only some."""
    if not is_usage(column) or column in columns.explained or not columns.is_open("meter"):
        return False
    kept, values = columns.ledger.kept, column.numbers.values
    if assets is not None and is_fixed_by(assets, values, kept & np.isfinite(values)):
        columns.rule_out(column, "it does not change from event to event")
    elif assets is not None and column.numbers.blank[kept].mean() > 0.1:
        columns.rule_out(column, "it is blank in many rows")
        columns.ledger.warnings.append(f"{column} is blank in many rows, so lives follow the calendar.")
    elif (
        assets is not None and not column.says("meter") and share_of_time(columns, column) < MIN_SHARE_OF_TIME
    ):
        falls, steps = falls_by_date(columns, column, assets)
        if len(falls) > 0.1 * steps and column.says("exposure"):
            columns.rule_out(column, "it is far shorter than the time between events, like a job")
        elif len(falls) > 0.1 * steps:
            raise columns.ask(
                f"{column.shown} is far shorter than the time between the dates. If it says how long jobs "
                "took, set the option 'meter' to none. If it holds the lives, name it with the option "
                "'time'.",
                column,
                meter="none",
            )
    return column not in columns.explained


def _meter(columns: Columns) -> Column | None:
    """The column that places a log's events, if it is not one of dates. Use is what wears."""
    for role in ("date", "meter", "time", "start"):
        if column := columns.named.get(role):
            is_dated = column.holds in (DATES, TIMES) or (role == "date" or column.says("date"))
            return column if role == "meter" or not is_dated else None
    ages, assets = find_ages(columns), _recurring_assets(columns)
    if not find_dates(columns).keys() - {"install", "retired", "aside"}:
        spare = [column for column in columns.unexplained(NUMBERS) if not column.is_flag]
        usage = [column for column in ages if is_usage(column)]
        return columns.take("meter", usage or ages or columns.free(NUMBERS, saying="start") or spare[:1])
    if columns.options.of != "lives":
        return None
    usage = [column for column in ages if _is_meter(columns, column, assets)]
    if meter := columns.take(
        "meter", [c for c in usage if not (c.says("exposure") and _is_brief(columns, c))]
    ):
        columns.ledger.notes.append("Lives follow the meter. For calendar time, set the option 'date'.")
        return meter
    for column in ages if assets is not None and columns.is_open("meter") else []:
        falls, steps = falls_by_date(columns, column, columns.used["asset"].codes)
        if column.holds == NUMBERS and steps > 8 and not len(falls) and column.is_unique:
            columns.ledger.warnings.append(
                f"{column} rises with the dates like a meter, but lives follow the calendar. To follow it, "
                "name it with the option 'meter'."
            )
    return None


def dated_span(columns: Columns) -> tuple[Column, Column] | None:
    """The two columns of dates between which a life, or a job, would run."""
    dates = find_dates(columns)
    starts = columns.candidates("start", dates.get("install") or dates.get("start", []))
    senses = ("failure", "finish", "event", "retired", "reported", "unknown")
    stops = columns.candidates("stop", [column for sense in senses for column in dates.get(sense, [])])
    if starts and stops:
        return starts[0], stops[0]
    # Under headings that are not known, the earlier of two dates.
    if len(stops := [column for sense in senses for column in dates.get(sense, [])]) == 2 and not starts:
        first, second = (columns.dates(column).values for column in stops)
        before, after = (first < second).sum(), (first > second).sum()
        if "unknown" in dates and min(before, after) < 0.05 * max(before, after):
            return (stops[0], stops[1]) if before > after else (stops[1], stops[0])
    return None


def numeric_span(columns: Columns) -> tuple[Column, Column] | None:
    starts, stops = (
        columns.candidates(role, columns.free(NUMBERS, saying=concepts, unless="remark planned id"))
        for role, concepts in (("start", "start install"), ("stop", "finish removal"))
    )
    if starts and stops:
        return starts[0], stops[0]
    # Two readings of one meter, as under 'Odometer on' and 'Odometer off'.
    ages = find_ages(columns)
    if len(ages) != 2 or ages[0].unit != ages[1].unit or not all(c.says("meter") for c in ages):
        return None
    for first, second in (ages, ages[::-1]):
        steps = (second.numbers.values - first.numbers.values)[columns.ledger.kept]
        if (steps > 0).sum() > max(2, 20 * (steps <= 0).sum()):
            return first, second
    return None


def _spans_layout(
    columns: Columns, events: Events | None, assets: Index | None, start: Column, stop: Column
) -> str:
    """Rows with a start and a stop are lives if each starts about where the asset's last one stopped."""
    are_dates, kept = start.holds == DATES, columns.ledger.kept
    first, last = ((columns.dates(c) if are_dates else c.numbers).values for c in (start, stop))
    running = np.nanmedian(np.append((last - first)[kept], 0.0))
    are_running = bool(events and events.are(Kind.SUSPENSION).any())
    if start.says("install") or (not are_dates and start.says("age")):
        return "lifetimes"
    resting = np.nan if assets is None else _median_wait(assets, np.where(kept, first, np.nan), last)
    is_job = are_dates and running < _LONGEST_JOB_HOURS and not are_running
    are_lives = 0 <= resting < running / 4 or (assets is None and are_dates and are_running)
    are_lives |= assets is None and not are_dates and start.says("meter")
    are_lives &= not (start.says("actual failure") and running < _LONGEST_JOB_HOURS)
    if running < resting / 4 or (not are_lives and (is_job or start.says("actual failure"))):
        return "log"
    if are_lives and (not are_dates or date_sense(start) == "start" or (assets is None and are_running)):
        return "lifetimes"
    if are_dates and not are_lives and assets is not None and date_sense(start) != "start":
        return "log"
    others = "the start and finish of a job, set the option 'layout' to log."
    if not are_dates:
        others = (
            "the ages between which a failure happened, with the options 'lower' and 'upper'. If they are "
            "the ages at which watching began and ended, with the options 'entry' and 'time'."
        )
    roles = ("start", "stop") if are_dates else ("entry", "time") if events else ("lower", "upper")
    guess = dict(zip(roles, (start.title, stop.title), strict=True))
    raise columns.ask(
        f"{start.shown} and {stop.shown} can be read in several ways. If a life runs from one to the other, "
        f"name them with the options 'start' and 'stop'. If they are {others}",
        start,
        (),
        **({"layout": "log"} if are_dates and assets is not None and not are_lives else guess),
    )


def _median_wait(assets: Index, start: Array, stop: Array) -> float:
    """The usual time between one row of an asset and its next."""
    rows = np.flatnonzero(np.isfinite(start) & (assets >= 0))
    rows = rows[np.lexsort([start[rows], assets[rows]])]
    waits = (start[rows[1:]] - stop[rows[:-1]])[np.diff(assets[rows]) == 0]
    return float(np.nanmedian(waits)) if np.isfinite(waits).any() else np.nan
