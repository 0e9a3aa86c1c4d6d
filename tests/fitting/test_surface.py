import numpy as np
import pytest
from scipy import stats

from reloptim.fitting.draws import JointDraws
from reloptim.fitting.surface import Axis, NoMaximum, Surface

OPEN = Axis(-50, 50)
FRACTION = Axis(0, 1, tuple(np.linspace(0, 1, 11)), closed=True)


def unit(size):
    return stats.qmc.Sobol(size, rng=0).random(2048)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_a_normal_likelihood_gives_its_mean_intervals_and_covariance(size):
    random = np.random.default_rng(size)
    root = random.normal(size=(size, size)) * 10.0 ** -np.arange(size)
    mean, covariance = random.normal(size=size), root @ root.T
    surface = Surface(lambda x: -0.5 * (np.linalg.solve(root, (x - mean).T) ** 2).sum(axis=0), [OPEN] * size)
    assert surface.peak[0] == pytest.approx(mean, abs=1e-7)
    for index in range(size):
        ends = mean[index] + np.array([-2, 1]) * covariance[index, index] ** 0.5
        assert surface.interval(index, -2, 1) == pytest.approx(ends, abs=1e-6)
    whitened = np.linalg.solve(root, (JointDraws.of(surface)(unit(size)) - mean).T)
    assert np.atleast_2d(np.cov(whitened)) == pytest.approx(np.eye(size), abs=0.02)


def test_the_best_peak_is_found_and_the_other_keeps_its_share():
    def function(x):
        peaks = 0.25 * stats.norm.pdf(x[:, 0], 0.2, 0.05) + 0.75 * stats.norm.pdf(x[:, 0], 0.85, 0.03)
        return np.log(peaks) - 50 * (x[:, 1] - 3 * x[:, 0] ** 2) ** 2

    surface = Surface(function, [FRACTION, OPEN])
    assert surface.peak[0] == pytest.approx([0.85, 3 * 0.85**2], abs=1e-6)
    assert surface.interval(0, -2, 2) == pytest.approx((0.2 - 0.05 * (4 - 2 * np.log(5)) ** 0.5, 0.91))
    assert np.mean(JointDraws.of(surface)(unit(2))[:, 0] < 0.5) == pytest.approx(0.25, abs=0.03)


def test_a_closed_axis_may_peak_at_its_limit_or_say_nothing():
    sloping = Surface(lambda x: 8 * x[:, 0] - (x[:, 1] - x[:, 0]) ** 2, [FRACTION, OPEN])
    assert sloping.peak[0].tolist() == [1, pytest.approx(1)]
    assert sloping.interval(0, -2, 2) == pytest.approx((0.75, 1))
    flat = Surface(lambda x: -((x[:, 1] - x[:, 0]) ** 2), [FRACTION, OPEN])
    assert flat.interval(0, -2, 2) == (0, 1)
    draws = JointDraws.of(flat)(unit(2))
    assert np.quantile(draws[:, 0], [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.01)


def test_holding_one_coordinate_refits_the_rest():
    surface = Surface(lambda x: -(x[:, 0] ** 2) - (x[:, 1] - x[:, 0]) ** 2, [Axis.held(2), OPEN])
    assert surface.peak[0] == pytest.approx([2, 2])
    assert JointDraws.of(surface)(np.array([[stats.norm.cdf(1)]]))[0] == pytest.approx([2, 2.7071], abs=1e-3)


def test_open_axes_that_the_data_do_not_bound():
    with pytest.raises(NoMaximum):
        _ = Surface(lambda x: -np.exp(-x[:, 0]) - x[:, 1] ** 2, [OPEN, OPEN]).peak
    shelf = Surface(lambda x: -((1 - np.exp(-x[:, 0])) ** 2) / 2, [OPEN])
    assert shelf.interval(0, -2, 2) == pytest.approx((-np.log(3), np.inf))
