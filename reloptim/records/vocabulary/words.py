"""What the words in a table's cells mean: kinds of event, and statuses of work."""

import re
from collections.abc import Collection
from enum import IntEnum
from functools import lru_cache

from reloptim.io.tables.cells import plain, text_of
from reloptim.records.vocabulary.headings import bracketed
from reloptim.records.vocabulary.lexicon import folded, lexicon, phrases_in


class Kind(IntEnum):
    """What a row records. Of several at one instant, the first listed here comes first."""

    FAILURE = 0
    PREVENTIVE = 1
    SUSPENSION = 2
    END = 3
    NEW = 4
    IGNORED = 5
    LEFT = 6
    INTERVAL = 7
    UNKNOWN = 8


BLANK = "blank"
_KINDS = {kind.name.lower(): kind for kind in Kind} | {
    "corrective": Kind.FAILURE,
    "working": Kind.SUSPENSION,
    "routine": Kind.IGNORED,
}


@lru_cache(maxsize=4096)
def event_word(text: str) -> str:
    """An event as it is compared: '1.0' is '1', 'Failed.' is 'failed', and nothing is 'blank'."""
    text = text_of(text).casefold()
    if re.fullmatch(r"[-+]?\d{1,9}(?:[.,]\d*)?(?:e[-+]?\d{1,2})?", text):
        return text_of(float(text.replace(",", ".")))
    if any(senses_within(remark) or status_of(plain(remark)) for remark in bracketed(text)):
        text = re.sub(r"[][()]", " ", text)
    return plain(text) or text or BLANK


def event_pattern(text: str) -> str:
    """A word of the user's as it is compared. In it * stands for any text."""
    return "*".join(map(plain, text.split("*"))) if "*" in text else event_word(text)


@lru_cache(maxsize=4096)
def senses_of(word: str) -> frozenset[str]:
    """The keys under which the vocabulary lists an event word.

    A longer text such as 'Corrective - mechanical' has a sense only if all its words agree or are fillers.
    """
    known, word = lexicon("events"), folded(word)
    if word in known:
        return known[word]
    senses: set[str] = set()
    for phrase, found in phrases_in(word.split(), known):
        is_noun = not lexicon("headings").get(phrase, frozenset()).isdisjoint(("asset", "component"))
        # The code in 'PM01 Breakdown' says nothing, but 'PM 01' is all code.
        is_code = bool(re.search(r"\d", phrase)) and bool(re.search(r"[^\W\d]{4}", word))
        if "filler" not in found and not is_noun and not is_code:
            if len(phrase) < 2 or found.isdisjoint(_KINDS):
                return frozenset()
            senses |= found
    # A scheduled inspection is still an inspection, and a planned repair could be either.
    if "routine" in senses:
        senses.discard("preventive")
    return (
        frozenset(senses) if len({_KINDS[sense] for sense in senses if sense in _KINDS}) == 1 else frozenset()
    )


def kind_of(word: str) -> Kind:
    return min((_KINDS[sense] for sense in senses_of(word) if sense in _KINDS), default=Kind.UNKNOWN)


def senses_within(text: str, table: str = "events") -> frozenset[str]:
    """The senses of any words in a free text. They are hints, since the rest of the text may undo them."""
    found = phrases_in(folded(plain(text)).split(), lexicon(table))
    return frozenset().union(*(senses for phrase, senses in found if len(phrase) > 1))


@lru_cache(maxsize=4096)
def hinted_kind(text: str) -> Kind:
    """The kind of event that a text suggests, for a guess."""
    senses = lexicon("hints").get(folded(text)) or senses_within(text)
    if senses.isdisjoint(_KINDS):
        senses |= senses_within(text, "hints")
    if "negation" in senses:
        # 'Never broke' denies a failure, and 'not starting, fault' does not.
        found = [each for _, each in phrases_in(folded(plain(text)).split(), lexicon("events"))]
        is_denied = len(found) > 1 and "negation" in found[-2] and "failure" in found[-1]
        is_denied &= not any("failure" in each or "corrective" in each for each in found[:-1])
        return Kind.SUSPENSION if is_denied else Kind.UNKNOWN
    return min((_KINDS[sense] for sense in senses if sense in _KINDS), default=Kind.UNKNOWN)


def truth_of(word: str) -> bool | None:
    """What a flag's value says, in any language. None for other words."""
    senses = lexicon("events").get(folded(word), frozenset())
    return True if "yes" in senses else False if "no" in senses else None


def paired_truths(words: Collection[str]) -> dict[str, bool]:
    """Yes and no in words that mean so only as a pair, as S does beside N."""
    for pair in map(str.split, lexicon("flags")):
        if set(words) - {BLANK} == set(pair):
            return dict(zip(pair, (True, False), strict=True))
    return {}


def status_of(word: str) -> str | None:
    """'cancelled', 'done' or 'open'. Of several statuses in one cell, the first of those counts."""
    found = list(phrases_in(folded(word).split(), lexicon("statuses")))
    if any(not statuses and "negation" in lexicon("events").get(phrase, ()) for phrase, statuses in found):
        return None
    # Codes that are not known accompany SAP's statuses. Other words may change what a status means.
    if any(not statuses and len(phrase) > 4 for phrase, statuses in found):
        found = [(phrase, statuses - {"done"}) for phrase, statuses in found]
    return next(
        (status for status in ("cancelled", "done", "open") if any(status in s for _, s in found)), None
    )


def legend_in(title: str) -> dict[str, str]:
    """The codes that a heading explains, as in 'status (0=failed, 1=suspended)', each with its words."""
    code, words = r"(-?\d{1,2}|[^\W\d]|(?i:true|false|yes|no))", r"([^\W\d][^,;/|()\[\]=:\d]+)"
    title = text_of(title)[:200]
    pairs = re.findall(
        rf"(?<![\w-]){code}(?: ?[=:] ?| ?[-–] ?(?<=\d.)| - | if | for | means ){words}(?<! \w)(?![\w=])",
        title,
    )
    pairs = pairs or [pair[::-1] for pair in re.findall(rf"{words} ?[=:] ?{code}(?!\w)", title)]
    return {event_word(key): event_word(text) for key, text in pairs}
