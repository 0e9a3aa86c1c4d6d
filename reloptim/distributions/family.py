"""What a family of distributions declares: how users write it, its formulas, and how it is fitted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.distributions.base import InputDistribution

# For each way to name a family's arguments, the constructor that takes them in that order.
Forms: TypeAlias = Mapping[tuple[str, ...], Callable[..., InputDistribution]]
# A SymPy expression. SymPy is slow to load, so families are handed the module.
Expr: TypeAlias = Any

# In a repeating form, the argument that is itself a distribution.
PART = "life"


class Rule(NamedTuple):
    """A condition on arguments, and the words that follow 'must be' or 'needs'."""

    holds: Callable[..., Mask]
    text: str


POSITIVE = Rule(lambda x: (x > 0) & (x < np.inf), "above zero and finite")
FINITE = Rule(np.isfinite, "finite")
NOT_NEGATIVE = Rule(lambda x: (x >= 0) & (x < np.inf), "finite and not negative")


@dataclass(frozen=True)
class SymbolicDistribution:
    """A distribution in one standard form for its family.

    `scipy` is Python source for it, with {0}, {1}… for the arguments. `mean` and the Laplace transform
    are None where they have no closed form.
    """

    family: str
    arguments: tuple[Expr, ...]
    mean: Expr | None
    scipy: str
    laplace: Callable[[Expr], Expr] | None = field(default=None, compare=False)

    def transform(self, s: Expr) -> Expr | None:
        return self.laplace(s) if self.laplace else None


@dataclass(frozen=True)
class Estimated:
    """A fitted parameter, and the coordinate in which it is searched for.

    Ages are in units of a typical life. The coordinate of a `shape`, `scale` or `rate` is its logarithm,
    and of a `log_scale` the parameter itself. That of a `threshold` is its fraction of the earliest failure.
    Several `starts` are scanned. `closed` limits are values that the parameter may take.
    """

    name: str
    kind: Literal["shape", "scale", "rate", "log_scale", "threshold"]
    limits: tuple[float, float] = (-300.0, 300.0)
    starts: tuple[float, ...] = (0.0,)
    closed: bool = False


SCAN = (-2.0, -1.0, 0.0, 1.0, 2.0, 4.0, 8.0)


@dataclass(frozen=True)
class Fitting:
    """How a family is fitted to lives.

    Attributes
    ----------
    parameters : tuple of Estimated
        Those of its first form. The one that sets how the hazard changes comes first, and the one that
        sets how long lives are comes last.
    guess : callable, optional
        A good last coordinate, from the other coordinates as columns, the ages at which lives ended, and
        the logarithm of each age's count per failure.
    prior : float
        Its weight among the families before any data are seen. With none, it is fitted only on request.
    wear : {1, -1}
        Whether a larger first coordinate means sharper wear-out, or less.
    unbounded : str
        Why there is no fit when the first coordinate runs off upwards, if the reason is a special one.
    """

    parameters: tuple[Estimated, ...]
    guess: Callable[..., Array] | None = None
    prior: float = 0.0
    wear: int = 1
    unbounded: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """A family of distributions.

    Attributes
    ----------
    name, examples
        Its name, and some ways to write it. The contract tests run on the examples.
    forms
        How it is written as a time. With `repeats`, its one form is unnamed and repeats, and the
        constructor takes a tuple for each argument.
    domains, requirement
        What each argument must be, by default positive; and a condition on all of them, by name.
    input_forms, input_domains
        For an uncertain input, which may be negative, where these differ.
    written_as
        The name of another family to which this one adds a form.
    has_atoms
        Whether several ages each have a probability of their own, which exact solvers of states refuse.
    symbolic
        From SymPy and the arguments by name to its formulas. Without it, formulas leave it arbitrary.
    fitting
        How it is fitted, if it can be.
    """

    name: str
    examples: tuple[str, ...]
    forms: Forms = field(default_factory=dict)
    repeats: bool = False
    domains: Mapping[str, Rule] = field(default_factory=dict)
    requirement: Rule | None = None
    input_forms: Forms | None = None
    input_domains: Mapping[str, Rule] | None = None
    written_as: str | None = None
    has_atoms: bool = False
    symbolic: Callable[[Any, Mapping[str, Expr]], SymbolicDistribution] | None = None
    fitting: Fitting | None = None
