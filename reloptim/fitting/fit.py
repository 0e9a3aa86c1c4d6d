"""Fit every family to the records, and rank them by Akaike's criterion: 2·parameters − 2·log-likelihood."""

import math
from typing import Any

from reloptim.core.errors import InputError, Place, SolverError
from reloptim.fitting.estimation import Estimate, estimate
from reloptim.fitting.families import FAMILIES
from reloptim.fitting.likelihood import Likelihood
from reloptim.fitting.nonparametric import nonparametric
from reloptim.fitting.options import FitOptions
from reloptim.fitting.repairable.fit import against_renewal, check_repair_options, fit_repairs
from reloptim.fitting.result import Candidate, FitResult
from reloptim.fitting.wear_out import judge_wear_out
from reloptim.io.entries import Entry
from reloptim.records.account import Account
from reloptim.records.lifetimes import Lifetimes
from reloptim.records.reading import Source, read_records

_FEW_FAILURES = 10


def fit(source: Source, *, distribution: str | None = None, **options: Any) -> FitResult:
    """Fit life distributions to a lifetime table or a work-order log, in a file or a data frame.

    The result is for `distribution`, or else for the best by AIC. The options, such as
    `time="Hours run"`, `failure_words=["BRK"]` or `of="repairs"`, are the fields of `FitOptions`.
    """
    given = Entry.of({"distribution": distribution, **options}, "options")
    return fit_with(source, FitOptions.from_entry(given))


def fit_with(source: Source, options: FitOptions) -> FitResult:
    """`fit_records` for options that are already checked."""
    if options.is_repairable:
        check_repair_options(options)
    reading, account, warnings = read_records(source, options, histories=options.is_repairable)
    if options.is_repairable:
        return fit_repairs(reading, account, warnings, options)
    lives, place = reading.lives, Place(account.source)
    if not lives.failures:
        raise InputError(_no_failures(lives, account), place)
    estimates, failures = _fit_all(lives)
    candidates = _ranked(estimates, failures)
    best = candidates[0].distribution
    chosen = options.distribution or best
    if not estimates:
        raise InputError(
            "no distribution can be fitted, since the records do not bound the lives on both sides. "
            "Add the parts that have not failed, or failures at known ages.",
            place,
        )
    if chosen in failures:
        raise InputError(
            f"the {chosen} cannot be fitted: {failures[chosen]}. Add records, or set the option "
            f"'distribution' to one that can: {', '.join(estimates)}.",
            place,
        )
    warnings += _cautions(lives, account, candidates, chosen)
    if "weibull" in estimates:
        behind = next(each.delta_aic or 0.0 for each in candidates if each.distribution == "weibull")
        warnings += against_renewal(reading.histories, behind)
    fitted = estimates[chosen]
    return FitResult(
        distribution=chosen,
        parameters=fitted.parameters,
        log_likelihood=fitted.log_likelihood,
        intervals=fitted.intervals(options.confidence),
        confidence=options.confidence,
        candidates=candidates,
        wear_out=judge_wear_out(estimates, best, options.confidence) if options.of == "lives" else None,
        trend=reading.trend,
        account=account,
        warnings=tuple(warnings),
        nonparametric=nonparametric(lives),
        _estimate=fitted,
    )


def _fit_all(lives: Lifetimes) -> tuple[dict[str, Estimate], dict[str, str]]:
    """The families that could be fitted, and why the others could not."""
    likelihood = Likelihood.of(lives)
    estimates, failures = {}, {}
    for name, family in FAMILIES.items():
        if family.has_form and lives.failures < 2:
            failures[name] = "one failure does not identify two parameters"
            continue
        try:
            estimates[name] = estimate(family, likelihood)
        except SolverError as error:
            failures[name] = str(error)
    return estimates, failures


def _ranked(estimates: dict[str, Estimate], failures: dict[str, str]) -> tuple[Candidate, ...]:
    aics = {name: 2 * len(found.parameters) - 2 * found.log_likelihood for name, found in estimates.items()}
    fitted = [
        Candidate(
            name, estimates[name].parameters, estimates[name].log_likelihood, aic, aic - min(aics.values())
        )
        for name, aic in sorted(aics.items(), key=lambda pair: pair[1])
    ]
    return (*fitted, *(Candidate(name, failure=reason) for name, reason in failures.items()))


def _no_failures(lives: Lifetimes, account: Account) -> str:
    if account.of != "lives":
        return f"there are no durations of {account.of} to fit. Check the event words."
    message = "no life ends in a failure, so no distribution can be fitted."
    exposure = float((lives.count * (lives.lower - lives.entry)).sum())
    if exposure > 0:
        # The mean at which seeing no failure has a chance of 5%.
        bound = f"{exposure / -math.log(0.05):,.4g} {account.time_unit or ''}".strip()
        message += f" If the hazard is constant, the mean life is above {bound} with 95% confidence."
    if account.layout == "log":
        message += " An asset's first event ends a life only if the option 'new_at' says when it was new."
    return f"{message} If some rows are failures, give their event with the option 'failure_words'."


def _cautions(
    lives: Lifetimes, account: Account, candidates: tuple[Candidate, ...], chosen: str
) -> list[str]:
    cautions = []
    things = "failures" if account.of == "lives" else "durations"
    if lives.failures == 1:
        cautions.append("One failure does not identify two parameters, so only the exponential is fitted.")
    elif lives.failures < _FEW_FAILURES:
        lean = ", and the test leans towards wear-out" if account.of == "lives" else ""
        cautions.append(f"With only {lives.failures} {things}, the ranking and intervals are rough{lean}.")
    behind = next(candidate.delta_aic for candidate in candidates if candidate.distribution == chosen)
    if behind is not None and behind > 10:
        cautions.append(
            f"The {chosen} fits much worse than the {candidates[0].distribution}: its AIC is {behind:,.1f} "
            "higher."
        )
    return cautions
