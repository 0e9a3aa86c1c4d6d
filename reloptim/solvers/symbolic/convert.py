"""Expression trees as SymPy expressions. Users' text is never parsed or run by SymPy."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import pairwise

import sympy

from reloptim.core.errors import InputError, quoted
from reloptim.expressions.evaluation import FUNCTIONS, Expression
from reloptim.expressions.syntax import COMPARISONS, Call, Chain, Name, Node, Number, Unary, unparse
from reloptim.solvers.symbolic.steps import Expr, load, too_large

_LARGEST_POWER = 1000
_CONSTANTS = {"pi": sympy.pi, "inf": sympy.oo}
_FUNCTIONS = {
    "min": sympy.Min,
    "max": sympy.Max,
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "abs": sympy.Abs,
    "floor": sympy.floor,
    "ceil": sympy.ceiling,
    "mod": sympy.Mod,
    "gamma": lambda value: sympy.gamma(value, evaluate=False),
}


def exact(value: float) -> Expr:
    """The number as it was written in decimals, so that 0.1 + 0.9 is exactly one."""
    if math.isinf(value):
        return sympy.oo if value > 0 else -sympy.oo
    return sympy.Rational(*Fraction(repr(float(value))).as_integer_ratio())


class Converter:
    """`scope` gives each name's SymPy form, and `special` that of a call such as `fraction(up)`."""

    def __init__(self, scope: Mapping[str, Expr], special: Callable[[Call], Expr] | None = None) -> None:
        self._scope = scope
        self._special = special

    def __call__(self, expression: Expression) -> Expr:
        try:
            return self.number(expression.tree)
        except InputError as error:
            error.place = error.place or expression.place
            raise
        except (TypeError, ValueError):
            raise expression.error(
                "compares something that is not a real number. Check its values."
            ) from None

    def number(self, node: Node) -> Expr:
        if _is_test(node):
            return sympy.Piecewise((1, self._test(node)), (0, True))
        result = self._arithmetic(node)
        if not isinstance(node, Name | Number) and result.is_number and not _is_real(result):
            raise InputError(f"{quoted(unparse(node))} is not a finite real number. Change the formula.")
        return result

    def _arithmetic(self, node: Node) -> Expr:
        match node:
            case Number():
                return exact(node.value)
            case Name():
                return self._scope[node.name] if node.name in self._scope else _CONSTANTS[node.name]
            case Unary():
                return -self.number(node.operand)
            case Call():
                return self._call(node)
        first, *rest = map(self.number, node.operands)
        if node.operators[0] == "**":
            return _power(first, rest[0])
        signed = list(zip(node.operators, rest, strict=True))
        if node.operators[0] in "+-":
            return sympy.Add(first, *(term if sign == "+" else -term for sign, term in signed))
        return sympy.Mul(first, *(term if sign == "*" else _inverse(term) for sign, term in signed))

    def _call(self, call: Call) -> Expr:
        if call.function not in FUNCTIONS:
            assert self._special is not None
            return self._special(call)
        if call.function == "if":
            test, then, otherwise = call.arguments
            holds = self._test(test)
            if holds in (sympy.true, sympy.false):
                return self.number(then if holds else otherwise)
            return sympy.Piecewise((self.number(then), holds), (self.number(otherwise), True))
        arguments = [self.number(argument) for argument in call.arguments]
        if len(arguments) > 20:
            raise too_large(f"{call.function} has more than 20 arguments")
        return _FUNCTIONS[call.function](*arguments)

    def _test(self, node: Node) -> Expr:
        if isinstance(node, Call) and node.function == "fraction":
            # With every rate above zero, a fraction of the time is zero always or never.
            return sympy.false if self.number(node) == 0 else sympy.true
        if not _is_test(node):
            return _compare(self.number(node), "!=", sympy.Integer(0))
        if isinstance(node, Unary):
            return sympy.Not(self._test(node.operand))
        assert isinstance(node, Chain)
        if node.operators[0] in ("and", "or"):
            join = sympy.And if node.operators[0] == "and" else sympy.Or
            return join(*map(self._test, node.operands))
        pairs = zip(pairwise(map(self.number, node.operands)), node.operators, strict=True)
        return sympy.And(*(_compare(left, sign, right) for (left, right), sign in pairs))


def _is_test(node: Node) -> bool:
    if isinstance(node, Unary):
        return node.operator == "not"
    return isinstance(node, Chain) and node.operators[0] in (*COMPARISONS, "and", "or")


def _inverse(term: Expr) -> Expr:
    return sympy.oo if term == 0 else 1 / term


def _is_real(number: Expr) -> bool:
    if number.has(sympy.core.function.AppliedUndef) or number in (sympy.oo, -sympy.oo, sympy.nan):
        return True
    value = number.evalf()
    return bool(value.is_real) and math.isfinite(value)


def _compare(left: Expr, sign: str, right: Expr) -> Expr:
    comparison = sympy.Rel(left, right, sign)
    load(comparison, {})
    return comparison


def _power(base: Expr, exponent: Expr) -> Expr:
    if exponent.is_Rational:
        coefficient = base.as_coeff_Mul()[0]
        bits = (abs(coefficient.p) * coefficient.q).bit_length() if coefficient.is_Rational else 1
        if abs(exponent) > _LARGEST_POWER or bits * abs(exponent) > 20 * _LARGEST_POWER:
            raise too_large("a power is too high to work with exactly")
        if exponent.q > _LARGEST_POWER:
            # An exact root of high order makes SymPy factorise huge whole numbers.
            exponent = sympy.Float(exponent, 17)
    return base**exponent
