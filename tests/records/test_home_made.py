"""One small history and one set of lives, written in the ways that people's own sheets have them."""

import numpy as np
import pandas as pd
import pytest

from reloptim.io.questions import OpenQuestions

HOURS = np.array([4100, 2950, 6200, 5150, 1800, 7050, 3600, 4850, 2400, 5900, 3300, 6650])
FAILED = np.array([1, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1, 1], dtype=bool)
EARLIER = np.array([3700, 2100, 3900, 4500, 1500, 4400, 3000, 2600, 200, 5000, 2700, 5200])
SERIALS = [f"S{number}" for number in range(12)]


def marked(failure, suspension):
    return np.where(FAILED, np.array(failure, dtype=object), np.array(suspension, dtype=object))


def assert_true_lives(found):
    assert (found.failures, found.suspensions) == (sorted(HOURS[FAILED]), sorted(HOURS[~FAILED]))


def answered(read, source, **options):
    """The reading with the guesses of the question that must be asked."""
    with pytest.raises(OpenQuestions) as asked:
        read(source, **options)
    return read(source, **options, **asked.value.guesses)


def lives(**columns):
    return pd.DataFrame({name.replace("_", " "): values for name, values in columns.items()})


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("Bearing test. Status: 0 = failed 1 = survived\n\n", ""),
        ("Shift: 1 = failed, 0 = ok\n0 = failed\n", ""),
        ("", '\n"0 = failed, 1 = running"\n'),
    ],
)
def test_a_legend_outside_the_heading(read, above, below):
    table = lives(Hours=HOURS, Status=marked(0, 1), Shift="A")
    assert_true_lives(read(above + table.to_csv(index=False, lineterminator="\n") + below))


def test_two_codes_are_not_taken_for_two_assets(read):
    assert_true_lives(answered(read, lives(Hours=HOURS, Code=marked(2, 1))))


def test_two_readings_of_a_meter_are_a_life(read):
    first = np.arange(12) * 7000
    assert_true_lives(read(lives(Odometer_on=first, Odometer_off=first + HOURS, Status=marked("F", "S"))))


@pytest.mark.parametrize("heading", ["Hours at purchase", "Previous hours", "Hours when logging began"])
def test_a_lesser_age_in_the_same_unit_is_asked_about(read, heading):
    table = lives(Hours_at_removal=HOURS, Status=marked("F", "S")).assign(**{heading: EARLIER})
    found = answered(read, table)
    assert_true_lives(found)
    assert list(found.lives.entry) == list(EARLIER)


def test_times_as_short_as_jobs_yield_to_greater_numbers(read):
    table = pd.DataFrame({"Time (h)": EARLIER / 400, "Xyz": HOURS, "Status": marked("F", "S")})
    assert_true_lives(answered(read, table))


def test_a_date_that_only_the_unfailed_have_ends_their_lives(read):
    ends = (pd.Timestamp("2022-01-01") + pd.to_timedelta(HOURS, "h")).astype(str)
    table = lives(Serial=SERIALS, Fitted="2022-01-01", Date_failed=marked(ends, ""), Shelved=marked("", ends))
    assert_true_lives(read(table))


def test_one_bare_number_shows_thousands_separators(read):
    assert read('hours\n950\n"1,210"\n"1,875"\n"2,333"\n"4,587"\n"6,001"\n').failures[:2] == [950, 1210]


def history():
    """Four pumps, whose lives are 150 to 230 days and end in PM from 205 on."""
    gaps = np.random.default_rng(3).integers(150, 230, (4, 9))
    days = pd.to_timedelta((gaps.cumsum(axis=1)).ravel(), "D")
    return pd.DataFrame(
        {
            "Asset": np.repeat(["P-101", "P-102", "P-103", "P-104"], 9),
            "Date": pd.Timestamp("2018-01-01") + days,
            "Type": np.where(gaps.ravel() < 205, "Corrective", "Preventive"),
        }
    ), sorted(24 * gap for gap in gaps[:, 1:].ravel() if gap < 205)


LOG, LIVES = history()
IS_FAILURE = LOG.Type == "Corrective"
# Orders for failures that never were.
IDLE = LOG[3::3].assign(Type="Corrective", Date=lambda rows: rows.Date - pd.Timedelta(days=25))


def with_idle(**columns):
    real, idle = ({name.replace("_", " "): pair[side] for name, pair in columns.items()} for side in (0, 1))
    return pd.concat([LOG.assign(**real), IDLE.assign(**idle)], ignore_index=True)


@pytest.mark.parametrize("titles", [("Year", "Month", "Day"), ("Año", "Mes", "Día")])
def test_a_date_in_three_columns(read, titles):
    parts = dict(zip(titles, (LOG.Date.dt.year, LOG.Date.dt.month, LOG.Date.dt.day), strict=True))
    assert read(LOG.drop(columns="Date").assign(**parts)).failures == LIVES


def test_a_column_of_ticks_for_each_kind_of_work(read):
    ticks = with_idle(Inspection=("", "x"))
    ticks["PM"] = np.where(ticks.Type == "Preventive", "x", "")
    ticks["Breakdown"] = np.where((ticks.PM == "") & (ticks.Inspection == ""), "x", "")
    assert read(ticks.drop(columns="Type")).failures == LIVES


def test_a_status_that_never_has_an_actual_date_is_open(read):
    orders = with_idle(Status=("Closed", "Parked"), Actual_start=(LOG.Date, None))
    assert read(orders.rename(columns={"Date": "Due date"})).failures == LIVES
