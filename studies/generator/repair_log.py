"""Generated logs of repairable systems, and that of the compressor case. No real plant is behind them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

LOG = Path(__file__).parents[1] / "compressor-overhaul" / "generated-log.csv"
SHAPE, SCALE, RESTORATION = 2.6, 6000.0, 0.4
PM_INTERVAL = 20_000.0


def events(
    random: np.random.Generator,
    end: float,
    *,
    shape: float = SHAPE,
    scale: float = SCALE,
    restoration: float = RESTORATION,
    gained_only: bool = True,
    pm_interval: float = np.inf,
    pm_restoration: float = 1.0,
) -> Iterator[tuple[float, str]]:
    """One system's events from new. Repairs are of Kijima's first kind if `gained_only`, else his second."""
    now, age, due = 0.0, 0.0, pm_interval
    while True:
        life = scale * ((age / scale) ** shape + random.exponential()) ** (1 / shape) - age
        if now + life < min(due, end):
            now += life
            age = age + (1 - restoration) * life if gained_only else (1 - restoration) * (age + life)
            yield now, "repair"
        elif due < end:
            now, age, due = due, (1 - pm_restoration) * (age + due - now), due + pm_interval
            yield now, "overhaul"
        else:
            yield end, "end"
            return


def repair_log(seed: int, systems: int, end: float, **process: Any) -> pd.DataFrame:
    """Systems that are all watched from new to `end`. `process` is as in `events`."""
    random = np.random.default_rng(seed)
    rows = [(f"A{n}", *event) for n in range(systems) for event in events(random, end, **process)]
    return pd.DataFrame(rows, columns=["asset", "running hours", "event"])


def compressor_log(seed: int = 1) -> str:
    """Twelve compressors of different ages, overhauled every PM_INTERVAL running hours."""
    random = np.random.default_rng(seed)
    rows = (
        f"K-{number:02},{hours:.0f},{event}"
        for number in range(1, 13)
        for hours, event in events(random, random.uniform(15_000, 45_000), pm_interval=PM_INTERVAL)
    )
    return "\n".join(["Asset,Running hours,Event", *rows, ""])
