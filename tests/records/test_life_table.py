from math import inf

import pandas as pd
import pytest

from reloptim.core.errors import InputError


@pytest.mark.parametrize(
    ("name", "failed", "suspended", "options"),
    [
        ("event", "1", "0", {}),
        ("Status", "1.0", "0.0", {}),
        ("state", "F", "s", {}),
        ("state", "F", "C", {}),
        ("type", "C", "P", {}),
        ("event", "T", "F", {}),
        ("EVENT ", " Failed.", "CENSORED", {}),
        ("reason", "corrective", "Preventive", {}),
        ("failed?", "yes", "no", {}),
        ("censored", "0", "1", {}),
        ("Censored", "FALSE", "TRUE", {}),
        ("censored", "failed", "censored", {}),
        ("how it ended", "failed", "suspended", {}),
        ("cens", "0", "1", {"failure_words": 0}),
        ("status", "2", "1", {"failure_words": 2, "suspension_words": 1}),
        ("failed", "x", "", {"suspension_words": "blank"}),
        (
            "Zustand",
            "defekt",
            "läuft",
            {"event": "zustand", "failure_words": "Defekt", "suspension_words": ["läuft"]},
        ),
    ],
)
def test_event_words(read, name, failed, suspended, options):
    found = read(f"Time (h),{name}\n10,{failed}\n20,{suspended}\n30,{failed}\n", **options)
    assert (found.failures, found.suspensions, found.account.time_unit) == ([10, 30], [20], "hours")


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("time,cens\n1,1\n2,0\n3,1", "failure_words"),
        ("time,status\n1,1\n2,2\n3,2\n4,1\n5,1", "failure_words"),
        ("time,event,censored\n1,1,1\n2,0,0", "event"),
        ("time,flag\n1,1\n2,0", "event"),
        ("time,age,event\n1,2,1", "time"),
        ("foo,bar\n1,2", "time"),
        ("days,fail\n100,5\n200,1\n300,0\n400,1\n500,1", "inspected"),
        ("start,stop,event\n1,5,1\n2,6,0", "entry"),
        ("start,time,event\n1,5,1\n2,6,0", "entry"),
        ("number,time,event\n1,5,1\n2,6,0\n3,7,1", "count"),
        ("id,time,event\na,5,1\na,3,0\nb,4,1\nb,6,1", "layout"),
        ("id,time,event\na,1,PM\nb,2,failure\na,3,failure\nb,4,PM", "layout"),
        ("date,hours,event\n2024-01-01,5,failure\n2024-02-01,3,failure", "layout"),
        ("rig,time,event\n" + "".join(f"{rig},5,1\n{rig},7,1\n{rig},9,0\n" for rig in "abcde"), "asset"),
    ],
)
def test_what_is_ambiguous_names_an_option(read, text, option):
    with pytest.raises(InputError, match=f"options? '{option}'"):
        read(text)


def test_event_and_censored_columns_that_agree(read):
    assert read("time,event,censored\n1,1,0\n2,0,1").failures == [1]


def test_rows_left_out_have_lines_and_reasons(read):
    good = "".join(f"{time},1,,1\n" for time in range(11, 21))
    found = read(
        f"time,event,entry,count\n\nabc,1,0,1\n-1,1,0,1\n0,1,0,1\n5,1,6,1\n5,?,0,1\n5,1,0,1.5\n5,1,0,1,9\n{good}"
    )
    reasons = [
        "not a number",
        "negative",
        "no length",
        "before its entry",
        "not known",
        "whole number",
        "more cells",
    ]
    assert sorted(found.left_out) == list(range(3, 10))
    assert all(reason in found.left_out[line] for line, reason in enumerate(reasons, start=3))
    assert found.failures == list(range(11, 21))
    assert "7 of 17 rows" in found.warnings


def test_a_table_that_is_mostly_broken_is_refused(read):
    with pytest.raises(InputError, match=r"line 2: .*semicolons"):
        read("time,event\n12,5,1\n13,5,0\n14,1\n")


def test_equal_rows_are_ties_unless_each_part_is_named(read):
    assert read("time,event\n5,1\n5,1\n").failures == [5, 5]
    found = read("serial,time,event\na,5,1\nb,5,1\nc,6,1\nd,7,0\ne,8,1\na,5,1\n")
    assert (found.failures, found.account.duplicates, list(found.left_out)) == ([5, 5, 6, 8], 1, [7])


def test_interval_ends(read):
    found = read("lower,upper,entry,qty\n,5,,1\n0,6,2,2\n3,3,,1\n4,,,1\n4,inf,,1\n2,7,,4\n9,8,,1\n")
    assert found.ranges == [(0, 5), (2, 6), (3, 3), (4, inf), (4, inf), (2, 7)]
    assert (found.account.failures, found.account.left_censored, found.account.interval_censored) == (8, 3, 4)
    assert list(found.left_out) == [8]
    found = read("time,upper,event\n5,,left\n6,,failed\n7,,right\n8,9,interval\n")
    assert found.ranges == [(0, 5), (6, 6), (7, inf), (8, 9)]


def test_counts_found_at_inspections(read):
    found = read("days,fail\n20,3\n10,2\n30,0\n40,1\n", inspected=10)
    counts = dict(zip(found.ranges, found.lives.count, strict=True))
    assert counts == {(0, 10): 2, (10, 20): 3, (30, 40): 1, (40, inf): 4}
    with pytest.raises(InputError, match="6 failures were found"):
        read("days,fail\n20,3\n10,3\n", inspected=5)


def test_lives_from_start_to_stop(read):
    found = read("unit,from,to,status\na,0,10,1\na,10,14,1\na,14,30,0\nb,0,30,0\n")
    assert (found.failures, found.suspensions) == ([4, 10], [16, 30])
    text = "serial,installed,removed\na,2024-01-01,2024-01-11\nb,2024-01-05,\n"
    found = read(text, end="2024-02-04", time_unit="days")
    assert (found.failures, found.suspensions) == ([10], [30])


def test_units_and_selection(read):
    text = "days,event,site\n1,1,North\n2,0,north\n3,1,South\n"
    found = read(text, time_unit="h", where={"site": "NORTH"})
    assert (found.failures, found.suspensions, found.warnings) == ([24], [48], "")
    with pytest.raises(InputError, match="no row has 'east'"):
        read(text, where={"site": "east"})
    with pytest.raises(InputError, match="in cycles"):
        read("cycles,event\n1,1\n", time_unit="hours")


def test_a_bare_column_of_lives_warns_of_missing_suspensions(read):
    found = read("Bearing test\n5\n7\n")
    assert found.failures == [5, 7]
    assert "every row counts as a failure" in found.warnings


def test_a_data_frame(read):
    frame = pd.DataFrame({"time": [1.234, 2, None, 4], "failed": [True, False, True, True]})
    found = read(frame)
    assert (found.failures, found.suspensions, list(found.left_out)) == ([1.234, 4], [2], [3])
    assert read(pd.DataFrame({"life": pd.to_timedelta([1, 2], unit="D")})).failures == [24, 48]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tiem": "time"}, "Did you mean 'time'"),
        ({"time": "tme"}, "no column 'tme'"),
        ({"layout": "lifetime"}, "Did you mean 'lifetimes'"),
        ({"failure_words": "x", "ignore_words": "X"}, "repeats a word"),
        ({"end": 5}, "'end' does not apply"),
        ({"sheet": "Data"}, "no sheets"),
        ({"encoding": "klingon"}, "not an encoding"),
    ],
)
def test_wrong_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read("time,event\n1,1\n", **options)
