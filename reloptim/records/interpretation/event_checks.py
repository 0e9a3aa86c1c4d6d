"""Whether the events are understood well enough to go on, and the best guess where they are not."""

from collections import Counter

import numpy as np

from reloptim.core.arrays import Index, Mask
from reloptim.core.errors import quoted
from reloptim.io.tables.cells import text_of
from reloptim.records.account import WordAccount
from reloptim.records.interpretation.clock import event_dates
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.events import Events, interpret
from reloptim.records.interpretation.evidence import steps_within
from reloptim.records.interpretation.profile import DATES, NUMBERS, WORDS, Column, is_placeholder
from reloptim.records.options import WORD_OPTIONS
from reloptim.records.vocabulary.headings import parse_heading
from reloptim.records.vocabulary.words import BLANK, Kind, event_word, hinted_kind, kind_of, status_of

_OPTIONS = {kind: key for key, kind in WORD_OPTIONS.items()}
_MAX_GUESSED_WORDS = 40
_MAX_PATTERNS = 15
_ROWS_OF_EVIDENCE = 50


def settled(columns: Columns, events: Events | None, mode: Column | None) -> Events:
    """The events of a table whose layout is known, with the rows of stray words left out."""
    if events is None and mode is not None and columns.is_open("event"):
        modes = interpret(mode, columns.options)
        pairs = zip(modes.words, modes.meanings, strict=True)
        meanings: list[Kind] = [
            kind if kind != Kind.UNKNOWN else Kind.SUSPENSION if word == BLANK else Kind.FAILURE
            for word, kind in pairs
        ]
        events = Events(mode, modes.words, modes.codes, meanings)
    if events is None:
        events = _all_alike(columns)
    if events.column is not None:
        columns.used["event"] = events.column
        _drop_unknown(columns, events, events.column)
    counts = np.bincount(events.codes[columns.ledger.kept], minlength=len(events.words))
    title = events.column.title if events.column else None
    columns.words += [
        WordAccount(
            title,
            events.column.typed(word) if events.column else word,
            kind.name.lower(),
            int(count),
            _OPTIONS.get(kind),
        )
        for word, kind, count in sorted(zip(events.words, events.meanings, counts, strict=True))
        if count and kind != Kind.UNKNOWN and word
    ]
    return events


def drop_other_work(columns: Columns, events: Events) -> Mask:
    """Leave out the rows that end no life. Gives the rows that are suspensions."""
    ledger, of = columns.ledger, columns.options.of
    ledger.drop(events.are(Kind.IGNORED, Kind.NEW), "its event does not end a life", is_fault=False)
    if of == "lives":
        return events.are(Kind.SUSPENSION, Kind.PREVENTIVE, Kind.END)
    other = events.are(Kind.FAILURE if of == "pm" else Kind.PREVENTIVE)
    ledger.drop(other & (events.column is not None), "it is another kind of work", is_fault=False)
    return events.are(Kind.SUSPENSION, Kind.END)


def kind_by_name(columns: Columns) -> Kind:
    """What a file or sheet such as 'PM history' holds, by the user's word or else by its name."""
    word = event_word(columns.name)
    for key, kind in WORD_OPTIONS.items():
        if word in map(event_word, getattr(columns.options, key)):
            return kind
    said = _kind_of_heading(columns.name)
    return kind_of(word) if said is None else said


def _kind_of_heading(title: str) -> Kind | None:
    heading = parse_heading(title)
    kinds = [
        kind for kind in (Kind.FAILURE, Kind.PREVENTIVE, Kind.SUSPENSION) if heading.says(kind.name.lower())
    ]
    kinds += [Kind.FAILURE] * (heading.says("repair") and Kind.FAILURE not in kinds)
    return kinds[0] if len(kinds) == 1 and not heading.says("negation") else None


def _all_alike(columns: Columns) -> Events:
    """The events of a table with no column of them. Other work taken for failures shortens the lives."""
    size, options, is_log = len(columns.table), columns.options, columns.layout == "log"
    clock = next((columns.used[role] for role in ("date", "time") if role in columns.used), None)
    said = _kind_of_heading(clock.title) if clock else None
    if columns.others:
        kind = kind_by_name(columns)
        kind = said if kind == Kind.UNKNOWN and said is not None else kind
        if kind == Kind.UNKNOWN and columns.is_open("event"):
            check_no_event_column(columns, is_log)
            others_fail = any(kind_by_name(other) == Kind.FAILURE for other in columns.others)
            guess = (Kind.PREVENTIVE if is_log else Kind.SUSPENSION) if others_fail else Kind.FAILURE
            raise columns.ask(
                f"nothing says what the rows of {quoted(columns.name)} are. List that name under the option "
                "'failure_words', the option 'preventive_words' or the option 'suspension_words'.",
                None,
                [columns.name],
                **{_OPTIONS[guess]: [columns.name]},
            )
        if kind != Kind.UNKNOWN:
            return Events.all(size, event_word(columns.name), kind)
    if columns.is_open("event") and not is_log and options.of == "lives":
        _check_open_lives(columns)
        for dates in columns.free(DATES, saying="failure", unless="planned negation"):
            if not dates.truths[columns.ledger.kept].all() and 0 < dates.truths.mean() < 0.95:
                columns.explained[dates] = "event", "what happened"
                columns.ledger.warnings.append(f"A row with no {dates} is taken to be a suspension.")
                return Events(
                    None, ["", ""], (~dates.truths).astype(np.intp), [Kind.FAILURE, Kind.SUSPENSION]
                )
    if columns.is_open("event") and (is_log or options.of == "lives"):
        if not (is_log and said == Kind.FAILURE):
            check_no_event_column(columns, is_log)
        advice = (
            " If some parts are still running, add them as suspensions: without them the fitted lives are "
            "too short."
        )
        columns.ledger.warnings.append(
            f"There is no event column, so every row counts as a failure.{'' if is_log else advice}"
        )
    return Events.all(size, "", Kind.FAILURE)


