"""The best replacement age for each of many Weibull assets, beside three libraries.

The check solves the first-order condition h(T)·∫₀ᵀS − F(T) = planned / (failure − planned) by bisection.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import reloptim
from benchmarks.harness import Case, Peer, Side, relative_errors
from reloptim.core.arrays import Array

_PLANNED_COST = 1.0
# Each takes shapes, scales and failure costs, and gives the best ages.
_Solver = Callable[[Array, Array, Array], Array]


def case(assets: int = 10_000) -> Case:
    model = reloptim.load_model("age-replacement").with_parameters(pm_cost=_PLANNED_COST)
    columns = np.random.default_rng(0).uniform([1.5, 100, 3], [4, 5000, 20], (assets, 3)).T.copy()
    table = pd.DataFrame(dict(zip(("shape", "scale", "failure_cost"), columns, strict=True)))
    expected = _by_bisection(*columns)

    def ours() -> reloptim.FleetPlan:
        over = {"pm_interval": ("0.01 * scale", "10 * scale")}
        return reloptim.fleet(model, table, minimize="cost_rate", over=over)

    def side(solver: _Solver, sample: int) -> Side:
        errors = partial(relative_errors, expected=expected[:sample])
        return Side(lambda: solver(*columns[:, :sample]), errors, min(sample, assets))

    return Case(
        f"{assets:,} age-replacement optima, as a fleet plan with every measure",
        Side(ours, lambda plan: relative_errors(plan.table()["best_pm_interval"], expected), assets),
        1e-6,
        [
            Peer("ReLife", "relife", partial(side, _relife, assets), 1),
            Peer("RePyability", "repyability", partial(side, _repyability, 40), 1),
            Peer("reliability", "reliability", partial(side, _reliability, 3), 1),
        ],
    )


def _by_bisection(shape: Array, scale: Array, failure_cost: Array) -> Array:
    low, high = np.zeros_like(shape), np.full_like(shape, 10)
    for _ in range(50):
        age = (low + high) / 2
        area = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, age**shape)
        slope = shape * age ** (shape - 1) * area + np.expm1(-(age**shape))
        past = slope > _PLANNED_COST / (failure_cost - _PLANNED_COST)
        low, high = np.where(past, low, age), np.where(past, age, high)
    return scale * (low + high) / 2


def _relife(shape: Array, scale: Array, failure_cost: Array) -> Array:
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    with warnings.catch_warnings(action="ignore"):
        policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
        return np.asarray(policy.compute_optimal_ar(cf=failure_cost, cp=_PLANNED_COST))


def _repyability(shape: Array, scale: Array, failure_cost: Array) -> Array:
    from repyability import NonRepairable
    from surpyval import Weibull

    def best(beta: float, alpha: float, cost: float) -> float:
        unit = NonRepairable(Weibull.from_params([alpha, beta]))
        unit.set_costs_planned_and_unplanned(cp=_PLANNED_COST, cu=cost)
        return float(unit.find_optimal_replacement())

    return np.array(list(map(best, shape, scale, failure_cost)))


def _reliability(shape: Array, scale: Array, failure_cost: Array) -> Array:
    from reliability.Repairable_systems import optimal_replacement_time

    quiet = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
    solve = partial(optimal_replacement_time, _PLANNED_COST, **quiet)
    return np.array([solve(*asset).ORT for asset in zip(failure_cost, scale, shape, strict=True)])
