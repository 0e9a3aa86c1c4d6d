"""What kind of answer a search found, for each row: a peak, a bound, no PM at all, or nothing."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from reloptim.analysis.common.asset_life import practical
from reloptim.analysis.common.beyond import best_beyond
from reloptim.core.arrays import Array, Index, Mask, take_values
from reloptim.core.batches import valid_rows
from reloptim.core.errors import ReloptimError
from reloptim.model.base import Model
from reloptim.model.quantities import Parameter
from reloptim.search.brackets import clipped
from reloptim.search.scalar import Tolerances, is_feasible
from reloptim.search.space import Axis, Points, SearchSpace
from reloptim.search.strategy import search, search_valid

OPTIMAL, AT_BOUND, RUN_TO_FAILURE, INFEASIBLE = "optimal", "at_bound", "run_to_failure", "infeasible"
# Scores this close, relatively, are the same as far as the exact solvers can tell.
TIE = 1e-11
# A local search stops about this short, relatively, of the level of a flat tail.
_FLAT = 1e-6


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
    model: Model,
    space: SearchSpace,
    tolerances: Tolerances,
    starts: Points | None = None,
    noise: float = 0.0,
    found: Points | None = None,
) -> Outcomes:
    """`noise` is the least difference in score that can be shown. `found` is the best in range, if known."""
    found = found or search(space, tolerances, starts)
    pm_axes = [axis for axis in space.axes if model.parameter_info[axis.name].no_pm is not None]
    no_pm = _without_pm(model, space, pm_axes, tolerances, found)
    slack = noise + TIE * np.abs(clipped(no_pm.score))
    gives_up = found.feasible & no_pm.feasible & (no_pm.score >= found.score - slack)
    # A range that stops short of a real optimum must not be read as "PM does not pay".
    rows = np.flatnonzero(gives_up)
    is_short = np.zeros(space.size, dtype=bool)
    for origin in (found, no_pm) if len(pm_axes) > 1 else (found,):
        is_short[rows] |= _stops_short(
            model, space.part(rows), origin[rows], pm_axes, no_pm.score[rows], noise, tolerances
        ).any(axis=0)
    gives_up &= ~is_short
    for rows, nearer in practical(model, space, found, np.flatnonzero(gives_up), tolerances):
        rows, better = rows[nearer.pays], nearer.in_range[np.flatnonzero(nearer.pays)]
        order = np.arange(space.size)
        order[rows] = space.size + np.arange(len(rows))
        found = Points.join([found, better])[order]
        gives_up[rows], no_pm.values[:, rows] = False, np.nan
    best = no_pm.where(gives_up, found)
    if len(pm_axes) > 1 and not tolerances.approximate:
        best = _without_idle_pm(model, space, best, found.feasible & ~gives_up, pm_axes, tolerances)
    bounded = is_short
    for axis in space.axes:
        parameter, x = model.parameter_info[axis.name], best.x[axis.name]
        bounded |= (at_end(axis, x, parameter) != 0) & ((x != parameter.no_pm) | (len(pm_axes) == 1))
    status = np.select([~found.feasible, gives_up, bounded], [INFEASIBLE, RUN_TO_FAILURE, AT_BOUND], OPTIMAL)
    return Outcomes(status, best, found, no_pm)


def _stops_short(
    model: Model,
    space: SearchSpace,
    found: Points,
    axes: list[Axis],
    score: Array,
    noise: float,
    tolerances: Tolerances,
) -> Mask:
    """By axis and row, whether something beyond the range beats `score`."""
    is_short = np.zeros((len(axes), space.size), dtype=bool)
    names, slack = [axis.name for axis in axes], noise + TIE * np.abs(clipped(score))
    # That far out a solver's last digits are not to be trusted.
    looks = [(0, slack)] if tolerances.approximate else [(0, slack), (1, 1e5 * slack)]
    for side, (skip, margin) in product((1, -1), looks if is_short.size else ()):
        is_short |= best_beyond(model, space, found, names, side, tolerances, skip) > score + margin
    return is_short


def _without_idle_pm(
    model: Model, space: SearchSpace, best: Points, chosen: Mask, axes: list[Axis], tolerances: Tolerances
) -> Points:
    """Of several PM tasks, those that the search put on a flat tail or pushed to its end are switched off."""
    rows, parameters = np.flatnonzero(chosen), [model.parameter_info[axis.name] for axis in axes]
    if not len(rows):
        return best
    part, found = space.part(rows), best[rows]
    names, off = [axis.name for axis in axes], np.array([each.no_pm for each in parameters], dtype=float)

    def score_without(places: Index) -> Array:
        line = part.along_each([names[place] for place in places], found.x)
        values = line(np.arange(len(places) * len(rows)), np.repeat(off[places], len(rows)))
        return np.where(is_feasible(values), values[0], -np.inf).reshape(len(places), -1)

    scores = _for_each(score_without, len(axes), len(rows))
    gain, size = clipped(scores) - clipped(found.score), np.abs(clipped(found.score))
    ranges = {axis.name: axis for axis in part.axes}
    is_pushed = [
        at_end(ranges[name], found.x[name], parameter) == (1 if parameter.no_pm else -1)
        for name, parameter in zip(names, parameters, strict=True)
    ]
    is_idle = (gain >= -TIE * size) & ((gain <= _FLAT * size) | is_pushed)
    places = np.flatnonzero(is_idle.any(axis=1))
    if not len(places):
        return best
    suspects, some = [axes[place] for place in places], np.flatnonzero(is_idle.any(axis=0))
    cells = np.ix_(places, some)
    is_idle[cells] &= ~_stops_short(
        model, part.part(some), found[some], suspects, scores[cells], 0.0, tolerances
    )
    x = found.x | {
        name: np.where(idle, value, found.x[name])
        for name, idle, value in zip(names, is_idle, off, strict=True)
    }
    order = np.arange(space.size)
    for valid, fewer in valid_rows(
        lambda some: space.at(some, take_values(x, np.searchsorted(rows, some))), rows
    ):
        floor = clipped(best.score[valid])
        # Two tasks may each be idle only because the other is done.
        holds = fewer.feasible & (fewer.score >= floor - len(axes) * TIE * np.abs(floor))
        holds &= ~is_idle.all(axis=0)[np.searchsorted(rows, valid)]
        order[valid[holds]] = space.size + np.flatnonzero(holds)
        best = Points.join([best, fewer])
    return best[order]


def _for_each(scores: Callable[[Index], Array], count: int, size: int) -> Array:
    """Scores by axis and row, in one batch if the model allows. An axis that it refuses scores -inf."""
    with suppress(ReloptimError):
        return scores(np.arange(count))
    found = np.full((count, size), -np.inf)
    for place in range(count):
        with suppress(ReloptimError):
            found[place] = scores(np.array([place]))[0]
    return found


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
