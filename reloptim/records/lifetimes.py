"""What is known of some lives: each ended in (lower, upper], and was watched from the age `entry`.

A failure seen as it happened has lower = upper. A suspension has upper = inf. A left-censored
life has lower = entry.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reloptim.core.arrays import Array, Mask
from reloptim.records.histories import Histories
from reloptim.records.trend import Trend


@dataclass(frozen=True, eq=False)
class Lifetimes:
    lower: Array
    upper: Array
    entry: Array
    count: Array

    @classmethod
    def of(cls, times: Array, failed: Mask) -> "Lifetimes":
        return cls(times, np.where(failed, times, np.inf), np.zeros(len(times)), np.ones(len(times)))

    @property
    def exact(self) -> Mask:
        return np.equal(self.lower, self.upper)

    @property
    def suspended(self) -> Mask:
        return np.isinf(self.upper)

    @property
    def bracketed(self) -> Mask:
        return ~self.exact & ~self.suspended

    @property
    def failures(self) -> int:
        return int(self.count[~self.suspended].sum())

    @property
    def typical(self) -> Array:
        """One age for each life, good enough to start a search from."""
        return np.where(self.suspended, self.lower, (self.lower + self.upper) / 2)


@dataclass(frozen=True, eq=False)
class Reading:
    """What a table of any layout comes to.

    `modes` has a text for each life: the failure mode that ended it, and '' for a suspension. It is
    None unless it was asked for.
    """

    lives: Lifetimes
    time_unit: str | None
    assets: int | None = None
    trend: Trend | None = None
    modes: NDArray[np.object_] | None = None
    histories: Histories | None = None
    # The first and last date of observation, in hours since 1970.
    span: tuple[float, float] | None = None


def tally(weights: Array, *columns: Array) -> tuple[Array, ...]:
    """The total weight of each different row of `columns`, and then those rows in order."""
    order = np.lexsort(columns[::-1])
    ordered = [column[order] for column in columns]
    first = np.arange(len(order)) == 0
    for column in ordered:
        first[1:] |= column[1:] != column[:-1]
    totals = np.bincount(np.cumsum(first) - 1, weights[order]).astype(np.float64)
    return (totals, *(column[first] for column in ordered))
