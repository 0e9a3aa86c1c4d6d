import math
from fractions import Fraction

import numpy as np
import pytest

from reloptim.solvers.markov.chains import long_run
from tests.support import built_in, model_from


def chain(rates, up=(), key="rates", parameters=None, **measures):
    states = {f"s{i}": {key: {f"s{j}": rate for j, rate in row.items()}} for i, row in enumerate(rates)}
    for i in up:
        states[f"s{i}"]["tags"] = ["up"]
    measures |= {f"p{i}": f"fraction(s{i})" for i in range(len(rates))} | (
        {"mtsf": "mean_time_in(up)"} if up else {}
    )
    time = "continuous" if key == "rates" else "discrete"
    return model_from({"time": time, "parameters": parameters, "states": states, "measures": measures})


def solve_exactly(matrix, right):
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [value / rows[k][k] for value in rows[k]]
        rows = [
            row if i == k else [a - row[k] * b for a, b in zip(row, rows[k], strict=True)]
            for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]


def discounted_times(rates, inside, discount):
    """Discounted time in each state. A vanishing discount gives shares and passage times for any graph."""
    matrix = [[-Fraction(rates[j].get(i, 0)) for j in inside] for i in inside]
    for position, i in enumerate(inside):
        matrix[position][position] = discount + sum(map(Fraction, rates[i].values()))
    return solve_exactly(matrix, [Fraction(i == 0) for i in inside])


@pytest.mark.parametrize("seed", range(60))
def test_random_chains_against_exact_fractions(seed):
    random = np.random.default_rng(seed)
    size, density = int(random.integers(2, 9)), random.uniform(0.15, 0.7)
    rates = [
        {j: float(10 ** random.uniform(-12, 3)) for j in range(size) if j != i and random.random() < density}
        for i in range(size)
    ]
    up = list(range(int(random.integers(1, size))))
    found = chain(rates, up).evaluate()
    tiny = Fraction(1, 10**250)
    shares = [float(tiny * time) for time in discounted_times(rates, range(size), tiny)]
    assert [found[f"p{i}"] for i in range(size)] == pytest.approx(shares, rel=1e-12, abs=1e-130)
    mtsf = float(sum(discounted_times(rates, up, tiny)))
    assert found["mtsf"] == (math.inf if mtsf > 1e130 else pytest.approx(mtsf, rel=1e-12))


def test_imperfect_coverage():
    """Heimann, Mittal and Trivedi's two processors, to the digits that they print."""
    g, d, c = 1 / 5000, 1 / 4, 0.9
    rates = [{1: 2 * c * g, 2: 2 * (1 - c) * g}, {3: 120}, {3: 6}, {0: d, 4: g}, {3: d}]
    found = chain(rates, up=[0, 1, 3]).evaluate()
    printed = [
        (0.9983916, 1e-7),
        (2.995e-6, 1e-9),
        (6.6559e-6, 1e-10),
        (0.00159742, 1e-8),
        (1.2779e-6, 1e-10),
    ]
    for i, (share, last_digit) in enumerate(printed):
        assert found[f"p{i}"] == pytest.approx(share, abs=last_digit)
    assert found["mtsf"] == pytest.approx(24857, abs=1)


def test_zero_rates_change_the_graph_point_by_point():
    model = chain([{1: "a"}, {0: "b"}], up=[0], parameters={"a": 1, "b": 1})
    found = model.evaluate(a=[0, 2, 2, 0], b=[3, 0, 6, 0])
    assert list(found["p0"]) == [1, 0, 0.75, 1]
    assert list(found["mtsf"]) == [math.inf, 0.5, 0.5, math.inf]


def test_periodic_discrete_chain():
    found = chain(
        [{1: 1}, {2: 1}, {0: 1}], up=[0, 1], key="probabilities", stops="entries(not up)"
    ).evaluate()
    assert (found["p0"], found["mtsf"], found["stops"]) == pytest.approx((1 / 3, 2, 1 / 3))


def test_probabilities_beyond_the_range_of_a_double():
    size = 40
    rates = [({i + 1: 1e10} if i + 1 < size else {}) | ({i - 1: 1e-3} if i else {}) for i in range(size)]
    found = chain(rates).evaluate()
    assert (found[f"p{size - 1}"], found[f"p{size - 3}"]) == pytest.approx((1, 1e-26), rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["two-failure-types", "pm-priority", "server-rest", "post-repair"])
@pytest.mark.parametrize("factor", [1e-9, 3600, 1e9])
def test_a_change_of_time_unit_changes_nothing(name, factor):
    model = built_in(name)
    before = model.evaluate()
    after = model.evaluate({key: value * factor for key, value in model.parameters.items() if "_rate" in key})
    assert (after["availability"], after["mtsf"] * factor) == pytest.approx(
        (before["availability"], before["mtsf"]), rel=1e-13
    )


def birth_and_death(ups, downs):
    weights = {(state, state + 1): np.atleast_1d(rate) for state, rate in enumerate(ups)}
    return weights | {(state + 1, state): np.atleast_1d(rate) for state, rate in enumerate(downs)}


@pytest.mark.parametrize("ratio", [1e3, 1e30])
def test_probabilities_that_span_more_than_any_floating_point(ratio):
    found = long_run(birth_and_death([ratio] * 400, [1.0] * 400), 1)
    assert (found[400], found[399]) == pytest.approx((1 - 1 / ratio, (1 - 1 / ratio) / ratio), rel=1e-13)


def test_probabilities_that_underflow_and_rise_again():
    # The chain is symmetric, with a valley 500 decades deep in the middle.
    ups = [1e-5] * 100 + [1.0] * 100
    found = long_run(birth_and_death(ups, ups[::-1]), 1)
    assert (found[0], found[200]) == pytest.approx([(1 - 1e-5) / 2] * 2, rel=1e-12)


def test_a_point_is_the_same_beside_one_that_overflows():
    alone = long_run(birth_and_death([1.1] * 200, [1.0] * 200), 1)
    together = long_run(birth_and_death([[1.1, 1e9]] * 200, [1.0] * 200), 2)
    assert all(together[state][0] == alone[state][0] for state in alone)
