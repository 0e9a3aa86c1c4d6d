"""Visits against enumeration, due dates by hand, and forecasts against closed forms and a simulation."""

import datetime
import io
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest

import reloptim
from reloptim.report.view import view_of
from reloptim.solvers.simulation import forward
from tests.support import built_in

YEAR = 8766
TASKS = pd.DataFrame(
    {
        "scale": [100, 120, 80, 150, 90, 200, 110, 60],
        "shape": [2, 2.5, 3, 1.8, 2.2, 2.6, 2, 3.5],
        "pm_cost": [40, 60, 30, 80, 50, 100, 45, 20],
        "failure_cost": [30, 50, 40, 60, 35, 90, 25, 45],
    }
)


@pytest.fixture(autouse=True)
def short_simulations(monkeypatch):
    monkeypatch.setattr(forward, "_MEMBERS", 40_000)


def plan_of(name, assets, parameters=(), **options):
    model = built_in(name).with_parameters(dict(parameters))
    model.time_unit = "hours"
    return reloptim.fleet(model, pd.DataFrame(assets), minimize="cost_rate", today="2026-01-01", **options)


def enumerated(tasks, setup, bases, *, longest=np.inf, most_pms=np.inf):
    """The least cost under minimal repair, over these bases and every multiple up to five."""
    multiples = np.array(list(product(range(1, 6), repeat=len(tasks))))
    t, (scale, shape, pm, failure) = bases[:, None, None] * multiples, tasks.to_numpy().T
    costs = setup / bases[:, None] + ((pm + failure * (t / scale) ** shape) / t).sum(axis=2)
    return costs[(t <= longest).all(axis=2) & ((1 / t).sum(axis=2) <= most_pms)].min()


def test_eight_tasks_on_shared_visits():
    plan = plan_of("minimal-repair", TASKS, setup_cost=15)
    table = plan.table()
    assert list(table["every_nth_visit"]) == [2, 2, 1, 4, 2, 4, 3, 1]
    assert plan.visits.groups[0].interval == pytest.approx(48.586, abs=5e-4)
    assert (plan.total, plan.visits.alone) == pytest.approx((6.987939, 7.800124), abs=1e-6)
    assert (table["cost_rate"] + table["setup_share"]).sum() == pytest.approx(plan.total)
    assert plan.visits.exact


def test_groups_are_planned_apart_and_today_shares_visits_too():
    tasks = TASKS.assign(site=list("aaaaBbbb"), pm_interval=[50, 100, 100, 150, 70, 70, 90, 90])
    plan = plan_of("minimal-repair", tasks, setup_cost=40, group_by="Site")
    bases = np.geomspace(30, 200, 1000)
    best = enumerated(TASKS[:4], 40, bases) + enumerated(TASKS[4:], 40, bases)
    assert best * (1 - 1e-6) <= plan.total <= best
    t = tasks["pm_interval"]
    own = ((tasks["pm_cost"] + tasks["failure_cost"] * (t / tasks["scale"]) ** tasks["shape"]) / t).sum()
    assert plan.total + plan.saving == pytest.approx(own + 40 * (1 / 50 + 1 / 70 + 1 / 90))


def test_visits_keep_to_steps_constraints_and_a_shared_limit():
    tasks, bases = TASKS[:4], np.geomspace(20, 200, 300)
    stepped = plan_of("minimal-repair", tasks, setup_cost=15, over={"pm_interval": {"to": 400, "step": 20}})
    assert stepped.total == pytest.approx(enumerated(tasks, 15, np.arange(20.0, 401, 20), longest=400))
    capped = plan_of("minimal-repair", tasks, setup_cost=15, subject_to="pm_interval <= 100")
    assert capped.total == pytest.approx(enumerated(tasks, 15, np.append(bases, [50, 100]), longest=100))
    limited = plan_of("minimal-repair", tasks, setup_cost=15, limit="pms <= 0.025")
    assert limited.table()["pms"].sum() <= 0.025
    at_limit = np.unique([sum(1 / np.array(each)) for each in product(range(1, 5), repeat=4)]) / 0.025
    best = enumerated(tasks, 15, at_limit * (1 + 1e-12), most_pms=0.025)
    assert best - 1e-9 <= limited.total <= best + limited.limit.gap + 1e-6


