"""Whole studies from the command line, which is what users wait for, beside importing scipy.stats."""

import json
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import optimize, stats

import reloptim
from benchmarks.harness import ROOT, Case, Side, relative_errors
from benchmarks.pump_pair import reference
from benchmarks.start_up import importing_scipy
from reloptim.core.arrays import Array

# As released, so that the work stays the same when the starter file changes.
_PUMP_PAIR = ROOT / "tests" / "releases" / "981f7a9" / "inputs" / "configs" / "pump-pair.yaml"
_BREAK_EVEN = """
model: block-replacement
parameters: {shape: 12}
optimize: {minimize: cost_rate, over: {pm_interval: [50, 3000]}}
break_even:
  - {vary: failure_cost, within: [1, 10], of: cost_rate, against: {pm_interval: inf}, reoptimize: true}
"""


def report_case(*, heavy: bool, imports: float) -> Case:
    study = _PUMP_PAIR.read_text(encoding="utf-8")
    given = reloptim.load_model(_PUMP_PAIR).parameters

    def slack(age: float) -> float:
        return float(reference(given, given["shape"], np.array([age]))["availability"][0] - 0.99999)

    best = optimize.brentq(slack, 250, 350)
    return _case(
        f"reloptim run, the pump pair with {'every section' if heavy else 'the optimum alone'}",
        "run",
        study if heavy else study.partition("\nbreak_even:")[0],
        lambda found: relative_errors(found["optimize"]["parameters"]["pm_interval"], best),
        imports,
    )


def break_even_case() -> Case:
    life = stats.weibull_min(12, scale=1000)

    def price(age: float) -> float:
        """At which this interval ties with no PM. Three failures within it are too rare to count."""
        failures = life.cdf(age) + life.expect(lambda t: life.cdf(age - t), lb=0, ub=age)
        return float(1 / (age / life.mean() - failures))

    least = optimize.minimize_scalar(price, bounds=(500, 950)).fun
    return _case(
        "reloptim break-even, re-optimising block replacement at each price",
        "break-even",
        _BREAK_EVEN,
        lambda found: relative_errors(found["break_even"][0]["values"], [least]),
        3,
    )


def _case(title: str, command: str, study: str, errors: Callable[[Any], Array], imports: float) -> Case:
    return Case(title, Side(partial(_answer, command, study), errors), 1e-6, [importing_scipy(1 / imports)])


def _answer(command: str, study: str) -> Any:
    with TemporaryDirectory() as folder:
        path = Path(folder, "study.yaml")
        path.write_text(study, encoding="utf-8")
        output = ["--output", str(Path(folder, "report"))] if command == "run" else []
        arguments = [sys.executable, "-m", "reloptim", command, str(path), "--json", *output]
        return json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)
