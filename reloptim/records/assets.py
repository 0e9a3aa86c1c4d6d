"""A table of assets, whose columns override a model's parameters."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import InputError, Place, quoted
from reloptim.io.tables.cells import plain
from reloptim.io.tables.table import Table, read_table, table_from_frame
from reloptim.model.base import Model
from reloptim.records.vocabulary.headings import bracketed, calendar_unit, is_scaled, unit_in

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Assets:
    """`inputs` are the parameters' columns and `current` the decisions', NaN where there is no number.
    `headings` maps both to the table's own words. `faults` says what is wrong with a row."""

    table: Table
    inputs: dict[str, Array] = field(default_factory=dict)
    current: dict[str, Array] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.table)

    def place(self, row: int) -> Place:
        return self.table.place(row)

    def numbers(self) -> dict[str, Sequence[Any]]:
        """The columns that set a parameter, by heading, with each cell that is a plain number as one."""
        found: dict[str, Sequence[Any]] = {}
        for heading in self.headings.values():
            position = self.table.header.index(heading)
            pairs = zip(
                self.table.numbers(position).values.tolist(), self.table.columns[position], strict=True
            )
            found[heading] = [cell if math.isnan(number) else number for number, cell in pairs]
        return found

    def columns_beside(self, added: Collection[str]) -> tuple[list[tuple[str, Sequence[Any]]], list[str]]:
        """The table's own columns, renamed where a plan's would hide them, and a warning for each such."""
        taken = {name.casefold() for name in added}
        columns: list[tuple[str, Sequence[Any]]] = []
        warnings = []
        for heading, cells in zip(self.table.header, self.table.columns, strict=True):
            name = heading
            while name.strip().casefold() in taken or (name != heading and name in self.table.header):
                name = f"asset_{name.strip()}"
            if name != heading:
                warnings.append(
                    f"The plan has its own {quoted(heading)}, so that column is now {quoted(name)}."
                )
            columns.append((name, cells))
        if surplus := self.table.surplus:
            columns.append(
                ("surplus_cells", [" | ".join(map(str, surplus.get(row, ()))) for row in range(self.size)])
            )
        return columns, warnings


def read_assets(
    source: "str | Path | pd.DataFrame",
    model: Model,
    decisions: Collection[str],
    blank_is_default: bool,
    others: Collection[str] = (),
    **options: str,
) -> Assets:
    """A table needs a column for a parameter, or else one of the `others`."""
    parameters = model.parameters
    if isinstance(source, str | Path):
        table = read_table(source, expected=[*parameters, *others], **options)
    else:
        table = table_from_frame(source, decimal=options.get("decimal"))
    if not len(table):
        raise InputError("the table has no assets. Add one row for each.", table.place())
    assets = Assets(table, faults={row: f"{fault}." for row, fault in table.broken.items()})
    derived = [name for name, each in model.measure_info.items() if each.is_parameter]
    if hidden := next((name for name in derived if table.find(name) is not None), None):
        raise InputError(
            f"the column {quoted(hidden)} would not be read, because that parameter follows others. Give "
            "it a number in the study, or remove the column.",
            Place(table.source, table.header_line),
        )
    positions = _parameter_columns(table, parameters, decisions)
    if not positions and all(table.find(name) is None for name in others):
        raise InputError(
            f"no column is named like a parameter of the model. Name them from: {', '.join(parameters)}.",
            Place(table.source, table.header_line),
        )
    for name, position in positions.items():
        numbers, heading = table.numbers(position), table.header[position]
        values = np.where(numbers.blank & blank_is_default, parameters[name], numbers.values)
        assets.headings[name] = heading
        (assets.current if name in decisions else assets.inputs)[name] = values
        if name not in decisions:
            for row in np.flatnonzero(np.isnan(values)).tolist():
                fault = numbers.faults.get(
                    row, "the cell is empty; fill it, or set the option 'blank' to default"
                )
                assets.faults.setdefault(row, f"in the column {quoted(heading)}, {fault}.")
    assets.warnings += _check_units(table, positions.values(), model)
    assets.warnings += _idle_columns(table, positions, model, decisions)
    return assets


def _check_units(table: Table, positions: Iterable[int], model: Model) -> Iterator[str]:
    """Nothing is converted, so a heading's unit must be the study's."""
    expected = calendar_unit(model.time_unit)
    for heading in (table.header[position] for position in positions):
        for stated in bracketed(heading):
            unit = calendar_unit(unit_in(stated) or "")
            expected = expected or unit
            if is_scaled(stated) or unit not in (None, expected):
                wanted = f"plain {expected}" if unit not in (None, expected) else "plain numbers"
                raise InputError(
                    f"the column {quoted(heading)} is in {quoted(stated)}, and nothing is converted. "
                    "Give it in "
                    f"{wanted}, and change its heading.",
                    Place(table.source, table.header_line),
                )
            labels = {model.currency.casefold(), model.time_unit.casefold(), "-"}
            if unit is None and stated.strip().casefold() not in labels:
                yield f"The column {quoted(heading)} is used as it stands: nothing is converted."


def _idle_columns(
    table: Table, positions: Mapping[str, int], model: Model, decisions: Collection[str]
) -> Iterator[str]:
    """Columns that look as if they were meant to set something."""
    unmatched = {plain(name): name for name in model.parameters if name not in positions}
    # 'Shape' may be meant for a fitted life's `life_shape`, and 'Current interval' for `pm_interval`.
    endings = {
        key.split()[-1]: name
        for key, name in unmatched.items()
        if key and (name in decisions or name.startswith("life_"))
    }
    for position, heading in enumerate(table.header):
        key = plain(heading)
        if key and position not in positions.values():
            near = [unmatched[match] for match in get_close_matches(key, unmatched, n=1, cutoff=0.78)]
            for name in near or [name for ending, name in endings.items() if ending == key.split()[-1]]:
                yield f"The column {quoted(heading)} sets nothing. If it means {quoted(name)}, rename it."


def _parameter_columns(
    table: Table, parameters: Collection[str], decisions: Collection[str]
) -> dict[str, int]:
    positions: dict[str, int] = {}
    exact = {heading.strip() for heading in table.header}.intersection(parameters)
    for name in parameters:
        spellings = (f"current_{name}", name) if name in decisions else (name,)
        found = next((position for position in map(table.find, spellings) if position is not None), None)
        # Parameters `a` and `A` differ only by case: a column that is exactly one is not the other.
        if found is not None and (name in exact or table.header[found].strip() not in exact):
            positions[name] = found
    return positions
