"""Advice in the planner's frame. Minimal repair has the cost (Cp + Cf (T / scale) ** shape) / T."""

import math
import re

import numpy as np
import openpyxl
import pytest

from reloptim.report.contents import Contents
from reloptim.report.view import view_of

YEAR = 8766
OWN = {"shape": 2, "scale": 1000, "pm_cost": 100, "failure_cost": 400}  # best at 500 hours, for 0.4 an hour
RANGE = {"pm_interval": [50, 5000]}


def cost(interval, scale=1000):
    return (100 + 400 * (interval / scale) ** 2) / interval


@pytest.fixture
def study(run):
    def started(today=None, parameters=OWN, over=RANGE, subject_to=(), **sections):
        given = parameters | ({"pm_interval": today} if today else {})
        optimize = {"minimize": "cost_rate", "over": over, "subject_to": list(subject_to)}
        common = {"model": "minimal-repair", "time_unit": "hours", "currency": "EUR", "optimize": optimize}
        return run(parameters=given, **common | sections)

    return started


def tiles(results):
    return {tile.label: tile for tile in Contents(results).parts()[0].tiles}


def summary(results, folder):
    results.save(folder)
    page = openpyxl.load_workbook(folder / "results.xlsx").worksheets[0]
    return page, {row[0]: row[1:] for row in page.iter_rows(values_only=True) if row[0]}


def test_the_saving_is_against_today_and_by_the_year(study, tmp_path):
    results = study(today=1000)
    assert results.to_dict()["optimize"]["current"]["gain"] == pytest.approx(cost(1000) - 0.4)
    assert results.examples == []
    assert "That saves 877 EUR a year against today's practice (PM interval 1,000 hours)." in str(results)
    assert tiles(results)["Saving against today"].note.startswith("20% less")
    page, rows = summary(results, tmp_path / "out")
    assert rows["PM interval (hours)"][:2] == (1000, 500)
    assert rows["Saving from the recommendation (EUR a year)"][0] == round(0.1 * YEAR)
    assert len(page._charts) == 1


def test_nothing_is_compared_with_an_interval_that_was_never_given(study):
    results = study(uncertainty={"vary": {"scale": [900, 1100]}, "samples": 16})
    assert results.optimize.current is None
    assert "today" not in str(results).lower()


@pytest.mark.parametrize(
    ("today", "subject_to", "said"),
    [
        (520, [], "is already about right"),
        (1000, ["failures <= 3.5064 per year"], "breaks the ceiling of 3.5064 per year on failures"),
    ],
)
def test_what_is_said_of_today(study, today, subject_to, said):
    assert said in str(study(today=today, subject_to=subject_to))


def test_example_values_are_named_wherever_the_headline_is(study, tmp_path):
    results = study(today=1000, parameters={"pm_cost": 100, "failure_cost": 400})
    assert set(results.to_dict()["examples"]) == {"shape", "scale"}
    headline = str(results).splitlines()[2]
    assert headline.startswith("On example values for Weibull shape and Weibull scale:")
    assert "EUR" not in str(results)
    assert headline in summary(results, tmp_path / "out")[1]
    assert headline in results.optimize._repr_html_()
    assert headline in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_nearly_as_good_is_close_to_the_best_cost(run):
    # Failures are so dear that 1% of the gain over no PM would be most of the best cost.
    parameters = {"shape": 5, "scale": 1000, "pm_cost": 1, "failure_cost": 1000}
    results = run(
        model="age-replacement", parameters=parameters, optimize={"minimize": "cost_rate", "over": RANGE}
    )
    said = re.search(r"from ([\d.]+) to ([\d.]+) .*; ([\d.]+) is a round", str(results))
    costs = results.model.evaluate(pm_interval=np.array(said.groups(), dtype=float))["cost_rate"]
    assert costs.max() <= 1.01 * results.optimize.value


def test_steps_and_running_time_are_honoured(study):
    months = {"pm_interval": {"from": "1 month", "to": "24 months", "step": "1 month"}}
    results = study(today="6 months", over=months, use="3000 hours per year")
    assert "Service every 2 months (500 hours)." in str(results)
    assert f"That saves {3000 * (cost(1500) - 0.4):.0f} EUR a year" in str(results)
    assert "(PM interval 1,500 hours, or 6 months)" in str(results)
    assert results.optimize.plot().axes[0].get_xlabel() == "PM interval (months)"


def test_a_fraction_of_a_year_is_also_given_in_months(study):
    results = study(parameters=OWN | {"scale": 1}, over={"pm_interval": [0.01, 5]}, time_unit="years")
    assert re.search(r"Service every 0.5 years \((about )?6 months\)", str(results))


def test_an_objective_with_units_in_it_is_still_money(study):
    results = study(today=1000, optimize={"minimize": "cost_rate + 24 per day", "over": RANGE})
    assert "That saves 877 EUR a year" in str(results)


