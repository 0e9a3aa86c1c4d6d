"""Signs in a study that its components are not independent, or that it counts something twice."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import combinations, islice

from reloptim.core.reasons import Reason, because
from reloptim.model.base import Model
from reloptim.model.plant.logic import Gate, blocks_in
from reloptim.model.plant.model import Plant
from reloptim.model.roles import REVENUE

_STANDBY_NAME = re.compile(r"stand_?by|spare|backup|reserve", re.IGNORECASE)
_MAX_PAIRS = 20_000


def dependence(plant: Plant) -> Iterator[Reason]:
    models = plant.component_models()
    redundant = _redundant_sets(plant)
    backed = {name for members in redundant for name in members}
    intervals = {
        name: each.value
        for name, model in models.items()
        for each in model.parameter_info.values()
        if plant.components[name].on_calendar and each.no_pm == math.inf and 0 < each.value < math.inf
        # For safety groups in series, independence errs slightly, and on the safe side.
        if name in backed or "pfd" not in model.measure_info
    }
    pairs = islice(combinations(intervals, 2), _MAX_PAIRS)
    in_step = {
        name for pair in pairs if _is_multiple(*sorted(intervals[each] for each in pair)) for name in pair
    }
    with_crews = [name for name, model in models.items() if "crews" in model.parameter_info]
    kinds = {
        name: (plant.components[name].family, *model.parameters.values()) for name, model in models.items()
    }
    twins = set()
    for members in redundant:
        counts = Counter(kinds[name] for name in members)
        twins |= {name for name in members if counts[kinds[name]] > 1}
    priced = [name for name, model in models.items() if model.parameters.get("downtime_cost")]
    instant = [name for name, model in models.items() if _takes_no_time(model)]
    signs = {
        "never_down": instant if plant.outage_cost or len(instant) < len(models) else (),
        "common_calendar": in_step,
        "shared_crews": with_crews if len(with_crews) > 1 else (),
        "redundant_twins": twins,
        "standby_by_name": {name for name in backed if _STANDBY_NAME.search(name)},
        "downtime_priced_twice": priced if plant.outage_cost else (),
        "component_revenue": [name for name, model in models.items() if model.parameters.get(REVENUE)],
        "irrelevant_components": models.keys() - plant.diagram.relevant,
    }
    for code, names in signs.items():
        if names:
            yield because(code, components=[name for name in models if name in names])


def _takes_no_time(model: Model) -> bool:
    """Whether failures are seen at once, and repairs are instant."""
    is_hidden = "pfd" in model.measure_info or (
        "inspections" in model.measure_info and "pm_duration" not in model.parameter_info
    )
    return model.parameters.get("repair_duration") == 0 and not is_hidden


def _redundant_sets(plant: Plant) -> list[set[str]]:
    """The components under each gate that can lose a part."""
    gates = (block for block in blocks_in(plant.logic) if isinstance(block, Gate) and not block.is_series)
    return [{block for block in blocks_in(gate) if isinstance(block, str)} for gate in gates]


def _is_multiple(short: float, long: float) -> bool:
    return long / short < 13 and math.isclose(long / short, round(long / short), rel_tol=1e-6)