def _check_open_lives(columns: Columns) -> None:
    """Among lives, unlike work orders, what is still open has not yet failed."""
    status = columns.used.get("status")
    words = {
        meaning: [each.word for each in columns.words if each.meaning == meaning]
        for meaning in ("done", "open")
    }
    if status and columns.is_open("status") and all(words.values()):
        raise columns.ask(
            f"the lives that {status} calls {quoted(words['open'][0])} may still be running. If so, name "
            "that column with the option 'event'. To leave them out, set that option to none.",
            status,
            event=status.title,
            failure_words=words["done"],
            suspension_words=words["open"],
        )


def check_no_event_column(columns: Columns, is_log: bool) -> None:
    def is_suspect(column: Column) -> bool:
        hints = {hinted_kind(text_of(cell)) for cell in column.sample} if column.holds == WORDS else set()
        if column.says("schedule"):
            return is_log and "" in column.keys[0]
        if column.says("name remark") and not column.says("asset location component"):
            return Kind.PREVENTIVE in hints or (Kind.IGNORED if is_log else Kind.SUSPENSION) in hints
        if column.says("mode failure"):
            has_none = any(map(is_placeholder, column.keys[0][:1000]))
            return (
                has_none
                or column.is_flag
                or Kind.PREVENTIVE in hints
                or (not is_log and Kind.SUSPENSION in hints)
            )
        is_few = 1 < len(column.keys[0]) <= min(10, len(column.cells) - is_log) if column.is_coded else False
        return column.is_flag or (is_few and column in unexplained)

    unexplained = columns.unexplained()
    suspects = [c for c in columns.free(WORDS, NUMBERS) if not c.is_constant and is_suspect(c)]
    # Two or three values under 'Code' are less likely to name parts than to say what became of them.
    asset = columns.used.get("asset")
    is_code = asset and asset.heading.says_only("id number") and asset.title.casefold() != "id"
    if asset and is_code and not is_log and 1 < len(asset.keys[0]) <= min(3, len(asset.cells) / 2):
        suspects.append(asset)
    if suspects:
        column = max(suspects, key=lambda column: (column.is_flag, column.is_coded))
        raise columns.ask(
            f"no column is known to say which rows are failures. If one does, such as {column.shown}, name "
            "it with the option 'event'. If every row is a failure, set that option to none.",
            column,
            event=column.title,
        )


def _drop_unknown(columns: Columns, events: Events, column: Column) -> None:
    """A stray word costs its row. A common one would bias the fit, so it has to be explained."""
    ledger, is_unknown = columns.ledger, np.equal(events.meanings, Kind.UNKNOWN)
    cancelled = is_unknown & np.array([status_of(word) == "cancelled" for word in events.words])
    ledger.drop(cancelled[events.codes], "the work was cancelled", is_fault=False)
    kept = ledger.kept
    unknown = is_unknown[events.codes]
    counts = np.bincount(events.codes[unknown & kept], minlength=len(events.words))
    failures = (events.are(Kind.FAILURE) & kept).sum()
    is_common = counts.max() > max(1, min(0.02 * kept.sum(), 0.1 * failures))
    if is_common or counts.sum() > min(0.25 * kept.sum(), max(2, 0.25 * failures)):
        codes = [code for code in np.argsort(-counts, kind="stable").tolist() if counts[code]]
        shown = [column.typed(events.words[code])[:40] for code in codes[:8]]
        advice = (
            "Say what they mean with the option 'failure_words', the option 'suspension_words', the option "
            "'preventive_words' or the option 'ignore_words', or name another column with the option 'event'."
        )
        if len(codes) > _MAX_GUESSED_WORDS:
            advice += " In those options * stands for any text."
        if column.is_flag or column.holds == NUMBERS:
            advice = "Conventions differ, so give the code for a failure with the option 'failure_words'."
        raise columns.ask(
            f"the column {column} has values of unknown meaning: {', '.join(map(quoted, shown))}"
            f"{', …' * (len(codes) > 8)}. {advice}",
            column,
            shown,
            **_guesses(columns, events, codes),
        )
    faults = {
        row: "the event is blank" if word == BLANK else f"the event {quoted(word, 40)} is not known"
        for row in np.flatnonzero(unknown & kept).tolist()
        for word in [events.words[events.codes[row]]]
    }
    ledger.drop_each(faults)


