"""An explored space as a table of states, so that every solver for listed states serves rules too."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Index
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.rewriting import known_parts, names_in, with_numbers
from reloptim.expressions.syntax import Call, Node, unparse
from reloptim.model.rules import Rule, Rules
from reloptim.model.states import Branch, Jump, LabelledTable, State, StateTable, Transition
from reloptim.solvers.exploration.numbering import Numbers
from reloptim.solvers.exploration.space import Space
from reloptim.solvers.exploration.variants import Variants

MAX_LISTED_STATES = 50_000


@dataclass(frozen=True, eq=False)
class Listing:
    """`counters` gives the table's events that make up each name that a measure can count."""

    space: Space
    table: StateTable
    activities: Mapping[str, DistributionSpec]
    counters: Mapping[str, Collection[str]]


def list_states(space: Space, activities: Mapping[str, DistributionSpec], counted: set[str]) -> Listing:
    """`counted` holds the names whose frequency some measure reads."""
    _check_size(space)
    lister = _Lister(space, activities, _counted_outcomes(space.rules, counted))
    for rule, sources, targets in zip(space.rules.rules, space.sources, space.targets, strict=True):
        lister.add(rule, sources, targets)
    counters = {name: lister.events.get(name, {}) for name in space.rules.events}
    return Listing(space, lister.table(), lister.activities, counters)


def cells(space: Space, tree: Node, rows: Numbers | None = None) -> tuple[list[Node], Index]:
    """The distinct forms that `tree` takes once only the free parameters are left in it, and which of
    them each state, or each of `rows`, has."""
    parts = known_parts(tree, space.free)
    if not parts:
        return [tree], np.zeros(space.size if rows is None else len(rows), dtype=np.intp)
    numbers = np.column_stack([space.evaluate(Expression(part, ""), {}, rows) for part in parts])
    distinct, cell = np.unique(numbers, axis=0, return_inverse=True)
    forms = [with_numbers(tree, dict(zip(parts, row, strict=True))) for row in distinct.tolist()]
    return forms, cell.reshape(-1)


def _check_size(space: Space) -> None:
    if space.size > MAX_LISTED_STATES:
        raise space.fault(
            f"the rules reach {space.size:,} states, past the limit of {MAX_LISTED_STATES:,} for listing "
            "them. Beyond it there are only the exact measures of a model whose activities are all "
            "exponential. Make the system smaller.",
            space.rules.place,
        )


def _counted_outcomes(rules: Rules, counted: set[str]) -> set[str]:
    """The names that stand for only some of an activity's completions, and that a measure counts."""
    shared = {
        rule.name
        for rule in rules.rules
        for other in rules.rules
        if rule.activity and rule.activity == other.activity and rule.name not in (other.name, rule.activity)
    }
    return shared & counted


class _Lister:
    def __init__(self, space: Space, activities: Mapping[str, DistributionSpec], outcomes: set[str]) -> None:
        self.space = space
        self.outcomes = outcomes
        self.variants = Variants(space, activities)
        self.activities = self.variants.activities
        self.jumps: list[list[Jump]] = [[] for _ in range(space.size)]
        self.transitions: list[dict[str, Transition]] = [{} for _ in range(space.size)]
        # For each name that a measure can count, the table's events that make it up.
        self.events: dict[str, dict[str, None]] = {}

    def add(self, rule: Rule, sources: Numbers, targets: Numbers) -> None:
        restarts = any(not self.variants.given[name].is_exponential for name in rule.restart)
        moves = zip(sources.tolist(), targets.tolist(), self.weights(rule, sources), strict=True)
        for source, target, weight in moves:
            self.variants.check(rule, source, target)
            activity = self.variants.at(rule.activity, source)
            event = activity or rule.name
            if rule.activity and rule.name in self.outcomes:
                event = f"{rule.activity}: {rule.name}"
                self.branch(rule, source, activity, Branch(target, weight, event))
            elif rule.activity or weight is None:
                self.branch(rule, source, event, Branch(target, weight))
            elif restarts:
                event = self.clock(rule, weight)
                self.branch(rule, source, event, Branch(target))
            else:
                self.jumps[source].append(Jump(target, weight, event))
            for name in (rule.name, rule.activity):
                self.events.setdefault(name, {})[event] = None

    def weights(self, rule: Rule, sources: Numbers) -> list[Expression | None]:
        weight = rule.weight
        if weight is None or not len(sources) or names_in(weight.tree) <= set(self.space.free):
            return [weight] * len(sources)
        forms, cell = cells(self.space, weight.tree, sources)
        expressions = [Expression(form, unparse(form), weight.place) for form in forms]
        return [expressions[index] for index in cell.tolist()]

    def branch(self, rule: Rule, source: int, activity: str, branch: Branch) -> None:
        earlier = self.transitions[source].get(activity)
        branches = (*earlier.branches, branch) if earlier else (branch,)
        restart, restorations = self.variants.ages(rule, source)
        self.transitions[source][activity] = Transition(
            activity, branches, restart, rule.keep_age, rule.place, restorations, rule.carried
        )

    def clock(self, rule: Rule, rate: Expression) -> str:
        """Only an activity can restart others, so a rate that does so becomes an exponential one."""
        name = f"{rule.name or 'rule'} {self.space.rules.rules.index(rule) + 1} at {rate.text}"
        if name not in self.activities:
            spec = Call("exponential", (), (("rate", rate.tree),))
            self.activities[name] = DistributionSpec.read(Expression(spec, unparse(spec), rate.place))
        return name

    def table(self) -> StateTable:
        space, rules = self.space, self.space.rules
        scope = space.scope(rules.local_names)
        labels = {name: np.broadcast_to(scope[name], space.size) for name in rules.local_names}
        states = tuple(
            State(
                name=space.name(index),
                tags=frozenset(tag for tag in rules.tags if labels[tag][index]),
                transitions=tuple(self.transitions[index].values()),
                jumps=tuple(self.jumps[index]),
                place=rules.place,
            )
            for index in range(space.size)
        )
        starts = zip(space.starts, rules.starts, strict=False)
        return LabelledTable(
            states, rules.discrete, labels, tuple(Branch(i, rule.weight) for i, rule in starts)
        )
