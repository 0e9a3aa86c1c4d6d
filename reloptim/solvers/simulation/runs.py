"""The two kinds of run, each of which tallies moves and the time before them by groups of replications.

A long run discards its first quarter. Its replications start at staggered events, so that a periodic
system is caught in every phase alike. A run of episodes starts again after each ending move and, once its
events are used, finishes the episodes under way: stopping only between episodes keeps the long ones from
being under-counted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.parallel import parallel_map
from reloptim.solvers.simulation.lanes import Lanes
from reloptim.solvers.simulation.system import System

BLOCK = 1024  # replications in a worker's task
PARTS = 3  # measured quarters of a long run
_GROUPS = 32
_STAGGERS = (840, 420, 120, 60, 12)  # multiples of every short period


@dataclass(frozen=True)
class Effort:
    seed: int
    replications: int
    steps: int

    @property
    def groups(self) -> int:
        return min(_GROUPS, self.replications)


@dataclass(frozen=True, eq=False)
class Tally:
    """`counts` and `times` are by (part, group, point, move). `unfinished` counts episodes by point."""

    counts: Array
    times: Array
    unfinished: Index

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.counts + other.counts, self.times + other.times, self.unfinished + other.unfinished)


@dataclass(frozen=True, eq=False)
class Run:
    """A long run, or else episodes that the `ending` moves end. Its name sets its random numbers."""

    name: str
    ending: Mask | None = None


def perform(system: System, runs: Sequence[Run], effort: Effort) -> dict[Run, Tally]:
    starts = range(0, effort.replications, BLOCK)
    tasks = [_Block(system, run, effort, start) for run in runs for start in starts]
    tallies: dict[Run, Tally] = {}
    for tally, task in zip(parallel_map(_Block.tally, tasks, len(tasks), "Simulating"), tasks, strict=True):
        tallies[task.run] = tallies[task.run] + tally if task.run in tallies else tally
    return tallies


@dataclass(frozen=True, eq=False)
class _Block:
    system: System
    run: Run
    effort: Effort
    start: int

    def tally(self) -> Tally:
        replications = range(self.start, min(self.start + BLOCK, self.effort.replications))
        lanes = Lanes(self.system, f"{self.effort.seed} {self.run.name}", replications, self.run.ending)
        shape = (PARTS if self.run.ending is None else 1, self.effort.groups, *self.system.weights.shape)
        tally = Tally(np.zeros(shape), np.zeros(shape), np.zeros(self.system.size, dtype=np.intp))
        if self.run.ending is None:
            self._long_run(lanes, tally)
            return tally
        return replace(tally, unfinished=self._episodes(lanes, tally, self.run.ending, len(replications)))

    def _record(self, lanes: Lanes, tally: Tally, part: int, steps: int) -> Index:
        """Advance and tally. Gives the last moves."""
        _, groups, points, moves = tally.counts.shape
        cells = (lanes.replication % groups * points + lanes.point) * moves
        counts, times = tally.counts[part].reshape(-1), tally.times[part].reshape(-1)
        for _ in range(steps):
            move, wait = lanes.step()
            cell = cells + move
            np.add.at(counts, cell, 1.0)
            np.add.at(times, cell, wait)
        return move

    def _long_run(self, lanes: Lanes, tally: Tally) -> None:
        quarter = self.effort.steps // (PARTS + 1)
        stagger = next((length for length in _STAGGERS if 2 * length <= quarter), 1)
        first_steps = np.random.default_rng([self.effort.seed, self.start]).integers(stagger, size=BLOCK)
        first_step = first_steps[lanes.replication - self.start]
        for step in range(quarter):
            if 0 < step < stagger:
                lanes.restart(first_step == step)
            lanes.step()
        for part in range(PARTS):
            self._record(lanes, tally, part, quarter)

    def _episodes(self, lanes: Lanes, tally: Tally, ending: Mask, replications: int) -> Index:
        steps = self.effort.steps
        ended = ending[self._record(lanes, tally, 0, steps // 2)]
        unfinished = np.zeros(self.system.size, dtype=np.intp)
        for step in range(2 * steps):
            if step == steps // 2:
                # At this pace the rest would not finish in time.
                left = np.bincount(lanes.point[~ended], minlength=self.system.size)
                unfinished = np.where(left > max(replications // 4, 2), left, 0)
                ended |= unfinished[lanes.point] > 0
            if ended.any():
                lanes.keep(~ended)
            if not len(lanes.point):
                return unfinished
            ended = ending[self._record(lanes, tally, 0, 1)]
        return unfinished + np.bincount(lanes.point[~ended], minlength=self.system.size)
