"""Chebyshev interpolation along one decision, for rows that will be searched many times in one place."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from reloptim.core.arrays import Array, Index, Mask, Values, take_values
from reloptim.search.scalar import unexcused
from reloptim.search.space import SearchSpace

_NODES = 15
_REACH = 2.0
_PILOT_ROWS = 16
# Of a component's rise and fall within the window. That locates a peak to about a millionth.
_MAX_ERROR = 5e-8


def interpolated(space: SearchSpace, centre: float) -> SearchSpace:
    """A space of one continuous decision that is evaluated by polynomials within a factor of `centre`.

    The model is still solved for a row whose series has not converged, and wherever a slack is so near
    zero that the polynomial could have the wrong sign.
    """
    (axis,) = space.axes
    low, high = max(centre / _REACH, axis.low.max()), min(centre * _REACH, axis.high.min())
    if not 0 < low < high:
        return space
    middle, half = np.log(high * low) / 2, np.log(high / low) / 2
    nodes = np.exp(middle + half * chebyshev.chebpts1(_NODES))
    if _series(space, nodes, min(space.size, _PILOT_ROWS))[2].mean() < 0.5:
        return space
    series, errors, is_sound = _series(space, nodes, space.size)

    def surface(rows: Index, at: Values) -> Array:
        x = at[axis.name]
        unit = (np.log(np.clip(x, low, high)) - middle) / half
        found: Array = chebyshev.chebval(unit, series[:, :, rows], tensor=False)
        is_clear = (np.abs(found[1:]) > 10 * errors[1:, rows]).all(axis=0)
        rest = np.flatnonzero(~(is_sound[rows] & is_clear & (x >= low) & (x <= high)))
        if len(rest):
            found[:, rest] = space.surface(rows[rest], take_values(at, rest))
        return found

    return replace(space, surface=surface)


def _series(space: SearchSpace, nodes: Array, size: int) -> tuple[Array, Array, Mask]:
    """For the first `size` rows: coefficients by order, component and row; their errors; which are sound."""
    values = space.surface(np.tile(np.arange(size), _NODES), {space.axes[0].name: np.repeat(nodes, size)})
    is_plain = (np.isfinite(values) & (unexcused(values) == values)).reshape(-1, _NODES, size)
    table = np.where(is_plain, values.reshape(is_plain.shape), 0.0).swapaxes(0, 1)
    inverse = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(_NODES), _NODES - 1))
    series = np.tensordot(inverse, table - table[0], 1)
    errors = np.abs(series[-1]) + np.abs(series[-2])
    series[0] += table[0]
    is_sound = is_plain.all(axis=(0, 1)) & (errors <= _MAX_ERROR * np.ptp(table, axis=0)).all(axis=0)
    # Where the score levels off, a polynomial's ripples would pass for peaks.
    return series, errors, is_sound & (np.abs(np.diff(table[:, 0], axis=0)) > 100 * errors[0]).all(axis=0)
