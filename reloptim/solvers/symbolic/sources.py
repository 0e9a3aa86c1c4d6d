"""Formulas as Python source, for NumPy or for SymPy.

Users' names reach the source only as checked identifiers or as quoted literals. It is all ASCII, so that
no console's code page can spoil it.
"""

import keyword
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from textwrap import indent

from reloptim.core.latex import greek_name
from reloptim.solvers.symbolic import quadrature
from reloptim.solvers.symbolic.printing import TextPrinter
from reloptim.solvers.symbolic.steps import Assignment, Expr
from reloptim.solvers.symbolic.times import Quantity

_RESERVED = (
    *("np", "sp", "mp", "special", "stats", "warnings"),
    *("float", "expressions", "measures"),
)
_NUMPY = {"min": "np.minimum", "max": "np.maximum", "if": "np.where", "gamma": "special.gamma"}
_IMPORTS = {
    "math.": "import math",
    "warnings.": "import warnings",
    "mp.": "import mpmath as mp",
    "np.": "import numpy as np",
    "special.": "from scipy import special",
    "stats.": "from scipy import stats",
}
_PRECISELY = '''\
def _precisely(formulas, *arrays):
    """The formulas point by point, to 300 digits. Where they divide by zero, their limit."""
    arrays = np.broadcast_arrays(*arrays)
    found = {}
    with mp.workdps(300):
        for index in np.ndindex(arrays[0].shape if arrays else ()):
            point = [mp.mpf(float(array[index])) for array in arrays]
            try:
                results = formulas(*point)
            except ZeroDivisionError:
                results = formulas(*(x + (x or 1) * mp.sqrt(i + 2) / 10**24 for i, x in enumerate(point)))
            for name, result in results.items():
                found.setdefault(name, np.empty(arrays[0].shape if arrays else ()))[index] = float(result)
    return {name: array[()] for name, array in found.items()}
'''


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """A distinct Python name for each. Those that are safe as they are keep their spelling."""

    def safe(name: str) -> str:
        word = "".join(map(_ascii_letter, unicodedata.normalize("NFKC", name)))
        word = word if word.isidentifier() and not word.startswith("_") else f"x{word}"
        return f"{word}_" if keyword.iskeyword(word) or word in _RESERVED else word

    chosen: dict[str, str] = {}
    for name in sorted(dict.fromkeys(names), key=lambda name: safe(name) != name):
        word = safe(name)
        while word in chosen.values():
            word += "_"
        chosen[name] = word
    return chosen


def _ascii_letter(letter: str) -> str:
    """λ is lambda, and û is u."""
    plain = unicodedata.normalize("NFKD", letter)[0]
    if plain.isascii():
        return plain if plain.isalnum() else "_"
    return greek_name(plain) or f"u{ord(letter):04x}"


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


class _MpmathPrinter(TextPrinter):
    def known(self, function: str, *arguments: Expr) -> str:
        if function == "if":
            test, then, otherwise = map(self._print, arguments)
            return f"({then} if {test} else {otherwise})"
        if function in ("min", "max"):
            return f"np.{function}([{', '.join(map(self._print, arguments))}])"
        return self.call(f"mp.{'f' if function in ('abs', 'mod') else ''}{function}", *arguments)

    def constant(self, name: str) -> str:
        return f"mp.{name}"

    def _print_Rational(self, number: Expr) -> str:
        return f"(mp.mpf({number.p})/{number.q})"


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


def python_names(
    parameters: Iterable[str], quantities: Sequence[Quantity], steps: Sequence[Assignment]
) -> dict[str, str]:
    return identifiers(
        [*parameters, *(each.name for each in quantities), *(step.symbol.name for step in steps)]
    )


def _literal(value: float) -> str:
    return repr(value) if math.isfinite(value) else f"{'-' if value < 0 else ''}np.inf"


