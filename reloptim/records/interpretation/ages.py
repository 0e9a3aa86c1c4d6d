"""The columns of numbers that could be ages, and whether they hold lives or running totals."""

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.units import HOURS_IN
from reloptim.io.tables.cells import plain
from reloptim.records.interpretation.clock import event_dates, find_durations
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.events import Events
from reloptim.records.interpretation.evidence import (
    are_proportional,
    is_bounded_by,
    lives_over_totals,
    log_orderings,
    steps_within,
)
from reloptim.records.interpretation.profile import DATES, NUMBERS, TIMES, Column
from reloptim.records.vocabulary.lexicon import folded, lexicon
from reloptim.records.vocabulary.words import Kind

_NOT_AGE = "remark duration planned entry lower upper start id order install changed type mode flag"
# The logarithm of the odds that count as evidence, and as proof.
_LIKELY, _SURE = np.log(20), np.log(200)
# Lives that fill less of the time between their dates than this are more likely the lengths of jobs.
MIN_SHARE_OF_TIME = 0.02
_JOB_HOURS = 24


def is_life(column: Column) -> bool:
    """Whether a heading can only mean the length of one life. 'Hours' may also be a running total."""
    return column.says("life") and not column.says("meter")


def is_usage(column: Column) -> bool:
    return column.says("operating meter") and not is_life(column)


def is_dwarfed(column: Column, other: Column) -> bool:
    """Whether a column's times are as short as jobs, and another's numbers are great enough to be lives."""
    own, others = (np.nanmedian(np.append(each.numbers.values, 0.0)) for each in (column, other))
    hours = own * HOURS_IN.get(column.unit or "", np.inf) if own else 0.0
    return bool(not is_life(column) and not is_usage(column) and hours < _JOB_HOURS and others > 20 * own)


def find_ages(columns: Columns) -> list[Column]:
    """The free columns whose headings speak of age or use, the likeliest to be the life first."""
    found = [
        column
        for column in columns.free(NUMBERS, TIMES, unless=_NOT_AGE)
        if column.says("life age time operating meter") or column.heading.unit
        if column.says("life age time meter") or column.heading.unit or column.heading.says_only("operating")
        if column.says("life age meter operating")
        or not column.says("repair event finish")
        or column.heading.says_only("event time")
        if not (column.says("number group") and not column.heading.unit) and not _is_calendar_field(column)
    ]
    return sorted(found, key=lambda column: (_rank(column), not is_usage(column)))


def _rank(column: Column) -> int:
    return (not is_life(column)) + (not column.heading.exact)


def _is_calendar_field(column: Column) -> bool:
    """Whether it is a part of a date, such as the year 2019 or the month 7."""
    values = column.numbers.values[np.isfinite(column.numbers.values)]
    if column.heading.unit == "years" and len(values) and values.min() > 1900 and values.max() < 2200:
        return True
    return (
        column.heading.unit != "years"
        and folded(plain(column.title)) in lexicon("calendar")
        and len(column.table.header) > 3
    )


def take_time(columns: Columns) -> Column:
    """The column of ages in a table of lives."""
    options = columns.options
    ages, durations = find_ages(columns), find_durations(columns)
    if options.of != "lives":
        ages = columns.candidates("duration", durations)[:1] or ages
    time = columns.named.get("time") or (None if options.of != "lives" else columns.named.get("meter"))
    if time is None and ages:
        _check_no_greater(columns, ages[0])
        time = _best(columns, ages)
    elif time is None:
        time = columns.named.get("duration") or _unnamed(columns, durations)
    columns.used["time"] = time
    return time


def _check_no_greater(columns: Columns, time: Column) -> None:
    """A column in the same unit that is always the greater may be where each life ends."""
    if is_life(time) or (is_usage(time) and time.heading.exact) or columns.options.of != "lives":
        return
    first = time.numbers.values[columns.ledger.kept]
    for column in columns.free(NUMBERS, saying="unit age meter", unless="remark planned duration upper"):
        last = column.numbers.values[columns.ledger.kept]
        if column is time or column.unit != time.unit or column.is_constant or is_usage(column):
            continue
        if is_bounded_by(first, last) and not are_proportional(first, last):
            # Readings of a meter differ far more than the lives between them.
            are_readings = np.nanstd(last - first) < np.nanstd(first) / 2
            guess = {"start": time.title, "stop": column.title} if are_readings else {"time": column.title}
            raise columns.ask(
                f"{column.shown} is always above {time.shown}. If a life runs from one to the other, name "
                "them with the options 'start' and 'stop'. If one holds the lives, name it with the option "
                "'time'.",
                column,
                (),
                **guess,
            )


