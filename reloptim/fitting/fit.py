"""From records to a fit: of one life, of a life for each failure mode, or of a repairable system."""

from dataclasses import replace
from typing import Any

from reloptim.core.errors import InputError, Place, SolverError, quoted
from reloptim.fitting.likelihood import Likelihood
from reloptim.fitting.lives import fit_lives
from reloptim.fitting.modes import fit_modes, pooling_caution
from reloptim.fitting.options import FitOptions
from reloptim.fitting.ranking import Ranking
from reloptim.fitting.repairable.fit import against_renewal, check_repair_options, fit_repairs
from reloptim.fitting.result import FitResult
from reloptim.fitting.wear_out import WearOut
from reloptim.io.entries import Entry
from reloptim.records.account import Account
from reloptim.records.lifetimes import Reading
from reloptim.records.reading import Source, read_groups, read_records
from reloptim.records.trend import TRY_REPAIR

_MAX_GROUP_WARNINGS = 10


def fit(source: Source, *, distribution: str | None = None, **options: Any) -> FitResult:
    """Fit life distributions to failure records by maximum likelihood, and say whether they show wear-out.

    Lives may be right-censored (suspensions), left- or interval-censored, and left-truncated.

    Parameters
    ----------
    source : path or pandas.DataFrame, or a list of them
        Lifetime tables or work-order logs, which are joined. One may be a list of the assets.
    distribution : str, optional
        exponential, weibull, lognormal, gamma or gompertz, and by default the best of these by AIC; or
        normal, or weibull3 for a Weibull with a location.
    **options : optional
        How to read the records, such as ``time="Hours run"``, ``failure_words=["BRK"]`` or
        ``of="repairs"`` (see docs/records.md), and these:

        confidence : float, default 0.95
            The level of the intervals.
        shape : float or (float, float)
            A known Weibull shape (Weibayes), or a range for it that is taken as a uniform prior.
        hold : mapping
            Values at which to hold parameters while the rest are fitted.
        by : str
            A column such as the asset class or the component. Each group is fitted too, under `groups`.
        mode : str
            The column of failure modes. Each is fitted, and they are combined as competing risks.
        repair : {'perfect', 'minimal', 'kijima1', 'kijima2', 'auto'}
            What a repair restores, in a log. Other than 'perfect', the result is a `RepairFit`.
        pm : {'perfect', 'imperfect', 'auto'}
            Likewise for PM.
        log_from : {'new', 'first-event'}
            With `repair`, since when the log holds every failure. See docs/repairable.md.

    Returns
    -------
    FitResult
        The parameters with their intervals, the other families with their weights, and how the records
        were read.

    Raises
    ------
    InputError
        If the records are ambiguous, or too few for the fit that is asked for. What they leave open is
        also data: the error's `questions`, and its `guesses`, which are options.

    Examples
    --------
    >>> import pandas as pd
    >>> lives = pd.DataFrame({"hours": [300, 400, 1200], "status": ["failed", "failed", "suspended"]})
    >>> reloptim.fit(lives, distribution="exponential").expression  # 2 failures in 1,900 hours
    'exponential(rate=0.00105263)'
    >>> reloptim.fit(lives, shape=2).expression  # the root of (300² + 400² + 1200²) / 2
    'weibull(shape=2, scale=919.239)'
    """
    given = Entry.of({"distribution": distribution, **options}, "options")
    return fit_with(source, FitOptions.from_entry(given))


def fit_with(source: Source, options: FitOptions) -> FitResult:
    """`fit` for options that are already checked."""
    if options.is_repairable:
        check_repair_options(options)
        if options.mode:
            raise InputError(
                "failure modes are fitted only where a repair renews the part. Remove the option 'mode', or "
                "use a table of lives from new."
            )
        if options.shape:
            raise InputError("under imperfect repair the option 'shape' takes one value, not a range.")
    elif options.log_from:
        raise InputError("the option 'log_from' is for repairs that do not renew. Remove it.")
    if options.by:
        return _fit_groups(source, options)
    read = read_records(source, options, mode=options.mode, histories=options.is_repairable)
    return fit_reading(*read, options)


def _fit_groups(source: Source, options: FitOptions) -> FitResult:
    whole, reads = read_groups(source, options, mode=options.mode, histories=options.is_repairable)
    pooled, fits, unfitted = fit_reading(*whole, options), {}, {}
    for name, read in reads:
        try:
            if isinstance(read, InputError):
                raise read
            # The pooled fit already tests whether repairs renew.
            reading = read[0] if options.is_repairable else replace(read[0], histories=None)
            fits[name] = fit_reading(reading, *read[1:], options)
        except (InputError, SolverError) as error:
            unfitted[name] = error.message if isinstance(error, InputError) else str(error)
    if not fits:
        name, reason = next(iter(unfitted.items()))
        raise InputError(
            f"no group can be fitted. For {quoted(name)}, {reason}", Place(pooled.account.source)
        )
    named: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for warning in fit.warnings:
            named.setdefault(warning, []).append(quoted(name))
    own = [
        f"For {', '.join(names[:5])}{', …' * (len(names) > 5)}: {warning}"
        for warning, names in named.items()
        if warning not in pooled.warnings
    ]
    if len(own) > _MAX_GROUP_WARNINGS:
        own[_MAX_GROUP_WARNINGS:] = [
            f"The groups have {len(own) - _MAX_GROUP_WARNINGS:,} more warnings, in the JSON."
        ]
    ranked = dict(sorted(fits.items(), key=lambda pair: pair[1].mean))
    return replace(pooled, by=options.by, groups=ranked, unfitted=unfitted, warnings=(*pooled.warnings, *own))


def fit_reading(reading: Reading, account: Account, warnings: list[str], options: FitOptions) -> FitResult:
    if account.layout == "exposure":
        return _fit_rate(reading, account, warnings, options)
    if options.is_repairable:
        return fit_repairs(reading, account, warnings, options)
    if reading.modes is not None and reading.lives.failures:
        result = fit_modes(reading.lives, reading.modes, account, options)
    else:
        result = fit_lives(reading.lives, account, options)
        warnings = [*warnings, *pooling_caution(result)]
    warnings = [*warnings, *result.warnings]
    weibull = next(each for each in result.candidates if each.distribution == "weibull")
    if weibull.delta_aic is not None:
        against = against_renewal(reading.histories, weibull.delta_aic)
        if against and result.wear_out and result.wear_out.verdict != "wear_out":
            sentence = (
                f"{result.wear_out.sentence} That holds only if repairs renew, which this log speaks against."
            )
            result = replace(result, wear_out=replace(result.wear_out, sentence=sentence))
        warnings += [
            text.removesuffix(f" {TRY_REPAIR}") if reading.trend and reading.trend.warning else text
            for text in against
        ]
    return replace(result, trend=reading.trend, warnings=tuple(warnings))


def _fit_rate(reading: Reading, account: Account, warnings: list[str], options: FitOptions) -> FitResult:
    """Counts of failures in a total running time hold no ages, so they give a rate and no more."""
    if options.distribution not in (None, "exponential") or options.given or options.mode:
        raise InputError(
            "counts of failures with their running time give only a constant failure rate. Set the option "
            "'distribution' to exponential, or give the time of each failure.",
            Place(account.source),
        )
    ranking = Ranking(reading.lives, Likelihood.of(reading.lives), {}, {}).including("exponential", {})
    result = fit_lives(reading.lives, account, replace(options, distribution="exponential"), ranking)
    unknown = WearOut("unknown", "Counts of failures hold no ages, so they cannot show whether PM pays.")
    return replace(result, wear_out=unknown, warnings=(*warnings, *result.warnings))
