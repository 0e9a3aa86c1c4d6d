"""How often simulated intervals cover the exact value, for rare events and heavy tails.

`python -m benchmarks.interval_coverage [SEEDS]` prints a line for each model.
"""

import sys
from typing import Any

import numpy as np

from reloptim.io.entries import Entry
from reloptim.model.reading.definition import read_definition
from reloptim.solvers.choice import build_model
from reloptim.solvers.simulation import SimulationSettings


def standby(rate: float, repair: str) -> dict[str, Any]:
    return {
        "activities": {"life": f"exponential(rate={rate})", "repair": repair},
        "states": {
            "both": {"transitions": {"life": "one"}},
            "one": {"transitions": {"life": "none", "repair": "both"}},
            "none": {"transitions": {"repair": "one"}},
        },
        "measures": {"measure": "fraction(none)"},
    }


def single(life: str, repair: str, measure: str, visits: float = 0) -> dict[str, Any]:
    """`visits` is the rate of events that change nothing, but cut every stay short."""
    return {
        "activities": {"life": life, "repair": repair},
        "states": {
            "up": {"transitions": {"life": "down"}, "rates": {"up": visits}},
            "down": {"transitions": {"repair": "up"}, "rates": {"down": visits}},
        },
        "measures": {"measure": measure},
    }


_LIFE = "exponential(mean=20)"
MODELS = {
    "standby, lognormal repair with cv 2": standby(0.002, "lognormal(mean=1, cv=2)"),
    "the same, 5 times as often": standby(0.01, "lognormal(mean=1, cv=2)"),
    "standby, cv 0.8, 30 failures": standby(0.001, "lognormal(mean=1, cv=0.8)"),
    "standby, exponential repair": standby(0.002, "exponential(mean=1)"),
    "standby, Weibull repair of shape 0.4": standby(0.001, "weibull(shape=0.4, scale=0.3)"),
    "one unit, repair with cv 30": single(_LIFE, "lognormal(mean=1, cv=30)", "fraction(down)"),
    "the same, with other events": single(_LIFE, "lognormal(mean=1, cv=30)", "fraction(down)", 0.2),
    "mean life, Weibull shape 0.15": single("weibull(shape=0.15, scale=1)", "fixed(1)", "mean_time_in(up)"),
    "failures, life with cv 10": single("lognormal(mean=20, cv=10)", "fixed(1)", "frequency(life)"),
    "one unit, light tails": single(_LIFE, "gamma(mean=1, cv=0.5)", "fraction(down)"),
}


def coverage(source: dict[str, Any], seeds: int, events: int = 60_000) -> tuple[int, int, float]:
    """The intervals that cover and that miss, and their median relative half-width. The rest are withheld."""
    definition = read_definition(Entry.of(source, "model"))
    exact = build_model(definition, "exact").evaluate()["measure"]
    settings = (SimulationSettings(seed=seed, max_events=events) for seed in range(seeds))
    runs = [build_model(definition, "simulation", each).solve({}, ["measure"]) for each in settings]
    gaps, widths = np.array([(abs(run["measure"] - exact), run.half_widths["measure"]) for run in runs]).T
    return (
        int((gaps <= widths).sum()),
        int((gaps > widths).sum()),
        float(np.nanmedian(widths) / exact),
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    for title, model in MODELS.items():
        covered, missed, width = coverage(model, count)
        print(
            f"{title}: {covered} cover, {missed} miss, {count - covered - missed} withheld; ±{width:.0%}",
            flush=True,
        )
