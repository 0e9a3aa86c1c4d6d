"""The parts of a report that say how the answer was reached: the model, the inputs and the method."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from reloptim import __version__
from reloptim.model.definition import Definition
from reloptim.report.blocks import Part, Section, Sheet, Table, counted, listing, sentence
from reloptim.report.diagram.graph import Graph, state_graph
from reloptim.report.labels import Labels, words
from reloptim.study.results import Results

_METHODS = {
    "markov": "exact, as a Markov chain",
    "regenerative": "exact, as a regenerative process integrated numerically",
    "numerical": "numerical, on a grid of the ages of clocks that overlap",
    "formula": "worked out from the model's formulas",
    "plant": "exact for independent components, through a binary decision diagram",
    "simulation": "simulation",
}


def unresolved_sentences(results: Results) -> list[str]:
    labels = Labels(results.model)
    return [
        sentence(f"{labels.name(key)} is not estimated: {reason.rstrip('.')}.")
        for key, reason in results.unresolved.items()
    ]


def method_sentence(results: Results) -> str:
    model = results.model
    text = f"Method: {_METHODS.get(model.method, model.method)}"
    if model.method == "simulation":
        text += "" if results.seed is None else f" with seed {results.seed}"
        asked = model.method_reason in ("", "simulation was asked for")
        text += "" if asked else f", because {model.method_reason.rstrip('.')}"
        solved = [] if asked else model._unsimulated()
        if solved:
            simulated = listing([Labels(model).name(key) for key in model.measures if key not in solved])
            text += f". Only {simulated} had to be simulated, with intervals and ± at 95% confidence"
            text += "; any others are the estimated numerical error"
        else:
            text += ". Intervals and ± are at 95% confidence"
    elif model.method == "numerical":
        text += ". Intervals and ± are the estimated numerical error"
    return f"{text}."


def model_part(labels: Labels) -> Part:
    from reloptim.report.diagram.drawing import diagram_figure, legible_part

    graph = state_graph(labels.model)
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
    which = "one" if len(graph.starts) > 1 else "the one"
    yield f"It has {counted(len(graph.states), 'state')}, and starts in {which} with a heavy border."
    if graph.has_up:
        yield "The system is up in the round green states, and down in the square orange ones."
    if shown is not graph:
        yield f"Only the {len(shown.states)} nearest to the start are drawn; figures/states.dot has them all."
    steps = [step for state in shown.states for step in state.transitions]
    if steps:
        yield "An arrow with an activity's name is the transition made when that activity ends."
    if any(len(step.branches) > 1 for step in steps):
        yield "A number in brackets is the probability of that outcome."
    if graph.weights:
        yield f"The numbers on the arrows are {graph.weights}, at the inputs as written."


def inputs_section(results: Results, labels: Labels) -> Section:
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
    times = [[sentence(words(name)), spec.source.text] for name, spec in activities.items()]
    return Section(
        "Inputs and method",
        [method_sentence(results), f"Made with reloptim {__version__}."],
        tables=[
            Table(["Input", "Value", "Meaning", "Name in the study"], rows, "lllc"),
            Table(["Activity", "Time it takes"], times, "lc"),
        ],
    )


def inputs_sheet(labels: Labels) -> Sheet:
    values = labels.model.parameters
    columns: dict[str, list[object]] = {
        "parameter": list(values),
        "value": list(values.values()),
        "unit": [labels.unit(key) for key in values],
        "meaning": [labels.meaning(key) for key in values],
    }
    return Sheet("inputs", list(columns.items()), has_unit_by_row=True)
