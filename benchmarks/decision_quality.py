"""What it costs to follow advice that rests on few records: `python -m benchmarks.decision_quality`.

Records are simulated from a known life, and a study of age replacement is run on each. The advice is priced
under the true life by quadrature, apart from the product. The exit status is 1 if a target is missed.
"""

import argparse
import json
import sys
from dataclasses import dataclass
from functools import cached_property
from io import StringIO
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, stats

import reloptim
from reloptim.core.arrays import Array

PM_COST, FAILURE_COST = 1, 5
TRUTHS: dict[str, Any] = {
    "weibull": stats.weibull_min(2.5, scale=1000),
    "lognormal": stats.lognorm(0.45, scale=800),
    "gamma": stats.gamma(5, scale=180),
    "exponential": stats.expon(scale=900),
}
# The share of parts that are still running when the records end.
CENSORING = {"light": 0.2, "heavy": 0.8}
RULES = ("weighed", "best by AIC", "always Weibull")
MAX_EXCESS, MIN_COVERAGE = 0.05, 0.85
_PROBLEM: dict[str, Any] = {"minimize": "cost_rate", "over": {"pm_interval": (50, 5000)}}


@dataclass(frozen=True)
class Setting:
    truth: str
    failures: int
    censoring: str

    def records(self, number: int) -> str:
        """Parts that start together and are watched until the last of the failures."""
        parts = round(self.failures / (1 - CENSORING[self.censoring]))
        rng = np.random.default_rng([number, parts, list(TRUTHS).index(self.truth)])
        ages = np.sort(TRUTHS[self.truth].rvs(parts, random_state=rng))[: self.failures]
        rows = [f"{age:.6f},failed,1" for age in ages]
        return "\n".join(["hours,status,count", *rows, f"{ages[-1]:.6f},suspended,{parts - self.failures}"])

    @cached_property
    def _curve(self) -> tuple[Array, Array]:
        ages = np.linspace(0, 40_000, 80_001)
        survival = TRUTHS[self.truth].sf(ages)
        running = integrate.cumulative_trapezoid(survival, ages)
        return ages[1:], (FAILURE_COST - (FAILURE_COST - PM_COST) * survival[1:]) / running

    @property
    def best_interval(self) -> float:
        ages, cost = self._curve
        return float(ages[cost.argmin()]) if cost.min() < cost[-1] * (1 - 1e-9) else np.inf

    def excess(self, intervals: Array) -> Array:
        """The true cost of each interval over that of the best, less one."""
        ages, cost = self._curve
        return np.asarray(np.interp(intervals, ages, cost) / cost.min() - 1)


def advise(records: str, with_range: bool) -> list[float]:
    """The interval by each of the rules, and the ends of the 90% range of the best one."""
    with TemporaryDirectory() as folder:
        Path(folder, "lives.csv").write_text(records, encoding="utf-8")

        def model_with(life: object) -> reloptim.Model:
            costs = {"pm_cost": PM_COST, "failure_cost": FAILURE_COST}
            study = {"model": "age-replacement", "parameters": costs, "activities": {"life": life}}
            Path(folder, "study.yaml").write_text(json.dumps(study), encoding="utf-8")
            return reloptim.load_model(Path(folder, "study.yaml"))

        model = model_with({"fit": "lives.csv"})
        optimum = reloptim.optimize(model, **_PROBLEM)
        # Each family's own optimum comes with the answer, if several are weighed.
        alone = {
            each["distribution"]: each["parameters"]
            for reason in optimum.reasons
            for each in reason.facts.get("families", ())
        }
        weibull = alone.get("weibull") or (
            reloptim.optimize(
                model_with({"fit": "lives.csv", "distribution": "weibull"}), **_PROBLEM
            ).parameters
        )
    choice = model.joint_inputs["life"].choice
    first = alone[next(iter(choice.weights))] if choice else optimum.parameters
    found = [policy["pm_interval"] for policy in (optimum.parameters, first, weibull)]
    if not with_range:
        return [*found, np.nan, np.nan]
    # Naming one input keeps the costs from varying by default.
    best = reloptim.uncertainty(model, vary={"pm_cost": "0.0001%"}, samples=64, **_PROBLEM).best[
        "pm_interval"
    ]
    return [*found, best["5%"], best["95%"]]


def measure(setting: Setting, sets: int) -> tuple[Array, float]:
    """Each rule's excess cost in each set of records; and with 20 failures, the range's coverage."""
    found = np.array([advise(setting.records(number), setting.failures == 20) for number in range(sets)])
    low, high, best = found[:, -2], found[:, -1], setting.best_interval
    coverage = np.nan if np.isnan(low).any() else np.mean((low <= best) & (best <= high))
    return setting.excess(found[:, : len(RULES)]), float(coverage)


def false_wear_out(failures: int, censoring: str, sets: int) -> float:
    """How often records of a constant hazard are said to show wear-out."""
    setting = Setting("exponential", failures, censoring)
    fits = (reloptim.fit(pd.read_csv(StringIO(setting.records(number)))) for number in range(sets))
    return float(np.mean([fit.wear_out is not None and fit.wear_out.verdict == "wear_out" for fit in fits]))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.decision_quality", description=__doc__)
    parser.add_argument("--sets", type=int, default=100, help="sets of records for each setting")
    parser.add_argument("--truth", nargs="+", choices=TRUTHS, default=list(TRUTHS))
    parser.add_argument("--failures", nargs="+", type=int, default=[5, 10, 20])
    parser.add_argument("--wear-out", action="store_true", help="count false verdicts of wear-out instead")
    options = parser.parse_args()
    if options.wear_out:
        for failures, censoring in product(options.failures, CENSORING):
            print(
                f"{failures} failures, {censoring}: {false_wear_out(failures, censoring, options.sets):.1%}"
            )
        return 0
    print(f"| Truth | Failures | Censoring | {' | '.join(RULES)} | 90% range holds the best |")
    print("|---" * (len(RULES) + 4) + "|")
    is_met = True
    for truth, failures, censoring in product(options.truth, options.failures, CENSORING):
        setting = Setting(truth, failures, censoring)
        excess, coverage = measure(setting, options.sets)
        means = [f"{each.mean():.1%} ± {100 * stats.sem(each):.1f}" for each in excess.T]
        held = "" if np.isnan(coverage) else f"{coverage:.0%}"
        print(f"| {truth} | {failures} | {censoring} | {' | '.join(means)} | {held} |", flush=True)
        is_met &= not coverage < MIN_COVERAGE
        is_met &= setting != Setting("weibull", 20, "heavy") or excess[:, 0].mean() < MAX_EXCESS
    print("Every target that was measured is met." if is_met else "A target is missed.")
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
