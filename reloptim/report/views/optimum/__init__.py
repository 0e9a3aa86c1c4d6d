"""The recommendation."""

from typing import TYPE_CHECKING

from reloptim.analysis.common.outcomes import AT_BOUND, INFEASIBLE, OPTIMAL, RUN_TO_FAILURE
from reloptim.analysis.optimize.result import Optimum
from reloptim.report.blocks import Section, Sheet, Tile
from reloptim.report.examples import examples_tile
from reloptim.report.outlay import as_cost
from reloptim.report.periods import span_on_the_calendar
from reloptim.report.view import View
from reloptim.report.views.optimum import tables, text
from reloptim.report.views.optimum.figure import optimum_figure, planning_unit
from reloptim.report.views.optimum.gains import gain_tiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STATUSES = {
    OPTIMAL: "optimal",
    AT_BOUND: "at an end of the range",
    RUN_TO_FAILURE: "run to failure",
    INFEASIBLE: "infeasible",
}


class OptimumView(View[Optimum]):
    name, order, says_examples = "optimum", 10, True

    def restated(self, result: Optimum) -> Optimum:
        return as_cost(result)

    @property
    def optimum(self) -> Optimum:
        return self.result

    def section(self) -> Section:
        optimum, labels = self.result, self.labels
        return Section(
            "Recommendation",
            list(text.brief(optimum, labels, self.examples)),
            list(text.more(optimum, labels)),
            [
                tables.policies_table(optimum, labels),
                tables.constraints_table(optimum, labels),
                text.leeway_table(optimum, labels),
            ],
        )

    def tiles(self) -> list[Tile]:
        optimum, labels = self.result, self.labels
        tiles = [examples_tile(self.examples, labels)] if self.examples else list(gain_tiles(optimum, labels))
        key, *others = optimum.parameters
        if not others and (span := text.leeway_span(key, optimum, labels)):
            near, choice = optimum.nearly_as_good[key], text.round_choice(key, optimum, labels)
            is_time = labels.kind(key) == "time" and not planning_unit(optimum, key, labels)
            periods = span_on_the_calendar(near.low, near.high, labels.model.units) if is_time else ""
            notes = [
                periods and f"About {periods}.",
                choice and f"{labels.with_unit(key, choice)} is a round choice.",
            ]
            tiles.append(Tile("Nearly as good", span, " ".join(filter(None, notes))))
        return tiles

    def figure(self) -> "Figure":
        return optimum_figure(self.result, self.labels.annual)

    def summary(self) -> Sheet:
        return tables.summary_sheet(self.result, self.labels)

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        return [tables.policies_sheet(self.result, self.labels), tables.curve_sheet(self.result, self.labels)]
