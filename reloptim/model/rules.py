"""A system given by whole-number variables and the rules that change them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from reloptim.core.arrays import Array, Values
from reloptim.core.errors import Place, quoted
from reloptim.expressions.evaluation import Expression
from reloptim.model.states import Restoration

DEFAULT_MAX_STATES = 2_000_000


@dataclass(frozen=True, eq=False)
class Rule:
    """Where `when` holds, the rule fires at the rate `weight` or when its `activity` completes.

    In discrete time `weight` is a probability per step. Beside an activity it is the chance that the
    completion has this outcome, and None takes whatever the activity's other rules leave.
    All `changes` read the state as it was before any of them.
    """

    when: Expression
    changes: Mapping[str, Expression]
    weight: Expression | None = None
    activity: str = ""
    name: str = ""
    restart: frozenset[str] = frozenset()
    keep_age: bool = False
    place: Place | None = None
    restorations: tuple[Restoration, ...] = ()
    carried: frozenset[str] = frozenset()

    @property
    def title(self) -> str:
        label = self.name or self.activity
        return f"the rule {quoted(label)}" if label else "this rule"


@dataclass(frozen=True, eq=False)
class Rules:
    """`variables` holds the initial values. A tag may read the tags above it, and holds where it is not 0.

    If there are `starts`, one of them is drawn by its `weight`, and its `changes` override initial values.
    """

    variables: Mapping[str, Expression]
    rules: tuple[Rule, ...]
    tags: Mapping[str, Expression] = field(default_factory=dict)
    discrete: bool = False
    max_states: int = DEFAULT_MAX_STATES
    place: Place | None = None
    starts: tuple[Rule, ...] = ()

    @property
    def local_names(self) -> tuple[str, ...]:
        return (*self.variables, *self.tags)

    @cached_property
    def events(self) -> tuple[str, ...]:
        """The names that `frequency` can count."""
        names = (name for rule in self.rules for name in (rule.name, rule.activity))
        return tuple(name for name in dict.fromkeys(names) if name)

    @cached_property
    def structural_names(self) -> frozenset[str]:
        """The names that decide which states there are, and what their tags are."""
        return frozenset(name for expression in self._structure() for name in expression.names)

    def expressions(self) -> Iterator[Expression]:
        yield from self._structure()
        yield from (rule.weight for rule in (*self.rules, *self.starts) if rule.weight)
        yield from (restoration.kept for rule in self.rules for restoration in rule.restorations)

    def _structure(self) -> Iterator[Expression]:
        yield from self.variables.values()
        yield from self.tags.values()
        for rule in (*self.rules, *self.starts):
            yield rule.when
            yield from rule.changes.values()

    def tags_behind(self, names: Iterable[str]) -> list[str]:
        """The tags among `names` and those that they read, each after those it needs."""
        wanted = set(names)
        for tag in reversed(list(self.tags)):
            if tag in wanted:
                wanted.update(self.tags[tag].names)
        return [tag for tag in self.tags if tag in wanted]

    def with_tags(self, values: Values, tags: Iterable[str]) -> dict[str, Array]:
        scope = dict(values)
        for tag in tags:
            scope[tag] = self.tags[tag].evaluate(scope)
        return scope

    def initial_activities(self, values: Values) -> list[str]:
        """The activities that run in the initial state."""
        start = {name: initial.evaluate(values) for name, initial in self.variables.items()}
        scope = self.with_tags({**values, **start}, self.tags)
        return [rule.activity for rule in self.rules if rule.activity and rule.when.evaluate(scope)[0]]
