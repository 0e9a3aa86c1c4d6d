"""What ties a stored search to its problem."""

import hashlib
from typing import Any

from reloptim.analysis.common.problem import Problem
from reloptim.expressions.syntax import unparse
from reloptim.model.base import Model
from reloptim.search.space import SearchSpace

_STORAGE_FORMAT = 1


def identity(model: Model, problem: Problem, space: SearchSpace) -> dict[str, Any]:
    """What must stay the same for old trials to mean anything. Stored searches depend on this layout."""
    ranges = {
        axis.name: repr(
            axis.decision.choices or (float(axis.low[0]), float(axis.high[0]), axis.decision.integer)
        )
        for axis in space.axes
    }
    return {
        "format": _STORAGE_FORMAT,
        "model": hashlib.sha256(model.fingerprint().encode()).hexdigest(),
        "parameters": {name: repr(value) for name, value in model.parameters.items() if name not in ranges},
        "objective": f"{problem.sense} {unparse(problem.objective.tree)}",
        "ranges": ranges,
        "constraints": sorted(f"{c.quantity.text} {c.operator} {c.limit.text}" for c in problem.constraints),
    }
