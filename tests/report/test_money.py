import math

import pytest

from reloptim.report.view import view_of


def money_of(results):
    costs = results.costs
    return costs and view_of(costs)


def test_the_pump_pair_beside_today_and_no_pm(pumps):
    money = money_of(pumps)
    assert money.result.policies == ["Recommended", "Today", "Run to failure"]
    assert list(money.terms) == ["revenue", "PM busy cost", "repair busy cost", "repair cost", "PM cost"]
    assert money.terms["PM cost"] == pytest.approx(
        [-900 * pumps.optimize.measures["pms"], -900 * pumps.measures["pms"], 0]
    )
    assert [sum(column) for column in zip(*money.terms.values(), strict=True)] == pytest.approx(
        money.result.totals
    )


def test_profit_is_followed_into_its_cost_rate(run):
    results = run(model="age-replacement", parameters={"shape": 1, "revenue": 2})
    planned = math.exp(-0.5) / (1000 * (1 - math.exp(-0.5)))
    expected = {"revenue": 2, "PM cost": -planned, "failure cost": -5 / 1000}
    assert {name: amount for name, (amount,) in money_of(results).terms.items()} == pytest.approx(expected)


def test_discounting_is_a_row_so_that_the_column_adds_up(run):
    results = run(model="age-replacement", parameters={"discount_rate": 0.001})
    terms = money_of(results).terms
    assert "discounting" in terms
    assert sum(amount for (amount,) in terms.values()) == pytest.approx(results.measures["cost_rate"])


def test_calls_written_in_the_formula_itself(run):
    model = {
        "parameters": {"income": 10, "fee": 4},
        "activities": {"repair": "exponential(rate=3)"},
        "states": {"on": {"tags": ["up"], "rates": {"off": 1}}, "off": {"transitions": {"repair": "on"}}},
        "measures": {"profit": "income * fraction(up) - fee * frequency(repair)"},
    }
    assert money_of(run(model=model)).terms == {"income": [pytest.approx(7.5)], "fee": [pytest.approx(-3)]}


def test_a_formula_that_is_no_sum_has_no_breakdown(run):
    assert money_of(run(model={"parameters": {"x": 2}, "measures": {"profit": "exp(x)"}})) is None


def test_an_objective_in_money_is_the_one_broken_down(run):
    net = {"formula": "profit - 1000 * p_repair", "unit": "money_per_time"}
    problem = {"maximize": "net", "over": {"p_repair": [0.1, 1]}}
    money = money_of(
        run(
            model="discrete-inspection", parameters={"p_repair": 0.3}, measures={"net": net}, optimize=problem
        )
    )
    assert (money.result.measure, money.result.policies) == ("net", ["Recommended", "Today"])
    assert money.outgoings["repair probability"][1] == pytest.approx(300)
