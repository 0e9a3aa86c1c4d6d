"""Optima of simulated models, judged by the exact solution of the same model."""

import math

import pytest

import reloptim
from reloptim.solvers.simulation import SimulationSettings
from tests.support import model_from

MACHINE = """
    parameters: {pm_interval: 500, shape: 2.5, mean_pm: 8}
    activities:
      life: weibull(shape=shape, scale=1000)
      pm_due: fixed(pm_interval)
      repair: lognormal(mean=48, cv=0.8)
      pm: exponential(mean=mean_pm)
    states:
      running: {tags: [up], transitions: {life: repairing, pm_due: servicing}}
      repairing: {transitions: {repair: running}}
      servicing: {transitions: {pm: running}}
    measures:
      availability: fraction(up)
      failures: frequency(life)
      pms: frequency(pm)
      cost_rate: 5 * failures + (0.5 + 4 / mean_pm) * pms + (1 - availability) / 100
"""
EXACT = model_from(MACHINE)
RANGE = {"pm_interval": (50, 5000)}


def best(model, over=RANGE, **options):
    return reloptim.optimize(model, minimize="cost_rate", over=over, **options)


def simulated(seed=0):
    return model_from(MACHINE, "simulation", SimulationSettings(seed=seed, max_events=2_000_000))


@pytest.mark.parametrize(
    "over",
    [
        RANGE,
        {"pm_interval": {"from": 100, "to": 3000, "step": 50}},
        {"pm_interval": {"choices": [100, 450, 900, math.inf]}},
        RANGE | {"mean_pm": {"from": 2, "to": 20, "integer": True}},
    ],
)
def test_the_loss_is_within_the_noise(over):
    found, right = best(simulated(), over), best(EXACT, over)
    assert found.status == right.status
    assert EXACT.evaluate(found.parameters)["cost_rate"] - right.value < found.noise < 0.03 * right.value


@pytest.mark.parametrize("seed", range(3))
def test_what_is_said_to_meet_a_constraint_does(seed):
    found = best(simulated(seed), subject_to="failures <= 0.00015")
    (limit,), near = found.constraints, found.near_optimal["pm_interval"]
    assert limit.holds
    assert limit.binds
    assert found.intervals["failures"][1] <= 0.00015
    failures = EXACT.evaluate(pm_interval=[found.parameters["pm_interval"], near.high])["failures"]
    assert (failures > 0.00013).all()
    assert (failures <= 0.00015).all()


def test_a_constraint_that_the_interval_cannot_settle_is_in_doubt():
    highest = reloptim.optimize(EXACT, maximize="availability", over=RANGE).value
    found = best(simulated(), subject_to=f"availability >= {highest}")
    (limit,) = found.constraints
    assert (limit.holds, limit.in_doubt, found.near_optimal) == (False, True, {})
    assert "cannot tell" in found.advice


def test_a_constraint_out_of_reach_is_infeasible():
    assert best(simulated(), subject_to="availability >= 0.99").status == "infeasible"


def test_a_measure_too_rare_to_estimate_can_still_be_shown_small():
    found = best(simulated(), subject_to="pms <= 0.001")
    assert 0.0009 < EXACT.evaluate(found.parameters)["pms"] <= 0.001


def test_noise_is_not_taken_for_a_gain():
    assert best(simulated().with_parameters(shape=1)).status == "run_to_failure"
