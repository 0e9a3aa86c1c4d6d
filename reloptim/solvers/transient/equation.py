"""The Markov renewal equation Aᵢ = Eᵢ + Σⱼ Kᵢⱼ * Aⱼ, in two parts.

Kᵢⱼ is the distribution of the age at which a period from i regenerates in j, and Eᵢ(t) is what the
period itself contributes at age t. K has atoms Kᵃ where timers fire, and a density Kᶜ. With
U = (I − K)⁻¹ and Uᵃ = (I − Kᵃ)⁻¹ under convolution,

    A = Uᵃ * E + U * Kᶜ * Uᵃ * E.

The first part holds every jump of the curve, and is summed exactly over the regenerations that timers
alone bring about. The second is continuous. It is found on an even grid, to second order in the step,
by a damped Fourier transform with GTH elimination at each frequency. The grid keeps every period's
mean length and every probability of leaving it, so the long-run limit is right on any grid.
"""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.errors import SolverError
from reloptim.solvers.markov.elimination import Edge, eliminate, plan, relative_visits
from reloptim.solvers.regenerative.galerkin import OUTSIDE, Complex
from reloptim.solvers.regenerative.structure import reachable
from reloptim.solvers.transient.profiles import AgeProfile

_SOURCE = -2
# The transform is this many times longer than the grid, and damped so far that nothing wraps round.
_PADDING, _DAMPING = 3, 1e-12
_MAX_TIMED_REGENERATIONS = 300_000
_NEGLIGIBLE = 1e-18
# A timer due within this fraction of a time asked for has fired by then, whatever the round-off.
_SAME_INSTANT = 1e-14
_PAIRS_AT_ONCE, _MAX_PAIRS = 500_000, 100_000_000


@dataclass(frozen=True)
class Output:
    """Each start's E: the density of its profile, or the total so far if `cumulative`."""

    profiles: Mapping[int, AgeProfile]
    cumulative: bool
    is_probability: bool

    @property
    def largest(self) -> float:
        """The most that one period adds."""
        return max(profile.total for profile in self.profiles.values())


@dataclass(frozen=True, eq=False)
class Equation:
    """`lasting` has each period's survival function as its density. A kernel may lead OUTSIDE."""

    lasting: Mapping[int, AgeProfile]
    kernel: Mapping[Edge, AgeProfile]
    outputs: Sequence[Output]
    horizon: float

    def timed_part(self, times: Array) -> Array:
        """Uᵃ * E, with a row an output."""
        found = np.zeros((len(self.outputs), len(times)))
        later = times * (1 + _SAME_INSTANT)
        for start, (moments, masses) in self._timed_regenerations.items():
            over = np.searchsorted(moments, later - self.lasting[start].end, side="left")
            begun = np.searchsorted(moments, later, side="right")
            completed = np.concatenate([[0.0], masses.cumsum()])[over]
            for row, output in zip(found, self.outputs, strict=True):
                row += completed * output.profiles[start].total if output.cumulative else 0.0
            for columns, which in _pairs(over, begun):
                ages = later[columns] - moments[which]
                ages[ages <= 2 * _SAME_INSTANT * times[columns]] = 0.0
                for row, output in zip(found, self.outputs, strict=True):
                    terms = masses[which] * output.profiles[start].at(ages, cumulative=output.cumulative)
                    row += np.bincount(columns, terms, len(times))
        return found

    @cached_property
    def _timed_regenerations(self) -> dict[int, tuple[Array, Array]]:
        """Their times and probabilities by state. Whole numbers of a tick keep the sums of timers exact."""
        atoms = [
            (source, target, Fraction(repr(age)), mass)
            for (source, target), profile in self.kernel.items()
            for age, mass in profile.atoms.items()
            if target != OUTSIDE
        ]
        ticks = math.lcm(*(age.denominator for _, _, age, _ in atoms))
        onward: dict[int, list[tuple[int, int, float]]] = {}
        for source, target, age, mass in atoms:
            onward.setdefault(source, []).append((int(age * ticks), target, mass))
        last = int(Fraction(self.horizon * (1 + 2 * _SAME_INSTANT)) * ticks)
        queue, waiting = [(0, 0)], {(0, 0): 1.0}
        found: dict[int, list[tuple[float, float]]] = {}
        for _ in range(_MAX_TIMED_REGENERATIONS):
            if not queue:
                return {
                    state: (np.array(pairs)[:, 0], np.array(pairs)[:, 1]) for state, pairs in found.items()
                }
            tick, state = heapq.heappop(queue)
            probability = waiting.pop((tick, state))
            found.setdefault(state, []).append((tick / ticks, probability))
            for delay, target, mass in onward.get(state, ()):
                if tick + delay <= last and probability * mass > _NEGLIGIBLE:
                    key = (tick + delay, target)
                    if key not in waiting:
                        heapq.heappush(queue, key)
                    waiting[key] = waiting.get(key, 0.0) + probability * mass
        raise SolverError(f"fixed timers make more than {_MAX_TIMED_REGENERATIONS:,} jumps by the last time")

    @cached_property
    def is_all_timed(self) -> bool:
        return not any(
            profile.values.any() for (_, target), profile in self.kernel.items() if target != OUTSIDE
        )

    def continuous_part(self, step: float, cells: int) -> Array:
        """U * Kᶜ * Uᵃ * E at the grid's points from zero, with a row an output."""
        grid = _Transform(cells + 1)
        # 1 − Σⱼ Kᵢⱼ(z) is (1 − z) times the transform of the survival function, which cannot cancel.
        whole = {
            (start, OUTSIDE): grid.difference * grid.of(profile.masses(step, cells + 1) / step)
            for start, profile in self.lasting.items()
        }
        timed = dict(whole)
        for (source, target), profile in self.kernel.items():
            if profile.values.any():
                masses = grid.of(profile.smooth_on_grid(step, cells + 1))
                _add(whole, (source, target), masses)
                _add(timed, (source, OUTSIDE), masses)
            if profile.atoms:
                masses = grid.of(profile.atoms_on_grid(step, cells + 1))
                _add(whole, (source, target), masses)
                _add(timed, (source, target), masses)
        visits = _visits(whole | {(_SOURCE, 0): np.ones(1, dtype=np.complex128)})
        for (source, target), profile in self.kernel.items():
            if target != OUTSIDE and profile.values.any():
                _add(timed, (_SOURCE, target), visits[source] * grid.of(profile.masses(step, cells + 1)))
        arrivals = _visits(timed)
        found = np.zeros((len(self.outputs), cells + 1))
        for row, output in zip(found, self.outputs, strict=True):
            parts = (
                arrived * grid.of(_cell_values(output.profiles[start], output.cumulative, step, cells + 1))
                for start, arrived in arrivals.items()
                if output.profiles[start].total
            )
            # An arrival within one cell meets E within another, one whole step later on average.
            row[1:] = grid.back(sum(parts, np.zeros_like(grid.difference)))[:-1]
            if output.cumulative:
                np.cumsum(row, out=row)
        return found


