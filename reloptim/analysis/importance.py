"""Where a plant's downtime and cost come from: each component's importance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.common.registry import Analysis, Context, at_option
from reloptim.analysis.optimize.analysis import plan_policy
from reloptim.core.arrays import Array
from reloptim.core.errors import InputError, located, quoted
from reloptim.core.result import Result, data_frame
from reloptim.io.entries import Entry
from reloptim.io.schema import Options
from reloptim.model.base import Model
from reloptim.model.plant.model import Plant

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Importance(Result):
    """A plant's components, ranked by their part in its downtime and then in its cost.

    Attributes
    ----------
    at : dict
        The parameters that differ from the model's own, such as the optimum's.
    components : dict
        For each component: its own `unavailability` and `cost_rate`; `birnbaum`, the probability that the
        plant is up exactly when it is; `criticality`, the probability that it is down and decisive, given
        that the plant is down; `downtime_share`, the criticalities scaled to sum to one; `cost_share`, its
        own cost and that share of the outage cost, over the plant's; and `plant_stops`, the rate at which
        it stops the plant, where that can be had.
    model : Model
        The plant.
    """

    at: dict[str, float]
    components: dict[str, dict[str, float]]
    model: Plant = field(repr=False, compare=False)

    def table(self) -> "pd.DataFrame":
        return data_frame({"component": name, **row} for name, row in self.components.items())


@dataclass(frozen=True, kw_only=True)
class ImportanceOptions(Options):
    at: str | None = at_option()


def importance(model: Model, *, at: Mapping[str, float] | None = None) -> Importance:
    """Rank a plant's components by their part in its downtime and cost.

    Parameters
    ----------
    model : Model
        A plant, from `plant` or a file.
    at : mapping, optional
        Other values for some parameters, such as an optimum's `parameters`.

    Returns
    -------
    Importance
        The Birnbaum and criticality importance of each component, and its shares.

    Examples
    --------
    >>> unit = reloptim.function_model(lambda up=0.9: {"availability": up})
    >>> line = reloptim.plant({"a": unit, "b": unit, "c": unit}, "(a or b) and c")
    >>> {name: round(row["birnbaum"], 2) for name, row in reloptim.importance(line).components.items()}
    {'c': 0.99, 'a': 0.09, 'b': 0.09}
    """
    plant = _as_plant(model).with_parameters(at)
    found = plant.component_table()
    whole = plant.solve({}, ["unavailability"])["unavailability"]
    critical = found["birnbaum"] * found["unavailability"]
    downtime_share = _over(critical, critical.sum())
    cost = found["cost_rate"] + plant.outage_cost * whole * downtime_share
    columns = {
        "unavailability": found["unavailability"],
        "birnbaum": found["birnbaum"],
        "criticality": _over(critical, whole),
        "downtime_share": downtime_share,
        "cost_rate": found["cost_rate"],
        "cost_share": _over(cost, cost.sum()),
    }
    if "stops" in found:
        columns["plant_stops"] = found["birnbaum"] * found["stops"]
    names = list(plant.components)
    rows = {
        names[row]: {key: float(column[row]) for key, column in columns.items()}
        for row in np.lexsort((-cost, -downtime_share.round(12)))
    }
    return Importance(at=dict(at or {}), components=rows, model=_as_plant(model))


@np.errstate(invalid="ignore")
def _over(parts: Array, whole: float) -> Array:
    return parts / whole if whole else np.zeros_like(parts)


def _as_plant(model: Model) -> Plant:
    if not isinstance(model, Plant):
        raise InputError(
            f"importance ranks a plant's components, and {quoted(getattr(model, 'name', model))} has none. "
            "For the inputs that matter, ask for a sensitivity."
        )
    return model


def _plan(entry: Entry, context: Context) -> Callable[[], Importance]:
    with located(entry.place):
        plant = _as_plant(context.model)
    at = ImportanceOptions.read(entry).at or ("optimum" if "optimize" in context.sections else None)
    policy = plan_policy(at, entry, context)
    return lambda: importance(plant, at=policy())


ANALYSIS = Analysis(
    "A plant's components ranked; at the optimum, if the study has one.",
    ImportanceOptions.schema(),
    _plan,
    order=15,
)
