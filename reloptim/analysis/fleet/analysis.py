"""A plan for a fleet: each asset overrides the model's parameters and gets its own optimum."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from reloptim.analysis.common.batch import POINTS_A_SEARCH, optimize_rows, row_spans, rows_scope
from reloptim.analysis.common.evaluator import read_quantity
from reloptim.analysis.common.outcomes import Outcomes
from reloptim.analysis.common.problem import Constraint, Problem
from reloptim.analysis.common.registry import Analysis
from reloptim.analysis.fleet.allocation import read_limit, share_limit
from reloptim.analysis.fleet.columns import PlanColumns
from reloptim.analysis.fleet.forecast import year_ends
from reloptim.analysis.fleet.result import FleetPlan
from reloptim.analysis.fleet.visits import Visits, check_visits
from reloptim.core.arrays import Array, Index, Values, take_values
from reloptim.core.errors import InputError, InvalidPoints, ReloptimError, located, quoted, within_rows
from reloptim.core.parallel import parallel_map
from reloptim.expressions.evaluation import require
from reloptim.io.entries import Entry, section
from reloptim.io.schema import FLAG, SCALAR, TEXT, Kind, Options, by_name, choice, option
from reloptim.model.base import Model, in_model_units

if TYPE_CHECKING:
    import pandas as pd

    from reloptim.records.assets import Assets

Outcome = TypeVar("Outcome")


def _read_horizon(entry: Entry, model: Model) -> Array:
    with located(entry.place):
        return year_ends(entry.check_unit("horizon", "time").finite(0), model)


def _read_columns(entry: Entry, model: Model) -> dict[str, str]:
    named = entry.mapping([*model.parameters, "age", "last_pm"])
    return {name: item.text() for name, item in named.items()}


def _read_date(entry: Entry, _: object) -> datetime.date:
    try:
        return datetime.datetime.fromisoformat(entry.text()).date()
    except ValueError:
        raise entry.error(f"must be a date such as 2026-01-31, not {quoted(entry.text())}.") from None


@dataclass(frozen=True, kw_only=True)
class FleetOptions(Options):
    limit: Constraint | None = option(
        Kind(lambda entry, model: read_limit(read_quantity(entry, model)), SCALAR),
        "A total over the fleet, such as pms * pm_cost <= 500.",
        None,
    )
    columns: Mapping[str, str] | None = option(
        Kind(_read_columns, by_name(SCALAR)), "The heading for a parameter, age or last_pm; or none.", None
    )
    blank: str = option(choice("error", "default"), "What an empty cell of a parameter means.", "error")
    sheet: str | None = option(TEXT, "The workbook's sheet.", None)
    encoding: str | None = option(TEXT, "The text file's encoding.", None)
    decimal: str | None = option(TEXT, "The decimal mark: point or comma.", None)
    setup_cost: float = option(
        Kind(lambda entry, _: entry.check_unit("setup_cost", "money").finite(0), SCALAR),
        "The cost of each visit, which its tasks share.",
        0.0,
    )
    group_by: str | None = option(TEXT, "The column that says which assets share visits.", None)
    horizon: Array | None = option(
        Kind(_read_horizon, SCALAR), "How far to forecast, such as 10 years.", None
    )
    today: datetime.date | None = option(Kind(_read_date, TEXT.schema), "The date of the plan.", None)
    day_first: bool | None = option(FLAG, "Whether 01/02/2026 is the first of February.", None)


ANALYSIS = Analysis("Options for `reloptim fleet`.", FleetOptions.schema(), None, order=100)


@in_model_units
def fleet(
    model: Model,
    assets: "str | Path | pd.DataFrame",
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    over: Mapping[str, Any] | None = None,
    subject_to: str | Sequence[str] = (),
    limit: str | None = None,
    columns: Mapping[str, str] | None = None,
    blank: str = "error",
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    setup_cost: float | str | None = None,
    group_by: str | None = None,
    horizon: float | str | None = None,
    today: datetime.date | str | None = None,
    day_first: bool | None = None,
) -> FleetPlan:
    """Solve the problem of `optimize` for each asset of a table, and say what is due when.

    Parameters
    ----------
    model : Model
        What the assets have in common.
    assets : path or pandas.DataFrame
        One row an asset. A column named like a parameter sets it, and a decision's column holds today's
        policy. A column `age`, or `last_pm` with dates, gives the plan its due dates.
    maximize, minimize : str, optional
        Each asset's objective, as for `optimize`.
    over : mapping, optional
        The decisions and their ranges, which may depend on an asset's parameters.
    subject_to : str or sequence of str
        Constraints on each asset.
    limit : str, optional
        A condition on a sum over the fleet, such as ``"pms * pm_cost <= 5000 per year"``.
    columns : mapping, optional
        The heading of the column for a parameter, `age` or `last_pm`, where its name does not say; or "none".
    blank : {"error", "default"}
        Whether an empty cell of a parameter flags its row, or takes the model's value.
    sheet, encoding, decimal : str, optional
        The workbook's sheet, the text's encoding and the decimal mark, where the file leaves them open.
    setup_cost : float, optional
        The cost of one visit. Tasks then go on multiples of one interval between visits.
    group_by : str, optional
        The column that says which assets share visits; by default `visit_group` or `group`, or else all do.
    horizon : float or str, optional
        How far to forecast, by year, such as ``"10 years"``.
    today : date or str, optional
        The date that ages are counted to, and the plan starts from; by default the computer's.
    day_first : bool, optional
        Whether 01/02/2026 is the first of February, where no date shows it.

    Returns
    -------
    FleetPlan
        Each asset's best policy and saving, and the fleet's totals.

    Examples
    --------
    >>> import pandas as pd
    >>> model = reloptim.load_model("age-replacement").with_parameters(shape=2.5, pm_cost=1, failure_cost=5)
    >>> assets = pd.DataFrame({"asset": ["a", "b"], "scale": [1000, 2000], "age": [600, 600]})
    >>> plan = reloptim.fleet(model, assets, minimize="cost_rate")
    >>> plan.table()[["best_pm_interval", "due_in"]].round().to_numpy().tolist()
    [[493.0, 0.0], [986.0, 386.0]]
    """
    wanted = section("optimize", maximize=maximize, minimize=minimize, over=over, subject_to=subject_to)
    options = section(
        "fleet",
        limit=limit,
        columns=columns,
        blank=blank,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        setup_cost=setup_cost,
        group_by=group_by,
        horizon=horizon,
        today=today,
        day_first=day_first,
    )
    return plan_fleet(model, Problem.read(wanted, model), assets, FleetOptions.read(options, model))


def plan_fleet(
    model: Model, problem: Problem, source: "str | Path | pd.DataFrame", request: FleetOptions
) -> FleetPlan:
    from reloptim.analysis.fleet.calendar import Calendar
    from reloptim.records.asset_state import HEADINGS, read_groups
    from reloptim.records.assets import read_assets

    if request.setup_cost:
        with located(request.source("setup_cost").place):
            check_visits(model, problem)
    elif request.group_by:
        raise request.error("group_by", "says which assets share visits, so it needs a 'setup_cost' too.")
    reading = {key: text for key in ("sheet", "encoding", "decimal") if (text := getattr(request, key))}
    assets = read_assets(
        source, model, problem.names, request.blank == "default", HEADINGS, request.columns, **reading
    )
    group_by, names, groups = (
        read_groups(assets, request.group_by) if request.setup_cost else (None, [], None)
    )
    calendar = Calendar(model, problem, assets, request.today, request.day_first, request.horizon)
    effort = (20 if request.limit else 1) * (10 if request.setup_cost else 1)
    budgeted = model.with_budget(assets.size * POINTS_A_SEARCH * effort)
    rows, outcomes, faults = _solve(budgeted, problem, assets)
    inputs, shared, visits, timetable = take_values(assets.inputs, rows), None, None, None
    if groups is not None:
        sharing = Visits(budgeted, problem, inputs, request.setup_cost, groups[rows], names)
        timetable, visits, shared = sharing.plan(outcomes, request.limit, group_by)
        outcomes = timetable.outcomes
    elif request.limit:
        outcomes, shared = share_limit(budgeted, problem, request.limit, inputs, outcomes)
    columns = PlanColumns(model, budgeted, problem, assets, rows, outcomes)
    if timetable and groups is not None:
        calendar.share_visits(columns, rows, timetable, groups, request.setup_cost)
    due = calendar.due(columns)
    plan = columns.plan(faults, shared)
    forecast = calendar.forecast(columns, np.flatnonzero(~np.isnan(dict(plan.columns)["saving"])))
    scope = rows_scope(budgeted, problem, inputs, len(rows))
    return replace(plan, scope=scope, visits=visits, due=due, forecast=forecast)


def _solve(model: Model, problem: Problem, assets: "Assets") -> tuple[Index, Outcomes, dict[int, str]]:
    """The rows that can be solved, their optima, and what is wrong with the others."""
    faults = dict(assets.faults)
    sound = np.setdiff1d(np.arange(assets.size), list(faults))
    tasks = [(sound[span], take_values(assets.inputs, sound[span])) for span in row_spans(model, len(sound))]
    parts = []
    for found, own_faults in parallel_map(
        partial(_solve_rows, model, problem), tasks, len(tasks), "Planning"
    ):
        parts += found
        faults |= own_faults
    if not parts:
        first = min(faults)
        raise InputError(f"no asset could be planned. In this row, {faults[first]}", assets.place(first))
    return np.concatenate([rows for rows, _ in parts]), Outcomes.join([found for _, found in parts]), faults


def _solve_rows(
    model: Model, problem: Problem, task: tuple[Index, Values]
) -> tuple[list[tuple[Index, Outcomes]], dict[int, str]]:
    numbers, inputs = task

    def solve(rows: Index) -> Outcomes:
        with within_rows(rows):
            outcomes = optimize_rows(model, problem, take_values(inputs, rows), len(rows))
            complaint = (
                f"{quoted(problem.objective.text)} is infinite whatever is decided. Check the row's numbers."
            )
            require(~outcomes.best.feasible | (outcomes.best.score > -np.inf), complaint, None, {}, ())
            return outcomes

    faults: dict[int, str] = {}
    parts = [(numbers[rows], found) for rows, found in _isolate(solve, np.arange(len(numbers)), faults)]
    return parts, {int(numbers[row]): message for row, message in faults.items()}


def _isolate(
    solve: Callable[[Index], Outcome], rows: Index, faults: dict[int, str]
) -> Iterator[tuple[Index, Outcome]]:
    """Solve as many rows as can be together. Those that an error points at are tried alone, to get each
    its own message; an error that points nowhere halves the batch."""
    waiting = [rows]
    while waiting:
        rows = waiting.pop()
        try:
            solved = solve(rows)
        except ReloptimError as error:
            named = error.rows if isinstance(error, InvalidPoints) else None
            suspects = np.intersect1d(rows, named) if named is not None else rows[:0]
            if len(rows) == 1:
                faults[int(rows[0])] = error.message if isinstance(error, InputError) else str(error)
            elif len(suspects):
                waiting += [part for part in (np.setdiff1d(rows, suspects), *suspects[:, None]) if len(part)]
            else:
                waiting += np.array_split(rows, 2)
        else:
            yield rows, solved
