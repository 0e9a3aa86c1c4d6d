"""The recommendation."""

from typing import TYPE_CHECKING

from reloptim.analysis.common.outcomes import AT_BOUND, INFEASIBLE, OPTIMAL, RUN_TO_FAILURE
from reloptim.analysis.optimize.result import Optimum
from reloptim.report.blocks import Section
from reloptim.report.view import View
from reloptim.report.views.optimum.figure import optimum_figure
from reloptim.report.views.optimum.text import optimum_section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STATUSES = {
    OPTIMAL: "optimal",
    AT_BOUND: "at an end of the range",
    RUN_TO_FAILURE: "run to failure",
    INFEASIBLE: "infeasible",
}


class OptimumView(View[Optimum]):
    name, order = "optimum", 10

    def section(self) -> Section:
        return optimum_section(self.result, self.study.measures if self.study else {})

    def figure(self) -> "Figure":
        return optimum_figure(self.result)
