"""The recommendation beside the policies that it was weighed against, as tables and as worksheets."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reloptim.analysis.common.outcomes import INFEASIBLE, RUN_TO_FAILURE
from reloptim.analysis.optimize.result import Optimum, Policy
from reloptim.core.formatting import as_printed, format_distinct
from reloptim.model.roles import AVAILABILITY, COST_RATE, PROFIT, earns_revenue
from reloptim.report.blocks import Chart, Sheet, Table, Term, sentence
from reloptim.report.labels import MAX_SPELT_OUT, Labels, number
from reloptim.report.periods import downtime, on_the_calendar
from reloptim.report.rounding import digits_apart
from reloptim.report.views.optimum.figure import shown_curve, what_decides
from reloptim.report.views.optimum.gains import as_stated, gain_word, value_digits

_MAX_MEASURES = 30


def _contenders(optimum: Optimum) -> dict[str, Policy]:
    is_answer = optimum.status != INFEASIBLE
    own = optimum._as_policy()
    found = {
        "Recommended" if is_answer else "Nearest miss": own,
        "Today": optimum.current,
        "No constraints": optimum.unconstrained,
        "Run to failure": None if optimum.status == RUN_TO_FAILURE else optimum.run_to_failure,
    }
    return {name: policy for name, policy in found.items() if policy}


def measure_digits(optimum: Optimum, key: str) -> int:
    """Those that the table of policies gives a measure, for the sentences to use too."""
    if key == optimum.objective:
        return value_digits(optimum)
    return digits_apart([each.measures.get(key, math.nan) for each in _contenders(optimum).values()])


def left_out(optimum: Optimum) -> list[str]:
    """The measures that rest on example values, beside an answer that does not."""
    return [] if optimum.examples else optimum.example_measures


def _measured(
    optimum: Optimum, policies: Mapping[str, Policy], most: int = _MAX_MEASURES
) -> dict[str, list[float]]:
    """The objective, then each measure. With no revenue, profit only repeats the cost."""
    key, parameters = optimum.objective, optimum.model.parameters
    measured = {} if key in optimum.parameters else {key: [policy.value for policy in policies.values()]}
    # A plant's components have a section of their own.
    limited = {each.quantity for each in optimum.constraints}
    inner = (name for name in optimum.model.measures if "." in name and name not in limited)
    hidden = {*left_out(optimum), *(inner if most == _MAX_MEASURES else ())}
    for key in optimum.model.measures:
        is_repeat = key == PROFIT and not earns_revenue(parameters) and COST_RATE in optimum.measures
        if key not in hidden and not is_repeat and len(measured) < most:
            measured.setdefault(key, [policy.measures.get(key, math.nan) for policy in policies.values()])
    # A model with no down time has an availability of 1 under every policy, which tells nothing.
    return {
        key: row for key, row in measured.items() if key == optimum.objective or set(row) not in ({0}, {1})
    }


def policies_table(optimum: Optimum, labels: Labels) -> Table:
    policies, labels = _contenders(optimum), labels.annual
    rows = [
        [
            labels.titled(key),
            *(labels.setting(key, policy.parameters[key], 3) for policy in policies.values()),
        ]
        for key in optimum.parameters
    ]
    # A headline of many intervals has no room for their weeks and months.
    if len(optimum.parameters) > MAX_SPELT_OUT:
        for row, (key, value) in zip(rows, optimum.parameters.items(), strict=True):
            if labels.kind(key) == "time" and (periods := on_the_calendar(value, labels.model.units)):
                row[1] = f"{row[1]} ({periods.removeprefix('about ')})"
    measured = _measured(optimum, policies)
    for key, values in measured.items():
        if key == optimum.objective:
            cells = [labels.rounded(key, value, value_digits(optimum)) for value in values]
        else:
            cells = [labels.figure(key, value, digits_apart(values)) for value in values]
        low, high = optimum.intervals.get(key, (0, 0))
        if 0 < high - low < math.inf:
            cells[0] += f" ± {labels.figure(key, (high - low) / 2, 2)}"
        rows.append([labels.titled(key), *cells])
    fractions = measured.get(AVAILABILITY, [1.0])
    if labels.has_calendar and all(0 <= each <= 1 for each in fractions) and min(fractions) < 1:
        rows.append(["Downtime a year", *(downtime(each, labels.model.units) for each in fractions)])
    if optimum.constraints:
        verdicts = (_meets(policy) for policy in policies.values())
        rows.append([Term.of("Meets the constraints", "feasible"), *verdicts])
    # A terminal shows the names that commands take, so the units need a column of their own.
    units = [labels.unit(getattr(row[0], "key", "")) for row in rows]
    rows = [[*row, Term.of("", unit)] for row, unit in zip(rows, units, strict=True)]
    return Table(["", *policies, ""], rows, "l" + "r" * len(policies) + "l", is_key=True)


def constraints_table(optimum: Optimum, labels: Labels) -> Table:
    rows = []
    for each in optimum.constraints:
        stated = as_stated(each, labels)
        factor = stated.factor(each.quantity)
        value, limit = each.value * factor, each.limit * factor
        has_cost = (
            each.cost is not None and each.cost < math.inf and optimum.objective not in optimum.parameters
        )
        rows.append(
            [
                Term.of(sentence(labels.condition(each.constraint)), each.constraint),
                stated.with_unit(
                    each.quantity,
                    number(
                        value,
                        measure_digits(optimum, each.quantity) if each.quantity in optimum.measures else 6,
                    )
                    if each.holds
                    else format_distinct(value, limit),
                ),
                "in doubt"
                if each.in_doubt
                else "binds"
                if each.binds
                else "holds"
                if each.holds
                else "fails",
                labels.worth(optimum.objective, each.cost or 0) if has_cost else "",
                "" if each.best_reachable is None else format_distinct(each.best_reachable * factor, limit),
            ]
        )
    return Table(["Constraint", "Value", "Outcome", "What it costs", "Best in range"], rows, "lrlrr")


def summary_sheet(optimum: Optimum, labels: Labels) -> Sheet:
    """Today first, as a before and after, with the gain over each rival under the objective."""
    found, labels, key = _contenders(optimum), labels.annual, optimum.objective
    policies = {name: found[name] for name in sorted(found, key=lambda name: name != "Today")}
    rows: list[list[Any]] = [
        [labels.titled(name), *(_setting(name, each.parameters[name], labels) for each in policies.values())]
        for name in optimum.parameters
    ]
    stressed = list(range(len(rows)))
    for name, values in _measured(optimum, policies).items():
        cells = [value * labels.factor(name) for value in values]
        if name == key and labels.kind(key).startswith("money"):
            cells = [_rounded(key, value, value_digits(optimum), labels) for value in values]
        rows.append([labels.titled(name), *cells])
        if name == key and optimum.status != INFEASIBLE and len(policies) > 1:
            sign = 1 if optimum.sense == "maximize" else -1
            gains = [
                None
                if each is found["Recommended"]
                else _rounded(key, sign * (optimum.value - each.value), 3, labels)
                for each in policies.values()
            ]
            title = f"{gain_word(key, optimum.sense, labels).title()} from the recommendation"
            rows.append([f"{title} ({labels.unit(key)})" if labels.unit(key) else title, *gains])
            stressed.append(len(rows) - 1)
    if optimum.constraints:
        rows.append(["Meets the constraints", *(_meets(each) for each in policies.values())])
    heads = ["Today's practice" if name == "Today" else name for name in policies]
    columns = list(zip(["", *heads], zip(*rows, strict=True), strict=True))
    chart = curve_sheet(optimum, labels).chart
    return Sheet("summary", columns, chart, has_unit_by_row=True, stressed=stressed)


def policies_sheet(optimum: Optimum, labels: Labels) -> Sheet:
    """One row a policy, at full precision."""
    policies, labels = _contenders(optimum), labels.annual
    columns: list[tuple[str, Sequence[Any]]] = [("Policy", list(policies))]
    for key in optimum.parameters:
        values = [each.parameters[key] for each in policies.values()]
        columns.append((labels.titled(key), [x if x < math.inf else labels.setting(key, x) for x in values]))
    columns.append(("Meets the constraints", [_meets(each) for each in policies.values()]))
    for key, values in _measured(optimum, policies, len(optimum.measures) + 1).items():
        columns.append((labels.titled(key), [value * labels.factor(key) for value in values]))
    return Sheet("optimum", columns)


def _rounded(key: str, value: float, digits: int, labels: Labels) -> float:
    """As the sentences beside the table have it. The other sheets keep every digit."""
    return as_printed(labels.rounded(key, value, digits)) if math.isfinite(value) else value


def _setting(key: str, value: float, labels: Labels) -> float | str:
    """A decision as the sentences round it."""
    text = labels.setting(key, value, 3)
    return float(text.replace(",", "")) if math.isfinite(value) else text


def curve_sheet(optimum: Optimum, labels: Labels) -> Sheet:
    """The part of the first decision's curve that the figure shows, with the policies as points."""
    optimum, _ = what_decides(optimum, labels)
    labels, key = labels.annual, next(iter(optimum.profiles))
    x, y, feasible = shown_curve(optimum, key)
    factor = labels.factor(optimum.objective)
    columns: dict[str, list[float]] = {
        labels.titled(optimum.objective): np.where(feasible, y * factor, np.nan).tolist()
    }
    if not feasible.all():
        columns["Breaks a constraint"] = np.where(feasible, np.nan, y * factor).tolist()
    lines, xs = range(1, len(columns) + 1), x.tolist()
    for name, policy in list(_contenders(optimum).items())[: 1 + bool(optimum.current)]:
        if math.isfinite(policy.parameters[key]) and math.isfinite(policy.value):
            columns[name] = [*[math.nan] * len(xs), policy.value * factor]
            xs.append(float(policy.parameters[key]))
    padded = [(name, cells + [math.nan] * (len(xs) - len(cells))) for name, cells in columns.items()]
    chart = Chart(0, lines, range(lines.stop, len(columns) + 1), source="curve")
    return Sheet("curve", [(labels.titled(key), xs), *padded], chart)


def _meets(policy: Policy) -> str:
    return "yes" if policy.feasible else "in doubt" if policy.in_doubt else "no"
