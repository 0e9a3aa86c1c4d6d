import math

import numpy as np
import pytest
from scipy import optimize, stats

from reloptim.core.errors import InputError
from tests.support import built_in

DECISIONS = {
    "age-replacement": "pm_interval",
    "block-replacement": "pm_interval",
    "minimal-repair": "pm_interval",
    "hidden-failure": "inspection_interval",
    "delay-time": "inspection_interval",
}
TIMED = {"pm_interval": 700, "pm_duration": 20, "repair_duration": 90}
INSPECTED = {"inspection_interval": 300, "inspection_duration": 8, "repair_duration": 90, "p_detection": 0.7}
# Every duration and cost in play.
FULL = {
    name: {"revenue": 0.05, "downtime_cost": 0.02, "pm_cost": 1.5, "failure_cost": 4} | own
    for name, own in zip(
        DECISIONS, [TIMED, TIMED, TIMED, INSPECTED, INSPECTED | {"pm_duration": 20}], strict=True
    )
}
MEAN_LIFE = 1000 * math.gamma(1.4)
every_policy = pytest.mark.parametrize("name", DECISIONS)


def optimum(model, low, high):
    def cost(logarithm):
        return model.evaluate({DECISIONS[model.name]: math.exp(logarithm)})["cost_rate"]

    found = optimize.minimize_scalar(cost, bounds=np.log([low, high]), options={"xatol": 1e-10})
    return math.exp(found.x), found.fun


@pytest.mark.parametrize(
    ("name", "parameters", "life", "interval", "cost"),
    [
        ("age-replacement", {}, None, 493.04696, 0.00346204274),
        ("age-replacement", {"scale": 0.5}, None, 0.24652348, 6.92408548),
        ("age-replacement", {"scale": 1e6}, None, 493046.96, 3.46204274e-6),
        ("minimal-repair", {}, None, 1618.644583, 0.00514834042),
        ("block-replacement", {"failure_cost": 10}, "erlang(stages=2, rate=1)", 0.68821067, 3.7375976),
    ],
)
def test_published_optima(name, parameters, life, interval, cost):
    model = built_in(name, parameters, life and {"life": life})
    found, least = optimum(model, interval / 7, interval * 3)
    assert model.method == "formula"
    assert found == pytest.approx(interval, rel=5e-6)
    assert least == pytest.approx(cost, rel=2e-8)


@pytest.mark.parametrize("name", ["age-replacement", "block-replacement"])
@pytest.mark.parametrize("shape", [1, 0.8])
def test_without_wear_running_to_failure_is_best(name, shape):
    costs = built_in(name).evaluate(shape=shape, pm_interval=[*np.geomspace(1, 1e9, 50), np.inf])["cost_rate"]
    assert costs[-1] == pytest.approx(5 / (1000 * math.gamma(1 + 1 / shape)), rel=1e-13)
    assert (costs >= costs[-1] * (1 - 1e-13)).all()


def test_ten_thousand_assets_are_each_least_at_their_optimum():
    generator = np.random.default_rng(0)
    shape, scale = generator.uniform(1.5, 5, 10_000), 10 ** generator.uniform(-2, 7, 10_000)
    age = generator.uniform(0.2, 0.9, 10_000)
    # The first-order condition gives the costs for which each chosen age is best.
    in_service = stats.gamma.cdf(age**shape, 1 / shape) * np.vectorize(math.gamma)(1 + 1 / shape)
    hazard = shape * age ** (shape - 1)
    extra = 1 / (hazard * in_service + np.expm1(-(age**shape)))
    intervals = age * scale * np.array([[0.999], [1], [1.001]])
    model = built_in("age-replacement")
    costs = model.evaluate(shape=shape, scale=scale, failure_cost=1 + extra, pm_interval=intervals)[
        "cost_rate"
    ]
    assert (costs.argmin(axis=0) == 1).all()
    np.testing.assert_allclose(costs[1], extra * hazard / scale, rtol=1e-11)


