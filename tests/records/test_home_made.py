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


@pytest.mark.parametrize(
    "second",
    [
        {"User_status": ("WCMP", "NREQ")},
        {"Close_code": ("WC", "NR")},
        {"Percent_complete": (100, 0)},
        {"Actual_start": (LOG.Date, None)},
    ],
)
def test_closed_orders_that_make_histories_irregular_are_asked_about(read, second):
    orders = with_idle(Status=("Closed", "Closed"), **second).rename(columns={"Date": "Basic start date"})
    # The plain status still counts once the other is named.
    called_off = orders[:1].assign(Status="Cancelled", Type="Corrective", Asset="P-102")
    assert answered(read, pd.concat([orders, called_off])).failures == LIVES


def test_a_second_status_that_changes_nothing_is_not_asked_about(read):
    orders = LOG.assign(Status="Closed", Stage=np.where(LOG.index % 4, "WCMP", "INVD"))
    assert read(orders).failures == LIVES


def test_orders_that_found_no_fault_are_no_failures(read):
    found = read(with_idle(Finding=("Worn", "No fault found")))
    assert found.failures == LIVES
    assert "No fault found" in found.warnings


def test_notifications_with_no_breakdown_need_not_be_pm(read):
    notifications = with_idle(Breakdown=("X", "")).drop(columns="Type")
    assert answered(read, notifications).failures == read(LOG.assign(Type="CM")).failures


def test_a_maintenance_plan_marks_the_pm(read):
    orders = LOG.drop(columns="Type").assign(PMNUM=np.where(IS_FAILURE, "", "1004"))
    assert answered(read, orders).failures == LIVES


def test_pm_is_dated_by_its_completion_if_its_plain_date_is_weeks_earlier(read):
    raised = LOG.Date.where(IS_FAILURE, LOG.Date - pd.Timedelta(days=30))
    assert read(LOG.assign(Completed=LOG.Date, Date=raised)).suspensions == read(LOG).suspensions


def test_one_asset_under_several_spellings(read):
    found = read(LOG.assign(Asset=LOG.Asset.where(LOG.index % 3 > 0, LOG.Asset.str.replace("-", " 0"))))
    assert (found.failures, found.account.assets) == (LIVES, 4)
    assert "count as one asset" in found.warnings


def test_alike_names_with_histories_of_their_own_stay_apart(read):
    found = read(LOG.replace({"P-101": "007", "P-102": "7", "P-103": "1-11", "P-104": "11-1"}))
    assert (found.failures, found.account.assets) == (LIVES, 4)


def test_tags_that_are_only_in_the_descriptions_are_pointed_out(read):
    assert "tell apart assets" in read(LOG.assign(Description=LOG.Asset + " seal", Asset="Pump")).warnings


def test_downtime_too_long_for_hours(read):
    assert answered(read, LOG.assign(Downtime=7200)).failures == [life - 2 for life in LIVES]
    assert "If these are minutes" in read(LOG.assign(Downtime=240)).warnings


@pytest.mark.parametrize(
    "columns",
    [
        {"Status": marked("Closed", "Open")},
        {"Failure_mode": marked(["Wear", "Crack", "Pit"] * 4, "-")},
        {"Notes": marked("", "still going")},
        {"Hours": marked(HOURS, -HOURS)},
    ],
)
def test_other_signs_of_suspensions_are_asked_about(read, columns):
    assert_true_lives(answered(read, lives(**{"Hours": HOURS} | columns)))


@pytest.mark.parametrize(
    "columns",
    [
        {"Hours": HOURS, "No_failure": marked(0, 1)},
        {"Hours": HOURS, "Failure_date": marked("2023-05-17", "")},
        {"Hours_at_failure": marked(HOURS, ""), "Current_hours": marked("", HOURS)},
        {"Time_to_failure": marked(HOURS, "not failed"), "Hours_to_date": marked("", HOURS)},
    ],
)
def test_other_signs_of_suspensions_are_read(read, columns):
    assert_true_lives(read(lives(Serial=SERIALS, **columns)))


def test_an_age_that_is_always_the_greater_may_end_the_life(read):
    first = np.arange(1, 13) * 7000
    table = lives(Serial=SERIALS, Hours_in=first, Hours_out=first + HOURS, Status=marked("F", "S"))
    assert_true_lives(answered(read, table))


def test_orders_with_no_actual_hours_are_asked_about(read):
    assert answered(read, with_idle(Actual_cost=(LOG.index + 90, 0))).failures == LIVES


def test_a_code_is_not_blamed_for_bursts_of_orders(read):
    rng = np.random.default_rng(1)
    hours = np.ceil(2000 * rng.weibull(0.5, (60, 40))).cumsum(axis=1).ravel()
    orders = lives(
        Asset=np.repeat(np.arange(60), 40),
        Date=pd.Timestamp("1960-01-01") + pd.to_timedelta(hours, "h"),
        Type="CM",
        Status="Closed",
        Permit=rng.choice(["none", "hot"], len(hours), p=[0.6, 0.4]),
    )
    assert len(read(orders).failures) == 60 * 39


