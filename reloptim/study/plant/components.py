"""Making a model a component: finding its availability, its cost and how often it stops."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from reloptim.core.arrays import Array
from reloptim.core.errors import InputError, quoted
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Call, Node, Unary, unparse
from reloptim.model.base import Model
from reloptim.model.definition import Definition
from reloptim.model.plant.components import Component
from reloptim.model.plant.model import MEASURES, STOPS
from reloptim.model.quantities import JointInput, Measure
from reloptim.model.roles import AVAILABILITY, COST_RATE, PLANNED, PROFIT, REVENUE
from reloptim.model.schedule import keeps_calendar
from reloptim.model.states import StateTable
from reloptim.solvers.choice import build_model
from reloptim.solvers.defined import DefinedModel, FormulaModel

_UNAVAILABILITY = ("unavailability", "pfd")
# The built-ins whose planned stops are not just their PMs.
_PLANNED_STOPS = {"delay-time": "inspections", "imperfect-pm": "pms + replacements", "proof-test": "0"}


def as_component(model: Model) -> Component:
    if not isinstance(model, DefinedModel):
        return Component(model, _quantities(model), object())
    definition = model.definition
    if not isinstance(model, FormulaModel) and (extra := _stop_measures(definition)):
        model = _with_measures(model, extra)
    weights = [repr(joint.choice) for joint in model.joint_inputs.values() if joint.choice]
    family = (
        model.fingerprint(),
        tuple(model.parameter_info),
        definition.requirements,
        definition.name,
        *weights,
    )
    on_calendar = any(
        keeps_calendar(model, name) for name, each in model.parameter_info.items() if each.no_pm == math.inf
    )
    return Component(model, _quantities(model), family, on_calendar)


def _with_measures(given: DefinedModel, extra: Mapping[str, Measure]) -> DefinedModel:
    definition = given.definition
    wider = replace(
        definition,
        parameters={**definition.parameters, **given.parameter_info},
        measures={**definition.measures, **extra},
    )
    solver = "simulation" if given.method == "simulation" else "auto"
    model = build_model(wider, solver, getattr(given, "_settings", None))
    model.units, model.joint_inputs = given.units, given.joint_inputs
    model.parameter_info |= given.parameter_info
    if given.weighing:
        model.weighing = given.weighing.map(partial(_with_measures, extra=extra))
    return model


def _quantities(model: Model) -> dict[str, Expression]:
    has = model.measure_info
    down = next((name for name in _UNAVAILABILITY if name in has), "")
    if not down and AVAILABILITY not in has:
        raise InputError(
            f"the model {quoted(model.name)} has no availability, so it cannot be a component. Add the "
            "measure 'availability' or 'unavailability'."
        )
    texts = {AVAILABILITY: AVAILABILITY if AVAILABILITY in has else f"1 - {down}"}
    texts["unavailability"] = down or _complement(model) or f"1 - {AVAILABILITY}"
    if COST_RATE in has or PROFIT not in has:
        texts[COST_RATE] = COST_RATE if COST_RATE in has else "0"
    else:
        income = f"{REVENUE} * ({texts[AVAILABILITY]})" if REVENUE in model.parameter_info else "0"
        texts[COST_RATE] = f"{income} - {PROFIT}"
    stops = {name: name for name in STOPS if name in has}
    if not stops and "failures" in has:
        planned = _PLANNED_STOPS.get(model.name, "pms" if "pms" in has else "0")
        stops = {"planned_stops": planned, "unplanned_stops": "failures"}
    if "planned_stops" in stops and "unplanned_stops" in stops:
        stops.setdefault("stops", f"{stops['planned_stops']} + {stops['unplanned_stops']}")
    return {name: Expression.parse(text) for name, text in (texts | stops).items()}


def _states_of(measures: Mapping[str, Measure], name: str, function: str = "fraction") -> Node | None:
    """The states that a measure such as `fraction(up)` is about."""
    formula = measures.get(name, Measure()).formula
    if formula and isinstance(formula.tree, Call) and formula.tree.function == function:
        return formula.tree.arguments[0]
    return None


def _complement(model: Model) -> str:
    """A measure that is one less the availability, without the digits that subtracting would lose."""
    up = _states_of(model.measure_info, AVAILABILITY)
    found = (
        name for name in model.measures if up and _states_of(model.measure_info, name) == Unary("not", up)
    )
    return next(found, "")


def _stop_measures(definition: Definition) -> dict[str, Measure]:
    """Stops as entries into the down states, and the time spent in those."""
    up = _states_of(definition.measures, AVAILABILITY)
    if up is None and (down := _states_of(definition.measures, "unavailability")):
        up = Unary("not", down)
    if up is None or any(name in definition.measures for name in STOPS):
        return {}
    texts = {"unavailability": f"fraction(not ({unparse(up)}))", "stops": f"entries(not ({unparse(up)}))"}
    if unplanned := _unplanned_stops(definition, up):
        texts |= {"unplanned_stops": unplanned, "planned_stops": "max(stops - unplanned_stops, 0)"}
    return {
        name: replace(MEASURES[name], formula=Expression.parse(text))
        for name, text in texts.items()
        if name not in definition.measures and name not in definition.parameters
    }


def _unplanned_stops(definition: Definition, up: Node) -> str:
    """A formula, or nothing if the states do not tell planned stops from the others."""
    table = definition.table
    if table is None:
        unfailed = _states_of(definition.measures, "mtsf", "mean_time_in")
        if unfailed is not None:
            return f"entries(not ({unparse(unfailed)}))"
        return (
            ""
            if any(definition.parameter(name).role in PLANNED for name in definition.parameters)
            else "stops"
        )
    is_up = table.query(Call("fraction", (up,))).weights
    moves = list(_moves(definition, table))
    planned = {target for source, target, is_planned in moves if is_planned and is_up[source] > is_up[target]}
    if not planned:
        return "stops"
    if any(
        target in planned and source not in planned and not (is_planned and is_up[source])
        for source, target, is_planned in moves
    ):
        return ""
    return f"max(stops - entries({' or '.join(table.states[state].name for state in sorted(planned))}), 0)"


def _moves(definition: Definition, table: StateTable) -> Iterator[tuple[int, int, bool]]:
    """Each transition's source and target, and whether planned work causes it."""
    decisions = {name for name in definition.parameters if definition.parameter(name).role in PLANNED}
    for source, state in enumerate(table.states):
        for step in state.transitions:
            timed_by = definition.activities[step.activity].names
            is_planned = definition.role(step.activity) in PLANNED or not decisions.isdisjoint(timed_by)
            yield from ((source, branch.target, is_planned) for branch in step.branches)
        for jump in state.jumps:
            yield source, jump.target, not decisions.isdisjoint(jump.weight.names)


