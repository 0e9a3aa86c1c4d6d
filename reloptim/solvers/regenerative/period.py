"""The time in each state and the number of each transition during one period.

Let vₛ(t) be the probability of being in state s at age t, divided by the survival functions of the
general clocks that run in s. A transition from s to r adds to the slope of vᵣ

    vₛ × (its rate, or its probability times its clock's density) × the survivals of the clocks it drops,

and only exponential transitions take from vₛ. So v obeys linear equations with constant rates, driven by
states that have more clocks, and with a jump wherever a timer fires. No hazard appears and no
probability is found by subtraction.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.model.process import Process
from reloptim.solvers.markov.chains import add_weight
from reloptim.solvers.markov.elimination import Edge, total
from reloptim.solvers.regenerative.galerkin import OUTSIDE, GaussRule, respond
from reloptim.solvers.regenerative.mesh import cut_ages
from reloptim.solvers.regenerative.panels import Clocks, NodeValues, Panels
from reloptim.solvers.regenerative.structure import ClockedTransition, RegenerationPeriod


@dataclass(frozen=True)
class PeriodTotals:
    """Expected values over a period, with a row a start and a column a point."""

    times: dict[int, Array]
    counts: dict[ClockedTransition, Array]

    def at(self, points: Index) -> "PeriodTotals":
        return PeriodTotals(
            {state: time.take(points, axis=1) for state, time in self.times.items()},
            {transition: count.take(points, axis=1) for transition, count in self.counts.items()},
        )


def integrate_until(
    period: RegenerationPeriod, process: Process, horizon: float, rule: GaussRule, level: int
) -> "PeriodIntegrator":
    """One point's period up to the age `horizon`, solved on panels that are even in the age."""
    weights = {transition: transition.weight(process) for transition in period.all_transitions}
    clocks = {name: process.clocks[name] for name in period.running}
    fastest = fastest_exit(period, weights)
    cuts = cut_ages(
        clocks, period.clocks.values(), fastest, 1, logarithmic=False, level=level, horizon=horizon
    )
    samples = NodeValues(Clocks(Panels(cuts, logarithmic=False), clocks), rule, skewed=False)
    integrator = PeriodIntegrator(period, samples, weights)
    integrator.run()
    return integrator


def fastest_exit(period: RegenerationPeriod, weights: Mapping[ClockedTransition, Array]) -> Array | None:
    exits = [
        total(weights[transition] for transition in transitions)
        for transitions in period.exponential_exits.values()
    ]
    return reduce(np.maximum, exits) if exits else None


