"""Kijima fits beside SurPyval, the overhaul interval beside RePyability, and a long log."""

import itertools
import warnings
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import interpolate, optimize, special

import reloptim
from benchmarks.harness import Case, Peer, Side, relative_errors
from reloptim.core.arrays import Array
from studies.generator.repair_log import repair_log

_SHAPE, _SCALE, _RESTORATION = 2.458, 15586.0, 0.529
_FAILURE_COSTS = (0.1, 1 / 3, 0.8)  # in overhauls; RePyability refuses 1 or more


def fit_case(sizes: tuple[int, ...] = (2, 12, 100), *, in_full: bool = False) -> Case:
    """Both sides give their whole report `in_full`, and else the estimates alone."""
    logs = [(kind, _log(kind, systems)) for kind in ("kijima1", "kijima2") for systems in sizes]
    expected = np.array([_by_simplex(log, kind) for kind, log in logs])

    def errors(found: list[list[float]]) -> Array:
        return np.asarray(relative_errors(found, expected).max(axis=1))

    def ours() -> list[list[float]]:
        fits = [reloptim.fit(log, repair=kind) for kind, log in logs]
        if in_full:
            _ = [(fit.intervals, fit.candidates, fit.wear_out, fit.warnings) for fit in fits]
        return [list(fit.parameters.values()) for fit in fits]

    def theirs() -> Side:
        return Side(lambda: [_surpyval(log, kind, in_full) for kind, log in logs], errors, len(logs))

    events = [len(log) for _, log in logs]
    extent = "with intervals and a test of the repair" if in_full else "the estimates alone"
    return Case(
        f"{len(logs)} Kijima fits of {min(events):,} to {max(events):,} events, {extent}",
        Side(ours, errors, len(logs)),
        1e-5,
        [Peer("SurPyval", "surpyval", theirs, 3)],
    )


def log_case(events: int = 10_000) -> Case:
    log = _log("kijima2", max(round(events / 9.3), 2), end=25_500)
    text, expected = log.to_csv(index=False), _by_simplex(log, "kijima2", starts=(0.4,))

    def run() -> list[float]:
        with TemporaryDirectory() as folder:
            path = Path(folder, "log.csv")
            path.write_text(text, encoding="utf-8")
            fit = reloptim.fit(path, repair="kijima2")
            fit.to_dict()
            return list(fit.parameters.values())

    ours = Side(run, partial(relative_errors, expected=expected), events)
    return Case(f"Read a log of {len(log):,} events, and fit every kind of repair", ours, 1e-5, [])


def overhaul_case(costs: tuple[float, ...] = _FAILURE_COSTS) -> Case:
    model = reloptim.load_model("imperfect-repair")
    model = model.with_parameters(shape=_SHAPE, restoration_factor=_RESTORATION, pm_cost=1)
    errors, calls = partial(relative_errors, expected=_by_midpoints(costs)), itertools.count()

    def best(cost: float) -> float:
        # A scale that differs in its last digits keeps an earlier solution from being reused.
        engine = model.with_parameters(failure_cost=cost, scale=_SCALE * (1 + 1e-13 * next(calls)))
        found = reloptim.optimize(engine, minimize="cost_rate", over={"pm_interval": (500, 200_000)})
        return found.parameters["pm_interval"]

    theirs = Side(lambda: [_repyability(cost) for cost in costs], errors, len(costs))
    return Case(
        f"{len(costs)} best overhaul intervals under Kijima I",
        Side(lambda: [best(cost) for cost in costs], errors, len(costs)),
        1e-5,
        [Peer("RePyability", "repyability", lambda: theirs, 5)],
    )


def _log(kind: str, systems: int, end: float = 25_000) -> pd.DataFrame:
    return repair_log(0, systems, end, gained_only=kind == "kijima1")


def _by_simplex(log: pd.DataFrame, kind: str, starts: tuple[float, ...] = (0.1, 0.5, 0.9)) -> Array:
    """The shape, scale and restoration factor, from the likelihood written event by event."""
    place = (log.groupby("asset").cumcount(), pd.factorize(log["asset"])[0])
    gaps, failed = np.zeros((2, place[0].max() + 1, place[1].max() + 1))
    gaps[place] = log.groupby("asset")["running hours"].diff().fillna(log["running hours"])
    failed[place] = log["event"] == "repair"

    def natural(point: Array) -> Array:
        return np.array([np.exp(point[0]), 6000 * np.exp(point[1]), special.expit(point[2])])

    def misfit(point: Array) -> float:
        (shape, scale, restoration), total, age = natural(point), 0.0, np.zeros(gaps.shape[1])
        for gap, is_failure in zip(gaps / scale, failed, strict=True):
            reached = age + gap
            total += is_failure @ np.log(shape / scale * reached ** (shape - 1))
            total -= (reached**shape - age**shape).sum()
            age = reached - restoration * (gap if kind == "kijima1" else reached)
        return -total / len(log)

    options = {"xatol": 1e-8, "fatol": 1e-14, "maxfev": 5000}
    found = [
        optimize.minimize(misfit, [1, 0.1, special.logit(start)], method="Nelder-Mead", options=options)  # type: ignore[call-overload]
        for start in starts
    ]
    return natural(min(found, key=lambda each: each.fun).x)


def _by_midpoints(costs: tuple[float, ...], end: float = 5.0, steps: int = 500) -> Array:
    """The intervals, from the mean number of failures by a midpoint rule that is extrapolated in its step."""

    def failures(steps: int) -> Array:
        times = np.arange(1, steps + 1) * end / steps
        middles, counts = times - end / steps / 2, np.zeros(steps)
        for k, time in enumerate(times):
            last = middles[: k + 1]
            quiet = np.exp(((1 - _RESTORATION) * last) ** _SHAPE - (time - _RESTORATION * last) ** _SHAPE)
            counts[k] = (-np.expm1(-(time**_SHAPE)) - quiet[:k] @ counts[:k]) / quiet[k]
        return np.cumsum(counts)

    times = np.arange(1, steps + 1) * end / steps
    mean = interpolate.CubicSpline(times, (4 * failures(2 * steps)[1::2] - failures(steps)) / 3)

    def slope(time: float, cost: float) -> float:
        return float(time * mean(time, 1) - mean(time) - 1 / cost)

    return np.array([_SCALE * optimize.brentq(slope, 0.1, end, (cost,)) for cost in costs])


def _surpyval(log: pd.DataFrame, kind: str, with_summary: bool) -> list[float]:
    from surpyval.recurrent import GeneralizedRenewal

    times, systems = log["running hours"].to_numpy(), pd.factorize(log["asset"])[0]
    ended = (log["event"] == "end").to_numpy(dtype=int)
    with warnings.catch_warnings(action="ignore"):
        model = GeneralizedRenewal.fit(times, systems, c=ended, kijima="i" if kind == "kijima1" else "ii")
        if with_summary:
            repr(model)
    scale, shape = model.model.params
    return [shape, scale, 1 - model.q]


def _repyability(cost: float) -> float:
    from repyability import Repairable
    from surpyval.recurrent import GeneralizedRenewal

    unit = Repairable(GeneralizedRenewal.from_params([_SCALE, _SHAPE], 1 - _RESTORATION, kijima="i"))
    unit.set_repair_and_overhaul_costs(cr=cost, co=1.0)
    with warnings.catch_warnings(action="ignore"):
        return float(unit.find_optimal_overhaul_interval(seed=0))
