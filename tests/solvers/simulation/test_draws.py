import mpmath
import numpy as np
import pytest
from scipy import stats

from reloptim.distributions.gamma import Gamma
from reloptim.solvers.simulation import draws

COUNTERS = draws.first_counters("seed", ["life", "repair"], np.arange(50_000))
POINTS = np.zeros(50_000, dtype=int)


def test_streams_are_uniform_and_uncorrelated():
    numbers = draws.uniforms(np.vstack([COUNTERS, COUNTERS + draws.STRIDE, np.roll(COUNTERS, 1, axis=1)]))
    assert stats.kstest(numbers[:4].ravel(), "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef(numbers) - np.eye(6)).max() < 4 / np.sqrt(50_000)


@pytest.mark.parametrize("shape", [0.2, 1, 2.5, 400])
def test_gamma_draws(shape):
    clock = Gamma(np.array([shape]), np.array([3.0]))
    with np.errstate(invalid="ignore"):
        sample = draws.fresh_gamma(clock, POINTS, COUNTERS[0], np.log(draws.uniforms(COUNTERS[0])))
    assert stats.kstest(sample, stats.gamma(shape, scale=3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.5, 30])
def test_a_gamma_ages_past_underflow(shape):
    ages = np.array([50, 720, 900, 1e5])
    log_shares = np.array([float(mpmath.log(mpmath.gammainc(shape, age, regularized=True))) for age in ages])
    found = draws.age_outlived_by(Gamma(np.array([shape]), np.ones(1)), POINTS[:4], log_shares)
    assert found == pytest.approx(ages, rel=1e-7)
