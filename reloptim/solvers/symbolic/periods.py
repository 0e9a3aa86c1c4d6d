"""What happens between two instants at which every running general clock is fresh.

With no general clock, a period is one visit to a state, and rates serve as its weights.

With one, of time X, the exponential transitions that leave it running form a chain of their own. The
probability of being in a state of that chain at age t is a sum of terms c·tᵐ·exp(−r·t)/m!, found by
partial fractions in the Laplace domain, where such a term is c/(s + r)ᵐ⁺¹. Each term adds

    Eₘ = (−1)ᵐ g⁽ᵐ⁾(r)/m!       to the probability that the clock ends in that state, and
    Iₘ = (Iₘ₋₁ − Eₘ)/r, I₋₁ = 1  to the time spent there,

with g the Laplace transform of X. At r = 0 they are 1 and the mean of X.

Several general clocks may race in a state if all start on entry and stop on leaving.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import sympy

from reloptim.core.errors import quoted
from reloptim.model.states import State, StateTable, Transition
from reloptim.solvers.markov.chains import components
from reloptim.solvers.symbolic.algebra import Algebra, Product
from reloptim.solvers.symbolic.convert import Converter
from reloptim.solvers.symbolic.steps import Expr, no_closed_form
from reloptim.solvers.symbolic.times import Times

# {(r, m): c} stands for the sum of c/(s + r)**m; m = 0 is a constant.
Fractions: TypeAlias = dict[tuple[Product, int], Product]


@dataclass(frozen=True)
class Flow:
    """A transition and its weight. With `carries`, the general clock runs on and the period is not over."""

    source: int
    target: int
    event: str
    weight: Product
    carries: bool = False

    def times(self, factor: Product) -> "Flow":
        return Flow(self.source, self.target, self.event, self.weight * factor, self.carries)


@dataclass(frozen=True)
class SymbolicPeriod:
    """The mean time in each state and the mean number of each transition, up to a common factor."""

    times: Mapping[int, Product]
    flows: Sequence[Flow]


class Periods:
    def __init__(self, table: StateTable, times: Times, convert: Converter, *, expanding: bool) -> None:
        self._states = table.states
        self._times = times
        self._convert = convert
        self._clocks = [
            [
                name
                for name in state.activities
                if times.family(name) != "exponential" and not times.never(name)
            ]
            for state in table.states
        ]
        # Differences of rates that the formulas divide by.
        self.gaps: dict[Product, None] = {}
        written = {convert(expression) for expression in set(table.expressions())}
        written |= {times.rate(name) for name in table.activities if times.family(name) == "exponential"}
        symbols = {leaf for expression in written for leaf in _leaves(expression)}
        general = sum(len(clocks) for clocks in self._clocks)
        self.algebra = Algebra(len(symbols) + 1 + 3 * general, expanding=expanding)

    def starting_in(self, start: int, inside: Collection[int]) -> SymbolicPeriod:
        """The period from a fresh start, cut short if the process leaves `inside`."""
        # Equal rates and shut branches show only in expanded sums.
        expanding, self.algebra.expanding = self.algebra.expanding, True
        period = self._period(start, inside)
        self.algebra.expanding = expanding
        return period

    def _period(self, start: int, inside: Collection[int]) -> SymbolicPeriod:
        clocks = self._clocks[start]
        if not clocks:
            return SymbolicPeriod({start: self.algebra.one}, self._exponential_flows(start))
        return self._one_clock(start, clocks[0], inside) if len(clocks) == 1 else self._race(start, clocks)

    def _branches(self, source: int, transition: Transition) -> Iterator[Flow]:
        probabilities = [
            branch.probability and self._convert(branch.probability) for branch in transition.branches
        ]
        rest = 1 - sympy.Add(*(probability for probability in probabilities if probability is not None))
        for branch, probability in zip(transition.branches, probabilities, strict=True):
            if weight := self.algebra.of(rest if probability is None else probability):
                carries = self._carries(source, branch.target, transition)
                yield Flow(source, branch.target, branch.event or transition.activity, weight, carries)

    def _carries(self, source: int, target: int, transition: Transition | None) -> bool:
        """Whether a general clock keeps its age on this flow. Refuses what the method cannot follow."""
        state = self._states[target]
        dropped = (
            {*transition.restart, *(() if transition.keep_age else [transition.activity])}
            if transition
            else ()
        )
        for clock in self._clocks[source]:
            if clock in dropped or clock not in (*state.activities, *state.paused):
                continue
            subject = f"{quoted(clock)} keeps its age on the way into {quoted(state.name)}"
            if clock in state.paused:
                raise no_closed_form(f"{subject}, where it is paused")
            if transition and clock == transition.activity:
                raise no_closed_form(f"{subject}, though it has just completed")
            for other in (*self._clocks[source], *self._clocks[target]):
                if other != clock:
                    raise no_closed_form(
                        f"{subject} while {quoted(other)} also runs, and neither is exponential. "
                        "Formulas need one general clock at a time"
                    )
            return True
        return False

    def _exponential_flows(self, source: int) -> list[Flow]:
        """The exponential transitions out of a state, with their rates."""
        state = self._states[source]
        exits = [
            Flow(source, jump.target, jump.event, rate, self._carries(source, jump.target, None))
            for jump in state.jumps
            if (rate := self.algebra.of(self._convert(jump.weight)))
        ]
        for transition in state.transitions:
            if self._times.family(transition.activity) == "exponential":
                rate = self.algebra.of(self._times.rate(transition.activity))
                exits += [flow.times(rate) for flow in self._branches(source, transition)] if rate else []
        return exits

    def _completions(self, source: int, clock: str, probability: Product) -> list[Flow]:
        (transition,) = (each for each in self._states[source].transitions if each.activity == clock)
        return [flow.times(probability) for flow in self._branches(source, transition)]

    def _one_clock(self, start: int, clock: str, inside: Collection[int]) -> SymbolicPeriod:
        exits: dict[int, list[Flow]] = {}
        onward: dict[int, list[int]] = {}
        waiting = [start]
        while waiting:
            if (state := waiting.pop()) not in exits:
                exits[state] = self._exponential_flows(state)
                onward[state] = [
                    flow.target for flow in exits[state] if flow.carries and flow.target in inside
                ]
                waiting += onward[state]
        inflows: dict[int, Fractions] = {state: {} for state in exits}
        inflows[start] = {(self.algebra.zero, 0): self.algebra.one}
        times: dict[int, Product] = {}
        flows: list[Flow] = []
        for block in reversed(list(components(onward, start))):
            for state, presence in self._solve(sorted(block), clock, exits, inflows).items():
                ends, times[state] = self._integrate(presence, clock)
                flows += self._completions(state, clock, ends)
                flows += [flow.times(times[state]) for flow in exits[state]]
                for flow in exits[state]:
                    if flow.carries and flow.target in inside and flow.target not in block:
                        _accumulate(inflows[flow.target], presence, flow.weight)
        return SymbolicPeriod(times, [flow for flow in flows if flow.weight])

    def _solve(
        self,
        block: Sequence[int],
        clock: str,
        exits: Mapping[int, list[Flow]],
        inflows: Mapping[int, Fractions],
    ) -> dict[int, Fractions]:
        """The transformed probability of being in each state of a block whose states reach one another."""
        add = self.algebra.add
        leaving = [
            add(flow.weight for flow in exits[state] if not (flow.carries and flow.target == state))
            for state in block
        ]
        if len(block) == 1:
            return {block[0]: self._divide(inflows[block[0]], leaving[0])}
        if len(block) > 2:
            raise no_closed_form(
                f"while {quoted(clock)} runs, the system can go round {len(block)} states, among them "
                f"{quoted(self._states[block[0]].name)}. Formulas can follow a loop of two"
            )
        across = [
            add(flow.weight for flow in exits[state] if flow.carries and flow.target == other)
            for state, other in (block, block[::-1])
        ]
        low, high = self._roots(leaving, across)
        solved = {}
        for own, other in ((0, 1), (1, 0)):
            # Cramer's rule, over the determinant (s + low)(s + high).
            top = dict(inflows[block[own]])
            _accumulate(top, self._divide(inflows[block[own]], low), leaving[other] - low)
            _accumulate(top, self._divide(inflows[block[other]], low), across[other])
            solved[block[own]] = self._divide(top, high)
        return solved

    def _roots(self, leaving: Sequence[Product], across: Sequence[Product]) -> tuple[Product, Product]:
        algebra = self.algebra
        trace, half = leaving[0] + leaving[1], algebra.product(Fraction(1, 2))
        square = (leaving[0] - leaving[1]) ** 2 + algebra.product(4) * across[0] * across[1]
        if not leaving[0] * leaving[1] - across[0] * across[1]:
            return algebra.zero, trace
        root = algebra.product(1, {atom: exponent // 2 for atom, exponent in square.powers})
        if root**2 != square:
            root = algebra.of(self._times.named("r", sympy.sqrt(algebra.expression(square))))
        return (trace - root) * half, (trace + root) * half

    def _divide(self, fractions: Fractions, rate: Product) -> Fractions:
        """The partial fractions of `fractions`/(s + rate)."""
        result: Fractions = {}
        for (pole, power), coefficient in fractions.items():
            gap = rate - pole if power else self.algebra.zero
            if not gap:
                _accumulate(result, {(pole if power else rate, power + 1): coefficient}, self.algebra.one)
                continue
            self.gaps[gap] = None
            for lower in range(power, 0, -1):
                _accumulate(result, {(pole, lower): coefficient}, gap**-1)
                coefficient = -coefficient / gap
            _accumulate(result, {(rate, 1): coefficient}, self.algebra.one)
        return result

    def _integrate(self, presence: Fractions, clock: str) -> tuple[Product, Product]:
        """The probability that the clock ends in a state, and the mean time spent there."""
        algebra = self.algebra
        ends, spent = [], []
        for (rate, power), coefficient in presence.items():
            end, time = algebra.one, algebra.one if rate else algebra.of(self._times.mean(clock))
            for order in range(power if rate else 0):
                derivative = algebra.of(self._times.transform(clock, algebra.expression(rate), order))
                end = derivative * algebra.product(Fraction((-1) ** order, math.factorial(order)))
                time = (time - end) / rate
            ends.append(coefficient * end)
            spent.append(coefficient * time)
        return algebra.add(ends), algebra.add(spent)

    def _race(self, source: int, clocks: Sequence[str]) -> SymbolicPeriod:
        algebra, exits = self.algebra, self._exponential_flows(source)
        stay, probabilities = self._race_terms(
            self._states[source], clocks, algebra.expression(algebra.add(flow.weight for flow in exits))
        )
        time = algebra.of(stay)
        flows = [flow.times(time) for flow in exits]
        wins = {clock: algebra.of(probability) for clock, probability in probabilities.items()}
        rest = algebra.one - algebra.add([*wins.values(), *(flow.weight for flow in flows)])
        for clock in clocks:
            flows += self._completions(source, clock, wins.get(clock, rest))
        return SymbolicPeriod({source: time}, flows)

    def _race_terms(self, state: State, clocks: Sequence[str], rate: Expr) -> tuple[Expr, dict[str, Expr]]:
        """The mean stay, and the probability that each clock but one ends it."""
        times = self._times
        timers = [clock for clock in clocks if times.family(clock) == "fixed"]
        if rate == 0 and len(clocks) == 2 and len(timers) == 1:
            (other,) = (clock for clock in clocks if clock not in timers)
            limit = [times.call("timer", timers, [])]
            stay = times.named("m", times.call("limited_mean", [other], limit))
            return stay, {other: times.named("p", times.call("cdf", [other], limit))}
        where = quoted(state.name)
        return times.given(f"stay_{state.name}", f"the mean length of a stay in {where}", clocks, rate), {
            clock: times.given(
                f"p_{state.name}_{clock}",
                f"the probability that {clock} ends a stay in {where}",
                clocks,
                rate,
            )
            for clock in clocks[:-1]
        }


def _accumulate(total: Fractions, more: Fractions, factor: Product) -> None:
    for key, coefficient in more.items():
        total[key] = total[key] + coefficient * factor if key in total else coefficient * factor
        if not total[key]:
            del total[key]


def _leaves(expression: Expr) -> Iterator[Expr]:
    """Everything in it that the algebra may take for a symbol."""
    if not (expression.is_Rational or expression.is_Add or expression.is_Mul):
        yield expression
    if expression.is_Add or expression.is_Mul or expression.is_Pow:
        for argument in expression.args:
            yield from _leaves(argument)
