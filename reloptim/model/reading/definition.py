"""Reading a model file, and the changes that a study makes to one."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from reloptim.core.errors import InputError, quoted, suggestion
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import CONSTANTS, Expression
from reloptim.expressions.syntax import Name
from reloptim.io.entries import Entry
from reloptim.model.definition import Definition
from reloptim.model.derived import with_values
from reloptim.model.quantities import UNITS, Measure, Parameter
from reloptim.model.reading.keys import ACTIVITY_KEYS, MODEL_KEYS, PARAMETER_KEYS, PARAMETER_ROLES
from reloptim.model.reading.states import read_states
from reloptim.model.roles import Role

FORMAT = 1
_DESCRIPTION_KEYS = ("meaning", "symbol", "unit")
_TEXT_KEYS = ("title", "description", "reference")
_RULE_KEYS = ("rules", "variables", "tags", "max_states")
NOTHING = Entry(None)


def check_format(entry: Entry) -> None:
    """Comes before any other check, since a later format may have keys that this one lacks."""
    version = entry.mapping().get("format")
    if version and version.integer(1) > FORMAT:
        raise version.error(f"is {version.text()}, but this release reads up to {FORMAT}. Upgrade reloptim.")


def read_definition(entry: Entry, default_name: str = "model") -> Definition:
    check_format(entry)
    keys = entry.mapping(MODEL_KEYS, required=["measures"])
    activities = read_activities(keys.get("activities", NOTHING))
    discrete = "time" in keys and keys["time"].choice(("continuous", "discrete")) == "discrete"
    texts: dict[str, Any] = {key: keys[key].text() for key in _TEXT_KEYS if key in keys}
    definition = Definition(
        name=keys["name"].text() if "name" in keys else default_name,
        parameters=read_parameters(keys.get("parameters", NOTHING), {}),
        measures=read_measures(keys["measures"], {}),
        activities=activities,
        roles=read_roles(keys.get("activities", NOTHING)),
        closed_forms={
            name: item.expression() for name, item in keys.get("closed_forms", NOTHING).named().items()
        },
        requirements=tuple(item.expression() for item in keys.get("require", NOTHING).items()),
        state_requirements=tuple(item.expression() for item in keys.get("states_require", NOTHING).items()),
        **texts,
    )
    if not definition.measures:
        raise keys["measures"].error("is empty. Add one, such as 'availability: fraction(up)'.")
    rule_keys = {key: keys[key] for key in _RULE_KEYS if key in keys}
    if "states" in keys:
        for extra in rule_keys.values():
            raise extra.error("belongs to a model given by rules. Give either states or rules.")
        definition = replace(
            definition, table=read_states(keys["states"], activities, discrete, keys.get("initial"))
        )
    elif rule_keys:
        from reloptim.model.reading.rules import with_rules

        definition = with_rules(entry, definition, discrete)
    elif "initial" in keys:
        raise keys["initial"].error("needs states or rules to start in. Add them, or remove it.")
    definition.check()
    return definition


def _activity_keys(entry: Entry) -> dict[str, dict[str, Entry]]:
    listed = {}
    for name, item in entry.named().items():
        keys = listed[name] = item.mapping(ACTIVITY_KEYS) if item.is_mapping else {"time": item}
        if "table" in keys:
            if "time" in keys:
                raise item.error("has both a 'time' and a 'table'. Keep one.")
            rows = keys["table"].mapping().items()
            pairs = ", ".join(f"{age}, {probability.finite(0, 1)!r}" for age, probability in rows)
            keys["time"] = replace(keys["table"], value=f"table({pairs})")
    return listed


def read_activities(entry: Entry, known: Collection[str] = ()) -> dict[str, DistributionSpec]:
    """An activity that is already `known` may be given a role alone."""
    times = {}
    for name, keys in _activity_keys(entry).items():
        if "time" in keys:
            times[name] = DistributionSpec.read(replace(keys["time"], key=name).expression())
        elif name not in known:
            entry.mapping()[name].mapping(required=["time"])
    return times


def read_roles(entry: Entry) -> dict[str, Role]:
    declared = _activity_keys(entry).items()
    return {name: Role(keys["role"].choice(list(Role))) for name, keys in declared if "role" in keys}


def change_definition(
    definition: Definition,
    *,
    parameters: Entry = NOTHING,
    activities: Entry = NOTHING,
    measures: Entry = NOTHING,
    kept: Collection[str] = (),
    optional: Collection[str] = (),
) -> Definition:
    """Apply a study's changes. `kept` names what its analyses read besides the model.

    A parameter that nothing uses is refused, unless it is `optional`.
    """
    for name, item in activities.named().items():
        if name not in definition.activities:
            advice = suggestion(name, definition.activities)
            raise item.error(f"is not an activity of the model {quoted(definition.name)}. {advice}")
    new_measures = read_measures(measures, definition.measures)
    changed = replace(
        definition,
        parameters=read_parameters(parameters, definition.parameters),
        activities={**definition.activities, **read_activities(activities, definition.activities)},
        roles={**definition.roles, **read_roles(activities)},
        measures=new_measures,
        closed_forms={
            name: form for name, form in definition.closed_forms.items() if name not in measures.mapping()
        },
        kept=definition.kept | frozenset(kept),
    )
    changed.check()
    for name, item in parameters.mapping().items():
        if name not in changed.used and name not in optional:
            raise _unused_parameter(changed, name, item, was_known=name in definition.parameters)
    return changed


def _unused_parameter(definition: Definition, name: str, entry: Entry, *, was_known: bool) -> InputError:
    advice = "Remove it, or use it in an activity or a measure."
    if not was_known:
        advice = suggestion(name, [known for known in definition.parameters if known in definition.used])
    return InputError(f"nothing uses the parameter {quoted(name)}. {advice}", entry.place)


def _description(keys: Mapping[str, Entry]) -> dict[str, Any]:
    found = {key: keys[key].text() for key in _DESCRIPTION_KEYS if key in keys}
    return found | ({"unit": keys["unit"].choice(UNITS)} if "unit" in keys else {})


def read_parameters(entry: Entry, known: Mapping[str, Parameter]) -> dict[str, Parameter]:
    parameters, names = dict(known), {*known, *entry.named()}
    numbers = {"value": "value", "min": "minimum", "max": "maximum", "no_pm": "no_pm"}
    for name, item in entry.named().items():
        keys = {"value": item}
        if item.is_mapping:
            keys = item.mapping(PARAMETER_KEYS, required=["value"])
        if (before := known.get(name)) and before.is_switch and str(item.value).isalpha():
            keys = {"value": replace(item, value=str(int(item.boolean())))}
        formula = _formula(keys["value"], names)
        given: dict[str, Any] = _description(keys) | {
            field: keys[key].number()
            for key, field in numbers.items()
            if key in keys and not (formula and key == "value")
        }
        given["formula"] = formula
        if "integer" in keys:
            given["integer"] = keys["integer"].boolean()
        if "role" in keys:
            given["role"] = Role(keys["role"].choice(PARAMETER_ROLES))
        parameters[name] = replace(known.get(name, Parameter(value=0.0)), place=item.place, **given)
        keys["value"].check_unit(name, parameters[name].unit)
    return with_values(parameters)


def _formula(entry: Entry, parameters: Collection[str]) -> Expression | None:
    """A parameter's value, if it reads other parameters. A name with arithmetic round it is meant to."""
    expression = entry.expression()
    read = set(expression.names).difference(CONSTANTS)
    if read.isdisjoint(parameters) and (not read or isinstance(expression.tree, Name)):
        return None
    expression.check(parameters)
    return expression


def read_measures(entry: Entry, known: Mapping[str, Measure]) -> dict[str, Measure]:
    measures = dict(known)
    for name, item in entry.named().items():
        keys = (
            item.mapping(("formula", *_DESCRIPTION_KEYS), ["formula"])
            if item.is_mapping
            else {"formula": item}
        )
        measures[name] = replace(
            known.get(name, Measure()), formula=keys["formula"].expression(), **_description(keys)
        )
    return measures
