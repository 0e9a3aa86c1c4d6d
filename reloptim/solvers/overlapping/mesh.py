"""Where to cut a group's range of ages into panels.

Each feature, such as a stretch between two quantiles, asks for a panel width at some age, and widths may
grow only in proportion to the distance from it. Time scales that are decades apart then cost a few panels
each, and the time unit makes no difference. Panels also end wherever a timer or a distribution has a kink.
"""

from dataclasses import dataclass
from functools import cache
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from reloptim.core.arrays import Array
from reloptim.solvers.overlapping.starts import Group
from reloptim.solvers.overlapping.structure import Point, Unsolved

_GROWTH = 1.3  # the logarithm of the ratio of neighbouring panels
_WEAK = 3  # A kink in a density matters about as much as a timer at this many removes.
_MAX_PANELS = 600
# Cumulative hazards between which a panel suffices: to interpolate in an age, and to integrate a density.
_INTERPOLATING = (0.02, 0.4, 1.8, 6.0)
_INTEGRATING = (0.02, 0.4, 1.8, 5.0, 11.0, 22.0)
FARTHEST = 620.0  # Survival underflows soon after this cumulative hazard.
BEYOND = 20.0  # How much further in cumulative hazard than its last node a clock is followed.


@dataclass(frozen=True)
class Resolution:
    """`nodes` to a panel, panels `fineness` times narrower than features ask, and grids that reach the
    cumulative hazard `tail`. The head of a distribution is resolved down to the cumulative hazard `head`."""

    nodes: int
    fineness: float
    head: float
    tail: float


