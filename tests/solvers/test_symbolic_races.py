"""Formulas for general clocks that start together, the embedded chain, and the check of exported code."""

import math

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

from reloptim.core.errors import InputError
from reloptim.solvers.symbolic import formula as derive
from tests.solvers.test_symbolic import assert_matches_solver, chain, compiled, equal
from tests.support import built_in, model_from

UP = {"mtsf": "mean_time_in(up)", "availability": "fraction(up)"}


def cold_standby(life="weibull(shape=2.5, scale=100*a)", repair="lognormal(mean=30*b, cv=0.8)", **changes):
    states = {
        "both": {"tags": ["up"], "transitions": {"life": "one"}},
        "one": {"tags": ["up"], "transitions": {"life": "none", "repair": "both"}},
        "none": {"transitions": {"repair": "one"}},
    }
    measures = UP | {"repairs": "frequency(repair)"}
    return chain(states | changes, measures, activities={"life": life, "repair": repair})


def time_limit(repair="weibull(shape=1.5, scale=4)", limit="fixed(10*b)", units=2):
    states = {"r0": {"tags": ["up"], "rates": {"r1": "a"}}}
    for n in range(1, units + 1):
        for job in "rx":
            states[f"{job}{n}"] = {"tags": ["up"], "rates": {f"{job}{n + 1}": "a"}} if n < units else {}
        states[f"r{n}"]["transitions"] = {
            "repair": {"to": f"r{n - 1}", "restart": ["limit"]},
            "limit": f"x{n}",
        }
        states[f"x{n}"]["transitions"] = {"replace": f"r{n - 1}"}
    activities = {"repair": repair, "limit": limit, "replace": "gamma(shape=2, scale=c)"}
    return chain(states, UP | {"replacements": "frequency(replace)"}, activities=activities)


def test_cold_standby_has_the_textbook_formulas():
    found = derive(cold_standby(), general="life,repair").expressions
    assert equal(found["mtsf"], "life_mean*(1 + 1/p_one_life)")
    # E[max(L, R)] is the sum of the means less E[min(L, R)].
    assert equal(found["availability"], "life_mean/(life_mean + repair_mean - stay_one)")


@pytest.mark.parametrize(
    "build",
    [
        cold_standby,
        lambda: cold_standby(repair="fixed(30*b)"),
        lambda: cold_standby(repair="uniform(low=10*b, high=60*b)"),
        lambda: cold_standby(
            "triangular(low=0, mode=30*a, high=200*a)", "triangular(low=b, mode=9*b, high=90*b)"
        ),
        lambda: cold_standby(repair="lognormal(mean=30*b, cv=0.003)"),
        lambda: cold_standby(
            one={
                "tags": ["up"],
                "transitions": {"life": "none", "repair": {"to": {"both": "c", "idle": "otherwise"}}},
            },
            idle={"transitions": {"life": "one"}},
        ),
        time_limit,
        lambda: time_limit(units=3),
        lambda: time_limit(limit="gamma(shape=3, scale=2*b)", units=3),
    ],
)
def test_racing_clocks_match_the_solver(build):
    assert_matches_solver(build(), rtol=1e-7)


def test_a_repair_under_a_time_limit_by_renewal_reward():
    repair, rate, limit, replace = stats.weibull_min(1.5, scale=4), 0.3, 7.0, 0.4

    def expect(function):
        return integrate.quad(lambda x: function(x) * repair.pdf(x), 0, limit)[0]

    job = expect(lambda x: x) + repair.sf(limit) * (limit + replace)
    spared = expect(lambda x: math.exp(-rate * x)) + repair.sf(limit) * math.exp(-rate * limit) / 1.06**2
    found = compiled(derive(time_limit(), general="repair"))(
        repair_cdf=repair.cdf,
        repair_limited_mean=lambda t: integrate.quad(repair.sf, 0, t)[0],
        repair_discounted_cdf=lambda t, s: expect(lambda x: math.exp(-s * x)),
    )
    assert found["availability"] == pytest.approx(1 / (spared + rate * job), rel=1e-8)


