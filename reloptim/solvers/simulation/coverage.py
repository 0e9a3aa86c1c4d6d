"""What a run may have missed.

Seeing no event leaves room for about four, so an interval is widened by what four more of the weightiest
rare move would do, with the excursion through rare states that follows it. Excursions are sized on a rough
chain: the moves' observed shares, or shares in proportion to the clocks' paces where there were none.
"""

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from reloptim.core.arrays import Array, Mask
from reloptim.solvers.simulation.runs import Tally
from reloptim.solvers.simulation.system import System

UNSEEN_EVENTS = 4.0
_MAX_STATES_TO_FACTOR = 2000
_SWEEPS = 500
_RENEWALS = 8
_MIN_GROUPS = 8


class Coverage:
    """How well a run covered the states `within`. Arrays are by (point, move) or (point, state)."""

    def __init__(self, system: System, tally: Tally, within: Mask) -> None:
        self.system, self.within, moves = system, within, system.moves
        by_group = tally.counts.sum(axis=0) * within[moves.source]
        # Where there are several closed classes, only some groups have a replication in this one.
        groups = np.maximum(by_group.any(axis=2).sum(axis=0), _MIN_GROUPS)[:, None]
        self.counts = by_group.sum(axis=0)
        self.visits = moves.per_state(np.add, self.counts)
        self.rare_moves = system.possible & (np.count_nonzero(by_group, axis=0) < groups)
        self.common = 2 * np.count_nonzero(moves.per_state(np.add, by_group), axis=0) >= groups
        paces = system.weights * np.minimum(system.paces, 1e300)[:, moves.clock]
        guess = paces / np.maximum(moves.per_state(np.add, paces), 1e-300)[:, moves.source]
        self.shares = (self.counts + guess) / (self.visits + 1)[:, moves.source]

    def missed(self, per_time: Array, per_move: Array) -> Array:
        """How much more reward the rare moves might have added to the tally."""
        moves = self.system.moves
        rare = self.within & ~self.common
        reward = np.where(per_time > 0, self.system.sojourns * per_time, 0.0)
        ahead = self._until_leaving(rare, reward + moves.per_state(np.add, self.shares * per_move))
        leads = self.rare_moves & self.common[:, moves.source]
        return np.asarray(UNSEEN_EVENTS * np.where(leads, per_move + ahead[:, moves.target], 0.0).max(axis=1))

    def settled(self, steps: int) -> Mask:
        """The points at which a long run of `steps` was long enough to forget its start in a closed class.

        Its common states must lead back to the commonest well within the run, and each clock with a memory
        must have been renewed several times.
        """
        moves, common = self.system.moves, self.common
        away = self.within & (np.arange(moves.states) != self.visits.argmax(axis=1)[:, None])
        way_back = self._until_leaving(away, np.ones(away.shape))
        settled = common.any(axis=1) & ((way_back * common).max(axis=1) <= steps / 2)
        for row in np.flatnonzero(self.system.remembers):
            held = self.counts * moves.holds[row, moves.source]
            renewed = held * (moves.fresh[row] | ~moves.holds[row, moves.target])
            is_endless = self.system.paces[:, row] == 0
            settled &= is_endless | (_RENEWALS * held.sum(axis=1) <= steps * renewed.sum(axis=1))
        return np.asarray(settled)

    def _until_leaving(self, inside: Mask, reward: Array) -> Array:
        """The mean reward from each state until the rough chain leaves those `inside`."""
        moves = self.system.moves
        if not inside.any():
            return np.zeros(inside.shape)
        numbers = np.cumsum(inside).reshape(inside.shape) - 1
        points, kept = np.nonzero(inside[:, moves.source] & inside[:, moves.target] & self.system.possible)
        edges = (numbers[points, moves.source[kept]], numbers[points, moves.target[kept]])
        size = int(inside.sum())
        # A slight leak keeps the equations solvable where leaving is too unlikely for floating point.
        chain = csc_array((self.shares[points, kept] * (1 - 1e-14), edges), shape=(size, size))
        ahead, own = np.zeros(inside.shape), np.minimum(reward[inside], 1e250)
        if moves.states <= _MAX_STATES_TO_FACTOR:
            ahead[inside] = np.abs(splu(csc_array(eye_array(size) - chain), diag_pivot_thresh=0).solve(own))
            return ahead
        total = own
        for _ in range(_SWEEPS):
            total = own + chain @ total
        ahead[inside] = total
        return ahead
