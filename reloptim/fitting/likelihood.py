"""The log-likelihood of censored and truncated lives.

With density f and survival S, a life contributes f(t) if it was seen to fail at t, S(t) if it
was suspended at t, and S(lower) − S(upper) if it failed between those ages, each divided by
S(entry). Left censoring is the last case with lower = entry.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reloptim.core.arrays import Array
from reloptim.fitting.families import Family
from reloptim.records.lifetimes import Lifetimes, tally

# Stands in for minus infinity, which line searches cannot subtract.
IMPOSSIBLE = -1e100
_BINS = 1500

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

    @np.errstate(all="ignore")
    def __call__(self, family: Family, form: float, level: float) -> float:
        def hazard(t: Array) -> Array:
            return np.asarray(family.cumulative_hazard(t, form, level))

        total = 0.0
        if len(self.entered[0]):
            total = (self.entered[0] * hazard(self.entered[1])).sum()
            # This cancels against the other terms, and when it is huge only round-off is left.
            if total > 1e4 * self.entered[0].sum():
                return IMPOSSIBLE
        if len(self.exact[0]):
            total += (self.exact[0] * family.log_density(self.exact[1], form, level)).sum()
        if len(self.suspended[0]):
            total -= (self.suspended[0] * hazard(self.suspended[1])).sum()
        if len(self.bracketed[0]):
            weights, lower, width = self.bracketed
            before = hazard(lower)
            total += (weights * (np.log(-np.expm1(before - hazard(lower + width))) - before)).sum()
        return float(total) if IMPOSSIBLE < total < np.inf else IMPOSSIBLE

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
