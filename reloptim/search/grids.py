"""The grids that searches scan."""

import math
from collections.abc import Callable

import numpy as np

from reloptim.core.arrays import Array

# A range that reaches zero is scanned geometrically down to this fraction of its width.
_NEAREST_TO_ZERO = 1e-9


def just_above_zero(high: Array, is_valid: Callable[[Array], bool], noisy: bool) -> Array:
    """Where to start a range that is written from zero, when zero itself makes no sense."""
    fractions = (1e-4,) if noisy else (1e-15, _NEAREST_TO_ZERO)
    return high * next(
        (fraction for fraction in fractions[:-1] if is_valid(high[:1] * fraction)), fractions[-1]
    )


def scan_grid(low: Array, high: Array, per_decade: float, min_points: int) -> Array:
    """Increasing points, one row a range, that leave no wide gap on a linear or a logarithmic axis."""
    low, high = (column[:, None] for column in np.broadcast_arrays(low, high))
    reach = np.maximum(np.abs(low), np.abs(high))
    one_signed = low * np.sign(high) > 0
    nearest = np.where(one_signed, np.minimum(np.abs(low), np.abs(high)), reach * _NEAREST_TO_ZERO)
    logs = np.log(reach) - np.log(nearest)
    count = max(
        min_points, min(math.ceil(per_decade * logs.max() / math.log(10)), 40 * math.ceil(per_decade))
    )
    sizes = np.exp(np.log(nearest) + logs * np.linspace(0, 1, count + 1)[1:-1])
    parts = [sizes] if (high > 0).any() else []
    parts += [-sizes] if (low < 0).any() else []
    if not one_signed.all() or count > 100:
        parts.append(low + (high - low) * np.linspace(0, 1, min_points + 2)[1:-1])
    inner = np.hstack(parts)
    # A point outside its own row's range moves to a distinct place inside it.
    spare = low + (high - low) * ((np.arange(1, inner.shape[1] + 1) * 0.6180339887498949) % 1)
    return np.sort(np.hstack([low, np.where((inner > low) & (inner < high), inner, spare), high]), axis=1)
