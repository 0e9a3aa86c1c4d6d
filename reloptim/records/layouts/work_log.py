"""One table of work orders, or a list of assets, as entries of a log."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.errors import quoted
from reloptim.records.interpretation.ages import falls_by_date, find_ages, is_usage
from reloptim.records.interpretation.clock import dated_events, duration_unit, find_dates, find_durations
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.event_checks import settled
from reloptim.records.interpretation.events import Events
from reloptim.records.interpretation.evidence import irregularity_added, is_fixed_by, steps_within
from reloptim.records.interpretation.identity import assets_of, find_asset, find_order, order_numbers
from reloptim.records.interpretation.profile import DATES, NUMBERS, WORDS, Column
from reloptim.records.interpretation.selection import rows_matching
from reloptim.records.interpretation.status import check_no_other_status, check_unnamed_statuses
from reloptim.records.vocabulary.words import BLANK, Kind, hinted_kind, senses_within

# The kinds of a row that only says that its asset exists, and of one that finds it working.
LISTED, SEEN = len(Kind), len(Kind) + 1


@dataclass(frozen=True, eq=False)
class Entries:
    """A value for each row. `spans` are how long the work took, in hours unless that is what is fitted.

    `installed` and `retired` are of the row's asset. `orders` number the work orders, with -1 for none.
    """

    assets: Index
    moments: Array
    kinds: Index
    spans: Array
    orders: Index
    installed: Array
    retired: Array


def read_entries(
    columns: Columns, events: Events | None, mode: Column | None
) -> tuple[list[str], Entries, str | None]:
    """The names of the assets, the entries, and the unit of what is to be fitted."""
    ledger, size, meter = columns.ledger, len(columns.table), columns.used.get("meter")
    order = find_order(columns)
    events = events or _events_by_date(columns)
    events = settled(columns, events, mode) if events or mode else None
    check_no_other_status(columns)
    failed = events.are(Kind.FAILURE) if events else np.ones(size, dtype=bool)
    moments, spans = (
        (columns.numbers(meter), np.full(size, np.nan)) if meter else dated_events(columns, failed)
    )
    renewing = events.are(Kind.FAILURE, Kind.PREVENTIVE, Kind.NEW) if events else failed
    names, assets = assets_of(columns, moments, renewing)
    events = events or settled(columns, None, None)
    ledger.drop(events.are(Kind.LEFT, Kind.INTERVAL), "a log cannot hold left- or interval-censored events")
    if columns.options.of == "lives":
        check_unnamed_statuses(columns, assets, moments, events.kinds)
        _check_unticked(columns, events, assets, moments)
        if not meter:
            _check_follow_ups(columns, assets, moments, events.are(Kind.FAILURE))
    unit = columns.unit(meter) if meter else "hours"
    if columns.options.of != "lives":
        spans, unit = _work_times(columns, events, spans)
    elif meter:
        _check_meter(columns, meter, assets)
    dates = [
        np.full(size, np.nan) if meter else _asset_dates(columns, sense, assets)
        for sense in ("install", "retired")
    ]
    orders = order_numbers(order) if order else np.full(size, -1)
    return names, Entries(assets, moments, _kinds(columns, events), spans, orders, *dates), unit


def read_asset_list(columns: Columns, is_date: bool) -> tuple[list[str], Entries]:
    """On a meter, an asset's present reading ends its observation."""
    asset = find_asset(columns)
    assert asset is not None
    columns.used["asset"], nothing = asset, np.full(len(columns.table), np.nan)
    columns.ledger.drop(asset.codes < 0, f"{asset} is blank")
    dates = [
        _asset_dates(columns, sense, asset.codes) if is_date else nothing for sense in ("install", "retired")
    ]
    if not is_date and (meter := columns.take("meter", list(filter(is_usage, find_ages(columns))))):
        dates[1] = columns.numbers(meter, blank=np.nan)
    kinds, orders = np.full(len(nothing), int(LISTED)), np.full(len(nothing), -1)
    return asset.names, Entries(asset.codes, nothing, kinds, nothing, orders, *dates)


def _asset_dates(columns: Columns, sense: str, assets: Index) -> Array:
    found = find_dates(columns).get(sense, [])
    if sense == "install":
        found = [
            column for column in columns.candidates("start", found) if column not in columns.used.values()
        ]
    for column in found:
        dates = columns.dates(column).values
        if is_fixed_by(assets, dates, columns.ledger.sound & np.isfinite(dates)):
            option, word = ("start", "installed") if sense == "install" else ("stop", "retired")
            columns.explained[column] = option, f"when the asset was {word}"
            return dates
    return np.full(len(assets), np.nan)


def _events_by_date(columns: Columns) -> Events | None:
    """With failures dated in one column and other work in another, the one that is filled tells which."""
    failures = columns.free(DATES, saying="failure", unless="finish")
    others = columns.free(DATES, saying="preventive removal", unless="planned failure")
    if not (failures and others and columns.is_open("event")) or failures[0].truths[others[0].truths].all():
        return None
    columns.ledger.notes.append(
        f"A row with {failures[0]} is a failure, and one with just {others[0]} is PM."
    )
    return Events(None, ["", ""], (~failures[0].truths).astype(np.intp), [Kind.FAILURE, Kind.PREVENTIVE])


