"""A fleet's columns that are no parameters: where each asset stands today, and what its jobs take."""

import datetime
import re
from dataclasses import dataclass, field

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.errors import InputError, Place, quoted
from reloptim.core.units import HOURS_IN, Units, using
from reloptim.io.entries import Entry
from reloptim.io.tables.cells import plain, text_of
from reloptim.io.tables.dates import read_dates
from reloptim.io.tables.table import Table
from reloptim.records.assets import Assets

_AGE = ("age", "current_age", "present_age", "time_since_pm", "time_since_last_pm")
_LAST_PM = ("last_pm", "last_pm_date", "last_inspection", "last_service", "last_test")
_GROUP = ("visit_group", "group")
# Any of these makes a table worth planning, even if no column sets a parameter.
HEADINGS = (*_AGE, *_LAST_PM)
_JOBS = {
    "pms": ("pm",),
    "failures": ("failure", "repair"),
    "inspections": ("inspection",),
    "replacements": ("replacement",),
}
_RESOURCES = {"parts": ("parts",), "labour_hours": ("labour", "labor", "labour_hours", "labor_hours")}
_BRACKETED = re.compile(r"[(\[]\s*(?:in )?(.*?)\s*[)\]]")


@dataclass
class AssetState:
    """Times in the study's unit, NaN where unknown. `headings` has the table's words for those read, and
    `faults` what is wrong with a row's cell."""

    age: Array
    since_pm: Array
    headings: dict[str, str] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    age_has_unit: bool = False


def read_state(assets: Assets, units: Units, today: datetime.date, day_first: bool | None) -> AssetState:
    table = assets.table
    state = AssetState(np.full(assets.size, np.nan), np.full(assets.size, np.nan))
    if found := _age_column(assets, units):
        position, unit = found
        state.age, faults = _times(table, position, unit, units)
        state.age_has_unit = bool(unit) or bool(table.numbers(position).faults)
        _record(state, "age", table.header[position], faults)
    if (dated := _find(assets, _LAST_PM)) is not None:
        state.since_pm, faults = _time_since(table, dated, units, today, day_first)
        _record(state, "last_pm", table.header[dated], faults)
    return state


def state_columns(assets: Assets, units: Units) -> dict[str, int]:
    """The positions of the columns that `read_state` reads."""
    age = _age_column(assets, units)
    found = {_AGE[0]: age[0] if age else None, _LAST_PM[0]: _find(assets, _LAST_PM)}
    return {name: position for name, position in found.items() if position is not None}


def _record(state: AssetState, key: str, heading: str, faults: dict[int, str]) -> None:
    state.headings[key] = heading
    state.faults |= {row: f"In the column {quoted(heading)}, {fault}." for row, fault in faults.items()}


def _find(assets: Assets, names: tuple[str, ...]) -> int | None:
    if names[0] in assets.named:
        return assets.named[names[0]]
    taken = {None, *assets.named.values()}
    found = (at for at in map(assets.table.find, names) if at is not None and at not in taken)
    return next((each for each in found if assets.table.header[each] not in assets.headings.values()), None)


def _age_column(assets: Assets, units: Units) -> tuple[int, str] | None:
    """Its position and the unit in its heading, as in 'Age (months)', 'age_days' or 'Age in years'."""
    header = assets.table.header
    if (position := _find(assets, _AGE)) is not None:
        stated = _BRACKETED.search(header[position])
        last = plain(header[position]).rpartition(" ")[2]
        return position, stated[1] if stated else last if units.is_time(last) else ""
    for position, heading in enumerate(() if _AGE[0] in assets.named else header):
        stem, _, unit = plain(heading).rpartition(" ")
        is_age = stem.removesuffix(" in") in map(plain, _AGE) and units.is_time(unit)
        if is_age and heading not in assets.headings.values():
            return position, unit
    return None


