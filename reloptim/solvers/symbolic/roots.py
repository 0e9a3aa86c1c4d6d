"""The value of a parameter at which a measure is zero, where that has a closed form."""

from collections.abc import Sequence

import sympy

from reloptim.core.errors import InputError, quoted
from reloptim.solvers.symbolic.steps import Assignment, Expr, length, needed, written_out

_NOT_LINEAR = 2


def linear_root(steps: Sequence[Assignment], measure: Expr, unknown: Expr) -> Expr:
    """Solve (a + b·x)/d = 0 for x, in the symbols of the steps that do not depend on x."""
    moving = {unknown}
    for step in needed(steps, [measure]):
        if step.expression.free_symbols & moving:
            moving.add(step.symbol)
    if measure not in moving:
        raise InputError(f"{measure} does not depend on {quoted(unknown)}. Choose another parameter.")
    hidden: dict[Expr, Expr] = {}
    whole = written_out([step for step in steps if step.symbol in moving])[measure]
    numerator, denominator = _masked(whole, unknown, hidden).as_numer_denom()
    if _degree(numerator, unknown) == 1 and (slope := numerator.diff(unknown)) != 0:
        root = -numerator.xreplace({unknown: 0}) / slope
        if denominator.xreplace({unknown: root}) != 0:
            shown = {dummy: part for part, dummy in hidden.items()}
            root = sympy.signsimp(root.xreplace(shown))
            above, below = root.as_numer_denom()
            return min(root, above / below, key=length)
    raise InputError(
        f"{measure} is not linear in {quoted(unknown)}, so its break-even has no closed form here. "
        "Find it numerically with break-even."
    )


def _masked(node: Expr, unknown: Expr, hidden: dict[Expr, Expr]) -> Expr:
    """Replace what is free of `unknown` by dummies, so that SymPy leaves it as it is."""
    if not node.has(unknown):
        return hidden.setdefault(node, sympy.Dummy()) if node.args else node
    if node.is_Add or node.is_Mul:
        free, rest = node.as_independent(unknown, as_Add=node.is_Add)
        moving = (_masked(part, unknown, hidden) for part in node.func.make_args(rest))
        return node.func(_masked(free, unknown, hidden), *moving)
    return _masked(node.base, unknown, hidden) ** node.exp if node.is_Pow else node


def _degree(node: Expr, unknown: Expr) -> int:
    """An upper bound, found without expanding."""
    if node == unknown or not node.has(unknown):
        return int(node == unknown)
    if node.is_Add or node.is_Mul:
        degrees = [_degree(part, unknown) for part in node.args]
        return max(degrees) if node.is_Add else sum(degrees)
    if node.is_Piecewise and not any(test.has(unknown) for _, test in node.args):
        return max(_degree(value, unknown) for value, _ in node.args)
    return _NOT_LINEAR
