"""Making a model a component: finding its availability, its cost and how often it stops."""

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
from reloptim.model.roles import AVAILABILITY, COST_RATE, PLANNED, PROFIT, REVENUE, Role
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
        wider = replace(model.current_definition(), measures={**definition.measures, **extra})
        solver = "simulation" if model.method == "simulation" else "auto"
        given, model = model, build_model(wider, solver, getattr(model, "_settings", None))
        model.units, model.joint_inputs = given.units, given.joint_inputs
    family = (model.fingerprint(), tuple(model.parameter_info), definition.requirements, definition.name)
    return Component(model, _quantities(model), family, _is_on_calendar(model))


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


def _is_on_calendar(model: DefinedModel) -> bool:
    definition = model.definition
    if any(parameter.role == Role.INSPECTION for parameter in model.parameter_info.values()):
        return True
    timers = {
        name for name in definition.activities_with(Role.PM) if definition.activities[name].name == "fixed"
    }
    if definition.table is None:
        return bool(timers) and isinstance(model, FormulaModel)
    states = definition.table.states
    # A timer that still runs, or waits, in the state that a failure leads to has not been reset by it.
    return any(
        timers.difference(step.restart).intersection(state.activities)
        & {*states[branch.target].activities, *states[branch.target].paused}
        for state in states
        for step in state.transitions
        if definition.role(step.activity) == Role.FAILURE
        for branch in step.branches
    )


def joint_inputs(components: Mapping[str, Component], plant: Model) -> dict[str, JointInput]:
    """Components that share a fit share its errors, so their parameters are drawn as one."""
    sharing: dict[int, list[tuple[str, str, JointInput]]] = {}
    for name, component in components.items():
        for activity, joint in component.model.joint_inputs.items():
            if all(f"{name}.{key}" in plant.parameter_info for key in joint.estimates):
                sharing.setdefault(id(joint), []).append((name, activity, joint))
    found = {}
    for members in sharing.values():
        first, activity, joint = members[0]
        estimates = {f"{name}.{key}": value for name, *_ in members for key, value in joint.estimates.items()}
        found[f"{first}.{activity}"] = replace(
            joint, estimates=estimates, draw=partial(_repeat, joint, len(members))
        )
    return found


def _repeat(joint: JointInput, copies: int, unit: Array) -> list[Array]:
    return list(joint.draw(unit[:, : len(joint.estimates)])) * copies
