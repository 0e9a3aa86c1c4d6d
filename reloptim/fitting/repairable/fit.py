"""Fit each kind of repair to a log, rank them by AIC, and give the one asked for or else the best."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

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
from reloptim.fitting.repairable.result import RepairCandidate, RepairFit, life_parameters, when_read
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
    place = Place(account.source)
    asked = None if options.repair == "auto" else _fit_asked(spells, options, has_pm, place)
    compared = cache(partial(_fit_all, spells, options, has_pm, place, asked))
    fit, level = asked or compared()[0], options.confidence
    cycles = spells.renewed_by(spells.maintained) if fit.pm_renews else spells
    life = Candidate("weibull", life_parameters(fit.parameters))._life()

    @cache
    def intervals() -> dict[str, tuple[float, float]]:
        return {name: fit.interval(name, level) for name in fit.parameters if name not in fit.held}

    def all_warnings() -> Iterator[str]:
        _, ranked, _ = compared()
        yield from (*warnings, *assumed, *late_start(ranked[0]))
        yield from cautions.doubts(fit, intervals(), level)
        yield from cautions.contradictions(fit, options.hold, level)
        yield from cautions.rivals(fit, ranked, level, was_asked_for=asked is not None)
        if fit.repair == "kijima2" and not spells.watched.all():
            yield "Under Kijima II, repairs before the log began would count too, so this fit is rough."
        if options.pm == "imperfect" and not has_pm:
            yield "No asset ran on after a PM, so the log says nothing of what a PM restores."

    searched = [fit.repair] if asked else list(KINDS)
    return RepairFit(
        distribution="weibull",
        parameters=fit.parameters,
        log_likelihood=fit.log_likelihood,
        intervals=when_read(intervals),
        confidence=level,
        candidates=when_read(lambda: _candidates(*compared()[1:])),
        wear_out=when_read(lambda: cautions.judge_wear_out(fit, intervals(), level, searched)),
        trend=reading.trend and replace(reading.trend, warning=None),
        account=account,
        warnings=when_read(lambda: tuple(all_warnings())),
        nonparametric=nonparametric(_virtual_lives(fit)),
        _estimate=fit,
        held={name: value for name, value in options.hold.items() if name in fit.parameters},
        repair=fit.repair,
        pm=("perfect" if fit.pm_renews else "imperfect") if has_pm else None,
        trend_tests=trend_tests(cycles),
        mcf=mean_cumulative(cycles, partial(fitted_mean, cycles, fit.starts, life.cumulative_hazard), level),
    )


def _candidates(ranked: list[RepairEstimate], failures: dict[str, str]) -> tuple[RepairCandidate, ...]:
    least = ranked[0].aic
    fitted = (
        RepairCandidate(
            "weibull", fit.parameters, fit.log_likelihood, fit.aic, fit.aic - least, repair=fit.repair
        )
        for fit in ranked
    )
    return (
        *fitted,
        *(RepairCandidate("weibull", failure=why, repair=kind) for kind, why in failures.items()),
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
    spells: Spells,
    options: FitOptions,
    has_pm: bool,
    place: Place | None,
    asked: RepairEstimate | None = None,
) -> tuple[RepairEstimate, list[RepairEstimate], dict[str, str]]:
    """The chosen fit, all from the best down, and why other kinds failed. `asked` is the first, if known."""
    life, (held, pm) = life_parameters(dict(options.hold)), _given(options, has_pm)
    usual_pm = "auto" if has_pm else "perfect"
    fits, failures = {}, {}
    for kind in KINDS:
        if asked and (asked.repair, held, pm) == (kind, life, usual_pm):
            fits[kind] = asked
            continue
        try:
            fits[kind] = _fit_kind(spells, kind, life, usual_pm, options.confidence)
        except SolverError as error:
            failures[kind] = str(error)
    ranked = sorted(fits.values(), key=lambda fit: round(fit.aic, 6))
    kind = ranked[0].repair if options.repair == "auto" and ranked else options.repair or "perfect"
    if kind not in KINDS:
        raise InputError(f"the log cannot be fitted: {failures['minimal']}. Add records.", place)
    fit = fits.get(kind)
    if fit is None or held != life or pm == ("imperfect" if fit.pm_renews else "perfect"):
        fit = asked or _fit_asked(spells, replace(options, repair=kind), has_pm, place)
        failures.pop(kind, None)
        ranked = sorted([*ranked, fit], key=lambda fit: round(fit.aic, 6))
    return fit, ranked, failures


def _given(options: FitOptions, has_pm: bool) -> tuple[dict[str, float], str]:
    """The held parameters and the kind of PM, as far as the log has any PM."""
    held = {name: value for name, value in options.hold.items() if has_pm or name != PM_FACTOR}
    return held, (options.pm or "auto") if has_pm else "perfect"


def _fit_asked(spells: Spells, options: FitOptions, has_pm: bool, place: Place | None) -> RepairEstimate:
    kind = options.repair or "perfect"
    try:
        return _fit_kind(spells, kind, *_given(options, has_pm), options.confidence)
    except SolverError as error:
        raise InputError(
            f"{cautions.NAMES[kind]} cannot be fitted: {error}. Add records, or give a known shape with "
            "the option 'shape'.",
            place,
        ) from None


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
