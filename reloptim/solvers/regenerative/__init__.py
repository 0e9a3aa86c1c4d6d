"""Markov regenerative processes: general clocks that share one age between regenerations.

`structure` finds the periods, `mesh` and `galerkin` discretise one, `period` integrates it, `totals` does
so for a batch, and `solver` joins the periods in the embedded chain and controls the error.
"""

from reloptim.solvers.regenerative.solver import CHUNK_SIZE, solve
from reloptim.solvers.regenerative.structure import reason_unsupported

__all__ = ["CHUNK_SIZE", "reason_unsupported", "solve"]
