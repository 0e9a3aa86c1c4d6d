"""Erlang times as stages, general times that are paused, and counts of an activity's outcomes."""

import math

import pytest
from pytest import approx

from benchmarks.overlapping import shared_crew
from tests.support import model_from

PAUSED_REPAIR = {
    "parameters": {"b1": 0.2},
    "states": {
        "run": {"tags": ["up"], "rates": {"fix": 0.01, "idle": 0.05}},
        "idle": {"rates": {"run": 0.2}},
        "fix": {"transitions": {"repair": "run"}, "rates": {"wait": 0.05}},
        "wait": {"paused": ["repair"], "rates": {"fix": "b1"}},
    },
    "measures": {"availability": "fraction(up)", "mtsf": "mean_time_in(run or idle)"},
}


@pytest.mark.parametrize("repair", ["gamma(mean=8, cv=0.5)", "lognormal(mean=8, cv=2)", "fixed(8)"])
def test_a_paused_repair_is_lengthened_by_its_pauses(repair):
    model = model_from(PAUSED_REPAIR | {"activities": {"repair": repair}})
    assert model.method == "regenerative"
    assert dict(model.evaluate()) == approx({"availability": 20 / 27, "mtsf": 125}, rel=1e-10)


def test_a_pause_that_never_ends():
    model = model_from(PAUSED_REPAIR | {"activities": {"repair": "lognormal(mean=8, cv=2)"}})
    assert model.evaluate(b1=[0, 0.2])["availability"] == approx([0, 20 / 27], abs=1e-5)


def test_a_paused_timer_can_lose_a_race_in_its_pause():
    # The job ends unless a fault strikes in one of its Poisson(2 × 0.5) pauses, each with probability 1/4.
    model = model_from("""
        activities: {job: fixed(2), done: exponential(rate=1), lost: exponential(rate=1)}
        states:
          working: {transitions: {job: finished}, rates: {waiting: 0.5}}
          waiting: {paused: [job], rates: {working: 3, spoilt: 1}}
          finished: {transitions: {done: working}}
          spoilt: {transitions: {lost: working}}
        measures: {success: frequency(done) / (frequency(done) + frequency(lost))}
    """)
    assert model.method == "regenerative"
    assert model.evaluate()["success"] == approx(math.exp(-0.25), rel=1e-10)


def test_whole_shapes_are_exact_and_the_others_join_them_smoothly():
    source = shared_crew(2, "gamma(shape=k, scale=3)", "erlang(stages=2, mean=2)") | {"parameters": {"k": 3}}
    model = model_from(source)
    assert (model.method, model.with_parameters(k=2.5).method) == ("markov", "numerical")
    found = model.evaluate(k=[3, 3 + 1e-7])
    assert found["all_down"][1] == approx(found["all_down"][0], rel=1e-5)
    assert found.half_widths["all_down"][0] == 0 < found.half_widths["all_down"][1]


def test_stages_can_leave_one_general_time_to_the_regenerative_solver():
    # Independent units: each is down for a fraction job / (life + job) of the time.
    model = model_from("""
        activities:
          life_a: erlang(stages=4, mean=9)
          job_a: erlang(stages=2, mean=1)
          life_b: lognormal(mean=6, cv=0.5)
          job_b: fixed(2)
        variables: {a: 0, b: 0}
        rules:
          - {activity: life_a, when: a == 0, set: {a: 1}}
          - {activity: job_a, when: a == 1, set: {a: 0}}
          - {activity: life_b, when: b == 0, set: {b: 1}}
          - {activity: job_b, when: b == 1, set: {b: 0}}
        measures: {both: fraction(a and b), failures: frequency(life_a), stops: entries(a and b)}
    """)
    assert model.method == "regenerative"
    expected = {"both": 0.1 * 0.25, "failures": 0.1, "stops": 0.1 * 0.25 + 0.1 / 8}
    assert dict(model.evaluate()) == approx(expected, rel=1e-9)


def test_counted_outcomes_add_no_states():
    served = {"activity": "inspect", "when": "f > 0", "probability": "1/6", "set": {"f": "f - 1"}}
    model = model_from(
        {
            "activities": {"inspect": "gamma(mean=5, cv=0.5)"},
            "variables": {"f": 0},
            "rules": [{"when": "f < 2", "rate": 0.05, "set": {"f": "f + 1"}}]
            + [served | {"name": f"kind{n}"} for n in range(6)],
            "measures": {f"n{n}": f"frequency(kind{n}) / frequency(inspect)" for n in range(6)},
        }
    )
    assert len(model._listed().definition.table.states) == 3
    assert list(model.evaluate().values()) == approx([1 / 6] * 6)
