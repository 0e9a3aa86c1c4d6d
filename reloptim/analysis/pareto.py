"""The Pareto front: policies that cannot improve one objective without worsening another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.evaluator import QUANTITY, Evaluator
from reloptim.analysis.common.examples import examples_behind
from reloptim.analysis.common.problem import DecisionOptions, Problem
from reloptim.analysis.common.registry import Analysis, Context
from reloptim.analysis.common.space import build_space
from reloptim.core.arrays import Array, Index, Values, difference, take_values
from reloptim.core.progress import track
from reloptim.core.result import Result, data_frame
from reloptim.expressions.evaluation import Expression
from reloptim.io.entries import Entry, section
from reloptim.io.schema import SEED, integer, option, several
from reloptim.model.base import Model, in_model_units
from reloptim.search.brackets import clipped
from reloptim.search.space import Points, SearchSpace
from reloptim.search.strategy import search

if TYPE_CHECKING:
    import pandas as pd

MAX_TRIALS = 20_000
_GENERATION = 50
# With more continuous decisions than this, some points of the sampled front are each optimised.
_MAX_SAMPLED, _MAX_REFINED = 2, 24


@dataclass(frozen=True, kw_only=True)
class ParetoFront(Result):
    """The policies that no other beats in every objective.

    Attributes
    ----------
    objectives : dict
        "maximize" or "minimize" for each expression.
    decisions, constraints : list of str
        As they were asked for.
    points : list of dict
        Each policy's decisions and objectives, by the first objective. Empty if none was feasible.
    trials, seed : int
        Optuna's trials, and its seed.
    examples : list of str
        The inputs behind the answer that still hold a built-in's example value.
    model : Model
        The model that was analysed.
    """

    objectives: dict[str, str]
    decisions: list[str]
    constraints: list[str]
    points: list[dict[str, float]]
    trials: int
    seed: int
    model: Model = field(repr=False, compare=False)
    examples: list[str] = field(default_factory=list)

    def table(self) -> "pd.DataFrame":
        return data_frame(self.points, columns=list(dict.fromkeys([*self.decisions, *self.objectives])))


@dataclass(frozen=True, kw_only=True)
class ParetoOptions(DecisionOptions):
    maximize: tuple[Expression, ...] = option(several(QUANTITY), "Objectives to make large.", ())
    minimize: tuple[Expression, ...] = option(several(QUANTITY), "Objectives to make small.", ())
    trials: int = option(integer(10, MAX_TRIALS), "The number of policies to try.", 300)
    seed: int = option(SEED, "The same seed gives the same result.", 0)


@dataclass(frozen=True)
class ParetoRequest:
    """One problem for each objective, all with the same decisions and constraints."""

    problems: tuple[Problem, ...]
    trials: int
    seed: int

    @classmethod
    def read(cls, entry: Entry, model: Model) -> "ParetoRequest":
        options = ParetoOptions.read(entry, model)
        decisions = options.decisions(model)
        problems = tuple(
            Problem(objective, sign, decisions, options.subject_to)
            for objectives, sign in ((options.maximize, 1), (options.minimize, -1))
            for objective in objectives
        )
        if len({problem.objective for problem in problems}) < max(len(problems), 2):
            raise entry.error(
                "needs two or more different objectives, such as maximize: [profit, availability]."
            )
        return cls(problems, options.trials, options.seed)


@in_model_units
def pareto(
    model: Model,
    *,
    maximize: str | Sequence[str] = (),
    minimize: str | Sequence[str] = (),
    over: Mapping[str, Any] | None = None,
    subject_to: str | Sequence[str] = (),
    trials: int | None = None,
    seed: int = 0,
) -> ParetoFront:
    """Trade two or more objectives off, with Optuna's NSGA-II started from the optimum of each.

    Parameters
    ----------
    model : Model
        The system, from `load_model` or `function_model`.
    maximize, minimize : str or sequence of str
        The objectives; at least two between them.
    over, subject_to : optional
        The decisions and the constraints, as for `optimize`.
    trials : int, optional
        The number of policies to try.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    ParetoFront

    Examples
    --------
    >>> bearing = reloptim.load_model("age-replacement")  # Weibull 2.5 / 1000; PM costs 1, a failure 5
    >>> goals = ["cost_rate", "failures"]
    >>> front = reloptim.pareto(bearing, minimize=goals, over={"pm_interval": (100, 900)}, trials=30)
    >>> round(max(point["pm_interval"] for point in front.points))  # a longer one is worse in both
    493
    """
    entry = section(
        "pareto",
        maximize=maximize,
        minimize=minimize,
        over=over,
        subject_to=subject_to,
        trials=trials,
        seed=seed,
    )
    return find_front(model, ParetoRequest.read(entry, model))


def _plan(entry: Entry, context: Context) -> Callable[[], ParetoFront]:
    request = ParetoRequest.read(context.inheriting(entry, "optimize", ["over"]), context.model)
    return lambda: find_front(context.model, request)


ANALYSIS = Analysis("Trade-offs between objectives.", ParetoOptions.schema(), _plan, order=60)


def find_front(model: Model, request: ParetoRequest) -> ParetoFront:
    problems = request.problems
    budgeted = model.with_budget(2 * request.trials)
    spaces = [build_space(budgeted, problem, {}, 1) for problem in problems]
    evaluator = Evaluator(budgeted, [problem.objective for problem in problems])
    extremes = [search(space, accuracy_for(model).batch).point() for space in spaces]
    x, objectives, feasible = _evolve(spaces[0], evaluator, request, extremes)
    signs = np.array([[problem.sign] for problem in problems])
    kept = feasible[_undominated(signs * objectives[:, feasible])]
    is_wide = sum(decision.is_continuous for decision in problems[0].decisions) > _MAX_SAMPLED
    if is_wide and len(kept) and not model.noise:
        chosen = kept[np.unique(np.linspace(0, len(kept) - 1, _MAX_REFINED).round().astype(int))]
        scores = signs * objectives[:, chosen]
        x = _refined(budgeted, problems, take_values(x, chosen), scores)
        objectives = evaluator(x)
        kept = _undominated(signs * objectives)
    columns = x | {problem.objective.text: row for problem, row in zip(problems, objectives, strict=True)}
    return ParetoFront(
        objectives={problem.objective.text: problem.sense for problem in problems},
        decisions=problems[0].names,
        constraints=[constraint.text for constraint in problems[0].constraints],
        points=[
            {name: float(column[i]) for name, column in columns.items()}
            for i in kept[np.argsort(objectives[0, kept])]
        ],
        trials=request.trials,
        seed=request.seed,
        model=model,
        examples=examples_behind(
            model, [each for problem in problems for each in problem.expressions], extremes
        ),
    )


def _evolve(
    space: SearchSpace, evaluator: Evaluator, request: ParetoRequest, starts: list[dict[str, float]]
) -> tuple[dict[str, Array], Array, Index]:
    """Every point tried, its objectives, and which are feasible. A generation is solved as one batch."""
    import optuna

    from reloptim.search.trials import as_stored, quiet_optuna, suggest

    batches = []
    with quiet_optuna():
        sampler = optuna.samplers.NSGAIISampler(population_size=_GENERATION, seed=request.seed)
        study = optuna.create_study(
            directions=[problem.sense for problem in request.problems], sampler=sampler
        )
        # With few decisions the front runs between the extremes, so the first generation starts there.
        for point in _between(space, starts):
            study.enqueue_trial({axis.name: as_stored(axis, point[axis.name]) for axis in space.axes})
        firsts = range(0, request.trials, _GENERATION)
        for first in track(firsts, len(firsts), "Trading off"):
            trials = [study.ask() for _ in range(min(_GENERATION, request.trials - first))]
            x = {
                axis.name: np.array([float(suggest(trial, axis)) for trial in trials]) for axis in space.axes
            }
            points, objectives = space.at(np.zeros(len(trials), dtype=np.intp), x), evaluator(x)
            for trial, slacks, values in zip(
                trials, clipped(points.values[1:].T), clipped(objectives.T), strict=True
            ):
                for constraint, slack in zip(request.problems[0].constraints, slacks.tolist(), strict=True):
                    trial.set_constraint(constraint.text, -slack)
                study.tell(trial, values.tolist())
            batches.append((points, objectives))
    tried = Points.join([points for points, _ in batches])
    return tried.x, np.hstack([objectives for _, objectives in batches]), np.flatnonzero(tried.feasible)


def _refined(model: Model, problems: Sequence[Problem], x: Values, scores: Array) -> dict[str, Array]:
    """The epsilon-constraint method: each point gives way to the best in the first objective among those
    that match it in the others. Among many decisions, a sample alone lies far from the front."""
    first, count = problems[0], scores.shape[1]
    evaluator = Evaluator(model, [*(problem.objective for problem in problems[1:]), *first.expressions])
    signs = np.array([[problem.sign] for problem in problems[1:]])

    def surface(rows: Index, point: Values) -> Array:
        others, own = np.split(evaluator(point), [len(signs)])
        return np.vstack([first.scores(own), difference(signs * others, scores[1:, rows])])

    space = replace(build_space(model, first, {}, count), surface=surface)
    given, found = space.at(np.arange(count), x), search(space, accuracy_for(model).batch)
    return found.where(found.feasible & (found.score > given.score), given).x


def _blend(one: float, two: float, share: float) -> float:
    """Geometric between values of different magnitudes, so that the small ones get their turn."""
    if 0 < 10 * min(one, two) < max(one, two):
        return float(one * (two / one) ** share)
    return one + share * (two - one)


def _between(space: SearchSpace, extremes: list[dict[str, float]]) -> list[dict[str, float]]:
    continuous = [axis for axis in space.axes if axis.decision.is_continuous]
    points = list(extremes)
    for one, two in pairwise(extremes if continuous else ()):
        for share in np.linspace(0, 1, 2 + _GENERATION // (2 * len(extremes)))[1:-1]:
            blend = {
                a.name: float(np.clip(_blend(one[a.name], two[a.name], share), a.low[0], a.high[0]))
                for a in continuous
            }
            points.append((one if share < 0.5 else two) | blend)
    return points


def _undominated(scores: Array) -> Index:
    """The columns that no other matches or beats in every row; of equal ones, the first."""
    front: list[int] = []
    for column in np.lexsort(-scores[::-1]).tolist():
        if not (scores[:, front] >= scores[:, [column]]).all(axis=0).any():
            front.append(column)
    return np.array(front, dtype=np.intp)
