"""A fleet's own controls: what its table's columns mean, its policy, its budget and its calendar."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reloptim.core.errors import InputError
from reloptim.io.paths import beside
from reloptim.io.tables.cells import text_of
from reloptim.io.tables.table import Table
from reloptim.model.base import Model
from reloptim.records.asset_state import HEADINGS, state_columns
from reloptim.records.assets import Assets, asset_table, named_columns, parameter_columns
from reloptim.report.labels import Labels
from reloptim.web.draft import BUDGETED, Document, value_at
from reloptim.web.field import YES_OR_NO, Field
from reloptim.web.templates import render

_FIRST_ROWS = 5
_MAX_COLUMNS = 100
_MAX_MEANINGS = 100
_POLICIES = {
    "age-replacement": "service or replace",
    "imperfect-repair": "overhaul",
    "delay-time": "inspect",
}
_TOTALS = {
    "pms": "planned jobs",
    "pms * pm_duration": "time in planned jobs",
    "inspections * inspection_cost": "spend on inspections",
    "inspections": "inspections",
    "failures": "failures",
}
_STATES = {"age": "Age now", "last_pm": "Date of the last PM"}


@dataclass(frozen=True)
class Fleet:
    """`positions` are those of the table's columns, by what they set. A table may not be readable yet."""

    start: Document
    model: Model
    decisions: Collection[str]
    table: Table | None
    positions: dict[str, int]

    @classmethod
    def read(
        cls, name: str, start: Document, document: Document, model: Model, decisions: Collection[str]
    ) -> "Fleet":
        """Mistakes are left for the plan to report."""
        table, positions = None, {}
        reading, named = (_texts(value_at(document, path)) for path in ("/fleet", "/fleet/columns"))
        options = {key: reading[key] for key in ("sheet", "encoding", "decimal") if key in reading}
        try:
            if name:
                table = asset_table(beside(Path(), name), model, [*HEADINGS, *named.values()], **options)
                assets = Assets(table, named=named_columns(table, named))
                positions = {key: at for key, at in assets.named.items() if at is not None}
                positions = parameter_columns(assets, model.parameters, decisions)
                assets.headings = {key: table.header[position] for key, position in positions.items()}
                positions |= state_columns(assets, model.units)
        except InputError:
            pass
        return cls(start, model, decisions, table, positions)

    def html(self) -> str:
        if self.table is None:
            return ""
        labels, table = Labels(self.model), self.table
        fitted = {name for joint in self.model.joint_inputs.values() for name in joint.estimates}
        meanings = {
            name: f"Today's {labels.name(name)}" if name in self.decisions else labels.term(name)
            for name in list(self.model.parameters)[:_MAX_MEANINGS]
            if name not in fitted or name in self.positions
        }
        rows = zip(*(column[:_FIRST_ROWS] for column in table.columns[:_MAX_COLUMNS]), strict=True)
        return render(
            "assets.html",
            table=table,
            headings=table.header[:_MAX_COLUMNS],
            rows=[list(map(text_of, row)) for row in rows],
            meanings=meanings | _STATES,
            used={position: name for name, position in self.positions.items()},
        )

    def _field(self, key: str, label: str, hint: str = "", **more: Any) -> Field:
        return Field(f"/fleet/{key}", label, value_at(self.start, f"/fleet/{key}"), hint, **more)

    def policy(self) -> list[Field]:
        own = self.start.get("model")
        is_offered = isinstance(own, str) and own in _POLICIES and "parameters" not in self.start
        return [Field("/model", "The planned work is to", own, options=_POLICIES)] if is_offered else []

    def budget(self) -> list[Field]:
        known = {*self.model.parameters, *self.model.measures, "*"}
        if value_at(self.start, "/fleet/limit") or not known.issuperset(BUDGETED.split()):
            return [self._field("limit", "Limit on a total", "Such as failures <= 12 per year.")]
        totals = {total: words for total, words in _TOTALS.items() if known.issuperset(total.split())}
        return [
            self._field("limit/of", "Limit the fleet's", fallback="spend on PM", options=totals),
            self._field("limit/most", "To at most", fallback="no limit", unit="a year"),
        ]

    def visits(self) -> list[Field]:
        headings = self.table.header[:_MAX_COLUMNS] if self.table else None
        shared = "Such as a shutdown or a crane, which its tasks share. Leave it out of the PM cost."
        return [
            self._field("setup_cost", "Cost of a visit", shared, unit=self.model.units.currency or ""),
            self._field("group_by", "Assets share visits by", fallback="all together", options=headings),
        ]

    def calendar(self) -> list[Field]:
        return [
            self._field("horizon", "Forecast the next", fallback="such as 5 years"),
            self._field("today", "Date of the plan", "Today, unless you give another."),
        ]

    def reading(self) -> list[Field]:
        found, blank = "from the file", {"default": "takes the value typed below"}
        return [
            self._field("blank", "An empty cell", fallback="leaves its asset out", options=blank),
            self._field("sheet", "Sheet", fallback=found),
            self._field("day_first", "Dates have the day first", fallback=found, options=YES_OR_NO),
            self._field("decimal", "Decimal mark", fallback=found, options=["point", "comma"]),
            self._field("encoding", "Encoding", fallback=found),
        ]


def _texts(node: Any) -> dict[str, str]:
    return {key: text for key, text in node.items() if isinstance(text, str)} if type(node) is dict else {}
