"""A table's columns by the part that they play: which is the time, which the event, and so on."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import Any

import numpy as np

from reloptim.core.arrays import Array, Mask
from reloptim.core.errors import InputError, quoted
from reloptim.io.questions import OpenQuestions, Question
from reloptim.io.tables.cells import text_of
from reloptim.io.tables.numbers import Numbers
from reloptim.records.account import Ledger, WordAccount
from reloptim.records.interpretation.profile import DATES, NOTHING, Column
from reloptim.records.options import ReadOptions
from reloptim.records.vocabulary.headings import bracketed, is_scaled
from reloptim.records.vocabulary.lexicon import folded, lexicon
from reloptim.records.vocabulary.words import Kind, event_word, kind_of


class Columns:
    """One attempt to read one table. What cannot be read goes to `ledger`, and what is open is raised.

    `named` are the columns that options name and `used` those that play a part, both by option.
    `explained` says of other columns why they are used too, or cannot matter.
    """

    def __init__(self, profiles: Sequence[Column], options: ReadOptions) -> None:
        self.all, self.table, self.options = profiles, profiles[0].table, options
        self.name = self.table.sheet or PurePath(self.table.source).stem
        self.ledger = Ledger(self.table.lines)
        self.ledger.drop_each(self.table.broken)
        found = {role: self.find(name) for role, name in options.columns.items()}
        self.named = {role: column for role, column in found.items() if column}
        self.used: dict[str, Column] = {}
        self.explained: dict[Column, tuple[str | None, str]] = {}
        self.words: list[WordAccount] = []
        self.layout: str | None = None
        self.day_first = options.day_first
        # The other tables of the same records, which may settle the order of day and month.
        self.others: Sequence[Columns] = ()

    def find(self, name: str) -> Column | None:
        """The column of this name. For several tables, a name may list alternatives after commas."""
        for alternative in (name, *name.split(",")):
            if (position := self.table.find(alternative)) is not None:
                return self.all[position]
        return None

    def error(self, message: str) -> InputError:
        return InputError(message, self.table.place())

    def ask(self, text: str, about: Column | None, values: Sequence[str] = (), **guess: Any) -> OpenQuestions:
        """The error for a question, with the options of its likeliest answer."""
        values = values or (about.examples if about else ())
        question = Question(text, guess, about.title if about else None, tuple(values))
        return OpenQuestions(text, self.table.place(), [question])

    def listing(self) -> str:
        return ", ".join(map(str, self.all[:30]))

    def is_open(self, role: str) -> bool:
        """Whether the user has left this role to the reader."""
        given = getattr(self.options, role)
        return role not in self.named and (given or "").lower() != "none"

    def free(self, *holds: str, saying: str = "", unless: str = "") -> list[Column]:
        """The columns with no part yet that hold such values, and whose headings have any such concept."""
        taken = {*self.used.values(), *self.named.values(), *self.explained}
        return [
            column
            for column in self.all
            if column not in taken and (not saying or column.says(saying)) and not column.says(unless)
            if (column.holds in holds if holds else column.holds != NOTHING)
        ]

    def unexplained(self, *holds: str) -> list[Column]:
        """The free columns whose headings mean nothing here, so that they might be anything."""
        selecting = {self.find(name) for name in (*self.options.where, self.options.by or "")}
        return [
            column
            for column in self.free(*holds)
            if column.heading.concepts <= {"id", "number", "flag", *["order"] * (not column.heading.exact)}
            if column not in selecting
            if not column.is_constant and folded(column.title) not in lexicon("calendar")
        ]

    def candidates(self, role: str, found: Sequence[Column]) -> list[Column]:
        """The column named for a role, or else those found for it. Wholly known headings come first."""
        if not self.is_open(role):
            return [self.named[role]] if role in self.named else []
        return [column for column in found if column.heading.exact] or list(found)

    def take(self, role: str, found: Sequence[Column]) -> Column | None:
        """Give a role to the one candidate for it, if there is any."""
        if not (found := self.candidates(role, found)):
            return None
        first, *rivals = found
        for rival in rivals:
            if rival.cells != first.cells:
                raise self.ask(
                    f"the columns {first.shown} and {rival.shown} could both be the {role}. "
                    f"Name one with the option '{role}'.",
                    first,
                    **{role: first.title},
                )
        self.used[role] = first
        return first

    def rule_out(self, column: Column, reason: str) -> None:
        self.explained[column] = None, reason

    def matching(self, column: Column, values: Collection[str]) -> Mask:
        """The rows that hold any of these values, in which * stands for any text."""
        words, codes = column.keys
        return matches(words, values)[codes]

    def numbers(self, column: Column, *, blank: float | None = None, infinite: bool = False) -> Array:
        """Numbers from zero up. A blank takes the value `blank`; without one its row is left out."""
        values = self.accepted(column, column.numbers, blank)
        self.check_range(column, values, infinite=infinite)
        return values

    def check_range(self, column: Column, values: Array, *, infinite: bool = False) -> None:
        self.ledger.drop(values < 0, f"{column} is negative")
        if not infinite:
            self.ledger.drop(np.isinf(values), f"{column} is infinite")
        self.ledger.drop(
            np.isfinite(values) & ((values > 1e30) | ((values > 0) & (values < 1e-30))),
            f"{column} is outside the range from 1e-30 to 1e30",
        )

    def dates(self, column: Column) -> Numbers:
        """A column of dates in hours. All of a table's columns share one order of day and month."""
        try:
            found, day_first = column.dates(self.day_first)
        except OpenQuestions:
            if (shown := self._order_elsewhere(column)) is None:
                raise
            found, day_first = column.dates(shown)
        if day_first is not None and self.day_first is None:
            self.day_first = day_first
            self.ledger.notes.append(f"Dates have the {'day' if day_first else 'month'} first.")
        if np.isnan(found.values).all() and found.faults and column.holds != DATES:
            raise self.error(
                f"the column {column.shown} holds no dates such as 2024-01-31. If it holds running hours, "
                "name it with the option 'meter'."
            )
        return found

    def _order_elsewhere(self, doubtful: Column) -> bool | None:
        if all(np.isnan(doubtful.dates(order)[0].values).sum() > doubtful.dates(order)[0].blank.sum()
               for order in (True, False)):  # fmt: skip
            return None
        for column in (column for part in (self, *self.others) for column in part.all):
            if column is not doubtful and column.holds == DATES:
                try:
                    if (day_first := column.dates(None)[1]) is not None:
                        return day_first
                except InputError:
                    continue
        return None

    def ends(self, column: Column, are_dates: bool) -> Array:
        """When lives ended, with infinity for a blank or for words such as 'still running'."""
        found = self.dates(column) if are_dates else column.numbers
        going = {
            cell
            for cell in {column.cells[row] for row in found.faults}
            if cell is None
            or text_of(cell).casefold() in ("-", "–", "n/a", "na", "null")
            or kind_of(event_word(text_of(cell))) == Kind.SUSPENSION
            or text_of(cell).count("9999")
        }
        faults = {row: fault for row, fault in found.faults.items() if column.cells[row] not in going}
        values = self.accepted(column, Numbers(found.values, found.blank, faults), np.inf)
        values[[row for row in found.faults if row not in faults]] = np.inf
        return values

    def accepted(self, column: Column, numbers: Numbers, blank: float | None) -> Array:
        """The values, with the rows of those that are faulty left out."""
        self._check_patterns(column, numbers.faults)
        self.ledger.drop_each(numbers.faults, f"in {column}, ")
        if blank is None:
            self.ledger.drop(numbers.blank, f"{column} is blank")
            return numbers.values
        return np.where(numbers.blank, blank, numbers.values)

    def _check_patterns(self, column: Column, faults: Collection[int]) -> None:
        """Slips are all different. Values that are unreadable in the same way probably mean something."""
        kept = self.ledger.kept
        texts = [text_of(column.cells[row]) for row in faults if kept[row]]
        forms = [re.sub(r"\d+", "9", text.casefold()) for text in texts]
        for form, count in Counter(forms).most_common(1):
            is_pattern = "9" in form and count >= max(3, 0.05 * kept.sum()) and 2 * len(texts) < kept.sum()
            if is_pattern and not self.options.skip_unreadable:
                examples = list(dict.fromkeys(t for t, f in zip(texts, forms, strict=True) if f == form))[:3]
                raise self.ask(
                    f"{count:,} values of {column} cannot be read, and all look like "
                    f"{', '.join(map(quoted, examples))}. Leaving them out could bias the fit, so correct "
                    "them, or set the option 'skip_unreadable' to yes.",
                    column,
                    examples,
                    skip_unreadable=True,
                )

    def check_readable(self) -> None:
        """Refuse a table that is mostly unreadable: what is left of it would not be a fair sample."""
        faults = self.ledger.faults()
        faulty = sum(map(len, faults.values()))
        if faulty and faulty >= self.ledger.kept.sum():
            reason = max(faults, key=lambda reason: len(faults[reason]))
            advice = "Correct the rows, or check the options that name the columns."
            if self.table.surplus and self.table.separator == ",":
                advice = "If numbers have decimal commas, save the file with semicolons between the cells."
            raise InputError(
                f"{faulty:,} of {len(self.table):,} rows cannot be used. Here {reason}. {advice}",
                self.table.place(min(faults[reason])),
            )

    def unit(self, *columns: Column | None) -> str | None:
        """The one unit of some columns of ages, which would otherwise be compared as they stand."""
        by_unit = {}
        for column in filter(None, columns):
            if any(map(is_scaled, bracketed(column.title))):
                raise self.error(
                    f"the unit of {column} has a multiplier. Multiply the column out, and change its name."
                )
            if column.unit:
                by_unit[column.unit] = column
        if len(by_unit) > 1:
            titles = " and ".join(map(str, by_unit.values()))
            raise self.error(f"{titles} are in different units. Give them in the same one.")
        return next(iter(by_unit), None)


def matches(words: Sequence[str], values: Collection[str]) -> Mask:
    """Which of a column's `keys` are among the values that an option gives."""
    keys = {" ".join(text_of(text).casefold().split()) for text in values}
    patterns = [key.replace("[", "[[]").replace("?", "[?]") for key in keys if "*" in key]
    return np.array([word in keys or any(fnmatchcase(word, each) for each in patterns) for word in words])
