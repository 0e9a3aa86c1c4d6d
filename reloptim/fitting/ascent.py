"""Many local maximisations of a log-likelihood at once, by Newton's method on finite differences.

Differences are taken along the axes of the last Hessian, a fixed fraction of a standard error long, so a
narrow ridge is no harder than a round hill. Curvature of the wrong sign is reflected, which keeps each
step uphill, and a step that disappoints is tried at other lengths.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from reloptim.core.arrays import Array, Index, Mask

# Stands in for minus infinity, which cannot be subtracted.
IMPOSSIBLE = -1e100

_MAX_STEPS = 120
_DIFFERENCE = 1e-3  # in standard errors
_MAX_STANDARD_ERROR = 10.0
_LENGTHS = np.array([32, 8, 2.5, 0.4, 0.1, 0.02, 2e-3, 1e-4])


def ascend(
    function: Callable[[Index, Array], Array],
    starts: Array,
    heights: Array,
    bounds: tuple[Array, Array],
    tolerance: float,
) -> tuple[Array, Array]:
    """The maximum uphill from each row of `starts`, where `function` has the values `heights`.

    `function` takes the row that each point belongs to, and the points. It must be defined a little
    beyond `bounds`. A search ends when a step gains less than `tolerance`.
    """
    points, heights, size = starts.copy(), heights.copy(), starts.shape[1]
    bases = np.tile(0.1 * np.eye(size), (len(points), 1, 1))
    rows = np.flatnonzero(heights > IMPOSSIBLE)

    def at(rows: Index, offsets: Array) -> Array:
        trials = (points[rows, None] + offsets).reshape(-1, size)
        return function(np.repeat(rows, offsets.shape[1]), trials).reshape(offsets.shape[:2])

    def advance(rows: Index, offsets: Array) -> None:
        offsets = np.clip(points[rows, None] + offsets, *bounds) - points[rows, None]
        values = at(rows, offsets)
        best = values.argmax(axis=1)
        better = np.flatnonzero(values.max(axis=1) >= heights[rows])
        points[rows[better]] += offsets[better, best[better]]
        heights[rows[better]] = values[better, best[better]]

    for _ in range(_MAX_STEPS):
        if not len(rows):
            break
        before, origins = heights[rows], points[rows]
        around = at(rows, _DIFFERENCE * _stencil(size) @ bases[rows])
        blocked = around.min(axis=1) <= IMPOSSIBLE
        gradient, curvature = _derivatives(np.where(blocked[:, None], 0.0, around - before[:, None]), size)
        # A coordinate that is pressed against its bound stays there.
        uphill = np.linalg.solve(bases[rows], gradient[..., None])[..., 0]
        pressed = ((origins <= bounds[0]) & (uphill < 0)) | ((origins >= bounds[1]) & (uphill > 0))
        steps, predicted, rescaled = _newton(gradient, curvature, bases[rows], pressed)
        # A wall of impossible values calls for shorter differences.
        bases[rows] = np.where(blocked[:, None, None], bases[rows] / 30, rescaled)
        advance(rows, steps[:, None])
        floor = tolerance + 1e-14 * np.abs(before)
        gained = heights[rows] - before
        retry = (predicted > floor) & ((predicted > 0.3) | (np.abs(gained - predicted) > 0.25 * predicted))
        if retry.any():
            moved = (points[rows] - origins)[retry, None]
            advance(rows[retry], _LENGTHS[:, None] * steps[retry, None] - moved)
        is_tiny = np.abs(bases[rows]).max(axis=2).min(axis=1) < 1e-11
        rows = rows[((heights[rows] - before > floor) | blocked) & ~is_tiny]
    return points, heights


def _newton(gradient: Array, curvature: Array, bases: Array, pressed: Mask) -> tuple[Array, Array, Array]:
    """Steps, the gains that they promise, and new bases. Each row of a basis is one standard error long."""
    values, vectors = np.linalg.eigh(curvature)
    turned = np.swapaxes(vectors, 1, 2)
    directions, slopes = turned @ bases, (turned @ gradient[..., None])[..., 0]
    least = (np.linalg.norm(directions, axis=2) / _MAX_STANDARD_ERROR) ** 2
    errors = np.maximum(np.abs(values), np.maximum(least, 1e-8 * np.abs(values).max(axis=1)[:, None])) ** -0.5
    directions, slopes = directions * errors[..., None], slopes * errors
    if pressed.any():
        normals = directions * pressed[:, None, :]
        slopes = slopes - (normals @ np.linalg.pinv(normals) @ slopes[..., None])[..., 0]
    steps = (slopes[:, None] @ directions)[:, 0]
    shrink = np.minimum(1, _MAX_STANDARD_ERROR / (np.abs(steps).max(axis=1) + 1e-300))
    # Far from a peak, standard errors mean nothing and would leave differences to round-off.
    lengths = np.linalg.norm(directions, axis=2, keepdims=True)
    widest = np.clip(lengths, np.linalg.norm(bases, axis=2).min(axis=1)[:, None, None] / 30, None)
    return steps * shrink[:, None], (slopes**2).sum(axis=1) / 2, directions * (widest / lengths)


@cache
def _stencil(size: int) -> Array:
    """Steps along each axis and each diagonal, and then the same steps backwards."""
    axes = np.eye(size)
    forwards = np.array([*axes, *(axes[i] + axes[j] for i, j in combinations(range(size), 2))])
    return np.concatenate([forwards, -forwards])


def _derivatives(rises: Array, size: int) -> tuple[Array, Array]:
    """The gradient and the negative Hessian, from the rises over the stencil."""
    forwards, backwards = np.split(rises, 2, axis=1)
    bends = -(forwards + backwards) / _DIFFERENCE**2
    curvature = bends[:, :size, None] * np.eye(size)
    for column, (i, j) in enumerate(combinations(range(size), 2), size):
        curvature[:, i, j] = curvature[:, j, i] = (bends[:, column] - bends[:, i] - bends[:, j]) / 2
    return (forwards - backwards)[:, :size] / (2 * _DIFFERENCE), curvature
