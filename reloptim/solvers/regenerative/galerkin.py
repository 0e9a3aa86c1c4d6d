"""Linear differential equations on panels, by the discontinuous Galerkin method at Gauss nodes.

On a panel mapped to [0, 1], v' = vQ + g with v(0) = v₀ becomes D·v = v₀·inlet + vQ + g for a
polynomial v. With n nodes the value at the panel's end has order 2n − 1, and the method is L-stable
and conserves probability, so stiff rates need no short panels. D is brought to triangular (Schur)
form once, which leaves n systems y(μ − Q) = r. These are solved by GTH elimination, whose pivots are
sums of outflows, so that a slow exit beside fast cycles is not lost to cancellation.

Values on panels have the nodes on their last axis but one and the panels on their last.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from reloptim.core.arrays import Array
from reloptim.solvers.markov.elimination import Edge, EliminationStep, plan, total

Complex: TypeAlias = NDArray[np.complex128]
OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class GaussRule:
    """`basis` has the orthonormal Legendre polynomials in its columns, and `derivative` is D on them."""

    nodes: Array
    weights: Array
    basis: Array
    derivative: Array

    @cached_property
    def integral(self) -> Array:
        """Takes values at the nodes to their integral from 0 up to each node."""
        return self.basis @ np.linalg.solve(self.derivative, self.basis.T * self.weights)

    @cached_property
    def schur(self) -> tuple[Complex, Complex, Complex, Complex]:
        """The triangle; the inlet and the map from nodes in its basis; the map to the nodes and the end."""
        from scipy.linalg import schur

        triangle, unitary = schur(self.derivative.astype(np.complex128), output="complex")
        degrees = np.arange(len(self.nodes))
        at_end = np.sqrt(2 * degrees + 1)
        into = unitary.conj().T
        inlet = into @ (at_end * (-1.0) ** degrees)
        return (
            triangle,
            inlet,
            into @ (self.basis.T * self.weights),
            np.vstack([self.basis, at_end]) @ unitary,
        )


@cache
def gauss_rule(count: int) -> GaussRule:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    degrees = np.arange(count)
    norms = np.sqrt(2 * degrees + 1)
    signs = np.where(degrees >= degrees[:, None], 1.0, (-1.0) ** (degrees + degrees[:, None]))
    basis = np.polynomial.legendre.legvander(nodes, count - 1) * norms
    return GaussRule((nodes + 1) / 2, weights / 2, basis.astype(np.float64), signs * np.outer(norms, norms))


def respond(
    rule: GaussRule, rates: Mapping[Edge, Array], size: int, forcing: Array | None, paused: Sequence[int] = ()
) -> Array:
    """Solve on every panel at once, for `size` states whose `rates` are per panel width.

    The cases are a unit start in each state, then a zero start with each of `forcing`, which has the
    axes node, state, case, panel. So has the result, with the panel's end after the nodes.
    The `paused` states take no time, so their equations have no derivative.
    """
    triangle, inlet, into, back = rule.schur
    count, panels = len(inlet), len(next(iter(rates.values())))
    cases = size + (0 if forcing is None else forcing.shape[2])
    stages = np.zeros((count, size, cases, panels), dtype=np.complex128)
    stages[:, range(size), range(size)] = inlet[:, None, None]
    stages[:, list(paused)] = 0.0
    if forcing is not None:
        stages[:, :, size:] = (into @ forcing.reshape(count, -1)).reshape(forcing.shape)
    factors = _factorise(rates, size, triangle.diagonal()[:, None], paused)
    flat = stages.reshape(count, -1)
    for index in reversed(range(count)):
        later = (triangle[index, index + 1 :] @ flat[index + 1 :]).reshape(stages.shape[1:])
        if paused:
            later[list(paused)] = 0.0
        stages[index] -= later
        _substitute(factors, index, stages[index])
    return np.ascontiguousarray((back @ flat).real).reshape(count + 1, size, cases, panels)


@dataclass(frozen=True)
class _PivotRow:
    step: EliminationStep
    reciprocal: Complex
    inflows: list[Complex]
    outflows: list[Complex]


@lru_cache(maxsize=256)
def _steps(edges: tuple[Edge, ...], size: int) -> tuple[EliminationStep, ...]:
    return plan([*edges, *((state, OUTSIDE) for state in range(size))], range(size))


def _factorise(
    rates: Mapping[Edge, Array], size: int, shifts: Complex, paused: Sequence[int]
) -> list[_PivotRow]:
    weights: dict[Edge, Any] = dict(rates)
    for state in range(size):
        weights[state, OUTSIDE] = weights.get((state, OUTSIDE), 0.0) + (
            0 * shifts if state in paused else shifts
        )
    factors = []
    for step in _steps(tuple(rates), size):
        outflows = [weights.pop((step.state, target)) for target in step.targets]
        reciprocal = 1 / total(outflows)
        inflows = [weights.pop((source, step.state)) * reciprocal for source in step.sources]
        for source, inflow in zip(step.sources, inflows, strict=True):
            for target, outflow in zip(step.targets, outflows, strict=True):
                if source != target:
                    weights[source, target] = weights.get((source, target), 0.0) + inflow * outflow
        # OUTSIDE sorts first among the targets, and nothing needs what flows there.
        factors.append(_PivotRow(step, reciprocal, inflows, [flow * reciprocal for flow in outflows[1:]]))
    return factors


def _substitute(factors: Sequence[_PivotRow], index: int, values: Complex) -> None:
    for factor in factors:
        for target, outflow in zip(factor.step.targets[1:], factor.outflows, strict=True):
            values[target] += values[factor.step.state] * outflow[index]
    for factor in reversed(factors):
        own = values[factor.step.state]
        own *= factor.reciprocal[index]
        for source, inflow in zip(factor.step.sources, factor.inflows, strict=True):
            own += values[source] * inflow[index]
