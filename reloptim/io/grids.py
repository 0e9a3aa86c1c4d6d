"""Grids of values as users write them."""

import math

import numpy as np

from reloptim.core.arrays import Array
from reloptim.io.entries import Entry
from reloptim.io.schema import SCALAR, Kind, either, one_or_more, record

MAX_GRID_POINTS = 1_000_000


def read_grid(entry: Entry, most: int = MAX_GRID_POINTS) -> Array:
    """A list of numbers, or {from, to, points} with an optional `scale: log`, or {from, to, step}."""
    if not entry.is_mapping:
        if not 0 < len(entry.items()) <= most:
            raise entry.error(f"must list between 1 and {most:,} numbers.")
        return np.array([item.number() for item in entry.items()])
    keys = entry.mapping(("from", "to", "points", "step", "scale"), required=("from", "to"))
    first, last = keys["from"].finite(), keys["to"].finite()
    if "step" in keys:
        if "points" in keys or "scale" in keys:
            raise keys["step"].error("cannot go with 'points' or 'scale'. Keep one way of spacing.")
        step = keys["step"].finite()
        steps = (last - first) / step if step else -1.0
        if not 0 <= steps < most:
            raise keys["step"].error(
                f"must lead from {first:g} to {last:g} within the limit of {most:,} points."
            )
        return first + step * np.arange(math.floor(steps * (1 + 1e-12)) + 1.0)
    points = keys["points"].integer(1, most) if "points" in keys else 50
    if "scale" not in keys or keys["scale"].choice(("linear", "log")) == "linear":
        return np.linspace(first, last, points)
    if min(first, last) <= 0:
        raise keys["scale"].error("is log, so 'from' and 'to' must be above zero.")
    return np.geomspace(first, last, points)


GRID = Kind(
    lambda entry, _: read_grid(entry),
    either(
        one_or_more(SCALAR),
        record(
            {
                "from": SCALAR,
                "to": SCALAR,
                "points": SCALAR,
                "step": SCALAR,
                "scale": {"enum": ["linear", "log"]},
            },
            ("from", "to"),
        ),
    ),
)
