"""Maximum likelihood by nested line searches, and uncertainty from the likelihood's own shape.

For each form the best level is found, which gives the profile likelihood, and that is maximised
over the form. No derivatives are needed, and a maximum that is not there shows as a flat profile.

The signed root of twice the fall from the maximum is close to standard normal. An interval ends
where the profile's signed root reaches a normal quantile. A draw takes the form from the profile's
signed root and then the level from the signed root at that form, so draws follow a curved ridge.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import interpolate, optimize, special

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.fitting.families import Family
from reloptim.fitting.likelihood import IMPOSSIBLE, Likelihood

_LEVELS = (-300.0, 300.0)
_SCORES = np.linspace(-4, 4, 17)
_Curve = Callable[[float], float]


@dataclass(frozen=True, eq=False)
class Surface:
    """One family's log-likelihood over its two coordinates."""

    family: Family
    likelihood: Likelihood

    def __call__(self, form: float, level: float) -> float:
        return self.likelihood(self.family, form, level)

    def best_level(self, form: float) -> tuple[float, float]:
        """The best level for a form, and the log-likelihood there."""
        start = self.family.first_level(form, *self.likelihood.exposure)
        return _climb(lambda level: self(form, level), start, _LEVELS)

    def profile(self, form: float) -> float:
        return self.best_level(form)[1]

    @cached_property
    def peak(self) -> tuple[float, float, float]:
        """The form, level and log-likelihood at the maximum."""
        form, sides = 0.0, []
        if self.family.has_form:
            starts = (-2.0, -1.0, 0.0, 1.0, 2.0, 4.0, 8.0)
            form, _ = _climb(self.profile, max(starts, key=self.profile), self.family.forms)
            sides = [self.profile(form - 0.5), self.profile(form + 0.5)]
        level, top = self.best_level(form)
        sides += [self(form, level - 0.5), self(form, level + 0.5)]
        near = [self(form, level - 1e-6), self(form, level + 1e-6)]
        at_edge = self._at_limit(form) or abs(level) > _LEVELS[1] - 1
        if at_edge or min(near) <= IMPOSSIBLE or not max(sides) < top - 1e-7 - 1e-12 * abs(top):
            if self.family.name == "gompertz" and form > 8:
                raise SolverError("its hazard can only rise, and these data show no rise")
            raise SolverError("its likelihood has no single maximum for these data")
        return form, level, top

    def form_at(self, score: float) -> float:
        form, _, top = self.peak
        if not self.family.has_form:
            return form
        return _descend(self.profile, form, top, score, self.family.forms)

    def level_at(self, score: float) -> float:
        """Where the level's own profile has the signed root `score`."""
        form, level, top = self.peak
        if not self.family.has_form:
            return _descend(lambda level: self(form, level), level, top, score, _LEVELS)
        ridge = {level: form}

        def profile(level: float) -> float:
            # Starting from the nearest known point keeps the search where the likelihood is finite.
            start = ridge[min(ridge, key=lambda known: abs(known - level))]
            ridge[level], height = _climb(lambda form: self(form, level), start, self.family.forms)
            return height

        end = _descend(profile, level, top, score, _LEVELS)
        # The profile also falls where the form runs into its limit, and that bounds nothing.
        return float(np.copysign(np.inf, score)) if self._at_limit(ridge.get(end, form)) else end

    def _at_limit(self, form: float) -> bool:
        return min(abs(form - end) for end in self.family.forms) < 1e-3

    def levels_given(self, form: float, scores: Array) -> Array:
        level, top = self.best_level(form)
        found = [_descend(lambda level: self(form, level), level, top, score, _LEVELS) for score in scores]
        return np.clip(found, *_LEVELS)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted family. With many lives `surface` is the coarse likelihood, and `shift` corrects its peak."""

    surface: Surface
    shift: Array
    log_likelihood: float

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._named(*self.surface.peak[:2]).items()}

    def intervals(self, confidence: float) -> dict[str, tuple[float, float]]:
        """Profile-likelihood intervals. An end that the data do not bound is 0 or infinite."""
        score = float(special.ndtri((1 + confidence) / 2))
        forms = np.array([self.surface.form_at(-score), self.surface.form_at(score)])
        levels = np.array([self.surface.level_at(-score), self.surface.level_at(score)])
        named = self._named(forms, levels)
        return {name: (float(ends.min()), float(ends.max())) for name, ends in named.items()}

    def draw(self, unit: Array) -> dict[str, Array]:
        """The first column of `unit` sets the form, if there is one, and the last the level."""
        scores = np.clip(special.ndtri(unit), _SCORES[0], _SCORES[-1])
        forms, levels = self._grid
        if not self.surface.family.has_form:
            # The exponential's rate falls as its level rises.
            return self._named(0.0, np.interp(-scores[:, 0], _SCORES, levels[0]))
        level = interpolate.RegularGridInterpolator((_SCORES, _SCORES), levels)(scores)
        return self._named(np.interp(scores[:, 0], _SCORES, forms), level)

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        surface = self.surface
        scores = _SCORES if surface.family.has_form else np.zeros(1)
        forms = np.clip([surface.form_at(score) for score in scores], *surface.family.forms)
        return forms, np.array([surface.levels_given(form, _SCORES) for form in forms])

    def _named(self, form: float | Array, level: float | Array) -> dict[str, Array]:
        unit = self.surface.likelihood.unit
        return self.surface.family.parameters(form + self.shift[0], level + self.shift[1], unit)


def estimate(family: Family, likelihood: Likelihood) -> Estimate:
    """Fit one family, or raise SolverError with the reason why it cannot be fitted."""
    surface = Surface(family, likelihood.coarse)
    shift, top = np.zeros(2), surface.peak[2]
    if likelihood.coarse is not likelihood:
        shift, top = _polish(surface, Surface(family, likelihood))
    return Estimate(surface, shift, likelihood.in_users_unit(top))


def _polish(coarse: Surface, full: Surface) -> tuple[Array, float]:
    """Newton steps on the full likelihood, along the two directions that the coarse one shows independent."""
    form, level, _ = coarse.peak
    # Each direction is a twentieth of a standard error long.
    directions = [np.array([0.0, np.ptp(coarse.levels_given(form, np.array([-0.05, 0.05]))) / 2])]
    if coarse.family.has_form:
        step = min(abs(coarse.form_at(score) - form) for score in (-0.05, 0.05))
        step = min(step, 0.01)
        slope = (coarse.best_level(form + step)[0] - coarse.best_level(form - step)[0]) / 2
        directions.append(np.array([step, slope]))
    point = np.array([form, level])
    top = full(*point)
    for _ in range(30):
        before = top
        for direction in directions:
            up, down = full(*(point + direction)), full(*(point - direction))
            curvature = 2 * top - up - down
            if not curvature > 0:
                raise SolverError("its likelihood has no single maximum for these data")
            point = point + direction * np.clip((up - down) / (2 * curvature), -200, 200)
            top = full(*point)
        if abs(top - before) < 1e-6 + 1e-13 * abs(top):
            return point - (form, level), top
    raise SolverError("the search for its maximum did not converge")


def _climb(curve: _Curve, start: float, bounds: tuple[float, float]) -> tuple[float, float]:
    """The maximum uphill from `start`, and the height there."""
    middle, step = min(max(start, bounds[0]), bounds[1]), 0.25
    height = curve(middle)
    ends = []
    for direction, bound in zip((-1, 1), bounds, strict=True):
        behind = None
        while True:
            ahead = bound if abs(bound - middle) <= step else middle + direction * step
            if ahead == middle or (higher := curve(ahead)) <= height:
                break
            behind, middle, height, step = middle, ahead, higher, 2 * step
        if behind is not None:
            ends = [behind, ahead]
            break
        ends.append(ahead)
    low, high = min(ends), max(ends)
    if low < middle < high and max(curve(low), curve(high)) < height:
        # An offset of 1 makes Brent's relative tolerance absolute. It keeps the best point that it is given.
        found = optimize.minimize_scalar(
            lambda x: -curve(x - 1 + middle), (low - middle + 1, 1.0, high - middle + 1), tol=1e-9
        )
        return float(found.x) - 1 + middle, -float(found.fun)
    found = optimize.minimize_scalar(lambda x: -curve(x), bounds=(low, high), options={"xatol": 1e-9})
    return (float(found.x), -float(found.fun)) if -found.fun > height else (middle, height)


def _descend(curve: _Curve, peak: float, top: float, score: float, bounds: tuple[float, float]) -> float:
    """Where the signed root of `curve` reaches `score`; infinite if it does not within `bounds`."""
    if score == 0:
        return peak
    direction, bound = (1, bounds[1]) if score > 0 else (-1, bounds[0])

    def excess(x: float) -> float:
        return float(min(np.sqrt(2 * max(top - curve(x), 0.0)), 1e3) - abs(score))

    inner, step = peak, 0.05
    while inner != bound:
        outer = bound if abs(bound - inner) <= step else inner + direction * step
        if excess(outer) > 0:
            return float(optimize.brentq(excess, inner, outer, xtol=1e-9))
        inner, step = outer, 2 * step
    return direction * np.inf
