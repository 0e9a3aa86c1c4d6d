"""Lives and repair times from the entries of one or more tables.

Every failure, preventive job and installation makes an asset as good as new once the work is done.
A life runs from there to the asset's next such event: a failure ends it, and anything else suspends
it, as does the end of observation. The time before an asset's first event is used only if the asset
is known to have been new at some point.
"""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from reloptim.core.arrays import Array, Index, Mask
from reloptim.core.errors import quoted
from reloptim.io.tables.dates import date_text
from reloptim.records.account import DUPLICATE, Ledger
from reloptim.records.interpretation.columns import Columns
from reloptim.records.interpretation.evidence import is_fixed_by, repeats
from reloptim.records.interpretation.identity import tag_key
from reloptim.records.interpretation.selection import Filter, Labels
from reloptim.records.layouts.timelines import NO_ROW, Timelines
from reloptim.records.layouts.window import conversion, end_date, given_moment
from reloptim.records.layouts.work_log import LISTED, SEEN, Entries
from reloptim.records.lifetimes import Lifetimes, Reading
from reloptim.records.vocabulary.words import Kind


def join_entries(tables: Sequence[tuple[list[str], Entries]]) -> tuple[list[str], Entries]:
    """Entries one after another, with one number for each asset. Exports differ in how they write a tag."""
    if len(tables) == 1:
        return tables[0]
    positions: dict[str, int] = {}
    names: list[str] = []
    renumbered, orders = [], 0
    for own, entries in tables:
        keys = [tag_key(name) for name in own]
        # Spellings that one table still has side by side are different assets.
        uses = Counter(keys)
        keys = [key if uses[key] == 1 else name.casefold() for key, name in zip(keys, own, strict=True)]
        for key, name in zip(keys, own, strict=True):
            if positions.setdefault(key, len(names)) == len(names):
                names.append(name)
        assets = np.array([*map(positions.get, keys), -1])[entries.assets]
        numbers = np.where(entries.orders < 0, -1, entries.orders + orders)
        renumbered.append(replace(entries, assets=assets, orders=numbers))
        orders += len(numbers)
    joined = (np.concatenate([getattr(each, field.name) for each in renumbered]) for field in fields(Entries))
    return names, Entries(*joined)


