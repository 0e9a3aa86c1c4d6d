"""A model turns named numbers into named numbers, for a whole batch of points in one call."""

import copy
import math
import re
import unicodedata
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from reloptim.core.arrays import Array, Values, spans_of, take_values
from reloptim.core.errors import InputError, InvalidPoints, ReloptimWarning, quoted, suggestion, within_rows
from reloptim.core.parallel import parallel_map
from reloptim.core.units import Units, using
from reloptim.expressions.evaluation import at, require
from reloptim.io.entries import Entry
from reloptim.model.quantities import JointInput, Measure, Parameter, described

MAX_POINTS = 100_000_000
MAX_NUMBERS = 500_000_000
Analyse = TypeVar("Analyse", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Evaluation(Mapping[str, Any]):
    """A mapping from measures to their values, shaped like the broadcast inputs.

    Attributes
    ----------
    measures : dict
        The values as arrays.
    half_widths : dict
        Under simulation, those of 95% intervals.
    unresolved : dict
        Why a simulated measure could not be estimated. It is NaN at those points.
    """

    measures: dict[str, Array]
    half_widths: dict[str, Array] = field(default_factory=dict)
    unresolved: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        if name not in self.measures:
            raise KeyError(f"There is no measure {quoted(name)}. {suggestion(str(name), self.measures)}")
        return self.measures[name][()]

    def __iter__(self) -> Iterator[str]:
        return iter(self.measures)

    def __len__(self) -> int:
        return len(self.measures)

    def __repr__(self) -> str:
        return repr({name: array if array.ndim else float(array) for name, array in self.measures.items()})


class RoughBudget(int):
    """Points for `Model.with_budget`, from a caller that heeds the half-widths and so wants an estimate
    even where too few events were seen to report one."""


class Model(ABC):
    """What every analysis needs of a system: measures from parameters, for a batch of points.

    `load_model` and `function_model` make the usual ones. For a kind of your own, subclass this,
    call its constructor, and implement `compute`. Checks, broadcasting, chunks, workers and every
    analysis then follow. The other methods and the attributes have defaults that are safe.

    Parameters
    ----------
    name : str
        What results call the model.
    parameters : mapping
        Each parameter's value, or a `Parameter` with its limits, unit and role.
    measures : mapping or iterable
        The measures' names, or a `Measure` for each name.

    Attributes
    ----------
    method : str
        How measures are worked out: markov, regenerative, simulation, formula, or a word of your own.
    method_reason : str
        Why no exact method is used.
    noise : float
        The relative size of errors that jump about from point to point, as in Monte Carlo. Above
        1e-7, analyses fit curves through many points and take wider steps.
    time_unit, currency : str
        The units of the model's times and money.
    use : str
        Running time against the calendar, such as "6000 hours per year".
    parameter_info, measure_info : dict
        The `Parameter` or `Measure` behind each name.
    joint_inputs : mapping
        Parameters that are uncertain together, by the name of the activity that was fitted.
    chunk_size, task_size : int
        The most points in one call of `compute`, and in one task for a worker.

    Examples
    --------
    >>> class Overhaul(reloptim.Model):
    ...     def __init__(self):
    ...         super().__init__("overhaul", {"pm_interval": 400, "pm_cost": 5}, ["cost_rate"])
    ...
    ...     def compute(self, values, size, measures):
    ...         interval = values["pm_interval"]
    ...         return {"cost_rate": (values["pm_cost"] + (interval / 1000) ** 2.5) / interval}
    >>> round(reloptim.optimize(Overhaul(), minimize="cost_rate").parameters["pm_interval"], 2)
    1618.64
    """

    name: str
    method: str = "formula"
    method_reason: str = ""
    noise: float = 0.0
    time_unit: str = ""
    currency: str = ""
    use: str = ""
    joint_inputs: Mapping[str, JointInput] = {}
    chunk_size = 8192  # sized to stay in the processor's cache
    task_size = 131_072

    def __init__(
        self,
        name: str,
        parameters: Mapping[str, Parameter | float],
        measures: Mapping[str, Measure] | Iterable[str],
    ) -> None:
        self.name = name
        self.parameter_info = {key: described(key, each) for key, each in parameters.items()}
        self.measure_info = (
            dict(measures) if isinstance(measures, Mapping) else dict.fromkeys(measures, Measure())
        )

    @property
    def parameters(self) -> dict[str, float]:
        """The value that each parameter has unless a call gives another."""
        return {name: parameter.value for name, parameter in self.parameter_info.items()}

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(self.measure_info)

    @property
    def units(self) -> Units:
        """What text such as "3 years" is converted to."""
        return Units(self.time_unit, self.use, self.currency)

    @units.setter
    def units(self, units: Units) -> None:
        self.time_unit, self.use, self.currency = units.time_unit, units.use, units.currency

    def evaluate(self, values: Mapping[str, ArrayLike] | None = None, /, **named: ArrayLike) -> Evaluation:
        """Work out every measure.

        Parameters
        ----------
        values : mapping, optional
            Values for parameters whose names Python reserves, such as ``lambda``.
        **named : array_like or str
            Values for others. Arrays broadcast, and text may have a unit.

        Returns
        -------
        Evaluation
        """
        evaluation = self.solve(self._accept({**(values or {}), **named}), self.measures)
        for name, reason in evaluation.unresolved.items():
            warnings.warn(f"{name} is not estimated: {reason}", ReloptimWarning, stacklevel=2)
        return evaluation

    def with_parameters(self, values: Mapping[str, float] | None = None, /, **named: float) -> Self:
        """A copy with other values for some parameters."""
        changed = copy.copy(self)
        changed.parameter_info = dict(self.parameter_info)
        for name, array in self._accept({**(values or {}), **named}).items():
            if array.size != 1:
                raise InputError(f"{quoted(name)} needs one number here. Pass arrays to evaluate().")
            changed.parameter_info[name] = replace(self.parameter_info[name], value=array.item(), place=None)
        return changed

    def __repr__(self) -> str:
        return f"<{self.method} model {self.name!r}: {', '.join(self.measures)}>"

    @abstractmethod
    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Mapping[str, Any]:
        """Work out some measures for one chunk of a batch.

        Parameters
        ----------
        values : mapping
            Every parameter, already checked, as an array of `size` numbers or of one that all the
            points share. They must not be changed in place.
        size : int
            The number of points. No point's result may depend on the others.
        measures : sequence of str
            The measures wanted. Giving more does no harm.

        Returns
        -------
        mapping
            `size` numbers, or one, for each measure; an `Evaluation` if they have half-widths.
        """

    def fingerprint(self) -> str:
        """Text that changes when anything but a parameter's value changes the results.

        A stored search resumes only if it is unchanged. By default it is the class's name with the
        measures at the model's own values.
        """
        found = self.solve({}, self.measures).measures
        return type(self).__qualname__ + "".join(f" {name}={x.item():.10g}" for name, x in found.items())

    def inputs_of(self, measures: Iterable[str]) -> set[str]:
        """The parameters that these measures may depend on."""
        return set(self.parameter_info)

    def default_decisions(self) -> list[str]:
        """The parameters to optimise when a question names none: those that decide PM or inspection."""
        return [name for name, parameter in self.parameter_info.items() if parameter.no_pm is not None]

    def hazard_trend(self) -> str:
        """Whether the failure rate is "constant", "falling" or "rising" with age; empty if unknown."""
        return ""

    def unrenewed_life(self) -> float | None:
        """The mean life to a first failure, if repairs leave some age behind; else None."""
        return None

    def life_period(self) -> float | None:
        """If a life is tabulated by equal periods, such as months, their length; else None."""
        return None

    def is_costly(self) -> bool:
        """Whether a point takes so long that no check should solve more than were asked for."""
        return self.noise > 0

    def _unsimulated(self) -> list[str]:
        """Where `method` is simulation, the measures that another method gives all the same."""
        return []

    def with_budget(self, points: int) -> Self:
        """The model that an analysis of about this many points should use.

        A simulated model answers with a fixed effort a point and common random numbers.
        """
        return self

    def parameter_name(self, name: str) -> str:
        """The parameter called `name`. Python normalises keywords such as µ, so look-alikes match."""
        if name in self.parameter_info:
            return name
        for known in self.parameter_info:
            if unicodedata.normalize("NFKC", known) == unicodedata.normalize("NFKC", str(name)):
                return known
        if name in self.measure_info:
            raise InputError(f"{quoted(name)} is a measure, which the model works out. Choose a parameter.")
        raise InputError(
            f"the model has no parameter {quoted(name)}. {suggestion(str(name), self.parameter_info)}"
        )

    def converted(self, value: ArrayLike, name: str, unit: str) -> ArrayLike:
        """`value` with any text such as "3 years" as numbers."""
        if isinstance(value, list | tuple) and any(isinstance(item, str) for item in value):
            return np.array([self.converted(item, name, unit) for item in value])
        if not isinstance(value, str) or not re.search(r"\d\s*(?![eE][-+\d])[^\d\s._]", value):
            return value
        with using(self.units):
            return Entry(value, None, name).check_unit(name, unit).number()

    def _accept(self, values: Mapping[str, ArrayLike]) -> dict[str, Array]:
        accepted = {}
        for name, value in values.items():
            known = self.parameter_name(name)
            try:
                value = self.converted(value, known, self.parameter_info[known].unit)
                if np.iscomplexobj(value) or np.ma.is_masked(value):
                    raise TypeError
                accepted[known] = np.asarray(value, dtype=np.float64)
            except InputError:
                raise
            except (TypeError, ValueError, OverflowError):
                raise InputError(f"{quoted(name)} must be real numbers, not {quoted(value)}.") from None
        return accepted

    def solve(self, values: Values, measures: Sequence[str]) -> Evaluation:
        """Some measures, in chunks, so that working memory does not grow with the batch."""
        shape = _common_shape(values)
        size = math.prod(shape)
        if size * len(measures) > MAX_NUMBERS:
            raise InputError(
                f"{len(measures):,} measures at {size:,} points are past the limit of {MAX_NUMBERS:,} "
                f"numbers a "
                "call. Ask for fewer of either."
            )
        shared = {name: np.array([parameter.value]) for name, parameter in self.parameter_info.items()}
        shared |= {name: array.reshape(1) for name, array in values.items() if array.size == 1}
        varying = {name: _flat(array, shape) for name, array in values.items() if array.size != 1}
        spans = spans_of(size, self.task_size)
        tasks = ((span, shared | {name: flat[span] for name, flat in varying.items()}) for span in spans)
        parts = parallel_map(
            partial(self._solve_task, tuple(measures), frozenset(values)), tasks, len(spans), "Solving"
        )
        if len(spans) == 1:
            (whole,) = parts
        else:
            whole = gather(zip(spans, parts, strict=True), size, measures)
        return Evaluation(
            {name: array.reshape(shape) for name, array in whole.measures.items()},
            {name: array.reshape(shape) for name, array in whole.half_widths.items()},
            whole.unresolved,
        )

    def _solve_task(
        self, measures: Sequence[str], given: frozenset[str], task: tuple[slice, Values]
    ) -> Evaluation:
        span, values = task
        size = span.stop - span.start

        def solved(rows: slice) -> tuple[slice, Evaluation]:
            with within_rows(rows):
                chunk = take_values(values, rows)
                count = rows.stop - rows.start
                return rows, as_evaluation(self.compute(chunk, count, measures), chunk, count, measures)

        try:
            with within_rows(span):
                self._check(values)
                return gather(map(solved, spans_of(size, self.chunk_size)), size, measures)
        except InvalidPoints as error:
            self._blame(error, given)
            raise

    def _blame(self, error: InvalidPoints, given: frozenset[str]) -> None:
        """Point at the line that holds a wrong value rather than at the formula that it broke."""
        places = [self.parameter_info[name].place for name in error.names if name in self.parameter_info]
        if given.intersection(error.names) or None in places:
            error.place = None
        elif places:
            elsewhere = [
                place for place in places if place and error.place and place.source != error.place.source
            ]
            if elsewhere or len(error.names) == 1:
                if not elsewhere and error.place and error.place != places[0]:
                    error.message += f" That expression is on line {error.place.line}."
                error.place = (elsewhere or places)[0]

    def _check(self, values: Values) -> None:
        for name, parameter in self.parameter_info.items():
            _check_parameter(name, parameter, values)


def in_model_units(function: Analyse) -> Analyse:
    """For a function whose first argument is `model`: its text arguments may have units."""

    @wraps(function)
    def converting(model: Model, *arguments: Any, **keywords: Any) -> Any:
        if not isinstance(model, Model):
            raise InputError(f"{function.__name__} needs a model, not {quoted(model)}. Pass load_model(…).")
        with using(model.units):
            return function(model, *arguments, **keywords)

    return cast(Analyse, converting)


def as_evaluation(found: Mapping[str, Any], values: Values, size: int, measures: Sequence[str]) -> Evaluation:
    """Plain numbers are checked, so that NaN never passes for a result."""
    if isinstance(found, Evaluation):
        return found
    arrays = {}
    for name in measures:
        array = np.atleast_1d(np.asarray(found.get(name)))
        if array.shape not in ((1,), (size,)) or array.dtype.kind not in "biuf":
            raise InputError(f"the function must give {quoted(name)} as one real number for each point.")
        require(~np.isnan(array), f"the function gives NaN for {quoted(name)}.", None, values, values)
        arrays[name] = array.astype(np.float64)
    return Evaluation(arrays)


def _check_parameter(name: str, parameter: Parameter, values: Values) -> None:
    array = values[name]
    # The extremes settle nearly every call, and NaN fails both comparisons.
    least, most = (array.item(),) * 2 if array.size == 1 else (array.min(), array.max())
    if least >= parameter.minimum and most <= parameter.maximum and not parameter.integer:
        return
    require(~np.isnan(array), f"{quoted(name)} is NaN. Give a number.", parameter.place, values, [name])
    valid = (array >= parameter.minimum) & (array <= parameter.maximum)
    rules = [f"at least {parameter.minimum:g}"] if parameter.minimum > -math.inf else []
    rules += [f"at most {parameter.maximum:g}"] if parameter.maximum < math.inf else []
    if parameter.integer:
        valid &= np.isfinite(array) & (array == np.floor(array))
        rules.insert(0, "a whole number")

    def complaint(row: int) -> str:
        verdict = "negative" if at(array, row) < 0 <= parameter.minimum else "out of range"
        return f"{quoted(name)} is {verdict}. It must be {' and '.join(rules)}."

    require(valid, complaint, parameter.place, values, [name])


def gather(parts: Iterable[tuple[Any, Evaluation]], size: int, measures: Sequence[str]) -> Evaluation:
    """Join the evaluations of a batch's parts, each given with the rows that it covers."""
    whole = Evaluation({name: np.empty(size) for name in measures})
    for rows, part in parts:
        for name in measures:
            whole.measures[name][rows] = part.measures[name]
            if name in part.half_widths:
                if name not in whole.half_widths:
                    whole.half_widths[name] = np.zeros(size)
                whole.half_widths[name][rows] = part.half_widths[name]
            if name in part.unresolved:
                whole.unresolved.setdefault(name, part.unresolved[name])
    return whole


def _common_shape(values: Values) -> tuple[int, ...]:
    try:
        shape = np.broadcast_shapes(*(array.shape for array in values.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in values.items())
        raise InputError(f"the arrays do not broadcast: {shapes}. Give them matching shapes.") from None
    if math.prod(shape) > MAX_POINTS:
        raise InputError(
            f"{math.prod(shape):,} points are past the limit of {MAX_POINTS:,} a call. Split them."
        )
    return shape


def _flat(array: Array, shape: tuple[int, ...]) -> Any:
    """Something to slice in flat order, without copying a broadcast array whole."""
    if array.shape == shape and (array.flags.c_contiguous or array.ndim == 1):
        return array.reshape(-1)
    return np.broadcast_to(array, shape).flat
