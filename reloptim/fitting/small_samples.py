"""Weibull fits to few failures: the bias of a fitted shape, and bounds when the shape is known.

The test of a shape takes the signed root of the likelihood ratio as standard normal. With few failures its
mean is well above zero, so a constant hazard too often looks like wear-out. Its mean and standard deviation
are simulated with the records' own censoring. Under a constant hazard the running time of all parts between
one failure and the next is exponential, so each gap is drawn afresh with the number that were at risk in it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from reloptim.core.arrays import Array
from reloptim.records.lifetimes import Lifetimes

MAX_FAILURES = 50
_SAMPLES = 4000
_MATCHED_SCORE = 1.96


@dataclass(frozen=True)
class Bias:
    """The mean and standard deviation of the signed root, which is positive when the estimate is too high."""

    mean: float
    sd: float

    def standardized(self, root: float) -> float:
        return (root - self.mean) / self.sd

    def scores(self, score: float) -> tuple[float, float]:
        """The signed roots at which an interval ends. It always holds the estimate."""
        return min(-self.mean - self.sd * score, -0.05), max(self.sd * score - self.mean, 0.05)

    def stretch(self, scores: Array) -> Array:
        """Normal scores, stretched on each side of the estimate so that their tails match the interval."""
        low, high = self.scores(_MATCHED_SCORE)
        return scores * np.where(scores < 0, -low, high) / _MATCHED_SCORE


def shape_bias(lives: Lifetimes) -> Bias | None:
    """None if there are enough failures to do without, or if some are known only to lie in a range."""
    if not 2 <= lives.failures <= MAX_FAILURES or lives.bracketed.any():
        return None
    at_risk = _at_risk(lives)
    gaps = np.random.default_rng(0).exponential(size=(_SAMPLES, len(at_risk))) / at_risk
    ages = np.cumsum(gaps, axis=1)
    roots = _signed_roots(np.log(ages / ages[:, -1:]), at_risk - np.append(at_risk[1:], 0), lives.failures)
    return Bias(float(roots.mean()), float(roots.std()))


def known_shape_interval(lives: Lifetimes, shape: float, scale: float, level: float) -> tuple[float, float]:
    """Bounds on a Weibull scale when the shape is known (Weibayes), since age to that power is exponential.

    If any part ran on past the last failure, the lower bound allows for one failure more.
    """
    failures, ran_on = lives.failures, lives.lower.max() > lives.lower[lives.exact].max()
    totals = special.gammaincinv([failures + ran_on, failures], [(1 + level) / 2, (1 - level) / 2])
    low, high = scale * (failures / totals) ** (1 / shape)
    return float(low), float(high)


def _at_risk(lives: Lifetimes) -> Array:
    """The mean number of parts at risk before each failure, and after the last if any ran on."""
    failed = ~lives.suspended
    ends = np.sort(np.repeat(lives.lower[failed], lives.count[failed].astype(np.intp)))
    starts, means = np.append(0, ends[:-1]), []
    for position, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if end > start:
            running = np.clip(lives.lower, start, end) - np.clip(lives.entry, start, end)
            means.append(lives.count @ running / (end - start))
        else:
            tied_before = position - np.searchsorted(ends, end)
            means.append(lives.count[(lives.entry < end) & (lives.lower >= end)].sum() - tied_before)
    if (last := lives.lower.max()) > ends[-1]:
        running = np.maximum(lives.lower, ends[-1]) - np.maximum(lives.entry, ends[-1])
        means.append(lives.count @ running / (last - ends[-1]))
    return np.array(means, dtype=np.float64)


def _signed_roots(log_ages: Array, leaving: Array, failures: int) -> Array:
    """For shape 1, in each row of ages. The first `failures` are failures; `leaving` parts leave at each."""
    total = log_ages[:, :failures].mean(axis=1)

    def profile(log_shape: Array) -> Array:
        shape = np.exp(log_shape)
        exposure = np.exp(shape[:, None] * log_ages) @ leaving
        return np.asarray(failures * (log_shape + shape * total - np.log(exposure)))

    log_shape = np.zeros(len(log_ages))
    for _ in range(8):
        down, here, up = (profile(log_shape + step) for step in (-0.01, 0, 0.01))
        log_shape += np.clip(0.005 * (up - down) / np.maximum(2 * here - up - down, 1e-9), -1, 1)
    gain = np.maximum(profile(log_shape) - profile(np.zeros(len(log_ages))), 0)
    return np.asarray(np.sign(log_shape) * np.sqrt(2 * gain))
