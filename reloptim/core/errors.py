"""Errors that name the place and the remedy."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reloptim.core.arrays import Index


@dataclass(frozen=True)
class Place:
    """Where an input came from: a file and line, or a flag."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"


class ReloptimError(Exception):
    """The root of every error that reloptim raises on purpose."""


class InputError(ReloptimError, ValueError):
    """The input is wrong, or past a limit."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InvalidPoints(InputError):
    """Some points of a batch are wrong. The message describes the first of `rows`.

    `rows` is None when the fault lies in numbers that every point shares. `names` are the
    parameters behind it.
    """

    rows: "Index | None" = None
    names: tuple[str, ...] = ()


class InstantLoop(InputError):
    """Time stands still, since the activities of a loop all take none."""

    def __init__(
        self,
        message: str = "the system can go round a loop of activities that all take no time.",
        place: Place | None = None,
    ) -> None:
        super().__init__(message, place)


class SolverError(ReloptimError):
    """A method could not reach its stated accuracy, so it gives no number."""


class ReloptimWarning(UserWarning):
    """An answer stands, with a caveat."""


@contextmanager
def located(place: Place | None) -> Iterator[None]:
    """Give `place` to input errors that have none."""
    try:
        yield
    except InputError as error:
        error.place = error.place or place
        raise


@contextmanager
def within_rows(rows: "Index | slice") -> Iterator[None]:
    """Renumber the faulty points of a part of a batch as points of the whole."""
    try:
        yield
    except InvalidPoints as error:
        import numpy as np  # `reloptim --help` imports this module, and should not wait for NumPy.

        numbers = np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
        if error.rows is not None:
            error.rows = numbers[error.rows]
        elif len(numbers) == 1:
            error.rows = numbers
        raise


def explained(error: Exception) -> str:
    """Any error in words, with trouble from outside told apart from our own."""
    if isinstance(error, ReloptimError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the computer ran out of memory. Ask for fewer points, samples or states."
    if not isinstance(error, OSError):
        return f"reloptim failed through a fault of its own: {error!r}. Set RELOPTIM_TRACEBACK=1 for details."
    where = f"{error.filename}: " if error.filename else ""
    if error.errno == errno.ENOSPC:
        return f"{where}the disk is full. Free some space, and run again."
    return f"{where}the system reports: {error.strerror or error}. Put that right, and run again."


def quoted(text: object, longest: int = 80) -> str:
    """Users' text for a message: short, and with control characters made visible."""
    words = str(text)
    return repr(words if len(words) <= longest else words[:longest] + "…")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    options = list(dict.fromkeys(known))
    by_case = {option.lower(): option for option in options}
    near = get_close_matches(name.lower()[:100], by_case, n=1)
    if near:
        return f"Did you mean {quoted(by_case[near[0]])}?"
    if not options:
        return "There are none to choose from."
    return f"Choose from: {', '.join(options[:30])}{', …' if len(options) > 30 else ''}."
