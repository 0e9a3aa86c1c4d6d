"""What the recommendation is worth: against today's practice first, and then against no PM."""

import math
from collections.abc import Iterator

from reloptim.analysis.common.outcomes import INFEASIBLE, RUN_TO_FAILURE
from reloptim.analysis.optimize.result import ConstraintOutcome, Optimum, Policy
from reloptim.core.formatting import digits_needed, format_percent
from reloptim.model.roles import AVAILABILITY, PROFIT, Role, earns_revenue
from reloptim.report.blocks import Tile, listing, sentence
from reloptim.report.labels import Labels


def as_stated(constraint: ConstraintOutcome, labels: Labels) -> Labels:
    """A rate whose limit the user gave a unit is told by the year, and else in the study's unit."""
    return labels.annual if labels.stated_limit(constraint.constraint) else labels


def limit_name(constraint: ConstraintOutcome, labels: Labels) -> str:
    kind = "floor" if ">" in constraint.operator else "ceiling"
    limit = labels.stated_limit(constraint.constraint) or labels.amount(
        constraint.quantity, constraint.limit, 10
    )
    return f"{kind} of {limit} on {labels.name(constraint.quantity)}"


def value_digits(optimum: Optimum) -> int:
    """The digits that tell the recommendation's objective from its rivals'."""
    rivals = [each.value for each in (optimum.current, optimum.run_to_failure, optimum.unconstrained) if each]
    close = [value for value in rivals if abs(value - optimum.value) > 1e-5 * abs(value)]
    return max((digits_needed([optimum.value, value], 3) for value in close), default=4)


def gain_word(objective: str, sense: str, labels: Labels) -> str:
    """What an improvement is called."""
    is_cost = sense == "minimize" or not earns_revenue(labels.model.parameters)
    return "saving" if is_cost and labels.kind(objective).startswith("money") else "gain"


def _change(optimum: Optimum, gain: float, labels: Labels) -> str:
    """Such as "saves 1,100 EUR a year" or "raises availability by 0.002"."""
    key, size = optimum.objective, labels.worth(optimum.objective, abs(gain))
    if labels.kind(key).startswith("money") and math.isfinite(gain):
        word = gain_word(key, optimum.sense, labels)
        return f"costs {size} more" if gain < 0 else f"{'saves' if word == 'saving' else 'gains'} {size}"
    verb = "raises" if (gain > 0) == (optimum.sense == "maximize") else "lowers"
    return f"{verb} {labels.name(key)} {f'by {size}' if math.isfinite(gain) else 'without limit'}"


def _broken(optimum: Optimum, labels: Labels) -> str:
    broken = optimum.current.broken if optimum.current else []
    return listing(
        [f"the {limit_name(each, labels)}" for each in optimum.constraints if each.constraint in broken]
    )


def today_sentences(optimum: Optimum, labels: Labels) -> Iterator[str]:
    today = optimum.current
    if today is None:
        return
    opening = "On these examples, today's" if labels.is_example else "Today's"
    subject, gain = f"{opening} practice ({labels.practice(today.parameters)})", today.gain
    if optimum.status == INFEASIBLE or gain is None:
        verdict = "is outside the range, and meets them" if today.feasible else _breach(optimum, labels)
        yield f"{subject} {verdict}."
    elif all(math.isclose(today.parameters[key], value) for key, value in optimum.parameters.items()):
        yield f"{subject} is already the best."
    elif today.feasible and math.isfinite(gain) and abs(gain) <= 1e-9 * abs(today.value):
        yield f"{subject} does just as well."
    elif optimum.objective in optimum.parameters:
        verdict = "meets the constraints" if today.feasible else _breach(optimum, labels)
        yield f"{subject} {'is already about right' if today.about_right else verdict}."
    elif today.about_right:
        change = _change(optimum, gain, labels)
        worth = "is lost in the method's own error" if abs(gain) <= optimum.noise else f"only {change}"
        yield f"{subject} is already about right: changing it {worth}."
    elif not today.feasible:
        mends = f"{'is shown not to' if today.in_doubt else 'mends that'}, {'and' if gain > 0 else 'but'} "
        mends = mends if all(each.holds for each in optimum.constraints) else ""
        change = _change(optimum, gain, labels)
        yield f"{subject} {_breach(optimum, labels)}. The recommendation {mends}{change}."
    elif gain == math.inf and math.isinf(today.value):
        yield f"{subject} is far worse: its {labels.name(optimum.objective)} has no limit."
    elif gain < 0:
        yield f"{subject} is outside the range, and leaving it {_change(optimum, gain, labels)}."
    else:
        yield (
            f"{'On these examples, that' if labels.is_example else 'That'} {_change(optimum, gain, labels)} "
            f"against today's practice ({labels.practice(today.parameters)})."
        )


