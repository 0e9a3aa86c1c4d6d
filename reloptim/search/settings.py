"""How to search, as opposed to what to search for."""

from dataclasses import dataclass

from reloptim.core.errors import Place


@dataclass(frozen=True)
class SearchSettings:
    """Optuna's part in a search. `place` is where `storage` was written, for errors."""

    method: str = "auto"
    trials: int = 100
    seed: int = 0
    storage: str | None = None
    name: str = "reloptim"
    place: Place | None = None
