"""A batch of optimisation problems: the objective and constraints of each row, over the decisions.

The objective is a *score* to maximise. Each constraint is a *slack*, which is zero or more where it holds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Index, Mask, Values, take, take_values
from reloptim.core.errors import InvalidPoints
from reloptim.expressions.evaluation import Expression
from reloptim.search.memory import Memory
from reloptim.search.scalar import Line, is_feasible

# For row rows[i] with the i-th of each decision: the score, then the slacks.
Surface: TypeAlias = Callable[[Index, Values], Array]


@dataclass(frozen=True)
class Decision:
    """A parameter to choose, and its range or choices.

    The ends may depend on other parameters, so that the range scales with each asset of a fleet.
    """

    name: str
    low: Expression
    high: Expression
    integer: bool = False
    choices: tuple[float, ...] = ()
    step: float = 0.0  # between the choices, if they stand for a range

    @property
    def is_listed(self) -> bool:
        """Whether the choices are all that there is, so that nothing lies beyond their ends."""
        return bool(self.choices) and not self.step

    @property
    def is_continuous(self) -> bool:
        return not (self.integer or self.choices)


@dataclass(frozen=True)
class Axis:
    """A decision with its range evaluated: one pair of ends for each row, or one for all."""

    decision: Decision
    low: Array
    high: Array

    @property
    def name(self) -> str:
        return self.decision.name

    @property
    def count(self) -> float:
        """How many values a whole number or a choice can take."""
        return len(self.decision.choices) or float(self.high.max() - self.low.min() + 1)

    @property
    def is_logarithmic(self) -> bool:
        return bool(self.low[0] > 0 and self.high[0] > 20 * self.low[0] and not self.decision.choices)

    def from_unit(self, unit: Array, *, linear: bool = False) -> Array:
        """Values spread over the range, for numbers from 0 to 1 whose last dimension is the rows."""
        if self.decision.choices:
            places: Index = np.minimum(unit * self.count, self.count - 1).astype(np.intp)
            return self.options()[places]
        reach = 0.49 if self.decision.integer else 0.0
        low, high = self.low - reach, self.high + reach
        x: Array = low + (high - low) * unit
        if self.is_logarithmic and not linear and (low > 0).all():
            x = low * (high / low) ** unit
        x = np.where(unit >= 1, high, x)
        return np.clip(np.round(x) if self.decision.integer else x, self.low, self.high)

    def nearest(self, x: Array) -> Array:
        """The values that the decision can take, for a range with a step."""
        options = self.options()
        return options[np.searchsorted((options[1:] + options[:-1]) / 2, x)]

    def options(self) -> Array:
        """Every value that a whole number or a choice can take."""
        return (
            np.array(self.decision.choices)
            if self.decision.choices
            else np.arange(self.low.min(), self.high.max() + 1)
        )


@dataclass(frozen=True)
class Points:
    """Points with their score and slacks: `values[:, i]` belongs to the i-th of each decision in `x`."""

    x: dict[str, Array]
    values: Array

    @property
    def score(self) -> Array:
        return np.asarray(self.values[0])

    @property
    def feasible(self) -> Mask:
        return is_feasible(self.values)

    def __getitem__(self, rows: Index) -> "Points":
        return Points({name: array[rows] for name, array in self.x.items()}, self.values[:, rows])

    def where(self, keep: Mask, other: "Points") -> "Points":
        x = {name: np.where(keep, array, other.x[name]) for name, array in self.x.items()}
        return Points(x, np.where(keep, self.values, other.values))

    def matrix(self, axes: Sequence[Axis]) -> Array:
        """One row a point, one column an axis."""
        return np.column_stack([self.x[axis.name] for axis in axes])

    def point(self, row: int = 0) -> dict[str, float]:
        return {name: float(array[row]) for name, array in self.x.items()}

    @staticmethod
    def join(parts: Sequence["Points"]) -> "Points":
        x = {name: np.concatenate([part.x[name] for part in parts]) for name in parts[0].x}
        return Points(x, np.hstack([part.values for part in parts]))


@dataclass(frozen=True)
class SearchSpace:
    """`size` problems that share their decisions and are evaluated together.

    `held` are decisions that have been fixed, with one value a row. `budget` is about how many points
    can be evaluated in a moment, which sets how widely a search of several decisions looks.
    `slacks` is a cheaper surface with the same slacks and any score.
    """

    surface: Surface
    axes: tuple[Axis, ...]
    size: int
    held: Values
    budget: int = 131_072
    slacks: Surface | None = None

    def at(self, rows: Index, x: Values) -> Points:
        full = {
            name: array if np.shape(array) == rows.shape else np.broadcast_to(array, len(rows))
            for name, array in (take_values(self.held, rows) | dict(x)).items()
        }
        return Points(full, self.surface(rows, full))

    def at_matrix(self, rows: Index, x: Array) -> Points:
        """The same, for `x` with one row a point and one column an axis."""
        columns = np.ascontiguousarray(x.T)
        return self.at(rows, {axis.name: column for axis, column in zip(self.axes, columns, strict=True)})

    def line(self, name: str) -> Line:
        """The score and slacks as functions of the one decision that is not held."""
        return lambda rows, x: self.surface(rows, take_values(self.held, rows) | {name: x})

    def holding(self, values: Values) -> "SearchSpace":
        axes = tuple(axis for axis in self.axes if axis.name not in values)
        return replace(self, axes=axes, held={**self.held, **values})

    def along(self, axis: Axis, x: Values) -> "SearchSpace":
        """Only `axis` is free; the other decisions stay at `x`."""
        return replace(
            self, axes=(axis,), held={name: array for name, array in x.items() if name != axis.name}
        )

    def along_each(self, names: Sequence[str], x: Values) -> Line:
        """One line for each of `names` in each row, numbered name by name. The rest stay at `x`."""

        def line(lines: Index, moved: Array) -> Array:
            which, rows = np.divmod(lines, self.size)
            at = take_values(x, rows)
            free = {name: np.where(which == place, moved, at[name]) for place, name in enumerate(names)}
            return self.at(rows, at | free).values

        return line

    def select(self, chosen: Index) -> "SearchSpace":
        """These rows, which may repeat."""
        axes = tuple(
            Axis(axis.decision, take(axis.low, chosen), take(axis.high, chosen)) for axis in self.axes
        )
        held = take_values(self.held, chosen)
        return SearchSpace(
            lambda rows, x: self.surface(chosen[rows], x), axes, len(chosen), held, self.budget
        )

    def part(self, chosen: Index) -> "SearchSpace":
        """As `select`, but its errors number the rows as it does itself, not as this space does."""

        def surface(rows: Index, x: Values) -> Array:
            try:
                return self.surface(chosen[rows], x)
            except InvalidPoints as error:
                if error.rows is not None:
                    error.rows = np.flatnonzero(np.isin(chosen, error.rows))
                raise

        return replace(self.select(chosen), surface=surface)

    def remembering(self) -> "SearchSpace":
        """The same space with a cache. A wide search of several decisions repeats too little for one."""
        is_wide = sum(axis.decision.is_continuous for axis in self.axes) > 1
        return self if is_wide else replace(self, surface=Memory(self.surface))

    def keeping(self, components: Sequence[int]) -> "SearchSpace":
        """A space whose score is the first of these components, and whose slacks are the rest."""
        return replace(self, surface=lambda rows, x: self.surface(rows, x)[list(components)], slacks=None)
