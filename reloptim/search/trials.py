"""Optuna searches, which may be stored, resumed and shared between processes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna.study import StudyDirection
from optuna.trial import TrialState

from reloptim.core.arrays import Array
from reloptim.core.errors import InputError, quoted
from reloptim.core.progress import track
from reloptim.search.brackets import clipped
from reloptim.search.settings import SearchSettings
from reloptim.search.space import Axis, Points, SearchSpace
from reloptim.search.storage import open_storage, storage_errors

_IDENTITY = "reloptim"


@dataclass(frozen=True)
class Goal:
    """What a storage records of a search: the objective's sign, the constraints' names, and an
    `identity` that must be unchanged for the search to resume."""

    sign: int
    constraints: tuple[str, ...]
    identity: dict[str, Any]


@dataclass(frozen=True)
class Trials:
    """Every finished trial, and how many of them were in the storage already."""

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
    if axis.decision.step:
        return float(axis.nearest(np.array([trial.suggest_float(axis.name, low, high)]))[0])
    if axis.decision.choices:
        # Stored as text, since databases have no place for infinity.
        return float(trial.suggest_categorical(axis.name, [repr(value) for value in axis.decision.choices]))
    if axis.decision.integer:
        return trial.suggest_int(axis.name, int(low), int(high), log=axis.is_logarithmic)
    return trial.suggest_float(axis.name, low, high, log=axis.is_logarithmic)


def as_stored(axis: Axis, value: float) -> str | float:
    """A decision in the form that `suggest` gives to Optuna."""
    return repr(value) if axis.decision.is_listed else int(value) if axis.decision.integer else value


def run_trials(space: SearchSpace, goal: Goal, settings: SearchSettings) -> Trials:
    """Run until the search, with what it had stored and what other processes add, has enough trials."""
    remedy = "Finished trials are kept: run the same search again once the disk or the database is back."
    storing = partial(storage_errors, settings, "failed", remedy)
    with quiet_optuna():
        with storage_errors(settings, "cannot be opened", "Check 'storage'."):
            study = _open(settings, goal)
            resumed = len(_finished(study))
        missing = max(settings.trials - resumed, 0)
        for _ in track(range(missing), missing, "Searching"):
            with storing():
                if settings.storage and len(_finished(study)) >= settings.trials:
                    break
                trial, x = _ask(study, space, settings.seed)
            try:
                score, *slacks = clipped(space.at(np.zeros(1, dtype=np.intp), x).values[:, 0]).tolist()
            except BaseException:
                with storing():
                    study.tell(trial, state=TrialState.FAIL)
                raise
            with storing():
                for constraint, slack in zip(goal.constraints, slacks, strict=True):
                    trial.set_constraint(constraint, -slack)
                study.tell(trial, goal.sign * score)
        with storing():
            trials = _finished(study)
    x = {axis.name: np.array([float(trial.params[axis.name]) for trial in trials]) for axis in space.axes}
    x |= {axis.name: axis.nearest(x[axis.name]) for axis in space.axes if axis.decision.step}
    return Trials(space.at(np.zeros(len(trials), dtype=np.intp), x), resumed)


def _finished(study: optuna.Study) -> list[optuna.trial.FrozenTrial]:
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])


def _ask(study: optuna.Study, space: SearchSpace, seed: int) -> tuple[optuna.Trial, dict[str, Array]]:
    trial = study.ask()
    # Seeded by trial number, so that a resumed or shared search never repeats its opening trials.
    own_seed = int(np.random.SeedSequence([seed, trial.number]).generate_state(1)[0])
    study.sampler = optuna.samplers.TPESampler(seed=own_seed)
    return trial, {axis.name: np.array([float(suggest(trial, axis))]) for axis in space.axes}


def _open(settings: SearchSettings, goal: Goal) -> optuna.Study:
    wanted = goal.identity
    direction = StudyDirection.MAXIMIZE if goal.sign > 0 else StudyDirection.MINIMIZE
    study = optuna.create_study(
        storage=open_storage(settings), study_name=settings.name, direction=direction, load_if_exists=True
    )
    if _IDENTITY not in study.user_attrs and not study.get_trials(deepcopy=False):
        study.set_user_attr(_IDENTITY, wanted)
    stored = study.user_attrs.get(_IDENTITY, {})
    if changed := [key for key in wanted if stored.get(key) != wanted[key]]:
        raise InputError(
            f"the stored search {quoted(settings.name)} was made for another problem (changed: "
            f"{', '.join(changed)}), so its trials cannot be mixed with these. Give a new 'storage' or a new "
            "'name' for this search; the old trials are untouched.",
            settings.place,
        )
    return study
