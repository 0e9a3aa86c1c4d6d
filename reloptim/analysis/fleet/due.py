"""What is overdue, and what is due when."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from reloptim.core.arrays import Array, Index
from reloptim.core.reasons import Reason, because
from reloptim.core.units import HOURS_IN
from reloptim.model.base import Model
from reloptim.model.roles import Role
from reloptim.model.schedule import Start, keeps_calendar

if TYPE_CHECKING:
    from reloptim.records.asset_state import AssetState

_DAYS_A_YEAR = HOURS_IN["years"] / 24


@dataclass(frozen=True)
class Due:
    """As of `today`: of the `known` assets, whose age or last PM the table's `columns` give, how many are
    `overdue` under the plan, and how many more fall due `within_a_year`."""

    today: str
    columns: dict[str, str]
    known: int
    overdue: int
    within_a_year: int | None


class Clocks:
    """Each asset's `age`, and the time `elapsed` towards its next planned job. Both are NaN if unknown."""

    def __init__(self, model: Model, interval: str | None, state: "AssetState") -> None:
        self.model, self.interval, self.state = model, interval, state
        latest = np.fmin(state.age, state.since_pm)
        is_dated = interval is not None and keeps_calendar(model, interval)
        self.elapsed = np.where(np.isnan(state.since_pm), state.age, state.since_pm) if is_dated else latest
        # A PM makes an asset new, however old the table says it is. An inspection does not.
        is_inspected = bool(interval and model.parameter_info[interval].role == Role.INSPECTION)
        self.age = state.age if is_inspected else latest

    def start(self, intervals: Array) -> Start:
        return Start(self.interval, self.age, np.maximum(intervals - self.elapsed, 0))

    def doubts(self, best: Array, today: Array) -> Iterator[Reason]:
        """Signs that the column of ages means something else."""
        state = self.state
        rows = ~np.isnan(state.age) & np.isnan(state.since_pm) & np.isfinite(best)
        if rows.any() and not state.age_has_unit and 0 < (state.age[rows] / best[rows]).max() < 0.02:
            yield because(
                "ages_tiny", column=state.headings["age"], unit=self.model.time_unit or "time units"
            )
        late = np.count_nonzero(rows & (state.age > 1.5 * today))
        if late > max(rows.sum() / 2, 1):
            yield because("ages_past_practice", column=state.headings["age"], count=late)


def on_visits(due_in: Array, base: Array, groups: Index, *, may_wait: bool) -> tuple[Array, Array]:
    """Each task at the nearest visit, or the last before it is due; and each group's first visit."""
    first = np.full(len(base), np.inf)
    np.fmin.at(first, groups, due_in)
    rows, moved = np.isfinite(due_in), due_in.copy()
    start, step = first[groups[rows]], base[groups[rows]]
    moved[rows] = start + step * np.floor((due_in[rows] - start) / step + (0.5 if may_wait else 1e-9))
    return moved, first


def date_after(today: datetime.date, time: float, per_year: float) -> datetime.date | None:
    days = time / per_year * _DAYS_A_YEAR + 1e-6
    return today + datetime.timedelta(days=int(days)) if days < (datetime.date.max - today).days else None
