"""A fleet's shared visits, due dates and forecast."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.analysis.fleet.forecast import DOWNTIME_COST, JOBS, LABOUR, PARTS, SPEND, Forecast
from reloptim.analysis.fleet.result import FleetPlan
from reloptim.analysis.fleet.visits import SharedVisits
from reloptim.report import canvas as c
from reloptim.report.blocks import Chart, Sheet, Table, counted, listing, sentence
from reloptim.report.labels import Labels, number, words
from reloptim.report.periods import on_the_calendar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_NAMED = 5
_EXACT = {
    True: "The cost of sharing is exact for this policy, whose planned dates no failure moves, as long as "
    "jobs are short beside the intervals.",
    False: "The cost of sharing is approximate for this policy: a failure restarts its interval, and the "
    "next job must then be moved to a visit. It is exact for block replacement, minimal repair and periodic "
    "tests.",
    None: "The cost of sharing is exact if no failure moves the planned dates. This model does not say.",
}


def _every(time: float, plan: FleetPlan, labels: Labels) -> str:
    spoken = on_the_calendar(time, plan.model.units)
    return f"{number(time, 3)} {labels.times}" + (f" ({spoken})" if spoken else "")


def visit_sentences(plan: FleetPlan, visits: SharedVisits, labels: Labels) -> tuple[list[str], list[str]]:
    """The answer, and what it rests on."""
    used = [group for group in visits.groups if group.tasks]
    if not used:
        return ["With that set-up cost, no visit is worth making."], []
    if visits.group_by is None:
        what = f"Make a visit every {_every(used[0].interval, plan, labels)}"
    else:
        each = [
            f"{group.name} every {_every(group.interval, plan, labels)}" for group in used[: _MAX_NAMED + 1]
        ]
        rest = [counted(len(used) - _MAX_NAMED, "more group")] if len(used) > _MAX_NAMED + 1 else []
        what = f"By {visits.group_by}, visit {listing(each[:_MAX_NAMED] + rest if rest else each)}"
    gain = labels.worth(plan.objective, abs(visits.saving))
    brief = [f"{what}; every_nth_visit says on which to do each task."]
    noise = 1e-7 * abs(visits.alone)
    if visits.saving > noise:
        brief.append(f"Sharing visits saves {gain} against doing each task alone with its own set-up.")
    else:
        cheaper = f", which costs {gain} less" if visits.saving < -noise else ""
        brief.append(
            f"Sharing visits saves nothing against doing each task alone with its own set-up{cheaper}."
        )
    if visits.saving > noise and (worse := [group.name for group in used if group.saving < -noise]):
        brief.append(f"For {listing(worse)}, doing each alone is cheaper.")
    more = [
        f"The total includes {labels.worth(plan.objective, visits.setup_rate)} of set-ups.",
        _EXACT[visits.exact],
    ]
    if plan.compared:
        more.append(
            "Today's tasks are taken to share a visit where one's interval is a multiple of another's."
        )
    if any(not group.every_visit for group in used):
        more.append("Some visits have no task. They are counted in the cost, so skipping them saves more.")
    return brief, more


def visits_sheet(plan: FleetPlan, visits: SharedVisits, labels: Labels) -> Sheet:
    groups, key = visits.groups, plan.objective
    unit = f" ({labels.unit(key)})" if labels.unit(key) else ""
    savings = [group.saving * labels.factor(key) for group in groups]
    columns: list[tuple[str, Sequence[Any]]] = [
        (sentence(visits.group_by or "group"), [*(group.name or "All assets" for group in groups), "Total"]),
        ("Tasks", [*(group.tasks for group in groups), sum(group.tasks for group in groups)]),
        (
            f"Between visits ({labels.times})",
            [*(each.interval if each.tasks else None for each in groups), None],
        ),
        (f"Saving against each alone{unit}", [*savings, sum(savings)]),
    ]
    brief, more = visit_sentences(plan, visits, labels)
    return Sheet("visits", columns, above=["Shared visits", *brief], below=more, has_total=True)


def due_rows(plan: FleetPlan) -> list[int]:
    """The assets with a due time, the most overdue first."""
    columns = dict(plan.columns)
    due_in, late = np.array(columns["due_in"]), np.nan_to_num(columns["overdue_by"])
    return [row for row in np.lexsort((-late, due_in)).tolist() if math.isfinite(due_in[row])]


def due_sentences(plan: FleetPlan, names: Sequence[Any]) -> tuple[list[str], list[str]]:
    due, columns, rows = plan.due, dict(plan.columns), due_rows(plan)
    assert due is not None
    text = f"As of {due.today}, no asset is overdue under this plan"
    if due.overdue:
        named = listing([str(names[row]) for row in rows[: due.overdue]], _MAX_NAMED + 1)
        verb = "is" if due.overdue == 1 else "are"
        text = f"As of {due.today}, {counted(due.overdue, 'asset')} {verb} overdue under this plan: {named}"
    brief = [f"{text}."]
    if due.within_a_year:
        row = rows[due.overdue]
        more = " more" if due.overdue else ""
        brief.append(
            f"Within a year {due.within_a_year:,}{more} {'falls' if due.within_a_year == 1 else 'fall'} due, "
            f"starting with {names[row]} on {columns['due_date'][row]}."
        )
    meanings = {
        "age": "the time since the asset was last made new",
        "last_pm": "the date of its last planned job",
    }
    read = listing([f"{heading!r} as {meanings[key]}" for key, heading in due.columns.items()])
    notes = [f"Due dates take {read}."]
    if unknown := plan.assets - due.known:
        notes.append(
            f"For {counted(unknown, 'asset')} there is no due date, for want of an age or an answer."
        )
    return brief, notes


def due_sheet(plan: FleetPlan, heading: str, names: Sequence[Any], labels: Labels) -> Sheet:
    columns, rows = dict(plan.columns), due_rows(plan)
    titles = {
        "due_date": "Due date",
        "due_in": f"Due in ({labels.times})",
        "overdue_by": f"Overdue by ({labels.times})",
        "every_nth_visit": "Every nth visit",
        **{f"best_{name}": labels.titled(name, "best") for name in plan.decisions},
    }
    table = [
        (sentence(heading), names),
        *((title, columns[key]) for key, title in titles.items() if key in columns),
    ]
    return Sheet("due", [(title, [cells[row] for row in rows]) for title, cells in table])


def _title(key: str, labels: Labels) -> str:
    is_money = key in (SPEND, DOWNTIME_COST) and labels.currency
    return sentence(words(key)) + (f" ({labels.currency})" if is_money else "")


def _rounded(value: float) -> str:
    return number(float(f"{value:.3g}"), 3)


def forecast_sentences(forecast: Forecast, labels: Labels) -> tuple[list[str], list[str]]:
    years = sum(forecast.lengths)
    span = "the next year" if round(years, 2) == 1 else f"the next {number(years, 3)} years"

    def both(key: str, unit: str) -> str:
        planned = f"{_rounded(sum(forecast.plan[key]))} {unit}".strip()
        return planned + (f", against {_rounded(sum(forecast.today[key]))}" if forecast.today else "")

    parts = [f"{verb} {both(key, unit)}" for key, verb, unit in (
        (SPEND, "spends", labels.currency), (DOWNTIME_COST, "loses to downtime", labels.currency),
        ("failures", "has", "failures"),
    ) if key in forecast.plan]  # fmt: skip
    if forecast.today and parts:
        parts[0] += " under today's practice"
    brief = [f"Over {span} the plan {'; it '.join(parts)}."] if parts else []
    if forecast.today and SPEND in forecast.plan:
        planned, today = (
            np.add(each[SPEND], each.get(DOWNTIME_COST, 0)) for each in (forecast.plan, forecast.today)
        )
        if planned[0] > 1.02 * today[0] and len(planned) > 1:
            behind = np.flatnonzero(planned.cumsum() > today.cumsum())[-1] + 2
            back = (
                f"by the end of year {behind}"
                if behind <= len(planned)
                else "only beyond this horizon, if at all"
            )
            brief.append(f"Its first year costs more than today's practice would. That is made up {back}.")
    return brief, list(_forecast_basis(forecast))


def _forecast_basis(forecast: Forecast) -> Iterator[str]:
    if forecast.obstacle:
        yield f"The forecast is at long-run rates, and takes no account of ages: {forecast.obstacle}."
    if forecast.from_ages:
        key = SPEND if SPEND in forecast.half_widths else next(iter(forecast.half_widths), "")
        pairs = zip(forecast.half_widths.get(key, ()), forecast.plan.get(key, ()), strict=True)
        error = max((abs(width / total) for width, total in pairs if total), default=0.0)
        within = f", to within {100 * error:.1g}% of each year's {words(key)}" if 0 < error < 0.095 else ""
        yield (
            f"The forecast simulates each asset from its age{within}. It takes each to be working today, "
            "with no failure in that age, and overdue work to be done at once. Money is not discounted."
        )
    if (ageless := forecast.assets - forecast.from_ages) and not forecast.obstacle:
        yield (
            f"For {counted(ageless, 'asset')} with no age, the forecast is at long-run rates. Give a column "
            "'age', with 0 for a new asset."
        )
    if forecast.unchanged:
        yield f"Under today's practice, the {forecast.unchanged:,} with no present policy follow the plan."
    sources = forecast.sources
    if assumed := [words(job) for job in sources.get(PARTS, ()) if job in forecast.plan]:
        yield f"Parts are one for each of the {listing(assumed)}; columns such as pm_parts change that."
    if timed := [name for name in sources.get(LABOUR, ()) if name.endswith("_duration")]:
        yield f"Labour is one person for the {listing(timed)}; columns such as pm_labour change that."
    elif LABOUR not in sources and not forecast.plan.keys().isdisjoint(JOBS):
        yield "For labour, give the hours of each job in the columns pm_labour and failure_labour."


def _years(forecast: Forecast) -> list[str]:
    return [
        start if length > 0.99 else f"{start} ({number(12 * length, 2)} months)"
        for start, length in zip(forecast.starts, forecast.lengths, strict=True)
    ]


def _series(forecast: Forecast, labels: Labels) -> list[tuple[str, list[float]]]:
    """Each quantity under the plan, with today's practice beside it."""
    sides = {", plan": forecast.plan, ", today's": forecast.today} if forecast.today else {"": forecast.plan}
    return [(_title(key, labels) + side, each[key]) for key in forecast.plan for side, each in sides.items()]


