"""Joint draws of fitted parameters that follow the likelihood's own shape, curved ridges included.

Coordinates are drawn in turn, each from its profile likelihood given those before it. On an open axis the
profile's signed root is taken as standard normal. On a closed axis the profile is taken as a density, which
is a uniform prior: if the data say nothing, the draws spread over the whole range, and each peak gets its
share. This map is worked out on a grid of normal scores, and interpolated.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from reloptim.core.arrays import Array
from reloptim.fitting.surface import Surface

MAX_SCORE = 4.0
_FINE = np.linspace(-MAX_SCORE, MAX_SCORE, 17)
_ROUGH = np.array([-2.0, 0, 2])
# The work multiplies with each coordinate, and later ones are closer to normal.
_BY_DEPTH = (_FINE, np.array([-4, -2.5, -1.5, -0.7, 0, 0.7, 1.5, 2.5, 4]), np.array([-3, -1.3, 0, 1.3, 3]))
_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class JointDraws:
    """`points` has an axis for the `scores` of each free coordinate, and a last for all the coordinates."""

    surface: Surface
    scores: tuple[Array, ...]
    points: Array

    @classmethod
    def of(cls, surface: Surface) -> "JointDraws":
        point, top = surface.peak
        points, heights, grids = point[None], np.array([top]), []
        for depth, index in enumerate(surface.free):
            later, is_closed = surface.free[depth + 1 :], surface.axes[index].closed
            scores = _FINE
            if len(surface.free) > 2:
                is_normal = _is_nearly_normal(surface, index)
                is_closed &= not is_normal
                scores = _ROUGH if is_normal or depth >= len(_BY_DEPTH) else _BY_DEPTH[depth]
            if is_closed:
                points = _by_density(surface, points, index, later, scores)
            else:
                starts, tops = (np.repeat(each, len(scores), axis=0) for each in (points, heights))
                wanted = np.tile(scores, len(points))
                points = surface.crossings(starts, tops, tops, index, later, wanted, _TOLERANCE)
            heights = surface(points)
            grids.append(scores)
        return cls(surface, tuple(grids), points.reshape(*map(len, grids), -1))

    def __call__(self, unit: Array) -> Array:
        """Points, one a row, from points of the unit cube with a column for each free coordinate."""
        return self.at_scores(special.ndtri(unit))

    def at_scores(self, scores: Array) -> Array:
        from scipy.interpolate import RegularGridInterpolator

        if not self.scores:
            return np.tile(self.points, (len(scores), 1))
        interpolate = RegularGridInterpolator(self.scores, self.points, bounds_error=False, fill_value=None)
        axes = self.surface.axes
        points = interpolate(np.clip(scores, -MAX_SCORE, MAX_SCORE))
        return np.clip(points, [axis.low for axis in axes], [axis.high for axis in axes])


def _is_nearly_normal(surface: Surface, index: int) -> bool:
    axis, centre = surface.axes[index], surface.peak[0][index]
    low, high = surface.interval(index, -3, 3)
    return axis.low < low and high < axis.high and abs(low + high - 2 * centre) < 0.05 * (high - low)


def _by_density(surface: Surface, points: Array, index: int, later: list[int], scores: Array) -> Array:
    """For each point, the quantiles of one coordinate at `scores`, with the `later` ones at their best."""
    low, high = surface.interval(index, -MAX_SCORE - 0.5, MAX_SCORE + 0.5)
    # Closer together at the ends, where a profile is often steep.
    values = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 61 if len(points) == 1 else 21)) ** 2
    nodes = np.repeat(points, len(values), axis=0)
    nodes[:, index] = np.tile(values, len(points))
    nodes, heights = surface.maximize(nodes, later, _TOLERANCE)
    finer = np.linspace(0, len(values) - 1, 10 * len(values))
    found = []
    for ridge, profile in zip(np.split(nodes, len(points)), np.split(heights, len(points)), strict=True):
        path = np.column_stack([np.interp(finer, np.arange(len(values)), column) for column in ridge.T])
        density = np.exp(np.interp(path[:, index], values, profile - profile.max()))
        mass = np.append(0, np.cumsum((density[1:] + density[:-1]) * np.diff(path[:, index])))
        found.append([np.interp(special.ndtr(scores) * mass[-1], mass, column) for column in path.T])
    return surface.maximize(np.concatenate(np.swapaxes(found, 1, 2)), later, _TOLERANCE)[0]
