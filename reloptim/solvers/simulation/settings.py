"""How hard a simulation works."""

from dataclasses import asdict, dataclass

from reloptim.io.entries import Entry
from reloptim.io.schema import SCALAR, Kind, Options, integer, option

MIN_EVENTS = 2_000
MAX_EVENTS = 10_000_000_000


def _read_precision(entry: Entry, _: object) -> float:
    precision = entry.finite()
    if not 0 < precision < 1:
        raise entry.error(f"is {precision:g}. It must be above 0 and below 1: write 0.01 for ±1%.")
    return precision


@dataclass(frozen=True, kw_only=True)
class SimulationOptions(Options):
    seed: int = option(integer(), "The same seed gives the same result.", 0)
    precision: float = option(
        Kind(_read_precision, SCALAR), "The 95% half-width to reach, as a fraction.", 0.005
    )
    max_events: int = option(integer(MIN_EVENTS, MAX_EVENTS), "The most events at one point.", 20_000_000)


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    """How hard a simulation works.

    Attributes
    ----------
    seed : int
        The same seed gives the same result.
    precision : float
        A run ends when every 95% half-width is within this fraction of its measure.
    max_events : int
        Or when it has used this many events at that point.
    """

    seed: int = SimulationOptions.seed
    precision: float = SimulationOptions.precision
    max_events: int = SimulationOptions.max_events

    def __post_init__(self) -> None:
        checked = SimulationOptions.read(Entry.of(asdict(self), "simulation"))
        for key in checked.names():
            object.__setattr__(self, key, getattr(checked, key))

    @classmethod
    def read(cls, entry: Entry) -> "SimulationSettings":
        """A study file's `simulation` section."""
        options = SimulationOptions.read(entry)
        return cls(**{key: getattr(options, key) for key in options.names()})
