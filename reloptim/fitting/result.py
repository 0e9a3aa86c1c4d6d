"""The result of fitting distributions to records."""

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.core.arrays import Array, evenly_spaced_rows
from reloptim.core.errors import InputError
from reloptim.core.result import views
from reloptim.distributions.base import Distribution
from reloptim.distributions.registry import FAMILIES
from reloptim.fitting.estimation import Estimate
from reloptim.fitting.nonparametric import Nonparametric
from reloptim.fitting.wear_out import WearOut
from reloptim.records.account import Account
from reloptim.records.trend import Trend

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MAX_POINTS = 1000


@dataclass(frozen=True)
class Candidate:
    """One family's fit. If it failed, `failure` says why and there are no numbers."""

    distribution: str
    parameters: dict[str, float] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    delta_aic: float | None = None
    failure: str | None = None

    def _duration(self) -> Distribution:
        assert self.parameters is not None
        build = FAMILIES[self.distribution].forms[tuple(self.parameters)]
        duration = build(*(np.array([value]) for value in self.parameters.values()))
        assert isinstance(duration, Distribution)
        return duration


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """The chosen distribution, its rivals from the best down, and how the records were read.

    `wear_out` is None for repair and PM times, and `trend` when no asset has repeated failures.
    """

    distribution: str
    parameters: dict[str, float]
    log_likelihood: float
    intervals: dict[str, tuple[float, float]]
    confidence: float
    candidates: tuple[Candidate, ...]
    wear_out: WearOut | None
    trend: Trend | None
    account: Account
    warnings: tuple[str, ...]
    nonparametric: Nonparametric
    _estimate: Estimate = field(repr=False)
    interval_method: str = "profile likelihood"

    @property
    def expression(self) -> str:
        """The distribution as a study file writes it."""
        arguments = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"{self.distribution}({arguments})"

    @property
    def mean(self) -> float:
        with np.errstate(over="ignore"):
            return float(Candidate(self.distribution, self.parameters)._duration().mean()[0])

    def draw(self, unit: Array) -> dict[str, Array]:
        """Parameters drawn jointly, from points of the unit cube with one column for each parameter.

        The first column sets how the hazard changes with age (the Weibull or gamma shape, the lognormal
        sigma, the Gompertz scale), and the second sets the other parameter given the first.
        """
        points = np.asarray(unit, dtype=np.float64)
        if points.shape[1:] != (len(self.parameters),) or not ((points >= 0) & (points <= 1)).all():
            raise InputError(
                f"draw needs an array of shape (n, {len(self.parameters)}) with values from 0 to 1."
            )
        return self._estimate.draw(points)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data. A long non-parametric curve is thinned to 1,000 points."""
        curve = self.nonparametric
        points = evenly_spaced_rows(len(curve.times), _MAX_POINTS)
        data = {
            "format": 1,
            "distribution": self.distribution,
            "parameters": self.parameters,
            "log_likelihood": self.log_likelihood,
            "intervals": self.intervals,
            "confidence": self.confidence,
            "interval_method": self.interval_method,
            "mean": self.mean,
            "expression": self.expression,
            "candidates": [vars(candidate) for candidate in self.candidates],
            "wear_out": self.wear_out and asdict(self.wear_out),
            "trend": self.trend and asdict(self.trend),
            "account": vars(self.account) | {"left_out": [vars(group) for group in self.account.left_out]},
            "warnings": self.warnings,
            "nonparametric": vars(curve)
            | {"times": curve.times[points].tolist(), "survival": curve.survival[points].tolist()},
        }
        return {key: _strict(value) for key, value in data.items()}

    def table(self) -> "pd.DataFrame":
        """The candidates from the best down, with a column for each parameter."""
        import pandas as pd

        rows = [vars(candidate) | (candidate.parameters or {}) for candidate in self.candidates]
        names = dict.fromkeys(name for candidate in self.candidates for name in candidate.parameters or ())
        order = ["distribution", *names, "log_likelihood", "aic", "delta_aic", "failure"]
        return pd.DataFrame(rows, columns=order).set_index("distribution")

    def plot(self) -> "Figure":
        """A probability plot of the fits against the non-parametric estimate."""
        figure: Figure = views().plot(self)
        return figure

    def __repr__(self) -> str:
        return f"<FitResult {self.expression}, log-likelihood {self.log_likelihood:.6g}>"

    def _repr_html_(self) -> str:
        return str(views().html(self))


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
