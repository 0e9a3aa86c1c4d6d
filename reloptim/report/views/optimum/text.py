"""The recommendation in sentences and tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from reloptim.analysis.common.outcomes import INFEASIBLE, RUN_TO_FAILURE
from reloptim.analysis.optimize.result import ConstraintOutcome, Optimum, Policy
from reloptim.core.arrays import as_batch
from reloptim.core.formatting import (
    as_printed,
    digits_needed,
    format_distinct,
    format_number,
    format_within,
)
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import NAME
from reloptim.report.blocks import Section, Table, Term, counted, listing, sentence
from reloptim.report.labels import Labels, downtime, number
from reloptim.report.views.results import availability_sentences

if TYPE_CHECKING:
    pass

_VERBS = {"pm_interval": "service", "inspection_interval": "inspect"}


def optimum_section(optimum: Optimum, as_written: Mapping[str, float]) -> Section:
    """`as_written` has the measures at the model's own values, if they are known."""
    labels, written = Labels(optimum.model), _written(optimum, as_written)
    advice = [in_words(optimum.advice, labels)] if optimum.advice else []
    tables = [_policies(optimum, written, labels), _constraints(optimum, labels)]
    if optimum.status == INFEASIBLE:
        miss = f"The nearest miss, which is no recommendation, is {labels.policy(optimum.parameters)}."
        brief = ["No policy in the range meets every constraint.", *advice, miss]
        return Section("Recommendation", brief, [_search(optimum, labels)], tables)
    binding = [each for each in optimum.constraints if each.binds]
    brief = [
        headline(optimum, labels),
        *advice,
        *(_binding(each, optimum, labels) for each in binding),
        *_worth(optimum, labels),
        *availability_sentences(optimum.measures, optimum.intervals, labels),
        *_leeway(optimum, labels),
    ]
    more = [text for each in binding for text in _price(each, optimum, labels)]
    return Section(
        "Recommendation", brief, [*_change(optimum, written, labels), *more, _search(optimum, labels)], tables
    )


def in_words(text: str, labels: Labels) -> str:
    """An analysis's own advice, with words for the names of parameters."""
    known = labels.model.parameters
    return NAME.sub(
        lambda name: labels.name(name[0]) if "_" in name[0] and name[0] in known else name[0], text
    )


def headline(optimum: Optimum, labels: Labels) -> str:
    actions = [_action(key, value, optimum, labels) for key, value in optimum.parameters.items()]
    for index in range(len(actions) - 1, 0, -1):
        if actions[index - 1].startswith("set "):
            actions[index] = actions[index].removeprefix("set ")
    opening = "Run to failure: " if optimum.status == RUN_TO_FAILURE else ""
    return sentence(f"{opening}{listing(actions, most=12)}.")


def safe_value(key: str, optimum: Optimum, digits: int = 4) -> str:
    """A decision, rounded so that it still meets the constraints and is still as good."""
    value, near = optimum.parameters[key], optimum.near_optimal.get(key)
    if near:
        return format_within(value, near.low, near.high, digits)
    may_round = optimum.status in (INFEASIBLE, RUN_TO_FAILURE) and not optimum.binding
    return number(value, digits if may_round else 10)


def _action(key: str, value: float, optimum: Optimum, labels: Labels) -> str:
    if labels.is_off(key, value):
        return f"do {labels.policy({key: value})}"
    text, caution, near = safe_value(key, optimum, 3), "", optimum.near_optimal.get(key)
    usual = format_number(value, 3)
    if near and optimum.binding and text != usual and value >= 100 and near.high - near.low > 1:
        # People expect the nearest whole number. It crosses the limit, so the limit is given with it.
        side = "most" if as_printed(usual) > value else "least"
        exact = safe_value(key, optimum, len(str(int(value))) + 1)
        text, caution = usual, f" (strictly, {exact} at {side})"
    amount = labels.with_unit(key, text)
    if key in _VERBS and labels.kind(key) == "time":
        return f"{_VERBS[key]} every {amount}{caution}"
    if key == "pm_rate" and value > 0 and labels.kind(key) == "per_time" and not caution:
        caution = f" (due about every {format_number(1 / value, 3)} {labels.times})"
    return f"set {labels.name(key)} to {amount}{caution}"


def _limit_name(constraint: ConstraintOutcome, labels: Labels) -> str:
    kind = "floor" if ">" in constraint.operator else "ceiling"
    limit = labels.amount(constraint.quantity, constraint.limit, 12)
    return f"{kind} of {limit} on {labels.name(constraint.quantity)}"


