"""Closed forms against textbooks and against the numeric solvers at random points."""

import math
import random

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

from reloptim.catalog import built_in_names
from reloptim.core.errors import InputError
from reloptim.model.function import function_model
from reloptim.solvers.symbolic import formula as derive
from tests.support import REFERENCE, built_in, model_from, pump_pair

PAPERS = list(REFERENCE["built_in_defaults"])


def compiled(derivation):
    namespace = {}
    exec(derivation.numpy_source(), namespace)
    return namespace["measures"]


def random_points(model, names=None, count=25):
    generator = np.random.default_rng(1)
    return {
        name: value * generator.uniform(0.3, 1.6, count)
        for name, value in model.parameters.items()
        if (names is None or name in names) and not model.parameter_info[name].integer
    }


def assert_same(found, expected, rtol=1e-9):
    assert list(found) == list(expected)
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=rtol, atol=1e-14, err_msg=name)


def assert_matches_solver(model, rtol=1e-9):
    derivation, points = derive(model), random_points(model)
    function = compiled(derivation)
    used = {name: points[name] for name in points if name in derivation._parameters}
    assert_same(function(**used), model.evaluate(points), rtol)
    return derivation


def equal(expression, text):
    return sympy.simplify(expression - sympy.sympify(text)) == 0


def chain(states, measures, parameters=None, **more):
    parameters = {"a": 0.3, "b": 0.7, "c": 0.2} if parameters is None else parameters
    return model_from({"parameters": parameters, "states": states, "measures": measures, **more})


@pytest.mark.parametrize("name", [*PAPERS, "k-out-of-n", "age-replacement", "minimal-repair"])
def test_the_numpy_function_matches_the_solver(name):
    assert_matches_solver(built_in(name))


@pytest.mark.parametrize("name", PAPERS)
def test_expressions_give_the_reference_values_and_stay_short(name):
    derivation, reference = derive(built_in(name)), REFERENCE["built_in_defaults"][name]
    values = {sympy.Symbol(key): value for key, value in reference["parameters"].items()}
    for measure, value in reference["measures"].items():
        assert float(derivation.expressions[measure].xreplace(values)) == pytest.approx(value, rel=1e-10)
    assert sum(sympy.count_ops(step) for step in derivation.steps.values()) < 300
    assert derivation.steps["profit"].has(sympy.Symbol("D"))
    assert "above zero" in derivation.notes[0]


@pytest.mark.parametrize("name", [name for name in built_in_names() if name not in (*PAPERS, "k-out-of-n")])
def test_policies_name_their_functions(name):
    derivation = derive(built_in(name))
    assert list(derivation.to_dict()["measures"]) == list(built_in(name).measures)
    # The conditions of proof-test are nested too deeply to write out.
    assert name == "proof-test" or list(derivation.expressions) == list(built_in(name).measures)
    assert "WRONG" not in derivation.numpy_source()
    assert derivation.functions
    assert derivation.latex().endswith(r"\end{aligned}")
    for function, meaning in derivation.functions.items():
        assert f"# {function}: {meaning}" in derivation.text()
        assert "activity function" not in meaning


def test_age_replacement_with_discounting():
    assert_matches_solver(built_in("age-replacement", {"discount_rate": 0.001, "pm_duration": 3}), 1e-8)


def test_the_renewal_function_is_an_argument():
    model = built_in("block-replacement", activities={"life": "erlang(stages=2, rate=0.01)"})
    found = compiled(derive(model))(life_renewals=lambda t: (0.02 * t - 1 + np.exp(-0.02 * t)) / 4)
    assert_same(found, model.evaluate(), 1e-7)


GENERAL = {
    "repair": "gamma(shape=2.5, scale=0.2)",
    "pm": "fixed(0.3)",
    "rest": "uniform(low=0.1, high=0.5)",
}


def test_arbitrary_times_match_the_regenerative_solver():
    model = built_in("server-rest", activities=GENERAL)
    points = random_points(model)
    found = compiled(derive(built_in("server-rest"), general="repair, pm, rest"))(
        repair_laplace=lambda s: (1 + 0.2 * s) ** -2.5,
        pm_laplace=lambda s: np.exp(-0.3 * s),
        rest_laplace=lambda s: (np.exp(-0.1 * s) - np.exp(-0.5 * s)) / (0.4 * s),
        repair_mean=0.5,
        pm_mean=0.3,
        rest_mean=0.3,
        **points,
    )
    assert_same(found, model.evaluate(points), 1e-7)


@pytest.mark.parametrize(
    "law",
    [
        "fixed(t)",
        "gamma(mean=t, cv=0.5)",
        "erlang(stages=3, rate=3 / t)",
        "weibull(shape=0.7, scale=t)",
        "lognormal(mean=t, cv=1.5)",
        "lognormal(mu=log(t), sigma=0.4)",
        "gompertz(shape=0.5, scale=t)",
        "uniform(low=0, high=2 * t)",
        "triangular(low=0, mode=t, high=3 * t)",
    ],
)
def test_named_distributions(law):
    model = built_in("pm-priority", {"t": 0.3, "failure_rate": 1}, {"repair": law, "pm": "fixed(0.1)"})
    assert_matches_solver(model, 1e-7)


