"""An activity whose distribution reads variables is listed as one activity for each form that it takes."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from reloptim.core.errors import quoted
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import FUNCTIONS, Expression
from reloptim.expressions.rewriting import known_parts, with_numbers
from reloptim.expressions.syntax import Call, Node, children, unparse
from reloptim.model.rules import Rule
from reloptim.model.states import Restoration
from reloptim.solvers.exploration.space import Space

MAX_VARIANTS = 1000


def original(activity: str) -> str:
    """`life` for its variant `life[2]`."""
    return activity.partition("[")[0]


class Variants:
    def __init__(self, space: Space, given: Mapping[str, DistributionSpec]) -> None:
        self.space, self.given = space, given
        self.activities: dict[str, DistributionSpec] = {}
        # For each activity that varies, its variant in each state where it runs.
        self.names: dict[str, dict[int, str]] = {}
        for name, spec in given.items():
            if set(spec.names).isdisjoint(space.rules.local_names):
                self.activities[name] = spec
            else:
                self.split(name, spec.source)

    def split(self, name: str, source: Expression) -> None:
        space, self.names[name] = self.space, {}
        own = [
            rows for rule, rows in zip(space.rules.rules, space.sources, strict=True) if rule.activity == name
        ]
        if not sum(map(len, own)):
            return
        rows, parts = np.unique(np.concatenate(own)), list(_known_numbers(source.tree, space.free))
        numbers = np.column_stack([space.evaluate(Expression(part, ""), {}, rows) for part in parts])
        distinct, cell = np.unique(numbers, axis=0, return_inverse=True)
        if len(distinct) > MAX_VARIANTS:
            raise source.error(
                f"takes more than the limit of {MAX_VARIANTS:,} forms. Use a 'rate', or fewer values."
            )
        for index, values in enumerate(distinct.tolist(), 1):
            tree = with_numbers(source.tree, dict(zip(parts, values, strict=True)))
            variant = Expression(tree, unparse(tree), source.place)
            self.activities[f"{name}[{index}]"] = DistributionSpec.read(variant)
        pairs = zip(rows.tolist(), cell.reshape(-1).tolist(), strict=True)
        self.names[name] = {row: f"{name}[{index + 1}]" for row, index in pairs}

    def at(self, activity: str, state: int) -> str:
        return self.names[activity].get(state, activity) if activity in self.names else activity

    def ages(self, rule: Rule, state: int) -> tuple[frozenset[str], tuple[Restoration, ...]]:
        """What the rule restarts and restores in this state."""
        if not self.names:
            return rule.restart, rule.restorations
        restorations = (replace(each, activity=self.at(each.activity, state)) for each in rule.restorations)
        return frozenset(self.at(name, state) for name in rule.restart), tuple(restorations)

    def check(self, rule: Rule, source: int, target: int) -> None:
        """A change of distribution in mid-run could mean several things, so none is assumed."""
        for name, variants in self.names.items():
            if name in rule.restart or (name == rule.activity and not rule.keep_age):
                continue
            both = source in variants and target in variants
            if both and variants[source] != variants[target] and not self.given[name].is_exponential:
                raise self.space.fault(
                    f"in the state {self.space.name(source)}, {rule.title} changes the distribution of "
                    f"{quoted(name)} while it runs. Name it in 'restart', or let it read a variable that "
                    "changes only when it starts.",
                    rule.place,
                )


def _known_numbers(node: Node, free: Collection[str]) -> Iterator[Node]:
    """The largest parts of a distribution's arguments that read no free parameter."""
    if isinstance(node, Call) and (node.keywords or node.function not in FUNCTIONS):
        for child in children(node):
            yield from _known_numbers(child, free)
    else:
        yield from known_parts(node, free)
