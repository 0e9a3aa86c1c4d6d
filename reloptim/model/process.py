"""A state table with numbers in place of its expressions, checked, for a batch of points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from reloptim.core.arrays import Array, Index, Values, take
from reloptim.core.errors import Place, quoted
from reloptim.distributions.base import Distribution
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import Expression, at, require
from reloptim.model.states import Restoration, State, StateTable, Transition

# Lets 1/3 be typed as 0.333333333333, and absorbs the round-off of sums like 0.1 + 0.2 + 0.7.
SUM_TOLERANCE = 1e-9
_SAME_INSTANT = 1e-11
_ROUND_OFF = 4e-16


@dataclass(frozen=True, eq=False)
class Process:
    """`jumps[i][k]` is the weight of state i's jump k; `branches[i][k][b]` is the probability of
    branch b of its transition k. Every array has `size` numbers, or one that all points share."""

    table: StateTable
    size: int
    clocks: Mapping[str, Distribution]
    jumps: Sequence[Sequence[Array]]
    branches: Sequence[Sequence[Sequence[Array]]]
    kept: Mapping[Restoration, Array] = field(default_factory=dict)

    @property
    def is_memoryless(self) -> bool:
        return all(isinstance(clock, Exponential) for clock in self.clocks.values())

    def select(self, rows: Index) -> "Process":
        return Process(
            self.table,
            len(rows),
            {name: clock.map(lambda array: take(array, rows)) for name, clock in self.clocks.items()},
            [[take(weight, rows) for weight in state] for state in self.jumps],
            [[[take(chance, rows) for chance in chances] for chances in state] for state in self.branches],
            {restoration: take(fraction, rows) for restoration, fraction in self.kept.items()},
        )


def bind(table: StateTable, activities: Mapping[str, DistributionSpec], values: Values, size: int) -> Process:
    clocks = {name: spec.at(values) for name, spec in activities.items()}
    _align_timers(clocks)
    checker = _Checker(values)
    jumps = [checker.jumps(state, table.discrete) for state in table.states]
    branches = [[checker.branches(state, step) for step in state.transitions] for state in table.states]
    kept = {restoration: _kept(restoration, values) for restoration in table.restorations}
    return Process(table, size, clocks, jumps, branches, kept)


def initial_probabilities(table: StateTable, values: Values) -> Sequence[Array]:
    """The probability of each of the table's `starts`."""
    place = next((branch.probability.place for branch in table.initial if branch.probability), None)
    return _Checker(values).branches(State("initial"), Transition("initial", table.initial, place=place))


def _kept(restoration: Restoration, values: Values) -> Array:
    expression = restoration.kept
    fraction = expression.evaluate(values)
    require(
        (fraction >= 0) & (fraction <= 1),
        lambda row: (
            f"the fraction {quoted(expression.text)} of its age that {quoted(restoration.activity)} keeps is "
            f"{at(fraction, row):g}. It must be between 0 and 1."
        ),
        expression.place,
        values,
        expression.names,
    )
    return fraction


def _align_timers(clocks: dict[str, Distribution]) -> None:
    """fixed(3 * 0.1) and fixed(0.3) are due at the same instant, whatever round-off says."""
    earlier: list[Array] = []
    for name, clock in clocks.items():
        if isinstance(clock, Fixed):
            due = clock.value
            for other in earlier:
                same = np.isclose(due, other, rtol=_SAME_INSTANT, atol=0) & (due != other)
                due = np.where(same, other, due) if same.any() else due
            clocks[name] = Fixed(due)
            earlier.append(due)


class _Checker:
    def __init__(self, values: Values) -> None:
        self.values = values
        self.certain: tuple[Array, ...] = (np.ones(1),)
        self.known: dict[tuple[Expression, bool], Array] = {}

    def weight(self, expression: Expression, state: State, is_probability: bool) -> Array:
        key = (expression, is_probability)
        if key not in self.known:
            number = expression.evaluate(self.values)
            if is_probability:
                kind, rule = "probability", "between 0 and 1"
                valid = (number >= -_ROUND_OFF) & (number <= 1 + _ROUND_OFF)
            else:
                kind, rule = "rate", "finite and not negative"
                valid = (number >= 0) & (number < np.inf)
            subject = f"the {kind} {quoted(expression.text)} in state {quoted(state.name)}"
            require(
                valid,
                lambda row: f"{subject} is {at(number, row):g}. It must be {rule}.",
                expression.place,
                self.values,
                expression.names,
            )
            self.known[key] = np.clip(number, 0.0, 1.0) if is_probability else number
        return self.known[key]

    def jumps(self, state: State, discrete: bool) -> list[Array]:
        weights = [self.weight(jump.weight, state, discrete) for jump in state.jumps]
        if discrete and weights:
            subject = f"the probabilities of state {quoted(state.name)}"
            self.total(weights, [jump.weight for jump in state.jumps], subject, state.place, exact=False)
        return weights

    def branches(self, state: State, transition: Transition) -> Sequence[Array]:
        written = [branch.probability for branch in transition.branches if branch.probability]
        if not written:
            return self.certain
        chances = [self.weight(expression, state, True) for expression in written]
        exact = len(written) == len(transition.branches)
        subject = f"the branch probabilities of {quoted(transition.activity)} in state {quoted(state.name)}"
        subject = subject if state.transitions else "the probabilities of 'initial'"
        total = self.total(chances, written, subject, transition.place, exact=exact)
        if exact:
            return [chance / total for chance in chances]
        # Round-off must not open a branch that is meant to be shut.
        rest = np.where(1 - total > _ROUND_OFF * (len(chances) - 1), 1 - total, 0.0)
        remaining = iter(chances)
        return [next(remaining) if branch.probability else rest for branch in transition.branches]

    def total(
        self,
        chances: list[Array],
        written: list[Expression],
        subject: str,
        place: Place | None,
        *,
        exact: bool,
    ) -> Array:
        total = sum(chances[1:], chances[0])
        valid = np.abs(total - 1) <= SUM_TOLERANCE if exact else total <= 1 + SUM_TOLERANCE
        rule = "sum to one; write 'otherwise' for the last" if exact else "not sum to more than one"
        require(
            valid,
            lambda row: f"{subject} sum to {at(total, row):.12g}. They must {rule}.",
            place,
            self.values,
            (name for expression in written for name in expression.names),
        )
        return total
