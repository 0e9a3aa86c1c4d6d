"""The inspection policies, point for point beside block replacement."""

from functools import partial

import numpy as np
from scipy import special

import reloptim
from benchmarks.harness import Case, Peer, Side, relative_errors
from reloptim.core.arrays import Array

_CHECKED = 50


def case(name: str, points: int = 20_000) -> Case:
    unit = np.random.default_rng(0).random((2, points))
    shape, interval = 1.5 + 2.5 * unit[0], 20 * 150 ** unit[1]
    model, block = reloptim.load_model(name), reloptim.load_model("block-replacement")
    rate = 1 / model.parameters.get("mean_delay", np.inf)
    expected = [_failures(*point, rate) for point in zip(shape[:_CHECKED], interval, strict=False)]

    def errors(found: dict[str, Array]) -> Array:
        return relative_errors(found["failures"][:_CHECKED], expected)

    peer = Side(partial(block.evaluate, shape=shape, pm_interval=interval), None, points)
    return Case(
        f"{name}, all measures, {points:,} points that differ in shape and interval",
        Side(partial(model.evaluate, shape=shape, inspection_interval=interval), errors, points),
        1e-6,
        [Peer("reloptim, block-replacement", "reloptim", lambda: peer, 1 / 3)],
    )


def _failures(shape: float, interval: float, rate: float) -> float:
    """Their frequency, look by look. A defect becomes a failure at `rate`; zero is a hidden failure."""
    looks = interval * np.arange(1, 20_000 / interval + 1)[:, None]
    if not rate:
        return float(1 / (interval * (1 + np.exp(-((looks / 1000) ** shape)).sum())))
    nodes, weights = np.polynomial.legendre.leggauss(400)
    waits = interval * (nodes + 1) / 2
    ages = (looks - waits) / 1000
    density = shape / 1000 * ages ** (shape - 1) * np.exp(-(ages**shape))
    fails = interval / 2 * (density * -np.expm1(-rate * waits)).sum(axis=0) @ weights
    return float(fails / (1000 * special.gamma(1 + 1 / shape) + fails / rate))
