"""What `reloptim models` shows: the built-ins, and all about one model."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from reloptim.catalog import built_in_names, load_definition
from reloptim.core.result import jsonable
from reloptim.model.base import Model
from reloptim.model.rules import Rules
from reloptim.model.states import State, StateTable
from reloptim.report.blocks import Table, one_line, paragraphs
from reloptim.report.labels import Labels

_WIDTH = 100


def catalog_data() -> dict[str, Any]:
    definitions = {name: load_definition(name) for name in built_in_names()}
    models = [
        {"name": name, "title": each.title, "description": each.description, "reference": each.reference}
        for name, each in definitions.items()
    ]
    return {"format": 1, "models": models}


def catalog_lines(data: Mapping[str, Any]) -> list[str]:
    table = Table(["Model", "What it is"], [[each["name"], each["title"]] for each in data["models"]], "ll")
    return [
        *table.lines(),
        "",
        "Describe one with: reloptim models NAME",
        "Start a study with: reloptim new --model NAME",
    ]


def model_data(model: Model) -> dict[str, Any]:
    labels = Labels(model)
    definition = labels.definition
    system = definition.system if definition else None

    def described(key: str) -> dict[str, str]:
        return {
            "meaning": labels.meaning(key),
            "symbol": labels.described[key].symbol,
            "unit": labels.kind(key),
        }

    data = {
        "format": 1,
        "name": model.name,
        **{key: getattr(definition, key, "") for key in ("title", "description", "reference")},
        "method": model.method,
        "method_reason": model.method_reason,
        "time": "discrete" if system and system.discrete else "continuous",
        "time_unit": model.time_unit,
        "currency": model.currency,
        "parameters": {key: {"value": value, **described(key)} for key, value in model.parameters.items()},
        "activities": {key: law.source.text for key, law in definition.activities.items()}
        if definition
        else {},
        "states": {s.name: _state(s, system) for s in system.states}
        if isinstance(system, StateTable)
        else {},
        **({"initial": starts} if (starts := _starts(system)) else {}),
        **(_rules(system) if isinstance(system, Rules) else {}),
        "measures": {
            key: {"formula": measure.formula.text if measure.formula else "", **described(key)}
            for key, measure in model.measure_info.items()
        },
    }
    return dict(jsonable(data))


def _starts(system: StateTable | Rules | None) -> list[dict[str, str]]:
    starts = []
    if isinstance(system, StateTable):
        starts = [(system.states[each.target].name, each.probability) for each in system.initial]
    elif system:
        initial = (({**system.variables, **each.changes}, each.weight) for each in system.starts)
        starts = [(", ".join(f"{k}={v.text}" for k, v in state.items()), weight) for state, weight in initial]
    return [{"state": name, "probability": each.text if each else "otherwise"} for name, each in starts]


def _state(state: State, table: StateTable) -> dict[str, Any]:
    moves = [
        {
            "activity": step.activity,
            "to": table.states[branch.target].name,
            "probability": branch.probability.text
            if branch.probability
            else "otherwise"
            if len(step.branches) > 1
            else "1",
            "restart": sorted(step.restart),
            "keep_age": step.keep_age,
            "keeps": list(map(str, step.restorations)),
        }
        for step in state.transitions
        for branch in step.branches
    ]
    weight = "probability" if table.discrete else "rate"
    moves += [{"to": table.states[jump.target].name, weight: jump.weight.text} for jump in state.jumps]
    return {
        "meaning": state.meaning,
        "tags": sorted(state.tags),
        "paused": sorted(state.paused),
        "transitions": moves,
    }


def _rules(rules: Rules) -> dict[str, Any]:
    return {
        "variables": {name: start.text for name, start in rules.variables.items()},
        "tags": {name: tag.text for name, tag in rules.tags.items()},
        "rules": [
            {
                "name": rule.name,
                "activity": rule.activity,
                "when": rule.when.text,
                "probability" if rule.activity or rules.discrete else "rate": rule.weight.text
                if rule.weight
                else "",
                "set": {name: change.text for name, change in rule.changes.items()},
                "keeps": list(map(str, rule.restorations)),
            }
            for rule in rules.rules
        ],
    }


def model_lines(data: Mapping[str, Any]) -> list[str]:
    why = f", because {data['method_reason']}" if data["method_reason"] else ""
    about = [
        one_line(f"{data['name']}: {data['title']}" if data["title"] else data["name"]),
        *textwrap.wrap(data["description"], _WIDTH),
        *textwrap.wrap(data["reference"] and f"From: {data['reference']}", _WIDTH),
        one_line(f"Time is {data['time']}. Method: {data['method']}{why}."),
    ]
    parameters = [
        [name, each["value"] if isinstance(each["value"], str) else f"{each['value']:.12g}", *_about(each)]
        for name, each in data["parameters"].items()
    ]
    measures = [[name, *_about(each)] for name, each in data["measures"].items()]
    formulas = [f"  {name} = {each['formula']}" for name, each in data["measures"].items() if each["formula"]]
    return paragraphs(
        [
            about,
            Table(["Parameter", "Value", "Symbol", "Unit", "Meaning"], parameters, "lrlll").lines(),
            Table(["Activity", "Time it takes"], list(data["activities"].items()), "ll").lines(),
            list(_state_lines(data["states"])),
            Table(
                ["Starts in", "Probability"], [[*each.values()] for each in data.get("initial", [])], "ll"
            ).lines(),
            Table(["Variable", "Starts at"], list(data.get("variables", {}).items()), "ll").lines(),
            Table(["Tag", "Is"], list(data.get("tags", {}).items()), "ll").lines(),
            list(_rule_lines(data.get("rules", []))),
            Table(["Measure", "Symbol", "Unit", "Meaning"], measures, "llll").lines(),
            formulas,
        ]
    )


def _about(quantity: Mapping[str, str]) -> list[str]:
    return [quantity["symbol"], quantity["unit"].replace("_", " "), quantity["meaning"]]


def _state_lines(states: Mapping[str, Any]) -> Iterator[str]:
    if states:
        yield "  States, from the initial one"
    for name, state in states.items():
        tags = f" [{', '.join(state['tags'])}]" if state["tags"] else ""
        yield "  " + one_line(f"{name}{tags}{': ' if state['meaning'] else ''}{state['meaning']}")
        for move in state["transitions"]:
            chance = move.get("probability", "1")
            how = [
                *([f"on {move['activity']}"] if "activity" in move else []),
                *([f"at rate {move['rate']}"] if "rate" in move else []),
                *(
                    []
                    if chance == "1"
                    else ["otherwise" if chance == "otherwise" else f"with probability {chance}"]
                ),
                *([f"restarting {', '.join(move['restart'])}"] if move.get("restart") else []),
                *(f"keeping {kept}" for kept in move.get("keeps", ())),
                *(["keeping its age"] if move.get("keep_age") and not move["keeps"] else []),
            ]
            yield "      " + one_line(f"to {move['to']} {', '.join(how)}")


def _rule_lines(rules: list[dict[str, Any]]) -> Iterator[str]:
    if rules:
        yield "  Rules"
    for rule in rules:
        changes = ", ".join(f"{name} to {text}" for name, text in rule["set"].items()) or "nothing"
        yield f"  {rule['name'] or rule['activity'] or 'unnamed'}: when {rule['when']}, sets {changes}"
        for key, opening in (("activity", "on"), ("rate", "at rate"), ("probability", "with probability")):
            if rule.get(key):
                yield f"      {opening} {rule[key]}"
        yield from (f"      keeping {kept}" for kept in rule["keeps"])
