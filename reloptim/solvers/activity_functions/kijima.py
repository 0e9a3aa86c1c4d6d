"""The mean number of failures M(t) under Kijima's first model of imperfect repair.

Each repair takes away the fraction r of the age gained since the one before, so a failure at time y leaves
the virtual age (1 − r)·y. With H the cumulative hazard and F the distribution function, conditioning on the
last failure before t gives a Volterra equation of the first kind:

    F(t) = ∫₀ᵗ exp(−E(t, y)) dM(y),    E(t, y) = H(t − r·y) − H((1 − r)·y).

It is solved by collocation at Radau points, with dM a Legendre series on each panel of log-time and the
panels' widths chosen by the series' last terms. The mesh does not depend on t, so one solution serves every
interval that a search tries, and a point's value does not depend on the batch that it is in.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from reloptim.core.arrays import Array, Index
from reloptim.core.errors import InputError, SolverError
from reloptim.distributions.base import Distribution
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.solvers.activity_functions.quadrature import ages_at, as_batch, blocks, corners, pick
from reloptim.solvers.activity_functions.renewal import renewals

_TERMS = 10
_TOLERANCE = 1e-5  # on a panel's last two terms, as a fraction of M; the error of M is far smaller
_FIRST_HAZARD = 1e-7  # Up to this cumulative hazard M equals H, to that relative error.
_LAST_HAZARD = 1e7  # Past this one, at the virtual age, failures come at the hazard of that age.
_NEGLIGIBLE = 28.0  # an exponent E past which nothing counts
_DISTANCES = np.logspace(
    2, -19, 22, base=4, dtype=np.float64
)  # in log-time before t, where the integral may be cut
_MAX_STEPS = 1500
_MAX_CACHED = 10_000

_RADAU = (np.sort(legendre.legroots([*np.zeros(_TERMS - 1), -1, 1]).real) + 1) / 2
_INTEGRAL = legendre.legint(np.eye(_TERMS), lbnd=-1).T / 2


@dataclass(frozen=True)
class _Solution:
    """M as a Legendre series on each panel between `edges`, which are in log-time."""

    edges: Array
    series: Array


_cache: dict[tuple[object, bytes], _Solution] = {}


def kijima_failures(clock: Distribution, age: Array, restoration: Array) -> Array:
    """M at `age`, from new, where each repair restores the fraction `restoration` of the age last gained."""
    if (restoration > 1).any():
        raise InputError("a restoration factor is above 1. Give one from 0 (as bad as old) to 1 (as new).")
    clock, (age, restoration) = as_batch(clock, age, restoration)
    failures = np.where(np.isnan(restoration), np.nan, clock.cumulative_hazard(age))
    if isinstance(clock, Exponential):
        return failures
    if len(rows := np.flatnonzero(restoration == 1)):
        failures[rows] = renewals(pick(clock, rows), age[rows])
    # The cumulative hazard at the virtual age is infinite only where M is, and then so is H.
    finite = clock.cumulative_hazard((1 - restoration) * age) < np.inf
    rows = np.flatnonzero((restoration > 0) & (restoration < 1) & (failures > _FIRST_HAZARD) & finite)
    if len(rows):
        if isinstance(clock, Fixed) or clock.atoms():
            raise SolverError("imperfect repair needs a life with a density. Set the solver to simulation.")
        failures[rows] = volterra_failures(pick(clock, rows), age[rows], restoration[rows])
    return failures


def volterra_failures(clock: Distribution, age: Array, restoration: Array) -> Array:
    """M from the integral equation, for a life with a density and repairs that restore something."""
    columns = [restoration, *clock.arguments()]
    distinct, first, which = np.unique(np.column_stack(columns), True, True, axis=0)
    origin = ages_at(clock, np.zeros(1))[:, 0]
    log_time, horizons = np.log(age - origin), np.full(len(first), -np.inf)
    np.maximum.at(horizons, which, log_time)
    keys = [(clock.signature(), row.tobytes()) for row in distinct]
    found = {key: known for key in keys if (known := _cache.get(key))}
    unsolved = [
        key not in found or found[key].edges[-1] < end for key, end in zip(keys, horizons, strict=True)
    ]
    for block in blocks(np.flatnonzero(unsolved), 64):
        rows = first[block]
        solved = _Equation(pick(clock, rows), restoration[rows], origin[rows]).solve(horizons[block])
        found.update(zip((keys[index] for index in block), solved, strict=True))
    if len(_cache) + len(found) > 2 * _MAX_CACHED:
        _cache.clear()
    if len(found) <= _MAX_CACHED:
        _cache.update(found)
    failures, reached = _interpolate([found[key] for key in keys], which, log_time)
    kept = 1 - restoration
    late = clock.cumulative_hazard(kept * age) - clock.cumulative_hazard(kept * (origin + np.exp(reached)))
    return np.asarray(failures + np.where(reached < log_time, late / kept, 0.0))


def _interpolate(solutions: list[_Solution], which: Index, log_time: Array) -> tuple[Array, Array]:
    """M at each log-time, or at the end of its solution if that is earlier; and where it was read."""
    counts = np.array([len(solution.series) for solution in solutions])
    lefts = np.concatenate([solution.edges[:-1] for solution in solutions])
    rights = np.concatenate([solution.edges[1:] for solution in solutions])
    # Complex numbers sort by their real part first, so this searches each point's own solution.
    panel = np.searchsorted(np.repeat(np.arange(len(counts)), counts) + 1j * rights, which + 1j * log_time)
    panel = np.minimum(panel, np.cumsum(counts)[which] - 1)
    reached = np.minimum(log_time, rights[panel])
    x = 2 * (reached - lefts[panel]) / (rights - lefts)[panel] - 1
    series = np.concatenate([solution.series for solution in solutions])[panel]
    return legendre.legval(x, series.T, tensor=False), reached


class _Equation:
    """The equation at a batch of points. Log-time is ln(t − origin), where the life's support starts."""

    def __init__(self, clock: Distribution, restoration: Array, origin: Array) -> None:
        self.clock, self.restoration, self.origin = clock, restoration, origin
        self.corners = corners(clock)
        nodes, weights = legendre.leggauss(_TERMS if self.corners is None else 2 * _TERMS)
        if self.corners is not None:
            # This substitution crowds the nodes at a panel's ends, where a corner may be a singularity.
            nodes, weights = np.sin(np.pi / 2 * nodes), weights * np.pi / 2 * np.cos(np.pi / 2 * nodes)
        self.nodes, self.weights = (nodes + 1) / 2, weights / 2

    def solve(self, horizons: Array) -> list[_Solution]:
        """March to each log-time in `horizons`. A rejected step stays in the mesh as a panel of no width."""
        start, later = np.log(ages_at(self.clock, _FIRST_HAZARD * np.array([1, 30])) - self.origin[:, None]).T
        edges, step, total = start[:, None], later - start, np.full(len(start), _FIRST_HAZARD)
        densities = np.zeros((len(start), 0, _TERMS))
        rows = np.arange(len(start))
        while len(rows):
            if edges.shape[1] > _MAX_STEPS:
                raise SolverError(
                    "the life is too nearly constant for its mean number of failures under imperfect "
                    "repair. Set the solver to simulation."
                )
            density = self._collocate(rows, edges[rows], step[rows], densities[rows])
            added = density[:, 0] * step[rows]
            error = np.abs(density[:, -2:]).sum(axis=1) * step[rows] / (total[rows] + np.abs(added) / 4)
            error = np.nan_to_num(error / _TOLERANCE, nan=np.inf)
            good = rows[error <= 1]
            edges, densities = np.hstack([edges, edges[:, -1:]]), np.pad(densities, [(0, 0), (0, 1), (0, 0)])
            edges[good, -1] += step[good]
            densities[good, -1] = density[error <= 1]
            total[good] += added[error <= 1]
            step[rows] *= np.clip(0.85 * error ** (-1 / (_TERMS - 1)), 0.2, 2.5)
            virtual_age = (1 - self.restoration) * (self.origin + np.exp(edges[:, -1]))
            worn_out = self.clock.cumulative_hazard(virtual_age) > _LAST_HAZARD
            rows = np.flatnonzero(((edges[:, -1] < horizons) & ~worn_out) | (edges[:, -1] == start))
        return [_integrated(*pair) for pair in zip(edges, densities, strict=True)]

    def _collocate(self, rows: Index, edges: Array, step: Array, densities: Array) -> Array:
        """The Legendre series of dM/d(log-time) on the panel that follows `edges`."""
        log_time = (edges[:, -1:] + step[:, None] * _RADAU).ravel()
        owner = np.repeat(np.arange(len(rows)), _TERMS)
        edges = np.column_stack([edges, edges[:, -1] + step])
        equation, panel, near, width = self._segments(rows[owner], log_time, edges[owner, :-1])
        distance = near[:, None] + width[:, None] * self.nodes
        exponent = self._exponent(rows[owner[equation]], log_time[equation], distance)
        left, right = edges[owner[equation], panel, None], edges[owner[equation], panel + 1, None]
        x = 2 * (log_time[equation, None] - left - distance) / (right - left) - 1
        weights = np.exp(-exponent) * width[:, None] * self.weights
        moments = np.einsum("sn,snk->sk", weights, legendre.legvander(x, _TERMS - 1))
        new = panel == densities.shape[1]
        matrix = np.zeros((len(log_time), _TERMS))
        np.add.at(matrix, equation[new], moments[new])
        known = (moments[~new] * densities[owner[equation[~new]], panel[~new]]).sum(axis=1)
        # The failures before the first panel are put at time zero.
        hazard = pick(self.clock, rows[owner]).cumulative_hazard(self.origin[rows[owner]] + np.exp(log_time))
        wanted = -np.expm1(-hazard) - np.expm1(_FIRST_HAZARD) * np.exp(-hazard)
        wanted -= np.bincount(equation[~new], known, len(log_time))
        systems = matrix.reshape(-1, _TERMS, _TERMS)
        # A step past the end of a bounded life leaves an equation empty, and is rejected.
        systems[~(systems[:, :, 0] > 0).all(axis=1)] = np.nan
        return np.asarray(np.linalg.solve(systems, wanted.reshape(-1, _TERMS, 1))[..., 0])

    def _segments(self, rows: Index, log_time: Array, edges: Array) -> tuple[Index, Index, Array, Array]:
        """The smooth pieces of the equations' integrals: equation, panel, distance before t, and width."""
        restoration, origin = self.restoration[rows, None], self.origin[rows, None]
        exponent = self._exponent(rows, log_time, _DISTANCES[None])
        # E has a singularity about 1 − r beyond t, and the kernel is narrow where failures are frequent.
        needed = (exponent > 0.25) | ((exponent > 1e-3) & (1 - restoration < 4 * _DISTANCES))
        cuts = [log_time[:, None] - edges, np.where(needed, _DISTANCES, 0.0), np.zeros((len(rows), 1))]
        if self.corners is not None:
            sharp = self.corners[rows]
            times = [sharp / (1 - restoration), (origin + np.exp(log_time[:, None]) - sharp) / restoration]
            cuts.append(np.fmax(log_time[:, None] - np.log(np.hstack(times) - origin), 0.0))
        distances = np.minimum(np.hstack(cuts), cuts[0][:, :1])
        order = np.argsort(distances, axis=1)
        distances = np.take_along_axis(distances, order, axis=1)
        equation, position = np.nonzero(np.diff(distances, axis=1) > 0)
        panel = edges.shape[1] - 1 - np.cumsum(order < edges.shape[1], axis=1)[equation, position]
        ends = distances[equation[:, None], position[:, None] + np.arange(2)]
        least, most = self._exponent(rows[equation], log_time[equation], ends).T
        growth = np.log(np.minimum(most, 1e12) + 0.05) - np.log(least + 0.05)
        pieces = np.where(least < _NEGLIGIBLE, np.fmax(np.ceil(growth / 2), 1), 0).astype(np.intp)
        parent = np.repeat(np.arange(len(pieces)), pieces)
        width = (ends[parent, 1] - ends[parent, 0]) / pieces[parent]
        near = ends[parent, 0] + width * (np.arange(len(parent)) - (np.cumsum(pieces) - pieces)[parent])
        return equation[parent], panel[parent], near, width

    def _exponent(self, rows: Index, log_time: Array, distance: Array) -> Array:
        """E(t, y), for failures y that are `distance` before t in log-time."""
        clock, time = pick(self.clock, rows, 1), np.exp(log_time)[:, None]
        virtual_age = (1 - self.restoration[rows, None]) * (
            self.origin[rows, None] + time * np.exp(-distance)
        )
        reached = clock.cumulative_hazard(virtual_age - time * np.expm1(-distance))
        return np.asarray(reached - clock.cumulative_hazard(virtual_age))


def _integrated(edges: Array, densities: Array) -> _Solution:
    widths = np.diff(edges)
    series = (densities * widths[:, None])[widths > 0] @ _INTEGRAL
    added = series.sum(axis=1)
    series[:, 0] += _FIRST_HAZARD + np.cumsum(added) - added
    return _Solution(np.unique(edges), series)
