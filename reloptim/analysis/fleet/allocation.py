"""One limit, such as PM hours or a budget, shared by a fleet for the best total.

Each unit of the resource is given a price and every asset is optimised alone against it; the price
at which the total use meets the limit gives the best plan (Lagrangian relaxation). Assets that jump
from one policy to another at that price are then settled one by one, and whatever is left over goes
to the asset that gains most. The relaxation also bounds how far from the best that can be.
"""

from dataclasses import dataclass, replace

import numpy as np

from reloptim.analysis.common.batch import optimize_rows
from reloptim.analysis.common.evaluator import Evaluator
from reloptim.analysis.common.outcomes import Outcomes
from reloptim.analysis.common.problem import Constraint, Problem, comparisons
from reloptim.core.arrays import Array, Mask, Values
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Chain, Name, Number, Unary
from reloptim.model.base import Model
from reloptim.search.brackets import clipped
from reloptim.search.space import Points

# Per-row inputs that no model can have, since they are not valid names.
_ALLOWANCE = "(allowance)"
_MAX_PRICES = 60
# The total stays this far inside the limit, so that it holds however it is added up.
_INSIDE = 1e-11


@dataclass(frozen=True)
class SharedLimit:
    """`total` is what the plan uses, and `unlimited` what it would use with no limit. `price` is the
    objective gained from one more unit. No plan beats this one by more than `gap`. When the limit
    cannot be met, the plan is the one that comes nearest."""

    constraint: str
    quantity: str
    limit: float
    total: float
    unlimited: float
    holds: bool
    binds: bool
    price: float
    cost: float
    gap: float


def read_limit(source: Expression) -> Constraint:
    found = list(comparisons(source))
    if len(found) != 1 or found[0].limit.names:
        raise source.error("must hold one total against a number, as in 'pms * pm_cost <= 500'.")
    return found[0]


def use_of(limit: Constraint) -> tuple[int, Expression]:
    """What a limit caps, and its sign: a floor on a total is a ceiling on its negative."""
    if "<" in limit.operator:
        return 1, limit.quantity
    return -1, replace(limit.quantity, tree=Unary("-", limit.quantity.tree))


def charged(problem: Problem, use: Expression, price: float) -> Problem:
    charge = Chain((Number(price), use.tree), ("*",))
    tree = Chain((problem.objective.tree, charge), ("-" if problem.sign > 0 else "+",))
    return replace(problem, objective=replace(problem.objective, tree=tree))


@dataclass(frozen=True)
class _Plan:
    price: float
    outcomes: Outcomes
    score: Array
    use: Array

    def where(self, keep: Mask, other: "_Plan") -> "_Plan":
        status = np.where(keep, self.outcomes.status, other.outcomes.status)
        best: Points = self.outcomes.best.where(keep, other.outcomes.best)
        outcomes = replace(self.outcomes, status=status, best=best)
        return _Plan(
            self.price, outcomes, np.where(keep, self.score, other.score), np.where(keep, self.use, other.use)
        )


def share_limit(
    model: Model, problem: Problem, limit: Constraint, inputs: Values, free: Outcomes
) -> tuple[Outcomes, SharedLimit]:
    """`free` are the optima with no shared limit. Assets with no feasible policy take no part."""
    return _Allocator(model, problem, limit, inputs, free).allocate()


