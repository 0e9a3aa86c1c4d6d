"""General clocks that start together, followed until the first of them completes.

With g(s) = E[exp(−sX); X ends first] for a clock of time X, a term tᵐ·exp(−r·t)/m! in the probability of
being in a state at age t adds

    Eₘ = (−1)ᵐ g⁽ᵐ⁾(r)/m!        to the probability that this clock ends the race in that state, and
    Iₘ = (Iₘ₋₁ − ΣEₘ)/r, I₋₁ = 1  to the time spent there.

For one clock, g is its Laplace transform, and at r = 0 these are 1 and its mean.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from reloptim.core.errors import quoted
from reloptim.solvers.symbolic.algebra import Algebra, Product
from reloptim.solvers.symbolic.steps import Expr
from reloptim.solvers.symbolic.times import Times


@dataclass(frozen=True)
class Race:
    """`clocks` start in the state `start`. With `is_one_state`, they never all run on into another."""

    algebra: Algebra
    times: Times
    clocks: Sequence[str]
    start: str
    is_one_state: bool

    def integrate(
        self, presence: Mapping[tuple[Product, int], Product]
    ) -> tuple[dict[str, Product], Product]:
        """The probability that each clock ends the race in a state, and the mean time spent there."""
        terms = [(factor, *self._term(rate, power)) for (rate, power), factor in presence.items()]
        add = self.algebra.add
        ends = {clock: add(factor * end[clock] for factor, end, _ in terms) for clock in self.clocks}
        return ends, add(factor * time for factor, _, time in terms)

    def _term(self, rate: Product, power: int) -> tuple[dict[str, Product], Product]:
        algebra = self.algebra
        if len(self.clocks) == 1 and not rate:
            return {self.clocks[0]: algebra.one}, algebra.of(self.times.mean(self.clocks[0]))
        if len(self.clocks) > 1 and (self.is_one_state or not rate):
            stay, probabilities = self._numbers(algebra.expression(rate))
            time = algebra.of(stay)
            wins = {clock: algebra.of(probability) for clock, probability in probabilities.items()}
            rest = algebra.one - algebra.add([*wins.values(), rate * time])
            return {clock: wins.get(clock, rest) for clock in self.clocks}, time
        ends, time = {}, algebra.one
        for order in range(power):
            factor = algebra.product(Fraction((-1) ** order, math.factorial(order)))
            ends = {
                clock: factor * algebra.of(self._transform(clock, algebra.expression(rate), order))
                for clock in self.clocks
            }
            time = (time - algebra.add(ends.values())) / rate
        return ends, time

    def _transform(self, clock: str, s: Expr, order: int) -> Expr:
        rivals = [other for other in self.clocks if other != clock]
        if not rivals:
            return self.times.transform(clock, s, order)
        if self._limit() == clock:
            return self.times.transform(clock, s, order) * (1 - self._in_time(rivals[0], clock))
        return self.times.first_transform(clock, rivals, s, order)

    def _limit(self) -> str | None:
        """The timer, if the race is between one timer and one other clock."""
        timers = [clock for clock in self.clocks if self.times.family(clock) == "fixed"]
        return timers[0] if len(timers) == 1 and len(self.clocks) == 2 else None

    def _in_time(self, clock: str, timer: str) -> Expr:
        return self.times.named("p", self.times.call("cdf", [clock], [self.times.call("timer", [timer], [])]))

    def _numbers(self, rate: Expr) -> tuple[Expr, dict[str, Expr]]:
        """The mean length of the race against `rate`, and the probability that each clock but one ends it."""
        times, clocks = self.times, self.clocks
        if rate == 0 and (timer := self._limit()):
            (other,) = (clock for clock in clocks if clock != timer)
            stay = times.named("m", times.call("limited_mean", [other], [times.call("timer", [timer], [])]))
            return stay, {other: self._in_time(other, timer)}
        what = f"a {'stay in' if self.is_one_state else 'race that starts in'} {quoted(self.start)}"
        length = f"the mean length of {what}" + (f", E[min({', '.join(clocks)})]" if rate == 0 else "")
        return times.race_number("stay", f"stay_{self.start}", length, clocks, rate), {
            clock: times.race_number(
                "first",
                f"p_{self.start}_{clock}",
                f"the probability that {clock} ends {what}",
                [clock, *(other for other in clocks if other != clock)],
                rate,
            )
            for clock in clocks[:-1]
        }
