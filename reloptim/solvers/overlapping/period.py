"""One period, followed from every node of its start's grid at once.

A period lasts until a general clock starts, or an age stops growing in step with the rest.
Within it, as in the regenerative solver, let vₛ(t) be the probability of state s divided by the survival
of its clocks. Then v obeys linear equations with constant rates, driven by states that have more clocks,
and jumps where a timer fires.

Values are by (panel, Gauss node), where the panels of all the grid's nodes are listed one after another.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.solvers.markov.chains import components
from reloptim.solvers.markov.elimination import Edge
from reloptim.solvers.overlapping.grid import Grid, inherited_breaks
from reloptim.solvers.overlapping.mesh import BEYOND, Meshes
from reloptim.solvers.overlapping.starts import Start
from reloptim.solvers.overlapping.structure import Transition
from reloptim.solvers.regenerative.galerkin import OUTSIDE, gauss_rule, respond

_TIE = 1e-11  # Timers due this close together, as a fraction of their lengths, are due at once.
_VALUES_A_STATE = 2000  # as costly as the fixed overhead
_PERSISTING = np.array([0.4, 1.8, 5.0, 11.0, BEYOND])


@dataclass(frozen=True, eq=False)
class Ending:
    """The probabilities `mass` that a transition ends the period at `times`, from the grid's `nodes`."""

    transition: Transition
    nodes: Index
    times: Array
    mass: Array