def _times(table: Table, position: int, unit: str, units: Units) -> tuple[Array, dict[int, str]]:
    numbers = table.numbers(position)
    try:
        values = numbers.values * (units.size(unit) if unit else 1.0)
    except InputError as error:
        message = f"in the heading {quoted(table.header[position])}, {error.message}"
        raise InputError(message, Place(table.source, table.header_line)) from None
    faults = {}
    for row in numbers.faults.keys() - table.broken.keys():
        text = text_of(table.columns[position][row])
        try:
            if not re.fullmatch(r"[\d.]+ ?[^\W\d][\w ]*", text):
                raise InputError("")
            with using(units):
                values[row] = Entry(text, None, "age").check_unit("age", "time").number()
        except InputError:
            faults[row] = numbers.faults[row]
    for row in np.flatnonzero((values < 0) | np.isinf(values)).tolist():
        values[row], faults[row] = np.nan, "the age must be finite, and zero or more"
    return values, faults


def _time_since(
    table: Table, position: int, units: Units, today: datetime.date, day_first: bool | None
) -> tuple[Array, dict[int, str]]:
    place, heading = Place(table.source, table.header_line), quoted(table.header[position])
    dates, _ = read_dates(table.columns[position], day_first, place)
    # A spreadsheet's serial number for a date looks like a meter reading.
    has_numbers = any(re.fullmatch(r"\d{1,7}([.,]\d+)?", text) for text in _texts(table, position))
    if has_numbers and not (dates.values[~dates.blank] > 35 * HOURS_IN["years"]).all():
        raise InputError(
            f"the column {heading} has numbers, not dates. Give the time since the last PM as 'age'.", place
        )
    if units.per_year is None:
        raise InputError(
            f"the dates of {heading} need the study's times on the calendar. Set 'time_unit', and for a unit "
            "such as cycles, 'use'.",
            place,
        )
    days = (today - datetime.date(1970, 1, 1)).days - np.floor(dates.values / 24)
    faults = dict(dates.faults)
    for row in np.flatnonzero(days < 0).tolist():
        days[row], faults[row] = np.nan, f"the date is after today, {today}"
    return days * 24 / HOURS_IN["years"] * units.per_year, faults


def _texts(table: Table, position: int) -> set[str]:
    return set(map(text_of, set(table.columns[position])))


def read_groups(assets: Assets, column: str | None) -> tuple[str | None, list[str], Index]:
    """The heading of the assets' groups, their names, and each row's number among those."""
    table = assets.table
    position = table.position(column) if column else _find(assets, _GROUP)
    if position is None:
        return None, [""], np.zeros(assets.size, dtype=np.intp)
    words, codes = table.words(position)
    firsts = np.unique(codes, return_index=True)[1]
    if "" in words:
        for row in np.flatnonzero(codes == words.index("")).tolist():
            assets.faults.setdefault(row, f"the column {quoted(table.header[position])} names no group.")
    return table.header[position], [text_of(table.columns[position][row]) for row in firsts], codes


def read_resources(assets: Assets) -> dict[str, dict[str, tuple[str, Array]]]:
    """For parts and for labour hours, the heading and the numbers that each kind of job takes."""
    table, found = assets.table, dict[str, dict[str, tuple[str, Array]]]()
    for resource, endings in _RESOURCES.items():
        for job, stems in _JOBS.items():
            names = [f"{stem}_{ending}" for stem in stems for ending in endings]
            position = next((each for each in map(table.find, names) if each is not None), None)
            if position is None:
                continue
            heading, stated = table.header[position], _BRACKETED.search(table.header[position])
            values = table.numbers(position).values
            if (
                stated
                and resource == "labour_hours"
                and not re.fullmatch(r"(?i).*\b(h|hrs?|hours?)", stated[1])
            ):
                raise InputError(f"the column {quoted(heading)} must be in hours. Convert it.", table.place())
            for row in np.flatnonzero(~(np.isfinite(values) & (values >= 0))).tolist():
                assets.faults.setdefault(row, f"the column {quoted(heading)} needs a number, zero or more.")
            found.setdefault(resource, {})[job] = heading, values
    return found
