"""Long-run measures and passage times as ratios of sums, by state elimination on symbols.

With v the relative numbers of visits to the regeneration states, a long-run measure is
Σ v·(reward in a period) over Σ v·(length of a period), so all of them share one denominator.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import sympy

from reloptim.model.states import Query
from reloptim.solvers.markov.chains import ClassStructure, structure_of
from reloptim.solvers.markov.elimination import Edge, eliminate, relative_visits, stationary
from reloptim.solvers.symbolic.algebra import Algebra, Product
from reloptim.solvers.symbolic.compact import Spelling, Writer, shortest
from reloptim.solvers.symbolic.convert import exact
from reloptim.solvers.symbolic.periods import Periods, SymbolicPeriod
from reloptim.solvers.symbolic.steps import Assignment, Expr, Names, no_closed_form

_OUTSIDE = -1


@dataclass(frozen=True)
class Ratios:
    """Sums of terms, all over the sum of `denominator`. With no terms there, they are infinite."""

    numerators: Mapping[Query, Sequence[Product]]
    denominator: Sequence[Product]


def long_run(periods: Periods, size: int, queries: Sequence[Query]) -> Ratios:
    algebra = periods.algebra
    found, weights = _embedded(periods, range(size))
    structure = structure_of(tuple(weights), 0)
    visits: dict[int, Product] = {}
    for closed, weight in zip(structure.classes, _absorption(algebra, structure, weights), strict=True):
        own = {edge: weight for edge, weight in weights.items() if edge[0] in closed.states}
        counts = stationary(closed.steps, own, closed.root, algebra.one)
        if len(structure.classes) > 1:
            weight = weight / algebra.add(time for _, time in _times(found, counts))
        visits |= {state: count * weight for state, count in counts.items()}
    times = _times(found, visits)
    if not times:
        raise no_closed_form("the system goes round a loop of activities that all take no time")
    return Ratios(_numerators(algebra, found, visits, queries), [time for _, time in times])


def passage(periods: Periods, query: Query) -> Ratios:
    if not query.weights[0]:
        return Ratios({query: []}, [periods.algebra.one])
    return totals(periods, {state for state, weight in enumerate(query.weights) if weight}, [query])


def totals(periods: Periods, inside: Collection[int], queries: Sequence[Query]) -> Ratios:
    """The mean time or count of each query until the system first leaves `inside`."""
    algebra = periods.algebra
    found, weights = _embedded(periods, inside)
    structure = structure_of(tuple(weights), 0)
    if [closed.root for closed in structure.classes] != [_OUTSIDE]:
        return Ratios({query: [algebra.one] for query in queries}, [])
    steps = structure.transient
    visits = relative_visits(steps, eliminate(steps, dict(weights)), 0, algebra.one)
    leaving = [visits[source] * weight for (source, target), weight in weights.items() if target == _OUTSIDE]
    return Ratios(_numerators(algebra, found, visits, queries), leaving)


def _numerators(
    algebra: Algebra,
    found: Mapping[int, SymbolicPeriod],
    visits: Mapping[int, Product],
    queries: Sequence[Query],
) -> dict[Query, list[Product]]:
    times = _times(found, visits)
    flows = [flow.times(count) for state, count in visits.items() for flow in found[state].flows]
    return {
        query: [time * _weight(algebra, query, state) for state, time in times]
        if query.kind in ("average", "mean_time_in")
        else [flow.weight for flow in flows if query.counts(flow.source, flow.target, flow.event)]
        for query in queries
    }


def _embedded(
    periods: Periods, inside: Collection[int]
) -> tuple[dict[int, SymbolicPeriod], dict[Edge, Product]]:
    """The periods that the initial state leads to, and the chain that they form."""
    found: dict[int, SymbolicPeriod] = {}
    terms: dict[Edge, list[Product]] = {}
    waiting = [0]
    while waiting:
        if (state := waiting.pop()) in found or state == _OUTSIDE:
            continue
        found[state] = periods.starting_in(state, inside)
        for flow in found[state].flows:
            target = flow.target if flow.target in inside else _OUTSIDE
            if target == _OUTSIDE or (target != state and not flow.carries):
                terms.setdefault((state, target), []).append(flow.weight)
                waiting.append(target)
    weights = {edge: periods.algebra.add(parts) for edge, parts in terms.items()}
    return found, {edge: weight for edge, weight in weights.items() if weight}


def _absorption(
    algebra: Algebra, structure: ClassStructure, weights: Mapping[Edge, Product]
) -> list[Product]:
    """Numbers in proportion to the probabilities of ending in each closed class."""
    if len(structure.classes) == 1:
        return [algebra.one]
    reduced = {edge: weights[edge] for edge in structure.transient_edges}
    eliminate(structure.transient, reduced)
    return [
        algebra.add(weight for (_, target), weight in reduced.items() if target in closed.states)
        for closed in structure.classes
    ]


def _times(found: Mapping[int, SymbolicPeriod], visits: Mapping[int, Product]) -> list[tuple[int, Product]]:
    return [
        (state, count * time)
        for start, count in sorted(visits.items())
        for state, time in found[start].times.items()
        if time
    ]


def _weight(algebra: Algebra, query: Query, state: int) -> Product:
    if not math.isfinite(query.weights[state]):
        raise no_closed_form("a measure averages something that is not finite in every state")
    return algebra.of(exact(query.weights[state]))


def write(
    ratios: Ratios, writer: Writer, names: Names, denominator: Expr
) -> tuple[list[Assignment], dict[Query, Expr]]:
    """Steps that name the numerators and the denominator, and each answer in those names."""
    if not ratios.denominator:
        return [], dict.fromkeys(ratios.numerators, sympy.oo)
    algebra = ratios.denominator[0].algebra
    scale, below = _scale(ratios, writer)
    steps = [Assignment(denominator, below.expression)]
    totals = {denominator: _total(algebra, [term / scale for term in ratios.denominator], writer)}
    answers = {}
    for query, unscaled in ratios.numerators.items():
        terms = [term / scale for term in unscaled if term]
        total = _total(algebra, terms, writer)
        multiples = [
            writer.product(total / other) * Spelling(symbol, 2)
            for symbol, other in totals.items()
            if total and other and len((total / other).powers) <= 4
        ]
        above = shortest([writer.sum(terms), *multiples]).expression
        if above.args and not above.has(denominator):
            steps.append(Assignment(names.numbered("N"), above))
            above = steps[-1].symbol
            totals[above] = total
        answers[query] = above / (denominator if below.expression.args else below.expression)
    return steps, answers


def _total(algebra: Algebra, terms: Sequence[Product], writer: Writer) -> Product:
    """The sum, or zero if it would take long to find."""
    return algebra.add(terms) if terms and writer.affordable(terms, 2000) else algebra.zero


def _scale(ratios: Ratios, writer: Writer) -> tuple[Product, Spelling]:
    """What to divide every term by: to polynomials, unless fractions like 1/λ + 1/μ are much shorter."""
    algebra = ratios.denominator[0].algebra
    sums = [terms for terms in (ratios.denominator, *ratios.numerators.values()) if any(terms)]
    totals = [_total(algebra, terms, writer) for terms in sums]
    handicaps = {algebra.lowest([term for terms in sums for term in terms if term]): 1.0}
    if all(totals):
        handicaps[algebra.lowest(totals)] = 1.0
    handicaps.setdefault(algebra.one, 1.3)
    forms = {scale: [writer.sum([term / scale for term in terms]) for terms in sums] for scale in handicaps}
    best = min(forms, key=lambda scale: handicaps[scale] * sum(form.size for form in forms[scale]))
    return best, forms[best][0]
