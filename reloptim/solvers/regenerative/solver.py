"""The embedded chain of regenerations, and the control of the error.

With uᵢ regenerations in state i per unit time, a long-run measure is Σ uᵢ × (its totals over a period
from i). Every answer is worked out by two rules of different order. It stands once they agree and
each period's exits add up to one; until then that point alone is solved again on finer panels.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from reloptim.core.arrays import Array, Index, Mask, alike_rows, array_sum, spans_of
from reloptim.core.errors import SolverError
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.model.process import Process
from reloptim.model.states import Query
from reloptim.solvers.markov.chains import add_weight, long_run, passage_time
from reloptim.solvers.markov.elimination import Edge
from reloptim.solvers.regenerative.period import PeriodTotals
from reloptim.solvers.regenerative.structure import (
    ClockedTransition,
    Layout,
    RegenerationPeriod,
    layout_of,
    periods_of,
)
from reloptim.solvers.regenerative.totals import period_totals

CHUNK_SIZE = 2048
# By level of refinement. They bound the error of the check, which is far above that of the answer.
# Once the panels are this fine, what is left of a difference is round-off.
_TOLERANCES = (1e-11, 1e-11, 1e-10, 3e-10, 1e-9, 3e-9, 3e-9, 3e-9)
_UNDERFLOW = 1e-280
_MAX_TOTALS = 4_000_000


def solve(process: Process, queries: Sequence[Query], *, pausing: bool = False) -> dict[Query, Array]:
    answers = {query: np.empty(process.size) for query in queries}
    for layout, alike in layouts(process, pausing=pausing):
        pairs = sum(len(period.starts) * len(period.all_transitions) for period in periods_of(layout))
        step = max(1, _MAX_TOTALS // (1 + pairs))
        for span in spans_of(len(alike), step):
            _refine(layout, process, alike[span], answers)
    return answers


def layouts(process: Process, *, pausing: bool = False) -> Iterator[tuple[Layout, Index]]:
    """The points grouped by which of their timers are infinite."""
    general = frozenset(name for name, clock in process.clocks.items() if not isinstance(clock, Exponential))
    infinite = {
        name: np.isinf(clock.value) for name, clock in process.clocks.items() if isinstance(clock, Fixed)
    }
    for rows in alike_rows(list(infinite.values()), process.size):
        never = frozenset(name for name, mask in infinite.items() if mask[rows[0] if len(mask) > 1 else 0])
        yield layout_of(process.table, general, never, pausing=pausing), np.sort(rows)


def _refine(layout: Layout, process: Process, rows: Index, answers: Mapping[Query, Array]) -> None:
    waiting = {query: np.ones(len(rows), dtype=bool) for query in answers}
    for level, tolerance in enumerate(_TOLERANCES):
        attempt = _Attempt(layout, process if len(rows) == process.size else process.select(rows), level)
        for query, unsettled in waiting.items():
            if unsettled.any():
                answer, sound = attempt.answer(query, tolerance)
                answers[query][rows[unsettled]] = np.broadcast_to(answer, rows.shape)[unsettled]
                unsettled &= ~sound
        again = np.any(list(waiting.values()), axis=0)
        if not again.any():
            return
        rows, waiting = rows[again], {query: unsettled[again] for query, unsettled in waiting.items()}
    raise SolverError(
        "the regenerative solver cannot reach a relative error of 1e-8 at these values. Write a "
        "distribution with next to no spread as fixed(…), or set the solver to simulation."
    )


class _EmbeddedChain:
    """The periods' totals by one rule, joined at their regenerations."""

    def __init__(self, parts: Iterable[tuple[RegenerationPeriod, PeriodTotals]], size: int) -> None:
        self.size = size
        self.times: dict[int, dict[int, Array]] = {}
        self.counts: dict[int, dict[ClockedTransition, Array]] = {}
        self.lost = np.zeros(1)
        for period, totals in parts:
            for row, start in enumerate(period.starts):
                states = period.reach[start]
                self.times[start] = {state: totals.times[state][row] for state in states}
                counts = {
                    transition: totals.counts[transition][row]
                    for state in states
                    for transition in period.transitions[state]
                }
                self.counts[start] = counts
                if period.running:
                    ended = array_sum(
                        count for transition, count in counts.items() if transition not in period.inner
                    )
                    self.lost = np.maximum(self.lost, np.abs(ended - 1))

    @cached_property
    def visits(self) -> dict[int, Array]:
        weights: dict[Edge, Array] = {}
        for start, counts in self.counts.items():
            for transition, count in counts.items():
                if not transition.kept:
                    add_weight(weights, (start, transition.target), count)
        return long_run(
            weights, self.size, {start: array_sum(times.values()) for start, times in self.times.items()}
        )

    def answer(self, query: Query) -> Array:
        if query.kind == "mean_time_in":
            return self.passage({state for state, weight in enumerate(query.weights) if weight})
        mean = array_sum(
            visits * array_sum(self.earned(start, query)) for start, visits in self.visits.items()
        )
        # Round-off must not lift a fraction of the time above one.
        return np.minimum(mean, max(query.weights)) if query.kind == "average" else mean

    def earned(self, start: int, query: Query) -> Iterator[Array]:
        if query.kind == "average":
            return (time * query.weights[s] for s, time in self.times[start].items() if query.weights[s])
        return (
            count
            for transition, count in self.counts[start].items()
            if query.counts(transition.source, transition.target, transition.event)
        )

    def passage(self, inside: Collection[int]) -> Array:
        weights: dict[Edge, Array] = {}
        holding = {}
        for start in filter(inside.__contains__, self.times):
            holding[start] = array_sum(time for state, time in self.times[start].items() if state in inside)
            for transition, count in self.counts[start].items():
                if transition.source in inside and not (transition.kept and transition.target in inside):
                    add_weight(weights, (start, transition.target), count)
        return passage_time(weights, self.size, inside, holding)


