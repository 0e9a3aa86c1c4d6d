"""What a study's report holds, in the order that a reader wants it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from reloptim.report.blocks import Part, Sheet, Tile
from reloptim.report.columns import in_words
from reloptim.report.labels import Labels
from reloptim.report.method import inputs_section, inputs_sheet, model_part
from reloptim.report.terminal import summary_lines
from reloptim.report.view import view_of, views_of
from reloptim.study.results import Results

# A study may ask for a hundred break-evens or sweeps. All get their sentences and tables.
MAX_FIGURES_OF_A_KIND = 8
MAX_TILES = 4
_NO_RISK = Tile("Risk", "Not assessed", "The inputs are taken as exact. An “uncertainty” section tests them.")
_NO_RISK_YET = Tile("Risk", "Not tested yet", "So far the inputs are taken as exact.")


def _place(tile: Tile) -> int:
    """What it is worth, the risk, the input to watch, and the leeway if there is room."""
    return {"Risk": 1, "Input to watch": 2, "Nearly as good": 3}.get(tile.label, 0)


class Contents:
    """The views of a study's analyses, its costs and its fits. `is_partial` if only some have been run."""

    def __init__(self, results: Results, *, is_partial: bool = False) -> None:
        costs = None if is_partial else results.costs
        self.is_partial = is_partial
        self.results, self.labels = results, Labels(results.model)
        self.views = views_of(results, [*([costs] if costs else []), *results.fits.values()])

    def parts(self) -> list[Part]:
        results, parts = self.results, []
        seen: Counter[type] = Counter()
        for view in self.views:
            seen[type(view)] += 1
            is_drawn = seen[type(view)] <= MAX_FIGURES_OF_A_KIND
            parts += [part if is_drawn else replace(part, figures={}) for part in view.parts()]
        parts.append(model_part(self.labels))
        own = view_of(results)
        measures = own.section()
        if results.optimize:
            lead, cautions = parts[0].section, [text for view in self.views for text in view.cautions()]
            parts[0] = replace(parts[0], section=replace(lead, brief=[*lead.brief, *cautions]))
            basis = self.views[0].labels.basis({}, (), results.optimize.parameters)
            if results.optimize.current:
                parts.append(Part("measures", replace(measures, heading="Measures today", basis=basis)))
        else:
            parts.insert(0, Part("measures", measures, tiles=own.tiles()))
        parts[0] = replace(parts[0], tiles=self._key_figures([tile for part in parts for tile in part.tiles]))
        return [*parts, Part("inputs", inputs_section(results, self.labels))]

    def _key_figures(self, offered: Sequence[Tile]) -> list[Tile]:
        results = self.results
        tiles: dict[str, Tile] = {}
        for tile in sorted(offered, key=lambda tile: -tile.urgency):
            tiles.setdefault(tile.label, tile)
        if results.optimize and results.feasible and not results.uncertainty:
            tiles.setdefault("Risk", _NO_RISK_YET if self.is_partial else _NO_RISK)
        return sorted(tiles.values(), key=_place)[:MAX_TILES]

    def sheets(self) -> tuple[list[Sheet], list[Sheet]]:
        """Those of the CSV files, and those of the workbook."""
        views, inputs = (view_of(self.results), *self.views), inputs_sheet(self.labels)
        sheets = [view.sheet() for view in views]
        worded = [each for view, sheet in zip(views, sheets, strict=True) for each in view.worksheets(sheet)]
        return [*sheets, inputs], [self._summary(), *worded, in_words(inputs, self.labels)]

    def _summary(self) -> Sheet:
        title, *lines = (line.strip() for line in summary_lines(self.results))
        lead = self.views[0].summary() if self.results.optimize else None
        warnings = [f"Warning: {text}" for text in self.results.warnings]
        cautions = [
            text
            for view in self.views
            if lead
            for text in view.cautions()
            if view.given is self.results.compare
        ]
        tiles = self._key_figures([tile for view in self.views for tile in view.tiles()]) if lead else []
        return replace(
            lead or Sheet("", []),
            name="summary",
            above=[title, *lines[1:2], *cautions, *warnings],
            below=lines[2:],
            tiles=tiles,
        )
