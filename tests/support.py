"""Helpers that tests share."""

import json
from pathlib import Path
from textwrap import dedent

from reloptim.catalog import load_definition
from reloptim.io.entries import Entry, parse_document
from reloptim.model.reading.definition import change_definition, read_definition
from reloptim.solvers.choice import build_model

ROOT = Path(__file__).parent.parent
REFERENCE = json.loads((ROOT / "tests" / "reference.json").read_text(encoding="utf-8"))

PUMP_PARAMETERS = {
    "shape": 2.5,
    "scale": 1000,
    "pm_interval": 500,
    "mean_repair": 48,
    "mean_pm": 8,
    "revenue": 500,
    "pm_busy_cost": 60,
    "repair_busy_cost": 120,
    "repair_cost": 8000,
    "pm_cost": 900,
    "fixed_cost": 0,
}
PUMP_ACTIVITIES = {
    "life": "weibull(shape=shape, scale=scale)",
    "pm_due": "fixed(pm_interval)",
    "repair": "lognormal(mean=mean_repair, cv=0.8)",
    "pm": "gamma(mean=mean_pm, cv=0.5)",
}


def model_from(source, solver="auto", settings=None):
    """A model from YAML text or from the same structure as Python data."""
    entry = (
        parse_document(dedent(source), "model.yaml") if isinstance(source, str) else Entry.of(source, "model")
    )
    return build_model(read_definition(entry), solver, settings)


def built_in(name, parameters=None, activities=None, solver="auto", settings=None):
    definition = change_definition(
        load_definition(name),
        parameters=Entry.of(parameters, "parameters"),
        activities=Entry.of(activities, "activities"),
    )
    return build_model(definition, solver, settings)


def pump_pair(solver="auto", settings=None):
    return built_in("pm-priority", PUMP_PARAMETERS, PUMP_ACTIVITIES, solver, settings)


def formula(profit, **parameters):
    return model_from({"parameters": parameters, "measures": {"profit": profit}})
