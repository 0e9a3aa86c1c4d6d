import math
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from scipy import integrate, special

from reloptim.core.errors import InputError, SolverError
from reloptim.distributions.base import Distribution
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.distributions.gamma import Gamma
from reloptim.distributions.gompertz import Gompertz
from reloptim.distributions.lognormal import Lognormal
from reloptim.distributions.triangular import Triangular
from reloptim.distributions.uniform import Uniform
from reloptim.distributions.weibull import Weibull
from reloptim.solvers.activity_functions import IMPLEMENTATIONS


def law(family, *arguments):
    return family(*(np.array([float(argument)]) for argument in arguments))


def call(name, *arguments):
    given = (x if isinstance(x, Distribution) else np.atleast_1d(np.asarray(x, float)) for x in arguments)
    return IMPLEMENTATIONS[name](*given)


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def quad(function, cuts):
    cuts = np.unique(cuts)
    pieces = pairwise(cuts)
    return sum(
        integrate.quad(lambda x: function(x)[0], a, b, epsabs=1e-13, epsrel=1e-11)[0] for a, b in pieces
    )


LAWS = {
    "exponential": law(Exponential, 1),
    "weibull": law(Weibull, 2.5, 1),
    "weibull early": law(Weibull, 0.5, 1),
    "weibull sharp": law(Weibull, 30, 1),
    "gamma": law(Gamma, 3, 0.4),
    "gamma early": law(Gamma, 0.15, 5),
    "lognormal": law(Lognormal, 0, 0.8),
    "lognormal sharp": law(Lognormal, 0, 0.02),
    "gompertz": law(Gompertz, 0.05, 0.4),
    "uniform": law(Uniform, 0.5, 1.7),
    "triangular": law(Triangular, 0.2, 0.9, 2.1),
    "fixed": law(Fixed, 1.13),
}
every_law = pytest.mark.parametrize("clock", LAWS.values(), ids=LAWS)
WIDE = np.geomspace(1.07e-6, 1.07e6, 13)


@pytest.mark.parametrize("shape", [0.1, 0.5, 1, 2, 6.3, 20, 100, 2000])
def test_gamma_renewals_are_a_sum_of_gamma_distributions(shape):
    ages = shape * np.geomspace(1e-3, 3000, 45)
    expected = special.gammainc(shape * np.arange(1, 8000)[:, None], ages).sum(axis=0)
    assert call("renewals", law(Gamma, shape, 1), ages) == close(expected)


@pytest.mark.parametrize(
    ("shape", "ages"), [(0.4, [1e-6, 0.1, 30]), (2.5, [1e-6, 0.5, 1, 2, 4]), (9, [0.6, 1.5])]
)
def test_weibull_renewals_match_their_power_series(shape, ages):
    with mpmath.workdps(60):
        orders = range(1, 170)
        gammas = [mpmath.gamma(1 + k * mpmath.mpf(shape)) for k in orders]
        moments = [gamma / math.factorial(k) for k, gamma in zip(orders, gammas, strict=True)]
        series = []
        for moment in moments:
            series.append(moment - mpmath.fdot(moments, series[::-1]))
        terms = list(zip(orders, series, gammas, strict=True))
        expected = [float(-sum(a * (-(mpmath.mpf(t) ** shape)) ** k / g for k, a, g in terms)) for t in ages]
    assert call("renewals", law(Weibull, shape, 1), ages) == close(expected)


@pytest.mark.parametrize("low", [0, Fraction(1, 2), 9])
@pytest.mark.parametrize("parts", [1, 2])
def test_uniform_and_triangular_renewals_are_sums_of_irwin_hall_distributions(low, parts):
    def below(n, x):
        terms = ((-1) ** k * math.comb(n, k) * (x - k) ** n for k in range(min(n, math.floor(x)) + 1))
        return sum(terms) / Fraction(math.factorial(n))

    ages = [(low + parts) * Fraction(k, 4) for k in (1, 4, 5, 8, 12, 30, 61)] + [2 * low + 1]
    clock = law(Uniform, low, low + 1) if parts == 1 else law(Triangular, low, low + 1, low + 2)
    expected = [float(sum(below(parts * n, age - n * low) for n in range(1, 90))) for age in ages]
    assert call("renewals", clock, [float(age) for age in ages]) == close(expected, 1e-8)


