"""Array types and the helpers that batches of points share.

Inside a batch every number is a one-dimensional array, either as long as the batch or of
length one when it is the same at every point.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = NDArray[np.intp]
Values: TypeAlias = Mapping[str, Array]


def take(array: Array, rows: Index | slice) -> Array:
    """Select points of a batch, leaving a number shared by all of them shared."""
    return array if len(array) == 1 else array[rows]


def take_values(values: Values, rows: Index | slice) -> dict[str, Array]:
    return {name: take(array, rows) for name, array in values.items()}


def as_batch(point: Mapping[str, float]) -> dict[str, Array]:
    """One point's numbers, as the values that a whole batch shares."""
    return {name: np.array([float(value)]) for name, value in point.items()}


def array_sum(terms: Iterable[Array]) -> Array:
    """Zero when there are no terms, and otherwise without the cost of adding the first to zero."""
    listed = list(terms)
    return sum(listed[1:], listed[0]) if listed else np.zeros(1)


def spans_of(size: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def alike_rows(columns: Sequence[Array] | Sequence[Mask], size: int) -> Iterator[Index]:
    """Split a batch into the groups of points that agree in every column."""
    varying = [column for column in columns if len(column) > 1]
    if not varying:
        yield np.arange(size)
        return
    order = np.lexsort(varying)
    changes = np.zeros(size - 1, dtype=bool)
    for column in varying:
        changes |= column[order[1:]] != column[order[:-1]]
    yield from np.split(order, np.flatnonzero(changes) + 1)


def distinct_rows(columns: Sequence[Array]) -> tuple[Index, Index]:
    """One point for each set of values, and which of those each point is like.

    Grids and Sobol samples repeat a solver's inputs whenever they change only others, such as costs.
    """
    order = np.lexsort(columns)
    opens = np.append(True, np.any([column[order[1:]] != column[order[:-1]] for column in columns], axis=0))
    copies = np.empty_like(order)
    copies[order] = np.cumsum(opens) - 1
    return order[opens], copies


def evenly_spaced_rows(size: int, most: int) -> Index:
    """At most `most` of `size` rows, from the first to the last."""
    return np.unique(np.linspace(0, size - 1, most).round().astype(np.intp))


def difference(left: Array, right: Array) -> Array:
    """`left - right`, where equal infinities differ by nothing."""
    with np.errstate(invalid="ignore"):
        return np.where(left == right, 0.0, left - right)
