"""Models whose method answers for the long run at most points, and leaves the rest to simulation."""

from typing import TYPE_CHECKING

from reloptim.model.definition import Definition
from reloptim.solvers.choice import general_activities
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.regenerative import reason_unsupported

if TYPE_CHECKING:
    from reloptim.solvers.simulation import SimulatedModel, SimulationSettings

# About the size of the steps between points that the numerical method gives different grids.
NUMERICAL_NOISE = 1e-6


class ModelWithFallback(DefinedModel):
    def __init__(self, definition: Definition, solver: str, settings: "SimulationSettings | None") -> None:
        super().__init__(definition, definition.formulas)
        assert definition.table is not None
        self._table, self._solver, self._settings = definition.table, solver, settings
        self._queries = {call: self._table.query(call) for call in self._state_calls(self.measures)}

    def _simulated(self, reason: str) -> "SimulatedModel":
        from reloptim.solvers.simulation import SimulatedModel

        return SimulatedModel(self.current_definition(), reason, self._settings)

    def _over_time(self) -> DefinedModel:
        """The model that curves over time are to come from."""
        general = general_activities(self._table, self.definition.activities)
        return self._simulated(reason_unsupported(self._table, general) or "")

    def _fingerprint_method(self) -> str:
        return "simulation"

    def fingerprint(self) -> str:
        """That of the simulation, which settles the results at some points, so its stored searches resume."""
        return self._simulated("").fingerprint()
