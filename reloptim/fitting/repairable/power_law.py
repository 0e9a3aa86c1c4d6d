"""The likelihood of a log whose failure intensity is a Weibull hazard at the virtual age.

With n failures at the virtual ages t, and spells that run from the virtual ages a to b, it is

    n·ln β + (β − 1)·Σ ln t − n·β·ln η − S/η^β,    where S = Σ(b^β − a^β).

Given the restoration factors, the best scale is η = (S/n)^(1/β). What is left is concave in the shape β,
since S/β is an integral of exponentials in β. So only the restoration factors can cause several peaks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.fitting.ascent import IMPOSSIBLE
from reloptim.fitting.repairable.spells import Spells, by_blocks
from reloptim.fitting.surface import Axis, NoMaximum, Surface

# A point is the restoration factor of repairs, that of PM, ln β, and ln η.
_SHAPE, _SCALE = 2, 3
_MAX_STEPS = 40
SHAPES = Axis(-4, 5)


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """The likelihood of `spells`, whose lengths should be near 1."""

    spells: Spells
    gained_only: bool

    def __call__(self, points: Array) -> Array:
        log_shape, failures, exposure = self._reduced(points).T
        return self._heights(log_shape, failures, exposure, points[:, _SCALE])

    def concentrated(self, points: Array) -> Array:
        """The log-likelihood at the best scale."""
        return self.with_best_scale(points)[1]

    def with_best_scale(self, points: Array, shapes: Axis | None = None) -> tuple[Array, Array]:
        """The points with the best scale, and the best of `shapes` if given; and their log-likelihoods."""
        log_shape, failures, exposure = self._reduced(points, shapes).T
        log_scale = (exposure - np.log(self.spells.failures)) * np.exp(-log_shape)
        best = np.column_stack([points[:, :_SHAPE], log_shape, log_scale])
        return best, self._heights(log_shape, failures, exposure, log_scale)

    def _heights(self, log_shape: Array, failures: Array, exposure: Array, log_scale: Array) -> Array:
        shape = np.exp(log_shape)
        size = shape * log_scale
        return np.asarray(
            self.spells.failures * (log_shape - size) + (shape - 1) * failures - np.exp(exposure - size)
        )

    def _reduced(self, points: Array, shapes: Axis | None = None) -> Array:
        """Columns of ln β, Σ ln t and ln S."""
        return by_blocks(partial(self._reduce_block, shapes=shapes), points, self.spells)

    def _reduce_block(self, points: Array, shapes: Axis | None) -> Array:
        spells, log_shape = self.spells, points[:, _SHAPE]
        starts = spells.virtual_ages(points[:, 0], points[:, 1], gained_only=self.gained_only)
        logs = np.hstack([starts + spells.lengths, starts])
        np.log(np.maximum(logs, 1e-300, out=logs), out=logs)
        ends = logs[:, : starts.shape[1]]
        failures, top = np.maximum(ends, np.log(spells.resolution)) @ self._failed, ends.max(axis=1)
        logs -= top[:, None]
        if shapes:
            log_shape = _best_shape(logs, self._signs, failures / spells.failures - top, log_shape, shapes)
        shape = np.exp(log_shape)
        return np.array([log_shape, failures, np.log(_powers(logs, shape) @ self._signs) + shape * top]).T

    @cached_property
    def _failed(self) -> Array:
        return self.spells.counted.astype(np.float64)

    @cached_property
    def _signs(self) -> Array:
        return np.outer([1.0, -1.0], self.spells.watched).ravel()


def at_best_shape(
    starts: Array, lengths: Array, failed: Mask, watched: Mask, shapes: Axis
) -> tuple[Array, Array]:
    """The best ln β and the log-likelihood there, for many logs that each lie along the last axis."""
    logs = np.log(np.maximum(np.concatenate([starts + lengths, starts], axis=-1), 1e-300))
    ends, count = logs[..., : lengths.shape[-1]], failed.sum(axis=-1)
    floor = np.log(np.where(lengths > 0, lengths, np.inf).min(axis=-1, keepdims=True) / 2)
    mean, top = (np.maximum(ends, floor) * failed).sum(axis=-1) / count, ends.max(axis=-1)
    # A spell that is not watched ends where it begins.
    ends[...] = np.where(watched, ends, logs[..., lengths.shape[-1] :])
    logs, signs = (logs - top[..., None]).reshape(top.size, -1), np.repeat([1.0, -1.0], lengths.shape[-1])
    log_shape = _best_shape(logs, signs, (mean - top).ravel(), np.zeros(top.size), shapes, 0.03)
    exposure = np.log(_powers(logs, np.exp(log_shape)) @ signs).reshape(top.shape)
    log_shape = log_shape.reshape(top.shape)
    height = log_shape + np.exp(log_shape) * (mean - top) - mean - exposure + np.log(count) - 1
    return log_shape, count * height


def _best_shape(
    logs: Array, signs: Array, mean_failure: Array, log_shape: Array, shapes: Axis, last_step: float = 1e-4
) -> Array:
    """By Newton steps in 1/β, of which one is exact for systems that are all watched to one age."""
    for _ in range(_MAX_STEPS):
        shape = np.exp(log_shape)
        terms = _powers(logs, shape)
        total = terms @ signs
        first = np.multiply(terms, logs, out=terms) @ signs / total
        second = np.multiply(terms, logs, out=terms) @ signs / total
        slope, curvature = 1 + shape * (mean_failure - first), 1 + shape**2 * (second - first**2)
        step = -np.log(np.fmin(np.fmax(1 - slope / np.maximum(curvature, 1e-9), 1 / 4), 4))
        before, log_shape = log_shape, np.minimum(np.maximum(log_shape + step, shapes.low), shapes.high)
        # The error that is left is about the square of the last step.
        if np.abs(log_shape - before).max() < last_step:
            break
    return log_shape


def _powers(logs: Array, shape: Array) -> Array:
    terms = shape[:, None] * logs
    # Results that underflow are slow to compute.
    return np.exp(np.maximum(terms, -300.0, out=terms), out=terms)


@dataclass(frozen=True, eq=False)
class PowerLawSurface(Surface):
    """A surface that leaves the scale, and the shape where it can, to their own equations."""

    function: PowerLaw

    @cached_property
    def peak(self) -> tuple[Array, float]:
        # By concavity, a peak inside the limits is a true one.
        points, heights = self.peaks
        if heights[0] <= IMPOSSIBLE or self.at_infinity(points[:1])[0]:
            raise NoMaximum(points[0])
        return points[0], float(heights[0])

    @cached_property
    def _without_scale(self) -> Surface:
        return Surface(self.function.concentrated, self.axes[:_SCALE])

    @np.errstate(all="ignore")
    def maximize(
        self, starts: Array, over: Sequence[int], tolerance: float, also: Array | None = None
    ) -> tuple[Array, Array]:
        if _SCALE not in over:
            return super().maximize(starts, over, tolerance, also)
        rest, points = [index for index in over if index != _SCALE], starts[:, :_SCALE]
        if set(rest) - {_SHAPE}:
            guess = None if also is None else also[:, :_SCALE]
            points, _ = self._without_scale.maximize(points, rest, tolerance, guess)
        points, heights = self.function.with_best_scale(
            points, self.axes[_SHAPE] if rest == [_SHAPE] else None
        )
        return points, np.where(np.isfinite(heights), heights, IMPOSSIBLE)
