"""One control of the form."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

YES_OR_NO = {"true": "yes", "false": "no"}


@dataclass(frozen=True)
class Field:
    """`start` is the study's own text. `fallback` holds while the field is blank. `options` are the values
    to choose from, or map those to their words."""

    path: str
    label: str
    start: Any = None
    hint: str = ""
    unit: str = ""
    fallback: str = ""
    is_example: bool = False
    options: Collection[str] | None = None
