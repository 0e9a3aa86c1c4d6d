"""Break-even: where a measure reaches a target, or where two policies tie."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.analysis.break_even.request import BreakEvenOptions, BreakEvenRequest
from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.batch import POINTS_A_SEARCH, optimize_rows, rows_scope, search_rows
from reloptim.analysis.common.evaluator import Evaluator
from reloptim.analysis.common.examples import examples_behind
from reloptim.analysis.common.outcomes import INFEASIBLE, TIE
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.registry import Analysis, Context, Rival
from reloptim.analysis.optimize.analysis import default_at, find_optimum, plan_policy, study_options
from reloptim.analysis.optimize.baseline import has_current
from reloptim.core.arrays import Array, Index, Values, as_batch, difference, take_values
from reloptim.core.batches import works
from reloptim.core.errors import located
from reloptim.core.result import Result, data_frame, views
from reloptim.io.entries import Entry, section
from reloptim.model.base import Model, in_model_units
from reloptim.search.crossings import Crossings, every_crossing, find_crossings
from reloptim.search.grids import just_above_zero
from reloptim.search.scalar import THOROUGH, Tolerances

if TYPE_CHECKING:
    import pandas as pd

_SAME = 1e-13


@dataclass(frozen=True)
class CurvePoint:
    """The crossings at one value of the second parameter."""

    at: float
    values: list[float]
    sides: list[str]


@dataclass(frozen=True, kw_only=True)
class BreakEven(Result):
    """Where a target is met, or two policies tie.

    Attributes
    ----------
    vary, within, current : str, tuple, float
        The parameter, its range, and its value in the model.
    values : list of float
        All the crossings; none is an answer too. For a whole number, the first on the side that pays.
    sides : list of str
        For each, whether the values "above" or "below" it pay.
    pays, ties : list of tuple
        The stretches that pay, and those over which the two sides are equal.
    jumps : list of float
        Where the answer flips without a tie, as at a pole or a step.
    quantity, target : str
        The two sides. `target` is None against another policy.
    higher_pays : bool
        Whether more of the quantity is better.
    against, rival : dict or str, Model
        The other policy's values or name, and its model; None if there is none.
    is_rivals : bool
        Whether the parameter is that policy's alone.
    at, rival_at : dict
        The optima that the two sides were put at.
    reoptimized : list of str
        The decisions that were optimised afresh at each step.
    scope : {"global", "local"} or None
        What kind of optima those were, as for `optimize`.
    along, curve : str, list of CurvePoint
        A second parameter, and the crossings for each of its values.
    noise : list of float
        Under simulation, each value's 95% half-width.
    scan : tuple of arrays
        For plots: values of `vary`, the quantity there, and what it is held against.
    examples : list of str
        The inputs behind the answer that still hold a built-in's example value.
    model : Model
        The model that was analysed.
    """

    vary: str
    values: list[float]
    sides: list[str]
    pays: list[tuple[float, float]]
    jumps: list[float]
    ties: list[tuple[float, float]]
    within: tuple[float, float]
    current: float
    quantity: str
    target: str | None
    higher_pays: bool
    against: dict[str, float] | str | None
    at: dict[str, float]
    reoptimized: list[str]
    along: str | None
    curve: list[CurvePoint]
    noise: list[float]
    scan: tuple[Array, Array, Array] = field(repr=False, compare=False)
    model: Model = field(repr=False, compare=False)
    rival: Model | None = field(default=None, repr=False, compare=False)
    is_rivals: bool = False
    rival_at: dict[str, float] = field(default_factory=dict)
    examples: list[str] = field(default_factory=list)
    scope: str | None = None

    def latex(self) -> str:
        """The cut-off points as a LaTeX table, headed by the model's symbols."""
        return str(views().latex(self))

    def table(self) -> "pd.DataFrame":
        """One row a crossing; for a curve, one for each crossing at each value of `along`."""
        if self.along is None:
            return data_frame({self.vary: self.values, "pays": self.sides})
        rows = [
            (point.at, value, side)
            for point in self.curve
            for value, side in list(zip(point.values, point.sides, strict=True)) or [(np.nan, "no crossing")]
        ]
        return data_frame(rows, columns=[self.along, self.vary, "pays"])


