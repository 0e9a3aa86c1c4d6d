"""The time in each state and the number of each move during one period.

Let vₛ(t) be the chance of being in state s at age t, divided by the survival functions of the
general clocks that run in s. A move from s to r adds to the slope of vᵣ

    vₛ × (its rate, or its chance times its clock's density) × the survivals of the clocks it drops,

and only exponential moves take from vₛ. So v obeys linear equations with constant rates, driven by
states that have more clocks, and with a jump wherever a timer fires. No hazard appears and no
probability is found by subtraction.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.model.process import Process
from reloptim.solvers.chains import add_weight
from reloptim.solvers.elimination import Edge, total
from reloptim.solvers.regenerative.galerkin import OUTSIDE, Rule, respond
from reloptim.solvers.regenerative.mesh import cut_ages
from reloptim.solvers.regenerative.panels import Clocks, Panels, Samples
from reloptim.solvers.regenerative.structure import Move, Period


@dataclass(frozen=True)
class Tally:
    """Expected values over a period, with a row a start and a column a point."""

    times: dict[int, Array]
    counts: dict[Move, Array]

    def at(self, points: Index) -> "Tally":
        return Tally(
            {state: time.take(points, axis=1) for state, time in self.times.items()},
            {move: count.take(points, axis=1) for move, count in self.counts.items()},
        )


def sweep_until(period: Period, process: Process, horizon: float, rule: Rule, level: int) -> "Sweep":
    """One point's period up to the age `horizon`, solved on panels that are even in the age."""
    weights = {move: move.weight(process) for move in period.all_moves}
    clocks = {name: process.clocks[name] for name in period.running}
    fastest = fastest_exit(period, weights)
    cuts = cut_ages(
        clocks, period.clocks.values(), fastest, 1, logarithmic=False, level=level, horizon=horizon
    )
    samples = Samples(Clocks(Panels(cuts, logarithmic=False), clocks), rule, skewed=False)
    sweep = Sweep(period, samples, weights)
    sweep.run()
    return sweep


def fastest_exit(period: Period, weights: Mapping[Move, Array]) -> Array | None:
    exits = [total(weights[move] for move in moves) for moves in period.exponential_exits.values()]
    return reduce(np.maximum, exits) if exits else None


class Sweep:
    """Solves the blocks in order, each passing its outflow on to later ones.

    Values at nodes have the axes start, node, panel; values at cuts have cut, point, start.
    """

    def __init__(self, period: Period, samples: Samples, weights: Mapping[Move, Array]) -> None:
        self.period, self.samples, self.weights = period, samples, weights
        self.panels, self.rule = samples.panels, samples.rule
        self.tally = Tally({}, {})
        self.at_nodes: dict[int, Array] = {}
        self.inflow: dict[int, Array] = {}
        self.jumps = {
            state: np.zeros((*self.panels.cuts.shape, len(period.starts))) for state in period.clocks
        }
        for row, start in enumerate(period.starts):
            self.jumps[start][0, :, row] = 1.0

    def run(self) -> Tally:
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
        return self.tally

    def accumulating(self, state: int) -> tuple[Array, Array]:
        gains, inflow = self.jumps.pop(state), self.inflow.pop(state, None)
        if inflow is not None:
            gains[1:] += self.panels.padded((self.rule.weights @ inflow).T)
        at_cuts = gains.cumsum(axis=0)
        entering = self.panels.at_starts(at_cuts).T[:, None]
        return entering if inflow is None else entering + self.rule.integral @ inflow, at_cuts

    def decaying(self, state: int) -> tuple[Array, Array]:
        rate = self.panels.spread(total(self.weights[move] for move in self.period.exponential_exits[state]))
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
        response = respond(self.rule, rates, size, forcing)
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
            for move in self.period.exponential_exits[state]:
                target = indices.get(move.target, OUTSIDE) if move in self.period.inner else OUTSIDE
                add_weight(rates, (index, target), self.weights[move])
        return {edge: self.panels.spread(rate) * self.panels.widths for edge, rate in rates.items()}

    def pass_on(self, state: int, block: Collection[int], at_nodes: Array, at_cuts: Array) -> None:
        samples, running = self.samples, self.period.clocks[state]
        totals: dict[str | None, Array] = {None: samples.integrate(at_nodes, None, running)}
        self.tally.times[state] = totals[None]
        for move in self.period.moves[state]:
            weight = self.weights[move]
            feeds = move in self.period.inner and move.target not in block
            if move.clock in samples.timers:
                self.fire(move, at_cuts, feeds)
                continue
            if move.clock not in totals:
                totals[move.clock] = samples.integrate(at_nodes, move.clock, running)
            self.tally.counts[move] = totals[move.clock] * weight
            if feeds:
                dropped = [name for name in running if name not in move.kept]
                rate = self.panels.spread(weight)
                if at_nodes.shape[:2] == (1, 1):
                    flow = samples.product(move.clock, dropped, rate * at_nodes[0, 0])[None]
                else:
                    flow = at_nodes * samples.product(move.clock, dropped, rate)
                self.inflow[move.target] = (
                    self.inflow[move.target] + flow if move.target in self.inflow else flow
                )

    def fire(self, move: Move, at_cuts: Array, feeds: bool) -> None:
        assert move.clock is not None
        running, clocks = self.period.clocks[move.source], self.samples.clocks
        due, place = clocks.timers[move.clock], clocks.places[move.clock]
        moved, outlasting = self.weights[move] * (due <= self.panels.cuts[-1]), np.ones(1)
        for position, name in enumerate(running):
            if name in clocks.timers:
                rival = clocks.timers[name]
                moved = moved * (rival > due if position < running.index(move.clock) else rival >= due)
            elif name in move.kept:
                outlasting = outlasting * clocks.outlasts(name, move.clock)
            else:
                moved = moved * clocks.outlasts(name, move.clock)
        arriving = at_cuts[place] * moved[:, None]
        self.tally.counts[move] = np.abs(arriving.T) * outlasting
        if feeds:
            self.jumps[move.target][place] += arriving
