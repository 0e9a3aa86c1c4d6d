"""Bare numbers that are absurd in the study's unit of time, and were probably meant in another."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.common.examples import is_example
from reloptim.analysis.common.problem import Constraint
from reloptim.core.arrays import as_batch
from reloptim.core.reasons import Reason, because
from reloptim.core.units import HOURS_IN
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Name
from reloptim.io.entries import Entry
from reloptim.model.base import Model
from reloptim.model.roles import DISCOUNT_RATE, PLANNED, Role
from reloptim.solvers.defined import DefinedModel

if TYPE_CHECKING:
    from reloptim.fitting.result import FitResult

_MAX_YEARLY_INTEREST = 0.5
_MAX_YEARS = 150
_MIN_LIFE_HOURS = 12
# How many times the quantity an upper limit may be, and a life its PM interval.
_MAX_RATIO = 300
_MAX_LIVES_AN_INTERVAL = 15


def absurd_parameters(model: Model, written: Mapping[str, Entry]) -> Iterator[Reason]:
    year = model.units.per_year
    if year is None:
        return
    bare = {name for name, entry in written.items() if name in model.parameters and _is_bare(entry)}
    lives = dict(_mean_lives(model))
    shortest = min(lives.values(), default=0.0)
    for name, parameter in model.parameter_info.items():
        value = parameter.value
        if name not in bare or not 0 < value < math.inf:
            continue
        facts = {"parameter": name, "value": value, "unit": model.time_unit}
        life = min((mean for names, mean in lives.items() if name in names), default=math.inf)
        is_interval = parameter.role in PLANNED and parameter.no_pm == math.inf
        if name == DISCOUNT_RATE and value * year > _MAX_YEARLY_INTEREST:
            yield because("absurd_interest", yearly=value * year, **facts)
        elif parameter.unit == "time" and year < 400 and value > _MAX_YEARS * year:
            yield because("absurdly_long", years=value / year, **facts)
        elif parameter.unit in ("time", "per_time") and life * HOURS_IN["years"] < _MIN_LIFE_HOURS * year:
            yield because("absurdly_short_life", life=life, is_rate=parameter.unit == "per_time", **facts)
        elif is_interval and value < year / 300 and _MAX_RATIO * value < shortest < math.inf:
            yield because("absurdly_short_interval", life=shortest, **facts)


def doubtful_fits(model: Model, fits: "Mapping[str, FitResult]", given: Collection[str]) -> Iterator[Reason]:
    """A fitted life that is out of scale with today's interval was probably read from the wrong column."""
    for activity, fit in fits.items():
        joint = model.joint_inputs.get(activity)
        if fit.by and joint and not joint.estimates.keys() & set(given):
            yield because("groups_pooled", activity=activity, column=fit.by)
        if fit.account.of != "lives" or not isinstance(model, DefinedModel):
            continue
        for name, parameter in model.parameter_info.items():
            is_interval = (
                parameter.role == Role.PM and parameter.no_pm == math.inf and parameter.unit == "time"
            )
            if (
                not is_interval
                or name in given
                or is_example(model, name)
                or not 0 < parameter.value < math.inf
            ):
                continue
            is_life = activity in model.definition.activities_with(Role.FAILURE)
            if (
                is_life
                and not fit._median / _MAX_RATIO < parameter.value < _MAX_LIVES_AN_INTERVAL * fit._reach
            ):
                yield because(
                    "life_out_of_scale",
                    activity=activity,
                    life=fit._median,
                    parameter=name,
                    value=parameter.value,
                )


def absurd_limits(
    model: Model, constraints: tuple[Constraint, ...], measures: Mapping[str, float]
) -> Iterator[Reason]:
    """Such as `failures <= 0.5`, meant for a year and read for an hour."""
    year = model.units.per_year
    for each in constraints:
        name = each.quantity.tree.name if isinstance(each.quantity.tree, Name) else ""
        if not year or year < 2 or name not in measures or each.limit.names or each.limit.has_unit:
            continue
        limit, value = float(each.limit.evaluate({})[0]), measures[name]
        is_rate = model.measure_info[name].unit.endswith("per_time")
        if is_rate and 0 < _MAX_RATIO * value < limit:
            yield because(
                "absurd_limit", constraint=each.text, unit=model.time_unit, limit=limit, yearly=limit * year
            )


def _is_bare(entry: Entry) -> bool:
    value: Expression = (entry.mapping()["value"] if entry.is_mapping else entry).expression()
    return not value.has_unit and not value.names


def _mean_lives(model: Model) -> Iterator[tuple[frozenset[str], float]]:
    """Each failure's mean time, under the parameters that it reads."""
    if isinstance(model, DefinedModel):
        for name in model.definition.activities_with(Role.FAILURE):
            life = model.definition.activities[name]
            if set(life.names) <= model.parameters.keys():
                with np.errstate(all="ignore"):
                    yield frozenset(life.names), float(life.at(as_batch(model.parameters)).mean()[0])
