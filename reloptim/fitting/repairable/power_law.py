"""The likelihood of a log whose failure intensity is a Weibull hazard at the virtual age.

With n failures at the virtual ages t, and spells that run from the virtual ages a to b, it is

    n·ln β + (β − 1)·Σ ln t − n·β·ln η − S/η^β,    where S = Σ(b^β − a^β).

Given the restoration factors, the best scale is η = (S/n)^(1/β). What is left is concave in the shape β,
since S/β is an integral of exponentials in β. So only the restoration factors can cause several peaks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.fitting.repairable.spells import Spells
from reloptim.fitting.surface import Axis, Surface

# A point is the restoration factor of repairs, that of PM, ln β, and ln η.
_SHAPE, _SCALE = 2, 3
_BLOCK = 30_000  # numbers in one array, which keeps the work in the processor's cache
_MAX_STEPS = 40


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """The likelihood of `spells`, whose lengths should be near 1."""

    spells: Spells
    gained_only: bool

    def __call__(self, points: Array) -> Array:
        return self._heights(points, *self._by_blocks(self._sums, points).T)

    def concentrated(self, points: Array) -> Array:
        """The log-likelihood at the best scale, for points that leave the scale out."""
        failures, exposure = self._by_blocks(self._sums, points).T
        return self._heights(np.column_stack([points, self._log_scale(points, exposure)]), failures, exposure)

    def best_scale(self, points: Array) -> Array:
        return self._log_scale(points, self._by_blocks(self._sums, points)[:, 1])

    def best_shape(self, points: Array, axis: Axis, tolerance: float) -> Array:
        return self._by_blocks(lambda block: self._newton(block, axis, tolerance), points)

    def _log_scale(self, points: Array, exposure: Array) -> Array:
        return np.asarray((exposure - np.log(self.spells.failures)) * np.exp(-points[:, _SHAPE]))

    def _heights(self, points: Array, failures: Array, exposure: Array) -> Array:
        shape, count = np.exp(points[:, _SHAPE]), self.spells.failures
        size = shape * points[:, _SCALE]
        return np.asarray(
            count * (points[:, _SHAPE] - size) + (shape - 1) * failures - np.exp(exposure - size)
        )

    def _by_blocks(self, function: Callable[[Array], Array], points: Array) -> Array:
        step = max(_BLOCK // len(self.spells.lengths), 1)
        return np.concatenate([function(points[at : at + step]) for at in range(0, len(points), step)])

    def _logs(self, points: Array) -> tuple[Array, Array, Array]:
        """ln a and ln b side by side, less the greatest of them; that greatest; and Σ ln t."""
        spells = self.spells
        starts = spells.virtual_ages(points[:, 0], points[:, 1], gained_only=self.gained_only)
        logs = np.log(np.maximum(np.hstack([starts[:, self._aged], starts + spells.lengths]), 1e-300))
        at_failures = logs[:, len(self._aged) :][:, spells.failed]
        top = logs.max(axis=1)
        return logs - top[:, None], top, np.maximum(at_failures, np.log(spells.resolution)).sum(axis=1)

    @cached_property
    def _aged(self) -> Index:
        return np.flatnonzero(~np.roll(self.spells.is_last, 1))

    @cached_property
    def _signs(self) -> Array:
        return np.repeat([-1.0, 1.0], [len(self._aged), len(self.spells.lengths)])

    def _sums(self, points: Array) -> Array:
        """Σ ln t and ln S."""
        logs, top, failures = self._logs(points)
        shape = np.exp(points[:, _SHAPE])
        return np.column_stack([failures, np.log(_powers(logs, shape) @ self._signs) + shape * top])

    def _newton(self, points: Array, axis: Axis, tolerance: float) -> Array:
        """The best ln β, by steps in 1/β. One is exact for systems that are all watched to one age."""
        logs, top, failures = self._logs(points)
        count, log_shape = self.spells.failures, points[:, _SHAPE]
        for _ in range(_MAX_STEPS):
            shape = np.exp(log_shape)
            powers = _powers(logs, shape)
            weighted = powers * logs
            total, first, second = (terms @ self._signs for terms in (powers, weighted, weighted * logs))
            slope = 1 + shape * (failures / count - top - first / total)
            curvature = np.maximum(1 + shape**2 * (second / total - (first / total) ** 2), 1e-9)
            step = -np.log(np.clip(1 - slope / curvature, 1 / 3, 3))
            before, log_shape = log_shape, np.clip(log_shape + np.nan_to_num(step), axis.low, axis.high)
            if (count * curvature * (log_shape - before) ** 2).max() < np.sqrt(tolerance):
                break
        return np.asarray(log_shape)


def _powers(logs: Array, shape: Array) -> Array:
    # Results that underflow are slow to compute.
    return np.asarray(np.exp(np.maximum(shape[:, None] * logs, -300.0)))


@dataclass(frozen=True, eq=False)
class PowerLawSurface(Surface):
    """A surface that leaves the scale, and the shape where it can, to their own equations."""

    function: PowerLaw

    @cached_property
    def _without_scale(self) -> Surface:
        return Surface(self.function.concentrated, self.axes[:_SCALE])

    @np.errstate(all="ignore")
    def maximize(
        self, starts: Array, over: Sequence[int], tolerance: float, also: Array | None = None
    ) -> tuple[Array, Array]:
        if _SCALE not in over:
            return super().maximize(starts, over, tolerance, also)
        rest, points = [index for index in over if index != _SCALE], starts[:, :_SCALE].copy()
        if rest == [_SHAPE]:
            points[:, _SHAPE] = self.function.best_shape(points, self.axes[_SHAPE], tolerance)
        elif rest:
            guess = None if also is None else also[:, :_SCALE]
            points, _ = self._without_scale.maximize(points, rest, tolerance, guess)
        points = np.column_stack([points, self.function.best_scale(points)])
        return points, self(points)
