"""Former names, until their last users move."""

from reloptim.core.arrays import Array
from reloptim.distributions.base import Distribution
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.fixed import Fixed
from reloptim.distributions.gamma import Gamma
from reloptim.distributions.gompertz import Gompertz
from reloptim.distributions.lognormal import Lognormal
from reloptim.distributions.triangular import Triangular
from reloptim.distributions.uniform import Uniform
from reloptim.distributions.weibull import Weibull

Duration = Distribution


def kinks(clock: Distribution) -> list[Array]:
    return clock.kinks()


__all__ = [
    "Distribution",
    "Duration",
    "Exponential",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Lognormal",
    "Triangular",
    "Uniform",
    "Weibull",
    "kinks",
]
