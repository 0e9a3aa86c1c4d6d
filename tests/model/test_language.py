"""Derived parameters, numbered states, distributions that read variables, and tests of age."""

import math
import textwrap

import numpy as np
import pytest
from scipy import integrate, stats

import reloptim
from reloptim.core.errors import InputError
from reloptim.solvers.simulation import SimulationSettings
from tests.solvers.test_symbolic import compiled
from tests.support import built_in, model_from

WARM = """
    parameters: {lw: {value: lam/2, max: 1}, lam: 0.01, mu: 0.5}
    states:
      0: {tags: [up], rates: {1: lam + lw}}
      1: {tags: [up], rates: {0: mu, 2: lam}}
      2: {rates: {1: mu}}
    measures: {mtsf: "%s"}
"""


def test_a_derived_parameter_follows_the_others():
    model = model_from(WARM % "mean_time_in(up)")
    assert list(model.parameters) == ["lam", "mu"]
    found = model.evaluate(lam=[0.01, 0.1])
    np.testing.assert_allclose([found["mtsf"], found["lw"]], [[3500, 50], [0.005, 0.05]])
    assert compiled(reloptim.formula(model))(lam=0.1)["mtsf"] == pytest.approx(50)
    with pytest.raises(InputError, match="follows other parameters, as lam/2"):
        model.evaluate(lw=1)
    with pytest.raises(InputError, match="lw <= 1"):
        model.evaluate(lam=3)


def test_a_study_ties_a_built_ins_parameters_together():
    tied = {"mean_life": 900, "scale": "mean_life/gamma(1 + 1/shape)", "failure_cost": "5*pm_cost"}
    found = built_in("age-replacement", tied).evaluate(pm_interval=math.inf, pm_cost=2, shape=[1, 3])
    assert found["cost_rate"] == pytest.approx([10 / 900] * 2)
    with pytest.raises(InputError, match="nothing uses the parameter 'failure_cots'"):
        built_in("age-replacement", {"failure_cots": "5*pm_cost"})


def test_a_plants_derived_parameters_follow_the_others(tmp_path):
    (tmp_path / "plant.yaml").write_text(
        """
        parameters: {price: 10, tonnes: 2*price, outage_cost: price*tonnes}
        components: {pump: {model: age-replacement, parameters: {repair_duration: 50}}}
        works_if: pump
        """
    )
    study = reloptim.load_study(tmp_path / "plant.yaml")
    found = study.model.evaluate(price=[10, 20])
    assert (found["cost_rate"] - found["maintenance_cost"]) / found["unavailability"] == pytest.approx(
        [200, 800]
    )
    assert study.run().measures["cost_rate"] == pytest.approx(found["cost_rate"][0])


def test_a_fleets_column_for_a_derived_parameter_is_not_passed_over(tmp_path):
    (tmp_path / "assets.csv").write_text("asset,scale,failure_cost\na,900,3000\n")
    model = built_in("age-replacement", {"failure_cost": "5*pm_cost"})
    with pytest.raises(InputError, match="'failure_cost' would not be read"):
        reloptim.fleet(model, tmp_path / "assets.csv")


def test_a_sweep_shows_the_measures_that_move(tmp_path):
    model = textwrap.indent(WARM % "mean_time_in(up)", "  ")
    (tmp_path / "study.yaml").write_text(f"model:{model}\nsweep: {{lam: [0.1, 0.2]}}")
    assert reloptim.load_study(tmp_path / "study.yaml").run().sweep[0].shown == ["mtsf"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"a": "b + 1", "b": "2*a"}, "parameters are circular"),
        ({"a": "2*bb", "b": 1}, "unknown name 'bb'"),
        ({"a": "sqrt(b)", "b": -1}, "NaN"),
        ({"a": "x0", "x40": 1} | {f"x{n}": f"x{n + 1} + x{n + 1}" for n in range(40)}, "limit of 300"),
    ],
)
def test_bad_derived_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        model_from({"parameters": parameters, "measures": {"y": "a"}})


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("fraction(0 or 1)", 1.3 / 1.36),
        ("fraction(0)", 1 / 1.36),
        ("fraction(not 2)", 1.3 / 1.36),
        ("mean_time_in(0 or 1)", 50),
        ("entries(2)", 0.03 / 1.36),
        ("average(2*(1 or 2))", 2 * 0.36 / 1.36),
        ("average(2*up + 1)", 1 + 2.6 / 1.36),
        ("total_in(0 or 1, 2)", 100),
    ],
)
def test_numbered_states(formula, expected):
    # The stationary probabilities are as 1 : 0.3 : 0.06.
    assert model_from(WARM % formula).evaluate(lam=0.1)["mtsf"] == pytest.approx(expected)


