"""A plant's components from a spreadsheet, one a row."""

import copy
import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from reloptim.core.errors import InputError, Place, quoted
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import KEYWORDS, Call, Name, Number
from reloptim.io.entries import Entry
from reloptim.io.paths import beside
from reloptim.io.tables.cells import text_of
from reloptim.io.tables.table import Table, read_table
from reloptim.model.base import Model
from reloptim.model.plant.model import MAX_COMPONENTS
from reloptim.model.reading.keys import TABLE_KEYS
from reloptim.records.assets import Assets, read_assets
from reloptim.study.source import Source

_NAME_HEADINGS = ("component", "name", "tag", "asset", "equipment", "id")
_HEADINGS = ("model", "like", "group", "group_needs")
_RECORDS = re.compile(r".*\.(csv|tsv|txt|xlsx|xlsm|xls|ods)", re.IGNORECASE)
_VOTE = re.compile(r"(\d{1,4})\s*(?:oo|of|out of)\s*(\d{1,4})", re.IGNORECASE)
# Stands for an empty cell, which leaves the parameter as it is.
_BLANK = -math.inf


@dataclass
class ComponentTable:
    """Each row as the entry that would stand for it in a file, and each group as its logic."""

    components: dict[str, Entry] = field(default_factory=dict)
    groups: dict[str, Expression] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_component_table(
    entry: Entry, folder: Path, source_of: Callable[[dict[str, Entry]], Source]
) -> ComponentTable:
    """`entry` is a file's name, or has it under `file` beside what every row shares."""
    keys = entry.mapping(TABLE_KEYS, ["file"]) if entry.is_mapping else {"file": entry}
    path = beside(folder, keys["file"].text())
    if not path.is_file():
        raise keys["file"].error(f"names {path}, which is not a file. Paths start from this file's folder.")
    options = {key: keys[key].text() for key in ("sheet", "encoding", "decimal") if key in keys}
    table = read_table(path, expected=(*_NAME_HEADINGS, *_HEADINGS), **options)
    for row, fault in table.broken.items():
        raise InputError(f"{fault}. Mend or remove it.", table.place(row))
    if not 0 < len(table) <= MAX_COMPONENTS:
        raise InputError(
            f"a plant has 1 to {MAX_COMPONENTS:,} components, not {len(table):,}.", table.place()
        )
    names, models, likes = _names(table), _texts(table, "model"), _texts(table, "like")
    rows: list[dict[str, Entry]] = []
    for row, (model, like) in enumerate(zip(models, likes, strict=True)):
        sections = (
            {} if like else {key: keys[key] for key in ("model", "parameters", "activities") if key in keys}
        )
        given = {"model": model, "like": like and identifier(like)}
        rows.append(
            sections | {key: Entry(text, table.place(row), key) for key, text in given.items() if text}
        )
        if not like and "model" not in rows[-1]:
            raise InputError(
                "this row has no model. Fill in a column 'model', or give one beside the table's file.",
                table.place(row),
            )
    kinds = {repr(row["model"].value): row["model"] for row in rows if "model" in row}
    sources = [source_of({"model": model}) for model in kinds.values()]
    found = ComponentTable(groups=_groups(table, names))

    def put(row: int, section: str, name: str, value: object) -> None:
        earlier = rows[row].get(section, Entry(None)).mapping()
        rows[row][section] = Entry(earlier | {name: Entry.of(value, name, table.place(row))}, key=section)

    activities = dict.fromkeys(name for source in sources for name in source.base_definition().activities)
    for activity in activities:
        # Rows that name the same records share one entry, and so one fit.
        entries: dict[str, Entry] = {}
        for row, text in enumerate(_texts(table, activity)):
            if text:
                time = {"fit": text} if _RECORDS.fullmatch(text) else text
                put(
                    row,
                    "activities",
                    activity,
                    entries.setdefault(text, Entry.of(time, activity, table.place(row))),
                )
    if sources:
        assets = read_assets(
            path, _any_parameter([source.model() for source in sources]), (), True, (), None, **options
        )
        for row, fault in assets.faults.items():
            raise InputError(fault, table.place(row))
        for name, column in assets.inputs.items():
            for row, value in enumerate(column.tolist()):
                if value != _BLANK:
                    put(row, "parameters", name, repr(value))
        warnings = [*assets.warnings, *_unread(table, assets, activities)]
        found.warnings = [f"{path.name}: {warning}" for warning in warnings]
    found.components = {name: Entry(rows[row], table.place(row), name) for row, name in enumerate(names)}
    return found