def test_a_profit_with_no_revenue_is_told_as_a_cost(study):
    results = study(today=1000, optimize={"over": RANGE})
    assert results.optimize.value == pytest.approx(-0.4)
    assert "Long-run cost is 3,506 EUR a year" in str(results)


def test_an_analysis_on_its_own_names_the_examples_first(run):
    results = run(model="minimal-repair", parameters={"scale": 900}, sensitivity={"method": "tornado"})
    assert results.sensitivity._repr_html_().count('long">On example values for Weibull shape') == 1


def test_the_chance_of_beating_today(study):
    # The two costs are equal at scale = sqrt(4 * 500 * 700), and the recommendation wins below that.
    results = study(today=700, uncertainty={"vary": {"scale": [800, 1400]}, "samples": 256})
    own = results.uncertainty.recommended
    assert own.chance_beats_current == pytest.approx((math.sqrt(1.4e6) - 800) / 600, abs=0.02)
    assert own.gain_over_current["95%"] == pytest.approx(cost(700, 830) - cost(500, 830), rel=0.03)
    assert re.search(r"beats today's practice is 6\d%; nine times in ten it ranges from a loss", str(results))


@pytest.mark.parametrize(("lowest", "said"), [(50, "The safer policy is"), (390, "There is no safe policy")])
def test_a_limit_that_holds_in_few_draws(study, lowest, said):
    # Failures are interval / scale ** 2, so nine draws in ten allow 0.0004 * 840 ** 2.
    results = study(
        over={"pm_interval": [lowest, 5000]},
        subject_to=["failures <= 0.0004"],
        uncertainty={"vary": {"scale": [800, 1200]}, "samples": 128},
    )
    assert said in str(results)
    assert "the ceiling of 0.0004 per hour on failures holds in 50% of draws" in str(results)
    assert tiles(results)["Risk"].is_caution
    if lowest == 50:
        assert results.uncertainty.safer.parameters["pm_interval"] == pytest.approx(282.2, rel=0.02)
    else:
        assert "no policy meets the constraints. In " in str(results)


def test_a_nearest_miss_is_not_called_the_recommendation(study):
    draws = {"vary": {"scale": [900, 1100]}, "samples": 16}
    results = study(today=1000, subject_to=["failures <= 1e-9"], uncertainty=draws)
    assert "the recommendation" not in str(results)
    assert results.optimize.plot().axes[0].get_ylabel().startswith("Failures")


@pytest.mark.parametrize(
    ("today", "at", "basis", "interval"),
    [
        (1000, {}, "at today's practice, PM interval 1,000 hours (add “at: optimum”", 1000),
        (1000, {"at": "optimum"}, "at the recommendation, PM interval 500 hours:", 500),
        (None, {}, "at the recommendation, PM interval 500 hours:", 500),
    ],
)
def test_break_even_and_sensitivity_say_which_policy(study, today, at, basis, interval):
    question = {"vary": "pm_cost", "within": [0, 2000], "where": "cost_rate = 1"}
    results = study(today=today, break_even=[question | at], sensitivity={"method": "tornado"} | at)
    assert results.break_even[0].values == pytest.approx([interval - 400 * (interval / 1000) ** 2], rel=1e-5)
    assert f"Break-even, {basis}" in str(results)
    assert f"Which inputs matter, {basis}" in str(results)


def test_the_input_to_watch_is_the_one_nearest_its_break_even(study):
    against = {"against": {"pm_interval": 700}, "at": "optimum"}
    questions = [{"vary": name, "within": [10, 3000]} | against for name in ("pm_cost", "scale")]
    results = study(today=700, break_even=questions)
    assert "lower with the recommendation than with today's practice while PM cost is below 140" in str(
        results
    )
    assert (
        tiles(results)["Input to watch"].note
        == "Now 1,000 hours. Above 1,183 hours, today's practice does better."
    )


def test_the_objective_is_the_decision_itself(study):
    longest = {"maximize": "pm_interval", "over": RANGE, "subject_to": ["failures <= 0.0008"]}
    results = study(today=1000, optimize=longest)
    assert str(results).splitlines()[3].startswith("That is the most that the ceiling")
    assert not re.search("infinite|better by|worse by", str(results))
    curve = results.optimize.plot().axes[0].lines[0]
    assert curve.get_ydata() == pytest.approx(YEAR * curve.get_xdata() / 1e6)


@pytest.mark.parametrize("today", [520, 640, 913, 1000, 4321, None])
def test_the_summary_adds_up(study, tmp_path, today):
    results = study(today=today, model="age-replacement")
    _, rows = summary(results, tmp_path / "out")
    costs = [cell for cell in rows["Long-run cost (EUR a year)"] if cell is not None]
    best = costs[bool(today)]
    assert best == pytest.approx(YEAR * results.optimize.value, rel=0.005)
    assert f"Long-run cost is {best:,g} EUR a year" in str(results)
    for each, saving in zip(costs, rows["Saving from the recommendation (EUR a year)"], strict=False):
        if saving is not None:
            assert each - best == pytest.approx(saving, abs=1e-9)
            assert f" {saving:,g} " in str(results)


