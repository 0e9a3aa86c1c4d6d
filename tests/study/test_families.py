"""A life fitted with no family named is weighed over those that its records allow."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import reloptim
from benchmarks.decision_quality import Setting, measure

# From a Weibull with shape 2.5 and scale 1000, though the lognormal has the best AIC.
AGES = [188, 210, 229, 277, 298, 311, 313, 319, 342, 375, 422, 464, 467, 548, 565, 583, 591, 612, 621, 634]
PROBLEM = {"minimize": "cost_rate", "over": {"pm_interval": (50, 5000)}}
LIVES = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "gompertz": lambda shape, scale: stats.gompertz(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
}


@pytest.fixture
def model_with(tmp_path):
    rows = ["hours,status,count", *(f"{age},failed,1" for age in AGES), "634,suspended,80"]
    (tmp_path / "lives.csv").write_text("\n".join(rows))

    def load(options=""):
        (tmp_path / "study.yaml").write_text(
            "model: age-replacement\nparameters: {pm_cost: 1, failure_cost: 5}\n"
            f"activities: {{life: {{fit: lives.csv{options}}}}}"
        )
        return reloptim.load_model(tmp_path / "study.yaml")

    return load


def test_the_advice_has_the_least_expected_cost(model_with, tmp_path):
    fits = [each for each in reloptim.fit(tmp_path / "lives.csv").candidates if each.weight > 0.02]
    priors = {"weibull": 2, "lognormal": 1, "gamma": 1, "gompertz": 0.5}
    weights = [priors[each.distribution] * np.exp(-each.delta_aic / 2) for each in fits]
    lives = [LIVES[each.distribution](**each.parameters) for each in fits]

    def cost(age):
        costs = [(1 + 4 * life.cdf(age)) / integrate.fixed_quad(life.sf, 0, age, n=60)[0] for life in lives]
        return np.average(costs, weights=weights)

    expected = optimize.minimize_scalar(cost, bounds=(300, 1500), method="bounded")
    found = reloptim.optimize(model_with(), **PROBLEM)
    assert fits[0].distribution == "lognormal"
    assert (found.parameters["pm_interval"], found.value) == pytest.approx(
        (expected.x, expected.fun), rel=1e-5
    )
    assert found.measures["availability"] == 1
    assert [reason.code for reason in found.reasons] == ["families_disagree"]


def test_a_named_family_is_used_alone(model_with):
    assert reloptim.optimize(model_with(", distribution: lognormal"), **PROBLEM).status == "run_to_failure"


def test_changing_one_familys_parameter_means_that_family(model_with):
    changed = model_with().with_parameters({"life_mu": 7.0}).evaluate()
    alone = model_with(", distribution: lognormal").evaluate(life_mu=7.0)
    assert changed["cost_rate"] == pytest.approx(alone["cost_rate"])


def test_draws_take_each_family_by_its_weight(model_with):
    model = model_with()
    doubt = reloptim.uncertainty(model, vary={"pm_cost": "1%"}, samples=64, **PROBLEM)
    weights = list(model.joint_inputs["life"].choice.weights.values())
    shares = np.bincount(doubt.columns["life_family"].astype(int))[1:] / doubt.draws
    assert shares == pytest.approx(weights, abs=0.03)
    assert doubt.statuses["run_to_failure"] > 0.05


def test_varying_one_fitted_parameter_says_what_is_left_out(model_with):
    model = model_with(", distribution: weibull")
    doubt = reloptim.uncertainty(model, vary={"life_shape": (2, 3)}, samples=8, **PROBLEM)
    assert doubt.reasons[0].code == "fit_set_aside"
    assert doubt.default_spread is None


def test_a_check_by_simulation_names_its_family(model_with):
    assert "life: weibull" in reloptim.simulate(model_with(), precision=0.1).warnings[0]


def test_the_benchmark_prices_advice_truly():
    setting = Setting("weibull", 10, "heavy")
    assert setting.best_interval == pytest.approx(493.04696, abs=0.5)
    # With no PM a failure at 5 ends each mean life of 1000·Γ(1.4).
    assert setting.excess(np.array([np.inf])) == pytest.approx(5 / 887.26382 / 0.00346204274 - 1, rel=1e-5)
    assert Setting("exponential", 5, "light").best_interval == np.inf
    assert (measure(setting, 2)[0] > -1e-9).all()
