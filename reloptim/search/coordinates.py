"""Coordinates in which a step of one is a large step, whatever a decision's units and range."""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.search.scalar import unexcused
from reloptim.search.space import SearchSpace

# A range that reaches zero is linear within this fraction of its width from zero.
_LINEAR_FRACTION = 1e-3


@dataclass(frozen=True)
class Coordinates:
    """z = asinh(x / knee) / unit, for continuous decisions: one row a problem, one column an axis.

    That is logarithmic for a range of one sign, and linear for a narrow range and close to zero.
    """

    space: SearchSpace
    ends: Array
    knee: Array
    unit: Array

    @classmethod
    def of(cls, space: SearchSpace) -> "Coordinates":
        ends = np.empty((2, space.size, len(space.axes)))
        for column, axis in enumerate(space.axes):
            ends[0, :, column], ends[1, :, column] = axis.low, axis.high
        low, high = ends
        across_zero = np.where(low * high < 0, 0.1, _LINEAR_FRACTION) * (high - low)
        knee = np.where(low * np.sign(high) > 0, np.abs(ends).min(axis=0) / 100, across_zero)
        return cls(space, ends, knee, np.minimum(np.arcsinh(high / knee) - np.arcsinh(low / knee), 1))

    def z(self, x: Array) -> Array:
        return np.asarray(np.arcsinh(x / self.knee) / self.unit)

    def x(self, rows: Index, z: Array) -> Array:
        """The decisions at `z`, whose last two dimensions are `rows` and the axes. Ends are exact."""
        low, high = self.ends[:, rows]
        x = self.knee[rows] * np.sinh(z * self.unit[rows])
        near = 1e-12 * np.minimum(np.abs(x) + self.knee[rows], 1e3 * (high - low))
        return np.where(x <= low + near, low, np.where(x >= high - near, high, x))

    def values(self, rows: Index, z: Array) -> Array:
        """The score and slacks at several points of each of `rows`, by component, point and row."""
        x = self.x(rows, z).reshape(-1, z.shape[-1])
        values = self.space.at_matrix(np.tile(rows, len(z)), x).values
        return unexcused(values).reshape(-1, *z.shape[:2])
