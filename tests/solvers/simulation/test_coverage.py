"""The intervals against exact answers."""

import numpy as np
import pytest

from benchmarks import interval_coverage
from reloptim.catalog import built_in_names
from reloptim.solvers.simulation import SimulationSettings
from tests.support import built_in, model_from

DURATIONS = {"repair_duration": 60, "revenue": 0.05, "downtime_cost": 0.02}
# The policies' state tables are compared with their closed forms with every duration and cost in play.
CHANGES = {
    "age-replacement": DURATIONS | {"pm_duration": 20},
    "block-replacement": DURATIONS | {"pm_duration": 20, "pm_interval": 1500},
    "minimal-repair": DURATIONS | {"pm_duration": 20},
    "imperfect-repair": DURATIONS | {"pm_duration": 20},
    "hidden-failure": DURATIONS | {"inspection_duration": 9, "inspection_interval": 400, "p_detection": 0.7},
    "delay-time": DURATIONS
    | {"inspection_duration": 9, "pm_duration": 20, "inspection_interval": 300, "p_detection": 0.7},
}
LAWS = [
    "weibull(shape={shape}, scale={mean})",
    "gamma(mean={mean}, cv=1 / {shape})",
    "lognormal(mean={mean}, cv=1 / {shape})",
    "gompertz(shape=1 / {shape}, scale={mean})",
    "uniform(low={mean} / 4, high={mean} * 2)",
    "triangular(low=0, mode={mean}, high={mean} * {shape} * 2)",
    "fixed({mean})",
]


def errors_in_half_widths(exact, simulated):
    """One for each measure that has an interval. The others must be exact."""
    found = simulated.solve({}, simulated.measures)
    errors = []
    for name, value in exact.evaluate().items():
        if found.half_widths[name] == 0:
            assert found[name] == pytest.approx(value, rel=1e-9), name
        elif name not in found.unresolved:
            errors.append(abs(found[name] - value) / found.half_widths[name])
    return errors


def assert_about_95_percent(errors, least):
    assert len(errors) >= least
    assert 0.9 <= np.mean(np.array(errors) <= 1) < 0.995
    assert max(errors) < 2.5


def random_model(seed):
    """Random moves between five states. A third of the models are discrete; a third have a general clock."""
    generator = np.random.default_rng(seed)
    names, kind = list("abcde"), seed % 3
    states = {}
    for name in names:
        targets = generator.choice(names, generator.choice(4, p=[0.06, 0.24, 0.4, 0.3]), replace=False)
        weights = {str(target): generator.uniform(0.05, 0.33) for target in targets}
        states[name] = {"probabilities" if kind == 0 else "rates": weights}
        if kind == 2 and generator.random() < 0.7:
            first, second = generator.choice(names, 2, replace=False).tolist()
            states[name]["transitions"] = {"work": {"to": {first: 0.3, second: "otherwise"}}}
    measures = {"share": "fraction(a or c)", "stay": "mean_time_in(a or b)", "visits": "entries(d)"}
    measures["mix"] = "3 * share - visits"
    model = {"time": "continuous" if kind else "discrete", "states": states, "measures": measures}
    if any("transitions" in state for state in states.values()):
        law = LAWS[seed // 3 % len(LAWS)].format(
            shape=generator.uniform(0.8, 3), mean=generator.uniform(1, 5)
        )
        model["activities"] = {"work": law}
        measures["works"] = "frequency(work)"
    return model


def test_intervals_cover_the_built_ins():
    errors = []
    for name in built_in_names():
        if built_in(name).definition.system is None:
            continue
        exact = built_in(name, CHANGES.get(name))
        for seed in range(3):
            settings = SimulationSettings(seed=seed, max_events=60_000)
            errors += errors_in_half_widths(
                exact, built_in(name, CHANGES.get(name), None, "simulation", settings)
            )
    assert_about_95_percent(errors, 200)


def test_intervals_cover_random_models():
    errors = []
    for seed in range(63):
        source, settings = random_model(seed), SimulationSettings(seed=seed, max_events=26_000)
        errors += errors_in_half_widths(
            model_from(source, "exact"), model_from(source, "simulation", settings)
        )
    assert_about_95_percent(errors, 150)


def test_intervals_cover_rare_events_with_heavy_tails():
    # A symmetric interval from the run's own spread covers about 85% of these.
    titles = ("standby, Weibull repair of shape 0.4", "standby, lognormal repair with cv 2")
    covered, missed = np.sum(
        [interval_coverage.coverage(interval_coverage.MODELS[x], 40)[:2] for x in titles], axis=0
    )
    assert covered >= 70
    assert missed <= 6
