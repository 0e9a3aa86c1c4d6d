"""A fleet's column in the study's units, from the unit in its heading or in each cell."""

import re

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import InputError, quoted
from reloptim.core.units import Units, calendar_unit, using
from reloptim.io.entries import Entry
from reloptim.io.tables.cells import text_of
from reloptim.io.tables.table import Table
from reloptim.records.vocabulary.headings import bracketed, is_scaled, unit_named

_MULTIPLIERS = {"k": 1e3, "K": 1e3, "1000": 1e3, "000": 1e3, "thousand": 1e3, "thousands": 1e3}
_MULTIPLIERS |= {"M": 1e6, "million": 1e6, "millions": 1e6, "%": 0.01, "percent": 0.01}
_WORD = re.compile(r"[kKM](?=[A-Z]{3}\b|[€$£¥])|[€$£¥%/]|[^\W\d_]+|\d+")
_AMOUNT = re.compile(r"([€$£¥]?\s*[-+]?[\d.,]+)\s*((?:%|[^\W\d_]|[€$£¥/]).{0,40})")
_FILLERS = ("in", "x", "of", "1", "calendar", "running", "operating", "failures", "events")
# The power of time in each dimension that a parameter may have.
_TIME_POWERS = {"time": 1, "per_time": -1, "money_per_time": -1, "money": 0, "share": 0, "count": 0}


def without_unit(heading: str) -> tuple[str, str]:
    """A heading's name and its unit, as in 'Scale (h)', 'scale_hours' or 'Failure rate per year'."""
    if remarks := bracketed(heading):
        return heading, remarks[-1]
    found = re.fullmatch(r"(.+?)[ _,]+(?:in[ _])?((?:per[ _]|1?/ ?)?([^\W\d_]+)|%)", heading.strip())
    if found and (found[2] == "%" or _time_unit(found[3])):
        return found[1], found[2].replace("_", " ")
    return heading, ""


def _time_unit(word: str) -> str | None:
    return calendar_unit(word) or unit_named(word)


def heading_factor(stated: str, dimension: str, units: Units) -> float | None:
    """What a column with this unit is multiplied by. None if the unit is not understood."""
    factor, power, is_under = 1.0, 0, False
    for word in _WORD.findall(stated):
        if word in ("/", "per", "pro", "par"):
            is_under = True
        elif word in _MULTIPLIERS:
            factor *= _MULTIPLIERS[word] ** (-1 if is_under else 1)
        elif (unit := word if units.is_time(word) else _time_unit(word)) is not None:
            power += -1 if is_under else 1
            factor *= units.size(unit) ** (-1 if is_under else 1)
        elif word.lower() not in _FILLERS and not _is_money(word, units):
            if is_scaled(stated) or power:
                raise InputError(f"its unit {quoted(stated)} is not understood. Give it in plain numbers.")
            return None
    # A rate headed 'per hour' may be a cost or a frequency, but it is no length of time.
    if power and dimension and power != _TIME_POWERS[dimension]:
        raise InputError(
            f"{quoted(stated)} is not a unit of {dimension.replace('_', ' ')}. Correct the heading."
        )
    return factor


def _is_money(word: str, units: Units) -> bool:
    is_code = bool(re.fullmatch("[A-Z]{3}", word))
    if is_code and re.fullmatch("[A-Z]{3}", units.currency) and word != units.currency:
        return False
    return is_code or units.is_currency(word)


def read_amounts(
    table: Table, position: int, name: str, dimension: str, factor: float, units: Units
) -> tuple[Array, dict[int, str]]:
    """The values and the faults. A cell with a unit of its own, such as '3 years', goes by that."""
    numbers = table.numbers(position)
    values, faults = numbers.values * factor, dict(numbers.faults)
    known: dict[str, float | str] = {}
    for row in numbers.faults.keys() - table.broken.keys():
        text = text_of(table.columns[position][row])
        if text not in known and (amount := _AMOUNT.fullmatch(text)) and "currency" not in faults[row]:
            known[text] = _amount(table, amount[1], amount[2], name, dimension, units)
        if isinstance(found := known.get(text), float):
            values[row] = found
            del faults[row]
        elif found:
            faults[row] = found
    return values, faults


def _amount(table: Table, figure: str, unit: str, name: str, dimension: str, units: Units) -> float | str:
    one = Table(
        table.source,
        (name,),
        ([figure],),
        np.ones(1, np.intp),
        {},
        {},
        separator=table.separator,
        decimal=table.decimal,
    )
    try:
        number = float(one.numbers(0).values[0])
        words = re.sub(r"\s*/\s*", " per ", unit)
        with using(units):
            entry = Entry.of(f"{number!r} {words}", name)
            return (
                entry.check_unit(name, dimension).number()
                if entry.expression().has_unit or "%" in unit
                else ""
            )
    except InputError as error:
        is_unit = any(map(_time_unit, _WORD.findall(unit)))
        return error.message.rstrip(".") if is_unit else ""
