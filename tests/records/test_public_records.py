"""Published data sets, which are not ours to ship. RELOPTIM_RECORDS names their folder."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import reloptim
from reloptim import fit
from reloptim.core.errors import InputError


@pytest.fixture
def folder():
    name = os.environ.get("RELOPTIM_RECORDS")
    if not name or not Path(name).is_dir():
        pytest.skip("RELOPTIM_RECORDS does not name the folder of public failure records")
    return Path(name)


def assert_like_scipy(path, data, **options):
    shape, _, scale = stats.weibull_min.fit(data, 1.2, floc=0, scale=2000)
    result = fit(path, distribution="weibull", **options)
    assert result.parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-5)
    return result.account


def test_automotive(folder):
    result = fit(folder / "automotive.csv", distribution="weibull")
    assert result.parameters == pytest.approx({"shape": 1.154427, "scale": 134651.0}, rel=1e-6)
    assert result.log_likelihood == pytest.approx(-128.973832, abs=1e-6)


def test_power_transformers(folder):
    result = fit(folder / "power_transformer.csv", distribution="weibull")
    assert result.parameters == pytest.approx({"shape": 3.465974, "scale": 1 / 0.01227849}, rel=1e-6)


def test_circuit_breakers(folder):
    table = pd.read_csv(path := folder / "circuit_breaker.csv")
    logs = np.log(table.time[table.event == 1])

    def exposure(shape):
        return (table.time**shape - table.entry**shape).sum() / len(logs)

    shape = optimize.minimize_scalar(lambda k: np.log(exposure(k) / k) - k * logs.mean(), (2, 5)).x
    expected = {"shape": shape, "scale": exposure(shape) ** (1 / shape)}
    assert fit(path, distribution="weibull").parameters == pytest.approx(expected, rel=1e-6)


def test_generator_fans(folder):
    table = pd.read_csv(path := folder / "generator_fans.csv")
    assert_like_scipy(path, stats.CensoredData.right_censored(table.hours, table.status == 0))


def test_bearing_cages(folder):
    table = pd.read_csv(path := folder / "bearing_cage.csv")
    table = table.loc[table.index.repeat(table["count"])]
    account = assert_like_scipy(path, stats.CensoredData.right_censored(table.hours, table.event != "Failed"))
    assert (account.failures, account.suspensions) == (6, 1697)


def test_turbine_cracks_need_the_number_inspected(folder):
    table = pd.read_csv(path := folder / "turbine_cracks.csv")
    with pytest.raises(InputError, match="option 'inspected'"):
        fit(path)
    counts = [*table.fail, 167 - table.fail.sum()]
    ends = np.repeat([0, *table.days], counts), np.repeat([*table.days, np.inf], counts)
    assert_like_scipy(path, stats.CensoredData.interval_censored(*ends), inspected=167)


def test_valve_seats_are_running_totals(folder):
    table = pd.read_csv(path := folder / "valve_seats.csv").drop_duplicates()
    gaps = table.groupby("id").time.diff().fillna(table.time)
    account = assert_like_scipy(path, stats.CensoredData.right_censored(gaps, table.status == 0))
    assert (account.assets, account.duplicates) == (41, 2)


def test_braking_grids_run_from_start_to_stop(folder):
    table = pd.read_csv(path := folder / "braking_grids.csv")
    assert_like_scipy(path, stats.CensoredData.right_censored(table.day2 - table.day1, table.status == 0))


def test_device_g_by_failure_mode(folder):
    modes = fit(folder / "device_g.csv", time="kilocycles", mode="mode").modes
    assert modes["Surge"].parameters == pytest.approx({"shape": 0.67099, "scale": 449.469}, rel=1e-5)
    assert modes["Wearout"].parameters == pytest.approx({"shape": 4.33728, "scale": 340.384}, rel=1e-5)


def test_device_g_pays_for_pm_only_by_mode(folder, tmp_path):
    def best(options):
        (tmp_path / "study.yaml").write_text(
            "model: age-replacement\nparameters: {pm_cost: 1, failure_cost: 5}\n"
            f"activities: {{life: {{fit: '{folder / 'device_g.csv'}', {options}}}}}"
        )
        return reloptim.optimize(reloptim.load_model(tmp_path / "study.yaml"), minimize="cost_rate")

    assert best("distribution: weibull").status == "run_to_failure"
    found = best("mode: mode")
    figures = (found.parameters["pm_interval"], found.value, found.run_to_failure.value)
    assert figures == pytest.approx((228.27, 0.0208979, 0.0255092), rel=5e-5)


def test_alloy_with_a_location(folder):
    result = fit(folder / "alloy_t7987.csv", time="kilocycles", distribution="weibull3")
    expected = {"shape": 1.32015, "scale": 93.2641, "location": 92.9928}
    assert result.parameters == pytest.approx(expected, rel=1e-5)


def test_bearing_cage_with_a_known_shape(folder):
    result = fit(folder / "bearing_cage.csv", shape=2, confidence=0.9)
    assert (result.parameters["scale"], result.intervals["scale"][0]) == pytest.approx(
        (12320.3, 8769.6), rel=1e-5
    )


ENGINES = {"failure_words": ["-1"]}


@pytest.mark.parametrize(
    ("name", "options", "parameters", "log_likelihood"),
    [
        ("amc_car", {"repair": "kijima2"}, [3.58288, 263.532, 0.24579], -92.6778),
        ("engines_repairs", {"repair": "kijima1", **ENGINES}, [2.45755, 15585.8, 0.52855], -2118.5882),
        (
            "engines_repairs_and_pm",
            {"repair": "kijima2", "preventive_words": ["1"], **ENGINES},
            [2.6497, 16240.2, 0.47625, 0.83022],
            -2112.409,
        ),
    ],
)
def test_virtual_age_fits_agree_with_the_r_package_vam(folder, name, options, parameters, log_likelihood):
    result = fit(folder / f"{name}.csv", **options)
    assert list(result.parameters.values()) == pytest.approx(parameters, rel=2e-5)
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=5e-4)


def test_the_valve_seats_mean_cumulative_function_agrees_with_surpyval(folder):
    mcf = fit(folder / "valve_seats.csv", repair="minimal").mcf
    found = mcf.mean[mcf.times <= 300][-1], mcf.mean[-1], mcf.standard_error[-1]
    assert found == pytest.approx((0.46341, 1.54269, 0.31166), abs=5e-6)
