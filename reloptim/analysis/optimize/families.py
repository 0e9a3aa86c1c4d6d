"""Whether the distributions that the records allow would each lead to the same policy."""

from collections.abc import Iterator

import numpy as np

from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.batch import optimize_rows_from
from reloptim.analysis.common.outcomes import RUN_TO_FAILURE
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.space import build_space
from reloptim.core.arrays import as_batch, difference
from reloptim.core.errors import ReloptimError
from reloptim.core.reasons import Reason, because
from reloptim.model.base import Model
from reloptim.search.space import Points

# A family with this weight disagrees if the recommendation would cost this much more than its own best.
_NOTABLE_WEIGHT, _NOTABLE_LOSS = 0.05, 0.05


def by_family(model: Model, problem: Problem, best: Points, scale: float) -> Iterator[Reason]:
    """Each family's own optimum, for every activity that is weighed. `scale` is the size of the costs."""
    inputs = problem.evaluator(model).inputs()
    for activity, joint in model.joint_inputs.items():
        if not joint.choice or joint.choice.parameter not in inputs:
            continue
        weights = np.ravel(joint.choice.weights_at(as_batch(model.parameters), frozenset()))
        if weights.max() == 1:
            continue
        rows = np.arange(len(weights))
        picks = dict.fromkeys((joint.choice.parameter, *joint.choice.followers), rows.astype(float) + 1)
        try:
            own = optimize_rows_from(model, problem, picks, best[0 * rows].x, accuracy_for(model).batch)
            recommended = build_space(model, problem, picks, len(rows)).at(rows, best.x)
        except ReloptimError:
            continue
        gives_up = own.status == RUN_TO_FAILURE
        loses = (difference(own.best.score, recommended.score) > _NOTABLE_LOSS * scale) | ~own.best.feasible
        notable = weights >= _NOTABLE_WEIGHT
        is_split = loses[notable].any() or 0 < gives_up[notable].sum() < notable.sum()
        # In a plant, the other components' decisions hardly move, and would bury the ones that do.
        owners = tuple({name.rpartition(".")[0] + "." for name in picks})
        shown = [name for name in problem.names if name.startswith(owners)] or problem.names
        families = [
            {
                "distribution": name,
                "weight": weight,
                "status": str(own.status[row]),
                "parameters": {name: float(own.best.x[name][row]) for name in shown},
            }
            for row, (name, weight) in sorted(enumerate(joint.choice.weights.items()), key=lambda x: -x[1][1])
        ]
        yield because(
            "families_disagree" if is_split else "families_agree", activity=activity, families=families
        )
