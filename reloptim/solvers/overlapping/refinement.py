"""Answers at ever finer resolutions, and their errors judged by how much they still change."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array
from reloptim.model.states import Query
from reloptim.solvers.overlapping.chain import Chain, TooCostly
from reloptim.solvers.overlapping.mesh import FARTHEST, Meshes, Resolution
from reloptim.solvers.overlapping.structure import Point, Unsolved

# Neighbours differ in their nodes, their cuts and their tails, so that they share no source of error.
RESOLUTIONS = (
    Resolution(3, 1.0, 0.1, 14),
    Resolution(4, 1.0, 0.05, 16),
    Resolution(5, 1.1, 0.02, 19),
    Resolution(6, 1.25, 0.01, 22),
    Resolution(7, 1.6, 0.003, 26),
    Resolution(8, 2.2, 0.001, 30),
    Resolution(8, 3.3, 0.0003, 40),
)
TARGET_ERROR = 5e-5
# Two resolutions can agree by accident, so no error is put below this fraction of the change before.
_LEAST_GAIN = 1 / 8
_ROUND_OFF = 1e-12
# Fractions of time, and of all events, that count as none.
_NEGLIGIBLE = 1e-14
_GROWTH_OF_WORK = 2.3
_CAUTION = 10
# A coarse grid leaks to ages that are never reached, so only much more than this ends the refinement.
_MAX_OVERFLOW, _HOPELESS_OVERFLOW = 1e-5, 1e-3
_TOO_OLD = "an activity that keeps its age grows older than the numerical method can follow"
# Each query's value and error.
Answers: TypeAlias = dict[Query, tuple[float, float]]


@dataclass(frozen=True)
class Effort:
    """Past `least` resolutions, refinement stops short of `work`. An error above `accepted` is a failure."""

    least: int = 3
    work: float = 1.5e9
    accepted: float = 1e-3


class Refinement:
    """One point's long run, or one passage time. It keeps its results, and refines them when asked."""

    def __init__(self, point: Point, queries: Sequence[Query], max_work: float = Effort.work) -> None:
        self.point, self.queries, self.max_work = point, list(queries), max_work
        self.is_passage = queries[0].kind == "mean_time_in"
        self.results: list[Array] = []
        self.work: list[float] = []
        self._overflows: list[float] = []
        self.failure: Unsolved | None = None
        self._has_long_tails = False

    def answers(
        self, wanted: Sequence[Query], effort: Effort, influence: Callable[[Answers], Mapping[Query, float]]
    ) -> Answers:
        """They depend on the effort, and not on what was asked before.

        `influence` gives the relative change that each answer's error makes to the measures that are wanted.
        """
        count, columns = 0, [self.queries.index(query) for query in wanted]

        def found() -> Answers:
            values, errors = self.results[count - 1], self._errors(count)
            return {
                query: (float(np.clip(values[column], *_limits(query))), float(errors[column]))
                for query, column in zip(wanted, columns, strict=True)
            }

        def relative_error() -> float:
            own = self._relative_errors(count, columns)
            if self.is_passage or own.max() <= TARGET_ERROR:
                return float(own.max())
            if not self._has_settled(count):
                return np.inf
            # A minute term of a sum needs few digits of its own.
            effects = influence(found())
            return float(np.fmin(own, [_CAUTION * effects[query] for query in wanted]).max())

        while count < effort.least or (
            relative_error() > TARGET_ERROR
            and sum(self.work[:count]) + _GROWTH_OF_WORK * self.work[count - 1] <= effort.work
        ):
            if not self._reach(count + 1):
                break
            count += 1
        if count < effort.least:
            raise self.failure or TooCostly()
        if self._overflows[count - 1] > _MAX_OVERFLOW:
            raise Unsolved(_TOO_OLD)
        if not (error := relative_error()) <= effort.accepted:
            left = f"an error of about {100 * error:.2g}%" if error < 1 else "no reliable answer"
            raise Unsolved(f"its clocks overlap, and the numerical method's finest grid leaves {left}")
        return found()

    def _reach(self, count: int) -> bool:
        while len(self.results) < min(count, len(RESOLUTIONS)) and not self.failure:
            try:
                with np.errstate(all="ignore"):
                    self._solve(RESOLUTIONS[len(self.results)])
            except Unsolved as failure:
                # The traceback would keep the chain's matrices alive.
                self.failure = Unsolved(str(failure))
        return len(self.results) >= count

    def _solve(self, resolution: Resolution) -> None:
        meshes = Meshes(
            self.point, replace(resolution, tail=FARTHEST) if self._has_long_tails else resolution
        )
        states = range(len(self.point.running))
        inside = {state for state in states if self.queries[0].weights[state]} if self.is_passage else states
        chain = Chain(meshes, [] if self.is_passage else self.queries, inside, self.max_work - sum(self.work))
        result = np.array([chain.passage_time()]) if self.is_passage else chain.long_run()
        if chain.overflow > _HOPELESS_OVERFLOW:
            raise Unsolved(_TOO_OLD)
        if self.is_passage and np.isinf(result[0]) and not self._has_long_tails and not self.results:
            # The only way out may lie in the tails that were cut off.
            self._has_long_tails = True
            return
        self.results.append(result)
        self.work.append(chain.work)
        self._overflows.append(chain.overflow)

    @np.errstate(all="ignore")
    def _errors(self, count: int) -> Array:
        results = np.array(self.results[max(count - 3, 0) : count])
        changes = np.where(results[1:] == results[:-1], 0.0, np.abs(np.diff(results, axis=0)))
        error = np.maximum(changes[-1], _LEAST_GAIN * changes[0]) if len(changes) > 1 else 2 * changes[0]
        return np.asarray(error + _ROUND_OFF * np.nan_to_num(np.abs(results[-1]), posinf=0.0))

    def _has_settled(self, count: int) -> bool:
        """The time to settle has only to be real, and not the product of interpolation's leaks."""
        return bool(self._errors(count)[-1] <= 0.1 * self.results[count - 1][-1])

    @np.errstate(all="ignore")
    def _relative_errors(self, count: int, columns: Sequence[int]) -> Array:
        """An availability is judged by its distance from one, since that is what its readers care about."""
        values, errors = self.results[count - 1], self._errors(count)
        if self.is_passage:
            return np.where(
                errors == 0, 0.0, np.where((values > 0) & (values < np.inf), errors / values, np.inf)
            )
        if not self._has_settled(count):
            return np.full(len(columns), np.inf)
        pace, relative = values[-2], []
        for column in columns:
            (low, high), value = _limits(self.queries[column]), values[column]
            size = max(min(value - low, high - value), 0.0)
            floor = _NEGLIGIBLE * (high - low if high < np.inf else pace) + 2 * _ROUND_OFF * abs(value)
            relative.append(
                0.0 if errors[column] <= floor or low == high else np.divide(errors[column], size)
            )
        return np.asarray(np.nan_to_num(relative, nan=np.inf))


def _limits(query: Query) -> tuple[float, float]:
    return (min(query.weights), max(query.weights)) if query.kind == "average" else (0.0, np.inf)
