"""What a study's records were taken to mean, with the options that correct it, and their fit."""

import re
from collections.abc import Iterator
from typing import Any

from reloptim.core.units import HOURS_IN
from reloptim.fitting.estimation import FITTINGS
from reloptim.io.questions import OpenQuestions
from reloptim.records.options import COLUMN_OPTIONS, WORD_OPTIONS
from reloptim.report.blocks import sentence
from reloptim.report.page import fragment_html
from reloptim.report.view import view_of
from reloptim.web.draft import Draft, value_at
from reloptim.web.opening import Opened, is_fit
from reloptim.web.templates import render

_WORDS = {option: kind.name.lower() for option, kind in WORD_OPTIONS.items()}
# The options of a fit that no column or word stands for, with their labels and any choices.
_OPTIONS = {
    "time_unit": ("Unit of the file's times", list(HOURS_IN)),
    "day_first": ("Dates have the day first", ["true", "false"]),
    "end": ("Last date of the records", None),
    "new_at": ("Date when all were new", None),
    "inspected": ("Parts inspected in all", None),
    "by": ("Column of asset classes", None),
    "sheet": ("Sheet", None),
    "decimal": ("Decimal mark", ["point", "comma"]),
    "encoding": ("Encoding", None),
    "skip_unreadable": ("Leave out unreadable rows", ["true", "false"]),
    "distribution": ("Distribution", list(FITTINGS)),
    "shape": ("Known shape, or 2 to 3", None),
    "mode": ("Column of failure modes", None),
}


def _activities(opened: Opened) -> Iterator[tuple[str, Any]]:
    """Those fitted to records, and the life even if it is not yet."""
    written = value_at(opened.composed.document, "/activities")
    fitted = {name: each for name, each in written.items() if is_fit(each)} if type(written) is dict else {}
    life = opened.composed.life
    yield from (({life: {}} if life else {}) | fitted).items()


def records_html(draft: Draft, opened: Opened) -> str:
    fitted = opened.source.fitted() if opened.source else None
    results, start = fitted.results if fitted else {}, draft.start()
    asked = next((error for error in opened.mistakes if isinstance(error, OpenQuestions)), None)
    panels = []
    for name, options in _activities(opened):
        path, result = f"/activities/{name}", results.get(name)
        own = asked if options and not result else None
        files = options.get("fit") or []
        tables = result.account.tables if result else own.tables if own else ()
        worded = (column.heading for table in tables for column in table.columns if column.holds == "words")
        panels.append(
            {
                "name": name,
                "path": path,
                "files": files if isinstance(files, list) else [files],
                "options": options,
                "start": each if isinstance(each := value_at(start, path), dict) else {},
                "tables": tables,
                "headings": list(dict.fromkeys(worded)),
                "asked": own,
                "doubted": {each.column: each.values for each in own.questions} if own else {},
            }
        )
    return render(
        "records.html",
        panels=panels,
        columns=COLUMN_OPTIONS,
        words=_WORDS,
        sentence=sentence,
        without_options=_without_options,
        choices=_OPTIONS,
        is_fleet=draft.assets is not None,
    )


def _without_options(question: str) -> str:
    """What is open. How to settle it is left to the controls."""
    first, *others = re.split(r"(?<=[.?]) (?=[A-Z])", question)
    return sentence(" ".join([first, *(text for text in others if " option" not in text)]))


def fits_html(opened: Opened) -> str:
    fitted = opened.source.fitted() if opened.source else None
    results = fitted.results.values() if fitted else ()
    return "".join(fragment_html(view_of(result).parts()[:1]) for result in results)
