"""A figure for each kind of result."""

from matplotlib.figure import Figure

from reloptim.analysis.break_even.analysis import BreakEven
from reloptim.analysis.compare import Comparison
from reloptim.analysis.fleet.analysis import FleetPlan
from reloptim.analysis.optimize.result import Optimum
from reloptim.analysis.pareto import ParetoFront
from reloptim.analysis.sensitivity.analysis import Sensitivity
from reloptim.analysis.sweep import Sweep
from reloptim.analysis.uncertainty import Uncertainty
from reloptim.core.result import Result
from reloptim.report.figures import bars, decision, lines
from reloptim.report.labels import Labels
from reloptim.report.money import money_of
from reloptim.report.sections import analyses
from reloptim.solvers.transient.result import Curves
from reloptim.study.results import Results


def main_figure(result: Result) -> Figure:
    match result:
        case Optimum():
            return decision.optimum_figure(result)
        case Comparison():
            return decision.comparison_figure(result)
        case Uncertainty():
            return decision.uncertainty_figure(result)
        case ParetoFront():
            return decision.pareto_figure(result)
        case FleetPlan():
            return decision.fleet_figure(result)
        case BreakEven():
            return lines.break_even_figure(result)
        case Sweep():
            return lines.sweep_figure(result)
        case Curves():
            return lines.curves_figure(result, Labels(result.model))
        case Sensitivity():
            return bars.sensitivity_figure(result)
        case Results():
            return _leading_figure(result)
    raise TypeError(f"There is no figure for a {type(result).__name__}.")


def _leading_figure(results: Results) -> Figure:
    for _, result in analyses(results):
        return main_figure(result)
    labels = Labels(results.model)
    if results.transient:
        return lines.curves_figure(results.transient, labels)
    money = money_of(results)
    return bars.money_figure(money) if money else bars.measures_figure(results.measures, labels)
