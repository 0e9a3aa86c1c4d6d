"""Rational functions kept as products of polynomials.

A `Product` is c · Π aᵢ^eᵢ, where the atoms aᵢ are polynomials with whole coefficients and the
exponents may be negative. Multiplying and dividing only add exponents. Adding takes out what the
terms share, expands the rest, and divides the sum by the atoms met so far. In state elimination
every factor that cancels is an earlier pivot, so no greatest common divisor is ever needed, and
the work of each operation is known beforehand and charged to a fixed budget.

Past that budget a derivation starts again without `expanding`: each long sum then becomes an atom
known only by its terms. Nothing cancels, but the formulas grow no faster than the elimination.
"""

import math
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeAlias

import sympy
from sympy.polys.rings import PolyRing

from reloptim.solvers.symbolic.steps import Expr, too_large

Polynomial: TypeAlias = Any

_MAX_SYMBOLS = 100
_MAX_TERMS = 1500
_MAX_WORK = 600_000  # products of two terms
_HIGHEST_POWER = 100
_SHORT_SUM = 6
_MAX_UNEXPANDED = 1500


@dataclass(frozen=True)
class Product:
    algebra: "Algebra" = field(compare=False, repr=False)
    coefficient: Fraction
    powers: tuple[tuple[int, int], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.coefficient)

    def __add__(self, other: "Product") -> "Product":
        return self.algebra.add([self, other])

    def __neg__(self) -> "Product":
        return Product(self.algebra, -self.coefficient, self.powers)

    def __sub__(self, other: "Product") -> "Product":
        return self + -other

    def __mul__(self, other: "Product") -> "Product":
        powers = dict(self.powers)
        for atom, exponent in other.powers:
            powers[atom] = powers.get(atom, 0) + exponent
        return self.algebra.product(self.coefficient * other.coefficient, powers)

    def __pow__(self, times: int) -> "Product":
        powers = {atom: exponent * times for atom, exponent in self.powers}
        return self.algebra.product(self.coefficient**times, powers)

    def __truediv__(self, other: "Product") -> "Product":
        return self * other**-1


