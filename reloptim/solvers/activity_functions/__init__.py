"""The values of the functions that `model.activity_functions` names."""

from collections.abc import Callable

import numpy as np

from reloptim.core.arrays import Array
from reloptim.solvers.activity_functions.discounting import discounted_cdf, discounted_hazard, discounted_mean
from reloptim.solvers.activity_functions.hazards import mean_hazard
from reloptim.solvers.activity_functions.imperfect_pm import imperfect_pm_hazard
from reloptim.solvers.activity_functions.inspections import defect, mean_wait, survival_sum
from reloptim.solvers.activity_functions.kijima import kijima_failures
from reloptim.solvers.activity_functions.quadrature import once_each
from reloptim.solvers.activity_functions.renewal import renewals
from reloptim.solvers.activity_functions.voting import voted_group

_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "mean": lambda clock: clock.mean(),
    "timer": lambda clock: clock.mean(),
    "cdf": lambda clock, age: clock.cdf(age),
    "survival": lambda clock, age: clock.survival(age),
    "cumulative_hazard": lambda clock, age: clock.cumulative_hazard(age),
    "mean_hazard": mean_hazard,
    "limited_mean": lambda clock, age: clock.limited_mean(age),
    "discounted_mean": discounted_mean,
    "discounted_cdf": discounted_cdf,
    "discounted_hazard": discounted_hazard,
    "renewals": once_each(renewals),
    "kijima_failures": kijima_failures,
    "imperfect_pm_hazard": imperfect_pm_hazard,
    "survival_sum": once_each(survival_sum),
    "mean_wait": once_each(mean_wait),
    "defect_escapes": lambda *arguments: defect(*arguments).escapes,
    "defect_time": lambda *arguments: defect(*arguments).time,
    "defect_inspections": lambda *arguments: defect(*arguments).looks,
    "voted_pfd": lambda *arguments: voted_group(*arguments).pfd,
    "voted_failures": lambda *arguments: voted_group(*arguments).group_failures,
    "voted_repairs": lambda *arguments: voted_group(*arguments).unit_failures,
}
# What these are at a discount rate of zero. A model often needs both, and then works it out once.
UNDISCOUNTED = {
    "discounted_mean": "limited_mean",
    "discounted_cdf": "cdf",
    "discounted_hazard": "cumulative_hazard",
}
# Each takes its distributions, then its numbers, all as arrays over one batch. Infinite ages and zero
# rates are ordinary input, so floating-point warnings are off.
IMPLEMENTATIONS = {name: np.errstate(all="ignore")(function) for name, function in _FUNCTIONS.items()}
