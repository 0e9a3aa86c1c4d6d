"""The spells of running between a log's events, and the virtual age at which each begins.

A spell of length x that began at the virtual age v ends in a failure, a PM or the end of observation.
With the restoration factor r, the next spell begins at

    v + (1 − r)·x      after a repair of Kijima's first kind,
    (1 − r)·(v + x)    after one of his second kind, and after PM.

So r = 0 is minimal repair and r = 1 is renewal. The recurrence is a bidiagonal system of equations.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from reloptim.core.arrays import Array, Index, Mask
from reloptim.records.histories import Histories
from reloptim.records.vocabulary.words import Kind

_BLOCK = 8000


@dataclass(frozen=True, eq=False)
class Spells:
    """Spells in order of system and age.

    Attributes
    ----------
    lengths : array of float
        Running times.
    kinds : array of int
        The event that ends each. `Kind.END` also ends its system.
    ages : array of float
        The system's real age at that event.
    watched : array of bool
        False for a first spell that gives its system's age, but whose failures were not all recorded.
    """

    lengths: Array
    kinds: Index
    ages: Array
    watched: Mask

    @classmethod
    def of(cls, histories: Histories) -> "Spells":
        is_first = np.diff(histories.systems, prepend=-1) != 0
        lengths = np.where(is_first, histories.ages, np.diff(histories.ages, prepend=0.0))
        # Differences of dates carry round-off, which is no running time.
        lengths = np.where(lengths > 1e-11 * histories.ages, lengths, 0.0)
        return cls(lengths, histories.kinds, histories.ages, np.ones(len(lengths), dtype=bool))

    @cached_property
    def failed(self) -> Mask:
        return np.equal(self.kinds, Kind.FAILURE)

    @cached_property
    def maintained(self) -> Mask:
        return np.equal(self.kinds, Kind.PREVENTIVE)

    @cached_property
    def is_last(self) -> Mask:
        return np.equal(self.kinds, Kind.END)

    @cached_property
    def is_first(self) -> Mask:
        return np.roll(self.is_last, 1)

    @cached_property
    def counted(self) -> Mask:
        """The failures that are evidence."""
        return self.failed & self.watched

    @cached_property
    def entries(self) -> Array:
        """The age from which each system is watched."""
        return np.where(self.watched, 0.0, self.ages)[self.is_first]

    @property
    def exposure(self) -> float:
        return float(self.lengths @ self.watched)

    @cached_property
    def systems(self) -> Index:
        return np.cumsum(self.is_last) - self.is_last

    @cached_property
    def failures(self) -> int:
        return int(self.counted.sum())

    @cached_property
    def resolution(self) -> float:
        """Half the shortest spell: no failure is taken to come at a lower virtual age."""
        return float(self.lengths[self.lengths > 0].min()) / 2

    def is_followed(self, events: Mask) -> bool:
        """Whether a system ran on after one of these events, so that the log bears on what they restore."""
        ends = self.ages[self.is_last][self.systems]
        return bool((events & (ends > self.ages * (1 + 1e-11))).any())

    def select(self, rows: Mask) -> "Spells":
        return Spells(*(getattr(self, field.name)[rows] for field in fields(self)))

    def scaled(self, unit: float) -> "Spells":
        return replace(self, lengths=self.lengths / unit, ages=self.ages / unit)

    def renewed_by(self, events: Mask) -> "Spells":
        """With a new system after each of these events."""
        starts = np.roll(self.is_last | events, 1)
        opener = np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))
        origins = np.where(self.is_first, 0.0, np.roll(self.ages, 1))[opener]
        return replace(self, kinds=np.where(events, Kind.END, self.kinds), ages=self.ages - origins)

    def virtual_ages(self, restoration: Array, pm_restoration: Array, *, gained_only: bool) -> Array:
        """The age at which each spell begins, with a row for each pair of restoration factors."""
        if (pm_restoration == 1).all() and (gained_only or (restoration == 0).all()):
            return (1 - restoration[:, None]) * self._since_renewal
        kept = (1 - np.column_stack([restoration, pm_restoration, np.ones_like(restoration)]))[
            :, self._columns
        ]
        band = np.empty((kept.size, 2))
        band[:, 1] = -(np.where(self.failed, 1.0, kept) if gained_only else kept).ravel()
        gains = np.append(0.0, (kept * self.lengths).ravel()[:-1])
        ages = blas.dtbsv(1, band.T, gains, lower=1, diag=1, overwrite_x=1)
        return np.asarray(ages).reshape(kept.shape)

    @cached_property
    def _columns(self) -> Index:
        return self.maintained + 2 * self.is_last.astype(np.intp)

    @cached_property
    def _since_renewal(self) -> Array:
        return np.roll(np.where(self.failed, self.renewed_by(self.maintained).ages, 0.0), 1)


def by_blocks(function: Callable[[Array], Array], points: Array, spells: Spells) -> Array:
    """Apply a function to a few points at a time, so that its arrays of spells stay in the cache."""
    step = max(_BLOCK // len(spells.lengths), 1)
    return np.concatenate([function(points[at : at + step]) for at in range(0, len(points), step)])