@pytest.mark.parametrize("formula", ["fraction(0 or 7)", "fraction(0 + 1)", "entries(3)"])
def test_a_number_that_names_no_state(formula):
    with pytest.raises(InputError, match="no state"):
        model_from(WARM % formula)


GEOMETRIC = """
    parameters: {N: {value: 5, integer: true}, a: 1.1}
    activities: {life: "%s"}
    variables: {n: 1}
    rules:
      - {activity: life, set: {n: "if(n < N, n + 1, 1)"}%s}
    measures: {f: frequency(life)}
"""


@pytest.mark.parametrize(
    ("life", "mean"),
    [("weibull(shape=2, scale=100/a**(n-1))", 100 * math.gamma(1.5)), ("exponential(mean=9/a**(n-1))", 9)],
)
def test_a_geometric_process(life, mean):
    model = model_from(GEOMETRIC % (life, ""))
    expected = [[n / (mean * sum(a**-k for k in range(n))) for a in (1, 1.1)] for n in (1, 5)]
    np.testing.assert_allclose(model.evaluate(N=[[1], [5]], a=[1, 1.1])["f"], expected, rtol=1e-8)
    assert compiled(reloptim.formula(model))()["f"] == pytest.approx(expected[1][1])


def test_a_distribution_cannot_change_while_it_runs():
    with pytest.raises(InputError, match="changes the distribution of 'life' while it runs"):
        model_from(GEOMETRIC % ("weibull(shape=2, scale=100/n)", ", keep_age: true")).evaluate()


def opportunistic(when="age(life) > threshold", stops="exponential(rate=0.004)", solver="auto", **more):
    source = {
        "parameters": {"threshold": 600},
        "activities": {"life": "weibull(shape=3, scale=1000)", "stop": stops},
        "rules": [
            {"name": "pm", "activity": "stop", "when": when, "restart": ["life"]},
            {"activity": "life"},
        ],
        "measures": {"failures": "frequency(life)", "pms": "frequency(pm)", "stops": "frequency(stop)"},
    }
    return model_from(source | more, solver, SimulationSettings(precision=0.01))


def assert_near(found, expected):
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, rel=1e-4, abs=2 * found.half_widths.get(name, 0)), name


@pytest.mark.parametrize(
    ("when", "solver"), [("age(life) > threshold", "auto"), ("not threshold > age(life)", "simulation")]
)
def test_pm_at_the_first_opportunity_past_an_age(when, solver):
    life = stats.weibull_min(3, scale=1000)
    late = integrate.quad(lambda t: life.sf(t) * math.exp(-0.004 * (t - 600)), 600, 5000)[0]
    cycle = integrate.quad(life.sf, 0, 600)[0] + late
    expected = {"failures": (1 - 0.004 * late) / cycle, "pms": 0.004 * late / cycle, "stops": 0.004}
    assert_near(opportunistic(when, solver=solver).evaluate(), expected)


@pytest.mark.parametrize(("sign", "interval"), [(">=", 600), (">", 800)])
def test_an_age_that_equals_its_threshold(sign, interval):
    rules = [
        {"name": "pm", "activity": "stop", "when": f"age(life) {sign} threshold", "restart": ["life"]},
        {"activity": "life", "restart": ["stop"]},
    ]
    life = stats.weibull_min(3, scale=1000)
    expected = life.sf(interval) / integrate.quad(life.sf, 0, interval)[0]
    assert_near(opportunistic(stops="fixed(200)", rules=rules).evaluate(), {"pms": expected})


def test_an_age_is_zero_once_its_activity_has_stopped():
    model = model_from(
        """
        activities: {job: exponential(rate=1)}
        variables: {on: 1}
        tags: {late: age(job) > 0.5}
        rules:
          - {activity: job, when: on, set: {on: 0}}
          - {rate: 2, set: {on: 1 - on}}
        measures: {late: fraction(late)}
        """
    )
    assert model.evaluate()["late"] == pytest.approx(0.4 * math.exp(-1.5), rel=1e-7)


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ("age(life) > age(stop)", "cannot use an age in that way"),
        ("2*age(life) > 5", "cannot use an age in that way"),
        ("age(lfie) > 5", "Did you mean 'life'"),
        ("age(life) > x", "with a variable"),
        ("age(life) > treshold", "Did you mean 'threshold'"),
    ],
)
def test_bad_tests_of_age(when, message):
    with pytest.raises(InputError, match=message):
        opportunistic(when, variables={"x": 0})
