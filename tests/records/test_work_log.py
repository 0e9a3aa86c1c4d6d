import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reloptim import fit
from reloptim.core.errors import InputError
from reloptim.records.trend import trend_test

LOG = """Work order,Equipment ID,Date,Type,Status,Downtime (h)
1,P-1,2024-01-01,Installed,closed,
2,P-1,2024-01-11,Corrective,closed,24
3,P-1,2024-01-20,Inspection,closed,1
4,P-1,2024-02-01,PM,closed,12
5,p-2,2024-01-06,Breakdown,closed,48
6,P-2 ,2024-01-28,Corrective,closed,6
7,P-1,2024-02-10,Corrective,cancelled,
"""
DAYS = {"end": "2024-03-01", "time_unit": "days"}


def test_lives_run_from_the_end_of_one_job_to_the_next(read):
    found = read(LOG, **DAYS)
    assert (found.failures, found.suspensions) == ([10, 20], [20, 28.5, 32.75])
    assert (found.account.layout, found.account.assets, found.warnings) == ("log", 2, "")
    assert sorted(found.left_out) == [4, 8]


def test_the_order_of_rows_does_not_matter(read):
    header, *rows = LOG.splitlines()
    found = read("\n".join([header, *rows[::-2], *rows[1::2]]), **DAYS)
    assert (found.failures, found.suspensions) == ([10, 20], [20, 28.5, 32.75])


def test_the_window_of_observation(read):
    assert read(LOG, new_at="2024-01-01", **DAYS).failures == [5, 10, 20]
    # The cancelled order does not show that anything was still watched.
    assert read(LOG, time_unit="days").suspensions == [3.75, 20]
    assert read(LOG, time_unit="days", end="none").suspensions == [20]
    early = read(LOG, time_unit="days", end="2024-01-15")
    assert (early.failures, early.suspensions) == ([10], [3, 7])
    assert read(LOG + "8,P-2,2024-01-30,retired,closed,\n", **DAYS).suspensions == [1.75, 20, 28.5]


def test_repair_and_pm_times(read):
    assert read(LOG, of="repairs").failures == [6, 24, 48]
    assert read(LOG, of="pm", time_unit="minutes").failures == [720]
    assert read(LOG.replace("(h)", "(min)"), of="pm", time_unit="hours").failures == [0.2]
    assert read(
        LOG.replace(",12\n", ",1:30\n").replace(",24\n", ",24:00\n").replace(",6\n", ",6:00\n"), of="pm"
    ).failures == [1.5]


def test_jobs_with_a_start_and_a_finish(read):
    text = """
    asset,start,finish,type
    a,2024-01-01 08:00,2024-01-01 10:00,repair
    a,2024-01-03 10:00,2024-01-03 15:00,repair
    """
    assert read(text).failures == [48]
    assert read(text, of="repairs").failures == [2, 5]


def test_a_separate_time_of_day(read):
    assert read("asset,date,time,type\na,2024-01-01,08:00,cm\na,2024-01-02,09:30,cm\n").failures == [25.5]


def test_duplicates_are_reported_and_counted_once(read):
    more = "2,P-1,2024-01-12,Corrective,closed,24\n9,P-2,2024-01-28,Corrective,closed,6\n"
    found = read(LOG + more, **DAYS)
    assert (found.failures, found.account.duplicates) == ([10, 20], 2)
    assert "duplicate" in found.left_out[9]
    assert "duplicate" in found.left_out[10]


def test_a_failure_during_a_repair_is_no_life(read):
    found = read("asset,date,type,duration\na,2024-01-01,cm,96\na,2024-01-02,cm,1\na,2024-01-07,cm,1\n")
    assert (found.failures, list(found.left_out)) == ([48], [3])


def test_running_hours(read):
    text = "pump,running hours,event\na,{0}100,failure\na,{0}250,PM\na,{0}300,reading\nb,{0}120,failure\n"
    new = read(text.format(""))
    assert (new.failures, new.suspensions) == ([100, 120], [50, 150])
    assert "last event of 1 of the assets is unknown" in new.warnings
    assert read(text.format(""), end=400).suspensions == [150, 150, 280]
    assert read(text.format("50")).failures == read(text.format(""), new_at="none").failures == []


