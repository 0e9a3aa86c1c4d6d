"""Measures that follow a system from its start, against closed forms and matrix exponentials."""

import math

import numpy as np
import pytest
from scipy import linalg, stats

import reloptim
from reloptim.core.errors import InputError
from reloptim.solvers.simulation import SimulationSettings
from tests.solvers.test_symbolic import compiled
from tests.support import model_from

PAIR = {
    "two": {"tags": ["up"], "rates": {"one": "lam"}},
    "one": {"tags": ["up", "busy"], "rates": {"none": "lam"}, "transitions": {"repair": "two"}},
    "none": {"tags": ["busy"], "transitions": {"repair": "one"}},
}
PAIR_RULES = {
    "variables": {"failed": 0},
    "tags": {"up": "failed < 2", "busy": "failed > 0"},
    "rules": [
        {"name": "failure", "when": "up", "rate": "lam", "set": {"failed": "failed + 1"}},
        {"activity": "repair", "when": "busy", "set": {"failed": "failed - 1"}},
    ],
}
QUICK = SimulationSettings(precision=0.03)


def pair(measures, repair="exponential(rate=0.5)", rules=False, solver="auto", **more):
    system = PAIR_RULES if rules else {"states": PAIR}
    source = {
        "parameters": {"lam": 0.1, "t": 10, "c": 7},
        "activities": {"repair": repair},
        "measures": measures,
    }
    return model_from(source | system | more, solver, QUICK)


def from_each_state(lam, t, back=0.5):
    return linalg.expm(t * np.array([[-lam, lam, 0], [0.5, -0.5 - lam, lam], [0, back, -back]]))[:, :2].sum(
        axis=1
    )


@pytest.mark.parametrize("rules", [False, True])
def test_probabilities_at_a_time_over_a_grid(rules):
    lams, times = [0, 1e-3, 0.1, 40], [0, 0.01, 10, 3000]
    found = pair({"r": "reliability(up, t)", "a": "probability(up, t)"}, rules=rules).evaluate(
        lam=np.c_[lams], t=times
    )
    for name, back in (("r", 0), ("a", 0.5)):
        expected = [[from_each_state(lam, t, back)[0] for t in times] for lam in lams]
        np.testing.assert_allclose(found[name], expected, rtol=1e-9, atol=1e-300)


def test_a_tiny_probability_keeps_its_digits():
    found = pair({"down": "probability(not up, t)"}).evaluate(lam=1e-9, t=1e6)["down"]
    assert found == pytest.approx(4e-18, rel=1e-7, abs=0)


def test_discrete_time():
    states = {"a": {"probabilities": {"b": 0.1}}, "b": {"probabilities": {"a": 0.3}}}
    measures = {"r": "reliability(a, n)", "p": "probability(a, n)", "steps": "total_in(a, 1)"}
    model = model_from({"time": "discrete", "parameters": {"n": 3}, "states": states, "measures": measures})
    steps = np.array([0, 1, 5, 64])
    found = model.evaluate(n=steps)
    np.testing.assert_allclose([found["r"], found["p"]], [0.9**steps, 0.75 + 0.25 * 0.6**steps])
    assert found["steps"] == pytest.approx(10)
    with pytest.raises(InputError, match="whole number of steps"):
        model.evaluate(n=1.5)


def test_pm_is_optimised_under_a_mission_reliability(tmp_path):
    (tmp_path / "study.yaml").write_text(
        """
        model: age-replacement
        parameters: {shape: 2, scale: 1000, pm_cost: 1, failure_cost: 5}
        measures: {mission: "reliability(not repairing, 1000)"}
        optimize: {minimize: cost_rate, over: {pm_interval: [200, 900]}, subject_to: [mission >= 0.7]}
        """
    )
    best = reloptim.load_study(tmp_path / "study.yaml").run().optimize.parameters["pm_interval"] / 1000
    # Two whole intervals and the rest of the mission.
    assert math.exp(-2 * best**2 - (1 - 2 * best) ** 2) == pytest.approx(0.7, abs=1e-5)
    assert best > 1 / 3


