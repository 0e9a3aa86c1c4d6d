"""Integrals over ages and sums over inspection times, with panels of its own for each point.

Integrals use the tanh-sinh rule, which is untroubled by a singularity at a panel's end, and halve its
step until two steps agree. Sums use Gauss's rule for equal weights on consecutive integers, whose eight
nodes are exact for polynomials of degree 15 however many integers the panel holds.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Index, distinct_rows, take
from reloptim.core.errors import SolverError
from reloptim.distributions.base import Distribution

# Given the point that each panel belongs to, and its nodes' distances from the first cut and from the
# last, an integrand returns one or more functions as (function, panel, node).
Integrand: TypeAlias = Callable[[Index, Array, Array], Array]

_AGREEMENT = 1e-8  # Halving the step about squares the error, so the finer result is far better.
_HALVINGS = 7
_REACH, _SINGULAR_REACH = 3.25, 6.0  # Nodes come within 1e-17, or 1e-275, of a panel's end.
_GAUSS_NODES = 8
# A distribution is smooth between the ages at these cumulative hazards, and over after the last.
_HAZARDS = np.array([1e-16, 1e-13, 1e-10, 3e-8, 3e-6, 3e-4, 0.02, 0.15, 0.6, 1.7, 4, 8, 14, 22, 34, 50])
_MAX_TERMS = 2.0**52


def as_batch(clock: Distribution, *numbers: Array) -> tuple[Distribution, list[Array]]:
    """The same arguments with one entry a point in each."""
    shape = np.broadcast_shapes(*(array.shape for array in (*clock.arguments(), *numbers)))
    return clock.map(lambda array: np.broadcast_to(array, shape)), [
        np.broadcast_to(x, shape) for x in numbers
    ]


def pick(clock: Distribution, rows: Index | slice, axes: int = 0) -> Distribution:
    """Some points of a batch, with `axes` more axes to broadcast along."""
    return clock.map(lambda array: array[rows].reshape(-1, *[1] * axes))


def once_each(function: Callable[..., Array]) -> Callable[..., Array]:
    """`function` of distributions and numbers, worked out once for each distinct point of a batch."""

    def each(arguments: tuple[Distribution | Array, ...], change: Callable[[Array], Array]) -> list[object]:
        return [x.map(change) if isinstance(x, Distribution) else change(x) for x in arguments]

    def on_distinct(*arguments: Distribution | Array) -> Array:
        varying: list[Array] = []

        def note(array: Array) -> Array:
            if len(array) > 1:
                varying.append(array)
            return array

        each(arguments, note)
        if not varying:
            return function(*arguments)
        rows, copies = distinct_rows(varying)
        return function(*each(arguments, lambda array: take(array, rows)))[..., copies]

    return on_distinct


def blocks(rows: Index, size: int) -> Iterator[Index]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


def corners(clock: Distribution) -> Array | None:
    """The ages at which the distribution is not smooth, a row a point, if it has any."""
    ages = clock.kinks()
    return np.column_stack(ages) if ages else None


def ages_at(clock: Distribution, hazards: Array) -> Array:
    return pick(clock, slice(None), 1).age_at_hazard(hazards)


def landmarks(clock: Distribution) -> Array:
    """Ages that keep a distribution's bulk from hiding inside a long panel."""
    sharp = corners(clock)
    return ages_at(clock, np.array([1e-12, 0.7, 36.0])) if sharp is None else sharp


def integrate(integrand: Integrand, cuts: Array, singular: bool = False) -> Array:
    """Integrals between the least and greatest of each row of `cuts`, as (function, point)."""
    cuts = np.sort(cuts, axis=1)
    owners, panels = np.nonzero(np.diff(cuts, axis=1) > 0)
    left, right = cuts[owners, panels, None], cuts[owners, panels + 1, None]
    before, after, width = left - cuts[owners, :1], cuts[owners, -1:] - right, right - left

    def new_nodes(rows: Index, halving: int) -> tuple[Array, Array]:
        """Their part of the integrals, and how far round-off in their positions can move it."""
        rising, falling, weights = _tanh_sinh(halving, _SINGULAR_REACH if singular else _REACH)
        x = before[rows] + width[rows] * rising
        values = integrand(owners[rows], x, after[rows] + width[rows] * falling)
        return (values * (width[rows] * weights)).sum(axis=-1), 1e-14 * (values * x).max(axis=-1)

    def totals(parts: Array) -> Array:
        return np.array([np.bincount(owners, part, len(cuts)) for part in parts])

    rows = np.arange(len(owners))
    parts, _ = new_nodes(rows, 0)
    for halving in range(1, _HALVINGS + 1):
        coarse, (added, round_off) = parts[:, rows], new_nodes(rows, halving)
        parts[:, rows] = coarse / 2 + added
        allowed = _AGREEMENT * totals(parts)[:, owners[rows]] + round_off + 1e-200
        rows = rows[~(np.abs(parts[:, rows] - coarse) <= allowed).all(axis=0)]
        if not len(rows):
            return totals(parts)
    raise SolverError("an integral over an activity's distribution did not converge. Check its arguments.")


