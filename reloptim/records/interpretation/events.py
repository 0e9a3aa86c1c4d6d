"""What each row records: a failure, a suspension, preventive work, and so on."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from reloptim.core.arrays import Index, Mask
from reloptim.io.tables.cells import text_of
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.legends import legend_of
from reloptim.records.interpretation.profile import NUMBERS, WORDS, Column
from reloptim.records.options import WORD_OPTIONS, ReadOptions
from reloptim.records.vocabulary.words import (
    BLANK,
    Kind,
    event_pattern,
    event_word,
    hinted_kind,
    kind_of,
    legend_in,
    senses_of,
    status_of,
    truth_of,
)

_EVENT = "event type status failure preventive suspension censor removal"
_NOT_EVENT = "remark asset location group site date cancelled count duration life unit time"
_OPPOSITES = {Kind.FAILURE: Kind.SUSPENSION, Kind.SUSPENSION: Kind.FAILURE, Kind.PREVENTIVE: Kind.FAILURE}


@dataclass(frozen=True, eq=False)
class Events:
    """Each row's word and what that means. `column` is None if no column tells the rows apart."""

    column: Column | None
    words: list[str]
    codes: Index
    meanings: list[Kind]

    @classmethod
    def all(cls, size: int, word: str, kind: Kind) -> "Events":
        return cls(None, [word], np.zeros(size, dtype=np.intp), [kind])

    @cached_property
    def kinds(self) -> Index:
        return np.array(self.meanings, dtype=np.intp)[self.codes]

    def are(self, *kinds: Kind) -> Mask:
        return np.isin(self.meanings, kinds)[self.codes]

    def have(self, sense: str) -> Mask:
        return np.array([sense in senses_of(word) for word in self.words])[self.codes]

    def known_share(self, rows: Mask) -> float:
        """The share of the filled rows whose words are understood."""
        filled = rows & np.not_equal(self.words, BLANK)[self.codes]
        return float((filled & ~self.are(Kind.UNKNOWN)).sum() / max(filled.sum(), 1))

    @property
    def speak_of_work(self) -> bool:
        """Whether the words are those of work orders and not those of a lifetime table."""
        return any(
            kind in (Kind.PREVENTIVE, Kind.NEW) or "corrective" in senses_of(word)
            for word, kind in zip(self.words, self.meanings, strict=True)
        )

    def filled_from(self, other: "Events") -> "Events":
        """With another column's words where this one's are blank."""
        is_blank = np.equal(self.words, BLANK) & np.equal(self.meanings, Kind.UNKNOWN)
        gaps = is_blank[self.codes] & ~other.are(Kind.UNKNOWN)
        codes = np.where(gaps, other.codes + len(self.words), self.codes)
        return Events(self.column, self.words + other.words, codes, self.meanings + other.meanings)


def find_events(columns: Columns) -> Events | None:
    """Choose the event column by its words, since 'status' or 'type' may be about something else.

    If no column's words are understood, the likeliest column is returned, for a question about them.
    """
    if not columns.is_open("event"):
        return interpret(columns.named["event"], columns.options) if "event" in columns.named else None
    if ticked := _ticked(columns):
        return ticked
    kept = columns.ledger.kept
    found = [interpret(column, columns.options) for column in _candidates(columns)]
    readable = [events for events in found if events.known_share(kept) > 0.5 and _is_telling(events)]
    if not readable:
        return _likeliest(columns, found)
    # A status of 'planned' or 'ok' says less than a column that names failures.
    events, *others = sorted(readable, key=lambda events: _rank(events, kept), reverse=True)
    if Kind.FAILURE not in events.meanings and (unknown := _likeliest(columns, found)) not in (None, events):
        return unknown
    for other in others:
        assert other.column is not None
        is_rival = Kind.FAILURE in other.meanings and _rank(other, kept)[1] == _rank(events, kept)[1]
        both = kept & ~events.are(Kind.UNKNOWN) & ~other.are(Kind.UNKNOWN)
        rows = np.flatnonzero(both & (events.are(Kind.FAILURE) != other.are(Kind.FAILURE)))
        if is_rival and len(rows) and events.column:
            raise columns.ask(
                f"the columns {events.column.shown} and {other.column.shown} disagree on whether line "
                f"{columns.table.lines[rows[0]]} is a failure. Pick one with the option 'event'.",
                events.column,
                event=events.column.title,
            )
        if is_rival:
            columns.rule_out(other.column, f"it agrees with {events.column}")
        events = events.filled_from(other)
    return events


