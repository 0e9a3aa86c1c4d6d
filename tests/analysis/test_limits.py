"""A limit that is met to round-off is met, wherever it is asked about."""

import pandas as pd
import pytest

from reloptim import fleet, load_model, optimize, pareto
from tests.support import formula

STEPS = {"n": {"choices": [1, 2, 3, 4]}}


@pytest.mark.parametrize(
    ("constraint", "best"),
    [
        ("0.1 * n <= 0.3", 3),
        ("0.1 * n < 0.3", 2),
        ("0.7 - 0.1 * n >= 0.4", 3),
        ("0.7 * n < 2.1", 2),
        ("0.1 * n <= 0.29999999", 2),
        ("1 - 1e-13 * n >= 0.99999999999975", 2),
    ],
)
def test_round_off_neither_breaks_a_limit_nor_meets_a_strict_one(constraint, best):
    found = optimize(formula("n", n=1), over=STEPS, subject_to=constraint)
    assert found.parameters == {"n": best}
    assert found.constraints[0].holds


def test_three_looks_at_ninety_percent_miss_one_defect_in_a_thousand(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "model: delay-time\n"
        "parameters: {p_detection: 0.9, inspection_cost: 50, pm_cost: 2000, failure_cost: 40000}\n"
        "activities: {life: exponential(mean=1825), delay: fixed(90)}\n"
    )
    model = load_model(tmp_path / "study.yaml")
    found = optimize(
        model,
        minimize="cost_rate",
        over={"inspection_interval": {"choices": [7, 14, 30, 60]}},
        subject_to="failures / (failures + pms) <= 0.001",
    )
    assert found.parameters == {"inspection_interval": 30}


def test_a_continuous_optimum_stays_on_the_right_side():
    found = optimize(formula("x", x=1), over={"x": [0, 9]}, subject_to="0.1 * x <= 0.3")
    assert 0.3 - 1e-9 < 0.1 * found.parameters["x"] <= 0.3


def test_a_front_keeps_a_point_on_the_limit():
    front = pareto(
        formula("n", n=1), maximize="n", minimize="2 * n", over=STEPS, subject_to="0.1 * n <= 0.3", trials=50
    )
    assert [point["n"] for point in front.points] == [1, 2, 3]


@pytest.mark.parametrize(("limit", "total"), [(0.3, 3), (0.6, 6), (1.2, 12)])
def test_a_fleet_may_use_all_of_a_shared_limit(limit, total):
    assets = pd.DataFrame({"a": [1.0, 1.1, 1.2]})
    plan = fleet(formula("a * sqrt(n)", a=1, n=1), assets, over=STEPS, limit=f"0.1 * n <= {limit}")
    assert (plan.table()["best_n"].sum(), plan.limit.holds) == (total, True)
