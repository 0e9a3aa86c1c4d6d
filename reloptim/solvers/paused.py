"""General times that are paused and resumed, while only exponential activities go on.

The regenerative solver works in the clocks' age. A stay in a paused state takes none of it, so there the
differential equation loses its derivative and becomes a balance of flows.
"""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from reloptim.core.arrays import Values
from reloptim.core.errors import SolverError
from reloptim.model.base import Evaluation
from reloptim.model.definition import Definition
from reloptim.model.states import StateTable
from reloptim.solvers.fallback import ModelWithFallback
from reloptim.solvers.regenerative.solver import CHUNK_SIZE, solve
from reloptim.solvers.regenerative.structure import layout_of, reason_outside_class

if TYPE_CHECKING:
    from reloptim.solvers.simulation import SimulationSettings


def reason_unsupported(table: StateTable, general: Collection[str]) -> str | None:
    layout = layout_of(table, frozenset(general), pausing=True)
    steps = [step for state in table.states for step in state.transitions]
    if any(step.keep_age and step.activity in general for step in steps):
        return "a general time goes on after it completes"
    for state in layout.paused:
        if state in layout.starts or any(name in general for name in table.states[state].activities):
            return "a general time is paused before it starts, or while another runs"
        if all(each.target == state for each in layout.transitions[state]):
            return "a general time is paused for good"
    if any(each.clock and each.target in layout.paused for each in layout.all_transitions):
        return "one general time is paused when another completes"
    return reason_outside_class(table, general, layout)


class PausedModel(ModelWithFallback):
    method = "regenerative"
    chunk_size = CHUNK_SIZE
    task_size = 16 * CHUNK_SIZE

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        queries = {call: self._queries[call] for call in self._state_calls(measures)}
        try:
            answers = solve(self._process(values, size), list(dict.fromkeys(queries.values())), pausing=True)
        except SolverError:
            # A pause that never ends has no balance of flows.
            from reloptim.solvers.overlapping import NumericalModel

            numerical = NumericalModel(self.current_definition(), self._solver, self._settings)
            return numerical.compute(values, size, measures)
        return Evaluation(self._derive(measures, values, {call: answers[queries[call]] for call in queries}))


def build_model(definition: Definition, solver: str, settings: "SimulationSettings | None") -> PausedModel:
    return PausedModel(definition, solver, settings)
