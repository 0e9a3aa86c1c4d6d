"""Tests of a clock's age in rules, such as `age(b) > x`, restated so that no solver needs to know of them.

Each test becomes a variable that is 0 or 1, and a timer of length x that starts with b and sets it. The
variable goes back to 0 whenever b starts afresh or stops. Ages never decide whether an activity runs,
only what its completion does: where the test leaves it no rule, it completes and changes nothing.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, product

from reloptim.core.errors import InputError, Place, quoted, suggestion
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.rewriting import ONE, ZERO, joined, names_in, rewrite, rewrite_all, substituted
from reloptim.expressions.syntax import Call, Chain, Name, Node, Unary, unparse, walk
from reloptim.model.definition import Definition
from reloptim.model.derived import bounded
from reloptim.model.roles import Role
from reloptim.model.rules import Rule, Rules

MAX_TESTS = 6
IDLE = "its age tests leave it no other rule"
_MIRRORED = {">": "<", ">=": "<=", "<": ">", "<=": ">="}
_USAGE = "Compare an activity's age with numbers and parameters, as in age(life) > threshold."


@dataclass(frozen=True)
class _AgeTest:
    activity: str
    sign: str  # > or >=
    limit: Node

    @property
    def variable(self) -> str:
        return f"(age({self.activity}) {self.sign} {unparse(self.limit)})"

    @property
    def timer(self) -> str:
        return f"{self.activity} {'passes' if self.sign == '>' else 'reaches'} {unparse(self.limit)}"


def with_age_timers(definition: Definition) -> Definition:
    rules = definition.rules
    assert rules is not None
    tests: dict[_AgeTest, Place | None] = {}
    for expression in rules.expressions():
        found: list[_AgeTest] = []
        tree = rewrite(expression.tree, lambda node, found=found: _restated(node, found))  # type: ignore[misc]
        if any(map(_is_age, walk(tree))):
            raise expression.error(f"cannot use an age in that way. {_USAGE}")
        for test in found:
            _check(test, expression, definition)
            tests.setdefault(test, expression.place)
    if not tests:
        return definition
    if len(tests) > MAX_TESTS:
        raise InputError(f"the rules test ages in more than {MAX_TESTS} ways. Use fewer.", rules.place)
    timers = {
        test.timer: DistributionSpec.read(_written(Call("fixed", (test.limit,)), place))
        for test, place in tests.items()
    }
    return replace(
        definition,
        rules=_Timed(rewrite_all(rules, lambda node: _restated(node, [])), list(tests)).rules(),
        activities={**definition.activities, **timers},
        roles={**definition.roles, **dict.fromkeys(timers, Role.OTHER)},
    )


def _is_age(node: Node) -> bool:
    return isinstance(node, Call) and node.function == "age"


def _written(tree: Node, place: Place | None) -> Expression:
    return Expression(tree, unparse(tree), place)


def _restated(node: Node, found: list[_AgeTest]) -> Node | None:
    """A comparison with its tests of age as variables, which are added to `found`."""
    if not (
        isinstance(node, Chain) and {*node.operators} <= {*_MIRRORED} and any(map(_is_age, node.operands))
    ):
        return None
    parts: list[Node] = []
    for (left, right), written in zip(pairwise(node.operands), node.operators, strict=True):
        age, sign, limit = (left, written, right) if _is_age(left) else (right, _MIRRORED[written], left)
        if not (isinstance(age, Call) and _is_age(age) and len(age.arguments) == 1) or any(
            map(_is_age, walk(limit))
        ):
            parts.append(Chain((left, right), (written,)))
            continue
        found.append(_AgeTest(unparse(age.arguments[0]), {"<": ">=", "<=": ">"}.get(sign, sign), limit))
        variable = Name(found[-1].variable)
        parts.append(Unary("not", variable) if sign in ("<", "<=") else variable)
    return joined("and", parts)


def _check(test: _AgeTest, expression: Expression, definition: Definition) -> None:
    rules = definition.rules
    assert rules is not None
    running = [rule.activity for rule in rules.rules if rule.activity]
    if test.activity not in running:
        advice = suggestion(test.activity, running)
        raise expression.error(f"asks the age of {quoted(test.activity)}, which no rule runs. {advice}")
    if not names_in(test.limit).isdisjoint(rules.local_names):
        raise expression.error("compares an age with a variable. Write a rule for each value, with a 'when'.")
    if any(each.activity == test.activity for rule in rules.rules for each in rule.restorations):
        raise expression.error(
            f"cannot test the age of {quoted(test.activity)}, which keeps a fraction of it."
        )
    replace(expression, tree=test.limit).check(definition.parameters)


class _Timed:
    def __init__(self, rules: Rules, tests: list[_AgeTest]) -> None:
        self.given, self.tests = rules, tests
        self.tags: dict[str, Node] = {}
        for name, tag in rules.tags.items():
            self.tags[name] = bounded(substituted(tag.tree, self.tags), tag)

    def rules(self) -> Rules:
        given = self.given
        rules = [self.resetting(rule) for rule in (*given.rules, *self.idle_completions())]
        # Of timers due together the first listed fires, so an age equal to x passes >= x and fails > x.
        early, late = ([self.timer(test) for test in self.tests if test.sign == sign] for sign in (">=", ">"))
        variables = {test.variable: _written(ZERO, given.place) for test in self.tests}
        return replace(given, variables={**given.variables, **variables}, rules=(*early, *rules, *late))

    def applies(self, activity: str) -> Node:
        whens = (rule.when.tree for rule in self.given.rules if rule.activity == activity)
        return substituted(joined("or", whens), self.tags)

    def runs(self, activity: str) -> Node:
        """Where one of its rules applies for some ages."""
        applies = self.applies(activity)
        read = [test.variable for test in self.tests if test.variable in names_in(applies)]
        cases = product((ZERO, ONE), repeat=len(read))
        return joined("or", (substituted(applies, dict(zip(read, case, strict=True))) for case in cases))

    def idle_completions(self) -> Iterator[Rule]:
        places = {rule.activity: rule.place for rule in self.given.rules if rule.activity}
        for activity, place in places.items():
            if self.runs(activity) != self.applies(activity):
                tree = joined("and", (self.runs(activity), Unary("not", self.applies(activity))))
                yield Rule(
                    Expression(tree, IDLE, place),
                    {},
                    None,
                    activity,
                    place=place,
                )

    def timer(self, test: _AgeTest) -> Rule:
        tree = joined("and", (Unary("not", Name(test.variable)), self.runs(test.activity)))
        when = Expression(tree, f"{test.activity} runs and not {test.variable}", self.given.place)
        return Rule(when, {test.variable: _written(ONE, when.place)}, None, test.timer, place=when.place)

    def resetting(self, rule: Rule) -> Rule:
        changes, restart = dict(rule.changes), set(rule.restart)
        after: Mapping[str, Node] = {name: change.tree for name, change in rule.changes.items()}
        for test in self.tests:
            if test.activity in rule.restart or (test.activity == rule.activity and not rule.keep_age):
                changes[test.variable] = _written(ZERO, rule.place)
                restart.add(test.timer)
            elif not names_in(runs := self.runs(test.activity)).isdisjoint(after):
                tree = joined("and", (Name(test.variable), substituted(runs, after)))
                changes[test.variable] = Expression(tree, f"0 if {test.activity} stops", rule.place)
        return replace(rule, changes=changes, restart=frozenset(restart))
