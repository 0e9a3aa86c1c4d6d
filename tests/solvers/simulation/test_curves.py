import numpy as np
import pytest

from reloptim.core.errors import InputError
from reloptim.model.states import Query
from reloptim.solvers.simulation import SimulationSettings, over_time
from tests.support import model_from

SETTINGS = SimulationSettings(precision=0.01, max_events=2_000_000)
UNIT = "{states: {a: {rates: {b: 0.5}}, b: {rates: {a: 2}}}, measures: {share: fraction(a)}}"
# Two a unit of time while up, less three for each failure.
REWARD = {Query("average", (1.0, 0.0)): 2.0, Query("entries", (0.0, 1.0)): -3.0}


def curves(source, times, up=(1.0, 0.0), reward=REWARD, **options):
    model = model_from(source, "simulation")
    values = {name: np.array([value]) for name, value in model.parameters.items()}
    return over_time(model._process(values, 1), times, up, reward, SETTINGS, **options)


def assert_covered(found, **expected):
    means, widths = found
    for name, values in expected.items():
        assert (np.abs(means[name] - values) <= 2 * widths[name] + 1e-12).all(), name


def test_a_repairable_unit_at_times_in_any_order():
    t = np.array([3, 0, 1e-9, 0.4, 10, 3])
    found = curves(UNIT, t)
    up_time = 0.8 * t - 0.08 * np.expm1(-2.5 * t)
    assert_covered(
        found, availability=0.8 + 0.2 * np.exp(-2.5 * t), reliability=np.exp(-t / 2), reward=up_time / 2
    )
    assert found[1]["availability"].max() <= 0.01
    assert found[1]["reliability"][1] == 0 < found[1]["reliability"][2]


def test_discrete_time_with_absorption():
    source = "{time: discrete, states: {a: {probabilities: {b: 0.3}}, b: {}}, measures: {share: fraction(a)}}"
    steps = np.array([0, 1, 2, 5, 1e9])
    alive = 0.7**steps
    assert_covered(
        curves(source, steps), availability=alive, reliability=alive, reward=(2 / 0.3 - 3) * (1 - alive)
    )


def test_an_event_at_the_time_asked_for_has_happened():
    source = """
        activities: {run: fixed(0.1), stop: fixed(0)}
        states: {a: {transitions: {run: b}}, b: {transitions: {stop: a}}}
        measures: {share: fraction(a)}
    """
    means, _ = curves(source, [0.05, 0.3])
    assert means["reward"] == pytest.approx([0.1, 0.6 - 9])
    assert (means["availability"].tolist(), means["reliability"].tolist()) == ([1, 1], [1, 0])
    assert curves(source, [0.3], surviving=(1.0, 1.0))[0]["reliability"] == 1


@pytest.mark.parametrize(("interval", "expected"), [(4020, 0.817508), (2010, 0.736611), (120, 0.645377)])
def test_published_unavailability_of_a_periodically_tested_unit(interval, expected):
    """From the tests of the SCRAM risk analysis tool."""
    source = f"""
        activities: {{first: fixed(4740), test: fixed({interval})}}
        states:
          new: {{rates: {{new_failed: 7e-4}}, transitions: {{first: up}}}}
          up: {{rates: {{failed: 7e-4}}, transitions: {{test: up}}}}
          new_failed: {{transitions: {{first: repairing}}}}
          failed: {{transitions: {{test: repairing}}}}
          repairing: {{rates: {{up: 4e-4}}, transitions: {{test: repairing}}}}
        measures: {{share: fraction(up)}}
    """
    assert_covered(curves(source, [8760], (1.0, 1.0, 0.0, 0.0, 0.0), {}), availability=1 - expected)


def test_a_horizon_past_the_budget_is_refused():
    with pytest.raises(InputError, match="earlier times"):
        curves(UNIT, [1e9])
