"""Several decisions: how often the optimum is missed, beside Optuna alone and differential evolution.

The peers get each problem as a plain NumPy function, which costs them less than a model costs us.
"""

import json
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import optimize

import reloptim
from benchmarks.allocation_problems import Problem, generate
from benchmarks.harness import Case, Peer, Side, read_text
from reloptim.core.arrays import Array

_MISS = 1e-3
_TRIALS = 300


def case(problems: int = 112) -> Case:
    generated = [generate(number) for number in range(problems)]

    def side(solve: Callable[[Problem], Any]) -> Side:
        def errors(found: list[Any]) -> Array:
            return np.array([problem.excess(x) for problem, x in zip(generated, found, strict=True)])

        return Side(lambda: [solve(problem) for problem in generated], errors, problems)

    peers = [
        Peer(f"Optuna's TPE, {_TRIALS} trials", "optuna", lambda: side(_optuna), None, _MISS),
        Peer("scipy.optimize.differential_evolution", "scipy", lambda: side(_evolution), None, _MISS),
    ]
    return Case(f"{problems} generated problems of 2 to 8 decisions", side(ours), _MISS, peers)


def ours(problem: Problem) -> list[float]:
    found = reloptim.optimize(
        read_text(reloptim.load_model, json.dumps(problem.model), ".yaml"),
        minimize="cost",
        over={name: {"from": low, "to": high} for name, (low, high, _) in problem.ranges.items()},
        subject_to=[f"{name} <= {limit}" for name, limit in problem.limits.items()],
    )
    return [found.parameters[name] for name in problem.ranges]


def _optuna(problem: Problem) -> list[float]:
    import optuna

    def objective(trial: optuna.Trial) -> float:
        x = [
            trial.suggest_int(name, int(low), int(high))
            if whole
            else trial.suggest_float(name, low, high, log=True)
            for name, (low, high, whole) in problem.ranges.items()
        ]
        cost, *uses = problem.function(np.array(x, dtype=float)[:, None])[:, 0].tolist()
        for (name, limit), use in zip(problem.limits.items(), uses, strict=True):
            trial.set_constraint(name, use - limit)
        return float(cost)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(objective, n_trials=_TRIALS)
    return min(
        ([trial.params[name] for name in problem.ranges] for trial in study.trials), key=problem.excess
    )


def _evolution(problem: Problem) -> Array:
    """SciPy's defaults, polish included, with intervals on a logarithmic scale as they are for the others."""
    whole = np.array([span[2] for span in problem.ranges.values()])
    bounds: Any = [span[:2] if span[2] else np.log(span[:2]) for span in problem.ranges.values()]

    @lru_cache(maxsize=4096)
    def at(z: tuple[float, ...]) -> Array:
        return problem.function(np.where(whole, z, np.exp(z))[:, None])[:, 0]

    def cost(z: Array) -> float:
        return float(at(tuple(z))[0])

    within = optimize.NonlinearConstraint(lambda z: at(tuple(z))[1:], -np.inf, list(problem.limits.values()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = optimize.differential_evolution(cost, bounds, constraints=within, integrality=whole, rng=0)
    return np.where(whole, found.x, np.exp(found.x))
