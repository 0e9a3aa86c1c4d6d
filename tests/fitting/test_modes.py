"""A life for each failure mode, and their combination."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import reloptim
from reloptim.core.errors import InputError


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(3)
    ends = np.array([900 * rng.weibull(0.6, 120), 400 * rng.weibull(5, 120), np.full(120, 450)])
    return pd.DataFrame(
        {
            "hours": ends.min(axis=0),
            "cause": np.take(["Surge", "Seal wear", "suspended"], ends.argmin(axis=0)),
        }
    )


def by_scipy(table, cause):
    data = stats.CensoredData.right_censored(table.hours, table.cause != cause)
    shape, _, scale = stats.weibull_min.fit(data, 2, floc=0, scale=500)
    return stats.weibull_min(shape, scale=scale), {"shape": shape, "scale": scale}


def test_each_mode_has_the_others_as_suspensions(table):
    fit = reloptim.fit(table, mode="cause")
    (surge, of_surge), (wear, of_wear) = by_scipy(table, "Surge"), by_scipy(table, "Seal wear")
    modes = fit.to_dict()["modes"]
    assert modes["Surge"]["parameters"] == pytest.approx(of_surge, rel=1e-4)
    assert modes["Seal wear"]["parameters"] == pytest.approx(of_wear, rel=1e-4)
    share = integrate.quad(lambda t: wear.pdf(t) * surge.sf(t), 0, 1000)[0]
    assert modes["Seal wear"]["share"] == pytest.approx(share, rel=1e-3)
    assert fit.mean == pytest.approx(integrate.quad(lambda t: wear.sf(t) * surge.sf(t), 0, 1000)[0], rel=1e-4)
    assert "can prevent failures by 'Seal wear'" in fit.wear_out.sentence
    assert "cannot prevent failures by 'Surge'" in fit.wear_out.sentence
    assert len(fit.plot().axes[0].lines) == 4


def test_a_study_plans_on_the_modes_combined(table, tmp_path):
    table.to_csv(tmp_path / "lives.csv", index=False)
    (tmp_path / "study.yaml").write_text(
        "model: age-replacement\nparameters: {pm_cost: 1, failure_cost: 5}\n"
        "activities: {life: {fit: lives.csv, mode: cause}}"
    )
    lives = [by_scipy(table, cause)[0] for cause in ("Surge", "Seal wear")]

    def survival(t):
        return lives[0].sf(t) * lives[1].sf(t)

    def cost(age):
        return (5 - 4 * survival(age)) / integrate.quad(survival, 0, age)[0]

    expected = optimize.minimize_scalar(cost, bounds=(100, 500), method="bounded", options={"xatol": 0.01})
    found = reloptim.optimize(reloptim.load_model(tmp_path / "study.yaml"), minimize="cost_rate")
    assert (found.parameters["pm_interval"], found.value) == pytest.approx(
        (expected.x, expected.fun), rel=2e-4
    )


def test_one_modes_shape_can_be_held(table):
    fit = reloptim.fit(table, mode="cause", hold={"seal_wear_shape": 4})
    scale = ((table.hours**4).sum() / (table.cause == "Seal wear").sum()) ** 0.25
    assert fit.parameters["seal_wear_scale"] == pytest.approx(scale, rel=1e-6)
    with pytest.raises(InputError, match="each failure mode has its own shape"):
        reloptim.fit(table, mode="cause", shape=4)


def test_a_mode_seen_once_has_a_constant_hazard(table):
    rare = pd.concat([table, pd.DataFrame({"hours": [77.0], "cause": ["Dropped"]})])
    fit = reloptim.fit(rare, mode="cause")
    assert fit.modes["Dropped"].parameters == pytest.approx({"rate": 1 / rare.hours.sum()})
    assert any("'Dropped' (1)" in text for text in fit.warnings)


def test_a_pooled_fit_that_shows_no_wear_out_points_to_the_modes(table):
    assert any("'mode' to 'cause'" in text for text in reloptim.fit(table.head(15)).warnings)