def test_an_asset_that_does_not_wear_stays_off_the_visits():
    plan = plan_of("age-replacement", {"shape": [2.5, 1, 3]}, setup_cost=0.5)
    assert list(plan.table()["every_nth_visit"].isna()) == [False, True, False]
    assert plan.visits.exact is False
    assert plan_of("age-replacement", {"shape": [2.5, 3]}, setup_cost=1e3).statuses == {"run_to_failure": 2}


def test_what_is_due_when():
    assets = {
        "last_pm": ["2025-12-22", "2025-11-01", "", "soon", "2026-02-01"],
        "Age (weeks)": [99, 99, 1, "", ""],
    }
    plan = plan_of("age-replacement", assets)
    table = plan.table()
    np.testing.assert_allclose(table["due_in"], [493.04696 - 240, 0, 493.04696 - 168, np.nan, np.nan])
    assert list(table["due_date"][:3]) == [datetime.date(2026, 1, day) for day in (11, 1, 14)]
    assert table["overdue_by"][1] == pytest.approx(61 * 24 - 493.04696)
    assert (plan.due.overdue, plan.due.within_a_year) == (1, 2)
    assert "not a date" in table["note"][3]
    assert "after today" in table["note"][4]


@pytest.mark.parametrize(
    ("assets", "words"),
    [
        ({"last_pm": ["01/02/2025", "03/04/2025"]}, "day_first"),
        ({"last_pm": [31000, 45000]}, "numbers, not dates"),
        ({"age (km)": [1, 2]}, "cannot be converted"),
        ({"age": [3, 7]}, "almost new"),
        ({"age": [5e4, 9e4], "pm_interval": 500}, "machines' age"),
    ],
)
def test_doubtful_ages_cost_no_plan_and_get_a_warning(assets, words):
    plan = plan_of("age-replacement", assets)
    assert plan.statuses == {"optimal": 2}
    assert words in " ".join(plan.warnings)


@pytest.mark.parametrize(
    ("limits", "expected"), [((), [0, 2, 0, 3, 1, 3, 2, 1]), ("pms <= 1", [0, 1, 0, 3, 1, 2, 1, 0])]
)
def test_due_dates_fall_on_visits(limits, expected):
    tasks = TASKS.assign(age=[90, 10, 20, 30, 40, 50, 60, 0])
    plan = plan_of("minimal-repair", tasks, setup_cost=15, subject_to=limits)
    table, base = plan.table(), plan.visits.groups[0].interval
    visits = (table["due_in"] - (2 * base - 90)) / base
    np.testing.assert_allclose(visits, expected, atol=1e-9)


def test_a_forecast_under_minimal_repair_has_a_closed_form():
    """Today's overhaul is due at the very end of the first year, and so is the second year's."""
    assets = {"age": [YEAR], "pm_interval": [2 * YEAR], "pm_parts": [4], "failure_labour": [3]}
    given = {"shape": 2, "scale": YEAR, "pm_cost": 9, "failure_cost": 1}
    found = plan_of("minimal-repair", assets, given, horizon="3.5 years").forecast
    assert found.today["pms"] == pytest.approx([0, 1, 0, 1])
    assert found.today["failures"] == pytest.approx([3, 1, 3, 0.25], rel=0.03)
    assert found.plan["pms"] == pytest.approx([0, 0, 1, 0], abs=1e-9)
    assert found.plan["failures"] == pytest.approx([3, 5, 1, 1.25], rel=0.02)
    assert found.plan["parts"] == pytest.approx(4 * np.array(found.plan["pms"]))
    assert found.plan["labour_hours"] == pytest.approx(3 * np.array(found.plan["failures"]))
    assert found.plan["spend"] == pytest.approx(9 * np.array(found.plan["pms"]) + found.plan["failures"])


