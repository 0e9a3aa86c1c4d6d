"""Named formulas that refer to each other: their order, and their values."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from reloptim.core.arrays import Array, Values
from reloptim.core.errors import InputError, quoted
from reloptim.expressions.evaluation import Expression, has_nan, require
from reloptim.expressions.syntax import Call, Name, unparse
from reloptim.model.activity_functions import ACTIVITY_FUNCTIONS


def number_arguments(call: Call, owner: Expression) -> tuple[Expression, ...]:
    """The arguments of an activity function that are numbers."""
    skipped = ACTIVITY_FUNCTIONS[call.function][0]
    return tuple(Expression(tree, unparse(tree), owner.place) for tree in call.arguments[skipped:])


def activity_arguments(call: Call) -> list[str]:
    trees = call.arguments[: ACTIVITY_FUNCTIONS[call.function][0]]
    return [tree.name if isinstance(tree, Name) else unparse(tree) for tree in trees]


def parts(expression: Expression) -> Iterator[Expression]:
    """The expression, and those that it passes to activity functions."""
    yield expression
    for call in expression.special_calls:
        if call.function in ACTIVITY_FUNCTIONS:
            for argument in number_arguments(call, expression):
                yield from parts(argument)


class Formulas:
    def __init__(self, expressions: Mapping[str, Expression], kind: str = "measures") -> None:
        self.expressions = dict(expressions)
        self._reads = {
            name: tuple(dict.fromkeys(read for part in parts(expression) for read in part.names))
            for name, expression in expressions.items()
        }
        # A batch asks the same of these for each of its chunks.
        self._needed: dict[tuple[str, ...], list[str]] = {}
        self._calls: dict[tuple[str, ...], list[Call]] = {}
        graph = {name: [read for read in reads if read in expressions] for name, reads in self._reads.items()}
        try:
            self._order = list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            raise InputError(
                f"these {kind} are circular: {' → '.join(circle)}. Define one of them without the others.",
                expressions[circle[0]].place,
            ) from None

    def needed(self, names: Iterable[str]) -> list[str]:
        """`names` and the formulas that they read, each after those it needs."""
        key = tuple(names)
        if key not in self._needed:
            wanted = set(key)
            for name in reversed(self._order):
                if name in wanted:
                    wanted.update(self._reads[name])
            self._needed[key] = [name for name in self._order if name in wanted]
        return list(self._needed[key])

    def reads(self, names: Iterable[str]) -> list[str]:
        """The names other than formulas that `names` depend on."""
        found = (read for name in self.needed(names) for read in self._reads[name])
        return [read for read in dict.fromkeys(found) if read not in self.expressions]

    def calls(self, names: Iterable[str]) -> list[Call]:
        """The special calls that `names` depend on."""
        key = tuple(names)
        if key not in self._calls:
            pieces = (part for name in self.needed(key) for part in parts(self.expressions[name]))
            self._calls[key] = list(dict.fromkeys(call for part in pieces for call in part.special_calls))
        return list(self._calls[key])

    def evaluate(
        self,
        names: Sequence[str],
        values: Values,
        resolve: Callable[[Call, Values], Array],
        *,
        allow_nan: bool = False,
    ) -> dict[str, Array]:
        """`resolve` gives a special call's value from the names known so far."""
        scope = dict(values)
        for name in self.needed(names):
            scope[name] = self.expressions[name].evaluate(scope, lambda call: resolve(call, scope))
        for name in () if allow_nan else names:
            if has_nan(scope[name]):
                self._refuse_nan(name, scope)
        return {name: scope[name] for name in names}

    def _refuse_nan(self, name: str, scope: Values) -> None:
        missing = np.isnan(scope[name])
        cause = next(step for step in self.needed([name]) if (np.isnan(scope[step]) & missing).any())
        require(
            ~(np.isnan(scope[cause]) & missing),
            f"the measure {quoted(cause)} is not a number (NaN), as from 0/0, inf - inf or the root of a "
            "negative number. Change its formula or the values.",
            self.expressions[cause].place,
            scope,
            self._reads[cause],
        )
