"""Numbers in sentences, with enough digits to be true and no more."""

import math
from collections.abc import Iterable


def format_number(value: float, digits: int = 4) -> str:
    """About `digits` significant digits. A share close to one keeps those of its distance from one."""
    if not math.isfinite(value) or value == 0:
        return "0" if value == 0 else str(value)
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    if 0.9 < value < 1 - 5e-16:  # any closer is round-off
        decimals = min(max(decimals, max(1, digits - 4) - math.floor(math.log10(1 - value))), 16)
    text = f"{value:,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def format_distinct(value: float, other: float, digits: int = 4) -> str:
    """`value` with enough digits to show how it differs from `other`."""
    while digits < 16 and value != other and format_number(value, digits) == format_number(other, digits):
        digits += 1
    return format_number(value, digits + 1)


def digits_needed(values: Iterable[float], digits: int = 4) -> int:
    """The significant digits at which the spread of `values` shows two of its own."""
    finite = [value for value in values if math.isfinite(value)]
    size, spread = max(map(abs, finite), default=0), max(finite, default=0) - min(finite, default=0)
    if not 1e-12 * size < spread < math.inf:
        return digits
    return max(digits, 2 + math.floor(math.log10(size)) - math.floor(math.log10(spread)))


def format_within(value: float, low: float, high: float, digits: int = 4) -> str:
    """The number nearest to `value` with few digits that, as printed, lies from `low` to `high`."""
    for count in range(digits, 16) if value and math.isfinite(value) else ():
        step = 10.0 ** min(math.floor(math.log10(abs(value))) + 1 - count, 0)
        around = (float(f"{whole(value / step) * step:.15g}") for whole in (math.floor, math.ceil))
        for candidate in sorted(around, key=lambda number: abs(number - value)):
            if low <= as_printed(text := format_number(candidate, count)) <= high:
                return text
    return format_number(value, 17)


def as_printed(text: str) -> float:
    return float(text.replace(",", ""))


def format_percent(share: float) -> str:
    """A share that is neither none nor all is never rounded to 0% or 100%."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{round(100 * share)}%"
