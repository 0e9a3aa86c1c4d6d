"""The embedded chain of periods on the nodes of all the grids, and its long run or first passage."""

from collections.abc import Collection, Hashable, Sequence
from functools import cache, partial

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, vstack
from scipy.sparse.linalg import LinearOperator, gmres, spsolve

from reloptim.core.arrays import Array, Index
from reloptim.model.states import Query
from reloptim.solvers.markov.chains import components
from reloptim.solvers.overlapping.grid import Grid
from reloptim.solvers.overlapping.mesh import Meshes
from reloptim.solvers.overlapping.period import Period
from reloptim.solvers.overlapping.shifts import shift_matrix
from reloptim.solvers.overlapping.starts import Coordinate, Start, initial_start, successor
from reloptim.solvers.overlapping.structure import Unsolved

MAX_STARTS = 2000
_MAX_NODES = 150_000
_MAX_GRID = 25_000
_DENSE = 1500
_SPARSE_ROW = 40
# Work is counted in products of interpolation weights. These are rough equivalents of the rest.
_WORK_A_SAMPLE, _WORK_A_TRANSITION = 10, 30_000
# The columns of the totals that come before the queries'.
_TIME, _OVERFLOW, _QUERIES = 0, 1, 2


class TooCostly(Unsolved):
    def __init__(self) -> None:
        super().__init__("its overlapping clocks need a finer grid than the numerical method allows")


class Chain:
    """The states that are not `inside` are absorbing."""

    def __init__(
        self, meshes: Meshes, queries: Sequence[Query], inside: Collection[int], max_work: float
    ) -> None:
        self.meshes, self.queries, self.inside, self.max_work = meshes, queries, inside, max_work
        self.work = 0.0
        self.overflow = 0.0  # The share of periods that take an age past its grid.
        self.numbers: dict[Start, int] = {}
        self.starts: list[Start] = []
        self.grids: list[Grid] = []
        self.offsets = [0]
        self.successors: dict[int, set[int]] = {}
        self._grid = cache(partial(Grid, meshes))
        self._shifts: dict[Hashable, csr_array] = {}
        self._number(initial_start(meshes.point))
        rows, totals = zip(*(self._follow(number) for number, _ in enumerate(self.starts)), strict=True)
        for row in rows:
            row.resize((row.shape[0], self.offsets[-1]))
        self.matrix: csr_array = vstack(rows, format="csr")
        self.totals: Array = np.vstack(totals)
        self.closed = [
            sorted(members)
            for members in components(self.successors, 0)
            if all(self.successors[number] <= members for number in members)
        ]

    def _number(self, start: Start) -> int:
        if start not in self.numbers:
            self.numbers[start] = len(self.starts)
            self.starts.append(start)
            self.grids.append(self._grid(start.groups[1:]))
            self.offsets.append(self.offsets[-1] + self.grids[-1].size)
            if len(self.starts) > MAX_STARTS:
                raise Unsolved(f"its states and timers combine in more than {MAX_STARTS:,} ways")
            if self.offsets[-1] > _MAX_NODES or self.grids[-1].size > _MAX_GRID:
                raise TooCostly
        return self.numbers[start]

    def _follow(self, number: int) -> tuple[csr_array, Array]:
        """One start's rows of the transition matrix, and its totals over a period."""
        start, grid, point = self.starts[number], self.grids[number], self.meshes.point
        totals = np.zeros((grid.size, _QUERIES + len(self.queries)))
        targets = self.successors[number] = set()
        blocks: list[csr_array] = []
        ended = np.zeros(grid.size)
        period = Period(self.meshes, start, grid, self.inside)
        for ending in (
            period.endings(lambda count: self._spend(_WORK_A_SAMPLE * count))
            if start.state in self.inside
            else ()
        ):
            if not len(ending.mass):
                continue
            target, coordinates = successor(point, start, ending.transition)
            if target.state not in self.inside or not point.transitions[target.state]:
                target, coordinates = Start(target.state, ((),)), []
            targets.add(index := self._number(target))
            self._spend(_WORK_A_TRANSITION)
            ended += np.bincount(ending.nodes, ending.mass, grid.size)
            onto = self.grids[index]
            ages = [each.at(grid.ages[each.group][ending.nodes], ending.times) for each in coordinates]
            for age, top in zip(ages, onto.tops, strict=True) if point.persistent else ():
                past = age > top * (1 + 1e-9)
                totals[:, _OVERFLOW] += np.bincount(ending.nodes[past], ending.mass[past], grid.size)
            if (clock := ending.transition.clock) in point.timers and grid.edges and coordinates:
                group, offset = start.clocks[clock]
                block = self._shift(grid, onto, tuple(coordinates), group, point.timers[clock] - offset)
                mass = np.repeat(period.counts[ending.transition], np.diff(block.indptr))
                block = csr_array((block.data * mass, block.indices, block.indptr), block.shape)
            else:
                self._spend(len(ending.mass) * (_WORK_A_SAMPLE + onto.order ** len(coordinates)))
                block = onto.spread(ending.nodes, grid.size, ending.mass, ages)
            columns = block.indices + self.offsets[index]
            blocks.append(csr_array((block.data, columns, block.indptr), (grid.size, _MAX_NODES)))
        for state, time in period.times.items():
            weights = [query.weights[state] if query.kind == "average" else 0.0 for query in self.queries]
            totals += np.outer(time, [1.0, 0.0, *weights])
        for each, count in period.counts.items():
            for column, query in enumerate(self.queries, _QUERIES):
                if query.kind != "average" and query.counts(each.source, each.target, each.event):
                    totals[:, column] += count
        if not blocks:
            return eye_array(grid.size, _MAX_NODES, k=self.offsets[number], format="csr"), totals
        # Quadrature must neither create probability nor lose it.
        scale = 1 / np.where(ended > 0, ended, 1.0)
        row = sum(blocks[1:], blocks[0])
        row.data *= np.repeat(scale, np.diff(row.indptr))
        return row, totals * scale[:, None]

    def _spend(self, work: float) -> None:
        self.work += work
        if self.work > self.max_work:
            raise TooCostly

    def _shift(
        self, source: Grid, target: Grid, coordinates: tuple[Coordinate, ...], group: int, due: float
    ) -> csr_array:
        """The move when a timer fires, which it does when `group` reaches the age `due`."""

        def move(ages: Sequence[Array]) -> list[Array]:
            return [each.at(ages[each.group], due - ages[group]) for each in coordinates]

        if (key := (source, target, coordinates, group, due)) not in self._shifts:
            self._shifts[key] = shift_matrix(source, target, move, self._spend)
        return self._shifts[key]

    def long_run(self) -> Array:
        """The queries' values, the periods per unit time, and the mean number before the long run sets in."""
        visits, entering = self._transient()
        values = np.zeros(len(self.queries) + 1)
        for members, probability in zip(self.closed, entering, strict=True):
            nodes = self._nodes(members)
            totals = self._totals(_stationary(self._within(nodes), np.zeros(len(nodes))), nodes)
            if not totals[_TIME] > 0:
                raise Unsolved("it can go round a loop of activities that take no time")
            values += probability * np.append(totals[_QUERIES:], 1.0) / totals[_TIME]
        return np.append(values, visits.sum())

    def passage_time(self) -> float:
        if 0 not in self.inside:
            return 0.0
        if any(self.starts[members[0]].state in self.inside for members in self.closed):
            return np.inf
        visits, _ = self._transient()
        return float(self._totals(visits, np.arange(len(visits)))[_TIME])

    def _totals(self, visits: Array, nodes: Index) -> Array:
        totals: Array = visits @ self.totals[nodes]
        self.overflow = max(self.overflow, abs(totals[_OVERFLOW]) / visits.sum())
        return totals

    def _transient(self) -> tuple[Array, Array]:
        """The mean visits to each node before a closed class is entered, and the probability of each class.

        They come from the long run of a chain that then starts again, so that a rare exit loses no digits.
        """
        visits = np.zeros(self.offsets[-1])
        nodes = self._nodes(sorted(self.successors.keys() - {n for each in self.closed for n in each}))
        if not len(nodes):
            return visits, np.ones(1)
        outside = np.ones(len(visits))
        outside[nodes] = 0
        visits[nodes] = _stationary(self._within(nodes), (self.matrix @ outside)[nodes])
        flows = visits @ self.matrix
        entering = np.array([flows[self._nodes(members)].sum() for members in self.closed])
        return visits / entering.sum(), entering / entering.sum()

    def _nodes(self, numbers: Sequence[int]) -> Index:
        spans = [np.arange(self.offsets[number], self.offsets[number + 1]) for number in numbers]
        return np.concatenate([np.zeros(0, dtype=np.intp), *spans])

    def _within(self, nodes: Index) -> csr_array:
        return self.matrix if len(nodes) == self.offsets[-1] else self.matrix[nodes][:, nodes]


