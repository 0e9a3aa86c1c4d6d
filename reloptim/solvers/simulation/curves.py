"""Availability, reliability and accumulated reward over time, from replications of the initial state.

A replication's curves change only at its events. So each event is counted once, at the first of the times
that it affects, and running sums over the times give the curves. An event at exactly t has happened by t.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reloptim.core.arrays import Array
from reloptim.core.errors import InputError
from reloptim.core.parallel import parallel_map
from reloptim.model.process import Process
from reloptim.model.states import Query
from reloptim.solvers.simulation.coverage import UNSEEN_EVENTS
from reloptim.solvers.simulation.estimate import half_width, leaving_out
from reloptim.solvers.simulation.replications import Replications
from reloptim.solvers.simulation.settings import SimulationSettings
from reloptim.solvers.simulation.system import System, systems
from reloptim.solvers.simulation.transitions import TIE

_CURVES = ("availability", "reliability", "reward")
_GROUPS = 32
_PILOT = 256
_BLOCK = 4096
_MAX_REPLICATIONS = 1_000_000
_Z = 1.959964


def over_time(
    process: Process,
    times: ArrayLike,
    up: tuple[float, ...],
    reward: Mapping[Query, float],
    settings: SimulationSettings | None = None,
    surviving: tuple[float, ...] | None = None,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The means and 95% half-widths of each curve at `times`, for a process of one point.

    Reliability is the probability of not having left the states `surviving`, which are the `up` ones by
    default. The precision is taken as absolute for probabilities, and as a fraction of the largest
    reward.
    """
    settings = settings or SimulationSettings()
    ((_, system),) = systems(process)
    system.refuse_zero_time_loops()
    distinct, order = np.unique(np.asarray(times, dtype=np.float64), return_inverse=True)
    per_time, per_transition = _rewards(system, reward)
    inside = np.array(up if surviving is None else surviving) != 0
    tracer = _Tracer(system, distinct, np.array(up), inside, per_time, per_transition, settings)
    count, (sums, events) = _PILOT, tracer.trace(range(_PILOT))
    while True:
        means, widths = tracer.summary(sums, count)
        scales = np.array([[1], [1], [np.abs(means[2]).max() or np.inf]])
        excess = (widths / scales).max() / settings.precision
        affordable = min(settings.max_events * count // events, _MAX_REPLICATIONS)
        goal = _GROUPS * int(min(count * min(1.2 * excess * excess, 64), affordable) // _GROUPS)
        if excess <= 1 or goal < 1.1 * count:
            return dict(zip(_CURVES, means[:, order], strict=True)), dict(
                zip(_CURVES, widths[:, order], strict=True)
            )
        blocks = [range(start, min(start + _BLOCK, goal)) for start in range(count, goal, _BLOCK)]
        for more, used in parallel_map(tracer.trace, blocks, len(blocks), "Simulating"):
            sums, events = sums + more, events + used
        count = goal


def _rewards(system: System, reward: Mapping[Query, float]) -> tuple[Array, Array]:
    """The reward per unit time in each state, and for each transition."""
    per_time, per_transition = np.zeros(system.transitions.states), np.zeros(len(system.possible))
    for query, coefficient in reward.items():
        assert query.kind != "mean_time_in"
        if query.kind == "average":
            per_time += coefficient * np.array(query.weights)
        else:
            per_transition += coefficient * system.transitions.counted(query)
    return per_time, per_transition


@dataclass(frozen=True, eq=False)
class _Tracer:
    system: System
    times: Array
    up: Array
    inside: np.typing.NDArray[np.bool_]
    per_time: Array
    per_transition: Array
    settings: SimulationSettings

    def trace(self, replications: range) -> tuple[Array, int]:
        """Totals over these replications as (group, curve, time), and the number of events used."""
        transitions, width = self.system.transitions, len(self.times)
        batch = Replications(self.system, f"{self.settings.seed} curves", replications)
        # Changes in: the number up, the number that never left, and the reward's intercept and slope.
        changes = np.zeros((4, _GROUPS * width))
        changes[:, ::width] = (
            len(replications) // _GROUPS * np.array([[self.up[0]], [self.inside[0]], [0], [self.per_time[0]]])
        )
        rises = self.up[transitions.target] - self.up[transitions.source]
        bends = self.per_time[transitions.target] - self.per_time[transitions.source]
        now, alive = np.zeros(len(replications)), np.full(len(replications), self.inside[0])
        steps = events = 0
        while len(now):
            transition, wait = batch.step()
            now, steps, events = now + wait, steps + 1, events + len(now)
            first = self.times.searchsorted(now * (1 - TIE))
            if not (within := first < width).all():
                batch.keep(within)
                transition, now, alive, first = transition[within], now[within], alive[within], first[within]
            leaves = alive & ~self.inside[batch.state]
            alive &= ~leaves
            cells = batch.replication % _GROUPS * width + first
            amounts = (
                rises[transition],
                -1.0 * leaves,
                self.per_transition[transition] - bends[transition] * now,
                bends[transition],
            )
            for row, amount in zip(changes, amounts, strict=True):
                np.add.at(row, cells, amount)
            if steps % 4096 == 0 and len(now):
                self._check_budget(steps, now)
        up, unbroken, intercept, slope = changes.reshape(4, _GROUPS, width).cumsum(axis=-1)
        return np.stack([up, unbroken, intercept + slope * self.times], axis=1), events

    def _check_budget(self, steps: int, now: Array) -> None:
        allowed, horizon = max(self.settings.max_events // _PILOT, 4096), self.times[-1]
        # Replications may yet be absorbed, so only a pace that is far too slow is refused early.
        if steps > 2 * allowed or (len(now) >= _PILOT and steps * horizon > 10 * allowed * np.median(now)):
            raise InputError(
                f"simulating up to time {horizon:g} would pass the limit of {self.settings.max_events:,} "
                "events. Ask for earlier times, or raise max_events under 'simulation'."
            )

    def summary(self, sums: Array, count: int) -> tuple[Array, Array]:
        """Means and half-widths as (curve, time). Wilson's interval allows for a probability never seen."""
        system = self.system
        means = sums.sum(axis=0) / count
        probabilities = np.clip(means[:2], 0.0, 1.0)
        deviation = _Z * np.sqrt(probabilities * (1 - probabilities) * count + _Z**2 / 4)
        widths = (deviation + _Z**2 * np.abs(probabilities - 0.5)) / (count + _Z**2)
        # What no sequence of transitions can change is known exactly.
        reachable = system.reached(system.possible, system.initial)
        widths *= np.array([[np.ptp(states[reachable] * 1) > 0] for states in (self.up, self.inside)])
        sizes = leaving_out(np.full((_GROUPS, 1), count / _GROUPS))
        largest = np.abs(self.per_transition[system.possible & reachable[system.transitions.source]]).max()
        unseen = UNSEEN_EVENTS / count * (largest + np.ptp(self.per_time[reachable]) * self.times)
        widths = np.vstack([widths, half_width(leaving_out(sums[:, 2]) / sizes) + unseen])
        if system.sojourns[0, 0] > 0:
            widths[:, self.times == 0] = 0
        return means, widths
