"""A table of assets, whose columns override a model's parameters."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import InputError, Place, quoted
from reloptim.core.units import Units
from reloptim.io.tables.cells import plain, text_of
from reloptim.io.tables.table import Table, read_table, table_from_frame
from reloptim.model.base import Model
from reloptim.model.quantities import JointInput
from reloptim.records.asset_units import heading_factor, read_amounts, without_unit
from reloptim.records.interpretation.profile import NUMBERS, Column
from reloptim.records.vocabulary.headings import bracketed, parse_heading, unit_named
from reloptim.records.vocabulary.lexicon import folded, lexicon

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Assets:
    """`inputs` are the parameters' columns and `current` the decisions', NaN where there is no number.
    `headings` maps both to the table's own words. `faults` says what is wrong with a row. `fitted` are the
    inputs that come from a fit by groups, which the plan shows as further columns. `named` are the positions
    that the user gave names, or None for a name that is to have no column."""

    table: Table
    inputs: dict[str, Array] = field(default_factory=dict)
    current: dict[str, Array] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    fitted: dict[str, Array] = field(default_factory=dict)
    named: dict[str, int | None] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.table)

    def place(self, row: int) -> Place:
        return self.table.place(row)

    def numbers(self) -> dict[str, Sequence[Any]]:
        """The columns that set a parameter, by heading, with each cell that is a plain number as one."""
        found: dict[str, Sequence[Any]] = {}
        for heading in (heading for name, heading in self.headings.items() if name not in self.fitted):
            position = self.table.header.index(heading)
            pairs = zip(
                self.table.numbers(position).values.tolist(), self.table.columns[position], strict=True
            )
            found[heading] = [cell if math.isnan(number) else number for number, cell in pairs]
        return found

    def unused_numbers(self, *, costs: bool) -> list[str]:
        """The headings of the columns that set nothing: of costs, or else of other numbers."""
        columns = (Column(self.table, position) for position in range(min(len(self.table.header), 200)))
        return [
            column.title
            for column in columns
            if column.position not in self.named.values()
            if self.table.header[column.position] not in self.headings.values() and column.holds == NUMBERS
            if column.says("cost") == costs and not column.is_sequence
            if column.says("cost mean_life")
            or not column.says("id number order asset serial location age remark group")
        ]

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
        return [*columns, *((name, values.tolist()) for name, values in self.fitted.items())], warnings


def asset_table(
    source: "str | Path | pd.DataFrame", model: Model, others: Collection[str], **options: str
) -> Table:
    """The sheet and the row of headings are found by the parameters' names and the `others`."""
    if isinstance(source, str | Path):
        return read_table(source, expected=[*model.parameters, *others, *lexicon("parameters")], **options)
    return table_from_frame(source, decimal=options.get("decimal"))


def named_columns(table: Table, columns: Mapping[str, str]) -> dict[str, int | None]:
    return {name: None if heading == "none" else table.position(heading) for name, heading in columns.items()}