def _best(columns: Columns, ages: list[Column]) -> Column:
    first, *rivals = ages
    for rival in rivals:
        if are_proportional(first.numbers.values, rival.numbers.values):
            columns.rule_out(rival, f"it is {first} in another unit")
        elif rival.is_constant and not first.is_constant:
            columns.rule_out(rival, "it is the same in every row")
        elif (
            is_better := is_dwarfed(first, rival)
            or (is_usage(rival) and not (is_life(first) or is_usage(first)))
        ) or _rank(rival) == _rank(first):
            likely = rival if is_better else first
            raise columns.ask(
                f"the life could be {first.shown} or {rival.shown}. Name one with the option 'time'.",
                likely,
                time=likely.title,
            )
        else:
            columns.ledger.warnings.append(
                f"The life is taken to be {first}, not {rival}. The option 'time' changes that."
            )
    return first


def _unnamed(columns: Columns, durations: list[Column]) -> Column:
    """With no heading that speaks of age, the one column of numbers that could hold any."""
    if len(columns.all) == 1:
        return columns.all[0]
    # Survival software calls a life its duration.
    usual = [column for column in durations if not column.says("downtime repair")]
    spare = [column for column in columns.unexplained(NUMBERS) if not column.says("id number")]
    # With no start beside it, an end time is an age.
    usual = usual or [
        column
        for column in columns.free(NUMBERS, saying="finish", unless="remark planned")
        if column.says("time") or column.heading.unit
    ]
    spare = usual or [column for column in spare if not (column.is_flag or column.is_sequence)]
    spare.sort(key=lambda column: -len(set(column.sample)))
    if len(spare) == 1 and (usual or "event" in columns.used):
        if not usual:
            columns.ledger.notes.append(f"{spare[0]} is taken to be the life, since no other column can be.")
        return spare[0]
    if durations and not spare:
        raise columns.error(
            f"{durations[0]} says how long work took, and no column holds lives or dates. Add one, or set "
            "the option 'of' to repairs. If these are lives, name the column with the option 'time'."
        )
    raise columns.ask(
        f"no column is known to hold the times. The columns are {columns.listing()}. Name the column of "
        "lives with the option 'time', or for a log name its dates with the option 'date'.",
        next(iter(spare), None),
        time=spare[0].title if spare else None,
    )


def falls_by_date(columns: Columns, column: Column, assets: Index) -> tuple[Index, int]:
    """The rows at which an asset's numbers fall as the dates advance, and how many steps were compared."""
    dates, values = event_dates(columns), column.numbers.values
    steps, rows = steps_within(assets, values, columns.ledger.kept & np.isfinite(dates), values, dates)
    return rows[steps < 0], len(steps)


def share_of_time(columns: Columns, column: Column) -> float:
    """How much of the time between an asset's dates the numbers would fill as lives. NaN if unknown."""
    asset, hours, values = (
        columns.used.get("asset"),
        HOURS_IN.get(column.unit or "hours"),
        column.numbers.values,
    )
    if not (asset and hours and columns.free(DATES)):
        return np.nan
    dates = event_dates(columns)
    gaps, rows = steps_within(asset.codes, dates, columns.ledger.kept & np.isfinite(values), dates)
    return float(hours * values[rows].sum() / gaps.sum()) if len(gaps) >= 3 and gaps.any() else np.nan