def _binding(constraint: ConstraintOutcome, optimum: Optimum, labels: Labels) -> str:
    opening = f"The {_limit_name(constraint, labels)} binds"
    if not constraint.without or not constraint.cost:
        return f"{opening}, together with another constraint."
    freed = constraint.without.parameters
    digits = max(digits_needed([value, optimum.parameters[key]], 3) for key, value in freed.items())
    best = labels.policy(freed, min(digits, 6))
    if len(freed) == 1 and not labels.is_off(*(only := next(iter(freed.items())))) and labels.unit(only[0]):
        best = labels.amount(*only, min(digits, 6))
    cost = labels.amount(optimum.objective, constraint.cost, 3)
    at_end = any(value in optimum.ranges[key] and key in optimum.near_optimal for key, value in freed.items())
    return f"{opening}: without it the best{' in range' * at_end} is {best}, better by {cost}."


def _worth(optimum: Optimum, labels: Labels) -> Iterator[str]:
    key, rival, gain = optimum.objective, optimum.run_to_failure, optimum.gain
    digits = digits_needed([optimum.value, rival.value] if rival else [])
    low, high = optimum.intervals.get(key, (-optimum.noise, optimum.noise))
    noise = f" ± {number((high - low) / 2, 2)}" if high > low else ""
    opening = sentence(
        f"{labels.name(key)} is {labels.with_unit(key, number(optimum.value, digits) + noise)}"
    )
    if optimum.status == RUN_TO_FAILURE or rival is None or gain is None or math.isnan(gain):
        yield f"{opening}."
    elif gain == 0 or not math.isfinite(gain):
        yield f"{opening}; with no PM at all it is {labels.amount(key, rival.value, digits)}."
    else:
        side = "more" if optimum.value > rival.value else "less"
        yearly = labels.yearly(key, abs(gain))
        kind = "loss" if gain < 0 else "gain" if side == "more" else "saving"
        worth = f": a {kind} of {yearly}" if yearly else ""
        barred = ", which breaks a constraint" if gain < 0 and not rival.feasible else ""
        yield f"{opening}, {number(abs(gain), 3)} {side} than running to failure{barred}{worth}."
        if abs(gain) < optimum.noise:
            yield "That difference is within the simulation's noise."
    if key == "profit" and optimum.value < 0 and optimum.model.parameters.get("revenue") != 0:
        yield "Even this policy makes a loss."


def _leeway(optimum: Optimum, labels: Labels) -> Iterator[str]:
    has_gain = bool(optimum.gain) and math.isfinite(optimum.gain or 0)
    stake = "the gain" if (optimum.gain or 0) > 0 else "the gap to running to failure"
    share = f"{100 * optimum.near:g}%"
    close = f"gives up at most {share} of {stake}" if has_gain else f"is within {share} of the best"
    close += ", or no more than the noise" if optimum.noise else ""
    for key, near in optimum.near_optimal.items():
        if near.high - near.low <= 1e-5 * abs(near.high):
            continue
        low, high = (
            format_within(end, near.low, near.high, digits_needed([near.low, near.high], 3))
            for end in (near.low, near.high)
        )
        others = ", with the other decisions held," if len(optimum.parameters) > 1 else ""
        allowed = "meets the constraints and " if optimum.constraints else ""
        yield (
            f"Any {labels.name(key)} from {low} to {labels.with_unit(key, high)}{others} {allowed}{close}; "
            f"{format_number(near.round_value, 12)} is a round choice."
        )


def _written(optimum: Optimum, measures: Mapping[str, float]) -> Policy | None:
    """The policy that the study starts from, unless it is the one recommended."""
    values = optimum.model.parameters
    own = {key: values[key] for key in optimum.parameters}
    texts = [optimum.objective, *(each.constraint for each in optimum.constraints)]
    expressions, scope = [Expression.parse(text) for text in texts], as_batch({**values, **measures})
    needed = {name for each in expressions for name in each.names}.intersection(optimum.model.measures)
    if not measures or own == optimum.parameters or not needed <= measures.keys():
        return None
    value, *holds = (float(each.evaluate(scope)[0]) for each in expressions)
    return Policy(own, value, all(held == 1 for held in holds), dict(measures))


