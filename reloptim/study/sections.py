"""The keys of a study file, and its JSON Schema."""

from collections.abc import Callable, Collection
from functools import partial

from reloptim.analysis.common.problem import DecisionOptions
from reloptim.analysis.common.registry import Analysis, Context, analyses
from reloptim.catalog import built_in_names
from reloptim.core.result import Result
from reloptim.io.entries import Entry
from reloptim.io.grids import GRID, read_grid
from reloptim.io.schema import SCALAR, Schema, by_name, described, either, one_or_more, record
from reloptim.model.reading.keys import ACTIVITY, MODEL, MODEL_KEYS, ROLE
from reloptim.solvers.choice import SOLVERS
from reloptim.solvers.simulation.settings import SimulationOptions

MODEL_CHANGES = ("parameters", "activities", "measures")
_MODEL = {"$ref": "#/$defs/model"}
_FITTED: Schema = {
    "type": "object",
    "required": ["fit"],
    "properties": {"fit": one_or_more(SCALAR), "role": ROLE},
}
# The keys that are not analyses.
SETTINGS: dict[str, Schema] = {
    "format": MODEL_KEYS["format"],
    "title": MODEL_KEYS["title"],
    "model": described(
        either({"enum": built_in_names()}, {"type": "string"}, _MODEL),
        "A built-in, a model file's path, or a model written in place.",
    ),
    "time_unit": described(SCALAR, "The unit of every time, such as hours."),
    "use": described(SCALAR, "Running time against the calendar, such as 6000 hours per year."),
    "currency": described(SCALAR, "The unit of money, such as EUR."),
    **{key: MODEL_KEYS[key] for key in MODEL_CHANGES},
    "activities": described(by_name(either(ACTIVITY, _FITTED)), "Other distributions, or fits to records."),
    "solver": described({"enum": list(SOLVERS)}, "exact refuses a model that would be simulated."),
    "simulation": described(SimulationOptions.schema(), "How hard a simulation works."),
}
# What a policy under `compare` may hold.
POLICY_KEYS: dict[str, Schema] = {
    **{key: SETTINGS[key] for key in ("model", *MODEL_CHANGES, "solver")},
    "over": DecisionOptions.schema()["properties"]["over"],
    "name": SCALAR,
}


def _plan_curves(entry: Entry, context: Context) -> Callable[[], Result]:
    from reloptim.solvers.transient import curves

    return partial(curves, context.model, read_grid(entry))


# Curves come from a solver, which analyses may not import.
_CURVES = Analysis(
    "The times for curves of availability, reliability and profit.", GRID.schema, _plan_curves, 80
)


def study_analyses(keys: Collection[str] | None = None) -> dict[str, Analysis]:
    """The analyses among `keys`, or all there are, in their order."""
    found = analyses(keys) | ({"times": _CURVES} if keys is None or "times" in keys else {})
    return dict(sorted(found.items(), key=lambda item: item[1].order))


def check_keys(document: Entry) -> None:
    """Only a mistake needs every analysis to be loaded, for the suggestion."""
    known = {*SETTINGS, *study_analyses(document.mapping())}
    if not document.mapping().keys() <= known:
        document.mapping([*SETTINGS, *study_analyses()])
    document.mapping(required=["model"])


def json_schema(of_model: bool = False) -> Schema:
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    if of_model:
        return head | {"title": "reloptim model file"} | MODEL
    sections = {
        key: described(one_or_more(each.schema) if each.repeated else each.schema, each.description)
        for key, each in study_analyses().items()
    }
    parts = {"model": MODEL, "policy": either(SCALAR, record(POLICY_KEYS))}
    return head | {"title": "reloptim study file", **record(SETTINGS | sections, ("model",)), "$defs": parts}
