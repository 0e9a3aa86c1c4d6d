"""Sobol indices of server-rest's profit, beside SALib with a model that costs nothing.

The check gives SALib the profits from dense linear algebra on the same seeded sample. Errors are absolute.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

import reloptim
from benchmarks.harness import Case, Peer, Side
from benchmarks.server_rest import dense_measures
from reloptim.core.arrays import Array

_SEED = 1
_INDICES = ("S1", "ST")


def case(samples: int = 16_384) -> Case:
    model = reloptim.load_model("server-rest")
    ranges = {name: (0.8 * value, 1.2 * value) for name, value in model.parameters.items()}

    def salib(function: Callable[[Array], Array]) -> Array:
        problem = {"num_vars": len(ranges), "names": list(ranges), "bounds": list(map(list, ranges.values()))}
        inputs = sample(problem, samples, calc_second_order=False, seed=_SEED)
        found = analyze(problem, function(inputs), calc_second_order=False, seed=_SEED)
        return np.array([found[index] for index in _INDICES])

    expected = salib(lambda inputs: dense_measures(dict(zip(ranges, inputs.T, strict=True)))["profit"])

    def errors(result: Any) -> Array:
        found = [[result.indices["profit"][name][index] for name in ranges] for index in _INDICES]
        return np.asarray(np.abs(found - expected).max(axis=0))

    # The free model returns its first input, which therefore has all of the variance.
    free = Side(
        lambda: salib(lambda inputs: inputs[:, 0]),
        lambda found: np.abs(found - np.eye(len(ranges))[0]).max(axis=0),
    )
    return Case(
        f"Sobol indices of server-rest, {len(ranges)} inputs, N = {samples:,}",
        Side(
            lambda: reloptim.sensitivity(model, of="profit", vary=ranges, samples=samples, seed=_SEED), errors
        ),
        1e-8,
        [Peer("SALib with a free model", "SALib", lambda: free, 1 / 1.2)],
    )
