"""Which rows are work that was done, and not cancelled or still open."""

import re

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.errors import quoted
from reloptim.io.tables.cells import plain, text_of
from reloptim.records.account import WordAccount
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.evidence import irregularity_added, is_fixed_by
from reloptim.records.interpretation.profile import DATES, NUMBERS, WORDS, Column
from reloptim.records.vocabulary.lexicon import folded, lexicon
from reloptim.records.vocabulary.words import BLANK, Kind, event_word, kind_of, status_of

_REASONS = {"cancelled": "the work was cancelled", "open": "the work is not done"}
_MAX_STATUSES = 8
_ROWS_SEARCHED = 5000
_NOT_STATUS = "asset location component remark name mode date order"


def drop_work_not_done(columns: Columns) -> None:
    """Apply every column whose values are plainly statuses, whatever its heading."""
    options = columns.options
    if not columns.is_open("status"):
        if column := columns.take("status", []):
            _apply(columns, column, is_named=True)
        # A site's own codes, or a date, only add to what other columns plainly say.
        if not column or not (options.done_words or column.holds == DATES):
            return
    for column in columns.free(WORDS, NUMBERS, DATES, saying="cancelled done closed"):
        if column.is_flag or (column.holds == DATES and column.says("cancelled")):
            _apply(columns, column)
    for column in columns.free(WORDS):
        if column.is_coded and (column.says("status") or not column.says(_NOT_STATUS)):
            sample = [event_word(str(cell)) for cell in column.sample]
            statuses = {word: _status(word, options.done_words) for word in set(sample)}
            # 'Planned' and 'New' are also kinds of event, so they show nothing.
            plain = sum(bool(statuses[word]) and kind_of(word) == Kind.UNKNOWN for word in sample)
            has_failures = any(kind_of(word) == Kind.FAILURE for word in statuses)
            is_telling = column.says("status") or "done" in statuses.values()
            if (
                plain
                and is_telling
                and not has_failures
                and 2 * sum(bool(statuses[w]) for w in sample) > len(sample)
            ):
                _apply(columns, column)


def check_no_other_status(columns: Columns) -> None:
    """In a log, a status that is not understood may mark work that never took place."""
    if columns.is_open("status"):
        _drop_remarked(columns)
    if not columns.is_open("status") or "status" in columns.used:
        return
    selecting = set(map(columns.find, columns.options.where))
    for column in columns.free(WORDS, NUMBERS, saying="status", unless="remark date"):
        if column.is_constant or column in selecting or not column.is_coded:
            continue
        asset, kinds = columns.used.get("asset"), [kind_of(word) for word in column.words[0]]
        if column.says("asset") or (asset and is_fixed_by(asset.codes, column.codes, columns.ledger.kept)):
            columns.rule_out(column, "it describes the asset, not the work")
        elif Kind.FAILURE not in kinds:
            _apply(columns, column)


def _drop_remarked(columns: Columns) -> None:
    """An order may be called off in a remark or an outcome, as in 'Cancelled - raised in error'."""

    def is_called_off(text: str) -> bool:
        opening = plain(re.split(r" [-–] |[:,;.(]", text[:60])[0])
        return not {"cancelled", "idle"}.isdisjoint(lexicon("statuses").get(folded(opening), ()))

    for column in columns.free(WORDS, unless="asset location mode component"):
        if column.says("status") and column.is_coded and "status" not in columns.used:
            continue
        cells = column.sample if len(column.cells) > _ROWS_SEARCHED else column.cells
        if any(is_called_off(text_of(cell)) for cell in set(cells)):
            rows = np.array(list(map(is_called_off, column.keys[0])))[column.keys[1]] & columns.ledger.kept
            if rows.any():
                columns.ledger.drop(rows, _REASONS["cancelled"], is_fault=False)
                columns.explained[column] = "status", "whether the work was done"
                columns.ledger.warnings.append(
                    f"{rows.sum():,} rows are left out, since {column} says "
                    f"{quoted(column.cells[rows.argmax()], 40)} or the like. To count them, name the column "
                    "of statuses with the option 'status', or set that to none."
                )


def check_unnamed_statuses(columns: Columns, assets: Index, moments: Array, kinds: Index) -> None:
    """Under any heading, a few codes of which one is usual may be statuses.

    Work that is still open comes after all the rest, and orders that never were make histories irregular.
    """
    rows = columns.ledger.kept & (kinds <= Kind.PREVENTIVE) & np.isfinite(moments)
    if not columns.is_open("status") or rows.sum() < 8:
        return
    known, unexplained = columns.used.get("status"), columns.unexplained(WORDS, NUMBERS)
    further = [column for column, (role, _) in columns.explained.items() if role == "status"]
    outcomes = columns.free(WORDS, NUMBERS, saying="status done closed cancelled", unless="asset remark unit")
    actual = [c for c in columns.used.values() if c.holds == DATES and c.says("actual done") and known]
    # Work that was not done has no actual hours, and nobody who completed it.
    actual += [c for c in columns.free(WORDS, NUMBERS, saying="actual done") if c not in outcomes]
    flags = [c for c in columns.free(WORDS, NUMBERS, saying="created planned") if c.is_flag]
    for column in dict.fromkeys((*further, *outcomes, *unexplained, *flags, *actual)):
        is_trace = column in actual
        if not is_trace and (not column.is_coded or len(column.keys[0]) > _MAX_STATUSES):
            continue
        codes = column.truths.astype(np.intp) if is_trace else column.keys[1]
        counts = np.bincount(codes[rows])
        usual = codes == counts.argmax()
        if (
            not 0.5 * rows.sum() < counts.max() < rows.sum() - 1
            or (is_trace and not counts.argmax())
            or is_fixed_by(assets, codes, rows)
            or (is_fixed_by(codes, kinds, rows) and not is_trace)
        ):
            continue
        late = codes[rows & (moments > moments[rows & usual].max())]
        is_open = not known and (np.bincount(late, minlength=len(counts)) > np.maximum(0.6 * counts, 1)).any()
        text = f"the column {column.shown} may say whether work was done."
        advice = "name it with the option 'status', and list those of work done with the option 'done_words'."
        if is_trace:
            text = f"{counts[0]:,} rows have no {column}, so they may have been closed with no work done."
            advice = "name that column with the option 'status', and set the option 'done_words' to *."
        if is_open or irregularity_added(assets, moments, rows, usual, kinds) > (2 if known else 1.5):
            raise columns.ask(
                f"{text} If so, {advice} If not, set the option 'status' to {known or 'none'}.",
                column,
                status=column.title,
                done_words=["*" if is_trace else column.names[counts.argmax()] or BLANK],
            )
        if column.holds == DATES or not (known or is_trace or column in flags):
            columns.ledger.warnings.append(f"Every row counts, although {text} If so, {advice}")


