"""Whether the policy depends on a fitted parameter that the records cannot fix."""

from collections.abc import Iterator

import numpy as np

from reloptim.analysis.common.batch import optimize_rows
from reloptim.analysis.common.outcomes import RUN_TO_FAILURE
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.space import build_space
from reloptim.core.arrays import difference
from reloptim.core.errors import ReloptimError
from reloptim.core.reasons import Reason, because
from reloptim.model.base import Model
from reloptim.search.space import Points

_NOTABLE_LOSS = 0.05


def at_interval_ends(model: Model, problem: Problem, best: Points, scale: float) -> Iterator[Reason]:
    """The optimum at both ends of each such parameter's interval. `scale` is the size of the costs."""
    inputs, rows = problem.evaluator(model).inputs(), np.arange(2)
    for joint in model.joint_inputs.values():
        is_as_fitted = all(model.parameters.get(key) == value for key, value in joint.estimates.items())
        for name, ends in joint.unfixed.items():
            if not is_as_fitted or name not in inputs or joint.estimates.keys() & set(problem.names):
                continue
            values = {key: np.array([end[key] for end in ends]) for key in joint.estimates}
            try:
                own = optimize_rows(model, problem, values, 2)
                recommended = build_space(model, problem, values, 2).at(rows, best.x)
            except ReloptimError:
                continue
            loss = float(np.fmax(difference(own.best.score, recommended.score), 0).max())
            loss = loss / scale if scale > 0 else np.inf if loss else 0.0
            is_split = (own.status == RUN_TO_FAILURE).sum() == 1
            breaks = not recommended.feasible.all()
            yield because(
                "unfixed_matters" if is_split or breaks or loss > _NOTABLE_LOSS else "unfixed_is_harmless",
                quantity=name,
                ends=[
                    {"value": end[name], "status": str(own.status[row]), "parameters": own.best.point(row)}
                    for row, end in enumerate(ends)
                ],
                # With no PM, a long-run cost may be that of an age which no asset reaches.
                loss=None if is_split or not np.isfinite(loss) else loss,
                breaks_constraint=breaks,
            )
