"""Times as a planner says them: in weeks, months and years."""

import math

from reloptim.core.formatting import format_number
from reloptim.core.units import HOURS_IN, Units, calendar_unit

# Each unit with the fewest of it that anyone would speak of.
_SPOKEN = (("years", 2), ("months", 3), ("weeks", 0.95), ("days", 2))
_DOWNTIME_UNITS = ("days", "hours", "minutes", "seconds")


def _counted(count: float, unit: str, digits: int) -> str:
    text = format_number(count, digits)
    return f"{text} {unit[:-1] if text == '1' else unit}"


def _is_news(unit: str, units: Units) -> bool:
    """Whether a unit says more than the study's own. Any calendar unit does, beside one such as km."""
    return unit != calendar_unit(units.time_unit.split()[-1])


def whole_unit(time: float, units: Units) -> str:
    """The longest of years, months, weeks and days that the time is a whole number of, if that is news."""
    if units.per_year is None or not 0 < time < math.inf:
        return ""
    for unit, _ in _SPOKEN:
        count = time / units.size(unit)
        is_whole = math.isclose(count, round(count), rel_tol=1e-9)
        if not _is_news(unit, units) and (is_whole or count >= 2):
            break
        if is_whole and count < 105:
            return unit
    return ""


def whole_periods(time: float, units: Units) -> str:
    """Such as "26 weeks", if the time is a whole number of years, months, weeks or days."""
    unit = whole_unit(time, units)
    return unit and _counted(time / units.size(unit), unit, 3)


def on_the_calendar(time: float, units: Units) -> str:
    """Such as "26 weeks" or "about 2.9 weeks", or nothing if the study's own unit says it as well."""
    if units.per_year is None or not 0 < time < math.inf:
        return ""
    if whole := whole_periods(time, units):
        return whole
    for unit, least in _SPOKEN:
        if (count := time / units.size(unit)) >= least:
            return f"about {_counted(count, unit, 2)}" if _is_news(unit, units) else ""
    return ""


def span_on_the_calendar(low: float, high: float, units: Units) -> str:
    """Such as "1.9 to 2.4 weeks", or nothing if that says no more or the ends look alike."""
    if units.per_year is None or not 0 < low < high < math.inf:
        return ""
    for unit, least in _SPOKEN:
        if not _is_news(unit, units) and high / units.size(unit) >= least:
            break
        if low / units.size(unit) >= least:
            first, last = (format_number(end / units.size(unit), 2) for end in (low, high))
            return f"{first} to {last} {unit}" if _is_news(unit, units) and first != last else ""
    return ""


def downtime(availability: float, units: Units) -> str:
    """The time down in a year of service, which is round the clock unless `use` says otherwise."""
    a_year = units.per_year / units.size("hours") if units.per_year else HOURS_IN["years"]
    hours = (1 - availability) * a_year
    # Under `use`, a day of running hours is not a day.
    spoken = _DOWNTIME_UNITS[bool(units.use) :]
    unit = next((unit for unit in spoken if hours >= 2 * HOURS_IN[unit]), "seconds")
    return _counted(hours / HOURS_IN[unit], unit, 2) if hours else "none"
