from math import comb

import numpy as np
import pytest
from pytest import approx

from reloptim.core.errors import InputError
from tests.support import built_in

MODEL = built_in("k-out-of-n")
TEXTBOOK = MODEL.with_parameters(wear_rate=0, pm_rate=0, failure_rate=0.03, repair_rate=0.2)


@pytest.mark.parametrize(("needed", "units"), [(1, 1), (2, 3), (3, 7), (20, 26)])
def test_hot_units_with_a_crew_each_are_binomial(needed, units):
    up = 0.2 / 0.23
    expected = sum(comb(units, k) * up**k * (1 - up) ** (units - k) for k in range(needed, units + 1))
    result = TEXTBOOK.evaluate(needed=needed, spares=units - needed, crews=units, dormancy=1)
    assert result["availability"] == approx(expected, rel=1e-12)


def test_textbook_times_to_failure():
    assert TEXTBOOK.evaluate(needed=2, spares=1, dormancy=1)["mtsf"] == approx(
        (5 * 0.03 + 0.2) / (6 * 0.03**2)
    )
    assert TEXTBOOK.evaluate(needed=1, spares=1, dormancy=0)["mtsf"] == approx((2 * 0.03 + 0.2) / 0.03**2)
    unrepaired = TEXTBOOK.evaluate(needed=3, spares=2, dormancy=[0, 1], repair_rate=0)
    assert unrepaired["mtsf"] == approx([3 / (3 * 0.03), (1 / 5 + 1 / 4 + 1 / 3) / 0.03])
    assert unrepaired["availability"].tolist() == [0, 0]


@pytest.mark.parametrize("dormancy", [0, 0.3, 1])
@pytest.mark.parametrize("crews", [1, 2])
def test_spares_and_crews_give_the_birth_death_chain(dormancy, crews):
    failed = np.arange(6)
    running = np.minimum(5 - failed, 3)
    failures = 0.03 * (running + dormancy * (5 - failed - running))
    repairs = 0.2 * np.minimum(failed, crews)
    weights = np.cumprod([1, *(failures[:-1] / repairs[1:])])
    share = weights / weights.sum()
    expected = {
        "availability": share[:3].sum(),
        "unavailability": share[3:].sum(),
        "system_failures": share[2] * failures[2],
        "failed_units": share @ failed,
        "busy_repair": share @ repairs / 0.2 / crews,
        "repairs": share @ failures,
        "profit": 5000 * share[:3].sum() - 60 * 2 - 50 * crews - 4000 * share @ failures,
    }
    result = TEXTBOOK.evaluate(dormancy=dormancy, crews=crews)
    assert {name: result[name] for name in expected} == approx(expected, rel=1e-12)


def test_one_unit_lasts_through_both_stages():
    life = (1 + 0.02 / 0.05) / (0.002 + 0.02)
    result = MODEL.evaluate(needed=1, spares=0)
    assert (result["mtsf"], result["availability"], result["pms"]) == approx((life, life / (life + 10), 0))


def test_instant_pm_renews_a_unit_at_its_rate():
    """With ample crews and spares the units are independent, and PM is a move from worn to sound."""
    worn = 0.02 / (0.05 + 0.05)
    life = (1 + worn) / (0.002 + 0.05 * worn)
    result = MODEL.evaluate(needed=1, spares=3, crews=4, dormancy=1, repair_rate=1e7, pm_completion_rate=1e7)
    assert (result["repairs"], result["pms"]) == approx((4 / life, 4 * 0.05), rel=1e-6)


def test_the_best_decisions_are_interior():
    spares, crews, pm_rate = np.ix_(range(5), range(1, 4), np.linspace(0, 0.3, 31))
    profit = MODEL.evaluate(spares=spares, crews=crews, pm_rate=pm_rate)["profit"]
    best = np.unravel_index(profit.argmax(), profit.shape)
    assert all(0 < index < length - 1 for index, length in zip(best, profit.shape, strict=True))


@pytest.mark.parametrize("values", [{"spares": 1.5}, {"crews": 0}, {"needed": 0}, {"dormancy": 2}])
def test_impossible_systems_are_refused(values):
    with pytest.raises(InputError, match="must be"):
        MODEL.evaluate(values)
