"""Fleet tables as planners write them, and fleets whose lives come from a log."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from reloptim import InputError, fit, fleet, load_study
from reloptim.cli import main

EXPORTS = Path(__file__).parent / "exports"


def best_age(shape, scale, pm_cost, failure_cost):
    life = stats.weibull_min(shape, scale=scale)

    def cost_rate(age):
        return (pm_cost * life.sf(age) + failure_cost * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]

    return optimize.minimize_scalar(cost_rate, bounds=(scale / 50, 2 * scale), options={"xatol": 1e-4}).x


def plan_of(assets):
    return load_study(EXPORTS / "fleet.yaml").fleet(assets)


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code, *capsys.readouterr()


@pytest.mark.parametrize(
    ("shape", "scale"),
    [
        ("beta", "eta"),
        ("β", "η (h)"),
        ("Weibull shape", "Characteristic life, hours"),
        ("Shape (β)", "scale_h"),
    ],
)
def test_other_names_for_the_life(shape, scale):
    plan = plan_of(
        pd.DataFrame({"asset": ["a", "b"], shape: [1.8, 3.2], scale: [30000, 9000], "Cf": [6000, 2500]})
    )
    assert plan.table()["best_pm_interval"].tolist() == pytest.approx([7908.5, 4203.2], abs=0.05)
    assert (plan.parameter_columns, plan.warnings) == (
        {"shape": shape, "scale": scale, "failure_cost": "Cf"},
        [],
    )


def test_the_plan_says_which_column_sets_what(capsys):
    assert "shape from 'beta'" in run(capsys, "fleet", EXPORTS / "fleet.yaml", EXPORTS / "beta-eta.csv")[1]


def test_unused_numbers_beside_an_example_life_are_pointed_out():
    plan = plan_of(pd.DataFrame({"asset no": [7, 9], "b": [1.8, 3.2], "failure_cost": [6000, 2500]}))
    assert "numbers in 'b' set nothing, while example values stand for shape, scale" in plan.warnings[0]


@pytest.mark.parametrize(
    ("name", "heading", "cell", "value"),
    [
        ("scale", "Scale (years)", 2, 17532),
        ("scale", "scale in days", 100, 2400),
        ("scale", "Eta [1000 h]", 3, 3000),
        ("scale", "scale", "1,5 years", 13149),
        ("scale", "scale (days)", "10 weeks", 1680),
        ("failure_cost", "Failure cost (k EUR)", 7, 7000),
        ("downtime_cost", "Downtime cost [EUR/day]", 2400, 100),
        ("downtime_cost", "downtime_cost", "2400/day", 100),
        ("discount_rate", "Discount rate (% per year)", 8, 0.08 / 8766),
        ("discount_rate", "discount_rate", "8% per year", 0.08 / 8766),
    ],
)
def test_units_in_headings_and_cells(name, heading, cell, value):
    tables = [
        plan_of(pd.DataFrame({key: [each], "repair_duration": [50]})).table()
        for key, each in ((heading, cell), (name, value))
    ]
    assert tables[0]["cost_rate"][0] == pytest.approx(tables[1]["cost_rate"][0], rel=1e-9)


def test_a_unit_of_the_wrong_kind_is_refused():
    with pytest.raises(InputError, match="not a unit of time"):
        plan_of(pd.DataFrame({"scale (per year)": [2]}))
    assert list(plan_of(pd.DataFrame({"scale": ["2 per year", "2 years"]})).errors) == [1]


def test_todays_intervals_in_months():
    assert plan_of(EXPORTS / "fleet-units.csv").current["pm_interval"].tolist() == [8766, 4383]


@pytest.mark.parametrize(
    ("page", "name"), [("cp1250", "Łódź pompa 1"), ("cp1254", "Soğutucu 1"), ("cp932", "ポンプ1")]
)
def test_a_guessed_code_page_is_announced_and_ids_are_kept(page, name):
    plan = plan_of(EXPORTS / f"enc-{page}.csv")
    assert plan.table()["asset"][0] == name
    assert f"read as {page}" in plan.warnings[0]


@pytest.fixture
def classes(tmp_path):
    """A log of three classes, the last with one failure, and SciPy's fits to the lives of the others."""
    rng, rows, expected = np.random.default_rng(0), [], {}
    for name, shape, scale in (("Pump", 3, 200), ("Fan", 2.5, 90)):
        lives = np.ceil(scale * rng.weibull(shape, (4, 8)))
        expected[name] = stats.weibull_min.fit(lives.ravel(), floc=0)[::2]
        for asset, days in enumerate(np.cumsum(lives, axis=1)):
            events = [(0, "installed"), *((day, "breakdown") for day in days), (days[-1], "retired")]
            rows += [(f"{name}-{asset}", name, day, kind) for day, kind in events]
    rows += [("V-1", "Valve", 0, "installed"), ("V-1", "Valve", 500, "breakdown")]
    log = pd.DataFrame(rows, columns=["asset", "class", "date", "type"])
    log["date"] = pd.Timestamp("2015-01-01") + pd.to_timedelta(log["date"], unit="D")
    log.to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "log.csv", expected


def test_groups_are_fitted_and_ranked(classes, capsys):
    path, expected = classes
    result = fit(path, by="class", distribution="weibull", time_unit="days")
    assert (list(result.table().index), list(result.unfitted)) == (["Fan", "Pump"], ["Valve"])
    for name, parameters in expected.items():
        assert list(result.groups[name].parameters.values()) == pytest.approx(parameters, rel=1e-4)
        assert result.to_dict()["groups"][name]["wear_out"]["verdict"] == "wear_out"
    assert "wears out: weibull" in run(capsys, "fit", path, "--by", "class", "--distribution", "weibull")[1]


