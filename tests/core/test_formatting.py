import math

import numpy as np
import pytest

from reloptim.core.formatting import (
    as_printed,
    digits_needed,
    format_distinct,
    format_number,
    format_percent,
    format_within,
)
from reloptim.core.units import Units
from reloptim.report.labels import number
from reloptim.report.periods import downtime


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.999987, "0.999987"), (493.0872, "493.1"), (2114348.8, "2,114,349"), (0, "0"), (-0.25, "-0.25")],
)
def test_short(value, text):
    assert format_number(value) == text


def test_a_near_miss_never_reads_as_its_limit():
    assert as_printed(format_distinct(0.99998999, 0.99999)) < 0.99999


def test_enough_digits_tell_close_values_apart():
    values = [1234567.01, 1234567.04]
    assert len({format_number(value, digits_needed(values)) for value in values}) == 2


def test_a_value_rounded_inside_a_range_stays_there():
    random = np.random.default_rng(0)
    for scale, width, place in random.uniform([-6, -9, 0], [7, 0, 1], (500, 3)).tolist():
        low = 10**scale
        high = low * (1 + 10**width)
        for value in (low, high, low + place * (high - low)):
            shown = as_printed(format_within(value, low, high, 3))
            assert low <= shown <= high
            assert shown == pytest.approx(value, rel=0.011)


def test_a_chance_is_certain_only_when_it_is():
    assert [format_percent(share) for share in (0, 0.001, 0.42, 0.999, 1)] == [
        "0%",
        "under 1%",
        "42%",
        "over 99%",
        "100%",
    ]


def test_downtime_takes_a_unit_that_suits_it():
    assert [downtime(share, Units()) for share in (0.9, 0.999, 0.99999)] == [
        "37 days",
        "8.8 hours",
        "5.3 minutes",
    ]


def test_numbers_for_readers():
    assert [number(value) for value in (4.056e-5, math.inf, math.nan)] == ["0.00004056", "infinite", "n/a"]
