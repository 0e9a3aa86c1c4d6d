"""Dates as people write them, as hours since the start of 1970.

Whether 01/02/2024 has the day or the month first follows the other dates of the same columns.
Dates with an offset are moved to UTC. The rest are taken as written, with no daylight saving.
"""

import calendar
import datetime
import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from reloptim.core.errors import InputError, Place, quoted
from reloptim.io.questions import ask
from reloptim.io.tables.cells import Cell, distinct, text_of
from reloptim.io.tables.numbers import Numbers

_EPOCH = datetime.datetime(1970, 1, 1)
_HOUR = datetime.timedelta(hours=1)
# Spreadsheets count days, and reach 1970 at this one. Numbers from 1954 to 2091 are taken for dates.
_SERIAL_EPOCH, _SERIALS = 25569, (20_000, 70_000)
_CLOCK = re.compile(
    r"(\d{1,3})[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?$"
)
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([-/.年]) ?(\d{1,2}) ?[-/.月] ?(\d{1,4})[.日]?")


@dataclass(frozen=True)
class _Day:
    """A day in hours if its day comes first, and if its month does. NaN where it cannot be."""

    day_first: float
    month_first: float
    dotted: bool = False
    # The first and last of three short numbers, either of which could be the year.
    outer: tuple[int, int] | None = None


def read_dates(cells: Sequence[Cell], day_first: bool | None, place: Place) -> tuple[Numbers, bool | None]:
    """The dates, and whether the day was taken to come first, if that mattered."""
    different, codes = distinct(cells)
    values = np.array([_unmistakable(cell) for cell in different], dtype=np.float64)
    texts = {position: text_of(different[position]) for position in np.flatnonzero(np.isnan(values)).tolist()}
    parts = {position: _split(text) for position, text in texts.items()}
    days = {text: _day(text) for text in dict.fromkeys(text for text, _ in parts.values())}
    _check_years(days.values(), day_first, place)
    in_doubt = {text: day for text, day in days.items() if _differ(day.day_first, day.month_first)}
    if in_doubt and day_first is None:
        _check_half_converted(different, in_doubt.values(), place)
        day_first = _order(in_doubt, place)
    for position, (text, clock) in parts.items():
        values[position] = (days[text].day_first if day_first else days[text].month_first) + clock
    blank = np.isin(codes, [position for position, text in texts.items() if is_no_date(text)])
    faulty = np.flatnonzero(np.isnan(values[codes]) & ~blank).tolist()
    faults = {row: f"{quoted(text_of(cells[row]), 40)} is not a date" for row in faulty}
    return Numbers(values[codes], blank, faults), day_first if in_doubt else None


def is_no_date(text: str) -> bool:
    """Whether a text is blank, or what a database writes for no date, such as 00.00.0000 or NULL."""
    return text.strip("0./-–: ").casefold() in ("", "null", "n/a", "na", "nat", "none")


def looks_like_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        if "-" in cell and not math.isnan(_unmistakable(cell)):
            return True
        day = _day(_split(text_of(cell))[0])
        return not (math.isnan(day.day_first) and math.isnan(day.month_first))
    return isinstance(cell, datetime.date)


def clock_hours(cell: Cell) -> float:
    """A time of day or a length of time such as 2:30, in hours. NaN for anything else."""
    if isinstance(cell, datetime.timedelta):
        return cell / _HOUR
    rest, hours = _split(text_of(cell))
    return hours if not rest and ":" in text_of(cell) else math.nan


def date_text(hours: float) -> str:
    return (
        (_EPOCH + datetime.timedelta(minutes=round(hours * 60)))
        .isoformat(" ", "minutes")
        .removesuffix(" 00:00")
    )


def _unmistakable(cell: Cell) -> float:
    """A workbook's date, an ISO 8601 text or a serial number."""
    if not isinstance(cell, datetime.datetime):
        text = text_of(cell)
        if re.fullmatch(r"\d{5}(?:[.,]\d*)?", text):
            serial = float(text.replace(",", "."))
            return (
                round((serial - _SERIAL_EPOCH) * 86400) / 3600
                if _SERIALS[0] < serial < _SERIALS[1]
                else math.nan
            )
        try:
            cell = datetime.datetime.fromisoformat(text)
        except ValueError:
            return math.nan
    offset = cell.utcoffset()
    hours = (cell - _EPOCH if offset is None else cell.replace(tzinfo=None) - _EPOCH - offset) / _HOUR
    # Databases write the years 1 and 9999 for no date.
    return hours if 1900 < cell.year < 2200 else math.nan


def _split(text: str) -> tuple[str, float]:
    """The part of a text before its time of day, and that time in hours."""
    text = text[:60].lower()
    clock = _CLOCK.search(text)
    if not clock:
        return text, 0.0
    return text[: clock.start()].rstrip(" ,t").removesuffix(" a"), _clock(*clock.groups())


