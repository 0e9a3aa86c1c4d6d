"""Places for the states on a small grid, by simulated annealing.

A placement costs the squared lengths of its links, plus penalties for links that cross and for links
that run through a state. Several chains anneal at once from a fixed seed, and the cheapest is kept.
"""

import math
from collections.abc import Iterable

import numpy as np

from reloptim.core.arrays import Array, Index

_CHAINS = 24
_STEPS_A_STATE = 70
_CROSSING, _THROUGH = 4.0, 12.0
_CLEARANCE = 0.42


def place(count: int, arrows: Iterable[tuple[int, int]]) -> Array:
    """The column and row of each state, with the initial one near the top."""
    columns = 2 if count <= 2 else 3 if count <= 6 else 4 if count <= 16 else 5
    rows = math.ceil(count / columns) + (count > 2) + (count > 10)
    cells = np.array([(column, row) for row in range(rows) for column in range(columns)], dtype=np.float64)
    links = np.array(sorted({(min(a, b), max(a, b)) for a, b in arrows if a != b}), dtype=np.intp)
    chosen = _anneal(_Cost(cells, links.reshape(-1, 2), count), len(cells))
    centres = cells[chosen]
    return np.asarray(centres - centres.min(axis=0))


class _Cost:
    def __init__(self, cells: Array, links: Index, count: int) -> None:
        self.cells, self.links, self.count = cells, links, count
        step = cells[None, :] - cells[:, None]
        self.lengths = (step**2).sum(axis=2)
        # Entry [a, b, c] is for the cell c, seen from the link that runs from a to b.
        turn = step[:, :, None, 0] * step[:, None, :, 1] - step[:, :, None, 1] * step[:, None, :, 0]
        ahead = np.einsum("abi,aci->abc", step, step)
        length = self.lengths[:, :, None]
        self.through = (ahead > 0) & (ahead < length) & (turn**2 < _CLEARANCE**2 * length)
        apart = turn[:, :, :, None] * turn[:, :, None, :] < 0
        self.crosses = apart & apart.transpose(2, 3, 0, 1)
        self.pairs = np.triu_indices(len(links), 1)

    def __call__(self, orders: Index) -> Array:
        places = orders[:, : self.count]
        a, b = places[:, self.links[:, 0]], places[:, self.links[:, 1]]
        one, two = self.pairs
        crossings = self.crosses[a[:, one], b[:, one], a[:, two], b[:, two]].sum(axis=1)
        blocked = self.through[a[:, :, None], b[:, :, None], places[:, None, :]].sum(axis=(1, 2))
        spots = self.cells[places]
        start = 1.5 * spots[:, 0, 1] + 0.1 * spots[:, 0, 0] + 0.02 * spots[:, :, 1].sum(axis=1)
        return np.asarray(self.lengths[a, b].sum(axis=1) + _CROSSING * crossings + _THROUGH * blocked + start)


def _anneal(cost: _Cost, size: int) -> Index:
    """Each chain holds an order of all the cells, of which the first are the states' own."""
    random, chains = np.random.default_rng(0), np.arange(_CHAINS)
    orders = random.permuted(np.tile(np.arange(size), (_CHAINS, 1)), axis=1)
    costs = cost(orders)
    for temperature in np.geomspace(6, 0.15, _STEPS_A_STATE * cost.count):
        one, two = random.integers(cost.count, size=_CHAINS), random.integers(size, size=_CHAINS)
        trial = orders.copy()
        trial[chains, one], trial[chains, two] = orders[chains, two], orders[chains, one]
        tried = cost(trial)
        accepted = tried - costs < random.exponential(temperature, _CHAINS)
        orders[accepted], costs[accepted] = trial[accepted], tried[accepted]
    return np.asarray(orders[costs.argmin(), : cost.count])
