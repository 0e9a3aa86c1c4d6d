import numpy as np
import pandas as pd
import pytest
from scipy import special
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from reloptim import InputError, fleet, workers
from tests.support import built_in, formula

COST = {"minimize": "cost_rate", "over": {"pm_interval": [1e-3, 1e8]}}


def random_assets(count):
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "shape": random.uniform(1.3, 6, count),
            "scale": 10 ** random.uniform(0, 5, count),
            "failure_cost": random.uniform(3, 40, count),
        }
    )


def test_ten_thousand_assets_over_five_decades():
    """At the optimum, hazard × area under survival − cdf = planned / (failure − planned)."""
    assets = random_assets(10_000)

    def condition(age, shape, failure_cost):
        area = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, age**shape)
        return shape * age ** (shape - 1) * area + np.expm1(-(age**shape)) - 1 / (failure_cost - 1)

    expected = (
        find_root(condition, (1e-3, 20), args=(assets["shape"], assets["failure_cost"])).x * assets["scale"]
    )
    plan = fleet(built_in("age-replacement"), assets, **COST)
    assert plan.statuses == {"optimal": 10_000}
    np.testing.assert_allclose(plan.table()["best_pm_interval"], expected, rtol=1e-6)


def test_two_cores_give_the_same_plan():
    model, assets = built_in("age-replacement"), random_assets(9000)
    with workers(2):
        spread = fleet(model, assets, **COST).table()
    pd.testing.assert_frame_equal(spread, fleet(model, assets, **COST).table(), check_exact=True)


def test_bad_rows_cost_no_other_row_its_answer(tmp_path):
    path = tmp_path / "assets.csv"
    path.write_text(
        "Asset;Scale;Shape;PM interval;Status;failure_cots\n007;1000;2,5;inf;on;1\n008;-5;2,5;500;on;1\n"
        "009;n/a;2,5;500;off;1\n010;;2,5;500;on;1\n011;1000;1;500;on;1\n012;0;2,5;500;on;1\n013;2000;2,5;;on;1\n"
    )
    plan = fleet(built_in("age-replacement"), path, **COST)
    table = plan.table()
    assert list(table["Asset"]) == ["007", "008", "009", "010", "011", "012", "013"]
    assert list(table["status"]) == [
        "optimal",
        "error",
        "error",
        "error",
        "run_to_failure",
        "error",
        "optimal",
    ]
    assert list(plan.errors) == [3, 4, 5, 7]
    np.testing.assert_allclose(
        table["best_pm_interval"][[0, 4, 6]], [493.04696, np.inf, 986.09392], rtol=1e-7
    )
    assert table["saving"][0] == pytest.approx(5 / (1000 * special.gamma(1.4)) - 0.00346204274)
    assert np.isnan(table["saving"][6])
    assert list(table["asset_Status"][:3]) == ["on", "on", "off"]
    assert any("failure_cots" in warning for warning in plan.warnings)
    assert fleet(built_in("age-replacement"), path, blank="default", **COST).table()["status"][3] == "optimal"


def test_a_table_with_nothing_usable_is_refused():
    with pytest.raises(InputError, match="no column is named like a parameter"):
        fleet(built_in("age-replacement"), pd.DataFrame({"life": [1.0]}), **COST)
    with pytest.raises(InputError, match="no asset could be planned"):
        fleet(built_in("age-replacement"), pd.DataFrame({"scale": [-1.0]}), **COST)


def test_a_shared_limit_equalises_marginal_returns():
    """Under minimal repair a price on PMs just adds to their cost, so the intervals have a closed form."""
    assets = random_assets(40).assign(scale=np.geomspace(200, 5000, 40))

    def intervals(price):
        return assets["scale"] * ((5 + price) / (assets["failure_cost"] * (assets["shape"] - 1))) ** (
            1 / assets["shape"]
        )

    limit = 0.7 * (1 / intervals(0)).sum()
    price = brentq(lambda price: (1 / intervals(price)).sum() - limit, 0, 1e4)
    plan = fleet(built_in("minimal-repair"), assets, limit=f"pms <= {limit}", **COST)
    np.testing.assert_allclose(plan.table()["best_pm_interval"], intervals(price), rtol=1e-5)
    assert plan.table()["pms"].sum() <= limit
    assert (plan.limit.binds, plan.limit.price) == (True, pytest.approx(price, rel=1e-5))
    assert not fleet(built_in("minimal-repair"), assets, limit="pms <= 1e9", **COST).limit.binds


