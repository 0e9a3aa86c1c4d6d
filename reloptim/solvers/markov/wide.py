"""Arrays of non-negative numbers whose exponents have no limit, for sums, products and ratios.

NumPy's long double is a plain double on Windows and Apple silicon. These round exactly as doubles do,
so a result that doubles can reach is the same to the last bit.
"""

import numpy as np
from numpy.typing import NDArray

from reloptim.core.arrays import Array

_ZERO = -(2**40)  # the exponent of zero, which loses every comparison
_PAST_DOUBLES = 2200


class Wide:
    """`mantissa` × 2 ** `exponent`."""

    __array_ufunc__ = None  # An array on the left of an operator defers to this class.

    def __init__(self, number: Array, exponent: NDArray[np.int64] | int = 0) -> None:
        self.mantissa, own = np.frexp(number)
        self.exponent = np.where(number == 0, _ZERO, own.astype(np.int64) + exponent)

    def narrowed(self, exponent: NDArray[np.int64] | int = 0) -> Array:
        """The nearest doubles, in units of 2 ** `exponent`."""
        shift = np.maximum(np.minimum(self.exponent - exponent, _PAST_DOUBLES), -_PAST_DOUBLES)
        return np.asarray(np.ldexp(self.mantissa, shift.astype(np.intc)))

    def all(self) -> bool:
        return bool(self.mantissa.all())

    def __add__(self, other: "Wide | Array") -> "Wide":
        other = widened(other)
        exponent = np.maximum(self.exponent, other.exponent)
        return Wide(self.narrowed(exponent) + other.narrowed(exponent), exponent)

    def __mul__(self, other: "Wide | Array") -> "Wide":
        other = widened(other)
        return Wide(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: "Wide | Array") -> "Wide":
        other = widened(other)
        return Wide(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def __rtruediv__(self, other: Array) -> "Wide":
        return Wide(other) / self

    __radd__, __rmul__ = __add__, __mul__


def widened(number: Wide | Array) -> Wide:
    return number if isinstance(number, Wide) else Wide(number)
