"""The maximum-likelihood survival curve that assumes no family.

Probability can lie only in the innermost intervals (Turnbull, with Frydman's correction for
truncation). Each has a hazard, its failures over the lives at risk. The failures known only to
lie in a range are shared among the intervals in it by the current estimate, and this is repeated
until it settles. With no such failures one pass gives the Kaplan–Meier product limit.
"""

from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.records.lifetimes import Lifetimes, tally

_MAX_DISTINCT = 5000
_GRID = 250
_MAX_PASSES = 5000
_CERTAIN = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Nonparametric:
    """`survival[i]` is the chance of outlasting `times[i]`, given survival to the age `given_age`."""

    method: str
    times: Array
    survival: Array
    given_age: float


def nonparametric(lives: Lifetimes) -> Nonparametric:
    count, lower, upper, entry = lives.count, lives.lower, lives.upper, lives.entry
    method = "Kaplan–Meier"
    if lives.bracketed.any():
        method = "Turnbull"
        count, lower, upper, entry = tally(count, lower, upper, entry)
        if len(count) > _MAX_DISTINCT:
            method = f"Turnbull, on a grid of {_GRID} ages"
            count, lower, upper, entry = tally(count, *_on_grid(lower, upper, entry))
    failed = np.isfinite(upper)
    # A failure seen at t lies in (just before t, t].
    lower = np.where(lower == upper, np.nextafter(lower, 0), lower)
    entry = np.minimum(entry, lower)
    starts, ends = np.unique(lower), np.unique(np.concatenate([upper[failed], entry[entry > lower.min()]]))
    ends = np.unique(ends[np.minimum(np.searchsorted(ends, starts, side="right"), len(ends) - 1)])

    def cell(ages: Array) -> Index:
        return np.searchsorted(ends, ages, side="right")

    arrivals = _sums(cell(entry), count, len(ends)) - _sums(cell(lower[~failed]), count[~failed], len(ends))
    deaths, hazard, settled = _hazards(cell(lower[failed]), cell(upper[failed]), count[failed], arrivals)
    first, last = _longest_run(deaths, hazard)
    given_age = float(entry[entry >= ends[first - 1]].min() if first else entry.min())
    survival, shown = np.cumprod(1 - hazard[first:last]), deaths[first:last] > 1e-4
    method += "" if settled else ", not fully converged"
    return Nonparametric(method, ends[first:last][shown], survival[shown].astype(np.float64), given_age)


def _on_grid(lower: Array, upper: Array, entry: Array) -> tuple[Array, Array, Array]:
    """Widen every range to a grid, which loses detail and says nothing untrue of any failure."""
    ages = np.concatenate([lower, upper[np.isfinite(upper)]])
    grid = np.union1d(np.quantile(ages, np.linspace(0, 1, _GRID), method="nearest"), [0, np.inf])
    above = np.searchsorted(grid, upper)
    below = np.minimum(np.searchsorted(grid, lower, side="right") - 1, above - 1)
    return grid[below], grid[above], grid[np.minimum(np.searchsorted(grid, entry, side="right") - 1, below)]


def _sums(cells: Index, weights: Array, size: int) -> Array:
    """The total weight at or before each cell."""
    return np.cumsum(np.bincount(cells, weights, size + 1)[:size], dtype=np.float64)


def _hazards(first: Index, after: Index, count: Array, arrivals: Array) -> tuple[Array, Array, bool]:
    """Failures and hazards by cell, for failures that each lie in the cells from `first` up to `after`."""
    size, known = len(arrivals), after - first == 1
    certain = np.bincount(first[known], count[known], size).astype(np.float64)
    first, after, count = first[~known], after[~known], count[~known]
    survival = np.linspace(1, 1 / (size + 1), size + 1)
    for _ in range(_MAX_PASSES):
        weights = count / np.maximum(survival[first] - survival[after], 1e-300)
        covering = np.maximum(_sums(first, weights, size) - _sums(after, weights, size), 0)
        deaths = certain - np.diff(survival) * covering
        at_risk = arrivals - (np.cumsum(deaths) - deaths)
        hazard = np.minimum(deaths / np.maximum(at_risk, 1e-9), 1)
        previous, survival = survival, np.cumprod(np.append(1, 1 - np.minimum(hazard, _CERTAIN)))
        if not len(count) or np.allclose(survival, previous, rtol=1e-7, atol=1e-7 * survival[-2]):
            return deaths, hazard, True
    return deaths, hazard, bool(np.allclose(survival, previous, rtol=0, atol=1e-5))


def _longest_run(deaths: Array, hazard: Array) -> tuple[int, int]:
    """The stretch with the most failures in which the curve does not reach zero.

    Under truncation the only life at risk may fail before the others enter. The curve would then be
    zero from there on, so it starts again, conditional on that age.
    """
    breaks = np.flatnonzero((hazard > 0.999) & (deaths > 0.5) & (deaths.sum() - np.cumsum(deaths) > 0.5)) + 1
    edges = np.concatenate([[0], breaks, [len(deaths)]])
    best = int(np.argmax(np.add.reduceat(deaths, edges[:-1])))
    return int(edges[best]), int(edges[best + 1])
