"""A cache of points, since the searches around one optimum repeat each other's scans."""

from collections.abc import Callable
from itertools import repeat

import numpy as np

from reloptim.core.arrays import Array, Index, Values, take_values

_MAX_POINTS = 200_000
_MAX_BATCH = 50_000


class Memory:
    """A surface that evaluates each point once, for as many points as it has room."""

    def __init__(self, surface: Callable[[Index, Values], Array]) -> None:
        self._surface = surface
        self._places: dict[bytes, int] = {}
        self._values = np.empty((0, 0))

    def __call__(self, rows: Index, x: Values) -> Array:
        if not 0 < len(rows) <= _MAX_BATCH:
            return self._surface(rows, x)
        table = np.empty((len(rows), 1 + len(x)))
        for column, array in enumerate((rows, *(x[name] for name in sorted(x)))):
            table[:, column] = array
        keys = table.view(f"V{table[0].nbytes}").ravel()
        places = np.fromiter(map(self._places.get, keys.tolist(), repeat(-1)), np.intp, len(rows))
        new = np.flatnonzero(places < 0)
        if not len(new):
            return self._values[:, places]
        found, count = self._surface(rows[new], take_values(x, new)), self._values.shape[1]
        known = np.hstack([self._values, found]) if count else np.array(found)
        places[new] = count + np.arange(len(new))
        if count < _MAX_POINTS:
            self._places.update(zip(keys[new].tolist(), places[new].tolist(), strict=True))
            self._values = known
        return known[:, places]
