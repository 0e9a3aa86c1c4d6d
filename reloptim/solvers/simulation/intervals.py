"""From estimates of a model's queries to its measures, their intervals, and which are beyond estimating.

The measures are worked out at every jackknife replicate, and again with each query moved by what the run
may have missed. A measure is given up if that shifts it by more than a quarter of its size. Its size is at
least that of its well-estimated terms, so that a profit near zero is still given.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.model.base import Evaluation
from reloptim.model.states import Query
from reloptim.solvers.simulation.estimate import JackknifeEstimate, half_width

_MAX_UNSEEN = 0.25
_NUDGE = 1e-4
_REMEDY = "Raise max_events under 'simulation', or use an exact method."


@dataclass(frozen=True, eq=False)
class _Variants:
    """One query's values as (variant, point): its estimate moved in each way that is needed."""

    estimate: JackknifeEstimate

    def moved(self) -> Array:
        value, unseen, bias = self.estimate.replicates[0], self.estimate.unseen, self.estimate.bias
        shifted = [value - unseen, value + unseen, value + bias, value - bias, value * (1 - _NUDGE)]
        return np.where(np.isinf(unseen), np.nan, np.clip(shifted, *self.estimate.limits))

    def is_well_estimated(self) -> Mask:
        value, (lowest, highest) = self.estimate.replicates[0], self.estimate.limits
        return np.asarray(self.estimate.unseen <= _MAX_UNSEEN * np.minimum(value - lowest, highest - value))


@np.errstate(all="ignore")
def evaluation(
    estimates: Mapping[Query, JackknifeEstimate],
    derive: Callable[[Mapping[Query, Array]], Mapping[str, Array]],
    *,
    is_rough: bool,
) -> Evaluation:
    """`derive` turns the queries' values into the measures', both as (variant, point).

    If it `is_rough`, only a measure with no finite interval is given up.
    """
    variants = [_Variants(estimate) for estimate in estimates.values()]
    replicates, moved = len(variants[0].estimate.replicates), [each.moved() for each in variants]
    inputs = {}
    for index, (query, estimate) in enumerate(estimates.items()):
        unmoved = np.broadcast_to(estimate.replicates[0], moved[0].shape)
        blocks = (block if other == index else unmoved for other, block in enumerate(moved))
        inputs[query] = np.concatenate([estimate.replicates, *blocks])
    result = Evaluation({})
    for name, values in derive(inputs).items():
        value = values[0]
        changes = np.where(values == value, 0.0, np.abs(values - value))[replicates:]
        changes = changes.reshape(len(variants), -1, len(value))
        unseen, bias = changes[:, :2].max(axis=1), changes[:, 2:4].max(axis=1)
        terms = np.where([each.is_well_estimated() for each in variants], changes[:, 4] / _NUDGE, 0.0)
        size = np.maximum(np.abs(value), np.nan_to_num(terms).max(axis=0))
        width = half_width(values[:replicates]) + sum(unseen + bias)
        is_seen = (sum(unseen) <= _MAX_UNSEEN * size) & (sum(bias) <= size)
        lost = ~(np.isfinite(width) & (is_seen | is_rough))
        result.measures[name] = np.where(lost, np.nan, value)
        result.half_widths[name] = np.where(lost, np.nan, width)
        if lost.any():
            row = lost.argmax()
            doubts = [each.estimate.unseen[row] for each in variants]
            culprit = np.lexsort([doubts, unseen[:, row]])[-1]
            result.unresolved[name] = f"{variants[culprit].estimate.reason}. {_REMEDY}"
    return result
