"""The words for each reason that an analysis gives.

A template names the reason's facts. `{x:3}` is a number to three digits, and `{x:%}` a fraction in percent.
"""

from collections.abc import Callable
from string import Formatter
from typing import Any

from reloptim.core.errors import quoted
from reloptim.core.formatting import format_distinct, format_number
from reloptim.core.reasons import Reason
from reloptim.report.blocks import listing

_WORK = {"pm": "PM", "inspection": "inspection"}
_SYMPTOMS = {
    "few_draws": "a few extreme draws carry most of its variance",
    "unseen": "it varies only in a corner of the ranges, which no sample reached",
    "wide": "their intervals are too wide",
    "inconsistent": "they contradict each other",
}
_OVER_LIFE = "With no PM until a replacement after {life:2}, {objective} averages {average:3}"
_ENDLESS = ": the long-run figure is that of an endless life, and is not used for savings."
_AT_END = "The best value of {decision} is at the {end} of its range, {value:4}"


def _reach(quantity: str, operator: str, best: float, limit: float, unit: str = "", **_: object) -> str:
    side = "at most" if ">" in operator else "at least"
    return f"{quantity} is {side} {format_distinct(best, limit)}{'' if unit in ('', '%') else ' '}{unit}"


def _by_family(families: list[dict[str, Any]]) -> str:
    def policy(each: dict[str, Any]) -> str:
        values = each.get("policy") or listing(
            [f"{name} {format_number(x, 3)}" for name, x in each["parameters"].items()]
        )
        return {"run_to_failure": "no PM", "infeasible": "nothing feasible"}.get(each["status"], values)

    return "; ".join(f"{each['distribution']} ({each['weight']:.0%}), {policy(each)}" for each in families)


def _states(names: list[str]) -> str:
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return f"the state{'s' if len(names) > 1 else ''} {', '.join(map(quoted, names[:5]))}{more}"


def _unused_tag(tag: str, states: list[str], alike: list[str]) -> str:
    advice = f"Did you mean {quoted(alike[0])}?" if alike else "Check its spelling, or remove it."
    where = f" of {_states(states)}" if states else ""
    return f"The tag {quoted(tag)}{where} is unused: no measure reads it. {advice}"


def _start_outside(function: str, set: str, state: str) -> str:
    advice = "Start inside the set, with 'initial'."
    if function == "mean_time_in":
        advice += f" The mean length of a stay in it is fraction({set}) / entries({set})."
    return f"{function}({set}) is 0, because the initial state {quoted(state)} is outside that set. {advice}"


def _at_ends(ends: list[dict[str, Any]], loss: float | None, breaks_constraint: bool) -> str:
    def policy(end: dict[str, Any]) -> str:
        values = " and ".join(f"{name} {format_number(x, 3)}" for name, x in end["parameters"].items())
        own = end.get("policy", values) + " (the end of the range)" * (end["status"] == "at_bound")
        return {"run_to_failure": "no PM", "infeasible": "infeasible"}.get(end["status"], own)

    (first, second), (low, high) = map(policy, ends), (format_number(end["value"], 2) for end in ends)
    text = f"the best is {first} at {low}, and {'the same' if second == first else second} at {high}."
    if breaks_constraint:
        return f"{text} At one end or both, the recommendation breaks a constraint."
    if loss is None or first == second == "no PM":
        return text
    return f"{text} At either end the recommendation loses at most {max(loss, 0.001):.1%}."


