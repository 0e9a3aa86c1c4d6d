"""Weibull fits to few failures: the bias of a fitted shape, and bounds when the shape is known.

The test of a shape takes the signed root of the likelihood ratio as standard normal. With few failures its
mean is well above zero, so a constant hazard too often looks like wear-out. Its mean and standard deviation
are simulated with the records' own censoring: each part keeps its window of observation, and a constant
hazard is set, sample by sample, at which as many parts fail within their windows as did in the records.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from reloptim.core.arrays import Array
from reloptim.fitting.repairable.power_law import SHAPES, at_best_shape
from reloptim.records.lifetimes import Lifetimes

MAX_FAILURES = 50
# How many samples are simulated, as far as the work of so many parts allows.
_MAX_SAMPLES, _WORK = 4000, 240_000
# Suspensions beyond these change the bias little, so a sample takes no more parts.
_MIN_PARTS, _PARTS_A_FAILURE = 40, 4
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
    random, failures = np.random.default_rng(0), lives.failures
    entries, windows = _windows(lives, random)
    draws = random.exponential(size=windows.shape)
    # The least hazard at which each part fails in its window.
    needed = draws / windows
    ranked = np.sort(needed, axis=1)
    failed = needed <= ranked[:, [failures - 1]]
    hazard: Array | float = failures / float(lives.count @ (lives.lower - lives.entry))
    if windows.shape[1] > failures:
        # At this hazard one more part is about to fail, or the last just has if the test stopped there.
        was_stopped = lives.lower[lives.suspended].max() == lives.lower[lives.exact].max()
        hazard = ranked[:, [failures - int(was_stopped)]]
    lengths = np.where(failed, draws / hazard, windows)
    log_shape, height = at_best_shape(entries, lengths, failed, np.ones_like(failed), SHAPES)
    gain = height - failures * (np.log(failures / lengths.sum(axis=1)) - 1)
    roots = np.sign(log_shape) * np.sqrt(2 * np.maximum(gain, 0))
    return Bias(float(roots.mean()), float(roots.std()))


def known_shape_interval(lives: Lifetimes, shape: float, scale: float, level: float) -> tuple[float, float]:
    """Bounds on a Weibull scale when the shape is known (Weibayes), since age to that power is exponential.

    If any part ran on past the last failure, the lower bound allows for one failure more.
    """
    failures, ran_on = lives.failures, lives.lower.max() > lives.lower[lives.exact].max()
    totals = special.gammaincinv([failures + ran_on, failures], [(1 + level) / 2, (1 - level) / 2])
    low, high = scale * (failures / totals) ** (1 / shape)
    return float(low), float(high)


def _windows(lives: Lifetimes, random: np.random.Generator) -> tuple[Array, Array]:
    """With a row for each sample, the age from which each of its parts is watched, and for how long."""
    order = np.lexsort([lives.entry, lives.lower - lives.entry, lives.suspended])
    order = order[((lives.lower > lives.entry) | lives.exact)[order]]
    totals = np.cumsum(lives.count[order])
    size = min(int(totals[-1]), max(_MIN_PARTS, _PARTS_A_FAILURE * lives.failures))
    offsets = random.random((min(_MAX_SAMPLES, _WORK // size), 1))
    rows = order[np.searchsorted(totals, (np.arange(size) + offsets) * totals[-1] / size)]
    ends, failed = lives.lower[rows], lives.exact[rows]
    ends[failed] = _window_ends(lives, ends[failed], random)
    return lives.entry[rows], np.maximum(ends - lives.entry[rows], 1e-12 * lives.lower[rows])


def _window_ends(lives: Lifetimes, failed_at: Array, random: np.random.Generator) -> Array:
    """The ages at which parts would have been suspended had they not failed, which may be infinite.

    They are drawn from the Kaplan–Meier estimate with suspensions as the events.
    """
    left = lives.suspended & (lives.lower > lives.entry)
    ages, which = np.unique(lives.lower[left], return_inverse=True)

    def beyond(values: Array) -> Array:
        passed = np.bincount(np.searchsorted(ages, values), lives.count, len(ages) + 1)
        return np.asarray(np.cumsum(passed[::-1])[::-1][1:])

    leaving = np.bincount(which, lives.count[left], len(ages))
    staying = beyond(lives.lower) - beyond(lives.entry)
    hazards = np.cumsum(np.log1p(leaving / np.maximum(staying, 1e-12)))
    reached = np.append(0.0, hazards)[np.searchsorted(ages, failed_at)] + random.exponential(
        size=failed_at.shape
    )
    return np.asarray(np.append(ages, np.inf)[np.searchsorted(hazards, reached)])
