"""The families that can be fitted, written in logarithms so that no tail overflows.

Each has two coordinates that range over all the real numbers: `form` fixes how the hazard
changes with age, and `level` how long lives are. Ages are in units of a typical life, so the
user's time unit does not matter.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from reloptim.core.arrays import Array


class Family(ABC):
    name: str
    has_form = True
    forms = (-5.0, 9.0)

    @abstractmethod
    def cumulative_hazard(self, t: Array, form: float, level: float) -> Any: ...

    @abstractmethod
    def log_density(self, t: Array, form: float, level: float) -> Any: ...

    def parameters(self, form: Any, level: Any, unit: float) -> dict[str, Any]:
        """The parameters as model files name them, for ages measured so that a typical life is `unit`."""
        return {"shape": np.exp(form), "scale": unit * np.exp(level)}

    def first_level(self, form: float, t: Array, log_share: Array) -> float:
        """A level with a finite likelihood. `log_share` is the log of each age's count per failure."""
        return 0.0


class Weibull(Family):
    name = "weibull"

    def cumulative_hazard(self, t: Array, form: float, level: float) -> Any:
        return np.exp(np.exp(form) * (np.log(t) - level))

    def log_density(self, t: Array, form: float, level: float) -> Any:
        log_hazard = np.exp(form) * (np.log(t) - level)
        return form + log_hazard - np.log(t) - np.exp(log_hazard)

    def first_level(self, form: float, t: Array, log_share: Array) -> float:
        return float(np.logaddexp.reduce(np.exp(form) * np.log(t) + log_share) / np.exp(form))


class Exponential(Weibull):
    name = "exponential"
    has_form = False

    def parameters(self, form: Any, level: Any, unit: float) -> dict[str, Any]:
        return {"rate": np.exp(-level) / unit}


class Lognormal(Family):
    name = "lognormal"
    forms = (-9.0, 5.0)

    def cumulative_hazard(self, t: Array, form: float, level: float) -> Any:
        return -special.log_ndtr((level - np.log(t)) / np.exp(form))

    def log_density(self, t: Array, form: float, level: float) -> Any:
        return -0.5 * ((np.log(t) - level) / np.exp(form)) ** 2 - form - np.log(t * np.sqrt(2 * np.pi))

    def parameters(self, form: Any, level: Any, unit: float) -> dict[str, Any]:
        return {"mu": level + np.log(unit), "sigma": np.exp(form)}


class Gamma(Family):
    name = "gamma"
    forms = (-5.0, 13.0)

    def cumulative_hazard(self, t: Array, form: float, level: float) -> Any:
        shape, x = np.exp(form), t * np.exp(-level)
        hazard = -np.log1p(-special.gammainc(shape, x))
        late = ~(hazard < 5)
        x = x[late]
        survival = special.gammaincc(shape, x)
        # Where the survival underflows, two steps of its continued fraction are exact enough.
        fraction = x + 1 - shape - (1 - shape) / (x + 3 - shape)
        far = x - shape * np.log(x) + special.gammaln(shape) + np.log(fraction)
        hazard[late] = np.where(survival > 1e-300, -np.log(survival), far)
        return hazard

    def log_density(self, t: Array, form: float, level: float) -> Any:
        shape = np.exp(form)
        return shape * (np.log(t) - level) - t * np.exp(-level) - special.gammaln(shape) - np.log(t)

    def first_level(self, form: float, t: Array, log_share: Array) -> float:
        return -form


class Gompertz(Family):
    """Its scale is the form: as that grows, the family tends to the exponential."""

    name = "gompertz"
    forms = (-9.0, 14.0)

    def cumulative_hazard(self, t: Array, form: float, level: float) -> Any:
        x = t * np.exp(-form)
        return -np.exp(level + x) * np.expm1(-x)

    def log_density(self, t: Array, form: float, level: float) -> Any:
        return level - form + t * np.exp(-form) - self.cumulative_hazard(t, form, level)

    def parameters(self, form: Any, level: Any, unit: float) -> dict[str, Any]:
        return {"shape": np.exp(level), "scale": unit * np.exp(form)}

    def first_level(self, form: float, t: Array, log_share: Array) -> float:
        x = t * np.exp(-form)
        return -float(np.logaddexp.reduce(x + np.log(-np.expm1(-x)) + log_share))


FAMILIES = {family.name: family for family in (Exponential(), Weibull(), Lognormal(), Gamma(), Gompertz())}
