"""Group replacement, from a table of the share that fails in each month."""

import pytest

import reloptim
from tests.support import built_in

LIFE = {"life": {"table": {"1": 0.03, "2": 0.07, "3": 0.2, "4": 0.4, "5": 0.15, "6": 0.15}}}


@pytest.mark.parametrize("over", [None, {"pm_interval": (0.5, 12)}])
def test_the_interval_is_a_whole_number_of_the_tables_periods(over):
    model = built_in("block-replacement", {"pm_cost": 3500, "failure_cost": 10000}, LIFE)
    found = reloptim.optimize(model, minimize="cost_rate", over=over)
    # Of 10,000 parts, 300, 709 and 2,042.27 fail in the first three months.
    assert found.parameters == {"pm_interval": 3}
    assert found.value == pytest.approx((3500 + 300 + 709 + 2042.27) / 3)
    assert found.run_to_failure.value == pytest.approx(10000 / 4.02)
