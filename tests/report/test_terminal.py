import re
import subprocess
import sys

import pytest

import reloptim
from reloptim.report.terminal import detail_lines, summary_lines

HILL = {
    "parameters": {"x": 1, "n": {"value": 2, "integer": True}, "idle": 1},
    "measures": {
        "profit": "9 - (x - 2)**2 - if(n > 3, 20, 0) + 0 * idle",
        "cliff": "if(x < 3, 1, -1)",
        "ramp": "max(x - 1, 0)",
    },
}
COST = {"model": "age-replacement", "time_unit": "days", "currency": "USD"}
OWN = {"shape": 2.5, "scale": 1000, "pm_cost": 1, "failure_cost": 5}


def detail(results):
    return "\n".join(detail_lines(results))


def test_the_pump_pair_in_a_few_lines(pumps):
    lines = summary_lines(pumps)
    text = "\n".join(lines)
    assert len(lines) < 20
    assert lines[2] == "Service every 267.9 hours (about 1.6 weeks)."
    assert "268" not in text
    assert "floor of 0.99999 on availability binds: without it the best is 355 hours" in text
    assert "EUR a year, 75,630 more than running to failure" in text
    assert "5.3 minutes of downtime a year" in text
    assert "Break-even, at today's practice, PM interval 500 hours (add “at: optimum”" in text
    assert "_" not in text


def test_every_interval_that_is_offered_meets_the_floor(pumps):
    text = str(pumps)
    offered = [
        *re.search(r"from ([\d.]+) to ([\d.]+) hours meets.*; ([\d.]+) is a round", text).groups(),
        "267.9",
    ]
    assert (pumps.model.evaluate(pm_interval=list(map(float, offered)))["availability"] >= 0.99999).all()


@pytest.mark.parametrize(("condition", "said"), [("x <= 1.2399", "1.239"), ("x >= 2.3401", "2.341")])
def test_rounding_goes_to_the_side_that_is_allowed(run, condition, said):
    results = run(model=HILL, optimize={"over": {"x": [0, 5]}, "subject_to": [condition]})
    assert f"Set x to {said}." in summary_lines(results)


def test_minimising(run):
    # The textbook case: planned 1, failure 5, shape 2.5 has its optimum at 0.493047 of the scale.
    text = str(run(**COST, parameters=OWN, optimize={"minimize": "cost_rate"}))
    assert "Service every 493 days (about 16 months)." in text
    assert "cost is 1.265 USD a year, 0.794 less than running to failure" in text


def test_run_to_failure(run):
    text = str(run(**COST, parameters=OWN | {"shape": 1}, optimize={"minimize": "cost_rate"}))
    assert "Run to failure: do no PM." in text
    assert "constant" in text
    assert "cost is 1.826 USD a year." in text
    assert "Service every" not in text


def test_at_a_bound_that_is_worse_than_no_pm(run):
    text = str(
        run(**COST, parameters=OWN, optimize={"minimize": "cost_rate", "over": {"pm_interval": [10, 100]}})
    )
    assert "PM interval is at the top of its range" in text
    assert "more than running to failure, which does better" in text


def test_nothing_feasible_recommends_nothing(run):
    text = detail(run(model=HILL, optimize={"over": {"x": [0, 5]}, "subject_to": ["profit >= 10"]}))
    assert "No policy in the range meets every constraint." in text
    assert "profit is at most 9" in text
    assert "Set x" not in text
    assert "Recommended" not in text


def test_several_decisions(run):
    model = {**HILL, "measures": {"profit": "-(x - 2)**2 - (n - 3)**2 + idle"}}
    text = str(run(model=model, optimize={"over": {"x": [0, 5], "n": [0, 6]}, "trials": 15}))
    assert "Set x to 2 and n to 3." in text
    assert "with the other decisions held" in text


@pytest.mark.parametrize(
    ("request_", "expected"),
    [
        ({"within": [-5, 9]}, "Profit is above zero while x is between -1 and 5 (now 1)."),
        ({"within": [0, 9]}, "Profit is above zero while x is below 5 (now 1)."),
        ({"within": [0, 3]}, "above zero for every x from 0 to 3, so there is no break-even in that range."),
        ({"within": [6, 9]}, "never above zero for x from 6 to 9, so there is no break-even in that range."),
        ({"within": [-5, 9], "where": "profit <= 5"}, "below 5 while x is below"),
        ({"within": [1, 9], "where": "profit = 9"}, "The two are equal at 2."),
        ({"within": [0, 9], "of": "cliff"}, "At 3 it jumps from one side to the other, with no tie."),
        ({"within": [0, 9], "of": "ramp"}, "The two are equal all the way from 0 to 1."),
        ({"vary": "n", "within": [0, 9]}, "while n is from 0 to 3 (now 2)."),
        ({"within": [0, 9], "against": {"x": 4}}, "higher with this policy than with x = 4 while x is"),
    ],
)
def test_break_even_sentences(run, request_, expected):
    assert expected in detail(run(model=HILL, break_even=[{"vary": "x", **request_}]))


def test_an_index_of_zero_is_said_to_be_so(run):
    text = detail(run(model=HILL, sensitivity={"vary": {"x": [0, 2], "idle": [0, 2]}, "samples": 256}))
    assert "Profit depends most on x" in text
    assert re.search(r"idle .* not distinguishable from zero", text)


def test_morris_effects_span_the_whole_range(run):
    asked = {"method": "morris", "of": "3 * x + idle", "vary": {"x": [0, 2], "idle": [0, 1]}}
    assert "depends most on x (a mean effect of 6), then idle (1)." in str(run(model=HILL, sensitivity=asked))


def test_how_sure(run):
    # The best x is idle, which is even from 1 to 3. It is allowed by x <= 2 in half of the draws.
    model = {"parameters": {"x": 1, "idle": 2}, "measures": {"profit": "5 - (x - idle)**2"}}
    problem = {"over": {"x": [0, 5]}, "subject_to": ["x <= idle + 1e-9"]}
    text = detail(run(model=model, optimize=problem, uncertainty={"vary": {"idle": [1, 3]}, "samples": 64}))
    low, high = re.search(r"The best x is from ([\d.]+) to ([\d.]+) in [89]\d ± \d%", text).groups()
    assert (float(low), float(high)) == pytest.approx((1.1, 2.9), abs=0.03)
    assert "holds in 50% of draws (100% today)." in text


def test_simulation_beside_the_exact_answer():
    model = reloptim.load_model("pm-priority").with_parameters(pm_rate=0, failure_rate=1e-7)
    text = detail(reloptim.simulate(model, seed=3, max_events=20_000))
    assert re.search(r"Measure +Value +95% interval +Exact", text)
    assert "Mean time to system failure is not estimated: " in text
    assert "Method: simulation with seed 3." in text


def test_evaluating_loads_no_heavy_library():
    script = """if True:
        import sys, reloptim
        from reloptim.report.terminal import detail_lines
        assert "availability" in "".join(detail_lines(reloptim.load_study("server-rest").run()))
        print(*sorted({"pandas", "matplotlib", "rich", "scipy", "jinja2"} & set(sys.modules)))
    """
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
        == "\n"
    )


def test_a_practice_whose_cost_has_no_limit_is_not_called_as_good(run):
    # Under minimal repair a rising hazard gives ever more failures if there is no overhaul.
    study = COST | {"model": "minimal-repair", "optimize": {"minimize": "cost_rate"}}
    text = str(run(**study, parameters=OWN | {"pm_interval": "never"}))
    assert "Today's practice (no PM) is far worse" in text
