"""Which measure of a study is split into its costs, and under which policies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from reloptim.analysis.common.evaluator import Snapshot
from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.analysis.costs import CallSolver, Costs, Point, split_costs
from reloptim.core.errors import ReloptimError
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Call, unparse
from reloptim.model.base import Model
from reloptim.model.quantities import Measure
from reloptim.model.roles import MONEY_MEASURES, PROFIT, earns_revenue
from reloptim.solvers.choice import build_model
from reloptim.solvers.defined import DefinedModel
from reloptim.study.results import Results


def with_costs(results: Results) -> Results:
    return replace(results, costs=_costs(results))


def _costs(results: Results) -> Costs | None:
    """At the recommendation, beside today's practice and no PM. None unless the formula is a sum."""
    model, optimum = results.model, results.optimize
    points: dict[str, Point] = {"As written": ({}, results.measures)}
    known = [key for key in MONEY_MEASURES if key in model.measures]
    measure = known[0 if earns_revenue(model.parameters) else -1] if known else ""
    sign = 1 if measure == PROFIT else -1
    if optimum and optimum.status != INFEASIBLE:
        points = {"Recommended": (optimum.parameters, optimum.measures)}
        for name, rival in (("Today", optimum.current), ("Run to failure", optimum.run_to_failure)):
            if rival and rival.parameters != optimum.parameters:
                points[name] = rival.parameters, rival.measures
        described = model.measure_info.get(optimum.objective, Measure())
        if optimum.objective in known or described.unit.startswith("money"):
            measure, sign = optimum.objective, 1 if optimum.sense == "maximize" else -1
    if optimum and not optimum.examples and measure in optimum.example_measures:
        return None  # The answer is the user's own, and this money is not.
    # A plain evaluation of a very large model is not worth doubling for the sake of a few terms.
    is_worth_solving = bool(optimum) or not model.is_costly()
    solve: CallSolver = partial(_solved, model) if is_worth_solving else lambda calls, decisions: {}
    costs = split_costs(model, measure, sign, points, solve)
    return costs and replace(costs, examples=optimum.examples if optimum else results.measure_examples)


def _solved(model: Model, calls: Sequence[Call], decisions: Mapping[str, float]) -> dict[Call, float]:
    """Calls such as `frequency(repair)` that stand in a formula and are no measure of their own."""
    if not isinstance(model, DefinedModel) or model.method == "simulation":
        return {}
    extra = {f"({i})": Measure(formula=Expression(call, unparse(call))) for i, call in enumerate(calls)}

    def widened(each: DefinedModel) -> DefinedModel:
        definition = each.current_definition()
        return build_model(replace(definition, measures={**definition.measures, **extra}), "exact")

    try:
        wider = widened(model)
        wider.parameter_info |= model.parameter_info
        wider.weighing = model.weighing and model.weighing.map(widened)
        found = Snapshot.take(wider, decisions).measures
    except ReloptimError:
        return {}
    return {call: found.get(key, math.nan) for key, call in zip(extra, calls, strict=True)}
