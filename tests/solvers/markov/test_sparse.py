import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import softmax

from reloptim.core.errors import SolverError
from reloptim.solvers.markov import dense
from reloptim.solvers.markov.sparse import listed, stationary
from reloptim.solvers.markov.sparse.fronts import eliminate_fronts
from reloptim.solvers.markov.sparse.graphs import rate_matrix
from reloptim.solvers.markov.sparse.measures import ArrayQuery, TransitionGroup, answer
from tests.support import model_from


def solved(variables, rules, **measures):
    rules = [{"when": when, "rate": rate, "set": changes} for when, rate, changes in rules]
    source = {"variables": dict.fromkeys(variables, 0), "rules": rules, "measures": measures}
    return dict(model_from(source).evaluate())


def up_and_down(name, most, up, down):
    return [(f"{name} < {most}", up, {name: f"{name} + 1"}), (f"{name} > 0", down, {name: f"{name} - 1"})]


def birth_death(ratios):
    return softmax(np.concatenate([[0], np.cumsum(np.log(ratios))]))


def closely(expected):
    return approx(expected, rel=1e-9, abs=0)


@pytest.fixture(params=["balance", "fronts", "thinning", "iteration"])
def method(request, monkeypatch):
    """Send every chain down one route, with no rescue."""
    if request.param != "balance":
        monkeypatch.setattr(stationary, "detailed_balance", lambda rates: None)
        monkeypatch.setattr(stationary, "_NARROW_FRONT", math.inf if request.param == "thinning" else -1)
        monkeypatch.setattr(stationary, "_QUICK_SECONDS", 0 if request.param == "iteration" else math.inf)
    monkeypatch.setattr(stationary, "_RESCUE_SECONDS", 0)
    return request.param


def test_a_stiff_machine_repair_chain_has_its_product_form(method):
    machines, classes = 11, {"a": (1e-9, 1e-6), "b": (1e-3, 1e-2), "c": (10, 1e4)}
    rules = [
        rule
        for name, (fail, mend) in classes.items()
        for rule in up_and_down(name, machines, f"({machines} - {name}) * {fail}", mend)
    ]
    a, b, c = (birth_death(np.arange(machines, 0, -1) * fail / mend) for fail, mend in classes.values())
    result = solved(
        "abc",
        rules,
        mean="average(a - b)",
        worst="fraction(a + b + c == 33)",
        outages="entries(c > 8)",
        first="mean_time_in(a < 6)",
    )
    climb = (np.cumsum(a) / a)[:6] / (np.arange(machines, 5, -1) * 1e-9)
    mean = (a - b) @ np.arange(machines + 1)
    assert result == closely(
        {"mean": mean, "worst": a[-1] * b[-1] * c[-1], "outages": c[9] * 1e4, "first": climb.sum()}
    )


def test_a_stiff_cyclic_network_has_its_product_form(method):
    """Gordon and Newell's closed network is not reversible, and π(a, b) ∝ Π rate^−count."""
    jobs = 60
    rules = [
        (f"a + b < {jobs}", 1e-4, {"a": "a + 1"}),
        ("a > 0", 1e-2, {"a": "a - 1", "b": "b + 1"}),
        ("b > 0", 1.1e-4, {"b": "b - 1"}),
        ("1", "1e5 * (1 + c)", {"c": "1 - c"}),
    ]
    a, b = np.indices((jobs + 1, jobs + 1))
    weights = (a + b <= jobs) * 1e-2**a / 1.1**b
    share = weights / weights.sum()
    result = solved("abc", rules, mean="average(b)", rare="fraction(a == 50 and c == 1)")
    assert result == closely({"mean": (share * b).sum(), "rare": share[50].sum() / 3})


def test_two_wells_share_the_time_rightly(method):
    ratios = np.where(np.arange(80) < 40, 0.3, 3.4)
    rules = up_and_down("a", 80, "if(a < 40, 0.3, 3.4)", 1) + up_and_down("b", 9, "1 + a", 30)
    assert solved("ab", rules, far="fraction(a > 40)") == closely({"far": birth_death(ratios)[41:].sum()})


def test_probabilities_may_span_more_than_floating_point(method):
    share = birth_death(np.arange(3000, 0, -1) * 1e-3)
    result = solved(
        "a", up_and_down("a", 3000, "(3000 - a) * 1e-3", 1), mean="average(a)", rare="fraction(a > 2500)"
    )
    assert result == closely({"mean": share @ np.arange(3001), "rare": share[2501:].sum()})


@pytest.mark.parametrize("width", [1, 50])
def test_a_valley_too_deep_for_floating_point_hides_nothing(monkeypatch, width):
    monkeypatch.setattr(stationary, "_QUICK_SECONDS", 0)
    rules = up_and_down("a", 400, "if(a < 200, 0.01, 100.5)", 1) + up_and_down("b", width, "1 + a / 400", 2)
    share = birth_death(np.where(np.arange(400) < 200, 0.01, 100.5))
    assert solved("ab", rules, far="fraction(a > 200)") == closely({"far": share[201:].sum()})


