"""Working on as much of a batch as is valid."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from reloptim.core.arrays import Index
from reloptim.core.errors import InvalidPoints, ReloptimError

Outcome = TypeVar("Outcome")


def works(function: Callable[[], object]) -> bool:
    try:
        function()
    except ReloptimError:
        return False
    return True


def valid_rows(function: Callable[[Index], Outcome], rows: Index) -> Iterator[tuple[Index, Outcome]]:
    """Apply `function` to as many of `rows` as it accepts. Its errors must number rows as `rows` does."""
    while len(rows):
        try:
            result = function(rows)
        except ReloptimError as error:
            faulty = error.rows if isinstance(error, InvalidPoints) else None
            rest = rows[:0] if faulty is None else np.setdiff1d(rows, faulty)
            rows = rest if len(rest) < len(rows) else rows[:0]
        else:
            yield rows, result
            return
