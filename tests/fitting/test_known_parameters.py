"""Few failures: known shapes, ranges as priors, held parameters, and the lean towards wear-out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import reloptim
from reloptim.core.errors import InputError
from reloptim.fitting import small_samples
from reloptim.records.lifetimes import Lifetimes

FAILED, RUNNING, STILL_RUNNING = np.array([210.0, 340, 420, 610]), 650.0, 12
LIVES = pd.DataFrame({"hours": [*FAILED, RUNNING], "failed": [1, 1, 1, 1, 0], "count": [1, 1, 1, 1, 12]})


def exposure(shape):
    return (FAILED**shape).sum() + STILL_RUNNING * RUNNING**shape


def log_likelihood(life):
    return life.logpdf(FAILED).sum() + STILL_RUNNING * life.logsf(RUNNING)


def test_a_known_shape_has_the_closed_form_and_chi_square_bounds():
    fit = reloptim.fit(LIVES, shape=3, confidence=0.9)
    assert fit.parameters == pytest.approx({"shape": 3, "scale": (exposure(3) / 4) ** (1 / 3)}, rel=1e-7)
    bounds = (2 * exposure(3) / stats.chi2.ppf([0.95, 0.05], [10, 8])) ** (1 / 3)
    assert fit.intervals["scale"] == pytest.approx(bounds, rel=1e-6)
    assert (fit.draw(np.random.default_rng(0).random((9, 2)))["shape"] == 3).all()


def test_a_known_shape_needs_one_failure_and_bounds_the_scale_with_none():
    one = pd.DataFrame({"hours": [300, 400], "failed": [1, 0]})
    assert reloptim.fit(one, shape=2).parameters["scale"] == pytest.approx(500)
    with pytest.raises(InputError, match=f"scale is above {500 / np.sqrt(np.log(20)):.4g}"):
        reloptim.fit(one.assign(failed=0), shape=2)


def test_a_range_of_shapes_is_a_prior():
    # Uniform in the shape and in the logarithm of the scale, which integrates in closed form.
    shapes = np.linspace(1.5, 4, 2001)
    density = np.array([k**3 * np.prod(FAILED ** (k - 1)) / exposure(k) ** 4 for k in shapes])
    mass = integrate.cumulative_trapezoid(density, shapes, initial=0)
    low, middle, high = np.interp([0.025, 0.5, 0.975], mass / mass[-1], shapes)
    fit = reloptim.fit(LIVES, shape=(1.5, 4))
    assert (fit.parameters["shape"], *fit.intervals["shape"]) == pytest.approx((middle, low, high), rel=0.005)
    shape = fit.parameters["shape"]
    assert fit.parameters["scale"] == pytest.approx((exposure(shape) / 4) ** (1 / shape), rel=1e-6)


def test_holding_one_parameter_refits_the_other():
    best = optimize.minimize_scalar(
        lambda mu: -log_likelihood(stats.lognorm(0.5, scale=np.exp(mu))), bounds=(5, 9), method="bounded"
    )
    fit = reloptim.fit(LIVES, hold={"sigma": 0.5})
    assert fit.parameters == pytest.approx({"mu": best.x, "sigma": 0.5}, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun)


def test_a_study_that_sets_the_shape_refits_the_scale(tmp_path):
    LIVES.to_csv(tmp_path / "lives.csv", index=False)
    (tmp_path / "study.yaml").write_text(
        "model: age-replacement\nparameters: {life_shape: 2}\nactivities: {life: {fit: lives.csv}}"
    )
    model = reloptim.load_model(tmp_path / "study.yaml")
    assert model.parameters["life_scale"] == pytest.approx(np.sqrt(exposure(2) / 4), rel=1e-7)


def test_a_shape_that_the_records_contradict_is_questioned():
    assert any("speak against" in text for text in reloptim.fit(LIVES, shape=12).warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shape": (3, 1)}, "smaller number first"),
        ({"shape": 2, "distribution": "lognormal"}, "no parameter 'shape'"),
        ({"hold": {"scale": -1}}, "above 0"),
        ({"hold": {"mu": 5, "shape": 2}}, "no distribution has all"),
    ],
)
def test_what_cannot_be_held(options, words):
    with pytest.raises(InputError, match=words):
        reloptim.fit(LIVES, **options)


@pytest.mark.parametrize("failures", [3, 5, 10])
def test_the_interval_of_few_failures_is_the_exact_one(failures):
    # Among very many parts, 2·failures·shape / estimate is chi-square with 2·(failures − 1) degrees.
    ages = np.arange(1, failures + 1) ** 0.6
    table = pd.DataFrame({"hours": [*ages, ages[-1]], "failed": [1] * failures + [0]})
    fit = reloptim.fit(table.assign(count=[1] * failures + [100_000]), distribution="weibull")
    exact = fit.parameters["shape"] * stats.chi2.ppf([0.025, 0.975], 2 * failures - 2) / (2 * failures)
    assert fit.intervals["shape"] == pytest.approx(exact, rel=0.06)


@pytest.mark.parametrize("has_entries", [False, True])
def test_the_correction_centres_the_test_under_staggered_censoring(has_entries, monkeypatch):
    """At a constant hazard the corrected signed root is standard normal, however the windows differ."""
    monkeypatch.setattr(small_samples, "_MAX_SAMPLES", 200)
    random, scores = np.random.default_rng(0), []
    while len(scores) < 400:
        entries = has_entries * random.uniform(-3, 2, 200).clip(0)
        lives, windows = random.exponential(40, 200), random.exponential(1, 200)
        ages, failed = entries + np.minimum(lives, windows), lives < windows
        if failed.sum() < 2:
            continue
        shapes = np.exp(np.arange(-150, 151) / 50)
        exposures = (ages ** shapes[:, None] - entries ** shapes[:, None]).sum(axis=1)
        profile = failed.sum() * np.log(shapes / exposures) + shapes * np.log(ages[failed]).sum()
        root = np.sign(profile.argmax() - 150) * np.sqrt(2 * (profile.max() - profile[150]))
        bias = small_samples.shape_bias(replace(Lifetimes.of(ages, failed), entry=entries))
        scores.append(bias.standardized(root))
    # Three standard errors of each.
    assert np.mean(scores) == pytest.approx(0, abs=0.15)
    assert np.std(scores) == pytest.approx(1, abs=0.11)
