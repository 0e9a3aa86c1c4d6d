"""The usual names of columns, events and units. Names are in the form that `cells.plain` gives."""

import re
from enum import IntEnum

from reloptim.core.units import HOURS_IN
from reloptim.io.tables.cells import plain, text_of


def _listed(text: str) -> tuple[str, ...]:
    return tuple(" ".join(name.split()) for name in text.split(","))


_UNIT_SPELLINGS = {
    "seconds": "seconds, second, secs, sec, s",
    "minutes": "minutes, minute, mins, min",
    "hours": "hours, hour, hrs, hr, h",
    "days": "days, day, d",
    "weeks": "weeks, week, wks, wk",
    "months": "months, month",
    "years": "years, year, yrs, yr",
    "cycles": "cycles",
    "km": "km, kilometres, kilometers",
    "miles": "miles, mileage",
}
_UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in _listed(words)}

# Names that can only be the length of one life. 'time' or 'hours' may also be a running total.
LIFE_NAMES = _listed(
    """life, lifetime, life time, lives, lifespan, time to failure, ttf, tbf, time between failures, hours
    to failure, days to failure, cycles to failure, age at failure, survival time, time to event, gap, hours
    since repair, hours since last failure, time since repair, time since last failure"""
)
# Names that are an asset in a lifetime table, but may number the rows of a log.
VAGUE_ASSET_NAMES = _listed("id, item, part, component, name")
# The start and stop of a life in service, as opposed to those of a job.
SERVICE_NAMES = _listed(
    """installed, install date, installation date, date installed, installed on, in service, in service
    date, commissioned, commissioning date"""
)
_ASSETS = _listed(
    """asset, equipment, machine, unit, tag, functional location, serial, system, device, vehicle, engine,
    locomotive, pump, motor, truck, turbine, aircraft"""
)
_NUMBERED = ("", " id", " no", " nr", " number", " num", " tag", " name", " code")

# Within a role, columns named by earlier groups are preferred.
COLUMN_NAMES: dict[str, tuple[tuple[str, ...], ...]] = {
    "time": (
        LIFE_NAMES,
        _listed(
            """time, times, t, age, failure time, failure times, event time, exit, exit age, exit time,
            hours, hrs, hours run, days, weeks, months, years, minutes, cycles, miles, mileage, km,
            distance, time in service"""
        ),
    ),
    "event": (
        _listed(
            """event, event type, events, status, state, type, kind, kind of event, work type, order type,
            wo type, work order type, maintenance type, job type, activity, action, category, outcome,
            result, reason, removal reason, failed, failure, failures, fail, is failure, observed, event
            observed, delta, dead, died, f s, f or s, state f or s, censored, is censored, right censored,
            suspended, suspension, suspensions, survived, censor, cens, censoring, censoring indicator,
            censoring type"""
        ),
    ),
    "entry": (
        _listed(
            """entry, entry age, entry time, age at entry, truncation, left truncation, truncation age,
            truncation time, enter"""
        ),
    ),
    "count": (
        _listed("count, counts, quantity, qty, frequency, freq, number in state, number of units"),
        _listed("n, number, weight, units"),
    ),
    "lower": (
        _listed("lower, left, lower bound, interval start, last good, last inspection, last inspected"),
    ),
    "upper": (_listed("upper, right, upper bound, interval end, found failed, first bad"),),
    "start": (
        SERVICE_NAMES,
        _listed(
            """start, start date, start time, started, actual start, begin, from, tstart, t1, time1, day1,
            start age"""
        ),
    ),
    "stop": (
        _listed(
            """stop, stop date, stop time, end, end date, end time, ended, finish, finish date, finished,
            actual finish, completed, to, tstop, t2, time2, day2, end age, removed, removal date, date
            removed, removed on"""
        ),
    ),
    "asset": (*((name + suffix,) for name in _ASSETS for suffix in _NUMBERED), VAGUE_ASSET_NAMES),
    "date": (
        _listed(
            "date, datetime, date time, timestamp, event date, work date, order date, wo date, datum, when"
        ),
        _listed("failure date, date failed, failed on, reported, report date, date reported, reported date"),
        _listed("created, opened, raised, completion date, date completed, closed"),
    ),
    "meter": (
        _listed(
            """running hours, run hours, operating hours, engine hours, machine hours, meter, meter reading,
            meter hours, hour meter, hourmeter, odometer, reading, cumulative hours, cumulative time, total
            hours, runtime, run time, running time, operating time"""
        ),
    ),
    "duration": (
        _listed("duration, repair time, repair duration, repair, time to repair, ttr"),
        _listed("downtime, down time, outage, hours down"),
    ),
    "order": (
        tuple(
            name + suffix
            for name in _listed("work order, workorder, wo, order, job, ticket")
            for suffix in _NUMBERED
        ),
    ),
}
USUAL_NAMES = tuple(name for groups in COLUMN_NAMES.values() for names in groups for name in names)
# In these columns 1 means that the part did not fail; in the next, conventions differ.
INVERTED_NAMES = _listed(
    "censored, is censored, right censored, suspended, suspension, suspensions, survived"
)
TWO_WAY_NAMES = _listed("censor, cens, censoring, censoring indicator, censoring type")
# Columns that say nothing about which asset a row is for, or whether it failed.
REMARK_NAMES = _listed("note, notes, comment, comments, description, remark, remarks, cost, technician")


