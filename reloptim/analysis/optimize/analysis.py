"""The best decisions for one system, with what a planner needs to defend them."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.evaluator import Evaluator, Snapshot
from reloptim.analysis.common.examples import examples_behind, examples_of_each, is_example
from reloptim.analysis.common.outcomes import AT_BOUND, INFEASIBLE, OPTIMAL, RUN_TO_FAILURE, TIE, decide
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.registry import Analysis, Context
from reloptim.analysis.common.space import build_space
from reloptim.analysis.optimize import reasons
from reloptim.analysis.optimize.baseline import cost_scale, current_policy
from reloptim.analysis.optimize.families import by_family
from reloptim.analysis.optimize.identity import identity
from reloptim.analysis.optimize.long_run import over_asset_life, within_asset_life
from reloptim.analysis.optimize.options import OptimizeOptions
from reloptim.analysis.optimize.result import ConstraintOutcome, CurrentPolicy, Optimum, Policy
from reloptim.analysis.optimize.simulated import SimulatedSearch, Verdict
from reloptim.analysis.optimize.tradeoffs import Sections, shadow_prices
from reloptim.analysis.optimize.unfixed import at_interval_ends
from reloptim.core.arrays import as_batch, difference
from reloptim.core.errors import InputError, located
from reloptim.core.reasons import Reason, because, sentences
from reloptim.expressions.evaluation import Expression
from reloptim.io.entries import Entry, section
from reloptim.model.base import Model, in_model_units
from reloptim.search.space import Axis, Points
from reloptim.search.strategy import best_point, scope, search

_SIMULATED_POINTS = 80
_MAX_SAMPLED_DECISIONS, _MAX_SAMPLED_CONTINUOUS = 12, 3


@in_model_units
def optimize(
    model: Model,
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    over: Mapping[str, Any] | None = None,
    subject_to: str | Sequence[str] = (),
    method: str = "auto",
    trials: int = 100,
    seed: int = 0,
    storage: str | Path | None = None,
    name: str | None = None,
    near: float = 0.01,
) -> Optimum:
    """Find the best PM interval, or any other decisions, under constraints.

    Parameters
    ----------
    model : Model
        The system, from `load_model` or `function_model`.
    maximize, minimize : str, optional
        The objective, as an expression of measures and parameters. By default profit is maximised.
    over : mapping, optional
        For each decision ``(low, high)``, ``{"from": "1 week", "to": "2 years", "step": "1 week"}``,
        ``{"from": 1, "to": 5, "integer": True}`` or ``{"choices": [...]}``. By default, the model's PM
        or inspection intervals and rates.
    subject_to : str or sequence of str
        Inequalities, such as ``"availability >= 99.9%"``.
    method : {"auto", "optuna"}
        "optuna" uses Optuna even for one continuous decision.
    trials : int
        Optuna's trials. Stored ones count.
    seed : int
        The same seed gives the same result.
    storage : path or str, optional
        A journal file or a database URL that keeps the trials, so that a search can be resumed or shared.
    name : str, optional
        The search's name in the storage.
    near : float
        The fraction of the gain over no PM that a round number may give up.

    Returns
    -------
    Optimum
        The decisions, with the constraints that bind, their shadow prices, and the gain over no PM.

    Examples
    --------
    >>> bearing = reloptim.load_model("age-replacement")  # Weibull 2.5 / 1000; PM costs 1, a failure 5
    >>> best = reloptim.optimize(bearing, minimize="cost_rate", over={"pm_interval": (50, 3000)})
    >>> best.status, round(best.parameters["pm_interval"], 2)
    ('optimal', 493.05)
    """
    entry = section(
        "optimize",
        maximize=maximize,
        minimize=minimize,
        over=over,
        subject_to=subject_to,
        method=method,
        trials=trials,
        seed=seed,
        storage=storage,
        name=name,
        near=near,
    )
    return find_optimum(model, Problem.read(entry, model), OptimizeOptions.read(entry, model))


def study_options(context: Context) -> OptimizeOptions:
    return replace(OptimizeOptions.read(context.section("optimize"), context.model), folder=context.folder)


def plan_optimum(wanted_by: Entry, context: Context) -> Callable[[], Optimum]:
    """The study's optimum, which is found once however many analyses want it."""
    options, problem = study_options(context), context.problem(wanted_by)

    def work() -> Optimum:
        with located(problem.decisions[0].low.place or options.entry.place):
            return find_optimum(context.model, problem, options)

    return context.once("optimize", work)


