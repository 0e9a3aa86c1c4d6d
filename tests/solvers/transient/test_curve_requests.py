"""What is read from the model, and what is refused."""

import math

import numpy as np
import pytest

from reloptim.core.errors import InputError
from reloptim.solvers.transient import MAX_TIMES, curves
from tests.support import built_in, model_from


def wearing(measures, tags=()):
    """It leaves `good` at rate 1 for `worn`, and that at rate 1 for `failed`."""
    states = {
        "good": {"tags": list(tags), "rates": {"worn": 1}},
        "worn": {"rates": {"failed": 1}},
        "failed": {},
    }
    return model_from(
        {"parameters": {"price": 3}, "states": states, "measures": measures | {"cost": "price"}}
    )


GOOD, NOT_FAILED = math.exp(-1), 2 * math.exp(-1)


@pytest.mark.parametrize(
    ("measures", "availability", "reliability"),
    [
        ({"share": "fraction(good)"}, GOOD, GOOD),
        ({"availability": "1 - down", "down": "fraction(failed)"}, NOT_FAILED, NOT_FAILED),
        ({"availability": "fraction(good) + fraction(worn)"}, NOT_FAILED, NOT_FAILED),
        ({"mtsf": "mean_time_in(not failed)"}, NOT_FAILED, NOT_FAILED),
        ({"availability": "fraction(good)", "mtsf": "mean_time_in(not failed)"}, GOOD, NOT_FAILED),
    ],
)
def test_the_up_states_come_from_the_measures_or_else_the_tag(measures, availability, reliability):
    found = curves(wearing(measures, ["up"]), 1)
    assert (*found.availability, *found.reliability) == pytest.approx((availability, reliability), rel=1e-13)
    assert found.profit is None


@pytest.mark.parametrize(
    "profit",
    [
        "price * fraction(good) - 1e9",
        "-(1e9 - (fraction(good) + average(good)) / 2 * max(price, 1))",
        "if(price > 0, price * entries(worn), 0) - 1e9",
    ],
)
def test_profit_may_be_linear_in_any_way(profit):
    found = curves(wearing({"profit": profit}), [2, 0])
    assert found.profit == pytest.approx([3 * (1 - math.exp(-2)) - 2e9, 0], rel=1e-15)
    assert found.availability is None
    assert "no state has the tag 'up'" in found.notes[0]


@pytest.mark.parametrize(
    "profit",
    [
        "fraction(good) * fraction(worn)",
        "1 / (1 + fraction(good))",
        "min(fraction(good), 0.5)",
        "fraction(good) > 0.5",
        "price * mean_time_in(good)",
    ],
)
def test_any_other_profit_has_no_curve(profit):
    found = curves(wearing({"profit": profit}, ["up"]), [1])
    assert found.profit is None
    assert "no profit curve" in found.notes[0]


@pytest.mark.parametrize(
    ("times", "complaint"),
    [
        ([], "at least one"),
        ([[1, 2]], "flat list"),
        ([1, -2], "-2 is out of range"),
        ([math.nan], "out of range"),
        ([math.inf], "long run"),
        (["soon"], "list of numbers"),
        ([1j], "list of numbers"),
        (np.ones(MAX_TIMES + 1), "limit of 10,000"),
    ],
)
def test_bad_times(times, complaint):
    with pytest.raises(InputError, match=complaint):
        curves(built_in("server-rest"), times)


def test_discrete_time_needs_whole_steps():
    with pytest.raises(InputError, match="not a whole number"):
        curves(built_in("discrete-inspection"), [1, 2.5])


def test_models_with_nothing_to_follow():
    with pytest.raises(InputError, match="no states"):
        curves(model_from({"parameters": {"x": 1}, "measures": {"profit": "2 * x"}}), [1])
    with pytest.raises(InputError, match="nothing to follow"):
        curves(wearing({"share": "fraction(good)"}), [1])


def test_a_model_given_by_rules_uses_its_own_values_and_its_tag():
    model = model_from("""
        parameters: {units: 1}
        variables: {failed: 0}
        tags: {up: failed < units}
        rules: [{name: failure, when: failed < units, rate: units - failed, set: {failed: failed + 1}}]
        measures: {profit: average(units - failed)}
    """)
    found = curves(model.with_parameters(units=3), [1])
    assert found.reliability == pytest.approx([1 - (1 - GOOD) ** 3], rel=1e-13)
    assert found.profit == pytest.approx([3 * (1 - GOOD)], rel=1e-13)


def test_a_policy_outside_the_class_is_simulated_from_its_states():
    values = {"shape": 1, "scale": 100, "pm_interval": 30, "pm_cost": 1, "failure_cost": 5}
    found = curves(built_in("block-replacement", values), [100])
    assert found.method == "simulation"
    assert "paused" in found.notes[0]
    assert abs(found.profit[0] + 3 + 5) <= 2 * found.half_widths["profit"][0]
    assert abs(found.reliability[0] - math.exp(-1)) <= 2 * found.half_widths["reliability"][0]