def test_the_gamblers_ruin_ends_in_either_closed_class(method):
    """From 1, with steps up twice as rare as steps down, 300 is reached with chance 1 / (2^300 − 1)."""
    rules = [
        ("0 <= a < 299", 1, {"a": "a + 1"}),
        ("0 <= a < 299", 2, {"a": "a - 1"}),
        ("a == 299", "1 + 2 * b", {"b": "1 - b"}),
    ]
    result = solved("ab", rules, won="fraction(b == 1)", end="average(a)", never="mean_time_in(a < 299)")
    assert result == closely({"won": 0.25 / (2.0**300 - 1), "end": -1, "never": math.inf})


def test_a_chain_whose_states_all_drift_to_one(method):
    rules = [rule for name in "abcdefgh" for rule in up_and_down(name, 1, 1e-3, 1)]
    assert solved("abcdefgh", rules, all="fraction(a * b * c * d * e * f * g * h)") == closely(
        {"all": 1001.0**-8}
    )


def test_a_long_queue_with_stages_has_the_pollaczek_khinchine_mean():
    rules = [
        ("a < 30000", 0.99, {"a": "a + 1"}),
        ("a > 0 and b == 0", 2, {"b": 1}),
        ("b == 1", 2, {"a": "a - 1", "b": 0}),
    ]
    assert solved("ab", rules, mean="average(a)") == closely({"mean": 0.99 + 0.99**2 * 1.5 / 0.02})


def test_an_iteration_that_does_not_converge_is_an_error_or_is_rescued(monkeypatch):
    rules = up_and_down("a", 40, 1, 1) + up_and_down("b", 40, "1 + a / 40", 1.5)
    monkeypatch.setattr(stationary, "_QUICK_SECONDS", 0)
    monkeypatch.setattr(stationary, "_NARROW_FRONT", 0)
    monkeypatch.setattr(stationary, "MAX_CYCLES", 3)
    assert solved("ab", rules, mean="average(a)") == closely({"mean": 20})
    monkeypatch.setattr(stationary, "_MAX_BYTES", 0)
    with pytest.raises(SolverError, match="did not converge"):
        solved("ab", rules, mean="average(a)")


def test_a_wrong_vector_fails_the_check_even_in_a_rare_state():
    rates = rate_matrix(3, np.array([0, 1, 1, 2]), np.array([1, 0, 2, 1]), np.array([1e-20, 1, 1e-20, 1]))
    rewards = np.array([[0.0, 0, 1]])
    stationary.check_balance(rates, np.array([1, 1e-20, 1e-40]), rewards)
    with pytest.raises(SolverError, match="fails its check"):
        stationary.check_balance(rates, np.array([1, 1e-20, 1.001e-40]), rewards)


def test_a_dense_stiff_chain_keeps_every_probability():
    """Flows made of cycles balance at each state, so any π is stationary for the rates flow / π."""
    random = np.random.default_rng(0)
    size = 300
    share = softmax(random.uniform(-200, 0, size))
    sources = np.tile(np.arange(size), 200)
    targets = np.concatenate([random.permutation(size) for _ in range(200)])
    flows = np.repeat(10 ** random.uniform(-9, 0, 200), size)
    rates = rate_matrix(size, sources, targets, flows / share[sources] * share.min())
    assert eliminate_fronts(rates, np.arange(size)).probabilities() == approx(share, rel=1e-12, abs=0)


def test_a_chain_with_no_moves_stays_where_it_starts():
    none = np.zeros(0, dtype=int)
    questions = [
        ArrayQuery("average", np.array([3.0, 4.0])),
        ArrayQuery("mean_time_in", np.array([1.0, 0.0])),
    ]
    assert answer(2, [TransitionGroup(none, none, np.zeros(0), ())], questions) == [3, math.inf]


@pytest.mark.parametrize("seed", range(12))
def test_any_listed_graph_agrees_with_the_planned_elimination(seed):
    random = np.random.default_rng(seed)
    size = 70
    states = {
        f"s{state}": {
            "tags": ["up"] if state == 0 or random.random() < 0.9 else [],
            "rates": {
                f"s{target}": f"{10 ** random.uniform(-6, 3)} * {random.choice(['x', '1'])}"
                for target in random.integers(
                    state // 25 * 25 * (seed % 2), size, random.integers(4) + (not state)
                )
            },
            "transitions": {"work": f"s{random.integers(state, size)}"} if state % 5 == 0 else {},
        }
        for state in range(size)
    }
    model = model_from(
        {
            "parameters": {"x": 1},
            "activities": {"work": "exponential(rate=2)"},
            "states": states,
            "measures": {
                "a": "fraction(up)",
                "b": "mean_time_in(up)",
                "c": "entries(up)",
                "d": "frequency(work)",
            },
        }
    )
    process = model._process({"x": np.array([0, 1e-3, 1, 1])}, 4)
    queries = list(model._queries.values())
    expected = dense.solve(process, queries)
    for query, found in listed.solve_each(process, queries).items():
        assert found == approx(np.broadcast_to(expected[query], 4), rel=1e-11, abs=0)


def test_a_dense_listed_chain_goes_to_the_sparse_solver(monkeypatch):
    monkeypatch.delattr(dense, "solve")
    size = 60
    rates = {f"s{target}": target + 1 for target in range(size)}
    model = model_from(
        {"states": {name: {"rates": rates} for name in rates}, "measures": {"m": "fraction(s4)"}}
    )
    assert model.evaluate()["m"] == closely(5 / math.comb(size + 1, 2))
