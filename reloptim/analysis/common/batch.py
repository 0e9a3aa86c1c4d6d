"""One optimum for each row of inputs: the assets of a fleet, or draws of uncertain inputs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.outcomes import Outcomes, decide
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.space import build_space
from reloptim.core.arrays import Values, spans_of, take_values
from reloptim.core.errors import within_rows
from reloptim.core.parallel import parallel_map
from reloptim.model.base import Model
from reloptim.search.multistart import search_from
from reloptim.search.scalar import Tolerances
from reloptim.search.space import Points, SearchSpace
from reloptim.search.strategy import scope, search

Found = TypeVar("Found")
# Roughly how many points one row's search solves, for sizing the effort of a simulation.
POINTS_A_SEARCH = 40


def row_spans(model: Model, size: int) -> list[slice]:
    """The tasks for workers: fewer rows in each for a model whose points cost more."""
    return spans_of(size, min(max(model.task_size // 64, 64), 8192))


def optimize_rows(
    model: Model, problem: Problem, inputs: Values, size: int, tolerances: Tolerances | None = None
) -> Outcomes:
    solve = partial(decide, model, tolerances=tolerances or accuracy_for(model).batch)
    return Outcomes.join(_by_span(solve, model, problem, inputs, size))


def optimize_rows_from(
    model: Model, problem: Problem, inputs: Values, starts: Values, tolerances: Tolerances
) -> Outcomes:
    """As `optimize_rows`, where `starts` has for each row the optimum of one much like it."""
    size, is_smooth = len(starts[problem.names[0]]), all(each.is_continuous for each in problem.decisions)
    if len(problem.decisions) == 1 or not is_smooth or tolerances.approximate:
        return optimize_rows(model, problem, inputs, size, tolerances)
    spans = row_spans(model, size)
    tasks = ((span, take_values(inputs, span), take_values(starts, span)) for span in spans)
    solve = partial(_solve_span_from, model, problem, tolerances)
    return Outcomes.join(list(parallel_map(solve, tasks, len(spans), "Optimising")))


def _solve_span_from(
    model: Model, problem: Problem, tolerances: Tolerances, task: tuple[slice, Values, Values]
) -> Outcomes:
    span, inputs, starts = task
    with within_rows(span):
        space = build_space(model, problem, inputs, span.stop - span.start)
        return decide(model, space, tolerances, found=search_from(space, tolerances, starts))


def search_rows(model: Model, problem: Problem, inputs: Values, size: int) -> Points:
    """Only the best points within the ranges, with no look at what lies beyond them."""
    solve = partial(search, tolerances=accuracy_for(model).batch)
    return Points.join(_by_span(solve, model, problem, inputs, size))


def rows_scope(model: Model, problem: Problem, inputs: Values, size: int) -> str:
    """Whether the optima of `optimize_rows` are global or local."""
    return scope(build_space(model, problem, inputs, size), accuracy_for(model).batch)


def _by_span(
    solve: Callable[[SearchSpace], Found], model: Model, problem: Problem, inputs: Values, size: int
) -> list[Found]:
    spans = row_spans(model, size)
    tasks: Iterator[tuple[slice, Values]] = ((span, take_values(inputs, span)) for span in spans)
    return list(parallel_map(partial(_solve_span, solve, model, problem), tasks, len(spans), "Optimising"))


def _solve_span(
    solve: Callable[[SearchSpace], Found], model: Model, problem: Problem, task: tuple[slice, Values]
) -> Found:
    span, inputs = task
    with within_rows(span):
        return solve(build_space(model, problem, inputs, span.stop - span.start))