def _change(optimum: Optimum, written: Policy | None, labels: Labels) -> Iterator[str]:
    if written is None or not math.isfinite(lead := optimum.value - written.value):
        return
    key, size = optimum.objective, abs(lead)
    how = "better" if (lead > 0) == (optimum.sense == "maximize") else "worse"
    change = f"{how} by {labels.worth(key, size)}"
    if size <= 2 * optimum.noise + 1e-9 * abs(optimum.value):
        change = "no different, as far as can be told"
    fault = "" if written.feasible else ", which breaks a constraint"
    policy = labels.policy(written.parameters)
    yield f"The study as written has {policy}{fault}. The recommendation is {change}."


def _price(constraint: ConstraintOutcome, optimum: Optimum, labels: Labels) -> Iterator[str]:
    if not constraint.price or not constraint.without:
        return
    # The price is a slope, so it is quoted for a step that is small beside the constraint's whole effect.
    reach = (constraint.cost or 0) / abs(constraint.price)
    if 0 < reach < math.inf:
        step = 10.0 ** math.floor(math.log10(reach / 5))
        yield (
            f"Easing the {_limit_name(constraint, labels)} by {labels.amount(constraint.quantity, step)} "
            f"is worth about {labels.amount(optimum.objective, constraint.price * step, 2)}."
        )


def _search(optimum: Optimum, labels: Labels) -> str:
    ranges = [f"{labels.name(key)} from {labels.span(key, *ends)}" for key, ends in optimum.ranges.items()]
    goal = f"{'highest' if optimum.sense == 'maximize' else 'lowest'} {labels.name(optimum.objective)}"
    how = ""
    if optimum.method == "optuna":
        resumed = f", {optimum.resumed_trials:,} of them resumed" if optimum.resumed_trials else ""
        trials = counted(optimum.trials, "Optuna trial")
        how = f", with {trials} (seed {optimum.seed}{resumed}) and a local polish"
    return f"The search was for the {goal}, over {listing(ranges)}{how}."


def _contenders(optimum: Optimum, written: Policy | None) -> dict[str, Policy]:
    """The answer, then the policies that it was weighed against."""
    is_answer = optimum.status != INFEASIBLE
    own = Policy(optimum.parameters, optimum.value, is_answer, optimum.measures)
    found = {"Recommended" if is_answer else "Nearest miss": own}
    if written:
        found["As written"] = written
    if optimum.unconstrained:
        found["No constraints"] = optimum.unconstrained
    if optimum.run_to_failure and optimum.status != RUN_TO_FAILURE:
        found["Run to failure"] = optimum.run_to_failure
    return found


def _policies(optimum: Optimum, written: Policy | None, labels: Labels) -> Table:
    policies = _contenders(optimum, written)
    rows = []
    for key in optimum.parameters:
        cells = [labels.setting(key, policy.parameters[key]) for policy in policies.values()]
        cells[0] = safe_value(key, optimum) if key in optimum.near_optimal else cells[0]
        rows.append([labels.titled(key), *cells])
    measured: dict[str, list[float]] = {optimum.objective: [policy.value for policy in policies.values()]}
    for key in optimum.model.measures:
        measured.setdefault(key, [policy.measures.get(key, math.nan) for policy in policies.values()])
    rows += [
        [labels.titled(key), *_cells(key, values, optimum.intervals)] for key, values in measured.items()
    ]
    shares = measured.get("availability", [1.0])
    if labels.has_calendar and all(0 <= share <= 1 for share in shares) and min(shares) < 1:
        rows.append(["Downtime a year", *map(downtime, shares)])
    if optimum.constraints:
        rows.append(
            [
                Term.of("Meets the constraints", "feasible"),
                *("yes" if p.feasible else "no" for p in policies.values()),
            ]
        )
    return Table(["", *policies], rows, "l" + "r" * len(policies))


def _cells(key: str, values: list[float], intervals: Mapping[str, tuple[float, float]]) -> list[str]:
    cells = [number(value, digits_needed(values, 5)) for value in values]
    if key in intervals and math.isfinite(width := (intervals[key][1] - intervals[key][0]) / 2) and width:
        cells[0] += f" ± {format_number(width, 2)}"
    return cells


def _constraints(optimum: Optimum, labels: Labels) -> Table:
    rows = [
        [
            Term.of(sentence(labels.condition(each.constraint)), each.constraint),
            number(each.value, 6) if each.holds else format_distinct(each.value, each.limit),
            "binds" if each.binds else "holds" if each.holds else "fails",
            "" if each.cost is None else labels.amount(optimum.objective, each.cost, 3),
            "" if each.best_reachable is None else format_distinct(each.best_reachable, each.limit),
        ]
        for each in optimum.constraints
    ]
    return Table(["Constraint", "Value", "Outcome", "What it costs", "Best in range"], rows, "lrlrr")