def _ticked(columns: Columns) -> Events | None:
    """A column of ticks for each kind of work. A row with none finds its asset working."""
    kinds = {column: kind_of(event_word(column.title)) for column in columns.free(WORDS, NUMBERS)}
    ticks = sorted((c for c in kinds if kinds[c] <= Kind.IGNORED and c.is_flag), key=kinds.__getitem__)
    meanings = [kinds[column] for column in ticks]
    if meanings.count(Kind.FAILURE) != 1 or {Kind.PREVENTIVE, Kind.IGNORED}.isdisjoint(meanings):
        return None
    truths = np.array([column.truths for column in ticks])
    if 2 * (truths[0] & truths[1:].any(axis=0)).sum() > truths[0].sum():
        return None
    columns.explained |= dict.fromkeys(ticks[1:], ("event", "what happened"))
    columns.ledger.notes.append(f"A tick under {' or '.join(map(str, ticks))} says what happened.")
    codes = np.where(truths.any(axis=0), truths.argmax(axis=0), len(ticks))
    words = [event_word(column.title) for column in ticks]
    return Events(ticks[0], [*words, "working"], codes, [*meanings, Kind.SUSPENSION])


def _candidates(columns: Columns) -> list[Column]:
    """Columns of words that some sample shows to be events, and codes or flags under a fitting heading."""
    given = [event_pattern(word) for key in WORD_OPTIONS for word in getattr(columns.options, key)]
    found = []
    for column in columns.free(WORDS, NUMBERS):
        if len(column.sample) < len(column.cells) / 2 and all(legend_in(text_of(c)) for c in column.sample):
            continue
        if column.numbers_rows:
            continue
        words = {event_word(text_of(cell)) for cell in column.sample}
        is_about_events = column.says(_EVENT) and not column.says(_NOT_EVENT)
        # 'Equipment status' may say failed or running, but 'Priority' says nothing by 'Emergency'.
        is_wordy = not column.says("remark") and any(
            (len(word) > 1 and kind_of(word) != Kind.UNKNOWN) or any(_fits(word, each) for each in given)
            for word in words
        )
        if (
            legend_of(column)
            or (column.is_coded and is_about_events)
            or (column.holds == WORDS and (is_wordy or words == {"f", "s"}))
        ):
            found.append(column)
    # Failing those, the user's codes point to their column, whatever its heading.
    return found or [
        column
        for column in columns.unexplained(NUMBERS)
        if column.is_coded and len(column.words[0]) == 2 and not set(given).isdisjoint(column.words[0])
    ]


def _is_telling(events: Events) -> bool:
    """Under a heading that is not about events, one known word such as 'New' or 'General' may be chance."""
    assert events.column is not None
    kinds = set(events.meanings) - {Kind.UNKNOWN}
    return events.column.says(_EVENT) or Kind.FAILURE in kinds or len(kinds) > 1


def _rank(events: Events, kept: Mask) -> tuple[bool, bool, bool, float, int]:
    assert events.column is not None
    is_text = events.column.says("name mode") and not events.column.says("type")
    return (
        Kind.FAILURE in events.meanings,
        not is_text,
        not events.column.is_constant,
        round(events.known_share(kept), 1),
        len(set(events.meanings) - {Kind.UNKNOWN}),
    )


def _likeliest(columns: Columns, found: list[Events]) -> Events | None:
    def promise(events: Events) -> tuple[bool, bool, bool, int]:
        assert events.column is not None
        hints = {hinted_kind(word) for word in events.words[:100]}
        return (
            Kind.FAILURE in hints,
            not events.column.says("name"),
            not events.column.says("status"),
            -len(events.words),
        )

    varied = [
        events
        for events in found
        if events.column and not events.column.is_constant and events.column.says(_EVENT)
        if not events.column.says("name") or events.column.says("type")
        if events.known_share(columns.ledger.kept) <= 0.5
        # The causes of failures do not tell failures from other events, unless some rows have none.
        if not events.column.says("mode") and not _lists_failures(events.column)
    ]
    return max(varied, key=promise, default=None)


