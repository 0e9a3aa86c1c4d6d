"""What a model's measures imply for its curves: which states count as up, and what earns or costs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Values
from reloptim.expressions.syntax import Call, Chain, Name, Node, Unary, children, unparse
from reloptim.model.formulas import Formulas
from reloptim.model.roles import AVAILABILITY, MTSF, PROFIT, measure_for
from reloptim.model.states import LONG_RUN_FUNCTIONS, SYSTEM_FUNCTIONS, Query, StateTable
from reloptim.solvers.defined import DefinedModel

# A coefficient is read off at this value of its query, so that the constant term cannot swamp it.
_PROBE = 2.0**80
_NONLINEAR = 2
_SHARES = ("fraction", "probability")


@dataclass(frozen=True)
class Rewards:
    """Availability weighs the states by `up`, and reliability is about staying in `unfailed`.

    Profit grows at the rate `constant`, plus each `reward` times its query's time or count.
    """

    up: tuple[float, ...] | None
    unfailed: tuple[float, ...] | None
    reward: Mapping[Query, float] | None = None
    constant: float = 0.0
    notes: tuple[str, ...] = ()


def rewards_of(model: DefinedModel, table: StateTable, values: Values) -> Rewards:
    """Each curve follows the measure beside it. Where there is none to follow, a note says what it shows."""
    availability, mtsf, profit = (
        measure_for(key, model.measure_info) for key in (AVAILABILITY, MTSF, PROFIT)
    )

    def only_set(measures: Iterable[str], *functions: str) -> Node | None:
        sets = {call.arguments[0] for call in model._state_calls([*measures]) if call.function in functions}
        return sets.pop() if len(sets) == 1 else None

    tagged = Name("up") if "up" in table.indicators else None
    surviving = only_set([mtsf] if mtsf else [], "mean_time_in") or only_set(model.measures, "reliability")
    working = surviving or tagged
    up, notes = _available(model, table, availability, values), []
    if up is None and working is None:
        notes.append("There is no availability or reliability curve, since no state has the tag 'up'.")
    elif up is None and working is not None:
        up = table.members(working)
        others = [
            call.arguments[0] for call in model._state_calls(model.measures) if call.function in _SHARES
        ]
        if availability or (others and up not in map(table.members, others)):
            why = f", since {availability} is no sum of fractions from 0 to 1" if availability else ""
            notes.append(f"The availability curve is the probability of being in '{unparse(working)}'{why}.")
    elif up and not set(up) <= {0.0, 1.0}:
        notes.append(f"The availability curve weighs the states as the measure {availability} does.")
    unfailed = table.members(surviving) if surviving else up and tuple(float(x > 0) for x in up)
    passages = [
        call.arguments[0] for call in model._state_calls(model.measures) if call.function == "mean_time_in"
    ]
    if unfailed and not surviving and any(table.members(each) != unfailed for each in passages):
        notes.append(
            "The reliability curve is the probability of staying in the states that the availability curve "
            "counts. To make it follow a mean time, call that measure mtsf."
        )
    constant, reward = _linear_form(model, table, profit, values) or (0.0, None)
    if reward is None and profit:
        notes.append(
            "There is no profit curve, since profit is not a sum of finite multiples of fractions, "
            "averages, frequencies and entries."
        )
    return Rewards(up, unfailed, reward, constant, tuple(notes))


def _available(model: DefinedModel, table: StateTable, name: str, values: Values) -> tuple[float, ...] | None:
    """Each state's weight in the availability, however it is written: 1 - fraction(down) will do."""
    constant, terms = _linear_form(model, table, name, values) or (0.0, {})
    if not terms or any(query.kind != "average" for query in terms):
        return None
    start = np.full(len(table.states), constant)
    weights = sum((np.multiply(query.weights, factor) for query, factor in terms.items()), start).round(14)
    return tuple(weights.tolist()) if ((weights >= 0) & (weights <= 1)).all() else None


def _linear_form(
    model: DefinedModel, table: StateTable, name: str, values: Values
) -> tuple[float, dict[Query, float]] | None:
    """A measure as a constant and a coefficient for each query, if it is linear in them."""
    if name not in model.measures or _measure_degree(model._formulas, name) >= _NONLINEAR:
        return None
    calls = model._state_calls([name])
    probes = dict(zip(calls, _PROBE * np.eye(len(calls) + 1)[1:], strict=True))
    results = np.broadcast_to(model._derive([name], values, probes, allow_nan=True)[name], len(calls) + 1)
    if not np.isfinite(results).all():
        return None
    terms: dict[Query, float] = {}
    for call, result in zip(calls, results[1:], strict=True):
        query = table.query(call)
        terms[query] = terms.get(query, 0.0) + float(result - results[0]) / _PROBE
    return float(results[0]), {query: factor for query, factor in terms.items() if factor}


def _measure_degree(formulas: Formulas, name: str) -> int:
    degrees: dict[str, int] = {}
    for step in formulas.needed([name]):
        degrees[step] = _degree(formulas.expressions[step].tree, degrees)
    return degrees[name]


def _degree(node: Node, named: Mapping[str, int]) -> int:
    """0 for a constant, 1 if linear in the long-run queries, and more for anything else."""
    if isinstance(node, Name):
        return named.get(node.name, 0)
    if isinstance(node, Call) and node.function in SYSTEM_FUNCTIONS:
        return 1 if node.function in LONG_RUN_FUNCTIONS else _NONLINEAR
    degrees = [_degree(child, named) for child in children(node)]
    if not any(degrees):
        return 0
    match node:
        case Unary(operator="-" | "+") | Chain(operators=("+" | "-", *_)):
            return max(degrees)
        case Chain(operators=("*" | "/", *_)):
            divisors = (
                degree for sign, degree in zip(node.operators, degrees[1:], strict=True) if sign == "/"
            )
            return _NONLINEAR if any(divisors) else min(sum(degrees), _NONLINEAR)
        case Call(function="if") if not degrees[0]:
            return max(degrees)
    return _NONLINEAR
