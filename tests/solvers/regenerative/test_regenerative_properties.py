"""Seeded properties that hold for any model in the class."""

import itertools

import numpy as np
import pytest

from reloptim.catalog import load_definition
from reloptim.expressions.syntax import unparse
from tests.support import built_in, model_from, pump_pair


def assert_same(found, expected, rtol=1e-10):
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=rtol, err_msg=name)


@pytest.mark.parametrize("name", ["pm-priority", "server-rest", "two-failure-types", "post-repair"])
def test_shape_one_is_the_markov_model_whichever_activities_have_it(name):
    laws = load_definition(name).activities
    weibulls = {
        key: f"weibull(shape=1, scale=1 / {unparse(law.arguments[0][1].tree)})" for key, law in laws.items()
    }
    expected, solved = built_in(name).evaluate(), 0
    for count in {1, 2, len(laws)}:
        for chosen in itertools.combinations(laws, count):
            model = built_in(name, activities={key: weibulls[key] for key in chosen}, solver="exact")
            if count > 1 and model.method == "numerical":
                continue
            assert model.method == "regenerative"
            assert_same(model.evaluate(), expected)
            solved += 1
    assert solved > 2 * len(laws)


def random_model(rng):
    """Five states, each running the first few of three clocks. A move to more clocks restarts them all."""
    clocks, names = ["x", "y", "z"], [f"s{n}" for n in range(5)]
    depth = {name: int(rng.integers(4)) for name in names} | {"s0": 3}
    states = {}
    for name in names:
        transitions = {}
        for position, activity in [*enumerate(clocks[: depth[name]]), (3, "shock")]:
            first, second = (str(target) for target in rng.choice(names, 2, replace=False))
            carries_on = max(depth[first], depth[second]) <= min(position, depth[name])
            transitions[activity] = {
                "to": {first: 0.3, second: "otherwise"},
                "restart": [] if carries_on else clocks,
            }
        peers = [other for other in names if 0 < depth[other] <= depth[name] or not depth[name]]
        rates = {other: float(10 ** rng.uniform(-4, 3)) for other in peers if rng.random() < 0.6}
        states[name] = {"transitions": transitions, "rates": rates}
    measures = {f"in_{name}": f"fraction({name})" for name in names}
    measures |= {"of_z": "frequency(z)", "shocks": "frequency(shock)", "into": "entries(s1 or s2)"}
    return {"states": states, "measures": measures | {"passage": "mean_time_in(not s4)"}}


@pytest.mark.parametrize("seed", range(40))
def test_shape_one_is_the_markov_model_on_random_models(seed):
    rng = np.random.default_rng(seed)
    source = random_model(rng)
    means = dict(zip("xyz", (10 ** rng.uniform(-2, 3, 3)).tolist(), strict=True))

    def solve(law):
        laws = {name: law.format(mean) for name, mean in means.items()} | {"shock": "exponential(rate=0.1)"}
        return model_from(source | {"activities": laws}, "exact").evaluate()

    assert_same(solve("weibull(shape=1, scale={})"), solve("exponential(mean={})"))


def test_an_erlang_time_equals_its_stages():
    # Three units and one repairer, who keeps on with a repair as more units fail.
    measures = {"down": "fraction(not up)", "mtsf": "mean_time_in(up)", "outages": "entries(not up)"}
    whole = {"f0": {"tags": ["up"], "rates": {"f1": "3 * rate"}}}
    staged = {"f0_0": {"tags": ["up"], "rates": {"f1_0": "3 * rate"}}}
    for failed in (1, 2, 3):
        tags, failing = (["up"], f"{3 - failed} * rate") if failed < 3 else ([], None)
        worse = {f"f{failed + 1}": failing} if failing else {}
        whole[f"f{failed}"] = {"tags": tags, "transitions": {"repair": f"f{failed - 1}"}, "rates": worse}
        for stage in range(4):
            onward = f"f{failed}_{stage + 1}" if stage < 3 else f"f{failed - 1}_0"
            rates = {onward: 2} | {f"{target}_{stage}": rate for target, rate in worse.items()}
            staged[f"f{failed}_{stage}"] = {"tags": tags, "rates": rates}
    shared = {"parameters": {"rate": 1}, "measures": measures}
    rates = np.append(np.geomspace(1e-30, 1e6, 19), 0)
    erlang = model_from(shared | {"states": whole, "activities": {"repair": "erlang(stages=4, rate=2)"}})
    assert_same(erlang.evaluate(rate=rates), model_from(shared | {"states": staged}).evaluate(rate=rates))


def scattered(size):
    rng = np.random.default_rng(1)
    spans = {
        "shape": (0.5, 20),
        "scale": (10, 1e4),
        "pm_interval": (1, 1e5),
        "mean_repair": (1, 100),
        "mean_pm": (1, 20),
    }
    return {name: np.exp(rng.uniform(*np.log(span), size)) for name, span in spans.items()}


@pytest.mark.parametrize("unit", [1e-30, 1 / 8760, 3600, 1e30])
def test_the_time_unit_changes_nothing(unit):
    points = scattered(50)
    plain = pump_pair().evaluate(points)
    scaled = pump_pair().evaluate({name: x if name == "shape" else x * unit for name, x in points.items()})
    for name, power in {"mtsf": 1, "availability": 0, "busy_repair": 0, "repairs": -1}.items():
        np.testing.assert_allclose(scaled[name], plain[name] * unit**power, rtol=1e-10)


def test_a_point_does_not_depend_on_its_batch():
    model, points = pump_pair(), scattered(600)
    points["pm_interval"][::7] = np.inf
    together = model.evaluate(points)
    for row in range(0, 600, 23):
        alone = model.evaluate({name: x[row] for name, x in points.items()})
        assert_same(alone, {name: together[name][row] for name in together}, rtol=1e-13)


def test_points_that_share_a_period_get_their_own_answers():
    names, axes = ("shape", "mean_pm", "mean_repair", "revenue"), ([3, 0.7], [8, 20], [48, 9], [500, 100])
    points = [dict(zip(names, point, strict=True)) for point in itertools.product(*axes)]
    model = pump_pair()
    grid = model.evaluate({name: [point[name] for point in points] for name in names})
    for row, point in enumerate(points):
        alone = pump_pair().evaluate(point)
        assert_same({name: grid[name][row] for name in grid}, alone, rtol=1e-13)
        assert_same(model.evaluate(point), alone, rtol=1e-13)


@pytest.mark.parametrize("shape", [0.5, 8])
def test_results_are_smooth_in_the_interval(shape):
    # Over so short a step, an eighth difference leaves only noise, about a hundred times enlarged.
    found = pump_pair().evaluate(shape=shape, pm_interval=np.geomspace(20, 2000, 6000))
    for name in ("profit", "mtsf", "repairs"):
        noise = np.diff(found[name], 8) / np.abs(found[name]).max() / 100
        assert np.abs(noise).max() < 1e-12
