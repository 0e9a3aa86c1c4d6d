"""One input at a time: the swing across its range, and the elasticity at its own value."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.evaluator import Evaluator
from reloptim.analysis.common.inputs import Factor
from reloptim.core.arrays import Array, difference
from reloptim.core.batches import works
from reloptim.core.errors import ReloptimError

# An input with no ends swings between these quantiles.
TAILS = (0.05, 0.95)


@dataclass(frozen=True)
class Swing:
    """The measure with one input at the ends of its range and the rest at their own values.

    `elasticity` is the percentage change in the measure for one percent in the input; NaN where that
    has no meaning. Parameters fitted together have no `low` and `high`: the measure's own 5% and 95%
    quantiles over their draws stand for its ends.
    """

    low: float
    high: float
    at_low: float
    at_high: float
    swing: float
    elasticity: float


def tornado(evaluator: Evaluator, factors: Sequence[Factor]) -> tuple[Array, list[dict[str, Swing]]]:
    """Each quantity at the model's own values, and its swings, widest first."""
    centre = evaluator({})[:, 0]
    swings: list[dict[str, Swing]] = [{} for _ in centre]
    for factor in factors:
        ends, outputs = _ends(evaluator, factor)
        elasticities = (
            _elasticity(evaluator, factor.parameters[0], centre)
            if len(factor.parameters) == 1
            else centre * np.nan
        )
        widths = np.abs(difference(outputs[:, 1], outputs[:, 0]))
        for found, pair, width, elasticity in zip(
            swings, outputs.tolist(), widths, elasticities, strict=True
        ):
            found[factor.name] = Swing(ends[0], ends[1], pair[0], pair[1], float(width), float(elasticity))
    return centre, [dict(sorted(found.items(), key=lambda item: -item[1].swing)) for found in swings]


def reaches_its_ends(evaluator: Evaluator, factor: Factor) -> bool:
    """Whether the factor has ends, and the model accepts them: a mean of 0 to 5 may exclude the 0."""
    return factor.is_bounded and works(
        lambda: evaluator({factor.parameters[0]: factor.draw(np.array([[0.0], [1.0]]))[0]})
    )


def _ends(evaluator: Evaluator, factor: Factor) -> tuple[list[float], Array]:
    if len(factor.parameters) > 1:
        count = accuracy_for(evaluator.model).joint_draws
        unit = np.random.default_rng(0).random((count, len(factor.parameters)))
        outputs = evaluator(dict(zip(factor.parameters, factor.draw(unit), strict=True)))
        return [np.nan, np.nan], np.quantile(outputs, TAILS, axis=1, method="nearest").T
    (ends,) = factor.draw(np.array((0.0, 1.0) if reaches_its_ends(evaluator, factor) else TAILS)[:, None])
    return ends.tolist(), evaluator({factor.parameters[0]: ends})


def _elasticity(evaluator: Evaluator, name: str, centre: Array) -> Array:
    value = evaluator.model.parameters[name]
    step = accuracy_for(evaluator.model).difference_step
    # Central differences, or one-sided ones at the edge of what is valid.
    for shares in ((-step, step), (-step / 100, 0.0), (0.0, step / 100)) if np.isfinite(value) else ():
        with suppress(ReloptimError), np.errstate(all="ignore"):
            outputs = evaluator({name: value * (1 + np.array(shares))})
            ratio = np.diff(outputs)[:, 0] / (shares[1] - shares[0]) / np.abs(centre)
            return np.where(np.isfinite(ratio), ratio, np.nan)
    return np.full(len(centre), np.nan)
