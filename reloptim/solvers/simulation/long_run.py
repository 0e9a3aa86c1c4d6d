"""Long-run averages and frequencies.

Within a closed class each is a ratio of totals over all replications: reward over time. Where there are
several classes, episodes from the initial state give the probability of ending in each. A class that the run
did not explore counts for the middle of the values that it could have, and the interval spans them all.
"""

from collections.abc import Mapping

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.model.states import Query
from reloptim.solvers.simulation.coverage import UNSEEN_EVENTS, Coverage
from reloptim.solvers.simulation.estimate import TOO_RARE, JackknifeEstimate, half_width, leaving_out
from reloptim.solvers.simulation.runs import RunKind, RunLength, RunTotals
from reloptim.solvers.simulation.system import System
from reloptim.solvers.simulation.tails import Tails

_UNSETTLED = "the system did not settle into its long-run behaviour within the simulation"
_DRIFT_LEVEL = 0.9995
_NEGLIGIBLE_PROBABILITY = 0.01


class LongRun:
    def __init__(self, system: System, queries: list[Query]) -> None:
        system.refuse_zero_time_loops()
        self.system, self.queries = system, queries
        transitions, classes = system.transitions, system.classes
        self.classes = [classes == number for number in range(classes.max() + 1)]
        self.steady = RunKind("long run")
        self.absorption = RunKind(
            "absorption", (classes[transitions.source] < 0) & (classes[transitions.target] >= 0)
        )
        self.runs = []
        if (system.possible & ~transitions.stays & (classes[transitions.source] >= 0)).any():
            self.runs.append(self.steady)
        if classes[0] < 0 and (len(self.classes) > 1 or not system.certain):
            self.runs.append(self.absorption)

    @np.errstate(all="ignore")
    def estimates(
        self, totals_by_run: Mapping[RunKind, RunTotals], length: RunLength
    ) -> dict[Query, JackknifeEstimate]:
        totals = totals_by_run.get(self.steady)
        classes = [_Class(self.system, within, totals, length) for within in self.classes]
        probabilities, doubt, lost = self._probabilities(totals_by_run.get(self.absorption), length)
        unsettled = lost.any() or any(
            each.is_unsettled(probability[0])
            for each, probability in zip(classes, probabilities, strict=True)
        )
        found = {}
        for query in self.queries:
            parts = [
                each.estimate(query, probability[0])
                for each, probability in zip(classes, probabilities, strict=True)
            ]
            pairs = list(zip(probabilities, parts, strict=True))
            values = np.array([part.replicates[0] for part in parts])
            lowest, highest = values.min(axis=0), values.max(axis=0)
            # Measured from the lowest, classes that agree give their value exactly.
            replicates = lowest + sum(probability * (part.replicates - lowest) for probability, part in pairs)
            unseen = doubt * (highest - lowest) + sum(
                (probability[0] + doubt) * part.unseen for probability, part in pairs
            )
            bias = np.sum([probability[0] * part.bias for probability, part in pairs], axis=0)
            limits = (min(query.weights), max(query.weights)) if query.kind == "average" else (0.0, np.inf)
            if self.system.classes[0] < 0:
                unseen = np.where(lost & self._could_differ(query), np.inf, unseen)
            found[query] = JackknifeEstimate(
                replicates, unseen, bias, limits, _UNSETTLED if unsettled else TOO_RARE
            )
        return found

    def _could_differ(self, query: Query) -> bool:
        """Whether the answer depends at all on where the system ends up."""
        system = self.system
        reachable = system.reached(system.possible, system.initial)
        if query.kind == "average":
            return bool(np.ptp(np.array(query.weights)[reachable]))
        return bool(
            (system.transitions.counted(query) & system.possible & reachable[system.transitions.source]).any()
        )

    def _probabilities(self, totals: RunTotals | None, length: RunLength) -> tuple[list[Array], Array, Mask]:
        """Replicates of each class's probability, how far off a rare one may be, and where they are
        unknown."""
        size, transitions = self.system.size, self.system.transitions
        if totals is None:
            return [np.ones((length.groups + 1, size))], np.zeros(size), np.zeros(size, dtype=bool)
        ends = [
            totals.counts[0][..., self.absorption.ending & within[transitions.target]].sum(axis=-1)
            for within in self.classes
        ]
        episodes = np.maximum(leaving_out(np.sum(ends, axis=0)), 1)
        any_rare = ~np.all(ends, axis=(0, 1))
        probabilities = [leaving_out(end) / episodes for end in ends]
        return probabilities, any_rare * UNSEEN_EVENTS / episodes[0], totals.unfinished > 0


