"""Against published values, closed forms and quadrature that shares nothing with the solver."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from reloptim.core.errors import SolverError
from tests.support import REFERENCE, model_from, pump_pair


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({}, REFERENCE["pump_pair"]["at_pm_interval_500"]),
        ({"pm_interval": math.inf}, REFERENCE["pump_pair"]["run_to_failure"]),
        (
            {"shape": 1.8, "scale": 60, "pm_interval": 45, "mean_pm": 20},
            REFERENCE["ageing_under_load"]["measures"],
        ),
    ],
)
def test_reference_values(values, expected):
    model = pump_pair()
    assert model.method == "regenerative"
    assert dict(model.evaluate(values)) == close(expected)


def standby(life, repair):
    return model_from(f"""
        activities: {{life: "{life}", repair: "{repair}"}}
        states:
          both: {{tags: [up], transitions: {{life: one}}}}
          one: {{tags: [up], transitions: {{life: none, repair: both}}}}
          none: {{transitions: {{repair: one}}}}
        measures: {{mtsf: mean_time_in(up), down: fraction(none), outages: entries(not up)}}
    """)


LAWS = {
    "weibull(shape=0.5, scale=3)": stats.weibull_min(0.5, scale=3),
    "weibull(shape=20, scale=4)": stats.weibull_min(20, scale=4),
    "gamma(shape=0.3, scale=5)": stats.gamma(0.3, scale=5),
    "erlang(stages=50, mean=3)": stats.gamma(50, scale=0.06),
    "lognormal(mu=0, sigma=2.5)": stats.lognorm(2.5),
    "gompertz(shape=0.05, scale=1)": stats.gompertz(0.05),
    "uniform(low=1, high=6)": stats.uniform(1, 5),
    "triangular(low=0, mode=1, high=5)": stats.triang(0.2, 0, 5),
}


def area(function):
    """Over all ages, by the tanh-sinh rule in the logarithm of the age."""
    cuts = np.log([1e-70, 1e-20, 1e-6, 0.01, 0.3, 1, 2, 3, 3.5, 4, 4.5, 5, 6, 10, 100, 1e4, 1e8, 1e14])
    with np.errstate(all="ignore"):
        pieces = integrate.tanhsinh(
            lambda x: np.nan_to_num(function(np.exp(x))) * np.exp(x),
            cuts[:-1],
            cuts[1:],
            atol=1e-16,
            minlevel=4,
        )
    return pieces.integral.sum()


@pytest.mark.parametrize("life", LAWS)
@pytest.mark.parametrize("repair", LAWS)
def test_cold_standby_for_every_pair_of_distributions(life, repair):
    x, y = LAWS[life], LAWS[repair]
    overtaken = area(lambda t: x.pdf(t) * y.sf(t))
    waiting = area(lambda t: x.cdf(t) * y.sf(t))
    mean = area(x.sf)
    expected = {
        "mtsf": mean * (1 + 1 / overtaken),
        "down": waiting / (mean + waiting),
        "outages": overtaken / (mean + waiting),
    }
    assert dict(standby(life, repair).evaluate()) == close(expected)


@pytest.mark.parametrize("shape", [0.5, 1, 3, 20])
@pytest.mark.parametrize("mean_repair", [1e-9, 1e-12])
def test_tiny_probabilities_keep_their_digits(shape, mean_repair):
    # With equal shapes the hazards are proportional, so the race has a closed form.
    model = standby(f"weibull(shape={shape}, scale=1)", f"weibull(shape={shape}, scale={mean_repair})")
    assert model.evaluate()["mtsf"] == close(special.gamma(1 + 1 / shape) * (2 + mean_repair**-shape))


def test_a_race_decided_far_out_in_both_tails():
    model = standby("lognormal(mu=10, sigma=0.3)", "lognormal(mu=0, sigma=0.4)")
    assert model.evaluate()["mtsf"] == close(math.exp(10.045) * (1 + 1 / special.ndtr(-20)))


def test_a_sliver_at_the_start_of_a_triangle():
    model = standby("triangular(low=0, mode=0, high=1e12)", "fixed(1)")
    assert model.evaluate()["mtsf"] == close(1e12 / 3 * (1 + 1 / (2e-12 - 1e-24)))


def test_two_densities_that_are_both_infinite_at_zero():
    model = standby("gamma(shape=0.05, scale=1)", "gamma(shape=0.08, scale=3)")
    assert model.evaluate()["mtsf"] == close(0.05 * (1 + 1 / special.betainc(0.05, 0.08, 0.75)))


def test_age_replacement_over_many_decades():
    model = model_from("""
        parameters: {shape: 2, interval: 1}
        activities: {life: "weibull(shape=shape, scale=1000)", due: fixed(interval)}
        states:
          running: {transitions: {life: {to: running, restart: [due]}, due: {to: running, restart: [life]}}}
        measures: {failures: frequency(life), pms: frequency(due)}
    """)
    shape, interval = np.array([[0.5], [1], [2.5], [20]]), np.geomspace(1e-6, 1e12, 55)
    hazard = (interval / 1000) ** shape
    cycle = 1000 * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    found = model.evaluate(shape=shape, interval=interval)
    np.testing.assert_allclose(found["failures"], -np.expm1(-hazard) / cycle, rtol=1e-12)
    np.testing.assert_allclose(found["pms"], np.exp(-hazard) / cycle, rtol=1e-12, atol=1e-280)


@pytest.mark.parametrize(("fast", "slow"), [(1, 0.1), (1e6, 1e-9), (1e12, 1e-3), (3, 4)])
def test_stiff_cycles_under_a_timer(fast, slow):
    model = model_from(f"""
        activities: {{overhaul: fixed(100)}}
        states:
          a: {{transitions: {{overhaul: a}}, rates: {{b: {fast}}}}}
          b: {{transitions: {{overhaul: a}}, rates: {{a: {2 * fast}, c: {slow}}}}}
          c: {{transitions: {{overhaul: a}}, rates: {{b: {slow}, d: {slow}}}}}
          d: {{transitions: {{overhaul: a}}}}
        measures: {{in_a: fraction(a), in_b: fraction(b), in_c: fraction(c), in_d: fraction(d)}}
    """)
    with mpmath.workdps(60):
        f, s = mpmath.mpf(fast), mpmath.mpf(slow)
        rates = mpmath.matrix([[-f, f, 0, 0], [2 * f, -2 * f - s, s, 0], [0, s, -2 * s, s], [0, 0, 0, 0]])
        bordered = mpmath.zeros(8)
        bordered[:4, :4], bordered[:4, 4:] = 100 * rates, mpmath.eye(4)
        expected = [float(share) for share in mpmath.expm(bordered)[0, 4:]]
    assert list(model.evaluate().values()) == close(expected)


@pytest.mark.parametrize("rate", [0.01, 1, 40, 1e7])
def test_decay_that_starts_when_a_timer_fires(rate):
    model = model_from(f"""
        activities: {{first: fixed(3), second: fixed(10)}}
        states:
          waiting: {{transitions: {{first: exposed, second: {{to: waiting, restart: [first]}}}}}}
          exposed: {{transitions: {{second: survived}}, rates: {{hit: {rate}}}}}
          hit: {{transitions: {{second: waiting}}}}
          survived: {{rates: {{waiting: 1}}}}
        measures: {{exposure: fraction(exposed), survivals: entries(survived)}}
    """)
    survives = math.exp(-7 * rate)
    expected = {
        "exposure": -math.expm1(-7 * rate) / rate / (10 + survives),
        "survivals": survives / (10 + survives),
    }
    assert dict(model.evaluate()) == close(expected)


def test_a_fast_state_whose_inflow_stops_at_a_kink():
    model = model_from("""
        activities: {due: fixed(263), work: "uniform(low=0, high=40)"}
        states:
          working: {transitions: {work: brief, due: late}}
          brief: {transitions: {due: late}, rates: {resting: 1e4}}
          resting: {rates: {working: 1}}
          late: {rates: {working: 1}}
        measures: {share: fraction(brief), overruns: frequency(due)}
    """)
    assert dict(model.evaluate()) == close({"share": 1e-4 / 21.0001, "overruns": 0}, rel=1e-12)


def test_a_nearly_closed_class_is_not_entered_by_numerical_noise():
    # The way into the trap has a chance of about exp(-590), and the way out one of exp(-250).
    model = model_from("""
        activities: {long: fixed(118), short: fixed(50), start: "uniform(low=0, high=1)"}
        states:
          starting: {transitions: {start: free, long: trapped}, rates: {resting: 5}}
          free: {transitions: {long: trapped}, rates: {resting: 5}}
          resting: {rates: {starting: 1}}
          trapped: {transitions: {short: resting}, rates: {still_trapped: 5}}
          still_trapped: {tags: [trap], rates: {trapped: 1}}
        measures: {caught: fraction(trap)}
    """)
    assert model.evaluate()["caught"] == close(math.exp(-340) / 1.2, rel=1e-8)


def test_a_queue_with_many_starts_has_the_pollaczek_khinchine_mean():
    last = 60
    states = {"n0": {"rates": {"n1": 0.4}}}
    for n in range(1, last + 1):
        states[f"n{n}"] = {"transitions": {"service": f"n{n - 1}"}, "rates": {f"n{min(n + 1, last)}": 0.4}}
    length = " + ".join(f"{n} * n{n}" for n in range(1, last + 1))
    model = model_from(
        {
            "activities": {"service": "uniform(low=0, high=2)"},
            "states": states,
            "measures": {"length": f"average({length})", "signed": "average(n0 - 1.5 * (not n0))"},
        }
    )
    found = model.evaluate()
    assert found["length"] == close(0.4 + 0.4**2 * (4 / 3) / (2 * 0.6))
    assert found["signed"] == pytest.approx(0, abs=1e-13)


def test_accuracy_out_of_reach_is_an_error():
    with pytest.raises(SolverError, match="cannot reach a relative error of 1e-8"):
        standby("lognormal(mean=1, cv=1e-13)", "lognormal(mean=1, cv=2e-13)").evaluate()
