"""Redraws the manual's pictures from its own examples: python docs/figures.py. It needs Chromium."""

import contextlib
import re
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import reloptim
from reloptim.report.contents import Contents
from reloptim.report.diagram.drawing import diagram_figure
from reloptim.report.diagram.graph import state_graph
from reloptim.report.images import plot_bytes

DOCS = Path(__file__).resolve().parent
FILE_BLOCK = re.compile(r'^```\w+ title="([^"]+)"\n(.*?)^```$', re.MULTILINE | re.DOTALL)
PUMP_LOG = "studies/pump-records/generated-work-orders.csv"
COMPRESSOR_LOG = "studies/compressor-overhaul/generated-log.csv"


def from_report(study: str, name: str) -> Figure:
    parts = Contents(reloptim.load_study(study).run()).parts()
    return next(part.figures[name] for part in parts if name in part.figures)()


def states(model: str, **parameters: float) -> Figure:
    graph = state_graph(reloptim.load_model(model).with_parameters(parameters))
    assert graph is not None
    return diagram_figure(graph)


def over_time() -> Figure:
    model = reloptim.load_model("age-replacement").with_parameters(
        pm_interval=500, pm_duration=20, repair_duration=100
    )
    return reloptim.curves(model, range(0, 3001, 5)).plot()


# By the page whose example files they need.
FIGURES: dict[str, dict[str, Callable[[], Figure]]] = {
    "tutorial": {
        "pump-fit": lambda: reloptim.fit(PUMP_LOG, end="2025-12-31 18:00").plot(),
        "pump-optimum": partial(from_report, "pumps.yaml", "optimum"),
    },
    "built-ins": {name: partial(states, name) for name in ("pm-priority", "server-rest")},
    "policies": {
        "age-replacement": partial(states, "age-replacement"),
        **{name: partial(states, name, p_detection=0.8) for name in ("hidden-failure", "delay-time")},
    },
    "models": {"unit": partial(states, "unit.yaml")},
    "curves": {"over-time": over_time},
    "plants": {"station": partial(from_report, "station.yaml", "block-diagram")},
    "fitting": {"modes": lambda: reloptim.fit("seals.csv", mode="cause").plot()},
    "repairable": {"mcf": lambda: reloptim.fit(COMPRESSOR_LOG, repair="kijima1").plot()},
}


def photograph_report(study: str, target: Path) -> None:
    reloptim.load_study(study).run().save("report")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(Path("report/report.html").resolve().as_uri())
        page.locator("main > header").screenshot(path=target)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(DOCS.parent / "studies", "studies")
        for page, figures in FIGURES.items():
            for name, body in FILE_BLOCK.findall((DOCS / f"{page}.md").read_text(encoding="utf-8")):
                Path(name).write_text(body, encoding="utf-8")
            for name, draw in figures.items():
                (DOCS / "images" / f"{name}.svg").write_bytes(plot_bytes(draw(), "svg"))
        photograph_report(str(DOCS.parent / "configs/pump-pair.yaml"), DOCS / "images/pump-pair.png")


if __name__ == "__main__":
    main()
