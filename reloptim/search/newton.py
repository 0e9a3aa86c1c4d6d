"""Sequential quadratic programming from many starts at once, in two batches of points a step.

One batch gives every start's gradients and Hessians by central differences, and one tries several
lengths of its step. Where few starts are left, one batch does both. A step is
accepted on the exact penalty function score - penalty · violation.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from reloptim.core.arrays import Array, Index, Mask, take
from reloptim.search.coordinates import Coordinates
from reloptim.search.scalar import best_of_each, is_feasible, unexcused
from reloptim.search.space import Points, SearchSpace

_DIFFERENCE = 2e-4
_LENGTHS = np.array([1.0, 2.5, 0.4, 0.1, 0.01])[:, None, None]
_MAX_STEP = 1.5
_MAX_ITERATIONS = 60
_CONVERGED = 1e-8
# Steps aim this far inside a constraint, since they end a hair either side of their target.
_CLEARANCE = 1e-10
# With more decisions than this, the Hessian's diagonal stands for it.
_MAX_COUPLED = 20
_HUGE = 1e60
# A start this near to a better one is on the same hill.
_SAME_HILL = 0.02
# A batch's fixed cost is worth about this fraction of a space's budget of points.
_FIXED_COST = 1 / 200


@dataclass(frozen=True)
class Polished:
    """Where each start ended, its Lagrange multipliers, and whether it `stalled`, as at a kink."""

    points: Points
    prices: Array
    stalled: Mask


def points_a_step(axes: int) -> int:
    return len(_stencil(axes)) + len(_LENGTHS)


def polish(space: SearchSpace, starts: Points, owners: Index) -> Polished:
    """Climb from one start in each row of `space`, whose axes are all continuous.

    Rows with the same number in `owners` compete, and one that cannot catch up is given up early.
    With no constraints, one that comes to the leader's hill ends where the leader does.
    """
    coordinates = Coordinates.of(space)
    low, high = coordinates.z(coordinates.ends)
    z, values = coordinates.z(starts.matrix(space.axes)), np.clip(unexcused(starts.values), -_HUGE, _HUGE)
    prices, penalties = np.zeros((2, space.size, len(values) - 1))
    stalled, rows = np.zeros(space.size, dtype=bool), np.arange(space.size)
    every, follows, around = rows, rows.copy(), None
    for iteration in range(_MAX_ITERATIONS):
        centre, stencil = _around(z[rows], low[rows], high[rows])
        around = coordinates.values(rows, stencil) if around is None else around
        gradient, hessian = _derivatives(around, z[rows] - centre)
        clearance = _CLEARANCE * np.abs(gradient[:, 1:]).max(axis=2).T
        slacks = values[1:, rows] - clearance
        box = np.maximum(low[rows] - z[rows], -_MAX_STEP), np.minimum(high[rows] - z[rows], _MAX_STEP)
        if iteration == 0:
            prices[rows] = _step(slacks.T, gradient, hessian, prices[rows], box)[2]
        step, bend, prices[rows] = _step(slacks.T, gradient, hessian, prices[rows], box)
        penalties[rows] = np.maximum(2 * prices[rows], penalties[rows] / 4)

        trials = np.clip(z[rows] + _LENGTHS * step + _LENGTHS**2 * bend, low[rows], high[rows])
        tried, ahead = _try(coordinates, rows, trials, low[rows], high[rows])
        mended = np.minimum(tried[1:] - clearance[:, None], 0) - np.minimum(slacks[:, None], 0)
        gains = tried[0] - values[0, rows] + (penalties[rows].T[:, None] * mended).sum(axis=0)
        # The last, short steps gain less than round-off, but still sharpen the decisions.
        length, holds = np.abs(step).max(axis=1), (tried[1:, 0] >= 0).all(axis=0)
        is_last = (length < 1e-5) & holds & (gains[0] > -1e-14 * np.abs(values[0, rows]))
        chosen, each = np.where(is_last, 0, gains.argmax(axis=0)), np.arange(len(rows))
        gain = gains[chosen, each]
        moves = (gain > 0) | is_last
        z[rows[moves]], values[:, rows[moves]] = trials[chosen, each][moves], tried[:, chosen, each][:, moves]

        feasible = is_feasible(values)
        promised = np.abs((_lagrangian(gradient, prices[rows]) * step).sum(axis=1))
        negligible = 1e-13 * np.abs(values[0, rows])
        stalled[rows] = (promised > 1e3 * negligible) & (length > 1e-5)
        is_done = feasible[rows] & (is_last | (length < _CONVERGED) | (gain <= negligible))
        leaders = np.full(owners.max() + 1, -np.inf)
        np.maximum.at(leaders, owners[feasible], values[0, feasible])
        hope = values[0, rows] + 10 * (gain + promised) + 1e4 * negligible
        goes_on = moves & ~is_done & ((hope >= leaders[owners[rows]]) | (iteration < 2))
        if len(values) == 1:
            follows[rows] = _on_whose_hill(space, z, values, owners, rows)
            goes_on &= follows[rows] == rows
        around = None if ahead is None else ahead[:, :, chosen, each][:, :, goes_on]
        rows = rows[goes_on]
        if not len(rows):
            break
    while (follows[follows] != follows).any():
        follows = follows[follows]
    return Polished(space.at_matrix(every, coordinates.x(every, z[follows])), prices, stalled[follows])


def _on_whose_hill(space: SearchSpace, z: Array, values: Array, owners: Index, rows: Index) -> Index:
    """For each of `rows` its owner's leader, if it has come that near; otherwise itself."""
    best = best_of_each(owners, values)
    leaders = best[np.searchsorted(owners[best], owners[rows])]
    is_near = np.abs(z[rows] - z[leaders]).max(axis=1) < _SAME_HILL
    for held in space.held.values():
        is_near &= take(held, rows) == take(held, leaders)
    return np.where(is_near, leaders, rows)


