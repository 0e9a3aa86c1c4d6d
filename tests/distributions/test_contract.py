"""What solvers, simulation, formulas and fitting rely on, checked on the examples of every family."""

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import stats

import reloptim
from reloptim.distributions.registry import FAMILIES
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import Expression
from reloptim.solvers.activity_functions import IMPLEMENTATIONS

TIMES = [text for family in FAMILIES.values() if family.forms for text in family.examples]
LEVELS = np.array([1e-9, 1e-4, 0.01, 0.21, 0.52, 0.9, 0.9999])


def read(text, **options):
    return DistributionSpec.read(Expression.parse(text), **options)


def expectation(life, function, until=np.inf):
    """E[function(X); X <= until], from the quantiles alone."""
    if life.atoms():
        ages, masses = life.atoms()
        return function(ages) @ (masses * (ages <= until))
    ends = np.unique([0, *np.concatenate([life.cdf(age) for age in [*life.kinks(), np.array([until])]])])
    ends = ends[ends <= life.cdf(np.array([until]))][:, None]
    t = np.linspace(-3, 3, 193)
    share = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    weights = np.diff(ends, axis=0) * np.pi * np.cosh(t) * share * (1 - share) / 32
    levels = np.minimum(ends[:-1] + np.diff(ends, axis=0) * share, 1 - 1e-16)
    return (function(life.quantile(levels.ravel())) * weights.ravel()).sum()


@pytest.fixture(params=TIMES)
def life(request):
    return read(request.param).at({})


@pytest.fixture(params=[text for text in TIMES if not read(text).has_atoms and read(text).name != "fixed"])
def smooth(request):
    return read(request.param).at({})


@pytest.mark.parametrize("name", FAMILIES)
def test_examples_are_of_the_family_and_serve_as_uncertain_inputs(name):
    for text in FAMILIES[name].examples:
        spec = read(text, for_time=False)
        assert spec.name == name
        assert (np.diff(spec.input_at({}).quantile(LEVELS)) >= 0).all()


def test_the_ends_and_the_kinks(life):
    ends = np.array([0, np.inf])
    assert (life.cdf(ends).tolist(), life.survival(ends).tolist()) == ([0, 1], [1, 0])
    assert life.limited_mean(ends) == pytest.approx([0, life.mean()[0]])
    assert life.density(ends[1:]) == 0
    if kinks := life.kinks():
        assert (np.diff(kinks, axis=0) >= 0).all()
        assert life.survival(kinks[-1]) < 1e-300


def test_the_curves_agree_with_each_other(smooth):
    t, hazards = smooth.quantile(LEVELS), -np.log1p(-LEVELS)
    slope = (smooth.cdf(t * (1 + 1e-7)) - smooth.cdf(t * (1 - 1e-7))) / (2e-7 * t)
    assert smooth.cdf(t) == pytest.approx(LEVELS, rel=1e-6, abs=0)
    assert smooth.survival(smooth.upper_quantile(LEVELS)) == pytest.approx(LEVELS, rel=1e-6, abs=0)
    assert smooth.cumulative_hazard(t) == pytest.approx(hazards, rel=1e-6, abs=0)
    assert smooth.age_at_hazard(hazards) == pytest.approx(t, rel=1e-9, abs=0)
    assert smooth.density(t)[1:] == pytest.approx(slope[1:], rel=1e-4)
    assert np.exp(smooth.log_density(t)) == pytest.approx(smooth.density(t))
    assert smooth.hazard(t) == pytest.approx(smooth.density(t) / smooth.survival(t))
    assert np.array(smooth.survival_and_density(t)) == pytest.approx(
        np.array([1 - LEVELS, smooth.density(t)])
    )


def test_the_limiting_hazard_is_where_the_hazard_heads(smooth):
    limit, (late, later) = smooth.limiting_hazard()[0], smooth.age_at_hazard(np.array([15.0, 600]))
    if np.isfinite(hazard := smooth.cumulative_hazard(np.array([later]))[0]):
        assert hazard == pytest.approx(600)
        first, second = smooth.hazard(np.array([late, later]))
        assert second > first if limit == np.inf else abs(second - limit) <= 0.7 * abs(first - limit) + 1e-9
    else:
        assert limit == np.inf


def test_the_limited_mean_is_a_mean(life):
    for t in life.quantile(LEVELS) * 1.01:
        expected = expectation(life, lambda x: x, t) + t * life.survival(np.array([t]))
        assert life.limited_mean(np.array([t])) == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_batch_gives_each_point_its_own_answer(life):
    t, batch = life.quantile(LEVELS), life.map(lambda array: np.repeat(array, len(LEVELS)))
    columns = batch.map(lambda array: array[:, None])
    for method in ("cdf", "density", "limited_mean", "age_at_hazard"):
        expected = getattr(life, method)(t)
        assert getattr(batch, method)(t) == pytest.approx(expected)
        assert getattr(columns, method)(t) == pytest.approx(np.tile(expected, (len(t), 1)))


