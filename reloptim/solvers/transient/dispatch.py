"""Checking the times, and choosing the method for a model's curves."""

import numpy as np
from numpy.typing import ArrayLike

from reloptim.core.arrays import Array, array_sum, as_batch
from reloptim.core.errors import InputError, quoted
from reloptim.model.base import Model
from reloptim.model.plant.model import Plant
from reloptim.model.process import initial_probabilities
from reloptim.solvers.choice import build_listed_model
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.transient.grids import ACCURACY
from reloptim.solvers.transient.methods import LONGEST_TIME, follow
from reloptim.solvers.transient.plants import plant_curves
from reloptim.solvers.transient.result import Curves
from reloptim.solvers.transient.rewards import rewards_of

MAX_TIMES = 10_000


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
        They follow the model's measures of availability, MTSF and profit; `notes` says where not.

    Raises
    ------
    InputError
        If the model has no states, or nothing that says which of them are up.

    Examples
    --------
    >>> found = reloptim.curves(reloptim.load_model("pm-priority"), [0, 100])
    >>> found.method, float(found.reliability[0])
    ('markov', 1.0)
    """
    from reloptim.solvers.horizons.model import HorizonModel

    if isinstance(model, Plant):
        return plant_curves(model, _checked(times, False), curves)
    listed = _with_listed_states(model)
    values, table = as_batch(listed.parameters), listed.definition.table
    assert table is not None
    listed._check(values)
    moments = _checked(model.converted(times, "times", "time"), table.discrete)
    is_split = isinstance(listed, HorizonModel)
    parts = []
    for start in listed.started() if isinstance(listed, HorizonModel) else [listed]:
        followed = start._over_time()
        process = followed._process(values, 1)
        rewards = rewards_of(listed if is_split else followed, process.table, values)
        if rewards.up is None and rewards.reward is None:
            raise InputError(
                "the model has nothing to follow over time. Tag its working states 'up', or give it a "
                "profit that is a sum of fractions and frequencies, each times a price."
            )
        parts.append(follow(followed, process, moments, rewards, getattr(followed, "_settings", None)))
    weighted = list(zip(initial_probabilities(table, values), parts, strict=True))
    worst = max(parts, key=lambda part: (bool(part.half_widths), part.error))
    found = {key: array_sum(p * part.curves[key] for p, part in weighted) for key in worst.curves}
    half_widths = {
        key: array_sum(p * part.half_widths.get(key, 0.0) for p, part in weighted)
        for key in worst.half_widths
    }
    notes = list(rewards.notes)
    if worst.method == "simulation":
        notes.append(f"The curves are simulated: {worst.reason}.")
    elif worst.error > ACCURACY:
        notes.append(f"The curves' estimated error is {worst.error:.1e}, above the usual {ACCURACY:.0e}.")
    profit = found["profit"] + rewards.constant * moments if "profit" in found else None
    availability, reliability = found.get("availability"), found.get("reliability")
    return Curves(moments, availability, reliability, profit, worst.method, half_widths, tuple(notes), model)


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
    is_closed = model._formulas is not model.definition.formulas or model.method == "formula"
    return build_listed_model(model.current_definition()) if is_closed else model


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
