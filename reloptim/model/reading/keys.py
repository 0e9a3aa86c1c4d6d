"""The keys of a model file, each with its JSON Schema."""

from reloptim.io.entries import Entry
from reloptim.io.schema import FLAG, SCALAR, Schema, by_name, described, either, one_or_more, record
from reloptim.model.quantities import UNITS
from reloptim.model.roles import PLANNED, Role

PARAMETER_ROLES = [str(role) for role in (*PLANNED, Role.OTHER)]
ROLE: Schema = {"enum": [str(role) for role in Role]}

_DESCRIPTION: dict[str, Schema] = {"meaning": SCALAR, "symbol": SCALAR, "unit": {"enum": list(UNITS)}}
_NAMES = one_or_more(SCALAR)
_CONDITION = either(SCALAR, {"type": "boolean"})
_FRACTIONS = either(_CONDITION, by_name(_CONDITION))

PARAMETER_KEYS: dict[str, Schema] = {
    **dict.fromkeys(("value", "min", "max", "no_pm"), SCALAR),
    "integer": FLAG.schema,
    "role": {"enum": PARAMETER_ROLES},
    **_DESCRIPTION,
}
AGE_KEYS: dict[str, Schema] = {"restart": _NAMES, "keep_age": _FRACTIONS, "keep_gained_age": _FRACTIONS}
TRANSITION_KEYS: dict[str, Schema] = {"to": either(SCALAR, by_name(SCALAR)), **AGE_KEYS}
STATE_KEYS: dict[str, Schema] = {
    "tags": _NAMES,
    "meaning": SCALAR,
    "transitions": by_name(either(SCALAR, record(TRANSITION_KEYS, ("to",)))),
    "paused": _NAMES,
    "rates": by_name(SCALAR),
    "probabilities": by_name(SCALAR),
}
RULE_KEYS: dict[str, Schema] = {
    "name": SCALAR,
    "when": _CONDITION,
    **dict.fromkeys(("rate", "activity", "probability"), SCALAR),
    "set": by_name(SCALAR),
    **AGE_KEYS,
}
ACTIVITY_KEYS: dict[str, Schema] = {"time": SCALAR, "table": by_name(SCALAR), "role": ROLE}
START_KEYS: dict[str, Schema] = {"probability": SCALAR, "set": by_name(SCALAR)}
ACTIVITY = either(SCALAR, record(ACTIVITY_KEYS))
MODEL_KEYS: dict[str, Schema] = {
    "format": described({"type": "integer"}, "The version of the file format, which is 1."),
    "name": SCALAR,
    "title": SCALAR,
    "description": SCALAR,
    "reference": SCALAR,
    "time": {"enum": ["continuous", "discrete"]},
    "parameters": described(
        by_name(either(_CONDITION, record(PARAMETER_KEYS, ("value",)))),
        "Each parameter's value, which may be an expression of others.",
    ),
    "activities": described(by_name(ACTIVITY), "The distribution of each activity's time, and its role."),
    "states": described(by_name(record(STATE_KEYS)), "The states, the initial one first."),
    "initial": described(
        either(SCALAR, by_name(SCALAR), {"type": "array", "items": record(START_KEYS)}),
        "Where the system starts: a state, states with probabilities, or with rules a list of outcomes.",
    ),
    "rules": described(
        {"type": "array", "items": record(RULE_KEYS)}, "What changes the variables, and when."
    ),
    "variables": described(by_name(SCALAR), "Each variable's initial value."),
    "tags": described(by_name(_CONDITION), "Named conditions on the variables."),
    "max_states": SCALAR,
    "measures": described(
        by_name(either(SCALAR, record({"formula": SCALAR, **_DESCRIPTION}, ("formula",)))),
        "Each measure's formula, such as fraction(up).",
    ),
    "closed_forms": described(by_name(SCALAR), "Formulas that stand in for the states in the long run."),
    "require": described(one_or_more(SCALAR), "Conditions on the parameters."),
    "states_require": described(one_or_more(SCALAR), "Conditions under which the states apply."),
}
_ANY_MAPPING: Schema = {"type": ["object", "null"]}
_CHANGES = {
    "model": either(SCALAR, _ANY_MAPPING),
    "parameters": MODEL_KEYS["parameters"],
    "activities": _ANY_MAPPING,
}
COMPONENT_KEYS: dict[str, Schema] = {
    **_CHANGES,
    "like": described(SCALAR, "Another component, whose model and changes this one starts from."),
    "measures": MODEL_KEYS["measures"],
    "solver": SCALAR,
    "simulation": _ANY_MAPPING,
}
TABLE_KEYS: dict[str, Schema] = {
    **dict.fromkeys(("file", "sheet", "encoding", "decimal"), SCALAR),
    **_CHANGES,
}
_TABLE = either(SCALAR, record(TABLE_KEYS, ("file",)))
PLANT_KEYS: dict[str, Schema] = {
    **{key: MODEL_KEYS[key] for key in ("format", "name", "title", "description", "reference")},
    **{key: MODEL_KEYS[key] for key in ("parameters", "measures")},
    "components": described(
        either(SCALAR, by_name(either(SCALAR, record(COMPONENT_KEYS), record(MODEL_KEYS)))),
        "Each component's model and changes, or the name of a table.",
    ),
    "table": described(_TABLE, "A spreadsheet of components, one a row."),
    "groups": described(by_name(SCALAR), "Named parts of the logic."),
    "works_if": described(SCALAR, "When the plant works, such as (a or b) and at_least(2, c, d, e)."),
}
MODEL = record(MODEL_KEYS | PLANT_KEYS) | either(
    record(MODEL_KEYS, ("measures",)), record(PLANT_KEYS, ("works_if",))
)


def is_plant(model: Entry) -> bool:
    return model.is_mapping and not model.mapping().keys().isdisjoint(("components", "works_if"))
