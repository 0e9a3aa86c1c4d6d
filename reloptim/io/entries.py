"""YAML files as trees of entries that remember their lines.

Scalars stay text until a reader asks for a number, so `1e-3` is a number and a state may be
called `no` or `on`.
"""

import math
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from reloptim.core.errors import InputError, Place, ReloptimWarning, quoted, suggestion
from reloptim.core.units import calendar_unit
from reloptim.expressions.evaluation import CONSTANTS, Expression, comma_hint
from reloptim.expressions.syntax import KEYWORDS, NAME
from reloptim.io.text import decode, read_bytes

MAX_BYTES = 1_000_000
MAX_NESTING = 32
MAX_ENTRIES = 200_000
# What each entry counts for, beside its characters, when aliases are expanded.
_ENTRY_SIZE = 10
_SPELLINGS = {".inf": "inf", "+.inf": "inf", "-.inf": "-inf", "inf": "inf", "infinity": "inf", "never": "inf"}
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?(?:e[-+]?[0-9]{1,3})?")
_BACKSLASH = "In double quotes a backslash starts an escape. Use single quotes, or / in a path."
_CORE_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "map", "seq")}


@dataclass(frozen=True)
class Entry:
    """One value of a file, or of the flags and Python arguments that stand in for one."""

    value: "str | list[Entry] | dict[str, Entry] | None"
    place: Place | None = None
    key: str = "the file"

    @classmethod
    def of(cls, value: object, key: str, place: Place | None = None) -> "Entry":
        """Python data as entries, so that arguments get the same checks as files."""
        if isinstance(value, Entry):
            return replace(value, key=key)
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            return cls(
                {str(name): cls.of(item, str(name), place) for name, item in value.items()}, place, key
            )
        if isinstance(value, list | tuple | range):
            return cls([cls.of(item, key, place) for item in value], place, key)
        return cls(None if value is None else str(value), place, key)

    def error(self, complaint: str) -> InputError:
        subject = self.key if self.key == "the file" else quoted(self.key)
        return InputError(f"{subject} {complaint}", self.place)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, dict)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list)

    def mapping(
        self, allowed: Collection[str] | None = None, required: Collection[str] = ()
    ) -> dict[str, "Entry"]:
        entries = {} if self.value is None else self.value
        if not isinstance(entries, dict):
            raise self.error("must hold 'name: value' pairs, with a space after each colon.")
        for key, entry in entries.items():
            if allowed is not None and key not in allowed:
                raise InputError(f"unknown key {quoted(key)}. {suggestion(key, allowed)}", entry.place)
        for key in required:
            if key not in entries:
                if self.place and self.place.source.startswith("--"):
                    raise InputError(f"--{key.replace('_', '-')} is needed too. Add it.", self.place)
                raise self.error(f"lacks the key {key!r}. Add it.")
        return dict(entries)

    def named(self) -> dict[str, "Entry"]:
        """A mapping whose keys must be usable in expressions."""
        entries = self.mapping()
        for key, entry in entries.items():
            if not NAME.fullmatch(key) or key in (*KEYWORDS, "inf"):
                raise entry.error("cannot be a name. Use letters, digits and _, and start with a letter.")
        return entries

    def items(self) -> list["Entry"]:
        """A list; a lone value counts as a list of one."""
        if self.value is None:
            return []
        return self.value if isinstance(self.value, list) else [self]

    def without(self, names: Collection[str]) -> "Entry":
        """A mapping from names, or a list of them, less some."""
        if isinstance(self.value, dict):
            return replace(self, value={name: item for name, item in self.value.items() if name not in names})
        return replace(self, value=[item for item in self.items() if item.value not in list(names)])

    def text(self) -> str:
        if self.value is None:
            raise self.error("has no value. Give one, or remove it.")
        if not isinstance(self.value, str):
            raise self.error(
                "must be a single value. If it is text with [ ], { } or a colon, put it in quotes."
            )
        return self.value.strip()

    def choice(self, options: Collection[str]) -> str:
        word = self.text().lower()
        if word not in options:
            raise self.error(f"cannot be {quoted(self.text())}. {suggestion(word, options)}")
        return word

    def boolean(self) -> bool:
        return self.choice(("true", "false", "yes", "no")) in ("true", "yes")

    def expression(self) -> Expression:
        text = self.text()
        if text.lower() in ("nan", ".nan"):
            raise self.error("is NaN. Give a number.")
        try:
            return Expression.parse(_SPELLINGS.get(text.lower(), text), self.place)
        except InputError as error:
            raise InputError(
                error.message if self.key == "the file" else f"in {quoted(self.key)}, {error.message}",
                self.place,
            ) from None

    def number(self) -> float:
        """A number, which may be written as arithmetic such as 1/5000."""
        if isinstance(self.value, str) and _PLAIN_NUMBER.fullmatch(self.value):
            return float(self.value)
        expression = self.expression()
        if any(name not in CONSTANTS and not calendar_unit(name) for name in expression.names):
            raise self.error(f"must be a number, not {quoted(self.text())}.")
        expression.check(())
        number = float(expression.evaluate({})[0])
        if math.isnan(number):
            raise self.error(f"is {quoted(self.text())}, which is not a number (NaN). Give a number.")
        return number

    def check_unit(self, subject: str, unit: str) -> "Entry":
        """Refuse a time for a rate, and the like, in a value or a range of something that is in `unit`."""
        if isinstance(self.value, str) and unit and not _PLAIN_NUMBER.fullmatch(self.value):
            self.expression().check_unit(subject, unit)
        elif self.is_mapping or self.is_list:
            for item in self.mapping().values() if self.is_mapping else self.items():
                item.check_unit(subject, unit)
        return self

    def finite(self, least: float = -math.inf, most: float = math.inf) -> float:
        number = self.number()
        if not math.isfinite(number):
            raise self.error("must be a finite number.")
        if number < least:
            raise self.error(f"is {number:,.12g}. It must be at least {least:,.12g}.")
        if number > most:
            raise self.error(f"is {number:,.12g}, past the limit of {most:,.12g}. Lower it.")
        return number

    def integer(self, least: float = 0, most: float = 2**53) -> int:
        number = self.finite(least, most)
        if number != int(number):
            raise self.error(f"must be a whole number, not {number:g}.")
        return int(number)

    def bounds(self) -> tuple[float, float]:
        ends = self.items()
        if len(ends) != 2:
            hint = comma_hint(",".join(str(end.value) for end in ends)) if len(ends) > 2 else ""
            raise self.error(f"must be a range of two numbers, such as [50, 3000].{hint}")
        low, high = (end.finite() for end in ends)
        if not low < high:
            raise self.error(f"runs from {low:g} to {high:g}. Put a smaller number first.")
        return low, high