TOTALS = {"repairs": "count_in(up, repair)", "cost": "total_in(up, c*busy + 1)", "mtsf": "mean_time_in(up)"}


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize(
    ("repair", "spared"), [("exponential(rate=0.5)", 5 / 6), ("fixed(2)", math.exp(-0.2))]
)
def test_counts_and_totals_until_failure(repair, spared, rules):
    model = pair(TOTALS, repair, rules)
    mtsf = 10 * (1 + 1 / (1 - spared))
    # The visits to `one` are geometric, and the time there is exponential at the failure rate.
    expected = {"repairs": spared / (1 - spared), "cost": 70 + mtsf, "mtsf": mtsf}
    assert dict(model.evaluate()) == pytest.approx(expected, rel=1e-8)
    assert model.evaluate(c=[0, 1])["cost"] == pytest.approx([mtsf, mtsf + 10], rel=1e-8)
    assert compiled(reloptim.formula(model))() == pytest.approx(expected, rel=1e-8)


def test_simulation_covers_the_exact_values():
    measures = TOTALS | {
        "r": "reliability(up, t)",
        "mixed": "100*probability(up, t) - repairs + fraction(up)",
    }
    exact, simulated = (
        pair(measures, "fixed(2)", solver=solver).evaluate() for solver in ("auto", "simulation")
    )
    for name in measures:
        assert 0 < abs(simulated[name] - exact[name]) < 2 * simulated.half_widths[name] < 0.2 * exact[name]


def test_a_set_that_may_never_be_left():
    states = {
        "a": {"rates": {"safe": 1, "out": 3}, "transitions": {"check": "a"}},
        "safe": {"rates": {"a": "back"}},
        "out": {},
    }
    measures = {
        "checks": "count_in(not out, check)",
        "time": "total_in(not out, 1)",
        "none": "total_in(out, 1)",
    }
    source = {"parameters": {"back": 0}, "activities": {"check": "exponential(rate=2)"}}
    found = model_from(source | {"states": states, "measures": measures}).evaluate(back=[0, 1])
    np.testing.assert_allclose([*found.values()], [[1 / 2, 2 / 3], [np.inf, 2 / 3], [0, 0]])


def test_the_event_that_ends_the_passage_counts():
    assert pair({"n": "count_in(up, failure)"}, rules=True).evaluate()["n"] == pytest.approx(7)


@pytest.mark.parametrize("rules", [False, True])
def test_an_initial_distribution_mixes_every_answer(rules):
    initial = {"one": "c/10", "two": "otherwise"}
    listed = [{"probability": "c/10", "set": {"failed": 1}}, {"probability": "otherwise"}]
    measures = {"availability": "fraction(up)", "mtsf": "mean_time_in(up)", "r": "reliability(up, t)"}
    model = pair(measures, rules=rules, initial=listed if rules else initial)
    expected = {"availability": 30 / 31, "mtsf": 0.3 * 70 + 0.7 * 60}
    reliability = from_each_state(0.1, 10, 0) @ [0.3, 0.7, 0]
    assert dict(model.evaluate()) == pytest.approx(expected | {"r": reliability})
    assert compiled(reloptim.formula(model))() == pytest.approx(expected)
    assert reloptim.curves(model, [10]).reliability == pytest.approx([reliability])
    with pytest.raises(InputError, match="between 0 and 1"):
        model.evaluate(c=11)


def test_another_initial_state():
    assert pair({"mtsf": "mean_time_in(up)"}, initial="one").evaluate()["mtsf"] == pytest.approx(60)


def test_a_chain_too_large_for_dense_matrices():
    rules = [{"when": "n < 300", "rate": "lam", "set": {"n": "n + 1"}}]
    source = {"parameters": {"lam": 1}, "variables": {"n": 0}, "rules": rules}
    found = model_from(source | {"measures": {"r": "reliability(n < 250, 240)"}}).evaluate(lam=[1, 1.1])
    assert found["r"] == pytest.approx(stats.poisson.cdf(249, [240, 264]), rel=1e-9)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("reliability(up)", r"reliability\(set, time\)"),
        ("probability(up, -t)", "not negative"),
        ("probability(up, busy)", "unknown name 'busy'"),
        ("count_in(up, repiar)", "Did you mean 'repair'"),
        ("total_in(up, fraction(up))", "not a function here"),
    ],
)
def test_refusals(formula, message):
    with pytest.raises(InputError, match=message):
        pair({"x": formula}).evaluate()