@pytest.mark.parametrize("name", ["age-replacement", "block-replacement"])
def test_a_forecast_agrees_with_a_separate_simulation(name):
    random, runs, scales, ages, interval = (
        np.random.default_rng(3),
        40_000,
        (9000, 15000),
        (3000, 12000),
        8000,
    )
    counts = np.zeros((2, 4))
    for scale, age in zip(scales, ages, strict=True):
        life = scale * ((age / scale) ** 2.5 + random.exponential(size=runs)) ** 0.4 - age
        now, due = np.zeros(runs), np.full(runs, max(interval - age, 0.0))
        while now.min() < 3 * YEAR:
            failed = life < due
            now += np.minimum(life, due)
            np.add.at(counts, (1 * failed, np.minimum(now // YEAR, 3).astype(int)), 1 / runs)
            now += np.where(failed, 300, 100)
            due = np.where(failed & (name == "block-replacement"), due - life, interval)
            life = scale * random.weibull(2.5, runs)
    given = {"pm_interval": interval, "pm_duration": 100, "repair_duration": 300}
    found = plan_of(name, {"scale": scales, "age": ages}, given, horizon="3 years").forecast
    assert found.today["pms"] == pytest.approx(counts[0, :3], abs=0.025)
    assert found.today["failures"] == pytest.approx(counts[1, :3], abs=0.025)


@pytest.mark.parametrize("name", ["age-replacement", "delay-time", "imperfect-pm", "imperfect-repair"])
def test_a_long_forecast_tends_to_the_long_run(name, monkeypatch):
    monkeypatch.setattr(forward, "_EVENTS", 1_000_000)
    plan = plan_of(name, {"age": [50, np.nan]}, horizon="5 years")
    assert plan.forecast.from_ages == 1
    assert np.mean(plan.forecast.plan["spend"][1:]) == pytest.approx(plan.total * YEAR, rel=0.02)


def test_a_model_with_no_states_is_forecast_at_its_long_run_rates():
    plan = plan_of("proof-test", {"age": [50]}, {"downtime_cost": 1}, horizon="1 year")
    assert "no states" in plan.forecast.obstacle
    total = plan.forecast.plan["spend"][0] + plan.forecast.plan["downtime_cost"][0]
    assert total == pytest.approx(plan.total * YEAR)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": 10}, "with its unit"),
        ({"horizon": "1000 years"}, "100 years"),
        ({"group_by": "scale"}, "needs a 'setup_cost'"),
        ({"setup_cost": -1}, "setup_cost"),
        ({"setup_cost": 1, "group_by": "site"}, "no column 'site'"),
        ({"setup_cost": 1, "over": {"pm_cost": [1, 2]}}, "one interval"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, words):
    with pytest.raises(reloptim.InputError, match=words):
        plan_of("minimal-repair", TASKS, **options)


def test_the_workbook():
    assets = TASKS.astype(str).assign(age="30", pm_interval="60", tag=[f"0{row}" for row in range(8)])
    plan = plan_of("minimal-repair", assets, setup_cost=15, horizon="1 month")
    book = openpyxl.load_workbook(io.BytesIO(view_of(plan).file(".xlsx")))
    assert book.sheetnames == ["plan", "summary", "visits", "due", "forecast"]
    first = dict(zip(*list(book["plan"].values)[:2], strict=True))
    assert (first["scale"], first["age"], first["tag"]) == (100, 30, "00")
    *rows, total = [row[:6] for row in book["summary"].values if isinstance(row[5], float)]
    assert [row[5] for row in rows] == sorted((row[5] for row in rows), reverse=True)
    assert total[3:] == pytest.approx(YEAR * np.array([plan.total + plan.saving, plan.total, plan.saving]))
    assert book["forecast"]._charts
    assert plan.plot().axes
