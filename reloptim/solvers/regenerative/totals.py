"""A period's totals over a batch of points, by two rules, with each distinct point solved once."""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from reloptim.core.arrays import Array, Index, distinct_rows, spans_of, take
from reloptim.distributions.base import Distribution
from reloptim.distributions.fixed import Fixed
from reloptim.model.process import Process
from reloptim.solvers.regenerative.galerkin import gauss_rule
from reloptim.solvers.regenerative.mesh import cut_ages
from reloptim.solvers.regenerative.panels import Clocks, NodeValues, Panels
from reloptim.solvers.regenerative.period import PeriodIntegrator, PeriodTotals, fastest_exit
from reloptim.solvers.regenerative.structure import ClockedTransition, RegenerationPeriod

_NODES, _CHECK_NODES = 16, 12
_NOISE = 0.01
# Panels solved together: enough to hide Python's overhead, and few enough to stay in the cache.
_BATCH_PANELS = 4000


# A search asks for one point after another, and most of its steps leave some period's inputs as they were.
_latest: WeakKeyDictionary[RegenerationPeriod, tuple[object, tuple[PeriodTotals, PeriodTotals]]] = (
    WeakKeyDictionary()
)


def period_totals(
    period: RegenerationPeriod, process: Process, level: int
) -> tuple[PeriodTotals, PeriodTotals]:
    """The totals, and a less accurate one to check it by."""
    weights = {transition: transition.weight(process) for transition in period.all_transitions}
    if not period.running:
        # With nothing ageing, one unit of time in the state serves as its period.
        totals = PeriodTotals(
            {period.starts[0]: np.ones((1, 1))},
            {transition: rate[None] for transition, rate in weights.items()},
        )
        return totals, totals
    clocks = {name: process.clocks[name] for name in period.running}
    inputs = [*weights.values(), *(array for clock in clocks.values() for array in clock.arguments())]
    varying = [array for array in inputs if len(array) > 1]
    if not varying:
        key = (level, *(clock.signature() for clock in clocks.values()), *(array.item() for array in inputs))
        latest = _latest.get(period)
        if latest is None or latest[0] != key:
            latest = _latest[period] = (key, _integrate(period, clocks, weights, 1, level))
        return latest[1]
    rows, copies = distinct_rows(varying)
    answer, check = _integrate(period, *_select(clocks, weights, rows), len(rows), level)
    return answer.at(copies), check.at(copies)


def _integrate(
    period: RegenerationPeriod,
    clocks: Mapping[str, Distribution],
    weights: Mapping[ClockedTransition, Array],
    size: int,
    level: int,
) -> tuple[PeriodTotals, PeriodTotals]:
    logarithmic = not _needs_galerkin(period, clocks)
    fastest = fastest_exit(period, weights)
    cuts = cut_ages(clocks, period.clocks.values(), fastest, size, logarithmic=logarithmic, level=level)
    breadth = max(len(period.starts) * (1 + len(period.clocks) // 16), max(map(len, period.blocks)) ** 2 // 2)
    step = max(1, _BATCH_PANELS // (len(cuts) * breadth))
    answers: list[PeriodTotals] = []
    checks: list[PeriodTotals] = []
    for rows in spans_of(size, step):
        own_clocks, own_weights = _select(clocks, weights, rows)
        on_panels = Clocks(Panels(cuts[:, rows], logarithmic), own_clocks)
        for nodes, parts in ((_NODES, answers), (_CHECK_NODES, checks)):
            samples = NodeValues(on_panels, gauss_rule(nodes), skewed=nodes == _CHECK_NODES)
            parts.append(PeriodIntegrator(period, samples, own_weights).run())
    answer, check = _join(answers), _join(checks)
    # Where a tiny count is mere noise, both rules could tip a nearly closed class the same way.
    # The check then does without it, so the two agree only if it makes no difference.
    for transition, count in check.counts.items():
        count[np.abs(count - answer.counts[transition]) > _NOISE * count] = 0.0
    return answer, check


def _select(
    clocks: Mapping[str, Distribution], weights: Mapping[ClockedTransition, Array], rows: Index | slice
) -> tuple[dict[str, Distribution], dict[ClockedTransition, Array]]:
    return (
        {name: clock.map(lambda array: take(array, rows)) for name, clock in clocks.items()},
        {transition: take(weight, rows) for transition, weight in weights.items()},
    )


def _needs_galerkin(period: RegenerationPeriod, clocks: Mapping[str, Distribution]) -> bool:
    """Whether some state both decays and is fed, other than at an instant by a timer."""
    return any(
        transition.target in period.exponential_exits
        and transition.source != transition.target
        and not (transition.clock and isinstance(clocks[transition.clock], Fixed))
        for transition in period.inner
    )


def _join(parts: Sequence[PeriodTotals]) -> PeriodTotals:
    if len(parts) == 1:
        return parts[0]
    return PeriodTotals(
        {state: np.hstack([part.times[state] for part in parts]) for state in parts[0].times},
        {
            transition: np.hstack([part.counts[transition] for part in parts])
            for transition in parts[0].counts
        },
    )
