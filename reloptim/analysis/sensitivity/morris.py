"""Morris screening through SALib, sampled on the unit cube."""

import warnings
from dataclasses import dataclass

import numpy as np

from reloptim.analysis.common.sobol import unit_problem
from reloptim.core.arrays import Array

MORRIS_KEYS = ("mu", "mu_star", "mu_star_conf", "sigma")


@dataclass(frozen=True)
class MorrisDesign:
    owners: tuple[str, ...]
    trajectories: int
    seed: int

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.owners))

    def sample(self) -> Array:
        from SALib.sample import morris

        return np.asarray(morris.sample(unit_problem(self.owners), self.trajectories, seed=self.seed))

    def analyse(self, unit: Array, outputs: Array) -> dict[str, dict[str, float]]:
        """Effects are in the output's units, for a move across an input's whole range. A group has no
        direction, so its `mu` and `sigma` are NaN."""
        from SALib.analyze import morris

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = morris.analyze(
                unit_problem(self.owners), unit, outputs, seed=np.random.default_rng(self.seed)
            )
        columns = {key: np.ma.filled(found[key], np.nan) for key in MORRIS_KEYS}
        return {
            name: {key: float(columns[key][i]) for key in MORRIS_KEYS} for i, name in enumerate(self.names)
        }
