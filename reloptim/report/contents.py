"""What the report holds, in the order that a reader wants it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from matplotlib.figure import Figure

from reloptim import __version__
from reloptim.analysis.break_even.analysis import BreakEven
from reloptim.analysis.sensitivity.analysis import Sensitivity
from reloptim.analysis.sweep import Sweep
from reloptim.core.result import Result
from reloptim.model.definition import Definition
from reloptim.report.blocks import Section, Table, counted, sentence
from reloptim.report.diagram.drawing import diagram_figure, legible_part
from reloptim.report.diagram.graph import Graph
from reloptim.report.figures import bars, main_figure
from reloptim.report.fit import fit_lines
from reloptim.report.labels import Labels, words
from reloptim.report.money import Money, money_section
from reloptim.report.sections import analyses, decisions_of, section_of
from reloptim.report.sections.measures import measures_section, method_sentence
from reloptim.report.sections.uncertainty import caveats
from reloptim.report.terminal import fit_sentences
from reloptim.study.results import Results

# A study may ask for a hundred break-evens or sweeps. All get their sentences and tables.
MAX_FIGURES_OF_A_KIND = 8
_MAX_FITS = 6


@dataclass(frozen=True)
class Part:
    """A section with its figures. All names are ours, never a user's, so they are safe as file names."""

    name: str
    section: Section
    figures: dict[str, Callable[[], Figure]] = field(default_factory=dict)


def parts_of(results: Results, money: Money | None, graph: Graph | None) -> list[Part]:
    labels, decisions = Labels(results.model), decisions_of(results)
    parts, seen = [], {BreakEven: 0, Sweep: 0}
    for name, result in analyses(results):
        part = part_of(name, result, results)
        if isinstance(result, BreakEven | Sweep):
            seen[type(result)] += 1
            part = part if seen[type(result)] <= MAX_FIGURES_OF_A_KIND else replace(part, figures={})
        parts.append(part)
    measures = Part("measures", measures_section(results))
    if not results.optimize:
        parts.insert(0, measures)
    else:
        lead = parts[0].section
        parts[0] = replace(parts[0], section=replace(lead, brief=[*lead.brief, *_cautions(results)]))
    if money:
        parts.insert(1, Part("money", money_section(money), {"money": partial(bars.money_figure, money)}))
    if results.transient:
        parts.append(part_of("over-time", results.transient, results))
    parts += [*_fits(results), _states(graph, labels)]
    if results.optimize:
        written = replace(
            measures.section, heading="Measures as written", basis=labels.basis({}, (), decisions)
        )
        parts.append(replace(measures, section=written))
    return [*parts, Part("inputs", _inputs(results, labels))]


def _cautions(results: Results) -> Iterator[str]:
    """What later sections say that a reader of the recommendation alone must not miss."""
    if results.compare and next(iter(results.compare.optima.values())) is not results.optimize:
        yield from section_of(results.compare).brief
    if results.uncertainty:
        yield from caveats(results.uncertainty)


def part_of(name: str, result: Result, study: Results | None = None) -> Part:
    figures: dict[str, Callable[[], Figure]] = {name: partial(main_figure, result)}
    if isinstance(result, Sensitivity) and result.method != "tornado" and any(result.tornado.values()):
        figures["tornado"] = partial(bars.sensitivity_figure, result, as_tornado=True)
    return Part(name, section_of(result, study), figures)


def _fits(results: Results) -> Iterator[Part]:
    for index, (fit, text) in enumerate(zip(results.fits.values(), fit_sentences(results), strict=True), 1):
        section = Section("Fits to records", [text], verbatim="\n".join(fit_lines(fit)))
        yield Part(f"fit-{index}", section, {f"fit-{index}": fit.plot} if index <= _MAX_FITS else {})


def _states(graph: Graph | None, labels: Labels) -> Part:
    definition = labels.definition or Definition(labels.model.name, {}, {})
    title = f": {definition.title.rstrip('.')}" if definition.title else ""
    description = re.sub("`([^`]+)`", lambda quoted: f"“{words(quoted[1])}”", definition.description)
    about = [
        text for text in (description, definition.reference and f"From: {definition.reference}.") if text
    ]
    section = Section("The model", [f"The model is {labels.model.name}{title}."], about)
    if graph is None:
        excuse = ["It has too many states to draw."] if definition.system else []
        return Part("states", replace(section, brief=[*section.brief, *excuse]))
    shown = legible_part(graph)
    rows = [[sentence(words(state.name)), state.meaning] for state in shown.states if state.meaning]
    brief, table = [*section.brief, *_diagram_key(graph, shown)], Table(["State", "Meaning"], rows, "ll")
    return Part(
        "states", replace(section, brief=brief, tables=[table]), {"states": partial(diagram_figure, shown)}
    )


def _diagram_key(graph: Graph, shown: Graph) -> Iterator[str]:
    yield f"It has {counted(len(graph.states), 'state')}, and starts in the one with a heavy border."
    if graph.has_up:
        yield "The system is up in the round green states, and down in the square orange ones."
    if shown is not graph:
        yield f"Only the {len(shown.states)} nearest to the start are drawn; figures/states.dot has them all."
    steps = [step for state in shown.states for step in state.transitions]
    if steps:
        yield "An arrow with an activity's name is the move made when that activity ends."
    if any(len(step.branches) > 1 for step in steps):
        yield "A number in brackets is the chance of that outcome."
    if graph.weights:
        yield f"The numbers on the arrows are {graph.weights}, at the inputs as written."


def _inputs(results: Results, labels: Labels) -> Section:
    rows = [
        [
            labels.term(key),
            labels.with_unit(key, labels.setting(key, value, 10)),
            labels.aside(key),
            key,
        ]
        for key, value in results.parameters.items()
    ]
    activities = labels.definition.activities if labels.definition else {}
    laws = [[sentence(words(name)), law.source.text] for name, law in activities.items()]
    seeded = {
        "the search": results.optimize if results.optimize and results.optimize.trials else None,
        "sensitivity": results.sensitivity if results.sensitivity and results.sensitivity.samples else None,
        "uncertainty": results.uncertainty,
        "trade-offs": results.pareto,
    }
    seeds = ", ".join(f"{result.seed} for {name}" for name, result in seeded.items() if result)
    return Section(
        "Inputs and method",
        [
            method_sentence(results),
            *([f"Seeds: {seeds}."] if seeds else []),
            f"Made with reloptim {__version__}.",
        ],
        tables=[
            Table(["Input", "Value", "Meaning", "Name in the study"], rows, "lllc"),
            Table(["Activity", "Time it takes"], laws, "lc"),
        ],
    )
