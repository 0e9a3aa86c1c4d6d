"""Each asset's events in order of time, and the lives between them."""

from dataclasses import dataclass, fields

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.errors import quoted
from reloptim.records.account import Ledger
from reloptim.records.histories import Histories
from reloptim.records.trend import Trend, trend_test
from reloptim.records.vocabulary.words import Kind

NO_ROW = -1


@dataclass(frozen=True, eq=False)
class Timelines:
    """Events sorted by asset and time. `rows` are those of the table, or -1 for an event that is implied."""

    assets: Index
    moments: Array
    kinds: Index
    downtime: Array
    rows: Index

    def ordered(self, ledger: Ledger, seen: int, *, ends_at_readings: bool) -> "Timelines":
        """Sorted, and with what only observes an asset, such as the kind `seen`, told from what renews it."""
        # An installation that is implied precedes the work of its own day.
        ranks = np.where((self.rows == NO_ROW) & (self.kinds == Kind.NEW), -1, self.kinds)
        events = self._select(np.lexsort([ranks, self.moments, self.assets]))
        kinds, last = events.kinds.copy(), events._last
        # An asset's one row that finds it working marks the end of observation. Many such are rounds.
        is_once = np.bincount(events.assets, kinds == seen).max(initial=0) == 1
        kinds[kinds == seen] = np.where(last & is_once, Kind.END, Kind.IGNORED)[kinds == seen]
        # So does a last suspension, unless they come anywhere, as PM does.
        suspended = kinds == Kind.SUSPENSION
        are_anywhere = (suspended & ~last).sum() > 1 and (last & (kinds == Kind.FAILURE)).any()
        kinds[last & ((suspended & (not are_anywhere)) | ((kinds == Kind.IGNORED) & ends_at_readings))] = (
            Kind.END
        )
        if count := int((kinds == Kind.SUSPENSION).sum()):
            ledger.warnings.append(
                f"{count:,} rows that are no failures are taken to renew their asset, like PM. If they do "
                "not, list their event with the option 'ignore_words'."
            )
        events = Timelines(events.assets, events.moments, kinds, events.downtime, events.rows)
        events._drop(ledger, kinds == Kind.IGNORED, "its event does not renew the asset", is_fault=False)
        return events

    @property
    def _first(self) -> Mask:
        return np.not_equal(np.diff(self.assets, prepend=-1), 0)

    @property
    def _last(self) -> Mask:
        return np.not_equal(np.diff(self.assets, append=-1), 0)

    def _select(self, events: Index | Mask) -> "Timelines":
        return Timelines(*(getattr(self, field.name)[events] for field in fields(self)))

    def _drop(self, ledger: Ledger, events: Mask, reason: str, *, is_fault: bool = True) -> None:
        ledger.drop(self.rows[events & (self.rows != NO_ROW)], reason, is_fault=is_fault)

    def _with(self, before: Index, assets: Index, moment: float, kind: Kind) -> "Timelines":
        added: tuple[Index | float, ...] = (assets, moment, kind, 0.0, NO_ROW)
        parts = zip(fields(self), added, strict=True)
        return Timelines(*(np.insert(getattr(self, field.name), before, new) for field, new in parts))

    def started(self, ledger: Ledger, new_at: float | None, *, is_assumed: bool) -> "Timelines":
        """With an installation for each asset that has none, if the time when they were new is known."""
        first = self._first & (self.kinds != Kind.NEW)
        if not first.any():
            return self
        if new_at is not None and is_assumed:
            ledger.notes.append(
                "Assets are taken to be new at a reading of 0. If the log began later, set the option "
                "'new_at' to none."
            )
        if new_at is None:
            ledger.notes.append(
                "The time before each asset's first event is not used, since its age is unknown. If all "
                "were new at one time, give that with the option 'new_at'."
            )
            return self
        # An asset with earlier events was not new then, and its own history says more.
        first &= self.moments >= new_at
        return self._with(np.flatnonzero(first), self.assets[first], new_at, Kind.NEW)

    def start_near_zero(self) -> bool:
        """Whether first readings are like later lives. If far greater, the log missed earlier events."""
        gaps = np.diff(self.moments)[~self._first[1:]]
        readings = self.moments[self._first & (self.kinds != Kind.NEW)]
        return (
            not len(gaps)
            or not len(readings)
            or bool(readings.max() <= 2 * gaps.max() and readings.mean() <= 3 * gaps.mean())
        )

    def ended(self, ledger: Ledger, end: float | None, *, is_assumed: bool) -> "Timelines":
        """With an end of observation for each asset that has none, and no events that renew nothing."""
        open_ended = self._last & (self.kinds != Kind.END)
        events = self
        if end is not None:
            events = self._with(np.flatnonzero(open_ended) + 1, self.assets[open_ended], end, Kind.END)
        elif open_ended.any() and is_assumed:
            ledger.warnings.append(
                f"The running time after the last event of {open_ended.sum():,} of the assets is unknown, "
                "so the fitted lives may be too short. Add a row for each with its latest reading and the "
                "event 'end', or give one reading for all with the option 'end'."
            )
        return events._select(events.kinds != Kind.IGNORED)

    def lives(self, ledger: Ledger, keep_ties: bool, names: list[str] | None) -> tuple[Array, Mask, Index]:
        """The length of each life, whether it ended in a failure, and the row that ended it.

        With the `names` of the assets, those that fall silent are pointed out.
        """
        # Work that overlaps keeps the asset down until all of it is done.
        lengths = self.moments - np.roll(self._back_in_service(), 1)
        follows = ~self._first & (np.roll(self.kinds, 1) != Kind.END)
        failed = self.kinds == Kind.FAILURE
        # Differences of dates carry round-off, so a life must be longer than that.
        lived = lengths > 1e-13 * np.abs(self.moments)
        if not keep_ties:
            self._drop(
                ledger, follows & failed & ~lived, "it fails with no running time since the previous event"
            )
        lived &= follows
        if names:
            self._check_silences(ledger, lengths, lived, names)
        return lengths[lived], failed[lived], self.rows[lived]

    def histories(self, names: list[str], factor: float) -> Histories:
        """The events by running time since installation, which `factor` converts."""
        opens = self._first | (self.kinds == Kind.NEW) | (np.roll(self.kinds, 1) == Kind.END)
        steps = np.maximum(self.moments - np.roll(self._back_in_service(), 1), 0.0) * factor
        # A new installation ends the observation of the system that it replaces.
        counted = ~self._first & (np.roll(self.kinds, 1) != Kind.END)
        openers = np.roll(np.maximum.accumulate(np.where(opens, np.arange(len(opens)), 0)), 1)[counted]
        openers, firsts, systems = np.unique(openers, return_index=True, return_inverse=True)
        totals = np.cumsum(steps[counted])
        ages = totals - np.append(0.0, totals)[firsts][systems]
        kinds = np.where(self.kinds == Kind.SUSPENSION, Kind.PREVENTIVE, self.kinds)[counted]
        kinds[kinds == Kind.NEW] = Kind.END
        after = np.flatnonzero((np.diff(systems, append=-1) != 0) & (kinds != Kind.END)) + 1
        return Histories(
            [names[asset] for asset in self.assets[openers].tolist()],
            self.kinds[openers] == Kind.NEW,
            np.insert(systems, after, systems[after - 1]),
            np.insert(ages, after, ages[after - 1]),
            np.insert(kinds, after, Kind.END),
        )

    def _check_silences(self, ledger: Ledger, lengths: Array, lived: Mask, names: list[str]) -> None:
        """An asset that left service unrecorded looks like a very long life, which can hide wear-out."""
        silent = np.flatnonzero(lived & (self.rows == NO_ROW))
        recorded = lengths[lived & (self.rows != NO_ROW)]
        if len(recorded) < 5:
            return
        long = silent[lengths[silent] > recorded.max()]
        # By chance, about one life in len(recorded) + 1 would be longer than all of those.
        too_many = len(long) > 1 + 4 * len(silent) / (len(recorded) + 1)
        if too_many or (len(recorded) >= 15 and (lengths[long] > 2 * recorded.max()).any()):
            longest = names[self.assets[long[np.argmax(lengths[long])]]]
            ledger.warnings.append(
                f"For {len(long):,} of the assets, such as {quoted(longest)}, the time since the last event "
                "is longer than any recorded life. It counts as running time. If they left service or their "
                "records stop early, add a row with the event 'end' for each, or set the option 'end' to "
                "none."
            )

    def _back_in_service(self) -> Array:
        """The latest finish so far among each asset's jobs."""
        finishes, ranks = np.unique(self.moments + self.downtime, return_inverse=True)
        offsets = np.cumsum(self._first) * len(finishes)
        return np.asarray(finishes[np.maximum.accumulate(ranks + offsets) - offsets])

    def trend(self, names: list[str]) -> Trend | None:
        """The test on the gaps between failures, whatever preventive work lies in them."""
        marks = self._select(np.isin(self.kinds, (Kind.FAILURE, Kind.NEW, Kind.END)))
        gaps = marks.moments - np.roll(marks.moments + marks.downtime, 1)
        whole = (
            ~marks._first & (marks.kinds == Kind.FAILURE) & (np.roll(marks.kinds, 1) != Kind.END) & (gaps > 0)
        )
        return trend_test(marks.assets[whole], gaps[whole], names)
