"""Checking what measures ask of a system, such as `fraction(up)` or `reliability(up, 100)`."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from reloptim.core.errors import quoted, suggestion
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.rewriting import names_in
from reloptim.expressions.syntax import Call, Chain, Node, Number, Unary, unparse
from reloptim.model.rules import Rules
from reloptim.model.states import TIME_FUNCTIONS, StateTable

_SECOND_ARGUMENTS = {"count_in": "activity", "total_in": "expression"} | dict.fromkeys(TIME_FUNCTIONS, "time")


def check_system_call(
    call: Call, formula: Expression, system: StateTable | Rules | None, parameters: Collection[str]
) -> None:
    if system is None:
        raise formula.error(f"calls {call.function}, but the model has no states. Add states or rules.")
    second = _SECOND_ARGUMENTS.get(call.function)
    if call.keywords or len(call.arguments) != (2 if second else 1):
        if second:
            raise formula.error(f"must call it as {call.function}(set, {second}).")
        raise formula.error(
            f"must give {call.function} one argument. Join several with 'or', or add them up."
        )
    first, last = (replace(formula, tree=call.arguments[index]) for index in (0, -1))
    own = system.indicators if isinstance(system, StateTable) else [*system.local_names, *parameters]
    if call.function != "frequency":
        first.check(own)
        if isinstance(system, StateTable) and system.numbered:
            _check_numbers(first, system, is_set=call.function != "average")
    if call.function in ("frequency", "count_in"):
        _check_event(last, system)
    elif second:
        last.check(parameters if second == "time" else [*own, *parameters])


def _check_event(argument: Expression, system: StateTable | Rules) -> None:
    name = unparse(argument.tree)
    if name not in system.events:
        advice = suggestion(name, system.events)
        if isinstance(system, StateTable) and name in system.indicators:
            advice = f"To count moves into those states, write entries({name})."
        raise argument.error(f"counts {quoted(name)}, which is no activity or rule that runs. {advice}")


def _check_numbers(argument: Expression, table: StateTable, *, is_set: bool) -> None:
    """Among numbered states, a number that names none would pass for all of them or for none."""
    tree = table.naming_states(argument.tree)
    for term in _joined_terms(tree):
        if not names_in(term) and (is_set or term is not tree):
            complaint = f"has no state {unparse(term)}" if isinstance(term, Number) else "reads no state"
            raise argument.error(
                f"{complaint}. Join the numbers of states with 'or', as in fraction(0 or 1)."
            )


def _joined_terms(node: Node) -> Iterator[Node]:
    if isinstance(node, Unary) and node.operator == "not":
        yield from _joined_terms(node.operand)
    elif isinstance(node, Chain) and node.operators[0] in ("and", "or"):
        for operand in node.operands:
            yield from _joined_terms(operand)
    else:
        yield node
