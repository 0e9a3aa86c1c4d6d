"""Whether formulas worked out by hand agree with a model.

Two different closed forms agree almost nowhere, so comparing them at a few hundred random points
finds a slip with near certainty. Agreement is evidence about the region sampled, not a proof.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.core.errors import InputError, InvalidPoints, quoted
from reloptim.core.result import Result, data_frame, fields_of, views
from reloptim.model.base import Evaluation, Model, gather, in_model_units
from reloptim.model.quantities import Description, Parameter

if TYPE_CHECKING:
    import pandas as pd

MAX_POINTS = 100_000
_SPREAD = 4.0  # Unbounded parameters range from a quarter of their value to four times it.
_HALF_WIDTHS = 2.5  # About five standard errors, so that no simulated point differs by chance.


@dataclass(frozen=True)
class Difference:
    """A point at which a measure differs, and the share of all the points at which it does."""

    point: dict[str, float]
    model_value: float
    formula_value: float
    share_of_points: float


@dataclass(frozen=True)
class Agreement(Result):
    """Which formulas agree with a model. Names are the model's.

    Attributes
    ----------
    agreeing : tuple of str
        The measures that agree at every point.
    differences : dict
        For each other measure, where and by how much it differs.
    unchecked : tuple of str
        The measures with no formula, or no simulated estimate.
    held : dict
        The parameters that kept one value throughout, so that nothing is known of other values.
    points, tolerance : int, float
        The number of points, and the relative tolerance.
    method : str
        How the model was solved.
    """

    agreeing: tuple[str, ...]
    differences: dict[str, Difference]
    unchecked: tuple[str, ...]
    held: dict[str, float]
    points: int
    tolerance: float
    method: str

    @property
    def agrees(self) -> bool:
        return not self.differences

    def to_dict(self) -> dict[str, Any]:
        return {"agrees": self.agrees, **fields_of(self)}

    def table(self) -> "pd.DataFrame":
        """One row a measure: its verdict, and for one that differs, both values at a point where it does."""
        rows: list[tuple[Any, ...]] = [(name, "agrees", math.nan, math.nan, 0.0) for name in self.agreeing]
        rows += [
            (name, "differs", each.model_value, each.formula_value, each.share_of_points)
            for name, each in self.differences.items()
        ]
        rows += [(name, "unchecked", math.nan, math.nan, math.nan) for name in self.unchecked]
        return data_frame(
            rows, columns=["measure", "verdict", "model_value", "formula_value", "share_of_points"]
        )

    def __str__(self) -> str:
        return str(views().text(self))


@in_model_units
def check_formulas(
    model: Model,
    formulas: Model,
    *,
    points: int = 200,
    seed: int = 0,
    tolerance: float = 1e-7,
    vary: Mapping[str, tuple[float, float]] | None = None,
) -> Agreement:
    """Check formulas, such as a paper's, against a model, at its own values and around them.

    Parameters
    ----------
    model : Model
        The reference, usually with states.
    formulas : Model
        The formulas. Parameters and measures pair up by name, or else by the model's symbol, such as λ.
    points : int
        How many points to compare.
    seed : int
        The same seed gives the same points.
    tolerance : float
        The largest relative difference that counts as agreement.
    vary : mapping, optional
        ``(low, high)`` for any parameter, in place of its default range.

    Returns
    -------
    Agreement

    Examples
    --------
    >>> bearing = reloptim.load_model("age-replacement")  # Weibull 2.5 / 1000; PM costs 1, a failure 5
    >>> def paper(shape=2.5, scale=1000.0, pm_interval=500.0):
    ...     return {"availability": 0.9}
    >>> reloptim.check_formulas(bearing, reloptim.function_model(paper), points=5).agrees
    False
    """
    if not (isinstance(points, int) and 1 <= points <= MAX_POINTS):
        raise InputError(f"points must be a whole number from 1 to {MAX_POINTS:,}, not {quoted(points)}.")
    if not 0 <= tolerance < 1 or not (isinstance(seed, int) and seed >= 0):
        raise InputError("the tolerance must be from 0 to below 1, and the seed a whole number from 0.")
    measures = _pairs(model.measure_info, formulas.measures)
    if not measures:
        raise InputError(
            f"the formulas name none of the model's measures. Call them {', '.join(model.measures)}."
        )
    shared = _pairs(model.parameter_info, list(formulas.parameters))
    ranges = {model.parameter_name(name): _range(name, bounds) for name, bounds in (vary or {}).items()}
    generator = np.random.default_rng(seed)

    def sample(count: int) -> tuple[dict[str, Array], Evaluation, Mask]:
        drawn = {
            name: _draw(model.parameter_info[name], ranges.get(name), count, generator)
            for name in dict.fromkeys([*shared, *ranges])
        }
        return _valid_points(model.with_budget(points), drawn, list(measures), count)

    values, expected, valid = sample(points)
    if not valid.all():
        # Make up for the points that the model refuses.
        values, expected, valid = sample(math.ceil(1.5 * points / valid.mean()))
        valid &= np.cumsum(valid) <= points
    renamed = {theirs: values[ours] for ours, theirs in shared.items()}
    valid &= _where_possible(formulas, renamed, [], len(valid))[1]
    if not valid.any():
        raise InputError("no point tried meets the formulas' requirements. Give ranges that do, with vary.")
    found = {
        ours: _where_possible(formulas, renamed, [theirs], len(valid))[0].measures[theirs]
        for ours, theirs in measures.items()
    }
    checked = [name for name in measures if (valid & ~np.isnan(expected.measures[name])).any()]
    differences = {
        name: difference
        for name in checked
        if (difference := _difference(expected, name, found[name], values, valid, tolerance))
    }
    varied = {name for name, column in values.items() if len(np.unique(column[valid])) > 1}
    held = {name: value for name, value in formulas.parameters.items() if name not in shared.values()}
    held |= {
        name: float(values[name][valid][-1]) if name in values else value
        for name, value in model.parameters.items()
        if name not in varied and name in model.inputs_of(checked)
    }
    return Agreement(
        agreeing=tuple(name for name in checked if name not in differences),
        differences=differences,
        unchecked=tuple(name for name in model.measures if name not in checked),
        held=held,
        points=int(valid.sum()),
        tolerance=tolerance,
        method=model.method,
    )


def _pairs(ours: Mapping[str, Description], theirs: Sequence[str]) -> dict[str, str]:
    symbols = Counter(each.symbol for each in ours.values())
    return {
        name: name if name in theirs else each.symbol
        for name, each in ours.items()
        if name in theirs or (each.symbol in theirs and each.symbol not in ours and symbols[each.symbol] == 1)
    }


def _range(name: str, bounds: tuple[float, float]) -> tuple[float, float]:
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low <= high < math.inf:
        raise InputError(f"the range of {quoted(name)} must be two finite numbers, the lower one first.")
    return low, high


def _draw(
    parameter: Parameter, bounds: tuple[float, float] | None, count: int, generator: np.random.Generator
) -> Array:
    """The parameter's own value, then random ones with few enough digits to retype."""
    shares, value = generator.random(count), parameter.value
    low, high = bounds or (parameter.minimum, parameter.maximum)
    if math.isfinite(high - low):
        drawn = low + (high - low) * shares
    elif value == 0:
        drawn = shares * (_SPREAD if high > 0 else -_SPREAD)
    else:
        drawn = value * _SPREAD ** (2 * shares - 1)
    digits = 12 if bounds else 3
    drawn = np.round(drawn) if parameter.integer else np.array([float(f"{x:.{digits}g}") for x in drawn])
    drawn = np.clip(drawn, low, high)
    if low <= value <= high:
        drawn[0] = value
    return drawn


