"""The account of what was read from a table, and of every row that was not used."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Mask
from reloptim.core.errors import InputError
from reloptim.io.tables.table import TOTAL, Table

DUPLICATE = "it is a duplicate of an earlier row"
_MAX_REASONS = 50


@dataclass(frozen=True)
class LeftOut:
    """The rows left out for one reason. `is_fault` is false for rows that were not wanted."""

    reason: str
    lines: tuple[int, ...]
    is_fault: bool


@dataclass(frozen=True)
class Account:
    """`failures` includes those `left_censored` and `interval_censored`. `notes` state what was assumed."""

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


class Ledger:
    """Collects the account while a table is read. A row is left out for the first reason found."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.kept: Mask = np.ones(len(table), dtype=bool)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._rows: dict[tuple[str, bool], list[int]] = {}
        self.drop_each(table.broken)

    def drop(self, rows: Mask, reason: str, *, is_fault: bool = True) -> None:
        if len(dropped := np.flatnonzero(rows & self.kept)):
            self._rows.setdefault((reason, is_fault), []).extend(dropped.tolist())
            self.kept = self.kept & ~rows

    def drop_each(self, faults: Mapping[int, str], prefix: str = "") -> None:
        self.kept = self.kept.copy()
        for row, fault in faults.items():
            if self.kept[row]:
                key = (prefix + fault, fault != TOTAL)
                if key not in self._rows and len(self._rows) >= _MAX_REASONS:
                    key = (f"{prefix}the value cannot be read", True)
                self._rows.setdefault(key, []).append(row)
                self.kept[row] = False

    def left_out(self) -> tuple[LeftOut, ...]:
        return tuple(
            LeftOut(reason, tuple(np.sort(self.table.lines[rows]).tolist()), is_fault)
            for (reason, is_fault), rows in self._rows.items()
        )

    def check(self) -> None:
        """Refuse a table that is mostly unreadable: what is left of it would not be a fair sample."""
        faults = [group for group in self.left_out() if group.is_fault and group.reason != DUPLICATE]
        faulty = sum(len(group.lines) for group in faults)
        if faulty and faulty >= self.kept.sum():
            worst = max(faults, key=lambda group: len(group.lines))
            advice = "Correct the rows, or check the options that name the columns."
            if self.table.surplus and self.table.separator == ",":
                advice = "If numbers have decimal commas, save the file with semicolons between the cells."
            raise InputError(
                f"{faulty:,} of {len(self.kept):,} rows cannot be used. Here {worst.reason}. {advice}",
                self.table.place(int(np.searchsorted(self.table.lines, worst.lines[0]))),
            )