@pytest.mark.parametrize("name", [name for name in DECISIONS if name != "hidden-failure"])
def test_the_defaults_have_an_interior_optimum(name):
    costs = built_in(name).evaluate({DECISIONS[name]: [*np.geomspace(10, 5000, 30), np.inf]})["cost_rate"]
    assert 0 < costs.argmin() < 28


@pytest.mark.parametrize(
    ("name", "changes", "cost", "availability"),
    [
        ("age-replacement", {}, 5.8 / (MEAN_LIFE + 90), MEAN_LIFE / (MEAN_LIFE + 90)),
        ("block-replacement", {}, 5.8 / (MEAN_LIFE + 90), MEAN_LIFE / (MEAN_LIFE + 90)),
        ("minimal-repair", {"repair_duration": 0}, math.inf, 1),
        ("minimal-repair", {"repair_duration": 0, "failure_cost": 0}, 0, 1),
        ("minimal-repair", {}, 5.8 / 90, 0),
        ("minimal-repair", {"shape": 1}, 5.8 / 1090, 1000 / 1090),
        ("minimal-repair", {"shape": 0.8}, 0, 1),
        ("hidden-failure", {}, 0.02, 0),
        ("delay-time", {}, 5.8 / (MEAN_LIFE + 290), (MEAN_LIFE + 200) / (MEAN_LIFE + 290)),
    ],
)
def test_an_infinite_interval(name, changes, cost, availability):
    measures = built_in(name, FULL[name] | changes).evaluate({DECISIONS[name]: np.inf})
    assert (measures["cost_rate"], measures["availability"]) == pytest.approx((cost, availability), rel=1e-12)
    assert measures["pms"] == 0


@every_policy
@pytest.mark.parametrize("parameters", [False, True])
@pytest.mark.parametrize("life", ["exponential(rate=0)", "fixed(900)", "uniform(low=0, high=800)"])
def test_extreme_lives_give_numbers(name, parameters, life):
    model = built_in(name, FULL[name] if parameters else {}, {"life": life})
    measures = model.evaluate({DECISIONS[name]: [1e-3, 300, 900, 1e9, np.inf]})
    assert measures["availability"] + measures["downtime"] == pytest.approx(np.ones(5), rel=1e-12)
    assert (measures["cost_rate"] >= 0).all()


def test_tests_that_find_nothing():
    hidden = built_in("hidden-failure", {"p_detection": 0}).evaluate()
    assert (hidden["availability"], hidden["cost_rate"]) == (0, pytest.approx(0.1 / 100))
    blind = built_in("delay-time", {"p_detection": 0}).evaluate()
    assert (blind["pms"], blind["failures"]) == (0, pytest.approx(1 / (MEAN_LIFE + 200)))


def test_hidden_failure_with_a_constant_rate():
    intervals = np.array([1, 100, 5000])
    measures = built_in("hidden-failure", {"shape": 1}).evaluate(inspection_interval=intervals)
    assert measures["availability"] == pytest.approx(
        -np.expm1(-intervals / 1000) * 1000 / intervals, rel=1e-11
    )


@every_policy
def test_the_time_unit_and_the_batch_change_nothing(name):
    model = built_in(name, FULL[name])
    intervals, shapes = np.geomspace(1e-3, 1e9, 9), np.linspace(0.6, 7, 9)
    together = model.evaluate({DECISIONS[name]: intervals}, shape=shapes)
    for row, unit in enumerate(np.geomspace(1e-9, 1e9, 9)):
        point = model.with_parameters({DECISIONS[name]: intervals[row]}, shape=shapes[row])
        times = {
            key: value * unit
            for key, value in point.parameters.items()
            if model.parameter_info[key].unit == "time"
        }
        scaled = point.evaluate(times, downtime_cost=0.02 / unit)
        assert point.evaluate()["cost_rate"] == pytest.approx(together["cost_rate"][row], rel=1e-11, abs=0)
        assert scaled["cost_rate"] * unit == pytest.approx(together["cost_rate"][row], rel=1e-10, abs=0)


@every_policy
def test_the_cost_is_smooth_in_the_interval(name):
    costs = built_in(name, FULL[name]).evaluate({DECISIONS[name]: np.geomspace(20, 20_000, 1500)})[
        "cost_rate"
    ]
    assert np.abs(np.diff(np.log(costs), 8)).max() < 1e-8


