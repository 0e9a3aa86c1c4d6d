"""A fleet's plan."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.analysis.fleet.allocation import SharedLimit
from reloptim.analysis.fleet.result import ERROR, FleetPlan
from reloptim.core.arrays import Array
from reloptim.core.errors import InputError, quoted
from reloptim.core.formatting import digits_needed, format_distinct
from reloptim.report import canvas as c
from reloptim.report.blocks import (
    Chart,
    Columns,
    Part,
    Section,
    Sheet,
    Table,
    Tile,
    counted,
    listing,
    sentence,
)
from reloptim.report.columns import columns_table
from reloptim.report.delimited import csv_bytes
from reloptim.report.examples import examples_sentence, on_examples
from reloptim.report.labels import Labels, number
from reloptim.report.records import what_was_read
from reloptim.report.view import View
from reloptim.report.views import fleet_calendar as calendar
from reloptim.report.views.optimum import STATUSES
from reloptim.report.views.optimum.gains import gain_word

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reloptim.fitting.result import FitResult


_MAX_NAMED = 5
_MAX_RANKED = 20
# What a spreadsheet shows unchanged once it is a number, unlike 007 or 12.10.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,10})(\.[0-9]{0,8}[1-9])?")


class FleetPlanView(View[FleetPlan]):
    name, is_annual, says_examples = "plan", True, True

    def section(self) -> Section:
        plan, labels = self.result, self.labels
        kinds = STATUSES | {ERROR: "with an error"}
        outcomes = [
            f"{plan.statuses[kind]:,} {text}" for kind, text in kinds.items() if kind in plan.statuses
        ]
        brief = [f"{counted(plan.assets, 'asset')}: {listing(outcomes)}."]
        if self.examples:
            brief = [
                sentence(f"{on_examples(self.examples, labels)}, {brief[0]}"),
                examples_sentence(self.examples, labels),
            ]
        brief += self._totals()
        if plan.limit:
            brief += _limit(plan.limit, plan.objective, labels)
        fits = [joint.fit for joint in plan.model.joint_inputs.values() if joint.fit]
        brief += [what_was_read(cast("FitResult", fit)) for fit in fits]
        grouped = {
            name: joint.by
            for joint in plan.model.joint_inputs.values()
            if joint.by
            for name in joint.estimates
        }
        sources = [
            name if heading == name else f"{name} from {quoted(heading)}"
            for name, heading in plan.parameter_columns.items()
            if name not in grouped
        ]
        read = listing(sources, most=30)
        more = [f"Read from the table: {read}." if read else "No column of the table names a parameter."]
        more += [f"Each asset has the fit for its {quoted(by)}." for by in dict.fromkeys(grouped.values())]
        said = [calendar.visit_sentences(plan, plan.visits, labels)] if plan.visits else []
        said += [calendar.due_sentences(plan, self._names()[1])] if plan.due else []
        said += [calendar.forecast_sentences(plan.forecast, labels)] if plan.forecast else []
        for answer, basis in said:
            brief, more = brief + answer, more + basis
        tables = [calendar.forecast_table(plan.forecast, labels)] if plan.forecast else []
        return Section("Fleet plan", brief, more, [columns_table(self._columns()), *tables])

    def parts(self) -> list[Part]:
        """A page shows the plan in brief, where a terminal has every column."""
        (part,) = super().parts()
        return [replace(part, section=replace(part.section, tables=[self._brief(), *part.section.tables]))]

    def tiles(self) -> list[Tile]:
        plan, labels, key = self.result, self.labels, self.result.objective
        if self.examples or plan.statuses.keys() <= {ERROR, INFEASIBLE}:
            return []
        tiles = [Tile(f"Total {labels.name(key)}", labels.estimate(key, plan.total), "Under this plan.")]
        if plan.compared:
            word = gain_word(key, plan.sense, labels) if plan.saving >= 0 else "loss"
            worth, among = labels.worth(key, abs(plan.saving)), f"Over {counted(plan.compared, 'asset')}."
            tiles.insert(0, Tile(sentence(f"{word} against today"), worth, among, plan.saving < 0))
        return tiles

    def _brief(self) -> Table:
        """The assets with the largest savings first."""
        plan, labels, key = self.result, self.labels, self.result.objective
        columns, (heading, names) = dict(plan.columns), self._names()
        rows = list(dict.fromkeys([*self._ranked(), *range(plan.assets)]))[:_MAX_RANKED]

        def shown(values: Any, form: Callable[[float], str]) -> list[str]:
            return ["" if math.isnan(values[row]) else form(float(values[row])) for row in rows]

        cells = [(sentence(heading), [str(names[row]) for row in rows])]
        for name in plan.decisions[: c.MAX_PANELS]:
            form = partial(labels.setting, name, digits=3)
            cells.append((labels.titled(name, "today's"), shown(plan.current[name], form)))
            cells.append((labels.titled(name, "best"), shown(columns[f"best_{name}"], form)))
        unit = f" ({labels.unit(key)})" if labels.unit(key) else ""
        gains = shown(columns["saving"], partial(labels.rounded, key))
        cells.append((sentence(gain_word(key, plan.sense, labels)) + unit, gains))
        if plan.visits:
            cells.append(("Every nth visit", shown(columns["every_nth_visit"], number)))
        if plan.due and "due_date" in columns:
            cells.append(("Due", [str(columns["due_date"][row] or "") for row in rows]))
        cells.append(("Note", [columns["note"][row] for row in rows]))
        caption = f"{len(rows)} of {plan.assets:,} assets. All are in the workbook."
        return Table(
            [head for head, _ in cells],
            list(zip(*(column for _, column in cells), strict=True)),
            f"l{'r' * (len(cells) - 2)}l",
            caption if len(rows) < plan.assets else "",
            is_key=True,
        )

    def _totals(self) -> Iterator[str]:
        plan, labels, key = self.result, self.labels, self.result.objective
        answered = plan.assets - plan.statuses.get(ERROR, 0) - plan.statuses.get(INFEASIBLE, 0)
        if not answered:
            return
        among = f" of the {counted(answered, 'asset')} with an answer" if answered < plan.assets else ""
        digits = digits_needed([plan.total, plan.total + plan.saving], 3) if plan.saving < math.inf else 3
        total = f"The total {labels.name(key)}{among} is {labels.estimate(key, plan.total, min(digits, 6))}"
        if not plan.compared:
            yield f"{total}. For the saving, give today's {listing(plan.decisions)} in a column or the study."
            return
        if plan.saving == math.inf:
            yield f"{total}. Under today's practice it grows without bound as the assets age."
            return
        opening = (
            "," if plan.compared == answered else f". For the {plan.compared:,} with a present policy, it is"
        )
        how = "better" if plan.saving >= 0 else "worse"
        yield f"{total}{opening} {how} than today's practice by {labels.worth(key, abs(plan.saving))}."
        names, savings = self._names(), dict(plan.columns)["saving"]
        largest = [row for row in self._ranked()[:_MAX_NAMED] if savings[row] > 0]
        if largest and plan.assets > 1:
            named = [f"{names[1][row]} ({labels.rounded(key, savings[row])})" for row in largest]
            unit = f", in {labels.unit(key)}," if labels.unit(key) and labels.currency else ""
            yield f"The largest {gain_word(key, plan.sense, labels)}s{unit} are at {listing(named)}."

    def _ranked(self) -> list[int]:
        """The rows that have a saving, from the largest down."""
        savings = np.array(dict(self.result.columns)["saving"])
        return [row for row in np.argsort(-savings, kind="stable").tolist() if not np.isnan(savings[row])]

    def _names(self) -> tuple[str, Sequence[Any]]:
        """What the assets are called: the table's first column that sets nothing, or else their rows."""
        plan = self.result
        for key, cells in takewhile(lambda column: column[0] != f"best_{plan.decisions[0]}", plan.columns):
            if key not in (
                *plan.parameter_columns.values(),
                *(plan.due.columns.values() if plan.due else ()),
            ):
                return key, cells
        return "asset", [f"row {row}" for row in range(1, plan.assets + 1)]

    def _columns(self) -> Columns:
        """The plan's, with the saving by the year too."""
        plan, factor = self.result, self.labels.factor(self.result.objective)
        if factor == 1 or "saving_a_year" in dict(plan.columns):
            return plan.columns
        after = [key for key, _ in plan.columns].index("saving") + 1
        yearly = [factor * cell for cell in plan.columns[after - 1][1]]
        return [*plan.columns[:after], ("saving_a_year", yearly), *plan.columns[after:]]

    def summary(self) -> Sheet:
        """The assets with the largest savings, then the others together, then the total."""
        plan, labels, key = self.result, self.labels, self.result.objective
        columns, (heading, names), section = dict(plan.columns), self._names(), self.noted_section()
        # The first sentence is set large, and is the saving unless that rests on example values.
        lead = [] if self.examples else list(self._totals())[:1]
        above = [
            f"Fleet plan for {plan.model.name}",
            *dict.fromkeys([*lead, *section.brief]),
            *(f"Warning: {text}" for text in plan.warnings),
        ]
        ranked = self._ranked()
        if not ranked:
            return Sheet("summary", [], above=[*above, *section.more])
        top, rest = ranked[:_MAX_RANKED], ranked[_MAX_RANKED:]
        groups = [*([row] for row in top), *filter(None, [rest]), ranked]
        blanks = [None] * (len(groups) - len(top))
        titles = [
            *(str(names[row]) for row in top),
            *([counted(len(rest), "other")] if rest else []),
            "Total",
        ]
        table: list[tuple[str, Sequence[Any]]] = [(sentence(heading), titles)]
        for name in plan.decisions:
            today = plan.current[name]
            table.append((labels.titled(name, "today's"), [*(float(today[row]) for row in top), *blanks]))
            table.append(
                (labels.titled(name, "best"), [*(columns[f"best_{name}"][row] for row in top), *blanks])
            )
        saving = np.array(columns["saving"]) * labels.factor(key)
        amounts: dict[str, Array] = {}
        if key in plan.model.measures and key in columns:
            setups = np.array(columns["setup_share"]) if plan.visits else 0.0
            planned = (
                columns[key] + np.asarray(setups if plan.sense == "minimize" else -setups)
            ) * labels.factor(key)
            today = planned + (saving if plan.sense == "minimize" else -saving)
            amounts = {labels.titled(key, "today's"): today, labels.titled(key, "planned"): planned}
        unit = f" ({labels.unit(key)})" if labels.unit(key) else ""
        amounts[gain_word(key, plan.sense, labels).title() + unit] = saving
        table += [
            (title, [float(values[rows].sum()) for rows in groups]) for title, values in amounts.items()
        ]
        return Sheet("summary", table, Chart(0, bars=[len(table) - 1]), above, section.more, has_total=True)

    def figure(self) -> Figure:
        return self.figures()["forecast" if self.result.forecast else self.name]()

    def figures(self) -> dict[str, Callable[[], Figure]]:
        forecast = self.result.forecast
        drawn: dict[str, Callable[[], Figure]] = {self.name: self._histograms}
        if forecast:
            drawn["forecast"] = partial(calendar.forecast_figure, forecast, self.labels)
        return drawn

    def _histograms(self) -> Figure:
        plan = self.result
        labels, columns = self.labels, dict(plan.columns)
        keys = plan.decisions[: c.MAX_PANELS]
        with c.panels([2.2] * len(keys)) as axes:
            for each, key in zip(axes, keys, strict=True):
                c.histogram(each, np.array(columns[f"best_{key}"]), labels.titled(key, "best"), "assets")
        return c.figure_of(axes)

    def lines(self, *, with_rows: bool = True) -> list[str]:
        section = self.noted_section()
        return (section if with_rows else replace(section, tables=section.tables[1:])).lines()

    def file(self, suffix: str) -> bytes:
        """The plan as .csv or .xlsx."""
        plan = self.result
        if suffix == ".csv":
            return csv_bytes(self._columns())
        from reloptim.report.workbook import MAX_COLUMNS, MAX_ROWS, workbook_bytes

        heading, names = self._names()
        columns = [
            (key, cells if key == heading else plan.numbers.get(key) or _as_numbers(cells))
            for key, cells in self._columns()
        ]
        if plan.assets > MAX_ROWS or len(columns) > MAX_COLUMNS:
            raise InputError(
                f"a worksheet holds at most {MAX_ROWS:,} assets and {MAX_COLUMNS:,} columns, and this has "
                f"{plan.assets:,} and {len(columns):,}. Write it as .csv."
            )
        # Programs that read the plan take the first sheet.
        sheets = [Sheet("plan", columns), self.summary()]
        sheets += [calendar.visits_sheet(plan, plan.visits, self.labels)] if plan.visits else []
        sheets += [calendar.due_sheet(plan, heading, names, self.labels)] if plan.due else []
        sheets += [calendar.forecast_sheet(plan.forecast, self.labels)] if plan.forecast else []
        return workbook_bytes(sheets)