def identifier(label: str) -> str:
    """A tag such as P-101A as a name that expressions can use."""
    name = re.sub(r"\W+", "_", label.strip())
    return f"_{name}" if name[:1].isdigit() or name in (*KEYWORDS, "inf") else name


def _texts(table: Table, heading: str) -> list[str]:
    position = table.find(heading)
    return [""] * len(table) if position is None else _cells(table, position)


def _cells(table: Table, position: int) -> list[str]:
    return [text_of(cell) for cell in table.columns[position]]


def _names(table: Table) -> list[str]:
    heading = next((heading for heading in _NAME_HEADINGS if table.find(heading) is not None), None)
    if heading is None:
        raise InputError("no column names the components. Head one 'component'.", table.place())
    rows: dict[str, int] = {}
    for row, label in enumerate(_texts(table, heading)):
        if not label:
            raise InputError("this component has no name. Give it one.", table.place(row))
        if (first := rows.setdefault(identifier(label), row)) != row:
            raise InputError(
                f"{quoted(label)} has the same name as the component on line {table.lines[first]}. Rename "
                f"one.",
                table.place(row),
            )
    return list(rows)


def _groups(table: Table, names: list[str]) -> dict[str, Expression]:
    members: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    for row, label in enumerate(_texts(table, "group")):
        if label:
            members.setdefault(
                spellings.setdefault(identifier(label).casefold(), identifier(label)), []
            ).append(row)
    needs, groups = _texts(table, "group_needs"), {}
    for group, rows in members.items():
        place = table.place(rows[0])
        stated = {_needed(needs[row], len(rows), table.place(row)) for row in rows if needs[row]}
        if len(stated or {*rows}) != 1:
            raise InputError(
                f"say how many components of the group {quoted(group)} must work, with one number in a "
                "column 'group_needs'.",
                place,
            )
        tree = Call("at_least", (Number(max(stated, default=1)), *(Name(names[row]) for row in rows)))
        if names[rows[0]] != group or len(rows) > 1:
            groups[group] = Expression(tree, group, place)
    return groups


def _needed(text: str, members: int, place: Place) -> int:
    """A number, or a vote such as 2oo3."""
    if not (vote := _VOTE.fullmatch(text)):
        return Entry(text, place, "group_needs").integer(1)
    if int(vote[2]) != members:
        raise InputError(
            f"{quoted(text)} is of {vote[2]} components, and the group has {members}. Give each its own row.",
            place,
        )
    return int(vote[1])


def _unread(table: Table, assets: Assets, activities: Collection[str]) -> list[str]:
    """No plan carries a plant's other columns along, so numbers in them were probably meant to count."""
    known = {table.find(name) for name in (*_NAME_HEADINGS, *_HEADINGS, *activities)}
    unread = [
        heading
        for position, heading in enumerate(table.header)
        if position not in known
        and heading not in assets.headings.values()
        and not any(quoted(heading) in warning for warning in assets.warnings)
        and 2 * np.isfinite(table.numbers(position).values).sum() > sum(map(bool, _cells(table, position)))
    ]
    if not unread:
        return []
    return [
        f"Nothing reads the numbers under {', '.join(map(quoted, unread))}. Each row is one component, and "
        "a column counts only if it is named like a parameter."
    ]


def _any_parameter(models: list[Model]) -> Model:
    """A model with the parameters of all of these, for reading their columns."""
    union = copy.copy(models[0])
    union.parameter_info = {
        name: replace(parameter, value=_BLANK)
        for model in models
        for name, parameter in model.parameter_info.items()
    }
    return union