def _cell_values(profile: AgeProfile, cumulative: bool, step: float, cells: int) -> Array:
    """The mean of E over each cell; for a total so far, the increase in that mean."""
    if cumulative:
        return profile.smooth_on_grid(step, cells) + profile.atoms_on_grid(step, cells)
    return profile.masses(step, cells) / step


def _pairs(first: Index, stop: Index) -> Iterator[tuple[Index, Index]]:
    """Each column with each index in its own range, a bounded number at a time."""
    ends = (stop - first).cumsum()
    if ends[-1] > _MAX_PAIRS:
        raise SolverError("fixed timers make too many jumps to follow at this many times")
    for low in range(0, int(ends[-1]), _PAIRS_AT_ONCE):
        numbers = np.arange(low, min(low + _PAIRS_AT_ONCE, ends[-1]))
        columns = np.searchsorted(ends, numbers, side="right")
        yield columns, stop[columns] - (ends[columns] - numbers)


def _add(weights: dict[Edge, Complex], edge: Edge, weight: Complex) -> None:
    if edge[0] != edge[1]:
        weights[edge] = weights[edge] + weight if edge in weights else weight


def _visits(weights: dict[Edge, Complex]) -> dict[int, Complex]:
    """The transform of the regenerations in each state that the source leads to."""
    onward: dict[int, list[int]] = {}
    for source, target in weights:
        onward.setdefault(source, []).append(target)
    states = set(reachable([_SOURCE], lambda state: onward.get(state, ())))
    live = {edge: weight for edge, weight in weights.items() if edge[0] in states}
    steps = plan(live, states - {_SOURCE, OUTSIDE})
    visits = relative_visits(steps, eliminate(steps, live), _SOURCE, None)
    del visits[_SOURCE]
    return visits


class _Transform:
    """Power series of `terms` terms, as their values on a circle just inside the unit one."""

    def __init__(self, terms: int) -> None:
        from scipy import fft

        self.fft, self.length = fft, fft.next_fast_len(_PADDING * terms, real=True)
        decay = math.log(_DAMPING) / self.length
        self.damping = np.exp(decay * np.arange(terms))
        self.difference: Complex = -np.expm1(
            decay - 2j * np.pi / self.length * np.arange(self.length // 2 + 1)
        )

    def of(self, series: Array) -> Complex:
        return np.asarray(self.fft.rfft(series * self.damping[: len(series)], self.length))

    def back(self, values: Complex) -> Array:
        return np.asarray(self.fft.irfft(values, self.length)[: len(self.damping)] / self.damping)
