"""The two kinds of run, each of which totals transitions and the time before them by groups of replications.

A long run discards its first quarter. Its replications start at staggered events, so that a periodic
system is caught in every phase alike. A run of episodes starts again after each ending transition and,
once its events are used, finishes the episodes under way: stopping only between episodes keeps the long
ones from being under-counted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.parallel import parallel_map
from reloptim.solvers.simulation.replications import Replications
from reloptim.solvers.simulation.system import System

BLOCK = 1024  # replications in a worker's task
PARTS = 3  # measured quarters of a long run
_GROUPS = 32
_STAGGERS = (840, 420, 120, 60, 12)  # multiples of every short period


@dataclass(frozen=True)
class RunLength:
    seed: int
    replications: int
    steps: int

    @property
    def groups(self) -> int:
        return min(_GROUPS, self.replications)


@dataclass(frozen=True, eq=False)
class RunTotals:
    """`counts` and `times` are by (part, group, point, transition). `unfinished` counts episodes by point."""

    counts: Array
    times: Array
    unfinished: Index

    def __add__(self, other: "RunTotals") -> "RunTotals":
        return RunTotals(
            self.counts + other.counts, self.times + other.times, self.unfinished + other.unfinished
        )


@dataclass(frozen=True, eq=False)
class RunKind:
    """A long run, or else episodes that the `ending` transitions end. Its name sets its random numbers."""

    name: str
    ending: Mask | None = None


def perform(system: System, runs: Sequence[RunKind], length: RunLength) -> dict[RunKind, RunTotals]:
    starts = range(0, length.replications, BLOCK)
    tasks = [_ReplicationBlock(system, run, length, start) for run in runs for start in starts]
    totals_by_run: dict[RunKind, RunTotals] = {}
    for totals, task in zip(
        parallel_map(_ReplicationBlock.totals, tasks, len(tasks), "Simulating"), tasks, strict=True
    ):
        totals_by_run[task.run] = totals_by_run[task.run] + totals if task.run in totals_by_run else totals
    return totals_by_run


@dataclass(frozen=True, eq=False)
class _ReplicationBlock:
    system: System
    run: RunKind
    length: RunLength
    start: int

    def totals(self) -> RunTotals:
        replications = range(self.start, min(self.start + BLOCK, self.length.replications))
        batch = Replications(
            self.system, f"{self.length.seed} {self.run.name}", replications, self.run.ending
        )
        shape = (PARTS if self.run.ending is None else 1, self.length.groups, *self.system.weights.shape)
        totals = RunTotals(np.zeros(shape), np.zeros(shape), np.zeros(self.system.size, dtype=np.intp))
        if self.run.ending is None:
            self._long_run(batch, totals)
            return totals
        return replace(totals, unfinished=self._episodes(batch, totals, self.run.ending, len(replications)))

    def _record(self, batch: Replications, totals: RunTotals, part: int, steps: int) -> Index:
        """Advance and count. Gives the last transitions."""
        _, groups, points, transitions = totals.counts.shape
        cells = (batch.replication % groups * points + batch.point) * transitions
        counts, times = totals.counts[part].reshape(-1), totals.times[part].reshape(-1)
        for _ in range(steps):
            transition, wait = batch.step()
            cell = cells + transition
            np.add.at(counts, cell, 1.0)
            np.add.at(times, cell, wait)
        return transition

    def _long_run(self, batch: Replications, totals: RunTotals) -> None:
        quarter = self.length.steps // (PARTS + 1)
        stagger = next((span for span in _STAGGERS if 2 * span <= quarter), 1)
        first_steps = np.random.default_rng([self.length.seed, self.start]).integers(stagger, size=BLOCK)
        first_step = first_steps[batch.replication - self.start]
        for step in range(quarter):
            if 0 < step < stagger:
                batch.restart(first_step == step)
            batch.step()
        for part in range(PARTS):
            self._record(batch, totals, part, quarter)

    def _episodes(self, batch: Replications, totals: RunTotals, ending: Mask, replications: int) -> Index:
        steps = self.length.steps
        ended = ending[self._record(batch, totals, 0, steps // 2)]
        # So few have ended by now that the rest will not. Where none has, all may yet end at once.
        done = totals.counts[0][..., ending].sum(axis=(0, 2))
        unfinished = np.where((done > 0) & (done < replications // 8), replications, 0)
        ended |= unfinished[batch.point] > 0
        for step in range(2 * steps):
            if step == steps // 2:
                # At this pace the rest would not finish in time.
                left = np.bincount(batch.point[~ended], minlength=self.system.size)
                unfinished += np.where(left > max(replications // 4, 2), left, 0)
                ended |= unfinished[batch.point] > 0
            if ended.any():
                batch.keep(~ended)
            if not len(batch.point):
                return unfinished
            ended = ending[self._record(batch, totals, 0, 1)]
        return unfinished + np.bincount(batch.point[~ended], minlength=self.system.size)
