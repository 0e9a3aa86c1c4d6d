"""Formulas as text in the model files' expression language, and as LaTeX."""

from collections.abc import Iterator, Mapping

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from reloptim.solvers.symbolic.steps import Expr, length

_TERMS_A_LINE = 28


def _ordered_terms(total: Expr) -> list[Expr]:
    """What is added comes before what is taken away: 1 − p − q."""
    return sorted(total.as_ordered_terms(), key=lambda term: term.as_coeff_Mul()[0].is_negative is True)


class TextPrinter(StrPrinter):  # type: ignore[misc]
    """`names` renames symbols and named functions. Subclasses print the same forms as Python."""

    both, either = " and ", " or "

    def __init__(self, names: Mapping[str, str]) -> None:
        super().__init__()
        self._names = names

    def call(self, function: str, *arguments: Expr) -> str:
        return f"{function}({', '.join(map(self._print, arguments))})"

    def known(self, function: str, *arguments: Expr) -> str:
        """A function that the expression language has."""
        return self.call(function, *arguments)

    def constant(self, name: str) -> str:
        return repr(float(sympy.pi)) if name == "pi" and "pi" in self._names.values() else name

    def _as_ordered_terms(self, total: Expr, order: object = None) -> list[Expr]:
        return _ordered_terms(total)

    def _print_Symbol(self, symbol: Expr) -> str:
        return self._names.get(symbol.name, str(symbol.name))

    def _print(self, node: Expr, **settings: object) -> str:
        # SymPy picks a method by class name, which users choose when they name an activity.
        if isinstance(node, sympy.core.function.AppliedUndef):
            return self.call(self._names.get(node.name, node.name), *node.args)
        return str(super()._print(node, **settings))

    def _print_Function(self, node: Expr) -> str:
        return self.known(type(node).__name__.lower().replace("ceiling", "ceil"), *node.args)

    _print_Min = _print_Max = _print_Function

    def _print_Mod(self, node: Expr) -> str:
        return self.known("mod", *node.args)

    def _print_Pow(self, node: Expr, rational: bool = False) -> str:
        if node.exp is sympy.S.Half:
            return self.known("sqrt", node.base)
        if node.exp.is_Rational and node.exp < 0:
            return f"1/{self.parenthesize(1 / node, PRECEDENCE['Mul'])}"
        base, exponent = (self.parenthesize(part, PRECEDENCE["Pow"]) for part in node.args)
        return f"{base}**{exponent}"

    def _print_Exp1(self, _: Expr) -> str:
        return self.known("exp", sympy.Integer(1))

    def _print_Pi(self, _: Expr) -> str:
        return self.constant("pi")

    def _print_Infinity(self, _: Expr) -> str:
        return self.constant("inf")

    def _print_NegativeInfinity(self, _: Expr) -> str:
        return "-" + self.constant("inf")

    def _print_NaN(self, _: Expr) -> str:
        return f"({self.constant('inf')} - {self.constant('inf')})"

    _print_ComplexInfinity = _print_ImaginaryUnit = _print_NaN

    def _print_Piecewise(self, node: Expr) -> str:
        (value, test), *rest = node.args
        return self.known("if", test, value, sympy.Piecewise(*rest) if rest else sympy.nan)

    def _print_ITE(self, node: Expr) -> str:
        return self._print(node.to_nnf())

    def _print_Relational(self, node: Expr) -> str:
        return f"{self._print(node.lhs)} {node.rel_op} {self._print(node.rhs)}"

    def _print_And(self, node: Expr) -> str:
        sign = self.both if isinstance(node, sympy.And) else self.either
        return sign.join(f"({self._print(part)})" for part in node.args)

    _print_Or = _print_And

    def _print_Not(self, node: Expr) -> str:
        return f"not ({self._print(node.args[0])})"


def as_text(expression: Expr, names: Mapping[str, str] | None = None) -> str:
    return str(TextPrinter(names or {}).doprint(expression))


class _LatexPrinter(LatexPrinter):  # type: ignore[misc]
    def __init__(self, names: Mapping[str, str], *, spaced: bool) -> None:
        super().__init__({"ln_notation": True, "mul_symbol": r" \, " if spaced else None})
        self._names = names

    _as_ordered_terms = TextPrinter._as_ordered_terms

    def _print_Symbol(self, symbol: Expr, style: str = "plain") -> str:
        return self._names[symbol.name]

    def _print_Mod(self, node: Expr, exp: str | None = None) -> str:
        call = rf"\operatorname{{mod}}\left({', '.join(map(self._print, node.args))}\right)"
        return f"{{{call}}}^{{{exp}}}" if exp else call

    def _print(self, node: Expr, **settings: object) -> str:
        if not isinstance(node, sympy.core.function.AppliedUndef):
            return str(super()._print(node, **settings))
        call = rf"{self._names[node.name]}\left({', '.join(map(self._print, node.args))}\right)"
        return f"{{{call}}}^{{{settings['exp']}}}" if settings.get("exp") else call


def latex_lines(symbol: Expr, expression: Expr, names: Mapping[str, str]) -> Iterator[str]:
    """One equation of an `aligned` block, with a long sum broken between its terms."""
    # A factor that is a word would run into its neighbours.
    has_words = any(names[each.name].startswith(r"\mathrm") for each in expression.free_symbols)
    printer = _LatexPrinter(names, spaced=has_words)
    line, used = f"{names[symbol.name]} &= ", 0
    for index, term in enumerate(_ordered_terms(expression) if expression.is_Add else [expression]):
        size = length(term)
        if index and used + size > _TERMS_A_LINE:
            yield line
            line, used = r"&\quad", 0
        written = printer.doprint(term)
        line += written if not index else f" {written}" if written.startswith("-") else f" + {written}"
        used += size
    yield line
