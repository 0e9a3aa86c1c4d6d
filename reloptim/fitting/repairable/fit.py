"""Fit each kind of repair to a log, rank them by AIC, and give the one asked for or else the best."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from reloptim.core.errors import InputError, Place, SolverError, quoted
from reloptim.fitting.nonparametric import nonparametric
from reloptim.fitting.options import FitOptions
from reloptim.fitting.ranking import Candidate
from reloptim.fitting.repairable import cautions
from reloptim.fitting.repairable.beginnings import late_start, usable_spells
from reloptim.fitting.repairable.estimation import KINDS, PM_FACTOR, REPAIR_FACTOR, RepairEstimate
from reloptim.fitting.repairable.mcf import fitted_mean, mean_cumulative
from reloptim.fitting.repairable.result import RepairCandidate, RepairFit, life_parameters
from reloptim.fitting.repairable.spells import Spells
from reloptim.fitting.repairable.trend import trend_tests
from reloptim.fitting.wear_out import WORTHWHILE_SHAPE
from reloptim.records.account import Account
from reloptim.records.histories import Histories
from reloptim.records.lifetimes import Lifetimes, Reading
from reloptim.records.trend import TRY_REPAIR

# A plain fit looks at this many events, and points here if renewal is behind by this much in AIC.
_SCREENED_EVENTS, _POINTING_AIC = 3000, 6.0


def fit_repairs(reading: Reading, account: Account, warnings: list[str], options: FitOptions) -> RepairFit:
    assert reading.histories is not None
    # This fit does not assume renewal, so a trend is no fault.
    warnings = [text for text in warnings if not reading.trend or text != reading.trend.warning]
    spells, account, assumed = usable_spells(
        reading.histories, account, is_late=options.log_from == "first-event"
    )
    has_pm = spells.is_followed(spells.maintained)
    fit, ranked, failures = _fit_all(spells, options, has_pm, Place(account.source))
    level = options.confidence
    intervals = {name: fit.interval(name, level) for name in fit.parameters if name not in fit.held}
    cycles = spells.renewed_by(spells.maintained) if fit.pm_renews else spells
    life = Candidate("weibull", life_parameters(fit.parameters))._life()
    warnings += [
        *assumed,
        *late_start(ranked[0]),
        *cautions.doubts(fit, intervals, level),
        *cautions.contradictions(fit, options.hold, level),
        *cautions.rivals(fit, ranked, level, was_asked_for=options.repair != "auto"),
    ]
    if fit.repair == "kijima2" and not spells.watched.all():
        warnings.append(
            "Under Kijima II, repairs before the log began would count too, so this fit is rough."
        )
    if options.pm == "imperfect" and not has_pm:
        warnings.append("No asset ran on after a PM, so the log says nothing of what a PM restores.")
    candidates = [
        RepairCandidate(
            "weibull",
            each.parameters,
            each.log_likelihood,
            each.aic,
            each.aic - ranked[0].aic,
            repair=each.repair,
        )
        for each in ranked
    ]
    candidates += [RepairCandidate("weibull", failure=why, repair=kind) for kind, why in failures.items()]
    return RepairFit(
        distribution="weibull",
        parameters=fit.parameters,
        log_likelihood=fit.log_likelihood,
        intervals=intervals,
        confidence=level,
        candidates=tuple(candidates),
        wear_out=cautions.judge_wear_out(
            fit, intervals, level, KINDS if options.repair == "auto" else [fit.repair]
        ),
        trend=reading.trend and replace(reading.trend, warning=None),
        account=account,
        warnings=tuple(warnings),
        nonparametric=nonparametric(_virtual_lives(fit)),
        _estimate=fit,
        held={name: value for name, value in options.hold.items() if name in fit.parameters},
        repair=fit.repair,
        pm=("perfect" if fit.pm_renews else "imperfect") if has_pm else None,
        trend_tests=trend_tests(cycles),
        mcf=mean_cumulative(cycles, partial(fitted_mean, cycles, fit.starts, life.cumulative_hazard), level),
    )


def against_renewal(histories: Histories | None, handicap: float) -> list[str]:
    """A warning for a plain fit, if the log shows that repairs or PM do not renew.

    `handicap` is how much worse in AIC the Weibull is than the best family, since a misfit of the life
    must not pass for imperfect repair.
    """
    if histories is None:
        return []
    spells = Spells.of(histories)
    spells = spells.select(~spells.failed | (spells.lengths > 0))
    if len(spells.kinds) > _SCREENED_EVENTS:
        rows = np.arange(len(spells.kinds))
        spells = spells.renewed_by(rows == _SCREENED_EVENTS).select(rows <= _SCREENED_EVENTS)
    has_pm = spells.is_followed(spells.maintained)
    if spells.failures < 5 or not (has_pm or spells.is_followed(spells.failed)):
        return []
    with suppress(InputError):
        renewal, ranked, _ = _fit_all(spells, FitOptions(repair="perfect", pm="perfect"), has_pm, None)
        if (lead := renewal.aic - ranked[0].aic - handicap) > _POINTING_AIC:
            shape = ranked[0].parameters["shape"]
            hidden = f", with wear-out of shape {shape:.2g}" if shape > WORTHWHILE_SHAPE else ""
            return [
                f"This fit takes each repair and PM to renew the asset, but {cautions.describe(ranked[0])} "
                f"fits the log better, by {lead:,.1f} in AIC{hidden}. So this fit may mislead. " + TRY_REPAIR
            ]
    return []


def check_repair_options(options: FitOptions) -> None:
    if options.of != "lives":
        raise InputError(
            "the option 'repair' is about failures, not durations. Remove it or the option 'of'."
        )
    if options.layout == "lifetimes" or options.inspected:
        raise InputError(
            "the option 'repair' needs a log, with each asset's events by date or running total. For lives "
            "from new, remove it."
        )
    if options.distribution not in (None, "weibull"):
        raise InputError("imperfect repair is fitted with a Weibull life. Remove the option 'distribution'.")
    if REPAIR_FACTOR in options.hold and options.repair not in ("kijima1", "kijima2"):
        raise InputError(f"{REPAIR_FACTOR} can be held only if the option 'repair' is kijima1 or kijima2.")
    for name, value in options.hold.items():
        is_factor = name in (REPAIR_FACTOR, PM_FACTOR)
        if not is_factor and name not in ("shape", "scale"):
            raise InputError(
                f"{quoted(name)} cannot be held. Hold shape, scale, {REPAIR_FACTOR} or {PM_FACTOR}."
            )
        if not (0 <= value <= 1 if is_factor else 0 < value < np.inf):
            raise InputError(f"{name} is {value:g}. It must be {'from 0 to 1' if is_factor else 'above 0'}.")


def _fit_all(
    spells: Spells, options: FitOptions, has_pm: bool, place: Place | None
) -> tuple[RepairEstimate, list[RepairEstimate], dict[str, str]]:
    """The chosen fit, all from the best down, and why other kinds failed."""
    life = life_parameters(dict(options.hold))
    fits, failures = {}, {}
    for kind in KINDS:
        try:
            fits[kind] = _fit_kind(spells, kind, life, "auto" if has_pm else "perfect", options.confidence)
        except SolverError as error:
            failures[kind] = str(error)
    ranked = sorted(fits.values(), key=lambda fit: round(fit.aic, 6))
    kind = ranked[0].repair if options.repair == "auto" and ranked else options.repair or "perfect"
    if kind not in KINDS:
        raise InputError(f"the log cannot be fitted: {failures['minimal']}. Add records.", place)
    fit, pm = fits.get(kind), (options.pm or "auto") if has_pm else "perfect"
    held = {name: value for name, value in options.hold.items() if has_pm or name != PM_FACTOR}
    if fit is None or held != life or pm == ("imperfect" if fit.pm_renews else "perfect"):
        try:
            fit = _fit_kind(spells, kind, held, pm, options.confidence)
        except SolverError as error:
            raise InputError(
                f"{cautions.NAMES[kind]} cannot be fitted: {error}. Add records, or give a known shape with "
                "the option 'shape'.",
                place,
            ) from None
        failures.pop(kind, None)
        ranked = sorted([*ranked, fit], key=lambda fit: round(fit.aic, 6))
    return fit, ranked, failures


def _fit_kind(
    spells: Spells, kind: str, held: Mapping[str, float], pm: str, confidence: float
) -> RepairEstimate:
    """With `pm` auto, PM renews unless the interval of its restoration factor would leave out 1."""
    if pm == "imperfect" or PM_FACTOR in held:
        return RepairEstimate.of(spells, kind, held)
    renewing = RepairEstimate.of(spells, kind, {**held, PM_FACTOR: 1.0})
    if pm == "auto":
        with suppress(SolverError):
            free = RepairEstimate.of(spells, kind, held)
            if 2 * (free.log_likelihood - renewing.log_likelihood) > special.chdtri(1, 1 - confidence):
                return free
    return renewing


def _virtual_lives(fit: RepairEstimate) -> Lifetimes:
    """Each spell as a life that was watched from the virtual age at which it began."""
    ran = (fit.spells.lengths > 0) & fit.spells.watched
    lives = Lifetimes.of((fit.starts + fit.spells.lengths)[ran], fit.spells.failed[ran])
    return replace(lives, entry=fit.starts[ran])