class _Class:
    """One closed class, and the points at which the long run `explored` it."""

    def __init__(self, system: System, within: Mask, totals: RunTotals | None, length: RunLength) -> None:
        self.system, self.within, self.totals = system, within, totals
        self.groups = length.groups
        self.own = system.possible & within[system.transitions.source] & ~system.transitions.stays
        self.explored = np.zeros(system.size, dtype=bool)
        if totals and self.own.any():
            self.coverage = Coverage(system, totals, within)
            self.tails = Tails(system, totals, within)
            self.times = _total(totals.times, self.own.astype(np.float64))
            self.explored = self.coverage.settled(length.steps) & (self.times.sum(axis=(0, 1)) > 0)

    def is_unsettled(self, probability: Array) -> bool:
        return bool(self.own.any() and (~self.explored & (probability > _NEGLIGIBLE_PROBABILITY)).any())

    def estimate(self, query: Query, probability: Array) -> JackknifeEstimate:
        lowest, highest = self._range(query, probability)
        middle = (lowest + highest) / 2 if query.kind == "average" else lowest
        guess = JackknifeEstimate(
            np.tile(middle, (self.groups + 1, 1)), highest - middle, np.zeros(len(middle))
        )
        usable = self.explored & (highest > lowest)
        if not usable.any():
            return guess
        seen = self._measured(query)
        return JackknifeEstimate(
            np.where(usable, seen.replicates, guess.replicates),
            np.where(usable, seen.unseen, guess.unseen),
            np.where(usable, seen.bias, 0.0),
        )

    def _range(self, query: Query, probability: Array) -> tuple[Array, Array]:
        """What the answer could be in this class, judged without the run."""
        sojourns = self.system.sojourns
        lasting = self.within & (sojourns > 0)
        if query.kind == "average":
            weights = np.array(query.weights)
            return np.where(lasting, weights, np.inf).min(axis=1), np.where(lasting, weights, -np.inf).max(
                axis=1
            )
        none = np.zeros(self.system.size)
        if not (self.system.transitions.counted(query) & self.own).any():
            return none, none
        # The fastest pace is only a rough ceiling, good enough for a class that hardly counts.
        return none, np.where(
            probability > _NEGLIGIBLE_PROBABILITY, np.inf, np.where(lasting, 1 / sojourns, 0).max(axis=1)
        )

    def _measured(self, query: Query) -> JackknifeEstimate:
        assert self.totals
        transitions = self.system.transitions
        if query.kind == "average":
            per_time, per_transition = np.array(query.weights), np.zeros(len(self.own))
            rewards = _total(self.totals.times, per_time[transitions.source] * self.own)
        else:
            per_time, per_transition = (
                np.zeros(transitions.states),
                (transitions.counted(query) & self.own).astype(np.float64),
            )
            rewards = _total(self.totals.counts, per_transition)
        time = leaving_out(self.times.sum(axis=0))
        replicates = leaving_out(rewards.sum(axis=0)) / time
        deviations = np.nan_to_num(per_time - replicates[0, :, None])
        missed = self.coverage.missed(np.abs(deviations), per_transition)
        first, *later = (
            leaving_out(reward) / leaving_out(time) for reward, time in zip(rewards, self.times, strict=True)
        )
        drift = np.zeros(self.system.size)
        for change in (part - first for part in later):
            significant = np.abs(change[0]) > half_width(change, _DRIFT_LEVEL)
            drift = np.maximum(drift, np.where(significant, np.abs(change[0]), 0.0))
        drift += self.tails.missed(deviations, per_transition) / time[0]
        return JackknifeEstimate(replicates, missed / time[0], drift)


def _total(totals: Array, weights: Array) -> Array:
    """The weighted sum over transitions, added up in the same order whatever the batch."""
    used = np.flatnonzero(weights)
    return np.asarray((totals.take(used, axis=-1) * weights[used]).sum(axis=-1))
