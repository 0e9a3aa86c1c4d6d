"""A fleet's plan in a few sentences."""

import math
from collections.abc import Iterator

from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.analysis.fleet.allocation import SharedLimit
from reloptim.analysis.fleet.analysis import ERROR, FleetPlan
from reloptim.core.formatting import format_distinct
from reloptim.report.blocks import Section, counted, listing
from reloptim.report.labels import Labels, number
from reloptim.report.sections.choices import STATUSES
from reloptim.report.sections.series import columns_table


def fleet_section(plan: FleetPlan) -> Section:
    labels, key = Labels(plan.model), plan.objective
    kinds = STATUSES | {ERROR: "with an error"}
    outcomes = [f"{plan.statuses[kind]:,} {text}" for kind, text in kinds.items() if kind in plan.statuses]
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
