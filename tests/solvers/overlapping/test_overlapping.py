"""The numerical method against closed forms, the exact solvers, outside values and simulation."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special
from scipy.optimize import minimize_scalar

import reloptim
from benchmarks.overlapping import BOTH_DOWN, shared_crew
from benchmarks.random_clocks import compare
from reloptim.core.errors import InputError
from reloptim.solvers.overlapping import NumericalModel
from reloptim.solvers.simulation import SimulationSettings
from tests.support import PUMP_ACTIVITIES, PUMP_PARAMETERS, built_in, model_from, pump_pair

QUICK = SimulationSettings(max_events=50_000)


def numerically(model):
    return NumericalModel(model.current_definition(), "exact", None).evaluate()


def assert_within_its_error(found, expected, most=1e-4):
    for name, value in expected.items():
        assert abs(found[name] - value) <= found.half_widths[name] + 1e-8 * abs(value), name
        assert found.half_widths[name] <= most * abs(value), name


@pytest.mark.parametrize("pm_age", BOTH_DOWN)
def test_two_units_and_one_crew(pm_age):
    model = model_from(shared_crew(2, pm_age=pm_age))
    assert model.method == "numerical"
    assert model.evaluate()["all_down"] == approx(BOTH_DOWN[pm_age], rel=1e-5)


def test_three_units_with_exponential_lives_in_disguise():
    # The machine-repair queue, whose weights are 3!/(3 − n)! × 0.2ⁿ.
    found = model_from(shared_crew(3, "weibull(shape=1, scale=10)", "weibull(shape=1, scale=2)")).evaluate()
    assert_within_its_error(found, {"all_down": 0.048 / (1 + 0.6 + 0.24 + 0.048)})


def test_it_agrees_with_the_regenerative_solver():
    assert_within_its_error(numerically(pump_pair()), pump_pair().evaluate())


def test_it_agrees_with_stages_on_server_rest():
    activities = PUMP_ACTIVITIES | {
        "life": "erlang(stages=3, mean=300)",
        "pm_due": "erlang(stages=6, mean=pm_interval)",
        "repair": "erlang(stages=2, mean=48)",
        "rest": "erlang(stages=4, mean=20)",
    }
    model = built_in(
        "server-rest", {name: PUMP_PARAMETERS[name] for name in ("pm_interval", "mean_pm")}, activities
    )
    assert model.method == "markov"
    assert_within_its_error(numerically(model), model.evaluate())


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_independent_units_multiply_in_any_unit_of_time(unit):
    model = model_from(f"""
        parameters: {{u: {unit}}}
        activities:
          life_a: weibull(shape=0.5, scale=4.5 * u)
          job_a: uniform(low=0, high=2 * u)
          life_b: lognormal(mean=6 * u, cv=0.5)
          job_b: fixed(2 * u)
        variables: {{a: 0, b: 0}}
        rules:
          - {{activity: life_a, when: a == 0, set: {{a: 1}}}}
          - {{activity: job_a, when: a == 1, set: {{a: 0}}}}
          - {{activity: life_b, when: b == 0, set: {{b: 1}}}}
          - {{activity: job_b, when: b == 1, set: {{b: 0}}}}
        measures: {{both: fraction(a and b), failures: u * frequency(life_a)}}
    """)
    assert_within_its_error(model.evaluate(), {"both": 0.1 * 0.25, "failures": 0.1})


def test_warm_standby_with_a_weibull_life():
    # With no repair the pair lasts for the longer of two lives; `check` only makes their clocks overlap.
    model = model_from("""
        activities: {a: "weibull(shape=2, scale=3)", b: "weibull(shape=2, scale=4)", check: fixed(0.7)}
        states:
          both: {transitions: {a: only_b, b: only_a, check: both}}
          only_a: {transitions: {a: none}}
          only_b: {transitions: {b: none}}
          none: {}
        measures: {mtsf: mean_time_in(not none)}
    """)
    assert model.method == "numerical"
    assert_within_its_error(model.evaluate(), {"mtsf": (3 + 4 - 2.4) * math.gamma(1.5)})


def test_pm_that_keeps_a_fraction_of_the_age():
    # Each period starts at age 1/3, so it has (4/3)² − (1/3)² failures.
    model = model_from("""
        activities: {life: "weibull(shape=2, scale=1)", due: fixed(1)}
        states:
          running:
            transitions: {life: {to: running, keep_age: true}, due: {to: running, keep_age: {life: 0.25}}}
        measures: {failures: frequency(life)}
    """)
    assert model.method == "numerical"
    assert_within_its_error(model.evaluate(), {"failures": 5 / 3})


REPLACE_AT_NTH = """
    parameters: {N: {value: 3, integer: true}, T: 50}
    activities: {life: "weibull(shape=2, scale=30)", due: fixed(T)}
    variables: {k: 0}
    rules:
      - {name: minimal, activity: life, when: k < N - 1, set: {k: k + 1}, keep_age: true}
      - {name: replaced, activity: life, when: k == N - 1, set: {k: 0}, restart: [due]}
      - {name: replaced, activity: due, set: {k: 0}, restart: [life]}
    measures: {cost_rate: frequency(minimal) + 5 * frequency(replaced) + 4 * frequency(life)}
