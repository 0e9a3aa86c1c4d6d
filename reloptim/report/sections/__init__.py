"""The sentences and tables for each kind of result, shared by the terminal and the page."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from reloptim.analysis.break_even.analysis import BreakEven
from reloptim.analysis.compare import Comparison
from reloptim.analysis.fleet.analysis import FleetPlan
from reloptim.analysis.optimize.result import Optimum
from reloptim.analysis.pareto import ParetoFront
from reloptim.analysis.sensitivity.analysis import Sensitivity
from reloptim.analysis.sweep import Sweep
from reloptim.analysis.uncertainty import Uncertainty
from reloptim.core.result import Result
from reloptim.report.blocks import Section
from reloptim.report.labels import Labels
from reloptim.report.sections.break_even import break_even_section
from reloptim.report.sections.choices import comparison_section, pareto_section
from reloptim.report.sections.fleet import fleet_section
from reloptim.report.sections.optimum import optimum_section
from reloptim.report.sections.sensitivity import sensitivity_section
from reloptim.report.sections.series import curves_section, sweep_section
from reloptim.report.sections.uncertainty import uncertainty_section
from reloptim.solvers.transient.result import Curves

if TYPE_CHECKING:
    from reloptim.study.results import Results


def analyses(results: "Results") -> Iterator[tuple[str, Result]]:
    """What a study ran, in the order of the report, each under a name that is safe for a file."""
    found = {
        "optimum": results.optimize,
        "comparison": results.compare,
        **{f"break-even-{i}": each for i, each in enumerate(results.break_even, 1)},
        "sensitivity": results.sensitivity,
        "uncertainty": results.uncertainty,
        "trade-offs": results.pareto,
        **{f"sweep-{i}": each for i, each in enumerate(results.sweep, 1)},
    }
    return ((name, result) for name, result in found.items() if result is not None)


def decisions_of(results: "Results") -> list[str]:
    return list(results.optimize.parameters) if results.optimize else []


def section_of(result: Result, study: "Results | None" = None) -> Section:
    """Within a `study`, a section also says how it stands to the optimum and to the policy as written."""
    decisions = decisions_of(study) if study else []
    match result:
        case Optimum():
            return optimum_section(result, study.measures if study else {})
        case Comparison():
            return comparison_section(result)
        case BreakEven():
            return break_even_section(result, decisions)
        case Sensitivity():
            return sensitivity_section(result, decisions)
        case Uncertainty():
            return uncertainty_section(result)
        case ParetoFront():
            return pareto_section(result)
        case Sweep():
            return sweep_section(result, decisions)
        case Curves():
            return curves_section(result, Labels(result.model), decisions)
        case FleetPlan():
            return fleet_section(result)
    raise TypeError(f"There is no account of a {type(result).__name__}.")
