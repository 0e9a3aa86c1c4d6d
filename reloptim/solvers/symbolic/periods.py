"""What happens between two instants at which every running general clock is fresh.

With no general clock, a period is one visit to a state, and rates serve as its weights.

Otherwise the exponential transitions that leave every clock running form a chain of their own. The
probability of being in a state of that chain at age t is a sum of terms c·tᵐ·exp(−r·t)/m!, found by
partial fractions in the Laplace domain, where such a term is c/(s + r)ᵐ⁺¹. `races` integrates each term
up to the first completion.

One clock may then run on alone, as in cold standby. If nothing can cut it short, the time that it does so
is its mean less the time that the race took.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

import sympy

from reloptim.core.errors import InputError, quoted
from reloptim.model.states import StateTable, Transition
from reloptim.solvers.markov.chains import components
from reloptim.solvers.symbolic.algebra import Algebra, Product
from reloptim.solvers.symbolic.convert import Converter
from reloptim.solvers.symbolic.races import Race
from reloptim.solvers.symbolic.steps import Expr, no_closed_form
from reloptim.solvers.symbolic.times import Times

# {(r, m): c} stands for the sum of c/(s + r)**m; m = 0 is a constant.
Fractions: TypeAlias = dict[tuple[Product, int], Product]


@dataclass(frozen=True)
class Flow:
    """A transition and its weight. If it `carries` general clocks on, the period is not over."""

    source: int
    target: int
    event: str
    weight: Product
    carries: tuple[str, ...] = ()

    def times(self, factor: Product) -> "Flow":
        return replace(self, weight=self.weight * factor)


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
        self.algebra = Algebra(len(symbols) + 1 + 4 * general, expanding=expanding)

    def starting_in(self, start: int, inside: Collection[int]) -> SymbolicPeriod:
        """The period from a fresh start, cut short if the process leaves `inside`."""
        # Equal rates and shut branches show only in expanded sums.
        expanding, self.algebra.expanding = self.algebra.expanding, True
        period = self._period(start, inside)
        self.algebra.expanding = expanding
        return period

    def has_clock(self, state: int) -> bool:
        return bool(self._clocks[state])

    def _period(self, start: int, inside: Collection[int]) -> SymbolicPeriod:
        clocks = self._clocks[start]
        if not clocks:
            return SymbolicPeriod({start: self.algebra.one}, self._exponential_flows(start))
        period = self._until_first(start, clocks, inside)
        for clock in clocks if len(clocks) > 1 else ():
            period = self._running_on(period, start, clock, inside)
        return period

    def _branches(self, source: int, transition: Transition) -> Iterator[Flow]:
        probabilities = [
            branch.probability and self._convert(branch.probability) for branch in transition.branches
        ]
        rest = 1 - sympy.Add(*(probability for probability in probabilities if probability is not None))
        for branch, probability in zip(transition.branches, probabilities, strict=True):
            if weight := self.algebra.of(rest if probability is None else probability):
                carries = self._carries(source, branch.target, transition)
                yield Flow(source, branch.target, branch.event or transition.activity, weight, carries)

    def _carries(self, source: int, target: int, transition: Transition | None) -> tuple[str, ...]:
        """The general clocks that keep their age on this flow. Refuses what the method cannot follow."""
        state = self._states[target]
        dropped = (
            {*transition.restart, *(() if transition.keep_age else [transition.activity])}
            if transition
            else ()
        )
        held = {*state.activities, *state.paused}.difference(dropped)
        kept = tuple(clock for clock in self._clocks[source] if clock in held)
        fresh = [clock for clock in self._clocks[target] if clock not in kept]
        for clock in kept:
            subject = f"{quoted(clock)} keeps its age on the way into {quoted(state.name)}"
            if clock in state.paused:
                raise no_closed_form(f"{subject}, where it is paused")
            if transition and clock == transition.activity:
                raise no_closed_form(f"{subject}, though it has just completed")
            if fresh:
                raise no_closed_form(
                    f"{subject} while {quoted(fresh[0])} also runs, and neither is exponential. "
                    "Formulas need one general clock at a time, or several that start together"
                )
        return kept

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

    def _until_first(self, start: int, clocks: Sequence[str], inside: Collection[int]) -> SymbolicPeriod:
        """The period for as long as all of `clocks` run."""

        def stays(flow: Flow) -> bool:
            return len(flow.carries) == len(clocks) and flow.target in inside

        exits: dict[int, list[Flow]] = {}
        onward: dict[int, list[int]] = {}
        waiting = [start]
        while waiting:
            if (state := waiting.pop()) not in exits:
                exits[state] = self._exponential_flows(state)
                onward[state] = [flow.target for flow in exits[state] if stays(flow)]
                waiting += onward[state]
        is_alone = not any(len(flow.carries) == len(clocks) for flow in exits[start])
        race = Race(self.algebra, self._times, clocks, self._states[start].name, is_one_state=is_alone)
        inflows: dict[int, Fractions] = {state: {} for state in exits}
        inflows[start] = {(self.algebra.zero, 0): self.algebra.one}
        times: dict[int, Product] = {}
        flows: list[Flow] = []
        for block in reversed(list(components(onward, start))):
            for state, presence in self._solve(sorted(block), clocks, exits, inflows).items():
                ends, times[state] = race.integrate(presence)
                flows += [flow for clock in clocks for flow in self._completions(state, clock, ends[clock])]
                flows += [flow.times(times[state]) for flow in exits[state]]
                for flow in exits[state]:
                    if stays(flow) and flow.target not in block:
                        _accumulate(inflows[flow.target], presence, flow.weight)
        return SymbolicPeriod(times, [flow for flow in flows if flow.weight])

    def _running_on(
        self, period: SymbolicPeriod, start: int, clock: str, inside: Collection[int]
    ) -> SymbolicPeriod:
        """The period with the stays added in which `clock` has outlasted the clocks that it raced."""
        racing = [state for state in period.times if len(self._clocks[state]) > 1]
        leaving = [
            flow
            for flow in period.flows
            if flow.source in racing and not (flow.carries and flow.target in racing)
        ]
        onward = [flow for flow in leaving if clock in flow.carries]
        if not any(flow.target in inside for flow in onward):
            return period
        # Unless all go one way, or part only by chance, the time left depends on the way taken.
        others = [flow for flow in leaving if self._activity(flow) != clock]
        if len({(flow.source, self._activity(flow) or flow) for flow in others}) > 1 and (
            len({(flow.target, flow.carries) for flow in others}) > 1
        ):
            raise self._outlasting(clock, start, "but only on some of the ways out")
        algebra, times, flows = self.algebra, dict(period.times), list(period.flows)
        left = algebra.of(self._times.mean(clock)) - algebra.add(times[state] for state in racing)
        total = algebra.add(flow.weight for flow in others)
        for flow in (flow for flow in onward if flow.target in inside):
            if len(flow.carries) > 1 or self._exponential_flows(flow.target):
                name = quoted(self._states[flow.target].name)
                raise self._outlasting(clock, start, f"and something else can happen in {name}")
            times[flow.target] = times.get(flow.target, algebra.zero) + left * flow.weight / total
            flows += self._completions(flow.target, clock, flow.weight)
        return SymbolicPeriod(times, flows)

    def _activity(self, flow: Flow) -> str:
        """The activity whose completion this is; empty for a plain rate."""
        return flow.event if flow.event in self._states[flow.source].activities else ""

    def _outlasting(self, clock: str, start: int, trouble: str) -> InputError:
        return no_closed_form(
            f"{quoted(clock)} keeps its age after a general clock that started with it in "
            f"{quoted(self._states[start].name)} has stopped, {trouble}. "
            "From there on, formulas can follow one general clock at a time, if it runs to its end"
        )

    def _solve(
        self,
        block: Sequence[int],
        clocks: Sequence[str],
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
                f"while {quoted(clocks[0])} runs, the system can go round {len(block)} states, among them "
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
