"""What users can ask of a fit, beyond how their records are read."""

from dataclasses import dataclass
from typing import Any

from reloptim.io.entries import Entry
from reloptim.records.options import ReadOptions

DISTRIBUTIONS = ("exponential", "weibull", "lognormal", "gamma", "gompertz")


@dataclass(frozen=True)
class FitOptions(ReadOptions):
    """The options of a fit, each of them optional. docs/records.md describes them."""

    distribution: str | None = None
    confidence: float = 0.95

    @classmethod
    def read(cls, key: str, entry: Entry) -> Any:
        match key:
            case "distribution":
                return entry.choice(DISTRIBUTIONS)
            case "confidence":
                return entry.finite(0.5, 0.9999)
        return super().read(key, entry)
