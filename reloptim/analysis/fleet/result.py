"""A fleet's plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from reloptim.analysis.fleet.allocation import SharedLimit
from reloptim.analysis.fleet.due import Due
from reloptim.analysis.fleet.forecast import Forecast
from reloptim.analysis.fleet.visits import SharedVisits
from reloptim.core.arrays import Array
from reloptim.core.result import Result, data_frame, fields_of, jsonable
from reloptim.model.base import Model

if TYPE_CHECKING:
    import pandas as pd


ERROR = "error"


@dataclass(frozen=True, kw_only=True)
class FleetPlan(Result):
    """A policy for each asset of a fleet.

    Rates are per unit of the model's time. `table()` gives the plan, one row an asset.

    Attributes
    ----------
    objective, sense : str
        What was optimised, and whether to "minimize" or "maximize" it.
    decisions : list of str
        The parameters that were chosen for each asset.
    parameter_columns : dict
        The table's heading for each parameter that it sets.
    assets : int
        The number of rows.
    statuses : dict
        How many rows have each of the optimiser's statuses, or "error".
    total : float
        The objective, summed over the assets that have an answer, with the cost of any shared visits.
    saving : float
        The gain over today's practice, summed over the `compared` assets.
    compared : int
        The assets with an answer and a valid policy today.
    limit : SharedLimit or None
        What the plan uses of a shared limit, and its shadow price.
    errors : dict
        Why a row could not be used, by its line in the table.
    warnings : list of str
        Doubts about the study and the table.
    columns : list of tuple
        Each heading with its cells: the table's own; ``best_<decision>``; ``status``; where they apply,
        ``every_nth_visit``, ``due_in``, ``due_date`` and ``overdue_by``; the measures; ``setup_share``;
        ``saving``; and ``note``.
    model : Model
        The model whose parameters the rows change.
    examples : list of str
        The inputs that still hold a built-in's example value.
    current : dict
        Today's value of each decision, by asset; NaN where there is none.
    numbers : dict
        The table's columns that set a parameter, as numbers, by heading.
    scope : str
        Whether each asset's optimum is "global" or "local", as for `optimize`.
    visits : SharedVisits or None
        With a set-up cost: each group's interval between visits, and the saving over doing each task alone.
    due : Due or None
        With ages or dates of the last PM: how many assets are overdue, or due within a year.
    forecast : Forecast or None
        With a horizon: the jobs, parts, labour hours and spend by year, under the plan and today's practice.
    constraints : list of str
        What each asset's optimum keeps to.
    """

    objective: str
    sense: str
    decisions: list[str]
    parameter_columns: dict[str, str]
    assets: int
    statuses: dict[str, int]
    total: float
    saving: float
    compared: int
    limit: SharedLimit | None
    errors: dict[int, str]
    warnings: list[str]
    columns: list[tuple[str, Sequence[Any]]] = field(repr=False, compare=False)
    model: Model = field(repr=False, compare=False)
    examples: list[str] = field(default_factory=list)
    current: dict[str, Array] = field(default_factory=dict, repr=False, compare=False)
    numbers: dict[str, Sequence[Any]] = field(default_factory=dict, repr=False, compare=False)
    scope: str = "global"
    visits: SharedVisits | None = None
    due: Due | None = None
    forecast: Forecast | None = None
    constraints: list[str] = field(default_factory=list, repr=False)

    def to_dict(self) -> Any:
        names = [name for name, _ in self.columns]
        cells = [
            [c if isinstance(c, str | float | int | None) else str(c) for c in column]
            for _, column in self.columns
        ]
        rows = [dict(zip(names, row, strict=True)) for row in zip(*map(jsonable, cells), strict=True)]
        return {"format": 1, **fields_of(self), "plan": rows}

    def table(self) -> "pd.DataFrame":
        frame = data_frame(dict(enumerate(cells for _, cells in self.columns)))
        return frame.set_axis([name for name, _ in self.columns], axis="columns")
