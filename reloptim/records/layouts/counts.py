"""Tables with a column of failures: their ages beside those of suspensions, or counts of them."""

import numpy as np

from reloptim.core.arrays import Array
from reloptim.records.interpretation.ages import find_ages, is_usage, take_time
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.profile import DATES, NUMBERS, Column
from reloptim.records.layouts.life_table import LifeRows, whole_counts
from reloptim.records.lifetimes import Lifetimes
from reloptim.records.options import WORD_OPTIONS
from reloptim.records.vocabulary.words import legend_in

_NOT_COUNTED = "remark duration id type mode status flag planned order group entry lower upper"


def read_counts(columns: Columns) -> LifeRows | None:
    """The lives, or None if the table has another shape."""
    options, named = columns.options, columns.named
    are_counts = options.inspected or options.layout in ("groups", "exposure")
    is_asked = are_counts or "suspensions" in named
    if not is_asked and (
        options.layout == "log" or options.of != "lives" or {"event", "date", "meter"} & named.keys()
    ):
        return None
    failed, survived = _find(columns)
    if failed and failed.holds == DATES:
        return None
    ages = [
        column
        for column in columns.candidates("time", find_ages(columns))
        if column not in (failed, survived)
    ]
    if failed and survived and not are_counts and _are_ages(failed, survived, bool(ages)):
        return _side_by_side(columns, failed, survived)
    if failed and _is_age(failed):
        failed = None
    sizes = [c for c in columns.free(NUMBERS, saying="inspected count weight") if c not in (failed, survived)]
    size = named.get("count") or next(
        (c for c in sizes if not _is_age(c) and not c.says("remark repair")), None
    )
    if not is_asked and not _is_counted(columns, failed, survived, size, ages):
        return None
    if is_asked and not failed:
        failed, size = (size, None) if size and options.inspected else (_unnamed(columns, size), size)
    assert failed is not None
    columns.used["failures" if "count" not in named or named["count"] is not failed else "count"] = failed
    columns.used |= {role: column for role, column in (("suspensions", survived), ("count", size)) if column}
    time = take_time(columns)
    times, failures = columns.numbers(time), _failure_counts(columns, failed)
    suspensions = _withdrawn(columns, survived, times, failures) if survived else np.zeros(len(times))
    totals = whole_counts(columns, size) if size else None
    columns.check_readable()
    if options.inspected:
        return _one_batch(columns, times, failures, suspensions, options.inspected)
    if options.layout == "exposure" or (
        options.layout is None and not survived and _is_exposure(columns, time, size)
    ):
        return _exposure(
            columns, times if totals is None or time.says("exposure") else times * totals, failures
        )
    if options.layout == "groups" or (options.layout is None and (size or time.says("inspection"))):
        return _inspections(columns, times, failures, suspensions, totals)
    return _at_those_ages(columns, failed, times, failures, suspensions)


def _find(columns: Columns) -> tuple[Column | None, Column | None]:
    """The columns of failures and of suspensions."""
    free = [column for column in columns.free(NUMBERS, unless=_NOT_COUNTED) if not legend_in(column.title)]
    free = [column for column in free if not column.numbers_rows]
    survived = [
        column
        for column in free
        if (column.says("failure") and column.says("negation"))
        # 'Running hours' are no suspensions, unlike 'Still running (h)'.
        or (
            column.says("suspension removal preventive")
            and not (column.says("operating") and _is_age(column))
        )
    ]
    is_paired = any(column.says("suspension") and _is_age(column) for column in survived)
    failed = [
        column
        for column in free
        if (column.says("failure") and not column.says("negation"))
        or (column.heading.exact and column.heading.concepts in ({"count", "repair"}, {"count", "event"}))
        or (column.says("life") and is_paired)
    ]
    first, second = columns.candidates("failures", failed), columns.candidates("suspensions", survived)
    if not second and columns.is_open("suspensions") and columns.is_open("time"):
        # Whatever its heading, an age that only the parts with no failure have is that of their suspension.
        for column in first[:1] or [column for column in free if column.says("life")][:1]:
            for other in filter(_is_age, free) if _is_age(column) else []:
                if not (np.isfinite(column.numbers.values) & np.isfinite(other.numbers.values)).any():
                    return column, other
    return next(iter(first), None), next(iter(second), None)


def _is_age(column: Column) -> bool:
    return (column.says("life age time meter") or column.heading.unit is not None) and not _is_tally(column)


def _is_tally(column: Column) -> bool:
    """Whether it counts the failures so far."""
    return (
        column.says("failure")
        and column.says("cumulative")
        and column.heading.says_only("failure meter cumulative count")
        and column.is_whole
        and bool((np.diff(column.numbers.values) >= 0).all())
    )


