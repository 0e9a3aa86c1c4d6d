"""Formulas as Python source, for NumPy or for SymPy.

Users' names reach the source only as checked identifiers or as quoted literals.
"""

import keyword
import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from textwrap import indent

from reloptim.solvers.symbolic.printing import TextPrinter
from reloptim.solvers.symbolic.steps import Assignment, Expr
from reloptim.solvers.symbolic.times import Quantity, SymbolicDistribution

_RESERVED = ("np", "sp", "special", "stats", "float", "expressions", "measures")
_NUMPY = {"min": "np.minimum", "max": "np.maximum", "if": "np.where", "gamma": "special.gamma"}
_SCIPY_FAMILIES = {
    "exponential": "stats.expon(scale={0})",
    "weibull": "stats.weibull_min({0}, scale={1})",
    "gamma": "stats.gamma({0}, scale={1})",
    "lognormal": "stats.lognorm({0}, scale={1})",
    "gompertz": "stats.gompertz({0}, scale={1})",
    "uniform": "stats.uniform({0}, {1} - {0})",
    "triangular": "stats.triang(({1} - {0})/({2} - {0}), {0}, {2} - {0})",
}
# Each activity function of a SciPy distribution, and of a fixed time.
_OF_DISTRIBUTION = {
    "mean": "_expect({0}, lambda _x: _x)",
    "cdf": "{0}.cdf",
    "survival": "{0}.sf",
    "cumulative_hazard": "lambda _t: -{0}.logsf(_t)",
    "mean_hazard": "lambda _t: -{0}.logsf(_t)/_t",
    "limited_mean": "lambda _t: _limited_mean({0}, _t)",
    "discounted_mean": "lambda _t, _r: _limited_mean({0}, _t, _r)",
    "discounted_cdf": "lambda _t, _r: _expect({0}, lambda _x: np.exp(-_r*_x), _t + 0*_r)",
    "laplace": "lambda _s: _expect({0}, lambda _x: (-_x)**{order}*np.exp(-_s*_x), np.inf + _s)",
}
_OF_FIXED = {
    "cdf": "lambda _t: 1.0*((_t >= {0}) & np.isfinite({0}))",
    "survival": "lambda _t: 1.0 - ((_t >= {0}) & np.isfinite({0}))",
    "limited_mean": "lambda _t: np.minimum(_t, {0})",
    "discounted_mean": "lambda _t, _r: np.minimum(_t, {0})*special.exprel(-_r*np.minimum(_t, {0}))",
    "discounted_cdf": "lambda _t, _r: (_t >= {0})*np.exp(-_r*{0})",
}
_EXPECT = '''\
def _expect(time, function, limit=np.inf):
    """E[function(X); X <= limit], by the tanh-sinh rule over the quantiles of X."""
    below, above = time.cdf(limit), time.sf(limit)
    t = np.linspace(-4, 4, 1025).reshape(-1, *[1] * np.ndim(below))
    p, q = special.expit(np.pi * np.sinh(t)), special.expit(-np.pi * np.sinh(t))
    x = np.where(p * below < 0.5, time.ppf(p * below), time.isf(above + q * below))
    return below * np.sum(function(x) * p * q * np.cosh(t), axis=0) * np.pi / 128
'''
_LIMITED_MEAN = """\
def _limited_mean(time, limit, rate=0.0):
    def worth(x):
        return x * special.exprel(-rate * x)

    cut_off = worth(np.where(np.isinf(limit), 0, limit)) * time.sf(limit)
    return _expect(time, worth, limit + 0 * rate) + cut_off
"""


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """A distinct Python name for each. Those that are safe as they are keep their spelling."""

    def safe(name: str) -> str:
        normal = unicodedata.normalize("NFKC", name)
        word = "".join(letter if f"a{letter}".isidentifier() else "_" for letter in normal)
        word = word if word.isidentifier() and not word.startswith("_") else f"x{word}"
        word = unicodedata.normalize("NFKC", word)
        return f"{word}_" if keyword.iskeyword(word) or word in _RESERVED else word

    chosen: dict[str, str] = {}
    for name in sorted(dict.fromkeys(names), key=lambda name: safe(name) != name):
        word = safe(name)
        while word in chosen.values():
            word += "_"
        chosen[name] = word
    return chosen


class _NumpyPrinter(TextPrinter):
    both, either = " & ", " | "

    def known(self, function: str, *arguments: Expr) -> str:
        if function in ("min", "max") and len(arguments) > 2:
            return f"{_NUMPY[function]}({self._print(arguments[0])}, {self.known(function, *arguments[1:])})"
        return self.call(_NUMPY.get(function, f"np.{function}"), *arguments)

    def constant(self, name: str) -> str:
        return f"np.{name}"

    def _print_Integer(self, number: Expr) -> str:
        return str(number) if abs(number) < 2**53 else str(number.evalf(17))

    def _print_Rational(self, number: Expr) -> str:
        return f"{number.p}/{number.q}"

    def _print_Not(self, node: Expr) -> str:
        return self.call("np.logical_not", *node.args)


