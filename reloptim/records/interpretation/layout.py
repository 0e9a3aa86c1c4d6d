"""Which shape a table has: one row for each life, or one for each event in an asset's history.

The names of the columns usually tell. Where they do not, the rows may, and otherwise the user is asked,
since running totals read as lives give a plausible and wrong fit.
"""

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.records import vocabulary
from reloptim.records.interpretation.columns import Columns, repeats
from reloptim.records.interpretation.events import Events
from reloptim.records.vocabulary import Kind

_TOTALS_OR_LIVES = (
    "Set the option 'layout' to log if they are running totals, or to lifetimes if each is one life."
)


def choose_layout(columns: Columns, events: Events) -> str:
    """'log' or 'lifetimes'. The column that holds the time is recorded in `columns.used`."""
    options, named = columns.options, columns.named
    layout = "log" if columns.histories else options.layout
    if layout is None and ("date" in named or "meter" in named):
        layout = "log"
    if layout is None and ({"entry", "count", "lower", "upper"} & set(named) or options.inspected):
        layout = "lifetimes"
    layout = layout or _evident_layout(columns, events)
    if layout == "log":
        _take_clock(columns)
    return layout


def _evident_layout(columns: Columns, events: Events) -> str:
    def has(role: str) -> bool:
        return bool(columns.candidates(role))

    time = next(iter(columns.candidates("time")), None)
    if time is not None and (columns.holds_dates(time) or (has("date") and columns.holds_clock_times(time))):
        return "log"
    if has("upper") or columns.is_called(time, vocabulary.LIFE_NAMES) or (time is not None and has("entry")):
        return "lifetimes"
    if "start" in columns.named and "stop" in columns.named:
        return "lifetimes"
    if has("start") and has("stop") and time is None and not has("date") and not has("meter"):
        return _spans_layout(columns, events)
    repeated = _repeated_assets(columns) is not None
    if has("meter"):
        if repeated and events.are(Kind.SUSPENSION).any() and not events.speak_of_work and not has("date"):
            return _numbers_layout(columns, events, columns.candidates("meter")[0])
        return "log" if repeated or (events.speak_of_work and not has("asset")) else "lifetimes"
    if time is None:
        if (
            columns.is_called(columns.find("start"), vocabulary.SERVICE_NAMES)
            and has("date")
            and not repeated
        ):
            return "lifetimes"
        is_table = events.are(Kind.SUSPENSION).any() and has("duration") and not repeated
        return "log" if (has("date") or has("start")) and not is_table else "lifetimes"
    if has("date") and "time" not in columns.named:
        if events.speak_of_work and (repeated or not has("asset")):
            return "log"
        if repeated or not (events.are(Kind.SUSPENSION).any() or has("asset")):
            raise columns.error(
                f"the lives could be the numbers in {columns.title(time)} or the gaps between the dates. "
                "Set the option 'layout' to lifetimes for the first, or to log for the second."
            )
    return _numbers_layout(columns, events, time)


def _repeated_assets(columns: Columns) -> Index | None:
    """Each row's asset, if some asset has rows that differ."""
    column = columns.find("asset")
    if column is None:
        return None
    assets = columns.keys(column)[1]
    kept = columns.ledger.kept & (assets >= 0)
    again = repeats(kept, assets).sum()
    if 0 < again < kept.sum() / 4 and again == copies(columns)[kept].sum():
        return None
    return assets if again else None


def copies(columns: Columns) -> Mask:
    """The rows that repeat an earlier one in every cell."""
    every = (columns.table.words(column)[1] for column in range(len(columns.table.header)))
    return repeats(columns.ledger.kept, *every)


def _numbers_layout(columns: Columns, events: Events, time: int) -> str:
    """A column such as 'hours' holds lives, unless assets recur and it keeps their running totals."""
    assets, title = _repeated_assets(columns), columns.title(time)
    if assets is None:
        unnamed = [] if columns.candidates("asset") or columns.options.asset else columns.unexplained()[:10]
        for column in unnamed:
            if _end_with_suspension(columns, events, columns.keys(column)[1], time):
                raise columns.error(
                    f"{title} looks like a running total for each {columns.title(column)}. If so, name that "
                    "column with the option 'asset'. If each row is one life, set the option 'layout' to "
                    "lifetimes."
                )
        return "lifetimes"
    if columns.candidates("count"):
        return "lifetimes"
    if _end_with_suspension(columns, events, assets, time):
        columns.ledger.notes.append(
            f"{title} is read as a running total, since each asset's greatest value is its one suspension."
        )
        return "log"
    if events.speak_of_work and _run_one_way(columns, assets, time):
        columns.ledger.notes.append(
            f"{title} is read as a running total, since it never turns back for an asset."
        )
        return "log"
    if columns.options.of != "lives":
        return "lifetimes"
    raise columns.error(
        f"assets have several rows, so the numbers in {title} can be read in two ways. {_TOTALS_OR_LIVES}"
    )


