"""Checking the times, and choosing the method for a model's curves."""

import numpy as np
from numpy.typing import ArrayLike

from reloptim.core.arrays import Array, as_batch
from reloptim.core.errors import InputError, SolverError, quoted
from reloptim.model.base import Model
from reloptim.model.plant.model import Plant
from reloptim.model.process import Process
from reloptim.solvers.choice import build_listed_model
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.transient.grids import ACCURACY
from reloptim.solvers.transient.markov import markov_curves
from reloptim.solvers.transient.plants import plant_curves
from reloptim.solvers.transient.renewal import renewal_curves
from reloptim.solvers.transient.result import Curves
from reloptim.solvers.transient.rewards import Rewards, rewards_of

MAX_TIMES = 10_000
LONGEST_TIME = 1e100


def curves(model: Model, times: ArrayLike) -> Curves:
    """Follow a system over time from its initial state, at the model's own parameter values.

    Parameters
    ----------
    model : Model
        A model with states or rules.
    times : array_like
        Up to 10,000 times, in any order. In discrete time they are whole numbers of steps.

    Returns
    -------
    Curves
        The point availability A(t), the reliability R(t) and the expected profit up to each time.

    Examples
    --------
    >>> found = reloptim.curves(reloptim.load_model("pm-priority"), [0, 100])
    >>> found.method, float(found.reliability[0])
    ('markov', 1.0)
    """
    if isinstance(model, Plant):
        return plant_curves(model, _checked(times, False), curves)
    listed = _with_listed_states(model)
    values = as_batch(listed.parameters)
    listed._check(values)
    process = listed._process(values, 1)
    moments = _checked(model.converted(times, "times", "time"), process.table.discrete)
    rewards = rewards_of(listed, values)
    if rewards.up is None and rewards.reward is None:
        raise InputError(
            "the model has nothing to follow over time. Tag its working states 'up', or give it a profit "
            "that is a sum of fractions and frequencies, each times a price."
        )
    method, reason, notes = listed.method, listed.method_reason, list(rewards.notes)
    half_widths: dict[str, Array] = {}
    if method == "markov":
        found = markov_curves(process, moments, rewards)
    elif method == "regenerative":
        try:
            found, error = renewal_curves(process, moments, rewards)
            if error > ACCURACY:
                notes.append(f"The curves' estimated error is {error:.1e}, above the usual {ACCURACY:.0e}.")
        except SolverError as failure:
            method, reason = "simulation", str(failure)
    if method == "simulation":
        notes.append(f"The curves are simulated: {reason}.")
        found, half_widths = _simulated(listed, process, moments, rewards)
    profit = found["profit"] + rewards.constant * moments if "profit" in found else None
    availability, reliability = found.get("availability"), found.get("reliability")
    return Curves(moments, availability, reliability, profit, method, half_widths, tuple(notes), model)


def _with_listed_states(model: Model) -> DefinedModel:
    if not isinstance(model, Model):
        raise InputError(f"curves needs a model, not {quoted(model)}. Load one with load_model.")
    if not isinstance(model, DefinedModel) or model.definition.system is None:
        raise InputError(
            f"the model {quoted(model.name)} has formulas but no states, so it has no curves over time. "
            "Describe it with states or rules, or leave the times out."
        )
    from reloptim.solvers.rule_model import RuleModel

    model = model.likeliest()
    if isinstance(model, RuleModel):
        return model._listed()
    return build_listed_model(model.current_definition()) if model.method == "formula" else model


def _checked(times: ArrayLike, discrete: bool) -> Array:
    try:
        if np.iscomplexobj(times) or np.ma.is_masked(times) or np.asarray(times).dtype.kind in "bmMSU":
            raise TypeError
        moments = np.array(times, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the times must be a list of numbers, not {quoted(times)}.") from None
    if moments.ndim != 1 or not moments.size:
        raise InputError("the times must be a flat list of at least one number, such as [10, 100].")
    if moments.size > MAX_TIMES:
        raise InputError(f"{moments.size:,} times are past the limit of {MAX_TIMES:,}. Ask for fewer.")
    for time in moments[~((moments >= 0) & (moments <= LONGEST_TIME))]:
        advice = " For the long run, read the model's measures." if time > 0 else ""
        raise InputError(f"the time {time:g} is out of range. Give times from 0 to {LONGEST_TIME:g}.{advice}")
    for time in moments[moments != np.floor(moments)] if discrete else ():
        raise InputError(f"the time {time} is not a whole number. In discrete time, give numbers of steps.")
    return moments


def _simulated(
    model: DefinedModel, process: Process, times: Array, rewards: Rewards
) -> tuple[dict[str, Array], dict[str, Array]]:
    from reloptim.solvers.simulation import SimulatedModel, over_time

    settings = model._settings if isinstance(model, SimulatedModel) else None
    up = rewards.up or (1.0,) * len(process.table.states)
    means, half_widths = over_time(process, times, up, rewards.reward or {}, settings, rewards.unfailed)
    keys = {"availability": "availability", "reliability": "reliability"} if rewards.up else {}
    keys |= {} if rewards.reward is None else {"profit": "reward"}
    return {name: means[key] for name, key in keys.items()}, {
        name: half_widths[key] for name, key in keys.items()
    }