class Period:
    """Once `endings` has run, `times` and `counts` hold the expected totals from each node."""

    def __init__(self, meshes: Meshes, start: Start, grid: Grid, inside: Collection[int]) -> None:
        self.meshes, self.point, self.start, self.grid = meshes, meshes.point, start, grid
        self.clocks = start.clocks
        self.times: dict[int, Array] = {}
        self.counts: dict[Transition, Array] = {}
        paused = self.clocks.keys() - self.point.running[start.state]
        self.inner: set[Transition] = set()
        self.onward: dict[int, list[int]] = {}
        waiting = [start.state]
        while waiting:
            if (state := waiting.pop()) not in self.onward:
                leaving = self.point.transitions[state]
                inner = [each for each in leaving if each.target in inside and self._continues(each, paused)]
                self.inner.update(inner)
                self.onward[state] = [each.target for each in inner]
                waiting += self.onward[state]

    def _continues(self, transition: Transition, paused: set[str]) -> bool:
        running = self.point.running[transition.target]
        if transition.clock in transition.kept:
            return False
        carried = transition.kept & self.clocks.keys()
        return (
            bool(running)
            # A clock that has ended may wait, paused, to start afresh. Its old age must then be forgotten.
            and self.point.paused[transition.target] & self.clocks.keys() <= carried
            and not transition.restorations
            and paused.isdisjoint(running)
            and carried == paused.union(running)
        )

    def endings(self, spend: Callable[[float], None]) -> Iterator[Ending]:
        """`spend` is told the number of values that each step is about to work out."""
        if not self.point.running[self.start.state]:
            yield from self._without_clocks()
            return
        self._lay_panels()
        inflow: dict[int, Array] = {}
        self.jumps = {state: np.zeros(self.cuts.shape) for state in self.onward}
        for members in reversed(list(components(self.onward, self.start.state))):
            block = sorted(members)
            spend(len(block) * (_VALUES_A_STATE + self.t.size * len(block)))
            for state, (at_nodes, at_cuts) in zip(block, self._solve(block, inflow), strict=True):
                yield from self._leave(state, block, at_nodes, inflow)
                yield from self._fire(state, at_cuts)

    def _without_clocks(self) -> Iterator[Ending]:
        state, ones = self.start.state, np.ones(self.grid.size)
        rate = self.point.rates[state]
        self.times[state] = ones / (rate or 1.0)
        for transition, weight in self.point.transitions[state].items():
            self.counts[transition] = ones * (weight / rate)
            yield Ending(transition, np.arange(len(ones)), 0 * ones, self.counts[transition])

    def _age(self, name: str) -> Array:
        index, offset = self.clocks[name]
        return self.grid.ages[index] + offset

    def _left(self, name: str) -> Array:
        """The time until a timer fires, or until another clock has surely ended."""
        (index, offset), end = self.clocks[name], self.meshes.end[name]
        left = end - offset if end - offset > _TIE * end or name not in self.point.timers else 0.0
        return np.maximum(left - self.grid.ages[index], 0.0)

    def _lay_panels(self) -> None:
        point, meshes, ages = self.point, self.meshes, self.grid.ages
        running = point.running[self.start.state]
        self.left = {name: self._left(name) for name in running}
        for one, other in combinations((name for name in running if name in point.timers), 2):
            if self._tied(one, other):
                self.left[other] = self.left[one]
        self.horizon = {
            state: reduce(np.minimum, (self.left[name] for name in point.running[state]))
            for state in self.onward
        }
        self.last = reduce(np.maximum, self.horizon.values())
        columns = [np.zeros((self.grid.size, 1)), *(horizon[:, None] for horizon in self.horizon.values())]
        breaks = inherited_breaks(meshes, len(ages) - 1)
        for index, group in enumerate(self.start.groups):
            if (own := tuple(member for member in group if member[0] in running)) or not index:
                columns.append(meshes.for_integrals(own, not index, breaks) - ages[index][:, None])
        for name in point.persistent.intersection(running, point.random):
            clock, age = point.random[name], self._age(name)[:, None]
            columns.append(clock.age_at_hazard(clock.cumulative_hazard(age) + _PERSISTING) - age)
        self.cuts = np.sort(np.clip(np.hstack(columns), 0, self.last[:, None]), axis=1)
        self.used = np.diff(self.cuts, axis=1) > 0
        self.nodes = self.used.nonzero()[0]
        self.lows = self.cuts[:, :-1][self.used]
        self.widths = self.cuts[:, 1:][self.used] - self.lows
        self.rule = gauss_rule(meshes.resolution.nodes - (meshes.resolution.nodes > 4))
        self.t = self.lows[:, None] + self.widths[:, None] * self.rule.nodes
        self.survival: dict[str, Array] = {}
        self.density: dict[str, Array] = {}
        for name in point.random.keys() & running:
            clock, age = point.random[name], self._age(name)
            reached = np.maximum(clock.survival(age), 1e-300)[self.nodes, None]
            survival, density = clock.survival_and_density(age[self.nodes, None] + self.t)
            self.survival[name] = survival / reached
            self.density[name] = np.where(survival > 0, density, 0.0) / reached

    def _solve(self, block: Sequence[int], inflow: dict[int, Array]) -> list[tuple[Array, Array]]:
        """Each state's v at the Gauss nodes, and at every cut as (grid node, cut)."""
        rates: dict[Edge, float] = {}
        for index, state in enumerate(block):
            for each, rate in self.point.transitions[state].items():
                target = block.index(each.target) if each in self.inner and each.target in block else OUTSIDE
                if not each.clock and target != index:
                    rates[index, target] = rates.get((index, target), 0.0) + rate
        if block == [self.start.state]:
            rate = rates.get((0, OUTSIDE), 0.0)
            return [(np.exp(-rate * self.t), np.exp(-rate * self.cuts))]
        if not rates:
            gains, flow = self.jumps[block[0]], inflow.get(block[0], np.zeros(self.t.shape))
            gains[:, 1:][self.used] += flow @ self.rule.weights
            at_cuts = gains.cumsum(axis=1)
            return [(at_cuts[:, :-1][self.used][:, None] + flow @ self.rule.integral.T, at_cuts)]
        return self._coupled(block, rates, inflow)

    def _coupled(
        self, block: Sequence[int], rates: dict[Edge, float], inflow: dict[int, Array]
    ) -> list[tuple[Array, Array]]:
        size = len(block)
        at_cuts = np.stack([self.jumps[state] for state in block], axis=-1)
        at_cuts[:, 0] += [state == self.start.state for state in block]
        if not len(self.widths):
            return [(self.t, at_cuts[..., index].cumsum(axis=1)) for index in range(size)]
        forcing = np.stack([inflow.get(state, np.zeros(self.t.shape)).T for state in block], axis=1)
        scaled = {edge: rate * self.widths for edge, rate in rates.items()}
        response = respond(self.rule, scaled, size, forcing[:, :, None])
        panels = np.cumsum(self.used).reshape(self.used.shape) - 1
        for cut, used in enumerate(self.used.T):
            ends = response[-1][..., panels[used, cut]]
            at_cuts[~used, cut + 1] += at_cuts[~used, cut]
            at_cuts[used, cut + 1] += (
                np.einsum("pf,tfp->pt", at_cuts[used, cut], ends[:, :size]) + ends[:, size].T
            )
        entering = at_cuts[:, :-1][self.used]
        at_nodes = np.einsum("pf,ntfp->tpn", entering, response[:-1, :, :size])
        at_nodes += response[:-1, :, size].transpose(1, 2, 0)
        return [(at_nodes[index], at_cuts[..., index]) for index in range(size)]

    def _leave(
        self, state: int, block: Sequence[int], v: Array, inflow: dict[int, Array]
    ) -> Iterator[Ending]:
        """The time in a state, and its transitions other than by timers."""
        random = [name for name in self.point.running[state] if name in self.point.random]
        v = v * (self.widths * (self.lows < self.horizon[state][self.nodes]))[:, None]

        def product(clock: str, surviving: Collection[str]) -> Array:
            factors = [self.density[name] if name == clock else self.survival[name] for name in surviving]
            return np.asarray(reduce(np.multiply, factors, v))

        masses = {clock: product(clock, random) * self.rule.weights for clock in ("", *random)}
        totals = {
            clock: np.bincount(self.nodes, mass.sum(axis=1), self.grid.size).astype(np.float64)
            for clock, mass in masses.items()
        }
        self.times[state] = totals[""]
        for each, weight in self.point.transitions[state].items():
            if each.clock in self.point.timers:
                continue
            self.counts[each] = weight * totals[each.clock]
            if each not in self.inner:
                panels, within = masses[each.clock].nonzero()
                mass = weight * masses[each.clock][panels, within]
                yield Ending(each, self.nodes[panels], self.t[panels, within], mass)
            elif each.target not in block:
                flow = weight * product(each.clock, [name for name in random if name not in each.kept])
                inflow[each.target] = inflow.get(each.target, 0.0) + flow

    def _fire(self, state: int, at_cuts: Array) -> Iterator[Ending]:
        point, running = self.point, self.point.running[state]
        timers = [name for name in running if name in point.timers]
        if not timers:
            return
        # Of timers that tie, the one listed first fires.
        first = np.argmin([self.left[name] for name in timers], axis=0)
        due = np.min([self.left[name] for name in timers], axis=0)
        place = (
            np.arange(len(due)),
            np.minimum((self.cuts < due[:, None]).sum(axis=1), self.cuts.shape[1] - 1),
        )
        v = at_cuts[place] * (due <= self.horizon[state])
        survival = {}
        for name in point.random.keys() & running:
            clock, age = point.random[name], self._age(name)
            survival[name] = clock.survival(age + due) / np.maximum(clock.survival(age), 1e-300)
        for each, weight in point.transitions[state].items():
            if each.clock not in point.timers:
                continue
            moved = weight * v * (first == timers.index(each.clock))
            self.counts[each] = reduce(np.multiply, survival.values(), moved)
            if each in self.inner:
                dropped = (survival[name] for name in survival.keys() - each.kept)
                self.jumps[each.target][place] += reduce(np.multiply, dropped, moved)
            else:
                nodes = self.counts[each].nonzero()[0]
                yield Ending(each, nodes, due[nodes], self.counts[each][nodes])

    def _tied(self, one: str, other: str) -> bool:
        (group, offset), (other_group, other_offset) = self.clocks[one], self.clocks[other]
        due, other_due = self.point.timers[one], self.point.timers[other]
        gap = (due - offset) - (other_due - other_offset)
        return group == other_group and abs(gap) <= _TIE * (due + other_due)