@every_policy
def test_an_interval_of_zero_is_refused(name):
    with pytest.raises(InputError, match="interval > 0"):
        built_in(name).evaluate({DECISIONS[name]: 0})


def test_discounting_is_continuous_at_zero_and_leaves_availability_alone():
    measures = built_in("age-replacement", FULL["age-replacement"]).evaluate(discount_rate=[0, 1e-15, 1e-3])
    for name in ("cost_rate", "profit"):
        assert measures[name][1] == pytest.approx(measures[name][0], rel=1e-11)
    assert np.ptp(measures["availability"]) == 0


def test_discounting_matches_simulated_present_values():
    rate, lives = 1e-3, 1000 * np.random.default_rng(1).weibull(2.5, (20_000, 50))
    failed, up = lives <= 700, np.minimum(lives, 700)
    down = np.where(failed, 90, 20)
    ends = np.cumsum(up + down, axis=1)
    start, stop, end = (np.exp(-rate * time) for time in (ends - down - up, ends - down, ends))
    costs = (rate * np.where(failed, 4, 1.5) * stop + 0.02 * (stop - end)).sum(axis=1)
    profits = 0.05 * (start - stop).sum(axis=1) - costs
    measures = built_in("age-replacement", FULL["age-replacement"]).evaluate(discount_rate=rate)
    assert measures["cost_rate"] == pytest.approx(costs.mean(), abs=4 * stats.sem(costs))
    assert measures["profit"] == pytest.approx(profits.mean(), abs=4 * stats.sem(profits))


# One cycle of each policy with the values in FULL: running time, inspections, PMs and failures.


def new_life(generator):
    return 1000 * generator.weibull(2.5)


def age_cycle(generator):
    life = new_life(generator)
    return min(life, 700), 0, life > 700, life <= 700


def block_cycle(generator):
    failures, time = 0, new_life(generator)
    while time <= 700:
        failures, time = failures + 1, time + new_life(generator)
    return 700, 0, 1, failures


def minimal_cycle(generator):
    # Thinning: candidates come at the highest hazard, that at the end of the interval.
    ages = generator.uniform(0, 700, generator.poisson(700 * 2.5e-3 * 0.7**1.5))
    return 700, 0, 1, (generator.random(len(ages)) < (ages / 700) ** 1.5).sum()


def hidden_cycle(generator):
    life, tests = new_life(generator), 1
    while tests * 300 < life or generator.random() > 0.7:
        tests += 1
    return life, tests, tests - 1, 1


def delay_cycle(generator):
    defect = new_life(generator)
    failure, looks = defect + generator.exponential(200), 0
    while (looks + 1) * 300 < failure:
        looks += 1
        if looks * 300 > defect and generator.random() < 0.7:
            return looks * 300, looks, 1, 0
    return failure, looks, 0, 1


@pytest.mark.parametrize(
    ("name", "cycle"),
    list(zip(DECISIONS, [age_cycle, block_cycle, minimal_cycle, hidden_cycle, delay_cycle], strict=True)),
)
def test_each_policy_matches_a_direct_simulation(name, cycle):
    model, generator = built_in(name, FULL[name]), np.random.default_rng(2)
    up, inspections, pms, failures = np.array([cycle(generator) for _ in range(30_000)], float).T
    length = (
        308 * inspections + 90
        if name == "hidden-failure"
        else up + 8 * inspections + 20 * pms + 90 * failures
    )
    cost = (
        model.parameters.get("inspection_cost", 0) * inspections
        + 1.5 * pms
        + 4 * failures
        + 0.02 * (length - up)
    )
    totals = {
        "cost_rate": cost,
        "availability": up,
        "profit": 0.05 * up - cost,
        "pms": pms,
        "failures": failures,
    }
    measures = model.evaluate()
    for measure, total in totals.items():
        residuals = total - measures[measure] * length
        assert abs(residuals.mean()) < 4 * stats.sem(residuals), measure
