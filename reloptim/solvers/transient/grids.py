"""Choosing grids for the continuous part of a renewal equation, and estimating its error.

Times are taken in windows, each a few times longer than the last, so that early times get short
steps. In a window the step is halved until successive Richardson extrapolations agree. Grids too
coarse for a slowly fading oscillation would agree on its mean, so each window must also reproduce the
end of the one before.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.solvers.transient.equation import Equation

ACCURACY = 1e-6
# Rare failures are followed to this fraction of their own size, where the grid allows.
_RARE_ACCURACY = 1e-4
_GROWTH = 8
_MIN_CELLS, _MAX_CELLS, _MAX_NUMBERS = 256, 2**19, 2**23
# Interpolation is within blocks of cells, whose ends are where the curve may have kinks.
_BLOCK = 4
# Unevenly spread over a window's second half, so that no period can fall in step with them.
_PROBES = 0.5 + 0.5 * (np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37]) % 1)


def solve_equation(
    equation: Equation, times: Array, kinks: Sequence[float], cycle: float
) -> tuple[Array, float]:
    """The outputs at `times`, and the largest error: absolute for a probability, relative for a total.

    `kinks` are the ages at which a clock is not smooth, and nothing oscillates faster than `cycle`.
    """
    found, worst = equation.timed_part(times), 0.0
    if equation.is_all_timed:
        return found, worst
    earlier, known, inherited = np.zeros(0), np.zeros((len(found), 0)), 0.0
    for end, chosen in _windows(times, cycle):
        leads_on = end < times.max() and end * _GROWTH > _MIN_CELLS * cycle
        probes = end * _PROBES if leads_on else np.zeros(0)
        window = _Window(equation, end, times[chosen], probes, earlier, known)
        values, error, probe_error = window.solve(_unit(kinks, end))
        found[:, chosen] += values[:, : chosen.sum()]
        worst = max(worst, error, inherited) if chosen.any() else worst
        earlier, known = probes, values[:, chosen.sum() :]
        inherited = max(inherited, probe_error)
        if inherited > 1e3 * ACCURACY:
            return found, inherited
    return found, worst


def _windows(times: Array, cycle: float) -> Iterator[tuple[float, Mask]]:
    """The end of each window that is needed, the shortest first, and the times that fall in it."""
    ends = [float(times.max())]
    while ends[-1] > min(_MIN_CELLS * cycle, times[times > 0].min(initial=np.inf) * _GROWTH / 2):
        ends.append(ends[-1] / _GROWTH)
    for end in reversed(ends):
        chosen = (times > end / _GROWTH) & (times <= end)
        # A step much shorter than this would underflow, and nothing has happened yet.
        if (chosen.any() or end * _GROWTH > _MIN_CELLS * cycle) and end > 1e-280:
            yield end, chosen


def _unit(kinks: Sequence[float], end: float) -> float:
    """A length of which as many kinks as possible are multiples, so that grids can pass through them."""
    unit = Fraction(0)
    for kink in sorted((Fraction(f"{kink:.14g}") for kink in kinks if 0 < kink <= end), reverse=True):
        common = math.gcd(unit.numerator * kink.denominator, kink.numerator * unit.denominator)
        finer = Fraction(common, unit.denominator * kink.denominator)
        if finer * _MAX_CELLS > 4 * _BLOCK * end:
            unit = finer
    return float(unit) or end


class _Window:
    """Arrays have a row an output and a column a point: the times, the probes, the earlier probes."""

    def __init__(
        self, equation: Equation, end: float, times: Array, probes: Array, earlier: Array, known: Array
    ) -> None:
        """`known` has the values at the `earlier` window's probes."""
        self.equation, self.end, self.known = equation, end, known
        self.points = np.concatenate([times, probes, earlier])
        self.asked, self.own = len(times), len(times) + len(probes)
        self.timed = equation.timed_part(np.append(self.points[: self.own], end))
        self.is_probability = np.array([[output.is_probability] for output in equation.outputs])
        # A total far below what one period brings is as good as zero.
        self.least = np.array([[1e-6 * output.largest + 1e-300] for output in equation.outputs])

    def solve(self, unit: float) -> tuple[Array, float, float]:
        """The values at the times and then the probes; the error at the times, and that at the probes."""
        most = min(_MAX_CELLS, _MAX_NUMBERS // (len(self.equation.kernel) + len(self.equation.lasting)))
        step = unit * 2.0 ** math.floor(math.log2(self.end / unit / _MIN_CELLS))
        plain: list[Array] = []
        while len(plain) < 4 or self.end / step <= most:
            grid = self.equation.continuous_part(step, _BLOCK * (int(self.end / step / _BLOCK) + 1))
            plain.append(_interpolate(grid, self.points / step))
            step /= 2
            if len(plain) >= 4:
                sizes = np.abs(grid).max(axis=1, keepdims=True) + self.timed.max(axis=1, keepdims=True)
                values, errors = self.extrapolate(plain, sizes)
                aims = np.where(
                    self.is_probability, np.clip(_RARE_ACCURACY * sizes, 1e-14, ACCURACY), ACCURACY
                )
                if (errors <= aims).all():
                    break
        errors = np.nan_to_num(errors, nan=np.inf)
        return values, errors[:, : self.asked].max(initial=0), errors[:, self.asked :].max(initial=0)

    def extrapolate(self, plain: Sequence[Array], sizes: Array) -> tuple[Array, Array]:
        """The best values from the last four grids, and their errors followed by the earlier probes'."""
        coarse, middle, fine = ((4 * plain[k] - plain[k - 1]) / 3 for k in (-3, -2, -1))
        missed = self.known - fine[:, self.own :]
        coarse, middle, values = map(self.anchored, (coarse, middle, fine))
        # One small difference may be luck, so the one before has a say too.
        errors = np.maximum(np.abs(values - middle), np.abs(middle - coarse) / 4)
        sizes = np.maximum(sizes, self.least)
        scales = np.maximum(np.abs(values + self.timed[:, :-1]), sizes / _GROWTH**2)
        errors /= np.where(self.is_probability, 1.0, scales)
        # Half of a difference between two windows is put down to each.
        return values, np.hstack([errors, np.abs(missed) / np.where(self.is_probability, 2.0, 2 * sizes)])

    def anchored(self, values: Array) -> Array:
        """Cells longer than a period leave a total off by a constant, which the earlier probes reveal."""
        offsets = (self.known - values[:, self.own :]).sum(axis=1, keepdims=True) / len(_PROBES)
        return values[:, : self.own] + np.where(self.is_probability, 0.0, offsets)


def _interpolate(grid: Array, places: Array) -> Array:
    first = _BLOCK * (places // _BLOCK).astype(int)
    result = np.zeros((len(grid), len(places)))
    for node in range(_BLOCK + 1):
        others = [other for other in range(_BLOCK + 1) if other != node]
        weight = np.prod([(places - first - other) / (node - other) for other in others], axis=0)
        result += weight * grid[:, first + node]
    return result
