"""Polynomials stand in for a model only where they cannot change an answer."""

import numpy as np
import pytest

from reloptim import uncertainty
from reloptim.expressions.evaluation import Expression
from reloptim.search.interpolation import interpolated
from reloptim.search.space import Axis, Decision, SearchSpace
from tests.support import formula

SIZES = np.linspace(1, 2, 40)


def space_of(function, solved):
    def surface(rows, x):
        solved.append(len(rows))
        return np.array(function(SIZES[rows], x["x"]))

    decision = Decision("x", Expression.parse("0.1"), Expression.parse("10"))
    return SearchSpace(surface, (Axis(decision, np.array([0.1]), np.array([10.0])),), len(SIZES), {})


def test_smooth_rows_are_not_solved_again_inside_the_window():
    solved, rows, x = [], np.arange(40), np.linspace(0.6, 1.9, 40)
    space = interpolated(space_of(lambda a, x: [-a / x - x], solved), 1.0)
    solved.clear()
    assert space.at(rows, {"x": x}).score == pytest.approx(-SIZES / x - x, rel=1e-10)
    assert not solved
    assert space.at(rows, {"x": x + 2}).score.tolist() == (-SIZES / (x + 2) - (x + 2)).tolist()


@pytest.mark.parametrize(
    "function",
    [
        lambda a, x: [np.where(a > 1.8, -abs(x - 1.2), -a / x - x)],
        lambda a, x: [np.where((a > 1.8) & (x > 1.5), -np.inf, -a / x - x)],
    ],
)
def test_rows_with_a_kink_or_an_infinity_are_solved(function):
    rows, x = np.flatnonzero(SIZES > 1.8), np.linspace(0.6, 1.9, 8)
    found = interpolated(space_of(function, []), 1.0).at(rows, {"x": x})
    assert found.values.tolist() == np.array(function(SIZES[rows], x)).tolist()


def test_a_limit_that_is_met_exactly_stays_met():
    space = interpolated(space_of(lambda a, x: [-a / x - x, 1.3 - x], []), 1.0)
    assert space.at(np.arange(40), {"x": np.array([1.3])}).feasible.all()


def test_each_draw_keeps_its_accuracy():
    found = uncertainty(formula("-a / x - x", a=1, x=1), over={"x": (0.01, 100)}, vary={"a": (0.1, 9)})
    assert found.columns["best_x"] == pytest.approx(np.sqrt(found.columns["a"]), rel=1e-6)
    assert found.robust.parameters["x"] == pytest.approx(np.sqrt(found.columns["a"].mean()), rel=1e-6)
