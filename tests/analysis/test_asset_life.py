"""Long-run answers that take longer to come true than an asset lives."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import reloptim

YEAR = 8766


def patched_up(tmp_path, life, time_unit="hours", model="minimal-repair", **parameters):
    study = {
        "model": model,
        "time_unit": time_unit,
        "parameters": {"pm_cost": 1, "failure_cost": 5, **parameters},
        "activities": {"life": life},
    }
    (tmp_path / "study.yaml").write_text(json.dumps({key: value for key, value in study.items() if value}))
    return reloptim.load_model(tmp_path / "study.yaml")


def best(model, span=(50, 5000)):
    return reloptim.optimize(model, minimize="cost_rate", over={"pm_interval": span})


def cost(age, cv=0.3, mean=900):
    life = stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2))
    return (1 - 5 * life.logsf(age)) / age


def nearest_minimum(**life):
    return optimize.minimize_scalar(lambda age: cost(age, **life), bounds=(50, 1000), method="bounded")


@pytest.mark.parametrize(("time_unit", "span"), [("hours", (50, 5000)), ("hours", (1, 1e8)), ("", (50, 1e7))])
def test_a_hazard_that_falls_only_after_decades_does_not_stop_pm(tmp_path, time_unit, span):
    found, expected = (
        best(patched_up(tmp_path, "lognormal(mean=900, cv=0.3)", time_unit), span),
        nearest_minimum(),
    )
    assert found.status == "optimal"
    assert (found.parameters["pm_interval"], found.value) == pytest.approx(
        (expected.x, expected.fun), rel=1e-5
    )
    assert found.run_to_failure is None
    (reason,) = found.reasons
    assert reason.code == "no_pm_pays_too_late"
    assert reason.facts["average"] == pytest.approx(cost(reason.facts["life"]))
    payback = optimize.brentq(lambda age: cost(age) - expected.fun, 5000, 1e7)
    assert reason.facts["payback"] == pytest.approx(payback, rel=0.05)


def test_a_range_that_misses_the_practical_best_points_to_it(tmp_path):
    found = best(patched_up(tmp_path, "lognormal(mean=900, cv=0.3)"), (50, 300))
    assert (found.status, found.parameters) == ("at_bound", {"pm_interval": 300})
    assert "near 493" in found.advice


def test_steps_are_kept(tmp_path):
    weeks = {"from": "1 week", "to": "2000 weeks", "step": "1 week"}
    assert best(patched_up(tmp_path, "lognormal(mean=900, cv=0.3)"), weeks).parameters == {"pm_interval": 504}


def test_each_draw_has_its_own_practical_answer(tmp_path):
    model = patched_up(tmp_path, "lognormal(mean=900, cv=spread)", spread=0.3)
    doubt = reloptim.uncertainty(
        model, minimize="cost_rate", over={"pm_interval": (50, 5000)}, vary={"spread": (0.2, 0.7)}, samples=8
    )
    for cv, interval in zip(doubt.columns["spread"], doubt.columns["best_pm_interval"], strict=True):
        near = nearest_minimum(cv=cv)
        assert interval == pytest.approx(near.x if near.fun < cost(20 * YEAR, cv) else np.inf, rel=1e-3)


def test_no_pm_that_pays_within_a_life_stands_with_its_real_cost(tmp_path):
    found = best(patched_up(tmp_path, "lognormal(mean=900, cv=0.5)"))
    (reason,) = found.reasons
    assert (found.status, reason.code) == ("run_to_failure", "no_pm_pays_late")
    assert reason.facts["value"] == pytest.approx(nearest_minimum(cv=0.5).x, rel=1e-4)
    assert reason.facts["average"] == pytest.approx(cost(20 * YEAR, 0.5))


def test_a_falling_hazard_does_not_cost_nothing(tmp_path):
    found = best(patched_up(tmp_path, "weibull(shape=0.8, scale=900)"))
    assert [reason.code for reason in found.reasons] == ["falling_hazard", "long_run_is_far"]
    assert found.reasons[1].facts["average"] == pytest.approx(
        (1 + 5 * (20 * YEAR / 900) ** 0.8) / (20 * YEAR)
    )


def test_the_saving_over_today_is_that_of_an_assets_life(tmp_path):
    def rate(age, shape=0.8):
        return (1 + 5 * (age / 900) ** shape) / age

    model = patched_up(tmp_path, "weibull(shape=shape, scale=900)", shape=0.8, pm_interval=1000)
    assert best(model).current.gain == pytest.approx(rate(1000) - rate(20 * YEAR))
    drawn = reloptim.uncertainty(model, minimize="cost_rate", vary={"shape": (0.6, 1.3)}, samples=8).columns
    assert drawn["gain_over_current"] == pytest.approx(
        rate(1000, drawn["shape"]) - rate(20 * YEAR, drawn["shape"])
    )


def test_an_interval_that_outlasts_the_asset(tmp_path):
    found = best(patched_up(tmp_path, "weibull(shape=1.0005, scale=900)"), (50, 1e7))
    assert found.parameters["pm_interval"] == pytest.approx(900 * (1 / 5 / 0.0005) ** (1 / 1.0005), rel=1e-4)
    assert "in practice it means no PM" in found.advice


@pytest.mark.parametrize(
    ("model", "life"),
    [("minimal-repair", "exponential(mean=3 years)"), ("age-replacement", "lognormal(mean=10 years, cv=3)")],
)
def test_a_long_run_that_comes_soon_needs_no_caveat(tmp_path, model, life):
    found = best(patched_up(tmp_path, life, model=model, pm_cost=4))
    assert (found.status, len(found.reasons)) == ("run_to_failure", 1)


@pytest.mark.parametrize("today", [{}, {"pm_interval": "inf"}])
def test_the_range_of_a_saving_over_no_pm_is_finite(tmp_path, today):
    model = patched_up(tmp_path, "weibull(shape=shape, scale=900)", shape=1.5, **today)
    found = reloptim.uncertainty(
        model, minimize="cost_rate", over={"pm_interval": (50, 5000)}, vary={"shape": (0.9, 2)}, samples=8
    )
    ages = np.array([[20 * YEAR], [found.recommended.parameters["pm_interval"]]])
    no_pm, recommended = (1 + 5 * (ages / 900) ** found.columns["shape"]) / ages
    gains = found.recommended.gain_over_current or found.recommended.gain_over_no_pm
    assert gains["95%"] == pytest.approx((no_pm - recommended).max())
    assert "Here no PM means a replacement after 20 years" in " ".join(found.notes)
