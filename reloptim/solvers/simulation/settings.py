"""How hard a simulation works."""

from dataclasses import dataclass, fields
from typing import Any

from reloptim.io.entries import Entry

MIN_EVENTS = 2_000
MAX_EVENTS = 10_000_000_000


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    """A run ends when every 95% half-width is within `precision` of its measure, as a fraction of it, or
    when it has used `max_events` events at that point."""

    seed: int = 0
    precision: float = 0.005
    max_events: int = 20_000_000

    def __post_init__(self) -> None:
        for field in fields(self):
            value = _checked(Entry.of(getattr(self, field.name), field.name))
            object.__setattr__(self, field.name, value)

    @classmethod
    def read(cls, entry: Entry) -> "SimulationSettings":
        """A study file's `simulation` section."""
        keys = entry.mapping([field.name for field in fields(cls)])
        return cls(**{name: _checked(item) for name, item in keys.items()})


def _checked(entry: Entry) -> Any:
    if entry.key == "seed":
        return entry.integer()
    if entry.key == "max_events":
        return entry.integer(MIN_EVENTS, MAX_EVENTS)
    precision = entry.finite()
    if not 0 < precision < 1:
        raise entry.error(f"is {precision:g}. It must be above 0 and below 1: write 0.01 for ±1%.")
    return precision