_WORDS: dict[str, str | Callable[..., str]] = {
    # Modelling slips
    "unused_tag": _unused_tag,
    "constant_set": "{call} reads no variable or tag, so it is about all the states or none. Write a "
    "condition such as failed == 0.",
    "constant_average": "{call} reads no state, since a number in a sum or a product is only a number. Write "
    "terms such as 10*fraction(0), or give the states tags.",
    "futile_pm": "When {activity!r} completes, {life!r} keeps its age and the state ends up the same, so "
    "this PM renews nothing. To make the unit as good as new, add 'restart: [{life}]' there. If this is "
    "meant, add 'keep_age: {{{life}: true}}'.",
    "carried_job": "When {limit!r} runs out in the state {state!r}, {job!r} keeps its age, so the next job "
    "starts part done. To start it afresh, add 'restart: [{job}]' there. If this is meant, add "
    "'keep_age: {{{job}: true}}'.",
    "unused_activity": "The activity {activity!r} runs nowhere, so it has no effect. Add its transition or "
    "rule, or remove it.",
    "unreachable_states": lambda states: (
        f"Nothing leads from the start to {_states(states)}, which the measures therefore leave out as "
        "unreachable. Check for a missing transition."
    ),
    "dead_ends": lambda states: (
        f"There is no way out of {_states(states)}. A system that reaches such a dead end stays for ever, "
        "which decides the long-run measures and can make a mean time infinite. Add the missing exit, or "
        "one at rate 0 if this is meant."
    ),
    "left_behind": lambda calls, states: (
        f"{' and '.join(calls)} {'are' if len(calls) > 1 else 'is'} 0 in the long run, because the system "
        f"ends up in {_states(states)} and never returns. Check for a missing transition. To measure what "
        "happens before then, use count_in or total_in."
    ),
    "idle_completion": "The tests of age can leave {activity!r} with no rule. It runs whatever the ages are, "
    "so it then completes, is counted, and changes nothing. Say what happens with a rule for other ages.",
    "start_outside": _start_outside,
    "carried_limit": "When {job!r} completes in the state {state!r}, {limit!r} keeps its age, so the time "
    "limit carries over into the next job. To give each job its own limit, add 'restart: [{limit}]' there. "
    "If this is meant, add 'keep_age: {{{limit}: true}}'.",
    # Running to failure
    "constant_hazard": "The failure rate is constant, so PM cannot prevent any failure: a serviced unit is "
    "no better than an old one. PM pays only for a life that wears out, such as a Weibull with shape "
    "above 1.",
    "falling_hazard": "The failure rate falls with age, so PM swaps a proven unit for a riskier one.",
    "no_choice_pays": "None of the choices does better than no {role:work}.",
    "better_between_choices": "A {decision} near {value:3} would: add it to them.",
    "gain_within_noise": "No amount of {role:work} gains more than the method's own error.",
    "constraint_in_doubt": "The simulation cannot tell whether this policy meets {constraint}: its interval "
    "reaches both sides. No policy seems more likely to. Raise max_events under 'simulation' to settle it.",
    "margin_for_noise": "The policy stays far enough inside the constraints for the simulation to show that "
    "they hold. Raising max_events under 'simulation' narrows that margin.",
    "costs_more_than_it_saves": "At these costs and times, no amount of {role:work} saves as much as it "
    "costs.",
    "objective_not_improved": "No amount of {role:work} improves {objective}.",
    # The long run against an asset's life
    "no_pm_pays_too_late": "This is the practical best. In the long run no PM would do better, since the "
    "hazard falls at great ages, but that takes {payback:2} to pay off. " + _OVER_LIFE + ".",
    "no_pm_pays_late": "That takes {payback:2} to pay off; for an asset that is kept less long, the best "
    "{decision} is near {value:3}. " + _OVER_LIFE + _ENDLESS,
    "long_run_is_far": _OVER_LIFE + _ENDLESS,
    "interval_outlasts_asset": "A {decision} of {value:3} is longer than an asset is likely to be kept "
    "({life:2}), so in practice it means no PM.",
    # Doubt between distributions
    "families_agree": lambda activity, families: (
        f"This weighs the distributions that fit the records of {activity}, and they agree well enough. Each "
        f"alone would give: {_by_family(families)}."
    ),
    "families_disagree": lambda activity, families: (
        f"The records cannot tell the distribution of {activity}, and it matters, so this weighs the likely "
        f"ones by the evidence. Each alone would give: {_by_family(families)}."
    ),
    "unfixed_is_harmless": lambda quantity, **facts: (
        f"The records cannot fix {quantity}, but that matters little: {_at_ends(**facts)}"
    ),
    "unfixed_matters": lambda quantity, **facts: (
        f"This is in doubt, because the records cannot fix {quantity}: {_at_ends(**facts)}"
    ),
    # At a bound
    "range_misses_optimum": "The range of {decision} misses the best value, near {value:3}. Widen the range.",
    "more_at_bound": lambda decisions: f"Other decisions at an end of their range: {len(decisions)}.",
    "better_outside_range": "A better policy lies outside the range. Widen the range.",
    "at_model_limit": _AT_END + ", which is as far as the model allows.",
    "nothing_better_beyond": _AT_END
    + ". Widen the range to check; a rough look past it found nothing better.",
    "better_beyond": _AT_END + ". Widen the range: a better value lies near {better:3}.",
    "improves_without_end": _AT_END
    + ", and the objective goes on improving at least as far as {far:3}. Widen "
    "the range if such values are realistic; otherwise the model lacks a cost or a constraint.",
    "pm_only_shelters": "The failure rate is constant, so PM prevents no wear: it gains only because the "
    "model lets nothing fail during PM.",
    "unknown_beyond": _AT_END + ". Widen the range to see whether it is better still beyond.",
    # Nothing feasible
    "constraint_unreachable": lambda constraint, **facts: (
        f"Nothing in the range meets {constraint}: {_reach(**facts)}."
    ),
    "constraints_conflict": "Each constraint can be met alone, but not all together.",
    "reach_with_others": lambda constraint, **facts: (
        f"With the others met, {_reach(**facts)}, against {constraint}."
    ),
    "relax_constraints": "Relax a constraint or widen the range.",
    "no_pm_is_feasible": "Doing no PM at all, which is outside the range, would meet every constraint.",
    "no_optimum_to_work_at": "Nothing is feasible, so there is no optimum to work at, and the other "
    "analyses use the parameters as written.",
    # Sensitivity and uncertainty
    "fit_set_aside": "The doubt in the fit of {activity} is left out: {varied:names} is varied with the "
    "rest of the fit fixed. To have the rest follow the records, give a Weibull shape's range beside 'fit', "
    "as in 'shape: [2, 3]'.",
    "default_ranges": lambda spread, beside_fits: (
        f"No ranges were given, so each {'other ' if beside_fits else ''}input that matters varies evenly by "
        f"±{100 * spread:g}%, or less where that would be invalid. Whole numbers, zeros and infinities stay "
        "as they are."
    ),
    "common_random_numbers": lambda noise: (
        "Each point is simulated with the same random numbers, and has noise of about "
        + ", ".join(f"±{format_number(width, 2)} in {name}" for name, width in noise.items())
        + "."
    ),
    "no_tornado": "There is no tornado, because moving one input alone fails: {error}",
    "samples_rounded_up": "Sobol sampling needs a power of two, so it took {samples:,} samples.",
    "constant_output": "{quantity} does not vary with these inputs beyond round-off, so its indices "
    "are zero.",
    "not_converged": lambda quantity, symptom, samples, logarithm: (
        f"The indices of {quantity} have not converged: {_SYMPTOMS[symptom]}. No input is ranked. "
        f"{_remedy(samples, logarithm)}"
    ),
    "best_not_converged": lambda decision, samples: (
        f"The indices of the best {decision} have not converged, so no input is ranked for it. "
        f"{_remedy(samples, None)}"
    ),
    "noisy_draws": "Each draw is simulated briefly, with noise of about ±{noise:2} in the objective.",
    "no_pm_over_life": "Here no PM means a replacement after {span:2} {unit}, since the cost of an "
    "endless life can have no limit.",
    "no_pm_draws_in_indices": "In the indices, a draw where no PM is best counts as that end of the range.",
    "infeasible_draws_in_indices": "In the indices, a draw with nothing feasible counts as its nearest miss.",
    # Bare numbers in the wrong unit
    "absurd_interest": lambda parameter, value, unit, yearly: (
        f"{parameter} is {value:g} per {unit.removesuffix('s')}, which is "
        f"{format_number(100 * yearly, 3)}% a "
        f"year. If a yearly rate was meant, write '{100 * value if value < 1 else value:g}% per year'."
    ),
    "absurdly_long": "{parameter} is {value:4} {unit}, which is {years:3} years. If another unit was meant, "
    "write it after the number, as in '{value:g} hours'.",
    "absurdly_short_life": lambda parameter, value, unit, life, is_rate: (
        f"With {parameter} = {value:g}, a life is {format_number(life, 3)} {unit} on average. If another "
        f"unit "
        f"was meant, write it after the number, as in '{value:g} {'per year' if is_rate else 'years'}'."
    ),
    "absurdly_short_interval": "{parameter} is {value:g} {unit}, against a mean life of {life:3} {unit}. If "
    "another unit was meant, write it after the number, as in '{value:g} months'.",
    "life_out_of_scale": "The median of {activity} is fitted as {life:3}, and {parameter} is {value:g}. "
    "Check that the right column of the records was read, and that both are in one unit.",
    "groups_pooled": "The fit of {activity} pools every {column}: only `reloptim fleet` gives each its own. "
    "To study one of them, use 'where'.",
    "absurd_limit": "The limit in {constraint} is counted in {unit}, so it is {yearly:3} a year. If a yearly "
    "limit was meant, write '{limit:g} per year'.",
    # Plants
    "common_calendar": "{components:names} have planned work on intervals that keep in step, but are taken "
    "as "
    "independent. Work done together takes less of the plant's time in series, and more where they back each "
    "other up. For units tested together, use one proof-test component.",
    "shared_crews": "{components:names} each have crews of their own here. If they share them, model them "
    "as one "
    "component: waiting for a crew makes joint outages likelier.",
    "redundant_twins": "{components:names} are alike and back each other up, but are taken as independent. A "
    "common cause of failure or a shared crew would make the plant less available than this.",
    "standby_by_name": "Going by the name, {components:names} may stand by, but every component runs and "
    "ages "
    "all the time here. Model a standby pair as one component with its own states.",
    "downtime_priced_twice": "The downtime_cost of {components:names} is charged whether or not the plant is "
    "down, on top of outage_cost. If both are lost production, keep only outage_cost.",
    "component_revenue": "The revenue of {components:names} is not counted. Give the plant its own revenue.",
    "never_down": "Repairs of {components:names} take no time, so those failures cost the plant no downtime. "
    "Give each a repair_duration.",
    "irrelevant_components": "The logic works the same with or without {components:names}. Check works_if.",
    # A fleet's ages
    "ages_tiny": "The column {column!r} is read in {unit}, so every asset is almost new. If it is in another "
    "unit, say so in its heading, as in 'age (months)'.",
    "ages_past_practice": "The column {column!r} is read as the time since the last planned job, but "
    "{count:,} assets would be long overdue even under today's practice. If it is the machines' age, add a "
    "column 'last_pm'.",
    "ages_unread": "The plan has no due dates: {why}",
    "ages_unused": "The plan has no due dates, since it does not choose exactly one interval.",
    "setup_column": "The column {column!r} sets nothing. Give a visit's cost as the option 'setup_cost'.",
    "numbers_unused": "The numbers in {columns} set nothing, while example values stand for {parameters}. To "
    "use a column, name it like its parameter.",
    # The rows of a fleet
    "row_at_bound": "At the end of the range; widen it.",
    "row_infeasible": lambda constraint, nearest, limit: (
        f"Cannot meet {constraint}: the nearest is {format_distinct(nearest, limit)}."
    ),
    "no_current_policy": "No valid current policy, so no saving.",
    "current_policy_infeasible": "The current policy breaks {constraint}.",
}


def _remedy(samples: int | None, logarithm: str | None) -> str:
    more = f"more samples (try samples: {samples})"
    if logarithm:
        return f"Analyse its logarithm (of: {logarithm}){f', or take {more}' if samples else ''}."
    return f"Take {more}." if samples else "Narrow the ranges of the inputs, or choose another measure."


class _Template(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.isdecimal():
            return value if isinstance(value, str) else format_number(value, int(format_spec))
        if format_spec == "names":
            return listing([repr(name) for name in value])
        if format_spec == "%":
            return f"{100 * value:g}%"
        return _WORK[value] if format_spec == "work" else format(value, format_spec)


def sentence(reason: Reason) -> str:
    words = _WORDS[reason.code]
    return _Template().format(words, **reason.facts) if isinstance(words, str) else words(**reason.facts)
