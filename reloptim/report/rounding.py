"""One way to write each decision of a recommendation, wherever it appears."""

import math
from collections.abc import Sequence

from reloptim.analysis.common.outcomes import INFEASIBLE, RUN_TO_FAILURE
from reloptim.analysis.optimize.result import Optimum
from reloptim.core.formatting import as_printed, digits_needed, format_number, format_within
from reloptim.report.labels import number


def pinned_values(optimum: Optimum) -> dict[tuple[str, float], str]:
    """For `Labels`: today's values as the user gave them, and the recommended ones safely rounded."""
    today = optimum.current.parameters if optimum.current else {}
    pinned = {(key, value): _as_given(value) for key, value in today.items()}
    return {(key, value): _safely_rounded(key, optimum) for key, value in optimum.parameters.items()} | pinned


def digits_apart(values: Sequence[float], digits: int = 4) -> int:
    """The digits that tell a measure's values apart. Fractions near one differ in their distance from it."""
    if all(0.9 < value < 1 for value in values):
        return 2 + digits_needed([1 - value for value in values], 2)
    return digits_needed(values, digits)


def _as_given(value: float) -> str:
    """In full if someone may have typed it, and else rounded, since it came from another unit."""
    short = float(f"{value:.6g}")
    return number(short, 6 if math.isclose(short, value, rel_tol=1e-12) else 4)


def _safely_rounded(key: str, optimum: Optimum) -> str:
    """Three digits if that still meets the constraints and is as good, and else more."""
    value, near = optimum.parameters[key], optimum.nearly_as_good.get(key)
    if near is None:
        may_round = optimum.status in (INFEASIBLE, RUN_TO_FAILURE) and not optimum.binding
        # A simulation that cannot vouch for a range has not located the answer closely either.
        may_round |= optimum.model.method == "simulation" and key not in optimum.steps
        if may_round or key in optimum.steps:
            return number(value, 4) if may_round else _as_given(value)
        return number(float(f"{value:.12g}"), 10)
    if near.low <= as_printed(usual := format_number(value, 3)) <= near.high:
        return usual
    return format_within(value, near.low, near.high, max(4, len(str(int(value)))))