@lru_cache(maxsize=4096)
def _clock(
    hour: str, minute: str, second: str | None, half: str | None, zone: str | None, part: str | None
) -> float:
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    offset = int(zone) + int(zone[0] + (part or "0")) / 60 if zone else 0
    seconds = float((second or "0").replace(",", "."))
    return hours + int(minute) / 60 + seconds / 3600 - offset if int(minute) < 60 else math.nan


def _day(text: str) -> _Day:
    if numbers := _THREE_NUMBERS.fullmatch(text):
        a, b, c = int(numbers[1]), int(numbers[3]), int(numbers[4])
        if len(numbers[1]) == 4:
            return _Day(_hours(a, b, c), _hours(a, b, c))
        if len(numbers[4]) in (2, 4):
            return _Day(_hours(c, b, a), _hours(c, a, b), numbers[2] == ".", (a, c) if c < 100 else None)
    months = [_months()[word] for word in re.findall(r"[^\W\d]+", text) if word in _months()]
    figures = re.findall(r"\d+", text)
    hours = math.nan
    if len(months) == 1 and len(figures) == 2 and max(map(len, figures)) <= 4:
        day, year = reversed(figures) if len(figures[0]) == 4 else figures
        hours = _hours(int(year), months[0], int(day))
    return _Day(hours, hours)


@cache
def _months() -> dict[str, int]:
    """months.txt has a line of names for each month."""
    lines = files(__package__).joinpath("months.txt").read_text("utf-8").splitlines()
    return {name: month for month, line in enumerate(lines, start=1) for name in line.split()}


def _latest_short_year() -> int:
    """Records are of the past, give or take work planned for next year."""
    return datetime.date.today().year - 2000 + 1


def _hours(year: int, month: int, day: int) -> float:
    if year < 100:
        year += 2000 if year <= _latest_short_year() else 1900
    if not (1900 < year < 2200 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
        return math.nan
    return (datetime.datetime(year, month, day) - _EPOCH) / _HOUR


def _differ(a: float, b: float) -> bool:
    return a != b and not (math.isnan(a) and math.isnan(b))


def _order(days: dict[str, _Day], place: Place) -> bool:
    only_day_first = sorted(text for text, day in days.items() if math.isnan(day.month_first))
    only_month_first = sorted(text for text, day in days.items() if math.isnan(day.day_first))
    if only_day_first and only_month_first:
        raise ask(
            f"{quoted(only_day_first[0])} has the day first and {quoted(only_month_first[0])} the month. "
            "Correct the dates, or set the option 'day_first' to yes or no to leave out those that disagree.",
            place,
            day_first=len(only_day_first) >= len(only_month_first),
        )
    # No country writes month.day.year with points.
    if only_day_first or only_month_first or all(day.dotted for day in days.values()):
        return not only_month_first
    # Read the wrong way round, dates jump about.
    steps = np.abs(np.diff([(day.day_first, day.month_first) for day in days.values()], axis=0)).sum(axis=0)
    raise ask(
        f"dates such as {quoted(min(days))} could have the day or the month first, and none shows which. "
        "Set the option 'day_first' to yes or no.",
        place,
        day_first=bool(steps[0] <= steps[1]),
    )


def _check_years(days: Collection[_Day], day_first: bool | None, place: Place) -> None:
    """In 24-01-15 the year could be at either end. Days vary more than years do."""
    outer = np.array([day.outer for day in days if day.outer and not day.dotted])
    if not len(outer) or outer[:, 1].max() > 31:
        return
    first, last = np.ptp(outer, axis=0)
    could_start = outer[:, 0].max() <= _latest_short_year() and not any(
        math.isnan(day.day_first) for day in days if day.outer
    )
    if could_start and last > max(first, 12) and outer[:, 1].max() > _latest_short_year():
        raise InputError(
            "the dates seem to start with a two-digit year. Write years with four digits.", place
        )
    if len(outer) > 1 and last >= first and could_start and day_first is None:
        raise ask(
            "the dates could start or end with a two-digit year. Write years with four digits or, if "
            "the year is last, set the option 'day_first' to yes or no.",
            place,
            day_first=None if last > max(first, 12) else bool(outer[:, 0].max() > 12),
        )


def _check_half_converted(cells: list[Cell], days: Iterable[_Day], place: Place) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest as text."""
    typed = [cell.day for cell in cells if isinstance(cell, datetime.date)]
    left_as_text = all(math.isnan(day.day_first) or math.isnan(day.month_first) for day in days)
    if len(typed) >= 3 and max(typed) <= 12 and left_as_text:
        raise InputError(
            "only the dates after the 12th of a month are text, so the spreadsheet may have swapped the day "
            "and month of the others. Import the dates again, or set the option 'day_first' if they are "
            "right.",
            place,
        )
