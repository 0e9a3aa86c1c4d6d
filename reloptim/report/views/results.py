"""A study's results: the measures at the parameters as written, and the views of all that ran."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

from reloptim.core.formatting import (
    digits_needed,
    format_distinct,
    format_number,
)
from reloptim.model.roles import AVAILABILITY, MONEY_MEASURES, earns_revenue
from reloptim.report import canvas as c
from reloptim.report.blocks import Part, Section, Sheet, Table, Tile, listing, sentence
from reloptim.report.contents import Contents
from reloptim.report.examples import examples_sentence, examples_tile, on_examples
from reloptim.report.labels import Labels, number
from reloptim.report.method import unresolved_sentences
from reloptim.report.periods import downtime
from reloptim.report.terminal import summary_lines
from reloptim.report.view import View, view_of, views_of
from reloptim.study.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reloptim.analysis.optimize.result import Optimum

Intervals = Mapping[str, tuple[float, float]]
_MAX_NAMED = 3
_ROUND_OFF = 1e-15
_MAX_DRAWN = 20


class ResultsView(View[Results]):
    name, says_examples = "measures", True

    @property
    def optimum(self) -> Optimum | None:
        return self.result.optimize

    @cached_property
    def examples(self) -> list[str]:
        return self.result.measure_examples

    def section(self) -> Section:
        results, labels, examples = self.result, self.labels, self.examples
        brief = [f"{labels.name(key)} is {self._amount(key)}." for key in self._leading()]
        if examples and brief:
            brief[0] = f"{on_examples(examples, labels)}: {brief[0]}"
        brief = [sentence(text) for text in brief]
        brief += availability_sentences(results.measures, results.intervals, labels)
        brief += unresolved_sentences(results)
        if examples:
            brief.append(examples_sentence(examples, labels))
        return Section("Measures", brief, list(_agreement(results, labels)), [_table(results, labels)])

    def _leading(self) -> list[str]:
        """The measure in money, or else the first few."""
        measures = self.result.measures
        named = [key for key in MONEY_MEASURES if key in measures]
        if len(named) > 1 and not earns_revenue(self.model.parameters):
            named = named[1:]
        others = [
            key for key in measures if key != AVAILABILITY and not self.model.measure_info[key].is_parameter
        ]
        return named[:1] or others[:_MAX_NAMED]

    def _amount(self, key: str) -> str:
        """In the study's units, as the table has it, and by the year as well."""
        results, labels = self.result, self.labels
        text = labels.with_unit(key, _estimate(key, results.measures, results.intervals))
        is_rate = labels.annual.factor(key) != 1
        return f"{text}, or {labels.worth(key, results.measures[key])}" if is_rate else text

    def tiles(self) -> list[Tile]:
        return [examples_tile(self.examples, self.labels)] if self.examples else []

    def lines(self) -> list[str]:
        return summary_lines(self.result)

    def parts(self) -> list[Part]:
        return Contents(self.result).parts()

    def sheet(self) -> Sheet:
        sheet, units = super().sheet(), [self.labels.unit(key) for key in self.model.measures]
        return replace(sheet, columns=[*sheet.columns, ("unit", units)], has_unit_by_row=True)

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        """With rates by the year, under a heading that says whose values they are."""
        optimum = self.result.optimize
        own = "Today's practice" if optimum and optimum.current else "As written" if optimum else "Value"
        labels, keys = self.labels.annual, list(self.model.measures)
        columns: dict[str, Sequence[Any]] = dict(sheet.columns) | {"unit": [labels.unit(key) for key in keys]}
        for head in columns.keys() - {"measure", "unit"}:
            columns[head] = [labels.factor(key) * x for key, x in zip(keys, columns[head], strict=True)]
        (worded,) = super().worksheets(replace(sheet, columns=list(columns.items())))
        return [
            replace(
                worded, columns=[(own if head == "Value" else head, cells) for head, cells in worded.columns]
            )
        ]

    def figure(self) -> Figure:
        """That of the first analysis, or else of the costs, or else the numbers themselves."""
        if drawn := [view for view in views_of(self.result) if view.figures()]:
            return drawn[0].figure()
        if costs := self.result.costs:
            return view_of(costs).figure()
        return _measures_figure(self.result.measures, self.labels)


