"""Replications of many points, advanced together one event at a time.

A member of the batch is one replication of one point.
"""

from functools import partial

import numpy as np

from reloptim.core.arrays import Array, Index, Mask, take
from reloptim.core.errors import InstantLoop
from reloptim.distributions.base import Distribution
from reloptim.distributions.fixed import Fixed
from reloptim.distributions.gamma import Gamma
from reloptim.solvers.simulation import draws
from reloptim.solvers.simulation.stock import Stock
from reloptim.solvers.simulation.system import System
from reloptim.solvers.simulation.transitions import TIE

# An absorbing state is left, for itself, after a time that outlasts any horizon and still adds up.
_ABSORBED_RATE = 1e-200
_MAX_INSTANT_EVENTS = 2048
_MAX_STOCKED = 1024  # A larger batch repays the overhead of drawing at every step.


class Replications:
    """After one of the `ending` transitions, a member starts again from the initial state."""

    def __init__(self, system: System, seed: str, replications: range, ending: Mask | None = None) -> None:
        self._read_transitions(system, np.zeros_like(system.possible) if ending is None else ending)
        self._read_numbers(system)
        self.point = np.repeat(np.arange(system.size), len(replications))
        self.replication = np.tile(np.array(replications), system.size)
        self.state = np.zeros(len(self.point), dtype=np.intp)
        names = [*system.transitions.activities, ""]
        self._counters = draws.first_counters(f"{seed} times", names, self.replication)
        self._choosers = draws.first_counters(f"{seed} choices", names, self.replication)
        # By (clock, member): the time left, and the logarithm of the fraction of durations that outlast
        # this one.
        self._left = np.zeros(self._counters.shape)
        self._log_survival = np.zeros(self._counters.shape)
        self._restored_age = np.zeros(self._counters.shape)  # just after the clock's last restoration
        self._slack = self._slack_by_point[:, self.point]
        self._steps, self._recent_time = 0, np.zeros(len(self.point))
        self._stock: Stock | None = None
        self.restart(np.ones(len(self.point), dtype=bool))

    def _read_transitions(self, system: System, ending: Mask) -> None:
        transitions, self._system = system.transitions, system
        self._options = np.flatnonzero(system.possible)
        race = transitions.race[self._options]
        first = np.flatnonzero(np.diff(race, prepend=-1))
        # By (clock, state): the first option that its completion leads to. The least of these wins a tie.
        self._no_option = np.int32(len(race))
        self._first_option = np.full(transitions.runs.shape, self._no_option)
        self._first_option[
            transitions.clock[self._options[first]], transitions.source[self._options[first]]
        ] = first
        self._idle = np.where(self._first_option == self._no_option, np.inf, 0.0)
        self._has_next = np.append(np.diff(race) == 0, False)
        self._running = transitions.runs.astype(np.float64)
        self._target = np.where(ending, 0, transitions.target)
        self._needs_jump = np.isfinite(self._idle[-1])
        self._at_start = np.append(transitions.holds[:-1, 0], self._needs_jump[0])
        self._fresh = np.where(ending, self._at_start[:, None], transitions.fresh)
        self._fresh[-1] = self._needs_jump[self._target]
        self._keeps_age = transitions.keeps_age & system.possible & ~ending
        self._restores = {each: where & ~ending for each, where in transitions.restores.items()}
        self._any_keeps_age = self._keeps_age.any() or bool(self._restores)
        self._any_choice, self._any_jumps = self._has_next.any(), self._needs_jump.any()

    def _read_numbers(self, system: System) -> None:
        weights = system.weights[:, self._options]
        below = np.zeros(weights.shape)  # the total weight of a race's options up to this one
        total = np.zeros(weights.shape)
        for option in range(len(self._options)):
            below[:, option] = weights[:, option] + (
                below[:, option - 1] if self._has_next[option - 1] else 0
            )
        for option in reversed(range(len(self._options))):
            total[:, option] = total[:, option + 1] if self._has_next[option] else below[:, option]
        self._thresholds = np.where(self._has_next, below / np.where(total > 0, total, 1), 1.0)
        rates = np.maximum(system.jump_rates, _ABSORBED_RATE)
        with np.errstate(divide="ignore"):
            self._jump_rates = -np.log1p(-np.minimum(rates, 1)) if system.transitions.discrete else rates
        self._varies = [_varies(clock) for clock in system.clocks] + [False]
        self._slack_by_point = np.zeros((len(system.clocks) + 1, system.size))
        for row, clock in enumerate(system.clocks):
            if isinstance(clock, Fixed):
                self._slack_by_point[row] = TIE * np.where(np.isinf(clock.value), 0.0, clock.value)
            elif atoms := clock.atoms():
                self._slack_by_point[row] = TIE * atoms[0][-1]
        self._may_tie = np.count_nonzero(self._slack_by_point.any(axis=1)) > 1

    def restart(self, which: Mask) -> None:
        self.state[which] = 0
        self._start_clocks(self._at_start[:, None] & which)

    def keep(self, which: Mask) -> None:
        """Drop the other members."""
        if self._stock:
            self._counters, self._stock = self._stock.counters(), None
        for name in ("point", "replication", "state", "_recent_time"):
            setattr(self, name, getattr(self, name)[which])
        for name in ("_counters", "_choosers", "_left", "_log_survival", "_restored_age", "_slack"):
            setattr(self, name, np.compress(which, getattr(self, name), axis=1))

    def step(self) -> tuple[Index, Array]:
        """Each member's next transition, and the time until it."""
        # A clock that goes on from an age draws at other times too, so its durations cannot be made ahead.
        if not self._steps and not self._any_keeps_age and len(self.point) <= _MAX_STOCKED:
            self._stock = Stock(self._draw, self._counters)
        due = self._left + self._idle.take(self.state, axis=1)
        wait = due.min(axis=0)
        late = due - self._slack > (due + self._slack).min(axis=0) if self._may_tie else due > wait
        option = (self._first_option.take(self.state, axis=1) + late * self._no_option).min(axis=0)
        transition = self._options.take(self._choose(option) if self._any_choice else option)
        self._left -= self._running.take(self.state, axis=1) * wait
        self.state = self._target.take(transition)
        self._start_clocks(self._fresh.take(transition, axis=1))
        if self._any_keeps_age:
            self._continue_clocks(transition)
            self._restore_clocks(transition)
        self._check_time_passes(wait)
        return transition, wait

    def _choose(self, option: np.typing.NDArray[np.int32]) -> np.typing.NDArray[np.int32]:
        members = np.flatnonzero(self._has_next.take(option))
        clocks = self._system.transitions.clock.take(self._options.take(option[members]))
        self._choosers[clocks, members] += draws.STRIDE
        probability = draws.uniforms(self._choosers[clocks, members])
        while len(members):
            passed = probability > self._thresholds[self.point[members], option[members]]
            members, probability = members[passed], probability[passed]
            option[members] += 1
        return option

    def _start_clocks(self, starting: Mask) -> None:
        slots, width = starting.ravel().nonzero()[0], len(self.point)
        durations = self._stock.take(slots) if self._stock else self._draw_now(slots)
        if self._any_jumps:
            first = slots.searchsorted(self._left.size - width)
            members = slots[first:] - (self._left.size - width)
            with np.errstate(all="ignore"):
                times = (
                    durations[first:] / self._jump_rates[self.point.take(members), self.state.take(members)]
                )
            durations[first:] = np.floor(times) + 1 if self._system.transitions.discrete else times
        self._left.reshape(-1)[slots] = durations

    def _draw_now(self, slots: Index) -> Array:
        counters = self._counters.take(slots) + draws.STRIDE
        self._counters.reshape(-1)[slots] = counters
        if self._any_keeps_age:
            self._log_survival.reshape(-1)[slots] = np.log(draws.uniforms(counters))
            self._restored_age.reshape(-1)[slots] = 0
        return self._draw(slots, counters)

    @np.errstate(all="ignore")
    def _draw(self, slots: Index, counters: draws.Counters) -> Array:
        """The durations at these places in the streams of `slots`, which are in order. Jumps get rate one."""
        width, durations = len(self.point), np.empty(len(slots))
        edges = slots.searchsorted(np.arange(len(self._left) + 1) * width).tolist()
        for row, clock in enumerate((*self._system.clocks, None)):
            if edges[row] == edges[row + 1]:
                continue
            own = slice(edges[row], edges[row + 1])
            # Arguments that are the same at every point need not be looked up.
            points = self.point.take(slots[own] - row * width) if self._varies[row] else self.point[:1]
            if isinstance(clock, Fixed):
                durations[own] = take(clock.value, points)
                continue
            log_survival = np.log(draws.uniforms(counters[own]))
            if clock is None:
                durations[own] = -log_survival
            elif isinstance(clock, Gamma) and not (
                self._system.transitions.keeps_age.any() or self._restores
            ):
                durations[own] = draws.fresh_gamma(clock, points, counters[own], log_survival)
            else:
                durations[own] = draws.age_outlived_by(clock, points, log_survival)
        return durations

    @np.errstate(all="ignore")
    def _continue_clocks(self, transition: Index) -> None:
        """Draw the next completion of an activity that keeps its age, given that it has lasted so long."""
        rows = np.where(self._keeps_age.take(transition), self._system.transitions.clock.take(transition), -1)
        for row, clock in enumerate(self._system.clocks):
            members = np.flatnonzero(rows == row)
            if len(members):
                self._counters[row, members] += draws.STRIDE
                age = draws.age_outlived_by(clock, self.point[members], self._log_survival[row, members])
                self._log_survival[row, members] += np.log(draws.uniforms(self._counters[row, members]))
                later = draws.age_outlived_by(clock, self.point[members], self._log_survival[row, members])
                self._left[row, members] = np.maximum(later - age, 0)

    @np.errstate(all="ignore")
    def _restore_clocks(self, transition: Index) -> None:
        """Take away a fraction of a clock's age, and draw its completion afresh from the age that is left."""
        for restoration, where in self._restores.items():
            row = self._system.transitions.activities.index(restoration.activity)
            members = np.flatnonzero(where.take(transition) & (self._left[row] < np.inf))
            if not len(members):
                continue
            clock, points = self._system.clocks[row], self.point[members]
            due = draws.age_outlived_by(clock, points, self._log_survival[row, members])
            base = self._restored_age[row, members] if restoration.gained_only else 0.0
            gained = np.maximum(due - self._left[row, members] - base, 0)
            age = base + self._system.kept[restoration][points] * gained
            self._counters[row, members] += draws.STRIDE
            hazard = clock.map(partial(take, rows=points)).cumulative_hazard(age)
            log_survival = np.log(draws.uniforms(self._counters[row, members])) - hazard
            self._log_survival[row, members], self._restored_age[row, members] = log_survival, age
            self._left[row, members] = np.maximum(draws.age_outlived_by(clock, points, log_survival) - age, 0)

    def _check_time_passes(self, wait: Array) -> None:
        self._steps += 1
        self._recent_time += wait
        if self._steps % _MAX_INSTANT_EVENTS == 0:
            if not self._recent_time.all():
                raise InstantLoop
            self._recent_time[:] = 0


def _varies(clock: Distribution) -> bool:
    sizes = [1]

    def noted(argument: Array) -> Array:
        sizes.append(len(argument))
        return argument

    clock.map(noted)
    return max(sizes) > 1