def forecast_table(forecast: Forecast, labels: Labels) -> Table:
    def cell(key: str, years: slice) -> str:
        planned = _rounded(sum(forecast.plan[key][years]))
        return f"{planned} ({_rounded(sum(forecast.today[key][years]))})" if forecast.today else planned

    spans = [*(slice(year, year + 1) for year in range(len(forecast.starts))), slice(None)]
    rows = [
        [start, *(cell(key, span) for key in forecast.plan)]
        for start, span in zip([*_years(forecast), "Total"], spans, strict=True)
    ]
    caption = "Expected under the plan" + (
        ", and in brackets under today's practice" if forecast.today else ""
    )
    heads = ["Year from", *(_title(key, labels) for key in forecast.plan)]
    return Table(heads, rows, "l" + "r" * len(forecast.plan), f"{caption}:", has_total=True)


def forecast_sheet(forecast: Forecast, labels: Labels) -> Sheet:
    series = [(title, [*values, sum(values)]) for title, values in _series(forecast, labels)]
    columns: list[tuple[str, Sequence[Any]]] = [
        ("Year", [*range(1, len(forecast.starts) + 1), "Total"]),
        ("From", [*_years(forecast), None]),
        *series,
    ]
    key = _title(SPEND if SPEND in forecast.plan else next(iter(forecast.plan), ""), labels)
    drawn = [index for index, (title, _) in enumerate(columns) if index > 1 and title.startswith(key)]
    brief, more = forecast_sentences(forecast, labels)
    chart = Chart(1, bars=drawn) if drawn else None
    return Sheet("forecast", columns, chart, ["Forecast by year", *brief], more, has_total=True)


def forecast_figure(forecast: Forecast, labels: Labels) -> Figure:
    keys = [key for key in (SPEND, "failures", "pms", "inspections") if key in forecast.plan][:3]
    sides = [("Today's practice", forecast.today, c.GREY)] if forecast.today else []
    sides.append(("Plan", forecast.plan, c.BLUE))
    years, width = np.arange(1.0, len(forecast.starts) + 1), 0.8 / len(sides)
    with c.panels([1.6] * len(keys), share_x=True) as axes:
        for each, key in zip(axes, keys, strict=True):
            for index, (name, totals, colour) in enumerate(sides):
                places = years + (index - (len(sides) - 1) / 2) * width
                each.bar(places, c.finite(np.array(totals[key])), width, color=colour, label=name)
            each.locator_params("x", nbins=12, integer=True)
            each.locator_params("y", nbins=4)
            each.grid(False, axis="x")
            each.set_xlim(0.45, len(years) + 0.55)
            c.name_axes(
                each, f"Year from {forecast.starts[0]}" if each is axes[-1] else "", _title(key, labels)
            )
        c.add_legend(axes)
    return c.figure_of(axes)
