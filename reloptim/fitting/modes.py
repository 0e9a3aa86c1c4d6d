"""A life for each failure mode, with failures by the other modes as suspensions, and their combination.

The modes are taken to be independent, which records alone cannot check. The likelihood is then the product
of the modes' own, so their parameters are drawn independently.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from reloptim.core.arrays import Array, Mask
from reloptim.core.errors import InputError, Place, quoted
from reloptim.distributions.specification import MAX_PARTS
from reloptim.fitting.lives import fit_lives
from reloptim.fitting.nonparametric import nonparametric
from reloptim.fitting.options import FitOptions
from reloptim.fitting.ranking import PLAUSIBLE, Ranking
from reloptim.fitting.result import FitResult
from reloptim.fitting.wear_out import WORTHWHILE_SHAPE, Verdict, WearOut
from reloptim.records.account import Account
from reloptim.records.lifetimes import Lifetimes
from reloptim.records.vocabulary.headings import parse_heading

_FEW_FAILURES = 5


@dataclass(frozen=True)
class _ModeDraws:
    fits: Mapping[str, FitResult]

    def draw(self, unit: Array) -> dict[str, Array]:
        drawn: dict[str, Array] = {}
        for prefix, fit in self.fits.items():
            own = fit.draw(unit[:, len(drawn) : len(drawn) + len(fit.parameters)])
            drawn |= {prefix + name: values for name, values in own.items()}
        return drawn


def fit_modes(
    lives: Lifetimes, labels: NDArray[np.object_], account: Account, options: FitOptions
) -> FitResult:
    """`labels` has the mode that ended each life."""
    place, failed = Place(account.source), ~lives.suspended & (lives.count > 0)
    names = sorted(set(labels[failed]), key=lambda name: (-lives.count[labels == name].sum(), name))
    if len(names) > MAX_PARTS:
        raise InputError(
            f"the column {quoted(options.mode)} has {len(names):,} failure modes, past the limit of "
            f"{MAX_PARTS}. "
            "Name a column of codes, not of free text, or pool the rare modes.",
            place,
        )
    prefixes = _prefixes(names)
    # The longest prefix wins, so that 'seal_leak_shape' is not the 'leak_shape' of 'seal'.
    owners = {
        key: max((each for each in prefixes if key.startswith(each)), key=len, default="")
        for key in options.given
    }
    if stray := [key for key, owner in owners.items() if not owner]:
        raise InputError(
            f"each failure mode has its own {stray[0]}. With the option 'hold', name the mode's, as in "
            f"{prefixes[0]}{stray[0]}.",
            place,
        )
    modes = {}
    for name, prefix in zip(names, prefixes, strict=True):
        hold = {
            key.removeprefix(prefix): options.hold[key] for key, owner in owners.items() if owner == prefix
        }
        modes[name] = _fit_mode(
            name, _alone(lives, failed & (labels == name)), account, replace(options, hold=hold)
        )
    fits = dict(zip(prefixes, modes.values(), strict=True))
    return FitResult(
        distribution="competing",
        parameters={prefix + key: x for prefix, fit in fits.items() for key, x in fit.parameters.items()},
        log_likelihood=sum(fit.log_likelihood for fit in fits.values()),
        intervals={prefix + key: x for prefix, fit in fits.items() for key, x in fit.intervals.items()},
        confidence=options.confidence,
        candidates=Ranking.of(lives).candidates(),
        wear_out=_wear_out(modes),
        trend=None,
        account=replace(account, columns={**account.columns, "mode": str(options.mode)}),
        warnings=tuple(_cautions(modes, lives)),
        nonparametric=nonparametric(lives),
        _estimate=_ModeDraws(fits),
        held=dict(options.hold),
        modes=modes,
        _prefixes=tuple(prefixes),
    )


def pooling_caution(pooled: FitResult) -> list[str]:
    """For a fit that shows no wear-out, of records that seem to tell modes apart."""
    account = pooled.account
    titles = list(account.unused_columns)
    if list(account.events.values()).count("failure") > 1:
        titles.insert(0, account.columns.get("event", ""))
    title = next((title for title in titles if parse_heading(title).says("mode")), None)
    if not title or not pooled.wear_out or pooled.wear_out.verdict not in ("not_shown", "early_failures"):
        return []
    return [
        "Pooling failure modes can hide one that wears out. To fit each, set the option 'mode' to "
        f"{quoted(title)}."
    ]


def _prefixes(names: Iterable[str]) -> list[str]:
    """A different start for each mode's parameters, such as 'seal_leak_'."""
    found: list[str] = []
    for name in names:
        word = "_".join(re.findall(r"[^\W_]+", name.casefold()))[:30] or "mode"
        found.append(f"{word}_" if f"{word}_" not in found else f"{word}__{len(found) + 1}_")
    return found


