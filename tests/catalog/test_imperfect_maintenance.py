"""The built-ins for machines that are not as good as new, against closed forms and independent methods."""

import numpy as np
import pytest
from scipy import integrate, stats

import reloptim
from reloptim.core.errors import InputError, SolverError
from reloptim.solvers.simulation import SimulationSettings
from tests.support import built_in

ENGINE = {"shape": 2.458, "scale": 15586, "restoration_factor": 0.529}
LIVES = {
    "weibull(shape=3, scale=1)": stats.weibull_min(3),
    "gamma(shape=4, scale=0.25)": stats.gamma(4, scale=0.25),
    "lognormal(mu=0, sigma=0.4)": stats.lognorm(0.4),
    "gompertz(shape=0.1, scale=0.5)": stats.gompertz(0.1, scale=0.5),
}


def failures_by(times, life="weibull(shape=shape, scale=scale)", **parameters):
    model = built_in("imperfect-repair", activities={"life": life})
    return model.evaluate(pm_interval=times, **parameters)["failures"] * times


def by_midpoints(life, end, restoration, steps):
    """The failures in each step are put at its middle, and solved for in turn."""
    times = np.arange(1, steps + 1) * end / steps
    middles, counts = times - end / steps / 2, np.zeros(steps)
    aged = life.logsf((1 - restoration) * middles)
    for k, time in enumerate(times):
        quiet = np.exp(life.logsf(time - restoration * middles[: k + 1]) - aged[: k + 1])
        counts[k] = (life.cdf(time) - quiet[:k] @ counts[:k]) / quiet[k]
    return counts.sum()


@pytest.mark.parametrize("life", LIVES)
@pytest.mark.parametrize("restoration", [0.3, 0.9])
def test_kijima_failures_match_an_extrapolated_midpoint_rule(life, restoration):
    coarse, fine = (by_midpoints(LIVES[life], 2.5, restoration, steps) for steps in (300, 600))
    found = failures_by(2.5, life, restoration_factor=restoration)
    assert found == pytest.approx((4 * fine - coarse) / 3, rel=1e-6)


@pytest.mark.parametrize("shape", [0.6, 1, 2.5, 8])
def test_kijima_failures_tend_to_minimal_repair_and_to_renewal(shape):
    times = np.array([1, 300, 1000, 2700, 40_000, 1e7])
    minimal = failures_by(times, shape=shape, restoration_factor=1e-12)
    assert minimal == pytest.approx((times / 1000) ** shape, rel=1e-6)
    renewals = built_in("block-replacement").evaluate(shape=shape, pm_interval=times)["failures"] * times
    assert failures_by(times, shape=shape, restoration_factor=1 - 1e-14) == pytest.approx(renewals, rel=1e-6)


def test_a_bounded_life_fails_without_end_once_its_virtual_age_reaches_the_bound():
    life = "uniform(low=0, high=1)"
    assert failures_by(0.9, life, restoration_factor=1e-12) == pytest.approx(np.log(10), rel=1e-6)
    assert failures_by(0.9, life, restoration_factor=1 - 1e-12) == pytest.approx(np.expm1(0.9), rel=1e-6)
    assert np.isinf(failures_by(np.array([1.99, 2.01]), life, restoration_factor=0.5)).tolist() == [
        False,
        True,
    ]


def test_a_life_with_no_density_is_refused():
    with pytest.raises(SolverError, match="simulation"):
        failures_by(1500.0, "fixed(1000)")


def test_a_point_does_not_depend_on_its_batch():
    shapes, factors = np.array([1.7, 2.2, 3.1]), np.array([0.2, 0.6, 0.95])
    together = failures_by(np.array([[900.0], [5000.0]]), shape=shapes, restoration_factor=factors)
    alone = [
        failures_by(5.0, shape=b, scale=1, restoration_factor=r) for b, r in zip(shapes, factors, strict=True)
    ]
    assert together[1] == pytest.approx(alone, rel=1e-9)


@pytest.mark.parametrize(("failure_cost", "best"), [(1 / 3, 32593), (3, 9161), (10, 5340)])
def test_the_engines_overhaul(failure_cost, best):
    assert failures_by(20_000.0, **ENGINE) == pytest.approx(1.337901, abs=1e-6)
    model = built_in("imperfect-repair", ENGINE | {"pm_cost": 1, "failure_cost": failure_cost})
    found = reloptim.optimize(model, minimize="cost_rate", over={"pm_interval": (500, 200_000)})
    assert found.parameters["pm_interval"] == pytest.approx(best, abs=1)


