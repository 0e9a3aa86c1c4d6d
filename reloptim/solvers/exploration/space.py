"""The states that rules reach at one set of structural parameters, and the moves between them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array, Index, Mask, Values
from reloptim.core.errors import InvalidPoints, Place
from reloptim.expressions.evaluation import Expression
from reloptim.model.rules import Rules
from reloptim.solvers.exploration.numbering import Numbers, States


@dataclass(frozen=True, eq=False)
class Space:
    """Rule r leads from `sources[r]`, which ascend, to `targets[r]`. State 0 is the initial one.

    `fixed` holds the structural parameters. `free` names the others, which may differ between points.
    """

    rules: Rules
    fixed: Values
    free: Collection[str]
    states: States
    sources: tuple[Numbers, ...] = ()
    targets: tuple[Numbers, ...] = ()
    # The state of each of the rules' `starts`.
    starts: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return int(self.states.shape[1])

    @property
    def moves(self) -> int:
        return sum(map(len, self.sources))

    def scope(self, names: Iterable[str], rows: Numbers | Index | slice = slice(None)) -> dict[str, Array]:
        """The structural parameters, and those of `names` that are variables or tags at some states."""
        wanted = set(names)
        tags = self.rules.tags_behind(wanted)
        wanted.update(name for tag in tags for name in self.rules.tags[tag].names)
        variables = {
            name: self.states[row][rows].astype(np.float64)
            for row, name in enumerate(self.rules.variables)
            if name in wanted
        }
        return self.rules.with_tags({**self.fixed, **variables}, tags)

    def evaluate(self, expression: Expression, point: Values, rows: Numbers | None = None) -> Array:
        """An expression at each state, or at those of `rows`, for one point's parameters."""
        scope = self.scope(expression.names, slice(None) if rows is None else rows)
        return np.broadcast_to(
            expression.evaluate({**point, **scope}), self.size if rows is None else len(rows)
        )

    def name(self, state: int) -> str:
        pairs = zip(self.rules.variables, self.states[:, state].tolist(), strict=True)
        return ", ".join(f"{variable}={value}" for variable, value in pairs)

    def fault(self, complaint: str, place: Place | None, point: Values | None = None) -> InvalidPoints:
        """An error that every point with these structural parameters shares, or else the one `point`."""
        values = {**self.fixed, **(point or {})}
        shown = ", ".join(f"{name} = {value[0]:.12g}" for name, value in list(values.items())[:12])
        error = InvalidPoints(f"{complaint} This is with {shown}." if shown else complaint, place)
        error.names = tuple(values)
        return error

    def require(self, holds: Mask, complaint: str, place: Place | None, rows: Numbers | None = None) -> None:
        """Refuse the first state, or the first of `rows`, where `holds` is false."""
        if not holds.all():
            first = int(holds.argmin())
            state = self.name(first if rows is None else int(rows[first]))
            raise self.fault(f"in the state {state}, {complaint}", place)
