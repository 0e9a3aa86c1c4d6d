"""Sensitivity indices that cannot be relied on are called so, and rank nothing."""

import math

import pytest

from reloptim import sensitivity, uncertainty
from reloptim.report.views import text
from reloptim.report.views.sensitivity import tiers
from tests.support import built_in, formula

PRODUCT = formula("exp(a + b + c)", a=1, b=1, c=1)
SQUARE = {"a": (0, 1), "b": (0, 1)}


def normals(sd):
    return dict.fromkeys("abc", f"normal(mean=0, sd={sd})")


def remedy(found):
    (facts,) = [reason.facts for reason in found.reasons if reason.code == "not_converged"]
    return facts


@pytest.mark.parametrize("seed", range(4))
def test_a_heavy_tail_ranks_nothing_and_its_logarithm_converges(seed):
    found = sensitivity(PRODUCT, vary=normals(3), seed=seed)
    assert found.converged == {"profit": False}
    assert "not converged" in text(found) and "depends" not in text(found)
    logarithm = remedy(found)["logarithm"]
    again = sensitivity(PRODUCT, of=logarithm, vary=normals(3), seed=seed)
    assert again.converged == {"log(profit)": True}
    assert [each["ST"] for each in again.indices[logarithm].values()] == pytest.approx([1 / 3] * 3, abs=0.01)
    assert "too close to rank" in text(again) and ", then" not in text(again)


def test_an_availability_is_sent_to_the_logarithm_of_its_complement():
    found = sensitivity(formula("1 - 1e-7 * exp(a + b + c)", a=1, b=1, c=1), vary=normals(1.5))
    assert remedy(found)["logarithm"] == "log(1 - profit)"


@pytest.mark.parametrize("sd", [0.3, 0.5, 1, 2])
def test_indices_that_are_called_converged_hold_the_closed_form(sd):
    moment = math.exp(sd**2)
    total = (moment**3 - moment**2) / (moment**3 - 1)
    runs = [sensitivity(PRODUCT, vary=normals(sd), seed=seed) for seed in range(3)]
    assert sd > 0.3 or all(found.converged["profit"] for found in runs)
    for found in runs:
        right = all(abs(each["ST"] - total) < each["ST_conf"] for each in found.indices["profit"].values())
        assert right or not found.converged["profit"]


@pytest.mark.parametrize(
    ("limit", "value", "method"), [(1.97, 1, "sobol"), (1.999, 0.5, "sobol"), (1.999, 0.5, "morris")]
)
def test_an_event_that_the_sample_misses_is_not_called_constant(limit, value, method):
    model = formula(f"if(a + b > {limit}, 1, 0)", a=value, b=value)
    found = sensitivity(model, vary=SQUARE, method=method, samples=1024 if method == "sobol" else 4)
    assert not found.converged["profit"] and not found.constant
    assert "does not vary" not in text(found)
    assert remedy(found)["samples"] > found.samples


def test_a_constant_has_converged():
    found = sensitivity(formula("1 + 0 * a * b", a=1, b=1), vary=SQUARE)
    assert found.converged["profit"] and found.constant == ["profit"]


def test_lognormal_rates_of_a_redundant_group():
    model = built_in("k-out-of-n", {"wear_rate": 0, "pm_rate": 0, "failure_rate": 1e-4})
    vary = {"failure_rate": "lognormal(mean=0.0001, cv=0.75)", "repair_rate": "lognormal(mean=0.1, cv=0.5)"}
    assert not sensitivity(model, of="unavailability", vary=vary, seed=3).converged["unavailability"]


def test_inputs_are_ranked_only_where_their_intervals_are_apart():
    sizes = {"a": (0.6, 0.05), "b": (0.3, 0.05), "c": (0.22, 0.04), "d": (0.1, 0.01), "e": (0.001, 0.01)}
    indices = {name: {"ST": size, "ST_conf": width} for name, (size, width) in sizes.items()}
    assert tiers(indices, "ST") == [["a"], ["b", "c"], ["d"]]
    indices["c"]["ST_conf"] = 0.21
    assert tiers(indices, "ST") == [["a"], ["b", "c", "d"]]


def test_total_indices_are_not_worded_as_shares():
    words = text(sensitivity(formula("a * b**2", a=1, b=1), vary=SQUARE))
    assert "depends most on b (total index 0.7" in words and "of its variance" not in words


def test_the_indices_of_an_optimum_can_fail_to_converge_too():
    model = formula("-(x - a * b) ** 2", x=1, a=1, b=1)
    few, many = (uncertainty(model, over={"x": (-1, 2)}, vary=SQUARE, samples=count) for count in (8, 512))
    assert (few.converged, many.converged) == ({"x": False}, {"x": True})
    assert "depends" not in text(few) and "depends most on" in text(many)


def test_morris_is_sent_to_the_logarithm_too():
    assert remedy(sensitivity(PRODUCT, vary=normals(2), method="morris"))["logarithm"] == "log(profit)"


def test_an_elasticity_of_one_is_shown_without_its_round_off():
    assert "0.999" not in text(sensitivity(formula("a * b", a=1, b=1), method="tornado"))
