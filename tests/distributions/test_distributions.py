from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, special, stats

from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import Expression

CASES = {
    "exponential(rate=0.5)": stats.expon(scale=2),
    "exponential(mean=3)": stats.expon(scale=3),
    "weibull(shape=0.7, scale=3)": stats.weibull_min(0.7, scale=3),
    "weibull(scale=2, shape=12)": stats.weibull_min(12, scale=2),
    "gamma(shape=2.5, scale=2)": stats.gamma(2.5, scale=2),
    "gamma(mean=8, cv=0.5)": stats.gamma(4, scale=2),
    "lognormal(mu=1, sigma=0.6)": stats.lognorm(0.6, scale=np.e),
    "lognormal(mean=2, cv=1)": stats.lognorm(np.sqrt(np.log(2)), scale=np.sqrt(2)),
    "gompertz(shape=0.02, scale=3)": stats.gompertz(0.02, scale=3),
    "gompertz(shape=900, rate=0.25)": stats.gompertz(900, scale=4),
    "erlang(stages=3, rate=2)": stats.gamma(3, scale=0.5),
    "erlang(stages=3, mean=6)": stats.gamma(3, scale=2),
    "weibull(shape=1.5, scale=3, location=2)": stats.weibull_min(1.5, 2, 3),
    "normal(mean=10, sd=2)": stats.truncnorm(-5, np.inf, 10, 2),
    "competing(weibull(shape=2, scale=5), weibull(shape=2, scale=12))": stats.weibull_min(2, scale=60 / 13),
    "uniform(low=1, high=4)": stats.uniform(1, 3),
    "triangular(low=1, mode=2, high=5)": stats.triang(0.25, 1, 4),
    "triangular(low=0, mode=0, high=5)": stats.triang(0, 0, 5),
    "triangular(low=1, mode=5, high=5)": stats.triang(1, 1, 4),
}
LEVELS = np.array([1e-6, 0.01, 0.2, 0.5, 0.9, 0.9999])


def build(text, **options):
    return DistributionSpec.read(Expression.parse(text), **options).input_at({})


@pytest.mark.parametrize("text", CASES)
def test_agrees_with_scipy(text):
    ours, theirs = build(text), CASES[text]
    t = theirs.ppf(LEVELS)
    for mine, expected in (
        (ours.quantile(LEVELS), t),
        (ours.upper_quantile(LEVELS), theirs.isf(LEVELS)),
        (ours.cdf(t), LEVELS),
        (ours.survival(t), 1 - LEVELS),
        (ours.density(t), theirs.pdf(t)),
        (ours.cumulative_hazard(t), -np.log1p(-LEVELS)),
        (ours.age_at_hazard(-np.log1p(-LEVELS)), t),
    ):
        np.testing.assert_allclose(mine, expected, rtol=1e-8)


@pytest.mark.parametrize("text", CASES)
def test_limited_mean_is_the_area_under_survival(text):
    ours, theirs = build(text), CASES[text]
    cuts = np.array(
        [0, theirs.support()[0], *theirs.ppf([1e-6, 0.01, 0.25, 0.5, 0.9, 0.9999]), theirs.isf(1e-17)]
    )
    pieces = [integrate.quad(theirs.sf, a, b, epsabs=0, epsrel=1e-11)[0] for a, b in pairwise(cuts)]
    np.testing.assert_allclose(ours.limited_mean(cuts[1:]), np.cumsum(pieces), rtol=1e-9)
    np.testing.assert_allclose(ours.mean(), sum(pieces), rtol=1e-9)


def test_distributions_for_uncertain_inputs():
    normal = build("normal(mean=-2, sd=3)", for_time=False)
    np.testing.assert_allclose(normal.quantile(LEVELS), stats.norm(-2, 3).ppf(LEVELS))
    spread = build("loguniform(low=0.1, high=1000)", for_time=False)
    np.testing.assert_allclose(spread.quantile(LEVELS), stats.loguniform(0.1, 1000).ppf(LEVELS))


def test_triangular_keeps_its_accuracy_beside_a_mode_at_either_end():
    gap = 2.0 ** -np.array([10.0, 30, 50])
    falling, rising = build("triangular(low=0, mode=0, high=1)"), build("triangular(low=0, mode=1, high=1)")
    mass = gap * (2 - gap)
    np.testing.assert_allclose(falling.cdf(gap), mass, rtol=1e-15)
    np.testing.assert_allclose(rising.survival(1 - gap), mass, rtol=1e-15)
    np.testing.assert_allclose(falling.quantile(mass), gap, rtol=1e-15)
    np.testing.assert_allclose(falling.limited_mean(gap), gap - gap**2 + gap**3 / 3, rtol=1e-15)


@pytest.mark.parametrize("text", [text for text in CASES if "location" not in text and text[:6] != "normal"])
def test_survival_and_density_together_far_into_both_tails(text):
    theirs = CASES[text]
    far = [1e-280, 1e-100, 1e-20] if np.isinf(theirs.support()[1]) else []
    t = np.concatenate([theirs.ppf([*far[2:], *LEVELS]), theirs.isf(far)])
    alive, density = build(text).survival_and_density(t)
    np.testing.assert_allclose(alive, theirs.sf(t), rtol=1e-11)
    np.testing.assert_allclose(density, theirs.pdf(t), rtol=1e-11)


@pytest.mark.parametrize("shape", [0.05, 0.3, 1, 2.5, 40])
def test_weibull_area_is_the_incomplete_gamma_function_at_every_age(shape):
    t = np.append(np.geomspace(1e-6, 300, 200), [0.4999, 0.5001, np.inf]) ** (1 / shape)
    expected = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, t**shape)
    np.testing.assert_allclose(
        build(f"weibull(shape={shape}, scale=1)").limited_mean(t), expected, rtol=1e-13
    )
