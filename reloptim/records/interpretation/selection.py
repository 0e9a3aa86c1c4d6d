"""The rows that the options 'where', 'ignore' and 'renews' speak of, and the groups of 'by'."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Index, Mask
from reloptim.core.errors import quoted
from reloptim.records.interpretation.columns import Columns, matches
from reloptim.records.interpretation.profile import Column
from reloptim.records.options import ROW_OPTIONS


@dataclass(frozen=True, eq=False)
class Labels:
    """One column through all the tables. `codes` are positions in `names`, or -1 for a blank or no cell."""

    column: Column
    keys: list[str]
    names: list[str]
    codes: Index

    @classmethod
    def of(cls, parts: Sequence[Columns], name: str) -> "Labels":
        found = [part.find(name) for part in parts]
        positions: dict[str, int] = {}
        names: list[str] = []
        codes = []
        for part, column in zip(parts, found, strict=True):
            if column is None:
                codes.append(np.full(len(part.table), -1))
                continue
            for key, text in zip(column.keys[0], column.names, strict=True):
                if key and positions.setdefault(key, len(names)) == len(names):
                    names.append(text)
            codes.append(np.array([positions.get(key, -1) for key in column.keys[0]])[column.keys[1]])
        return cls(next(filter(None, found)), list(positions), names, np.concatenate(codes))

    def among(self, values: Sequence[str]) -> Mask:
        return matches([*self.keys, ""], values)[self.codes]


@dataclass(frozen=True, eq=False)
class Filter:
    """The rows that hold the values asked for in one column. Those of other groups are not listed."""

    labels: Labels
    rows: Mask
    is_group: bool = False


def check_names(parts: Sequence[Columns], more: Sequence[str | None]) -> None:
    """Every column and value that an option names must be in some table."""
    options = parts[0].options
    by_option: dict[str, Mapping[str, Sequence[str]]] = {key: getattr(options, key) for key in ROW_OPTIONS}
    names = [*options.columns.values(), *(name for each in by_option.values() for name in each), *more]
    for name in filter(None, names):
        if not any(part.find(name) for part in parts):
            for piece in name.split("+") if name == options.asset else [name]:
                parts[0].table.position(piece)
    for key, wanted in by_option.items():
        for name, values in wanted.items():
            labels = Labels.of(parts, name)
            held = labels.keys + [""] * bool((labels.codes < 0).any())
            if missing := [value for value in values if not matches(held, [value]).any()]:
                raise parts[0].error(
                    f"no row has {quoted(missing[0].casefold())} in {labels.column}, as the option '{key}' "
                    f"asks. It holds {', '.join(map(quoted, held[:10]))}."
                )


def rows_matching(columns: Columns, wanted: Mapping[str, Sequence[str]]) -> Mask | None:
    """The rows with any of these values. None if the table has none of the columns."""
    found = [
        columns.matching(column, values) for name, values in wanted.items() if (column := columns.find(name))
    ]
    return np.asarray(np.any(found, axis=0)) if found else None


def select(columns: Columns, *, with_blanks: bool) -> None:
    """Mark the rows that 'where' asks for. In a log, a row with no value may be work on the whole asset."""
    columns.ledger.wanted[:] = True
    for name, values in columns.options.where.items():
        if column := columns.find(name):
            columns.ledger.wanted &= columns.matching(column, [*values, *[""] * with_blanks])
    if (ignored := rows_matching(columns, columns.options.ignore)) is not None:
        columns.ledger.wanted &= ~ignored
