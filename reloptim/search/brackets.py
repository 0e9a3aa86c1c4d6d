"""Refining many peaks and roots of one variable at once, each inside its own bracket."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Index, Mask

# The value at x[i] of the function numbered which[i].
Function: TypeAlias = Callable[[Index, Array], Array]

# Peaks are located to this relative tolerance with half the points that a finer one takes.
ROUGH = 2e-3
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


class _Brackets:
    """Brackets of peaks: x[0] <= x[1] <= x[2], with the best value so far in the middle.

    `others` holds the places and then the heights of the two next best points, in order.
    """

    def __init__(self, x: Array, f: Array) -> None:
        self.x, self.f = x.copy(), clipped(f)
        ends = np.array([self.x[::2], self.f[::2]])
        self.others = np.where(self.f[0] >= self.f[2], ends, ends[:, ::-1])

    def narrow(self, function: Function, which: Index, width: Array, *, trusting: bool = False) -> None:
        """Brent's method: parabolic steps, with golden-section ones whenever those stop shrinking.

        If `trusting`, a parabola whose top is within `width` of the best point ends the search.
        """
        earlier = np.full((2, self.x.shape[1]), np.inf)
        for count in range(_MAX_STEPS):
            (a, b, c), (fa, fb, fc) = self.x[:, which], self.f[:, which]
            (near, far), (near_drop, far_drop) = self.others[..., which] - np.array([b, fb])[:, None]
            with np.errstate(all="ignore"):
                vertex = (far**2 * near_drop - near**2 * far_drop) / (2 * (far * near_drop - near * far_drop))
            noise = _ROUND_OFF * np.abs(fb)
            is_open = (c - a > width[which]) & (fb - np.minimum(fa, fc) > noise)
            if trusting:
                is_close = np.abs(near * far) < 1000 * width[which] ** 2
                is_open &= ~(is_close & (np.abs(vertex) < 0.5 * width[which]) & (near_drop < -noise))
            if not is_open.all():
                which, vertex, noise = which[is_open], vertex[is_open], noise[is_open]
                (a, b, c), (fa, fb, fc) = self.x[:, which], self.f[:, which]
            if not len(which):
                return
            step = _next_step(b - a, c - b, vertex, width[which], earlier[count % 2, which])
            earlier[count % 2, which] = np.where(np.abs(step) > 0.5 * width[which], np.abs(step), 0)
            level_left, level_right = (fb - fa <= noise) & (b > a), (fb - fc <= noise) & (c > b)
            # Beside a plateau, only the side that falls away can hold a peak.
            trial = np.where(level_right & (b - a > width[which] / 2), (a + b) / 2, b + step)
            trial = np.where(level_left & (c - b > width[which] / 2), (b + c) / 2, trial)
            height = clipped(function(which, trial))
            is_left = trial < b
            leaves_plateau = np.where(is_left, level_right, level_left) & (height >= fb - noise)
            better = (height > fb + noise) | leaves_plateau
            loser = np.where(better, [b, fb], [trial, height])
            end = np.where(is_left == better, 2, 0)
            self.x[end, which], self.f[end, which] = loser
            self.x[1, which], self.f[1, which] = np.where(better, trial, b), np.where(better, height, fb)
            second, third = self.others[:, 0, which], self.others[:, 1, which]
            is_second = loser[1] >= second[1]
            self.others[:, 0, which] = np.where(is_second, loser, second)
            self.others[:, 1, which] = np.where(
                is_second, second, np.where(loser[1] >= third[1], loser, third)
            )


def _next_step(left: Array, right: Array, vertex: Array, width: Array, before_last: Array) -> Array:
    """From the best point, which has `left` and `right` of its bracket either side."""
    wider = np.where(right > left, right, -left)
    is_sound = (np.abs(vertex) < 0.5 * before_last) & (vertex > -left) & (vertex < right)
    step = np.where(is_sound, vertex, _GOLDEN * wider)
    # At the end of a range the usual answer is the end itself, which short steps confirm quickly.
    step = np.where((left == 0) | (right == 0), 0.02 * wider, step)
    return np.where(np.abs(step) < 0.4 * width, 0.4 * width * np.sign(wider), step)


def refine_peaks(function: Function, x: Array, f: Array, tolerance: float) -> Array:
    """The peak in each bracket: `x` and `f` have three rows, the middle one the highest.

    Comparing heights locates a smooth peak only to the square root of their noise, so those are
    finished by a Newton step on differences taken well clear of it. Kinks are narrowed to the end.
    """
    brackets = _Brackets(x, f)
    which = np.arange(x.shape[1])
    scale = np.maximum(np.abs(x[1]), x[2] - x[0])
    longest = np.minimum((x[2] - x[0]) / 8, 2e-3 * scale)
    # A sharp peak, such as that of a Weibull shape of 20, needs the shorter step.
    for step in (longest, longest / 10):
        brackets.narrow(function, which, step, trusting=step is longest)
        if tolerance >= ROUGH:
            return np.asarray(brackets.x[1])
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


def refine_roots(function: Function, x: Array, f: Array, tolerance: float) -> tuple[Array, Array]:
    """Narrow brackets in which the function passes between negative and not, by Chandrupatla's method.

    `x` and `f` have a row for each end. Returns the negative ends and the others. A zero does not end
    the search, since it may lie on a plateau.
    """
    (new, other), (f_new, f_other) = x.copy(), clipped(f)
    which, fraction = np.arange(len(new)), np.full(len(new), 0.5)
    for _ in range(2 * _MAX_STEPS):
        least = (tolerance * np.abs(new[which]) + _TINY) / (np.abs(other[which] - new[which]) + _TINY) / 2
        is_open = least < 0.5
        which, fraction = which[is_open], np.clip(fraction, least, 1 - least)[is_open]
        if not len(which):
            break
        a, b, fa, fb = new[which], other[which], f_new[which], f_other[which]
        trial = a + fraction * (b - a)
        value = clipped(function(which, trial))
        stays = (value < 0) == (fa < 0)
        (c, fc), (b, fb) = np.where(stays, [[a, fa], [b, fb]], [[b, fb], [a, fa]])
        new[which], other[which], f_new[which], f_other[which] = trial, b, value, fb
        with np.errstate(all="ignore"):
            # Inverse quadratic interpolation, where the three points show that it is monotonic.
            along, up = (trial - b) / (c - b), (value - fb) / (fc - fb)
            to_b, to_c = value / (fb - value) * fc / (fb - fc), value / (fc - value) * fb / (fc - fb)
            is_sound = (up**2 < along) & ((1 - up) ** 2 < 1 - along)
            fraction = np.where(is_sound, to_b + (c - trial) / (b - trial) * to_c, 0.5)
    return np.where(f_new < 0, new, other), np.where(f_new < 0, other, new)
