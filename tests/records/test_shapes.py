"""The shapes that records come in, each small enough to work out by hand."""

from math import inf

import pandas as pd
import pytest

from reloptim import InputError, fit
from reloptim.io.questions import OpenQuestions
from reloptim.records.options import ReadOptions
from reloptim.records.reading import read_records

DAYS = {"time_unit": "days"}
FAILURES = pd.DataFrame({"Asset": ["P-1", "P-2", "P-1"], "Date": ["2024-01-11", "2024-01-26", "2024-01-31"]})
PMS = pd.DataFrame({"Equipment": ["p-1"], "Completed": ["2024-01-16"]})
ASSETS = pd.DataFrame(
    {"Tag": ["P-1", "P-2", "P-3"], "Class": ["pump", "fan", "pump"], "Installed": "2024-01-01"}
)


def counted(found):
    return dict(zip(found.ranges, found.lives.count, strict=True))


@pytest.fixture(params=["files", "sheets"])
def tables(request, tmp_path):
    frames = {"Assets": ASSETS, "Breakdowns": FAILURES, "PM history": PMS}
    if request.param == "files":
        for name, frame in frames.items():
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
        return [tmp_path / f"{name}.csv" for name in frames]
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, index=False)
    return tmp_path / "book.xlsx"


def test_failures_pm_and_assets_apart(read, tables):
    found = read(tables, **DAYS)
    assert (found.failures, found.suspensions) == ([10, 15, 25], [5, 5, 30])
    pumps = read(tables, where={"class": "pump"}, **DAYS)
    assert (pumps.failures, pumps.suspensions, pumps.account.assets) == ([10, 15], [5, 30], 2)


def test_tables_whose_names_say_nothing_are_asked_about(tmp_path):
    FAILURES.to_csv(tmp_path / "a.csv", index=False)
    PMS.to_csv(tmp_path / "b.csv", index=False)
    with pytest.raises(OpenQuestions) as asked:
        fit([tmp_path / "a.csv", tmp_path / "b.csv"])
    assert asked.value.guesses == {"failure_words": ["a"], "preventive_words": ["b"]}


def test_an_installation_long_before_the_log_starts_no_life(read):
    found = read(FAILURES.assign(Type="CM", Installed="2001-01-01"), **DAYS)
    assert found.failures == [20]
    assert "installed before the records begin" in found.warnings


@pytest.mark.parametrize(
    "heading",
    [
        "Equipment,Order Type,System status,Bas. start date,Actual finish",
        "ASSETNUM,WORKTYPE,STATUS,TARGSTARTDATE,ACTFINISH",
        "Techn. Platz,Auftragsart,Systemstatus,Eckstarttermin,Istende",
        "Équipement,Type de maintenance,État,Date prévue,Date de réalisation",
        "Código equipo,Tipo,Estado,Fecha programada,Fecha de ejecución",
        "Asset Name,Category,Status,Due Date,Completed On",
    ],
)
def test_work_done_counts_at_its_actual_date(read, heading):
    rows = """
A1,PM,TECO CNF,2023-12-01,2024-01-01
A1,CM,DLFL,2024-01-05,
A1,CM,CLOSE,2024-01-09,2024-01-21
A1,PM,REL,2024-06-01,
"""
    found = read(heading + rows, **DAYS)
    assert (found.failures, found.suspensions) == ([20], [])


def test_a_short_total_time_is_a_job_and_no_life(read):
    days = pd.date_range("2024-01-01", periods=6, freq="50D")
    log = pd.DataFrame(
        {"asset": "a", "completed on": days, "type": "CM", "Total Time (hours)": [3, 1, 2, 1, 4, 2]}
    )
    assert read(log, **DAYS).failures == [50] * 5


def test_one_tag_on_two_sites_is_two_assets(read):
    days = [
        *pd.date_range("2024-01-01", periods=9, freq="50D"),
        *pd.date_range("2024-01-08", periods=9, freq="50D"),
    ]
    log = pd.DataFrame({"site": ["N"] * 9 + ["S"] * 9, "tag": "P-1", "date": days, "type": "CM"})
    assert read(log, **DAYS).failures == [50] * 16


