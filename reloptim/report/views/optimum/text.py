"""The recommendation in sentences."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reloptim.analysis.common.outcomes import INFEASIBLE, OPTIMAL, RUN_TO_FAILURE
from reloptim.analysis.optimize.result import ConstraintOutcome, Optimum
from reloptim.core.formatting import digits_needed, format_number
from reloptim.core.reasons import Reason
from reloptim.model.roles import AVAILABILITY, Role
from reloptim.report.blocks import Table, counted, listing, sentence
from reloptim.report.examples import examples_sentence, on_examples
from reloptim.report.labels import MAX_SPELT_OUT, Labels, number
from reloptim.report.periods import on_the_calendar
from reloptim.report.rounding import plainly_within
from reloptim.report.views.optimum.figure import planning_unit
from reloptim.report.views.optimum.gains import as_stated, limit_name, today_sentences, value_sentences
from reloptim.report.views.optimum.tables import left_out, measure_digits
from reloptim.report.views.results import availability_sentences

_VERBS = {Role.PM: "service", Role.INSPECTION: "inspect"}
_TEST = "proof-test"
_MAX_ACTIONS = 12
_NO_ROOM = 0.01


def brief(optimum: Optimum, labels: Labels, examples: Sequence[str]) -> Iterator[str]:
    answer = _answer(optimum, labels)
    if examples:
        answer = f"{on_examples(examples, labels)}: {answer.replace(': do', ', and do')}"
    yield sentence(f"{answer}.")
    if examples:
        yield examples_sentence(examples, labels)
    if optimum.reasons:
        yield " ".join(_in_words(reason, labels) for reason in optimum.reasons)
    yield from _first_steps(optimum, labels)
    if optimum.status == INFEASIBLE:
        yield f"The nearest miss, which is no recommendation, is {labels.policy(optimum.parameters)}."
    binding = [_binding(each, optimum, labels) for each in optimum.constraints if each.binds]
    # When the objective is the decision itself, its limit is the reason for the answer.
    is_reason = optimum.objective in optimum.parameters
    if is_reason:
        yield from binding
    yield from today_sentences(optimum, labels)
    if optimum.status != INFEASIBLE:
        yield from value_sentences(optimum, labels)
        if not is_reason:
            yield from binding
        yield from _availability(optimum, labels)
        yield from _leeway(optimum, labels)


def more(optimum: Optimum, labels: Labels) -> Iterator[str]:
    for constraint in optimum.constraints:
        yield from _price(constraint, optimum, labels)
    if hidden := [labels.name(key) for key in left_out(optimum)]:
        yield f"Left out, since they rest on the built-in's example values: {listing(hidden)}."
    yield _search(optimum, labels)
    if labels.in_a_year not in (None, 1):
        running = " of use" if labels.model.use else ""
        yield f"A year is {number(labels.in_a_year, 5)} {labels.times}{running}."


def _first_steps(optimum: Optimum, labels: Labels) -> Iterator[str]:
    """Nothing lies below the first step, so the search does not count it as the end of a range."""
    for key, step in optimum.steps.items():
        is_first = labels.kind(key) == "time" and math.isclose(optimum.parameters[key], step)
        if is_first and optimum.status == OPTIMAL and not optimum.binding:
            yield f"No {labels.name(key)} shorter than one step was tried; a finer step may do better."


def _in_words(reason: Reason, labels: Labels) -> str:
    """With words for the names in it, and with units for the values of a decision."""
    facts = dict(reason.facts)
    if {"best", "limit", "quantity"} <= facts.keys():
        shown = labels.annual if labels.stated_limit(facts["constraint"]) else labels
        facts |= {name: facts[name] * shown.factor(facts["quantity"]) for name in ("best", "limit")}
        facts["unit"] = shown.unit(facts["quantity"])
        if labels.stated_limit(facts["constraint"]).endswith("%") and not facts["unit"]:
            facts |= {"best": 100 * facts["best"], "limit": 100 * facts["limit"], "unit": "%"}
    if key := facts.get("decision"):
        amounts = {name: facts[name] for name in ("value", "better", "far") if name in facts}
        facts |= {name: labels.amount(key, value, 3) for name, value in amounts.items()}
    if "life" in facts:
        year = labels.model.units.per_year
        for name in facts.keys() & {"life", "payback"}:
            in_years = year and facts[name] >= 2 * year and f"{format_number(facts[name] / year, 2)} years"
            facts[name] = in_years or labels.amount(facts["decision"], float(f"{facts[name]:.2g}"))
    if "average" in facts:
        facts["average"] = labels.annual.amount(facts["objective"], facts["average"], 3)
        facts["objective"] = labels.name(facts["objective"]).removeprefix("long-run ")
    if "families" in facts:
        facts["families"] = [
            each | {"policy": labels.policy(each["parameters"])} for each in facts["families"]
        ]
    facts |= {
        name: labels.name(facts[name]) for name in ("decision", "quantity", "objective") if name in facts
    }
    if "ends" in facts:
        facts["ends"] = [end | {"policy": labels.policy(end["parameters"], 3)} for end in facts["ends"]]
    if "constraint" in facts:
        facts["constraint"] = labels.limit(facts["constraint"])
    return str(replace(reason, facts=facts))


def _answer(optimum: Optimum, labels: Labels) -> str:
    if optimum.status == INFEASIBLE:
        return "no policy in the range meets every constraint"
    is_brief, today = len(optimum.parameters) > MAX_SPELT_OUT, optimum.current
    actions = [_action(key, value, labels, is_brief) for key, value in optimum.parameters.items()]
    for index in range(len(actions) - 1, 0, -1):
        verb = actions[index - 1].partition(" ")[0]
        if verb in ("set", _TEST, *_VERBS.values()) and not actions[index].startswith(f"{verb} every"):
            actions[index] = actions[index].removeprefix(f"{verb} ")
    answer = listing(actions, most=_MAX_ACTIONS)
    if len(actions) > _MAX_ACTIONS:
        first, others = ", ".join(actions[:MAX_SPELT_OUT]), len(actions) - MAX_SPELT_OUT
        answer = f"{first}, and the other {others:,} as in the table"
    if today and today.feasible and not today.about_right and (today.gain or 0) < 0:
        return f"today's practice beats the best in the range searched, which is to {answer}"
    return f"run to failure: {answer}" if optimum.status == RUN_TO_FAILURE else answer


def _action(key: str, value: float, labels: Labels, is_brief: bool) -> str:
    if labels.is_off(key, value):
        return f"do {labels.policy({key: value})}"
    amount = labels.amount(key, value)
    if labels.kind(key) == "time" and (calendar := on_the_calendar(value, labels.model.units)):
        first, second = (calendar, amount) if labels.as_planned(key, value) else (amount, calendar)
        amount = first if is_brief else f"{first} ({second})"
    role = labels.role(key)
    has_pfd = "".join(key.rpartition(".")[:2]) + "pfd" in labels.model.measure_info
    verb = _TEST if has_pfd and role == Role.INSPECTION else _VERBS.get(role)
    if verb and labels.kind(key) == "time" and labels.component(key):
        return f"{verb} {labels.component(key)} every {amount}"
    if verb and labels.kind(key) == "time" and labels.is_alone_in_role(key):
        return f"{verb} every {amount.removeprefix('1 ') if labels.model.time_unit else amount}"
    if role in _VERBS and value > 0 and labels.kind(key) == "per_time":
        amount += f" (due about every {format_number(1 / value, 3)} {labels.times})"
    return f"set {labels.name(key)} to {amount}"


def _binding(constraint: ConstraintOutcome, optimum: Optimum, labels: Labels) -> str:
    name = limit_name(constraint, labels)
    if optimum.objective in optimum.parameters:
        return f"That is the {'most' if optimum.sense == 'maximize' else 'least'} that the {name} allows."
    if not constraint.without or not constraint.cost:
        return f"The {name} binds, together with another constraint."
    freed = constraint.without.parameters
    digits = max(digits_needed([value, optimum.parameters[key]], 3) for key, value in freed.items())
    best = labels.policy(freed, min(digits, 6))
    if len(freed) == 1 and not labels.is_off(*(only := next(iter(freed.items())))) and labels.unit(only[0]):
        best = labels.as_planned(*only) or labels.amount(*only, min(digits, 6))
    at_end = any(value in optimum.ranges[key] and key in optimum.near_optimal for key, value in freed.items())
    lead = (
        f", better by {labels.worth(optimum.objective, constraint.cost)}"
        if constraint.cost < math.inf
        else ""
    )
    if len(freed) > MAX_SPELT_OUT and lead:
        return f"The {name} binds, at a price of {labels.worth(optimum.objective, constraint.cost)}."
    return f"The {name} binds: without it the best{' in range' if at_end else ''} is {best}{lead}."


def _availability(optimum: Optimum, labels: Labels) -> list[str]:
    if AVAILABILITY in left_out(optimum):
        return []
    today = optimum.current.measures.get(AVAILABILITY) if optimum.current else None
    limits = [each.constraint for each in optimum.constraints if each.quantity == AVAILABILITY]
    return availability_sentences(
        optimum.measures,
        optimum.intervals,
        labels,
        today,
        measure_digits(optimum, AVAILABILITY),
        in_percent=optimum.objective != AVAILABILITY and all("%" in text for text in limits),
    )


def leeway_span(key: str, optimum: Optimum, labels: Labels) -> str:
    """The values that are nearly as good, rounded inwards; nothing if there is no room to speak of."""
    near = optimum.nearly_as_good.get(key)
    if near is None or near.high - near.low <= _NO_ROOM * abs(near.high):
        return ""
    if unit := planning_unit(optimum, key, labels):
        first, last = (number(end / labels.model.units.size(unit)) for end in (near.low, near.high))
        return f"{first} to {last} {unit}"
    if key in optimum.steps:
        return labels.span(key, near.low, near.high, 6)
    best, digits = optimum.parameters[key], digits_needed([near.low, near.high], 3)
    low, high = (
        labels.figure(key, best)
        if math.isclose(end, best, rel_tol=1e-6)
        else plainly_within(end, near.low, near.high, digits)
        for end in (near.low, near.high)
    )
    return f"{low} to {labels.with_unit(key, high)}"


def _leeway(optimum: Optimum, labels: Labels) -> Iterator[str]:
    close = f"within {100 * optimum.near:g}%{' or the method’s own error' if optimum.noise else ''}"
    others = ", with the other decisions held," if len(optimum.parameters) > 1 else ""
    allowed = "meets the constraints and " if optimum.constraints else ""
    if len(optimum.parameters) > MAX_SPELT_OUT:
        return
    for key in optimum.nearly_as_good:
        if span := leeway_span(key, optimum, labels):
            choice = round_choice(key, optimum, labels)
            aside = choice and f"; {choice} is a round choice"
            name = (
                labels.name(key)
                if labels.unit(key) or key in optimum.near_optimal
                else f"value of {labels.name(key)}"
            )
            yield f"Any {name} from {span}{others} {allowed}is nearly as good ({close}){aside}."


def leeway_table(optimum: Optimum, labels: Labels) -> Table:
    """For decisions that are too many for a sentence each."""
    is_listed = len(optimum.parameters) > MAX_SPELT_OUT and optimum.status != INFEASIBLE
    spans = {key: leeway_span(key, optimum, labels) for key in optimum.nearly_as_good if is_listed}
    rows = [
        [labels.term(key), span, round_choice(key, optimum, labels)] for key, span in spans.items() if span
    ]
    allowed = " and within the constraints" if optimum.constraints else ""
    caption = f"Within {100 * optimum.near:g}% of the best{allowed}, with the other decisions held:"
    return Table(["", "Nearly as good", "A round choice"], rows, "lrr", caption)


def round_choice(key: str, optimum: Optimum, labels: Labels) -> str:
    """Nothing if it is the recommendation itself."""
    if key not in optimum.near_optimal:
        return ""
    choice = format_number(optimum.nearly_as_good[key].round_value, 12)
    return "" if choice == labels.figure(key, optimum.parameters[key]) else choice


def _price(constraint: ConstraintOutcome, optimum: Optimum, labels: Labels) -> Iterator[str]:
    if not constraint.price or not constraint.without or optimum.objective in optimum.parameters:
        return
    # The price is a slope, so it is quoted for a step that is small beside the constraint's whole effect.
    shown = as_stated(constraint, labels)
    factor = shown.factor(constraint.quantity)
    reach = factor * (constraint.cost or 0) / abs(constraint.price)
    if 0 < reach < math.inf:
        step = 10.0 ** math.floor(math.log10(reach / 5)) / factor
        yield (
            f"Easing the {limit_name(constraint, labels)} by {shown.amount(constraint.quantity, step)} "
            f"is worth about {labels.worth(optimum.objective, constraint.price * step, 2)}."
        )


def _search(optimum: Optimum, labels: Labels) -> str:
    ranges = [f"{labels.name(key)} from {labels.span(key, *ends)}" for key, ends in optimum.ranges.items()]
    goal = f"{'highest' if optimum.sense == 'maximize' else 'lowest'} {labels.name(optimum.objective)}"
    how = ""
    if optimum.method == "optuna":
        resumed = f", {optimum.resumed_trials:,} of them resumed" if optimum.resumed_trials else ""
        trials = counted(optimum.trials, "Optuna trial")
        how = f", with {trials} (seed {optimum.seed}{resumed})"
    whole = " It covered the whole of that, so the optimum is global." if optimum.scope == "global" else ""
    return f"The search was for the {goal}, over {listing(ranges)}{how}.{whole}"
