"""Standard output and standard error. Users' text is printed as text, never as markup or control codes."""

import codecs
import io
import json
import re
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

# Control characters other than tab and line feed, and the marks that reorder text.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# What our own sentences use beyond ASCII, for a code page that lacks it.
_SPELT_OUT = {
    "±": "+/-",
    "“": '"',
    "”": '"',
    "‘": "'",
    "’": "'",
    "…": "...",
    "–": "-",
    "—": "-",
    "−": "-",
} | {"×": "x", "·": "*", "≤": "<=", "≥": ">=", "→": "->", "∞": "inf", "€": "EUR", "£": "GBP"}
_SECONDS_BEFORE_A_BAR = 0.7
_SECONDS_BETWEEN_LINES = 15


def _stand_in(character: str) -> str:
    """A Greek letter by its name. Any other is escaped, since dropping an accent could merge two assets."""
    name = unicodedata.name(character, "")
    if match := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        letter = match[2].lower().replace("lamda", "lambda")
        return letter if match[1] == "SMALL" else letter.title()
    return _SPELT_OUT.get(character) or character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_stand_in, error.object[error.start : error.end])), error.end


def suit_the_console() -> None:
    """Whatever a console's code page lacks is spelt out, so that nothing fails and nothing is lost."""
    codecs.register_error("reloptim", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="reloptim")


def harmless(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: repr(match[0])[1:-1], text)


def emit(lines: Iterable[str]) -> None:
    for line in lines:
        print(harmless(line))


def emit_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def warn(text: str) -> None:
    tell(f"Warning: {text}")


def tell(text: str) -> None:
    print(harmless(text), file=sys.stderr)


class ProgressBars:
    """A listener for `progress`: bars on a terminal, and an occasional line in a log."""

    def __init__(self) -> None:
        self.display: Progress | None = None
        self.open = 0
        self.last_line = time.monotonic()

    @contextmanager
    def __call__(self, label: str, total: int) -> Iterator[Callable[[], None]]:
        started, done = time.monotonic(), 0
        task: TaskID | None = None

        def advance() -> None:
            nonlocal done, task
            done += 1
            now = time.monotonic()
            if now - started < _SECONDS_BEFORE_A_BAR:
                return
            if sys.stderr.isatty():
                display = self.show()
                task = display.add_task(label, total=total) if task is None else task
                display.update(task, completed=done)
            elif now - self.last_line > _SECONDS_BETWEEN_LINES:
                self.last_line = now
                tell(f"{label}: {done} of {total}")

        self.open += 1
        try:
            yield advance
        finally:
            self.open -= 1
            if self.display and task is not None:
                self.display.remove_task(task)
            if not self.open:
                self.close()

    def show(self) -> "Progress":
        if self.display is None:
            from rich.console import Console
            from rich.progress import Progress

            self.display = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self.display.start()
        return self.display

    def close(self) -> None:
        if self.display:
            self.display.stop()
        self.display = None
