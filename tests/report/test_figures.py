import numpy as np
import pandas as pd
import pytest

import reloptim
from reloptim.report.images import plot_bytes

PROBLEM = {"minimize": "cost_rate", "over": {"pm_interval": (1, 1e6)}}
IMPOSSIBLE = {"over": {"pm_interval": (100, 900)}, "subject_to": "failures <= 0"}
RESULTS = {
    "run to failure": lambda m: reloptim.optimize(m.with_parameters(shape=0.8), **PROBLEM),
    "infeasible": lambda m: reloptim.optimize(m, **IMPOSSIBLE),
    "choices": lambda m: reloptim.optimize(
        m, over={"pm_interval": {"choices": [200, 500, np.inf]}}, trials=5
    ),
    "curve": lambda m: reloptim.break_even(m, "revenue", (0, 1), along={"pm_cost": [1, 2, 3]}),
    "tornado": lambda m: reloptim.sensitivity(m, method="tornado"),
    "morris": lambda m: reloptim.sensitivity(m, method="morris", samples=8),
    "uncertainty": lambda m: reloptim.uncertainty(m, vary={"shape": (0.7, 3)}, samples=8, **PROBLEM),
    "front": lambda m: reloptim.pareto(m, minimize=["cost_rate", "failures"], trials=12),
    "no front": lambda m: reloptim.pareto(m, minimize=["cost_rate", "pms"], trials=10, **IMPOSSIBLE),
    "comparison": lambda m: reloptim.compare([m, reloptim.load_model("block-replacement")], **PROBLEM),
    "fleet": lambda m: reloptim.fleet(m, pd.DataFrame({"shape": [1, 2, 3]}), **PROBLEM),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_displays_in_a_notebook(kind):
    html = RESULTS[kind](reloptim.load_model("age-replacement"))._repr_html_()
    assert "data:image/svg+xml;base64," in html
    assert "<html" not in html


def test_a_wide_range_does_not_flatten_the_optimum():
    optimum = reloptim.optimize(reloptim.load_model("age-replacement"), **PROBLEM)
    low, high = optimum.plot().axes[0].get_ylim()
    assert low < optimum.value < optimum.run_to_failure.value < high
    assert optimum.gain > 0.4 * (high - low)


def test_the_pump_pair_marks_what_a_planner_looks_for(pumps):
    figure = pumps.plot()
    assert {text.get_text() for text in figure.legends[0].texts} >= {
        "Breaks a constraint",
        "Recommended: 267.9 hours",
        "No constraints: 355 hours",
        "Run to failure",
    }
    assert figure.axes[0].get_xlabel() == "PM interval (hours)"
    assert figure.axes[0].get_ylabel() == "Profit, P (EUR a year)"


def test_ticks_near_one_are_told_apart(pumps):
    figure = pumps.sweep[0].plot()
    plot_bytes(figure, "svg")
    ticks = [text.get_text() for text in figure.axes[1].get_yticklabels()]
    assert len(set(ticks)) == len(ticks)
    assert any(tick.startswith("0.9999") for tick in ticks)


def test_curves_over_time():
    curves = reloptim.curves(reloptim.load_model("server-rest"), [0, 1, 2])
    drawn = [axes.lines[0].get_ydata() for axes in curves.plot().axes]
    np.testing.assert_array_equal(drawn, [curves.availability, curves.reliability, curves.profit])


def test_a_range_of_many_decades_does_not_hide_the_optimum(run):
    best = run(model="age-replacement", optimize={"over": {"pm_interval": [0, 3000]}}).optimize
    low, high = best.plot().axes[0].get_xlim()
    assert best.ranges["pm_interval"] == (0, 3000)
    assert 10 < low < best.parameters["pm_interval"] < high