@dataclass(frozen=True, eq=False)
class Log:
    """`columns` are those of the first table of work, which messages name."""

    columns: Columns
    names: list[str]
    entries: Entries
    unit: str | None
    histories: bool

    @property
    def is_date(self) -> bool:
        return "meter" not in self.columns.used

    def read(self, ledger: Ledger, filters: Sequence[Filter]) -> tuple[Reading, Index]:
        """The lives of the rows asked for, and the row that ends each."""
        entries, options = self.entries, self.columns.options
        watched, is_by_part, dating = self._select(ledger, filters)
        self._drop_duplicates(ledger)
        is_work = entries.kinds != LISTED
        factor, unit = conversion(self.columns, ledger, self.unit, self.is_date)
        if options.of != "lives":
            rows = np.flatnonzero(ledger.kept & is_work & (entries.kinds != Kind.IGNORED))
            times = entries.spans[rows] * factor
            return Reading(Lifetimes.of(times, times > 0), unit, len(np.unique(entries.assets[rows]))), rows
        if self.is_date and (options.end or "").lower() != "none":
            end: float | None = end_date(self.columns, ledger, entries.moments[None], dating & ledger.sound)
        else:
            end = given_moment(self.columns, "end", self.is_date)
        if end is not None:
            ledger.drop(entries.moments > end, "it is after the end of observation", is_fault=False)
        if self.is_date and options.end is None and not is_by_part:
            self._check_work_ahead(ledger)
        new_at = given_moment(self.columns, "new_at", self.is_date)
        timelines = self._timelines(ledger, watched, new_at, end)
        if options.new_at is None and not self.is_date and (self.histories or timelines.start_near_zero()):
            new_at = 0.0
        elif options.new_at is None and not self.is_date:
            ledger.warnings.append(
                "First readings are far above the later lives, so the log is taken to have begun late, and "
                "the time before them is not used. If the assets were new at 0, set the option 'new_at' to 0."
            )
        timelines = timelines.started(ledger, new_at, is_assumed=options.new_at is None)
        timelines = timelines.ended(ledger, end, is_assumed=options.end is None)
        lengths, failed, rows = timelines.lives(ledger, self.histories, None if is_by_part else self.names)
        moments, used = timelines.moments, len(np.unique(timelines.assets))
        if (unused := int(watched.sum()) - used) > 0 and options.new_at is None:
            ledger.warnings.append(
                "Some assets never had such work and have no known age, so they are not used and the lives "
                "may come out too short. If all were new at one time, give that with the option 'new_at'."
            )
            ledger.notes.append(f"{unused:,} of {watched.sum():,} assets have no event to start a life from.")
        return Reading(
            Lifetimes.of(lengths * factor, failed),
            unit,
            used,
            timelines.trend(self.names),
            histories=timelines.histories(self.names, factor),
            span=(moments.min(), moments.max()) if self.is_date and len(moments) else None,
        ), rows

    def _select(self, ledger: Ledger, filters: Sequence[Filter]) -> tuple[Mask, bool, Mask]:
        """Which assets were watched, whether only some of their work counts, and the rows that date the end.

        A column that describes assets picks some of them. Any other picks work, and keeps every asset.
        """
        assets, kinds, sound = self.entries.assets, self.entries.kinds, ledger.sound
        watched = np.bincount(assets[sound], minlength=len(self.names)) > 0
        ledger.wanted, dating, is_by_part = np.ones(len(assets), dtype=bool), sound.copy(), False
        for each in filters:
            blank, column = each.labels.codes < 0, each.labels.column
            if self._describes_assets(each.labels, sound):
                watched &= np.bincount(assets[sound & each.rows], minlength=len(watched)) > 0
                rows = watched[assets]
            else:
                is_by_part, whole = True, blank & (kinds != Kind.FAILURE)
                rows = each.rows | whole
                if count := int((whole & sound & (kinds == Kind.PREVENTIVE) & watched[assets]).sum()):
                    ledger.notes.append(
                        f"{count:,} PMs with no {column} are taken to renew all of their asset."
                    )
                if count := int((blank & ~rows & sound & watched[assets]).sum()):
                    ledger.warnings.append(f"{count:,} failures have no {column}, and are not counted.")
                # Rows that mostly follow all those asked for may be work that is still to be done.
                moments = self.entries.moments
                later = moments[sound & ~rows] > np.nanmax(moments[sound & rows], initial=-np.inf)
                if 2 * later.sum() > len(later) and not (each.is_group or column.says("component mode")):
                    dating &= rows
            if not each.is_group:
                ledger.pass_over(~rows & sound & (kinds != LISTED), f"its {column} was not asked for")
            ledger.wanted &= rows
        return watched, is_by_part, dating

    def _describes_assets(self, labels: Labels, sound: Mask) -> bool:
        assets, filled = self.entries.assets, sound & (labels.codes >= 0)
        if not is_fixed_by(assets, labels.codes, filled):
            return False
        # Where few assets have two rows, each may have had just one component fail by chance.
        is_listed = bool((self.entries.kinds[filled] == LISTED).any())
        return is_listed or not labels.column.says("component mode") or repeats(filled, assets).sum() >= 8

    def _drop_duplicates(self, ledger: Ledger) -> None:
        """The same event twice, or the same work order twice, for one asset."""
        assets, moments, kinds, orders = (
            getattr(self.entries, name) for name in ("assets", "moments", "kinds", "orders")
        )
        kept = ledger.kept & (kinds != LISTED) & (kinds != Kind.IGNORED)
        if (again := repeats(kept & (orders >= 0), assets, orders)).any():
            pairs = np.unique(assets * (orders.max() + 2) + orders, return_inverse=True)[1]
            # An order that an asset uses on three occasions is a standing one.
            occasions = np.bincount(pairs, kept & ~repeats(kept, pairs, moments))
            orders = np.where(occasions[pairs] < 3, orders, -1)
            # Of a work order's rows the earliest is kept, wherever it is in the file.
            order = np.lexsort([kinds, moments])
            again[order] = repeats((kept & (orders >= 0))[order], assets[order], orders[order], kinds[order])
            if 2 * again.sum() <= kept.sum() or "order" in self.columns.named:
                ledger.drop(again, DUPLICATE)
        if not self.histories:
            keys = [] if self.columns.options.of == "lives" else [orders, self.entries.spans]
            ledger.drop(repeats(kept & ledger.sound, assets, moments, kinds, *keys), DUPLICATE)

    def _check_work_ahead(self, ledger: Ledger) -> None:
        """With no status to show it, scheduled work appears as a run of PM after the last failure."""
        moments, kinds, kept = self.entries.moments, self.entries.kinds, ledger.kept
        failures, preventive = (
            moments[kept & (kinds == Kind.FAILURE)],
            moments[kept & (kinds == Kind.PREVENTIVE)],
        )
        if not len(failures) or not len(preventive) or "status" in self.columns.used:
            return
        last = failures.max()
        after, share = (preventive > last).sum(), len(failures) / (len(failures) + (preventive <= last).sum())
        is_long = preventive.max() - last > 5 * (last - failures.min()) / len(failures)
        if (is_long and (1 - share) ** after < 1e-3) or (
            after and preventive.max() > time.time() / 3600 + 24
        ):
            ledger.warnings.append(
                f"After {date_text(last)} there is only PM, in {after:,} rows. If that work was not yet "
                "done, give the date of the export with the option 'end'."
            )

    def _timelines(self, ledger: Ledger, watched: Mask, new_at: float | None, end: float | None) -> Timelines:
        """The rows as events, with the installations and retirements that are implied."""
        entries = self.entries
        kept = ledger.kept & (entries.kinds != LISTED)
        # Work that was not asked for still shows how far a meter had come.
        readings = (
            ledger.sound
            & ~ledger.wanted
            & watched[entries.assets]
            & (entries.kinds != LISTED)
            & (not self.is_date)
        )
        rows = np.flatnonzero(kept | readings)
        if not len(rows):
            raise self.columns.error("no row is left to fit. Check the option 'end' and the option 'where'.")
        assets, moments = entries.assets[rows], entries.moments[rows]
        kinds = np.where(readings, Kind.IGNORED, entries.kinds)[rows]
        installed, retired = (
            self._by_asset(dates, ledger, watched) for dates in (entries.installed, entries.retired)
        )
        first, last = np.full(len(watched), np.inf), np.full(len(watched), -np.inf)
        np.minimum.at(first, assets, moments)
        np.maximum.at(last, assets, moments)
        installed[assets[kinds == Kind.NEW]] = np.nan
        installed = self._usable_installations(ledger, np.where(installed <= first, installed, np.nan))
        if new_at is not None:
            installed[watched & np.isinf(first) & np.isnan(installed)] = new_at
        stop = np.inf if end is None else end
        installed[installed > stop] = np.nan
        retired[(retired < last) | (retired > stop)] = np.nan
        implied = [
            (np.flatnonzero(np.isfinite(dates)), dates, kind)
            for dates, kind in ((installed, Kind.NEW), (retired, Kind.END))
        ]
        downtime = np.nan_to_num(entries.spans[rows])
        blocks = [(assets, moments, kinds, downtime, rows)] + [
            (
                some,
                dates[some],
                np.full(len(some), int(kind)),
                np.zeros(len(some)),
                np.full(len(some), NO_ROW),
            )
            for some, dates, kind in implied
        ]
        timelines = Timelines(*map(np.concatenate, zip(*blocks, strict=True)))
        return timelines.ordered(
            ledger, SEEN, ends_at_readings=not self.is_date and self.columns.options.end is None
        )

    def _by_asset(self, dates: Array, ledger: Ledger, watched: Mask) -> Array:
        rows, found = ledger.sound & np.isfinite(dates), np.full(len(watched), np.nan)
        found[self.entries.assets[rows]] = dates[rows]
        return np.where(watched, found, np.nan)

    def _usable_installations(self, ledger: Ledger, installed: Array) -> Array:
        """An asset installed long before the log began had events that the log does not hold."""
        if np.isnan(installed).all() or "start" in self.columns.options.columns:
            return installed
        moments = self.entries.moments[ledger.sound & (self.entries.kinds != LISTED)]
        began, ended = moments.min(), moments.max()
        early = installed < began
        assets = len(np.unique(self.entries.assets[ledger.sound]))
        mean_gap = assets * (ended - began) / len(moments)
        # Even with strong wear-out, one of so many assets would have had an event by then.
        limit = 2 * mean_gap / max(early.sum(), 1) ** 0.2
        if early.any() and (began - installed[early]).max() > limit:
            example = self.names[int(np.nanargmin(installed))]
            ledger.warnings.append(
                f"{early.sum():,} assets, such as {quoted(example)}, were installed before the records begin "
                f"on {date_text(began)}, so the time before their first event is not used. If the records "
                "are complete since then, name the column of installation dates with the option 'start'."
            )
            installed = np.where(early, np.nan, installed)
        if np.isfinite(installed).any():
            ledger.notes.append("Each asset is as good as new at its installation date.")
        return installed
