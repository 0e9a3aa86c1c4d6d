"""A model whose measures come from simulation."""

import copy
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Self, TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Index, Values, alike_rows, take_values
from reloptim.core.errors import within_rows
from reloptim.model.base import Evaluation, RoughBudget, gather
from reloptim.model.definition import Definition
from reloptim.model.states import Query
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.simulation.estimate import JackknifeEstimate
from reloptim.solvers.simulation.intervals import evaluation
from reloptim.solvers.simulation.long_run import LongRun
from reloptim.solvers.simulation.passage import Passage
from reloptim.solvers.simulation.runs import BLOCK, PARTS, RunLength, RunTotals, perform
from reloptim.solvers.simulation.settings import SimulationSettings
from reloptim.solvers.simulation.system import System, systems

_MAX_REPLICATIONS_AT_ONCE = (
    4096  # replications of all points advanced together, sized for the processor's cache
)
_MAX_TOTALS = 2_000_000
_MIN_REPLICATIONS = 8
_MIN_STEPS = 400
_PILOT_STEPS = 512
_MAX_REMEMBERED = 12
_LEAST_NOISE = 1e-4  # Analyses fix the effort, so a fine `precision` does not make their points smooth.
_BUDGETS_AN_ANALYSIS = 3


class SimulatedModel(DefinedModel):
    """Each point gets a pilot run and then, while its intervals are too wide, a longer one from the start."""

    method = "simulation"
    _is_rough = False

    def __init__(
        self, definition: Definition, reason: str, settings: SimulationSettings | None = None
    ) -> None:
        super().__init__(definition, definition.formulas)
        assert definition.table is not None
        self.method_reason = reason
        self._totals = _RecentTotals()
        self._settings = settings or SimulationSettings()
        self.noise = max(self._settings.precision, _LEAST_NOISE)
        self._queries = {call: definition.table.query(call) for call in self._state_calls(self.measures)}
        # The long run is one run, and each passage time another. They share the budget evenly.
        runs = {query if query.kind == "mean_time_in" else None for query in self._queries.values()}
        self._plan(self._settings.max_events // max(len(runs), 1), is_fixed=False)

    def _plan(self, events: int, is_fixed: bool) -> None:
        """More events buy both more replications and longer ones."""
        wanted = max(min(math.sqrt(events) / 3, events / _MIN_STEPS), _MIN_REPLICATIONS)
        replications = 2 ** int(math.log2(wanted))
        self._longest = RunLength(self._settings.seed, replications, events // replications)
        self._is_fixed = is_fixed
        assert self.definition.table is not None
        transitions = sum(
            1 + len(state.transitions) + len(state.jumps) for state in self.definition.table.states
        )
        by_memory = _MAX_TOTALS // (PARTS * self._longest.groups * transitions)
        self.chunk_size = self.task_size = max(
            1, min(_MAX_REPLICATIONS_AT_ONCE // min(replications, BLOCK), by_memory)
        )

    def with_budget(self, points: int) -> Self:
        budget, budgeted = self._settings.max_events, copy.copy(self)
        events = max(_BUDGETS_AN_ANALYSIS * budget // max(points, 1), _MIN_REPLICATIONS * _MIN_STEPS)
        budgeted._plan(min(events, budget // 2), is_fixed=True)
        budgeted._is_rough = isinstance(points, RoughBudget)
        return budgeted

    def fingerprint(self) -> str:
        return repr((super().fingerprint(), self._settings, self._longest, self._is_fixed))

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        process = self._process(values, size)
        if not self._state_calls(measures):
            return Evaluation(self._derive(measures, values, {}), {name: np.zeros(1) for name in measures})
        total = self._longest.steps
        steps = total if self._is_fixed or total < 4 * _PILOT_STEPS else _PILOT_STEPS
        parts = []
        for rows, system in systems(process):
            with within_rows(rows):
                parts.append((rows, self._refine(system, take_values(values, rows), measures, steps, total)))
        return gather(parts, size, measures)

    def _refine(
        self, system: System, values: Values, measures: Sequence[str], steps: int, left: int
    ) -> Evaluation:
        result = self._run(system, values, measures, replace(self._longest, steps=steps))
        left -= steps
        longer = self._steps_needed(result, steps, left)
        if not longer.any():
            return result

        def parts() -> Iterator[tuple[Index, Evaluation]]:
            for rows in alike_rows([longer], system.size):
                if longer[rows[0]]:
                    with within_rows(rows):
                        own = take_values(values, rows)
                        yield (
                            rows,
                            self._refine(system.select(rows), own, measures, int(longer[rows[0]]), left),
                        )
                else:
                    # These points are precise enough, so nothing is unresolved at them.
                    measured, widths = (
                        take_values(result.measures, rows),
                        take_values(result.half_widths, rows),
                    )
                    yield rows, Evaluation(measured, widths)

        return gather(parts(), system.size, measures)

    def _steps_needed(self, result: Evaluation, steps: int, left: int) -> Array:
        """The length of each point's next run, or zero for none. Doublings let points share a run."""
        with np.errstate(all="ignore"):
            relative_widths = [
                np.where(width == 0, 0, width / np.abs(result[name]))
                for name, width in result.half_widths.items()
            ]
            excess = np.nan_to_num(np.max(relative_widths, axis=0), nan=np.inf) / self._settings.precision
            needed = steps * 2 ** np.ceil(np.log2(1.3 * excess**2))
        return np.where((excess <= 1) | (left <= steps), 0.0, np.where(3 * needed > left, left, needed))

    def _run(self, system: System, values: Values, measures: Sequence[str], length: RunLength) -> Evaluation:
        calls = self._state_calls(measures)
        queries = list(dict.fromkeys(self._queries[call] for call in calls))
        # An analysis asks for one point's measures a few at a time.
        point = tuple((name, x.tobytes()) for name, x in sorted(values.items()))
        known = self._totals.at((length, point)) if self._is_fixed and system.size == 1 else {}
        estimates = _estimate(system, queries, length, known)

        def derive(answers: Mapping[Query, Array]) -> dict[str, Array]:
            shape = next(iter(answers.values())).shape
            tiled = {name: np.tile(x, shape[0]) if len(x) > 1 else x for name, x in values.items()}
            flat = {call: answers[self._queries[call]].reshape(-1) for call in calls}
            derived = self._derive(measures, tiled, flat, allow_nan=True)
            return {name: np.broadcast_to(x, math.prod(shape)).reshape(shape) for name, x in derived.items()}

        # Where the simulation is in no doubt, NaN is the formula's fault, and is refused as in any model.
        for name in measures:
            own = {call: estimates[self._queries[call]] for call in self._state_calls([name])}
            rows = np.flatnonzero(sum((each.unseen for each in own.values()), np.zeros(system.size)) == 0)
            if len(rows):
                with within_rows(rows):
                    answers = {call: each.replicates[0, rows] for call, each in own.items()}
                    self._derive([name], take_values(values, rows), answers)
        return evaluation(estimates, derive, is_rough=self._is_rough)


_Known: TypeAlias = dict[tuple[str, bytes], RunTotals]


class _RecentTotals(dict[Hashable, _Known]):
    """The runs at the last few points. A model travels to a worker without them."""

    def at(self, key: Hashable) -> _Known:
        if key not in self and len(self) >= _MAX_REMEMBERED:
            del self[next(iter(self))]
        return self.setdefault(key, {})

    def __reduce__(self) -> tuple[type["_RecentTotals"], tuple[()]]:
        return _RecentTotals, ()


def _estimate(
    system: System, queries: Sequence[Query], length: RunLength, known: _Known
) -> dict[Query, JackknifeEstimate]:
    long_run = [query for query in queries if query.kind != "mean_time_in"]
    plans: list[LongRun | Passage] = [LongRun(system, long_run)] if long_run else []
    plans += [Passage(system, query) for query in queries if query.kind == "mean_time_in"]
    keys = {
        run: (run.name, b"" if run.ending is None else run.ending.tobytes())
        for plan in plans
        for run in plan.runs
    }
    fresh = perform(system, [run for run, key in keys.items() if key not in known], length)
    known.update({keys[run]: totals for run, totals in fresh.items()})
    totals_by_run = {run: known[key] for run, key in keys.items()}
    return {
        query: estimate for plan in plans for query, estimate in plan.estimates(totals_by_run, length).items()
    }
