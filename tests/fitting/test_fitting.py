import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from reloptim import fit as fit_records
from reloptim.core.errors import InputError
from reloptim.distributions.gamma import Gamma
from reloptim.fitting.nonparametric import nonparametric
from reloptim.records.lifetimes import Lifetimes

SCIPY = {
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "gompertz": lambda shape, scale: stats.gompertz(shape, scale=scale),
}


def fit(time, event=1, **options):
    return fit_records(pd.DataFrame({"time": time, "event": event}), **options)


def log_likelihood(law, table):
    exact, rest = table[table.lower == table.upper], table[table.lower != table.upper]
    chances = law.sf(np.maximum(rest.lower, rest.entry)) - law.sf(rest.upper)
    return law.logpdf(exact.lower).sum() + np.log(chances).sum() - law.logsf(table.entry).sum()


def mixed(size, truncated):
    """Weibull lives, a quarter each seen exactly, right-censored, left-censored or inspected."""
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 8, size) * (rng.random(size) < 0.6) * truncated
    life = 10 * ((entry / 10) ** 2.2 + rng.exponential(size=size)) ** (1 / 2.2)
    kind, look = np.arange(size) % 4, entry + rng.uniform(2, 14, size)
    inspected = entry + np.floor((life - entry) / 3) * 3
    cases = [(kind == 1) & (life > look), (kind == 2) & (life < look), kind == 3]
    lower = np.select(cases, [look, 0, inspected], life)
    return pd.DataFrame(
        {"lower": lower, "upper": np.select(cases, [np.inf, look, inspected + 3], life), "entry": entry}
    )


def test_every_family_agrees_with_scipy_under_all_kinds_of_censoring():
    table = mixed(80, truncated=False)
    data = stats.CensoredData.interval_censored(table.lower, table.upper)

    def precise(function, start, args, disp):
        return optimize.fmin(function, start, args, xtol=1e-8, ftol=1e-11, disp=disp)

    for candidate in fit_records(table).candidates:
        ours = SCIPY[candidate.distribution](**candidate.parameters)
        theirs = ours.dist(*ours.dist.fit(data, *[1.0] * len(ours.args), floc=0, scale=8, optimizer=precise))
        assert ours.ppf([0.1, 0.9]) == pytest.approx(theirs.ppf([0.1, 0.9]), rel=1e-6)
        assert candidate.log_likelihood == pytest.approx(log_likelihood(theirs, table), abs=1e-8)
        assert candidate.aic == 2 * len(candidate.parameters) - 2 * candidate.log_likelihood


@pytest.mark.parametrize("size", [100, 12_000])
def test_truncated_fits_are_maxima_of_the_likelihood_written_with_scipy(size):
    table = mixed(size, truncated=True)
    result = fit_records(table)
    aics = [candidate.aic for candidate in result.candidates]
    assert aics == sorted(aics)
    for candidate in result.candidates:
        law, best = SCIPY[candidate.distribution], candidate.parameters
        top = log_likelihood(law(**best), table)
        assert candidate.log_likelihood == pytest.approx(top, rel=1e-10)
        for name in best:
            for factor in (1 - 1e-5, 1 + 1e-5):
                assert log_likelihood(law(**best | {name: best[name] * factor}), table) < top


@pytest.mark.parametrize(
    ("name", "size", "slack"), [*((name, 40, 1e-5) for name in SCIPY), ("weibull", 12_000, 0.02)]
)
def test_intervals_end_where_the_profile_falls_by_the_chi_square_quantile(name, size, slack):
    table = mixed(size, truncated=True)
    result = fit_records(table, distribution=name, confidence=0.9)
    for fixed, ends in result.intervals.items():
        for end in ends:
            others = {key: value for key, value in result.parameters.items() if key != fixed}

            def fall(step, held={fixed: end}, others=others):  # noqa: B006
                free = {key: value * np.exp(step) for key, value in others.items()}
                return 2 * (result.log_likelihood - log_likelihood(SCIPY[name](**held, **free), table))

            least = optimize.minimize_scalar(fall, (0, 0.01), tol=1e-5).fun if others else fall(0)
            assert least == pytest.approx(stats.chi2.ppf(0.9, 1), abs=slack)


def test_closed_forms():
    times = np.array([3.0, 5, 8, 13, 21, 34])
    assert fit(times, [1, 1, 0, 1, 0, 1], distribution="exponential").parameters == pytest.approx(
        {"rate": 4 / 84}
    )
    expected = {"mu": np.log(times).mean(), "sigma": np.log(times).std()}
    assert fit(times, distribution="lognormal").parameters == pytest.approx(expected)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_five_failures_among_a_hundred_suspensions_in_any_unit(unit):
    table = pd.DataFrame({"time": np.arange(1, 7) * unit, "event": [1] * 5 + [0], "count": [1] * 5 + [100]})
    result = fit_records(table, distribution="weibull")
    assert result.parameters == pytest.approx({"shape": 1.21554, "scale": 71.832 * unit}, rel=1e-5)


def test_counts_and_zero_entry_ages_change_nothing():
    grouped = fit_records(
        pd.DataFrame({"time": [2, 5, 9], "event": [1, 1, 0], "count": [2, 3, 1], "entry": 0})
    )
    assert grouped.candidates == fit([2, 2, 5, 5, 5, 9], [1] * 5 + [0]).candidates