class _Attempt:
    """Answers at one level of refinement."""

    def __init__(self, layout: Layout, process: Process, level: int) -> None:
        self.layout, self.process, self.level = layout, process, level
        self._chains: dict[frozenset[ClockedTransition], tuple[_EmbeddedChain, _EmbeddedChain]] = {}
        self._totals: dict[
            tuple[tuple[int, ...], frozenset[ClockedTransition]], tuple[PeriodTotals, PeriodTotals]
        ] = {}

    def answer(self, query: Query, tolerance: float) -> tuple[Array, Mask]:
        """The answer at each point, and whether it stands."""
        chain, checking = self.chains(self.layout.returns(query))
        with np.errstate(all="ignore"):
            answer, check = chain.answer(query), checking.answer(query)
            size = answer
            if min(query.weights, default=0) < 0:
                size = chain.answer(replace(query, weights=tuple(map(abs, query.weights))))
            agree = np.abs(answer - check) <= tolerance * np.minimum(size, 1 / _UNDERFLOW) + _UNDERFLOW
        return answer, (agree | (np.minimum(answer, check) > 1 / _UNDERFLOW)) & (chain.lost <= tolerance)

    def chains(self, cut: frozenset[ClockedTransition]) -> tuple[_EmbeddedChain, _EmbeddedChain]:
        if cut not in self._chains:
            periods = periods_of(self.layout, cut)
            answers, checks = zip(*map(self.totals, periods), strict=True)
            self._chains[cut] = (
                _EmbeddedChain(zip(periods, answers, strict=True), self.process.size),
                _EmbeddedChain(zip(periods, checks, strict=True), self.process.size),
            )
        return self._chains[cut]

    def totals(self, period: RegenerationPeriod) -> tuple[PeriodTotals, PeriodTotals]:
        key = (period.starts, period.inner)
        if key not in self._totals:
            with np.errstate(all="ignore"):
                self._totals[key] = period_totals(period, self.process, self.level)
        return self._totals[key]
