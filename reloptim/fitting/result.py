"""The result of fitting distributions to records."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from reloptim.core.arrays import Array, evenly_spaced_rows
from reloptim.core.errors import InputError
from reloptim.core.result import Result, data_frame, jsonable
from reloptim.distributions.base import Distribution
from reloptim.distributions.competing import Competing
from reloptim.distributions.registry import FAMILIES
from reloptim.fitting.estimation import Estimate, distribution_of, parameter_names
from reloptim.fitting.nonparametric import Nonparametric
from reloptim.fitting.ranking import Candidate
from reloptim.fitting.wear_out import WearOut
from reloptim.records.account import Account
from reloptim.records.trend import Trend

if TYPE_CHECKING:
    import pandas as pd

_MAX_POINTS = 1000
_FIT_KEYS = (
    "distribution",
    "parameters",
    "log_likelihood",
    "intervals",
    "expression",
    "mean",
    "wear_out",
    "held",
)


class Sampler(Protocol):
    def draw(self, unit: Array) -> dict[str, Array]: ...


class Term(NamedTuple):
    """One family in a fitted life. Its parameters' names start with `prefix`."""

    family: str
    prefix: str = ""


def written(terms: list[Term], values: Mapping[str, str]) -> str:
    """A life as a study file writes it, with these texts for its parameters."""
    calls = [
        f"{FAMILIES[family].written_as or family}"
        f"({', '.join(f'{name}={values[prefix + name]}' for name in parameter_names(family))})"
        for family, prefix in terms
    ]
    return f"competing({', '.join(calls)})" if terms[0].prefix else calls[0]


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Result):
    """A distribution fitted to records, its rivals, and how the records were read.

    Attributes
    ----------
    distribution : str
        The family that was asked for, or else the best by AIC; "competing" for a fit by failure mode.
    parameters : dict
        The maximum-likelihood estimates, named as in model files. By mode, a name starts with the mode's.
    log_likelihood : float
        At those estimates.
    intervals : dict
        The low and high end for each parameter. An end that the data do not bound is 0 or infinite.
    confidence : float
        The level of the intervals.
    candidates : tuple of Candidate
        Every family, from the best by AIC down, with its weight. By mode, these pool the modes.
    wear_out : WearOut or None
        Whether the hazard rises with age; None for repair and PM times.
    trend : Trend or None
        Whether failures come ever faster or slower; None when no asset has repeated failures.
    account : Account
        The columns, event words, counts and assumptions of the reading, and the rows left out.
    warnings : tuple of str
        What to check before relying on the fit.
    nonparametric : Nonparametric
        The Kaplan–Meier or Turnbull estimate of survival.
    interval_method : str
        How the intervals were found.
    held : dict
        The parameters that were given: each a value, or a range that was taken as a prior.
    modes : dict of FitResult
        For a fit by failure mode, each mode's own fit, with the other modes as suspensions.
    by : str or None
        The column that the records were grouped by. The result itself is then that of all groups pooled.
    groups : dict of FitResult
        Each group's own fit, from the shortest mean life up.
    unfitted : dict
        For each group that could not be fitted, the reason.

    Examples
    --------
    >>> import pandas as pd
    >>> result = reloptim.fit(pd.DataFrame({"hours": [100, 200, 600]}), distribution="exponential")
    >>> round(result.mean, 3), result.wear_out.verdict
    (300.0, 'not_shown')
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
    _estimate: Sampler
    interval_method: str = "profile likelihood"
    held: dict[str, float | tuple[float, float]] = field(default_factory=dict)
    modes: dict[str, "FitResult"] = field(default_factory=dict)
    by: str | None = None
    groups: dict[str, "FitResult"] = field(default_factory=dict)
    unfitted: dict[str, str] = field(default_factory=dict)
    # By mode, the prefix of each mode's parameters.
    _prefixes: tuple[str, ...] = ()
    # With no family named, those that a study weighs, and their weights.
    _plausible: tuple[tuple[Estimate, float], ...] = ()

    @property
    def _terms(self) -> list[Term]:
        families = (mode.distribution for mode in self.modes.values())
        return list(map(Term, families, self._prefixes)) or [Term(self.distribution)]

    def _life(self) -> Distribution:
        if not self.modes:
            return distribution_of(self.distribution, self.parameters)
        return Competing(tuple(mode._life() for mode in self.modes.values()))

    @property
    def expression(self) -> str:
        """The distribution as a study file writes it."""
        return written(self._terms, {name: f"{value:.6g}" for name, value in self.parameters.items()})

    @property
    def mean(self) -> float:
        """The mean of the distribution: for lives, the mean time to failure (MTTF)."""
        with np.errstate(over="ignore"):
            return float(self._life().mean()[0])

    def mode_probabilities(self, age: float = np.inf) -> dict[str, float]:
        """For a fit by failure mode, the probability that a new part fails by each mode.

        Parameters
        ----------
        age : float, optional
            Count only failures by this age, as when parts are replaced then.
        """
        life, size = self._life(), 2000
        failed = life.cdf(np.array([age], dtype=float))
        ages = life.quantile(failed * (np.arange(size) + 0.5) / size)
        with np.errstate(all="ignore"):
            shares = {
                name: mode._life().hazard(ages) / life.hazard(ages) for name, mode in self.modes.items()
            }
        return {name: float(failed[0] * np.nan_to_num(each).mean()) for name, each in shares.items()}

    @property
    def _median(self) -> float:
        return float(self._life().quantile(np.array([0.5]))[0])

    @property
    def _reach(self) -> float:
        """An age to which assets commonly run before they are renewed."""
        return self._median

    def draw(self, unit: Array) -> dict[str, Array]:
        """Parameters drawn jointly, following the likelihood's own shape to four standard errors.

        Parameters
        ----------
        unit : array of shape (n, number of parameters)
            Points of the unit cube. The first column sets how the hazard changes with age (the Weibull or
            gamma shape, the lognormal sigma, the Gompertz scale), and each next one a further parameter
            given those before.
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
        others = ("confidence", "interval_method", "candidates", "trend", "account", "warnings")
        data = {"format": 1, **{key: getattr(self, key) for key in (*_FIT_KEYS, *others)}}
        data["nonparametric"] = replace(curve, times=curve.times[points], survival=curve.survival[points])
        if self.modes:
            shares = self.mode_probabilities()
            data["modes"] = {
                name: {key: getattr(mode, key) for key in _FIT_KEYS}
                | {"failures": mode.account.failures, "share": shares[name], "candidates": mode.candidates}
                for name, mode in self.modes.items()
            }
        if self.by:
            data |= {"by": self.by, "groups": self.groups, "unfitted": self.unfitted}
        return dict(jsonable(data))

    def table(self) -> "pd.DataFrame":
        """The candidates from the best down, with their parameters; or else a row a group or mode."""
        if self.by:
            groups = [
                {"group": name, "assets": fit.account.assets, "failures": fit.account.failures}
                | {"suspensions": fit.account.suspensions, "mean": fit.mean}
                | {"wear_out": fit.wear_out and fit.wear_out.verdict, "distribution": fit.distribution}
                | fit.parameters
                for name, fit in self.groups.items()
            ]
            return data_frame(groups).set_index("group")
        if self.modes:
            shares = self.mode_probabilities()
            modes = [
                {"mode": name, "failures": mode.account.failures, "share": shares[name]}
                | {"wear_out": mode.wear_out and mode.wear_out.verdict, "distribution": mode.distribution}
                | mode.parameters
                for name, mode in self.modes.items()
            ]
            return data_frame(modes).set_index("mode")
        rows = [vars(candidate) | (candidate.parameters or {}) for candidate in self.candidates]
        names = dict.fromkeys(name for candidate in self.candidates for name in candidate.parameters or ())
        order = ["distribution", *names, "log_likelihood", "aic", "delta_aic", "failure", "weight"]
        return data_frame(rows, columns=order).set_index("distribution")

    def __repr__(self) -> str:
        return f"<FitResult {self.expression}, log-likelihood {self.log_likelihood:.6g}>"