@cache
def _tanh_sinh(halving: int, reach: float) -> tuple[Array, Array, Array]:
    """The nodes that this halving adds on (0, 1), as distances from each end, and their weights."""
    step = 0.25 / 2**halving
    counts = np.arange(-round(reach / step), round(_REACH / step) + 1)
    t = step * (counts[counts % 2 == 1] if halving else counts)
    rising, falling = 1 / (1 + np.exp(-np.pi * np.sinh(t))), 1 / (1 + np.exp(np.pi * np.sinh(t)))
    return rising, falling, step * np.pi * np.cosh(t) * rising * falling


def summation_rule(
    clock: Distribution, interval: Array, decay: Array, few: int = 48
) -> tuple[Array, Array, Array]:
    """Nodes k and weights for Σ exp(−decay·k)·f(x + k·interval) over k from 0, where f is a function of
    the distribution and x is within one interval. The weights leave out the exponential.

    Rows are padded with zero weights. The third array is the first k that the sum leaves out as negligible.
    Sums of up to `few` terms are taken term by term, which is quicker than finding a rule.
    """
    sharp = corners(clock)
    cells = np.floor((ages_at(clock, _HAZARDS) if sharp is None else sharp) / interval[:, None])
    if sharp is not None:
        # A corner's cell is summed alone, as are its neighbours, where round-off may put it.
        cells = np.hstack([cells - 1, cells, cells + 1, cells + 2])
    fading = np.ceil(_HAZARDS[-6:] / decay[:, None])
    end = np.clip(np.minimum(cells.max(axis=1) + 1, fading[:, -1]), 1, _MAX_TERMS)
    if end.max() <= few:
        every = np.arange(end.max())
        return np.broadcast_to(every, (len(end), len(every))), 1.0 * (every < end[:, None]), end
    doubling = 2.0 ** np.arange(np.log2(end.max()) + 1)
    cuts = np.hstack([np.zeros((len(end), 1)), end[:, None], cells, fading, np.tile(doubling, (len(end), 1))])
    cuts = np.sort(np.clip(cuts, 0, end[:, None]), axis=1)
    is_needed = np.append(True, np.diff(cuts, axis=1).any(axis=0))
    cuts = cuts[:, is_needed]
    lengths, which = np.unique(np.diff(cuts, axis=1), return_inverse=True)
    offsets, panel_weights = _discrete_gauss(lengths)
    nodes = (cuts[:, :-1, None] + offsets[which]).reshape(len(end), -1)
    weights = panel_weights[which].reshape(len(end), -1)
    used = np.argsort(weights == 0, axis=1, kind="stable")[:, : np.count_nonzero(weights, axis=1).max()]
    return np.take_along_axis(nodes, used, 1), np.take_along_axis(weights, used, 1), end


def _discrete_gauss(lengths: Array) -> tuple[Array, Array]:
    """Rules for sums over 0, 1, …, length − 1, from the recurrence of the discrete Chebyshev polynomials."""
    order = np.arange(_GAUSS_NODES)
    weights = (order < lengths[:, None]).astype(np.float64)
    nodes = order * weights
    long, k = lengths > _GAUSS_NODES, order[1:]
    length = lengths[long, None]
    jacobi = np.zeros((len(length), _GAUSS_NODES, _GAUSS_NODES))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt((length**2 - k**2) / (4 * k**2 - 1))
    roots, vectors = np.linalg.eigh(jacobi)
    nodes[long], weights[long] = roots + (length - 1) / 2, length * vectors[:, 0] ** 2
    return nodes, weights
