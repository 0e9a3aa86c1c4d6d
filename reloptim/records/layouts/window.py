"""When observation began and ended, and the unit that times are given in."""

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.core.errors import InputError, Place, quoted
from reloptim.core.units import HOURS_IN, current_units
from reloptim.io.tables.dates import date_text, read_dates
from reloptim.io.tables.numbers import read_numbers
from reloptim.records.account import Ledger
from reloptim.records.interpretation.columns import Columns
from reloptim.records.vocabulary.headings import calendar_unit


def given_moment(columns: Columns, option: str, is_date: bool) -> float | None:
    """The date or reading that an option gives, if it gives one."""
    text = getattr(columns.options, option)
    if text is None or text.lower() == "none":
        return None
    if is_date:
        value = read_dates([text], columns.day_first, Place(f"the option '{option}'"))[0].values[0]
    else:
        value = read_numbers([text], columns.table.decimal or ".", lambda *_: ".").values[0]
    if not np.isfinite(value):
        form = "a date from 1901 to 2199, such as 2024-12-31" if is_date else "a number"
        raise columns.error(f"the option '{option}' is {quoted(text)}. For these records it must be {form}.")
    return float(value)


def end_date(columns: Columns, ledger: Ledger, moments: Array, rows: Mask) -> float:
    """When observation ended. Without the option that is the last date in `rows`, and dates far past it go.

    `moments` has a row for each column of dates.
    """
    dates = np.sort(moments[np.isfinite(moments) & rows])
    if (end := given_moment(columns, "end", True)) is not None:
        # A date with no time of day takes in that day's events.
        return end if ":" in (columns.options.end or "") else float(dates[dates < end + 24].max(initial=end))
    if not len(dates):
        raise columns.error("no row has a date that can be read. Write dates such as 2024-01-31.")
    last = dates[-1]
    if len(dates) >= 10:
        bulk = dates[-1 - max(1, len(dates) // 100)]
        last = dates[dates <= bulk + max(2 * (bulk - dates[0]), HOURS_IN["years"])][-1]
    strays = (np.isfinite(moments) & (moments > last)).any(axis=0)
    ledger.drop(strays & rows, "its date is far after all the others")
    ledger.notes.append(
        f"Observation is taken to end at the last date, {date_text(last)}. The option 'end' changes that."
    )
    return float(last)


def conversion(columns: Columns, ledger: Ledger, unit: str | None, is_date: bool) -> tuple[float, str | None]:
    """The factor from `unit` to the unit of the results, and the name of that.

    In a study that states its `use`, the time between dates becomes running time.
    """
    wanted, study = columns.options.time_unit, current_units()
    is_life = columns.options.of == "lives"
    if wanted and study.time_unit and wanted != calendar_unit(study.time_unit) and _size(wanted):
        # A study's results are in its own unit, so the option can only be that of a file that states none.
        unit, wanted = unit or wanted, calendar_unit(study.time_unit)
    if unit and study.time_unit and wanted in (None, calendar_unit(study.time_unit)):
        if study.use and is_date and is_life:
            ledger.notes.append(f"The time between dates is converted to running time, at {study.use}.")
            return study.size("years") / HOURS_IN["years"], wanted or study.time_unit
        if (study.use or wanted is None) and (factor := _size(unit)) is not None:
            if is_date and is_life and len(study.time_unit.split()) > 1:
                return 1.0, unit
            if factor != 1:
                ledger.notes.append(f"Times are converted from {unit} to {study.time_unit}.")
            return factor, wanted or study.time_unit
    if unit is None and wanted:
        ledger.notes.append(f"The records state no unit, and are taken to be in {wanted}.")
    if unit is None or wanted is None or unit == wanted:
        return 1.0, unit or wanted
    if unit not in HOURS_IN:
        raise columns.error(
            f"the records are in {unit}, not {wanted}. Set 'time_unit' to {unit}, or say how the two relate, "
            f"as in 'use: 20000 {unit} per year'."
            if study.time_unit
            else f"the records are in {unit}, not {wanted}. Remove the option 'time_unit'."
        )
    if not (is_date and is_life):
        ledger.notes.append(f"Times are converted from {unit} to {wanted}.")
    return HOURS_IN[unit] / HOURS_IN[wanted], wanted


def _size(unit: str) -> float | None:
    try:
        return current_units().size(unit)
    except InputError:
        return None