def _withdrawn(columns: Columns, column: Column, times: Array, failures: Array) -> Array:
    """The suspensions at each age. Numbers that fall by just the failures are of those that are left."""
    counts = whole_counts(columns, column, blank=0.0)
    lost = -np.diff(counts) - failures[1:]
    if len(lost) < 2 or not ((np.diff(times) > 0).all() and (lost >= 0).all() and failures[1:].any()):
        return counts
    if failures[1:][lost == 0].sum() < 4 or "suspensions" in columns.named:
        return counts
    columns.ledger.warnings.append(
        f"{column} falls by the failures, so it is taken to count the parts that are left. If it counts "
        "those taken out at each age, name it with the option 'suspensions'."
    )
    return np.concatenate([[0.0], lost[:-1], [lost[-1] + counts[-1]]])


def _are_ages(failed: Column, survived: Column, has_other_ages: bool) -> bool:
    if _is_age(failed) and _is_age(survived):
        # A part has one age or the other, unless the columns are two lists.
        both = np.isfinite(failed.numbers.values) & np.isfinite(survived.numbers.values)
        return not both.any() or survived.says("suspension")
    return not (has_other_ages or failed.is_flag or survived.is_flag or failed.says("count"))


def _is_counted(
    columns: Columns, failed: Column | None, survived: Column | None, size: Column | None, ages: list[Column]
) -> bool:
    """Whether the column of failures holds counts, and not a flag or a code."""
    if failed is None or "failures" in columns.named:
        return failed is not None
    if not ages and not columns.unexplained(NUMBERS):
        return False
    if any(getattr(columns.options, key) for key in WORD_OPTIONS) or columns.options.count == failed.title:
        return False
    if failed.is_flag:
        is_inspected = (size and size.says("inspected")) or (ages and ages[0].says("inspection"))
        return bool(is_inspected or (survived and not survived.is_flag and not _is_age(survived)))
    # Beside a column of events, a number of failures is the asset's history.
    has_events = any(c.is_coded and c.says("event status") and not c.says("count") for c in columns.free())
    is_plural = failed.says("count") or len(set(failed.sample)) > 2 or bool(survived or size)
    return failed.is_whole and is_plural and not has_events


def _unnamed(columns: Columns, size: Column | None) -> Column:
    flags = [c for c in columns.free(saying="event status failure") if c.is_flag]
    found = [
        c for c in (*flags, *columns.unexplained(NUMBERS)) if c is not size and (c.is_flag or c.is_whole)
    ]
    if column := columns.named.get("event") or (found[0] if len(found) == 1 else None):
        return column
    raise columns.ask(
        "no column is known to count the failures. Name it with the option 'failures'.",
        next(iter(found), None),
        failures=found[0].title if found else None,
    )


def _failure_counts(columns: Columns, failed: Column) -> Array:
    if _is_tally(failed):
        return np.diff(whole_counts(columns, failed), prepend=0.0)
    return failed.truths.astype(np.float64) if failed.is_flag else whole_counts(columns, failed, blank=0.0)


def _rows(columns: Columns, *blocks: tuple[Array, Array, Array]) -> LifeRows:
    """Blocks of lower ends, upper ends and counts, each with an entry for every row."""
    lower, upper, count = map(np.concatenate, zip(*blocks, strict=True))
    rows = np.tile(np.arange(len(columns.table)), len(blocks))
    some = columns.ledger.kept[rows] & (count > 0) & (np.where(np.isinf(upper), lower, upper) > 0)
    lives = Lifetimes(lower[some], upper[some], np.zeros(some.sum()), count[some])
    ages = ("time",) if "time" in columns.used else ("failures", "suspensions")
    return LifeRows(lives, rows[some], columns.unit(*map(columns.used.get, ages)))


def _side_by_side(columns: Columns, failed: Column, survived: Column) -> LifeRows:
    columns.used |= {"failures": failed, "suspensions": survived}
    columns.ledger.notes.append(f"{failed} lists the ages of failures, and {survived} those of suspensions.")
    first, second = (np.nan_to_num(columns.ends(column, False), posinf=0.0) for column in (failed, survived))
    columns.check_range(failed, first)
    columns.check_range(survived, second)
    ones = np.ones(len(first))
    return _rows(columns, (first, first, ones), (second, ones * np.inf, ones))


