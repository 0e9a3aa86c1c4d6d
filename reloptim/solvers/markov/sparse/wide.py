"""Positive numbers with exponents of any size.

Across a million states the probabilities can span a million orders of magnitude, and a valley that
underflows to zero would hide whatever lies beyond it.
"""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array
from reloptim.solvers.markov.sparse.graphs import Integers

# The exponent of zero.
LOWEST = -1e15


@dataclass(frozen=True, eq=False)
class Wide:
    """mantissa · 2 ** exponent."""

    mantissa: Array
    exponent: Array

    @classmethod
    def of(cls, numbers: Array, exponent: Array | float = 0.0) -> "Wide":
        mantissa, shift = np.frexp(numbers)
        return cls(mantissa, np.where(mantissa > 0, shift + exponent, LOWEST))

    def __getitem__(self, rows: Integers | slice) -> "Wide":
        return Wide(self.mantissa[rows], self.exponent[rows])

    def __setitem__(self, rows: Integers | slice, other: "Wide") -> None:
        self.mantissa[rows], self.exponent[rows] = other.mantissa, other.exponent

    def __mul__(self, other: "Wide") -> "Wide":
        return Wide.of(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: "Wide") -> "Wide":
        return Wide.of(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def over(self, exponent: Array | float) -> Array:
        """Plain numbers, in units of 2 ** exponent."""
        return np.ldexp(self.mantissa, np.clip(self.exponent - exponent, -1100, 1000).astype(np.int32))

    def probabilities(self) -> Array:
        numbers = self.over(self.exponent.max())
        return numbers / float(numbers.sum())
