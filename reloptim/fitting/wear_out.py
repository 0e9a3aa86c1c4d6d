"""Whether the hazard rises with age. If it does not, replacing a working part cannot pay.

The evidence is the likelihood ratio of the Weibull to the exponential, which has a constant hazard,
corrected for few failures. It agrees with the interval of the Weibull shape: wear-out is shown when all of
that is above 1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from reloptim.fitting.estimation import Estimate
from reloptim.records.trend import p_text

Verdict = Literal["wear_out", "not_shown", "early_failures", "unknown"]

# Below about this Weibull shape, PM saves next to nothing unless a failure costs a great many PMs.
WORTHWHILE_SHAPE = 1.3


@dataclass(frozen=True)
class WearOut:
    """What the records say of wear-out.

    Attributes
    ----------
    verdict : {'wear_out', 'not_shown', 'early_failures', 'unknown'}
    sentence : str
        The verdict with its evidence.
    shape, interval
        The fitted Weibull shape, and its interval.
    p_value : float
        That of a constant hazard.
    """

    verdict: Verdict
    sentence: str
    shape: float | None = None
    interval: tuple[float, float] | None = None
    p_value: float | None = None


def judge_wear_out(estimates: Mapping[str, Estimate], confidence: float) -> WearOut:
    """`estimates` are in order, from the best."""
    if "weibull" not in estimates or "exponential" not in estimates:
        return WearOut("unknown", "These data cannot show whether there is wear-out: no Weibull fits them.")
    weibull, best = estimates["weibull"], next(iter(estimates))
    shape, (low, high) = weibull.parameters["shape"], weibull.interval("shape", confidence)

    def against_constant_hazard(name: str, sign: float) -> float:
        gain = estimates[name].log_likelihood - estimates["exponential"].log_likelihood
        root = math.copysign(math.sqrt(2 * max(gain, 0.0)), sign)
        return math.erfc(abs(weibull.bias.standardized(root) if weibull.bias else root) / math.sqrt(2))

    p_value = against_constant_hazard("weibull", shape - 1)
    evidence = f"the Weibull shape is {shape:.3g} ({confidence * 100:g}% interval {low:.3g} to {high:.3g})"
    verdict: Verdict = "not_shown"
    if low > 1:
        verdict, sentence = "wear_out", f"The data show wear-out: {evidence}, above 1, so PM can pay."
        if best == "lognormal":
            sentence += " A lognormal fits better, and its hazard falls again at great ages."
    elif best == "gompertz" and (late := against_constant_hazard(best, 1)) < (1 - confidence) / 5:
        # Early failures can hold the Weibull shape down while the hazard climbs late in life.
        verdict, p_value = "wear_out", late
        sentence = (
            f"The data show wear-out late in life, so PM can pay: a Gompertz hazard fits better than a "
            f"constant one ({p_text(late)}), although {evidence}."
        )
    elif high < 1:
        verdict = "early_failures"
        sentence = (
            f"The data show early failures, not wear-out: {evidence}, below 1, so PM would add failures."
        )
    elif high > WORTHWHILE_SHAPE:
        sentence = (
            f"The data do not show wear-out: {evidence}, which allows 1. Nor do they rule it out, so the "
            "records cannot tell whether PM pays."
        )
    else:
        sentence = f"The data do not show wear-out: {evidence}, which allows 1, so they give no case for PM."
    return WearOut(verdict, sentence, shape, (low, high), p_value)


def with_known_shape(found: WearOut, known: float | tuple[float, float], confidence: float) -> WearOut:
    """The verdict stays that of the records alone, and the sentence says what the fit rests on instead."""
    shape = f"between {known[0]:g} and {known[1]:g}" if isinstance(known, tuple) else f"as {known:g}"
    alone = "The records alone do not fix it."
    if found.interval:
        low, high = found.interval
        interval = f"{confidence * 100:g}% interval {low:.3g} to {high:.3g}"
        alone = f"The records alone give {found.shape:.3g} ({interval})."
    return replace(
        found,
        sentence=f"The Weibull shape is taken {shape}, as given, and any case for PM rests on that. {alone}",
    )
