"""Activities that keep a fraction of their age."""

import pytest

from reloptim.core.errors import InputError
from reloptim.solvers.simulation import SimulationSettings
from tests.support import model_from

SETTINGS = SimulationSettings(seed=2, max_events=200_000)


def machine(life, transition, solver="simulation", kept=0.25):
    source = {
        "parameters": {"kept": kept},
        "activities": {"life": life, "pm_due": "fixed(1)"},
        "states": {"running": {"transitions": transition}},
        "measures": {"failures": "frequency(life)", "spare": "kept"},
    }
    return model_from(source, solver, SETTINGS)


def test_a_fixed_life_that_keeps_a_quarter_lasts_three_quarters():
    model = machine("fixed(8)", {"life": {"to": "running", "keep_age": "kept"}})
    assert model.evaluate(kept=[0, 0.25, 0.5])["failures"] == pytest.approx([1 / 8, 1 / 6, 1 / 4], rel=2e-3)


def test_a_rule_keeps_a_fraction_too():
    source = {
        "activities": {"life": "fixed(8)"},
        "variables": {"x": 0},
        "rules": [{"activity": "life", "keep_age": 0.25}],
        "measures": {"failures": "frequency(life)"},
    }
    assert model_from(source, "simulation", SETTINGS).evaluate()["failures"] == pytest.approx(1 / 6, rel=2e-3)


def test_pm_makes_another_activity_younger():
    # Each period starts at age 1/3, so it has (4/3)² − (1/3)² failures.
    steps = {
        "life": {"to": "running", "keep_age": "true"},
        "pm_due": {"to": "running", "keep_age": {"life": "kept"}},
    }
    found = machine("weibull(shape=2, scale=1)", steps).evaluate()
    assert abs(found["failures"] - 5 / 3) < 2 * found.half_widths["failures"] < 0.05


@pytest.mark.parametrize(
    ("life", "kept", "rate"), [("exponential(rate=3)", "kept", 3), ("gamma(shape=2, scale=2)", 0, 0.25)]
)
def test_exact_methods_take_what_they_can(life, kept, rate):
    model = machine(life, {"life": {"to": "running", "keep_age": kept}}, "exact")
    assert model.evaluate()["failures"] == pytest.approx(rate)


def test_exact_methods_decline_the_rest():
    steps = {"life": "running", "pm_due": {"to": "running", "keep_gained_age": {"life": 0.5}}}
    with pytest.raises(InputError, match="no exact method: 'life' keeps a fraction"):
        machine("weibull(shape=2, scale=1)", steps, "exact")


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"keep_age": 1.5}, "between 0 and 1"),
        ({"keep_age": "kep"}, "unknown name 'kep'"),
        ({"keep_age": {"lif": 0.5}}, "unknown activity 'lif'"),
        ({"keep_age": 0.5, "keep_gained_age": 0.5}, "a second time"),
        ({"keep_age": 0.5, "restart": ["life"]}, "a second time"),
    ],
)
def test_bad_fractions_are_refused(step, message):
    with pytest.raises(InputError, match=message):
        machine("fixed(8)", {"life": {"to": "running", **step}}).evaluate()
