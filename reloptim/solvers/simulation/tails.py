"""What one more very long duration would do to a run's totals.

A total of skewed durations usually falls short, and its spread then looks small too, because the longest
were never drawn. Their distributions are known, so an interval is widened by one that is a little longer
than the run was likely to see: a stay in a state, or one activity that goes on through several.
"""

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.distributions.base import Distribution
from reloptim.solvers.simulation.runs import RunTotals
from reloptim.solvers.simulation.system import System

# The duration is one that would turn up once in this many runs. That brings coverage nearest to 95%.
_RUNS = 1.5
_HAZARDS = np.append(0, np.geomspace(0.05, 120, 48))


class Tails:
    """Arrays are by (point, transition) or (point, state)."""

    @np.errstate(all="ignore")
    def __init__(self, system: System, totals: RunTotals, within: Mask) -> None:
        self.transitions = transitions = system.transitions
        self.counts, self.times = (
            each.sum(axis=(0, 1)) * within[transitions.source] for each in (totals.counts, totals.times)
        )
        visits = transitions.per_state(np.add, self.counts)
        rarity = np.log(_RUNS * np.maximum(visits, 1))
        stays = rarity / system.jump_rates
        self.durations: dict[int, Array] = {}
        for row, clock in enumerate(system.clocks):
            ages = np.broadcast_to(clock.age_at_hazard(_HAZARDS[:, None]), (len(_HAZARDS), system.size))
            longest = _at_hazard(rarity, np.broadcast_to(_HAZARDS[:, None], ages.shape), ages)
            carried = np.zeros(transitions.states, dtype=bool)
            carried[transitions.target[system.possible & ~transitions.fresh[row]]] = True
            if system.remembers[row] and np.isfinite(ages).all():
                # A long duration is the more likely to be under way when a state is entered.
                remaining = _at_hazard(rarity, _equilibrium_hazards(ages), ages)
                longest = np.where(carried, np.fmax(longest, remaining), longest)
                self.durations[row] = self._duration(row, clock)
            stays = np.where(transitions.runs[row], np.fmin(stays, longest), stays)
        self.stays = np.where((visits > 0) & np.isfinite(stays), np.maximum(stays - system.sojourns, 0), 0.0)

    def _duration(self, row: int, clock: Distribution) -> Array:
        """Whatever else ends the activity cuts its tail short."""
        transitions = self.transitions
        running = transitions.runs[row, transitions.source]
        ends = running & (transitions.fresh[row] | ~transitions.holds[row, transitions.target])
        rarity = np.log(_RUNS * np.maximum(self.counts[:, ends].sum(axis=1), 1))
        cut_short = self.counts[:, ends & (transitions.clock != row)].sum(axis=1)
        longest = np.fmin(
            clock.age_at_hazard(rarity), rarity * self.times[:, running].sum(axis=1) / cut_short
        )
        return np.asarray(np.fmax(longest - clock.mean(), 0))

    @np.errstate(all="ignore")
    def missed(self, per_time: Array, per_transition: Array) -> Array:
        """`per_time` is each state's reward, less the mean where the totals are divided by the time."""
        transitions = self.transitions
        found = np.where(self.stays > 0, self.stays * np.abs(per_time), 0.0).max(axis=1)
        for row, duration in self.durations.items():
            running = transitions.runs[row, transitions.source]
            rewards = self.times * per_time[:, transitions.source]
            rewards += self.counts * per_transition * (transitions.clock != row)
            rate = rewards[:, running].sum(axis=1) / self.times[:, running].sum(axis=1)
            found = np.fmax(found, duration * np.abs(rate))
        return np.asarray(found)


def _equilibrium_hazards(ages: Array) -> Array:
    """The cumulative hazard, at the same ages, of what remains of a duration met at a random moment."""
    pieces = np.diff(ages, axis=0, prepend=0) * np.exp(-np.convolve(_HAZARDS, [0.5, 0.5])[:-1, None])
    beyond = np.cumsum(pieces[::-1], axis=0)[::-1]
    return np.asarray(-np.log(np.vstack([beyond[1:], 0 * beyond[:1]]) / beyond[0] + 1e-300))


def _at_hazard(wanted: Array, hazards: Array, ages: Array) -> Array:
    """Interpolation at each point. `hazards` and `ages` are by (node, point)."""
    return np.array([np.interp(*each) for each in zip(wanted, hazards.T, ages.T, strict=True)])