class Algebra:
    """The atoms of one derivation. Atom i, for i below `size`, is the i-th symbol."""

    def __init__(self, size: int, *, expanding: bool) -> None:
        self.expanding = expanding
        self.size = size = min(size, _MAX_SYMBOLS)
        self._ring = PolyRing([f"x{index}" for index in range(size)], sympy.ZZ)
        self.symbols: list[Expr] = []
        self.atoms: list[Polynomial] = list(self._ring.gens)
        # The terms whose sum first gave an atom. They are often shorter than its expansion.
        self.recipes: dict[int, tuple[Product, ...]] = {}
        self.unexpanded: set[int] = set()
        self.work = 0
        self.zero, self.one = self.product(0), self.product(1)
        # One polynomial divides another only if its value at this whole-number point does.
        generator = random.Random(0)
        self._probe = [generator.randrange(1 << 20, 1 << 21) for _ in range(size)]
        self._probed: dict[int, int] = {}
        self._converted: dict[Expr, Product] = {}

    def product(self, coefficient: Fraction | int, powers: Mapping[int, int] | None = None) -> Product:
        kept = sorted(pair for pair in (powers or {}).items() if pair[1]) if coefficient else []
        return Product(self, Fraction(coefficient), tuple(kept))

    def of(self, expression: Expr) -> Product:
        """Whatever is not rational in its symbols, such as exp(x), becomes a symbol of its own."""
        if expression not in self._converted:
            self._converted[expression] = self._convert(expression)
        return self._converted[expression]

    def _convert(self, expression: Expr) -> Product:
        if expression.is_Rational:
            return self.product(Fraction(expression.p, expression.q))
        if expression.is_Add:
            return self.add(map(self.of, expression.args))
        if expression.is_Mul:
            return math.prod(map(self.of, expression.args), start=self.one)
        whole_power = expression.is_Pow and expression.exp.is_Integer
        if whole_power and abs(expression.exp) <= _HIGHEST_POWER and (base := self.of(expression.base)):
            return base ** int(expression.exp)
        if len(self.symbols) == self.size:
            raise too_large(f"it needs more than {self.size} symbols")
        self.symbols.append(expression)
        return self.product(1, {len(self.symbols) - 1: 1})

    def expression(self, product: Product) -> Expr:
        """A product with its atoms expanded."""
        symbols = [*self.symbols, *self._ring.symbols[len(self.symbols) :]]
        factors = (self.atoms[atom].as_expr(*symbols) ** exponent for atom, exponent in product.powers)
        return sympy.Mul(sympy.Rational(*product.coefficient.as_integer_ratio()), *factors)

    def monomials(self, atom: int) -> list[Product]:
        terms = self.atoms[atom].terms()
        return [self.product(int(number), dict(enumerate(powers))) for powers, number in terms]

    def lowest(self, terms: Sequence[Product]) -> Product:
        """The factor whose removal leaves polynomials with nothing in common."""
        columns = exponents(terms)
        numerator = math.gcd(*(term.coefficient.numerator for term in terms))
        denominator = math.lcm(*(term.coefficient.denominator for term in terms))
        return self.product(Fraction(numerator, denominator), {atom: min(columns[atom]) for atom in columns})

    def add(self, terms: Iterable[Product]) -> Product:
        present = [term for term in terms if term]
        if len(present) < 2:
            return present[0] if present else self.zero
        if not self.expanding and self.most_terms(present) > _SHORT_SUM:
            return self._leave_unexpanded(present)
        shared = self.lowest(present)
        rests = [term / shared for term in present]
        polynomial = self._ring.zero
        for rest in rests:
            polynomial = polynomial + self._expand(rest)
        if not polynomial:
            return self.zero
        first_new = len(self.atoms)
        result = self._split(polynomial)
        if result.powers == ((first_new, 1),):
            self.recipes[first_new] = tuple(rest / self.product(result.coefficient) for rest in rests)
        return shared * result

    def most_terms(self, terms: Sequence[Product]) -> float:
        """A bound on the number of terms that a sum expands to."""
        if any(atom in self.unexpanded for term in terms for atom, _ in term.powers):
            return math.inf
        lowest = self.lowest(terms)
        return sum(
            math.prod(len(self.atoms[atom]) ** exponent for atom, exponent in (term / lowest).powers)
            for term in terms
        )

    def _leave_unexpanded(self, terms: Sequence[Product]) -> Product:
        if len(self.unexpanded) == _MAX_UNEXPANDED:
            raise too_large("its formulas would run to thousands of terms")
        atom = len(self.atoms)
        self.atoms.append(None)
        self.recipes[atom] = tuple(terms)
        self.unexpanded.add(atom)
        return self.product(1, {atom: 1})

    def _charge(self, work: int, terms: int = 0) -> None:
        self.work += work
        if self.work > _MAX_WORK or terms > _MAX_TERMS:
            raise too_large("its formulas would run to thousands of terms")

    def _expand(self, product: Product) -> Polynomial:
        result = self._ring(int(product.coefficient))
        for atom, exponent in product.powers:
            factor, times = self.atoms[atom], exponent
            if atom < self.size:
                factor, times = factor**exponent, 1
            for _ in range(times):
                self._charge(10 + len(result) * len(factor), len(result))
                result = result * factor
        return result

    def _value(self, polynomial: Polynomial) -> int:
        self._charge(3 * len(polynomial), len(polynomial))
        return sum(
            int(number) * math.prod(x**power for x, power in zip(self._probe, powers, strict=True) if power)
            for powers, number in polynomial.items()
        )

    def _split(self, polynomial: Polynomial) -> Product:
        content, rest = _primitive(polynomial)
        shared = tuple(map(min, zip(*rest, strict=True)))
        rest = rest.quo_term((shared, 1))
        powers = dict(enumerate(shared))
        value = self._value(rest)
        self._charge(len(self._probed) // 4)
        for atom, divisor in self._probed.items():
            while len(rest) > 1 and divisor and value % divisor == 0:
                self._charge(len(rest) * (len(self.atoms[atom]) + len(rest) // 50))
                quotient, remainder = rest.div(self.atoms[atom])
                if remainder:
                    break
                rest, value = quotient, value // divisor
                powers[atom] = powers.get(atom, 0) + 1
        for factor, times in self._factors(rest) if len(rest) > 1 else ():
            powers[len(self.atoms)] = times
            self._probed[len(self.atoms)] = self._value(factor)
            self.atoms.append(factor)
        return self.product(content, powers)

    def _factors(self, polynomial: Polynomial) -> list[tuple[Polynomial, int]]:
        """Only small polynomials are factorised, since nothing bounds the time for large ones."""
        columns = list(zip(*polynomial, strict=True))
        used = [symbol for symbol, column in zip(self._ring.symbols, columns, strict=True) if any(column)]
        # a·x + b is irreducible if a or b is a single term.
        irreducible = any(max(column) == 1 and sum(column) in (1, len(column) - 1) for column in columns)
        small = len(polynomial) <= 24 and len(used) <= 7 and max(map(sum, polynomial)) <= 6
        if irreducible or not small or max(map(abs, polynomial.values())) > 1000:
            return [(polynomial, 1)]
        self._charge(4000)
        _, factors = polynomial.set_ring(PolyRing(used, sympy.ZZ)).factor_list()
        return [(_primitive(factor.set_ring(self._ring))[1], times) for factor, times in factors]


def exponents(terms: Sequence[Product]) -> dict[int, list[int]]:
    """Each atom's exponent in each term."""
    columns: dict[int, list[int]] = {}
    for row, term in enumerate(terms):
        for atom, exponent in term.powers:
            if atom not in columns:
                columns[atom] = [0] * len(terms)
            columns[atom][row] = exponent
    return columns


def _primitive(polynomial: Polynomial) -> tuple[int, Polynomial]:
    """Take out the whole-number factor, signed so that 1 − p is an atom and p − 1 is not."""
    content = math.gcd(*map(int, polynomial.values()))
    if polynomial[min(polynomial, key=lambda powers: (sum(powers), powers))] < 0:
        content = -content
    return content, polynomial.quo_ground(content)
