"""Two units that wear at the same time and share a crew: the numerical method beside our own simulation.

The expected values were worked out apart from reloptim, on a lattice of times extrapolated to a step of
zero. The first was confirmed by a polynomial expansion in the ages, and the second by simulation.
"""

import math
from functools import partial
from typing import Any

from benchmarks.harness import Case, Peer, Side, relative_errors
from reloptim.io.entries import Entry
from reloptim.model.reading.definition import read_definition
from reloptim.solvers.choice import build_model
from reloptim.solvers.simulation import SimulationSettings

BOTH_DOWN = {math.inf: 4.3088095e-3, 600: 9.32240e-3}
_SIMULATION = SimulationSettings(precision=0.01)


def shared_crew(
    units: int,
    life: str = "weibull(shape=2.5, scale=1000)",
    job: str = "lognormal(mean=48, cv=0.8)",
    pm_age: float = math.inf,
) -> dict[str, Any]:
    """A unit joins the queue for a job when it fails or reaches `pm_age`. Its variable is its place there."""
    places = [f"place{unit}" for unit in range(units)]
    waiting = " + ".join(f"({place} > 0)" for place in places)
    stops = {"life": life} | ({"due": f"fixed({pm_age})"} if pm_age < math.inf else {})
    rules = [
        {"activity": f"{stop}{unit}", "when": f"{place} == 0", "set": {place: f"{waiting} + 1"}}
        for unit, place in enumerate(places)
        for stop in stops
    ]
    served = {"activity": "job", "when": f"{waiting} > 0", "set": {p: f"max({p} - 1, 0)" for p in places}}
    return {
        "activities": {"job": job}
        | {f"{stop}{unit}": stops[stop] for unit in range(units) for stop in stops},
        "variables": dict.fromkeys(places, 0),
        "rules": [*rules, served],
        "measures": {"all_down": f"fraction({waiting} == {units})"},
    }


def _all_down(source: dict[str, Any], solver: str) -> float:
    model = build_model(read_definition(Entry.of(source, "model")), solver, _SIMULATION)
    return float(model.evaluate()["all_down"])


def case(pm_age: float = math.inf) -> Case:
    source = shared_crew(2, pm_age=pm_age)
    errors = partial(relative_errors, expected=BOTH_DOWN[pm_age])
    simulated = Side(partial(_all_down, source, "simulation"), errors)
    has_pm = pm_age < math.inf
    return Case(
        "Two wearing units and one crew" + ", each with a PM timer" * has_pm,
        Side(partial(_all_down, source, "exact"), errors),
        1e-4,
        [Peer("reloptim's simulation, to ±1%", "reloptim", lambda: simulated, None if has_pm else 5, 0.02)],
    )