@pytest.mark.parametrize("method", ["sobol", "morris", "tornado"])
def test_no_analysis_speaks_of_profit_without_revenue(study, method):
    results = study(
        today=1000,
        optimize={"over": RANGE},
        compare=["age-replacement"],
        break_even=[{"vary": "pm_cost", "within": [10, 300], "against": "age-replacement"}],
        sensitivity={"method": method, "vary": {"failure_cost": [300, 500]}, "samples": 16},
        uncertainty={"samples": 16},
    )
    assert "profit" not in str(results).lower()
    assert "profit" not in results.uncertainty._repr_html_().lower()
    assert list(results.to_dict()["sensitivity"]) == ["profit"]
    swings = view_of(results.sensitivity, results).section().tables[-2]
    assert swings.rows[0][2:] == [f"{0.4 * YEAR:,.0f} to {0.6 * YEAR:,.0f}", "0.8"]
    files, sheets = Contents(results).sheets()
    measures = [
        dict(next(each for each in kind if each.name == "sensitivity").columns) for kind in (files, sheets)
    ]
    assert (measures[0]["measure"], measures[1]["Measure"]) == (["profit"], ["Long-run cost"])


def test_steps_that_are_nearly_as_good(study):
    close = [days for days in range(1, 51) if cost(24 * days) <= 1.01 * cost(24 * 21)]
    assert (close[0], close[-1]) == (19, 24)
    results = study(over={"pm_interval": {"from": "1 day", "to": "50 days", "step": "1 day"}})
    assert "Any PM interval from 19 to 24 days is nearly as good (within 1%)." in str(results)
    assert tiles(results)["Nearly as good"].value == "19 to 24 days"
    assert results.optimize.near_optimal == {}


def test_an_answer_at_the_first_step_says_so(study):
    results = study(over={"pm_interval": {"from": "1 month", "to": "12 months", "step": "1 month"}})
    assert "a finer step may do better" in str(results)
    assert "nearly as good" not in str(results)


def test_a_long_interval_has_three_digits(study):
    # The best is half the scale, and the cost is within 1% from 0.8682 to 1.1518 times that.
    results = study(parameters=OWN | {"scale": 471_874}, over={"pm_interval": [1e4, 1e6]}, time_unit="km")
    assert "Service every 236,000 km." in str(results)
    assert "from 205,000 to 271,000 km" in str(results)


def test_what_the_draws_leave_out_is_said(study):
    results = study(
        parameters={"pm_cost": 100, "failure_cost": 400},
        activities={"life": "weibull(shape=2, scale=1000)"},
        uncertainty={"samples": 16},
    )
    assert "taken to vary by ±20%: PM cost and failure cost." in str(results)
    assert "The distribution of life is taken as exact" in str(results)


def test_running_to_failure_has_a_risk_too(study):
    draws = {"vary": {"shape": [0.7, 0.9]}, "samples": 16}
    results = study(model="age-replacement", parameters=OWN | {"shape": 0.8}, uncertainty=draws)
    assert tiles(results)["Risk"].value == "Over 99% likely that no PM is best"
    assert "The best PM interval" not in str(results)


def test_an_endless_outage_is_no_baseline(study):
    results = study(parameters=OWN | {"repair_duration": 5, "downtime_cost": 100})
    assert "with no PM at all it would in the end be down all the time" in str(results)
    assert "Saving against no PM" not in tiles(results)


def test_a_limit_is_told_in_its_own_terms(study):
    assert "ceiling of 1,000 EUR per year on" in str(study(subject_to=["cost_rate <= 1000 per year"]))
    results = study(parameters=OWN | {"pm_duration": 50}, subject_to=["availability >= 99.9%"])
    assert "availability is at most 99.01%." in str(results)


def test_the_cost_of_pm_is_in_doubt_even_with_none_today(study):
    results = study(today=math.inf, model="age-replacement", uncertainty={"samples": 16})
    assert set(results.uncertainty.inputs) == set(OWN)


def test_a_plant_is_told_briefly_and_draws_the_decisions_that_matter(run):
    parameters = OWN | {"pm_interval": 500, "repair_duration": 1}
    parts = {
        name: {"model": "age-replacement", "parameters": parameters} for name in ("aa", "bb", "cc", "dd")
    }
    parts["ee"] = {"like": "aa", "parameters": {"pm_interval": 100}}
    plant = {"components": parts, "works_if": "all"}
    search = {"minimize": "cost_rate", "subject_to": ["maintenance_cost <= 1.9"]}
    draws = {"vary": {"aa.scale": [600, 1400]}, "samples": 4}
    results = run(model=plant, time_unit="hours", optimize=search, uncertainty=draws)
    assert "With the recommendation, the ceiling" in str(results)
    assert "bb PM interval" not in str(results)
    best = results.optimize
    assert best.plot().axes[0].get_xlabel().lower().startswith("ee ")
    assert view_of(best).section().tables[0].rows[0][1] == "594 (3.5 weeks)"
