"""A command with the best guesses added, ready to paste."""

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


def pasted(
    start: Sequence[str],
    given: Mapping[str, Any],
    guesses: Mapping[str, Any],
    as_json: bool,
    output: Path | None,
) -> str:
    """What only the user can know appears in capitals."""
    words = ["reloptim", *start]
    options = {name: value for name, value in given.items() if value} | dict(guesses)
    for name, value in options.items():
        if name.endswith("_words") and value:
            value = ",".join(value)
        elif value is None:
            value = "N" if name == "inspected" else "yes|no" if name == "day_first" else "NAME"
        elif isinstance(value, bool):
            value = "yes" if value else "no"
        for each in value if isinstance(value, list) else [value]:
            words += [f"--{name.replace('_', '-')}", str(each)]
    words += [*["--json"] * as_json, *(["-o", str(output)] if output else [])]
    return " ".join(map(_for_any_shell, words))


def _for_any_shell(word: str) -> str:
    """Double quotes serve on Windows too, but do not stop every shell from expanding $ or !."""
    if re.fullmatch(r"[\w./:=+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!\n]|\\\\|\\$', word) else f'"{word}"'
