"""Peaks and roots of simulated functions.

A batch of points costs little more to simulate than one, and single heights mislead, so these take
a few wide batches where the exact methods take many single steps.
"""

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.search.brackets import Function, clipped

_FITTED_POINTS = 13
_SECTIONS = 8
_ROUNDS = 2


def _across(function: Function, x: Array) -> Array:
    """The function at `x`, which has one row a bracket."""
    return clipped(function(np.repeat(np.arange(len(x)), x.shape[1]), x.ravel())).reshape(x.shape)


def fit_peaks(function: Function, low: Array, high: Array) -> Array:
    """The top of a cubic fitted across each bracket, which averages the noise out."""
    if not len(low):
        return low
    coarse, fine = np.linspace(0, 1, _FITTED_POINTS), np.linspace(0, 1, 201)
    heights = _across(function, low[:, None] + (high - low)[:, None] * coarse)
    cubics = np.polynomial.polynomial.polyfit(coarse, (heights - heights[:, :1]).T, 3)
    top = fine[np.polynomial.polynomial.polyval(fine, cubics).argmax(axis=1)]
    return np.where(top == 1, high, low + (high - low) * top)


def section_roots(function: Function, low: Array, high: Array, rising: Mask) -> tuple[Array, Array]:
    """Narrow each bracket; returns its negative end and its other end. Where noise gives several
    crossings, the one furthest into the side that is not negative is kept."""
    outside, inside = np.where(rising, low, high), np.where(rising, high, low)
    brackets = np.arange(len(low))
    for _ in range(_ROUNDS if len(low) else 0):
        x = np.linspace(inside, outside, _SECTIONS + 1, axis=1)
        negative = np.column_stack([_across(function, x[:, 1:-1]) < 0, np.ones(len(low), dtype=bool)])
        first = negative.argmax(axis=1)
        inside, outside = x[brackets, first], x[brackets, first + 1]
    return outside, inside