def _at_those_ages(
    columns: Columns, failed: Column, times: Array, failures: Array, suspensions: Array
) -> LifeRows:
    kept = columns.ledger.kept
    advice = (
        "the failures newly found at each inspection of one batch, give the batch's size with the option "
        "'inspected'."
    )
    if "suspensions" not in columns.used and "failures" not in columns.named:
        raise columns.ask(
            f"{failed.shown} seems to count failures. If they are {advice} If they happened at that exact "
            "age, name the column with the option 'failures'. If the times are totals of running time, set "
            "the option 'layout' to exposure. If they are codes, use the options 'failure_words' and "
            "'suspension_words'.",
            failed,
            inspected=None,
        )
    if "failures" not in columns.named and (failures[kept] > 1).sum() > (failures[kept] == 1).sum():
        columns.ledger.warnings.append(
            f"Failures are taken to happen at the ages given. If {failed} counts {advice}"
        )
    return _rows(columns, (times, times, failures), (times, np.full(len(times), np.inf), suspensions))


def _one_batch(columns: Columns, times: Array, failures: Array, suspensions: Array, size: float) -> LifeRows:
    """The failures newly found at each inspection of one batch. The rest outlast the last inspection."""
    ledger = columns.ledger
    ledger.drop((times == 0) & (failures > 0), "nothing can fail before the age of zero")
    kept = ledger.kept
    if (left := size - (failures + suspensions)[kept].sum()) < 0:
        raise columns.error(
            f"{failures[kept].sum():,.0f} failures were found"
            + f" and {suspensions[kept].sum():,.0f} parts withdrawn" * bool(suspensions[kept].any())
            + f", but the option 'inspected' is {size:,.0f}. Each row must count only the failures that are "
            "new since the last inspection."
        )
    ledger.notes.append(f"Each count is of failures since the previous inspection, among {size:,.0f} parts.")
    ages = np.unique(np.append(0.0, times[kept]))
    previous = ages[np.clip(np.searchsorted(ages, times) - 1, 0, len(ages) - 1)]
    suspensions = suspensions + left * (np.arange(len(times)) == np.argmax(np.where(kept, times, -1)))
    return _rows(columns, (previous, times, failures), (times, np.full(len(times), np.inf), suspensions))


def _inspections(
    columns: Columns, times: Array, failures: Array, suspensions: Array, totals: Array | None
) -> LifeRows:
    """Groups that were each inspected once, unless the sizes show one batch dwindling."""
    ledger, size = columns.ledger, columns.used.get("count")
    if totals is None:
        totals = failures + suspensions if "suspensions" in columns.used else np.maximum(failures, 1.0)
    ledger.drop(failures > totals, "more parts failed than were inspected")
    rows = np.flatnonzero(ledger.kept)[np.argsort(times[ledger.kept], kind="stable")]
    if columns.options.layout is None and len(rows):
        lost = -np.diff(totals[rows]) - failures[rows[:-1]]
        is_followed = len(rows) > 2 and (lost >= 0).all() and (np.diff(times[rows]) > 0).all()
        if size and is_followed and (size.says("at_risk") or (lost == suspensions[rows[:-1]]).all()):
            suspensions = np.zeros(len(times))
            suspensions[rows[:-1]] = lost
            return _one_batch(columns, times, failures, suspensions, totals[rows[0]])
        is_same_size = np.ptp(totals[rows]) == 0 and totals[rows[0]] > 1
        if not size or is_followed or is_same_size or not size.says("inspected"):
            is_batch = is_same_size and failures[rows].sum() <= totals[rows[0]]
            raise columns.ask(
                "the rows could be separate parts or groups, each inspected once, so that failures came at "
                "some time before. If so, set the option 'layout' to groups. If they count the failures "
                "newly found in one batch, give its size with the option 'inspected'. If parts failed at the "
                "ages given, set the option 'layout' to lifetimes.",
                size or columns.used["time"],
                (),
                **({"inspected": int(totals[rows[0]])} if is_batch else {"layout": "groups"}),
            )
    columns.layout = "groups"
    ledger.notes.append(
        "Each row is a separate group, inspected once. Its failures came at some time before."
    )
    never = np.full(len(times), np.inf)
    return _rows(columns, (np.zeros(len(times)), times, failures), (times, never, totals - failures))


def _is_exposure(columns: Columns, time: Column, size: Column | None) -> bool:
    if "failures" in columns.named or (size and size.says("inspected")):
        return False
    return (
        time.says("exposure group")
        or (is_usage(time) and not size)
        or (not size and bool(columns.free(saying="asset")) and not time.says("age life inspection"))
    )


def _exposure(columns: Columns, times: Array, failures: Array) -> LifeRows:
    """Only the totals bear on a constant hazard, so each row's time is shared among its failures."""
    columns.layout = "exposure"
    columns.ledger.drop((times == 0) & (failures > 0), "it has failures and no running time")
    columns.ledger.notes.append(
        f"Each row counts the failures in a total running time, {columns.used['time']}."
    )
    each = times / np.maximum(failures, 1.0)
    return _rows(columns, (each, np.where(failures > 0, each, np.inf), np.maximum(failures, 1.0)))
