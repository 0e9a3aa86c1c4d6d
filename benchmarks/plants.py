"""Every interval of a plant at once: the bridge beside RePyability, and a large plant as a whole command.

The check writes the cost out, with the structure function by hand, and minimises it with SciPy.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import optimize, special

import reloptim
from benchmarks.harness import Case, Peer, Side, relative_errors
from reloptim.core.arrays import Array

_OUTAGE_COST, _PM_TIME, _REPAIR_TIME = 2000.0, 8.0, 48.0
_SCALES = {"a": 1000.0, "b": 1200.0, "c": 800.0, "d": 1500.0, "e": 900.0}
_BRIDGE = "(a and d) or (b and e) or (a and c and e) or (b and c and d)"
_COLUMNS = ("shape", "scale", "pm_cost", "failure_cost")


def _costs(ages: Array, columns: Array, structure: Callable[[Array], float]) -> tuple[float, float]:
    """The plant's cost rate under age replacement, and that of its components alone."""
    shape, scale, pm_cost, failure_cost = columns
    hazard = (ages / scale) ** shape
    failed = -np.expm1(-hazard)
    up = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    cycle = up + _PM_TIME * (1 - failed) + _REPAIR_TIME * failed
    own = float(((pm_cost * (1 - failed) + failure_cost * failed) / cycle).sum())
    return own + _OUTAGE_COST * (1 - structure(up / cycle)), own


def _best(columns: Array, structure: Callable[[Array], float], price: float = 0.0) -> tuple[float, float]:
    """The costs at the optimum, with a surcharge on the components' own."""

    def charged(logs: Array) -> float:
        whole, own = _costs(np.exp(logs), columns, structure)
        return whole + price * own

    found = optimize.minimize(charged, np.log(columns[1] / 2), method="BFGS", jac="3-point", tol=1e-8)
    return _costs(np.exp(found.x), columns, structure)


def _bridge(up: Array) -> float:
    a, b, c, d, e = up
    return float(c * (a + b - a * b) * (d + e - d * e) + (1 - c) * (a * d + b * e - a * b * d * e))


def bridge_case() -> Case:
    columns = np.array([[2.5, scale, 200, 1000] for scale in _SCALES.values()]).T
    unit = reloptim.load_model("age-replacement").with_parameters(
        shape=2.5,
        pm_interval=500,
        pm_cost=200,
        failure_cost=1000,
        pm_duration=_PM_TIME,
        repair_duration=_REPAIR_TIME,
    )
    least = _best(columns, _bridge)[0]

    def errors(ages: list[float]) -> Array:
        return relative_errors(_costs(np.array(ages), columns, _bridge)[0], least)

    def ours() -> list[float]:
        parts = {name: unit.with_parameters(scale=scale) for name, scale in _SCALES.items()}
        plant = reloptim.plant(parts, _BRIDGE, outage_cost=_OUTAGE_COST)
        return list(reloptim.optimize(plant, minimize="cost_rate").parameters.values())

    peer = Peer("RePyability", "repyability", lambda: Side(_repyability, errors), 5)
    return Case("The five best replacement ages of a bridge", Side(ours, errors), 1e-9, [peer])


def _repyability() -> list[float]:
    from repyability import RepairableRBD
    from surpyval import Exponential, Weibull

    def component(scale: float) -> dict[str, object]:
        return {
            "reliability": Weibull.from_params([scale, 2.5]),
            "repairability": Exponential.from_params([1 / _REPAIR_TIME]),
            "replace_cost": 1000.0,
            "preventive": {
                "interval": 500.0,
                "duration": Exponential.from_params([1 / _PM_TIME]),
                "cost": 200.0,
            },
        }

    edges = [tuple(pair) for pair in ("sa", "sb", "ad", "be", "ac", "bc", "cd", "ce", "dt", "et")]
    parts = {name: component(scale) for name, scale in _SCALES.items()}
    plan = RepairableRBD(edges, parts, downtime_cost_rate=_OUTAGE_COST).optimal_replacement_intervals()
    return [plan.intervals[name] for name in _SCALES]


def _sections(up: Array) -> float:
    """In series, each with one of two components and two of three."""
    a, b, c, d, e = up.reshape(-1, 5).T
    return float(((a + b - a * b) * (c * d + c * e + d * e - 2 * c * d * e)).prod())


def large_case(sections: int = 40, *, budgeted: bool = False) -> Case:
    """The budget is what the components cost when each unit of that is charged twice over."""
    random = np.random.default_rng(0)
    columns = random.uniform([1.8, 1000, 100, 1000], [3.5, 5000, 400, 4000], (5 * sections, 4)).T
    least, budget = _best(columns, _sections, price=float(budgeted))
    rows = [
        f"c{row},g{row // 5}_{1 + (row % 5 > 1)},{1 + (row % 5 > 1)},{','.join(map(repr, numbers))}"
        for row, numbers in enumerate(columns.T.tolist())
    ]
    shared = {"pm_interval": 1000, "pm_duration": _PM_TIME, "repair_duration": _REPAIR_TIME}
    study = {
        "model": {
            "parameters": {"outage_cost": _OUTAGE_COST},
            "table": {"file": "parts.csv", "model": "age-replacement", "parameters": shared},
            "works_if": "all",
        },
        "optimize": {"minimize": "cost_rate", "subject_to": [f"maintenance_cost <= {budget!r}"] * budgeted},
    }
    table = "\n".join([f"component,group,group_needs,{','.join(_COLUMNS)}", *rows])

    def errors(text: str) -> Array:
        ages = np.array(list(json.loads(text)["optimize"]["parameters"].values()))
        whole, own = _costs(ages, columns, _sections)
        return np.maximum(relative_errors(whole, least), budgeted * (own / budget - 1))

    baseline = Side(partial(subprocess.run, [sys.executable, "-c", "import scipy.stats"], check=True), None)
    return Case(
        f"reloptim optimize, for {5 * sections} components{' under a budget' if budgeted else ''}",
        Side(partial(_command, json.dumps(study), table), errors, isolated=True),
        1e-6,
        [Peer("import scipy.stats", "scipy", lambda: baseline, 1 / 5)],
        max_bytes=1e9,
    )


def _command(study: str, table: str) -> str:
    with TemporaryDirectory() as folder:
        Path(folder, "parts.csv").write_text(table, encoding="utf-8")
        Path(folder, "plant.yaml").write_text(study, encoding="utf-8")
        command = [sys.executable, "-m", "reloptim", "optimize", str(Path(folder, "plant.yaml")), "--json"]
        return subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
