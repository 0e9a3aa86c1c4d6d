"""One way to write each decision and amount of a recommendation, wherever it appears."""

import math
from collections.abc import Sequence
from itertools import combinations

from reloptim.analysis.common.outcomes import INFEASIBLE, RUN_TO_FAILURE
from reloptim.analysis.optimize.result import Optimum
from reloptim.core.formatting import as_printed, digits_needed, format_number, format_within
from reloptim.report.labels import Labels, amount_key, number

# From here up a whole number has more digits than anyone plans by.
LARGE = 1e4


def pinned_values(
    optimum: Optimum, leader: Optimum | None = None, rivals: Sequence[float] = ()
) -> dict[tuple[str, float], str]:
    """For `Labels`: today's values as the user gave them, the recommended ones safely rounded, and the
    amounts of `leader` (by default the optimum itself) and of its `rivals`."""
    today = optimum.current.parameters if optimum.current else {}
    pinned = {(key, value): _as_given(value) for key, value in today.items()}
    chosen = {(key, value): _safely_rounded(key, optimum) for key, value in optimum.parameters.items()}
    return chosen | pinned | _amounts(leader or optimum, rivals)


def _amounts(optimum: Optimum, rivals: Sequence[float]) -> dict[tuple[str, float], str]:
    """Money is rounded to one place, which gives the headline saving three digits, and each other amount is
    the best plus a saving as shown. So they add up, and the savings, which are smaller, are rounded truly."""
    labels, key, today = Labels(optimum.model).annual, optimum.objective, optimum.current
    scale = labels.factor(key)
    best = scale * optimum.value
    if not labels.kind(key).startswith("money") or optimum.noise or not 0 < abs(best) < math.inf:
        return {}
    own = [each.value for each in (today, optimum.run_to_failure, optimum.unconstrained) if each]
    gaps = [gap for value in own if 1e-5 * abs(best) < (gap := abs(scale * value - best)) < math.inf]
    place = _place(best, 3 if gaps else 4)
    if gaps:
        fine = _place(gaps[0], 2 if today and today.about_right else 3)
        place = min(place, max(fine, 0) if gaps[0] >= 20 else fine)
    # Beside a rival that is a thousand times as large, the best is lost in the rounding.
    values = [best, *(scale * value for value in (*own, *rivals) if abs(scale * value) < 1e3 * abs(best))]
    shown = {value: round(round(best, -place) + round(value - best, -place), -place) for value in values}
    savings = {a - b: round(shown[a] - shown[b], -place) for a, b in combinations(shown, 2)}
    return {
        amount_key(value): number(abs(rounded), 12)
        for value, rounded in (savings | shown).items()
        if abs(rounded) >= 10.0 ** (place + 1)
    }


def _place(value: float, digits: int) -> int:
    """The power of ten of the last of so many significant digits."""
    return math.floor(math.log10(abs(value))) + 1 - digits


def plainly_within(value: float, low: float, high: float, digits: int) -> str:
    """As `format_within`, with zeros for the last digits of a large number where there is room."""
    if LARGE <= value < math.inf:
        step = 10.0 ** _place(value, digits)
        inside = [x for whole in (math.floor, math.ceil) if low <= (x := whole(value / step) * step) <= high]
        value = min(inside, key=lambda x: abs(x - value), default=value)
    return format_within(value, low, high, digits)


def digits_apart(values: Sequence[float], digits: int = 4) -> int:
    """The digits that tell a measure's values apart. Fractions near one differ in their distance from it."""
    if all(0.9 < value < 1 for value in values):
        return 2 + digits_needed([1 - value for value in values], 2)
    return digits_needed(values, digits)


def _as_given(value: float) -> str:
    """In full if someone may have typed it, and else rounded, since it came from another unit."""
    short = float(f"{value:.6g}")
    # Months are whole eighths of a day, which nobody types.
    is_typed = math.isclose(short, value, rel_tol=1e-12) and (value < 100 or value % 0.125 or not value % 0.5)
    return number(short, 6 if is_typed else 4)


def _safely_rounded(key: str, optimum: Optimum) -> str:
    """Three digits if that still meets the constraints and is as good, and else more."""
    value, near = optimum.parameters[key], optimum.nearly_as_good.get(key)
    if near is None or key in optimum.steps:
        may_round = optimum.status in (INFEASIBLE, RUN_TO_FAILURE) and not optimum.binding
        # A simulation that cannot vouch for a range has not located the answer closely either.
        may_round |= optimum.model.method == "simulation" and key not in optimum.steps
        if may_round or key in optimum.steps:
            return number(value, 4) if may_round else _as_given(value)
        return number(float(f"{value:.12g}"), 10)
    if value >= LARGE and key in optimum.near_optimal:
        return plainly_within(value, near.low, near.high, 3)
    if near.low <= as_printed(usual := format_number(value, 3)) <= near.high:
        return usual
    return format_within(value, near.low, near.high, max(4, len(str(int(value)))))
