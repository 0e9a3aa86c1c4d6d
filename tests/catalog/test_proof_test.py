"""Voted groups with proof tests, against closed forms, other tools' values and a simulation."""

import math

import numpy as np
import pytest

import reloptim
from tests.support import built_in

YEARLY = {"failure_rate": 5e-6, "common_cause": 0.1, "inspection_interval": 8760}


@pytest.fixture(scope="module")
def group():
    return built_in("proof-test", YEARLY)


@pytest.mark.parametrize(("staggered", "pfd"), [("false", 2.688103e-3), ("true", 1.430604e-3)])
def test_one_out_of_two_agrees_with_repyability(staggered, pfd):
    found = built_in("proof-test", YEARLY | {"staggered": staggered}).evaluate()
    assert found["pfd"] == pytest.approx(pfd, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "formula", "exact"),
    [
        ({}, 2.7143e-3, 2.6904e-3),
        ({"needed": 2, "units": 3}, 3.7550e-3, 3.6667e-3),
        ({"diagnostic_coverage": 0.9, "common_cause_detected": 0.05}, 2.2717e-4, 2.2536e-4),
        ({"test_coverage": 0.9, "overhaul_interval": 87600}, 6.0394e-3, 5.6293e-3),
    ],
)
def test_the_formula_agrees_with_pypfd_and_the_exact_value_with_a_separate_chain(
    group, changes, formula, exact
):
    found = group.evaluate(changes, repair_duration=8)
    assert (found["pfd_iec"], found["pfd"]) == pytest.approx((formula, exact), rel=3e-5)
    assert found["sil"] == -math.ceil(math.log10(exact))


def test_one_unit_has_a_closed_form_at_any_interval(group):
    x = np.geomspace(1e-3, 1e3, 13)
    found = group.evaluate(units=1, inspection_interval=x / 5e-6)
    assert found["pfd"] == pytest.approx(1 + np.expm1(-x) / x, rel=1e-11)
    assert found["failures"] == pytest.approx(5e-6 * -np.expm1(-x) / x, rel=1e-11)
    assert group.evaluate(inspection_interval=np.inf)["pfd"] == pytest.approx(1)


@pytest.mark.parametrize(("needed", "units"), [(1, 4), (2, 4), (3, 8), (1, 8), (3, 3)])
def test_rare_failures_keep_their_digits(group, needed, units):
    lost = units - needed + 1
    expected = math.comb(units, lost) * (1e-12 * 8760) ** lost / (lost + 1)
    found = group.evaluate(needed=needed, units=units, common_cause=0, failure_rate=1e-12)
    assert (found["pfd"], found["pfd_iec"]) == pytest.approx((expected, expected), rel=1e-6, abs=0)


def test_staggered_partial_tests_agree_with_a_simulation(group):
    """With instant repair an overhaul renews the group, so one cycle is followed on a fine grid."""
    random, runs, step = np.random.default_rng(1), 20_000, 1 / 150
    state, down = np.zeros((runs, 3), dtype=int), np.zeros(runs)
    for tick in range(1, 376):
        before = (state > 0).sum(axis=1) > 1
        for kind, rate in ((1, 0.3 * 0.7), (2, 0.3 * 0.3)):
            struck = (random.random((runs, 3)) < 0.8 * rate * step) | (
                random.random((runs, 1)) < 0.2 * rate * step
            )
            state[struck & (state == 0)] = kind
        down += (1.0 * before + ((state > 0).sum(axis=1) > 1)) / 2 / 375
        if tick % 50 == 0:
            state[state[:, tick // 50 % 3] == 1, tick // 50 % 3] = 0
    times = {"failure_rate": 0.3, "inspection_interval": 1, "overhaul_interval": 2.5}
    found = group.evaluate(times, needed=2, units=3, staggered=1, common_cause=0.2, test_coverage=0.7)
    assert found["pfd"] == pytest.approx(down.mean(), abs=3.5 * down.std() / math.sqrt(runs))


def test_the_longest_interval_meets_the_target(group):
    lone = group.with_parameters(units=1)
    best = reloptim.optimize(lone, maximize="inspection_interval", subject_to="pfd <= 0.01")
    x = 5e-6 * best.parameters["inspection_interval"]
    assert 1 + math.expm1(-x) / x == pytest.approx(0.01, rel=1e-7)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"needed": 3}, "needed <= units"),
        ({"test_coverage": 0.9}, "overhaul_interval < inf"),
        ({"units": 8, "staggered": 1, "repair_duration": 8}, "limit of 256"),
    ],
)
def test_what_cannot_be_solved_is_refused(group, changes, words):
    with pytest.raises(reloptim.InputError, match=words):
        group.evaluate(changes)


def test_an_example_behind_a_sil_target_is_named():
    group = reloptim.load_model("proof-test").with_parameters(needed=1, units=2, failure_rate=5e-6)
    best = reloptim.optimize(group, maximize="inspection_interval", subject_to="sil >= 3")
    assert best.examples == ["common_cause"]
