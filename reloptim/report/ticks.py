"""Tick labels in plain numbers."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker

from reloptim.core.formatting import digits_needed
from reloptim.report.labels import number


class PlainNumbers(ticker.Formatter):
    """Whole numbers with commas, no offset, and the digits that tell the ticks apart."""

    digits = 6

    def set_locs(self, locs: Sequence[float]) -> None:
        self.digits = digits_needed(locs, 6) + 1
        self.noise = 1e-10 * np.diff(locs).min() if len(locs) > 1 else 0.0

    def __call__(self, x: float, pos: int | None = None) -> str:
        value = float(f"{x:.14g}") if abs(x) > getattr(self, "noise", 0.0) else 0.0
        return number(value, self.digits).replace("-", "−", value < 0)
