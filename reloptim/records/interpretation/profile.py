"""One column as its values show it, whatever its heading says."""

import re
from collections import Counter
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from reloptim.core.arrays import Index, Mask
from reloptim.core.errors import quoted
from reloptim.core.units import HOURS_IN
from reloptim.io.tables.cells import Cell, is_blank, text_of
from reloptim.io.tables.dates import clock_hours, looks_like_date, read_dates
from reloptim.io.tables.numbers import Numbers
from reloptim.io.tables.table import Table
from reloptim.records.vocabulary.headings import parse_heading, unit_named
from reloptim.records.vocabulary.words import BLANK, event_word, paired_truths, truth_of

DATES, TIMES, NUMBERS, WORDS, NOTHING = "dates", "times", "numbers", "words", "nothing"
_SAMPLE = 200
# A column with more different values than this in its sample is no list of codes.
_MAX_CODES = 60
_PLACEHOLDER = re.compile(r"(?i)[-–?]*|null|n/?a|nat|nan|none|#n/a|00?[./-]00?[./-]0000|0000-00-00.*")
# A number, perhaps with a mark such as the + of 3059+, or a unit.
_MARKED = re.compile(r"([<>≤≥~(]?)=?\s*([-+]?[$€£]?\.?\d(?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d+)?)\s*(\D{0,20})")
_DATED = "date start finish install retired removal reported created closed actual planned failure done"