class Kind(IntEnum):
    """What a row records. Of several at one instant, the first listed here comes first."""

    FAILURE = 0
    PREVENTIVE = 1
    SUSPENSION = 2
    END = 3
    NEW = 4
    IGNORED = 5
    LEFT = 6
    INTERVAL = 7
    UNKNOWN = 8


YES, NO = _listed("1, true, yes, y, t, x"), _listed("0, false, no, n")
CORRECTIVE_WORDS = _listed(
    """corrective, corrective maintenance, corrective repair, cm, breakdown, repair, repaired, unplanned,
    unscheduled, emergency, em, reactive"""
)
CANCELLED_WORDS = _listed("cancelled, canceled, void, voided, rejected, deleted")
_EVENT_WORDS = {
    Kind.FAILURE: (
        *CORRECTIVE_WORDS,
        *_listed("f, failed, failure, failures, fail, fault, broken, dead, died, event, exact, uncensored"),
    ),
    Kind.PREVENTIVE: _listed(
        """preventive, preventative, preventive maintenance, preventative maintenance, preventive
        replacement, pm, p, planned, planned maintenance, planned replacement, scheduled, scheduled
        maintenance, overhaul"""
    ),
    Kind.SUSPENSION: _listed(
        """s, c, censored, censor, suspended, suspension, right, right censored, rc, running, survived,
        alive, working, ok, in service, operating, not failed, no failure, still running"""
    ),
    Kind.END: _listed("end, end of observation, end of study, retired, scrapped, decommissioned, sold"),
    Kind.NEW: _listed("new, install, installed, installation, commissioned, commissioning, start"),
    Kind.IGNORED: _listed(
        "inspection, inspect, inspected, check, reading, meter reading, lubrication, cleaning"
    ),
    Kind.LEFT: _listed("left, left censored, l, lc"),
    Kind.INTERVAL: _listed("interval, interval censored, i, ic"),
}
EVENT_WORDS = {word: kind for kind, words in _EVENT_WORDS.items() for word in words}


def event_word(text: str) -> str:
    """An event as it is compared: '1.0' is '1', 'Failed.' is 'failed', and nothing is 'blank'."""
    text = text_of(text).casefold()
    if re.fullmatch(r"[-+]?\d{1,9}(?:[.,]\d*)?(?:e[-+]?\d{1,2})?", text):
        return text_of(float(text.replace(",", ".")))
    return plain(text) or text or "blank"


def name_forms(title: str) -> tuple[str, str]:
    """A column's name, and the same without a unit at its end."""
    name = plain(title)
    head, _, last = name.rpartition(" ")
    return name, head.removesuffix(" in") if last in _UNITS and head else name


def unit_in(title: str) -> str | None:
    """The unit that a column's name states, as in 'Downtime (min)' or 'running_hours'."""
    words = plain(re.sub(r"[][()]|(?<=[a-z])(?=\d)", " ", title)).split()
    return next((_UNITS[word] for word in reversed(words) if word in _UNITS), None)


def calendar_unit(word: str) -> str | None:
    """'hours' for 'h' or 'Hour', and so on. None for what is not a unit of time, such as 'cycles'."""
    unit = _UNITS.get(plain(word))
    return unit if unit in HOURS_IN else None


def bracketed(title: str) -> list[str]:
    """The remarks in a column's name, which usually give its unit."""
    return re.findall(r"[(\[]([^()\[\]]+)[)\]]", title)


def is_scaled(remark: str) -> bool:
    """Whether a unit has a multiplier, as '1000 h', 'k EUR' and '%' do."""
    multipliers = r"%|000|thousand|million|percent|10\^|[€$£¥]\s?[kKM]\b"
    return bool(
        re.search(rf"{multipliers}|^\s*[kKM]\s?(?:[€$£¥]|(?:[A-Z]{{3}}|h|hours|cycles|miles)\b)", remark)
    )
