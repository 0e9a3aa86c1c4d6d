"""Choosing the method that solves a definition."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

from reloptim.core.errors import InputError, quoted
from reloptim.distributions.specification import DistributionSpec
from reloptim.model.definition import Definition
from reloptim.model.derived import resolved
from reloptim.model.states import HORIZON_FUNCTIONS, StateTable
from reloptim.solvers.defined import DefinedModel, FormulaModel

if TYPE_CHECKING:
    from reloptim.solvers.simulation import SimulationSettings

SOLVERS = ("auto", "exact", "simulation")
# Modules that are each a `Method`, the most exact first. One is imported only if those before it refuse.
_METHODS = ("markov.method", "regenerative", "paused", "stages", "overlapping")
_EXACT = _METHODS[:3]


class Method(Protocol):
    """A solver for listed states. To add one, write a module with these functions and list it above."""

    def reason_unsupported(self, table: StateTable, general: Mapping[str, DistributionSpec]) -> str | None:
        """Why it cannot solve these states, as a clause. The `general` activities are not exponential."""

    def build_model(
        self, definition: Definition, solver: str, settings: "SimulationSettings | None"
    ) -> DefinedModel: ...


def build_model(
    definition: Definition, solver: str = "auto", settings: "SimulationSettings | None" = None
) -> DefinedModel:
    """The most exact method that applies, unless `solver` asks for simulation."""
    definition = resolved(definition)
    if definition.system is None:
        if solver == "simulation":
            raise InputError("a formula model has no states to simulate. Leave the solver as auto.")
        return FormulaModel(definition, definition.closed_formulas or definition.formulas)
    closed = definition.closed_formulas if solver != "simulation" else None
    if closed and _has_horizons(definition):
        if definition.table:
            from reloptim.solvers.horizons.model import HorizonModel

            return HorizonModel(definition, closed, solver, settings)
        closed = None
    if definition.rules:
        from reloptim.solvers.rule_model import RuleFormulaModel, RuleModel

        return RuleFormulaModel(definition, closed) if closed else RuleModel(definition, solver, settings)
    return FormulaModel(definition, closed) if closed else build_listed_model(definition, solver, settings)


def build_listed_model(
    definition: Definition,
    solver: str = "auto",
    settings: "SimulationSettings | None" = None,
    after: str = "",
) -> DefinedModel:
    """A model that works from the state table, even where there are closed forms.

    With `after`, only the methods that follow that one are tried.
    """
    if definition.table is None:
        from reloptim.solvers.rule_model import RuleModel

        return RuleModel(definition, solver, settings)._listed()
    if definition.table.initial or _has_horizons(definition):
        from reloptim.solvers.horizons.model import HorizonModel

        return HorizonModel(definition, definition.formulas, solver, settings)
    method, reason = _choose(definition.table, definition.activities, solver, after)
    if method:
        return method.build_model(definition, solver, settings)
    if solver == "exact":
        raise InputError(f"there is no exact method: {reason}. Set the solver to auto to simulate it.")
    from reloptim.solvers.simulation import SimulatedModel

    return SimulatedModel(definition, reason, settings)


def _has_horizons(definition: Definition) -> bool:
    return any(call.function in HORIZON_FUNCTIONS for call in definition.formulas.calls(definition.measures))


def simulation_reason(
    table: StateTable, activities: Mapping[str, DistributionSpec], solver: str
) -> str | None:
    """Why these states must be simulated, or None if another method takes them."""
    return _choose(table, activities, solver)[1] or None


def general_activities(
    table: StateTable, activities: Mapping[str, DistributionSpec]
) -> dict[str, DistributionSpec]:
    """Those that run and are not exponential."""
    return {
        name: spec
        for name, spec in activities.items()
        if name in table.activities and not spec.is_exponential
    }


def is_exact(table: StateTable, general: Mapping[str, DistributionSpec]) -> bool:
    """Whether an exact method would take these states if only the `general` times were not exponential."""
    return any(not _method(name).reason_unsupported(table, general) for name in _EXACT)


def _method(name: str) -> Method:
    return cast(Method, import_module(f"reloptim.solvers.{name}"))


def _choose(
    table: StateTable, activities: Mapping[str, DistributionSpec], solver: str, after: str = ""
) -> tuple[Method | None, str]:
    """The first method that takes these states, or else why the last one does not."""
    if solver == "simulation":
        return None, "simulation was asked for"
    general = general_activities(table, activities)
    if tabulated := sorted(name for name in general if activities[name].has_atoms):
        return None, f"the time of {quoted(tabulated[0])} is tabulated"
    for name in _METHODS[_METHODS.index(after) + 1 if after else 0 :]:
        if not (refusal := _method(name).reason_unsupported(table, general)):
            return _method(name), ""
        reason = refusal
    return None, reason
