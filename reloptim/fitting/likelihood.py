"""The log-likelihood of censored and truncated lives.

With density f and survival S, a life contributes f(t) if it was seen to fail at t, S(t) if it
was suspended at t, and S(lower) − S(upper) if it failed between those ages, each divided by
S(entry). Left censoring is the last case with lower = entry.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from reloptim.core.arrays import Array, spans_of, take
from reloptim.distributions.base import Distribution
from reloptim.records.lifetimes import Lifetimes, tally

_BINS = 1500
_MAX_CELLS = 200_000

# Weights, and the ages that they belong to.
_Terms = tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Ages are divided by `unit`, and equal ones are merged."""

    unit: float
    exact: _Terms
    suspended: _Terms
    bracketed: _Terms
    entered: _Terms

    @classmethod
    def of(cls, lives: Lifetimes) -> "Likelihood":
        failed = ~lives.suspended
        unit = float(np.exp(np.average(np.log(lives.typical[failed]), weights=lives.count[failed])))
        exact, suspended, bracketed, entered = (
            tally(lives.count[rows], *(column[rows] / unit for column in columns))
            for rows, *columns in (
                (lives.exact, lives.lower),
                (lives.suspended, lives.lower),
                (lives.bracketed, lives.lower, lives.upper - lives.lower),
                (lives.entry > 0, lives.entry),
            )
        )
        return cls(unit, exact, suspended, bracketed, entered)

    def __call__(self, distribution: Distribution, size: int) -> Array:
        """The log-likelihood at each of the `size` points of a batch; NaN or infinite where impossible."""
        terms = sum(len(each[0]) for each in (self.exact, self.suspended, self.bracketed, self.entered))
        blocks = (
            distribution.map(partial(take, rows=rows)) for rows in spans_of(size, 1 + _MAX_CELLS // terms)
        )
        return np.concatenate([self._total(block.map(lambda array: array[:, None])) for block in blocks])

    @np.errstate(all="ignore")
    def _total(self, distribution: Distribution) -> Array:
        hazard, total = distribution.cumulative_hazard, np.zeros(1)
        if len(self.entered[0]):
            total = hazard(self.entered[1]) @ self.entered[0]
            # This cancels against the other terms, and when it is huge only round-off is left.
            total[total > 1e4 * self.entered[0].sum()] = np.nan
        if len(self.exact[0]):
            total = total + distribution.log_density(self.exact[1]) @ self.exact[0]
        if len(self.suspended[0]):
            total = total - hazard(self.suspended[1]) @ self.suspended[0]
        if len(self.bracketed[0]):
            weights, lower, width = self.bracketed
            before = hazard(lower)
            total = total + (np.log(-np.expm1(before - hazard(lower + width))) - before) @ weights
        return total

    @cached_property
    def earliest(self) -> float:
        """The age by which the first failure had surely happened."""
        return float(np.concatenate([self.exact[1], self.bracketed[1] + self.bracketed[2]]).min())

    def in_users_unit(self, log_likelihood: float) -> float:
        return log_likelihood - float(self.exact[0].sum() * np.log(self.unit))

    @cached_property
    def exposure(self) -> tuple[Array, Array]:
        """Roughly when each life ended, and the log of its count per failure."""
        weights, lower, width = self.bracketed
        ages = np.concatenate([self.exact[1], self.suspended[1], lower + width / 2])
        counts = np.concatenate([self.exact[0], self.suspended[0], weights])
        return ages, np.log(counts / (self.exact[0].sum() + weights.sum()))

    @cached_property
    def coarse(self) -> "Likelihood":
        """Nearly the same function from a few thousand terms, however many lives there are."""
        parts = (self.exact, self.suspended, self.bracketed, self.entered)
        if all(len(terms[0]) <= _BINS for terms in parts):
            return self
        return Likelihood(self.unit, *(_binned(terms) for terms in parts))


def _binned(terms: _Terms) -> _Terms:
    """Merge nearby ages at their geometric mean, which leaves an error of second order in the bin's width."""
    weights, *columns = terms
    if len(weights) <= _BINS:
        return terms
    keys = np.zeros(len(weights), dtype=np.intp)
    logs = [np.log(np.maximum(column, 1e-300)) for column in columns]
    for values, bins in zip(logs, (_BINS // 2,) if len(logs) == 1 else (100, 25), strict=True):
        # Quantiles follow the bulk, and even steps the tails.
        known = values[values > -690] if values.max() > -690 else values
        edges = np.union1d(
            np.quantile(known, np.linspace(0, 1, bins)), np.linspace(known.min(), known.max(), bins)
        )
        keys = keys * (len(edges) + 1) + np.searchsorted(edges, values, side="right")
    _, groups = np.unique(keys, return_inverse=True)
    totals = np.bincount(groups, weights).astype(np.float64)
    return (totals, *(np.exp(np.bincount(groups, weights * values) / totals) for values in logs))
