"""Random state models with general times, solved without simulation and then simulated as a check.

`python -m benchmarks.random_clocks [MODELS]` prints a line for each and then the totals.
"""

import sys
import warnings
from collections import Counter
from typing import Any

import numpy as np

from reloptim.core.errors import InputError, ReloptimWarning, SolverError
from reloptim.io.entries import Entry
from reloptim.model.reading.definition import read_definition
from reloptim.solvers.choice import build_model
from reloptim.solvers.simulation import SimulationSettings

_TIMES = (
    "weibull(shape=2.5, scale={0})",
    "weibull(shape=0.7, scale={0})",
    "lognormal(mean={0}, cv=0.8)",
    "lognormal(mean={0}, cv=0.2)",
    "gamma(mean={0}, cv=0.6)",
    "erlang(stages=3, mean={0})",
    "uniform(low={0} / 2, high={0} * 1.4)",
    "fixed({0})",
    "fixed({0})",
)


def random_model(seed: int, clocks: int | None = None) -> dict[str, Any]:
    """A ring of states with random chords. Clocks run on, pause, restart and keep their age at random."""
    random = np.random.default_rng(seed)
    size = int(random.integers(3, 7))
    names = ["a", "b", "c"][: clocks or random.integers(2, 4)]
    activities = {name: random.choice(_TIMES).format(random.choice([2, 3, 6, 7.7, 12, 30])) for name in names}
    activities["e"] = f"exponential(mean={random.choice([1, 8, 40])})"
    states = {}
    for state in range(size):
        running = [name for name in activities if random.random() < 0.6] or [str(random.choice(names))]
        transitions = {}
        for position, name in enumerate(running):
            target, other = random.choice(size, 2, replace=False)
            step: dict[str, Any] = {"to": f"s{target if position else (state + 1) % size}"}
            if position and random.random() < 0.3:
                step["to"] = {f"s{target}": 0.3, f"s{other}": 0.7}
            if random.random() < 0.2:
                step["restart"] = [str(random.choice([each for each in names if each != name] or ["e"]))]
            elif activities[name].startswith("weibull") and random.random() < 0.3:
                step["keep_age"] = True if random.random() < 0.5 else 0.5
            transitions[name] = step
        paused = [name for name in names if name not in running and random.random() < 0.2]
        states[f"s{state}"] = {"transitions": transitions, "paused": paused}
    counted = next(iter(states["s0"]["transitions"]))
    return {
        "activities": activities,
        "states": states,
        "measures": {
            "first": "fraction(s0)",
            "last": f"fraction(s{size - 1})",
            "count": f"frequency({counted})",
            "visits": "entries(s1)",
            "passage": f"mean_time_in(not s{size - 1})",
        },
    }


def compare(seed: int, events: int, clocks: int | None = None) -> tuple[str, float, list[float]]:
    """The method, its largest stated relative error, and each gap in the simulation's half-widths."""
    definition = read_definition(Entry.of(random_model(seed, clocks), "model"))
    model = build_model(definition, "exact")
    found = model.evaluate()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReloptimWarning)
        settings = SimulationSettings(seed=seed, precision=1e-4, max_events=events)
        simulated = build_model(definition, "simulation", settings).evaluate()
    errors = [
        found.half_widths.get(name, 0.0) / value for name, value in found.items() if 1e-9 < value < np.inf
    ]
    gaps = [
        abs(found[name] - simulated[name]) / (width + 1e-4 * simulated[name])
        if found[name] != simulated[name]
        else 0.0
        for name, width in simulated.half_widths.items()
        if width < np.inf and abs(found[name]) + width > 1e-12
    ]
    return model.method, float(max(errors, default=0.0)), [float(gap) for gap in gaps]


def main(count: int, first: int = 0) -> None:
    outcomes: Counter[str] = Counter()
    all_gaps: list[float] = []
    for seed in range(first, first + count):
        try:
            method, error, gaps = compare(seed, 1_000_000)
        except (InputError, SolverError) as refusal:
            outcomes["past the limits" if "no exact method" in str(refusal) else "invalid"] += 1
            print(seed, refusal, flush=True)
            continue
        outcomes[method + (", above 1e-4" if error > 1e-4 else "")] += 1
        all_gaps += gaps
        print(seed, method, f"error {error:.0e}, largest gap {max(gaps, default=0):.2f}", flush=True)
    inside = np.mean(np.array(all_gaps) <= 1)
    print(dict(outcomes), f"{inside:.1%} of {len(all_gaps)} inside; the largest gap is {max(all_gaps):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:] or ["100"]))
