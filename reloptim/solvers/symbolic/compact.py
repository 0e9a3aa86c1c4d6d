"""Short ways to write sums of products, and names for what recurs in them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy

from reloptim.solvers.symbolic.algebra import Algebra, Product, exponents
from reloptim.solvers.symbolic.steps import Assignment, Expr, Names, length

_DEEPEST = 12
_LONGEST_BRACKET = 16
_MAX_TERMS_TO_MERGE = 80
_MAX_WORK = 200_000


@dataclass(frozen=True)
class Spelling:
    """One way to write a value. `size` counts its symbols and numbers."""

    expression: Expr
    size: int

    def __mul__(self, other: "Spelling") -> "Spelling":
        return Spelling(self.expression * other.expression, self.size + other.size)


def shortest(forms: Sequence[Spelling]) -> Spelling:
    return min(forms, key=lambda form: form.size)


class Writer:
    """Tries a sum as it stands, grouped by its commonest factor, and merged; keeps the shortest."""

    def __init__(self, algebra: Algebra, names: Names) -> None:
        self._algebra = algebra
        self._atoms: dict[int, Spelling] = {}
        self._sums: dict[frozenset[tuple[Product, int]], Spelling] = {}
        self._open: set[int] = set()
        # The search has a budget of its own, and settles for longer forms when that is spent.
        algebra.work, algebra.expanding = 0, True
        self.steps: list[Assignment] = []
        for atom in sorted(algebra.unexpanded):
            self.steps.append(
                Assignment(names.numbered("w"), self.sum(algebra.recipes[atom], _DEEPEST - 1).expression)
            )
            self._atoms[atom] = Spelling(self.steps[-1].symbol, 1)

    def product(self, product: Product, depth: int = 0) -> Spelling:
        number = product.coefficient
        factors, size = [sympy.Rational(*number.as_integer_ratio())], int(abs(number) != 1)
        for atom, exponent in product.powers:
            form = self._atom(atom, depth)
            factors.append(form.expression**exponent)
            size += form.size
        return Spelling(sympy.Mul(*factors), size)

    def sum(self, terms: Sequence[Product], depth: int = 0) -> Spelling:
        counts = Counter(term for term in terms if term)
        key = frozenset(counts.items())
        if key not in self._sums:
            distinct = [term * self._algebra.product(count) for term, count in counts.items()]
            self._sums[key] = self._sum(distinct, depth)
        return self._sums[key]

    def _atom(self, atom: int, depth: int) -> Spelling:
        algebra = self._algebra
        if atom < algebra.size:
            return Spelling(algebra.symbols[atom], 1)
        if atom not in self._atoms:
            self._open.add(atom)
            ways = [algebra.recipes[atom]] if atom in algebra.recipes and depth < _DEEPEST else []
            if not ways or len(algebra.atoms[atom]) <= _MAX_TERMS_TO_MERGE:
                ways.append(tuple(algebra.monomials(atom)))
            self._atoms[atom] = shortest([self._grouped(terms, depth + 1) for terms in ways])
            self._open.discard(atom)
        return self._atoms[atom]

    def _sum(self, terms: Sequence[Product], depth: int) -> Spelling:
        if len(terms) < 2:
            return self.product(terms[0] if terms else self._algebra.zero, depth)
        shared = self._shared(terms)
        rests = [term / shared for term in terms]
        forms = [self.product(shared, depth) * self._grouped(rests, depth)]
        if depth < _DEEPEST and self.affordable(rests, 4 * _MAX_TERMS_TO_MERGE):
            merged = self._algebra.add(terms)
            if not any(atom in self._open for atom, _ in merged.powers):
                forms.insert(0, self.product(merged, depth + 1))
        return shortest(forms)

    def _shared(self, terms: Sequence[Product]) -> Product:
        """The factors that every term has on the same side of the fraction bar."""
        powers = {
            atom: min(column, key=abs)
            for atom, column in exponents(terms).items()
            if min(column) > 0 or max(column) < 0
        }
        numbers = {term.coefficient for term in terms}
        sign = Fraction(-1 if max(numbers) < 0 else 1)
        return self._algebra.product(numbers.pop() if len(numbers) == 1 and powers else sign, powers)

    def _grouped(self, terms: Sequence[Product], depth: int) -> Spelling:
        forms = [_added([self.product(term, depth) for term in terms])]
        counts = Counter((atom, exponent > 0) for term in terms for atom, exponent in term.powers)
        repeated = [key for key, count in counts.items() if 1 < count < len(terms)]
        if repeated and depth < _DEEPEST:
            best = max(repeated, key=lambda key: (counts[key] - 1) * self._atom(key[0], depth).size)
            groups: tuple[list[Product], list[Product]] = ([], [])
            for term in terms:
                groups[any((atom, exponent > 0) == best for atom, exponent in term.powers)].append(term)
            forms.append(_added([self.sum(group, depth + 1) for group in groups]))
        return shortest(forms)

    def affordable(self, terms: Sequence[Product], most: int) -> bool:
        """Whether the sum is sure to expand to at most this many terms, within the budget."""
        return self._algebra.work < _MAX_WORK and self._algebra.most_terms(terms) <= most


def _added(forms: Sequence[Spelling]) -> Spelling:
    return Spelling(sympy.Add(*(form.expression for form in forms)), sum(max(form.size, 1) for form in forms))


def name_repeats(steps: Sequence[Assignment], names: Names) -> list[Assignment]:
    """The same steps, after new ones for the sums that they repeat and for long brackets."""
    uses: Counter[Expr] = Counter()

    def count(node: Expr) -> None:
        uses[node] += 1
        if uses[node] == 1 or not node.is_Add:
            for argument in node.args:
                count(argument)

    for step in steps:
        count(step.expression)
    result: list[Assignment] = []
    named: dict[Expr, Expr] = {}

    def rewrite(node: Expr, bracketed: bool = True) -> Expr:
        if node in named or not node.args:
            return named.get(node, node)
        rewritten = node.func(*map(rewrite, node.args))
        size = length(rewritten) if node.is_Add else 0
        if (uses[node] - 1) * (size - 1) >= 3 or (bracketed and size > _LONGEST_BRACKET):
            named[node] = names.numbered("u")
            result.append(Assignment(named[node], rewritten))
        return named.get(node, rewritten)

    for step in steps:
        rewritten = rewrite(step.expression, bracketed=False)
        result.append(Assignment(step.symbol, rewritten, step.meaning))
    return result
