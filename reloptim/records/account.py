"""The account of what was read from some tables, and of every row that was not used."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Index, Mask
from reloptim.io.tables.table import REPEATED_HEADER, TOTAL

DUPLICATE = "it is a duplicate of an earlier row"
_MAX_REASONS = 50


@dataclass(frozen=True)
class LeftOut:
    """The rows left out for one reason.

    Attributes
    ----------
    reason : str
    lines : tuple of int
        Their lines in the file.
    is_fault : bool
        False for rows that were not wanted, such as cancelled orders.
    table : str or None
        The file or sheet, if several were read.
    """

    reason: str
    lines: tuple[int, ...]
    is_fault: bool
    table: str | None = None


@dataclass(frozen=True)
class ColumnAccount:
    """What one column was taken to mean.

    Attributes
    ----------
    heading : str
    holds : str
        What its values are: 'dates', 'times', 'numbers', 'words' or 'nothing'.
    option : str or None
        The option that would name it for the part that it plays, such as 'date'. Setting that option to
        another heading, or to 'none', corrects the reading. None if the column is not used.
    meaning : str
        That part in words, or why the column is not used.
    """

    heading: str
    holds: str
    option: str | None
    meaning: str


@dataclass(frozen=True)
class WordAccount:
    """What one event or status was taken to mean.

    Attributes
    ----------
    column : str or None
        The heading of its column. None where the table's own name says what its rows are.
    word : str
    meaning : str
        Such as 'failure', 'preventive' or 'cancelled'.
    rows : int
    option : str or None
        The option that lists words of that meaning. Listing the word under another corrects the reading.
    """

    column: str | None
    word: str
    meaning: str
    rows: int
    option: str | None


@dataclass(frozen=True)
class TableAccount:
    """One file or sheet as it was understood.

    Attributes
    ----------
    source : str
    sheet : str or None
    layout : str or None
        'log', 'lifetimes', 'groups', 'exposure' or 'assets'. None if that is still open.
    first_rows : tuple of tuple of str
        The first rows under the headings, as text.
    columns : tuple of ColumnAccount
    words : tuple of WordAccount
    """

    source: str
    sheet: str | None
    layout: str | None
    first_rows: tuple[tuple[str, ...], ...]
    columns: tuple[ColumnAccount, ...]
    words: tuple[WordAccount, ...]


@dataclass(frozen=True)
class Account:
    """How records were read.

    Attributes
    ----------
    source : str
        The files, separated by commas.
    sheet : str or None
    layout : str
        'log', 'lifetimes', 'groups' (each inspected once) or 'exposure' (counts of failures).
    of : str
        'lives', 'repairs' or 'pm'.
    time_unit : str or None
    columns : dict
        The heading of each column that was used, under its option.
    unused_columns : tuple of str
    events : dict
        The meaning of each event word.
    rows, assets : int
        `assets` is None if no column names them.
    failures, suspensions : int
        `failures` includes those `left_censored` and `interval_censored`.
    left_censored, interval_censored, truncated, duplicates : int
    left_out : tuple of LeftOut
    notes : tuple of str
        What was assumed.
    span : tuple of str, or None
        The first and last date of observation, for records with dates.
    longest : float
        The greatest age that any life was seen to reach.
    tables : tuple of TableAccount
        Each table's first rows, columns and words, with the options that would correct them.
    """

    source: str
    sheet: str | None
    layout: str
    of: str
    time_unit: str | None
    columns: dict[str, str]
    unused_columns: tuple[str, ...]
    events: dict[str, str]
    rows: int
    assets: int | None
    failures: int
    suspensions: int
    left_censored: int
    interval_censored: int
    truncated: int
    duplicates: int
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]
    span: tuple[str, str] | None = None
    longest: float = 0.0
    tables: tuple[TableAccount, ...] = ()


class Ledger:
    """Collects the account while rows are read. A row is left out for the first reason found.

    Rows that the option 'where' does not ask for are not `wanted`. They raise no question and count as no
    fault, but those that stay `sound` still show which assets were running, and until when.
    """

    def __init__(self, lines: Index) -> None:
        self.lines = lines
        self.sound: Mask = np.ones(len(lines), dtype=bool)
        self.wanted: Mask = np.ones(len(lines), dtype=bool)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._rows: dict[tuple[str, bool], list[int]] = {}
        self._tables: dict[int, str | None] = {}

    @classmethod
    def joined(cls, ledgers: Sequence["Ledger"], names: Sequence[str]) -> "Ledger":
        """One ledger for the rows of several tables, one after another."""
        if len(ledgers) == 1:
            return ledgers[0]
        whole, first = cls(np.concatenate([ledger.lines for ledger in ledgers])), 0
        whole.sound = np.concatenate([ledger.sound for ledger in ledgers])
        whole.wanted = np.concatenate([ledger.wanted for ledger in ledgers])
        for ledger, name in zip(ledgers, names, strict=True):
            whole._tables[first] = name
            whole.notes += [f"{name}: {note}" for note in ledger.notes]
            whole.warnings += [f"{name}: {warning}" for warning in ledger.warnings]
            for key, rows in ledger._rows.items():
                whole._rows.setdefault(key, []).extend(row + first for row in rows)
            first += len(ledger.lines)
        return whole

    def copy(self) -> "Ledger":
        """A ledger that goes on from here by itself, as for one group of the rows."""
        other = copy(self)
        other.sound, other.notes, other.warnings = self.sound.copy(), [*self.notes], [*self.warnings]
        other._rows = {key: [*rows] for key, rows in self._rows.items()}
        return other

    @property
    def kept(self) -> Mask:
        return self.sound & self.wanted

    def drop(self, rows: Mask | Index, reason: str, *, is_fault: bool = True) -> None:
        some = np.flatnonzero(rows) if rows.dtype == bool else np.unique(rows).astype(np.intp)
        if len(dropped := some[self.sound[some] & self.wanted[some]]):
            self._rows.setdefault((reason, is_fault), []).extend(dropped.tolist())
        self.sound[some] = False

    def drop_each(self, faults: Mapping[int, str], prefix: str = "") -> None:
        for row, fault in faults.items():
            if self.sound[row] and self.wanted[row]:
                key = (prefix + fault, fault not in (TOTAL, REPEATED_HEADER))
                if key not in self._rows and len(self._rows) >= _MAX_REASONS:
                    key = (f"{prefix}the value cannot be read", True)
                self._rows.setdefault(key, []).append(row)
            self.sound[row] = False

    def pass_over(self, rows: Mask, reason: str) -> None:
        """List rows that were not asked for, unless they are listed already."""
        for listed in self._rows.values():
            rows[listed] = False
        if rows.any():
            self._rows.setdefault((reason, False), []).extend(np.flatnonzero(rows).tolist())

    def faults(self) -> dict[str, list[int]]:
        """The rows that could not be read, by reason."""
        return {
            reason: rows
            for (reason, is_fault), rows in self._rows.items()
            if is_fault and reason != DUPLICATE
        }

    def left_out(self) -> tuple[LeftOut, ...]:
        starts = self._tables or {0: None}
        return tuple(
            LeftOut(reason, tuple(self.lines[part].tolist()), is_fault, table)
            for (reason, is_fault), rows in self._rows.items()
            for ordered in [np.sort(rows)]
            for table, part in zip(
                starts.values(), np.split(ordered, np.searchsorted(ordered, list(starts)[1:])), strict=True
            )
            if len(part)
        )

    def lines_of(self, rows: Index) -> str:
        lines = np.sort(self.lines[rows])
        return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:10]))}{', …' * (len(lines) > 10)}"
