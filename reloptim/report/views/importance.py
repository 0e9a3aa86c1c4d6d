"""Where to spend in a plant, and its block diagram."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from reloptim.analysis.importance import Importance
from reloptim.core.formatting import format_percent
from reloptim.report import canvas as c
from reloptim.report.blocks import Part, Section, Table, counted, listing
from reloptim.report.diagram.block_diagram import MAX_BLOCKS, block_diagram, is_drawable
from reloptim.report.labels import number
from reloptim.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_SHOWN = 15
_SHARES = {"downtime_share": ("downtime", c.ORANGE), "cost_share": ("cost", c.BLUE)}


class ImportanceView(View[Importance]):
    name, order = "importance", 16

    def section(self) -> Section:
        rows, labels = self.result.components, self.labels
        brief = [text for key in _SHARES if (text := self._leaders(key))]
        brief.append("The components are taken as independent: no shared crew, cause of failure or calendar.")
        more = [
            "Birnbaum importance is the chance that the rest of the plant leaves a component decisive. "
            "Criticality is the fraction of the plant's downtime that would go if it were never down. The "
            "shares "
            "of downtime are the criticalities scaled to sum to one, and the outage cost is shared likewise."
        ]
        cells = [
            [
                name,
                *(format_percent(row[key]) for key in _SHARES),
                *(number(row[key], 3) for key in ("unavailability", "birnbaum", "criticality")),
            ]
            for name, row in list(rows.items())[:_MAX_SHOWN]
        ]
        heads = ["Component", "Of downtime", "Of cost", "Unavailability", "Birnbaum", "Criticality"]
        caption = f"The first {_MAX_SHOWN} of {len(rows):,}; tables/{self.name}.csv has them all."
        table = Table(heads, cells, "lrrrrr", caption if len(rows) > _MAX_SHOWN else "")
        basis = "at the recommendation" if self.result.at else "at the intervals as written"
        if self.result.at and not self.study:
            basis = f"with {labels.policy(self.result.at)}"
        return Section("Where to spend", brief, more, [table], basis)

    def _leaders(self, key: str) -> str:
        """The fewest components, up to three, that make half of it."""
        shares = {name: row[key] for name, row in self.result.components.items() if row[key] > 0}
        ranked = sorted(shares, key=lambda name: -shares[name])
        if not ranked:
            return ""
        count = next((n for n in (1, 2) if sum(shares[name] for name in ranked[:n]) >= 0.5), 3)
        parts = [f"{name} ({format_percent(shares[name])})" for name in ranked[:count]]
        return f"The largest part of the plant's {_SHARES[key][0]} comes from {listing(parts)}."

    def figure(self) -> Figure:
        rows = self.result.components
        names = sorted(rows, key=lambda name: -max(rows[name][key] for key in _SHARES))[:_MAX_SHOWN]
        names = [name for name in rows if name in names]
        with c.panels([0.4 + 0.36 * len(names)]) as (axes,):
            places = c.name_rows(axes, names)
            for shift, (key, (what, colour)) in zip((-0.19, 0.19), _SHARES.items(), strict=True):
                lengths = [100 * rows[name][key] for name in names]
                axes.barh(places + shift, lengths, 0.38, color=colour, label=f"Part in the {what}")
            c.name_axes(axes, "Percent of the plant's")
            c.add_legend([axes])
        return c.figure_of([axes])

    def parts(self) -> list[Part]:
        plant, rows = self.result.model, self.result.components
        brief = [f"The plant has {counted(len(rows), 'component')}."]
        figures: dict[str, Callable[[], Figure]] = {}
        if is_drawable(plant.logic):
            brief.append(
                "It works while a path of working blocks leads from left to right. A name that appears "
                "twice is "
                "one component. The darker a block, the larger its part in the downtime."
            )
            shares = {name: row["downtime_share"] for name, row in rows.items()}
            figures["block-diagram"] = partial(block_diagram, plant.logic, shares)
        else:
            brief.append(f"Its logic has over {MAX_BLOCKS} blocks, which is too many to draw.")
        return [*super().parts(), Part("block-diagram", Section("Block diagram", brief), figures)]