def _as_numbers(cells: Sequence[Any]) -> Sequence[Any]:
    """A column of text as numbers, if every cell would read the same."""
    if not all(isinstance(cell, str) and (not cell or _PLAIN_NUMBER.fullmatch(cell)) for cell in cells):
        return cells
    kind = float if any("." in cell for cell in cells) else int
    return [kind(cell) if cell else None for cell in cells]


def _limit(limit: SharedLimit, key: str, labels: Labels) -> Iterator[str]:
    """A limit that was written per year, or per month, is answered so."""
    period = re.search(r"\d[^<>]*?(?: per | a |/ ?)([^\W\d]+)\s*$", limit.constraint)
    units = labels.model.units
    factor, unit = (
        (units.size(period[1]), f" per {period[1]}") if period and units.is_time(period[1]) else (1, "")
    )
    opening, total = f"The shared limit {limit.constraint}", number(factor * limit.total) + unit
    if not limit.holds:
        total = format_distinct(factor * limit.total, factor * limit.limit) + unit
        yield f"{opening} cannot be met: this plan comes nearest, with a total of {total}."
    elif not limit.binds:
        yield f"{opening} does not bind: the total is {total}."
    else:
        yield (
            f"{opening} binds: the total is {total}, against {number(factor * limit.unlimited)} with no "
            f"limit, and that costs {labels.worth(key, limit.cost)}."
        )
        if 0 < limit.price < math.inf:
            worth = labels.worth(key, limit.price / factor)
            yield f"At the margin, easing it is worth {worth} for each unit{unit}."
        if limit.gap > 1e-6 * abs(limit.cost):
            yield f"No plan within the limit beats it by over {labels.worth(key, limit.gap, 2)}."
