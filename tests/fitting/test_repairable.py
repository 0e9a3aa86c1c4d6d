"""Fits of repairable systems, against closed forms and a likelihood written event by event."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import reloptim
from reloptim import InputError
from reloptim.report.view import view_of
from studies.generator.repair_log import repair_log


def log_of(**systems):
    """The last age of each system is the end of its observation."""
    rows = [
        (name, age, "end" if index == len(ages) - 1 else "repair")
        for name, ages in systems.items()
        for index, age in enumerate(ages)
    ]
    return pd.DataFrame(rows, columns=["asset", "running hours", "event"])


def by_events(log, kind, shape, scale, restoration_factor, pm_restoration_factor=1.0):
    total, now, age = 0.0, 0.0, 0.0
    for _, time, event in log.to_numpy():
        reached = age + time - now
        total -= (reached / scale) ** shape - (age / scale) ** shape
        if event == "repair":
            total += np.log(shape / scale) + (shape - 1) * np.log(reached / scale)
            age = reached - restoration_factor * (time - now if kind == "kijima1" else reached)
        else:
            age = reached * (1 - pm_restoration_factor)
        now, age = (0.0, 0.0) if event == "end" else (time, age)
    return total


def best_by_events(log, kind, start, **held):
    names = [name for name in start if name not in held]
    sizes = np.array([start["scale"] if name == "scale" else 1.0 for name in names])
    found = optimize.minimize(
        lambda x: -by_events(log, kind, **dict(zip(names, x * sizes, strict=True)), **held),
        [start[name] for name in names] / sizes,
        bounds=[(0, 1) if "factor" in name else (0.05, 20) for name in names],
        tol=1e-13,
    )
    return dict(zip(names, found.x * sizes, strict=True)), -found.fun


def test_the_power_law_has_its_closed_form():
    log = repair_log(0, 5, 15_000, restoration=0)
    ages = log["running hours"][log["event"] == "repair"]
    shape = len(ages) / np.log(15_000 / ages).sum()
    fit = reloptim.fit(log, repair="minimal")
    scale = 15_000 * (5 / len(ages)) ** (1 / shape)
    assert fit.parameters == pytest.approx(
        {"shape": shape, "scale": scale, "restoration_factor": 0}, rel=1e-7
    )
    assert fit.mcf.fitted == pytest.approx((fit.mcf.times / scale) ** shape, rel=0.01)
    assert isinstance(fit, reloptim.FitResult)


@pytest.mark.parametrize("kind", ["kijima1", "kijima2"])
def test_kijima_with_imperfect_pm_and_its_profile_intervals(kind):
    truth = {"shape": 2.6, "scale": 6000, "restoration_factor": 0.4, "pm_restoration_factor": 0.6}
    log = repair_log(1, 12, 25_000, gained_only=kind == "kijima1", pm_interval=6000, pm_restoration=0.6)
    fit = reloptim.fit(log, repair=kind)
    best, top = best_by_events(log, kind, truth)
    assert fit.parameters == pytest.approx(best, rel=1e-3)
    assert fit.log_likelihood == pytest.approx(top, abs=1e-6)
    for name, ends in fit.intervals.items():
        for end in set(ends) - {0, 1}:
            assert 2 * (top - best_by_events(log, kind, best, **{name: end})[1]) == pytest.approx(
                3.8415, abs=2e-3
            )


def test_pm_renews_unless_the_log_shows_otherwise():
    log = repair_log(2, 10, 30_000, pm_interval=10_000)
    assert "pm_restoration_factor" not in reloptim.fit(log, repair="kijima1").parameters
    assert reloptim.fit(log, repair="kijima1", pm="imperfect").intervals["pm_restoration_factor"][1] == 1
    poor = repair_log(2, 10, 30_000, pm_interval=10_000, pm_restoration=0.3)
    assert "speaks against" in " ".join(reloptim.fit(poor, repair="kijima1", pm="perfect").warnings)


@pytest.mark.parametrize(
    ("kind", "process"),
    [
        ("perfect", {"restoration": 1}),
        ("minimal", {"restoration": 0}),
        ("kijima1", {"restoration": 0.8}),
        ("kijima2", {"restoration": 0.3, "gained_only": False}),
    ],
)
def test_auto_finds_the_kind_of_repair(kind, process):
    fit = reloptim.fit(repair_log(3, 25, 30_000, **process), repair="auto")
    assert fit.repair == kind == fit.table().index[0]


def test_a_factor_that_the_log_cannot_fix_is_said_to_be_so_and_its_draws_spread():
    fit = reloptim.fit(repair_log(4, 1, 100_000, shape=1), repair="kijima1")
    assert fit.intervals["restoration_factor"] == (0, 1)
    assert "cannot fix how much a repair restores" in " ".join(fit.warnings)
    drawn = fit.draw(np.random.default_rng(0).random((2000, 3)))["restoration_factor"]
    assert np.histogram(drawn, 4, (0, 1))[0].min() > 250


def test_draws_follow_the_intervals_and_the_ridge():
    log = repair_log(5, 40, 20_000, restoration=0.6)
    fit = reloptim.fit(log, repair="kijima1")
    drawn = fit.draw(np.random.default_rng(0).random((4000, 3)))
    for name, (low, high) in fit.intervals.items():
        assert np.mean((drawn[name] > low) & (drawn[name] < high)) == pytest.approx(0.95, abs=0.025)
    falls = [
        fit.log_likelihood - by_events(log, "kijima1", *point)
        for point in np.array([*drawn.values()]).T[:150]
    ]
    assert 2 * np.mean(falls) == pytest.approx(3, abs=0.6)


def test_a_held_parameter_refits_the_rest():
    log = repair_log(6, 8, 20_000)
    start = {"shape": 2.6, "scale": 6000, "restoration_factor": 0.4}
    for held in ({"shape": 2.0}, {"scale": 5000.0}, {"restoration_factor": 0.7}):
        fit = reloptim.fit(log, repair="kijima1", hold=held)
        assert fit.parameters == pytest.approx(
            best_by_events(log, "kijima1", start, **held)[0] | held, abs=1e-3, rel=1e-3
        )


def test_trend_tests_by_hand():
    # B's observation stopped at a failure, which is left out. C has none.
    tests = reloptim.fit(log_of(A=[60, 80, 90, 100], B=[30, 50, 50], C=[70]), repair="minimal").trend_tests
    score = (10 + 30 + 40 + 5) / np.sqrt((3 * 100**2 + 50**2) / 12)
    assert (tests["laplace"].statistic, tests["laplace"].p_value) == pytest.approx(
        (score, 2 * stats.norm.sf(score))
    )
    statistic, handbook = -2 * np.log(0.6 * 0.8 * 0.9 * 0.6), tests["mil_hdbk_189"]
    assert (handbook.statistic, handbook.p_value) == pytest.approx(
        (statistic, 2 * stats.chi2.cdf(statistic, 8))
    )
    assert (handbook.degrees_of_freedom, handbook.direction) == (8, "rising")


@pytest.mark.parametrize("log_from", ["new", "first-event"])
def test_the_mean_cumulative_function_by_its_definition(log_from):
    systems = {"A": [4, 5, 5, 9, 12], "B": [3, 9, 9], "C": [7], "D": [2, 11, 14, 15], "E": [1], "F": [5, 10]}
    systems["G"] = [6, 11, 13, 14, 16]
    mcf = reloptim.fit(log_of(**systems), repair="minimal", log_from=log_from).mcf
    is_late = log_from != "new"
    assert mcf.times.tolist() == ([5] if is_late else [2, 3, 4, 5, 6]) + [9, 11, 13, 14]
    counts = np.array([[ages[:-1].count(time) for time in mcf.times] for ages in systems.values()])
    watched = np.array(
        [(ages[0] * is_late < mcf.times) & (mcf.times <= ages[-1]) for ages in systems.values()]
    )
    counts *= watched
    rises = counts.sum(axis=0) / watched.sum(axis=0)
    residuals = np.cumsum(watched * (counts - rises) / watched.sum(axis=0), axis=1)
    assert mcf.mean == pytest.approx(np.cumsum(rises))
    assert mcf.standard_error == pytest.approx(np.sqrt((residuals**2).sum(axis=0)))


def test_a_short_log_with_an_end_is_read_as_running_totals():
    assert reloptim.fit(log_of(A=[62, 80, 95, 100])).account.layout == "log"


def test_one_system_has_poisson_bounds():
    mcf = reloptim.fit(log_of(A=[4, 7, 9, 10]), repair="minimal").mcf
    assert mcf.standard_error == pytest.approx(np.sqrt([1, 2, 3]))


def test_unknown_ages_are_asked_for():
    log = repair_log(7, 6, 20_000, restoration=0)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(log["running hours"], "h").dt.round("s")
    dated = pd.DataFrame({"asset": log["asset"], "date": dates, "event": log["event"]})
    with pytest.raises(InputError, match="new_at"):
        reloptim.fit(dated, repair="minimal")
    expected = reloptim.fit(log, repair="minimal").parameters
    assert reloptim.fit(dated, repair="minimal", new_at="2020-01-01").parameters == pytest.approx(
        expected, rel=1e-6
    )


@pytest.mark.parametrize(
    ("ages", "options", "words"),
    [
        ([5, 9], {"repair": "kijima1"}, "need at least as many failures"),
        ([5, 9], {"repair": "auto"}, "need at least as many failures"),
        ([5, 7, 8, 9], {"repair": "minimal", "of": "repairs"}, "not durations"),
        ([5, 7, 8, 9], {"repair": "minimal", "hold": {"restoration_factor": 0.5}}, "kijima1 or kijima2"),
        ([5, 7, 8, 9], {"repair": "kijima1", "hold": {"restoration_factor": 1.5}}, "from 0 to 1"),
    ],
)
def test_refusals(ages, options, words):
    with pytest.raises(InputError, match=words):
        reloptim.fit(log_of(A=ages), **options)


def test_a_plain_fit_points_to_imperfect_repair_where_overhauls_hide_the_trend():
    worn, renewed = (repair_log(9, 12, 50_000, pm_interval=12_000, restoration=each) for each in (0.3, 1))
    assert "with wear-out of shape" in " ".join(reloptim.fit(worn).warnings)
    assert "repair" not in " ".join(reloptim.fit(renewed).warnings)


def test_short_logs_at_a_constant_rate_seldom_show_wear_out():
    def verdicts(shape, end):
        logs = (repair_log(seed, 1, end, shape=shape) for seed in range(20))
        fits = [reloptim.fit(log, repair="auto") for log in logs if len(log) > 4]
        return [(fit.intervals["shape"][0] > 1, fit.wear_out.verdict == "wear_out") for fit in fits]

    by_interval, shown = np.sum(verdicts(1, 36_000), axis=0)
    # At the 2.5% that is meant, more than two in twenty has a chance of about 1%.
    assert shown <= 2 < by_interval
    assert np.mean(verdicts(4, 14_000), axis=0)[1] > 0.6


def test_the_simulated_p_value_of_the_power_law_is_the_exact_one():
    # The likelihood ratio rises with the shape, and so its test is the handbook's.
    fit = reloptim.fit(log_of(A=[62, 80, 95, 100]), repair="minimal", confidence=0.9)
    assert fit.wear_out.p_value == pytest.approx(fit.trend_tests["mil_hdbk_189"].p_value, abs=0.02)


def test_a_log_that_began_late_is_noticed_and_fitted_from_its_first_events():
    log = repair_log(10, 12, 30_000)
    log = log[log["running hours"] > 3000 + 1500 * log["asset"].str[1:].astype(int)]
    assert "'log_from' to first-event" in " ".join(reloptim.fit(log, repair="kijima1").warnings)
    fit = reloptim.fit(log, repair="kijima1", log_from="first-event")
    firsts = log.groupby("asset")["running hours"].first()

    def misfit(x):
        shape, scale = x[0], 6000 * x[1]
        unseen = stats.weibull_min(shape, scale=scale).logpdf(firsts).sum()
        return unseen - by_events(log, "kijima1", shape, scale, x[2])

    best = optimize.minimize(misfit, [2.6, 1, 0.4], bounds=[(1, 6), (0.1, 5), (0, 1)], tol=1e-14)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert fit.intervals["shape"][0] < 2.6 < fit.intervals["shape"][1]
    assert fit.mcf.fitted[-1] == pytest.approx(fit.mcf.mean[-1], rel=0.15)
    with pytest.raises(InputError, match="log_from"):
        reloptim.fit(log, log_from="first-event")


def test_a_late_log_with_overhauls_is_used_from_the_first_of_them():
    log = repair_log(11, 8, 60_000, pm_interval=15_000)
    fit = reloptim.fit(log[log["running hours"] > 24_000], repair="kijima1", log_from="first-event")
    since = log[log["running hours"] > 30_000].copy()
    since["running hours"] -= 30_000
    assert fit.parameters == pytest.approx(reloptim.fit(since, repair="kijima1").parameters)


def test_text_json_and_plot():
    fit = reloptim.fit(repair_log(8, 6, 30_000, pm_interval=12_000), repair="kijima1")
    data = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (data["repair"], data["pm"], data["mcf"]["mean"][-1]) == ("kijima1", "perfect", fit.mcf.mean[-1])
    assert "is rising with age since installation or PM: Laplace" in "\n".join(view_of(fit).lines())
    view = view_of(fit)
    assert dict(view.sheet().columns)["repair"] == [each.repair for each in fit.candidates]
    assert dict(view.worksheets(view.sheet())[1].columns)["Failures per asset"] == fit.mcf.mean.tolist()
    assert fit.plot().axes[0].lines[0].get_ydata()[-1] == fit.mcf.mean[-1]


def test_one_column_is_running_totals_only_if_it_runs_one_way():
    totals = np.array([400.0, 640, 800, 900, 1010, 1060, 1120, 1150])
    shape = len(totals) / np.log(totals[-1] / totals).sum()
    for hours in (totals, totals[::-1], np.diff(totals, prepend=0)):
        fit = reloptim.fit(pd.DataFrame({"hours": hours}), repair="minimal")
        assert fit.parameters["shape"] == pytest.approx(shape)


def test_a_sorted_table_of_lives_is_not_one_machines_log():
    lives = pd.DataFrame({"hours": np.arange(1, 10) * 100, "status": ["failed"] * 6 + ["suspended"] * 3})
    with pytest.raises(InputError, match="table of separate lives"):
        reloptim.fit(lives, repair="auto")


@pytest.mark.parametrize("name", ["shape", "restoration_factor"])
def test_a_held_value_outside_the_logs_own_interval_is_warned_of(name):
    log = repair_log(0, 30, 30_000)
    high = reloptim.fit(log, repair="kijima1").intervals[name][1]
    for factor in (0.99, 1.01):
        warnings = reloptim.fit(log, repair="kijima1", hold={name: factor * high}).warnings
        assert any(f"against the given {name}" in text for text in warnings) == (factor > 1)


def test_a_fit_whose_details_were_never_read_can_be_pickled():
    fit = reloptim.fit(repair_log(0, 10, 30_000), repair="kijima1")
    assert pickle.loads(pickle.dumps(fit)).to_dict() == fit.to_dict()
