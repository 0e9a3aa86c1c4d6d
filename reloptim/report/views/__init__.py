"""One module for each kind of result, named after its class. `report.view` says what one holds.

These functions are what `Result` reaches through `core.result.views()`.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from reloptim.report.view import no_picture, view_class, view_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reloptim.study.results import Results


def plot(result: object) -> "Figure":
    if view_class(result) is None:
        raise no_picture(result)
    return view_of(result).figure()


def text(result: object) -> str:
    return "\n".join(view_of(result).lines())


def latex(result: object) -> str:
    return view_of(result).latex()


def html(result: object) -> str:
    from reloptim.report.page import notebook_html

    return notebook_html(
        view_of(result).parts(), getattr(result, "title", ""), getattr(result, "warnings", [])
    )


def save(results: "Results", folder: Path) -> list[Path]:
    from reloptim.report.bundle import write_bundle

    return write_bundle(results, folder)
