"""A problem with numbers in it: the score and margins of each row of a batch, over the decisions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Index, Mask, Values, take, take_values
from reloptim.expressions.evaluation import Expression
from reloptim.search.scalar import Line, is_feasible

# For row rows[i] with the i-th of each decision: the score, then the margins.
Surface: TypeAlias = Callable[[Index, Values], Array]
_MAX_REMEMBERED_POINTS = 4096


@dataclass(frozen=True)
class Decision:
    """The ends of a range may depend on other parameters, so that it scales with each asset of a fleet."""

    name: str
    low: Expression
    high: Expression
    integer: bool = False
    choices: tuple[float, ...] = ()

    @property
    def is_continuous(self) -> bool:
        return not (self.integer or self.choices)


@dataclass(frozen=True)
class Axis:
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

    def options(self) -> Array:
        return (
            np.array(self.decision.choices)
            if self.decision.choices
            else np.arange(self.low.min(), self.high.max() + 1)
        )


@dataclass(frozen=True)
class Points:
    """One point for each row, with its score and margins."""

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

    def point(self, row: int = 0) -> dict[str, float]:
        return {name: float(array[row]) for name, array in self.x.items()}

    @staticmethod
    def join(parts: Sequence["Points"]) -> "Points":
        x = {name: np.concatenate([part.x[name] for part in parts]) for name in parts[0].x}
        return Points(x, np.hstack([part.values for part in parts]))


@dataclass(frozen=True)
class SearchSpace:
    """`held` are decisions that have been fixed, with one value a row."""

    surface: Surface
    axes: tuple[Axis, ...]
    size: int
    held: Values

    def at(self, rows: Index, x: Values) -> Points:
        full = {
            name: np.broadcast_to(array, len(rows))
            for name, array in (take_values(self.held, rows) | dict(x)).items()
        }
        return Points(full, self.surface(rows, full))

    def line(self, name: str) -> Line:
        return lambda rows, x: self.surface(rows, take_values(self.held, rows) | {name: x})

    def holding(self, values: Values) -> "SearchSpace":
        axes = tuple(axis for axis in self.axes if axis.name not in values)
        return replace(self, axes=axes, held={**self.held, **values})

    def along(self, axis: Axis, x: Values) -> "SearchSpace":
        """Only `axis` is free; the other decisions stay at `x`."""
        return replace(
            self, axes=(axis,), held={name: array for name, array in x.items() if name != axis.name}
        )

    def select(self, chosen: Index) -> "SearchSpace":
        """These rows, which may repeat."""
        axes = tuple(
            Axis(axis.decision, take(axis.low, chosen), take(axis.high, chosen)) for axis in self.axes
        )
        return SearchSpace(
            lambda rows, x: self.surface(chosen[rows], x), axes, len(chosen), take_values(self.held, chosen)
        )

    def remembering(self) -> "SearchSpace":
        """The searches around one optimum repeat the same scans and steps, which need solving only once."""
        known: dict[tuple[object, ...], Array] = {}

        def surface(rows: Index, x: Values) -> Array:
            if len(rows) > _MAX_REMEMBERED_POINTS:
                return self.surface(rows, x)
            key = (rows.tobytes(), *((name, x[name].tobytes()) for name in sorted(x)))
            if key not in known:
                known[key] = self.surface(rows, x)
            return known[key]

        return replace(self, surface=surface)

    def keeping(self, components: Sequence[int]) -> "SearchSpace":
        """The first of these components is the new score, and the rest are the constraints."""
        return replace(self, surface=lambda rows, x: self.surface(rows, x)[list(components)])
