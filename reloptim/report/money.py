"""Where the money goes: the terms of the profit or cost formula, under each policy."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from reloptim.analysis.common.evaluator import Snapshot
from reloptim.analysis.common.outcomes import INFEASIBLE, RUN_TO_FAILURE
from reloptim.core.arrays import as_batch
from reloptim.core.errors import ReloptimError
from reloptim.core.formatting import format_percent
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Call, Name, Node, unparse, walk
from reloptim.model.quantities import Measure
from reloptim.report.blocks import Section, Table, sentence
from reloptim.report.labels import Labels, number
from reloptim.report.terms import MONEY_MEASURES, formulas_of, signed_terms
from reloptim.solvers.choice import build_model
from reloptim.solvers.defined import DefinedModel

if TYPE_CHECKING:
    from reloptim.model.base import Model
    from reloptim.study.results import Results

_MAX_TERMS = 12
_REST = "everything else"
Point = tuple[Mapping[str, float], Mapping[str, float]]


@dataclass(frozen=True)
class Money:
    """Each of `terms` has one amount for each of `policies`, and they add up to the `totals` of `measure`."""

    measure: str
    sign: int  # 1 for a profit, -1 for a cost
    policies: list[str]
    terms: dict[str, list[float]]
    totals: list[float]
    labels: Labels

    @property
    def costs(self) -> dict[str, list[float]]:
        """The terms that take money away, as positive amounts, from the largest down."""
        costs = {name: [0.0 - self.sign * x for x in amounts] for name, amounts in self.terms.items()}
        return {
            name: costs[name] for name in sorted(costs, key=lambda n: -costs[n][0]) if min(costs[name]) >= 0
        }


def money_of(results: "Results") -> Money | None:
    """At the recommendation, beside no PM or else the policy as written. None unless the formula is a sum."""
    model, optimum = results.model, results.optimize
    points: dict[str, Point] = {"As written": ({}, results.measures)}
    known = [key for key in MONEY_MEASURES if key in model.measures]
    measure = known[-1 if model.parameters.get("revenue") == 0 else 0] if known else ""
    sign = 1 if measure == "profit" else -1
    if optimum and optimum.status != INFEASIBLE:
        if (rival := optimum.run_to_failure) and optimum.status != RUN_TO_FAILURE:
            points = {"Run to failure": (rival.parameters, rival.measures)}
        elif optimum.parameters.items() <= model.parameters.items():
            points = {}
        points = {"Recommended": (optimum.parameters, optimum.measures), **points}
        if optimum.objective in known or Labels(model).kind(optimum.objective).startswith("money"):
            measure, sign = optimum.objective, 1 if optimum.sense == "maximize" else -1
    return _break_down(model, measure, sign, points) if measure in formulas_of(model) else None


def _break_down(model: "Model", measure: str, direction: int, points: Mapping[str, Point]) -> Money | None:
    formulas, labels = formulas_of(model), Labels(model)
    terms = signed_terms(measure, formulas)
    totals = [measures.get(measure, math.nan) for _, measures in points.values()]
    columns = [_amounts(model, [term for _, term in terms], point) for point in points.values()]
    names = _names([term for _, term in terms], labels)
    rows: dict[str, list[float]] = {}
    for name, (sign, _), *amounts in zip(names, terms, *columns, strict=True):
        if any(amounts):
            earlier = rows.get(name, [0.0] * len(amounts))
            rows[name] = [before + sign * amount for before, amount in zip(earlier, amounts, strict=True)]
    largest = sorted(rows, key=lambda name: -max(map(abs, rows[name])))[:_MAX_TERMS]
    rows = {name: amounts for name, amounts in rows.items() if name in largest}
    rest = [_remainder(total, [row[i] for row in rows.values()]) for i, total in enumerate(totals)]
    if any(rest):
        rows["discounting" if model.parameters.get("discount_rate") else _REST] = rest
    return Money(measure, direction, list(points), rows, totals, labels) if len(rows) > 1 else None


def _remainder(total: float, amounts: Sequence[float]) -> float:
    rest = total - sum(amounts)
    return rest if abs(rest) > 1e-7 * sum(map(abs, amounts)) else 0.0


def _amounts(model: "Model", terms: Sequence[Node], point: Point) -> list[float]:
    """A term that has no value, such as 0 * inf, is left to the remainder."""
    decisions, measures = point
    scope = as_batch({**model.parameters, **decisions, **dict.fromkeys(model.measures, math.nan), **measures})
    expressions = [Expression(term, unparse(term)) for term in terms]
    calls = {
        tree: measures.get(key, math.nan)
        for key, tree in formulas_of(model).items()
        if isinstance(tree, Call)
    }
    unknown = [call for each in expressions for call in each.special_calls if call not in calls]
    calls |= _solved(model, list(dict.fromkeys(unknown)), decisions)
    amounts = (
        each.evaluate(scope, lambda call: as_batch({"": calls.get(call, math.nan)})[""])
        for each in expressions
    )
    return [0.0 if math.isnan(amount[0]) else float(amount[0]) for amount in amounts]


def _solved(model: "Model", calls: list[Call], decisions: Mapping[str, float]) -> dict[Call, float]:
    """Calls such as `frequency(repair)` that stand in a formula and are no measure of their own."""
    if not calls or not isinstance(model, DefinedModel) or model.method == "simulation":
        return {}
    extra = {f"({i})": Measure(formula=Expression(call, unparse(call))) for i, call in enumerate(calls)}
    definition = model.current_definition()
    try:
        wider = build_model(replace(definition, measures={**definition.measures, **extra}), "exact")
        found = Snapshot.take(wider, decisions).measures
    except ReloptimError:
        return {}
    return {call: found.get(key, math.nan) for key, call in zip(extra, calls, strict=True)}


def _names(terms: Sequence[Node], labels: Labels) -> list[str]:
    """A term is named for its price, or else for what it counts, or else by its formula."""

    def choices(term: Node) -> list[str]:
        keys = [node.name for node in walk(term) if isinstance(node, Name)]
        known = [key for key in keys if key in labels.described]
        prices = [key for key in known if labels.kind(key).startswith("money") or "cost" in key]
        return [*map(labels.name, (*prices, *known)), unparse(term)]

    options = [choices(term) for term in terms]
    uses = Counter(names[0] for names in options)
    return [names[0] if uses[names[0]] == 1 else names[-1] for names in options]


def money_section(money: Money) -> Section:
    labels, key, costs = money.labels, money.measure, money.costs
    brief = []
    total = sum(amounts[0] for amounts in costs.values())
    if len(costs) > 1 and 0 < total < math.inf:
        name = next(iter(costs))
        share = format_percent(costs[name][0] / total)
        brief.append(f"Of {labels.amount(key, total)} in costs, the largest part is {name}, at {share}.")
    if len(money.policies) > 1:
        gains = {name: money.sign * (own - other) for name, (own, other) in money.terms.items()}
        gains = {name: gain for name, gain in gains.items() if math.isfinite(gain)}
        if gains and min(gains.values()) < 0 < max(gains.values()):
            best, worst = (pick(gains, key=gains.__getitem__) for pick in (max, min))
            rival = "the study as written" if money.policies[1] == "As written" else "running to failure"
            brief.append(
                f"Against {rival} it gains most on {best} ({labels.amount(key, gains[best], 3)}) "
                f"and gives up most on {worst} ({number(-gains[worst], 3)})."
            )
    lines = {**money.terms, labels.name(key): money.totals}
    sizes = [abs(x) for amounts in (costs or lines).values() for x in amounts if 0 < abs(x) < math.inf]
    # One number of decimals throughout, so that the column can be added up by eye.
    decimals = max(3 - math.floor(math.log10(max(sizes, default=1))), 0)
    rows = [[sentence(name), *_cells(amounts, decimals)] for name, amounts in lines.items()]
    heads = [labels.unit(key), *money.policies, *["Difference"] * (len(money.policies) > 1)]
    return Section(
        "Where the money goes", brief, [], [Table(heads, rows, "l" + "r" * (len(heads) - 1), has_total=True)]
    )


def _cells(amounts: list[float], decimals: int) -> list[str]:
    def cell(value: float, sign: str) -> str:
        return f"{value:{sign}z,.{decimals}f}" if math.isfinite(value) and decimals < 12 else number(value)

    return [
        *(cell(amount, "") for amount in amounts),
        *(cell(amounts[0] - other, "+") for other in amounts[1:]),
    ]
