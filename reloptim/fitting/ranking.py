"""Several families fitted to the same lives: their ranking by AIC, and the weight that each deserves.

A family's weight is its prior times exp(−AIC/2), scaled so that the weights sum to one. Families that fit
the recorded ages alike may differ greatly beyond them, so advice is safer resting on all than on the first.
The priors were chosen on the decision-quality benchmark.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from reloptim.core.errors import SolverError
from reloptim.distributions.base import Distribution
from reloptim.fitting.estimation import FITTINGS, Estimate, Given, distribution_of, estimate, parameter_names
from reloptim.fitting.likelihood import Likelihood
from reloptim.fitting.small_samples import shape_bias
from reloptim.records.lifetimes import Lifetimes

# A family with less weight than this is left out of a study.
PLAUSIBLE = 0.02


@dataclass(frozen=True)
class Candidate:
    """One family's fit. If it failed, `failure` says why and there are no numbers.

    Attributes
    ----------
    distribution, parameters, log_likelihood
        The family's name and its fit.
    aic, delta_aic : float
        Akaike's criterion, 2·parameters − 2·log-likelihood, and how far that is above the lowest.
    failure : str
        Why the family cannot be fitted.
    weight : float
        Its share of the evidence, from 0 to 1.
    """

    distribution: str
    parameters: dict[str, float] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    delta_aic: float | None = None
    failure: str | None = None
    weight: float | None = None

    def _life(self) -> Distribution:
        assert self.parameters is not None
        return distribution_of(self.distribution, self.parameters)


@dataclass(frozen=True, eq=False)
class Ranking:
    """The `estimates` from the best by AIC down, and the reasons for the `failures`."""

    lives: Lifetimes
    likelihood: Likelihood
    estimates: Mapping[str, Estimate]
    failures: Mapping[str, str]

    @classmethod
    def of(cls, lives: Lifetimes) -> "Ranking":
        """The families that are fitted unasked."""
        ranking = cls(lives, Likelihood.of(lives), {}, {})
        for name in sorted((name for name, each in FITTINGS.items() if each.prior), key=_precedence):
            ranking = ranking.including(name, {})
        return ranking

    def including(self, name: str, given: Given) -> "Ranking":
        """With this family fitted, in place of any earlier fit of it."""
        estimates = {key: each for key, each in self.estimates.items() if key != name}
        failures = {key: each for key, each in self.failures.items() if key != name}
        free = len(parameter_names(name)) - len(given)
        if free > self.lives.failures:
            few = "one failure does" if self.lives.failures == 1 else f"{self.lives.failures} failures do"
            failures[name] = f"{few} not identify {_NUMBERS.get(free, free)} parameters"
        else:
            try:
                estimates[name] = estimate(name, self.likelihood, given)
            except SolverError as error:
                failures[name] = str(error)
            else:
                if name == "weibull" and not given:
                    estimates[name] = replace(estimates[name], bias=shape_bias(self.lives))
        ranked = dict(sorted(estimates.items(), key=lambda pair: pair[1].aic))
        return replace(self, estimates=ranked, failures=failures)

    @cached_property
    def weights(self) -> dict[str, float]:
        least = min(each.aic for each in self.estimates.values())
        evidence = {
            name: (FITTINGS[name].prior or 1.0) * math.exp((least - each.aic) / 2)
            for name, each in self.estimates.items()
        }
        return {name: each / sum(evidence.values()) for name, each in evidence.items()}

    def plausible(self) -> tuple[tuple[Estimate, float], ...]:
        """The families that are worth weighing, the best by AIC first, with weights that sum to one."""
        kept = {name: weight for name, weight in self.weights.items() if weight >= PLAUSIBLE}
        return tuple((self._unbiased(name), weight / sum(kept.values())) for name, weight in kept.items())

    def _unbiased(self, name: str) -> Estimate:
        """Few failures lean every family towards wear-out by about as much as they do the Weibull."""
        fit, weibull = self.estimates[name], self.estimates.get("weibull")
        if len(fit.parameters) == 1 or not weibull or not weibull.bias:
            return fit
        return replace(fit, bias=replace(weibull.bias, mean=FITTINGS[name].wear * weibull.bias.mean))

    def candidates(self) -> tuple[Candidate, ...]:
        least = min(each.aic for each in self.estimates.values())
        fitted = (
            Candidate(
                name, fit.parameters, fit.log_likelihood, fit.aic, fit.aic - least, None, self.weights[name]
            )
            for name, fit in self.estimates.items()
        )
        return (*fitted, *(Candidate(name, failure=reason) for name, reason in self.failures.items()))


_NUMBERS = {2: "two", 3: "three"}


def _precedence(name: str) -> tuple[int, float]:
    return len(parameter_names(name)), -FITTINGS[name].prior