def test_with_no_overhaul_only_perfect_repair_has_a_finite_cost():
    costs = built_in("imperfect-repair").evaluate(pm_interval=np.inf, restoration_factor=[0, 0.99, 1])
    assert costs["cost_rate"] == pytest.approx(
        [np.inf, np.inf, 1 / stats.weibull_min(2.5, scale=1000).mean()]
    )


@pytest.mark.parametrize("restoration", [0, 0.01, 0.4, 1])
@pytest.mark.parametrize("periods", [1, 5, 400])
def test_imperfect_pm_period_by_period(restoration, periods):
    age, cost = 0.0, 5 + (periods - 1) * 1
    for _ in range(periods):
        cost += 2 * (((age + 600) / 1000) ** 2.5 - (age / 1000) ** 2.5)
        age = (age + 600) * (1 - restoration)
    found = built_in("imperfect-pm").evaluate(restoration_factor=restoration, periods=periods)
    assert found["cost_rate"] == pytest.approx(cost / (600 * periods), rel=1e-12)


def test_imperfect_pm_with_no_replacement_settles():
    # With half the age taken away, a period starts at the age of one interval.
    model = built_in("imperfect-pm", {"periods": 1e12})
    assert model.evaluate()["failures"] == pytest.approx((1.2**2.5 - 0.6**2.5) / 600)
    assert model.evaluate(pm_interval=np.inf)["cost_rate"] == np.inf
    assert model.evaluate(pm_interval=np.inf, shape=1)["cost_rate"] == pytest.approx(0.002)


@pytest.mark.parametrize(
    ("name", "parameters", "life"),
    [
        ("imperfect-repair", {"repair_duration": 50, "pm_duration": 90}, "gamma(shape=4, scale=150)"),
        ("imperfect-repair", {"restoration_factor": 0.8}, "triangular(low=100, mode=600, high=1200)"),
        ("imperfect-pm", {"restoration_factor": 0.3}, "lognormal(mean=700, cv=0.4)"),
        ("imperfect-pm", {"periods": 12}, "weibull(shape=2.5, scale=900)"),
    ],
)
def test_closed_forms_match_their_states(name, parameters, life):
    settings = SimulationSettings(seed=1, max_events=400_000)
    exact = built_in(name, parameters, {"life": life}).evaluate()
    simulated = built_in(name, parameters, {"life": life}, "simulation", settings).evaluate()
    for measure in ("cost_rate", "failures"):
        assert simulated.half_widths[measure] < 0.02 * exact[measure]
        assert abs(simulated[measure] - exact[measure]) < 2 * simulated.half_widths[measure]


@pytest.mark.parametrize("rate", [0, 1e-9, 1e-5, 0.1])
def test_economic_life_year_by_year(rate):
    years = np.arange(1, 16)
    worth = (1 + rate) ** -years.astype(float)
    present = 250_000 * (1 - 0.8**years * worth) + np.cumsum((52_000 + 8000 * years) * worth)
    found = built_in("economic-life").evaluate(replacement_age=years, discount_rate=rate)["cost_rate"]
    assert found == pytest.approx(present / np.cumsum(worth), rel=1e-7)
    if rate == 0.1:
        assert (years[found.argmin()], round(found.min(), 1)) == (6, 126696.4)


def test_economic_life_with_repairs_and_in_days():
    yearly = built_in("economic-life", {"failure_cost": 7000}).evaluate()
    repairs = integrate.quad(lambda t: 7000 * 1.1**-t * 2.5 / 4 * (t / 4) ** 1.5, 0, 5)[0]
    assert yearly["repair_cost"] == pytest.approx(repairs * 0.1 / (1 - 1.1**-5))
    times = {"period": 365, "scale": 4 * 365, "replacement_age": 5 * 365}
    rates = {"running_cost": 60_000 / 365, "running_cost_rise": 8000 / 365, "discount_rate": 0.1 / 365}
    daily = built_in("economic-life", {"failure_cost": 7000} | times | rates).evaluate()
    assert 365 * daily["cost_rate"] == pytest.approx(yearly["cost_rate"])


def test_a_restoration_factor_past_one_is_refused():
    with pytest.raises(InputError, match="restoration_factor"):
        built_in("imperfect-repair").evaluate(restoration_factor=1.2)