class PeriodIntegrator:
    """Solves the blocks in order, each passing its outflow on to later ones.

    Values at nodes have the axes start, node, panel; values at cuts have cut, point, start.
    """

    def __init__(
        self, period: RegenerationPeriod, samples: NodeValues, weights: Mapping[ClockedTransition, Array]
    ) -> None:
        self.period, self.samples, self.weights = period, samples, weights
        self.panels, self.rule = samples.panels, samples.rule
        self.totals = PeriodTotals({}, {})
        self.at_nodes: dict[int, Array] = {}
        self.inflow: dict[int, Array] = {}
        self.jumps = {
            state: np.zeros((*self.panels.cuts.shape, len(period.starts))) for state in period.clocks
        }
        for row, start in enumerate(period.starts):
            self.jumps[start][0, :, row] = 1.0

    def run(self) -> PeriodTotals:
        for block in self.period.blocks:
            (first, *others) = block
            if others or (first in self.inflow and first in self.period.exponential_exits):
                solutions = self.coupled(block)
            elif first in self.period.exponential_exits:
                solutions = [self.decaying(first)]
            else:
                solutions = [self.accumulating(first)]
            for state, (at_nodes, at_cuts) in zip(block, solutions, strict=True):
                self.at_nodes[state] = at_nodes
                self.pass_on(state, block, at_nodes, at_cuts)
        return self.totals

    def accumulating(self, state: int) -> tuple[Array, Array]:
        gains, inflow = self.jumps.pop(state), self.inflow.pop(state, None)
        if inflow is not None:
            gains[1:] += self.panels.padded((self.rule.weights @ inflow).T)
        at_cuts = gains.cumsum(axis=0)
        entering = self.panels.at_starts(at_cuts).T[:, None]
        return entering if inflow is None else entering + self.rule.integral @ inflow, at_cuts

    def decaying(self, state: int) -> tuple[Array, Array]:
        rate = self.panels.per_panel(
            total(self.weights[transition] for transition in self.period.exponential_exits[state])
        )
        at_cuts = self.jumps.pop(state)
        self.panels.carry(at_cuts[..., None], np.exp(-rate * self.panels.widths)[:, None, None])
        return self.panels.at_starts(at_cuts).T[:, None] * np.exp(-rate * self.samples.offsets), at_cuts

    def coupled(self, block: Sequence[int]) -> list[tuple[Array, Array]]:
        size, panels = len(block), self.panels
        forcing = None
        if any(state in self.inflow for state in block):
            forcing = np.zeros((len(self.rule.nodes), size, len(self.period.starts), len(panels.widths)))
            for index, state in enumerate(block):
                if state in self.inflow:
                    forcing[:, index] = self.inflow.pop(state).swapaxes(0, 1)
        rates = self.rates_within(block)
        paused = [index for index, state in enumerate(block) if state in self.period.paused]
        response = respond(self.rule, rates, size, forcing, paused)
        at_cuts = np.stack([self.jumps.pop(state) for state in block], axis=-1)
        if forcing is not None:
            at_cuts[1:] += panels.padded(response[-1, :, size:].T)
        transfers = response[-1, :, :size].T
        if size == 1 and forcing is not None:
            # Once nothing feeds the state its decay is known, however far below round-off it goes.
            idle = ~forcing.any(axis=(0, 1, 2))
            transfers[idle, 0, 0] = np.exp(-rates[0, OUTSIDE][idle])
        panels.carry(at_cuts, transfers)
        entering = np.ascontiguousarray(panels.at_starts(at_cuts).transpose(1, 2, 0))
        at_nodes = np.einsum("sfp,ntfp->tsnp", entering, response[:-1, :, :size])
        if forcing is not None:
            at_nodes += response[:-1, :, size:].transpose(1, 2, 0, 3)
        return [(at_nodes[index], at_cuts[..., index]) for index in range(size)]

    def rates_within(self, block: Sequence[int]) -> dict[Edge, Array]:
        indices = {state: index for index, state in enumerate(block)}
        rates: dict[Edge, Array] = {}
        for state, index in indices.items():
            for transition in self.period.exponential_exits[state]:
                target = (
                    indices.get(transition.target, OUTSIDE) if transition in self.period.inner else OUTSIDE
                )
                add_weight(rates, (index, target), self.weights[transition])
        return {edge: self.panels.per_panel(rate) * self.panels.widths for edge, rate in rates.items()}

    def pass_on(self, state: int, block: Collection[int], at_nodes: Array, at_cuts: Array) -> None:
        samples, running = self.samples, self.period.clocks[state]
        integrals: dict[str | None, Array] = {None: samples.integrate(at_nodes, None, running)}
        self.totals.times[state] = integrals[None]
        for transition in self.period.transitions[state]:
            weight = self.weights[transition]
            feeds = transition in self.period.inner and transition.target not in block
            if transition.clock in samples.timers:
                self.fire(transition, at_cuts, feeds)
                continue
            if transition.clock not in integrals:
                integrals[transition.clock] = samples.integrate(at_nodes, transition.clock, running)
            self.totals.counts[transition] = integrals[transition.clock] * weight
            if feeds:
                dropped = [name for name in running if name not in transition.kept]
                rate = self.panels.per_panel(weight)
                if at_nodes.shape[:2] == (1, 1):
                    flow = samples.product(transition.clock, dropped, rate * at_nodes[0, 0])[None]
                else:
                    flow = at_nodes * samples.product(transition.clock, dropped, rate)
                self.inflow[transition.target] = (
                    self.inflow[transition.target] + flow if transition.target in self.inflow else flow
                )

    def fire(self, transition: ClockedTransition, at_cuts: Array, feeds: bool) -> None:
        assert transition.clock is not None
        running, clocks = self.period.clocks[transition.source], self.samples.clocks
        due, place = clocks.timers[transition.clock], clocks.places[transition.clock]
        moved, outlasting = self.weights[transition] * (due <= self.panels.cuts[-1]), np.ones(1)
        for position, name in enumerate(running):
            if name in clocks.timers:
                rival = clocks.timers[name]
                moved = moved * (rival > due if position < running.index(transition.clock) else rival >= due)
            elif name in transition.kept:
                outlasting = outlasting * clocks.outlasts(name, transition.clock)
            else:
                moved = moved * clocks.outlasts(name, transition.clock)
        arriving = at_cuts[place] * moved[:, None]
        self.totals.counts[transition] = np.abs(arriving.T) * outlasting
        if feeds:
            self.jumps[transition.target][place] += arriving
