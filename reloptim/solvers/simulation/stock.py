"""Durations drawn ahead of need, since a step starts too few clocks to repay the overhead of drawing."""

from collections.abc import Callable

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.solvers.simulation.draws import STRIDE, Counters

_AHEAD = 16


class Stock:
    """The next few durations of each slot, which is one clock of one member, in a ring.

    `draw` gives the durations of slots at counters. Results are the same as without a stock.
    """

    def __init__(self, draw: Callable[[Index, Counters], Array], counters: Counters) -> None:
        self._draw, self._first = draw, counters
        self._ring = np.empty(counters.size * _AHEAD)
        self._used, self._made = np.zeros((2, counters.size), dtype=np.intp)
        self._takings = 0

    def take(self, slots: Index) -> Array:
        if self._takings % _AHEAD == 0:
            self._refill()
        self._takings += 1
        used = self._used.take(slots)
        self._used[slots] = used + 1
        return self._ring.take(slots * _AHEAD + (used & (_AHEAD - 1)))

    def counters(self) -> Counters:
        """Where the streams would stand if nothing had been drawn ahead."""
        return self._first + STRIDE * self._used.astype(np.uint64).reshape(self._first.shape)

    def _refill(self) -> None:
        wanted = self._used + _AHEAD - self._made
        slots = np.repeat(np.arange(len(wanted)), wanted)
        self._made += wanted
        places = np.arange(len(slots)) + (self._made - np.cumsum(wanted)).take(slots)
        counters = self._first.take(slots) + STRIDE * (places + 1).view(np.uint64)
        self._ring[slots * _AHEAD + (places & (_AHEAD - 1))] = self._draw(slots, counters)