@in_model_units
def break_even(
    model: Model,
    vary: str,
    within: Sequence[float],
    *,
    where: str | None = None,
    against: Mapping[str, float] | Model | None = None,
    of: str | None = None,
    along: Mapping[str, Any] | None = None,
    reoptimize: Mapping[str, Any] | None = None,
) -> BreakEven:
    """Find every value of a parameter at which profit is zero, a target is met, or two policies tie.

    Parameters
    ----------
    model : Model
        The system, from `load_model` or `function_model`.
    vary : str
        The parameter to solve for.
    within : (low, high)
        Where to look.
    where : str, optional
        The target, ``"profit = 0"`` by default. Write ``>=`` or ``<=`` to say which side pays.
    against : mapping or Model, optional
        The policy to tie with: other values such as ``{"pm_interval": np.inf}``, or another model.
    of : str, optional
        What must tie; profit by default.
    along : mapping, optional
        A second parameter and its values, which gives a curve.
    reoptimize : mapping, optional
        The objective, `over` and `subject_to` of `optimize`, which is then solved afresh at each point.

    Returns
    -------
    BreakEven
        The crossings, or cut-off points, and the side of each that pays.

    Examples
    --------
    >>> shop = reloptim.function_model(lambda price=10.0: 40 * price - 300)
    >>> found = reloptim.break_even(shop, "price", (0, 20))
    >>> round(found.values[0], 6), found.sides
    (7.5, ['above'])
    """
    rivals = {against.name: Rival(against, {}, against.name)} if isinstance(against, Model) else {}
    other = against.name if isinstance(against, Model) else against
    entry = section("break_even", vary=vary, within=within, where=where, against=other, of=of, along=along)
    problem = Problem.from_arguments(reoptimize, model)
    options = BreakEvenOptions.read(entry, model)
    return find_break_even(model, BreakEvenRequest.read(options, model, problem, rivals))


def _plan(entry: Entry, context: Context) -> Callable[[], BreakEven]:
    options = BreakEvenOptions.read(entry, context.model)
    problem = context.problem(options.source("reoptimize")) if options.reoptimize else None
    request = BreakEvenRequest.read(options, context.model, problem, context.rivals)
    varied = [*([] if request.is_rivals else [request.vary]), *(request.along or ())[:1]]
    at = options.at or (
        None if problem else default_at(entry, context, [request.quantity, request.target], varied)
    )
    policy, rival = plan_policy(at, options.source("at"), context), request.rival

    def rival_policy() -> Mapping[str, float]:
        """A named rival is met at its own best, unless the question is about the policy that it was given."""
        if problem or not rival or not rival.problem or options.at == "parameters":
            return {}
        if at != "optimum" and has_current(rival.model, rival.problem):
            return {}
        optimum = find_optimum(rival.model, rival.problem, replace(study_options(context), storage=None))
        return {} if optimum.status == INFEASIBLE else optimum.parameters

    return lambda: find_break_even(context.model, request, policy(), rival_policy())


ANALYSIS = Analysis(
    "Where a target is met, or two policies tie.", BreakEvenOptions.schema(), _plan, order=30, repeated=True
)


def find_break_even(
    model: Model,
    request: BreakEvenRequest,
    at: Mapping[str, float] | None = None,
    rival_at: Mapping[str, float] | None = None,
) -> BreakEven:
    """`at` holds the decisions of an optimum to work around, and `rival_at` those of the rival's."""
    model = model.with_parameters(at)
    if request.rival and rival_at:
        request = replace(
            request, rival=replace(request.rival, model=request.rival.model.with_parameters(rival_at))
        )
    balance = _Balance(model, request)
    with located(request.quantity.place):
        grid = balance.grid(1, single=True)
        found = balance.crossings({}, grid, single=True)[0]
        curve = []
        if request.along:
            name, values = request.along
            each = balance.crossings({name: values}, balance.grid(len(values), single=False), single=False)
            curve = [
                CurvePoint(value, one.values, one.sides)
                for value, one in zip(values.tolist(), each, strict=True)
            ]
        shown = np.unique(np.append(grid[0], found.values))
        scan = (shown, *balance.sides({request.vary: shown}))
    rival = request.rival
    return BreakEven(
        vary=request.vary,
        values=found.values,
        sides=found.sides,
        pays=found.positive,
        jumps=found.jumps,
        ties=found.ties,
        within=request.within,
        current=balance.owner.parameters[request.vary],
        quantity=request.quantity.text,
        target=None if rival else request.target.text,
        higher_pays=request.higher_pays,
        against=(rival.name or rival.changes) if rival else None,
        at=dict(at or {}),
        reoptimized=request.problem.names if request.problem else [],
        along=request.along[0] if request.along else None,
        curve=curve,
        noise=[balance.noise(value) for value in found.values] if model.noise else [],
        scan=scan,
        model=model,
        rival=rival.model if rival and rival.name else None,
        is_rivals=request.is_rivals,
        rival_at=dict(rival_at or {}),
        examples=_examples(model, request),
        scope=balance.scope(),
    )


def _examples(model: Model, request: BreakEvenRequest) -> list[str]:
    """Those behind either side, in the middle of the range."""
    middle, rival = {request.vary: sum(request.within) / 2}, request.rival
    along = (request.along or ())[:1]
    sides = [(model, {} if request.is_rivals else middle, request.problem)]
    if rival:
        shared = {name: value for name, value in middle.items() if name in rival.model.parameters}
        sides.append((rival.model, shared | rival.changes, request.problem and rival.problem))
    found = [
        examples_behind(
            each, [request.quantity, request.target], [point], [*along, *(problem.names if problem else ())]
        )
        for each, point, problem in sides
    ]
    return list(dict.fromkeys(name for names in found for name in names))


