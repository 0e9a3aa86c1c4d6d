"""Whether a constant failure rate can be ruled out, by the likelihood ratio.

At a constant rate the restoration factor means nothing, so the search over it finds wear-out in noise: the
chi-squared test shows it in a quarter of the logs of one system with six failures. For a short log the ratio
is therefore ranked among those of logs simulated at a constant rate, with the same windows of observation
and as many failures (a Monte Carlo test).
"""

from collections.abc import Collection

import numpy as np
from scipy import special

from reloptim.core.arrays import Array, Index
from reloptim.fitting.repairable.estimation import (
    FEW_FACTORS,
    KINDS,
    PM_FACTOR,
    REPAIR_FACTOR,
    RepairEstimate,
)
from reloptim.fitting.repairable.power_law import SHAPES, at_best_shape
from reloptim.fitting.repairable.spells import Spells
from reloptim.records.vocabulary.words import Kind

# How many logs are simulated, as far as the work of so many spells allows.
_MIN_LOGS, _MAX_LOGS, _WORK = 400, 4000, 50_000
# Past these, the chi-squared test is near enough or its verdict is not in doubt.
_MAX_FAILURES, _MAX_SPELLS = 60, 300
_SURE_GAIN, _SURE_FAILURES = 10, 15


def p_of_constant_rate(fit: RepairEstimate, searched: Collection[str], level: float) -> float:
    """Two-sided. `searched` are the kinds of repair of which `fit` is the best.

    Simulation only ever weakens the evidence, so it is left out where that is short of `level` already.
    """
    spells = fit.spells
    gain = max(fit.log_likelihood + spells.failures * (np.log(fit.unit) + 1), 0.0)
    p_value = float(special.erfc(np.sqrt(gain)))
    is_long = spells.failures > _MAX_FAILURES or len(spells.kinds) > _MAX_SPELLS
    is_sure = gain > _SURE_GAIN and spells.failures > _SURE_FAILURES
    if is_long or is_sure or p_value > level or fit.parameters["shape"] <= 1 or "scale" in fit.held:
        return p_value
    kinds = {kind: KINDS[kind] if len(searched) > 1 else fit.held.get(REPAIR_FACTOR) for kind in searched}
    work = len(spells.kinds) * sum(len(FEW_FACTORS) if fixed is None else 1 for fixed in kinds.values())
    count = min(max(_WORK // work, _MIN_LOGS), _MAX_LOGS)
    logs, gains = _simulated(spells.scaled(fit.unit), count), np.zeros(count + 1)
    for kind, fixed in kinds.items():
        factors = FEW_FACTORS if fixed is None else np.array([fixed])
        pm = np.full_like(factors, fit.parameters.get(PM_FACTOR, 1.0))
        gains = np.maximum(gains, _gains(logs, count + 1, factors, pm, gained_only=kind == "kijima1"))
    return max(p_value, min(2 * float(np.mean(gains[1:] >= gains[0])), 1.0))


def _simulated(spells: Spells, count: int) -> Spells:
    """The log, and `count` more at a constant rate of 1. A window runs up to a PM or an end."""
    random, closes = np.random.default_rng(0), ~spells.counted
    window: Index = np.cumsum(closes) - closes
    lengths, counts = np.bincount(window, spells.lengths), np.bincount(window, spells.counted).astype(np.intp)
    # Where observation stopped at a failure, the count is given and the length is random.
    stopped = (spells.lengths[closes] == 0) & (counts > 0)
    size, free = (count, len(lengths)), int(counts[~stopped].sum())
    widths = np.where(stopped, random.gamma(np.maximum(counts, 1), size=size), lengths)
    # An event's place is its window's number plus the fraction of the window that has passed.
    edges = np.append(0, np.cumsum(np.where(stopped | ~spells.watched[closes], 0, lengths)))
    anywhere = np.interp(edges[-1] * random.random((count, free)), edges, np.arange(len(edges)))
    within = np.repeat(np.flatnonzero(stopped), counts[stopped] - 1)
    last = np.append(np.flatnonzero(stopped), np.arange(len(lengths))) + 1.0
    places = np.hstack([anywhere, within + random.random((count, len(within))), np.tile(last, (count, 1))])
    order = np.argsort(places, axis=1, kind="stable")
    places = np.take_along_axis(places, order, axis=1)
    spans = np.diff(places, prepend=0) * np.take_along_axis(widths, np.ceil(places).astype(np.intp) - 1, 1)
    kinds = np.append(np.full(spells.failures, Kind.FAILURE), spells.kinds[closes])[order]
    watched = np.append(np.ones(spells.failures, dtype=bool), spells.watched[closes])[order]
    spans, kinds = np.append(spells.lengths, spans), np.append(spells.kinds, kinds)
    totals, opens = np.cumsum(spans), np.roll(kinds == Kind.END, 1)
    ages = totals - np.maximum.accumulate(np.where(opens, totals - spans, 0.0))
    return Spells(spans, kinds, ages, np.append(spells.watched, watched))


def _gains(logs: Spells, size: int, factors: Array, pm: Array, *, gained_only: bool) -> Array:
    """For each log, how much better than a constant rate the best rising one fits."""
    shape = (len(factors), size, -1)
    starts = logs.virtual_ages(factors, pm, gained_only=gained_only).reshape(shape)
    lengths, failed, watched = (
        each.reshape(shape[1:]) for each in (logs.lengths, logs.counted, logs.watched)
    )
    log_shape, height = at_best_shape(starts, lengths, failed, watched, SHAPES)
    count = failed[0].sum()
    constant = -count * (np.log((lengths * watched).sum(axis=1) / count) + 1)
    return np.asarray(np.where(log_shape > 0, height - constant, 0.0).max(axis=0))