def _breach(optimum: Optimum, labels: Labels) -> str:
    verb = "may break" if optimum.current and optimum.current.in_doubt else "breaks"
    return f"{verb} {_broken(optimum, labels)}"


def _breaking(policy: Policy) -> str:
    return f", which {'may break' if policy.in_doubt else 'breaks'} a constraint"


def _no_work(optimum: Optimum, labels: Labels) -> str:
    roles = {labels.role(key) for key in optimum.parameters}
    return "no inspection" if Role.INSPECTION in roles and Role.PM not in roles else "no PM"


def _never_works(optimum: Optimum, labels: Labels) -> bool:
    """Then the cost of no PM is that of an endless outage, which nobody would put up with."""
    rival = optimum.run_to_failure
    is_down = rival is not None and rival.measures.get(AVAILABILITY, 1) < 1e-9
    return is_down and _no_work(optimum, labels) == "no PM"


def value_sentences(optimum: Optimum, labels: Labels) -> Iterator[str]:
    key, rival, gain, annual = optimum.objective, optimum.run_to_failure, optimum.gain, labels.annual
    if key in optimum.parameters:
        return
    digits = value_digits(optimum)
    low, high = optimum.intervals.get(key, (-optimum.noise, optimum.noise))
    noise = f" (± {annual.figure(key, (high - low) / 2, 2)})" if high > low else ""
    opening = f"{labels.name(key)} is {annual.estimate(key, optimum.value, digits)}{noise}"
    opening = f"On these examples, {opening}" if labels.is_example else sentence(opening)
    is_today = rival and optimum.current and rival.parameters == optimum.current.parameters
    if optimum.status == RUN_TO_FAILURE or rival is None or gain is None or math.isnan(gain) or is_today:
        yield f"{opening}."
    elif _never_works(optimum, labels):
        yield f"{opening}; with no PM at all it would in the end be down all the time."
    elif gain == 0 or not math.isfinite(gain):
        other = (
            f"is {annual.estimate(key, rival.value, digits)}"
            if math.isfinite(rival.value)
            else "has no limit"
        )
        yield f"{opening}; with {_no_work(optimum, labels)} at all it {other}."
    else:
        side = "more" if optimum.value > rival.value else "less"
        barred = "" if gain > 0 else ", which does better" if rival.feasible else _breaking(rival)
        size = labels.worth(key, abs(gain)).removesuffix(annual.unit(key)).strip()
        work = _no_work(optimum, labels)
        other = "running to failure" if work == "no PM" else f"with {work}"
        yield f"{opening}, {size} {side} than {other}{barred}."
        if abs(gain) < optimum.noise:
            yield "That difference is within the method's own error."
    if key == PROFIT and optimum.value < 0 and earns_revenue(optimum.model.parameters):
        yield "Even this policy makes a loss."


def gain_tiles(optimum: Optimum, labels: Labels) -> Iterator[Tile]:
    key, today = optimum.objective, optimum.current
    if optimum.status == INFEASIBLE or key in optimum.parameters:
        if today:
            verdict = (
                "Within the limits"
                if today.feasible
                else "May break a limit"
                if today.in_doubt
                else "Breaks a limit"
            )
            note = sentence(f"{labels.practice(today.parameters)}.")
            yield Tile(
                "Today's practice",
                "Already about right" if today.about_right else verdict,
                note,
                not today.feasible,
            )
        return
    word = gain_word(key, optimum.sense, labels).title()
    subject = "" if labels.kind(key).startswith("money") else f" in {labels.name(key)}"
    if today and today.gain is not None and math.isfinite(today.gain):
        breach = "" if today.feasible else _breaking(today)
        practice = labels.practice(today.parameters) + breach
        note = f"Today: {practice}."
        if today.about_right:
            yield Tile("Today's practice", "Already about right", note)
        else:
            label = (
                f"{word if today.gain > 0 else 'Loss' if subject else 'Extra cost'}{subject} against today"
            )
            if not subject and optimum.sense == "minimize" and 0 < today.gain < today.value:
                note = sentence(f"{format_percent(today.gain / today.value)} less than with {practice}.")
            yield Tile(label, labels.worth(key, abs(today.gain)), note, is_caution=today.gain < 0)
    elif optimum.gain and math.isfinite(optimum.gain) and not _never_works(optimum, labels):
        label = f"{word if optimum.gain > 0 else 'Loss'}{subject} against {_no_work(optimum, labels)}"
        note = "" if today else f"To compare with today, give {listing(list(optimum.parameters))} its value."
        yield Tile(label, labels.worth(key, abs(optimum.gain)), note, is_caution=optimum.gain < 0)
    else:
        yield Tile(
            sentence(labels.name(key)), labels.annual.estimate(key, optimum.value, value_digits(optimum))
        )
