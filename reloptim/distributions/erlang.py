"""The Erlang distribution: a gamma made of a whole number of exponential stages."""

import numpy as np

from reloptim.distributions.family import POSITIVE, Family, Rule
from reloptim.distributions.gamma import Gamma, symbolic_gamma

FAMILY = Family(
    name="erlang",
    examples=("erlang(stages=3, rate=2)", "erlang(stages=3, mean=6)"),
    forms={
        ("stages", "rate"): lambda stages, rate: Gamma(stages, 1 / rate),
        ("stages", "mean"): lambda stages, mean: Gamma(stages, mean / stages),
    },
    domains={
        "stages": Rule(lambda x: (x >= 1) & (x < np.inf) & (x == np.floor(x)), "a whole number from 1"),
        "rate": Rule(POSITIVE.holds, "above zero and finite (for never, write fixed(inf))"),
    },
    symbolic=lambda _, x: symbolic_gamma(
        x["stages"], x["mean"] / x["stages"] if "mean" in x else 1 / x["rate"]
    ),
)
