"""A table's columns by the part that they play: which is the time, which the event, and so on."""

import re
from collections.abc import Collection
from functools import cache, cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.errors import InputError, Place, quoted
from reloptim.core.units import HOURS_IN
from reloptim.io.tables.cells import Cell, distinct, is_blank, text_of
from reloptim.io.tables.dates import clock_hours, date_text, looks_like_date, read_dates
from reloptim.io.tables.numbers import Numbers, read_numbers
from reloptim.io.tables.table import Table
from reloptim.records.account import Ledger
from reloptim.records.options import ReadOptions
from reloptim.records.vocabulary import (
    COLUMN_NAMES,
    REMARK_NAMES,
    USUAL_NAMES,
    bracketed,
    calendar_unit,
    is_scaled,
    name_forms,
    unit_in,
)

_SAMPLE = 200


class Columns:
    """Finds and reads columns for one fit. What cannot be read goes to `ledger`."""

    def __init__(self, table: Table, options: ReadOptions, mode: str | None, histories: bool) -> None:
        self.table = table
        self.options = options
        self.ledger = Ledger(table)
        self.named = {role: table.position(name) for role, name in options.columns.items()}
        self.used: dict[str, int] = {}
        self.histories = histories
        if mode:
            self.used["mode"] = table.position(mode)
        self.day_first = options.day_first
        self.forms = [name_forms(title) for title in table.header]
        # Choosing the layout and then reading it ask for the same columns.
        self.read, self.keys = cache(self._read), cache(self._keys)

    def error(self, message: str) -> InputError:
        return InputError(message, self.table.place())

    def title(self, column: int) -> str:
        return quoted(text_of(self.table.header[column]))

    def listing(self) -> str:
        return ", ".join(map(self.title, range(min(len(self.table.header), 30))))

    def is_called(self, column: int | None, names: Collection[str]) -> bool:
        return column is not None and any(form in names for form in self.forms[column])

    def candidates(self, role: str) -> list[int]:
        """The column named for a role, or else those with the likeliest of its usual names."""
        if getattr(self.options, role):
            return [self.named[role]] if role in self.named else []
        free = [column for column in self._filled if column not in self.named.values()]
        for names in COLUMN_NAMES[role]:
            if found := [column for column in free if self.is_called(column, names)]:
                return found
        return []

    def find(self, role: str) -> int | None:
        found = self.candidates(role)
        if len(found) > 1:
            raise self.error(
                f"the columns {self.title(found[0])} and {self.title(found[1])} could both be the {role}. "
                f"Name one with the option '{role}'."
            )
        return found[0] if found else None

    def take(self, role: str) -> int | None:
        """Find a role's column, and record it as used."""
        if (column := self.find(role)) is not None:
            self.used[role] = column
        return column

    def unexplained(self) -> list[int]:
        """The columns whose names mean nothing here, so that they might be anything."""
        known = {*REMARK_NAMES, *USUAL_NAMES}
        taken = {*self.used.values(), *self.named.values(), *map(self.table.find, self.options.where)}
        return [
            column for column in self._filled if column not in taken and not self.is_called(column, known)
        ]

    @cached_property
    def _filled(self) -> list[int]:
        return [column for column, cells in enumerate(self.table.columns) if not all(map(is_blank, cells))]

    def sample(self, column: int) -> list[Cell]:
        return list(islice((cell for cell in self.table.columns[column] if not is_blank(cell)), _SAMPLE))

    def holds_dates(self, column: int | None) -> bool:
        """Plain numbers count as a spreadsheet's dates only under a name that says so."""
        if column is None:
            return False
        cells = self.sample(column)
        if column in self.candidates("date") or "date" in self.forms[column][0].split():
            return True
        return 2 * sum(map(looks_like_date, cells)) > len(cells)

    def holds_clock_times(self, column: int) -> bool:
        cells = self.sample(column)
        return 2 * sum(np.isfinite(clock_hours(cell)) for cell in cells) > len(cells)

    def _is_in_hours(self, column: int) -> bool:
        """Durations that state no unit are hours, so 2:30 may stand among plain numbers."""
        is_duration = column in self.candidates("duration") and self.options.duration_unit in (None, "hours")
        return (unit_in(self.table.header[column]) or ("hours" if is_duration else "")) == "hours"

    def _read(self, column: int) -> Numbers:
        """A column as numbers, or as hours if it holds lengths of time such as 2:30."""
        numbers = self.table.numbers(column)
        if numbers.faults and (self.holds_clock_times(column) or self._is_in_hours(column)):
            different, codes = distinct(self.table.columns[column])
            hours = np.array([_stated_hours(cell) for cell in different])[codes]
            values = np.where(np.isnan(hours), numbers.values, hours)
            faults = {row: fault for row, fault in numbers.faults.items() if np.isnan(values[row])}
            return Numbers(values, numbers.blank, faults)
        return numbers

    def numbers(self, column: int, *, blank: float | None = None, infinite: bool = False) -> Array:
        """Numbers from zero up. A blank takes the value `blank`; without one its row is left out."""
        values = self._accepted(column, self.read(column), blank)
        self.ledger.drop(values < 0, f"{self.title(column)} is negative")
        if not infinite:
            self.ledger.drop(np.isinf(values), f"{self.title(column)} is infinite")
        self.ledger.drop(
            np.isfinite(values) & ((values > 1e30) | ((values > 0) & (values < 1e-30))),
            f"{self.title(column)} is outside the range from 1e-30 to 1e30",
        )
        return values

    def dates(self, *columns: int) -> list[Numbers]:
        """Columns of dates in hours. They are read together, since they share one order of day and month."""
        cells = [cell for column in columns for cell in self.table.columns[column]]
        found, day_first = read_dates(cells, self.day_first, self.table.place())
        if day_first is not None and self.day_first is None:
            self.day_first = day_first
            self.ledger.notes.append(f"Dates have the {'day' if day_first else 'month'} first.")
        size, parts = len(self.table), []
        for index, column in enumerate(columns):
            rows = slice(index * size, (index + 1) * size)
            if np.isnan(found.values[rows]).all() and found.faults:
                raise self.error(
                    f"the column {self.title(column)} holds no dates such as 2024-01-31. If it holds running "
                    "hours, name it with the option 'meter'."
                )
            faults = {row % size: fault for row, fault in found.faults.items() if row // size == index}
            parts.append(Numbers(found.values[rows], found.blank[rows], faults))
        return parts

    def moments(self, column: int, dates: Numbers, *, blank: float | None = None) -> Array:
        """Dates that `dates` read, with the rows of those that are faulty left out."""
        return self._accepted(column, dates, blank)

    def _accepted(self, column: int, numbers: Numbers, blank: float | None) -> Array:
        self.ledger.drop_each(numbers.faults, f"in {self.title(column)}, ")
        if blank is None:
            self.ledger.drop(numbers.blank, f"{self.title(column)} is blank")
            return numbers.values
        return np.where(numbers.blank, blank, numbers.values)

    def last_date(self, moments: Array) -> tuple[float, Mask]:
        """The last date, and the rows so far after the rest that they must be slips of the keyboard."""
        ordered = np.sort(moments[np.isfinite(moments)])
        last = ordered[-1]
        if len(ordered) >= 10:
            bulk = ordered[-1 - max(1, len(ordered) // 100)]
            last = ordered[ordered <= bulk + max(2 * (bulk - ordered[0]), HOURS_IN["years"])][-1]
        return float(last), moments > last

    def moment(self, option: str, is_date: bool) -> float | None:
        """The date or reading that an option gives, if it gives one."""
        text = getattr(self.options, option)
        if text is None or text.lower() == "none":
            return None
        place = Place(f"the option '{option}'")
        if is_date:
            value = read_dates([text], self.day_first, place)[0].values[0]
        else:
            value = read_numbers([text], self.table.decimal or ".", lambda *_: ".").values[0]
        if not np.isfinite(value):
            form = "a date from 1901 to 2199, such as 2024-12-31" if is_date else "a number"
            raise self.error(f"the option '{option}' is {quoted(text)}. For these records it must be {form}.")
        return float(value)

    def end_date(self, moments: Array) -> float:
        """When observation ended. Without the option that is the last date, and dates far past it go."""
        if (end := self.moment("end", True)) is not None:
            # A date with no time of day takes in that day's events.
            return (
                end
                if ":" in (self.options.end or "")
                else float(moments[moments < end + 24].max(initial=end))
            )
        if not np.isfinite(moments).any():
            raise self.error("no row has a date that can be read. Write dates such as 2024-01-31.")
        last, strays = self.last_date(moments)
        rows = np.asarray(strays.reshape(-1, len(self.table)).any(axis=0))
        self.ledger.drop(rows, "its date is far after all the others")
        self.ledger.notes.append(
            f"Observation is taken to end at the last date, {date_text(last)}. The option 'end' changes that."
        )
        return last

    def unit(self, column: int) -> str | None:
        if any(map(is_scaled, bracketed(self.table.header[column]))):
            raise self.error(
                f"the unit of {self.title(column)} has a multiplier. Multiply the column out, and "
                "change its name."
            )
        return "hours" if self.holds_clock_times(column) else unit_in(self.table.header[column])

    def check_one_unit(self, roles: Collection[str]) -> None:
        """Ages in different units would be compared as they stand."""
        ages = [
            column for role, column in self.used.items() if role in roles and not self.holds_dates(column)
        ]
        by_unit = {unit: column for column in ages if (unit := self.unit(column))}
        if len(by_unit) > 1:
            titles = " and ".join(map(self.title, by_unit.values()))
            raise self.error(f"{titles} are in different units. Give them in the same one.")

    def conversion(self, unit: str | None) -> tuple[float, str | None]:
        """The factor from `unit` to the unit of the results, and the name of that."""
        wanted = self.options.time_unit
        if unit is None or wanted is None or unit == wanted:
            return 1.0, unit or wanted
        if unit not in HOURS_IN:
            raise self.error(f"the records are in {unit}, not {wanted}. Remove the option 'time_unit'.")
        if "date" not in self.used or self.options.of != "lives":
            self.ledger.notes.append(f"Times are converted from {unit} to {wanted}.")
        return HOURS_IN[unit] / HOURS_IN[wanted], wanted

    def _keys(self, column: int) -> tuple[list[str], Index]:
        """Names such as those of assets, as first written, and each row's place among them; -1 if blank."""
        words, codes = self.table.words(column)
        _, firsts = np.unique(codes, return_index=True)
        names = [text_of(self.table.columns[column][row]) for row in firsts.tolist()]
        return names, np.where(codes == words.index(""), -1, codes) if "" in words else codes

    def modes(self, rows: Index, failed: Mask) -> NDArray[np.object_] | None:
        """The failure mode of the lives that end at `rows`, if modes were asked for."""
        if "mode" not in self.used:
            return None
        names, codes = self.keys(self.used["mode"])
        return np.where(failed, np.array([*names, "unknown"], dtype=object)[codes[rows]], "")

    def select(self) -> None:
        """Leave out the rows that the option 'where' does not ask for."""
        for name, wanted in self.options.where.items():
            column = self.table.position(name)
            words, codes = self.table.words(column)
            keys = {" ".join(text_of(text).casefold().split()) for text in wanted}
            if missing := keys.difference(words):
                raise self.error(
                    f"no row has {quoted(min(missing))} in {self.title(column)}, as the option 'where' asks. "
                    f"It holds {', '.join(map(quoted, words[:10]))}."
                )
            unwanted = ~np.array([word in keys for word in words])[codes]
            self.ledger.drop(unwanted, f"its {self.title(column)} was not asked for", is_fault=False)


def _stated_hours(cell: Cell) -> float:
    """A length of time that carries its own unit, such as 2:30, 3 h or 45 min."""
    # Three decimals could be thousands, so those are left to be reported.
    amount = re.fullmatch(r"(\d+(?:[.,]\d\d?)?)\s*([a-z]+)\.?", text_of(cell).lower())
    if amount and (unit := calendar_unit(amount[2])):
        return float(amount[1].replace(",", ".")) * HOURS_IN[unit]
    return clock_hours(cell)


def repeats(kept: Mask, *keys: Array | Index) -> Mask:
    """The kept rows that agree in every key with an earlier kept row."""
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort([key[rows] for key in keys])]
    repeated = np.zeros(len(kept), dtype=bool)
    repeated[rows[1:]] = np.all([key[rows[1:]] == key[rows[:-1]] for key in keys], axis=0)
    return repeated
