"""What a model's measures imply for its curves: which states count as up, and what earns or costs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reloptim.core.arrays import Values
from reloptim.expressions.syntax import Call, Chain, Name, Node, Unary, children
from reloptim.model.formulas import Formulas
from reloptim.model.states import STATE_FUNCTIONS, Query
from reloptim.solvers.defined import DefinedModel

# A coefficient is read off at this value of its query, so that the constant term cannot swamp it.
_PROBE = 2.0**80
_NONLINEAR = 2


@dataclass(frozen=True)
class Rewards:
    """Availability is about the states in `up`, and reliability about staying in `unfailed`.

    Profit grows at the rate `constant`, plus each `reward` times its query's time or count.
    """

    up: tuple[float, ...] | None
    unfailed: tuple[float, ...] | None
    reward: Mapping[Query, float] | None
    constant: float
    notes: tuple[str, ...]


def rewards_of(model: DefinedModel, values: Values) -> Rewards:
    table = model.definition.table
    assert table is not None
    unfailed = None
    if "mtsf" in model.measures:
        passages = [call for call in model._state_calls(["mtsf"]) if call.function == "mean_time_in"]
        unfailed = table.query(passages[0]).weights if len(passages) == 1 else None
    tagged = tuple(float(x != 0) for x in table.indicators["up"]) if "up" in table.indicators else None
    up = _available(model, values, len(table.states)) or unfailed or tagged
    notes = []
    if up is None:
        notes.append("There is no availability or reliability curve, since no state has the tag 'up'.")
    constant, reward = _linear_form(model, "profit", values) or (0.0, None)
    if reward is None and "profit" in model.measures:
        notes.append(
            "There is no profit curve, since profit is not a sum of finite multiples of fractions, "
            "averages, frequencies and entries."
        )
    return Rewards(up, unfailed or up, reward, constant, tuple(notes))


def _available(model: DefinedModel, values: Values, states: int) -> tuple[float, ...] | None:
    """The states whose fraction `availability` is, however it is written: 1 - fraction(down) will do."""
    constant, terms = _linear_form(model, "availability", values) or (0.0, {})
    if not terms or any(query.kind != "average" for query in terms):
        return None
    weights = sum((np.multiply(q.weights, factor) for q, factor in terms.items()), np.full(states, constant))
    return tuple(weights.tolist()) if np.isin(weights, (0.0, 1.0)).all() else None


def _linear_form(model: DefinedModel, name: str, values: Values) -> tuple[float, dict[Query, float]] | None:
    """A measure as a constant and a coefficient for each query, if it is linear in them."""
    table = model.definition.table
    assert table is not None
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
    if isinstance(node, Call) and node.function in STATE_FUNCTIONS:
        return _NONLINEAR if node.function == "mean_time_in" else 1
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