def test_a_meter_that_is_reset_is_refused(read):
    with pytest.raises(InputError, match=r"falls as the dates advance, on line 3"):
        read("asset,date,meter,type\na,2024-01-01,900,cm\na,2024-02-01,300,cm\na,2024-03-01,700,cm\n")


def test_running_totals_that_each_end_in_a_suspension(read):
    found = read("id,time,status\n" + "".join(f"{name},9,0\n{name},7,1\n{name},4,1\n" for name in "abcde"))
    assert (found.failures, found.suspensions) == ([3] * 5 + [4] * 5, [2] * 5)


def test_an_asset_column_with_an_unknown_name_is_asked_for(read):
    text = "rig,date,type\na,2024-01-01,cm\nb,2024-01-02,cm\na,2024-01-04,cm\n"
    with pytest.raises(InputError, match="option 'asset'"):
        read(text)
    assert read(text, asset="rig").failures == [72]


def log_of(gaps):
    hours = np.cumsum(gaps, axis=1).ravel()
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(hours, unit="h")
    return pd.DataFrame({"asset": np.repeat(range(len(gaps)), len(gaps[0])), "date": dates, "type": "repair"})


def test_a_mistyped_year_does_not_lengthen_every_life(read):
    log = log_of(np.full((3, 8), 100.0))
    log.loc[5, "date"] = pd.Timestamp("2120-01-01")
    found = read(log)
    assert (found.suspensions, list(found.left_out)) == ([], [6])


def test_assets_that_fall_silent_are_pointed_out(read):
    assert "longer than any recorded life" in read(log_of(np.full((3, 8), 100.0)), end="2021-01-01").warnings


def test_a_log_recovers_the_law_behind_it():
    lives = 1000 * np.random.default_rng(0).weibull(2.5, (60, 30))
    log = log_of(np.minimum(lives, 900)).assign(type=np.where(lives < 900, "repair", "PM").ravel())
    result = fit(log, distribution="weibull", new_at="2020-01-01", end="2021-06-01")
    for name, truth in {"shape": 2.5, "scale": 1000}.items():
        assert result.intervals[name][0] < truth < result.intervals[name][1]
        assert result.parameters[name] == pytest.approx(truth, rel=0.1)
    assert result.warnings == ()


@pytest.mark.parametrize(("factor", "word"), [(0.85, "shorter"), (1.2, "longer")])
def test_a_trend_is_warned_of(read, factor, word):
    gaps = 500 * np.random.default_rng(1).weibull(2, (4, 12)) * factor ** np.arange(12)
    assert f"trend: they get {word}" in read(log_of(gaps)).warnings


def test_the_trend_score_of_one_asset_is_spearmans():
    gaps = np.random.default_rng(2).integers(1, 9, 25).astype(float)
    trend = trend_test(np.zeros(25, dtype=int), gaps, ["a"])
    assert trend.score == pytest.approx(stats.spearmanr(np.arange(25), gaps).statistic * 24**0.5)


def test_renewal_with_wear_out_gives_false_alarms_at_the_stated_rate():
    rng, alarms = np.random.default_rng(3), 0
    for _ in range(1000):
        gaps = rng.weibull(3, (40, 12)) * rng.uniform(0.5, 2, (40, 1))
        seen = np.cumsum(gaps, axis=1) < 4
        alarms += trend_test(np.nonzero(seen)[0], gaps[seen], list(map(str, range(40)))).p_value < 0.05
    assert stats.binomtest(alarms, 1000, 0.05).pvalue > 0.01


def test_a_log_of_failures_needs_no_event_column(read):
    assert read("asset,date\na,2024-01-01\na,2024-01-03\n").failures == [48]
    assert read("asset,running hours\na,100\na,250\n").failures == [100, 150]
    assert read("serial,running hours\na,100\nb,250\n").failures == [100, 250]
    with pytest.raises(InputError, match="option 'layout'"):
        read("asset,hours\na,100\na,250\n")
