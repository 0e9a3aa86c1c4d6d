"""What a run may have missed.

Seeing no event leaves room for about four, so an interval is widened by what four more of the weightiest
rare transition would do, with the excursion through rare states that follows it. Excursions are sized on
a rough chain: the transitions' observed probabilities, or probabilities in proportion to the clocks'
paces where there were none.
"""

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from reloptim.core.arrays import Array, Mask
from reloptim.solvers.simulation.runs import RunTotals
from reloptim.solvers.simulation.system import System

UNSEEN_EVENTS = 4.0
_MAX_STATES_TO_FACTOR = 2000
_SWEEPS = 500
_RENEWALS = 8
_MIN_GROUPS = 8


class Coverage:
    """How well a run covered the states `within`. Arrays are by (point, transition) or (point, state)."""

    def __init__(self, system: System, totals: RunTotals, within: Mask) -> None:
        self.system, self.within, transitions = system, within, system.transitions
        by_group = totals.counts.sum(axis=0) * within[transitions.source]
        # Where there are several closed classes, only some groups have a replication in this one.
        groups = np.maximum(by_group.any(axis=2).sum(axis=0), _MIN_GROUPS)[:, None]
        self.counts = by_group.sum(axis=0)
        self.visits = transitions.per_state(np.add, self.counts)
        self.rare_transitions = system.possible & (np.count_nonzero(by_group, axis=0) < groups)
        self.common = 2 * np.count_nonzero(transitions.per_state(np.add, by_group), axis=0) >= groups
        paces = system.weights * np.minimum(system.paces, 1e300)[:, transitions.clock]
        guess = paces / np.maximum(transitions.per_state(np.add, paces), 1e-300)[:, transitions.source]
        self.probabilities = (self.counts + guess) / (self.visits + 1)[:, transitions.source]

    def missed(self, per_time: Array, per_transition: Array) -> Array:
        """How much more reward the rare transitions might have added to the totals."""
        transitions = self.system.transitions
        rare = self.within & ~self.common
        reward = np.where(per_time > 0, self.system.sojourns * per_time, 0.0)
        ahead = self._until_leaving(
            rare, reward + transitions.per_state(np.add, self.probabilities * per_transition)
        )
        leads = self.rare_transitions & self.common[:, transitions.source]
        return np.asarray(
            UNSEEN_EVENTS * np.where(leads, per_transition + ahead[:, transitions.target], 0.0).max(axis=1)
        )

    def settled(self, steps: int) -> Mask:
        """The points at which a long run of `steps` was long enough to forget its start in a closed class.

        Its common states must lead back to the commonest well within the run, and each clock with a memory
        must have been renewed several times.
        """
        transitions, common = self.system.transitions, self.common
        away = self.within & (np.arange(transitions.states) != self.visits.argmax(axis=1)[:, None])
        way_back = self._until_leaving(away, np.ones(away.shape))
        settled = common.any(axis=1) & ((way_back * common).max(axis=1) <= steps / 2)
        for row in np.flatnonzero(self.system.remembers):
            held = self.counts * transitions.holds[row, transitions.source]
            renewed = held * (transitions.fresh[row] | ~transitions.holds[row, transitions.target])
            for restoration, kept in self.system.kept.items():
                if transitions.activities.index(restoration.activity) == row:
                    # Keeping a fraction of all the age forgets the past by degrees; of the age gained, never.
                    forgotten = kept == 0 if restoration.gained_only else 1 - kept
                    renewed = renewed + held * transitions.restores[restoration] * forgotten[:, None]
            is_endless = self.system.paces[:, row] == 0
            settled &= is_endless | (_RENEWALS * held.sum(axis=1) <= steps * renewed.sum(axis=1))
        return np.asarray(settled)

    def _until_leaving(self, inside: Mask, reward: Array) -> Array:
        """The mean reward from each state until the rough chain leaves those `inside`."""
        transitions = self.system.transitions
        if not inside.any():
            return np.zeros(inside.shape)
        numbers = np.cumsum(inside).reshape(inside.shape) - 1
        points, kept = np.nonzero(
            inside[:, transitions.source] & inside[:, transitions.target] & self.system.possible
        )
        edges = (numbers[points, transitions.source[kept]], numbers[points, transitions.target[kept]])
        size = int(inside.sum())
        # A slight leak keeps the equations solvable where leaving is too unlikely for floating point.
        chain = csc_array((self.probabilities[points, kept] * (1 - 1e-14), edges), shape=(size, size))
        ahead, own = np.zeros(inside.shape), np.minimum(reward[inside], 1e250)
        if transitions.states <= _MAX_STATES_TO_FACTOR:
            ahead[inside] = np.abs(splu(csc_array(eye_array(size) - chain), diag_pivot_thresh=0).solve(own))
            return ahead
        total = own
        for _ in range(_SWEEPS):
            total = own + chain @ total
        ahead[inside] = total
        return ahead
