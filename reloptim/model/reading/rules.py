"""Reading the `variables`, `tags` and `rules` of a model file."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from reloptim.core.errors import InputError, quoted, suggestion
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import KEYWORDS, NAME
from reloptim.io.entries import Entry
from reloptim.model.ages import with_age_timers
from reloptim.model.definition import Definition
from reloptim.model.reading.keys import AGE_KEYS, RULE_KEYS, START_KEYS
from reloptim.model.reading.states import activity_names, check_starts, read_ages
from reloptim.model.rules import DEFAULT_MAX_STATES, Rule, Rules

HIGHEST_MAX_STATES = 100_000_000
_NOTHING = Entry(None)


def with_rules(entry: Entry, definition: Definition, discrete: bool) -> Definition:
    """With its tests of age as timers, whose variables may be the only ones."""
    definition = with_age_timers(replace(definition, rules=_read_rules(entry, definition, discrete)))
    if definition.rules and not definition.rules.variables:
        entry.mapping(required=["variables"])
    return definition


def _read_rules(entry: Entry, definition: Definition, discrete: bool) -> Rules:
    keys = entry.mapping(required=["rules"])
    variables = {name: item.expression() for name, item in keys.get("variables", _NOTHING).named().items()}
    if "variables" in keys and not variables:
        raise keys["variables"].error("is empty. Give each variable its initial value, as in {failed: 0}.")
    for initial in variables.values():
        initial.check(definition.parameters)
    if not keys["rules"].is_list or not keys["rules"].items():
        raise keys["rules"].error("must be a list of rules, each starting with '- '.")
    limit = keys.get("max_states")
    return Rules(
        variables=variables,
        tags=_read_tags(keys.get("tags", _NOTHING), variables, definition.parameters),
        rules=tuple(
            _read_rule(item, variables, definition.activities, discrete) for item in keys["rules"].items()
        ),
        discrete=discrete,
        max_states=limit.integer(1, HIGHEST_MAX_STATES) if limit else DEFAULT_MAX_STATES,
        place=keys["rules"].place,
        starts=_read_starts(keys["initial"], variables, definition.parameters) if "initial" in keys else (),
    )


def _read_starts(entry: Entry, variables: Collection[str], parameters: Collection[str]) -> tuple[Rule, ...]:
    if not entry.is_list or not entry.items():
        raise entry.error(
            "must be a list such as [{probability: 0.1, set: {failed: 1}}, {probability: 0.9}]."
        )
    check_starts(entry, len(entry.items()))
    starts = []
    for item in entry.items():
        keys = item.mapping(START_KEYS, required=["probability"])
        weight = None if keys["probability"].text() == "otherwise" else keys["probability"].expression()
        changes = _read_changes(keys.get("set", _NOTHING), variables)
        for expression in (*changes.values(), *([weight] if weight else [])):
            expression.check(parameters)
        starts.append(Rule(Expression.parse("1"), changes, weight, place=item.place))
    if sum(start.weight is None for start in starts) > 1:
        raise entry.error("can have 'otherwise' at most once.")
    return tuple(starts)


def _read_changes(entry: Entry, variables: Collection[str]) -> dict[str, Expression]:
    for name, item in entry.mapping().items():
        if name not in variables:
            raise item.error(f"is not a variable. {suggestion(name, variables)}")
    return {name: item.expression() for name, item in entry.mapping().items()}


def _read_tags(
    entry: Entry, variables: Collection[str], parameters: Collection[str]
) -> dict[str, Expression]:
    tags: dict[str, Expression] = {}
    entries = entry.named()
    for name, item in entries.items():
        if name in variables:
            raise item.error("is both a variable and a tag. Rename one of them.")
        expression = item.expression()
        for read in expression.names:
            if read in entries and read not in tags and read not in parameters:
                raise item.error(f"reads the tag {quoted(read)}, but a tag can only read the tags above it.")
        tags[name] = expression
    return tags


def _read_rule(entry: Entry, variables: Collection[str], activities: Collection[str], discrete: bool) -> Rule:
    keys = entry.mapping(RULE_KEYS)
    _check_timing(entry, keys, discrete)
    changes = _read_changes(keys.get("set", _NOTHING), variables)
    activity = ""
    if "activity" in keys:
        activity = keys["activity"].text()
        activity_names(keys["activity"], activities)
    ages = read_ages(keys, activity, activities)
    for restoration in ages["restorations"]:
        if set(restoration.kept.names) & set(variables):
            raise restoration.kept.error("reads a variable. Write a rule for each fraction, with a 'when'.")
    weight = keys.get("rate") or keys.get("probability")
    takes_rest = weight is None or (activity and weight.text() == "otherwise")
    return Rule(
        when=keys["when"].expression() if "when" in keys else Expression.parse("1", entry.place),
        changes=changes,
        weight=weight.expression() if weight and not takes_rest else None,
        activity=activity,
        name=_rule_name(keys["name"], activity, activities) if "name" in keys else "",
        place=entry.place,
        **ages,
    )


def _check_timing(entry: Entry, keys: Mapping[str, Entry], discrete: bool) -> None:
    if discrete:
        for key in ("rate", "activity", *AGE_KEYS):
            if key in keys:
                raise keys[key].error("has no place in discrete time. Give the rule a 'probability'.")
        if "probability" not in keys:
            raise InputError("this rule needs a 'probability' per step. Add one.", entry.place)
    elif "probability" in keys and "activity" not in keys:
        raise keys["probability"].error(
            "needs an 'activity' in continuous time. Multiply it into a 'rate', or add 'time: discrete'."
        )
    elif ("rate" in keys) == ("activity" in keys):
        raise InputError("a rule needs either a 'rate' or an 'activity'. Give one of the two.", entry.place)
    elif "rate" in keys and (kept := keys.get("keep_age") or keys.get("keep_gained_age")):
        raise kept.error(
            "needs an 'activity', since a rate has no age. Remove it, or use an exponential activity."
        )


def _rule_name(entry: Entry, own_activity: str, activities: Collection[str]) -> str:
    name = entry.text()
    if not NAME.fullmatch(name) or name in (*KEYWORDS, "inf"):
        raise entry.error(f"cannot be {quoted(name)}. Use letters, digits and _, and start with a letter.")
    if name in activities and name != own_activity:
        raise entry.error(f"is {quoted(name)}, which is an activity that the rule does not run. Rename it.")
    return name
