"""Where each history begins: the fit needs each asset's age, and every failure since it was first watched.

A log that began after its assets did is used from each one's first event, at the age that the asset had
then. That is exact under minimal repair and Kijima I, where a failure at the age t leaves the virtual age
(1 − r)·t whatever came before.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reloptim.core.arrays import Index, Mask
from reloptim.core.errors import InputError, Place
from reloptim.fitting.repairable.estimation import FEW_FACTORS, RepairEstimate
from reloptim.fitting.repairable.power_law import SHAPES, PowerLaw
from reloptim.fitting.repairable.spells import Spells
from reloptim.records.account import Account
from reloptim.records.histories import Histories

# In simulation, complete logs stayed below this gain in log-likelihood.
_LATE_GAIN = 3.0
_TRY_LATE = "set the option 'log_from' to first-event."


def usable_spells(
    histories: Histories, account: Account, *, is_late: bool
) -> tuple[Spells, Account, list[str]]:
    """The spells since an installation, or else since an asset's first PM; the account; and warnings."""
    every, place = Spells.of(histories), Place(account.source)
    done: Index = np.cumsum(every.maintained) - every.maintained
    after_pm: Mask = done > done[every.is_first][every.systems]
    # An overhaul before a late log began is as unknown as an installation, so the log's own are safer.
    starts_at_pm = is_late and 2 * (every.failed & after_pm).sum() >= every.failures
    from_new = histories.from_new & (not starts_at_pm)
    known = from_new[every.systems] | after_pm
    spells = every.renewed_by(every.maintained & ~known).select(known) if len(known) else every
    # The reader's hint is for lives, which need no age.
    notes, warnings = (
        [_with_own_hint(note) for note in account.notes if not (is_late and "reading of 0" in note)],
        [],
    )
    if 2 * spells.failures < every.failures:
        raise InputError(
            "the log does not say when the assets were new, and their age decides this fit. Give that date "
            "or reading with the option 'new_at', or add a row for each with the event 'new'. If the log "
            f"began later than that, also {_TRY_LATE}",
            place,
        )
    if not from_new.all():
        which = "Assets" if starts_at_pm else f"Assets with no installation ({(~from_new).sum():,})"
        notes.append(
            f"{which} count as new at their first PM. Failures before that are not used "
            f"({every.failures - spells.failures:,})."
        )
    if is_late and not starts_at_pm:
        spells = replace(spells, watched=~(spells.is_first & from_new[every.systems][known]))
        notes.append("Each asset is watched from its first event, at the age that it had then.")
        if every.maintained.any():
            warnings.append(
                "Ages count from new, as if there had been no PM before the log began. If there was, add a "
                "row for each asset's last."
            )
    if not spells.failures or not spells.exposure:
        raise InputError(
            "no failure follows any running time, so there is nothing to fit. If some rows are failures, "
            "give their event with the option 'failure_words'.",
            place,
        )
    if ties := int((spells.counted & (spells.lengths == 0)).sum()):
        notes.append(
            f"Failures at the same instant as the event before them are counted ({ties:,}). Delete any that "
            "are duplicates."
        )
    return spells, replace(account, failures=spells.failures, notes=tuple(notes)), warnings


def _with_own_hint(note: str) -> str:
    return note.replace("set the option 'new_at' to none.", _TRY_LATE)


def late_start(best: RepairEstimate) -> Iterator[str]:
    """A log that began after its assets did reads as a quiet youth and sudden wear-out.

    It shows in that the later spells alone reject the fit, and expect far more failures in the first ones.
    """
    spells, point = best.spells, best.surface.peak[0]
    later = replace(spells.scaled(best.unit), watched=~spells.is_first)
    if not spells.watched.all() or later.failures < 3 or not later.exposure:
        return
    likelihood, starts = PowerLaw(later, best.repair == "kijima1"), np.tile(point, (len(FEW_FACTORS) + 1, 1))
    starts[1:, 0] = FEW_FACTORS
    with np.errstate(all="ignore"):
        points, heights = likelihood.with_best_scale(starts, SHAPES)
        _, _, log_shape, log_scale = points[np.nan_to_num(heights, nan=-np.inf).argmax()]
        expected = ((later.lengths[spells.is_first] / np.exp(log_scale)) ** np.exp(log_shape)).sum()
        gain = np.nanmax(heights) - likelihood(point[None])[0]
    if gain > _LATE_GAIN and expected > 2 * (spells.failures - later.failures):
        yield (
            "The time before each asset's first event is too quiet for the failures after it. If the log "
            f"began later than the assets did, this fit overstates wear-out: {_TRY_LATE}"
        )