def _run_one_way(columns: Columns, assets: Index, time: int) -> bool:
    """Whether each asset's numbers only rise or only fall, other than by a sort of the whole table."""
    times = columns.read(time).values
    rows = np.flatnonzero(columns.ledger.kept & np.isfinite(times))
    grouped = rows[np.argsort(assets[rows], kind="stable")]
    within, overall = np.diff(times[grouped])[np.diff(assets[grouped]) == 0], np.diff(times[rows])
    one_way = [(steps >= 0).all() or (steps <= 0).all() for steps in (within, overall)]
    return bool(one_way[0] and (not one_way[1] or len(within) == len(overall)))


def _end_with_suspension(columns: Columns, events: Events, assets: Index, time: int) -> bool:
    """Whether each asset's greatest time is its only suspension, more surely than chance would allow."""
    times, ended = columns.read(time).values, events.are(Kind.SUSPENSION, Kind.END)
    rows = np.flatnonzero(columns.ledger.kept & np.isfinite(times) & (assets >= 0))
    rows = rows[np.lexsort([ended[rows], times[rows], assets[rows]])]
    last = np.diff(assets[rows], append=-1) != 0
    sizes = np.bincount(assets[rows])
    # Lives tested in batches to a fixed time have many suspensions at the greatest time, not one.
    return bool(np.array_equal(ended[rows], last) and np.log(sizes[sizes > 0]).sum() > np.log(200))


def _spans_layout(columns: Columns, events: Events) -> str:
    """Rows with a start and a stop are lives if each starts about where the asset's last one stopped."""
    start, stop = columns.find("start"), columns.find("stop")
    assert start is not None and stop is not None
    if columns.is_called(start, vocabulary.SERVICE_NAMES):
        return "lifetimes"
    are_dates, assets = columns.holds_dates(start), _repeated_assets(columns)
    if assets is not None:
        both = columns.dates(start, stop) if are_dates else [columns.read(start), columns.read(stop)]
        running, resting = _spans(assets, both[0].values, both[1].values)
        if len(resting) and 0 <= np.median(resting) < np.median(running) / 4:
            return "lifetimes"
        if len(resting) and np.median(running) < np.median(resting) / 4:
            return "log"
    elif are_dates and events.are(Kind.SUSPENSION).any():
        return "lifetimes"
    others = "the start and finish of a job, set the option 'layout' to log."
    if not are_dates:
        others = (
            "the ages between which a failure happened, with the options 'lower' and 'upper'. If they are "
            "the ages at which watching began and ended, with the options 'entry' and 'time'."
        )
    raise columns.error(
        f"{columns.title(start)} and {columns.title(stop)} can be read in several ways. If a life runs from "
        f"one to the other, name them with the options 'start' and 'stop'. If they are {others}"
    )


def _spans(assets: Index, start: Array, stop: Array) -> tuple[Array, Array]:
    """The lengths of the rows, and of the waits between one row of an asset and its next."""
    rows = np.flatnonzero(np.isfinite(start) & np.isfinite(stop))
    rows = rows[np.lexsort([start[rows], assets[rows]])]
    return (stop - start)[rows], (start[rows[1:]] - stop[rows[:-1]])[np.diff(assets[rows]) == 0]


def _take_clock(columns: Columns) -> None:
    """Record the column that places a log's events: a meter if there is one, since use is what wears."""
    roles = [role for role in ("date", "meter", "time", "start") if role in columns.named]
    for role in [*roles, "meter", "date", "start", "time"]:
        column = columns.find(role)
        if column is None or (role == "start" and columns.is_called(column, vocabulary.SERVICE_NAMES)):
            continue
        columns.used["date" if role != "meter" and columns.holds_dates(column) else "meter"] = column
        if role == "meter" and not roles and columns.candidates("date"):
            columns.ledger.notes.append("Lives follow the meter. For calendar time, set the option 'date'.")
        return
    raise columns.error(
        f"a log needs a column of dates or of running hours, and these are {columns.listing()}. "
        "Name it with the option 'date' or the option 'meter'."
    )
