"""Parameters that are expressions of others. Before a model is solved, each is put in wherever it is read."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from reloptim.core.errors import InputError, quoted
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.rewriting import rewrite_all, substituted
from reloptim.expressions.syntax import Call, Chain, Name, Node, Number, walk
from reloptim.model.definition import Definition
from reloptim.model.formulas import Formulas
from reloptim.model.quantities import Measure, Parameter
from reloptim.model.states import SYSTEM_FUNCTIONS

MAX_NODES = 300


def bounded(tree: Node, source: Expression) -> Node:
    if next(islice(walk(tree), MAX_NODES, None), None) is not None:
        raise source.error(
            f"is past the limit of {MAX_NODES} terms with the names in it written out. Shorten it."
        )
    return tree


def _trees(parameters: Mapping[str, Parameter]) -> dict[str, Node]:
    """Each derived parameter in terms of the independent ones."""
    formulas = {name: each.formula for name, each in parameters.items() if each.formula}
    trees: dict[str, Node] = {}
    for name in Formulas(formulas, "parameters").needed(formulas):
        trees[name] = bounded(substituted(formulas[name].tree, trees), formulas[name])
    return trees


def with_values(parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """The parameters, with the value of each derived one worked out."""
    found = dict(parameters)
    values = {name: np.array([each.value]) for name, each in parameters.items()}
    for name, tree in _trees(parameters).items():
        value = float(Expression(tree, "").evaluate(values)[0])
        if math.isnan(value):
            raise InputError(f"{quoted(name)} is not a number (NaN). Change its formula.", found[name].place)
        found[name] = replace(found[name], value=value)
    return found


def shown(derived: Parameter) -> Measure:
    described = {"meaning": derived.meaning, "symbol": derived.symbol, "unit": derived.unit}
    return Measure(formula=derived.formula, is_parameter=True, **described)


def resolved(definition: Definition) -> Definition:
    """With independent parameters only. Each derived one becomes a measure, so that results show it."""
    trees = _trees(definition.parameters)
    if not trees:
        return definition
    derived = {name: each for name, each in definition.parameters.items() if name in trees}

    def anywhere(node: Node) -> Node | None:
        return trees.get(node.name) if isinstance(node, Name) else None

    def in_calls(node: Node) -> Node | None:
        """Elsewhere in a measure's formula, the name now reads the new measure."""
        if not isinstance(node, Call) or node.function not in SYSTEM_FUNCTIONS:
            return None
        states = definition.table.indicators if definition.table else ()
        values = {name: tree for name, tree in trees.items() if name not in states}
        read = len(node.arguments) - (node.function in ("frequency", "count_in"))
        return replace(
            node, arguments=(*(substituted(x, values) for x in node.arguments[:read]), *node.arguments[read:])
        )

    measures = {name: shown(each) for name, each in derived.items() if name in definition.used}
    limits = tuple(limit for name in measures for limit in _limits(name, derived[name]))
    return replace(
        definition,
        parameters={name: each for name, each in definition.parameters.items() if name not in derived},
        measures=rewrite_all(dict(definition.measures), in_calls) | rewrite_all(measures, anywhere),
        activities=rewrite_all(dict(definition.activities), anywhere),
        table=rewrite_all(definition.table, anywhere),
        rules=rewrite_all(definition.rules, anywhere),
        requirements=rewrite_all((*definition.requirements, *limits), anywhere),
        state_requirements=rewrite_all(definition.state_requirements, anywhere),
        derived={name: each.formula for name, each in derived.items() if each.formula},
    )


def _limits(name: str, parameter: Parameter) -> Iterator[Expression]:
    own, place = Name(name), parameter.place
    for sign, limit in ((">=", parameter.minimum), ("<=", parameter.maximum)):
        if math.isfinite(limit):
            yield Expression(Chain((own, Number(limit)), (sign,)), f"{name} {sign} {limit:g}", place)
    if parameter.integer:
        whole = Chain((Call("floor", (own,)), Call("ceil", (own,))), ("==",))
        yield Expression(whole, f"{name} is a whole number", place)