def _lists_failures(column: Column) -> bool:
    """Whether a heading such as 'failure type' has a value in every row."""
    is_flag_like = column.holds != WORDS or (
        column.heading.says_only("failure flag") and len(column.keys[0]) < 3
    )
    return column.says("failure") and not is_flag_like and "" not in column.keys[0]


def interpret(column: Column, options: ReadOptions) -> Events:
    """The user's words outrank a legend in the heading, which outranks the vocabulary."""
    words, codes = column.words
    known = {word: kind_of(word) for word in words}
    numbers = [word for word in words if word.lstrip("-").isdecimal()]
    strays = np.isin(words, [word for word in numbers if word not in ("0", "1")])[codes].sum()
    # Among other codes, such as 1 and 2, a 1 is no 'yes'.
    if not strays or column.paired or ("0" in words and strays <= max(1, 0.02 * len(codes))):
        known |= _flag_meanings(column)
    # Beside P for preventive, and with no other word for a failure, C is corrective.
    if Kind.PREVENTIVE in known.values() and Kind.FAILURE not in known.values():
        known["c"] = Kind.FAILURE
    if column.says("mode") and Kind.SUSPENSION in known.values():
        known |= {w: Kind.FAILURE for w in words if known[w] == Kind.UNKNOWN and w != BLANK}
    # Only PM comes from a maintenance plan.
    if column.says("schedule") and not column.is_flag:
        known |= {word: Kind.PREVENTIVE for word in words if word != BLANK}
    legend = {code: _legend_kind(text) for code, text in legend_of(column).items()}
    if any(kind != Kind.UNKNOWN for kind in legend.values()):
        known |= _completed(legend, words)
    given = {
        word: kind
        for is_pattern in (True, False)
        for key, kind in reversed(WORD_OPTIONS.items())
        for pattern in map(event_pattern, getattr(options, key))
        if ("*" in pattern) == is_pattern
        for word in words
        if _fits(word, pattern)
    }
    known |= _completed(given, words)
    return Events(column, words, codes, [known[word] for word in words])


def _fits(word: str, pattern: str) -> bool:
    return word == pattern or ("*" in pattern and fnmatchcase(word, pattern))


def _legend_kind(text: str) -> Kind:
    kind = kind_of(text)
    return hinted_kind(text) if kind == Kind.UNKNOWN and not status_of(text) else kind


def _flag_meanings(column: Column) -> dict[str, Kind]:
    """What yes and no mean under this heading, if it says."""
    heading, words = column.heading, column.words[0]
    senses = {
        kind
        for concept, kind in (
            ("failure", Kind.FAILURE),
            ("preventive", Kind.PREVENTIVE),
            ("suspension", Kind.SUSPENSION),
        )
        if heading.says(concept)
    }
    if not senses and heading.says_only(
        "event type status flag id" + " order removal" * heading.says("event type")
    ):
        senses = {Kind.FAILURE}
    # 'Repeat failure' and 'PM overdue' are about something else, as their unknown words show.
    if len(senses) != 1 or heading.says("censor") or not heading.exact:
        return {}
    yes = senses.pop()
    meanings = {True: yes, False: _OPPOSITES[yes]}
    if heading.says("negation"):
        meanings = {True: meanings[False], False: meanings[True]}
    truths = {word: truth_of(word) for word in words}
    if "t" in words and "f" in words:
        truths["f"] = False
    truths |= column.paired
    # A tick box is blank where it is not set.
    if BLANK in words and set(truths.values()) == {True, None} and len(words) == 2:
        truths[BLANK] = None if heading.says_only("event type status") else False
    return {word: meanings[truth] for word, truth in truths.items() if truth is not None}


def _completed(said: dict[str, Kind], words: list[str]) -> dict[str, Kind]:
    """Saying what one of two codes means settles the other."""
    codes = [word for word in words if word.lstrip("-").isdecimal() or truth_of(word) is not None]
    if len(codes) == 1 and len(words) == 2 and BLANK in words:
        codes.append(BLANK)
    if len(codes) > 2 and {"0", "1"} <= set(codes) and not said.keys() - {"0", "1"}:
        codes = ["0", "1"]
    others = [word for word in codes if word not in said]
    if len(codes) == 2 and len(others) == 1:
        other = said[next(word for word in codes if word in said)]
        return said | {others[0]: _OPPOSITES.get(other, Kind.UNKNOWN)}
    return said