def _guesses(columns: Columns, events: Events, codes: list[int]) -> dict[str, list[str] | None]:
    """Each unknown word under the option that the rest of its rows suggest, or else that it does itself."""
    assert events.column is not None
    if len(codes) > _MAX_GUESSED_WORDS:
        return _patterns([events.words[code] for code in codes[:2000]]) or {"failure_words": None}
    other = Kind.PREVENTIVE if columns.layout == "log" else Kind.SUSPENSION
    kinds = {}
    for code in codes:
        word = events.words[code]
        kind = _kind_described(
            columns, np.flatnonzero(events.codes == code)[:_ROWS_OF_EVIDENCE], events.column
        )
        kinds[word] = hinted_kind(word) if kind == Kind.UNKNOWN else kind
    left = [word for word, kind in kinds.items() if kind == Kind.UNKNOWN]
    nothing = [word for word in events.words if word == BLANK or is_placeholder(events.column.typed(word))]
    if events.column.holds == WORDS and events.column.says("mode failure") and nothing:
        # Only failures have a cause.
        kinds |= {word: other if word in nothing else Kind.FAILURE for word in left}
        left = []
    if columns.layout == "log" and len(left) > 1 and (spreads := _spreads(columns, events, left)):
        # PM keeps to a schedule and failures do not. Of the rest, those that say least renew nothing.
        scheduled = min(spreads, key=spreads.__getitem__)
        if Kind.PREVENTIVE not in (*events.meanings, *kinds.values()) and spreads[
            scheduled
        ] < 0.6 * np.median([spread for word, spread in spreads.items() if word != scheduled]):
            kinds[scheduled] = Kind.PREVENTIVE
            left = [word for word in reversed(left) if word != scheduled]
    if left and Kind.FAILURE not in (*events.meanings, *kinds.values()):
        # Of codes the greatest usually marks the failure, and of words in a log the rarer.
        filled = [word for word in left if word != BLANK] or left
        is_numbered = events.column.is_flag or events.column.holds == NUMBERS
        if is_numbered or not events.column.says("mode failure"):
            filled = [(min if events.column.says("censor") else max)(filled) if is_numbered else filled[-1]]
        kinds |= dict.fromkeys(filled, Kind.FAILURE)
    elif columns.layout == "log" and Kind.PREVENTIVE in (*events.meanings, *kinds.values()):
        other = Kind.IGNORED
    elif columns.layout != "log" and {Kind.SUSPENSION, Kind.PREVENTIVE} & {*events.meanings}:
        kinds |= {word: Kind.FAILURE for word in left if word != BLANK}
    guesses: dict[str, list[str]] = {}
    for word, kind in kinds.items():
        guesses.setdefault(_OPTIONS.get(kind, _OPTIONS[other]), []).append(events.column.typed(word))
    return dict(guesses)


def _patterns(texts: list[str]) -> dict[str, list[str] | None]:
    """For free text, the telling words that most often give a text its kind."""
    found = Counter(
        (kind, word)
        for text in texts
        if (kind := hinted_kind(text)) in _OPTIONS
        for word in set(text.split())
        if len(word) > 3 and hinted_kind(word) == kind
    )
    guesses: dict[str, list[str]] = {}
    for (kind, word), _ in sorted(found.items(), key=lambda pair: (-pair[1], pair[0]))[:_MAX_PATTERNS]:
        guesses.setdefault(_OPTIONS[kind], []).append(f"*{word}*")
    return dict(guesses)


def _spreads(columns: Columns, events: Events, words: list[str]) -> dict[str, float]:
    """How unevenly each word's rows follow the asset's previous event, or else its previous such row."""
    asset, meter, kept = columns.used.get("asset"), columns.used.get("meter"), columns.ledger.kept
    moments = meter.numbers.values if meter else event_dates(columns)
    assets = asset.codes if asset else np.zeros(len(kept), dtype=np.intp)
    gaps, later = steps_within(assets, moments, kept, moments)
    spreads = {}
    for word in words:
        own = events.codes == events.words.index(word)
        both = [gaps[own[later]], steps_within(assets, moments, kept & own, moments)[0]]
        if found := [
            np.median(abs(each / np.median(each) - 1))
            for each in both
            if len(each) > 2 and np.median(each) > 0
        ]:
            spreads[word] = float(min(found))
    return spreads if len(spreads) > 1 else {}


def _kind_described(columns: Columns, rows: Index, own: Column) -> Kind:
    """The kind of event that most of these rows' descriptions speak of."""
    votes = [
        hinted_kind(text_of(column.cells[row]))
        for column in columns.all
        if column is not own and column.holds == WORDS and column.says("name event type mode")
        if not column.says("asset location")
        for row in rows.tolist()
    ]
    counts = np.bincount(votes, minlength=len(Kind))[: Kind.UNKNOWN] if votes else np.zeros(1)
    is_clear = counts.max() > max(len(rows) / 3, 0.6 * counts.sum())
    return Kind(int(counts.argmax())) if is_clear else Kind.UNKNOWN
