"""The rules of the clocks, and the edge of the class."""

import math

import numpy as np
import pytest

from reloptim.core.errors import InputError
from reloptim.solvers.choice import general_activities
from reloptim.solvers.regenerative import reason_unsupported
from tests.support import built_in, model_from

TWO_TIMERS = """
    parameters: {x: 2, y: 2}
    activities: {a: fixed(x), b: fixed(y), rest: fixed(1)}
    states:
      both: {transitions: {%s}}
      only_b: {transitions: {b: resting}}
      resting: {transitions: {rest: both}}
    measures: {of_a: frequency(a), of_b: frequency(b), between: fraction(only_b), visits: entries(only_b)}
"""


@pytest.mark.parametrize(
    ("order", "x", "y", "expected"),
    [
        ("a: only_b, b: resting", 2, 2, [1 / 3, 1 / 3, 0, 1 / 3]),
        ("b: resting, a: only_b", 2, 2, [0, 1 / 3, 0, 0]),
        ("b: resting, a: only_b", 1, 3, [1 / 4, 1 / 4, 1 / 2, 1 / 4]),
        ("a: only_b, b: resting", 0, 0, [1, 1, 0, 1]),
        ("a: only_b, b: resting", 0, 4, [1 / 5, 1 / 5, 4 / 5, 1 / 5]),
        ("a: only_b, b: resting", math.inf, 4, [0, 1 / 5, 0, 0]),
        ("a: only_b, b: resting", 1, math.inf, [0, 0, 1, 0]),
        ("a: only_b, b: resting", math.inf, math.inf, [0, 0, 0, 0]),
    ],
)
def test_timers_that_tie_or_take_no_time_or_never_fire(order, x, y, expected):
    found = model_from(TWO_TIMERS % order).evaluate(x=x, y=y)
    assert list(found.values()) == pytest.approx(expected, rel=1e-13, abs=0)


def test_a_loop_that_takes_no_time_is_an_error():
    model = model_from("""
        activities: {a: fixed(0)}
        states: {here: {transitions: {a: there}}, there: {transitions: {a: here}}}
        measures: {share: fraction(here)}
    """)
    with pytest.raises(InputError, match=r"line \d+: .*take no time.*fixed"):
        model.evaluate()


def test_branches_into_absorbing_states():
    model = model_from("""
        parameters: {p: 0.3}
        activities: {life: "weibull(shape=2, scale=10)", mission: fixed(10)}
        states:
          running:
            transitions: {life: {to: {lost: p, running: otherwise}, restart: [mission]}, mission: done}
          lost: {}
          done: {}
        measures: {loss: fraction(lost), duration: mean_time_in(running), safe: mean_time_in(not lost)}
    """)
    p, survives = np.array([0, 0.3, 1]), math.exp(-1)
    ends = p * (1 - survives) + survives
    found = model.evaluate(p=p)
    np.testing.assert_allclose(found["loss"], p * (1 - survives) / ends, rtol=1e-12)
    np.testing.assert_allclose(found["duration"], 5 * math.sqrt(math.pi) * math.erf(1) / ends, rtol=1e-12)
    assert np.isinf(found["safe"]).all()


def test_a_set_left_and_entered_again_within_a_period():
    model = model_from("""
        parameters: {rate: 0.5}
        activities: {life: "uniform(low=0, high=4)"}
        states:
          working: {transitions: {life: working}, rates: {stalled: rate}}
          stalled: {transitions: {life: working}, rates: {working: 7}}
        measures: {mtsf: mean_time_in(working), never_in: mean_time_in(stalled)}
    """)
    found = model.evaluate(rate=[0, 1e-12, 0.5, 1e6])
    np.testing.assert_allclose(found["mtsf"], [np.inf, 1e12, 2, 1e-6], rtol=1e-11)
    assert not found["never_in"].any()


def test_a_rate_that_leads_back_to_its_own_state_keeps_the_age():
    model = model_from("""
        activities: {life: "gamma(mean=5, cv=0.5)", shock: exponential(rate=3)}
        states: {running: {transitions: {life: running, shock: running}}}
        measures: {failures: frequency(life), shocks: frequency(shock)}
    """)
    assert dict(model.evaluate()) == pytest.approx({"failures": 0.2, "shocks": 3}, rel=1e-12)


def refusal(model):
    table = model.definition.table
    return reason_unsupported(table, general_activities(table, model.definition.activities))


def test_outside_the_class_the_state_and_the_clocks_are_named():
    laws = {"life": "weibull(shape=2, scale=10)", "repair": "fixed(1)"}
    reason = refusal(built_in("server-rest", activities=laws))
    assert "'repairing', entered from 'resting', 'repair' starts afresh while 'life'" in reason


def with_pause(running, stopped):
    return f"""
        activities: {{life: "weibull(shape=2, scale=10)", stop: exponential(rate=1), go: exponential(rate=1)}}
        states:
          running: {{transitions: {{{running}}}}}
          stopped: {{{stopped}}}
          unreachable: {{transitions: {{life: {{to: running, keep_age: true}}}}}}
        measures: {{share: fraction(running)}}
    """


@pytest.mark.parametrize(
    ("running", "stopped", "reason"),
    [
        ("life: running, stop: stopped", "paused: [life], transitions: {go: running}", "'life' is paused"),
        ("life: {to: running, keep_age: true}, stop: stopped", "rates: {running: 1}", "'life' keeps its age"),
        ("life: {to: stopped, keep_age: true}", "paused: [life], rates: {running: 1}", "'life' is paused"),
    ],
)
def test_an_age_that_is_taken_up_again_is_outside_the_class(running, stopped, reason):
    assert reason in refusal(model_from(with_pause(running, stopped)))


@pytest.mark.parametrize(
    ("running", "stopped"),
    [
        ("life: running, stop: stopped", "paused: [life], transitions: {go: {to: running, restart: [life]}}"),
        ("life: running, stop: {to: stopped, restart: [life]}", "paused: [life], transitions: {go: running}"),
        ("life: running, stop: {to: stopped, keep_age: true}", "paused: [stop], transitions: {go: running}"),
    ],
)
def test_a_pause_that_changes_nothing_is_inside(running, stopped):
    assert model_from(with_pause(running, stopped), "exact").evaluate()["share"] == pytest.approx(
        0.5, rel=1e-12
    )


def test_a_cycle_past_the_limit_is_outside_the_class():
    states = {f"s{n}": {"transitions": {"due": "s0"}, "rates": {f"s{(n + 1) % 130}": 1}} for n in range(130)}
    source = {"activities": {"due": "fixed(1)"}, "states": states, "measures": {"share": "fraction(s0)"}}
    assert "more than 120 states" in refusal(model_from(source))


def test_round_off_does_not_decide_a_tie_of_timers():
    model = model_from("""
        parameters: {a: 0.3, b: 0.1}
        activities: {second: fixed(a), first: fixed(3 * b), short: fixed(1), long: fixed(9)}
        states:
          running: {tags: [up], transitions: {first: brief, second: lengthy}}
          brief: {transitions: {short: running}}
          lengthy: {transitions: {long: running}}
        measures: {availability: fraction(up)}
    """)
    assert model.evaluate(a=[0.3, 3], b=[0.1, 1])["availability"] == pytest.approx([0.3 / 1.3, 3 / 4])
