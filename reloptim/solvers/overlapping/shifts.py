"""Carrying a grid's probability onto another when a timer fires.

A timer moves every age by a definite amount. Moving the nodes alone would drop lumps of probability on the
target, and could miss a narrow stretch of it altogether, such as that where two timers nearly coincide.
So each node stands for its Lagrange polynomial, which is moved whole and projected (Galerkin's method).
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from reloptim.core.arrays import Array
from reloptim.solvers.overlapping.grid import Grid
from reloptim.solvers.regenerative.galerkin import gauss_rule


def shift_matrix(
    source: Grid, target: Grid, move: Callable[[Sequence[Array]], list[Array]], spend: Callable[[float], None]
) -> csr_array:
    """Rows sum to one. `move` takes the source's ages to the target's, and `spend` is told of the work."""
    rule = gauss_rule(source.order)
    places: list[Array] = []
    weights = np.ones(1)
    # The integral is iterated, with each line cut wherever it crosses an edge of either grid.
    for axis, edges in enumerate(source.edges):
        lines = len(weights)
        spend(lines * len(edges) * sum(map(len, target.edges)))
        along = [np.repeat(place, len(edges)) for place in places] + [np.tile(edges, lines)]
        along += [np.full(lines * len(edges), later[-1] / 2) for later in source.edges[axis + 1 :]]
        gaps = target.past_edges(move(source.ages_at(along))).reshape(lines, len(edges), -1)
        line, panel, edge = np.nonzero(gaps[:, :-1] * gaps[:, 1:] < 0)
        before, after = gaps[line, panel, edge], gaps[line, panel + 1, edge]
        cuts = np.append(along[axis], edges[panel] + np.diff(edges)[panel] * before / (before - after))
        line = np.append(np.repeat(np.arange(lines), len(edges)), line)
        order = np.lexsort([cuts, line])
        cuts, line = cuts[order], line[order]
        used = np.flatnonzero(np.diff(cuts) > 1e-13 * cuts[1:])
        widths = np.diff(cuts)[used, None]
        places = [np.repeat(place[line[used]], source.order) for place in places]
        places.append((cuts[used, None] + widths * rule.nodes).ravel())
        weights = (weights[line[used], None] * widths * rule.weights).ravel()
    spend(len(weights) * source.order ** (len(source.edges) + len(target.edges)) / 4)
    shares = csr_array(source.interpolation(places).T)
    shares.data *= weights[shares.indices]
    shares.data /= np.repeat(shares.sum(axis=1), np.diff(shares.indptr))
    return csr_array(shares @ target.interpolation(target.places_of(move(source.ages_at(places)))))
