"""What users can ask of a fit, beyond how their records are read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from reloptim.io.entries import Entry
from reloptim.records.options import ReadOptions

DISTRIBUTIONS = ("exponential", "weibull", "lognormal", "gamma", "gompertz")


@dataclass(frozen=True)
class FitOptions(ReadOptions):
    """The options of a fit, each of them optional. docs/records.md describes them."""

    distribution: str | None = None
    confidence: float = 0.95
    repair: str | None = None
    pm: str | None = None
    hold: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_repairable(self) -> bool:
        """Whether the fit allows that a repair or a PM does not renew."""
        return self.repair not in (None, "perfect") or self.pm not in (None, "perfect")

    @classmethod
    def read(cls, key: str, entry: Entry) -> Any:
        match key:
            case "distribution":
                return entry.choice(DISTRIBUTIONS)
            case "confidence":
                return entry.finite(0.5, 0.9999)
            case "repair":
                return entry.choice(("perfect", "minimal", "kijima1", "kijima2", "auto"))
            case "pm":
                return entry.choice(("perfect", "imperfect", "auto"))
            case "hold":
                return {name: item.number() for name, item in entry.mapping().items()}
        return super().read(key, entry)