def test_a_clock_that_may_be_cut_short_after_the_race_is_refused():
    model = cold_standby(none={"transitions": {"repair": "one"}, "rates": {"both": "c"}})
    with pytest.raises(InputError, match="something else can happen in 'none'"):
        derive(model)


def spares(repair, rates):
    states = {f"s{n}": {"tags": ["up"], "rates": {f"s{n + 1}": rate}} for n, rate in enumerate(rates)}
    states[f"s{len(rates)}"] = {}
    for n in range(1, len(states)):
        states[f"s{n}"]["transitions"] = {"repair": f"s{n - 1}"}
    return {"states": states, "activities": {"repair": repair}, "measures": UP | {"down": "fraction(not up)"}}


def test_exported_code_keeps_its_digits_where_failures_are_rare():
    derivation = derive(model_from(spares("uniform(low=1, high=3)", "aa") | {"parameters": {"a": 1e-6}}))
    # To first order the unavailability is a² E[R²] / 2.
    assert compiled(derivation)()["down"] == pytest.approx(1e-12 * 13 / 6, rel=1e-5, abs=0)
    assert "down comes out as" in derivation.text()


def test_exported_code_takes_the_limit_where_two_rates_are_equal():
    apart = model_from(spares("fixed(4)", "aab") | {"parameters": {"a": 0.1, "b": 0.1}})
    alike = model_from(spares("fixed(4)", "aaa") | {"parameters": {"a": 0.1}})
    assert compiled(derive(apart))() == pytest.approx(compiled(derive(alike))(), rel=1e-10)


def test_exported_code_that_stays_wrong_says_so():
    states = {"x": {"rates": {"y": "a"}}, "y": {"rates": {"x": "b"}}}
    derivation = derive(chain(states, {"share": "fraction(x)"}, {"a": 0, "b": 0}))
    assert "WRONG at the model's own values" in derivation.numpy_source()
    with pytest.warns(UserWarning, match="WRONG"), np.errstate(all="ignore"):
        compiled(derivation)()


def test_the_embedded_chain_of_a_standby_pair():
    model = model_from(spares("fixed(4)", "aa") | {"parameters": {"a": 0.1}})
    table = derive(model, transitions=True)
    expected = {"p_0_1": "1", "p_1_0": "exp(-4*a)", "p_1_2": "1 - exp(-4*a)", "p_1_1_via_2": "1 - exp(-4*a)"}
    expected |= {"mu_0": "1/a", "mu_1": "(1 - exp(-4*a))/a", "m_1": "4"}
    assert list(table.expressions) == list(expected)
    assert all(equal(table.expressions[name], text) for name, text in expected.items())
    assert table.to_dict()["values"]["p_1_0"] == pytest.approx(math.exp(-0.4))
    assert r"p_{11}^{(2)}" in table.latex()


@pytest.mark.parametrize("name", ["server-rest", "discrete-inspection", "k-out-of-n"])
def test_each_row_of_the_embedded_chain_sums_to_one(name):
    model, rows = built_in(name, {"spares": 1} if name == "k-out-of-n" else {}), {}
    for key, expression in derive(model, transitions=True).expressions.items():
        if key.startswith("p_") and "via" not in key:
            rows.setdefault(key.split("_")[1], []).append(expression.subs(model.parameters))
    assert len(rows) > 2
    assert [float(sympy.Add(*row)) for row in rows.values()] == pytest.approx([1] * len(rows))


def test_every_format_is_ascii_whatever_the_names():
    derivation = derive(
        model_from({"parameters": {"λ": 0.1, "coût": 2}, "measures": {"profit": "1 - λ*coût"}})
    )
    assert (derivation.numpy_source() + derivation.sympy_source() + derivation.latex()).isascii()
    assert compiled(derivation)(λ=0.2, coût=3)["profit"] == pytest.approx(0.4)
    assert derivation.text(ascii_only=True).endswith("profit = 1 - cout*lambda_")
