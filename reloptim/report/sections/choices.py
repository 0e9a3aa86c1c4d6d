"""Several policies side by side: a comparison, and a Pareto front."""

import math

from reloptim.analysis.common.outcomes import AT_BOUND, INFEASIBLE, OPTIMAL, RUN_TO_FAILURE
from reloptim.analysis.compare import Comparison
from reloptim.analysis.optimize.result import Optimum
from reloptim.analysis.pareto import ParetoFront
from reloptim.core.formatting import digits_needed
from reloptim.report.blocks import Section, Table, counted, listing, sentence
from reloptim.report.labels import Labels, number, words
from reloptim.report.sections.series import columns_table

STATUSES = {
    OPTIMAL: "optimal",
    AT_BOUND: "at an end of the range",
    RUN_TO_FAILURE: "run to failure",
    INFEASIBLE: "infeasible",
}


def comparison_section(comparison: Comparison) -> Section:
    optima = comparison.optima
    digits = digits_needed(each.value for each in optima.values())
    first = next(iter(optima.values()))
    rows = [
        [
            name,
            "" if each.status == INFEASIBLE else Labels(each.model).policy(each.parameters),
            "" if each.status == INFEASIBLE else number(each.value, digits),
            STATUSES[each.status],
        ]
        for name, each in optima.items()
    ]
    heads = ["Policy", "At its best", Labels(first.model).titled(first.objective), "Outcome"]
    feasible = [(name, each) for name, each in optima.items() if each.status != INFEASIBLE]
    brief = [_winner(feasible, digits)]
    if differences := comparison.differences:
        listed = [
            f"{words(key)} ({', '.join(f'{number(value)} in {name}' for name, value in values.items())})"
            for key, values in differences.items()
        ]
        brief.append(f"The policies differ in {listing(listed)}.")
    return Section("Policies compared", brief, [], [Table(heads, rows, "llrl")])


def _winner(feasible: list[tuple[str, Optimum]], digits: int) -> str:
    if not feasible:
        return "None of the policies can meet the constraints."
    name, best = feasible[0]
    labels, key = Labels(best.model), best.objective
    value = labels.amount(key, best.value, digits)
    own = f"{labels.name(key)} is {value} with {labels.policy(best.parameters)}"
    if len(feasible) == 1:
        return f"The only feasible policy is {name}: {own}."
    other, second = feasible[1]
    lead = abs(best.value - second.value)
    if lead <= math.hypot(best.noise, second.noise) or math.isclose(best.value, second.value, rel_tol=1e-8):
        return f"The policies {name} and {other} are too close to rank: for the first, {own}."
    return f"The best policy is {name}: {own}, better than {other} by {labels.amount(key, lead, 3)}."


def pareto_section(front: ParetoFront) -> Section:
    labels = Labels(front.model)
    names = listing([labels.name(key) for key in front.objectives])
    more = [f"The search took {counted(front.trials, 'trial')}, with seed {front.seed}."]
    if front.constraints:
        more.append(f"It required {listing([labels.condition(text) for text in front.constraints])}.")
    if not front.points:
        return Section("Trade-offs", ["No policy that was tried meets the constraints."], more)
    columns = {key: [point[key] for point in front.points] for key in (*front.decisions, *front.objectives)}
    brief = []
    for key, sense in front.objectives.items():
        point = (max if sense == "maximize" else min)(front.points, key=lambda point: point[key])
        values = [
            f"{labels.name(k)} {labels.amount(k, point[k], digits_needed(columns[k]))}"
            for k in front.objectives
        ]
        policy = labels.policy({name: point[name] for name in front.decisions})
        if len(front.points) == 1:
            brief = [sentence(f"no trade-off was found between {names}: {policy} gives {listing(values)}.")]
        else:
            brief.append(f"Best for {labels.name(key)}: {policy}, giving {listing(values)}.")
    if len(front.points) > 1:
        more.insert(
            0, f"Among these {len(front.points):,} policies, gaining on one of {names} loses on another."
        )
    table = columns_table([(labels.titled(key), values) for key, values in columns.items()])
    return Section("Trade-offs", brief, more, [table])
