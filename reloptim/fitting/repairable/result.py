"""The result of fitting a repairable system to a log."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from reloptim.core.arrays import evenly_spaced_rows
from reloptim.core.result import data_frame, jsonable
from reloptim.fitting.ranking import Candidate
from reloptim.fitting.repairable.estimation import PM_FACTOR, REPAIR_FACTOR
from reloptim.fitting.repairable.mcf import MeanCumulative
from reloptim.fitting.repairable.trend import TrendTest
from reloptim.fitting.result import FitResult

if TYPE_CHECKING:
    import pandas as pd

_MAX_POINTS = 1000
T = TypeVar("T")


@dataclass(frozen=True)
class _Deferred:
    compute: Callable[[], object]


def when_read(compute: Callable[[], T]) -> T:
    """A field of a `RepairFit` that is computed on first use, so that a loop over estimates is quick."""
    return cast(T, _Deferred(compute))


@dataclass(frozen=True)
class RepairCandidate(Candidate):
    """The fit under one kind of `repair`."""

    repair: str = "perfect"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepairFit(FitResult):
    """A life, and what repairs and PM restore, fitted to a log. It has all that a `FitResult` has.

    `expression` and `mean` are those of the life from new to the first failure. `plot()` draws the mean
    cumulative function.

    Attributes
    ----------
    parameters : dict
        Those of the life; `restoration_factor`, which is 1 for as good as new and 0 for as bad as old; and
        `pm_restoration_factor` unless PM renews.
    candidates : tuple of RepairCandidate
        Each kind of repair, from the best by AIC down.
    repair : {'perfect', 'minimal', 'kijima1', 'kijima2'}
        The kind that was asked for, or else the best.
    pm : {'perfect', 'imperfect'} or None
        Whether PM renews in this fit; None if no asset ran on after one.
    trend_tests : dict of TrendTest
        `laplace` and `mil_hdbk_189`, by the age since an asset was last renewed by installation or PM.
    mcf : MeanCumulative
        The mean cumulative function by that age, with its bounds and the fit's.
    distribution : str
        Always "weibull".
    intervals : dict
        The profile-likelihood interval of each parameter that is fitted.
    wear_out : WearOut
        Whether the shape is above 1. A short log is tested by simulation, so its interval may say more.
    nonparametric : Nonparametric
        The survival from new, estimated from the virtual ages.
    modes : dict
        Always empty.
    log_likelihood, confidence, interval_method, held, trend, account, warnings : as in FitResult
    by, groups, unfitted : as in FitResult

    Examples
    --------
    One machine, with five failures in 1,000 hours. Under minimal repair the shape is 5 / Σ ln(1000 / t).

    >>> import pandas as pd
    >>> hours = [400, 640, 800, 900, 960, 1000]
    >>> log = pd.DataFrame({"asset": "K1", "running hours": hours, "event": ["repair"] * 5 + ["end"]})
    >>> result = reloptim.fit(log, repair="minimal")
    >>> round(result.life["shape"], 3), result.mcf.mean.tolist()
    (2.887, [1.0, 2.0, 3.0, 4.0, 5.0])
    >>> result.trend_tests["laplace"].direction, result.wear_out.verdict
    ('rising', 'not_shown')
    """

    candidates: tuple[RepairCandidate, ...]
    repair: str
    pm: str | None
    trend_tests: dict[str, TrendTest]
    mcf: MeanCumulative

    if not TYPE_CHECKING:  # A type checker would take this to allow any attribute.

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if isinstance(value, _Deferred):
                object.__setattr__(self, name, value := value.compute())
            return value

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(self)}

    @property
    def life(self) -> dict[str, float]:
        """The parameters of the life alone."""
        return life_parameters(self.parameters)

    @property
    def expression(self) -> str:
        return f"{self.distribution}({', '.join(f'{name}={value:.6g}' for name, value in self.life.items())})"

    @property
    def mean(self) -> float:
        return float(Candidate(self.distribution, self.life)._life().mean()[0])

    @property
    def _reach(self) -> float:
        return max(self._median, float(np.median(self.mcf.times)))

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data. Long curves are thinned to 1,000 points."""
        rows = evenly_spaced_rows(len(self.mcf.times), _MAX_POINTS)
        curves = {name: curve[rows] for name, curve in vars(self.mcf).items() if name != "variance"}
        own = {"repair": self.repair, "pm": self.pm, "trend_tests": self.trend_tests}
        return super().to_dict() | dict(jsonable(own | {"mcf": replace(self.mcf, **curves)}))

    def table(self) -> "pd.DataFrame":
        """The kinds of repair from the best down, with a column for each parameter."""
        rows = [vars(candidate) | (candidate.parameters or {}) for candidate in self.candidates]
        names = dict.fromkeys(name for candidate in self.candidates for name in candidate.parameters or ())
        order = ["repair", "distribution", *names, "log_likelihood", "aic", "delta_aic", "failure"]
        return data_frame(rows, columns=order).set_index("repair")

    def __repr__(self) -> str:
        factor = self.parameters[REPAIR_FACTOR]
        return f"<RepairFit {self.expression}, {self.repair} repair with restoration factor {factor:.4g}>"


def life_parameters(parameters: dict[str, float]) -> dict[str, float]:
    return {name: value for name, value in parameters.items() if name not in (REPAIR_FACTOR, PM_FACTOR)}
