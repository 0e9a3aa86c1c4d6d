"""The fit follows the model: a log is fitted with the kind of repair and of PM that the model has."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from reloptim.core.errors import InputError, SolverError, quoted
from reloptim.fitting.options import FitOptions
from reloptim.fitting.repairable.cautions import unfixed
from reloptim.fitting.repairable.estimation import PM_FACTOR, REPAIR_FACTOR, RepairEstimate
from reloptim.fitting.result import FitResult
from reloptim.io.entries import Entry
from reloptim.io.questions import OpenQuestions
from reloptim.model.definition import Definition
from reloptim.model.repairs import Factor, Linear, repairs_of
from reloptim.records.reading import Source, read_records

TRY_MODEL = (
    "Compare kinds of repair with `reloptim fit --repair auto`, and choose a model to suit, such as "
    "minimal-repair, imperfect-repair or imperfect-pm."
)
_MODELS = {
    "perfect": "the model block-replacement",
    "minimal": "the model minimal-repair",
    "kijima1": "the model imperfect-repair",
    "kijima2": "a model whose failure has a fraction as 'keep_age', as in docs/repairable.md",
}


def follow_model(
    entry: Entry, options: FitOptions, source: Source, base: Definition, given: Mapping[str, Entry]
) -> tuple[FitOptions, dict[str, Linear]]:
    """The options of an activity's fit, and the model's parameter for each restoration factor that is fitted.

    A factor that the study has `given`, or that the model fixes, is held.
    """
    if options.of != "lives" or entry.key not in base.activities:
        return options, {}
    repairs = repairs_of(base, entry.key)
    kind, factor = _choose(entry, options, repairs.kinds, base)
    pm = "imperfect" if repairs.pm else "perfect"
    if options.pm not in (None, "auto", pm):
        raise entry.mapping()["pm"].error(
            f"is {options.pm}, but PM is {pm} in the model {quoted(base.name)}, and the fit follows the "
            "model. Remove it, or choose another model."
        )
    followed = replace(options, repair=kind, pm=pm)
    if not followed.is_repairable or _has_lives_from_new(entry, options, source, kind):
        return replace(options, repair=None, pm=None), {}
    if not kind:
        raise entry.error(
            f"is fitted to a log, but the model {quoted(base.name)} repairs it in more than one way. Say "
            "which the log's repairs were, as in 'repair: minimal', or fit a table of lives from new."
        )
    factors = {REPAIR_FACTOR: factor, PM_FACTOR: next(iter(repairs.pm.values()), None)}
    values = {name: parameter.value for name, parameter in base.parameters.items()}
    held, links = dict(options.hold), dict[str, Linear]()
    for name, each in factors.items():
        if each is not None:
            own = {key: _value(given[key]) for key in each.expression.names if key in given}
            if link := each.parameter(values | own, own):
                links[name] = link
            else:
                held[name] = each.at(values | own)
    if len(repairs.pm) > 1 or len({link.name for link in links.values()}) < len(links):
        raise entry.error(
            "is fitted to a log, which gives one restoration factor for repairs and another for PM. Give the "
            "model one parameter for each, or fit the log apart and write the values here."
        )
    return replace(followed, hold=held), links


def interval_ends(
    result: FitResult, names: Mapping[str, str], links: Mapping[str, Linear]
) -> dict[str, list[dict[str, float]]]:
    """For each parameter that a log cannot fix, the fits at both ends of its interval, in the model's terms.

    `names` are the model's for the life's parameters.
    """
    estimate, found = result._estimate, dict[str, list[dict[str, float]]]()
    if not isinstance(estimate, RepairEstimate):
        return found
    links = {**{name: Linear(own, 0.0, 1.0) for name, own in names.items()}, **links}
    for name, ends in unfixed(result.intervals, result.wear_out).items():
        with suppress(SolverError):
            fits = [estimate.given(name, end) for end in ends if name in links]
            if fits:
                found[links[name].name] = [
                    {link.name: link.solve(fit[key]) for key, link in links.items()} for fit in fits
                ]
    return found


def _choose(
    entry: Entry, options: FitOptions, kinds: Mapping[tuple[str, str], Factor | None], base: Definition
) -> tuple[str, Factor | None]:
    asked = None if options.repair == "auto" else options.repair
    if not kinds and asked in (None, "perfect", "minimal"):
        return asked or "perfect", None
    names = " or ".join(dict.fromkeys(kind for kind, _ in kinds)) or "perfect"
    found = [(kind, factor) for (kind, _), factor in kinds.items() if asked in (None, kind)]
    if not found:
        raise entry.mapping()["repair"].error(
            f"is {asked}, but repair is {names} in the model {quoted(base.name)}, and the fit follows the "
            f"model. Remove it, or choose {_MODELS[str(asked)]}. Other policies can go under 'compare'."
        )
    return found[0] if len(found) == 1 else ("", None)


def _has_lives_from_new(entry: Entry, options: FitOptions, source: Source, kind: str) -> bool:
    """Whether the records are a lifetime table, which holds under any kind of repair."""
    if options.layout is None and options.repair not in (None, "auto", "perfect"):
        return False
    if options.layout:
        return options.layout == "lifetimes"
    try:
        _, account, _ = read_records(source, options)
    except OpenQuestions as error:
        # Several rows for one asset are a history here, whether they hold totals or gaps.
        if error.guesses.get("layout") == "log":
            return False
        raise
    if account.layout != "lifetimes" or account.truncated:
        return account.layout != "log"
    are_gaps = re.search(r"between|tbf|inter.?arrival", account.columns.get("time", ""), re.IGNORECASE)
    if not are_gaps and not 0 < (account.assets or 0) < account.failures:
        return True
    with suppress(InputError):
        if read_records(source, options, histories=True)[1].layout == "log":
            return False
    raise entry.error(
        "seems to have several lives of one asset, but in this model a repair does not renew it. If they are "
        f"successive times between failures, add 'repair: {kind or 'minimal'}'. If each did start from "
        "new, add 'layout: lifetimes'."
    )


def _value(parameter: Entry) -> float:
    return (parameter.mapping(required=["value"])["value"] if parameter.is_mapping else parameter).number()