def plan_policy(at: str | None, wanted_by: Entry, context: Context) -> Callable[[], Mapping[str, float]]:
    """The decisions that an `at` option asks for: none, for the parameters as written."""
    if at != "optimum":
        return dict
    find = plan_optimum(wanted_by, context)

    def decisions() -> Mapping[str, float]:
        optimum = find()
        if optimum.status != INFEASIBLE:
            return optimum.parameters
        context.reasons.append(because("no_optimum_to_work_at"))
        return {}

    return decisions


def default_at(
    entry: Entry, context: Context, quantities: Sequence[Expression], varied: Collection[str]
) -> str:
    """The policy of a question that names none: today's, or the optimum if the user gave none.

    A question that rests on nothing of the user's is a built-in's worked example, and keeps its policy.
    """
    model = context.model
    try:
        decisions = context.problem(entry).names
    except InputError:
        return "parameters"
    inputs = Evaluator(model, quantities).inputs()
    lacks_policy = any(is_example(model, name) for name in decisions if name in inputs and name not in varied)
    return "optimum" if lacks_policy and not all(is_example(model, name) for name in inputs) else "parameters"


ANALYSIS = Analysis("The best policy.", OptimizeOptions.schema(), plan_optimum, order=10)


def find_optimum(model: Model, problem: Problem, options: OptimizeOptions) -> Optimum:
    return _Optimiser(model, problem, options).optimum()