def test_a_family_that_fails_is_marked_and_spares_the_others():
    result = fit([5] * 20)
    assert result.parameters == pytest.approx({"rate": 0.2})
    assert result.wear_out.verdict == "unknown"
    for candidate in result.candidates[1:]:
        assert candidate.failure
        assert candidate.parameters is candidate.aic is candidate.log_likelihood is None
    assert result.table()["aic"].isna().sum() == 4
    with pytest.raises(InputError, match="weibull cannot be fitted"):
        fit([5] * 20, distribution="weibull")


def test_too_few_failures():
    one = fit([5, 7, 8], [1, 0, 0])
    assert one.parameters == pytest.approx({"rate": 1 / 20})
    assert "One failure does not identify two parameters" in one.warnings[0]
    with pytest.raises(InputError, match="one failure does not identify two parameters"):
        fit([5, 7, 8], [1, 0, 0], distribution="weibull")
    with pytest.raises(InputError, match=r"no life ends in a failure.* above 100\.1 "):
        fit([100, 200], 0)
    with pytest.raises(InputError, match="no distribution can be fitted"):
        fit([5, 7, 8], "left")


def test_the_gamma_tail_beyond_underflow():
    x = np.array([0.5, 20, 600, 800, 1e5])
    hazard = Gamma(np.array([3.0]), np.ones(1)).cumulative_hazard(x)
    assert hazard == pytest.approx(x - np.log(1 + x + x**2 / 2), rel=1e-8)


@pytest.mark.parametrize(("shape", "verdict"), [(2, "wear_out"), (1, "not_shown"), (0.6, "early_failures")])
def test_the_wear_out_verdict(shape, verdict):
    wear = fit(stats.weibull_min(shape).ppf((np.arange(60) + 0.5) / 60)).wear_out
    assert wear.verdict == verdict
    assert (wear.p_value < 0.05) == (not wear.interval[0] < 1 < wear.interval[1])


@pytest.mark.parametrize("name", SCIPY)
def test_draws_are_valid_and_follow_the_likelihood(name):
    times, failed = [*range(1, 13), 13], [1] * 12 + [0]
    table = pd.DataFrame({"time": np.array(times) ** 0.5, "event": failed, "count": [1] * 12 + [200]})
    result = fit_records(table, distribution=name)
    size = len(result.parameters)
    draws = result.draw(np.vstack([stats.qmc.Sobol(size, rng=0).random(512), np.eye(size), np.zeros(size)]))
    assert all(
        np.isfinite(values).all() and (key == "mu" or (values > 0).all()) for key, values in draws.items()
    )
    law = SCIPY[name](**{key: values[:512, None] for key, values in draws.items()})
    heights = law.logpdf(table.time[:12].to_numpy()).sum(axis=1) + 200 * law.logsf(13**0.5)[:, 0]
    # Draws that ignored the correlation would fall far off the ridge.
    assert np.mean(2 * (result.log_likelihood - heights) < stats.chi2.ppf(0.9, size)) == pytest.approx(
        0.9, abs=0.04
    )
    middle = {key: values[0] for key, values in result.draw(np.full((1, size), 0.5)).items()}
    assert middle == pytest.approx(result.parameters)
    with pytest.raises(InputError, match="shape"):
        result.draw(np.zeros((4, 3)))


def test_the_dictionary_is_strict_json_even_when_an_interval_is_unbounded():
    data = fit([1, 3, 4, 8, 15], distribution="gompertz").to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == data
    assert data["intervals"]["scale"][1] == data["intervals"]["shape"][1] == "inf"


def curve(lower, upper, entry=0):
    arrays = np.broadcast_arrays(lower, upper, entry, 1)
    return nonparametric(Lifetimes(*(np.array(array, dtype=float) for array in arrays)))


def test_kaplan_meier_agrees_with_scipy():
    rng = np.random.default_rng(1)
    times, censored = rng.integers(1, 30, 100), rng.random(100) < 0.4
    ours = curve(times, np.where(censored, np.inf, times))
    theirs = stats.ecdf(stats.CensoredData.right_censored(times, censored)).sf
    assert ours.times.tolist() == sorted(set(times[~censored]))
    assert ours.survival == pytest.approx(theirs.evaluate(ours.times))


def test_late_entries_are_not_at_risk_before_they_enter():
    ours = curve([2, 4, 5, 6], [2, 4, 5, np.inf], [0, 0, 2, 3])
    assert ours.survival == pytest.approx([1 / 2, 1 / 2 * 2 / 3, 1 / 2 * 2 / 3 * 1 / 2])
    restarted = curve([1, 4, 5, 6], [1, 4, 5, np.inf], [0, 3, 3, 3])
    assert (restarted.given_age, restarted.survival.tolist()) == (3, pytest.approx([2 / 3, 1 / 3]))


def test_turnbull_on_single_inspections_is_isotonic_regression():
    rng = np.random.default_rng(2)
    looks = np.sort(rng.uniform(0, 2, 60))
    failed = rng.weibull(2, 60) < looks
    ours = curve(np.where(failed, 0, looks), np.where(failed, looks, np.inf))
    expected = optimize.isotonic_regression(failed.astype(float)).x
    assert 1 - ours.survival == pytest.approx(expected[np.searchsorted(looks, ours.times)], abs=1e-4)


def test_turnbull_under_truncation_finds_the_true_curve():
    table = mixed(12_000, truncated=True)
    ours = curve(np.maximum(table.lower, table.entry), table.upper, table.entry)
    assert ours.survival == pytest.approx(np.exp(-((ours.times / 10) ** 2.2)), abs=0.02)