def section(key: str, **arguments: object) -> Entry:
    """Python arguments as the study-file section that they stand for. None means not given."""
    return Entry.of({name: value for name, value in arguments.items() if value is not None}, key)


def read_document(path: Path) -> Entry:
    def warn(code_page: str, text: str) -> None:
        # Windows' own code page is no surprise, and a wrong letter in a study is only a label.
        if code_page == "cp1252":
            return
        warnings.warn(
            f"{path}: {text} If letters look wrong, save it as UTF-8.", ReloptimWarning, stacklevel=2
        )

    return parse_document(decode(read_bytes(path, MAX_BYTES), Place(str(path)), warn=warn), str(path))


def parse_document(text: str, source: str) -> Entry:
    # Text pasted from web pages and word processors is indented with no-break spaces.
    text = text.replace("\xa0", " ")
    try:
        return _Builder(text, source).document()
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = min(mark.line, text.rstrip().count("\n")) + 1
        advice = (
            "Check the indentation and brackets, and quote text that has a colon or starts with a symbol."
        )
        if "\t" in text.split("\n")[line - 1]:
            advice = "Use spaces, not tabs."
        if "double-quoted" in str(error.context) and "escape" in str(error.problem):
            advice = _BACKSLASH
        raise InputError(f"this is not valid YAML: {error.problem}. {advice}", Place(source, line)) from None
    except YAMLError as error:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        raise InputError("there is a control character here. Remove it.", Place(source, line)) from None
    except (AssertionError, OverflowError, ValueError) as error:
        # The parser lets these out for a version or an escape that it does not know.
        if isinstance(error, InputError):
            raise
        culprit = re.search(r"^%YAML|\\U", text, re.MULTILINE)
        line = text.count("\n", 0, culprit.start() if culprit else 0) + 1
        advice = "Remove this line." if culprit and culprit[0] == "%YAML" else _BACKSLASH
        raise InputError(f"this is not valid YAML. {advice}", Place(source, line)) from None


