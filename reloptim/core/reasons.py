"""Why an answer is what it is, as data. The report has the words."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Reason:
    """One explanation or caveat. `str` gives it as a sentence.

    Attributes
    ----------
    code : str
        Which kind it is, such as ``"range_misses_optimum"``.
    facts : dict
        The names and numbers that it is about.
    """

    code: str
    facts: dict[str, Any]

    def __str__(self) -> str:
        return str(import_module("reloptim.report.reasons").sentence(self))


def because(code: str, /, **facts: Any) -> Reason:
    return Reason(code, facts)


def sentences(reasons: Iterable[Reason]) -> list[str]:
    return [str(reason) for reason in reasons]
