"""The options of an optimisation."""

from dataclasses import dataclass
from pathlib import Path

from reloptim.analysis.common.problem import ProblemOptions
from reloptim.io.entries import Entry
from reloptim.io.paths import beside, is_confined
from reloptim.io.schema import SEED, TEXT, Kind, choice, integer, number, option
from reloptim.search.settings import SearchSettings

MAX_TRIALS = 100_000


def _read_storage(entry: Entry, _: object) -> str:
    if is_confined():
        raise entry.error("cannot be used from the page. Remove it, or run the study from the command line.")
    return entry.text()


@dataclass(frozen=True, kw_only=True)
class OptimizeOptions(ProblemOptions):
    near: float = option(number(1e-9, 1), "The fraction of the gain that a round number may give up.", 0.01)
    method: str = option(choice("auto", "optuna"), "optuna uses Optuna even for one decision.", "auto")
    trials: int = option(integer(1, MAX_TRIALS), "Optuna's trials; stored ones count.", 100)
    seed: int = option(SEED, "The same seed gives the same result.", 0)
    storage: str | None = option(
        Kind(_read_storage, TEXT.schema), "A journal file or a database URL that keeps the trials.", None
    )
    name: str = option(TEXT, "The search's name in the storage.", "reloptim")
    folder: Path = Path()  # where a relative `storage` starts

    def search_settings(self) -> SearchSettings:
        storage = self.storage
        if storage is not None and "://" not in storage:
            storage = str(beside(self.folder, storage))
        return SearchSettings(
            self.method, self.trials, self.seed, storage, self.name, self.source("storage").place
        )
