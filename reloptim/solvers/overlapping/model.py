"""A model whose measures come from the numerical method, each with its estimated error."""

import copy
import warnings
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from reloptim.core.arrays import Array, Index, Values, as_batch, take_values
from reloptim.core.errors import InputError, ReloptimWarning, SolverError, within_rows
from reloptim.model.base import Evaluation, gather
from reloptim.model.definition import Definition
from reloptim.model.states import Query
from reloptim.solvers.fallback import NUMERICAL_NOISE, ModelWithFallback
from reloptim.solvers.overlapping.refinement import Answers, Effort, Refinement
from reloptim.solvers.overlapping.structure import Point, Unsolved

if TYPE_CHECKING:
    from reloptim.solvers.simulation import SimulationSettings

# In the chain's units, of which a processor does some 1e8 a second: what an analysis spends on refining,
# and the most that it may cost at the coarsest before simulation takes its place.
_ANALYSIS_WORK, _MAX_ANALYSIS_WORK = 1.5e9, 1.5e10
_ANALYSIS_ERROR = 0.02
_MAX_CACHED = 512


class NumericalModel(ModelWithFallback):
    """Points are solved one at a time. Those past the method's limits are simulated."""

    chunk_size = task_size = 16
    _effort, _max_work = Effort(), Effort.work

    def __init__(self, definition: Definition, solver: str, settings: "SimulationSettings | None") -> None:
        super().__init__(definition, solver, settings)
        self._inputs = sorted(definition.inputs_of_calls(self._queries))
        self._long_run = tuple(dict.fromkeys(q for q in self._queries.values() if q.kind != "mean_time_in"))
        self._refinements = _Refinements()
        self._budget: int | None = None
        self._analysis_reason = ""

    @property
    def method(self) -> str:  # type: ignore[override]
        """The method at the model's own values, which have to be solved to find out."""
        return "simulation" if self.method_reason else "numerical"

    @property
    def method_reason(self) -> str:  # type: ignore[override]
        if self._analysis_reason or self._solver == "exact":
            return self._analysis_reason
        long_run = self._answered(self.measures, dict.fromkeys(self._long_run, (0.0, 0.0)))
        try:
            return self._answers(as_batch(self.parameters), long_run if self._long_run else self.measures)[1]
        except InputError:
            return ""  # Whoever asks for these values is told.

    @property
    def noise(self) -> float:  # type: ignore[override]
        return self._simulated("").noise if self.method_reason else NUMERICAL_NOISE

    def with_budget(self, points: int) -> Self:
        budgeted = copy.copy(self)
        budgeted._budget = points
        budgeted._effort = Effort(2, min(_ANALYSIS_WORK / max(points, 1), self._effort.work), _ANALYSIS_ERROR)
        budgeted._analysis_reason = self.method_reason
        if self._queries and self._solver != "exact" and not budgeted._analysis_reason:
            own = self._refinements.get(
                self._key(as_batch(self.parameters), [*self._long_run, *self._queries.values()][0])
            )
            if own and points * sum(own.work[:2]) > _MAX_ANALYSIS_WORK:
                budgeted._analysis_reason = f"the numerical method would take too long for {points:,} points"
        return budgeted

    def _key(self, point: Values, query: Query) -> Hashable:
        """Points that differ only in what the states do not read, such as prices, share one solution."""
        return (
            query if query.kind == "mean_time_in" else None,
            *(point[name].item() for name in self._inputs),
        )

    def _answers(self, point: Values, measures: Sequence[str]) -> tuple[Answers, str]:
        """The answers that can be had, and why any others cannot."""
        groups: dict[Hashable, list[Query]] = {}
        for query in dict.fromkeys(self._queries[call] for call in self._state_calls(measures)):
            groups.setdefault(self._key(point, query), []).append(query)
        answers: Answers = {}
        reason = ""

        def influence(own: Answers) -> dict[Query, float]:
            return self._influence(point, measures, answers | own)

        for key, wanted in sorted(groups.items(), key=lambda group: group[1][0].kind != "mean_time_in"):
            if (refinement := self._refinements.get(key)) is None:
                if len(self._refinements) >= _MAX_CACHED:
                    self._refinements.clear()
                asked = wanted[:1] if wanted[0].kind == "mean_time_in" else self._long_run
                refinement = self._refinements[key] = Refinement(
                    Point(self._process(point, 1)), asked, self._max_work
                )
            try:
                answers.update(refinement.answers(wanted, self._effort, influence))
            except Unsolved as failure:
                reason = str(failure)
        return answers, reason

    def _answered(self, measures: Sequence[str], answers: Answers) -> list[str]:
        return [
            name for name in measures if all(self._queries[c] in answers for c in self._state_calls([name]))
        ]

    @np.errstate(all="ignore")
    def _changes(self, point: Values, measures: Sequence[str], answers: Answers) -> dict[str, Array]:
        """Each measure's value, and then how far each answer's error moves it."""
        steps = np.eye(len(answers), len(answers) + 1, 1)
        moved = {
            query: value + np.where(step, error, 0.0)
            for (query, (value, error)), step in zip(answers.items(), steps, strict=True)
        }
        calls = {call: moved[query] for call, query in self._queries.items() if query in moved}
        changes = {}
        for name, values in self._derive(measures, point, calls, allow_nan=True).items():
            first, *rest = np.broadcast_to(values, len(answers) + 1)
            changes[name] = np.array([first, *(0.0 if x == first else abs(x - first) for x in rest)])
        return changes

    @np.errstate(all="ignore")
    def _influence(self, point: Values, measures: Sequence[str], answers: Answers) -> dict[Query, float]:
        """Any measure may be an availability, whose distance from one is what counts."""
        relative = [
            np.where(changes[1:] == 0, 0.0, changes[1:] / min(abs(changes[0]), abs(1 - changes[0])))
            for changes in self._changes(point, self._answered(measures, answers), answers).values()
        ]
        return dict(zip(answers, np.max([np.zeros(len(answers)), *relative], axis=0), strict=True))

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        if self._analysis_reason:
            return self._simulate(values, size, measures, self._analysis_reason)
        self._process(values, size)  # Faults are named with all the points that have them.

        def parts() -> Iterator[tuple[Index, Evaluation]]:
            for rows in np.arange(size)[:, None]:
                with within_rows(rows):
                    yield rows, self._at(take_values(values, rows), measures)

        return gather(parts(), size, measures)

    def _at(self, point: Values, measures: Sequence[str]) -> Evaluation:
        """A measure's error is the sum of what each answer's error does to it."""
        answers, reason = self._answers(point, measures)
        solved = self._answered(measures, answers)
        calls = {call: np.array(answers[self._queries[call]][:1]) for call in self._state_calls(solved)}
        changes = self._changes(point, solved, answers)
        errors = {name: np.array([np.nansum(changes[name][1:])]) for name in solved}
        found = Evaluation(self._derive(solved, point, calls), errors)
        if not (rest := [name for name in measures if name not in solved]):
            return found
        simulated = self._simulate(point, 1, rest, reason)
        if self._budget is None and not self.method_reason:
            warnings.warn(f"{', '.join(rest)} had to be simulated: {reason}.", ReloptimWarning, stacklevel=2)
        return Evaluation(
            found.measures | simulated.measures,
            found.half_widths | simulated.half_widths,
            simulated.unresolved,
        )

    def _simulate(self, values: Values, size: int, measures: Sequence[str], reason: str) -> Evaluation:
        if self._solver == "exact":
            raise SolverError(f"there is no exact method: {reason}. Set the solver to auto to simulate it.")
        model = self._simulated(reason)
        model = model if self._budget is None else model.with_budget(self._budget)
        chunks = np.split(np.arange(size), range(model.chunk_size, size, model.chunk_size))
        parts = ((rows, model.compute(take_values(values, rows), len(rows), measures)) for rows in chunks)
        return gather(parts, size, measures)


class _Refinements(dict[Hashable, Refinement]):
    """A model travels to a worker without them."""

    def __reduce__(self) -> tuple[type["_Refinements"], tuple[()]]:
        return _Refinements, ()


def build_model(definition: Definition, solver: str, settings: "SimulationSettings | None") -> NumericalModel:
    return NumericalModel(definition, solver, settings)