@pytest.mark.parametrize(
    ("name", "age"),
    [("lognormal", 2), ("lognormal", 40), ("gompertz", 2), ("gompertz", 10), ("lognormal sharp", 3.02)],
)
def test_renewals_solve_the_renewal_equation(name, age):
    clock = LAWS[name]
    roots, weights = np.polynomial.legendre.leggauss(12)
    cuts = np.append(
        np.minimum(clock.age_at_hazard(np.geomspace(1e-13, 35, 24)), age), age * (1 - 0.5 ** np.arange(9))
    )
    cuts = np.unique(np.append(cuts, [age, *np.minimum(clock.age_at_hazard(np.array([0.3, 1, 4, 16])), age)]))
    half = np.diff(cuts)[:, None] / 2
    x, w = (cuts[:-1, None] + half * (roots + 1)).ravel(), (half * weights).ravel()
    expected = clock.cdf(age) + (w * clock.density(x)) @ call("renewals", clock, age - x)
    assert call("renewals", clock, age) == close(expected)


@pytest.mark.parametrize("name", [name for name in LAWS if name != "fixed"])
def test_renewals_reach_their_asymptote(name):
    clock = LAWS[name]
    cuts = np.append(clock.age_at_hazard(np.geomspace(1e-9, 60, 12)), [0, 0.2, 0.5, 0.9])
    mean, square = clock.mean(), quad(lambda x: 2 * x * clock.survival(x), cuts)
    ages = np.array([3e4, 1e6, 1e9, 1e13, np.inf])
    assert call("renewals", clock, ages) == close(ages / mean + square / (2 * mean**2) - 1)


def test_a_narrow_distribution_with_some_early_completions():
    clock, ages = law(Gompertz, 1e-6, 1), np.array([1e-5, 1e-2, 3])
    # Early on the density is 1e-6·exp(x), whose convolution with itself is 1e-12·x·exp(x).
    second = 1e-12 * (ages * np.exp(ages) - np.expm1(ages))
    assert call("renewals", clock, ages) == close(clock.cdf(ages) + second)


def test_fixed_times_equal_up_to_round_off_tie():
    assert call("renewals", law(Fixed, 0.1), [0.05, 0.3, 0.35]).tolist() == [0, 3, 3]
    assert call("survival_sum", law(Fixed, 2.1), [0.7, 0.8, 3]).tolist() == [2, 2, 0]
    assert call("mean_wait", law(Fixed, 2.1), [0.7, 0.8, 3]) == pytest.approx([0, 0.3, 0.9])


def test_a_nearly_constant_duration_is_refused_rather_than_guessed():
    with pytest.raises(SolverError, match="fixed"):
        call("renewals", law(Lognormal, 0, 1e-6), 1000)


@pytest.mark.parametrize("rate", [1e-12, 1e-3, 1, 1e6])
@pytest.mark.parametrize("shape", [0.15, 1, 40])
def test_discounting_a_gamma_changes_its_scale(shape, rate):
    clock, ages = law(Gamma, shape, 1), np.append(WIDE, np.inf)
    worth = (1 + rate) ** -shape * special.gammainc(shape, (1 + rate) * ages)
    assert call("discounted_cdf", clock, ages, rate) == pytest.approx(worth, rel=1e-9, abs=1e-190)
    assert call("discounted_mean", clock, np.inf, rate) == close(-np.expm1(-shape * np.log1p(rate)) / rate)


@every_law
def test_the_discounted_parts_of_a_cycle_sum_to_one(clock):
    rates = np.array([0, 0.3, 7])
    for age in (1e-6, 0.9, 1.5, 1e6):
        ended = call("discounted_cdf", clock, age, rates) + np.exp(-rates * age) * clock.survival(age)
        assert ended + rates * call("discounted_mean", clock, age, rates) == close(np.ones(3), 1e-11)


@pytest.mark.parametrize("excess", [0, 1e-15, 1e-10])
def test_discounting_just_past_a_corner(excess):
    age = np.array([0.5 + excess])
    for clock in (law(Fixed, 0.5), LAWS["uniform"]):
        assert call("discounted_cdf", clock, age, 2) == pytest.approx(
            clock.cdf(age) / math.e, rel=1e-9, abs=1e-25
        )


