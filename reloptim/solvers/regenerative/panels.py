"""The panels of a batch of points in one flat list, and the clocks' values at their nodes."""

from collections.abc import Mapping, Sequence

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.distributions.base import Distribution
from reloptim.distributions.fixed import Fixed
from reloptim.solvers.regenerative.galerkin import GaussRule

_ONE = np.ones(1)


class Panels:
    """`cuts` has a column a point. The panels that start at age zero come first in the list."""

    def __init__(self, cuts: Array, logarithmic: bool) -> None:
        self.cuts, self.logarithmic = cuts, logarithmic
        widths = cuts[1:] - cuts[:-1]
        self._places = np.flatnonzero(widths)
        self.points = self._places % cuts.shape[1]
        self.opening = slice(np.count_nonzero(widths[0]))
        self.starts, self.ends = self.at_starts(cuts), self.at_starts(cuts[1:])
        self.widths = self.ends - self.starts

    def per_panel(self, array: Array) -> Array:
        """From a number a point to a number a panel."""
        return array if len(array) == 1 else array[self.points]

    def at_starts(self, at_cuts: Array) -> Array:
        return at_cuts.reshape(-1, *at_cuts.shape[2:])[self._places]

    def padded(self, values: Array) -> Array:
        """From the flat list to a row a position and a column a point, with zeros past the end."""
        rows, columns = self.cuts.shape
        table = np.zeros(((rows - 1) * columns, *values.shape[1:]))
        table[self._places] = values
        return table.reshape(rows - 1, columns, *values.shape[1:])

    def carry(self, gains: Array, transfers: Array) -> None:
        """Turn what is gained at each cut into the value there, given each panel's transfer matrix."""
        apply = np.multiply if transfers.shape[-1] == 1 else np.matmul
        for position, transfer in enumerate(self.padded(transfers)):
            gains[position + 1] += apply(gains[position], transfer)


class Clocks:
    """What every rule needs to know of the clocks on these panels."""

    def __init__(self, panels: Panels, clocks: Mapping[str, Distribution]) -> None:
        self.panels, self._clocks = panels, clocks
        cuts = panels.cuts
        self.timers = {name: clock.value for name, clock in clocks.items() if isinstance(clock, Fixed)}
        self.before = {
            name: 1.0 * (panels.ends <= panels.per_panel(due)) for name, due in self.timers.items()
        }
        # The cut at which each point's timer fires.
        self.places: dict[str, tuple[Index, Index]] = {
            name: (np.minimum((cuts < due).sum(axis=0), len(cuts) - 1), np.arange(cuts.shape[1]))
            for name, due in self.timers.items()
        }
        self.on_panels = {
            name: clocks[name].map(panels.per_panel) for name in clocks if name not in self.timers
        }
        self.opening_probabilities = {
            name: clock.cdf(cuts[1])[panels.points[panels.opening]]
            for name, clock in clocks.items()
            if not clock.kinks()
        }
        self._outlasting: dict[tuple[str, str], Array] = {}

    def outlasts(self, name: str, timer: str) -> Array:
        if (name, timer) not in self._outlasting:
            self._outlasting[name, timer] = self._clocks[name].survival(self.timers[timer])
        return self._outlasting[name, timer]


class NodeValues:
    """Survivals and densities at the nodes. Densities are per panel, not per unit of age.

    The density of an unbounded time may be infinite at age zero, so on the opening panel its exact
    probability is spread evenly. Only the order of two events there can be wrong, and a `skewed` spread
    shows how much that matters.
    """

    def __init__(self, clocks: Clocks, rule: GaussRule, *, skewed: bool) -> None:
        self.panels, self.rule, self.clocks, self.timers = clocks.panels, rule, clocks, clocks.timers
        self.offsets, ages, stretch = self._map()
        self._survival: dict[str, Array] = {}
        self._density: dict[str | None, Array] = {None: stretch}
        for number, (name, clock) in enumerate(clocks.on_panels.items()):
            alive, density = clock.survival_and_density(ages)
            density *= stretch
            # Far past a clock's end, the factors of its density can overflow.
            density[alive == 0] = 0.0
            self._survival[name], self._density[name] = alive, density
            if name in clocks.opening_probabilities:
                self._open(name, 2 + number % 4 if skewed else 1)

    def _map(self) -> tuple[Array, Array, Array]:
        """Each node's distance from its panel's start, its age, and the derivative of those."""
        panels, nodes = self.panels, self.rule.nodes[:, None]
        if not panels.logarithmic:
            offsets = nodes * panels.widths
            return offsets, panels.starts + offsets, np.broadcast_to(panels.widths, offsets.shape)
        spans = np.log1p(panels.widths / panels.starts)
        spans[panels.opening] = 0.0
        offsets = nodes * spans
        np.expm1(offsets, out=offsets)
        offsets *= panels.starts
        offsets[:, panels.opening] = nodes * panels.widths[panels.opening]
        ages = panels.starts + offsets
        stretch = ages * spans
        stretch[:, panels.opening] = panels.widths[panels.opening]
        return offsets, ages, stretch

    def _open(self, name: str, power: int) -> None:
        opening, nodes = self.panels.opening, self.rule.nodes[:, None]
        early = self.clocks.opening_probabilities[name]
        self._survival[name][:, opening] = 1 - early * nodes**power
        self._density[name][:, opening] = early * (power * nodes ** (power - 1))

    def _at_nodes(self, completing: str | None, running: Sequence[str]) -> Array:
        result = self._density[completing]
        for name in running:
            if name != completing and name not in self.timers:
                result = result * self._survival[name]
        return result

    def _before_timers(self, by_panel: Array, running: Sequence[str]) -> Array:
        """A timer's survival is the same all over a panel, so it need not be applied node by node."""
        for name in running:
            if name in self.timers:
                by_panel = by_panel * self.clocks.before[name]
        return by_panel

    def product(self, completing: str | None, running: Sequence[str], factor: Array = _ONE) -> Array:
        """The density of `completing`, or of time itself, times the other clocks' survivals and `factor`."""
        return self._at_nodes(completing, running) * self._before_timers(factor, running)

    def integrate(self, values: Array, completing: str | None, running: Sequence[str]) -> Array:
        """The integral of `values` times that product, with a row a start and a column a point."""
        product, weights = self._at_nodes(completing, running), self.rule.weights
        by_panel = (
            values[:, 0] * (weights @ product) if values.shape[1] == 1 else weights @ (values * product)
        )
        points, size = self.panels.points, self.panels.cuts.shape[1]
        sums = [np.bincount(points, row, size) for row in self._before_timers(by_panel, running)]
        # An unresolved speck may come out negative. Its size lets the check see it; zero would hide it.
        return np.abs(sums, dtype=np.float64)
