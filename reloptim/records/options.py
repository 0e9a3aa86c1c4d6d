"""What users can say about their records, checked alike for study files, flags and Python."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from reloptim.core.units import HOURS_IN
from reloptim.io.entries import Entry
from reloptim.io.tables.table import DECIMAL_MARKS
from reloptim.records.vocabulary.headings import calendar_unit
from reloptim.records.vocabulary.words import Kind, event_pattern

WORD_OPTIONS = {
    "failure_words": Kind.FAILURE,
    "suspension_words": Kind.SUSPENSION,
    "preventive_words": Kind.PREVENTIVE,
    "new_words": Kind.NEW,
    "end_words": Kind.END,
    "ignore_words": Kind.IGNORED,
}
# The options that name a column, and what that column holds.
COLUMN_OPTIONS = {
    "time": "the age",
    "event": "what happened",
    "entry": "the age at which watching began",
    "count": "how many parts a row stands for",
    "lower": "the last age known good",
    "upper": "the first age known failed",
    "start": "when a life began",
    "stop": "when a life or a job ended",
    "asset": "which asset",
    "date": "when it happened",
    "meter": "the running total",
    "duration": "how long the work took",
    "order": "the work order",
    "status": "whether the work was done",
    "failures": "the failures",
    "suspensions": "the suspensions",
}
ROW_OPTIONS = ("where", "ignore", "renews")
_CHOICES = {"of": ("lives", "repairs", "pm"), "layout": ("lifetimes", "log", "groups", "exposure")}


@dataclass(frozen=True)
class ReadOptions:
    """Every option is optional. docs/records.md describes them."""

    of: str = "lives"
    layout: str | None = None
    # Columns, by name. 'none' says that the table has no such column.
    time: str | None = None
    event: str | None = None
    entry: str | None = None
    count: str | None = None
    lower: str | None = None
    upper: str | None = None
    start: str | None = None
    stop: str | None = None
    asset: str | None = None
    date: str | None = None
    meter: str | None = None
    duration: str | None = None
    order: str | None = None
    status: str | None = None
    failures: str | None = None
    suspensions: str | None = None
    # What the words of the event column mean, and which statuses are those of work that was done.
    failure_words: tuple[str, ...] = ()
    suspension_words: tuple[str, ...] = ()
    preventive_words: tuple[str, ...] = ()
    new_words: tuple[str, ...] = ()
    end_words: tuple[str, ...] = ()
    ignore_words: tuple[str, ...] = ()
    done_words: tuple[str, ...] = ()
    # What was watched, and when.
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    ignore: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    renews: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    by: str | None = None
    inspected: int | None = None
    new_at: str | None = None
    end: str | None = None
    # How the file is written.
    time_unit: str | None = None
    duration_unit: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    skip_unreadable: bool = False

    @classmethod
    def from_entry(cls, entry: Entry, also: Collection[str] = ()) -> Self:
        """Read a mapping of options. Keys in `also`, such as a study file's 'fit', are the caller's."""
        entries = entry.mapping([*also, *(option.name for option in fields(cls))])
        given = {key: item for key, item in entries.items() if key not in also and item.value is not None}
        options = cls(**{key: cls.read(key, item) for key, item in given.items()})
        meanings: dict[str, str] = {}
        for key in WORD_OPTIONS:
            for word in map(event_pattern, getattr(options, key)):
                if meanings.setdefault(word, key) != key:
                    raise given[key].error(f"repeats a word of {meanings[word]!r}. Keep one.")
        for first, second in (("date", "meter"), ("time", "lower"), ("time", "stop")):
            if first in options.columns and second in options.columns:
                raise given[second].error(f"cannot be used together with {first!r}. Keep one.")
        return options

    @classmethod
    def read(cls, key: str, entry: Entry) -> Any:
        """The checked value of one option. A subclass reads the options that it adds."""
        return _read(key, entry)

    @property
    def columns(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        named = {role: getattr(self, role) for role in COLUMN_OPTIONS}
        return {role: name for role, name in named.items() if name and name.lower() != "none"}

    def answered(self, answers: Mapping[str, Any]) -> Self:
        """With further options, whose words add to those given."""
        merged: dict[str, Any] = {
            key: tuple(dict.fromkeys((*getattr(self, key), *value))) if key.endswith("_words") else value
            for key, value in answers.items()
        }
        return replace(self, **merged)


def _read(key: str, entry: Entry) -> Any:
    if key in _CHOICES:
        return entry.choice(_CHOICES[key])
    if key.endswith("_words"):
        return _texts(entry)
    if key in ROW_OPTIONS:
        return {column: _texts(values) for column, values in entry.mapping().items()}
    match key:
        case "inspected":
            return entry.integer(1)
        case "day_first" | "skip_unreadable":
            return entry.boolean()
        case "decimal":
            return entry.choice(DECIMAL_MARKS)
        case "time_unit" | "duration_unit":
            return calendar_unit(entry.text()) or entry.choice(HOURS_IN)
        case "sheet":
            return ",".join(_texts(entry))
    return entry.text()


def _texts(entry: Entry) -> tuple[str, ...]:
    return tuple(item.text() for item in entry.items())