def numpy_source(
    values: Mapping[str, float],
    quantities: Sequence[Quantity],
    steps: Sequence[Assignment],
    results: Iterable[str],
    known: quadrature.Known,
    *,
    precise: bool = False,
    warning: str = "",
) -> str:
    """A function `measures`. If `precise` it works in mpmath, and is empty if a quantity cannot."""
    names = python_names(values, quantities, steps)
    printer = _MpmathPrinter(names) if precise else _NumpyPrinter(names)
    define = quadrature.precise_definition if precise else quadrature.definition
    defined = {each.name: define(each, known, lambda x: printer.parenthesize(x, 100)) for each in quantities}
    inputs = [each for each in quantities if not defined[each.name]]
    if precise and inputs:
        return ""
    # A race's numbers are worked out unless the caller gives them.
    optional = [each.name for each in quantities if each.rate is not None and defined[each.name]]
    numbers = [names[name] for name in (*values, *(each.name for each in inputs if not each.arity))]
    signature = [f"{names[each.name]},  # {'a function' if each.arity else 'a number'}" for each in inputs]
    signature += [f"{names[name]}={_literal(value)}," for name, value in values.items()]
    signature += [f"{names[name]}=None," for name in optional]
    formulas = [
        *(
            (f"if {names[name]} is None:\n    " if name in optional else "") + f"{names[name]} = {source}"
            for name, source in defined.items()
            if source
        ),
        *(f"{names[step.symbol.name]} = {printer.doprint(step.expression)}" for step in steps),
        "return {",
        *(f"    {name!a}: {names[name]}," for name in results),
        "}",
    ]
    body = ['"""Every measure, by name. Arrays broadcast."""']
    if warning:
        body.append(f"warnings.warn({warning!a}, stacklevel=2)")
    if foreign := [name for name in (*values, *(each.name for each in inputs)) if not name.isascii()]:
        signature.append("**_spelt,")
        body += [
            f"{names[name]} = _spelt.pop({unicodedata.normalize('NFKC', name)!a}, {names[name]})"
            for name in foreign
        ]
        body.append("(lambda: None)(**_spelt)  # refuses any other keyword")
    head = "def measures(\n" + indent("\n".join(["*,", *signature]), "    ") + "\n):"
    head = head if signature else "def measures():"
    if precise:
        body.append(f"return _precisely({', '.join(['_formulas', *numbers])})")
        functions = [_PRECISELY, _function(f"def _formulas({', '.join(numbers)}):", formulas)]
    else:
        body += [*(f"{name} = np.asarray({name}, dtype=float)" for name in numbers), *formulas]
        functions = []
    if any("np.where(" in line for line in body):
        # np.where works out both branches, and the one not taken may divide by zero.
        head = f'@np.errstate(all="ignore")\n{head}'
    functions.append(_function(head, body))
    source = "\n\n".join([*reversed([*quadrature.helpers("".join(functions))]), *functions])
    imports = [line for use, line in _IMPORTS.items() if re.search(rf"\b{re.escape(use)}\w", source)]
    return "\n".join(imports) + "\n\n\n" + source


def _function(head: str, body: Iterable[str]) -> str:
    return head + "\n" + indent("\n".join(body), "    ") + "\n"


def sympy_source(
    parameters: Iterable[str],
    quantities: Sequence[Quantity],
    steps: Sequence[Assignment],
    results: Iterable[str],
) -> str:
    names = python_names(parameters, quantities, steps)
    printer = _SympyPrinter(names)

    def assigned(expression: Expr) -> str:
        return f"sp.Integer({expression})" if expression.is_Integer else str(printer.doprint(expression))

    lines = [
        "import sympy as sp",
        "",
        *(f"{names[name]} = sp.Symbol({name!a})" for name in parameters),
        *(
            f"{names[each.name]} = sp.{'Function' if each.arity else 'Symbol'}({each.name!a})"
            for each in quantities
        ),
        "",
        *(f"{names[step.symbol.name]} = {assigned(step.expression)}" for step in steps),
        "",
        "expressions = {",
        *(f"    {name!a}: {names[name]}," for name in results),
        "}",
    ]
    return "\n".join(lines) + "\n"
