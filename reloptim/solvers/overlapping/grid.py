"""The nodes at which a start's ages are sampled, and the interpolation of other ages from them."""

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from scipy import special
from scipy.sparse import csc_array, csr_array

from reloptim.core.arrays import Array, Index
from reloptim.solvers.overlapping.mesh import Meshes
from reloptim.solvers.overlapping.starts import Group

# A panel's last node stands this far inside it, on its own side of any jump.
_INSIDE = 1e-8
_Numbers = np.typing.NDArray[np.int32]


@cache
def _radau(count: int) -> tuple[Array, Array]:
    """Nodes on [0, 1], and the map from powers of 2x − 1 to their Lagrange polynomials.

    Ages only grow, and it is the node at a panel's end that lets small steps pass to the next panel.
    """
    nodes = np.append(special.roots_jacobi(count - 1, 1, 0)[0], 1 - 2 * _INSIDE)
    return (nodes + 1) / 2, np.linalg.inv(np.vander(nodes, increasing=True)).astype(np.float64)


def inherited_breaks(meshes: Meshes, dimensions: int) -> int:
    return meshes.resolution.nodes**2 if dimensions < 2 else meshes.resolution.nodes - 1


class Grid:
    """The product of one axis for each group.

    If two groups end in timers, what follows depends sharply on which is due first. The second axis is
    then stretched at each node of the first, so that a panel's edge runs along the line where they tie.
    """

    def __init__(self, meshes: Meshes, groups: Sequence[Group]) -> None:
        self.order = meshes.resolution.nodes
        self.edges = [meshes.for_grid(group, inherited_breaks(meshes, len(groups))) for group in groups]
        self.tops = [float(edges[-1]) for edges in self.edges]
        timers = meshes.point.timers
        self.is_split = len(groups) == 2 and all(
            any(name in timers and timers[name] - offset <= top for name, offset in group)
            for group, top in zip(groups, self.tops, strict=True)
        )
        if self.is_split:
            half = self.edges[1] / self.tops[1]
            self.edges[1] = np.append(half, 1 + half[1:])
        self.shape = [(len(edges) - 1) * self.order for edges in self.edges]
        self.size = math.prod(self.shape)

    @cached_property
    def ages(self) -> list[Array]:
        """Each group's age at every node, beginning with the group whose age is zero."""
        nodes = _radau(self.order)[0]
        axes = [(edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel() for edges in self.edges]
        return self.ages_at([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])

    def ages_at(self, places: Sequence[Array]) -> list[Array]:
        """The groups' ages at these places on the axes, beginning with the group whose age is zero."""
        ages = list(places)
        if self.is_split:
            ages[1] = self._stretched(self._tie(places[0]), places[1])
        return [np.zeros(len(ages[0]) if ages else 1), *ages]

    def places_of(self, ages: Sequence[Array]) -> list[Array]:
        places = [np.clip(age, 0, top) for age, top in zip(ages, self.tops, strict=True)]
        if self.is_split:
            tie, age = self._tie(places[0]), places[1]
            places[1] = np.where(age < tie, age / tie, 1 + (age - tie) / (self.tops[1] - tie))
        return places

    def past_edges(self, ages: Sequence[Array]) -> Array:
        """By how much these ages exceed each panel's edge, with a column for every edge of every axis."""
        edges = list(self.edges)
        if self.is_split:
            edges[1] = self._stretched(self._tie(ages[0])[:, None], edges[1])
        return np.hstack([age[:, None] - own for age, own in zip(ages, edges, strict=True)])

    def _stretched(self, tie: Array, place: Array) -> Array:
        return np.where(place < 1, place * tie, tie + (place - 1) * (self.tops[1] - tie))

    def _tie(self, first: Array) -> Array:
        """The second group's age at which it is due together with the first."""
        top = self.tops[1]
        return np.clip(top - self.tops[0] + first, 1e-9 * top, top * (1 - 1e-13))

    def interpolation(self, places: Sequence[Array]) -> csr_array:
        """The weights of the nodes, with a row for each place."""
        count = len(places[0])
        nodes, weights = self._corners(np.zeros(count, dtype=np.intp), np.ones(count), places)
        pointers = np.arange(count + 1, dtype=np.int32) * nodes.shape[1]
        return csr_array((weights.ravel(), nodes.ravel(), pointers), (count, self.size))

    def _corners(self, rows: Index, mass: Array, places: Sequence[Array]) -> tuple[_Numbers, Array]:
        """Each place's stencil along the first axes, numbered within `rows`, and its shares of `mass`."""
        nodes, weights = rows[:, None].astype(np.int32), mass[:, None]
        for axis, place in enumerate(places):
            own, lagrange = self._stencil(axis, place)
            nodes = (nodes[:, :, None] * self.shape[axis] + own[:, None]).reshape(len(mass), -1)
            weights = (weights[:, :, None] * lagrange[:, None]).reshape(len(mass), -1)
        return nodes, weights

    def spread(self, sources: Index, count: int, mass: Array, ages: Sequence[Array]) -> csr_array:
        """Share each `mass` among the nodes round its ages. There is a row for each of `count` sources."""
        places = self.places_of(ages)
        nodes, weights = self._corners(sources, mass, places[: max(len(places) - 1, 1)])
        if len(places) < 2:
            total = np.bincount(nodes.ravel(), weights.ravel(), count * self.size)
            return csr_array(total.reshape(count, self.size))
        # A sparse product adds up the last axis without listing every corner of every stencil.
        own, lagrange = self._stencil(len(places) - 1, places[-1])
        rows, last = self.size // self.shape[-1], self.shape[-1]
        pointers = np.arange(len(mass) + 1, dtype=np.int32)
        left = csc_array(
            (weights.ravel(), nodes.ravel(), pointers * nodes.shape[1]), (count * rows, len(mass))
        )
        right = csr_array((lagrange.ravel(), own.ravel(), pointers * self.order), (len(mass), last))
        product = left.tocsr() @ right
        shifts = np.repeat(np.arange(count * rows, dtype=np.int32) % rows * last, np.diff(product.indptr))
        return csr_array((product.data, product.indices + shifts, product.indptr[::rows]), (count, self.size))

    def _stencil(self, axis: int, place: Array) -> tuple[_Numbers, Array]:
        edges = self.edges[axis]
        panel = np.clip(edges.searchsorted(place) - 1, 0, len(edges) - 2)
        x = 2 * (place - edges[panel]) / np.diff(edges)[panel] - 1
        powers = np.ones((self.order, len(x)))
        for degree in range(1, self.order):
            np.multiply(powers[degree - 1], x, out=powers[degree])
        first = (panel * self.order).astype(np.int32)
        return np.add.outer(first, np.arange(self.order, dtype=np.int32)), powers.T @ _radau(self.order)[1]
