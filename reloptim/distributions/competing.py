"""Competing risks: a life that ends at the first of several independent ones, so that hazards add."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from reloptim.core.arrays import Array, Index, array_sum
from reloptim.distributions.base import ByHazard, Distribution, as_array, gauss_rule, graded_kinks, quiet
from reloptim.distributions.family import PART, Family

# Between the ages at these cumulative hazards a part is smooth in the logarithm of age.
_RUNGS = np.array([1e-12, 1e-8, 1e-5, 5e-4, 0.01, 0.1, 0.5, 1.6, 4, 9, 18, 36, 90, 300])
_NODES = 8
_MAX_STEPS = 100
_BLOCK = 2048


@dataclass(frozen=True, eq=False)
class Competing(ByHazard):
    parts: tuple[Distribution, ...]

    def map(self, change: Callable[[Array], Array]) -> Self:
        return replace(self, parts=tuple(part.map(change) for part in self.parts))

    def signature(self) -> object:
        return type(self), *(part.signature() for part in self.parts)

    def _total(self, of: Callable[[Distribution], Array]) -> Array:
        return array_sum(map(of, self.parts))

    def cumulative_hazard(self, t: Array) -> Array:
        return self._total(lambda part: part.cumulative_hazard(t))

    def hazard(self, t: Array) -> Array:
        return self._total(lambda part: part.hazard(t))

    def limiting_hazard(self) -> Array:
        return self._total(lambda part: part.limiting_hazard())

    @quiet
    def density(self, t: Array) -> Array:
        alive = self.survival(t)
        return np.where(alive > 0, self.hazard(t) * alive, 0.0)

    def kinks(self) -> list[Array]:
        sharp = [age for part in self.parts for age in part.kinks()]
        if not sharp:
            return []
        ages = np.array(np.broadcast_arrays(*sharp, *graded_kinks(self)))
        return list(np.sort(np.minimum(ages, self._first_to_reach(np.array(700.0))), axis=0))

    @quiet
    def _first_to_reach(self, hazard: Array) -> Array:
        ages = (part.age_at_hazard(hazard) for part in self.parts)
        return as_array(reduce(np.fmin, ages))

    @quiet
    def age_at_hazard(self, hazard: Array) -> Array:
        """By Newton's method in logarithms, where a Weibull is straight, within a bracket."""
        low, high = self._first_to_reach(hazard / len(self.parts)), self._first_to_reach(hazard)
        age = high
        for _ in range(_MAX_STEPS):
            reached = self.cumulative_hazard(age)
            low, high = np.where(reached < hazard, age, low), np.where(reached < hazard, high, age)
            step = np.log(hazard / reached) * reached / (age * self.hazard(age))
            ahead = age * np.exp(step)
            ahead = np.where((ahead >= low) & (ahead <= high), ahead, (low + high) / 2)
            age, moved = ahead, np.abs(ahead - age) > 1e-13 * age
            if not moved.any():
                break
        return age

    @quiet
    def limited_mean(self, t: Array) -> Array:
        """By Gauss rules in the logarithm of age, on panels cut wherever any part needs it."""
        own = np.broadcast_shapes(*(array.shape for array in self.arguments()))
        owners, ages = np.broadcast_arrays(np.arange(np.prod(own, dtype=int)).reshape(own), t)
        flat, area = self.map(lambda array: np.broadcast_to(array, own).ravel()), np.empty(ages.shape)
        for start in range(0, owners.max(initial=-1) + 1, _BLOCK):
            block = flat.map(lambda array, start=start: array[start : start + _BLOCK, None])  # type: ignore[misc]
            here = (owners >= start) & (owners < start + _BLOCK)
            area[here] = block._areas(owners[here] - start, ages[here])
        return area

    def _areas(self, owners: Index, ages: Array) -> Array:
        """`limited_mean` at each age, for arguments that are columns with a row for each owner."""
        rungs = [part.age_at_hazard(_RUNGS) for part in self.parts]
        reach = np.zeros(len(rungs[0]))
        np.fmax.at(reach, owners, ages)
        reach = np.minimum(reach, np.min([each[:, -1] for each in rungs], axis=0))
        cuts = np.hstack([*rungs, *(age for part in self.parts for age in part.kinks())])
        cuts = np.sort(np.clip(cuts, 1e-300, reach[:, None]), axis=1)
        rows, panels = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        pieces = np.column_stack([cuts[:, 0], np.zeros((len(cuts), cuts.shape[1] - 1))])
        pieces[rows, panels + 1] = self._panel(rows, cuts[rows, panels], cuts[rows, panels + 1])
        ends = np.minimum(ages, reach[owners])
        last = np.maximum((cuts[owners] <= ends[:, None]).sum(axis=1) - 1, 0)
        area = np.minimum(np.cumsum(pieces, axis=1)[owners, last], ends)
        rest = np.flatnonzero(ends > cuts[owners, last])
        area[rest] += self._panel(owners[rest], cuts[owners[rest], last[rest]], ends[rest])
        return np.where(np.isinf(ends), np.inf, area)

    def _panel(self, rows: Index, start: Array, end: Array) -> Array:
        nodes, weights = gauss_rule(_NODES)
        ages = start[:, None] * np.exp(np.log(end / start)[:, None] * nodes)
        alive = self.map(lambda array: array[rows]).survival(ages)
        # As a mean of the survival, the rule is exact where that is constant, however wide the panel.
        return as_array((end - start) * ((alive * ages) @ weights) / (ages @ weights))


FAMILY = Family(
    name="competing",
    examples=(
        "competing(weibull(shape=0.7, scale=9), weibull(shape=4, scale=5))",
        "competing(exponential(mean=20), lognormal(mu=1, sigma=0.3), gamma(shape=3, scale=2))",
        "competing(exponential(mean=8), weibull(shape=2, scale=3, location=1))",
    ),
    forms={(PART,): Competing},
    repeats=True,
)
