"""What a log shows of wear-out, and what it leaves in doubt."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
from scipy import special

from reloptim.core.errors import SolverError
from reloptim.core.formatting import format_number
from reloptim.fitting.repairable.constant_rate import p_of_constant_rate
from reloptim.fitting.repairable.estimation import KINDS, PM_FACTOR, REPAIR_FACTOR, RepairEstimate
from reloptim.fitting.wear_out import WORTHWHILE_SHAPE, Verdict, WearOut
from reloptim.records.trend import TRY_REPAIR, p_text

NAMES = {"perfect": "renewal", "minimal": "minimal repair", "kijima1": "Kijima I", "kijima2": "Kijima II"}
_SUBJECTS = {REPAIR_FACTOR: "a repair", PM_FACTOR: "a PM"}
_TRY_IGNORING = "If some of its PM is lesser work than an overhaul, name that in the option 'ignore_words'."
_FEW_FAILURES = 10
_WIDE = 0.5  # An interval over half of a factor's range does not fix it.
_CLOSE_AIC, _WORSE_AIC = 2.0, 4.0

Intervals = Mapping[str, tuple[float, float]]


def judge_wear_out(
    fit: RepairEstimate, intervals: Intervals, confidence: float, searched: Collection[str]
) -> WearOut:
    """`searched` are the kinds of repair of which `fit` is the best."""
    shape = fit.parameters["shape"]
    if "shape" in fit.held:
        verdict: Verdict = "wear_out" if shape > 1 else "not_shown"
        return WearOut(verdict, f"The shape is held at {shape:.3g}, so wear-out is not tested.", shape)
    (low, high), p_value = intervals["shape"], p_of_constant_rate(fit, searched, 1 - confidence)
    evidence = f"the shape is {shape:.3g} ({confidence * 100:g}% interval {low:.3g} to {high:.3g})"
    verdict = "not_shown"
    if low > 1 and (p_value < 1 - confidence or "scale" in fit.held):
        verdict, sentence = "wear_out", f"The data show wear-out: {evidence}, above 1, so PM can pay."
    elif low > 1:
        sentence = (
            f"The log is too short to show wear-out: {evidence}, but logs simulated at a constant rate often "
            f"look as worn ({p_text(p_value)}). So it cannot tell whether PM pays."
        )
    elif high < 1:
        verdict = "early_failures"
        sentence = f"Failures grow rarer with age: {evidence}, below 1, so an overhaul would add failures."
    elif high > WORTHWHILE_SHAPE:
        sentence = (
            f"The data do not show wear-out: {evidence}, which allows 1. Nor do they rule it out, so the log "
            "cannot tell whether PM pays."
        )
    else:
        sentence = f"The data do not show wear-out: {evidence}, which allows 1, so they give no case for PM."
    return WearOut(verdict, sentence, shape, (low, high), p_value)


def unfixed(intervals: Intervals, wear_out: WearOut | None) -> dict[str, tuple[float, float]]:
    """The factors that the log leaves wide open, and the shape if it may or may not mean wear-out."""
    found = {
        name: ends for name, ends in intervals.items() if name in _SUBJECTS and ends[1] - ends[0] > _WIDE
    }
    if wear_out and wear_out.verdict == "not_shown" and wear_out.interval:
        low, high = wear_out.interval
        found |= {"shape": (min(low, 1.0), high)} if low > 0 and 1 < high < np.inf else {}
    return found


def doubts(fit: RepairEstimate, intervals: Intervals, confidence: float) -> Iterator[str]:
    """Parameters that the log does not fix."""
    if fit.spells.failures < _FEW_FAILURES:
        few = "one failure" if fit.spells.failures == 1 else f"{fit.spells.failures} failures"
        lean = "" if "shape" in fit.held else " and lean towards wear-out"
        yield f"With only {few}, the intervals are rough{lean}."
    for name, (low, high) in intervals.items():
        if name in unfixed(intervals, None):
            yield (
                f"The log cannot fix how much {_SUBJECTS[name]} restores: {name} is "
                f"{fit.parameters[name]:.2g} ({confidence * 100:g}% interval {low:.2g} to {high:.2g})."
            )
        elif name not in _SUBJECTS and (low == 0 or high == np.inf):
            yield f"The log cannot fix the {name}: its interval is {low:.3g} to {high:.3g}."
    points, heights = fit.surface.peaks
    is_rival = (np.abs(points - points[0])[:, :2].max(axis=1) > 0.05) & (heights[0] - heights > 1e-6)
    is_rival &= 2 * (heights[0] - heights) < special.chdtri(1, 1 - confidence)
    if is_rival.any():
        other = ", ".join(f"{name} {value:.3g}" for name, value in fit.named(points[is_rival][0]).items())
        yield f"The likelihood has another peak that the log cannot rule out, at {other}."


def contradictions(fit: RepairEstimate, given: Collection[str], confidence: float) -> Iterator[str]:
    """Given values that lie outside the interval which the log alone gives them."""
    for name in given:
        if name not in fit.parameters:
            continue
        with suppress(SolverError):
            others = {key: value for key, value in fit.held.items() if key != name}
            free = RepairEstimate.of(fit.spells, fit.repair, others)
            if 2 * (free.log_likelihood - fit.log_likelihood) > special.chdtri(1, 1 - confidence):
                low, high = free.interval(name, confidence)
                yield (
                    f"The log speaks against the given {name} of {fit.held[name]:g}: it puts it between "
                    f"{format_number(low, 3)} and {format_number(high, 3)}."
                )


def rivals(
    fit: RepairEstimate, ranked: Sequence[RepairEstimate], confidence: float, *, was_asked_for: bool
) -> Iterator[str]:
    """Other kinds of repair that fit much better, or about as well as one that the ranking chose."""
    if (behind := fit.aic - ranked[0].aic) > _WORSE_AIC:
        yield (
            f"The log speaks against {describe(fit)}, which this fit assumes: {describe(ranked[0])} is "
            f"better by {behind:,.1f} in AIC."
            + (f" {TRY_REPAIR}" if fit.repair != ranked[0].repair else "")
            + (f" {_TRY_IGNORING}" if fit.pm_renews and not ranked[0].pm_renews else "")
        )
    if was_asked_for:
        return
    general = next((each for each in ranked if KINDS[each.repair] is None), None)
    if general and KINDS[fit.repair] is not None:
        low, high = general.interval(REPAIR_FACTOR, confidence)
        if high - low > _WIDE:
            yield (
                f"The log cannot fix how much a repair restores: under {NAMES[general.repair]} the "
                f"{confidence * 100:g}% interval of {REPAIR_FACTOR} is {low:.2g} to {high:.2g}."
            )
    elif close := [each for each in ranked if each.repair != fit.repair and each.aic - fit.aic < _CLOSE_AIC]:
        yield (
            f"The log cannot tell {NAMES[fit.repair]} from {NAMES[close[0].repair]}, which is only "
            f"{close[0].aic - fit.aic:.2f} worse in AIC. They can lead to different advice."
        )


def describe(fit: RepairEstimate) -> str:
    named = fit.parameters
    details = [f"{REPAIR_FACTOR} {named[REPAIR_FACTOR]:.2g}"] if KINDS[fit.repair] is None else []
    if fit.spells.is_followed(fit.spells.maintained):
        details.append("PM that renews" if fit.pm_renews else f"{PM_FACTOR} {named[PM_FACTOR]:.2g}")
    return NAMES[fit.repair] + (f" with {' and '.join(details)}" if details else "")