class _Builder:
    """Builds entries from the parser's events, so limits apply before anything is expanded."""

    def __init__(self, text: str, source: str) -> None:
        self.text = text
        self.source = source
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.anchors: dict[str, tuple[Entry, int]] = {}
        self.count = 0

    def document(self) -> Entry:
        documents = [
            self.entry(next(self.events), "the file", 0)
            for event in self.events
            if isinstance(event, events.DocumentStartEvent)
        ]
        documents = [document for document in documents if document.value is not None]
        if not documents:
            raise InputError("the file is empty. `reloptim new` writes a starter.", Place(self.source))
        if len(documents) > 1:
            raise InputError("a second document starts here. Keep one in each file.", documents[1].place)
        return documents[0]

    def place(self, event: Any) -> Place:
        return Place(self.source, event.start_mark.line + 1)

    def entry(self, event: Any, key: str, depth: int, in_brackets: bool = False) -> Entry:
        place, before = self.place(event), self.count
        if depth > MAX_NESTING:
            raise InputError(f"the file nests deeper than the limit of {MAX_NESTING}. Flatten it.", place)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"*{event.anchor} refers to nothing above it. Define it first.", place)
            entry, size = self.anchors[event.anchor]
            self.grow(size, place)
            return replace(entry, key=key)
        if event.tag is not None and str(event.tag) not in _CORE_TAGS:
            raise InputError(f"the YAML tag {quoted(event.tag)} is not allowed. Remove it.", place)
        self.grow(_ENTRY_SIZE + len(getattr(event, "value", "")), place)
        if isinstance(event, events.ScalarEvent):
            entry = Entry(self.scalar(event, in_brackets), place, key)
        elif isinstance(event, events.SequenceStartEvent):
            entry = Entry(self.sequence(event, key, depth), place, key)
        else:
            entry = Entry(self.pairs(event, depth), place, key)
        if event.anchor:
            self.anchors[event.anchor] = (entry, self.count - before)
        return entry

    def grow(self, size: int, place: Place) -> None:
        self.count += size
        if self.count > MAX_ENTRIES * _ENTRY_SIZE + MAX_BYTES:
            raise InputError(
                f"with its aliases expanded the file passes the limit of about {MAX_ENTRIES:,} entries "
                f"and {MAX_BYTES:,} characters. Describe a large system with rules.",
                place,
            )

    def scalar(self, event: Any, in_brackets: bool) -> str | None:
        value: str = event.value
        typed = self.text[event.start_mark.index : event.end_mark.index]
        # "data\new.csv" is a path, though YAML finds a line break in it.
        is_path = re.search(r'\\[abfnrtv0eNLP_].*\.(ya?ml|csv|xlsx?|ods|txt|log|db)"$', typed)
        if event.style == '"' and ((is_path and "\\" not in value) or re.search("[\ud800-\udfff]", value)):
            raise InputError(f"{quoted(value)} is not what was typed. {_BACKSLASH}", self.place(event))
        if event.style:
            return value
        if in_brackets and value.count("(") > value.count(")"):
            raise InputError(
                f"{quoted(value)} is cut short: inside {{ }} or [ ], YAML splits an expression "
                "at its commas. Put the whole expression in quotes.",
                self.place(event),
            )
        return None if value in ("", "~", "null") else value

    def sequence(self, start: Any, key: str, depth: int) -> list[Entry]:
        items, marks = [], []
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            items.append(self.entry(event, key, depth + 1, bool(start.flow_style)))
            marks.append(event)
        # [0,5] is two numbers, but in [2, 2,5, 3] the commas mean two different things.
        joints = [self.text[a.end_mark.index - 1 : b.start_mark.index + 1] for a, b in pairwise(marks)]
        tight = [bool(re.fullmatch(r"\d,\d", joint)) for joint in joints]
        has_condition = any(isinstance(item.value, str) and re.search("[<>=]", item.value) for item in items)
        if any(tight) and (has_condition or any(re.fullmatch(r"\d,\s+[-\d]", joint) for joint in joints)):
            raise self.decimal_comma(key, marks[tight.index(True)])
        return items

    def pairs(self, start: Any, depth: int) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        inherited: dict[str, Entry] = {}
        key = ""
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            place, previous = self.place(event), key
            if not isinstance(event, events.ScalarEvent):
                raise InputError("a key must be plain text. Check the brackets and colons.", place)
            key = event.value.strip()
            entry = replace(
                self.entry(next(self.events), key, depth + 1, bool(start.flow_style)), place=place
            )
            index = event.start_mark.index
            if entry.value is None and re.fullmatch(r"\d,\d", self.text[max(index - 2, 0) : index + 1]):
                raise self.decimal_comma(previous, event)
            if key == "<<":
                for merged in entry.items():
                    inherited = merged.mapping() | inherited
            elif key in entries:
                first = entries[key].place
                where = f" (first on line {first.line})" if first else ""
                raise InputError(f"duplicate key {quoted(key)}{where}. Keep one of them.", place)
            else:
                entries[key] = entry
        return inherited | entries

    def decimal_comma(self, key: str, event: Any) -> InputError:
        return InputError(
            f"{quoted(key)} seems to have a decimal comma or a thousands separator. Write numbers like "
            "0.5 and 12000, with a space after each comma between them.",
            self.place(event),
        )
