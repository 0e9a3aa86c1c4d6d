"""Whether the hazard rises with age. If it does not, replacing a working part cannot pay.

The evidence is the likelihood ratio of the Weibull to the exponential, which has a constant hazard.
It agrees with the profile interval of the Weibull shape: wear-out is shown when all of that is above 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from reloptim.fitting.estimation import Estimate
from reloptim.records.trend import p_text

Verdict = Literal["wear_out", "not_shown", "early_failures", "unknown"]


@dataclass(frozen=True)
class WearOut:
    """`shape` and its `interval` are the Weibull's, and `p_value` is that of a constant hazard."""

    verdict: Verdict
    sentence: str
    shape: float | None = None
    interval: tuple[float, float] | None = None
    p_value: float | None = None


def judge_wear_out(estimates: Mapping[str, Estimate], best: str, confidence: float) -> WearOut:
    if "weibull" not in estimates or "exponential" not in estimates:
        return WearOut("unknown", "These data cannot show whether there is wear-out: no Weibull fits them.")
    shape = estimates["weibull"].parameters["shape"]
    low, high = estimates["weibull"].intervals(confidence)["shape"]
    p_value = _against_constant_hazard(estimates, "weibull")
    evidence = f"the Weibull shape is {shape:.3g} ({confidence * 100:g}% interval {low:.3g} to {high:.3g})"
    verdict: Verdict
    if low > 1:
        verdict, sentence = "wear_out", f"The data show wear-out: {evidence}, above 1, so PM can pay."
        if best == "lognormal":
            sentence += " The best fit is lognormal, whose hazard falls again at great ages."
    elif best == "gompertz" and (late := _against_constant_hazard(estimates, best)) < (1 - confidence) / 5:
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
    else:
        verdict = "not_shown"
        sentence = f"The data do not show wear-out: {evidence}, which allows 1, so they give no case for PM."
    return WearOut(verdict, sentence, shape, (low, high), p_value)


def _against_constant_hazard(estimates: Mapping[str, Estimate], name: str) -> float:
    gain = estimates[name].log_likelihood - estimates["exponential"].log_likelihood
    return float(special.erfc(np.sqrt(max(gain, 0.0))))
