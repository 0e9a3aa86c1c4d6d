"""What a study's records were taken to mean, with the options that correct it, and their fit."""

from collections.abc import Iterator
from typing import Any

from markupsafe import escape

from reloptim.core.units import HOURS_IN
from reloptim.fitting.estimation import FITTINGS
from reloptim.io.questions import OpenQuestions
from reloptim.records.options import COLUMN_OPTIONS, WORD_OPTIONS
from reloptim.records.trend import TRY_REPAIR
from reloptim.report.blocks import sentence
from reloptim.report.page import fragment_html
from reloptim.report.view import view_of
from reloptim.web.draft import Draft, value_at
from reloptim.web.field import YES_OR_NO
from reloptim.web.opening import Opened, is_fit
from reloptim.web.templates import render

# In place of advice to run a command.
TRY_OVERHAUL = "The question about overhauls allows for that."
_MAX_NOTES = 6
_WORDS = {option: kind.name.lower() for option, kind in WORD_OPTIONS.items()}
_FOUND = "from the file"
_LAYOUTS = {"log": "log of events", "lifetimes": "lifetimes", "groups": "groups", "exposure": "exposure"}
# The options of a fit that no column or word stands for: the label, what holds while blank, and any choices.
_OPTIONS = {
    "time_unit": ("Unit of the file's times", _FOUND, list(HOURS_IN)),
    "day_first": ("Dates have the day first", _FOUND, YES_OR_NO),
    "end": ("Last date of the records", _FOUND, None),
    "new_at": ("Date when all were new", _FOUND, None),
    "inspected": ("Parts inspected in all", _FOUND, None),
    "layout": ("Kind of table", _FOUND, _LAYOUTS),
    "duration_unit": ("Unit of the jobs' durations", _FOUND, list(HOURS_IN)),
    "log_from": ("A log of repairs begins", _FOUND, {"new": "when new", "first-event": "in mid-life"}),
    "sheet": ("Sheet", _FOUND, None),
    "decimal": ("Decimal mark", _FOUND, ["point", "comma"]),
    "encoding": ("Encoding", _FOUND, None),
    "skip_unreadable": ("Leave out unreadable rows", "no", YES_OR_NO),
    "distribution": ("Distribution", "all that fit", list(FITTINGS)),
    "shape": ("Known shape", "such as 2, or 2 to 3", None),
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
                "all_headings": list({each.heading: 0 for table in tables for each in table.columns}),
                "notes": result.account.notes[:_MAX_NOTES] if result else (),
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
        choices=_OPTIONS,
        is_fleet=draft.assets is not None,
    )


def fits_html(opened: Opened) -> str:
    fitted = opened.source.fitted() if opened.source else None
    results = fitted.results.values() if fitted else ()
    html = "".join(fragment_html(view_of(result).parts()[:1]) for result in results)
    return html.replace(escape(TRY_REPAIR), TRY_OVERHAUL)