class _SympyPrinter(TextPrinter):
    def known(self, function: str, *arguments: Expr) -> str:
        name = function.title() if function in ("min", "max", "abs", "mod") else function
        return self.call(f"sp.{name.replace('ceil', 'ceiling')}", *arguments)

    def constant(self, name: str) -> str:
        return "sp.oo" if name == "inf" else f"sp.{name}"

    def _print_Rational(self, number: Expr) -> str:
        return f"sp.Rational({number.p}, {number.q})"

    def _print_Piecewise(self, node: Expr) -> str:
        return f"sp.Piecewise({', '.join(self.call('', *pair) for pair in node.args)})"

    def _print_Relational(self, node: Expr) -> str:
        return f"sp.Rel({self._print(node.lhs)}, {self._print(node.rhs)}, {node.rel_op!r})"

    def _print_And(self, node: Expr) -> str:
        return self.call(f"sp.{type(node).__name__}", *node.args)

    _print_Or = _print_Not = _print_And


def _python_names(
    parameters: Iterable[str], quantities: Sequence[Quantity], steps: Sequence[Assignment]
) -> dict[str, str]:
    return identifiers(
        [*parameters, *(each.name for each in quantities), *(step.symbol.name for step in steps)]
    )


def _literal(value: float) -> str:
    return repr(value) if math.isfinite(value) else f"{'-' if value < 0 else ''}np.inf"


def _definition(quantity: Quantity, time: SymbolicDistribution, printer: _NumpyPrinter) -> str | None:
    """Source for a function of a known distribution, if there is a way to work it out."""
    arguments = [printer.parenthesize(argument, 100) for argument in time.arguments]
    if time.family == "fixed":
        return _OF_FIXED.get(quantity.function, "").format(*arguments) or None
    distribution = _SCIPY_FAMILIES[time.family].format(*arguments)
    return _OF_DISTRIBUTION.get(quantity.function, "").format(distribution, order=quantity.order) or None


def numpy_source(
    values: Mapping[str, float],
    quantities: Sequence[Quantity],
    steps: Sequence[Assignment],
    results: Iterable[str],
) -> str:
    names = _python_names(values, quantities, steps)
    printer = _NumpyPrinter(names)
    defined = {each.name: each.time and _definition(each, each.time, printer) for each in quantities}
    inputs = [each for each in quantities if not defined[each.name]]
    numbers = [names[name] for name in (*values, *(each.name for each in inputs if not each.arity))]
    signature = [f"{names[each.name]},  # {'a function' if each.arity else 'a number'}" for each in inputs]
    signature += [f"{names[name]}={_literal(value)}," for name, value in values.items()]
    body = [
        '"""Every measure, by name. Arrays broadcast."""',
        *(f"{name} = np.asarray({name}, dtype=float)" for name in numbers),
        *(f"{names[name]} = {source}" for name, source in defined.items() if source),
        *(f"{names[step.symbol.name]} = {printer.doprint(step.expression)}" for step in steps),
        "return {",
        *(f"    {name!r}: {names[name]}," for name in results),
        "}",
    ]
    head = (
        "def measures(\n" + indent("\n".join(["*,", *signature]), "    ") + "\n):"
        if signature
        else "def measures():"
    )
    if any("np.where(" in line for line in body):
        # np.where works out both branches, and the one not taken may divide by zero.
        head = f'@np.errstate(all="ignore")\n{head}'
    function = head + "\n" + indent("\n".join(body), "    ") + "\n"
    return "\n\n".join([*_preamble(function), function])


def _preamble(function: str) -> Iterator[str]:
    helpers = [_EXPECT] if " _expect(" in function or " _limited_mean(" in function else []
    helpers += [_LIMITED_MEAN] if " _limited_mean(" in function else []
    modules = [
        name for name in ("special", "stats") if any(f"{name}." in text for text in (function, *helpers))
    ]
    yield "import numpy as np\n" + (f"from scipy import {', '.join(modules)}\n" if modules else "")
    yield from helpers


def sympy_source(
    parameters: Iterable[str],
    quantities: Sequence[Quantity],
    steps: Sequence[Assignment],
    results: Iterable[str],
) -> str:
    names = _python_names(parameters, quantities, steps)
    printer = _SympyPrinter(names)

    def assigned(expression: Expr) -> str:
        return f"sp.Integer({expression})" if expression.is_Integer else str(printer.doprint(expression))

    lines = [
        "import sympy as sp",
        "",
        *(f"{names[name]} = sp.Symbol({name!r})" for name in parameters),
        *(
            f"{names[each.name]} = sp.{'Function' if each.arity else 'Symbol'}({each.name!r})"
            for each in quantities
        ),
        "",
        *(f"{names[step.symbol.name]} = {assigned(step.expression)}" for step in steps),
        "",
        "expressions = {",
        *(f"    {name!r}: {names[name]}," for name in results),
        "}",
    ]
    return "\n".join(lines) + "\n"
