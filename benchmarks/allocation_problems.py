"""Generated problems of 2 to 8 decisions, each with an optimum that is known without our search.

Every problem is a sum over parts, or a product for redundancy, under shared limits. That lets dynamic
programming find the optimum. The searches are not told of that structure.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from reloptim.core.arrays import Array

# A part's cost and its use of the shared resource, from its decisions.
Terms = Callable[..., tuple[Array, Array]]
_BINS = 3000
_GRID = 500


@dataclass(frozen=True)
class Problem:
    """`model` is a model file's content. `function` gives the same cost and uses, from one row a decision."""

    kind: str
    model: dict[str, Any]
    ranges: dict[str, tuple[float, float, bool]]
    limits: dict[str, float]
    function: Callable[[Array], Array]
    optimum: float

    def excess(self, x: Sequence[float] | Array) -> float:
        """How much more than the optimum these decisions cost, relatively; infinite past a limit."""
        cost, *uses = self.function(np.array(x, dtype=float)[:, None])[:, 0]
        holds = all(use <= limit * (1 + 1e-9) for use, limit in zip(uses, self.limits.values(), strict=True))
        return max(cost / self.optimum - 1, 0.0) if holds else np.inf


@dataclass(frozen=True)
class _Part:
    ranges: dict[str, tuple[float, float, bool]]
    life: str
    cost: str
    use: str
    terms: Terms