def test_a_log_and_a_cost_table_give_a_plan(classes, tmp_path, capsys):
    path, expected = classes
    (costs := tmp_path / "costs.csv").write_text(
        "tag,Kind,pm_cost,failure_cost\na,pump,1,9\nb,Fan,2,7\nc,Valve,1,5\n"
    )
    command = ["fleet", "age-replacement", costs, "--fit", path, "--by", "class", "--set", "time_unit=days"]
    plan = json.loads(run(capsys, *command, "--minimize", "cost_rate", "--json")[1])["plan"]
    ages = [best_age(*expected["Pump"], 1, 9), best_age(*expected["Fan"], 2, 7)]
    assert [row["best_pm_interval"] for row in plan[:2]] == pytest.approx(ages, rel=1e-4)
    assert "no fit for 'Valve'" in plan[2]["note"]
    assert "9 assets, 65 failures" in run(capsys, *command, "--minimize", "cost_rate")[1]


def study_of(tmp_path, records, settings):
    (tmp_path / "lives.csv").write_text(records)
    life = "activities: {life: {fit: lives.csv, distribution: exponential}}"
    (tmp_path / "study.yaml").write_text(f"model: age-replacement\n{life}\n{settings}")
    return load_study(tmp_path / "study.yaml").run()


@pytest.mark.parametrize(
    ("records", "settings", "mean"),
    [
        ("days\n10\n30\n", "time_unit: hours", 480),
        ("asset,date\na,2020-01-01\na,2020-01-21\n", "time_unit: hours\nuse: 12 hours per day", 240),
        ("asset,date\na,2020-01-01\na,2020-01-21\n", "time_unit: km\nuse: 100 km per day", 2000),
        ("km\n1000\n3000\n", "time_unit: days\nuse: 100 km per day", 20),
        ("hours\n1000\n3000\n", "time_unit: days\nuse: 8 hours per day", 250),
    ],
)
def test_records_are_converted_to_the_studys_unit(tmp_path, records, settings, mean):
    assert study_of(tmp_path, records, settings).fits["life"].mean == pytest.approx(mean)


def test_a_life_in_another_unit_or_out_of_scale_is_pointed_out(tmp_path):
    assert "its times are in km" in " ".join(study_of(tmp_path, "km\n10\n30\n", "time_unit: cycles").warnings)
    results = study_of(tmp_path, "hours\n2\n4\n", "time_unit: hours\nparameters: {pm_interval: 6 months}")
    assert "fitted as 2.08, and pm_interval is 4383" in " ".join(results.warnings)


def test_columns_are_named_or_set_aside_by_an_option():
    # 'shape' would set the shape, and 'PM cost' that cost, if nothing were said.
    table = {"shape": ["round"], "PM cost": [5], "Job": [1], "Life (days)": [100], "Run (days)": [10]}
    columns = {"shape": "none", "failure_cost": "PM cost", "scale": "Life (days)", "age": "Run (days)"}
    model = load_study(EXPORTS / "fleet.yaml").model.with_parameters(shape=3, pm_cost=2)
    plan = fleet(model, pd.DataFrame(table), minimize="cost_rate", columns=columns)
    best = best_age(3, 2400, 2, 5)
    assert plan.table().loc[0, ["best_pm_interval", "due_in"]].tolist() == pytest.approx(
        [best, best - 240], 1e-4
    )
    for wrong, message in (({"scale": "Lfe"}, "no column 'Lfe'"), ({"scael": "Job"}, "scael")):
        with pytest.raises(InputError, match=message):
            fleet(model, pd.DataFrame(table), minimize="cost_rate", columns=wrong)


@pytest.mark.parametrize(("heading", "hours"), [("time", 8766), ("days", 24)])
def test_a_fits_own_unit_is_converted_to_its_studys(tmp_path, heading, hours):
    (tmp_path / "lives.csv").write_text(f"{heading}\n2\n3\n7\n")
    (tmp_path / "study.yaml").write_text(
        "model: age-replacement\ntime_unit: hours\n"
        "activities: {life: {fit: lives.csv, distribution: exponential, time_unit: years}}"
    )
    assert 1 / load_study(tmp_path / "study.yaml").model.parameters["life_rate"] == pytest.approx(4 * hours)


@pytest.mark.parametrize(
    ("pm", "failure"),
    [
        ("Wartungskosten", "Ausfallkosten"),
        ("Coût préventif", "Coût correctif"),
        ("Preventive replacement cost", "Cost per breakdown"),
    ],
)
def test_costs_in_other_words(pm, failure):
    plan = plan_of(pd.DataFrame({"shape": [3], "scale": [9000], pm: [400], failure: [2500]}))
    assert plan.table().best_pm_interval[0] == pytest.approx(best_age(3, 9000, 400, 2500), rel=1e-4)


@pytest.mark.parametrize("heading", ["Annual PM cost", "PM labour cost", "MTBF"])
def test_a_figure_that_sets_nothing_is_pointed_out(heading):
    plan = plan_of(pd.DataFrame({"shape": [3, 2], "failure_cost": [6000, 2500], heading: [410, 950]}))
    assert heading not in plan.parameter_columns.values()
    assert heading in " ".join(plan.warnings)