def _valid_points(
    model: Model, values: dict[str, Array], measures: Sequence[str], count: int
) -> tuple[dict[str, Array], Evaluation, Mask]:
    """Parameters that are tied together, like chances that sum to one, end up held at their values."""
    while True:
        evaluation, valid, refusal = _where_possible(model, values, measures, count)
        if refusal is None or valid.sum() >= max(2, count / 20):
            return values, evaluation, valid
        own = {name: np.full(count, model.parameters[name]) for name in refusal.names if name in values}
        if all(np.array_equal(column, values[name]) for name, column in own.items()):
            raise refusal
        values = values | own


def _where_possible(
    model: Model, values: Mapping[str, Array], measures: Sequence[str], count: int
) -> tuple[Evaluation, Mask, InvalidPoints | None]:
    """Measures with NaN at the points that the model refuses, and the refusal that cost the most."""
    rows, worst, most = np.arange(count), None, 0
    nothing = Evaluation({name: np.array(np.nan) for name in measures})
    parts = [(slice(None), nothing)]
    while len(rows):
        try:
            solved = model.solve({name: column[rows] for name, column in values.items()}, measures)
        except InvalidPoints as error:
            kept = rows[:0] if error.rows is None else np.delete(rows, error.rows)
            if len(rows) - len(kept) > most:
                worst, most = error, len(rows) - len(kept)
            rows = kept
        else:
            return gather([*parts, (rows, solved)], count, measures), np.isin(np.arange(count), rows), worst
    return gather(parts, count, measures), np.zeros(count, dtype=bool), worst


def _difference(
    evaluation: Evaluation,
    name: str,
    found: Array,
    values: Mapping[str, Array],
    valid: Mask,
    tolerance: float,
) -> Difference | None:
    """The first point that differs, which is the model's own if that one does."""
    expected = evaluation.measures[name]
    valid = valid & ~np.isnan(expected)
    sizes = np.abs(expected[valid & np.isfinite(expected)])
    # Where a profit passes through zero, or a formula cancels to it, round-off is not relative.
    floor = 1e-12 * ((np.median(sizes) if len(sizes) else 0.0) or 1.0)
    allowed = tolerance * np.abs(np.nan_to_num(expected, posinf=0, neginf=0)) + floor
    allowed += _HALF_WIDTHS * evaluation.half_widths.get(name, 0.0)
    with np.errstate(invalid="ignore"):
        differs = valid & ~((found == expected) | (np.abs(found - expected) <= allowed))
    if not differs.any():
        return None
    row = int(np.argmax(differs))
    point = {parameter: float(column[row]) for parameter, column in values.items()}
    return Difference(point, float(expected[row]), float(found[row]), float(differs.sum() / valid.sum()))
