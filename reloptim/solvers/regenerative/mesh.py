"""Cutting a period's age into panels, separately for each point.

Each clock and rate asks for zones: spans of age with the largest ratio of end to start that a panel
touching them may have. A timer or a kink is a zone of no width, so a cut falls on it. Zones are set
by quantiles and rates alone, which makes the mesh independent of the time unit.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution

# Start, end and ratio; each has a row a zone and a column a point, or broadcasts to that.
_Zones: TypeAlias = tuple[Array | float, Array | float, Array | float]

# The rungs of a smooth clock's ladder, as cumulative hazards. Little lies past the one at _BULK.
_EARLY = np.exp([-700.0, -150, -40, -15, -5])[:, None]
_LATE = np.array([0.35, 3.2, 15, 60, 700])[:, None]
_TYPICAL, _BULK = len(_EARLY), len(_EARLY) + 3
_TINY, _HUGE = 1e-300, 1e300


def cut_ages(
    clocks: Mapping[str, Distribution],
    clock_sets: Iterable[Sequence[str]],
    fastest: Array | None,
    size: int,
    *,
    logarithmic: bool,
    level: int,
    horizon: float = np.inf,
) -> Array:
    """Cuts from zero to the period's end, a column a point; short columns repeat their last.

    `fastest` is the highest exponential rate out of a state. Each `level` halves the panels.
    """
    ladders = {name: _ladder(clock) for name, clock in clocks.items() if not clock.kinks()}
    edges = {name: clock.kinks() for name, clock in clocks.items() if name not in ladders}
    sets, limit = set(map(tuple, clock_sets)), np.array([horizon])

    def lasting(rung: int) -> dict[tuple[str, ...], Array]:
        """How long each set of clocks can run together."""
        ages = {name: ladder[rung] for name, ladder in ladders.items()} | {n: e[-1] for n, e in edges.items()}
        return {names: reduce(np.minimum, map(ages.__getitem__, names), limit) for names in sets}

    ends = lasting(-1)
    end, bulk = reduce(np.maximum, ends.values()), reduce(np.maximum, lasting(_BULK).values())
    scales = [ladder[_TYPICAL] for ladder in ladders.values()]
    scales += [np.where(age > 0, age, np.inf) for ages in edges.values() for age in ages]
    shortest = reduce(np.minimum, scales if fastest is None else [*scales, 1 / fastest], end)
    lowest, next_lowest = _powers((clocks[name] for name in ladders), shortest, size)
    depth = np.minimum(32 * (1 + level / 4) / (lowest + next_lowest), 600)
    first = np.minimum(np.maximum(shortest * np.exp(-depth), _TINY), shortest)

    zones: list[_Zones] = []
    for name, rungs in ladders.items():
        # A clock has no say in the panels once every state that runs it has been left.
        stopped = reduce(np.maximum, (age for names, age in ends.items() if name in names))
        zones.append((rungs[:-1], np.minimum(rungs[1:], stopped), rungs[1:] / rungs[:-1]))
    breaks = [age for ages in edges.values() for age in ages]
    zones += [(age, age, 1.0) for age in breaks]
    zones += _background(shortest, bulk, lowest, fastest, logarithmic)
    return _march(_table(zones, size), first, end, breaks, fastest, 0.5**level)


def _ladder(clock: Distribution) -> Array:
    rungs: Array = np.concatenate([clock.quantile(-np.expm1(-_EARLY)), clock.upper_quantile(np.exp(-_LATE))])
    return np.clip(rungs, _TINY, _HUGE, out=rungs)


def _powers(clocks: Iterable[Distribution], age: Array, size: int) -> tuple[Array, Array]:
    """The two lowest powers of the age with which a probability grows from zero. A rate's is one."""
    lowest, next_lowest = np.ones(size), np.ones(size)
    for clock in clocks:
        below = clock.cdf(age)
        power = np.where(below > _TINY, age * clock.density(age) / below, 1.0)
        lowest, next_lowest = np.fmin(lowest, power), np.fmin(next_lowest, np.maximum(lowest, power))
    return lowest, next_lowest


def _background(
    shortest: Array, bulk: Array, power: Array, fastest: Array | None, logarithmic: bool
) -> Iterator[_Zones]:
    if logarithmic:
        yield shortest * 1e-2, bulk, 1e2
        yield 0.0, bulk, 1e6
    else:
        # Polynomials in the age itself follow a power of it only over a modest ratio.
        yield shortest * np.exp(-5 / power), bulk, 3.4
        yield shortest * np.exp(-12 / power), bulk, 7.0
        yield 0.0, bulk, 30.0
    if fastest is not None:
        for start, ratio in ((1e-3, 60.0), (0.05, 14.0), (1.0, 4.0)):
            yield start / fastest, bulk, ratio


def _table(zones: Sequence[_Zones], size: int) -> Array:
    heights = [
        len(start) if isinstance(start, np.ndarray) and start.ndim == 2 else 1 for start, _, _ in zones
    ]
    table = np.empty((3, sum(heights), size))
    row = 0
    for zone, height in zip(zones, heights, strict=True):
        for part, values in zip(table, zone, strict=True):
            part[row : row + height] = values
        row += height
    return table


def _march(
    zones: Array, first: Array, end: Array, breaks: Sequence[Array], fastest: Array | None, fineness: float
) -> Array:
    starts, ends, ratios = zones
    ratios = ratios**fineness
    cuts = [np.zeros_like(first), first]
    while (cuts[-1] < end).any():
        age = cuts[-1]
        reach = np.minimum(np.where(ends > age, np.maximum(starts, age * ratios), np.inf).min(axis=0), end)
        if fastest is not None:
            # A timer or a kink sets off a transient as short as the fastest rate, however late it comes.
            for kink in breaks:
                step = fineness * np.maximum(8 / fastest, 3 * (age - kink))
                reach = np.where((age >= kink) & (kink > 0), np.minimum(reach, age + step), reach)
        cuts.append(np.where(age < end, np.maximum(reach, np.nextafter(age, np.inf)), age))
    return np.array(cuts)