def test_gamma_hazard_goes_on_where_survival_underflows():
    ages = np.array([1, 500, 700, 1e3, 1e6])
    assert call("cumulative_hazard", law(Gamma, 2, 1), ages) == close(ages - np.log1p(ages), 1e-13)


@every_law
def test_mean_hazard_at_infinity_is_its_limit(clock):
    far, limit = call("mean_hazard", clock, [1e100, np.inf])
    assert far > 1e20 if limit == np.inf else far == pytest.approx(limit, rel=1e-12, abs=1e-20)


@every_law
def test_inspection_sums_match_adding_every_term(clock):
    intervals = np.array([0.0071, 0.11, 0.47, 1.01, 3, 1e6])
    last = clock.age_at_hazard(np.array(40.0))[0]
    looks = np.array([math.fsum(clock.survival(np.arange(1, last / t + 2) * t)) for t in intervals])
    assert call("survival_sum", clock, intervals) == pytest.approx(looks, rel=1e-11, abs=1e-17)
    assert call("mean_wait", clock, intervals) == close((looks + 1) * intervals - clock.mean())


def test_the_wait_of_an_exponential_at_any_interval():
    with mpmath.workdps(40):
        expected = [float(t / -mpmath.expm1(-t) - 1) for t in WIDE]
    assert call("mean_wait", LAWS["exponential"], WIDE) == close(expected)


@pytest.mark.parametrize("chance", [1, 0.7, 1e-4, 0])
@pytest.mark.parametrize("rate", [0.2, 50])
def test_defects_with_exponential_times(rate, chance):
    with mpmath.workdps(40):
        looks, exact_rate = [], mpmath.mpf(rate)
        for t in map(mpmath.mpf, WIDE):
            reaches = (mpmath.exp(-t) - mpmath.exp(-rate * t)) / (exact_rate - 1) / -mpmath.expm1(-t)
            looks.append(reaches / (1 - (1 - mpmath.mpf(chance)) * mpmath.exp(-rate * t)))
        escapes = np.array([float(1 - chance * count) for count in looks])
    arguments = (LAWS["exponential"], law(Exponential, rate), WIDE, chance)
    assert call("defect_escapes", *arguments) == close(escapes)
    assert call("defect_time", *arguments) == close(escapes / rate)
    assert call("defect_inspections", *arguments) == pytest.approx(
        np.array(looks, float), rel=1e-9, abs=1e-15
    )


@every_law
@pytest.mark.parametrize("onset", ["weibull", "triangular"])
def test_defects_match_integrating_over_each_interval(onset, clock):
    onset, interval, chance, j = LAWS[onset], 0.8, 0.6, np.arange(45)

    def mean_of(curve, weights):
        def at(wait):
            density = onset.density(interval * np.arange(1, 8) - wait).sum()
            return [density * (weights @ curve(wait + j * interval))]

        return quad(at, [0, 1e-6, 0.1, 0.2, 0.3, 0.33, 0.5, 0.6, 0.7, interval])

    reached, arguments = (1 - chance) ** j, (onset, clock, interval, chance)
    assert call("defect_escapes", *arguments) == close(mean_of(clock.cdf, chance * reached))
    assert call("defect_time", *arguments) == close(mean_of(clock.limited_mean, chance * reached))
    assert call("defect_inspections", *arguments) == close(mean_of(clock.survival, reached))


@every_law
@pytest.mark.parametrize("other", ["weibull early", "lognormal sharp", "fixed"])
def test_every_defect_is_found_or_escapes(clock, other):
    for pair in ((clock, LAWS[other]), (LAWS[other], clock)):
        arguments = (*pair, [1.07e-6, 0.03, 1.3, 1e6, np.inf], 0.9)
        total = call("defect_escapes", *arguments) + 0.9 * call("defect_inspections", *arguments)
        assert total == close(np.ones(5))


def test_a_chance_above_one_is_refused():
    with pytest.raises(InputError, match="between 0 and 1"):
        call("defect_time", LAWS["weibull"], LAWS["gamma"], 1, 1.5)
