"""Local improvement of several continuous decisions, for a landscape of one row."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.search.brackets import clipped
from reloptim.search.space import Axis, Points, SearchSpace

_STEP = 1e-5
# Scaled margins are kept this far above zero, since the method ends a hair either side of its target.
_CLEARANCE = 1e-10


def is_logarithmic(axis: Axis) -> bool:
    return bool(axis.low[0] > 0 and axis.high[0] > 20 * axis.low[0] and not axis.decision.choices)


def from_unit(axis: Axis, unit: Array) -> Array:
    low, high = axis.low[0], axis.high[0]
    if axis.decision.choices:
        places: Index = np.minimum(unit * axis.count, axis.count - 1).astype(np.intp)
        return axis.options()[places]
    if axis.decision.integer:
        low, high = low - 0.49, high + 0.49
    x: Array = low * (high / low) ** unit if is_logarithmic(axis) else low + (high - low) * unit
    x = np.where(unit >= 1, high, x)
    return np.clip(np.round(x) if axis.decision.integer else x, axis.low, axis.high)


def _to_unit(axis: Axis, x: float) -> float:
    low, high = axis.low[0], axis.high[0]
    return float(np.log(x / low) / np.log(high / low) if is_logarithmic(axis) else (x - low) / (high - low))


def _at_unit(space: SearchSpace, unit: Array) -> Points:
    x = {axis.name: from_unit(axis, column) for axis, column in zip(space.axes, unit.T, strict=True)}
    return space.at(np.zeros(len(unit), dtype=np.intp), x)


def space_filling(space: SearchSpace, count: int) -> Points:
    from scipy.stats import qmc

    return _at_unit(space, qmc.Sobol(len(space.axes), rng=0).random(count))


def typical_sizes(sample: Points) -> Array:
    """How much the score and each margin vary, so that a search can weigh them alike."""
    lower, upper = np.quantile(clipped(sample.values), [0.5, 0.9], axis=1)
    sizes = np.where(upper > lower, upper - lower, np.abs(upper))
    return np.where((sizes > 0) & (sizes < 1e100), sizes, 1.0)


def polish(space: SearchSpace, start: Points, sample: Points) -> Points:
    """Sequential quadratic programming, with each gradient's differences solved as one batch."""
    from scipy.optimize import minimize

    sizes = typical_sizes(sample)
    origin = np.concatenate([clipped(start.score), np.zeros(len(sizes) - 1)])
    count = len(space.axes)

    @lru_cache(maxsize=4)
    def local(point: tuple[float, ...]) -> tuple[Array, Array]:
        unit = np.clip(point, 0, 1)
        ahead, behind = (
            np.minimum(unit + _STEP * np.eye(count), 1),
            np.maximum(unit - _STEP * np.eye(count), 0),
        )
        values = clipped(_at_unit(space, np.vstack([unit, ahead, behind])).values)
        values = (values - origin[:, None]) / sizes[:, None]
        return values[:, 0], (values[:, 1 : count + 1] - values[:, count + 1 :]) / np.diag(ahead - behind)

    def slacks(unit: Array) -> Array:
        return local(tuple(unit))[0][1:] - _CLEARANCE

    constraint: Any = {"type": "ineq", "fun": slacks, "jac": lambda unit: local(tuple(unit))[1][1:]}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        found = minimize(
            lambda unit: -local(tuple(unit))[0][0],
            np.array([_to_unit(axis, start.x[axis.name][0]) for axis in space.axes]),
            jac=lambda unit: -local(tuple(unit))[1][0],
            method="SLSQP",
            bounds=[(0.0, 1.0)] * count,
            constraints=constraint if len(sizes) > 1 else (),
            tol=1e-15,
        )
    return _at_unit(space, np.clip(found.x, 0, 1)[None, :]) if np.isfinite(found.x).all() else start
