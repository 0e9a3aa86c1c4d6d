"""Made-up exports that invite a misreading. The right fits are those of lifelines."""

import json
import shlex
from pathlib import Path

import pytest

from reloptim import InputError, fit, load_study
from reloptim.cli import main
from reloptim.io.questions import OpenQuestions

EXPORTS = Path(__file__).parent / "exports"
LOG, TABLE = (2.7709, 201.05), (3.6014, 3781.29)
DAYS = {"time_unit": "days"}


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        *(
            (name, DAYS, LOG)
            for name in (
                "downtime-as-life",
                "equipment-name",
                "cancelled",
                "not-done-yet",
                "ok-rounds",
                "preventive-flag",
            )
        ),
        ("not-done-yet", {"where": {"Status": "Closed"}, **DAYS}, LOG),
        ("preventive-flag", {"event": "Preventive", **DAYS}, LOG),
        *(
            (name, {}, TABLE)
            for name in (
                "repeated-asset",
                "run-hours",
                "heading-says-0-failed",
                "side-by-side",
                "plus-suffix",
            )
        ),
        ("codes-1-2", {"failure_words": 2}, TABLE),
        ("failure-and-removal-dates", DAYS, (3.5998, 472.104)),
        ("units-column", {}, (1.5923, 8565.01)),
        ("suspension-counts", {}, (1.3421, 13810.8)),
        ("inspected-wrong-column", {"inspected": 60}, (3.1593, 895.802)),
        ("each-inspected-once", {}, (2.4487, 2479.6)),
        (
            "where-drops-survivors",
            {"where": {"component": "bearing"}, "new_at": "2022-01-03", "end": "2024-09-29", **DAYS},
            (2.7582, 1329.5),
        ),
        ("us-short-years", DAYS, (5.7342, 498.706)),
    ],
)
def test_the_right_fit(name, options, expected):
    result = fit(EXPORTS / f"{name}.csv", distribution="weibull", **options)
    assert tuple(result.parameters.values()) == pytest.approx(expected, rel=5e-5)


def test_an_entry_age():
    found = fit(EXPORTS / "entry-age.csv", distribution="weibull").parameters
    assert tuple(found.values()) == pytest.approx((3.04, 62.9), rel=2e-3)


@pytest.mark.parametrize("name", ["html-export.xls", "ruled-list.txt"])
def test_printed_lists(read, name):
    found = read(EXPORTS / name, time_unit="days")
    assert (found.account.assets, found.account.failures, found.failures[0]) == (2, 6, 45)


def test_the_advice_rests_on_the_dates_and_says_so(capsys):
    results = load_study(EXPORTS / "downtime-as-life.yaml").run()
    assert results.optimize.parameters["pm_interval"] == pytest.approx(74.244, abs=1e-3)
    with pytest.raises(SystemExit):
        main(["optimize", str(EXPORTS / "downtime-as-life.yaml")])
    assert "4 assets, 15 failures and 8 suspensions, from 2022-01-03 to 2024-06-12" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["age-beats-hours", "codes-1-2"])
def test_the_command_of_a_question_gives_the_right_fit(name, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["fit", str(EXPORTS / f"{name}.csv"), "--distribution", "weibull", "--json"])
    out, err = capsys.readouterr()
    command = json.loads(out)["command"]
    assert (stop.value.code, command in err) == (2, True)
    with pytest.raises(SystemExit):
        main(shlex.split(command)[1:])
    assert tuple(json.loads(capsys.readouterr().out)["parameters"].values()) == pytest.approx(TABLE, rel=5e-5)


def test_all_that_is_open_is_asked_at_once(saved):
    rows = [
        ("PM02", "01/02", "G"),
        ("PM01", "03/04", "G"),
        ("PM01", "04/05", "Q"),
        ("PM01", "05/06", "G"),
        ("PM02", "06/07", "Q"),
    ]
    path = saved(
        "Equipment,Order Type,Date,Status\n"
        + "".join(f"A,{kind},{day}/2024,{status}\n" for kind, day, status in rows)
    )
    with pytest.raises(OpenQuestions) as asked:
        fit(path)
    error = asked.value
    assert len(error.questions) == 3
    assert error.guesses.keys() == {"failure_words", "preventive_words", "done_words", "day_first"}
    assert (error.guesses["failure_words"], error.guesses["done_words"]) == (["PM01"], ["G"])
    assert [column.option for column in error.tables[0].columns] == ["asset", "event", "date", "status"]
    assert fit(path, **error.guesses).account.failures == error.account.failures == 2


@pytest.mark.parametrize("name", ["stray.ods", "stale-dimension.xlsx"])
def test_a_far_stray_cell_is_refused_before_it_fills_the_memory(name):
    with pytest.raises(InputError, match="stray cell"):
        fit(EXPORTS / name)


def test_a_stray_cell_on_another_sheet_does_not_matter():
    assert fit(EXPORTS / "other.xlsx").account.columns == {"time": "hours", "event": "status"}
