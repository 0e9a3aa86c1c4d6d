"""How a period's time and transitions are spread over its age."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.model.process import Process
from reloptim.solvers.regenerative.galerkin import gauss_rule
from reloptim.solvers.regenerative.period import PeriodIntegrator, integrate_until
from reloptim.solvers.regenerative.structure import ClockedTransition, RegenerationPeriod

_NODES = 10
_RULE = gauss_rule(_NODES)
_LEVELS = range(2, 7)
_ROUGHNESS = 1e-8
_TO_LEGENDRE = _RULE.basis.T * _RULE.weights
# From coefficients of the orthonormal Legendre polynomials on [0, 1] to those of powers.
_TO_POWERS = np.array(
    [
        [
            (-1) ** (k + j) * math.comb(k, j) * math.comb(k + j, j) * math.sqrt(2 * k + 1)
            for k in range(_NODES)
        ]
        for j in range(_NODES)
    ]
)


@dataclass(frozen=True, eq=False)
class AgeProfile:
    """A measure over age: a polynomial on each panel, and `atoms` at the ages when timers fire.

    `values` has a row a Gauss node and a column a panel, and is the density times the panel's width.
    """

    cuts: Array
    values: Array
    atoms: Mapping[float, float]

    @property
    def end(self) -> float:
        return float(self.cuts[-1])

    @cached_property
    def smooth_total(self) -> float:
        return float((_RULE.weights @ self.values).sum())

    @cached_property
    def total(self) -> float:
        return self.smooth_total + sum(self.atoms.values())

    @cached_property
    def _powers(self) -> list[Array]:
        """Coefficients of the density and of its first two integrals, in each panel's own variable."""
        widths = np.diff(self.cuts)
        orders = [_TO_POWERS @ (_TO_LEGENDRE @ self.values) / widths]
        for _ in range(2):
            raised = orders[-1] * widths / np.arange(1, len(orders[-1]) + 1)[:, None]
            before = np.concatenate([[0.0], raised.sum(axis=0).cumsum()[:-1]])
            orders.append(np.vstack([before, raised]))
        return orders

    def _smooth(self, ages: Array, order: int) -> Array:
        """The density (order 0), or its first or second integral from zero."""
        if not self.values.any():
            return np.zeros(len(ages))
        within = np.minimum(ages, self.end)
        panel = np.minimum(np.searchsorted(self.cuts, within, side="right"), len(self.cuts) - 1) - 1
        place = (within - self.cuts[panel]) / np.diff(self.cuts)[panel]
        result = np.zeros(len(ages))
        for row in self._powers[order][::-1]:
            result *= place
            result += row[panel]
        if order == 0:
            return np.where(ages < self.end, result, 0.0)
        return result + (ages - within) * self.smooth_total if order == 2 else result

    def at(self, ages: Array, *, cumulative: bool) -> Array:
        """The density, or the total so far, just after each age."""
        if not cumulative:
            return self._smooth(ages, 0)
        so_far = self._smooth(ages, 1)
        for age, mass in self.atoms.items():
            so_far[ages >= age] += mass
        return so_far

    def _edges(self, step: float, cells: int) -> Array:
        """The edges of a grid's cells, as far as the second past the end."""
        return step * np.arange(int(min(cells, self.end / step + 3)) + 1, dtype=np.float64)

    def masses(self, step: float, cells: int) -> Array:
        """What the density puts in each cell. Cells past the end are left off, here and below."""
        return np.diff(self._smooth(self._edges(step, cells), 1))

    def smooth_on_grid(self, step: float, cells: int) -> Array:
        """The density shared between the two nearest grid points, which keeps its total and its mean."""
        return np.diff(np.diff(self._smooth(self._edges(step, cells), 2)) / step, prepend=0.0)

    def atoms_on_grid(self, step: float, cells: int) -> Array:
        """The atoms, shared likewise."""
        points = np.arange(len(self._edges(step, cells)) - 1)
        masses = (mass * np.maximum(1 - np.abs(points - age / step), 0.0) for age, mass in self.atoms.items())
        return sum(masses, np.zeros(len(points)))


@dataclass(frozen=True, eq=False)
class PeriodProfiles:
    """The period from one start. Its states' densities are the probabilities of being in them."""

    cuts: Array
    states: Mapping[int, AgeProfile]
    transitions: Mapping[ClockedTransition, AgeProfile]

    def combine(self, terms: Iterable[tuple[float, AgeProfile]]) -> AgeProfile:
        values = np.zeros((_NODES, len(self.cuts) - 1))
        atoms: dict[float, float] = {}
        for factor, profile in terms:
            if factor:
                values += factor * profile.values
                for age, mass in profile.atoms.items():
                    atoms[age] = atoms.get(age, 0.0) + factor * mass
        return AgeProfile(self.cuts, values, atoms)


def profiles_of(period: RegenerationPeriod, process: Process, horizon: float) -> dict[int, PeriodProfiles]:
    """For each of the period's starts, up to the age `horizon`."""
    for level in _LEVELS:
        with np.errstate(all="ignore"):
            found = dict(_read(integrate_until(period, process, horizon, _RULE, level)))
        if all(map(_is_resolved, found.values())):
            return found
    raise SolverError("the renewal equation cannot resolve the time between two regenerations")


def _read(integrator: PeriodIntegrator) -> Iterator[tuple[int, PeriodProfiles]]:
    period, samples = integrator.period, integrator.samples
    cuts = np.unique(samples.panels.cuts)
    for row, start in enumerate(period.starts):
        states, transitions = {}, {}
        for state in period.reach[start]:
            probabilities, running = integrator.at_nodes[state][row], period.clocks[state]
            states[state] = AgeProfile(cuts, probabilities * samples.product(None, running), {})
            for transition in period.transitions[state]:
                if transition.clock is not None and transition.clock in samples.timers:
                    due, mass = (
                        float(samples.timers[transition.clock][0]),
                        float(integrator.totals.counts[transition][row, 0]),
                    )
                    transitions[transition] = AgeProfile(
                        cuts, np.zeros_like(states[state].values), {due: mass} if mass else {}
                    )
                else:
                    flow = (
                        probabilities
                        * samples.product(transition.clock, running)
                        * integrator.weights[transition]
                    )
                    transitions[transition] = AgeProfile(cuts, flow, {})
        yield start, PeriodProfiles(cuts, states, transitions)


def _is_resolved(profiles: PeriodProfiles) -> bool:
    """Whether the polynomials' last coefficients are negligible, in every probability and every count."""
    last, widths = _TO_LEGENDRE[-1], np.diff(profiles.cuts)
    probabilities = all(
        (np.abs(last @ p.values) <= _ROUGHNESS * widths).all() for p in profiles.states.values()
    )
    return probabilities and all(
        np.abs(last @ p.values).sum() <= _ROUGHNESS * max(1.0, p.total) for p in profiles.transitions.values()
    )
