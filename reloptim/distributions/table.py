"""A tabulated life: the probability of failing at each of some ages, and at no age between."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.distributions.base import TIE, Distribution, as_array, quiet
from reloptim.distributions.family import NOT_NEGATIVE, Family, Rule

# Printed tables are rounded, so their probabilities may miss a sum of one by this much.
_ROUNDING = 0.005


@dataclass(frozen=True, eq=False)
class Table(Distribution):
    """One table serves a whole batch. `zero` holds zeros, and only gives the batch its shape."""

    zero: Array
    ages: Array
    probabilities: Array

    @classmethod
    def of(cls, ages: tuple[Array, ...], probabilities: tuple[Array, ...]) -> "Table":
        listed, masses = np.array([age[0] for age in ages]), np.array([each[0] for each in probabilities])
        order = np.argsort(listed)
        order = order[masses[order] > 0]
        return cls(np.zeros(1), listed[order], masses[order] / masses.sum())

    def map(self, change: Callable[[Array], Array]) -> Self:
        return replace(self, zero=change(self.zero))

    def atoms(self) -> tuple[Array, Array]:
        return self.ages, self.probabilities

    def kinks(self) -> list[Array]:
        return [age + self.zero for age in self.ages]

    def _passed(self, t: Array) -> Index:
        return np.searchsorted(self.ages, (t + self.zero) * (1 + TIE), side="right")

    def _below(self) -> Array:
        return np.append(0, np.append(np.cumsum(self.probabilities)[:-1], 1))

    def _above(self) -> Array:
        return np.append(1, np.append(np.cumsum(self.probabilities[::-1])[-2::-1], 0))

    def cdf(self, t: Array) -> Array:
        return self._below()[self._passed(t)]

    def survival(self, t: Array) -> Array:
        return self._above()[self._passed(t)]

    def density(self, t: Array) -> Array:
        return np.zeros(np.broadcast_shapes(np.shape(t), self.zero.shape))

    def quantile(self, p: Array) -> Array:
        return self.ages[np.searchsorted(self._below()[1:-1], p + self.zero)]

    def upper_quantile(self, p: Array) -> Array:
        return self.ages[np.searchsorted(-self._above()[1:-1], -p + self.zero)]

    def limiting_hazard(self) -> Array:
        return np.full(1, np.inf)

    @quiet
    def limited_mean(self, t: Array) -> Array:
        ended = np.append(0, np.cumsum(self.ages * self.probabilities))[self._passed(t)]
        return as_array(ended + np.minimum(t, self.ages[-1]) * self.survival(t))


def _is_a_table(age: tuple[Array, ...], probability: tuple[Array, ...]) -> Mask:
    is_shared = all(np.ptp(each) == 0 for each in (*age, *probability))
    is_distinct = len({each[0] for each in age}) == len(age)
    return np.array(
        [is_shared and is_distinct and abs(sum(each[0] for each in probability) - 1) <= _ROUNDING]
    )


FAMILY = Family(
    name="table",
    examples=("table(1, 0.1, 2, 0.3, 3, 0.6)", "table(2.5, 0.5, 0.7, 0.25, 4, 0.25)"),
    forms={("age", "probability"): Table.of},
    repeats=True,
    domains={"probability": NOT_NEGATIVE},
    requirement=Rule(
        _is_a_table,
        "different ages that do not vary, and the probability of failing at each, which must sum to 1 "
        "(not the probability of having failed by then)",
    ),
    has_atoms=True,
)