def are_totals(columns: Columns, events: Events | None, column: Column, assets: Index) -> bool:
    """Whether a column keeps the running totals of assets that recur. Either misreading fits plausibly."""
    values, ledger = column.numbers.values, columns.ledger
    rows = ledger.kept & np.isfinite(values) & (assets >= 0)
    ended = events.are(Kind.SUSPENSION, Kind.END) & rows if events else np.zeros(len(rows), dtype=bool)
    is_work = bool(events and events.speak_of_work)
    falls, steps = falls_by_date(columns, column, assets)
    orderings, odds = log_orderings(assets[rows]), lives_over_totals(assets, values, rows)
    is_one_way = _run_one_way(assets, values, rows)
    # Running totals leave an asset one suspension, and lives that are each one part's leave few to recur.
    are_parts = ended.any() and not is_work and 4 * len(np.unique(assets[rows])) > 3 * rows.sum()
    verdict: bool | None
    if end_with_suspension(assets, values, rows, ended):
        verdict, reason = True, "each asset's greatest value is its one suspension"
    elif column.says("meter") and (steps or not ended.any() or is_work or odds < _LIKELY):
        return True
    elif len(falls) > 0.02 * steps:
        verdict, reason = (
            (False if len(falls) > 0.25 * steps >= 2 else None),
            "it often falls as dates advance",
        )
    elif steps and orderings > _SURE and not are_parts:
        verdict, reason = True, "it rises with the dates for each asset"
    elif is_one_way and events and events.are(Kind.NEW, Kind.END, Kind.IGNORED).any():
        verdict, reason = True, "it never turns back, and is also read when nothing ends a life"
    elif not (is_one_way or is_work) and ended.sum() > 1.5 * len(np.unique(assets[rows])):
        verdict, reason = False, "assets have several suspensions each"
    elif odds > (_LIKELY if is_one_way or rows.sum() < 10 else 0) or are_parts:
        is_doubtful = is_one_way and orderings > _SURE and not are_parts
        verdict, reason = (None if is_doubtful else False), "its values do not build up for each asset"
    elif is_one_way and (is_work or (orderings > _SURE and odds < -_LIKELY) or is_usage(column)):
        verdict, reason = True, "it never turns back for an asset"
    elif (is_usage(column) and odds < 0) or (is_work and odds < -_SURE):
        verdict, reason = True, "its values build up for each asset"
    else:
        verdict, reason = None, ""
    if verdict is None:
        raise columns.ask(
            f"assets have several rows, so the numbers in {column.shown} can be read in two ways. Set the "
            "option 'layout' to log if they are running totals, or to lifetimes if each is one life.",
            column,
            layout="log" if odds < 0 and not len(falls) else "lifetimes",
        )
    is_sure = abs(odds) > _SURE or (verdict and (orderings > _SURE or ended.any())) or len(falls) > 5
    (ledger.notes if is_sure or rows.sum() < 6 else ledger.warnings).append(
        f"{column} is read as {'a running total' if verdict else 'one life in each row'}, since {reason}. "
        "The option 'layout' changes that."
    )
    return verdict


def build_up(columns: Columns, column: Column, groups: Index) -> bool:
    """Whether numbers rise within groups as totals do. Lives that are only sorted lie closer together."""
    values = column.numbers.values
    rows = columns.ledger.kept & np.isfinite(values) & (groups >= 0)
    falls, steps = falls_by_date(columns, column, groups)
    if len(falls) or log_orderings(groups[rows]) < _SURE or not (steps or _run_one_way(groups, values, rows)):
        return False
    return bool(steps and is_usage(column)) or lives_over_totals(groups, values, rows) < -_LIKELY


def _run_one_way(assets: Index, values: Array, rows: Mask) -> bool:
    """Whether each asset's numbers only rise or only fall, other than by a sort of the whole table."""
    within, overall = steps_within(assets, values, rows)[0], np.diff(values[rows])
    one_way = [(steps >= 0).all() or (steps <= 0).all() for steps in (within, overall)]
    return bool(one_way[0] and (not one_way[1] or len(within) == len(overall)))


def end_with_suspension(assets: Index, values: Array, rows: Mask, ended: Mask) -> bool:
    """Whether each asset's greatest value is its only suspension, more surely than chance would allow."""
    chosen = np.flatnonzero(rows & np.isfinite(values) & (assets >= 0))
    chosen = chosen[np.lexsort([ended[chosen], values[chosen], assets[chosen]])]
    last = np.diff(assets[chosen], append=-1) != 0
    sizes = np.bincount(assets[chosen])
    # Lives tested in batches to a fixed time have many suspensions at the greatest time, not one.
    return bool(np.array_equal(ended[chosen], last) and np.log(sizes[sizes > 0]).sum() > _SURE)
