"""Measures' state calls, restated for the table of an explored space.

A call may read free parameters, as in `average(min(demand, working * capacity))`, while a table's
queries hold plain numbers. The states fall into cells where the argument has one form f, so an average
is Σ fraction(cell)·f(parameters) at all points at once. Any other call only asks where its argument is
zero, and the points that agree on that in every cell can share one query.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from reloptim.core.arrays import Array, Values
from reloptim.core.errors import quoted
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.rewriting import joined, names_in, rewrite
from reloptim.expressions.syntax import Call, Chain, Name, Node, Number, unparse
from reloptim.model.definition import Definition
from reloptim.model.states import SYSTEM_FUNCTIONS
from reloptim.solvers.exploration import variants
from reloptim.solvers.exploration.listing import Listing, cells
from reloptim.solvers.exploration.space import Space

_MAX_CELLS = 256


def state_weights(space: Space, call: Call, point: Values) -> Array:
    """The argument of a state call at each state."""
    weights = space.evaluate(Expression(call.arguments[0], ""), point)
    complaint = f"the argument of {quoted(unparse(call))} is not a number (NaN). Change the measure."
    space.require(~np.isnan(weights), complaint, None)
    return weights


class Questions:
    def __init__(self, listing: Listing, calls: Iterable[Call], *, exact: bool) -> None:
        """A simulation is not `exact`: it would estimate each rarely visited cell badly, so it gets none."""
        self.listing = listing
        self.labels = dict(listing.table.labels)
        self.restated: dict[Node, Node] = {}
        self.direct: list[Call] = []
        self.forms: dict[Call, list[Node]] = {}
        for call in calls:
            if call.function in ("frequency", "count_in"):
                *rest, counted = call.arguments
                events = listing.counters[unparse(counted)]
                self.restated[call] = joined("+", (Call(call.function, (*rest, Name(x))) for x in events))
            if call.function == "frequency":
                continue
            if not names_in(call.arguments[0]).isdisjoint(listing.space.free):
                forms, cell = cells(listing.space, call.arguments[0])
                if len(forms) <= _MAX_CELLS and call.function != "average":
                    self.forms[call] = forms
                elif len(forms) <= _MAX_CELLS and exact:
                    self.restated[call] = self._sum_over_cells(call, forms, cell.astype(np.float64))
                    continue
            self.direct.append(call)
        self.names = sorted(
            {name for call in self.direct for name in names_in(call.arguments[0])} & {*listing.space.free}
        )

    def _sum_over_cells(self, call: Call, forms: list[Node], cell: Array) -> Node:
        label = f"cell of {unparse(call)}"
        self.labels[label] = cell

        def term(index: int, form: Node) -> Node:
            share = Call("fraction", (Chain((Name(label), Number(float(index))), ("==",)),))
            # An infinite value where the system never stays must not turn the average into NaN.
            return Call("if", (share, Chain((share, form), ("*",)), Number(0.0)))

        return joined("+", (term(index, form) for index, form in enumerate(forms)))

    def distinctions(self, values: Values) -> Iterator[Array]:
        """Columns on which points must agree to share a listed definition."""
        for call in self.direct:
            if call in self.forms:
                yield from (
                    np.abs(np.sign(Expression(form, "").evaluate(values))) for form in self.forms[call]
                )
            else:
                yield from (values[name] for name in self.names if name in names_in(call.arguments[0]))

    def definition(self, original: Definition, point: Values) -> Definition:
        """`original` with listed states in place of rules, for the points that are like `point`."""
        space = self.listing.space
        for call in self.direct:
            state_weights(space, call, point)
        numbers = {**space.fixed, **{name: point[name] for name in self.names}}
        labels = self.labels | {name: np.broadcast_to(value, space.size) for name, value in numbers.items()}

        def restate(node: Node) -> Node | None:
            is_state_call = isinstance(node, Call) and node.function in SYSTEM_FUNCTIONS
            return self.restated.get(node, node) if is_state_call else None

        measures = {
            name: replace(measure, formula=replace(formula, tree=rewrite(formula.tree, restate)))
            for name, measure in original.measures.items()
            if (formula := measure.formula)
        }
        return replace(
            original,
            rules=None,
            table=replace(self.listing.table, labels=labels),
            activities=self.listing.activities,
            measures=measures,
            closed_forms={},
            roles=dict(original.roles)
            | {
                name: original.role(variants.original(name))
                for name in self.listing.activities
                if "[" in name
            },
        )
