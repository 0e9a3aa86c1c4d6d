"""The vocabulary files, merged into one look-up for each of their tables."""

import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_MAX_PHRASE_WORDS = 4


def folded(text: str) -> str:
    """Lower case without accents, as words are looked up."""
    text = text.casefold()
    if text.isascii():
        return text
    return "".join(
        letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter)
    )


@cache
def _files() -> list[dict[str, dict[str, str]]]:
    entries = sorted(files(__package__).iterdir(), key=lambda entry: entry.name)
    return [tomllib.loads(entry.read_text("utf-8")) for entry in entries if entry.name.endswith(".toml")]


@cache
def lexicon(table: str) -> dict[str, frozenset[str]]:
    """Each phrase of one table, such as 'headings' or 'statuses', with the meanings that it has there."""
    meanings: dict[str, frozenset[str]] = {}
    for content in _files():
        for key, phrases in content.get(table, {}).items():
            for phrase in (" ".join(phrase.split()) for phrase in phrases.split(",")):
                for spelling in {folded(phrase), folded(phrase.translate(_UMLAUTS))}:
                    meanings[spelling] = meanings.get(spelling, frozenset()).union(key.split())
    return meanings


def phrases_in(
    words: Sequence[str], known: Mapping[str, frozenset[str]]
) -> Iterator[tuple[str, frozenset[str]]]:
    """The words grouped into the longest known phrases, with their meanings: none for an unknown word."""
    position = 0
    while position < len(words):
        for length in range(min(_MAX_PHRASE_WORDS, len(words) - position), 0, -1):
            if (phrase := " ".join(words[position : position + length])) in known:
                break
        yield phrase, known.get(phrase, frozenset())
        position += length
