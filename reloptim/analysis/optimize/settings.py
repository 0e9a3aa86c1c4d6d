"""How to search, as opposed to what to search for."""

from dataclasses import dataclass
from pathlib import Path

from reloptim.analysis.common.problem import PROBLEM_KEYS
from reloptim.io.entries import Entry
from reloptim.search.settings import SearchSettings

MAX_TRIALS = 100_000
OPTIMIZE_KEYS = (*PROBLEM_KEYS, "method", "trials", "seed", "storage", "name", "near")


def read_seed(section: Entry) -> int:
    seed = section.mapping().get("seed")
    return seed.integer(0, 2**32 - 1) if seed else 0


@dataclass(frozen=True)
class OptimizeSettings(SearchSettings):
    """`near` is the share of the best gain that may be given up for a round number."""

    near: float = 0.01

    @classmethod
    def read(cls, section: Entry, folder: Path = Path()) -> "OptimizeSettings":
        keys = section.mapping(OPTIMIZE_KEYS)
        storage = keys["storage"].text() if "storage" in keys else None
        return cls(
            method=keys["method"].choice(("auto", "optuna")) if "method" in keys else cls.method,
            trials=keys["trials"].integer(1, MAX_TRIALS) if "trials" in keys else cls.trials,
            seed=read_seed(section),
            storage=storage if storage is None or "://" in storage else str(folder / storage),
            name=keys["name"].text() if "name" in keys else cls.name,
            near=keys["near"].finite(1e-9, 1) if "near" in keys else cls.near,
            place=keys.get("storage", section).place,
        )