def _status(word: str, done_words: tuple[str, ...]) -> str | None:
    return "done" if word in map(event_word, done_words) else status_of(word)


def _apply(columns: Columns, column: Column, is_named: bool = False) -> None:
    ledger, done_words = columns.ledger, columns.options.done_words
    if columns.used.setdefault("status", column) is not column:
        columns.explained[column] = "status", "whether the work was done"
    if is_named and "*" in done_words:
        ledger.drop(~column.truths, _REASONS["open"], is_fault=False)
        return
    if column.holds == DATES or (column.is_flag and not done_words and column.says("cancelled done closed")):
        status = "cancelled" if column.says("cancelled") else "open"
        ledger.drop(column.truths == (status == "cancelled"), _REASONS[status], is_fault=False)
        return
    words, codes = column.words
    counts = np.bincount(codes[ledger.kept], minlength=len(words))
    statuses = [_status(word, done_words) for word in words]
    if set(words) & set(map(event_word, done_words)):
        # The user's list is the whole list.
        statuses = [
            "done"
            if word in map(event_word, done_words)
            else "cancelled"
            if status == "cancelled"
            else "open"
            for word, status in zip(words, statuses, strict=True)
        ]
    # Rows that the option 'where' picks by their status are wanted as they are.
    if column in map(columns.find, columns.options.where):
        statuses = [
            "done" if count and word != BLANK else "open" for word, count in zip(words, counts, strict=True)
        ]
    unknown = [code for code, status in enumerate(statuses) if not status and counts[code]]
    if unknown == [words.index(BLANK) if BLANK in words else -1] and "done" not in statuses:
        statuses[unknown.pop()] = "done"
    is_done = np.array([status == "done" for status in statuses])
    # If all the work that is known to be done has an actual date, a status that never has one is open.
    for dates in columns.free(DATES, saying="actual done") if unknown and counts[is_done].any() else []:
        dated = np.bincount(codes[ledger.kept & dates.truths], minlength=len(words))
        if dated[is_done].sum() >= 0.95 * counts[is_done].sum():
            statuses = [s or (None if dated[code] else "open") for code, s in enumerate(statuses)]
            unknown = [code for code in unknown if dated[code]]
    if counts[unknown].sum() > 1 or not counts[is_done].any():
        if column is not columns.used["status"] and not is_named:
            # A user status only adds to the system's, so just its known words count.
            statuses = [status if status == "cancelled" else "done" for status in statuses]
        elif counts.any():
            raise _question(columns, column, is_done, unknown or np.flatnonzero(counts).tolist())
    for code in np.flatnonzero(counts).tolist():
        meaning = statuses[code] or "done"
        option = "done_words" if meaning == "done" else None
        columns.words.append(
            WordAccount(column.title, column.typed(words[code]), meaning, int(counts[code]), option)
        )
    for status, reason in _REASONS.items():
        ledger.drop(np.array([each == status for each in statuses])[codes], reason, is_fault=False)


def _question(columns: Columns, column: Column, is_done: Mask, unknown: list[int]) -> Exception:
    """The guess takes a status for done if its rows have actual dates, and else if it is the commonest."""
    words, codes = column.words
    counts = np.bincount(codes[columns.ledger.kept], minlength=len(words))
    likely = [max(unknown, key=counts.__getitem__)] if counts[is_done].sum() < counts[unknown].max() else []
    for dates in columns.all:
        if dates.holds == DATES and dates.says("actual done") and not dates.truths.all():
            shares = np.bincount(codes, dates.truths) / np.bincount(codes)
            likely = [code for code in unknown if shares[code] > 0.5]
    shown = [column.typed(words[code]) for code in sorted(unknown, key=lambda code: -counts[code])[:8]]
    done = [column.typed(word) for code, word in enumerate(words) if is_done[code] or code in likely]
    return columns.ask(
        f"the column {column} may say whether work was done, and it is not clear that "
        f"{', '.join(map(quoted, shown))} means so. List the statuses of work that was done with the option "
        "'done_words', or set the option 'status' to none to count every row.",
        column,
        shown,
        done_words=done or shown[:1],
    )
