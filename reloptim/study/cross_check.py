"""Simulation beside the exact answer."""

from dataclasses import replace

from reloptim.analysis.common.evaluator import Snapshot
from reloptim.analysis.common.examples import examples_behind
from reloptim.core.errors import InputError
from reloptim.io.entries import Entry, section
from reloptim.model.base import Model
from reloptim.model.plant.model import Plant
from reloptim.solvers.choice import build_model
from reloptim.solvers.defined import DefinedModel
from reloptim.study.costs import with_costs
from reloptim.study.results import Results


def simulate(
    model: Model, *, seed: int = 0, precision: float | None = None, max_events: int | None = None
) -> Results:
    """Simulate a state model, beside its exact answer if it has one.

    Parameters
    ----------
    model : Model
        A model with states or rules.
    seed : int
        The same seed gives the same result.
    precision : float, optional
        Stop when each 95% half-width is within this fraction of its measure; 0.005 by default.
    max_events : int, optional
        Or after this many events.

    Returns
    -------
    Results
        With `intervals`, and the exact results as `exact`.

    Examples
    --------
    >>> found = reloptim.simulate(reloptim.load_model("server-rest"), precision=0.05)
    >>> found.method, found.exact.method
    ('simulation', 'markov')
    """
    return cross_check(
        model, section("simulation", seed=seed, precision=precision, max_events=max_events), model.name
    )


def cross_check(model: Model, settings_entry: Entry, title: str) -> Results:
    from reloptim.solvers.simulation.settings import SimulationSettings

    if isinstance(model, Plant):
        raise InputError("a plant is combined exactly from its components. Simulate one of those alone.")
    if not isinstance(model, DefinedModel):
        raise InputError("a Python function has no states to simulate. Write the system as a model file.")
    settings, definition = SimulationSettings.read(settings_entry), model.current_definition()
    automatic = build_model(definition, "auto", settings)
    if automatic.method == "simulation":
        return with_costs(_results(automatic, model, title, settings.seed))
    simulated = _results(build_model(definition, "simulation", settings), model, title, settings.seed)
    lives = (
        f"{name}: {definition.activities[name].name}"
        for name, fit in model.joint_inputs.items()
        if fit.choice
    )
    warnings = [
        f"Several distributions fit the records, and this check uses only the likeliest ({each})."
        for each in lives
    ]
    return with_costs(replace(simulated, exact=_results(automatic, model, title, None), warnings=warnings))


def _results(model: Model, labelled: Model, title: str, seed: int | None) -> Results:
    model.units = labelled.units
    found = Snapshot.of(model.solve({}, model.measures))
    return Results(
        title=title,
        model=model,
        measures=found.measures,
        intervals=found.intervals,
        unresolved=found.missing,
        seed=seed,
        measure_examples=examples_behind(labelled, list(found.measures)),
    )
