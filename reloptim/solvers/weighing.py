"""Expected measures over rival distributions of fitted activities, each solved by its own best method."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from reloptim.core.arrays import Array, Values, take, take_values
from reloptim.core.errors import within_rows
from reloptim.model.base import Evaluation
from reloptim.model.quantities import FamilyChoice

if TYPE_CHECKING:
    from reloptim.solvers.defined import DefinedModel


@dataclass(frozen=True, eq=False)
class Weighing:
    """`models` has an exact model for each way to pick a family, counted from 0, in all the `choices`."""

    choices: tuple[FamilyChoice, ...]
    models: Mapping[tuple[int, ...], "DefinedModel"]

    def map(self, change: Callable[["DefinedModel"], "DefinedModel"]) -> "Weighing":
        return Weighing(self.choices, {picks: change(model) for picks, model in self.models.items()})

    def shares(self, values: Values, given: frozenset[str]) -> Iterator[tuple["DefinedModel", Array]]:
        """The models that count at these points, with their weights."""
        weights = [choice.weights_at(values, given) for choice in self.choices]
        for picks, model in self.models.items():
            share = np.prod(
                np.broadcast_arrays(*(each[i] for each, i in zip(weights, picks, strict=True))), axis=0
            )
            if share.any():
                yield model, share

    def solve(self, measures: Sequence[str], given: frozenset[str], values: Values, size: int) -> Evaluation:
        expected = {name: np.zeros(size) for name in measures}
        # A measure that is the same in every model, such as an availability of 1, keeps its last digit.
        least, most = ({name: np.full(size, end) for name in measures} for end in (np.inf, -np.inf))
        for model, share in self.shares(values, given):
            rows = np.flatnonzero(np.broadcast_to(share, size))
            with within_rows(rows):
                found = model._solve_task(measures, given, (slice(0, len(rows)), take_values(values, rows)))
            for name, total in expected.items():
                total[rows] += take(share, rows) * found.measures[name]
                least[name][rows] = np.minimum(least[name][rows], found.measures[name])
                most[name][rows] = np.maximum(most[name][rows], found.measures[name])
        return Evaluation({name: np.clip(expected[name], least[name], most[name]) for name in measures})
