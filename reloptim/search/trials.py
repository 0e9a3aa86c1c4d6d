"""Optuna searches, which may be stored, resumed and shared between processes."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.study import StudyDirection
from optuna.trial import TrialState

from reloptim.core.errors import InputError, quoted
from reloptim.core.progress import track
from reloptim.search.brackets import clipped
from reloptim.search.polish import is_logarithmic
from reloptim.search.settings import SearchSettings
from reloptim.search.space import Axis, Points, SearchSpace

_IDENTITY = "reloptim"
# A process killed while writing leaves its lock behind; a live one holds it for milliseconds.
_STALE_LOCK_SECONDS = 10
_DATABASE_ATTEMPTS = 8


@dataclass(frozen=True)
class Goal:
    """What a storage records of a search: the objective's sign, the constraints' names, and an
    `identity` that must be unchanged for the search to resume."""

    sign: int
    constraints: tuple[str, ...]
    identity: dict[str, Any]


@dataclass(frozen=True)
class Trials:
    points: Points
    resumed: int


@contextmanager
def quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)


def suggest(trial: optuna.Trial, axis: Axis) -> float:
    low, high = float(axis.low[0]), float(axis.high[0])
    if axis.decision.choices:
        # Stored as text, since databases have no place for infinity.
        return float(trial.suggest_categorical(axis.name, [repr(value) for value in axis.decision.choices]))
    if axis.decision.integer:
        return trial.suggest_int(axis.name, int(low), int(high), log=is_logarithmic(axis))
    return trial.suggest_float(axis.name, low, high, log=is_logarithmic(axis))


def as_stored(axis: Axis, value: float) -> str | float:
    """A decision in the form that `suggest` gives to Optuna."""
    return repr(value) if axis.decision.choices else int(value) if axis.decision.integer else value


def run_trials(space: SearchSpace, goal: Goal, settings: SearchSettings) -> Trials:
    """Run until the search, with what it had stored and what other processes add, has enough trials."""
    with quiet_optuna():
        study = _open(settings, goal)
        resumed = len(_finished(study))
        missing = max(settings.trials - resumed, 0)
        for _ in track(range(missing), missing, "Searching"):
            if settings.storage and len(_finished(study)) >= settings.trials:
                break
            _run_trial(study, goal, space, settings.seed)
        trials = _finished(study)
    x = {axis.name: np.array([float(trial.params[axis.name]) for trial in trials]) for axis in space.axes}
    return Trials(space.at(np.zeros(len(trials), dtype=np.intp), x), resumed)


def _finished(study: optuna.Study) -> list[optuna.trial.FrozenTrial]:
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])


def _run_trial(study: optuna.Study, goal: Goal, space: SearchSpace, seed: int) -> None:
    trial = study.ask()
    # Seeded by trial number, so that a resumed or shared search never repeats its opening trials.
    own_seed = int(np.random.SeedSequence([seed, trial.number]).generate_state(1)[0])
    study.sampler = optuna.samplers.TPESampler(seed=own_seed)
    try:
        x = {axis.name: np.array([float(suggest(trial, axis))]) for axis in space.axes}
        score, *slacks = clipped(space.at(np.zeros(1, dtype=np.intp), x).values[:, 0]).tolist()
    except BaseException:
        study.tell(trial, state=TrialState.FAIL)
        raise
    for constraint, slack in zip(goal.constraints, slacks, strict=True):
        trial.set_constraint(constraint, -slack)
    study.tell(trial, goal.sign * score)


def _open(settings: SearchSettings, goal: Goal) -> optuna.Study:
    wanted = goal.identity
    direction = StudyDirection.MAXIMIZE if goal.sign > 0 else StudyDirection.MINIMIZE
    try:
        study = optuna.create_study(
            storage=_storage(settings), study_name=settings.name, direction=direction, load_if_exists=True
        )
        if _IDENTITY not in study.user_attrs and not study.get_trials(deepcopy=False):
            study.set_user_attr(_IDENTITY, wanted)
        stored = study.user_attrs.get(_IDENTITY, {})
    except InputError:
        raise
    except Exception as error:  # Each database driver has errors of its own.
        reason = str(error.__cause__ or error).partition("\n")[0]
        raise InputError(
            f"the search storage cannot be opened: {reason}. Check 'storage'.", settings.place
        ) from error
    if changed := [key for key in wanted if stored.get(key) != wanted[key]]:
        raise InputError(
            f"the stored search {quoted(settings.name)} was made for another problem (changed: "
            f"{', '.join(changed)}), so its trials cannot be mixed with these. Give a new 'storage' or a new "
            "'name' for this search; the old trials are untouched.",
            settings.place,
        )
    return study


def _storage(settings: SearchSettings) -> Any:
    if settings.storage is None:
        return None
    if "://" in settings.storage:
        return _database(settings.storage)
    path = Path(settings.storage)
    if path.exists() and not _is_journal(path):
        raise InputError(
            f"{quoted(path)} exists and is not a search journal. Choose another file.", settings.place
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = JournalFileOpenLock(str(path), grace_period=_STALE_LOCK_SECONDS)
    return optuna.storages.JournalStorage(JournalFileBackend(str(path), lock_obj=lock))


def _database(url: str) -> optuna.storages.RDBStorage:
    """Processes that start together race to create the tables, and the loser must look again."""
    from sqlalchemy.exc import DatabaseError

    for attempt in range(1, _DATABASE_ATTEMPTS):
        try:
            return optuna.storages.RDBStorage(url)
        except DatabaseError as error:
            if not any(
                sign in str(error).lower() for sign in ("already exists", "unique", "duplicate", "locked")
            ):
                raise
            time.sleep(attempt * (0.1 + os.getpid() % 10 / 50))
    return optuna.storages.RDBStorage(url)


def _is_journal(path: Path) -> bool:
    with path.open("rb") as file:
        first = file.readline(1 << 20)
    try:
        return not first or "op_code" in json.loads(first)
    except (ValueError, TypeError):
        return False