def joint_inputs(components: Mapping[str, Component], plant: Model) -> dict[str, JointInput]:
    """Components that share a fit share its errors, so their parameters are drawn as one."""
    sharing: dict[str, list[tuple[str, str, JointInput]]] = {}
    for name, component in components.items():
        for activity, joint in component.model.joint_inputs.items():
            if all(f"{name}.{key}" in plant.parameter_info for key in joint.estimates):
                sharing.setdefault(repr((joint.description, joint.estimates)), []).append(
                    (name, activity, joint)
                )
    found = {}
    for members in sharing.values():
        first, activity, joint = members[0]
        estimates = {f"{name}.{key}": value for name, *_ in members for key, value in joint.estimates.items()}
        choice = joint.choice and replace(
            joint.choice,
            parameter=f"{first}.{joint.choice.parameter}",
            estimates=tuple(
                {f"{first}.{key}": x for key, x in each.items()} for each in joint.choice.estimates
            ),
            followers=tuple(f"{name}.{joint.choice.parameter}" for name, *_ in members[1:]),
        )
        draw = partial(_repeat, joint, len(members))
        found[f"{first}.{activity}"] = replace(joint, estimates=estimates, draw=draw, choice=choice)
    return found


def _repeat(joint: JointInput, copies: int, unit: Array) -> list[Array]:
    return list(joint.draw(unit[:, : len(joint.estimates)])) * copies
