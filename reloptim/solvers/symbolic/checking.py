"""Exported NumPy code, run at the model's own values and compared with the numerical solver."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from reloptim.core.arrays import Array, as_batch
from reloptim.core.errors import ReloptimError
from reloptim.distributions.base import Distribution
from reloptim.model.definition import Definition
from reloptim.solvers.activity_functions import IMPLEMENTATIONS
from reloptim.solvers.choice import build_model
from reloptim.solvers.symbolic import sources
from reloptim.solvers.symbolic.convert import Converter, exact
from reloptim.solvers.symbolic.quadrature import Known
from reloptim.solvers.symbolic.steps import Assignment, Names
from reloptim.solvers.symbolic.times import Quantity, Times

TOLERANCE = 1e-7
_ROUND_OFF = 1e-13


@dataclass(frozen=True, eq=False)
class Export:
    """Formulas as NumPy source. `known` has the distributions that they do not leave arbitrary."""

    definition: Definition
    values: Mapping[str, float]
    quantities: Sequence[Quantity]
    steps: Sequence[Assignment]
    results: Sequence[str]
    known: Known

    def source(self, *, precise: bool = False, warning: str = "", known: Known | None = None) -> str:
        parts = (self.values, self.quantities, self.steps, self.results, known or self.known)
        return sources.numpy_source(*parts, precise=precise, warning=warning)

    def run(self, *, precise: bool = False) -> dict[str, float] | None:
        """The results with the model's own distributions for the arbitrary ones; None if it cannot run."""
        specs = self.definition.activities
        scope = {name: exact(each.value) for name, each in self.definition.parameters.items()}
        arbitrary = {name: spec for name, spec in specs.items() if name not in self.known}
        own = Times(arbitrary, (), Converter(scope), Names(())).known
        if not (source := self.source(precise=precise, known={**own, **self.known})):
            return None
        namespace: dict[str, Any] = {}
        exec(source, namespace)  # Users' text is in it only as checked names and quoted literals.
        wanted = inspect.signature(namespace["measures"]).parameters
        names, inputs = sources.python_names(self.values, self.quantities, self.steps), {}
        point = as_batch({name: each.value for name, each in self.definition.parameters.items()})
        for each in self.quantities:
            if names[each.name] in wanted and wanted[names[each.name]].default is not None:
                if each.function not in IMPLEMENTATIONS or each.order:
                    return None
                clocks = [specs[name].at(point) for name in each.activities]
                inputs[names[each.name]] = partial(_call, IMPLEMENTATIONS[each.function], clocks)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                found = namespace["measures"](**inputs)
                return {name: float(np.asarray(value).item()) for name, value in found.items()}
            except (ArithmeticError, TypeError, ValueError):
                return dict.fromkeys(self.results, math.nan)

    @cached_property
    def failure(self) -> str | None:
        """Where floating point parts from the solver: empty if nowhere, None if that cannot be told."""
        return self._compare(self.run())

    @cached_property
    def is_mended_by_precision(self) -> bool:
        return (
            bool(self.failure and self.source(precise=True)) and self._compare(self.run(precise=True)) == ""
        )

    @cached_property
    def _expected(self) -> dict[str, tuple[float, float]]:
        """The solver's value of each measure, and how far a right formula may be from it."""
        try:
            model = build_model(self.definition)
            solved = model.solve({}, [name for name in self.results if name in model.measures])
        except ReloptimError:
            return {}
        found = {name: array.item() for name, array in solved.measures.items()}
        expected = {}
        for name, value in found.items():
            # A measure that subtracts, as 1 - availability does, has the round-off of its terms.
            formula = self.definition.formulas.expressions[name]
            terms = ((model.parameters | found).get(read, 0.0) for read in formula.names)
            slack = _ROUND_OFF * _largest([1.0, *terms]) if "-" in formula.text else 0.0
            slack += 3 * solved.half_widths[name].item() if name in solved.half_widths else 0.0
            expected[name] = value, slack + max(TOLERANCE, 10 * model.noise) * _largest([value])
        return {name: pair for name, pair in expected.items() if not math.isnan(pair[0])}

    def _compare(self, found: Mapping[str, float] | None) -> str | None:
        if found is None or not self._expected:
            return None
        return "; ".join(
            f"{name} comes out as {found[name]:.8g}, and should be {value:.8g}"
            for name, (value, slack) in self._expected.items()
            if not (found[name] == value or abs(found[name] - value) <= slack)
        )


def _call(function: Callable[..., Array], clocks: Sequence[Distribution], *numbers: float) -> Array:
    return function(*clocks, *(np.array(number, dtype=np.float64, ndmin=1) for number in numbers))


def _largest(numbers: Iterable[float]) -> float:
    return max((abs(number) for number in numbers if math.isfinite(number)), default=0.0)
