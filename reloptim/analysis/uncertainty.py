"""How sure the decision itself is: the optimum is solved afresh for each draw of the inputs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.asset_life import asset_life, intervals
from reloptim.analysis.common.batch import POINTS_A_SEARCH, optimize_rows_from, row_spans
from reloptim.analysis.common.convergence import why_unconverged
from reloptim.analysis.common.evaluator import Evaluator
from reloptim.analysis.common.inputs import (
    DEFAULT_SPREAD,
    InputOptions,
    Inputs,
    column_owners,
    draw,
    faulty_draw,
)
from reloptim.analysis.common.outcomes import (
    AT_BOUND,
    INFEASIBLE,
    OPTIMAL,
    RUN_TO_FAILURE,
    TIE,
    Outcomes,
    decide,
)
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.registry import Analysis, Context
from reloptim.analysis.common.sobol import SobolDesign, power_of_two
from reloptim.analysis.common.space import build_space
from reloptim.analysis.optimize.analysis import find_optimum, plan_optimum
from reloptim.analysis.optimize.long_run import over_asset_life
from reloptim.analysis.optimize.options import OptimizeOptions
from reloptim.analysis.optimize.result import Optimum
from reloptim.core.arrays import Array, Index, Values, as_batch, difference, take_values
from reloptim.core.errors import InvalidPoints, within_rows
from reloptim.core.progress import track
from reloptim.core.reasons import Reason, because, sentences
from reloptim.core.result import Result, data_frame
from reloptim.expressions.evaluation import Expression
from reloptim.io.entries import Entry, section
from reloptim.io.schema import integer, number, option
from reloptim.model.base import Model, in_model_units
from reloptim.model.roles import PROFIT, earns_revenue
from reloptim.search.brackets import ROUGH, clipped
from reloptim.search.interpolation import interpolated
from reloptim.search.scalar import Tolerances
from reloptim.search.space import Points, SearchSpace
from reloptim.search.strategy import for_similar_rows, scope

if TYPE_CHECKING:
    import pandas as pd

MAX_SAMPLES = 16_384
# A constraint that holds in fewer of the draws than this calls for a safer policy.
SAFE = 0.9
_MARGIN = 1.3
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Prospect:
    """One policy over all the draws.

    `quantiles` are those of the objective. `chance_of_loss` is that profit is below zero, and is None
    for a model with no profit or no revenue. `chances` are that each constraint holds.

    `chance_beats_current` is that the objective is better than under today's practice, and
    `gain_over_current` and `gain_over_no_pm` have quantiles of how much better it is, draw by draw.
    """

    parameters: dict[str, float]
    expected: float
    quantiles: dict[str, float]
    chance_of_loss: float | None
    chance_no_pm_is_better: float | None
    chances: dict[str, float]
    chance_beats_current: float | None = None
    gain_over_current: dict[str, float] = field(default_factory=dict)
    gain_over_no_pm: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Uncertainty(Result):
    """How sure the best decision is.

    Attributes
    ----------
    objective, sense : str
        The expression, and "maximize" or "minimize".
    inputs : dict
        How each input was varied.
    default_spread : float or None
        How far they were varied, if no ranges were given.
    draws, seed : int
        The number of independent draws, and the seed.
    best : dict
        By decision, quantiles of its best value over the draws that have one.
    statuses : dict
        The fraction of draws with each outcome.
    indices : dict
        By decision and input, Sobol indices of the best value.
    converged : dict
        By decision, whether those indices can be relied on.
    recommended : Prospect
        How the optimum for the inputs as written fares over the draws.
    current : Prospect or None
        How today's practice fares.
    robust, robust_status, probability : Prospect, str, float or None
        The policy with the best expected objective. It holds each constraint with `probability`, or for
        the inputs as written if that is None.
    safer, safer_status : Prospect, str
        If the recommendation holds a constraint in under 90% of draws, the best policy that holds each in
        90%, or the nearest miss if the status is "infeasible". Otherwise None.
    value_of_information : float
        The EVPI: the expected gain from knowing the inputs before deciding, constraints aside.
    notes, reasons : list
        Defaults and caveats, in words and as data.
    columns : dict
        One number a draw: the inputs, ``best_<decision>``, status, and the objective at the recommendation.
    examples : list of str
        The inputs behind the answer that still hold a built-in's example value.
    scope : {"global", "local"}
        What kind of optimum each draw has, as for `optimize`.
    model : Model
        The model that was analysed.
    """

    objective: str
    sense: str
    inputs: dict[str, str]
    default_spread: float | None
    draws: int
    seed: int
    best: dict[str, dict[str, float]]
    statuses: dict[str, float]
    indices: dict[str, dict[str, dict[str, float]]]
    recommended: Prospect
    robust: Prospect
    robust_status: str
    probability: float | None
    value_of_information: float
    notes: list[str]
    reasons: list[Reason] = field(default_factory=list)
    columns: dict[str, Any] = field(repr=False, compare=False)
    model: Model = field(repr=False, compare=False)
    current: Prospect | None = None
    safer: Prospect | None = None
    safer_status: str | None = None
    examples: list[str] = field(default_factory=list)
    scope: str = "global"
    converged: dict[str, bool] = field(default_factory=dict)

    @property
    def constraints(self) -> list[str]:
        """What each draw's optimum keeps to."""
        return list(self.recommended.chances)

    def table(self) -> "pd.DataFrame":
        """One row a draw."""
        return data_frame(self.columns)


