"""Many assets, each followed from its present age, with its measures averaged over each coming period.

An asset starts in the model's first state. Its lives are drawn given that they have lasted to its age.
Each asset has random numbers of its own, so errors average out over a fleet; two policies share them.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from reloptim.core.arrays import (
    Array,
    Index,
    Values,
    as_batch,
    evenly_spaced_rows,
    spans_of,
    take,
    take_values,
)
from reloptim.core.errors import SolverError
from reloptim.model.roles import Role
from reloptim.model.schedule import BATCHES, Rates, Start, timers_of
from reloptim.model.states import Query
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.simulation import draws
from reloptim.solvers.simulation.replications import Replications
from reloptim.solvers.simulation.system import System, systems

_EVENTS, _MEMBERS = 10_000_000, 400_000
MAX_EVENTS, MAX_STEPS = 200_000_000, 20_000
_MEMBERS_AT_ONCE, _CELLS_AT_ONCE, _PILOT_ASSETS = 16_384, 20_000, 64
# Work that is due at the very end of a period belongs to the next.
_TIE = 1e-9


def follow(
    model: DefinedModel, values: Values, start: Start, ends: Array, measures: Sequence[str]
) -> Iterator[tuple[Index, Array, Rates]]:
    size, given = len(start.age), frozenset(values)
    values = as_batch(model.parameters) | dict(values)
    if model.definition.system is None:
        raise SolverError("the model has formulas but no states")
    rivals = model.weighing.shares(values, given) if model.weighing else [(model, np.ones(1))]
    for rival, share in rivals:
        for rows, listed in rival.simulated_by_structure(values, size):
            for alike, system in systems(listed._process(take_values(values, rows), len(rows))):
                assets = rows[alike]
                tracer = _Tracer(listed, system, assets, start, ends, measures)
                weights = np.broadcast_to(share, size)[assets]
                for own, rates in tracer.run(take_values(values, assets), size, weights.max()):
                    yield assets[own], weights[own], rates


class _Aged(Replications):
    """`ages` and `waits` are by activity, with one number a point."""

    def __init__(
        self, system: System, replications: range, assets: Index, ages: Values, waits: Values
    ) -> None:
        super().__init__(system, "", replications)
        names = [*system.transitions.activities, ""]
        streams = (assets[self.point] << 24) + self.replication
        self._counters = draws.first_counters("forward times", names, streams)
        self._choosers = draws.first_counters("forward choices", names, streams)
        self.restart(np.ones(len(streams), dtype=bool))
        for name, wait in waits.items():
            self._left[names.index(name)] = wait[self.point]
        for name, by_point in ages.items():
            row, age = names.index(name), by_point[self.point]
            clock = system.clocks[row].map(partial(take, rows=self.point))
            self._counters[row] += draws.STRIDE
            with np.errstate(all="ignore"):
                hazard = clock.cumulative_hazard(age) - np.log(draws.uniforms(self._counters[row]))
                self._left[row] = np.fmax(clock.age_at_hazard(hazard) - age, 0)
            self._log_survival[row] = -hazard


class _Tracer:
    """A total up to a time t is a + b·t, where each event before t has added something to a and to b."""

    def __init__(
        self,
        model: DefinedModel,
        system: System,
        assets: Index,
        start: Start,
        ends: Array,
        measures: Sequence[str],
    ) -> None:
        definition, transitions = model.definition, system.transitions
        assert definition.table is not None
        self.model, self.system, self.assets, self.start, self.ends = model, system, assets, start, ends
        self.measures = measures
        self.queries = {call: definition.table.query(call) for call in model._state_calls(measures)}
        if any(query.kind not in ("average", "frequency", "entries") for query in self.queries.values()):
            raise SolverError("its cost is not a sum over events and states")
        first = [name for row, name in enumerate(transitions.activities) if transitions.holds[row, 0]]
        self.timers = [name for name in timers_of(definition, start.interval or "") if name in first]
        self.lives = [name for name in first if definition.role(name) == Role.FAILURE]
        if not self.lives and not self.timers:
            raise SolverError("no life or interval runs in the model's first state")
        if not self.queries:
            raise SolverError("its measures do not come from its states")
        rewards = map(self._rewards, self.queries.values())
        steps, bends, slopes = (np.array(each, dtype=np.float64) for each in zip(*rewards, strict=True))
        # Transitions that add the same to every total are counted as one kind.
        kinds, kind = np.unique(np.vstack([steps, bends]), axis=1, return_inverse=True)
        self.kind, self.slopes = kind.ravel(), slopes
        self.steps, self.bends = np.split(kinds, 2)

    def _rewards(self, query: Query) -> tuple[Array, Array, float]:
        """By transition, the step in the total and in its slope; then the slope at the start."""
        transitions = self.system.transitions
        none = np.zeros(len(transitions.source))
        if query.kind != "average":
            return transitions.counted(query) + none, none, 0.0
        weights = np.array(query.weights)
        return none, weights[transitions.target] - weights[transitions.source], weights[0]

    def run(self, values: Values, fleet: int, effort: float) -> Iterator[tuple[Index, Rates]]:
        pilot = evenly_spaced_rows(self.system.size, _PILOT_ASSETS)
        events = self._trace(pilot, range(BATCHES))[0].sum() / len(pilot) / BATCHES + 1
        if events * fleet * BATCHES > MAX_EVENTS:
            raise SolverError(f"simulating it would pass the limit of {MAX_EVENTS:,} events")
        count = BATCHES * max(int(effort * min(_EVENTS / events, _MEMBERS) / fleet / BATCHES), 1)
        at_once = max(min(_MEMBERS_AT_ONCE // count, _CELLS_AT_ONCE // len(self.ends)), 1)
        for span in spans_of(self.system.size, at_once):
            rows = np.arange(span.start, span.stop)
            blocks = (range(each.start, each.stop) for each in spans_of(count, _MEMBERS_AT_ONCE))
            sums = np.sum([self._trace(rows, block) for block in blocks], axis=0)
            counts, times = sums.cumsum(axis=-1) * BATCHES / count
            totals = np.tensordot(self.steps, counts, 1) + np.tensordot(
                self.bends, counts * self.ends - times, 1
            )
            means = np.diff(totals, prepend=0) / np.diff(self.ends, prepend=0)
            yield (
                rows,
                partial(self._rates, take_values(values, rows), means + self.slopes[:, None, None, None]),
            )

    def _trace(self, rows: Index, replications: range) -> Array:
        """The number of events and the sum of their times, each as (kind, batch, asset, period)."""
        assets, periods = self.assets[rows], len(self.ends)
        ages = dict.fromkeys(self.lives, self.start.age[assets])
        waits = dict.fromkeys(self.timers, self.start.due_in[assets])
        batch = _Aged(self.system.select(rows), replications, assets, ages, waits)
        sums = np.zeros((2, self.steps.shape[1], BATCHES, len(rows), periods))
        cell = (batch.replication % BATCHES * len(rows) + batch.point) * periods
        now = np.zeros(len(cell))
        for _ in range(MAX_STEPS):
            transition, wait = batch.step()
            now = now + wait
            period = self.ends.searchsorted(now * (1 + _TIE))
            if not (within := period < periods).all():
                if not within.any():
                    return sums
                batch.keep(within)
                transition, now, period, cell = transition[within], now[within], period[within], cell[within]
            slots = self.kind[transition] * sums[0, 0].size + cell + period
            np.add.at(sums[0].reshape(-1), slots, 1.0)
            np.add.at(sums[1].reshape(-1), slots, now)
        raise SolverError(f"an asset has over {MAX_STEPS:,} events in that time")

    def _rates(self, values: Values, means: Array, changes: Values) -> dict[str, Array]:
        shape = means.shape[1:]
        spread = {
            name: np.broadcast_to(array[:, None], shape).ravel() if len(array) > 1 else array
            for name, array in {**values, **changes}.items()
        }
        answers = {call: each.ravel() for call, each in zip(self.queries, means, strict=True)}
        derived = self.model._derive(self.measures, spread, answers)
        return {name: np.broadcast_to(each, means[0].size).reshape(shape) for name, each in derived.items()}
