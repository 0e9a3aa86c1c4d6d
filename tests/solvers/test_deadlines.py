"""Probabilities at a time where clocks overlap or pause, against closed forms."""

import json
import math

import pytest
from scipy import stats

import reloptim
from reloptim.report.method import method_sentence
from tests.support import model_from

# The pump is renewed at once, which the motor's life does not notice.
MOTOR = {
    "parameters": {"t": 60},
    "activities": {"motor": "weibull(shape=2, scale=100)", "pump": "gamma(mean=50, cv=0.6)"},
    "states": {
        "running": {"transitions": {"motor": "stopped", "pump": "running"}},
        "stopped": {"rates": {"running": 1}},
    },
    "measures": {"mission": "reliability(running, t)", "availability": "fraction(running)"},
}


def test_reliability_where_clocks_overlap():
    model = model_from(MOTOR, "exact")
    times = [0, 1, 60, 200]
    found = model.evaluate(t=times)
    assert model.method == "numerical"
    assert 1 - found["mission"] == pytest.approx([-math.expm1(-((t / 100) ** 2)) for t in times], rel=1e-4)
    assert found.half_widths["mission"].max() < 1e-4


def test_a_paused_repair_is_done_by_a_time():
    """Until the first break the repair runs as usual, and a break that never ends stops it for good."""
    source = {
        "activities": {"repair": "uniform(low=0, high=20)"},
        "states": {
            "repairing": {"transitions": {"repair": "done"}, "rates": {"waiting": 0.05}},
            "waiting": {"paused": ["repair"], "rates": {"repairing": 0}},
            "done": {},
        },
        "measures": {"chance": "probability(done, 8)"},
    }
    expected = stats.expon(scale=20).cdf(8)
    assert model_from(source, "exact").evaluate()["chance"] == pytest.approx(expected, rel=1e-4)


def test_the_method_names_the_measures_that_are_simulated(tmp_path):
    """A timer from the start leaves the mission to simulation, but not the long run."""
    source = MOTOR | {"activities": MOTOR["activities"] | {"pump": "fixed(50)"}}
    (tmp_path / "study.yaml").write_text(json.dumps({"model": source, "simulation": {"precision": 0.03}}))
    results = reloptim.load_study(tmp_path / "study.yaml").run([])
    low, high = results.intervals["mission"]
    assert low < math.exp(-0.36) < high
    assert "Only mission had to be simulated" in method_sentence(results)
