"""Counts and totals until a set is first left, as long-run measures of a copy that then starts over.

By the renewal-reward theorem, the mean reward of one passage is the copy's reward per unit time over its
passages per unit time. So every solver gives these, each to its own accuracy.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reloptim.core.arrays import Mask
from reloptim.core.errors import InputError, quoted
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.rewriting import (
    ONE,
    ZERO,
    joined,
    known_parts,
    may_be_nonzero,
    names_in,
    with_numbers,
)
from reloptim.expressions.syntax import Call, Chain, Name, Node, unparse
from reloptim.model.definition import Definition
from reloptim.model.process import Process
from reloptim.model.quantities import Measure
from reloptim.model.states import Jump, Query, State, StateTable
from reloptim.solvers.regenerative.structure import reachable

_AGAIN = "(starts over)"
_MAX_CELLS = 256


class Term(NamedTuple):
    """A part of a reward: an expression of parameters times a query's time or count."""

    factor: Node
    query: Query


def reward_terms(table: StateTable, call: Call, parameters: Collection[str]) -> list[Term]:
    """States in which the expression has one form, once only parameters are left in it, share a term."""
    if call.function == "count_in":
        assert isinstance(call.arguments[1], Name)
        return [Term(ONE, Query("frequency", event=call.arguments[1].name))]
    tree, inside = (
        table.naming_states(call.arguments[1], is_set=False),
        np.array(table.members(call.arguments[0])),
    )
    free = {name for name in parameters if name in table.labels or name not in table.indicators}

    def weights(part: Node) -> np.ndarray:
        # A factor of one keeps a lone number from being read as the name of a state.
        found = table.query(Call("average", (Chain((ONE, part), ("*",)),))).weights
        return np.where(inside != 0, found, 0.0)

    if free.isdisjoint(names_in(tree)):
        return [Term(ONE, Query("average", tuple(weights(tree).tolist())))]
    parts = known_parts(tree, free)
    distinct, cell = np.unique(np.column_stack([inside, *map(weights, parts)]), axis=0, return_inverse=True)
    if len(distinct) > _MAX_CELLS:
        raise InputError(
            f"{quoted(unparse(call))} has over {_MAX_CELLS} forms. Take the parameters outside it."
        )
    terms = []
    for index, (is_inside, *numbers) in enumerate(distinct.tolist()):
        form = with_numbers(tree, dict(zip(parts, numbers, strict=True)))
        if is_inside and Expression(may_be_nonzero(form, free), "").evaluate({})[0]:
            terms.append(Term(form, Query("average", tuple((1.0 * (cell.reshape(-1) == index)).tolist()))))
    return terms


def open_exits(process: Process) -> Iterator[Mask]:
    """For each exit of each state in turn, the points at which it can be taken."""
    never = {
        name: clock.rate == 0 if isinstance(clock, Exponential) else np.isinf(clock.value)
        for name, clock in process.clocks.items()
        if isinstance(clock, Exponential | Fixed)
    }
    for state, jumps, steps in zip(process.table.states, process.jumps, process.branches, strict=True):
        yield from (weight > 0 for weight in jumps)
        for activity, branches in zip(state.activities, steps, strict=True):
            yield from ((each > 0) & ~never.get(activity, np.False_) for each in branches)


def earning_states(
    table: StateTable, call: Call, terms: Sequence[Term], shut: Collection[int] = ()
) -> list[int]:
    """The states of the set that the start leads to, and that can still earn. `shut` counts exits in turn.

    Ending the passage once nothing more can be earned gives a finite total even if the set is never left.
    """
    inside = table.members(call.arguments[0])
    exits = [(source, *each) for source, state in enumerate(table.states) for each in state.exits()]
    onward: dict[int, list[int]] = {state: [] for state in range(len(inside))}
    backward: dict[int, list[int]] = {state: [] for state in range(len(inside))}
    earning = {i for _, query in terms for i, weight in enumerate(query.weights) if weight}
    counted = {query.event for _, query in terms if query.kind == "frequency"}
    for index, (source, target, event) in enumerate(exits):
        if index not in shut and inside[source]:
            earning.update([source] if event in counted else [])
            if inside[target]:
                onward[source].append(target)
                backward[target].append(source)
    leading = set(reachable(earning, backward.__getitem__))
    return [state for state in reachable([0], onward.__getitem__) if state in leading]


def starting_over(
    definition: Definition, terms: Sequence[Term], states: Sequence[int], name: str
) -> Definition:
    """The system on `states`, which starts over on leaving them, with the total as its measure `name`."""
    table = definition.table
    assert table is not None
    places = {old: new for new, old in enumerate(states)}
    kept = [table.states[old].leading_to(lambda target: places.get(target, len(states))) for old in states]
    # No activity runs in the state between two passages, so every clock is new at each start.
    between = State(_AGAIN, jumps=(Jump(0, Expression(ONE, "1"), _AGAIN),))
    labels, rates = {}, []
    for index, (factor, query) in enumerate(terms):
        rate = Call("frequency", (Name(query.event),))
        if query.kind == "average":
            labels[f"({index})"] = np.array([*(query.weights[old] for old in states), 0.0])
            rate = Call("average", (Name(f"({index})"),))
        rates.append(rate if factor == ONE else Call("if", (rate, Chain((rate, factor), ("*",)), ZERO)))
    total = Chain((joined("+", rates), Call("frequency", (Name(_AGAIN),))), ("/",))
    return replace(
        definition,
        table=StateTable((*kept, between), table.discrete, labels),
        measures={name: Measure(formula=Expression(total, unparse(total)))},
    )