class _Optimiser:
    def __init__(self, model: Model, problem: Problem, options: OptimizeOptions) -> None:
        self.given, self.problem, self.options = model, problem, options
        is_line = len(problem.decisions) == 1 and problem.decisions[0].is_continuous
        is_asked = options.method == "optuna" or options.storage is not None
        points = _SIMULATED_POINTS * len(problem.decisions) ** 2 + options.trials * (is_asked or not is_line)
        self.model = model.with_budget(points)
        self.tolerances = accuracy_for(self.model).single
        self.simulated = SimulatedSearch(model, problem, points) if self.tolerances.noisy else None
        if self.simulated:
            self.model, self.space = self.simulated.model, self.simulated.brief_space
        else:
            self.space = build_space(self.model, problem, {}, 1).remembering()
        self.scope = scope(self.space, self.tolerances)
        # Trials add nothing to a search that leaves nothing out, and next to nothing among many decisions.
        # Where all are continuous and points are cheap, the search's own sample is many times larger.
        is_smooth = all(each.is_continuous for each in problem.decisions) and not self.model.is_costly()
        most = _MAX_SAMPLED_CONTINUOUS if is_smooth else _MAX_SAMPLED_DECISIONS
        is_stepped = any(each.step for each in problem.decisions)
        is_useful = self.scope == "local" and len(problem.decisions) <= most and not is_stepped
        self.uses_optuna = is_asked or is_useful or (not is_line and options.trials != OptimizeOptions.trials)
        self.slacks = list(range(1, len(problem.constraints) + 1))

    def optimum(self) -> Optimum:
        starts, trials, resumed = None, 0, 0
        if self.uses_optuna:
            from reloptim.search.trials import Goal, run_trials

            names = tuple(constraint.text for constraint in self.problem.constraints)
            goal = Goal(self.problem.sign, names, identity(self.given, self.problem, self.space))
            tried = run_trials(self.space, goal, self.options.search_settings())
            starts, trials, resumed = tried.points, len(tried.points.score), tried.resumed
        noise = 0.0
        if self.simulated:
            self.space, starts = self.simulated.narrowed(starts)
        found = starts if self.simulated else None
        if self.tolerances.approximate:
            found = found or search(self.space, self.tolerances, starts)
            noise = float(Evaluator(self.model, [self.problem.objective]).half_widths(found.x)[0, 0])
        outcomes = decide(self.model, self.space, self.tolerances, starts, noise, found)
        status, best = str(outcomes.status[0]), outcomes.best
        if status == OPTIMAL and not self.tolerances.approximate:
            self.refuse_poles(best)
        no_pm = None if np.isnan(outcomes.no_pm.score[0]) else self.policy(outcomes.no_pm)
        if status == INFEASIBLE:
            best, constraints, unreachable = self.nearest_miss(best)
            explanation = reasons.why_infeasible(constraints, unreachable, bool(no_pm and no_pm.feasible))
        else:
            constraints = self.constraints(best, noise)
            explanation = []
            if status == AT_BOUND:
                explanation = reasons.why_at_bound(self.model, self.space, outcomes, self.tolerances)
            elif status == RUN_TO_FAILURE:
                explanation = reasons.why_run_to_failure(
                    self.model, self.problem, self.space, outcomes, self.tolerances
                )
        explanation = within_asset_life(
            self.model, self.problem, self.space, outcomes, self.tolerances, explanation
        )
        binding = [outcome.constraint for outcome in constraints if outcome.binds]
        if self.simulated:
            explanation += reasons.about_the_noise(constraints)
        snapshot, score = self.snapshot(best), float(self.verdict(best, is_answer=True).point.score[0])
        gain = None
        if no_pm and status != INFEASIBLE:
            gain = float(difference(np.array([score]), np.array([self.problem.sign * no_pm.value]))[0])
        stake = abs(gain) if gain and math.isfinite(gain) else abs(score)
        size = cost_scale(
            self.model, self.problem, self.problem.sign * score, best.point(), snapshot.measures
        )
        if status != INFEASIBLE:
            explanation += by_family(self.given, self.problem, best, size)
            explanation += at_interval_ends(self.given, self.problem, best, size)
        loss, small_loss = (max(self.options.near * each, noise) for each in (stake, min(stake, size)))
        is_sure = not self.simulated or (self.simulated.is_sure and all(each.holds for each in constraints))
        sections = Sections(self.space, best, outcomes.in_range, self.tolerances)
        has_range = status in (OPTIMAL, AT_BOUND) and is_sure and math.isfinite(loss)
        near, close = sections.near_optimal(loss, small_loss) if has_range else ({}, {})
        profiles = sections.profiles(self.problem.sign)
        if status in (OPTIMAL, AT_BOUND) and not self.tolerances.noisy:
            close = close | sections.near_steps(profiles, self.problem.sign, small_loss)
        policies = self.telling_policies(best, outcomes.in_range)
        by_measure = examples_of_each(self.given, self.given.measures, policies)
        return Optimum(
            status=status,
            parameters=self.decisions(best),
            measures=snapshot.measures,
            objective=self.problem.objective.text,
            sense=self.problem.sense,
            value=self.problem.sign * score,
            advice=" ".join(sentences(explanation)),
            reasons=explanation,
            binding=binding,
            constraints=constraints,
            unconstrained=self.policy(self.best_keeping([0], best))
            if binding or status == INFEASIBLE
            else None,
            run_to_failure=no_pm,
            gain=gain,
            near=self.options.near,
            near_optimal=near,
            ranges={axis.name: self.stated_range(axis) for axis in self.space.axes},
            method="optuna" if self.uses_optuna else "scan" if self.scope == "global" else "multistart",
            trials=trials,
            resumed_trials=resumed,
            seed=self.options.seed,
            noise=noise,
            intervals=snapshot.intervals,
            profiles=profiles,
            model=self.given,
            current=self.current(None if status == INFEASIBLE else score, small_loss, explanation),
            nearly_as_good=close,
            examples=examples_behind(self.given, self.problem.expressions, policies),
            steps={each.name: each.step for each in self.problem.decisions if each.step},
            example_measures=[name for name, examples in by_measure.items() if examples],
            scope=self.scope,
        )

    def stated_range(self, axis: Axis) -> tuple[float, float]:
        """As written, even where the search began just above zero."""
        return float(axis.decision.low.evaluate(as_batch(self.model.parameters))[0]), float(axis.high[0])

    def refuse_poles(self, best: Points) -> None:
        """Next to a division by zero a search finds a large number that only reflects its own tolerance."""
        axes = [axis for axis in self.space.axes if axis.decision.is_continuous]
        if not axes or best.score[0] <= 0:
            return
        beside = {
            axis.name: np.clip(best.x[axis.name] * (1 + nudges), axis.low, axis.high)
            for axis, nudges in zip(axes, np.kron(np.eye(len(axes)), [-1e-7, 1e-7]), strict=True)
        }
        scores = self.space.at(np.zeros(2 * len(axes), dtype=np.intp), best.x | beside).score
        for axis, pair in zip(axes, scores.reshape(-1, 2), strict=True):
            if (np.abs(pair) < 0.1 * best.score[0]).all():
                where = f"{axis.name} = {best.x[axis.name][0]:.6g}"
                raise self.problem.objective.error(
                    f"grows without bound near {where}. Keep the range to one side of it."
                )

    def decisions(self, points: Points) -> dict[str, float]:
        point = points.point()
        return {
            d.name: int(point[d.name]) if d.integer and math.isfinite(point[d.name]) else point[d.name]
            for d in self.problem.decisions
        }

    def verdict(self, points: Points, *, is_answer: bool = False) -> Verdict:
        if self.simulated:
            return self.simulated.verdict(points, is_answer=is_answer)
        return Verdict(points, [False] * len(self.slacks), self.model)

    def snapshot(self, best: Points) -> Snapshot:
        """A longer run to settle the constraints gives only the measures that the problem reads."""
        snapshot, model = Snapshot.take(self.model, best.point()), self.verdict(best, is_answer=True).model
        if not self.simulated or model is self.simulated.rough_model:
            return snapshot
        read = {name for each in self.problem.expressions for name in each.names}
        closer = Snapshot.of(model.solve(as_batch(best.point()), [x for x in snapshot.measures if x in read]))
        measures, intervals = snapshot.measures | closer.measures, snapshot.intervals | closer.intervals
        return replace(snapshot, measures=measures, intervals=intervals)

    def policy(self, points: Points) -> Policy:
        verdict = self.verdict(points)
        return Policy(
            self.decisions(points),
            self.problem.sign * float(verdict.point.score[0]),
            bool(verdict.point.feasible[0]),
            Snapshot.take(self.model, points.point()).measures,
            in_doubt=verdict.may_be_feasible,
        )

    def current(self, best: float | None, margin: float, explanation: list[Reason]) -> CurrentPolicy | None:
        model = self.simulated.rough_model if self.simulated else self.model
        # A saving over today is one that an asset lives to see.
        lived = over_asset_life(explanation)
        if lived and model.parameters[lived["decision"]] < lived["life"]:
            best = self.problem.sign * lived["average"]
        today = current_policy(model, self.problem, best, margin)
        if not today or not self.simulated:
            return today
        today = replace(today, measures=Snapshot.take(self.model, today.parameters).measures)
        verdict = self.verdict(Points(as_batch(today.parameters), np.zeros((1, 1))))
        if not verdict.may_be_feasible:
            return today
        open_to_doubt = [each.text for each in compress(self.problem.constraints, verdict.in_doubt)]
        return replace(today, feasible=False, about_right=False, broken=open_to_doubt, in_doubt=True)

    def best_keeping(self, components: list[int], start: Points) -> Points:
        """The best policy, no PM included, under only some of the constraints."""
        kept = self.space.keeping(components)
        inside = {axis.name: np.clip(start.x[axis.name], axis.low, axis.high) for axis in kept.axes}
        starts = kept.at(np.zeros(1, dtype=np.intp), inside)
        found = decide(self.model, kept, self.tolerances, starts).best
        return self.space.at(np.zeros(1, dtype=np.intp), found.x)

    def standing(self, best: Points) -> list[ConstraintOutcome]:
        verdict = self.verdict(best, is_answer=True)
        evaluated = self.problem.evaluator(verdict.model)(as_batch(best.point()))[:, 0].tolist()
        return [
            ConstraintOutcome(
                c.text,
                c.quantity.text,
                c.operator,
                evaluated[2 * i],
                evaluated[2 * i - 1],
                bool(verdict.point.values[i, 0] >= 0),
                in_doubt=verdict.in_doubt[i - 1],
            )
            for i, c in enumerate(self.problem.constraints, start=1)
        ]

    def constraints(self, best: Points, noise: float) -> list[ConstraintOutcome]:
        """A constraint binds if the best policy without it breaks it."""
        outcomes = self.standing(best)
        freed = {i: self.best_keeping([0, *(j for j in self.slacks if j != i)], best) for i in self.slacks}
        binding = [
            i for i, other in freed.items() if other.values[i, 0] < 0 and other.score[0] > best.score[0]
        ]
        if not binding and len(self.slacks) > 1:
            # Constraints that say the same thing bind together, though dropping one frees nothing.
            free = self.best_keeping([0], best)
            if free.score[0] > best.score[0] + noise + TIE * abs(best.score[0]):
                binding = [i for i in self.slacks if free.values[i, 0] < 0]
        prices = {} if self.tolerances.noisy else shadow_prices(self.space, best, binding)
        for i in binding:
            scores = self.verdict(freed[i]).point.score, self.verdict(best).point.score
            cost = max(float(difference(*scores)[0]), 0.0)
            outcomes[i - 1] = replace(
                outcomes[i - 1], binds=True, cost=cost, price=prices.get(i), without=self.policy(freed[i])
            )
        return outcomes

    def nearest_miss(self, found: Points) -> tuple[Points, list[ConstraintOutcome], list[int]]:
        def reach(index: int, others: list[int]) -> Points:
            kept = self.space.keeping([index, *others])
            best = search(kept, self.tolerances, replace(found, values=found.values[[index, *others]]))
            return self.space.at(np.zeros(1, dtype=np.intp), best.x)

        alone = {i: reach(i, []) for i in self.slacks}
        unreachable = [i for i in self.slacks if alone[i].values[i, 0] < 0]
        nearest = best_point(Points.join([alone[i] for i in unreachable])) if unreachable else found
        outcomes = self.standing(nearest)
        for i in self.slacks:
            others = [j for j in self.slacks if j != i]
            together = reach(i, others) if others else alone[i]
            outcomes[i - 1] = replace(
                outcomes[i - 1],
                best_reachable=self.standing(alone[i])[i - 1].value,
                best_with_others=self.standing(together)[i - 1].value
                if (together.values[others] >= 0).all()
                else None,
            )
        return nearest, outcomes, [i - 1 for i in unreachable]

    def telling_policies(self, best: Points, in_range: Points) -> list[dict[str, float]]:
        """The answer and the corners of the range: a PM's price is idle with no PM, and yet is why."""
        lowest = {axis.name: float(axis.low[0]) for axis in self.space.axes}
        highest = {axis.name: float(axis.high[0]) for axis in self.space.axes}
        return [best.point(), in_range.point(), lowest, highest]