def test_mtsf_of_cold_standby_is_the_textbook_one():
    derivation = derive(
        built_in("pm-priority", {"pm_rate": 0}), general=["repair"], in_terms_of=["failure_rate"]
    )
    assert equal(derivation.expressions["mtsf"], "(1 + 1/(1 - repair_laplace(failure_rate)))/failure_rate")


def test_semi_markov_is_in_mean_times_alone():
    model = built_in("post-repair")
    derivation = derive(model, general=list(model.definition.activities))
    assert all(name.endswith("_mean") for name in derivation.functions)
    assert equal(
        derivation.expressions["visits"],
        "1/(life_mean + repair_mean + (1 - p_repaired)*(inspection_mean + p_pm*pm_mean"
        " + p_post_inspection*post_inspection_mean + p_replacement*replacement_mean"
        " + (1 - p_pm - p_post_inspection - p_replacement)*post_repair_mean))",
    )


def single_unit(pm_due):
    return chain(
        {
            "running": {"transitions": {"life": "repairing", "pm_due": "maintaining"}},
            "repairing": {"rates": {"running": "a"}},
            "maintaining": {"rates": {"running": "b"}},
        },
        {"availability": "fraction(running)", "failures": "frequency(life)"},
        {"a": 0.3, "b": 0.7, "t": 5},
        activities={"life": "weibull(shape=2, scale=8)", "pm_due": pm_due},
    )


def test_a_life_racing_a_timer():
    assert set(assert_matches_solver(single_unit("fixed(t)"), 1e-7).functions) == {
        "life_cdf",
        "life_limited_mean",
    }


def test_other_races_take_the_mean_stay_and_the_chances_as_inputs():
    model, life, due = (
        single_unit("gamma(shape=3, scale=t)"),
        stats.weibull_min(2, scale=8),
        stats.gamma(3, scale=5),
    )
    found = compiled(derive(model))(
        stay_running=integrate.quad(lambda x: life.sf(x) * due.sf(x), 0, 80)[0],
        p_running_life=integrate.quad(lambda x: life.pdf(x) * due.sf(x), 0, 80)[0],
    )
    assert_same(found, model.evaluate(), 1e-7)


def queue(rates):
    """Arrivals at `rates` while one general service runs on."""
    states = {f"n{n}": {"tags": ["up"], "rates": {f"n{n + 1}": rate}} for n, rate in enumerate(rates)}
    states[f"n{len(rates)}"] = {}
    for n in range(1, len(rates) + 1):
        states[f"n{n}"]["transitions"] = {"service": f"n{n - 1}"}
    measures = {"up_share": "fraction(up)", "mtsf": "mean_time_in(up)", "full": "entries(not up)"}
    return chain(states, measures, activities={"service": "weibull(shape=1.5, scale=2)"})


def test_equal_rates_bring_in_derivatives_of_the_transform():
    assert "service_laplace_d2" in assert_matches_solver(queue(["a"] * 4), 1e-7).functions


def test_different_rates_say_where_they_divide_by_zero():
    derivation = assert_matches_solver(queue(["a", "a", "b + 1", "a"]), 1e-6)
    assert any("!= 0" in note for note in derivation.notes)


@pytest.mark.parametrize("escape", [{}, {"lost": "c"}])
def test_a_clock_that_runs_across_a_loop_of_two_states(escape):
    overhaul = {"due": "overhaul"}
    states = {
        "running": {"tags": ["up"], "rates": {"failed": "a"}, "transitions": overhaul},
        "failed": {"rates": {"running": "b", **escape}, "transitions": overhaul},
        "lost": {"transitions": overhaul},
        "overhaul": {"rates": {"running": 2}},
    }
    measures = {
        "share": "fraction(up)",
        "mtsf": "mean_time_in(not lost and not overhaul)",
        "stops": "entries(not up)",
    }
    assert_matches_solver(chain(states, measures, activities={"due": "fixed(3)"}), 1e-7)


def test_absorbing_states_and_several_closed_classes():
    model = chain(
        {
            "new": {"tags": ["up"], "rates": {"good": "a", "dead": "b"}},
            "good": {"tags": ["up"], "rates": {"resting": "c"}},
            "resting": {"tags": ["up"], "rates": {"good": "b"}},
            "dead": {},
        },
        {
            "share": "fraction(good)",
            "mtsf": "mean_time_in(up)",
            "gone": "fraction(new)",
            "none": "mean_time_in(dead)",
        },
    )
    found = assert_matches_solver(model).expressions
    assert equal(found["share"], "a/(a + b) * b/(b + c)")
    assert (found["mtsf"], found["gone"], found["none"]) == (sympy.oo, 0, 0)


