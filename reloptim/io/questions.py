"""What a file leaves open, as data that a command or a page can put to its user."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from reloptim.core.errors import InputError, Place


@dataclass(frozen=True)
class Question:
    """One thing that the user must settle.

    Attributes
    ----------
    text : str
        What is open, with sample values and the options that settle it.
    guess : mapping
        The likeliest answer, as options. A value of None is one that only the user can know.
    column : str or None
        The heading of the column in question, if it is about one.
    values : tuple of str
        Some of that column's values, or the words in question.
    """

    text: str
    guess: Mapping[str, Any] = field(default_factory=dict)
    column: str | None = None
    values: tuple[str, ...] = ()


class OpenQuestions(InputError):
    """A table that can be read in several ways.

    Attributes
    ----------
    questions : tuple of Question
        All that is open.
    guesses : dict
        The options that answer every question in its likeliest way.
    account : Account or None
        How the table would be read with those options, if it could be.
    tables : tuple of TableAccount
        Each table's first rows, columns and words, as far as they were understood with those options.
    """

    account: Any = None
    tables: tuple[Any, ...] = ()

    def __init__(self, message: str, place: Place | None = None, questions: Sequence[Question] = ()) -> None:
        super().__init__(message, place)
        self.questions = tuple(questions)
        self.guesses = {key: value for question in questions for key, value in question.guess.items()}

    def to_dict(self) -> dict[str, Any]:
        """The same as JSON data."""
        return {
            "questions": [asdict(question) for question in self.questions],
            "guesses": dict(self.guesses),
            "tables": [asdict(table) for table in self.tables],
        }


def listed(questions: Sequence[Question]) -> str:
    """The questions as the text of one message."""
    if len(questions) == 1:
        return questions[0].text
    texts = (question.text for question in questions)
    lines = (f"\n  {number}. {text[0].upper()}{text[1:]}" for number, text in enumerate(texts, start=1))
    return f"{len(questions)} things are open.{''.join(lines)}"


def all_open(questions: Sequence[Question], guesses: Mapping[str, Any], place: Place | None) -> OpenQuestions:
    """One error for all that is open, which ends with the guesses as a study file would have them."""
    guesses = {key: list(value) if isinstance(value, tuple) else value for key, value in guesses.items()}
    options = (
        f"{key}: {'?' if value is None else json.dumps(value, ensure_ascii=False)}"
        for key, value in guesses.items()
    )
    error = OpenQuestions(
        f"{listed(questions)}\nThe best guess, to be checked: {', '.join(options)}", place, questions
    )
    error.guesses = guesses
    return error


def ask(text: str, place: Place | None, **guess: Any) -> OpenQuestions:
    """The error for one question, with the options of its likeliest answer."""
    return OpenQuestions(text, place, [Question(text, guess)])
