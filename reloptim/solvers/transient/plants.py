"""A plant's curves over time, from its components' curves."""

from collections.abc import Callable, Hashable

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import InputError, quoted
from reloptim.model.base import Model
from reloptim.model.plant.logic import Gate, blocks_in
from reloptim.model.plant.model import Plant
from reloptim.solvers.transient.result import Curves

_NO_REPAIR = (
    "Mission reliability combines the components' own, and takes no credit for repairing a redundant "
    "component. With such repairs it is a lower bound."
)


def plant_curves(plant: Plant, times: Array, curves: Callable[[Model, Array], Curves]) -> Curves:
    """Independent components make the structure function of their curves exact at each time."""
    known: dict[Hashable, Curves] = {}
    parts = []
    for name, model in plant.component_models().items():
        if (key := (plant.components[name].family, *model.parameters.values())) not in known:
            try:
                known[key] = curves(model, times)
            except InputError as error:
                raise InputError(f"in the component {quoted(name)}, {error.message}", error.place) from None
        parts.append(known[key])
    found, half_widths = {}, {}
    for curve in ("availability", "reliability"):
        if all(getattr(part, curve) is not None for part in parts):
            up = np.array([getattr(part, curve) for part in parts]).clip(0, 1)
            found[curve] = plant.diagram.probability(up, 1 - up, of_working=True)
            widths = np.array([part.half_widths.get(curve, np.zeros(len(times))) for part in parts])
            if widths.any():
                half_widths[curve] = (plant.diagram.birnbaum(up, 1 - up) * widths).sum(axis=0)
    notes = ["Every component starts new, at time zero."]
    if any(isinstance(block, Gate) and not block.is_series for block in blocks_in(plant.logic)):
        notes.append(_NO_REPAIR)
    if half_widths:
        notes.append("Some components' curves are simulated.")
    method = "simulation" if half_widths else "plant"
    return Curves(
        times,
        found.get("availability"),
        found.get("reliability"),
        None,
        method,
        half_widths,
        tuple(notes),
        plant,
    )