def _alone(lives: Lifetimes, own: Mask) -> Lifetimes:
    """A failure by another mode, known only to lie in a range, is a suspension at the range's middle."""
    return replace(
        lives, lower=np.where(own, lives.lower, lives.typical), upper=np.where(own, lives.upper, np.inf)
    )


def _fit_mode(name: str, lives: Lifetimes, account: Account, options: FitOptions) -> FitResult:
    """With no family named, a Weibull unless the records all but rule it out: a mode's failures are a small
    part of the lives, so a near tie in AIC would be decided by a tail that nobody has seen."""
    ranking = Ranking.of(lives)
    if not options.given:
        wanted = options.distribution or "weibull"
        is_poor = (
            not options.distribution and ranking.estimates and ranking.weights.get(wanted, 0) < PLAUSIBLE
        )
        options = replace(options, distribution=None if is_poor or lives.failures == 1 else wanted)
    own = replace(account, failures=lives.failures, suspensions=int(lives.count.sum()) - lives.failures)
    try:
        return fit_lives(lives, own, options, ranking)
    except InputError as error:
        raise InputError(f"for the failure mode {quoted(name)}, {error.message}", error.place) from None


def wears_out(mode: FitResult) -> bool:
    """Whether PM can prevent a mode: by its given shape, or else by the records."""
    known = mode.held.get("shape")
    return (
        known > 1 if isinstance(known, float) else bool(mode.wear_out and mode.wear_out.verdict == "wear_out")
    )


def _wear_out(modes: Mapping[str, FitResult]) -> WearOut:
    groups: dict[str, list[str]] = {"wear_out": [], "random": [], "doubt": []}
    for name, mode in modes.items():
        most = mode.intervals["shape"][1] if "shape" in mode.held else None
        most = most or (mode.wear_out.interval[1] if mode.wear_out and mode.wear_out.interval else np.inf)
        groups["wear_out" if wears_out(mode) else "random" if most <= WORTHWHILE_SHAPE else "doubt"].append(
            quoted(name)
        )
    sentences = {
        "wear_out": "PM can prevent failures by {}, whose hazard rises with age.",
        "random": "PM cannot prevent failures by {}, which are no likelier in an old part than in a new one.",
        "doubt": "The records cannot tell whether PM can prevent failures by {}.",
    }
    verdict: Verdict = "wear_out" if groups["wear_out"] else "not_shown"
    return WearOut(
        verdict, " ".join(sentences[key].format(" or ".join(each)) for key, each in groups.items() if each)
    )


def _cautions(modes: Mapping[str, FitResult], lives: Lifetimes) -> list[str]:
    cautions = []
    few = [
        f"{quoted(name)} ({mode.account.failures})"
        for name, mode in modes.items()
        if mode.account.failures < _FEW_FAILURES and not mode.held
    ]
    if few:
        cautions.append(
            f"Some modes have few failures, so their fits are rough: {', '.join(few)}. With one failure the "
            "hazard is taken as constant."
        )
    if "unknown" in modes:
        cautions.append(
            "Failures with no mode are fitted as a mode of their own, 'unknown'. Give them theirs if you can."
        )
    if lives.bracketed.any() and len(modes) > 1:
        cautions.append(
            "Where a failure's age is a range, the other modes are taken to have lasted to its middle."
        )
    for name, mode in modes.items():
        cautions += [f"{quoted(name)}: {text}" for text in mode.warnings if mode.held or "much worse" in text]
    return cautions