def _kinds(columns: Columns, events: Events) -> Index:
    """What each row does to its asset. One that is only seen to be working is not renewed."""
    options, kinds = columns.options, events.kinds.copy()
    is_given = np.isin(events.words, [word.casefold() for word in options.suspension_words])[events.codes]
    kinds[(kinds == Kind.SUSPENSION) & events.have("working") & ~is_given] = SEEN
    preventive = (kinds == Kind.PREVENTIVE) | (kinds == Kind.SUSPENSION)
    if (renews := rows_matching(columns, options.renews)) is not None:
        kinds[preventive & ~renews] = Kind.IGNORED
        kinds[renews & (kinds == Kind.IGNORED)] = Kind.PREVENTIVE
    if (ignored := rows_matching(columns, options.ignore)) is not None:
        kinds[ignored] = Kind.IGNORED
    if options.of == "lives" and renews is None:
        _check_routine(columns, (kinds == Kind.PREVENTIVE) & columns.ledger.kept)
    kinds[kinds == Kind.UNKNOWN] = Kind.IGNORED
    return kinds


def _check_unticked(columns: Columns, events: Events, assets: Index, moments: Array) -> None:
    """What is no breakdown need not be PM. If it were, leaving it out would make the gaps less regular."""
    column, options = events.column, columns.options
    if not (column and column.is_flag and column.says("failure")) or options.suspension_words:
        return
    rows = columns.ledger.kept & np.isfinite(moments)
    pairs = zip(events.words, events.meanings, strict=True)
    others = [column.typed(word) for word, kind in pairs if kind == Kind.SUSPENSION]
    if (
        others
        and "meter" not in columns.used
        and (
            irregularity_added(assets, moments, rows, ~events.are(Kind.SUSPENSION))
            > (0 if BLANK in others else 1.5)
        )
    ):
        raise columns.ask(
            f"the rows that {column} does not mark as failures seem to renew nothing. If so, list "
            f"{quoted(others[0])} with the option 'ignore_words', and else with the option "
            "'preventive_words'.",
            column,
            ignore_words=others,
        )


def _check_follow_ups(columns: Columns, assets: Index, moments: Array, failed: Mask) -> None:
    """A second order for one failure adds a very short life, and a few of those hide wear-out."""
    gaps, rows = steps_within(assets, moments, columns.ledger.kept & failed, moments)
    gaps, rows = gaps[gaps > 0], rows[gaps > 0]
    soon = rows[gaps <= min(72, np.median(gaps) / 30)] if len(gaps) else rows
    if len(soon) >= max(3, 0.08 * len(gaps)):
        columns.ledger.warnings.append(
            f"{len(soon):,} failures come within three days of the asset's last, on "
            f"{columns.ledger.lines_of(np.sort(soon))}. If they are further orders for the same failure, "
            "remove them: such short lives hide wear-out."
        )


def _check_routine(columns: Columns, preventive: Mask) -> None:
    """Work that renews nothing, taken for renewals, cuts the lives short and hides wear-out."""
    found = []
    for column in columns.free(WORDS, unless="asset location site component") if preventive.any() else []:
        senses = frozenset().union(*(senses_within(str(cell)) for cell in set(column.sample)))
        if not column.is_tag_like and senses & {"routine", "renewal"}:
            counts = np.bincount(column.keys[1][preventive], minlength=len(column.names))
            common = np.argsort(-counts, kind="stable")[:2000]
            texts = {code: column.names[code] for code in common[counts[common] > 0].tolist()}
            routine = [code for code, text in texts.items() if _is_routine(text)]
            if not routine and any("renewal" in senses_within(text) for text in texts.values()):
                # Beside overhauls, a standing job whose name speaks of no service or replacement is lesser.
                routine = [
                    code
                    for code, text in texts.items()
                    if text
                    and counts[code] > max(2, 0.1 * counts.sum())
                    and hinted_kind(text) == Kind.UNKNOWN
                ]
            if routine:
                found.append((int(counts[routine].sum()), -len(column.names), column.position, routine))
    if found:
        count, _, position, routine = max(found)
        column = columns.all[position]
        columns.ledger.warnings.append(
            f"Every PM is taken to make its asset as good as new, but {count:,} of {preventive.sum():,} look "
            f"like routine work: {column} says "
            f"{', '.join(quoted(column.names[code], 40) for code in routine[:3])}. Name the work that renews "
            "with the option 'renews', or the work that does not with the option 'ignore'."
        )


def _is_routine(text: str) -> bool:
    return "routine" in senses_within(text) and "failure" not in senses_within(text, "hints")


def _check_meter(columns: Columns, meter: Column, assets: Index) -> None:
    """Where there are dates too, they show a meter that was reset or that is not a running total."""
    falls, steps = falls_by_date(columns, meter, assets)
    if len(falls):
        message = (
            f"{meter} falls as the dates advance, on {columns.ledger.lines_of(falls)}. Correct the readings, "
            "or fit calendar time with the option 'date'. If each reading is one life, set the option "
            "'layout' to lifetimes."
        )
        if len(falls) > 0.02 * steps:
            raise columns.error(message)
        columns.ledger.warnings.append(message)


def _work_times(columns: Columns, events: Events, spans: Array) -> tuple[Array, str]:
    ledger, unit = columns.ledger, "hours"
    wanted = Kind.PREVENTIVE if columns.options.of == "pm" else Kind.FAILURE
    ledger.drop(~events.are(wanted), "it is another kind of work", is_fault=False)
    if "stop" in columns.used:
        ledger.drop(~(spans >= 0), "its finish is missing, or is before its start")
    elif column := columns.used.get("duration") or columns.take("duration", find_durations(columns)):
        spans, unit = columns.numbers(column), duration_unit(columns, column)
    else:
        likely = next(iter([*find_ages(columns), *columns.unexplained(NUMBERS)]), None)
        raise columns.ask(
            f"no column is known to hold how long the work took. The columns are {columns.listing()}. "
            "Name it with the option 'duration'.",
            likely,
            duration=likely and likely.title,
        )
    ledger.drop(spans == 0, "its duration is zero")
    return spans, unit
