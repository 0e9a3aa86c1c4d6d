"""The kinds of moment at which a period starts, and which kind each transition leads to.

Clocks whose ages differ by known amounts form a group, and one number says how old they all are. A timer
that fires makes its group's ages known exactly. Keeping them so, rather than on a grid, lets timers that
are due at the same instant tie as they should.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from reloptim.core.arrays import Array
from reloptim.solvers.overlapping.structure import Point, Transition

# Clocks, each with its age less the group's own.
Group: TypeAlias = tuple[tuple[str, float], ...]
_DIGITS = 13


class Start(NamedTuple):
    """`groups[0]` has the age zero. The others' ages vary, and are the coordinates of a grid."""

    state: int
    groups: tuple[Group, ...]

    @property
    def clocks(self) -> dict[str, tuple[int, float]]:
        """Each clock's group and offset."""
        return {name: (index, offset) for index, group in enumerate(self.groups) for name, offset in group}


class Coordinate(NamedTuple):
    """A group's age at the end of a period: (its `group`'s age at the start + `offset`) × `fraction`.

    The length of the period is added to the offset if the group was `running`.
    """

    group: int
    offset: float
    running: bool
    fraction: float = 1.0

    def at(self, ages: Array, elapsed: Array) -> Array:
        return (ages + self.offset + elapsed * self.running) * self.fraction


def initial_start(point: Point) -> Start:
    return Start(0, (_group(dict.fromkeys(point.running[0], 0.0)),))


def successor(point: Point, start: Start, transition: Transition) -> tuple[Start, list[Coordinate]]:
    """The start that follows when `transition` ends a period, and where on its grid."""
    clocks, running = start.clocks, point.running[transition.source]
    fractions = {each.activity: point.fractions[each] for each in transition.restorations}
    fired, elapsed = -1, 0.0
    if transition.clock in point.timers:
        fired, offset = clocks[transition.clock]
        elapsed = max(point.timers[transition.clock] - offset, 0.0)
    parts: dict[tuple[int, bool, float], dict[str, float]] = {}
    for name, (index, offset) in clocks.items():
        if name in transition.kept and fractions.get(name, 1.0) > 0:
            parts.setdefault((index, name in running, fractions.get(name, 1.0)), {})[name] = offset
    carried = {name for part in parts.values() for name in part}
    known = {name: 0.0 for name in point.running[transition.target] if name not in carried}
    varying: list[tuple[Group, Coordinate]] = []

    def vary(offsets: Mapping[str, float], index: int, runs: bool, fraction: float) -> None:
        least = min(offsets.values())
        group = _group({name: (offset - least) * fraction for name, offset in offsets.items()})
        varying.append((group, Coordinate(index, least, runs, fraction)))

    for (index, runs, fraction), part in parts.items():
        if index != (fired if runs else 0):
            vary(part, index, runs, fraction)
            continue
        for offset in set(part.values()):
            alike = {name: offset for name in part if part[name] == offset}
            # A life beside a periodic timer would otherwise make a new kind of start for every period.
            if offset and point.timers.keys().isdisjoint(alike):
                vary(alike, index, runs, fraction)
            else:
                known |= dict.fromkeys(alike, (offset + elapsed * runs) * fraction)
    varying.sort()
    groups = (_group(known), *(group for group, _ in varying))
    return Start(transition.target, groups), [coordinate for _, coordinate in varying]


def _group(offsets: Mapping[str, float]) -> Group:
    """Rounded, so that round-off makes no new kinds of start."""
    return tuple(sorted((name, float(f"{offset:.{_DIGITS}e}")) for name, offset in offsets.items()))
