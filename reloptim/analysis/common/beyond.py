"""What lies past the ends of a range, which may have stopped short of the optimum."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.errors import ReloptimError
from reloptim.model.base import Model
from reloptim.model.quantities import Parameter
from reloptim.search.scalar import BATCH, Tolerances, is_feasible, scalar_search
from reloptim.search.space import Axis, Points, SearchSpace
from reloptim.search.strategy import search_valid

# How many times further than its range a decision is followed, to see where it is heading.
BEYOND = 1e6
# Enough to tell whether anything beyond a range is better, if not just where.
_GLANCE = Tolerances(per_decade=5, min_points=24, max_peaks=2, peak_tolerance=1e-3, root_tolerance=1e-6)


def look_beyond(
    space: SearchSpace,
    found: Points,
    rows: Index,
    axis: Axis,
    side: int,
    parameter: Parameter,
    tolerances: Tolerances,
) -> list[tuple[Index, Points]]:
    """The best points past one end of a range, for the rows where the model has any."""
    if axis.decision.is_listed or parameter.integer or not len(rows):
        return []
    edge = np.broadcast_to(axis.high if side > 0 else axis.low, space.size)
    far = far_end(edge, side, parameter, tolerances)
    outer = space.along(_between(axis, edge, far), found.x)
    coarse = tolerances if tolerances.approximate else BATCH
    return list(search_valid(outer, coarse, rows[far[rows] != edge[rows]]))


def best_beyond(
    model: Model,
    space: SearchSpace,
    found: Points,
    names: Sequence[str],
    side: int,
    tolerances: Tolerances,
    skip: int = 0,
) -> Array:
    """By decision and row, the best feasible score past one end of its range, or -inf.

    With `skip` the look starts where one without it ends.
    """
    scores, spans = np.full((len(names), space.size), -np.inf), {}
    axes = {axis.name: axis for axis in space.axes}
    for place, name in enumerate(names):
        axis, parameter = axes[name], model.parameter_info[name]
        edge = np.broadcast_to(axis.high if side > 0 else axis.low, space.size)
        edge = far_end(edge, side, parameter, tolerances) if skip else edge
        far = far_end(edge, side, parameter, tolerances)
        if not axis.decision.is_listed and not parameter.integer and (far != edge).any():
            spans[place] = np.array([edge, far])
    coarse = tolerances if tolerances.approximate else _GLANCE
    if len(spans) > 1 and all(np.diff(span, axis=0).all() for span in spans.values()):
        low, high = np.sort(np.hstack(list(spans.values())), axis=0)
        line = space.along_each([names[place] for place in spans], found.x)
        with suppress(ReloptimError):
            values = scalar_search(line, coarse.grid(low, high, len(low)), coarse).values
            scores[list(spans)] = np.where(is_feasible(values), values[0], -np.inf).reshape(len(spans), -1)
            return scores
    # One at a time, the rows that the model refuses can be left out.
    for place, (edge, far) in spans.items():
        outer = space.along(_between(axes[names[place]], edge, far), found.x)
        for rows, beyond in search_valid(outer, coarse, np.flatnonzero(far != edge)):
            scores[place, rows] = np.where(beyond.feasible, beyond.score, -np.inf)
    return scores


def _between(axis: Axis, one: Array, other: Array) -> Axis:
    decision = replace(axis.decision, integer=False, choices=())
    return Axis(decision, np.minimum(one, other), np.maximum(one, other))


def far_end(edge: Array, side: int, parameter: Parameter, tolerances: Tolerances) -> Array:
    reach = 30 if tolerances.approximate else BEYOND
    return np.clip(
        np.where(edge * side > 0, edge * reach, edge / reach), parameter.minimum, parameter.maximum
    )