def test_a_periodic_discrete_chain_with_no_parameters():
    states = {"on": {"probabilities": {"off": 1}}, "off": {"probabilities": {"on": 1}}}
    derivation = derive(chain(states, {"share": "fraction(on)"}, {}, time="discrete"))
    assert derivation.expressions == {"share": sympy.Rational(1, 2)}
    assert compiled(derivation)() == {"share": 0.5}


def random_chain(size, degree, seed, weights):
    generator = random.Random(seed)
    return {
        f"s{n}": {
            "tags": ["up"] if n < 0.7 * size else [],
            "rates": {
                f"s{m}": generator.choice(weights) for m in generator.sample(range(size), degree) if m != n
            },
        }
        for n in range(size)
    }


@pytest.mark.parametrize("seed", range(8))
def test_random_chains(seed):
    weights = ["a", "b", "2 * c", "a * (1 - c)", "exp(-b)", "0.25", "1 / (a + b)", "min(a, c)", "a - a"]
    measures = {"share": "fraction(up)", "mtsf": "mean_time_in(up)", "mean": "average(2.5 * s1 - s2)"}
    assert_matches_solver(chain(random_chain((4, 5, 5, 6, 6, 7, 10, 15)[seed], 3, seed, weights), measures))


def test_rules_say_which_values_fixed_their_states():
    derivation = derive(
        built_in("k-out-of-n", {"needed": 1, "spares": 1, "wear_rate": 0, "pm_rate": 0, "dormancy": 1}),
        in_terms_of="failure_rate, repair_rate, spares",
    )
    assert equal(derivation.expressions["unavailability"], "(failure_rate/(failure_rate + repair_rate))**2")
    assert any("spares = 1" in note for note in derivation.notes)


def test_a_rate_of_zero_is_pointed_out():
    assert any("pm_rate = 0" in note for note in derive(built_in("server-rest", {"pm_rate": 0})).notes)


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        ("server-rest", "revenue"),
        ("pm-priority", "pm_cost"),
        ("pm-priority", "fixed_cost"),
        ("post-repair", "failure_rate"),
    ],
)
def test_profit_is_zero_at_the_break_even(name, parameter):
    model = built_in(name)
    root = derive(model).break_even(parameter)
    assert not root.has(sympy.Symbol(parameter))
    value = float(root.subs(model.parameters))
    assert model.evaluate({parameter: value})["profit"] == pytest.approx(0, abs=1e-8)
    assert compiled(derive(model).with_break_even(parameter))()[f"break_even_{parameter}"] == pytest.approx(
        value
    )


@pytest.mark.parametrize(
    ("name", "parameter", "message"),
    [
        ("server-rest", "failure_rate", "not linear"),
        ("server-rest", "revenu", "Did you mean 'revenue'"),
        ("age-replacement", "pm_interval", "not linear"),
        ("age-replacement", "scale", "shapes life"),
    ],
)
def test_break_evens_with_no_closed_form(name, parameter, message):
    with pytest.raises(InputError, match=message):
        derive(built_in(name)).break_even(parameter)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: derive(pump_pair()), "one general clock at a time"),
        (lambda: derive(built_in("server-rest"), general="life,repair"), "one general clock at a time"),
        (lambda: derive(built_in("server-rest"), general="repiar"), "Did you mean 'repair'"),
        (lambda: derive(built_in("server-rest"), in_terms_of="nothing"), "no parameter"),
        (lambda: derive(built_in("server-rest", {"pm_rate": -1})), "negative"),
        (lambda: derive(built_in("post-repair", {"p_pm": 0.9}), in_terms_of="revenue"), "sum to"),
        (lambda: derive(built_in("k-out-of-n", {"spares": 12})), "limit is 100"),
        (lambda: derive(chain(random_chain(90, 20, 0, "abc"), {"x": "fraction(up)"})), "too large"),
        (lambda: derive(function_model(lambda x=1.0: {"y": x})), "Python function"),
        (lambda: derive(model_from({"measures": {"x": "9 ** 9 ** 9 ** 9"}})), "too high"),
        (lambda: derive(model_from({"measures": {"x": "sqrt(-1)"}})), "not a finite real"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_a_loop_of_three_under_one_clock_is_refused():
    states = {
        name: {"rates": {to: "a"}, "transitions": {"due": "x"}} for name, to in zip("xyz", "yzx", strict=True)
    }
    with pytest.raises(InputError, match="go round 3 states"):
        derive(chain(states, {"share": "fraction(x)"}, activities={"due": "fixed(1)"}))


def test_formulas_that_double_at_each_step_keep_their_names():
    measures = {"m0": "x + 1"} | {f"m{n + 1}": f"m{n} * exp(-m{n})" for n in range(60)}
    derivation = derive(model_from({"parameters": {"x": 1}, "measures": measures}))
    assert compiled(derivation)()["m1"] == pytest.approx(2 * math.exp(-2))
    with pytest.raises(InputError, match="named steps"):
        _ = derivation.expressions
