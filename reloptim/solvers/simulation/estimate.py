"""An estimate with the means of judging its error: the jackknife over groups of replications."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from reloptim.core.arrays import Array

TOO_RARE = "it rests on events that are too rare for the simulation to see often enough"


@dataclass(frozen=True, eq=False)
class JackknifeEstimate:
    """`replicates` is by (replicate, point): the estimate itself, and then with each group left out.

    `unseen` is how far events that were too rare to sample might shift it, and `reason` says which kind.
    `bias` is how far it drifted during the run, if that was more than noise, and how far one very long
    duration would move it. The estimate lies within `limits`.
    """

    replicates: Array
    unseen: Array
    bias: Array
    limits: tuple[float, float] = (0.0, np.inf)
    reason: str = TOO_RARE


def leaving_out(sums: Array) -> Array:
    """Totals by group along the first axis, summed over all groups and then over all but each one."""
    whole = np.cumsum(sums, axis=0)[-1:]
    return np.concatenate([whole, whole - sums])


def half_width(replicates: Array, level: float = 0.95) -> Array:
    groups = len(replicates) - 1
    with np.errstate(all="ignore"):
        changes = np.ascontiguousarray(
            np.where(replicates[1:] == replicates[0], 0.0, replicates[1:] - replicates[0]).T
        )
        size = np.abs(changes).max(axis=1)
        deviation = (changes / np.where(size > 0, size, 1)[:, None]).std(axis=1) * size
    return np.asarray(special.stdtrit(groups - 1, (1 + level) / 2) * np.sqrt(groups - 1) * deviation)