class _Allocator:
    def __init__(
        self, model: Model, problem: Problem, limit: Constraint, inputs: Values, free: Outcomes
    ) -> None:
        self.model, self.problem, self.limit, self.inputs = model, problem, limit, inputs
        self.counted = free.best.feasible
        self.direction, self.use = use_of(limit)
        self.stated = float(limit.limit.evaluate({})[0])
        # Whole numbers and choices cannot shave a total, and may meet the limit exactly.
        room = -_INSIDE if any(decision.is_continuous for decision in problem.decisions) else 1e-13
        self.ceiling = self.direction * self.stated + room * abs(self.stated)
        self.free = self.measure(0.0, free)

    def measure(self, price: float, outcomes: Outcomes) -> _Plan:
        objective, use = Evaluator(self.model, [self.problem.objective, self.use])(
            {**self.inputs, **outcomes.best.x}
        )
        score = clipped(self.problem.sign * objective)
        return _Plan(
            price, outcomes, np.where(self.counted, score, 0.0), np.where(self.counted, clipped(use), 0.0)
        )

    def at_price(self, price: float) -> _Plan:
        priced = charged(self.problem, self.use, price)
        return self.measure(price, optimize_rows(self.model, priced, self.inputs, len(self.counted)))

    def holds(self, plan: _Plan) -> bool:
        return bool(
            self.limit.slack(self.direction * plan.use.sum(keepdims=True), np.array([self.stated])) >= 0
        )

    def allocate(self) -> tuple[Outcomes, SharedLimit]:
        if self.holds(self.free):
            return self.finish(self.free, 0.0)
        thriftiest = replace(self.problem, objective=self.use, sign=-1)
        least = self.measure(np.inf, optimize_rows(self.model, thriftiest, self.inputs, len(self.counted)))
        if least.use.sum() >= self.ceiling:
            return self.finish(
                least.where(least.use < self.free.use - _INSIDE * np.abs(self.free.use), self.free), 0.0
            )
        over, under = self.bracket(least)
        bound = min(
            (plan.score - plan.price * plan.use).sum() + plan.price * self.direction * self.stated
            for plan in (over, under)
            if np.isfinite(plan.price)
        )
        plan = self.spend_the_rest(self.settle_jumps(over, under))
        return self.finish(plan, max(float(bound - plan.score.sum()), 0.0))

    def bracket(self, least: _Plan) -> tuple[_Plan, _Plan]:
        """Plans just over and just under the limit. Each new price is the one at which the two tie,
        which is exact at a jump; alternate steps interpolate, which is faster on a smooth stretch."""
        over, under = self.free, least
        for step in range(_MAX_PRICES):
            excess, spare = over.use.sum() - self.ceiling, self.ceiling - under.use.sum()
            price = (over.score.sum() - under.score.sum()) / (excess + spare)
            if under.score.min() < -1e100:
                price = max(4 * over.price, np.abs(over.score).sum() / np.abs(over.use).sum())
            elif step % 2 and np.isfinite(under.price):
                price = over.price + (under.price - over.price) * excess / (excess + spare)
            if not over.price * (1 + 1e-9) < price < under.price * (1 - 1e-9) and not step % 2:
                break
            plan = self.at_price(float(price))
            over, under = (plan, under) if plan.use.sum() > self.ceiling else (over, plan)
            if under.price * (self.ceiling - under.use.sum()) <= 1e-8 * (
                self.free.score.sum() - under.score.sum()
            ):
                break
        return over, under

    def settle_jumps(self, over: _Plan, under: _Plan) -> _Plan:
        """Give assets their costlier policy, those with the best return first, while the limit allows."""
        extra, gain = over.use - under.use, over.score - under.score
        spare = self.ceiling - under.use.sum()
        upgraded = np.zeros(len(extra), dtype=bool)
        wanting = np.flatnonzero((extra > 0) & (gain > 0))
        for row in wanting[np.argsort(-gain[wanting] / extra[wanting], kind="stable")].tolist():
            if extra[row] <= spare:
                upgraded[row], spare = True, spare - extra[row]
        return under.where(~upgraded, over)

    def spend_the_rest(self, plan: _Plan) -> _Plan:
        spare = self.ceiling - plan.use.sum()
        if spare <= 1e-7 * abs(self.ceiling):
            return plan
        allowance = Constraint("", self.use, "<=", Expression(Name(_ALLOWANCE), _ALLOWANCE))
        capped = replace(self.problem, constraints=(*self.problem.constraints, allowance))
        outcomes = optimize_rows(
            self.model, capped, {**self.inputs, _ALLOWANCE: plan.use + spare}, len(plan.use)
        )
        feasible = outcomes.best.feasible
        richer = self.measure(
            plan.price, replace(outcomes, best=replace(outcomes.best, values=outcomes.best.values[:-1]))
        )
        gain = np.where(feasible, richer.score - plan.score, 0.0)
        return plan.where((np.arange(len(gain)) != gain.argmax()) | (gain <= 0), richer)

    def finish(self, plan: _Plan, gap: float) -> tuple[Outcomes, SharedLimit]:
        total = float(plan.use.sum())
        return plan.where(self.counted, self.free).outcomes, SharedLimit(
            constraint=self.limit.text,
            quantity=self.limit.quantity.text,
            limit=self.stated,
            total=self.direction * total,
            unlimited=self.direction * float(self.free.use.sum()),
            holds=self.holds(plan),
            binds=plan is not self.free,
            price=plan.price,
            cost=float(self.free.score.sum() - plan.score.sum()),
            gap=gap,
        )
