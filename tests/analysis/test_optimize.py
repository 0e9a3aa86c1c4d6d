import math

import numpy as np
import pytest
from scipy.optimize import brentq

from reloptim import InputError, compare, function_model, optimize, pareto
from tests.support import REFERENCE, built_in, formula, pump_pair

PUMPS = REFERENCE["pump_pair"]
RANGE = {"pm_interval": [50, 3000]}


@pytest.fixture(scope="module")
def pumps():
    return pump_pair()


def test_pump_pair_unconstrained(pumps):
    best = optimize(pumps, over=RANGE)
    assert (best.status, best.binding) == ("optimal", [])
    assert best.parameters["pm_interval"] == pytest.approx(PUMPS["best"]["pm_interval"], abs=0.005)
    assert best.value == pytest.approx(PUMPS["best"]["profit"], rel=1e-11)
    assert best.gain == pytest.approx(PUMPS["best"]["profit"] - PUMPS["run_to_failure"]["profit"], rel=1e-8)
    near = best.near_optimal["pm_interval"]
    np.testing.assert_allclose(
        pumps.evaluate(pm_interval=[near.low, near.high])["profit"], best.value - 0.01 * best.gain, rtol=1e-10
    )
    assert near.low <= near.round_value <= near.high
    assert near.round_value % 50 == 0


@pytest.mark.parametrize("method", ["auto", "optuna"])
@pytest.mark.parametrize(
    ("constraint", "case"),
    [
        ("availability >= 0.99999", "best_with_availability_at_least_0.99999"),
        ("busy_pm <= 0.02", "best_with_busy_pm_at_most_0.02"),
    ],
)
def test_pump_pair_under_a_constraint(pumps, method, constraint, case):
    best = optimize(pumps, over=RANGE, subject_to=[constraint, "mtsf > 5"], method=method, trials=15)
    assert (best.status, best.binding) == ("optimal", [constraint])
    assert best.parameters["pm_interval"] == pytest.approx(PUMPS[case]["pm_interval"], rel=1e-6)
    assert best.constraints[0].cost == pytest.approx(
        PUMPS["best"]["profit"] - PUMPS[case]["profit"], rel=1e-6
    )
    assert best.measures["availability"] >= 0.99999 or best.measures["busy_pm"] <= 0.02


def test_the_papers_best_pm_rate():
    best = optimize(built_in("two-failure-types"), over={"pm_rate": [0, 5]}, subject_to="busy_pm <= 0.3")
    expected = REFERENCE["two-failure-types"]["best_pm_rate_with_busy_pm_at_most_0.3"]
    assert best.parameters["pm_rate"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("scale", "expected"), [(0.5, 0.24652348), (1000, 493.04696), (1e6, 493046.96)])
@pytest.mark.parametrize("span", [[1e-4, 1e9], [0, 1e9]])
def test_age_replacement_over_many_decades(scale, expected, span):
    best = optimize(
        built_in("age-replacement", {"scale": scale}), minimize="cost_rate", over={"pm_interval": span}
    )
    assert best.status == "optimal"
    assert best.parameters["pm_interval"] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("shape", "reason"), [(1, "constant"), (0.8, "falls")])
@pytest.mark.parametrize("top", [500, 1e8])
def test_no_wear_out_means_run_to_failure(shape, reason, top):
    best = optimize(
        built_in("age-replacement", {"shape": shape}), minimize="cost_rate", over={"pm_interval": [1, top]}
    )
    assert (best.status, best.parameters) == ("run_to_failure", {"pm_interval": math.inf})
    assert best.value == pytest.approx(5 / (1000 * math.gamma(1 + 1 / shape)))
    assert reason in best.advice


@pytest.mark.parametrize("low", [0, 0.1])
def test_a_pm_rate_heads_for_zero(low):
    best = optimize(built_in("server-rest"), over={"pm_rate": [low, 10]})
    assert (best.status, best.parameters, round(best.value)) == ("run_to_failure", {"pm_rate": 0}, 14530)


@pytest.mark.parametrize(("span", "end"), [([10, 100], 100), ([10, 400], 400), ([600, 900], 600)])
def test_a_range_that_misses_the_optimum_is_at_its_bound_even_if_no_pm_beats_it(span, end):
    best = optimize(built_in("age-replacement"), minimize="cost_rate", over={"pm_interval": span})
    assert (best.status, best.parameters["pm_interval"]) == ("at_bound", pytest.approx(end))
    assert "Widen the range: a better value lies near 493" in best.advice