@dataclass(frozen=True, kw_only=True)
class UncertaintyOptions(InputOptions):
    samples: int | None = option(
        integer(4, MAX_SAMPLES), "Base samples; there are twice as many draws.", None
    )
    probability: float | None = option(number(0.01, 1), "Hold each constraint with this probability.", None)


@dataclass(frozen=True)
class UncertaintyRequest:
    inputs: Inputs
    samples: int
    seed: int
    probability: float | None

    @classmethod
    def read(cls, entry: Entry, model: Model) -> "UncertaintyRequest":
        options = UncertaintyOptions.read(entry, model)
        samples = power_of_two(options.samples or accuracy_for(model).uncertainty_samples)
        return cls(Inputs.read(options, model), samples, options.seed, options.probability)


@in_model_units
def uncertainty(
    model: Model,
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    over: Mapping[str, Any] | None = None,
    subject_to: str | Sequence[str] = (),
    vary: Mapping[str, Any] | Sequence[str] | None = None,
    probability: float | None = None,
    samples: int | None = None,
    seed: int = 0,
    spread: float | None = None,
) -> Uncertainty:
    """Propagate input uncertainty to the optimal policy, by optimising for every draw in one batch.

    Parameters
    ----------
    model : Model
        The system, from `load_model` or `function_model`.
    maximize, minimize, over, subject_to : optional
        The objective, the decisions and the constraints, as for `optimize`.
    vary : mapping or sequence of str, optional
        For each uncertain input ``(low, high)``, a distribution such as ``"normal(mean=5, sd=1)"``, or
        ``"10%"``; or just their names. By default, every parameter that matters.
    spread : float, optional
        How far inputs with no range vary either side of their value; 0.2 by default.
    seed : int
        The same seed gives the same result.
    probability : float, optional
        The fraction of draws in which the robust policy must hold each constraint.
    samples : int, optional
        Base samples, rounded up to a power of two. There are twice as many draws.

    Returns
    -------
    Uncertainty
        Quantiles of the optimum, a robust policy, and the expected value of perfect information (EVPI).

    Examples
    --------
    >>> bearing = reloptim.load_model("age-replacement")  # Weibull 2.5 / 1000; PM costs 1, a failure 5
    >>> doubt = reloptim.uncertainty(bearing, minimize="cost_rate", vary={"scale": (800, 1200)}, samples=64)
    >>> doubt.statuses["optimal"], doubt.value_of_information > 0
    (1.0, True)
    """
    problem = Problem.read(
        section("optimize", maximize=maximize, minimize=minimize, over=over, subject_to=subject_to), model
    )
    entry = section(
        "uncertainty", vary=vary, probability=probability, samples=samples, seed=seed, spread=spread
    )
    request = UncertaintyRequest.read(entry, model)
    return find_uncertainty(model, problem, find_optimum(model, problem, OptimizeOptions(seed=seed)), request)


def _plan(entry: Entry, context: Context) -> Callable[[], Uncertainty]:
    problem, optimum = context.problem(entry), plan_optimum(entry, context)
    keys = context.inheriting(entry, "sensitivity", ("vary", "spread")).mapping()
    if "vary" in keys and "vary" not in entry.mapping():
        keys["vary"] = keys["vary"].without(problem.names)
    request = UncertaintyRequest.read(replace(entry, value=keys), context.model)
    return lambda: find_uncertainty(context.model, problem, optimum(), request)


