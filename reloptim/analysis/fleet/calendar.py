"""A fleet's policies, put on the calendar from today: visits, due dates and the forecast."""

import datetime
from dataclasses import replace

import numpy as np

from reloptim.analysis.common.problem import Problem
from reloptim.analysis.fleet.columns import PlanColumns
from reloptim.analysis.fleet.due import Clocks, Due, date_after, on_visits
from reloptim.analysis.fleet.forecast import SPEND, Forecast, Forecaster
from reloptim.analysis.fleet.visits import Timetable, interval_of, setup_shares, visits_today
from reloptim.core.arrays import Array, Index
from reloptim.core.errors import InputError
from reloptim.core.reasons import because, sentences
from reloptim.model.base import Model
from reloptim.model.schedule import Start
from reloptim.records.asset_state import AssetState, read_resources, read_state
from reloptim.records.assets import Assets


class Calendar:
    """It reads its columns first, so that a fault is found before any asset is solved."""

    def __init__(
        self,
        model: Model,
        problem: Problem,
        assets: Assets,
        today: datetime.date | None,
        day_first: bool | None,
        ends: Array | None,
    ) -> None:
        self.model, self.assets, self.today = model, assets, today or datetime.date.today()
        self.interval = interval_of(model, problem)
        # A constraint may be a limit that no single interval is to pass.
        self.may_wait = not problem.constraints
        try:
            state = read_state(assets, model.units, self.today, day_first)
        except InputError as error:
            if ends is not None:
                raise
            # Nobody asked for these columns to be read, so they cannot cost the plan.
            assets.warnings.append(str(because("ages_unread", why=error.message)))
            state = AssetState(np.full(assets.size, np.nan), np.full(assets.size, np.nan))
        if (position := assets.table.find("setup_cost")) is not None and "setup_cost" not in assets.headings:
            assets.warnings.append(str(because("setup_column", column=assets.table.header[position])))
        self.clocks = Clocks(model, self.interval, state)
        self.forecaster = None if ends is None else Forecaster(model, ends, read_resources(assets))
        # By group: the interval between visits, and the time until the first.
        self.base = self.first = np.zeros(0)
        self.groups, self.setup_cost = np.zeros(0, dtype=np.intp), 0.0

    def share_visits(
        self, columns: PlanColumns, rows: Index, timetable: Timetable, groups: Index, cost: float
    ) -> None:
        assert self.interval
        self.base, self.groups, self.setup_cost = timetable.base, groups, cost
        self.first = np.full(len(self.base), np.inf)
        best = columns.best[self.interval]
        today = np.where(
            np.isnan(best) | (columns.today[self.interval] <= 0), np.nan, columns.today[self.interval]
        )
        columns.setups = (
            setup_shares(cost, 1 / self.base, groups, best),
            setup_shares(cost, visits_today(today, groups, len(self.base)), groups, today),
        )
        multiples = columns.spread_out(rows, timetable.multiple)
        columns.timing["every_nth_visit"] = np.where(np.isfinite(multiples), multiples, np.nan)

    def _start(self, policy: dict[str, Array], *, is_plan: bool) -> Start:
        start = self.clocks.start(
            policy[self.interval] if self.interval else np.full(self.assets.size, np.inf)
        )
        if is_plan and self.setup_cost:
            due_in, self.first = on_visits(start.due_in, self.base, self.groups, may_wait=self.may_wait)
            return replace(start, due_in=due_in)
        return start

    def due(self, columns: PlanColumns) -> Due | None:
        state, year = self.clocks.state, self.model.units.per_year
        if not state.headings:
            return None
        for row, fault in state.faults.items():
            columns.note(np.array([row]), fault)
        if not self.interval:
            self.assets.warnings.append(str(because("ages_unused")))
            return None
        best = columns.best[self.interval]
        self.assets.warnings += sentences(self.clocks.doubts(best, columns.today[self.interval]))
        due_in = self._start(columns.best, is_plan=True).due_in
        late = self.clocks.elapsed - best
        columns.timing["due_in"] = due_in
        if year:
            dates = [date_after(self.today, time, year) for time in due_in.tolist()]
            columns.timing["due_date"] = np.array(dates, dtype=object)
        columns.timing["overdue_by"] = np.where(late > 0, late, np.nan)
        return Due(
            today=self.today.isoformat(),
            columns=state.headings,
            known=int(np.count_nonzero(~np.isnan(due_in))),
            overdue=int(np.count_nonzero(late > 0)),
            within_a_year=int(np.count_nonzero((due_in < year) & ~(late > 0))) if year else None,
        )

    def forecast(self, columns: PlanColumns, compared: Index) -> Forecast | None:
        """`compared` are the assets with a valid policy today."""
        forecaster, rows, year = self.forecaster, columns.answered, self.model.units.per_year
        if not (forecaster and len(rows) and year):
            return None
        forecaster.assume(self.assets.inputs, self.assets.size)
        has_own = np.isin(np.arange(self.assets.size), compared)
        today = {name: np.where(has_own, columns.today[name], best) for name, best in columns.best.items()}

        def totals(policy: dict[str, Array], *, is_plan: bool) -> tuple[dict[str, Array], dict[str, Array]]:
            found, widths = forecaster.totals(
                self.assets.inputs | policy, self._start(policy, is_plan=is_plan), rows
            )
            if columns.setups:
                shares = np.where(has_own, columns.setups[1], columns.setups[0])[rows].sum()
                steady = shares / self.setup_cost * np.diff(forecaster.ends, prepend=0)
                found["visits"] = self._visits(forecaster.ends) if is_plan else steady
                found[SPEND] = found[SPEND] + self.setup_cost * found["visits"]
            return found, widths

        plan, widths = totals(columns.best, is_plan=True)
        was_simulated = not forecaster.obstacle
        before = totals(today, is_plan=False)[0] if len(compared) else {}
        if was_simulated and forecaster.obstacle:
            plan, widths = totals(columns.best, is_plan=True)
        keys = [key for key in plan if plan[key].any() or (before and before[key].any()) or key == SPEND]
        starts = np.append(0, forecaster.ends[:-1])
        return Forecast(
            starts=[_anniversary(self.today, years).isoformat() for years in range(len(starts))],
            lengths=((forecaster.ends - starts) / year).round(12).tolist(),
            assets=len(rows),
            from_ages=0 if forecaster.obstacle else int(np.count_nonzero(~np.isnan(self.clocks.age[rows]))),
            plan={key: plan[key].tolist() for key in keys},
            today={key: before[key].tolist() for key in keys} if before else None,
            half_widths={key: widths[key].tolist() for key in keys if key in widths and widths[key].any()},
            unchanged=len(rows) - len(compared) if before else 0,
            sources=forecaster.sources(),
            obstacle=forecaster.obstacle,
        )

    def _visits(self, ends: Array) -> Array:
        """By year. A group with no due date to start from has its mean number."""
        used = np.isfinite(self.base)
        first, base = self.first[used, None], self.base[used, None]
        dated = np.ceil(np.maximum(ends - first, 0) / base - 1e-9)
        totals: Array = np.where(np.isfinite(first), dated, ends / base).sum(axis=0)
        return np.diff(totals, prepend=0)


def _anniversary(day: datetime.date, years: int) -> datetime.date:
    is_leap_day = years and (day.month, day.day) == (2, 29)
    return day.replace(year=min(day.year + years, datetime.MAXYEAR), day=28 if is_leap_day else day.day)
