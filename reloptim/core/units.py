"""Units of time. There is one calendar: a year is 365.25 days, and a month a twelfth of that."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from reloptim.core.errors import InputError, quoted

HOURS_IN = {
    "seconds": 1 / 3600,
    "minutes": 1 / 60,
    "hours": 1.0,
    "days": 24.0,
    "weeks": 168.0,
    "months": 730.5,
    "years": 8766.0,
}
_ABBREVIATIONS = {
    "seconds": "s sec secs",
    "minutes": "min mins",
    "hours": "h hr hrs",
    "days": "d",
    "weeks": "wk wks",
    "months": "mo mos",
    "years": "y yr yrs annum",
}
_SPELLINGS = {
    word: unit for unit, short in _ABBREVIATIONS.items() for word in (unit, unit[:-1], *short.split())
}
_CURRENCY_CODES = {"€": "eur", "£": "gbp", "$": "usd", "¥": "jpy", "₹": "inr"}
_USE = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,12})?) ?(?:[^\W\d]+ )?([^\W\d]+)(?: per | a | ?/ ?)([^\W\d]+)")


def calendar_unit(word: str) -> str | None:
    """'hours' for 'h' or 'Hour', and so on. None for what is no unit of the calendar, such as 'cycles'."""
    return _SPELLINGS.get(word.strip().lower())


def _canonical(word: str) -> str:
    return calendar_unit(word) or word.lower().removesuffix("s")


def _hours(unit: str) -> Fraction:
    return Fraction(HOURS_IN[unit]).limit_denominator(3600)


@dataclass(frozen=True)
class Units:
    """What a study's numbers are in.

    `use`, such as "6000 hours per year", makes its first unit and all shorter ones running time. The
    longer ones stay calendar time.
    """

    time_unit: str = ""
    use: str = ""
    currency: str = ""

    @cached_property
    def _own(self) -> str:
        return _canonical(self.time_unit.split()[-1]) if self.time_unit.strip() else ""

    @cached_property
    def _running(self) -> tuple[str, Fraction] | None:
        """The unit of running time, and the calendar hours that one of it takes."""
        if not self.use:
            return None
        match = _USE.fullmatch(" ".join(self.use.split()))
        period = match and calendar_unit(match[3])
        if not match or not period or not float(match[1]):
            raise InputError(f"'use' cannot be {quoted(self.use)}. Write it like '6000 hours per year'.")
        unit, hours = _canonical(match[2]), _hours(period) / Fraction(match[1])
        if unit in HOURS_IN and (hours < _hours(unit) or unit == period):
            raise InputError(f"'use' is {quoted(self.use)}, which is not a part of the time. Lower it.")
        if self._own not in (unit, *HOURS_IN):
            raise InputError(f"'use' needs a 'time_unit' of {match[2]}, or of the calendar. Set it.")
        return unit, hours

    def check(self) -> "Units":
        _ = self._running
        return self

    def _calendar_hours(self, unit: str) -> Fraction | None:
        if self._running:
            running, hours = self._running
            if unit == running:
                return hours
            if unit in HOURS_IN and running in HOURS_IN and HOURS_IN[unit] < HOURS_IN[running]:
                return hours * _hours(unit) / _hours(running)
        elif len(self.time_unit.split()) > 1 and HOURS_IN.get(unit, 0) > HOURS_IN.get(self._own, 0):
            return None  # how many 'flight hours' a year has, only `use` can say
        return _hours(unit) if unit in HOURS_IN else None

    def is_time(self, word: str) -> bool:
        return _canonical(word) in (*HOURS_IN, self._own, self._running and self._running[0]) and word != ""

    def is_currency(self, word: str) -> bool:
        """Whether a word or a sign is the study's money. Another currency's sign is refused."""
        own = _CURRENCY_CODES.get(self.currency, self.currency.lower())
        if word not in _CURRENCY_CODES:
            return bool(own) and word.lower() == own
        # Many currencies are written with a dollar sign, and their codes end in D.
        if own in ("", _CURRENCY_CODES[word]) or (word == "$" and len(own) == 3 and own.endswith("d")):
            return True
        raise InputError(f"{word} is not the study's currency, {quoted(self.currency)}. Convert the amount.")

    def exact_size(self, word: str) -> Fraction:
        unit = _canonical(word)
        if unit == self._own:
            return Fraction(1)
        if not self._own:
            raise InputError(
                f"{quoted(word)} needs a unit to be converted to. Add 'time_unit: hours' to the study, or "
                "--set time_unit=hours."
            )
        hours, own = self._calendar_hours(unit), self._calendar_hours(self._own)
        if hours is None or own is None:
            raise InputError(
                f"{quoted(word)} cannot be converted to {quoted(self.time_unit)}. Say how they relate, as in "
                f"'use: 6000 {self.time_unit} per year'."
            )
        return hours / own

    def size(self, word: str) -> float:
        """How many of the study's units one week, month or other unit is."""
        return float(self.exact_size(word))

    @property
    def per_year(self) -> float | None:
        """How many of the study's units a calendar year has, if that is known."""
        try:
            return self.size("years")
        except InputError:
            return None


_CURRENT: ContextVar[Units | None] = ContextVar("units", default=None)


def current_units() -> Units:
    return _CURRENT.get() or Units()


@contextmanager
def using(units: Units) -> Iterator[None]:
    """Convert numbers with a unit to these, in all text that is parsed meanwhile."""
    token = _CURRENT.set(units)
    try:
        yield
    finally:
        _CURRENT.reset(token)