ANALYSIS = Analysis("How sure the best policy is.", UncertaintyOptions.schema(), _plan, order=50)


def find_uncertainty(
    model: Model, problem: Problem, optimum: Optimum, request: UncertaintyRequest
) -> Uncertainty:
    try:
        return _UncertaintyRun(model, problem, request, optimum.parameters).result(optimum)
    except InvalidPoints as error:
        raise faulty_draw(error, request.inputs) from None


def _quantiles(values: Array) -> dict[str, float]:
    """Actual draws rather than interpolations, since some may be infinite."""
    found = np.quantile(values, QUANTILES, method="inverted_cdf").tolist() if len(values) else []
    return {f"{100 * level:g}%": value for level, value in zip(QUANTILES, found, strict=False)}


class _UncertaintyRun:
    def __init__(
        self, model: Model, problem: Problem, request: UncertaintyRequest, policy: Mapping[str, float]
    ) -> None:
        self.given, self.problem, self.request = model, problem, request
        width = len(request.inputs.stated) + len(request.inputs.relative) or len(model.parameters)
        self.model = model.with_budget(request.samples * (width + 8) * POINTS_A_SEARCH)
        self.factors, self.reasons = request.inputs.factors(
            problem.evaluator(self.model), excluded=problem.names, policy=policy
        )
        is_default = any(reason.code == "default_ranges" for reason in self.reasons)
        self.default_spread = (request.inputs.spread or DEFAULT_SPREAD) if is_default else None
        self.converged = dict.fromkeys(problem.names, True)
        self.design = SobolDesign(tuple(column_owners(self.factors)), request.samples, request.seed)
        self.all_inputs = draw(self.factors, self.design.sample())
        firsts = np.arange(request.samples) * self.design.block
        self.plain = np.concatenate([firsts, firsts + self.design.block - 1])
        self.inputs = take_values(self.all_inputs, self.plain)
        self.space = build_space(self.model, problem, self.inputs, len(self.plain)).remembering()
        self.searched = self.space
        self.tolerances = for_similar_rows(self.space, accuracy_for(model).batch)

    def result(self, optimum: Optimum) -> Uncertainty:
        problem, (axis, *others) = self.problem, self.space.axes
        if axis.decision.is_continuous and not others and not self.tolerances.approximate:
            self.searched = interpolated(self.space, optimum.parameters[axis.name])
        every = self._optima()
        status, best, no_pm = every.status[self.plain], every.best[self.plain], every.no_pm.score[self.plain]
        robust = decide(self.model, self._across_draws(self.request.probability), self.tolerances)
        at_recommended = self._over_draws(optimum.parameters)
        current = optimum.current.parameters if optimum.current else None
        lives = self._lives_with_no_pm(optimum, no_pm)

        def as_lived(parameters: Mapping[str, float]) -> Array:
            cut = {key: min(parameters[key], life) for key, life in lives.items()}
            return self._over_draws({**parameters, **cut}).score

        if lives and not current and optimum.status != RUN_TO_FAILURE:
            no_pm = as_lived({**optimum.parameters, **lives})
        today = as_lived(current) if current else None

        def prospect(parameters: Mapping[str, float]) -> Prospect:
            gain = None if today is None or parameters == current else difference(as_lived(parameters), today)
            return self._prospect(parameters, no_pm, gain)

        recommended, safer = prospect(optimum.parameters), None
        is_risky = min(recommended.chances.values(), default=1) < SAFE
        if is_risky and self.request.probability is None and optimum.status != INFEASIBLE:
            safer = decide(self.model, self._across_draws(SAFE), self.tolerances)
        if self.model.noise:
            noise = problem.evaluator(self.model).half_widths(as_batch(optimum.parameters))[0, 0]
            self.reasons.append(because("noisy_draws", noise=float(noise)))
        return Uncertainty(
            objective=problem.objective.text,
            sense=problem.sense,
            inputs={factor.name: factor.description for factor in self.factors},
            default_spread=self.default_spread,
            draws=len(self.plain),
            seed=self.request.seed,
            best={name: _quantiles(best.x[name][best.feasible]) for name in problem.names},
            statuses={
                kind: float(np.mean(status == kind))
                for kind in (OPTIMAL, AT_BOUND, RUN_TO_FAILURE, INFEASIBLE)
            },
            indices=self._indices(every),
            recommended=recommended,
            robust=prospect(robust.best.point()),
            robust_status=str(robust.status[0]),
            probability=self.request.probability,
            value_of_information=self._value_of_information(best.score, robust),
            notes=sentences(self.reasons),
            reasons=self.reasons,
            columns={
                **self.inputs,
                **{f"best_{name}": np.where(best.feasible, best.x[name], np.nan) for name in problem.names},
                "status": status,
                "objective_at_recommended": problem.sign * at_recommended.score,
                **(
                    {}
                    if today is None
                    else {"gain_over_current": difference(as_lived(optimum.parameters), today)}
                ),
            },
            model=self.given,
            current=prospect(current) if current else None,
            safer=prospect(safer.best.point()) if safer else None,
            safer_status=str(safer.status[0]) if safer else None,
            examples=optimum.examples,
            scope=scope(self.space, self.tolerances),
            converged=self.converged,
        )

    def _lives_with_no_pm(self, optimum: Optimum, no_pm: Array) -> dict[str, float]:
        """By PM interval, the asset's life that stands for no PM in a gain, if the long run misleads."""
        if lived := over_asset_life(optimum.reasons):
            return {lived["decision"]: lived["life"]}
        names = [axis.name for axis in intervals(self.given, self.space)]
        if not names or not np.isinf(no_pm).any() or self.tolerances.approximate:
            return {}
        policies = [optimum.parameters, *([optimum.current.parameters] if optimum.current else [])]
        spans = np.array([policy[name] for policy in policies for name in names])
        if optimum.current and np.isfinite(spans).all():
            return {}
        longest = spans[np.isfinite(spans)].max(initial=self.given.unrenewed_life() or 0.0)
        life, year = float(asset_life(self.given, longest)), self.given.units.per_year
        span = {"span": life / year, "unit": "years"} if year else {"span": life, "unit": "time units"}
        self.reasons.append(because("no_pm_over_life", **span))
        return dict.fromkeys(names, life)

    def _optima(self) -> Outcomes:
        """The optimum of every row of the design. Later searches reuse the points of the plain draws."""
        crossed = np.setdiff1d(np.arange(self.request.samples * self.design.block), self.plain)
        own = self._each_draw(self.searched)
        problem, tolerances = self._roughly_like(own)
        with within_rows(crossed):
            inputs = take_values(self.all_inputs, crossed)
            # Each of these rows differs in one factor from the first draw of its block.
            starts = own.in_range[crossed // self.design.block].x
            others = optimize_rows_from(self.model, problem, inputs, starts, tolerances)
        both = Outcomes.join([own, others])
        return both[np.argsort(np.append(self.plain, crossed))]

    def _roughly_like(self, solved: Outcomes) -> tuple[Problem, Tolerances]:
        """A cheaper search for more draws like these, if they are to serve only the indices.

        Their optima lie where the others do, and an error far below the spread does not disturb an index.
        """
        problem, tolerances, x = self.problem, self.tolerances, solved.in_range.matrix(self.space.axes)
        if tolerances.approximate or not np.isfinite(x).all():
            return problem, tolerances
        if (x.std(axis=0) > 20 * ROUGH * np.abs(x).mean(axis=0)).all():
            tolerances = replace(tolerances, peak_tolerance=ROUGH, root_tolerance=ROUGH / 10)
        axis, *others = self.space.axes
        low, high = float(x.min() / _MARGIN), float(x.max() * _MARGIN)
        is_inside = (
            0 < axis.low.max() < low and high < axis.high.min() and RUN_TO_FAILURE not in solved.status
        )
        if others or not (axis.decision.is_continuous and is_inside):
            return problem, tolerances
        narrow = replace(axis.decision, low=Expression.parse(repr(low)), high=Expression.parse(repr(high)))
        return replace(problem, decisions=(narrow,)), replace(
            tolerances, min_points=tolerances.min_points // 2
        )

    def _each_draw(self, space: SearchSpace) -> Outcomes:
        spans, parts = row_spans(self.model, space.size), []
        for span in track(spans, len(spans), "Optimising"):
            with within_rows(span):
                parts.append(
                    decide(self.model, space.part(np.arange(span.start, span.stop)), self.tolerances)
                )
        return Outcomes.join(parts)

    def _across_draws(self, probability: float | None) -> SearchSpace:
        """One problem whose score is the mean over the draws, and whose slacks hold in enough of them."""
        count = len(self.plain)
        as_written = build_space(self.model, self.problem, {}, 1)

        def surface(rows: Index, x: Values) -> Array:
            tiled = {name: np.repeat(np.broadcast_to(array, len(rows)), count) for name, array in x.items()}
            values = self.searched.surface(np.tile(np.arange(count), len(rows)), tiled).reshape(
                -1, len(rows), count
            )
            mean = clipped(values[0]).mean(axis=1)
            if probability is None:
                return np.vstack([mean, as_written.surface(rows, x)[1:]])
            may_fail = count - math.ceil(probability * count - 1e-9)
            return np.vstack([mean, np.partition(values[1:], may_fail, axis=2)[:, :, may_fail]])

        slacks = as_written.surface if probability is None else None
        return replace(as_written, surface=surface, budget=as_written.budget // count, slacks=slacks)

    def _over_draws(self, parameters: Mapping[str, float]) -> Points:
        return self.space.at(np.arange(len(self.plain)), as_batch(parameters))

    def _prospect(self, parameters: Mapping[str, float], no_pm: Array, gain: Array | None) -> Prospect:
        """`no_pm` is that policy's score in each draw, and `gain` this one's over today's practice."""
        x, points = as_batch(parameters), self._over_draws(parameters)
        loss = None
        if PROFIT in self.model.measures and earns_revenue(self.model.parameters):
            profit = self.problem.sign * points.score
            if self.problem.objective.text != PROFIT:
                profit = Evaluator(self.model, [Expression.parse(PROFIT)])(self.inputs | x)
            loss = float(np.mean(profit < 0))
        beaten = no_pm > points.score + TIE * np.abs(clipped(no_pm))
        slacks = zip(self.problem.constraints, points.values[1:], strict=True)
        return Prospect(
            parameters={name: parameters[name] for name in self.problem.names},
            expected=self.problem.sign * float(points.score.mean()),
            quantiles=_quantiles(self.problem.sign * points.score),
            chance_of_loss=loss,
            chance_no_pm_is_better=None if np.isnan(no_pm).any() else float(beaten.mean()),
            chances={constraint.text: float(np.mean(slack >= 0)) for constraint, slack in slacks},
            chance_beats_current=None if gain is None else float(np.mean(gain > 0)),
            gain_over_current={} if gain is None else _quantiles(gain),
            gain_over_no_pm={} if np.isnan(no_pm).any() else _quantiles(difference(points.score, no_pm)),
        )

    def _value_of_information(self, informed: Array, blind: Outcomes) -> float:
        """The mean of the best, less the best of the mean."""
        if self.problem.constraints:
            informed = self._each_draw(self.searched.keeping([0])).best.score
            blind = decide(self.model, self._across_draws(None).keeping([0]), self.tolerances)
        return max(float(clipped(informed).mean() - blind.best.score[0]), 0.0)

    def _indices(self, every: Outcomes) -> dict[str, dict[str, dict[str, float]]]:
        gives_up = every.status == RUN_TO_FAILURE
        if gives_up.any():
            self.reasons.append(because("no_pm_draws_in_indices"))
        if (every.status == INFEASIBLE).any():
            self.reasons.append(because("infeasible_draws_in_indices"))
        indices = {}
        for axis in build_space(self.model, self.problem, self.all_inputs, len(gives_up)).axes:
            x = np.clip(every.best.x[axis.name], axis.low, axis.high)
            if not np.isfinite(x).all():
                x = np.searchsorted(axis.options(), x).astype(float)
            # A search locates its optimum to about a millionth, so less than that is no variation.
            varies = np.ptp(x) > 1e-5 * np.abs(x).max()
            indices[axis.name] = self.design.analyse(x)[0] if varies else self.design.zeros()
            if varies and (doubt := why_unconverged(self.design, axis.name, x, indices[axis.name])):
                self.converged[axis.name] = False
                samples = min(doubt.facts["samples"], MAX_SAMPLES)
                samples = samples if samples > self.design.samples else None
                self.reasons.append(because("best_not_converged", decision=axis.name, samples=samples))
        return indices