def availability_sentences(
    measures: Mapping[str, float],
    intervals: Intervals,
    labels: Labels,
    today: float | None = None,
    digits: int = 4,
    *,
    in_percent: bool = False,
) -> list[str]:
    if measures.keys() >= {"pfd", "sil"}:
        return [_safety_sentence(measures)]
    value = measures.get(AVAILABILITY, math.nan)
    # A model with no down time, such as one whose replacements are instant, has nothing to tell.
    if not 0 <= value < 1 - _ROUND_OFF:
        return []
    shown = _estimate(AVAILABILITY, measures, intervals, digits)
    if in_percent:
        shown = " ± ".join(f"{Decimal(part).scaleb(2):f}%" for part in shown.split(" ± "))
    if not labels.has_calendar:
        return [
            f"Availability is {shown}: the system is down {format_number(100 * (1 - value), 3)}% of the time."
        ]
    down = downtime(value, labels.model.units)
    before = downtime(today, labels.model.units) if today is not None and 0 <= today < 1 else down
    aside = "" if before == down else f" ({before} today)"
    return [f"Availability is {shown}, which is {down} of downtime a year{aside}."]


def _safety_sentence(measures: Mapping[str, float]) -> str:
    """A safety function is judged by its band, so enough digits are shown to tell it from the band's edge."""

    def banded(key: str) -> str:
        pfd, level = measures[f"pfd{key}"], measures[f"sil{key}"]
        band = f"in the band of SIL {level:.0f}" if level else "too high for any SIL"
        edge = 10**-level
        shown = f"just under {edge:g}" if 0 < 1 - pfd / edge < 1e-5 else format_distinct(pfd, edge, 3)
        return f"{shown}, {band}"

    text = f"The average probability of failure on demand (PFD) is {banded('')}."
    has_formula = measures.keys() >= {"pfd_iec", "sil_iec"}
    return f"{text} The formula of IEC 61508-6 gives {banded('_iec')}." if has_formula else text


def _estimate(key: str, measures: Mapping[str, float], intervals: Intervals, digits: int = 4) -> str:
    low, high = intervals.get(key, (0.0, 0.0))
    if not 0 < high - low < math.inf:
        return number(measures[key], digits)
    return f"{number(measures[key], digits_needed([low, high], 3))} ± {format_number((high - low) / 2, 2)}"


def _is_covered(key: str, results: Results) -> bool | None:
    if not results.exact or key not in results.intervals or key not in results.exact.measures:
        return None
    (low, high), exact = results.intervals[key], results.exact.measures[key]
    return low <= exact <= high or math.isclose(exact, results.measures[key], rel_tol=1e-8)


def _agreement(results: Results, labels: Labels) -> Iterator[str]:
    checked = {key: found for key in results.measures if (found := _is_covered(key, results)) is not None}
    if not checked or not results.exact:
        return
    missed = [labels.name(key) for key, is_covered in checked.items() if not is_covered]
    opening = f"The exact answer ({results.exact.method}) lies inside"
    if missed:
        yield (
            f"{opening} {len(checked) - len(missed)} of the {len(checked)} intervals, and outside for "
            f"{listing(missed)}. By chance alone, one interval in twenty misses."
        )
    else:
        yield f"{opening} every interval."


def _table(results: Results, labels: Labels) -> Table:
    rows = []
    for key in results.model.measures:
        ends = results.intervals.get(key)
        digits = digits_needed(ends, 4) if ends and ends[0] < ends[1] else 6
        exact = number(results.exact.measures.get(key), max(digits, 6)) if results.exact else ""
        rows.append(
            [
                labels.term(key),
                number(results.measures[key], digits) if key in results.measures else "not estimated",
                f"{number(ends[0], digits)} to {number(ends[1], digits)}" if ends else "",
                exact,
                "outside" if _is_covered(key, results) is False else "",
                labels.unit(key),
                labels.aside(key),
            ]
        )
    interval = "Within its error" if results.method == "numerical" else "95% interval"
    return Table(["Measure", "Value", interval, "Exact", "", "Unit", "Meaning"], rows, "lrrrlll")


def _measures_figure(measures: Mapping[str, float], labels: Labels) -> Figure:
    """The numbers themselves: their units differ, so bars would mislead."""
    keys = list(measures)[:_MAX_DRAWN]
    with c.panels([0.34 * max(len(keys), 1)]) as (axes,):
        for row, key in zip(
            c.name_rows(axes, [labels.term(key) for key in keys] or [""]), keys, strict=False
        ):
            axes.text(0.02, row, c.wrapped(labels.amount(key, measures[key], 6), 40, 1), va="center")
        axes.xaxis.set_visible(False)
        axes.spines["bottom"].set_visible(False)
    return c.figure_of([axes])
