"""What is said about a result, before it becomes terminal lines or a page."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Columns: TypeAlias = Sequence[tuple[str, Sequence[Any]]]


class Term(str):
    """Words for a name. A terminal table shows the `key`, since that is what commands take."""

    key: str

    @classmethod
    def of(cls, words: str, key: str) -> "Term":
        term = cls(words)
        term.key = key
        return term


@dataclass(frozen=True)
class Table:
    """Rows of text. `align` has a letter a column: l for words, r for numbers, c for code.

    An empty column is not shown. A long series is left off the page, which points to its CSV file.
    The page folds tables away, but for one that `is_key`.
    """

    heads: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    caption: str = ""
    has_total: bool = False
    is_series: bool = False
    is_on_page: bool = True
    is_key: bool = False

    def trimmed(self) -> "Table":
        kept = [i for i in range(len(self.heads)) if any(row[i] for row in self.rows)]
        return replace(
            self,
            heads=[self.heads[i] for i in kept],
            rows=[[row[i] for i in kept] for row in self.rows],
            align="".join(self.align[i] for i in kept),
        )

    def lines(self) -> list[str]:
        if not self.rows:
            return []
        heads, *cells = ([one_line(getattr(c, "key", c)) for c in row] for row in (self.heads, *self.rows))
        table = Table(heads, cells, self.align).trimmed()
        rows = [table.heads, *table.rows]
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(["", *map(_padded, row, widths, table.align)]).rstrip() for row in rows]
        return [one_line(self.caption), *lines] if self.caption else lines


@dataclass(frozen=True)
class Section:
    """What is said of one result: the answer in `brief`, `more` detail, and the policy that is its basis."""

    heading: str
    brief: list[str]
    more: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    basis: str = ""
    verbatim: str = ""

    def lines(self) -> list[str]:
        lines = [one_line(text) for text in (*self.brief, *self.more)]
        if self.basis:
            lines.append(one_line(f"This is {self.basis}."))
        return paragraphs([lines, *(table.lines() for table in self.tables)])


@dataclass(frozen=True)
class Tile:
    """A large figure on the report's first screen. Of those with one label, the most urgent is shown."""

    label: str
    value: str
    note: str = ""
    is_caution: bool = False
    urgency: float = 0

    @property
    def pieces(self) -> tuple[str, str]:
        """The value's number, to be set large, and the words after it."""
        match = re.fullmatch(r"((?:Over |Under )?[-\d.,]+%?(?: to [\d.,]+)?)( .+)", self.value)
        return (match[1], match[2]) if match else (self.value, "")


@dataclass(frozen=True)
class Part:
    """A section with its figures. All names are ours, never a user's, so they are safe as file names."""

    name: str
    section: Section
    figures: "dict[str, Callable[[], Figure]]" = field(default_factory=dict)
    tiles: Sequence[Tile] = ()


@dataclass(frozen=True)
class Chart:
    """A worksheet's own chart: which columns, by position, are drawn against the column `x`, and how.

    `source` names another sheet to take the columns from. The first `skipped` rows are not drawn.
    """

    x: int
    lines: Sequence[int] = ()
    points: Sequence[int] = ()
    bars: Sequence[int] = ()
    source: str = ""
    skipped: int = 0


@dataclass(frozen=True)
class Sheet:
    """Columns of numbers under their headings. In a workbook, sentences and `tiles` go `above` them, more
    sentences go `below`, and the rows that are `stressed` stand out."""

    name: str
    columns: Columns
    chart: Chart | None = None
    above: Sequence[str] = ()
    below: Sequence[str] = ()
    has_total: bool = False
    has_unit_by_row: bool = False
    tiles: Sequence[Tile] = ()
    stressed: Sequence[int] = ()

    @property
    def size(self) -> int:
        return len(self.columns[0][1]) if self.columns else 0


def paragraphs(groups: Sequence[Sequence[str]]) -> list[str]:
    """Groups of lines with a blank line between them."""
    return [line for group in groups if group for line in ("", *group)][1:]


def one_line(text: str) -> str:
    return " ".join(text.split())


def printable(text: str) -> str:
    """Without the control characters that XML forbids, or the marks that reorder text."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in "\n\u200c\u200d" else " " for c in text)


def sentence(text: str) -> str:
    """With a capital, unless it opens with a symbol or a formula, whose case matters."""
    first = text.partition(" ")[0].rstrip(":,").removesuffix("'s")
    is_word = first.isascii() and first.replace("-", "").isalpha() and (len(first) > 1 or first == "a")
    return text[0].upper() + text[1:] if is_word else text


def uncapitalised(text: str) -> str:
    """For a sentence to go inside another. An abbreviation such as PM keeps its capitals."""
    return text[0].lower() + text[1:] if re.match("[A-Z][a-z ]", text) else text


def listing(items: Sequence[str], most: int = 6) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum((unicodedata.east_asian_width(c) in "WF") + (not unicodedata.combining(c)) for c in text)


def _padded(text: str, width: int, side: str) -> str:
    space = " " * (width - _width(text))
    return space + text if side == "r" else text + space