def test_an_order_called_off_in_a_remark_does_not_count(read):
    text = "asset,date,type,remarks\na,2024-01-01,PM,\na,2024-01-05,CM,Cancelled - raised in error\n"
    assert read(text + "a,2024-01-21,CM,void in the weld\n", **DAYS).failures == [20]


def test_running_totals_of_assets_under_an_unknown_heading_are_asked_about(read):
    rows = (
        f"{rig},{5000 + 900 * turn + 37 * rig},{turn % 3 > 0}\n" for rig in (1, 2, 3) for turn in range(6)
    )
    with pytest.raises(OpenQuestions) as asked:
        read("KKS,running hours,failed\n" + "".join(rows))
    assert asked.value.guesses == {"asset": "KKS"}


ROUTINE = """
asset,date,type,description
a,2024-01-01,PM,Overhaul
a,2024-01-11,PM,Oil sampling
a,2024-01-31,CM,Seal leak
"""


@pytest.mark.parametrize(
    "option", [{"renews": {"description": "overhaul"}}, {"ignore": {"description": "oil*"}}]
)
def test_routine_work_is_pointed_out_and_can_be_set_aside(read, option):
    assert "1 of 2 look like routine work: 'description' says 'Oil sampling'" in read(ROUTINE).warnings
    found = read(ROUTINE, **option, **DAYS)
    assert (found.failures, found.warnings) == ([30], "")


def test_a_component_is_renewed_by_work_on_the_whole_asset(read):
    text = "asset,date,type,component\na,2024-01-01,PM,\na,2024-01-05,CM,seal\na,2024-01-21,CM,bearing\n"
    found = read(text + "b,2024-01-11,PM,\n", where={"component": "bearing"}, **DAYS)
    assert (found.failures, found.suspensions) == ([20], [10])


def test_parts_with_no_reason_for_removal_still_run(read):
    text = "serial,fitted,removed,reason\n1,2024-01-01,2024-01-11,failed\n2,2024-01-03,2024-01-31,planned\n"
    found = read(text + "3,2024-01-11,,\n4,2024-01-21,,\n", **DAYS)
    assert (found.failures, found.suspensions) == ([10], [10, 20, 28])


@pytest.mark.parametrize("cell", ["30+", ">30", "30 (S)"])
def test_marked_suspensions(read, cell):
    found = read(f"hours\n10\n{cell}\n20\n")
    assert (found.failures, found.suspensions) == ([10, 20], [30])


def test_an_unknown_mark_is_asked_about(read):
    text = "hours\n10\n30*\n20\n40*\n50\n"
    with pytest.raises(OpenQuestions, match="marked like"):
        read(text)
    assert read(text, suspension_words="*").suspensions == [30, 40]


def test_a_batch_that_dwindles_is_not_separate_groups(read):
    found = read("days,at risk,failed\n10,20,2\n20,17,3\n30,14,4\n")
    assert counted(found) == {(0, 10): 2, (10, 20): 3, (20, 30): 4, (10, inf): 1, (30, inf): 10}


def test_counts_with_running_time_give_only_a_rate(saved):
    path = saved("asset,operating hours,failures\na,9000,3\nb,8000,0\nc,7000,5\n")
    result = fit(path)
    assert (result.distribution, result.mean, result.wear_out.verdict) == (
        "exponential",
        pytest.approx(3000),
        "unknown",
    )
    with pytest.raises(InputError, match="only a constant failure rate"):
        fit(path, distribution="weibull")


@pytest.mark.parametrize(
    "text", ["unit,from,to,status\na,0,10,1\na,10,14,1\na,14,30,0", "asset,tbf,status\na,10,1\na,4,1\na,16,0"]
)
def test_successive_lives_make_a_history(saved, text):
    histories = read_records(saved(text), ReadOptions(), histories=True)[0].histories
    assert (histories.ages.tolist(), histories.from_new.tolist()) == ([10, 14, 30], [True])