class Column:
    """A column's profile. Its kind comes from a sample, and everything else from all its rows."""

    def __init__(self, table: Table, position: int) -> None:
        self.table, self.position = table, position
        self.cells = table.columns[position]
        self.title = text_of(table.header[position])
        self.heading = parse_heading(self.title)
        self.says = self.heading.says
        self._dates: dict[bool | None, tuple[Numbers, bool | None]] = {}

    def __str__(self) -> str:
        return quoted(self.title)

    @cached_property
    def sample(self) -> list[Cell]:
        """Filled cells from all over the table."""
        rows, broken = range(0, len(self.cells), len(self.cells) // _SAMPLE | 1), self.table.broken
        spread = [self.cells[row] for row in rows if row not in broken and not is_blank(self.cells[row])]
        if len(spread) < 20 and rows.step > 1:
            spread = list(islice((cell for cell in self.cells if not is_blank(cell)), _SAMPLE))
        return [cell for cell in spread if not is_placeholder(text_of(cell))]

    @cached_property
    def examples(self) -> list[str]:
        return [text[:40] for text in islice(dict.fromkeys(map(text_of, self.sample)), 4)]

    @property
    def shown(self) -> str:
        """The heading with a few values, for a question."""
        return f"{self} ({', '.join(self.examples[:3])})"

    @cached_property
    def holds(self) -> str:
        if not self.sample:
            return NOTHING
        counts, half = Counter(self.sample), len(self.sample) / 2
        dated = sum(count for cell, count in counts.items() if looks_like_date(cell))
        # Words such as 'still running' may fill most of a column of dates.
        if dated > half or (dated and self.says(_DATED)):
            return DATES
        if sum(count for cell, count in counts.items() if np.isfinite(clock_hours(cell))) > half:
            return TIMES
        if sum(count for cell, count in counts.items() if _is_number(cell)) <= half:
            return WORDS
        # Plain numbers count as a spreadsheet's dates only under a heading that says so.
        is_dated = self.says("date") or (self.says("actual done created") and self.says(_DATED))
        if (
            not is_dated
            and self.says("finish reported closed")
            and self.heading.exact
            and not self.says("time age meter operating")
        ):
            is_dated = all(re.fullmatch(r"4[0-7]\d{3}([.,]\d*)?", text_of(cell)) for cell in self.sample)
        return DATES if is_dated and self.heading.unit is None and self.could_be_dates else NUMBERS

    @cached_property
    def could_be_dates(self) -> bool:
        figures = [cell for cell in self.sample if re.fullmatch(r"\d{5}([.,]\d*)?|\d{8}", text_of(cell))]
        values = read_dates(figures, True, self.table.place())[0].values
        return bool(2 * np.isfinite(values).sum() > len(self.sample))

    @cached_property
    def is_coded(self) -> bool:
        """Whether it has few enough different values to be a list of codes."""
        return self.holds in (WORDS, NUMBERS) and len(set(self.sample)) <= _MAX_CODES

    @cached_property
    def is_flag(self) -> bool:
        words = {event_word(text_of(cell)) for cell in set(self.sample)} if self.is_coded else set()
        return bool(words and (self.paired or all(truth_of(word) is not None for word in words)))

    @cached_property
    def paired(self) -> dict[str, bool]:
        """What S and N or the like mean under a heading that asks a question. Elsewhere they are places."""
        asks = self.says("failure preventive suspension cancelled done closed")
        return paired_truths(self.words[0]) if asks and self.is_coded else {}

    @cached_property
    def is_constant(self) -> bool:
        return len(set(self.sample)) <= 1 and len(self.keys[0]) == 1

    @cached_property
    def is_unique(self) -> bool:
        """Whether hardly any value repeats, as in a column that numbers the rows."""
        return len(set(self.sample)) > 0.75 * len(self.sample) and len(self.keys[0]) > 0.75 * len(self.cells)

    @cached_property
    def is_sequence(self) -> bool:
        """Whether the values are successive whole numbers, in any order."""
        return (
            self.is_unique
            and self.is_whole
            and bool(
                (np.diff(np.sort(self.numbers.values)) == 1).mean() > 0.8 if len(self.cells) > 2 else False
            )
        )

    @property
    def numbers_rows(self) -> bool:
        """Whether a column such as 'Failure no' only counts off the rows."""
        return self.says("number") and self.holds == NUMBERS and len(self.cells) > 4 and self.is_sequence

    @cached_property
    def is_tag_like(self) -> bool:
        """Whether the values look like P-101 or Pump 3."""
        tag = re.compile(r"(?=.*\d)(?=.*[^\W\d]).{2,30}")
        return self.holds == WORDS and all(tag.fullmatch(text_of(cell)) for cell in self.sample)

    @cached_property
    def keys(self) -> tuple[list[str], Index]:
        """The different texts in lower case, and each row's position among them."""
        return self.table.words(self.position)

    @cached_property
    def codes(self) -> Index:
        """Each row's position in `names`, or -1 if it is blank."""
        words, codes = self.keys
        return np.where(codes == words.index(""), -1, codes) if "" in words else codes

    @cached_property
    def names(self) -> list[str]:
        """The different texts, as first written."""
        words, codes = self.keys
        firsts = np.zeros(len(words), dtype=np.intp)
        firsts[codes[::-1]] = np.arange(len(codes))[::-1]
        return [text_of(self.cells[row]) for row in firsts.tolist()]

    @cached_property
    def words(self) -> tuple[list[str], Index]:
        """As `keys`, in the form in which events are compared."""
        texts, codes = self.keys
        positions: dict[str, int] = {}
        merged = [positions.setdefault(event_word(text), len(positions)) for text in texts]
        return list(positions), np.array(merged, dtype=np.intp)[codes]

    def typed(self, word: str) -> str:
        """One of `words` as it was first written, unless that would not serve in a list of options."""
        text = self._spellings.get(word, word)
        return text if text and len(text) <= 60 and not re.search("[,*\n]", text) else word

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {event_word(name): name for name in reversed(self.names[:5000])}

    @cached_property
    def truths(self) -> Mask:
        """Where a flag is set, or any other column is filled."""
        if self.holds == DATES:
            return np.isfinite(self.dates(True)[0].values) | np.isfinite(self.dates(False)[0].values)
        words, codes = self.words
        pair = self.paired
        return np.array([pair.get(w, w != BLANK and truth_of(w) is not False) for w in words])[codes]

    def dates(self, day_first: bool | None) -> tuple[Numbers, bool | None]:
        if day_first not in self._dates:
            self._dates[day_first] = read_dates(self.cells, day_first, self.table.place())
        return self._dates[day_first]

    @property
    def numbers(self) -> Numbers:
        """The values in `unit`. Those with a mark that is no unit are among the faults, and in `marks`."""
        return self._numbers[0]

    @property
    def marks(self) -> dict[int, tuple[str, float]]:
        return self._numbers[1]

    @property
    def unit(self) -> str | None:
        return self._numbers[2]

    @cached_property
    def is_whole(self) -> bool:
        values = self.numbers.values[np.isfinite(self.numbers.values)]
        return self.holds == NUMBERS and bool(((values == np.floor(values)) & (values >= 0)).all())

    @cached_property
    def _numbers(self) -> tuple[Numbers, dict[int, tuple[str, float]], str | None]:
        plain, unit = self.table.numbers(self.position), self.heading.unit
        rows = [row for row in plain.faults if row not in self.table.broken]
        parts = {cell: _split(cell) for cell in {self.cells[row] for row in rows}}
        rows = [row for row in rows if parts[self.cells[row]][1]]
        if not rows:
            return plain, {}, unit
        figures = [parts[self.cells[row]][0] for row in rows]
        own = replace(self.table, header=(self.title,), columns=(figures,), broken={})
        stated = Counter(unit_named(mark) for _, mark in parts.values() if len(mark) > 1 or mark == "h")
        stated.pop(None, None)
        if unit is None and stated:
            # Bare numbers among 2:30 and 45 min are hours, as durations are by default.
            unit = "hours" if np.isfinite(plain.values).any() and self.says("duration repair") else None
            unit = unit or stated.most_common(1)[0][0]
        values, faults, marks = plain.values.copy(), dict(plain.faults), {}
        for row, value in zip(rows, own.numbers(0).values.tolist(), strict=True):
            mark = parts[self.cells[row]][1]
            named = unit_named(mark) if mark != "s" or unit == "seconds" else None
            if named and unit and (named == unit or {named, unit} <= HOURS_IN.keys()) and value == value:
                values[row] = value * HOURS_IN.get(named, 1.0) / HOURS_IN.get(unit, 1.0)
                del faults[row]
            elif value == value and not named:
                marks[row] = mark, value
        return Numbers(values, plain.blank, faults), marks, unit


def is_placeholder(text: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(text))


def _split(cell: Cell) -> tuple[Cell, str]:
    """A cell's number, and the unit or mark that goes with it."""
    if np.isfinite(hours := clock_hours(cell)):
        return hours, "hours"
    found = _MARKED.fullmatch(text_of(cell))
    mark = (found[1] + found[3]).lower().rstrip(".") if found else ""
    return found[2] if found else "", mark.strip("()[] ") or mark


def _is_number(cell: Cell) -> bool:
    if isinstance(cell, bool):
        return False
    figure, mark = _split(cell)
    is_marked = not re.search(r"[^\W\d]", mark) or mark in ("f", "s", "c") or bool(unit_named(mark))
    return (figure != "" and is_marked) or text_of(cell).lower() in ("inf", ".inf", "infinity", "∞")