@pytest.mark.parametrize("span", [[2e4, 1e6], {"from": 5, "to": 100, "integer": True}])
def test_pm_is_not_written_off_because_of_a_poor_range(span):
    best = optimize(built_in("age-replacement"), minimize="cost_rate", over={"pm_interval": span}, trials=5)
    assert best.status == "at_bound"
    assert "near 493" in best.advice


def test_choices_that_all_lose_to_no_pm_come_with_a_better_one():
    best = optimize(built_in("age-replacement"), over={"pm_interval": {"choices": [24, 48]}}, trials=3)
    assert best.status == "run_to_failure"
    assert "near 493" in best.advice


@pytest.mark.parametrize("scale", [1e-8, 1e13])
def test_a_life_far_from_the_range_does_not_write_pm_off(scale):
    model = built_in("age-replacement", {"scale": scale})
    assert optimize(model, over={"pm_interval": (0.5, 500_000)}).status == "at_bound"


def test_a_pole_is_no_optimum():
    with pytest.raises(InputError, match=r"without bound near x = 3\.3"):
        optimize(formula("1 / (x - 3.3)", x=1), over={"x": [0, 10]})


def test_endless_gain_from_pm_is_explained():
    best = optimize(built_in("two-failure-types"), over={"pm_rate": [0, 1]})
    assert best.status == "at_bound"
    assert "nothing fail during PM" in best.advice


def test_no_pm_is_not_recommended_when_it_is_infeasible():
    best = optimize(built_in("server-rest"), over={"pm_rate": [0, 10]}, subject_to="pms >= 0.5")
    assert (best.status, best.measures["pms"]) == ("optimal", pytest.approx(0.5))


def test_infeasible_names_the_constraint_and_its_best_value():
    model = formula("x", x=1)
    best = optimize(model, over={"x": [0, 3]}, subject_to=["x <= 9", "sin(x) >= 2"])
    assert best.status == "infeasible"
    assert best.constraints[1].best_reachable == pytest.approx(1)
    assert "sin(x) is at most 1" in best.advice
    clash = optimize(model, over={"x": [0, 3]}, subject_to=["x <= 1", "x >= 2"])
    assert [each.best_with_others for each in clash.constraints] == pytest.approx([2, 1])


@pytest.mark.parametrize(
    ("profit", "span", "constraints", "expected"),
    [
        ("cos(40 * (x - 2.2)) - (x - 2.2) ** 2 / 1e3", [0, 5], [], 2.2),
        ("-abs(x - 1.2345)", [0, 1000], [], 1.2345),
        ("1000 - 1e-3 * log(x / 7) ** 2", [1e-6, 1e9], [], 7),
        ("x * exp(-x / 3e-4)", [0, 100], [], 3e-4),
        ("-(x + 3) ** 2", [-10, 10], [], -3),
        ("-(x - 1.00001) ** 2", [1, 1000], [], 1.00001),
        ("x", [1, 1e4], ["(x - 77) ** 2 <= 1e-8"], 77.0001),
        ("-x", [1, 1e4], ["77.00001 <= x <= 77.00002"], 77.00001),
        ("-(x - 5) ** 2 + x / 1e3", [1, 1e4], ["abs(x - 5.0005) >= 0.002", "x > 5"], 5.0025),
        ("if(x > 3, 10 - x, x)", [0, 9], [], 3),
    ],
)
def test_awkward_shapes(profit, span, constraints, expected):
    best = optimize(formula(profit, x=1), over={"x": span}, subject_to=constraints)
    assert (best.status, best.parameters["x"]) == ("optimal", pytest.approx(expected, rel=1e-6))
    assert all(constraint.holds for constraint in best.constraints)


@pytest.mark.parametrize("seed", range(12))
def test_no_neighbour_beats_an_optimum(seed):
    random = np.random.default_rng(seed)
    name = ["age-replacement", "block-replacement", "minimal-repair"][seed % 3]
    scale = 10 ** random.uniform(-2, 6)
    model = built_in(
        name, {"shape": random.uniform(1.2, 8), "scale": scale, "failure_cost": random.uniform(1.5, 30)}
    )
    best = optimize(model, minimize="cost_rate", over={"pm_interval": [scale / 1e3, scale * 50]})
    others = np.append(
        scale * np.geomspace(1e-3, 50, 300), best.parameters["pm_interval"] * np.array([0.9999, 1.0001])
    )
    assert best.value <= model.evaluate(pm_interval=others)["cost_rate"].min() * (1 + 1e-11)


