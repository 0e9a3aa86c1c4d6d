"""One life distribution for lives that each start from new."""

import math
from collections.abc import Iterator

from reloptim.core.errors import InputError, Place
from reloptim.fitting.estimation import Estimate
from reloptim.fitting.held import family_for
from reloptim.fitting.nonparametric import nonparametric
from reloptim.fitting.options import FitOptions
from reloptim.fitting.ranking import Ranking
from reloptim.fitting.result import FitResult
from reloptim.fitting.small_samples import known_shape_interval
from reloptim.fitting.wear_out import WearOut, judge_wear_out, with_known_shape
from reloptim.records.account import Account
from reloptim.records.lifetimes import Lifetimes

_FEW_FAILURES = 10


def fit_lives(
    lives: Lifetimes, account: Account, options: FitOptions, ranking: Ranking | None = None
) -> FitResult:
    """The family that the options ask for, or else the best by AIC. `ranking` is that of these lives."""
    place, given, level = Place(account.source), options.given, options.confidence
    named = family_for(options.distribution, given, place)
    if not lives.failures:
        raise InputError(
            _no_failures(lives, account, given.get("shape") if named == "weibull" else None), place
        )
    ranking = free = ranking or Ranking.of(lives)
    if named and (given or named not in (*free.estimates, *free.failures)):
        ranking = free.including(named, given)
    fitted = _chosen(ranking, named, place)
    wear_out = judge_wear_out(free.estimates, level) if options.of == "lives" else None
    warnings = list(_cautions(ranking, fitted, account, wear_out))
    if wear_out and named == "weibull" and "shape" in given:
        wear_out = with_known_shape(wear_out, given["shape"], level)
    intervals, method = _intervals(fitted, lives, level)
    return FitResult(
        distribution=fitted.family,
        parameters=fitted.parameters,
        log_likelihood=fitted.log_likelihood,
        intervals=intervals,
        confidence=level,
        candidates=ranking.candidates(),
        wear_out=wear_out,
        trend=None,
        account=account,
        warnings=tuple(warnings),
        nonparametric=nonparametric(lives),
        _estimate=fitted,
        interval_method=method,
        held=dict(given),
        _plausible=() if named or options.of != "lives" else ranking.plausible(),
    )


def _chosen(ranking: Ranking, named: str | None, place: Place) -> Estimate:
    if not ranking.estimates:
        raise InputError(
            "no distribution can be fitted, since the records do not bound the lives on both sides. "
            "Add the parts that have not failed, or failures at known ages.",
            place,
        )
    if named and named in ranking.failures:
        known = ", give a known shape with the option 'shape'" if named == "weibull" else ""
        raise InputError(
            f"the {named} cannot be fitted: {ranking.failures[named]}. Add records{known}, or set the option "
            f"'distribution' to one that can: {', '.join(ranking.estimates)}.",
            place,
        )
    return ranking.estimates[named or next(iter(ranking.estimates))]


def _intervals(
    fitted: Estimate, lives: Lifetimes, level: float
) -> tuple[dict[str, tuple[float, float]], str]:
    if fitted.has_prior:
        return fitted.intervals(level), "posterior, from a uniform prior"
    if fitted.family == "weibull" and list(fitted.given) == ["shape"] and not lives.bracketed.any():
        shape, scale = fitted.parameters.values()
        ends = known_shape_interval(lives, shape, scale, level)
        return {"shape": (shape, shape), "scale": ends}, "chi-square, for a known shape"
    return fitted.intervals(level), "profile likelihood"


def _no_failures(lives: Lifetimes, account: Account, known: float | tuple[float, float] | None) -> str:
    if account.of != "lives":
        return f"there are no durations of {account.of} to fit. Check the event words."
    message, longest = (
        "no life ends in a failure, so no distribution can be fitted.",
        float(lives.lower.max(initial=0.0)),
    )
    shape = known if isinstance(known, float) else 1.0
    if longest > 0 and (
        exposure := lives.count @ ((lives.lower / longest) ** shape - (lives.entry / longest) ** shape)
    ):
        # The scale at which seeing no failure has a probability of 5%.
        scale = longest * (exposure / -math.log(0.05)) ** (1 / shape)
        bound = f"{scale:,.4g} {account.time_unit or ''}".strip()
        if shape == 1:
            message += f" If the hazard is constant, the mean life is above {bound} with 95% confidence."
        else:
            message += (
                f" With shape {shape:g}, the scale is above {bound} with 95% confidence, so a cautious life "
                f"is weibull(shape={shape:g}, scale={scale:.6g})."
            )
    if account.layout == "log":
        message += " An asset's first event ends a life only if the option 'new_at' says when it was new."
    return f"{message} If some rows are failures, give their event with the option 'failure_words'."


def _cautions(
    ranking: Ranking, fitted: Estimate, account: Account, wear_out: WearOut | None
) -> Iterator[str]:
    lives, (best, top) = ranking.lives, next(iter(ranking.estimates.items()))
    things = "failures" if account.of == "lives" else "durations"
    if lives.failures == 1 and not fitted.given:
        yield "One failure does not identify two parameters, so only the exponential is fitted."
    elif lives.failures < _FEW_FAILURES and not fitted.given:
        lean = ", and the test leans towards wear-out" if wear_out and lives.bracketed.any() else ""
        yield f"With only {lives.failures} {things}, the ranking and intervals are rough{lean}."
    known = fitted.given.get("shape") if fitted.family == "weibull" else None
    if known and wear_out and wear_out.interval:
        (least, most), (low, high) = known if isinstance(known, tuple) else (known, known), wear_out.interval
        if most < low or least > high:
            yield f"The records speak against the given shape: they put it between {low:.3g} and {high:.3g}."
    if (behind := fitted.aic - top.aic) > 10:
        yield f"The {fitted.family} fits much worse than the {best}: its AIC is {behind:,.1f} higher."
