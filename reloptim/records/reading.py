"""From files or data frames to lives, with an account of how, or else to one list of questions.

A reading that meets an open point goes on with its likeliest answer, so that all are asked at once.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, TypeAlias, TypeVar

import numpy as np

from reloptim.core.errors import InputError, quoted
from reloptim.io.questions import OpenQuestions, Question, all_open
from reloptim.records.account import Account, Ledger
from reloptim.records.accounting import account_of, table_account, warnings_of
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.events import find_events
from reloptim.records.interpretation.identity import find_asset
from reloptim.records.interpretation.layout import choose_layout, is_asset_list
from reloptim.records.interpretation.selection import Filter, Labels, check_names, select
from reloptim.records.interpretation.status import drop_work_not_done
from reloptim.records.layouts.counts import read_counts
from reloptim.records.layouts.joined_lives import Lives
from reloptim.records.layouts.joined_log import Log, join_entries
from reloptim.records.layouts.life_table import LifeRows, read_life_table
from reloptim.records.layouts.work_log import Entries, read_asset_list, read_entries
from reloptim.records.lifetimes import Reading
from reloptim.records.options import ReadOptions
from reloptim.records.sources import Source, Sources

__all__ = ["Read", "Source", "read_groups", "read_records"]

Read: TypeAlias = tuple[Reading, Account, list[str]]
T = TypeVar("T")
MAX_GROUPS = 2000
_MAX_QUESTIONS = 12


def read_records(
    source: Source, options: ReadOptions, *, mode: str | None = None, histories: bool = False
) -> Read:
    """The lives, the account of them, and warnings.

    `mode` names a column of failure modes, which the reading then gives for each life. With
    `histories` the reading has each asset's events by its age, as that of a log always does, and keeps ties.
    """
    return _asking(
        source, options, lambda parts: _Records(parts, mode, histories).read(), lambda read: read[1]
    )


def read_groups(
    source: Source, options: ReadOptions, *, mode: str | None = None, histories: bool = False
) -> tuple[Read, Iterator[tuple[str, Read | InputError]]]:
    """As `read_records`, and then the same for each value of the column `by`, or why it cannot be read."""

    def attempt(parts: list[Columns]) -> tuple[Read, Iterator[tuple[str, Read | InputError]]]:
        records = _Records(parts, mode, histories)
        return records.read(), records.groups()

    return _asking(source, options, attempt, lambda found: found[0][1])


def _asking(
    source: Source,
    options: ReadOptions,
    attempt: Callable[[list[Columns]], T],
    account: Callable[[T], Account],
) -> T:
    sources, place = Sources(source), None
    questions: list[Question] = []
    guesses: dict[str, Any] = {}
    parts: list[Columns] = []
    result = None
    while len(questions) < _MAX_QUESTIONS:
        try:
            parts = sources.parts(options)
            result = attempt(parts)
        except OpenQuestions as error:
            place, question = place or error.place, error.questions[0]
            if question in questions:
                break
            questions.append(question)
            if None in question.guess.values():
                guesses |= question.guess
                break
            options = options.answered(question.guess)
            guesses |= {key: getattr(options, key) for key in question.guess}
        except InputError:
            if not questions:
                raise
            break
        else:
            if not questions:
                return result
            break
    asked = all_open(questions, guesses, place)
    asked.account = None if result is None else account(result)
    asked.tables = tuple(map(table_account, parts))
    raise asked


class _Records:
    """Tables whose columns and words are understood, from which any group of rows can be read."""

    def __init__(self, parts: list[Columns], mode: str | None, histories: bool) -> None:
        self.parts, self.options = parts, parts[0].options
        check_names(parts, [mode, self.options.by])
        self.modes = Labels.of(parts, mode) if mode else None
        lists = [part for part in parts if part.others and is_asset_list(part)][: len(parts) - 1]
        found = {part: _interpret(part, mode, histories) for part in parts if part not in lists}
        tables = [each for each in found.values() if isinstance(each, LifeRows)]
        logs = {part: each for part, each in found.items() if not isinstance(each, LifeRows)}
        _check_alike(list(found))
        self.records: Log | Lives
        if logs:
            main, (_, _, unit) = next(iter(logs.items()))
            if len({each[2] for each in logs.values()}) > 1:
                raise main.error("the tables' times are in different units. Give them in the same one.")
            for part in lists:
                part.layout = "assets"
            is_date = "meter" not in main.used
            entries = [logs[part][:2] if part in logs else read_asset_list(part, is_date) for part in parts]
            self.records = Log(main, *join_entries(entries), unit, histories)
            _check_shared_assets(parts, [names for names, _ in entries], len(self.records.names))
        else:
            self.parts = parts = list(found)
            self.records = Lives(parts, tables, histories)
        _check_all_applied(parts)
        self.tables = list(map(table_account, parts))
        self.ledger = Ledger.joined([part.ledger for part in parts], list(map(_label, parts)))
        self.ledger.warnings += [warning for part in parts for warning in part.table.warnings]
        self.filters = [
            Filter(labels, labels.among(values))
            for name, values in self.options.where.items()
            for labels in [Labels.of(parts, name)]
        ]

    def read(self, *filters: Filter) -> Read:
        ledger = self.ledger.copy()
        # What holds for all the rows is said once, of the whole.
        if filters:
            ledger.warnings = []
        reading, rows = self.records.read(ledger, [*self.filters, *filters])
        if self.modes:
            names = np.array([*self.modes.names, "unknown"], dtype=object)[self.modes.codes[rows]]
            reading = replace(reading, modes=np.where(reading.lives.suspended, "", names))
        account = account_of(self.parts, self.tables, ledger, reading)
        return reading, account, warnings_of(account, ledger, reading, is_whole=not filters)

    def groups(self) -> Iterator[tuple[str, Read | InputError]]:
        labels = Labels.of(self.parts, self.options.by or "")
        codes = np.unique(labels.codes[self.ledger.kept & (labels.codes >= 0)]).tolist()
        if not 0 < len(codes) <= MAX_GROUPS:
            raise self.parts[0].error(
                f"{labels.column} has {len(codes):,} different values, and the option 'by' takes from 1 to "
                f"{MAX_GROUPS:,} groups. Name another column."
            )
        for code in codes:
            try:
                yield labels.names[code], self.read(Filter(labels, labels.codes == code, is_group=True))
            except InputError as error:
                yield labels.names[code], error


def _interpret(
    part: Columns, mode: str | None, histories: bool
) -> LifeRows | tuple[list[str], Entries, str | None]:
    select(part, with_blanks=False)
    part.check_readable()
    if modes := part.find(mode or ""):
        part.used["mode"] = modes
    drop_work_not_done(part)
    found: LifeRows | tuple[list[str], Entries, str | None] | None = None if histories else read_counts(part)
    if found is None:
        if (events := find_events(part)) and events.column:
            part.used["event"] = events.column
        if asset := find_asset(part):
            part.used["asset"] = asset
        part.layout = choose_layout(part, events, histories)
        select(part, with_blanks=part.layout == "log")
        found = (read_entries if part.layout == "log" else read_life_table)(part, events, modes)
    part.layout = part.layout or "lifetimes"
    part.check_readable()
    return found


def _label(part: Columns) -> str:
    name = PurePath(part.table.source).name
    return f"{name}, sheet {quoted(part.table.sheet)}" if part.table.sheet else name


def _check_alike(parts: Sequence[Columns]) -> None:
    def shape(part: Columns) -> str:
        if part.layout == "log":
            return f"a log of {'readings' if 'meter' in part.used else 'dates'}"
        return "counts of failures" if part.layout == "exposure" else "a table of lives"

    for part in parts[1:]:
        if shape(part) != shape(parts[0]):
            raise part.error(
                f"{_label(part)} is {shape(part)} and {_label(parts[0])} is {shape(parts[0])}, so they "
                "cannot be joined. Fit them apart, or set the option 'layout'."
            )


def _check_shared_assets(parts: Sequence[Columns], names: Sequence[Sequence[str]], together: int) -> None:
    """Failures and PM that name the same assets differently would be taken for those of different assets."""
    kinds = {frozenset(each.meaning for each in part.words) for part in parts}
    if len(parts) > 1 and together == sum(map(len, names)) and len(kinds) > 1:
        parts[0].ledger.warnings.append(
            f"No asset is in more than one table: there is {quoted(names[0][0])} here and "
            f"{quoted(names[1][0])} in {_label(parts[1])}. If they are the same assets, name the columns "
            "that agree with the option 'asset'."
        )


def _check_all_applied(parts: Sequence[Columns]) -> None:
    """An option that changes nothing would let the user believe in a reading that did not happen."""
    options, is_log = parts[0].options, any(part.layout == "log" for part in parts)
    applied = {
        role
        for part in parts
        for role, column in part.named.items()
        if column in (*part.used.values(), *part.explained)
    }
    # One set of options may serve for both the lives and the repair times of a log.
    idle = [role for part in parts for role in part.named if role not in (*applied, "duration", "asset")]
    if not is_log:
        has_stops = any("stop" in part.used for part in parts)
        idle += ["new_at"] * bool(options.new_at) + ["end"] * bool(options.end and not has_stops)
        idle += ["renews"] * bool(options.renews)
    if idle:
        raise parts[0].error(
            f"the option '{idle[0]}' does not apply, since the table is read as "
            f"{'a log' if is_log else 'lifetimes'}. Remove it, or set the option 'layout'."
        )