def read_assets(
    source: "str | Path | pd.DataFrame",
    model: Model,
    decisions: Collection[str],
    blank_is_default: bool,
    others: Collection[str] = (),
    columns: Mapping[str, str] | None = None,
    **options: str,
) -> Assets:
    """A table needs a column for a parameter, or else one of the `others`. `columns` gives their headings."""
    parameters, columns = model.parameters, columns or {}
    table = asset_table(source, model, [*others, *columns.values()], **options)
    if not len(table):
        raise InputError("the table has no assets. Add one row for each.", table.place())
    assets = Assets(table, faults={row: f"{fault}." for row, fault in table.broken.items()})
    assets.named = named_columns(table, columns)
    derived = [name for name, each in model.measure_info.items() if each.is_parameter]
    if hidden := next((name for name in derived if table.find(name) is not None), None):
        raise InputError(
            f"the column {quoted(hidden)} would not be read, because that parameter follows others. Give "
            "it a number in the study, or remove the column.",
            Place(table.source, table.header_line),
        )
    assets.warnings += table.warnings
    positions = parameter_columns(assets, parameters, decisions)
    grouped = [joint for joint in model.joint_inputs.values() if joint.by]
    if not (positions or grouped or columns) and all(table.find(name) is None for name in others):
        raise InputError(
            f"no column is named like a parameter of the model. Name them from: {', '.join(parameters)}.",
            Place(table.source, table.header_line),
        )
    units = _units(model, [table.header[position] for position in positions.values()])
    for name, position in positions.items():
        heading, dimension = table.header[position], model.parameter_info[name].unit
        factor = _factor(assets, name, heading, dimension, units)
        values, faults = read_amounts(table, position, name, dimension, factor, model.units)
        blank = np.isnan(values)
        blank[list(faults)] = False
        assets.headings[name] = heading
        values = np.where(blank & blank_is_default, parameters[name], values)
        (assets.current if name in decisions else assets.inputs)[name] = values
        if name not in decisions:
            for row in np.flatnonzero(np.isnan(values)).tolist():
                fault = faults.get(row, "the cell is empty; fill it, or set the option 'blank' to default")
                assets.faults.setdefault(row, f"in the column {quoted(heading)}, {fault}.")
    for joint in grouped:
        _take_fits(assets, joint)
    assets.warnings += _idle_columns(assets, positions, model, decisions)
    return assets


def _units(model: Model, headings: Sequence[str]) -> Units:
    """With no unit of the study's, the headings' must all be one, since its other times are not known."""
    words = (word for heading in headings for word in re.findall(r"[^\W\d]+", without_unit(heading)[1]))
    stated = dict.fromkeys(filter(None, map(unit_named, words)))
    if model.units.time_unit or len(stated) != 1:
        return model.units
    return replace(model.units, time_unit=next(iter(stated)))


def _factor(assets: Assets, name: str, heading: str, dimension: str, units: Units) -> float:
    stated = "" if plain(heading) == plain(name) and not bracketed(heading) else without_unit(heading)[1]
    if stated.strip() in ("", "-", units.currency, units.time_unit) or plain(stated) in _aliases(name):
        return 1.0
    try:
        factor = heading_factor(stated, dimension, units)
    except InputError as error:
        place = Place(assets.table.source, assets.table.header_line)
        raise InputError(f"in the column {quoted(heading)}, {error.message}", place) from None
    if factor is None:
        assets.warnings.append(f"The column {quoted(heading)} is used as it stands: nothing is converted.")
    return factor or 1.0


def _take_fits(assets: Assets, joint: JointInput) -> None:
    """Give each row the estimates of its group."""
    table, by = assets.table, joint.by or ""
    groups = {" ".join(name.casefold().split()): own for name, own in joint.groups.items()}
    position = table.find(by)
    if position is None:
        shares = [
            np.isin(words, list(groups))[codes].mean()
            for words, codes in map(table.words, range(len(table.header)))
        ]
        if max(shares) <= 0.5:
            raise InputError(
                f"the records are fitted by {quoted(by)}, and no column holds its values, such as "
                f"{quoted(next(iter(joint.groups)))}. Add a column of that name.",
                Place(table.source, table.header_line),
            )
        position = int(np.argmax(shares))
    if clash := [name for name in joint.estimates if name in assets.headings]:
        raise InputError(
            f"the column {quoted(assets.headings[clash[0]])} sets what the fit by {quoted(by)} does. Remove "
            "one.",
            Place(table.source, table.header_line),
        )
    words, codes = table.words(position)
    found = [groups.get(word, "the records do not have it. Check its spelling.") for word in words]
    for name in joint.estimates:
        assets.headings[name] = name
        values = np.array([np.nan if isinstance(own, str) else own[name] for own in found])[codes]
        assets.inputs[name] = assets.fitted[name] = values
    for row, code in enumerate(codes.tolist()):
        if isinstance(reason := found[code], str):
            group = quoted(text_of(table.columns[position][row]))
            assets.faults.setdefault(row, f"there is no fit for {group}, since {reason}")


