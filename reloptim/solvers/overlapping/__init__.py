"""General clocks of up to three different ages at once, solved numerically.

Whenever a general clock starts, the ages of the others are all that the future depends on, so the process
is a Markov renewal process on those ages. `starts` lists the kinds of such moments, `mesh` and `grid` put
piecewise polynomials on their ages, and `period` follows the system exactly from one moment to the next.
`chain` joins the periods, and `refinement` raises the resolution until the answers settle.
"""

from reloptim.solvers.overlapping.model import NumericalModel, build_model
from reloptim.solvers.overlapping.structure import reason_unsupported

__all__ = ["NumericalModel", "build_model", "reason_unsupported"]
