"""Search tolerances and sample sizes, which follow from the noise that a model declares."""

from dataclasses import dataclass, replace

from reloptim.model.base import Model
from reloptim.search.scalar import BATCH, NOISY, NUMERICAL, THOROUGH, Tolerances


@dataclass(frozen=True)
class Accuracy:
    """Search tolerances and sample sizes."""

    single: Tolerances  # for one problem
    batch: Tolerances  # for many problems at once
    nested: Tolerances  # for a search whose every point is itself a search
    difference_step: float  # relative, for a derivative
    sobol_samples: int
    morris_trajectories: int
    uncertainty_samples: int
    joint_draws: int  # for the swing of parameters that were fitted together
    spot_checks: int  # points spent on looking for invalid corners, idle inputs and round-off


_PRECISE = Accuracy(
    single=THOROUGH,
    batch=BATCH,
    nested=Tolerances(per_decade=2, min_points=24, max_peaks=2, peak_tolerance=1e-4, root_tolerance=1e-11),
    difference_step=1e-4,
    sobol_samples=1024,
    morris_trajectories=64,
    uncertainty_samples=256,
    joint_draws=256,
    spot_checks=256,
)
_NOISY = Accuracy(
    single=NOISY,
    batch=NOISY,
    nested=NOISY,
    difference_step=0.05,
    sobol_samples=128,
    morris_trajectories=16,
    uncertainty_samples=16,
    joint_draws=20,
    spot_checks=0,
)
# A model that is solved numerically is smooth enough to refine on, but each of its points is costly.
_NUMERICAL = replace(_NOISY, single=NUMERICAL)
_SMOOTH_NOISE = 1e-5
# The policies that a search reports are each simulated as one of this many points of an analysis.
CAREFUL = 100
# Noise above this would mislead the differences and comparisons that precise searches rely on.
_NEGLIGIBLE_NOISE = 1e-7


def accuracy_for(model: Model) -> Accuracy:
    noise = model.noise
    return _PRECISE if noise <= _NEGLIGIBLE_NOISE else _NUMERICAL if noise <= _SMOOTH_NOISE else _NOISY