def _aliases(name: str) -> list[str]:
    """Other headings for a parameter, such as β for the shape."""
    return [phrase for phrase, names in lexicon("parameters").items() if name in names]


def _cost_named(title: str) -> str | None:
    """The cost of one job that a heading names in any language. 'Annual PM cost' is no such thing."""
    heading = parse_heading(title)
    for name, concept in (("pm_cost", "preventive"), ("failure_cost", "failure")):
        words = f"remark cost removal event {concept}" + " planned" * (name == "pm_cost")
        is_one_cost = sum(parse_heading(word).says("remark") for word in title.split()) == 1
        if heading.says("cost") and heading.says(concept) and heading.says_only(words) and is_one_cost:
            return name
    return None


def _idle_columns(
    assets: Assets, positions: dict[str, int], model: Model, decisions: Collection[str]
) -> Iterator[str]:
    """Columns that look as if they were meant to set something."""
    unmatched = {plain(name): name for name in model.parameters if name not in positions | assets.named}
    # 'Shape' may be meant for a fitted life's `life_shape`, and 'Current interval' for `pm_interval`.
    endings = {
        key.split()[-1]: name
        for key, name in unmatched.items()
        if key and (name in decisions or name.startswith("life_"))
    }
    for position, heading in enumerate(assets.table.header):
        key = plain(heading)
        if key and position not in (*positions.values(), *assets.named.values()):
            near = [unmatched[match] for match in get_close_matches(key, unmatched, n=1, cutoff=0.78)]
            near += [
                f"life_{name}"
                for name in lexicon("parameters").get(folded(key), ())
                if f"life {name}" in unmatched
            ]
            said = parse_heading(heading)
            near += [
                name
                for name, concepts in (("pm_cost", "preventive"), ("failure_cost", "failure repair"))
                if said.says("cost") and said.says(concepts) and plain(name) in unmatched
            ]
            for name in near[:1] or [name for ending, name in endings.items() if ending == key.split()[-1]]:
                yield f"The column {quoted(heading)} sets nothing. If it means {quoted(name)}, rename it."


def parameter_columns(
    assets: Assets, parameters: Collection[str], decisions: Collection[str]
) -> dict[str, int]:
    """The user's word wins, then a parameter's own name, that with a unit after it, and its other names."""
    table, named, taken = assets.table, assets.named, set(assets.named.values())
    positions = {name: position for name, position in named.items() if position is not None}
    unnamed = [name for name in parameters if name not in named]
    exact = {heading.strip() for heading in table.header}.intersection(parameters)
    for name in unnamed:
        spellings = (f"current_{name}", name) if name in decisions else (name,)
        found = next((position for position in map(table.find, spellings) if position is not None), None)
        # Parameters `a` and `A` differ only by case: a column that is exactly one is not the other.
        if (
            found is not None
            and found not in taken
            and (name in exact or table.header[found].strip() not in exact)
        ):
            positions[name] = found
    keys = {
        position: folded(plain(without_unit(heading)[0])) for position, heading in enumerate(table.header)
    }
    for name in unnamed:
        spellings = (plain(f"current_{name}"), plain(name)) if name in decisions else (plain(name),)
        for names in (spellings, _aliases(name)):
            rivals = [p for p, key in keys.items() if key in names and p not in positions.values()]
            if len(rivals) > 1 and name not in positions:
                headings = " and ".join(quoted(table.header[position]) for position in rivals[:2])
                place = Place(table.source, table.header_line)
                raise InputError(f"{headings} could both set {quoted(name)}. Rename one.", place)
            if rivals:
                positions.setdefault(name, rivals[0])
    for name in unnamed:
        rivals = [p for p, key in keys.items() if _cost_named(key) == name]
        if len(rivals) == 1 and rivals[0] not in (*positions.values(), *taken):
            positions.setdefault(name, rivals[0])
    return {name: positions[name] for name in parameters if name in positions}