class _Balance:
    """The two sides of a break-even, as functions of the parameters."""

    def __init__(self, model: Model, request: BreakEvenRequest) -> None:
        self.request = request
        rows = 2 + (len(request.along[1]) if request.along else 0)
        points = 40 * rows * (2 if request.rival else 1) * (POINTS_A_SEARCH if request.problem else 1)
        self.model = model.with_budget(points)
        self.evaluator = Evaluator(self.model, [request.quantity, request.target])
        rival = request.rival
        other = rival.model.with_budget(points) if rival and rival.name else self.model
        self.rival_evaluator = Evaluator(other, [request.quantity])
        self.owner = other if request.is_rivals else self.model
        self.whole = self.owner.parameter_info[request.vary].integer

    def tolerances(self, single: bool) -> Tolerances:
        accuracy = accuracy_for(self.model)
        return accuracy.nested if self.request.problem else accuracy.single if single else accuracy.batch

    def scope(self) -> str | None:
        request = self.request
        if request.problem is None:
            return None
        sides = [
            (self.model, request.problem),
            (self.rival_evaluator.model, request.rival and request.rival.problem),
        ]
        scopes = [rows_scope(model, problem, {}, 1) for model, problem in sides if problem]
        return "local" if "local" in scopes else "global"

    def grid(self, size: int, *, single: bool) -> Array:
        low, high = (np.array([end]) for end in self.request.within)

        def is_valid(x: Array) -> bool:
            return works(lambda: self.sides({self.request.vary: x}))

        if self.whole:
            # A count that is too large for the model is refused before all the smaller ones are solved.
            self.sides({self.request.vary: np.floor(high)})
            return np.tile(np.arange(np.ceil(low[0]), np.floor(high[0]) + 1), (size, 1))
        if not low[0] and not is_valid(low):
            low = just_above_zero(high, is_valid, self.tolerances(single).approximate)
        return self.tolerances(single).grid(low, high, size)

    def sides(self, values: Values) -> tuple[Array, Array]:
        """The quantity, NaN where re-optimising finds nothing feasible, and what it is held against."""
        request, rival = self.request, self.request.rival
        own, target = self._read(
            self.evaluator, request.problem, self.own(values), keep_pm=bool(rival and rival.changes)
        )
        if rival is None:
            return own, target
        shared = {
            name: array for name, array in values.items() if name in self.rival_evaluator.model.parameters
        }
        problem = rival.problem if request.problem else None
        (other,) = self._read(self.rival_evaluator, problem, shared | as_batch(rival.changes), keep_pm=False)
        size = max(map(len, values.values()))
        return np.broadcast_to(own, size), np.broadcast_to(other, size)

    def own(self, values: Values) -> Values:
        """Without the parameter that is the rival's alone."""
        return {
            key: array
            for key, array in values.items()
            if key != self.request.vary or not self.request.is_rivals
        }

    @staticmethod
    def _read(evaluator: Evaluator, problem: Problem | None, values: Values, *, keep_pm: bool) -> Array:
        """With `keep_pm` the optimum stays in range, or it could never lose to running to failure."""
        if problem is None:
            return evaluator(values)
        size = max((len(array) for array in values.values()), default=1)
        if keep_pm:
            best = search_rows(evaluator.model, problem, values, size)
        else:
            best = optimize_rows(evaluator.model, problem, values, size).best
        return np.where(best.feasible, evaluator({**values, **best.x}), np.nan)

    def crossings(self, rows_differ: Values, grid: Array, *, single: bool) -> list[Crossings]:
        def line(rows: Index, x: Array) -> Array:
            own, other = self.sides(take_values(rows_differ, rows) | {self.request.vary: x})
            lead = difference(own, other) * (1 if self.request.higher_pays else -1)
            lead = np.where(np.isnan(own), -np.inf, np.where(np.isnan(other), np.inf, lead))
            return np.array(
                [
                    lead,
                    np.where(
                        np.isfinite(lead),
                        (TIE if self.request.problem else _SAME) * np.nan_to_num(np.abs(other), posinf=0),
                        0,
                    ),
                ]
            )

        if self.tolerances(single) is THOROUGH and not self.whole:
            return [every_crossing(line, grid[0])]
        return find_crossings(line, grid, self.tolerances(single), whole=self.whole)

    def noise(self, value: float) -> float:
        """The sides' noise, divided by how fast they part around the crossing."""
        request, (low, high) = self.request, self.request.within
        step = 1.0 if self.whole else 0.1 * abs(value) or 0.01 * (high - low)
        around = np.clip([value - step, value + step], low, high)
        slope = np.diff(np.subtract(*self.sides({request.vary: around})))[0] / np.diff(around)[0]
        point = as_batch({request.vary: value})
        if request.problem:
            point |= optimize_rows(self.model, request.problem, self.own(point), 1).best.x
        width = self.evaluator.half_widths(self.own(point)).sum()
        if request.rival:
            shared = {
                name: array for name, array in point.items() if name in self.rival_evaluator.model.parameters
            }
            width = np.hypot(
                width, self.rival_evaluator.half_widths(shared | as_batch(request.rival.changes)).sum()
            )
        return float(width / abs(slope)) if slope else np.inf