def test_several_continuous_decisions_and_the_price_of_a_constraint():
    model = formula("x * y", x=1, y=1)
    best = optimize(model, over={"x": [0.1, 10], "y": [0.1, 10]}, subject_to="x + 2 * y <= 8", trials=20)
    assert (best.status, best.method) == ("optimal", "optuna")
    assert best.parameters == pytest.approx({"x": 4, "y": 2}, rel=1e-6)
    # The best product under x + 2y <= c is c²/8.
    assert best.constraints[0].price == pytest.approx(2, rel=1e-5)


def test_a_curved_valley():
    model = formula("-(1 - x) ** 2 - 100 * (y - x ** 2) ** 2", x=0, y=0)
    best = optimize(model, over={"x": [-2, 2], "y": [-1, 3]}, trials=15)
    assert best.parameters == pytest.approx({"x": 1, "y": 1}, rel=1e-5)


@pytest.mark.parametrize("most", [9, 100_000])
def test_whole_numbers_and_choices(most):
    model = function_model(lambda n=1, size=1, x=1: -((n - 6.3) ** 2) - (size - 4) ** 2 - (x - n / 2) ** 2)
    over = {"n": {"from": 1, "to": most, "integer": True}, "size": {"choices": [1, 5, 10]}, "x": [0, 9]}
    best = optimize(model, over=over, trials=15)
    assert best.parameters == {"n": 6, "size": 5, "x": pytest.approx(3)}
    assert best.to_dict() == optimize(model, over=over, trials=15).to_dict()


def test_a_cut_off_under_several_constraints_is_the_same_search():
    model = built_in("server-rest")
    best = optimize(
        model,
        maximize="failure_rate",
        over={"failure_rate": [0.01, 9]},
        subject_to=["profit >= 0", "availability >= 0.6"],
    )
    expected = brentq(lambda rate: model.evaluate(failure_rate=rate)["availability"] - 0.6, 0.01, 9)
    assert (best.value, best.binding) == (pytest.approx(expected, rel=1e-8), ["availability >= 0.6"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"over": {"pm_rat": [0, 1]}}, "Did you mean 'pm_rate'"),
        ({"over": {"pm_rate": [2, 1]}}, "smaller number first"),
        ({"over": {"pm_rate": [-1, 1]}}, "negative"),
        ({"over": {"pm_rate": [0, math.inf]}}, "finite"),
        ({"over": {"pm_rate": [0, 5, 1, 5]}}, "decimal comma"),
        ({"over": {"profit": [0, 1]}}, "is a measure"),
        ({"maximize": "availability", "over": {"revenue": [0, 1]}}, "nothing to choose"),
        ({"subject_to": "availability"}, "must compare"),
        ({"maximize": "profit", "minimize": "pms"}, "both"),
        ({"trials": 10**9}, "limit"),
    ],
)
def test_bad_problems(arguments, message):
    with pytest.raises(InputError, match=message):
        optimize(built_in("server-rest"), **arguments)


def test_policies_are_ranked_at_their_own_optima():
    ranked = compare([built_in("block-replacement"), built_in("age-replacement")], minimize="cost_rate")
    assert list(ranked.table()["policy"]) == ["age-replacement", "block-replacement"]
    assert ranked.optima["age-replacement"].value == pytest.approx(0.00346204274, rel=1e-8)


def test_pareto_front_of_two_parabolas():
    model = formula("x", x=1)
    objectives = ["x ** 2", "(x - 2) ** 2"]
    front = pareto(
        model, minimize=objectives, over={"x": [-10, 10]}, subject_to="x >= 0.5", trials=150
    ).table()
    assert len(front) > 20
    assert (front["x"].min(), front["x"].max()) == pytest.approx((0.5, 2))
    assert front[objectives[1]].is_monotonic_decreasing
    assert pareto(model, minimize=objectives, over={"x": [0, 1]}, subject_to="x > 2", trials=10).points == []
