"""One kind of repair fitted to a log: its estimates, intervals and joint draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.fitting.draws import JointDraws
from reloptim.fitting.repairable.power_law import SHAPES, PowerLaw, PowerLawSurface
from reloptim.fitting.repairable.spells import Spells
from reloptim.fitting.surface import Axis, Surface

REPAIR_FACTOR, PM_FACTOR = "restoration_factor", "pm_restoration_factor"
# The restoration factor of each kind of repair, or None where it is fitted.
KINDS = {"perfect": 1.0, "minimal": 0.0, "kijima1": None, "kijima2": None}
# Restoration factors for a quick look.
FEW_FACTORS = np.array([0, 0.2, 0.5, 0.8, 0.93, 0.98, 1])

_COORDINATES = (REPAIR_FACTOR, PM_FACTOR, "shape", "scale")
# A long history is sensitive to factors very near 0 or 1, so the scan is closer there.
_SCAN = (0.0, *special.expit([-7, -5.5, -4.5, *np.linspace(-3.5, 3.5, 15), 4.5, 5.5, 7, 9, 12]), 1.0)
_PM_SCAN = (0.0, 0.2, 0.5, 0.8, 0.95, 1.0)


@dataclass(frozen=True, eq=False)
class RepairEstimate:
    """`surface` measures time in `unit`. `held` has the parameters that are not fitted."""

    repair: str
    spells: Spells
    held: Mapping[str, float]
    surface: Surface
    unit: float

    @classmethod
    def of(cls, spells: Spells, repair: str, held: Mapping[str, float]) -> "RepairEstimate":
        """Raises `SolverError` with the reason if there is no estimate."""
        if (fixed := KINDS[repair]) is not None:
            held = {**held, REPAIR_FACTOR: fixed}
        unit = spells.exposure / spells.failures
        axes = {
            REPAIR_FACTOR: Axis(0, 1, _SCAN, closed=True),
            PM_FACTOR: Axis(0, 1, _PM_SCAN, closed=True),
            "shape": SHAPES,
            "scale": Axis(-300, 300),
        }
        for name, value in held.items():
            is_life = name in ("shape", "scale")
            axes[name] = Axis.held(np.log(value / (unit if name == "scale" else 1)) if is_life else value)
        if spells.failures < (count := len(axes) - len(held)):
            raise SolverError(f"{count} parameters need at least as many failures")
        surface = PowerLawSurface(PowerLaw(spells.scaled(unit), repair == "kijima1"), list(axes.values()))
        _ = surface.peak
        return cls(repair, spells, held, surface, unit)

    @cached_property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.named(self.surface.peak[0]).items()}

    @property
    def log_likelihood(self) -> float:
        return float(self.surface.peak[1] - self.spells.failures * np.log(self.unit))

    @property
    def aic(self) -> float:
        return 2 * len(self.surface.free) - 2 * self.log_likelihood

    @property
    def pm_renews(self) -> bool:
        return self.held.get(PM_FACTOR) == 1

    @cached_property
    def starts(self) -> Array:
        """The virtual age at which each spell begins."""
        repair, pm = self.surface.peak[0][:2, None]
        return np.asarray(self.spells.virtual_ages(repair, pm, gained_only=self.repair == "kijima1")[0])

    def interval(self, name: str, confidence: float) -> tuple[float, float]:
        """A profile-likelihood interval. An end that the data do not bound is the parameter's limit."""
        index, score = _COORDINATES.index(name), float(special.ndtri((1 + confidence) / 2))
        points = np.tile(self.surface.peak[0], (2, 1))
        points[:, index] = self.surface.interval(index, -score, score)
        low, high = self.named(points)[name]
        return float(low), float(high)

    def given(self, name: str, value: float) -> dict[str, float]:
        """The best parameters with one more of them held."""
        found = RepairEstimate.of(self.spells, self.repair, {**self.held, name: value}).parameters
        return {key: found.get(key, 1.0) for key in self.parameters}

    def draw(self, unit: Array) -> dict[str, Array]:
        """`unit` has a column for each of `parameters`. That of a held parameter changes nothing."""
        names = list(self.parameters)
        return self.named(self._draws(unit[:, [names.index(_COORDINATES[i]) for i in self.surface.free]]))

    @cached_property
    def _draws(self) -> JointDraws:
        return JointDraws.of(self.surface)

    @np.errstate(over="ignore")
    def named(self, points: Array) -> dict[str, Array]:
        """The parameters at points of the surface. A PM that renews has none."""
        repair, pm, log_shape, log_scale = points.T
        named = {"shape": np.exp(log_shape), "scale": self.unit * np.exp(log_scale), REPAIR_FACTOR: repair}
        named |= {} if self.pm_renews else {PM_FACTOR: pm}
        return named | {name: np.full_like(repair, self.held[name]) for name in named if name in self.held}
