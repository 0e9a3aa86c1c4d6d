"""The keys of a model file, each with its JSON Schema."""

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
ACTIVITY = either(SCALAR, record(ACTIVITY_KEYS))
MODEL_KEYS: dict[str, Schema] = {
    "format": described({"type": "integer"}, "The version of the file format, which is 1."),
    "name": SCALAR,
    "title": SCALAR,
    "description": SCALAR,
    "reference": SCALAR,
    "time": {"enum": ["continuous", "discrete"]},
    "parameters": described(
        by_name(either(SCALAR, record(PARAMETER_KEYS, ("value",)))), "Each parameter's value."
    ),
    "activities": described(by_name(ACTIVITY), "The distribution of each activity's time, and its role."),
    "states": described(by_name(record(STATE_KEYS)), "The states, the initial one first."),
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
MODEL = record(MODEL_KEYS, ("measures",))
