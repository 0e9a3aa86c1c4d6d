"""What kind of answer a search found, for each row: a peak, a bound, no PM at all, or nothing."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from reloptim.analysis.common.asset_life import practical
from reloptim.core.arrays import Array, Index, Mask
from reloptim.model.base import Model
from reloptim.model.quantities import Parameter
from reloptim.search.brackets import clipped
from reloptim.search.scalar import BATCH, NOISY, Tolerances
from reloptim.search.space import Axis, Points, SearchSpace
from reloptim.search.strategy import search, search_valid

OPTIMAL, AT_BOUND, RUN_TO_FAILURE, INFEASIBLE = "optimal", "at_bound", "run_to_failure", "infeasible"
# Scores this close, relatively, are the same as far as the exact solvers can tell.
TIE = 1e-11
# How many times further than its range a decision is followed, to see where it is heading.
BEYOND = 1e6


@dataclass(frozen=True)
class Outcomes:
    """`best` is the recommendation; `in_range` is what the search found within the ranges; `no_pm`
    is the best policy with no PM, NaN where the model has none, or none that an asset lives to see."""

    status: NDArray[np.str_]
    best: Points
    in_range: Points
    no_pm: Points

    def __getitem__(self, rows: Index) -> "Outcomes":
        return Outcomes(self.status[rows], self.best[rows], self.in_range[rows], self.no_pm[rows])

    @staticmethod
    def join(parts: list["Outcomes"]) -> "Outcomes":
        groups = zip(*((part.best, part.in_range, part.no_pm) for part in parts), strict=True)
        return Outcomes(np.concatenate([part.status for part in parts]), *map(Points.join, groups))


def decide(
    model: Model, space: SearchSpace, tolerances: Tolerances, starts: Points | None = None, noise: float = 0.0
) -> Outcomes:
    """`noise` is the least difference in score that simulation can show."""
    found = search(space, tolerances, starts)
    pm_axes = [axis for axis in space.axes if model.parameter_info[axis.name].no_pm is not None]
    no_pm = _without_pm(model, space, pm_axes, tolerances, found)
    slack = noise + TIE * np.abs(clipped(no_pm.score))
    gives_up = found.feasible & no_pm.feasible & (no_pm.score >= found.score - slack)
    bounded = np.zeros(space.size, dtype=bool)
    for axis in space.axes:
        bounded |= at_end(axis, found.x[axis.name], model.parameter_info[axis.name]) != 0
    # A range that stops short of a real optimum must not be read as "PM does not pay".
    for axis, side in product(pm_axes, (1, -1)):
        parameter = model.parameter_info[axis.name]
        looks = [(axis, slack)]
        if not tolerances.noisy and not parameter.integer and not axis.decision.is_listed:
            # That far out a solver's last digits are not to be trusted.
            low, high = (
                far_end(end, way, parameter, tolerances) for end, way in ((axis.low, -1), (axis.high, 1))
            )
            looks.append((replace(axis, low=low, high=high), 1e5 * slack))
        for span, slack in looks:
            for valid, beyond in look_beyond(
                space, found, np.flatnonzero(gives_up), span, side, parameter, tolerances
            ):
                hidden = valid[beyond.feasible & (beyond.score > no_pm.score[valid] + slack[valid])]
                gives_up[hidden], bounded[hidden] = False, True
    for rows, nearer in practical(model, space, found, np.flatnonzero(gives_up), tolerances):
        rows, better = rows[nearer.pays], nearer.in_range[np.flatnonzero(nearer.pays)]
        order = np.arange(space.size)
        order[rows] = space.size + np.arange(len(rows))
        found = Points.join([found, better])[order]
        gives_up[rows], no_pm.values[:, rows] = False, np.nan
        ends = [at_end(axis, found.x[axis.name], model.parameter_info[axis.name]) for axis in space.axes]
        bounded[rows] = np.any(ends, axis=0)[rows]
    status = np.select([~found.feasible, gives_up, bounded], [INFEASIBLE, RUN_TO_FAILURE, AT_BOUND], OPTIMAL)
    return Outcomes(status, no_pm.where(gives_up, found), found, no_pm)


def at_end(axis: Axis, x: Array, parameter: Parameter) -> Array:
    """1 at the top of the range, -1 at the bottom, else 0. A whole number at its own limit is no bound."""
    if axis.decision.is_listed:
        return np.zeros(len(x))
    top: Mask = np.isclose(x, axis.high, rtol=1e-9, atol=0)
    bottom: Mask = np.isclose(x, axis.low, rtol=1e-9, atol=0)
    if axis.decision.integer:
        top, bottom = top & (x < parameter.maximum), bottom & (x > parameter.minimum)
    if axis.decision.step:
        top &= x + axis.decision.step <= parameter.maximum
        bottom &= x - axis.decision.step > max(parameter.minimum, 1e-9 * axis.decision.step)
    return np.where(top, 1.0, 0.0) - np.where(bottom, 1.0, 0.0)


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
    past = Axis(
        replace(axis.decision, integer=False, choices=()), np.minimum(edge, far), np.maximum(edge, far)
    )
    outer = space.along(past, found.x)
    coarse = NOISY if tolerances.noisy else BATCH
    return list(search_valid(outer, coarse, rows[far[rows] != edge[rows]]))


def far_end(edge: Array, side: int, parameter: Parameter, tolerances: Tolerances) -> Array:
    reach = 30 if tolerances.noisy else BEYOND
    return np.clip(
        np.where(edge * side > 0, edge * reach, edge / reach), parameter.minimum, parameter.maximum
    )


def _without_pm(
    model: Model, space: SearchSpace, pm_axes: list[Axis], tolerances: Tolerances, like: Points
) -> Points:
    points = Points(
        {name: np.full(space.size, np.nan) for name in like.x}, np.full(like.values.shape, np.nan)
    )
    if pm_axes:
        held = space.holding(
            {axis.name: np.array([model.parameter_info[axis.name].no_pm]) for axis in pm_axes}
        )
        for rows, found in search_valid(held, tolerances, np.arange(space.size)):
            points.values[:, rows] = found.values
            for name, array in points.x.items():
                array[rows] = found.x[name]
    return points
