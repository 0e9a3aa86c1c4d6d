"""A plant from models in Python."""

from collections.abc import Mapping

from reloptim.core.errors import InputError, quoted
from reloptim.io.entries import Entry
from reloptim.model.base import Model
from reloptim.model.plant.logic import read_logic
from reloptim.model.plant.model import Plant
from reloptim.study.plant.components import as_component, joint_inputs


def plant(
    components: Mapping[str, Model], works_if: str, *, outage_cost: float = 0.0, revenue: float = 0.0
) -> Model:
    """Join independent components into a plant, which is a model like any other.

    Parameters
    ----------
    components : mapping
        A model for each component's name. Each needs the measure `availability` or `unavailability`.
    works_if : str
        When the plant works, with `and`, `or` and ``at_least(2, a, b, c)``.
    outage_cost : float
        The cost of each unit of time that the plant is down.
    revenue : float
        The revenue of each unit of time that it is up.

    Returns
    -------
    Model
        Its parameters and measures include the components', as ``pump.pm_interval``.

    Examples
    --------
    >>> pump = reloptim.load_model("age-replacement").with_parameters(repair_duration=48)
    >>> pair = reloptim.plant({"a": pump, "b": pump}, "a or b", outage_cost=2000)
    >>> found = pair.evaluate()
    >>> bool(np.isclose(found["unavailability"], found["a.downtime"] ** 2))
    True
    """
    entries = Entry.of(dict.fromkeys(components), "components").named()
    for name, model in components.items():
        if not isinstance(model, Model):
            raise InputError(f"the component {quoted(name)} must be a model. Load one with load_model.")
    units = [model for model in components.values() if model.time_unit]
    if len({model.time_unit for model in units}) > 1:
        raise InputError("the components have different time units. Give them all the same one.")
    parts = {name: as_component(model) for name, model in components.items()}
    logic = read_logic(Entry.of(works_if, "works_if").expression(), entries, {})
    found = Plant("plant", parts, logic, {}, {}, {})
    found.joint_inputs = joint_inputs(parts, found)
    for model in units[:1]:
        found.units = model.units
    return found.with_parameters(outage_cost=outage_cost, revenue=revenue)
