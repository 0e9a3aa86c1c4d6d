"""What users can ask of a fit, beyond how their records are read."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from reloptim.fitting.estimation import FITTINGS, Given
from reloptim.io.entries import Entry
from reloptim.records.options import ReadOptions


@dataclass(frozen=True)
class FitOptions(ReadOptions):
    """The options of a fit, each of them optional. docs/fitting.md describes them."""

    distribution: str | None = None
    confidence: float = 0.95
    repair: str | None = None
    pm: str | None = None
    log_from: str | None = None
    hold: Mapping[str, float] = field(default_factory=dict)
    # A known shape joins `hold` on reading, so only a range is left here.
    shape: tuple[float, float] | None = None
    mode: str | None = None

    @property
    def given(self) -> Given:
        return {**self.hold, **({"shape": self.shape} if self.shape else {})}

    @classmethod
    def from_entry(cls, entry: Entry, also: Collection[str] = ()) -> Self:
        options, keys = super().from_entry(entry, also), entry.mapping()
        if options.shape and "shape" in options.hold:
            raise keys["shape"].error("is held as well. Give the shape once.")
        if options.mode and options.of != "lives":
            raise keys["mode"].error("is about failures, not durations. Remove it or the option 'of'.")
        if options.shape and options.shape[0] == options.shape[1]:
            return replace(options, shape=None, hold={**options.hold, "shape": options.shape[0]})
        return options

    @property
    def is_repairable(self) -> bool:
        """Whether the fit allows that a repair or a PM does not renew."""
        return self.repair not in (None, "perfect") or self.pm not in (None, "perfect")

    @classmethod
    def read(cls, key: str, entry: Entry) -> Any:
        match key:
            case "distribution":
                return entry.choice(FITTINGS)
            case "shape":
                if not entry.is_list:
                    ends = re.split(r":| to |\.\.", entry.text())
                    entry = replace(entry, value=[replace(entry, value=end) for end in ends])
                numbers = [end.finite(0.01, 1000) for end in entry.items()]
                return (numbers[0], numbers[0]) if len(numbers) == 1 else entry.bounds()
            case "confidence":
                return entry.finite(0.5, 0.9999)
            case "repair":
                return entry.choice(("perfect", "minimal", "kijima1", "kijima2", "auto"))
            case "pm":
                return entry.choice(("perfect", "imperfect", "auto"))
            case "log_from":
                return entry.choice(("new", "first-event"))
            case "hold":
                return {name: item.number() for name, item in entry.mapping().items()}
        return super().read(key, entry)
