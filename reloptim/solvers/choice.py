"""Choosing the method that solves a definition."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from reloptim.core.arrays import Array
from reloptim.core.errors import InputError
from reloptim.distributions.specification import Law
from reloptim.model.definition import Definition
from reloptim.model.process import Process
from reloptim.model.states import Query, StateTable
from reloptim.solvers.defined import DefinedModel, ExactModel, FormulaModel
from reloptim.solvers.markov import dense

if TYPE_CHECKING:
    from reloptim.solvers.simulation import SimulationSettings

SOLVERS = ("auto", "exact", "simulation")
_FEW_STATES = 50
_CACHE_POINTS = 16384
_CHUNK_NUMBERS = 4_000_000


def build_model(
    definition: Definition, solver: str = "auto", settings: "SimulationSettings | None" = None
) -> DefinedModel:
    """The most exact method that applies, unless `solver` asks for simulation."""
    if definition.system is None:
        if solver == "simulation":
            raise InputError("a formula model has no states to simulate. Leave the solver as auto.")
        return FormulaModel(definition, definition.closed_formulas or definition.formulas)
    if definition.closed_formulas and solver != "simulation":
        return FormulaModel(definition, definition.closed_formulas)
    if definition.rules:
        from reloptim.solvers.rule_model import RuleModel

        return RuleModel(definition, solver, settings)
    return build_listed_model(definition, solver, settings)


def build_listed_model(
    definition: Definition, solver: str = "auto", settings: "SimulationSettings | None" = None
) -> DefinedModel:
    """A model that works from the state table, even where there are closed forms."""
    table = definition.table
    assert table is not None
    reason = simulation_reason(table, definition.activities, solver)
    if reason is not None:
        if solver == "exact":
            raise InputError(f"there is no exact method: {reason}. Set the solver to auto to simulate it.")
        from reloptim.solvers.simulation import SimulatedModel

        return SimulatedModel(definition, reason, settings)
    if _general_activities(table, definition.activities):
        from reloptim.solvers import regenerative

        return ExactModel(definition, "regenerative", regenerative.solve, regenerative.CHUNK_SIZE)
    chunk_size = max(1, min(_CACHE_POINTS, _CHUNK_NUMBERS // (8 * len(table.states))))
    if len(table.states) <= _FEW_STATES:
        return ExactModel(definition, "markov", dense.solve, chunk_size)
    return ExactModel(definition, "markov", _solve_many_states, chunk_size)


def _solve_many_states(process: Process, queries: Sequence[Query]) -> Mapping[Query, Array]:
    # SciPy's sparse matrices load only once there is a chain to solve.
    from reloptim.solvers.markov.sparse import listed

    return listed.solve(process, queries)


def simulation_reason(table: StateTable, activities: Mapping[str, Law], solver: str) -> str | None:
    """Why these states must be simulated, or None if an exact method takes them."""
    if solver == "simulation":
        return "simulation was asked for"
    general = _general_activities(table, activities)
    if not general:
        return None
    from reloptim.solvers import regenerative

    return regenerative.reason_unsupported(table, general)


def _general_activities(table: StateTable, activities: Mapping[str, Law]) -> set[str]:
    return {name for name, law in activities.items() if name in table.events and not law.is_exponential}
