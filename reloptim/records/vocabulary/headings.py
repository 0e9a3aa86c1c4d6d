"""A column's heading as concepts: 'Actual Finish' and 'Fecha fin real' both say actual and finish."""

import re
from dataclasses import dataclass
from functools import lru_cache

from reloptim.core.units import HOURS_IN
from reloptim.io.tables.cells import plain, text_of
from reloptim.records.vocabulary.lexicon import folded, lexicon, phrases_in

_MAX_COMPOUND_LENGTH = 40
_SHORT_PARTS = ("id", "no", "nr", "wo", "dt", "pm")


@dataclass(frozen=True)
class Heading:
    """A parsed heading. It is `exact` if every word of it is known. A unit is also the concept 'unit'."""

    concepts: frozenset[str]
    exact: bool
    unit: str | None

    def says(self, concepts: str) -> bool:
        """Whether it has any of these concepts, which are separated by spaces."""
        return not self.concepts.isdisjoint(concepts.split())

    def says_only(self, concepts: str) -> bool:
        return self.exact and self.concepts.issubset(concepts.split())


@lru_cache(maxsize=4096)
def parse_heading(title: str) -> Heading:
    title = text_of(title)[:200]
    concepts: set[str] = set()
    exact = True
    # A legend such as 1=failed is about the values, with or without its brackets.
    name = re.split(r"\b\w{1,5} ?=", title)[0].replace("#", " no ")
    for word, meanings in phrases_in(folded(plain(name)).split(), lexicon("headings")):
        found = meanings or _word_concepts(word)
        concepts |= found
        exact &= bool(found) or word.isdecimal()
    unit = unit_in(title)
    concepts.discard("filler")
    return Heading(frozenset(concepts), exact and bool(concepts), unit)


def is_known_heading(title: str) -> bool:
    return parse_heading(title).exact


def _word_concepts(word: str) -> frozenset[str]:
    """The concepts of a unit, or of a compound such as 'reportdate' or 'Betriebsstunden'."""
    if word in lexicon("units"):
        return frozenset({"unit"})
    return frozenset().union(*(lexicon("headings").get(part, {"unit"}) for part in _parts(word)))


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...]:
    """The known words that make up a word, with German's linking s. None if it cannot be split wholly."""

    def is_part(part: str) -> bool:
        known = part in lexicon("headings") or part in lexicon("units")
        return (
            known
            and (len(part) > 2 or part in _SHORT_PARTS)
            and "filler" not in lexicon("headings").get(part, ())
        )

    if is_part(word):
        return (word,)
    if len(word) <= _MAX_COMPOUND_LENGTH:
        for cut in range(len(word) - 2, 1, -1):
            if is_part(word[:cut]) and (rest := _parts(word[cut:]) or _parts(word[cut:].removeprefix("s"))):
                return (word[:cut], *rest)
    return ()


def unit_in(title: str) -> str | None:
    """The unit that a heading states, as in 'Downtime (min)', 'running_hours' or 'Betriebsstunden'."""
    words = folded(plain(re.sub(r"[][()]|(?<=[a-z])(?=\d)", " ", title))).split()
    # A lone letter is a unit only at the end: not in "Durée d'arrêt" or "F/S".
    is_marked = len(words) > 1 and words[-2] not in ("f", "or")
    for position, word in reversed(list(enumerate(words))):
        if len(word) > 1 or len(words) == 1 or (is_marked and position == len(words) - 1):
            for part in (word, *reversed(_parts(word))):
                if unit := unit_named(part):
                    return unit
    return None


def unit_named(word: str) -> str | None:
    return next(iter(lexicon("units").get(folded(plain(word)), ())), None)


def calendar_unit(word: str) -> str | None:
    """'hours' for 'h' or 'Hour', and so on. None for what is not a unit of time, such as 'cycles'."""
    unit = unit_named(word)
    return unit if unit in HOURS_IN else None


def bracketed(title: str) -> list[str]:
    """The remarks in a heading, which usually give its unit."""
    return re.findall(r"[(\[]([^()\[\]]+)[)\]]", title)


def is_scaled(remark: str) -> bool:
    """Whether a unit has a multiplier, as '1000 h', 'k EUR' and '%' do."""
    multipliers = r"%|000|thousand|million|percent|10\^|[€$£¥]\s?[kKM]\b"
    return bool(
        re.search(rf"{multipliers}|^\s*[kKM]\s?(?:[€$£¥]|(?:[A-Z]{{3}}|h|hours|cycles|miles)\b)", remark)
    )