def _stationary(matrix: csr_array, returning: Array) -> Array:
    """The stationary vector of a chain that also goes to its first node with the probabilities `returning`.

    Interpolation gives some negative entries, so methods that rely on their sign do not apply.
    """
    size = matrix.shape[0]
    first = np.eye(1, size).ravel()

    def step(vector: Array) -> Array:
        return np.asarray(vector @ matrix + first * (vector @ returning))

    # The balance of the first node follows from the others', so it gives way to the sum.
    if size <= _DENSE:
        equations = np.eye(size) - matrix.toarray().T
        equations[0] = 1.0
        try:
            vector = np.linalg.solve(equations, first).astype(np.float64)
        except np.linalg.LinAlgError:
            raise Unsolved("its clocks never forget how far apart they started") from None
    elif matrix.nnz <= _SPARSE_ROW * size:
        balances = csr_array(eye_array(size) - matrix.T)[1:]
        vector = np.asarray(spsolve(csc_array(vstack([csr_array(np.ones((1, size))), balances])), first))
    else:
        even = np.full(size, 1 / size)
        operator = LinearOperator((size, size), lambda x: x - step(x) + even * x.sum(), dtype=np.float64)
        vector, failed = gmres(operator, even, rtol=1e-10, restart=250, maxiter=2)
        if failed:
            raise Unsolved("it settles too slowly for the numerical method")
    # Each step carries the relative accuracy of the common nodes one step further into the rare ones.
    for _ in range(6):
        vector = step(vector)
    return vector
