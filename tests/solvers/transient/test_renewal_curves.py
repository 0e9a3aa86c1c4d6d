import numpy as np
import pytest
from scipy import integrate, special, stats

from reloptim.solvers.simulation import SimulationSettings
from reloptim.solvers.transient import curves
from tests.support import built_in, model_from, pump_pair


def alternating(life, repair):
    return model_from(
        f"""
        activities: {{life: "{life}", repair: "{repair}"}}
        states:
          running: {{tags: [up], transitions: {{life: failed}}}}
          failed: {{transitions: {{repair: running}}}}
        measures: {{profit: frequency(life)}}
        """,
    )


def solved(model, times):
    found = curves(model, times)
    assert (found.method, found.notes) == ("regenerative", ())
    return found


@pytest.mark.parametrize("shape", [0.5, 2, 400])
@pytest.mark.parametrize("repair", [0, 0.25, 0.123456789])
def test_gamma_lives_with_a_fixed_repair_time(shape, repair):
    times = np.array([0, 1e-9, 0.25, 0.5, 1, 1.25, 2.6, 7, 30.4])
    found = solved(alternating(f"gamma(shape={shape}, scale=1 / {shape})", f"fixed({repair})"), times)
    n = np.arange(1, 400)[:, None]
    failures, repairs = (
        special.gammainc(n * shape, shape * np.maximum(times - done * repair, 0)).sum(axis=0)
        for done in (n - 1, n)
    )
    np.testing.assert_allclose(found.availability, 1 - failures + repairs, atol=1e-6, rtol=0)
    np.testing.assert_allclose(found.reliability, special.gammaincc(shape, shape * times), atol=1e-6, rtol=0)
    np.testing.assert_allclose(found.profit, failures, rtol=1e-6, atol=1e-6)


def test_an_oscillation_that_outlasts_hundreds_of_cycles():
    times = np.array([800.5, 801.5])
    found = curves(alternating("gamma(shape=1e3, scale=1e-3)", "gamma(shape=1e3, scale=1e-3)"), times)
    n = np.arange(1, 900)[:, None]
    expected = 1 + ((-1) ** n * special.gammainc(1e3 * n, 1e3 * times)).sum(axis=0)
    assert found.method == "regenerative"
    assert expected[0] - expected[1] > 0.02
    np.testing.assert_allclose(found.availability, expected, atol=1e-4 if found.notes else 1e-6, rtol=0)


def test_totals_over_very_many_cycles_keep_their_offset():
    # The renewal function tends to t/mean + (cv² − 1)/2.
    times = np.array([3e3, 1e5, 4e6])
    found = solved(alternating("gamma(mean=1, cv=0.5)", "fixed(0)"), times)
    np.testing.assert_allclose(found.profit - times, -0.375, atol=1e-3)


def test_jumps_fall_exactly_on_sums_of_timers():
    times = [0, 0.1 - 1e-9, 0.1, 0.3 - 1e-9, 0.3, 3000.1 - 1e-7, 3000.1, 3000.3]
    found = solved(alternating("fixed(0.1)", "fixed(0.2)"), times)
    assert found.availability == pytest.approx([1, 1, 0, 0, 1, 1, 0, 1], abs=1e-12)
    assert found.reliability == pytest.approx([1, 1, 0, 0, 0, 0, 0, 0], abs=1e-12)
    assert found.profit == pytest.approx([0, 0, 1, 1, 1, 10000, 10001, 10001], abs=1e-9)


@pytest.mark.parametrize(("interval", "down"), [(4020, 0.817508), (2010, 0.736611), (120, 0.645377)])
def test_hidden_failures_with_periodic_tests(interval, down):
    # From the tests of the SCRAM risk analysis tool.
    model = model_from(f"""
        activities: {{first_test: fixed(4740), test: fixed({interval})}}
        states:
          new: {{tags: [up], transitions: {{first_test: working}}, rates: {{failed_new: 7e-4}}}}
          failed_new: {{transitions: {{first_test: in_repair}}}}
          working: {{tags: [up], transitions: {{test: working}}, rates: {{failed: 7e-4}}}}
          failed: {{transitions: {{test: in_repair}}}}
          in_repair: {{transitions: {{test: in_repair}}, rates: {{working: 4e-4}}}}
        measures: {{availability: fraction(up)}}
    """)
    assert 1 - solved(model, [8760]).availability[0] == pytest.approx(down, abs=5e-7)


@pytest.mark.parametrize(
    ("name", "laws"),
    [
        ("server-rest", {"life": "weibull(shape=1, scale=1 / failure_rate)"}),
        ("two-failure-types", {"repair_1": "gamma(shape=1, scale=1 / repair_rate_1)"}),
    ],
)
def test_shape_one_gives_the_markov_curves(name, laws):
    times = [0, 1e-6, 0.3, 4, 50, 2000]
    found, expected = solved(built_in(name, activities=laws), times), curves(built_in(name), times)
    np.testing.assert_allclose(found.availability, expected.availability, atol=1e-6, rtol=0)
    np.testing.assert_allclose(found.reliability, expected.reliability, atol=1e-6, rtol=0)
    np.testing.assert_allclose(found.profit, expected.profit, rtol=2e-6)


def test_the_pump_pair_tends_to_its_long_run_measures():
    model = pump_pair()
    measures = model.evaluate()
    times = np.linspace(0, 16 * measures["mtsf"], 801)
    found = solved(model, times)
    assert integrate.simpson(found.reliability, x=times) == pytest.approx(measures["mtsf"], rel=5e-6)
    assert 1 - found.availability[-1] == pytest.approx(1 - measures["availability"], rel=1e-6)
    assert np.diff(found.profit[-2:]) / times[1] == pytest.approx(measures["profit"], rel=1e-6)


def test_reliability_follows_the_states_of_the_mtsf_through_planned_stops():
    times = np.array([100, 500, 502, 1700])
    model = built_in("age-replacement", {"shape": 2.5, "scale": 1000, "pm_interval": 500, "pm_duration": 4})
    found, life = solved(model, times), stats.weibull_min(2.5, scale=1000)
    expected = life.sf(500) ** (times // 504) * life.sf(np.minimum(times % 504, 500))
    np.testing.assert_allclose(found.reliability, expected, atol=1e-9, rtol=0)
    assert found.availability[2] < 0.2


def test_agreement_with_simulation():
    values, times = {"shape": 1.8, "scale": 60, "pm_interval": 45, "mean_pm": 20}, [20, 45, 50, 90, 400]
    exact = solved(pump_pair().with_parameters(values), times)
    simulated = curves(pump_pair("simulation", SimulationSettings(seed=1)).with_parameters(values), times)
    assert simulated.method == "simulation"
    for name in ("availability", "reliability", "profit"):
        assert (
            np.abs(getattr(exact, name) - getattr(simulated, name)) <= 2 * simulated.half_widths[name]
        ).all()


def test_simulation_takes_over_with_a_note_when_the_grid_cannot_follow(monkeypatch):
    monkeypatch.setattr("reloptim.solvers.transient.grids._MAX_CELLS", 1024)
    found = curves(alternating("uniform(low=0.999, high=1.001)", "fixed(0.5)"), [150.7])
    assert found.method == "simulation"
    assert "the renewal equation cannot reach" in found.notes[0]
    assert found.availability[0] == 1
