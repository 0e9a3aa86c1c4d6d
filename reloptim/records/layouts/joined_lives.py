"""The lives of one or more tables of lifetimes, in one unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Index, Mask
from reloptim.core.units import HOURS_IN
from reloptim.records.account import Ledger
from reloptim.records.histories import Histories
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.selection import Filter
from reloptim.records.layouts.life_table import LifeRows
from reloptim.records.layouts.window import conversion
from reloptim.records.lifetimes import Lifetimes, Reading
from reloptim.records.vocabulary.words import Kind


@dataclass(frozen=True, eq=False)
class Lives:
    parts: Sequence[Columns]
    tables: Sequence[LifeRows]
    histories: bool

    def read(self, ledger: Ledger, filters: Sequence[Filter]) -> tuple[Reading, Index]:
        """The lives of the rows asked for, and the row of each."""
        first, blocks = self.tables[0], []
        unit = next((table.unit for table in self.tables if table.unit), None)
        factor, name = conversion(self.parts[0], ledger, unit, first.is_date)
        offsets = np.cumsum([0, *(len(part.table) for part in self.parts)])
        for part, table, offset in zip(self.parts, self.tables, offsets, strict=False):
            own, lives = factor * _ratio(part, table.unit, unit), table.lives
            blocks.append(
                (lives.lower * own, lives.upper * own, lives.entry * own, lives.count, table.rows + offset)
            )
        lower, upper, entry, count, rows = map(np.concatenate, zip(*blocks, strict=True))
        asked = np.all([np.ones(len(ledger.lines), dtype=bool), *(each.rows for each in filters)], axis=0)
        ledger.pass_over(asked & ~ledger.wanted & ledger.sound, "it is to be ignored")
        for each in filters:
            if each.labels.column.says("mode failure") and np.isfinite(upper[each.rows[rows]]).all():
                ledger.warnings.append(
                    f"Choosing by {each.labels.column} leaves out the parts that did not fail that way, so "
                    "the lives come out too short. To fit each failure mode, use the option 'mode'."
                )
            ledger.pass_over(
                ~each.rows & (not each.is_group) & ledger.sound, f"its {each.labels.column} was not asked for"
            )
            ledger.wanted = ledger.wanted & each.rows
        some = ledger.wanted[rows]
        lives, rows = Lifetimes(lower[some], upper[some], entry[some], count[some]), rows[some]
        is_whole = len(self.tables) == 1 and bool(some.all())
        spans = [table.span for table in self.tables if table.span and table.span[0] <= table.span[1]]
        span = (min(first for first, _ in spans), max(last for _, last in spans)) if spans else None
        histories = self._histories(ledger, lives, rows, some) if self.histories else None
        trend = first.trend if is_whole else None
        return Reading(lives, name, self._assets(rows, offsets), trend, histories=histories, span=span), rows

    def _histories(self, ledger: Ledger, lives: Lifetimes, rows: Index, some: Mask) -> Histories:
        """Each asset's lives laid end to end, in the order of their starts or else of the rows."""
        part, table, asset = self.parts[0], self.tables[0], self.parts[0].used.get("asset")
        is_plain = len(self.tables) == 1 and (lives.count == 1).all() and not lives.entry.any()
        assets = asset.codes[rows] if asset and is_plain else np.zeros(len(rows), dtype=np.intp)
        is_sequence = len(np.unique(assets)) < len(rows) if asset else not lives.suspended[:-1].any()
        if not is_plain or lives.bracketed.any() or not is_sequence or (assets < 0).any():
            raise part.error(
                "this is a table of separate lives, which says nothing of what a repair restores. Give a "
                "log, or each asset's successive times between failures. If the times are running totals, "
                "set the option 'layout' to log."
            )
        starts = rows if table.starts is None else table.starts[some]
        order = np.lexsort([starts, assets])
        codes, firsts, systems = np.unique(assets[order], return_index=True, return_inverse=True)
        totals = np.cumsum(lives.lower[order])
        ages = totals - np.append(0.0, totals)[firsts][systems]
        last = np.diff(systems, append=-1) != 0
        kinds = np.where(lives.exact[order], Kind.FAILURE, np.where(last, Kind.END, Kind.PREVENTIVE))
        after = np.flatnonzero(last & (kinds != Kind.END)) + 1
        ledger.notes.append(
            "Each asset's lives follow one another, and it was new at the start of the first."
        )
        return Histories(
            [asset.names[code] if asset else "the asset" for code in codes.tolist()],
            np.ones(len(codes), dtype=bool)
            if table.starts is None or table.is_date
            else starts[order][firsts] == 0,
            np.insert(systems, after, systems[after - 1]),
            np.insert(ages, after, ages[after - 1]),
            np.insert(kinds, after, Kind.END),
        )

    def _assets(self, rows: Index, offsets: Index) -> int | None:
        names: set[str] = set()
        for part, start, stop in zip(self.parts, offsets, offsets[1:], strict=False):
            if (column := part.used.get("asset")) is None:
                return None
            codes = np.unique(column.codes[rows[(rows >= start) & (rows < stop)] - start])
            names.update(column.keys[0][code] for code in codes[codes >= 0].tolist())
        return len(names)


def _ratio(part: Columns, own: str | None, unit: str | None) -> float:
    if own is None or unit is None or own == unit:
        return 1.0
    if own not in HOURS_IN or unit not in HOURS_IN:
        raise part.error(
            f"its times are in {own}, and those of another table in {unit}. Give them in one unit."
        )
    return HOURS_IN[own] / HOURS_IN[unit]
