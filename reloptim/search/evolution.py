"""Differential evolution around a point, for the kinks and steps at which Newton's method stalls."""

import numpy as np

from reloptim.search.coordinates import Coordinates
from reloptim.search.scalar import violation
from reloptim.search.space import Points, SearchSpace

_MEMBERS = 48
_CONVERGED = 1e-9


def evolve(space: SearchSpace, starts: Points, generations: int) -> Points:
    """Improve one start in each row of `space`, whose axes are all continuous.

    Each member steps towards the best one and along the difference of two others, so the population
    stretches along a ridge. Feasible points beat infeasible ones, and the start is a member.
    """
    coordinates = Coordinates.of(space)
    low, high = coordinates.z(coordinates.ends)
    random, rows = np.random.default_rng(0), np.arange(space.size)
    radii = np.append(0, np.geomspace(0.01, 0.5, _MEMBERS - 1))[:, None, None]
    offsets = radii * random.standard_normal((_MEMBERS, 1, len(space.axes)))
    z = np.clip(coordinates.z(starts.matrix(space.axes)) + offsets, low, high)
    values = coordinates.values(rows, z)
    for _ in range(generations):
        best = z[np.lexsort((-values[0], violation(values)), axis=0)[0], rows]
        pull, stretch = random.uniform([[0.0], [0.5]], [[0.8], [1.0]], (2, _MEMBERS))[..., None, None]
        across = z[random.permutation(_MEMBERS)] - z[random.permutation(_MEMBERS)]
        trials = np.clip(z + pull * (best - z) + stretch * across, low, high)
        tried = coordinates.values(rows, trials)
        before, after = violation(values), violation(tried)
        wins = (after < before) | ((after == before) & (tried[0] > values[0]))
        z, values = np.where(wins[..., None], trials, z), np.where(wins, tried, values)
        if np.ptp(z, axis=0).max() < _CONVERGED:
            break
    best = z[np.lexsort((-values[0], violation(values)), axis=0)[0], rows]
    return space.at_matrix(rows, coordinates.x(rows, best))