def test_functions_of_an_activity_agree_with_sampled_lives(life):
    mean, call = life.mean(), lambda name, *numbers: IMPLEMENTATIONS[name](life, *map(np.atleast_1d, numbers))
    worth = expectation(life, lambda x: np.exp(-x / mean), 1.3 * mean[0])
    assert call("discounted_cdf", 1.3 * mean, 1 / mean) == pytest.approx(worth, rel=1e-7)
    step = 0.37 * mean
    # A power-law tail still counts after 3,000 looks. From there the midpoint rule gives its sum.
    rest = (mean - life.limited_mean(2999.5 * step)) / step
    looks = life.survival(step * np.arange(1, 3000)).sum() + rest
    assert call("survival_sum", step) == pytest.approx(looks, rel=1e-7)
    assert call("mean_wait", step) == pytest.approx((looks + 1) * step - mean, rel=1e-6)
    # The renewal equation on a grid, with each life rounded to the nearest step.
    t, renews = 2.3001 * mean, np.ones(2000)
    masses = np.diff(life.cdf(np.append(0, (np.arange(2000) + 0.5) * t / 1999.5)))
    for k in range(2000):
        renews[k] = ((k == 0) + renews[:k] @ masses[k:0:-1]) / (1 - masses[0])
    assert call("renewals", t) == pytest.approx(renews.sum() - 1, rel=1e-4)


@pytest.mark.parametrize("text", [family.examples[-1] for family in FAMILIES.values() if family.forms])
def test_states_are_solved_and_simulated(text, tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text(
        f"""
parameters: {{rate: 0.3}}
activities: {{life: "{text}"}}
states:
  a: {{transitions: {{life: b}}, rates: {{c: rate}}}}
  b: {{rates: {{a: 1}}}}
  c: {{rates: {{a: 2}}}}
measures: {{in_b: fraction(b)}}
"""
    )
    first = expectation(read(text).at({}), lambda x: np.exp(-0.3 * x))
    expected = first / (first + (1 - first) * (1 / 0.3 + 1 / 2))
    model = reloptim.load_model(path)
    if model.method != "simulation":
        assert model.evaluate()["in_b"] == pytest.approx(expected, rel=1e-8)
    assert reloptim.simulate(model, precision=0.01).measures["in_b"] == pytest.approx(expected, rel=0.025)
    assert "in_b" in str(reloptim.formula(model))


@pytest.mark.parametrize("text", [text for text in TIMES if FAMILIES[read(text).name].symbolic])
def test_formulas_describe_the_same_distribution(text):
    spec = read(text)
    life, given = spec.at({}), {name: sympy.Float(each.evaluate({})[0]) for name, each in spec.arguments}
    symbolic = FAMILIES[spec.name].symbolic(sympy, given)
    if symbolic.mean is not None:
        assert float(symbolic.mean) == pytest.approx(life.mean()[0])
    if (transform := symbolic.transform(sympy.Float(0.4))) is not None:
        assert float(transform) == pytest.approx(expectation(life, lambda x: np.exp(-0.4 * x)))
    if spec.name != "fixed":
        frozen = eval(symbolic.scipy.format(*map(float, symbolic.arguments)), {"stats": stats, "np": np})
        assert frozen.ppf(LEVELS[1:]) == pytest.approx(life.quantile(LEVELS[1:]))


@pytest.mark.parametrize(
    "name", [name for name, family in FAMILIES.items() if family.fitting and family.fitting.prior]
)
def test_a_fit_recovers_the_distribution(name):
    life = read(FAMILIES[name].examples[0]).at({})
    ages, end = life.quantile((np.arange(300) + 0.5) / 300), life.quantile(np.array([0.8]))
    table = pd.DataFrame({"time": np.minimum(ages, end), "event": 1 * (ages < end)})
    result = reloptim.fit(table, distribution=name)
    assert read(result.expression).at({}).quantile(LEVELS[3:6]) == pytest.approx(
        life.quantile(LEVELS[3:6]), rel=0.01
    )
    draws = result.draw(stats.qmc.Sobol(len(result.parameters), rng=0).random(256))
    for key, (low, high) in result.intervals.items():
        assert low < result.parameters[key] < high
        assert 0.88 < np.mean((draws[key] >= low) & (draws[key] <= high)) < 0.99
