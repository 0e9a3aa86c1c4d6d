"""Markov regenerative processes: general clocks that share one age between regenerations.

`structure` finds the periods, `mesh` and `galerkin` discretise one, `period` integrates it, `totals` does
so for a batch, and `solver` joins the periods in the embedded chain and controls the error.
"""

from reloptim.model.definition import Definition
from reloptim.solvers.defined import ExactModel
from reloptim.solvers.regenerative.solver import CHUNK_SIZE, solve
from reloptim.solvers.regenerative.structure import reason_unsupported

__all__ = ["build_model", "reason_unsupported", "solve"]


def build_model(definition: Definition, solver: str, settings: object) -> ExactModel:
    return ExactModel(definition, "regenerative", solve, CHUNK_SIZE)
