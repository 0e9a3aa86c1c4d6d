"""The search alone, on plain functions whose optima are known."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.allocation_problems import generate
from reloptim import break_even, fleet, optimize, pareto, sweep, uncertainty
from reloptim.expressions.evaluation import Expression
from reloptim.report.views import text
from reloptim.search.multistart import search_from
from reloptim.search.scalar import BATCH, THOROUGH
from reloptim.search.space import Axis, Decision, SearchSpace
from reloptim.search.strategy import is_exhaustive, search
from tests.support import formula, model_from


def space_of(function, ranges, size=1):
    """`function(rows, x)` gives the score and slacks, for `x` with one row a decision."""
    end = Expression.parse("0")
    axes = tuple(
        Axis(Decision(f"x{i}", end, end, any(whole)), np.atleast_1d(low * 1.0), np.atleast_1d(high * 1.0))
        for i, (low, high, *whole) in enumerate(ranges)
    )

    def surface(rows, x):
        space.calls.append(len(rows))
        return np.array(function(rows, np.array([x[axis.name] for axis in axes])))

    space = SearchSpace(surface, axes, size, {})
    object.__setattr__(space, "calls", [])
    return space


def best_of(function, ranges, tolerances=THOROUGH):
    space = space_of(lambda _, x: function(x), ranges)
    found = search(space, tolerances)
    assert found.feasible[0]
    return found.matrix(space.axes)[0]


@pytest.mark.parametrize("tolerances", [THOROUGH, BATCH], ids=["alone", "in a batch"])
@pytest.mark.parametrize("number", [10, 13, 19, 20, 24, 25, 27, 135])
def test_generated_problems_against_dynamic_programming(number, tolerances):
    problem = generate(number)
    limits = np.array([0, *problem.limits.values()])[:, None]
    x = best_of(lambda x: limits - problem.function(x), problem.ranges.values(), tolerances)
    assert problem.excess(x) < 1e-3


@pytest.mark.parametrize(
    ("function", "ranges", "expected"),
    [
        (lambda x: [-np.abs(x[0] - 2 * x[1]) * 9 - (x[0] + x[1] - 3) ** 2], [(0, 5)] * 2, [2, 1]),
        (lambda x: [np.minimum(x[0], 2 * x[1]), 3 - x[0] - x[1]], [(0, 5)] * 2, [2, 1]),
        (lambda x: [x.prod(axis=0), 6 - x[0] - 2 * x[1] - 4 * x[2]], [(0, 9)] * 3, [2, 1, 0.5]),
        (lambda x: [3 * x[0] + 2 * x[1], 4 - x[0] - x[1], 6 - 2 * x[0] - x[1]], [(0, 9)] * 2, [2, 2]),
        (lambda x: [x[0] + x[1], 2 - (x**2).sum(axis=0), 4 - 2 * (x**2).sum(axis=0)], [(-5, 5)] * 2, [1, 1]),
        (lambda x: [x[0] + x[1], 2e-4 - ((x - 7) ** 2).sum(axis=0)], [(1, 1000)] * 2, [7.01, 7.01]),
        (lambda x: [x[0] - 1e-9 * (x[1] - 3) ** 2 * 1e5], [(1, 2), (1, 1e6)], [2, 3]),
        (
            lambda x: [-((x[0] - 123_457) ** 2) - (x[1] - x[0] / 1e5) ** 2],
            [(1, 1e9, True), (0, 9)],
            [123_457, 1.23457],
        ),
    ],
    ids=["ridge", "kink", "product", "vertex", "same limit twice", "small island", "bound", "wide integer"],
)
def test_awkward_shapes(function, ranges, expected):
    assert best_of(function, ranges) == pytest.approx(expected, rel=1e-5)


def test_two_hundred_decisions_under_one_limit_take_few_calls():
    """Minimising the sum of a / x under a limit on the sum of b x puts x in proportion to sqrt(a / b)."""
    a, b = np.random.default_rng(1).lognormal(0, 2, (2, 200))
    space = space_of(lambda _, x: [-a @ (1 / x), 1e4 - b @ x], [(1e-3, 1e5)] * 200)
    found = search(space, THOROUGH)
    assert found.matrix(space.axes)[0] == pytest.approx(np.sqrt(a / b) * 1e4 / np.sqrt(a * b).sum(), rel=1e-5)
    assert len(space.calls) < 80


def test_rows_are_solved_together_each_in_its_own_ranges():
    scale = np.geomspace(1, 1e6, 300)
    space = space_of(
        lambda rows, x: [x[0] * x[1] ** 2, 3 * scale[rows] - x.sum(axis=0)],
        [(scale / 50, 9 * scale)] * 2,
        300,
    )
    assert search(space, BATCH).matrix(space.axes) == pytest.approx(scale[:, None] * [1, 2], rel=1e-6)
    assert len(space.calls) < 100


def test_only_enumeration_and_scans_are_exhaustive():
    assert is_exhaustive(space_of(None, [(1, 8, True)] * 6), THOROUGH)
    assert is_exhaustive(space_of(None, [(1, 8, True), (1, 9)]), THOROUGH)
    assert not is_exhaustive(space_of(None, [(1, 8, True)] * 9), THOROUGH)
    assert not is_exhaustive(space_of(None, [(1, 9)] * 2), THOROUGH)


def tasks(*shapes):
    """Independent age replacements, whose best age is 493.047 at shape 2.5."""
    costs = [f"(1 + 4 * cdf(l{n}, T{n})) / limited_mean(l{n}, T{n})" for n in range(len(shapes))]
    return model_from(
        {
            "parameters": {f"T{n}": {"value": 500, "min": 0, "no_pm": "inf"} for n in range(len(shapes))},
            "activities": {f"l{n}": f"weibull(shape={shape}, scale=1000)" for n, shape in enumerate(shapes)},
            "measures": {"cost": " + ".join(costs)},
        }
    )


@pytest.mark.parametrize("top", [3000, 1e6])
def test_a_task_that_does_not_pay_is_switched_off_among_others_that_do(top):
    found = optimize(tasks(2.5, 1, 0.8), minimize="cost", over={f"T{n}": (10, top) for n in range(3)})
    assert found.parameters == pytest.approx({"T0": 493.04696, "T1": np.inf, "T2": np.inf})
    assert (found.status, found.scope, list(found.near_optimal)) == ("optimal", "local", ["T0"])


def test_a_range_that_stops_short_does_not_switch_its_task_off():
    found = optimize(tasks(2.5, 2.5), minimize="cost", over={"T0": (10, 3000), "T1": (10, 100)})
    assert (found.status, found.parameters["T1"]) == ("at_bound", 100)
    assert found.reasons[0].facts["better"] == pytest.approx(493.04696)


def test_the_last_of_many_ranges_can_hide_the_only_optimum():
    over = {f"T{n}": (10, 100) for n in range(6)}
    assert optimize(tasks(1, 1, 1, 1, 1, 2.5), minimize="cost", over=over).status == "at_bound"
    assert optimize(tasks(1, 1, 1, 1, 1, 1), minimize="cost", over=over).status == "run_to_failure"


def test_many_decisions_can_all_be_rounded_at_once():
    model = tasks(*np.linspace(2, 4, 15).tolist())
    found = optimize(model, minimize="cost", over=dict.fromkeys(model.parameters, (10, 5000)))
    worst = model.evaluate(**{name: near.high for name, near in found.near_optimal.items()})["cost"]
    assert worst - found.value == pytest.approx(0.01 * found.gain, rel=1e-3)


def test_steps_are_enumerated_without_trials():
    over = {name: {"from": 25, "to": 2000, "step": 25} for name in ("T0", "T1")}
    found = optimize(tasks(2.5, 2.5), minimize="cost", over=over)
    assert (found.parameters, found.scope, found.trials) == ({"T0": 500, "T1": 500}, "global", 0)
    assert "global" in text(found)


def test_batches_of_several_decisions_are_right_and_say_that_they_are_local():
    model = formula("-a / x - x - a / y - 4 * y", a=1, x=1, y=1)
    problem = {"over": {"x": (0.01, 100), "y": (0.01, 100)}, "subject_to": "x + y <= 100"}
    sizes = np.linspace(1, 9, 50)
    swept = sweep(model, {"a": sizes}, reoptimize=problem)
    assert swept["best_y"].tolist() == pytest.approx(np.sqrt(sizes) / 2, rel=1e-6)
    even = break_even(model, "a", (1, 9), where="profit = -12", reoptimize=problem)
    assert even.values == pytest.approx([4])
    doubt = uncertainty(model, vary={"a": (1, 9)}, samples=16, **problem)
    assert doubt.columns["best_x"] == pytest.approx(np.sqrt(doubt.columns["a"]), rel=1e-6)
    plan = fleet(model, pd.DataFrame({"asset": range(50), "a": sizes}), **problem)
    assert plan.table()["best_x"].tolist() == pytest.approx(np.sqrt(sizes), rel=1e-6)
    for result in (even, doubt, plan, optimize(model, trials=5, **problem)):
        assert result.scope == "local" and "The search was local" in text(result)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("is_stepped", [False, True])
def test_tasks_at_multiples_of_a_base_interval(seed, is_stepped):
    """For a given base each multiple can be chosen alone, so a scan of the base gives the optimum."""
    random, count = np.random.default_rng(seed), 3 + seed % 5
    price, wear = random.uniform(10, 300, (count, 1)), 10 ** random.uniform(-3, 0, (count, 1))

    def each(interval):
        return price / interval + wear * interval

    bases = np.arange(1, 301) if is_stepped else np.geomspace(1, 300, 4000)
    least = (20 / bases + each(np.arange(1, 41)[:, None, None] * bases).min(axis=0).sum(axis=0)).min()
    ranges = [(1, 300, is_stepped), *[(1, 40, True)] * count]
    space = space_of(lambda _, x: [-20 / x[0] - each(x[0] * x[1:]).sum(axis=0)], ranges)
    assert -search(space, BATCH).score[0] < least * 1.001


def test_decisions_that_hardly_interact_take_few_batches():
    centres = np.array([[3.0], [40], [500], [7], [90]])
    space = space_of(lambda _, x: [(1 / (1 + np.log(x / centres) ** 2)).sum(axis=0)], [(1e-3, 1e6)] * 5)
    found = search(space, THOROUGH)
    assert found.matrix(space.axes)[0] == pytest.approx(centres.ravel(), rel=1e-7)
    assert len(space.calls) < 30


def test_a_start_on_a_flat_tail_or_a_lesser_hill_is_left():
    def hills(rows, x):
        z = np.log(x) - rows / 10
        return [(np.exp(-(z**2)) + np.exp(-((z - 6) ** 2)) / 2).sum(axis=0)]

    space = space_of(hills, [(1e-3, 1e9)] * 3, size=3)
    starts = {axis.name: np.roll([1.2, 400, 1e9], place) for place, axis in enumerate(space.axes)}
    found = search_from(space, BATCH, starts).matrix(space.axes)
    assert found == pytest.approx(np.exp(np.arange(3) / 10)[:, None] * np.ones(3), rel=1e-6)


def test_a_front_of_many_decisions_is_the_true_one():
    """The least Σ w/x with Σ x = s is (Σ √w)² / s, by the Cauchy-Schwarz inequality."""
    model = model_from(
        {
            "parameters": dict.fromkeys("abcd", 1),
            "measures": {"risk": "1 / a + 4 / b + 9 / c + 400 / d", "spend": "a + b + c + d"},
        }
    )
    front = pareto(model, minimize=["risk", "spend"], over=dict.fromkeys("abcd", (0.01, 1000)), trials=100)
    inside = [point for point in front.points if 0.3 < point["spend"] < 1300]
    assert len(inside) > 8
    assert [point["risk"] * point["spend"] for point in inside] == pytest.approx([26**2] * len(inside))
