"""What each row records: a failure, a suspension, preventive work, and so on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reloptim.core.arrays import Index, Mask
from reloptim.core.errors import quoted
from reloptim.io.tables.cells import distinct
from reloptim.records import vocabulary
from reloptim.records.interpretation.columns import Columns
from reloptim.records.options import WORD_OPTIONS
from reloptim.records.vocabulary import EVENT_WORDS, NO, YES, Kind, event_word

_WORK_KINDS = (Kind.PREVENTIVE, Kind.NEW)


@dataclass(frozen=True, eq=False)
class Events:
    """`column` is None when the table has no events, and every row is then a failure."""

    column: int | None
    words: list[str]
    codes: Index
    meanings: list[Kind]

    @cached_property
    def kinds(self) -> Index:
        return np.array(self.meanings, dtype=np.intp)[self.codes]

    def are(self, *kinds: Kind) -> Mask:
        return np.isin(self.kinds, kinds)

    @property
    def speak_of_work(self) -> bool:
        """Whether the words are those of work orders and not those of a lifetime table."""
        return any(
            kind in _WORK_KINDS or word in vocabulary.CORRECTIVE_WORDS
            for word, kind in zip(self.words, self.meanings, strict=True)
        )

    def explained(self) -> dict[str, str]:
        pairs = zip(self.words, self.meanings, strict=True)
        return {word: kind.name.lower() for word, kind in sorted(pairs) if kind != Kind.UNKNOWN}


def read_events(columns: Columns) -> Events:
    """Choose the event column by its words, since 'status' or 'type' may be about something else."""
    found = [_interpret(columns, column) for column in columns.candidates("event")]
    for events in found:
        cancelled = np.isin(events.words, vocabulary.CANCELLED_WORDS) & np.equal(
            events.meanings, Kind.UNKNOWN
        )
        columns.ledger.drop(cancelled[events.codes], "the work was cancelled", is_fault=False)
    kept = columns.ledger.kept
    readable = [events for events in found if _is_readable(events, kept)]
    if not readable and not columns.options.event:
        others = (
            _interpret(columns, column) for column in columns.unexplained() if _is_wordy(columns, column)
        )
        readable = [events for events in others if _is_readable(events, kept)]
    # A status of 'planned' or 'ok' says less than a column that names failures.
    readable = [events for events in readable if Kind.FAILURE in events.meanings] or readable
    if not readable and not found and "mode" in columns.used:
        modes = _interpret(columns, columns.used["mode"])
        meanings: list[Kind] = [
            Kind.SUSPENSION if word == "blank" else Kind.FAILURE if kind == Kind.UNKNOWN else kind
            for word, kind in zip(modes.words, modes.meanings, strict=True)
        ]
        readable = [Events(modes.column, modes.words, modes.codes, meanings)]
    if not readable and not found:
        return Events(None, ["failure"], np.zeros(len(kept), dtype=np.intp), [Kind.FAILURE])
    events, *rivals = readable or found
    for rival in rivals if readable else ():
        both = kept & ~events.are(Kind.UNKNOWN) & ~rival.are(Kind.UNKNOWN)
        if len(rows := np.flatnonzero(both & (events.are(Kind.FAILURE) != rival.are(Kind.FAILURE)))):
            assert events.column is not None and rival.column is not None
            raise columns.error(
                f"the columns {columns.title(events.column)} and {columns.title(rival.column)} disagree on "
                f"whether line {columns.table.lines[rows[0]]} is a failure. Pick one with the option 'event'."
            )
    assert events.column is not None
    columns.used["event"] = events.column
    _drop_unknown(columns, events, events.column)
    return events


def _is_readable(events: Events, kept: Mask) -> bool:
    return bool(2 * (events.are(Kind.UNKNOWN) & kept).sum() < kept.sum())


def _is_wordy(columns: Columns, column: int) -> bool:
    """Ones and zeros, or single letters, under an unknown name could mean anything."""
    words = {event_word(str(cell)) for cell in columns.sample(column)}
    return any(len(word) > 3 and word in EVENT_WORDS for word in words) or words == {"f", "s"}


def _interpret(columns: Columns, column: int) -> Events:
    texts, codes = columns.table.words(column)
    different, merged = distinct([event_word(text) for text in texts])
    words = list(map(str, different))
    known = dict(EVENT_WORDS)
    if not columns.is_called(column, vocabulary.TWO_WAY_NAMES):
        yes, no = Kind.FAILURE, Kind.SUSPENSION
        if columns.is_called(column, vocabulary.INVERTED_NAMES):
            yes, no = no, yes
        known |= dict.fromkeys(YES, yes) | dict.fromkeys(NO, no)
        if "t" in words:
            known["f"] = no
    # Beside P for preventive, and with no other word for a failure, C is corrective.
    kinds = {known.get(word) for word in words}
    if Kind.PREVENTIVE in kinds and Kind.FAILURE not in kinds:
        known["c"] = Kind.FAILURE
    given = {
        event_word(word): kind for key, kind in WORD_OPTIONS.items() for word in getattr(columns.options, key)
    }
    # Saying what one of 1 and 0 means settles the other.
    opposite = {Kind.FAILURE: Kind.SUSPENSION, Kind.SUSPENSION: Kind.FAILURE, Kind.PREVENTIVE: Kind.FAILURE}
    for these, those in ((YES, NO), (NO, YES)):
        for word in set(these).intersection(given, words):
            known |= dict.fromkeys(those, opposite.get(given[word], Kind.UNKNOWN))
    known |= given
    return Events(column, words, merged[codes], [known.get(word, Kind.UNKNOWN) for word in words])


def _drop_unknown(columns: Columns, events: Events, column: int) -> None:
    """A stray word costs its row. A common one would bias the fit, so it has to be explained."""
    unknown = events.are(Kind.UNKNOWN) & columns.ledger.kept
    counts = np.bincount(events.codes[unknown], minlength=len(events.words))
    words = [events.words[code] for code in np.argsort(-counts, kind="stable")[:8] if counts[code]]
    rows = columns.ledger.kept.sum()
    are_counts = any(word.isdecimal() for word in words) and "fail" in columns.forms[column][0]
    if counts.max() > max(1, 0.02 * rows) or unknown.sum() > 0.25 * rows or are_counts:
        advice = (
            "Say what they mean with the option 'failure_words', the option 'suspension_words', the option "
            "'preventive_words' or the option 'ignore_words', or name another column with the option 'event'."
        )
        if columns.is_called(column, vocabulary.TWO_WAY_NAMES):
            advice = "Here 1 can mean either. Give the code for a failure with the option 'failure_words'."
        elif are_counts:
            advice = (
                "If they count the failures newly found at each inspection, give the number of parts "
                "inspected with the option 'inspected'. If they count failures at that exact time, name the "
                "column with the option 'count'. If they are codes, use the options 'failure_words' and "
                "'suspension_words'."
            )
        raise columns.error(
            f"the column {columns.title(column)} has values of unknown meaning: "
            f"{', '.join(map(quoted, words))}. {advice}"
        )
    faults = {
        row: "the event is blank" if word == "blank" else f"the event {quoted(word, 40)} is not known"
        for row in np.flatnonzero(unknown).tolist()
        for word in [events.words[events.codes[row]]]
    }
    columns.ledger.drop_each(faults)
