"""Refining many peaks and roots of one variable at once, each inside its own bracket."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Index, Mask

# The value at x[i] of the function numbered which[i].
Function: TypeAlias = Callable[[Index, Array], Array]

_HUGE = 1e150
_TINY = 1e-300
_ROUND_OFF = 2e-15
# A solver's own noise makes bumps of about this relative size on a flat tail.
_PROMINENCE = 1e-12
_GOLDEN = 0.3819660112501051
_MAX_STEPS = 120


def clipped(values: Array) -> Array:
    """Infinities as large numbers, which can be subtracted and interpolated."""
    return np.clip(values, -_HUGE, _HUGE)


def grid_peaks(heights: Array) -> Mask:
    """The local maxima along each row, with the edges of plateaus, since a peak may hide beside one."""
    heights = clipped(heights)
    rise = np.diff(heights, axis=1)
    noise = _PROMINENCE * np.abs(heights[:, 1:])
    up, down = rise > noise, rise < -noise
    peaks = np.empty(heights.shape, dtype=bool)
    peaks[:, 1:-1] = (up[:, :-1] & ~up[:, 1:]) | (~down[:, :-1] & down[:, 1:])
    peaks[:, 0], peaks[:, -1] = down[:, 0], up[:, -1]
    # Where all differences are that small they are all there is to go by.
    flat = np.flatnonzero(~peaks.any(axis=1))
    peaks[flat, heights[flat].argmax(axis=1)] = True
    return peaks


@dataclass
class _Brackets:
    """Brackets of peaks: x[0] <= x[1] <= x[2], with the best value so far in the middle."""

    x: Array
    f: Array

    def narrow(self, function: Function, which: Index, width: Array) -> None:
        """Parabolic steps, with golden-section ones whenever those stop halving the bracket."""
        earlier = np.full((2, self.x.shape[1]), np.inf)
        for step in range(_MAX_STEPS):
            (a, b, c), (fa, fb, fc) = self.x[:, which], self.f[:, which]
            noise = _ROUND_OFF * np.abs(fb)
            is_open = (c - a > width[which]) & (fb - np.minimum(fa, fc) > noise)
            if not is_open.all():
                which = which[is_open]
                (a, b, c), (fa, fb, fc), noise = self.x[:, which], self.f[:, which], noise[is_open]
            if not len(which):
                return
            stalled = c - a > 0.5 * earlier[step % 2, which]
            earlier[step % 2, which] = c - a
            level_left, level_right = (fb - fa <= noise) & (b > a), (fb - fc <= noise) & (c > b)
            trial = _next_trial(self.x[:, which], self.f[:, which], width[which], stalled)
            # Beside a plateau, only the side that falls away can hold a peak.
            trial = np.where(level_right & (b - a > width[which] / 2), (a + b) / 2, trial)
            trial = np.where(level_left & (c - b > width[which] / 2), (b + c) / 2, trial)
            height = clipped(function(which, trial))
            is_left = trial < b
            leaves_plateau = np.where(is_left, level_right, level_left) & (height >= fb - noise)
            better = (height > fb + noise) | leaves_plateau
            end = np.where(is_left == better, 2, 0)
            self.x[end, which], self.f[end, which] = np.where(better, b, trial), np.where(better, fb, height)
            self.x[1, which], self.f[1, which] = np.where(better, trial, b), np.where(better, height, fb)


def _next_trial(x: Array, f: Array, width: Array, stalled: Mask) -> Array:
    left, right = x[1] - x[0], x[2] - x[1]
    drop_left, drop_right = f[1] - f[0], f[1] - f[2]
    with np.errstate(all="ignore"):
        vertex = (right**2 * drop_left - left**2 * drop_right) / (2 * (right * drop_left + left * drop_right))
    wider = np.where(right > left, right, -left)
    step = np.where(~stalled & (vertex > -left) & (vertex < right), vertex, _GOLDEN * wider)
    # At the end of a range the usual answer is the end itself, which short steps confirm quickly.
    step = np.where((left == 0) | (right == 0), 0.02 * wider, step)
    step = np.where(np.abs(step) < 0.4 * width, 0.4 * width * np.sign(wider), step)
    return np.asarray(x[1] + step)


def refine_peaks(function: Function, x: Array, f: Array, tolerance: float) -> Array:
    """The peak in each bracket: `x` and `f` have three rows, the middle one the highest.

    Comparing heights locates a smooth peak only to the square root of their noise, so those are
    finished by a Newton step on differences taken well clear of it. Kinks are narrowed to the end.
    """
    brackets = _Brackets(x.copy(), clipped(f))
    which = np.arange(x.shape[1])
    scale = np.maximum(np.abs(x[1]), x[2] - x[0])
    longest = np.minimum((x[2] - x[0]) / 8, 2e-3 * scale)
    # A sharp peak, such as that of a Weibull shape of 20, needs the shorter step.
    for step in (longest, longest / 10):
        brackets.narrow(function, which, step)
        centre = brackets.x[1]
        roomy = which[((centre - 2 * step > x[0]) & (centre + 2 * step < x[2]))[which]]
        smooth, peaks = _newton(function, roomy, centre[roomy], brackets.f[1, roomy], step[roomy])
        brackets.x[1, roomy[smooth]] = peaks[smooth]
        which = np.setdiff1d(which, roomy[smooth])
    brackets.narrow(function, which, tolerance * scale)
    return np.asarray(brackets.x[1])


def _newton(function: Function, which: Index, x: Array, f: Array, step: Array) -> tuple[Mask, Array]:
    """The peak of the quartic through five points, and whether it describes the function."""
    if not len(which):
        return np.zeros(0, dtype=bool), x
    offsets = np.array([[-2.0], [-1.0], [1.0], [2.0]])
    around = clipped(function(np.tile(which, 4), (x + offsets * step).ravel())).reshape(4, -1) - f
    odd_near, odd_far = around[2] - around[1], around[3] - around[0]
    even_near, even_far = around[2] + around[1], around[3] + around[0]
    first, second = (8 * odd_near - odd_far) / 12, (16 * even_near - even_far) / 12
    third, fourth = (odd_far - 2 * odd_near) / 2, even_far - 4 * even_near
    with np.errstate(all="ignore"):
        shift = -first / second
        for _ in range(3):
            shift = -(first + shift**2 * (third / 2 + shift * fourth / 6)) / second
        smooth = (np.abs(shift) < 1) & (np.abs(fourth) < -2e-3 * second) & (np.abs(third) < -0.1 * second)
    return smooth, x + np.where(smooth, shift, 0.0) * step


def refine_roots(function: Function, low: Array, high: Array, tolerance: float) -> tuple[Array, Array]:
    """Narrow brackets in which the function passes between negative and not, by Chandrupatla's method.

    Returns those two ends.
    """
    from scipy.optimize.elementwise import find_root

    if not len(low):
        return low, high

    def never_zero(x: Array, which: Array) -> Array:
        # An exact zero would end the search with the bracket still wide.
        values = clipped(function(which.astype(np.intp), x))
        return np.where(values >= 0, np.maximum(values, _TINY), values)

    with np.errstate(all="ignore"):
        found = find_root(
            never_zero,
            (low, high),
            args=(np.arange(len(low), dtype=float),),
            tolerances={"xrtol": tolerance, "xatol": _TINY, "fatol": 0.0, "frtol": 0.0},
            maxiter=200,
        )
    left, right = found.bracket
    rising = found.f_bracket[0] < 0
    return np.where(rising, left, right), np.where(rising, right, left)