def test_identical_assets_that_jump_are_split():
    plan = fleet(
        formula("a * x ** 2", a=1, x=0), pd.DataFrame({"a": [1.0] * 5}), over={"x": [0, 1]}, limit="x <= 2.5"
    )
    assert sorted(plan.table()["best_x"]) == pytest.approx([0, 0, 0.5, 1, 1], abs=1e-6)
    assert plan.limit.gap == pytest.approx(0.25, abs=1e-6)


def test_a_limit_that_cannot_be_met():
    plan = fleet(
        formula("a * x", a=1, x=1), pd.DataFrame({"a": [1.0, 2.0]}), over={"x": [1, 2]}, limit="x <= 1"
    )
    assert (plan.limit.holds, plan.limit.total) == (False, 2)


def test_each_asset_may_have_its_own_range_and_several_decisions():
    model = formula("-(x - a) ** 2 - (n - a) ** 2", a=1, x=1, n=1)
    over = {"x": ["a / 2", "a * 2"], "n": {"from": 0, "to": 9, "integer": True}}
    table = fleet(model, pd.DataFrame({"a": [1.2, 6.7]}), over=over).table()
    np.testing.assert_allclose(table[["best_x", "best_n"]], [[1.2, 1], [6.7, 7]], rtol=1e-6)


def test_a_limit_that_no_decision_can_change_leaves_the_optima_alone():
    plan = fleet(
        built_in("age-replacement"), pd.DataFrame({"pm_cost": [1.0, 1.0]}), limit="pm_cost <= 1", **COST
    )
    assert not plan.limit.holds
    np.testing.assert_allclose(plan.table()["best_pm_interval"], 493.04696, rtol=1e-7)


@pytest.mark.parametrize("heading", ["PM interval (days)", "Downtime cost [EUR/day]"])
def test_headings_in_two_units_need_the_studys(heading):
    with pytest.raises(InputError, match="time_unit"):
        fleet(built_in("age-replacement"), pd.DataFrame({"Scale (h)": [1000.0], heading: [180.0]}), **COST)


def test_prices_may_carry_one_currency_sign():
    assets = pd.DataFrame(
        {"pm_cost": ["1.000,00 €", "1.000,00 €", "$1000"], "failure_cost": [5000] * 3, "Current interval": 9}
    )
    plan = fleet(built_in("age-replacement"), assets, **COST)
    np.testing.assert_allclose(plan.table()["best_pm_interval"], [493.04696, 493.04696, np.nan], rtol=1e-7)
    assert "'Current interval' sets nothing" in plan.warnings[0]


def test_infinite_and_infeasible_rows_say_why():
    assets = pd.DataFrame({"failure_cost": [5, np.inf, 5], "scale": [1000, 1000, 1]})
    table = fleet(built_in("age-replacement"), assets, subject_to="scale - pms >= 500", **COST).table()
    assert list(table["status"]) == ["optimal", "error", "infeasible"]
    assert float(table["note"][2].rpartition("the nearest is ")[2].rstrip(".")) == pytest.approx(1)


def test_rows_with_many_narrow_peaks_get_a_closer_look():
    centres = np.linspace(3, 8, 41)
    model = formula("cos(9 * (x - a)) - (x - a) ** 2 / 20", a=5, x=5)
    table = fleet(model, pd.DataFrame({"a": centres}), over={"x": [1, 10]}).table()
    np.testing.assert_allclose(table["best_x"], centres, rtol=1e-6)
