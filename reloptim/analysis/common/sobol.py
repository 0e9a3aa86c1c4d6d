"""Sobol indices through SALib, sampled on the unit cube."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from reloptim.core.arrays import Array

SOBOL_KEYS = ("S1", "S1_conf", "ST", "ST_conf")


def unit_problem(owners: Sequence[str]) -> dict[str, Any]:
    """A fresh SALib problem, since sampling changes the one that it is given.

    `owners` names the factor or group of each column. SALib sees neutral names in their place.
    """
    problem: dict[str, Any] = {
        "num_vars": len(owners),
        "names": [f"x{index}" for index in range(len(owners))],
        "bounds": [[0.0, 1.0] for _ in owners],
    }
    if len(set(owners)) < len(owners):
        problem["groups"] = [f"g{owners.index(owner)}" for owner in owners]
    return problem


@dataclass(frozen=True)
class SobolDesign:
    owners: tuple[str, ...]
    samples: int
    seed: int
    second_order: bool = False

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.owners))

    @property
    def block(self) -> int:
        """The points for one sample. The first and last of each block are independent draws."""
        return len(self.names) * (2 if self.second_order else 1) + 2

    def _problem(self) -> dict[str, Any]:
        # SALib takes a lone group for no grouping, so that case is laid out by hand below.
        return unit_problem(self.owners if len(self.names) > 1 else self.owners[:1])

    def sample(self) -> Array:
        from SALib.sample import sobol
        from scipy.stats import qmc

        if len(self.names) == 1:
            a, b = np.hsplit(qmc.Sobol(2 * len(self.owners), rng=self.seed).random(self.samples), 2)
            unit = np.stack([a, b, a, b] if self.second_order else [a, b, b], axis=1).reshape(
                -1, len(self.owners)
            )
        else:
            unit = sobol.sample(
                self._problem(), self.samples, calc_second_order=self.second_order, seed=self.seed
            )
        # An exact zero would be an infinite value of an unbounded input.
        return np.asarray(np.maximum(unit, 2.0**-40))

    def analyse(self, outputs: Array) -> tuple[dict[str, dict[str, float]], list[dict[str, Any]]]:
        """The indices by name, and the second-order ones by pair."""
        from SALib.analyze import sobol

        centred = outputs - np.median(outputs)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            found = sobol.analyze(
                self._problem(),
                centred / np.abs(centred).max(),
                calc_second_order=self.second_order,
                seed=np.random.default_rng(self.seed),
            )
        indices = {
            name: {key: float(found[key][i]) for key in SOBOL_KEYS} for i, name in enumerate(self.names)
        }
        pairs = [
            {"inputs": [one, two], "S2": float(found["S2"][i, j]), "S2_conf": float(found["S2_conf"][i, j])}
            for (i, one), (j, two) in (combinations(enumerate(self.names), 2) if self.second_order else ())
        ]
        return indices, pairs

    def zeros(self) -> dict[str, dict[str, float]]:
        return {name: dict.fromkeys(SOBOL_KEYS, 0.0) for name in self.names}


def power_of_two(samples: int) -> int:
    """Sobol sequences are balanced only at these lengths."""
    return 1 << (samples - 1).bit_length()
