"""The mean time until the system first leaves a set of states: total time over the number of episodes."""

from collections.abc import Mapping

import numpy as np

from reloptim.model.states import Query
from reloptim.solvers.simulation.coverage import Coverage
from reloptim.solvers.simulation.estimate import JackknifeEstimate, leaving_out
from reloptim.solvers.simulation.runs import RunKind, RunLength, RunTotals
from reloptim.solvers.simulation.system import System
from reloptim.solvers.simulation.tails import Tails

_TOO_LONG = "failures, or whatever ends this time, are too rare for every replication to reach one"


class Passage:
    """A trap is a state inside that has no way out. If the system can fall into one, the mean is infinite."""

    def __init__(self, system: System, query: Query) -> None:
        self.system, self.query = system, query
        transitions, inside = system.transitions, np.array(query.weights) != 0
        self.inside = inside & system.reached(inside[transitions.source], system.initial)
        traps = self.inside & ~system.reached(inside[transitions.source], ~inside, backwards=True)
        self.trapping = traps[transitions.target]
        self.exact: float | None = None
        if not inside[0]:
            self.exact = 0.0
        elif traps[0] or (traps.any() and system.certain):
            self.exact = np.inf
        self.may_trap = traps.any()
        self.runs = (
            [RunKind("passage", ~inside[transitions.target] | self.trapping)] if self.exact is None else []
        )

    @np.errstate(all="ignore")
    def estimates(
        self, totals_by_run: Mapping[RunKind, RunTotals], length: RunLength
    ) -> dict[Query, JackknifeEstimate]:
        none = np.zeros(self.system.size)
        if self.exact is not None:
            return {
                self.query: JackknifeEstimate(np.full((length.groups + 1, len(none)), self.exact), none, none)
            }
        (run,) = self.runs
        totals = totals_by_run[run]
        episodes = leaving_out(totals.counts[0][..., run.ending].sum(axis=-1))
        replicates = leaving_out(totals.times[0].sum(axis=-1)) / episodes
        per_time, per_transition = np.ones(self.system.sojourns.shape), np.zeros(len(self.trapping))
        unseen = Coverage(self.system, totals, self.inside).missed(per_time, per_transition) / episodes[0]
        unknown = (totals.unfinished > 0) | self.may_trap
        trapped = totals.counts[..., self.trapping].any(axis=(0, 1, 3))
        replicates = np.where(trapped, np.inf, np.where(unknown, np.nan, replicates))
        unseen = np.where(trapped, 0.0, np.where(unknown, np.inf, unseen))
        tail = Tails(self.system, totals, self.inside).missed(per_time, per_transition) / episodes[0]
        tail = np.where(trapped | unknown, 0.0, tail)
        return {self.query: JackknifeEstimate(replicates, unseen, tail, reason=_TOO_LONG)}
