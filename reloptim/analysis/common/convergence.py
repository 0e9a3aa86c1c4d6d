"""Whether a Sobol sample is large enough for its indices to be relied on.

Bootstrap intervals see only what was sampled. When a few draws carry most of the variance, larger ones
are still unseen, and both the indices and their intervals are wrong. So that is tested first.
"""

from collections.abc import Mapping

import numpy as np

from reloptim.analysis.common.sobol import SobolDesign, power_of_two
from reloptim.core.arrays import Array
from reloptim.core.reasons import Reason, because

MAX_SAMPLES = 262_144
_MIN_EFFECTIVE_DRAWS = 25
_MAX_HALF_WIDTH = 0.25
_GOOD_HALF_WIDTH = 0.1
# Beyond this, an output's tail is so long that more samples are a poor remedy.
_MAX_KURTOSIS = 15


def why_unconverged(
    design: SobolDesign, name: str, outputs: Array, indices: Mapping[str, Mapping[str, float]]
) -> Reason | None:
    """The symptom and the remedy, or None if the indices of the output called `name` have converged."""
    first, first_width, total, total_width = np.array(
        [[each[key] for each in indices.values()] for key in ("S1", "S1_conf", "ST", "ST_conf")]
    )
    kurtosis, widest = _kurtosis(outputs), max(first_width.max(), total_width.max())
    # As many equal deviations would give the variance with the same relative error.
    effective = design.samples / kurtosis
    # True indices have S1 <= ST <= 1, first-order ones add up to at most 1, and total ones to at least 1.
    impossibility = max(
        (first - total - 2 * np.hypot(first_width, total_width)).max(),
        (total - 1 - 2 * total_width).max(),
        first.sum() - 1 - 2 * np.linalg.norm(first_width),
        1 - total.sum() - 2 * np.linalg.norm(total_width),
    )
    if effective < _MIN_EFFECTIVE_DRAWS and kurtosis > _MAX_KURTOSIS:
        symptom = "few_draws"
    elif effective < _MIN_EFFECTIVE_DRAWS / 2 or not widest <= _MAX_HALF_WIDTH:
        symptom = "wide"
    elif impossibility > 0.01:
        symptom = "inconsistent"
    else:
        return None
    shortfall = max(4 * _MIN_EFFECTIVE_DRAWS / effective, min(widest / _GOOD_HALF_WIDTH, 10) ** 2, 4)
    return unconverged(name, symptom, design.samples, shortfall, helpful_logarithm(name, outputs))


def unconverged(
    name: str, symptom: str, samples: int, shortfall: float, logarithm: str | None = None
) -> Reason:
    """The remedies are `shortfall` times the samples, if the limit allows more, and a `logarithm`."""
    return because(
        "not_converged",
        quantity=name,
        symptom=symptom,
        samples=min(power_of_two(int(samples * shortfall)), MAX_SAMPLES) if samples < MAX_SAMPLES else None,
        logarithm=logarithm,
    )


def helpful_logarithm(name: str, outputs: Array) -> str | None:
    """An expression with a short tail, if the output's is long. An availability has its towards zero."""
    if _kurtosis(outputs) <= _MAX_KURTOSIS:
        return None
    inner = name if name.isidentifier() else f"({name})"
    for text, values in ((name, outputs), (f"1 - {inner}", 1 - outputs), (f"-{inner}", -outputs)):
        if values.min() > 0 and np.ptp(np.log(values)) > 0 and _kurtosis(np.log(values)) < _MAX_KURTOSIS:
            return f"log({text})"
    return None


def _kurtosis(outputs: Array) -> float:
    deviations = outputs / np.abs(outputs).max()
    deviations -= deviations.mean()
    squares = (deviations / np.abs(deviations).max()) ** 2
    return float(np.mean(squares**2) / np.mean(squares) ** 2)