def _try(
    coordinates: Coordinates, rows: Index, trials: Array, low: Array, high: Array
) -> tuple[Array, Array | None]:
    """The values at the trials and, if that costs less than another batch, on the stencil round each."""
    lengths, count, axes = trials.shape
    if lengths * count * len(_stencil(axes)) > _FIXED_COST * coordinates.space.budget:
        return np.clip(coordinates.values(rows, trials), -_HUGE, _HUGE), None
    points = np.concatenate([trials[None], _around(trials, low, high)[1]])
    found = coordinates.values(rows, points.reshape(-1, count, axes))
    found = found.reshape(-1, len(points), lengths, count)
    return np.clip(found[:, 0], -_HUGE, _HUGE), found[:, 1:]


@cache
def _pairs(axes: int) -> tuple[Index, Index]:
    return np.triu_indices(axes if axes <= _MAX_COUPLED else 0, 1)


@cache
def _stencil(axes: int) -> Array:
    """The centre, a step either way along each axis, and a step along each pair that is coupled."""
    unit = np.eye(axes)
    one, two = _pairs(axes)
    return np.vstack([np.zeros(axes), unit, -unit, unit[one] + unit[two]])


def _around(z: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The centres of the stencils, which beside a bound are just inside it, and their points."""
    centre, stencil = np.clip(z, low + _DIFFERENCE, high - _DIFFERENCE), _stencil(z.shape[-1])
    return centre, centre + _DIFFERENCE * stencil.reshape(len(stencil), *[1] * (z.ndim - 1), -1)


def _derivatives(found: Array, offset: Array) -> tuple[Array, Array]:
    """Gradients and Hessians by row, component and axes, at `offset` from the stencils with these values."""
    axes = offset.shape[1]
    found = np.clip(found, -_HUGE, _HUGE).transpose(2, 0, 1)
    ahead, behind, pairs = np.split(found[..., 1:] - found[..., :1], [axes, 2 * axes], axis=2)
    hessian = np.zeros((*ahead.shape, axes))
    one, two = _pairs(axes)
    hessian[..., one, two] = hessian[..., two, one] = pairs - ahead[..., one] - ahead[..., two]
    hessian[..., range(axes), range(axes)] = ahead + behind
    round_off = 1e-15 * np.abs(found[..., :1])
    hessian = np.where(np.abs(hessian) > round_off[..., None], hessian, 0) / _DIFFERENCE**2
    gradient = np.where(np.abs(ahead - behind) > round_off, ahead - behind, 0) / (2 * _DIFFERENCE)
    return gradient + np.einsum("rcij,rj->rci", hessian, offset), hessian


def _lagrangian(terms: Array, prices: Array) -> Array:
    return np.asarray(terms[:, 0] + np.einsum("rc,rc...->r...", prices, terms[:, 1:]))


def _step(
    slacks: Array, gradient: Array, hessian: Array, prices: Array, box: tuple[Array, Array]
) -> tuple[Array, Array, Array]:
    """The step that solves the quadratic subproblem, its second-order correction, and the new prices.

    A decision whose step would leave `box` is fixed on its wall, and the rest are solved for again.
    """
    slope, normals = _lagrangian(gradient, prices), gradient[:, 1:]
    metric, pull = _convex_model(slacks, gradient, hessian, prices)
    free = ~(((box[0] >= 0) & (slope < 0)) | ((box[1] <= 0) & (slope > 0)))
    step, identity = np.zeros(slope.shape), np.eye(slope.shape[1])
    for _ in range(4):
        step = np.where(free, 0, step)
        sides = np.concatenate([(pull - np.einsum("rij,rj->ri", metric, step))[:, None], normals], axis=1)
        matrix = np.where(free[:, :, None] & free[:, None, :], metric, identity)
        solved = np.linalg.solve(matrix, (sides * free[:, None]).transpose(0, 2, 1))
        step, responses = step + solved[..., 0], solved[..., 1:]
        coupling = normals @ responses
        found = _multipliers(coupling, slacks + np.einsum("rci,ri->rc", normals, step))
        step = step + np.einsum("ric,rc->ri", responses, found)
        # With nothing left that can move a constraint, its last price stands.
        prices = np.where(np.einsum("rcc->rc", coupling) > 0, found, prices)
        inside = (step >= box[0]) & (step <= box[1])
        step, free = np.clip(step, *box), free & inside
        if inside.all():
            break
    curving = np.einsum("ri,rcij,rj->rc", step, hessian[:, 1:], step) / 2
    bend = -np.einsum("ric,rc->ri", responses, _solve_active(coupling, curving, found > 0))
    is_small = np.abs(bend).max(axis=1) < np.abs(step).max(axis=1)
    # A constraint that is out of reach would otherwise drive its price to overflow.
    ratio = (np.abs(gradient[:, :1]).max(axis=2) + 1 / _HUGE) / (np.abs(normals).max(axis=2) + 1 / _HUGE)
    return step, np.where(is_small[:, None], bend, 0), np.minimum(prices, 1e9 * ratio)


def _convex_model(slacks: Array, gradient: Array, hessian: Array, prices: Array) -> tuple[Array, Array]:
    """A positive definite stand-in for minus the Lagrangian's Hessian, and the gradient that goes with it.

    Eigenvalues are replaced by their sizes. A quadratic penalty on the priced constraints comes first:
    it leaves a step along them unchanged, and mends curvature that is wrong only across them.
    """
    curvature, slope = -_lagrangian(hessian, prices), np.abs(_lagrangian(gradient, prices))
    sizes = np.abs(curvature).max(axis=2) + slope
    sizes = np.sqrt(sizes + 1e-12 * sizes.max(axis=1, keepdims=True) + 1 / _HUGE)
    outer = sizes[:, :, None] * sizes[:, None, :]
    normals = gradient[:, 1:] / sizes[:, None]
    weights = np.where(prices > 0, 10 / ((normals**2).sum(axis=2) + _HUGE**-2), 0)
    roots, vectors = np.linalg.eigh(curvature / outer + (normals * weights[..., None]).mT @ normals)
    metric = (vectors * (np.abs(roots) + 1e-7)[:, None]) @ vectors.mT * outer
    # Damping that fades at an optimum keeps each decision's step near the size of the box.
    metric += np.eye(slope.shape[1]) * (slope / (4 * _MAX_STEP))[:, None]
    pull = np.einsum("rc,rci->ri", weights * np.minimum(slacks, 0), gradient[:, 1:])
    return metric, gradient[:, 0] - pull


def _multipliers(coupling: Array, slacks: Array) -> Array:
    """Prices >= 0 with slacks + coupling @ prices >= 0, one of each pair zero, by least-index pivoting."""
    movable = np.einsum("rcc->rc", coupling) > 0
    active = movable & (slacks < 0)
    prices = np.zeros(slacks.shape)
    for _ in range(3 * slacks.shape[1]):
        prices = -_solve_active(coupling, slacks, active)
        wrong = movable & np.where(active, prices < 0, slacks + np.einsum("rcd,rd->rc", coupling, prices) < 0)
        if not wrong.any():
            break
        active ^= wrong & (wrong.cumsum(axis=1) == 1)
    return np.maximum(prices, 0)


def _solve_active(coupling: Array, sides: Array, active: Mask) -> Array:
    """Solve for the active constraints alone. Two that say the same thing share the answer."""
    identity = np.eye(sides.shape[1])
    scales = np.sqrt(np.where(active, np.einsum("rcc->rc", coupling), 1))
    scaled = coupling / scales[:, :, None] / scales[:, None, :] + 1e-12 * identity
    matrix = np.where(active[:, :, None] & active[:, None, :], scaled, identity)
    return np.asarray(np.linalg.solve(matrix, (sides * active / scales)[..., None])[..., 0] / scales)
