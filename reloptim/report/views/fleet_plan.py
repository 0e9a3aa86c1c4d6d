"""A fleet's plan."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.analysis.fleet.allocation import SharedLimit
from reloptim.analysis.fleet.analysis import ERROR, FleetPlan
from reloptim.core.errors import InputError
from reloptim.core.formatting import (
    format_distinct,
)
from reloptim.report import canvas as c
from reloptim.report.blocks import Section, Sheet, counted, listing
from reloptim.report.columns import columns_table
from reloptim.report.delimited import csv_bytes
from reloptim.report.labels import Labels, number
from reloptim.report.view import View
from reloptim.report.views.optimum import STATUSES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FleetPlanView(View[FleetPlan]):
    name = "plan"

    def section(self) -> Section:
        plan = self.result
        labels, key = self.labels, plan.objective
        kinds = STATUSES | {ERROR: "with an error"}
        outcomes = [
            f"{plan.statuses[kind]:,} {text}" for kind, text in kinds.items() if kind in plan.statuses
        ]
        brief = [f"{counted(plan.assets, 'asset')}: {listing(outcomes)}."]
        if answered := plan.assets - plan.statuses.get(ERROR, 0) - plan.statuses.get(INFEASIBLE, 0):
            among = f" of the {counted(answered, 'asset')} with an answer" if answered < plan.assets else ""
            total = f"The total {labels.name(key)}{among} is {labels.amount(key, plan.total, 6)}"
            if plan.saving:
                size, how = abs(plan.saving), "better" if plan.saving > 0 else "worse"
                subject = (
                    "the study's policy"
                    if plan.parameter_columns.keys().isdisjoint(plan.decisions)
                    else "the current policies"
                )
                opening = (
                    ","
                    if plan.compared == answered
                    else f". For the {plan.compared:,} with a current policy, it is"
                )
                total += f"{opening} {how} than {subject} by {labels.worth(key, size)}"
            brief.append(f"{total}.")
        if plan.limit:
            brief += _limit(plan.limit, key, labels)
        read = listing(list(plan.parameter_columns), most=30)
        more = [f"Read from the table: {read}." if read else "No column of the table names a parameter."]
        return Section("Fleet plan", brief, more, [columns_table(plan.columns)])

    def figure(self) -> Figure:
        plan = self.result
        labels, columns = self.labels, dict(plan.columns)
        keys = plan.decisions[: c.MAX_PANELS]
        with c.panels([2.2] * len(keys)) as axes:
            for each, key in zip(axes, keys, strict=True):
                c.histogram(each, np.array(columns[f"best_{key}"]), labels.titled(key, "best"), "assets")
        return c.figure_of(axes)

    def lines(self, *, with_rows: bool = True) -> list[str]:
        section = self.section()
        return (section if with_rows else replace(section, tables=[])).lines()

    def file(self, suffix: str) -> bytes:
        """The plan as .csv or .xlsx."""
        plan = self.result
        if suffix == ".csv":
            return csv_bytes(plan.columns)
        from reloptim.report.workbook import MAX_COLUMNS, MAX_ROWS, workbook_bytes

        if plan.assets > MAX_ROWS or len(plan.columns) > MAX_COLUMNS:
            raise InputError(
                f"a worksheet holds at most {MAX_ROWS:,} assets and {MAX_COLUMNS:,} columns, and this has "
                f"{plan.assets:,} and {len(plan.columns):,}. Write it as .csv."
            )
        return workbook_bytes([Sheet("plan", plan.columns)])


def _limit(limit: SharedLimit, key: str, labels: Labels) -> Iterator[str]:
    opening = f"The shared limit {limit.constraint}"
    if not limit.holds:
        total = format_distinct(limit.total, limit.limit)
        yield f"{opening} cannot be met: this plan comes nearest, with a total of {total}."
    elif not limit.binds:
        yield f"{opening} does not bind: the total is {number(limit.total)}."
    else:
        yield (
            f"{opening} binds: the total is {number(limit.total)}, against {number(limit.unlimited)} with no "
            f"limit, and that costs {labels.amount(key, limit.cost)}."
        )
        if 0 < limit.price < math.inf:
            yield f"At the margin, easing it is worth {labels.amount(key, limit.price, 3)} for each unit."
        if limit.gap > 1e-6 * abs(limit.cost):
            yield f"No plan within the limit beats it by over {labels.amount(key, limit.gap, 2)}."
