"""One family fitted to lives by maximum likelihood, perhaps with some parameters held or bounded."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.distributions.base import Distribution
from reloptim.distributions.family import Estimated, Fitting
from reloptim.distributions.registry import FAMILIES
from reloptim.fitting.ascent import IMPOSSIBLE
from reloptim.fitting.draws import JointDraws
from reloptim.fitting.likelihood import Likelihood
from reloptim.fitting.small_samples import Bias
from reloptim.fitting.surface import Axis, NoMaximum, Surface

# Values that are held, and ranges that are taken as priors, by parameter.
Given: TypeAlias = Mapping[str, float | tuple[float, float]]

FITTINGS = {name: family.fitting for name, family in FAMILIES.items() if family.fitting}
_TIME_POWERS = {"shape": 0, "scale": 1, "rate": -1}


def parameter_names(family: str) -> tuple[str, ...]:
    return next(iter(FAMILIES[family].forms))


def unit_of(family: str, name: str) -> str:
    kind = next(each.kind for each in FITTINGS[family].parameters if each.name == name)
    return {"scale": "time", "threshold": "time", "rate": "per_time"}.get(kind, "")


def distribution_of(family: str, parameters: Mapping[str, Any]) -> Distribution:
    names = parameter_names(family)
    found = FAMILIES[family].forms[names](*(np.atleast_1d(parameters[name]) for name in names))
    assert isinstance(found, Distribution)
    return found


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Between a family's parameters and the coordinates of its likelihood."""

    family: str
    likelihood: Likelihood

    @property
    def fitting(self) -> Fitting:
        return FITTINGS[self.family]

    @np.errstate(over="ignore")
    def parameters(self, points: Array, unit: float | None = None) -> dict[str, Array]:
        """For ages in the user's unit, or in one that makes a typical life `unit`."""
        unit, found = unit or self.likelihood.unit, {}
        for each, x in zip(self.fitting.parameters, points.T, strict=True):
            if each.kind == "threshold":
                found[each.name] = x * self.likelihood.earliest * unit
            elif each.kind == "log_scale":
                found[each.name] = x + np.log(unit)
            else:
                found[each.name] = np.exp(x) * unit ** _TIME_POWERS[each.kind]
        return {name: found[name] for name in parameter_names(self.family)}

    def coordinate(self, each: Estimated, value: float) -> float:
        unit = self.likelihood.unit
        if each.kind == "threshold":
            return value / (self.likelihood.earliest * unit)
        if each.kind == "log_scale":
            return value - float(np.log(unit))
        return float(np.log(value / unit ** _TIME_POWERS[each.kind]))

    def axis(self, each: Estimated, given: float | tuple[float, float] | None) -> Axis:
        if given is None:
            return Axis(*each.limits, each.starts, each.closed)
        if isinstance(given, tuple):
            low, high = (self.coordinate(each, end) for end in given)
            return Axis(low, high, tuple(np.linspace(low, high, 5)), closed=True)
        return Axis.held(self.coordinate(each, given))

    def log_likelihood(self, likelihood: Likelihood, points: Array) -> Array:
        return likelihood(distribution_of(self.family, self.parameters(points, 1.0)), len(points))

    def guess(self, points: Array) -> Array:
        assert self.fitting.guess is not None
        guesses = self.fitting.guess(points[:, :-1], *self.likelihood.coarse.exposure)
        return np.broadcast_to(guesses, len(points))


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted family.

    With many lives `surface` is the coarse likelihood, and `shift` corrects its peak. `bias` is that of
    the first coordinate's signed root.
    """

    coordinates: Coordinates
    surface: Surface
    given: Given
    point: Array
    shift: Array
    log_likelihood: float
    bias: Bias | None = None

    @property
    def family(self) -> str:
        return self.coordinates.family

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self._named(self.point[None]).items()}

    @property
    def aic(self) -> float:
        return 2 * len(self.surface.free) - 2 * self.log_likelihood

    @property
    def has_prior(self) -> bool:
        return any(isinstance(each, tuple) for each in self.given.values())

    def intervals(self, confidence: float) -> dict[str, tuple[float, float]]:
        """An interval for each parameter. An end that the data do not bound is 0 or infinite."""
        names = parameter_names(self.family)
        if not self.has_prior:
            return {name: self.interval(name, confidence) for name in names}
        from scipy.stats import qmc

        drawn = self.draw(qmc.Sobol(len(names), rng=0).random(4096))
        ends = {
            name: np.quantile(drawn[name], [(1 - confidence) / 2, (1 + confidence) / 2]) for name in names
        }
        return {name: (float(low), float(high)) for name, (low, high) in ends.items()}

    def interval(self, name: str, confidence: float) -> tuple[float, float]:
        """From the profile likelihood."""
        index = [each.name for each in self.coordinates.fitting.parameters].index(name)
        score = float(special.ndtri((1 + confidence) / 2))
        points = np.tile(self.point, (2, 1))
        scores = self.bias.scores(score) if self.bias and index == 0 else (-score, score)
        points[:, index] = self.surface.interval(index, *scores)
        low, high = self._named(points)[name].tolist()
        return low, high

    def draw(self, unit: Array) -> dict[str, Array]:
        """`unit` has a column for each coordinate, and those of held ones are passed over."""
        scores = special.ndtri(unit)
        if self.bias:
            scores[:, 0] = self.bias.stretch(scores[:, 0])
        return self._named(self._draws.at_scores(scores[:, self.surface.free]))

    @cached_property
    def _draws(self) -> JointDraws:
        return JointDraws.of(self.surface)

    def _named(self, points: Array) -> dict[str, Array]:
        named = self.coordinates.parameters(points + self.shift)
        held = {name: value for name, value in self.given.items() if not isinstance(value, tuple)}
        return named | {name: np.full(len(points), value) for name, value in held.items()}


def estimate(family: str, likelihood: Likelihood, given: Given | None = None) -> Estimate:
    """Fit one family, or raise SolverError with the reason why it cannot be fitted."""
    coordinates, given = Coordinates(family, likelihood), given or {}
    fitting = coordinates.fitting
    axes = [coordinates.axis(each, given.get(each.name)) for each in fitting.parameters]
    surface = Surface(
        partial(coordinates.log_likelihood, likelihood.coarse),
        axes,
        coordinates.guess if fitting.guess else None,
    )
    point, top = _peak(surface, fitting)
    found = Estimate(coordinates, surface, given, point, np.zeros(len(axes)), top)
    full = Surface(partial(coordinates.log_likelihood, likelihood), axes)
    if found.has_prior:
        # The posterior median, since a weak likelihood peaks at one end of the range or the other.
        point = found._draws.at_scores(np.zeros((1, len(surface.free))))
        point, _ = surface.maximize(point, [i for i in surface.free if not axes[i].closed], 1e-11)
        found = replace(found, point=point[0], log_likelihood=float(full(point)[0]))
    elif likelihood.coarse is not likelihood:
        exact, tops = full.maximize(point[None], surface.free, 1e-5)
        found = replace(found, shift=exact[0] - point, log_likelihood=float(tops[0]))
    return replace(found, log_likelihood=likelihood.in_users_unit(found.log_likelihood))


def _peak(surface: Surface, fitting: Fitting) -> tuple[Array, float]:
    if len(surface.free) < len(surface.axes) and surface.peaks[1][0] <= IMPOSSIBLE:
        raise SolverError("these failures could not happen with the values that are held")
    try:
        point, top = surface.peak
    except NoMaximum as error:
        if fitting.unbounded and 0 in surface.free and error.point[0] > fitting.parameters[0].limits[1] / 2:
            raise SolverError(fitting.unbounded) from None
        raise SolverError(str(error)) from None
    for index in surface.free:
        if fitting.parameters[index].kind == "threshold" and point[index] > 1 - 1e-6:
            raise SolverError(
                f"its likelihood rises all the way as the {fitting.parameters[index].name} nears the first "
                f"failure"
            )
    return point, top