def test_further_orders_for_one_failure_are_pointed_out(read):
    again = LOG[IS_FAILURE][::4].assign(Date=lambda rows: rows.Date + pd.Timedelta(days=1))
    assert "further orders for the same failure" in read(pd.concat([LOG, again])).warnings
    assert "further orders" not in read(LOG).warnings


def test_french_times_of_day(read):
    assert read(LOG.assign(Date=LOG.Date.dt.strftime("%d/%m/%Y 14h30"), Temps=2)).failures == LIVES


def test_unreadable_dates_do_not_turn_jobs_into_lives(read):
    with pytest.raises(OpenQuestions, match="the dates in 'Date'"):
        read(LOG.assign(Date=LOG.Date.dt.strftime("%Y day %j"), Hours=LOG.index % 5 + 1))


@pytest.mark.parametrize(("yes", "no"), [("S", "N"), ("O", "N"), (-1, 0), ("✓", "")])
def test_other_ways_to_say_yes(read, yes, no):
    assert_true_lives(read(lives(Hours=HOURS, Failed=marked(yes, no))))


@pytest.mark.parametrize("failures", [{"Failures": [1, 3, 6, 4]}, {"Cumulative_failures": [1, 4, 10, 14]}])
def test_survivors_that_fall_by_the_failures_are_those_left(read, failures):
    found = read(lives(Hours=[100, 200, 300, 400], Survivors=[19, 16, 10, 6], **failures)).lives
    assert list(found.count[found.exact]) == [1, 3, 6, 4]
    assert (list(found.lower[found.suspended]), list(found.count[found.suspended])) == ([400], [6])


def test_one_rising_column_may_be_a_running_total(read):
    totals = lives(Failure_no=range(1, 13), Cumulative_hours=HOURS.cumsum())
    assert answered(read, totals).failures == sorted(HOURS)
    assert "one machine's running total" in read(lives(Running_hours=HOURS.cumsum())).warnings
    assert "running total" not in read(lives(Running_hours=HOURS)).warnings


def test_first_readings_that_are_not_used_are_pointed_out(read):
    log = lives(Asset="A", Meter=50_000 + HOURS.cumsum(), Type="CM")
    assert "new at 0" in read(log).warnings
    assert max(read(log, new_at="0").failures) == 50_000 + HOURS[0]


@pytest.mark.parametrize("remark", ["did not fail", "never broke", "kein Ausfall", "still on the machine"])
def test_a_remark_that_denies_a_failure_is_asked_about(read, remark):
    assert_true_lives(answered(read, lives(Hours=HOURS, Notes=marked("", remark))))


def test_a_remark_on_a_failure_denies_nothing(read):
    assert read(lives(Hours=HOURS, Notes=marked("", "not starting, motor fault"))).failures == sorted(HOURS)


@pytest.mark.parametrize(
    ("heading", "no", "yes"),
    [
        ("Noch in Betrieb", "nein", "ja"),
        ("Encore en service", "non", "oui"),
        ("Sigue funcionando", "no", "sí"),
    ],
)
def test_a_flag_for_still_running(read, heading, no, yes):
    assert_true_lives(read(lives(Hours=HOURS, **{heading: marked(no, yes)})))


def test_the_users_code_finds_its_column(read):
    assert_true_lives(read(lives(Hours=HOURS, Flag=marked(3, 9)), failure_words=["3"]))


def orders(**days_after_the_work):
    """The lives, one after another, of one pump that was new at the first row."""
    done = pd.Timestamp("2015-01-05") + pd.to_timedelta(np.append(0, HOURS.cumsum()), "h")
    dates = {name: done + pd.to_timedelta(days, "D") for name, days in days_after_the_work.items()}
    return lives(Asset="P-1", Type=["PM", *marked("CM", "PM")], **dates)


def ahead(days):
    return np.append(-days, np.where(FAILED, 0, -days))


def test_pm_is_not_dated_by_an_order_raised_days_before(read):
    assert_true_lives(read(orders(WO_Date=ahead(7), Date_Completed=0)))


@pytest.mark.parametrize("raised", ["WO_Date", "Reported_Date"])
def test_pm_that_alone_stays_open_is_asked_about(read, raised):
    assert_true_lives(answered(read, orders(**{raised: ahead(30)}, Close_Date=0)))


@pytest.mark.parametrize(("days", "is_said"), [(1, False), (9, True)])
def test_a_closing_date_that_is_passed_over_is_mentioned(read, days, is_said):
    found = read(orders(WO_Date=0, Close_Date=days))
    assert_true_lives(found)
    assert ("'Close Date' is typically 9 days later" in found.warnings) == is_said


@pytest.mark.parametrize("paperwork", ["Entry_date", "Posting_date"])
def test_paperwork_is_no_rival_to_the_date_of_the_event(read, paperwork):
    assert_true_lives(read(orders(**{paperwork: np.arange(13) * 3}, Event_date=0)))


@pytest.mark.parametrize(("job", "is_said"), [("Torque bolts", True), ("Replace bearings", False)])
def test_lesser_jobs_beside_overhauls_are_pointed_out(read, job, is_said):
    table = orders(Date=0).assign(Description=["Overhaul", *marked("Seized", job)])
    assert ("look like routine work" in read(table).warnings) == is_said