"""


def replace_at_nth(count, age):
    """Nakagawa's policy: failures are a Poisson process with mean (t/30)², ended at the nth or at an age."""
    length = integrate.quad(lambda t: special.gammaincc(count, (t / 30) ** 2), 0, age)[0]
    failures = special.gammainc(np.arange(1, count + 1), (age / 30) ** 2)
    return (failures[:-1].sum() + 5 + 4 * failures.sum()) / length


@pytest.mark.parametrize("age", [20, 110])
def test_minimal_repair_until_the_nth_failure(age):
    found = model_from(REPLACE_AT_NTH).evaluate(T=age)
    assert_within_its_error(found, {"cost_rate": replace_at_nth(3, age)})


def test_it_is_smooth_enough_to_optimise():
    expected = minimize_scalar(lambda age: replace_at_nth(3, age), bounds=(10, 60)).x
    best = reloptim.optimize(model_from(REPLACE_AT_NTH), minimize="cost_rate", over={"T": (10, 120)})
    assert (best.status, best.parameters["T"]) == ("optimal", approx(expected, rel=1e-3))


def test_numerical_error_is_not_taken_for_a_gain():
    model = model_from(REPLACE_AT_NTH.replace("shape=2", "shape=1").replace("T", "pm_interval"))
    best = reloptim.optimize(model, minimize="cost_rate", over={"pm_interval": (10, 3000)})
    assert best.status == "run_to_failure"


def test_past_three_ages_it_simulates_and_says_why():
    model = model_from(shared_crew(4), settings=QUICK)
    assert model.method == "simulation"
    assert "follows 3 ages" in model.method_reason
    with pytest.raises(InputError, match="no exact method"):
        model_from(shared_crew(4), "exact").evaluate()


def test_a_model_goes_to_a_worker_and_answers_alike():
    model = model_from(REPLACE_AT_NTH)
    assert model.evaluate()["cost_rate"] == pickle.loads(pickle.dumps(model)).evaluate()["cost_rate"]


def test_a_clock_that_ends_and_is_then_paused_starts_afresh():
    # Whenever `a` runs, it completes at one over its mean.
    model = model_from("""
        activities: {a: "lognormal(mean=12, cv=0.6)", c: "weibull(shape=2, scale=2)"}
        states:
          first: {transitions: {a: second}}
          second: {transitions: {a: waiting, c: second}}
          waiting: {transitions: {c: first}, paused: [a]}
        measures: {pace: frequency(a) / fraction(not waiting)}
    """)
    assert_within_its_error(model.evaluate(), {"pace": 1 / 12})


@pytest.mark.parametrize("seed", [1, 4, 12, 41, 47])
def test_random_models_agree_with_simulation(seed):
    method, error, gaps = compare(seed, 200_000)
    assert method == "numerical"
    assert error < 1e-4
    assert max(gaps) < 2


@pytest.mark.parametrize("minimal", [0.5, 0.9, 0.97])
def test_a_failure_that_is_seldom_fatal(minimal):
    """Brown and Proschan (1983): fatal failures have the hazard of the life, times their probability."""
    step = {"to": {"running": minimal, "dead": "otherwise"}, "keep_age": True}
    source = {
        "activities": {"life": "weibull(shape=2, scale=100)"},
        "states": {"running": {"transitions": {"life": step}}, "dead": {"rates": {"running": 1}}},
        "measures": {"mtsf": "mean_time_in(running)"},
    }
    found = model_from(source, "exact").evaluate()
    assert found["mtsf"] == pytest.approx(50 * (np.pi / (1 - minimal)) ** 0.5, rel=1e-5)
