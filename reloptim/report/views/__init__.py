"""How each kind of result is shown."""

from pathlib import Path
from typing import Any


def plot(result: Any) -> Any:
    from reloptim.fitting.result import FitResult
    from reloptim.report.figures import main_figure
    from reloptim.report.fit import probability_plot

    return probability_plot(result) if isinstance(result, FitResult) else main_figure(result)


def html(result: Any) -> str:
    from reloptim.fitting.result import FitResult
    from reloptim.report.fit import fit_html
    from reloptim.report.page import notebook_html

    return fit_html(result) if isinstance(result, FitResult) else notebook_html(result)


def text(results: Any) -> str:
    from reloptim.report.terminal import summary_lines

    return "\n".join(summary_lines(results))


def save(results: Any, folder: Path) -> list[Path]:
    from reloptim.report.bundle import write_bundle

    return write_bundle(results, folder)
