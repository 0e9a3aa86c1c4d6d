"""The pump pair at many points, beside a loop of adaptive quadrature.

The check is worked out apart. Each time a pump starts, the other begins a PM or a repair, so these two
kinds of cycle form an embedded chain. A pump runs for min(life, T). A repair still under way at T is set
aside for a PM and then starts over; any other job is finished first.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import integrate, stats

import reloptim
from benchmarks.harness import ROOT, Case, Peer, Side, worst_errors
from reloptim.core.arrays import Array

Curve: TypeAlias = Callable[[Any], Any]
# The integral of a curve up to an age, or beyond it.
Integrator: TypeAlias = Callable[[Curve, Any, bool], Any]
_MAX_CHECKED, _QUAD_SAMPLE = 5000, 12


def case(points: int = 5000, *, singly: bool = False) -> Case:
    model = reloptim.load_model(ROOT / "configs" / "pump-pair.yaml")
    shape, interval = np.random.default_rng(0).uniform([1.5, 50], [4, 3000], (points, 2)).T
    measures = partial(_measures, model.parameters)
    checked = slice(None, None, max(1, points // _MAX_CHECKED))

    def ours(shape: Any, interval: Any) -> Mapping[str, Any]:
        return model.evaluate(shape=shape, pm_interval=interval)

    def quad_loop() -> Side:
        shapes, intervals = shape[:_QUAD_SAMPLE], interval[:_QUAD_SAMPLE]
        run = partial(_in_turn, partial(measures, integral=_quad), shapes, intervals)
        return Side(run, partial(worst_errors, expected=measures(shapes, intervals, _gauss)), len(shapes))

    return Case(
        f"The pump pair, all measures, {points:,} points that differ in shape and interval"
        + (", one call for each" if singly else ""),
        Side(
            partial(_in_turn, ours, shape, interval) if singly else partial(ours, shape, interval),
            partial(worst_errors, expected=measures(shape[checked], interval[checked], _gauss), rows=checked),
            points,
        ),
        1e-8,
        [Peer("scipy.integrate.quad over scipy.stats", "scipy", quad_loop, 1 if singly else 500)],
    )


def reference(given: Mapping[str, float], shape: Any, age: Array) -> dict[str, Any]:
    """The measures from the embedded chain, written out."""
    return _measures(given, shape, age, _gauss)


def _in_turn(solve: Callable[[Any, Any], Mapping[str, Any]], shape: Array, age: Array) -> dict[str, Array]:
    rows = list(map(solve, shape, age))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _quad(curve: Curve, age: float, beyond: bool) -> float:
    low, high = (age, np.inf) if beyond else (0.0, age)
    return float(integrate.quad(curve, low, high, epsabs=1e-13, epsrel=1e-8)[0])


def _gauss(curve: Curve, age: Array, beyond: bool) -> Array:
    """A fixed rule on panels that halve towards zero, or double towards infinity."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    total = np.zeros_like(age)
    cuts = 2.0 ** np.arange(11) if beyond else np.append(0, 2.0 ** np.arange(-30, 1))
    for start, width in zip(cuts[:-1], np.diff(cuts), strict=True):
        total += age * width / 2 * (weights @ curve(age * (start + width * (nodes[:, None] + 1) / 2)))
    return total


def _measures(given: Mapping[str, float], shape: Any, age: Any, integral: Integrator) -> dict[str, Any]:
    mean_pm, mean_repair = given["mean_pm"], given["mean_repair"]
    life = stats.weibull_min(shape, scale=given["scale"])
    pm = stats.gamma(4, scale=mean_pm / 4)
    repair = stats.lognorm(np.sqrt(np.log(1.64)), scale=mean_repair / np.sqrt(1.64))
    running, due, failed = integral(life.sf, age, False), life.sf(age), life.cdf(age)

    def outlasting(job: Any) -> tuple[Any, Any, Any, Any]:
        """The chances that the job outlasts a failure and T; its time between the two; its time past T."""
        return (
            integral(lambda t: life.pdf(t) * job.sf(t), age, False),
            due * job.sf(age),
            integral(lambda t: life.cdf(t) * job.sf(t), age, False),
            integral(job.sf, age, True),
        )

    pm_caught, pm_late, pm_wait, pm_tail = outlasting(pm)
    repair_caught, set_aside, repair_wait, repair_tail = outlasting(repair)
    # The relative numbers of the two kinds of cycle.
    pm_cycles, repair_cycles = due - set_aside, failed
    up = (pm_cycles + repair_cycles) * running
    length = up + pm_cycles * (pm_wait + pm_tail)
    length += repair_cycles * (repair_wait + failed * repair_tail + set_aside * mean_pm)
    pms = (pm_cycles + repair_cycles * set_aside) / length
    repairs = repair_cycles * (1 - set_aside) / length
    busy_repair = repair_cycles * (mean_repair - due * repair_tail) / length
    # First passage from each kind of cycle by Cramer's rule, arranged so that nothing cancels.
    pm_exit, repair_exit, to_repair = pm_caught + pm_late, repair_caught + set_aside, failed - pm_caught
    determinant = pm_exit * repair_exit + pm_exit * pm_cycles + to_repair * repair_exit
    cycles = (due * repair_exit + failed * pm_exit + pm_cycles + to_repair) / determinant
    costs = (given["pm_busy_cost"] * mean_pm + given["pm_cost"]) * pms + given["fixed_cost"]
    costs += given["repair_busy_cost"] * busy_repair + given["repair_cost"] * repairs
    return {
        "mtsf": running * (1 + cycles),
        "availability": up / length,
        "busy_pm": pms * mean_pm,
        "busy_repair": busy_repair,
        "pms": pms,
        "repairs": repairs,
        "profit": given["revenue"] * up / length - costs,
    }