class Meshes:
    """One point's meshes at one resolution."""

    def __init__(self, point: Point, resolution: Resolution) -> None:
        self.point, self.resolution = point, resolution
        self.for_grid, self.for_integrals = cache(self._for_grid), cache(self._for_integrals)
        self.kinks = {name: [due] for name, due in point.timers.items()}
        # By clock: the last age on a grid, the last that is followed, and the features for each purpose.
        self.top, self.end = dict(point.timers), dict(point.timers)
        self._smooth: dict[str, Array] = {}
        self._dense: dict[str, Array] = {}
        shortest = [due / 2 for due in point.timers.values()] + [0.5 / rate for rate in point.rates if rate]
        for name, clock in point.random.items():
            self.kinks[name] = [age for kink in clock.kinks() if 0 < (age := kink.item()) < np.inf]
            tail = FARTHEST if name in point.persistent else resolution.tail
            heads = np.geomspace(resolution.head**3, _INTEGRATING[0], 4)[:-1]
            far = np.geomspace(_INTERPOLATING[-1], tail, 2 + int(np.log(tail / 16)))[1:]
            smooth = clock.age_at_hazard(np.array([resolution.head, *_INTERPOLATING, *far]))
            dense = clock.age_at_hazard(np.sort([*heads, *_INTEGRATING, *far[far > 40], tail + BEYOND]))
            self.top[name], self.end[name] = smooth[-1], dense[-1]
            if clock.kinks() and (last := clock.kinks()[-1].item()) < np.inf:
                # The last quantiles crowd at the end of the support, where nothing needs them.
                self.top[name] = self.end[name] = last
                smooth, dense = smooth[:4], dense[2:6]
            self._smooth[name], self._dense[name] = _features(smooth[1:]), _features(dense)
            shortest.append(smooth[0])
        self.shortest = min((time for time in shortest if time > 0), default=1.0)
        rates = np.unique(np.round(np.log2([rate for rate in point.rates if rate])))
        self._decays = np.hstack(
            [np.empty((2, 0)), *(_features(np.array([0, 1.5, 5, 11]) / 2**r) for r in rates)]
        )

    def _for_grid(self, group: Group, breaks: int) -> Array:
        """Edges for interpolating in the group's age, with at most `breaks` inherited kinks."""
        top = min(self.top[name] - offset for name, offset in group)
        return self._edges(group, top, [self._own(group, self._smooth)], breaks)

    def _for_integrals(self, group: Group, is_known: bool, breaks: int) -> Array:
        """Edges for following the group until its last clock has surely ended."""
        top = max((self.end[name] - offset for name, offset in group), default=max(self.end.values()))
        features = [self._own(group, self._dense), *([self._decays] if is_known else [])]
        return self._edges(group, top, features, breaks)

    def _own(self, group: Group, features: dict[str, Array]) -> Array:
        """A timer has the other clocks' features, counted back from when it is due, and from when
        a rival that starts now will be."""
        found = [np.array([[0.0], [self.shortest]])]
        for name, offset in group:
            if name in features:
                found.append(features[name] - [[offset], [0]])
                continue
            ages, widths = np.hstack([found[0], self._decays, *self._smooth.values()])
            found.append(np.array([self.end[name] - offset - ages, widths]))
            if len(self.point.timers) > 1:
                found.append(np.array([ages, widths]))
        return np.hstack(found)

    def _breaks(self, group: Group, top: float, most: int) -> dict[float, float]:
        """The group's kinks, and up to `most` ages from which fixed delays lead exactly to one.

        Each comes with the width of the feature there, which random times blur a little more at each remove.
        """
        timers = self.point.timers
        # Beside a rival timer, an age can fall short of a kink by a sum or a difference of their lengths.
        has_rival = len(timers) > 1 and any(name in timers for name, _ in group)
        delays = [
            (sign * kink, 1 if name in timers else _WEAK)
            for name, kinks in self.kinks.items()
            for kink in kinks
            for sign in ((-1, 1) if has_rival else (-1,))
        ]
        own = [
            (0 if name in timers else _WEAK - 1, kink - offset, False, name in timers)
            for name, offset in group
            for kink in self.kinks[name]
        ]
        queue = sorted(own + ([(0, 0.0, False, True)] if has_rival else []))
        found = {0.0: np.inf, top: np.inf} | {age: np.inf for _, age, _, _ in own if 0 < age < top}
        most += len(found)
        while queue and len(found) < most:
            remove, age, is_inherited, is_sharp = heappop(queue)
            if is_inherited:
                if not 0 < age < top or min(abs(age - other) for other in found) < 1e-9 * top:
                    continue
                found[age] = 3 * remove * self.shortest if is_sharp else np.inf
            for delay, weakness in delays:
                heappush(queue, (remove + weakness, age + delay, True, is_sharp and weakness == 1))
        return found

    def _edges(self, group: Group, top: float, features: list[Array], most: int) -> Array:
        if not np.isfinite(top):
            raise Unsolved("a distribution's tail is too long for the numerical method")
        top = max(top, 1e-9 * self.shortest)
        kinks = self._breaks(group, top, most)
        breaks = sorted(kinks)
        ages, widths = np.hstack([*features, np.minimum([list(kinks), list(kinks.values())], 10 * top)])
        widths = np.maximum(widths, 1e-12 * np.abs(ages) + 1e-280)
        steps = widths[:, None] * 2.0 ** np.arange(-1, np.log2(top / widths.min()) + 1)
        samples = np.concatenate([breaks, ages, *(ages[:, None] + steps), *(ages[:, None] - steps)])
        samples = np.unique(np.clip(samples, 0, top))
        middles = (samples[1:] + samples[:-1]) / 2
        width = (widths + _GROWTH * np.maximum(np.abs(middles[:, None] - ages) - widths / 2, 0)).min(axis=1)
        needed = np.append(0, np.cumsum(np.diff(samples) / width)) * self.resolution.fineness
        if needed[-1] > _MAX_PANELS:
            raise Unsolved("its times span too many orders of magnitude for the numerical method")
        edges = [np.zeros(1)]
        for (low, high), last in zip(pairwise(np.interp(breaks, samples, needed)), breaks[1:], strict=True):
            inner = np.linspace(low, high, max(int(high - low + 0.7), 1) + 1)[1:-1]
            edges.append(np.append(np.interp(inner, needed, samples), last))
        return np.concatenate(edges)


def _features(ages: Array) -> Array:
    """The middle and the width of each stretch between two ages, as two rows."""
    widths = np.diff(ages)
    return np.array([ages[:-1] + widths / 2, widths])[:, widths > 0]