def generate(number: int) -> Problem:
    """The kinds take turns, and so do the sizes."""
    random, decisions = np.random.default_rng(number), 2 + number // 4 % 7
    if number % 4 == 0:
        return _redundancy(random, decisions)
    kind, part = [("budget", _replaced), ("inspection", _inspected), ("mixed", _voted)][number % 4 - 1]
    parts = [part(random, i) for i in range(decisions // 2 if kind == "mixed" else decisions)]
    if kind == "mixed" and decisions % 2:
        parts.append(_replaced(random, len(parts)))
    return _shared_budget(kind, parts, random.uniform(0.3, 0.9))


def _redundancy(random: np.random.Generator, count: int) -> Problem:
    down, sizes = random.uniform(0.05, 0.35, count).round(2), random.integers(1, 10, (2, count))
    limits = (sizes.sum(axis=1) * random.uniform(1.6, 3.5, 2)).astype(int)
    # The greatest availability for each cost and weight.
    best = np.ones(limits + 1)
    for q, (cost, weight) in zip(down, sizes.T, strict=True):
        padded = np.pad(best, ((8 * cost, 0), (8 * weight, 0)))
        shifted = (padded[(8 - n) * cost :, (8 - n) * weight :] * (1 - q**n) for n in range(1, 9))
        best = np.max([table[: limits[0] + 1, : limits[1] + 1] for table in shifted], axis=0)
    names = [f"n{i}" for i in range(count)]
    measures = {"cost": "1 - " + " * ".join(f"(1 - {q}**{n})" for q, n in zip(down, names, strict=True))}
    for measure, row in zip(("price", "weight"), sizes, strict=True):
        measures[measure] = " + ".join(f"{size} * {n}" for size, n in zip(row, names, strict=True))
    return Problem(
        "redundancy",
        {
            "parameters": {name: {"value": 1, "min": 1, "integer": True} for name in names},
            "measures": measures,
        },
        dict.fromkeys(names, (1, 8, True)),
        {"price": float(limits[0]), "weight": float(limits[1])},
        lambda x: np.vstack([1 - (1 - down[:, None] ** x).prod(axis=0), sizes @ x]),
        1 - best[-1, -1],
    )


def _replaced(random: np.random.Generator, i: int) -> _Part:
    """Age replacement, whose cost has a flat tail where PM is given up."""
    shape, scale = round(random.uniform(2, 6.5), 1), round(random.uniform(500, 3000), -1)
    failure, hours = random.integers(3, 20), random.integers(2, 17)

    def terms(age: Array) -> tuple[Array, Array]:
        hazard = (age / scale) ** shape
        cycle = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
        return (failure - (failure - 1) * np.exp(-hazard)) / cycle, hours * np.exp(-hazard) / cycle

    at = f"(life{i}, T{i})"
    cost, use = f"(survival{at} + {failure} * cdf{at})", f"{hours} * survival{at}"
    life = f"weibull(shape={shape}, scale={scale})"
    return _Part(
        {f"T{i}": (100, 20000, False)}, life, f"{cost} / limited_mean{at}", f"{use} / limited_mean{at}", terms
    )


def _inspected(random: np.random.Generator, i: int) -> _Part:
    """Tests for a hidden failure. A sharp life makes the cost dip wherever a test falls just after it."""
    shape, scale = round(random.uniform(4, 14), 1), round(random.uniform(1200, 2600), -1)
    loss, mean = round(random.uniform(1, 4), 1), scale * special.gamma(1 + 1 / shape)

    def terms(interval: Array) -> tuple[Array, Array]:
        cycle = interval * np.exp(-((np.arange(70)[:, None] * interval / scale) ** shape)).sum(axis=0)
        return loss * (1 - mean / cycle) + 200 / interval, 8760 / interval

    cost = f"{loss} * (1 - mean(life{i}) / (mean(life{i}) + mean_wait(life{i}, T{i}))) + 200 / T{i}"
    return _Part(
        {f"T{i}": (100, 5000, False)}, f"weibull(shape={shape}, scale={scale})", cost, f"8760 / T{i}", terms
    )


def _voted(random: np.random.Generator, i: int) -> _Part:
    """How many units to install in parallel, and how often to renew them all."""
    shape, scale = round(random.uniform(1.2, 4), 1), round(random.uniform(500, 3000), -1)
    unit, loss, hours = (
        round(random.uniform(2e-4, 3e-3), 4),
        round(random.uniform(0.02, 2), 2),
        random.integers(2, 17),
    )

    def terms(units: Array, interval: Array) -> tuple[Array, Array]:
        down = -np.expm1(-((interval / scale) ** shape))
        return units * (unit + 1 / interval) + loss * down**units, hours * units / interval

    return _Part(
        {f"n{i}": (1, 6, True), f"T{i}": (20, 10000, False)},
        f"weibull(shape={shape}, scale={scale})",
        f"n{i} * ({unit} + 1 / T{i}) + {loss} * cdf(life{i}, T{i})**n{i}",
        f"{hours} * n{i} / T{i}",
        terms,
    )


def _shared_budget(kind: str, parts: list[_Part], fraction: float) -> Problem:
    """The limit lies `fraction` of the way from the least possible use to that of the free optimum."""
    ranges = {name: span for part in parts for name, span in part.ranges.items()}
    splits = np.cumsum([len(part.ranges) for part in parts])[:-1]

    def function(x: Array) -> Array:
        pieces = zip(parts, np.split(x, splits), strict=True)
        return np.asarray(np.sum([part.terms(*own) for part, own in pieces], axis=0))

    grids = [_grid(part) for part in parts]
    tables = [part.terms(*grid) for part, grid in zip(parts, grids, strict=True)]
    least, free = sum(use.min() for _, use in tables), sum(use[cost.argmin()] for cost, use in tables)
    limit = float(f"{least + fraction * (free - least):.4g}") if free > 1.01 * least else 2 * float(least)
    picks = _knapsack(tables, limit)
    start = np.concatenate([grid[:, pick] for grid, pick in zip(grids, picks, strict=True)])
    model = {
        "parameters": {
            name: {"value": low, "min": 0} | ({"integer": True} if whole else {})
            for name, (low, _, whole) in ranges.items()
        },
        "activities": {f"life{i}": part.life for i, part in enumerate(parts)},
        "measures": {"cost": " + ".join(p.cost for p in parts), "use": " + ".join(p.use for p in parts)},
    }
    return Problem(kind, model, ranges, {"use": limit}, function, _refined(function, start, ranges, limit))


def _grid(part: _Part) -> Array:
    lines = [
        np.arange(low, high + 1) if whole else np.geomspace(low, high, _GRID)
        for low, high, whole in part.ranges.values()
    ]
    return np.array([axis.ravel() for axis in np.meshgrid(*lines)])


def _knapsack(tables: list[tuple[Array, Array]], limit: float) -> list[int]:
    """Each part's option in the cheapest plan, keeping the cheapest partial plan in each bin of use."""
    cost, use, plans = np.zeros(1), np.zeros(1), np.zeros((1, 0), dtype=int)
    for own_cost, own_use in tables:
        by_use = np.argsort(own_use)
        options = by_use[own_cost[by_use] <= np.minimum.accumulate(own_cost[by_use])]
        old, new = np.nonzero(use[:, None] + own_use[options] <= limit)
        cost, use = cost[old] + own_cost[options[new]], use[old] + own_use[options[new]]
        bins, cheapest = (use / limit * _BINS).astype(int), np.full(_BINS + 1, np.inf)
        np.minimum.at(cheapest, bins, cost)
        kept = np.flatnonzero(cost == cheapest[bins])
        kept = kept[np.unique(bins[kept], return_index=True)[1]]
        cost, use, plans = cost[kept], use[kept], np.column_stack([plans[old[kept]], options[new[kept]]])
    return list(plans[cost.argmin()])


def _refined(
    function: Callable[[Array], Array],
    start: Array,
    ranges: dict[str, tuple[float, float, bool]],
    limit: float,
) -> float:
    """The cost once SciPy's SLSQP has moved the continuous decisions off the grid."""
    first = float(function(start[:, None])[0, 0])

    def at(logs: Array) -> Array:
        return np.asarray(function((start * np.exp(logs))[:, None])[:, 0] / [first, limit])

    bounds = [
        (0.0, 0.0) if whole else (np.log(low / x), np.log(high / x))
        for x, (low, high, whole) in zip(start, ranges.values(), strict=True)
    ]
    within = {"type": "ineq", "fun": lambda logs: 1 - at(logs)[1]}
    minimize: Any = optimize.minimize
    found = minimize(
        lambda logs: float(at(logs)[0]),
        np.zeros(len(start)),
        method="SLSQP",
        bounds=bounds,
        constraints=within,
        tol=1e-12,
    )
    cost, use = at(found.x)
    return first * (min(float(cost), 1) if use <= 1 + 1e-8 else 1)
