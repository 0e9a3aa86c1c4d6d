"""Numbering states in the order in which they are found, many at a time.

A state's key is Σ value·multiplier modulo 2⁶⁴, with fixed random multipliers. Being linear, it follows
a transition at the cost of the variables that change. Two given states collide with probability near 2⁻⁶⁴.
"""

from random import Random
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from reloptim.core.arrays import Index

Keys: TypeAlias = NDArray[np.int64]
Numbers: TypeAlias = NDArray[np.int32]
# One row a variable and one column a state.
States: TypeAlias = NDArray[np.int32]
ABSENT = -1


def multipliers(variables: int) -> Keys:
    source = Random(0)
    return np.array([source.getrandbits(64) | 1 for _ in range(variables)], dtype=np.uint64).view(np.int64)


def _home(keys: Keys, slots: int) -> Index:
    # Keys lie on a lattice, whose points can crowd a few slots unless their bits are mixed.
    mixed = (keys ^ (keys >> 29)) * 0x2545F4914F6CDD1D
    return (mixed >> 32) & (slots - 1)


def _first_places(keys: Keys) -> Index:
    """Where each key first appears. Hashing finds this several times as fast as sorting."""
    owners = np.empty(2 << len(keys).bit_length(), dtype=np.intp)
    places, waiting, slots = (
        np.empty(len(keys), dtype=np.intp),
        np.arange(len(keys)),
        _home(keys, len(owners)),
    )
    while len(waiting):
        owners[slots[::-1]] = waiting[::-1]
        places[waiting] = found = owners[slots]
        beaten = np.flatnonzero(keys[found] != keys[waiting])
        waiting, slots = waiting[beaten], slots[beaten]
    return places


class Numbering:
    """A hash table with linear probing, at most a third full."""

    def __init__(self) -> None:
        self.count = 0
        self._keys: Keys = np.zeros(0, dtype=np.int64)
        self._slots: Numbers = np.zeros(0, dtype=np.int32)
        self._make_room(64)

    @property
    def keys(self) -> Keys:
        return self._keys[: self.count]

    def find(self, keys: Keys) -> Numbers:
        """Each key's number, or ABSENT."""
        return self._probe(keys, _home(keys, len(self._slots)))

    def add(self, keys: Keys) -> tuple[Numbers, Index]:
        """Each key's number, and for each number that is new, in order, a position in `keys` that has it."""
        numbers = self.find(keys)
        missing = np.flatnonzero(numbers == ABSENT)
        if not len(missing):
            return numbers, missing
        # Numbering in order of appearance keeps neighbouring states close together in memory.
        places = _first_places(keys[missing])
        is_first = places == np.arange(len(places))
        numbers[missing] = (self.count - 1 + np.cumsum(is_first))[places]
        new = missing[is_first]
        self._make_room(self.count + len(new))
        self._keys[numbers[new]] = keys[new]
        self.count += len(new)
        self._place(keys[new], numbers[new])
        return numbers, new

    def _probe(self, keys: Keys, slots: Index) -> Numbers:
        numbers = self._slots[slots]
        taken = np.flatnonzero((self._keys[numbers] != keys) & (numbers != ABSENT))
        if len(taken):
            numbers[taken] = self._probe(keys[taken], (slots[taken] + 1) & (len(self._slots) - 1))
        return numbers

    def _place(self, keys: Keys, numbers: Numbers) -> None:
        slots = _home(keys, len(self._slots))
        while len(numbers):
            free = self._slots[slots] == ABSENT
            self._slots[slots[free]] = numbers[free]
            waiting = self._slots[slots] != numbers
            slots, numbers = (slots[waiting] + 1) & (len(self._slots) - 1), numbers[waiting]

    def _make_room(self, count: int) -> None:
        if count <= len(self._keys):
            return
        size = 1 << (6 * count).bit_length()
        self._keys = np.concatenate([self.keys, np.zeros(size // 3 - self.count, dtype=np.int64)])
        self._slots = np.full(size, ABSENT, dtype=np.int32)
        self._place(self.keys, np.arange(self.count, dtype=np.int32))
