"""Kept until the analyses use `Axis.from_unit`."""

from reloptim.core.arrays import Array
from reloptim.search.space import Axis


def from_unit(axis: Axis, unit: Array) -> Array:
    return axis.from_unit(unit)
