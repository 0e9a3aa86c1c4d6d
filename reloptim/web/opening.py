"""A draft as a study, with every mistake that can be found in it at once."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from reloptim.core.errors import InputError, InvalidPoints
from reloptim.expressions.syntax import NAME
from reloptim.io.entries import Entry
from reloptim.model.base import Model
from reloptim.model.reading.definition import change_definition
from reloptim.model.roles import Role
from reloptim.study.sections import SETTINGS
from reloptim.study.source import Source
from reloptim.study.study import Study
from reloptim.web.draft import SEPARATOR, Document, Draft, placed, put, scalars, value_at

_MAX_MISTAKES = 12
_MAX_FITS = 20


@dataclass(frozen=True)
class Composed:
    """`life` is the activity that records may be fitted to. `replaced` were the parameters of its own."""

    document: Document
    life: str | None = None
    replaced: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Opened:
    """With `mistakes` there is no `study`, and the `source` and `model` are those of the other fields."""

    composed: Composed
    mistakes: list[InputError]
    study: Study | None = None
    source: Source | None = None
    model: Model | None = None


def source_of(document: Document) -> Source:
    """Fits are kept while the files and the units stay the same, since only a cost changes as a rule."""
    files = sorted((path.name, path.stat().st_mtime_ns, path.stat().st_size) for path in Path().iterdir())
    fits = _fits(repr([Path.cwd(), files, document.get("time_unit"), document.get("use")]))
    if len(fits) > _MAX_FITS:
        del fits[next(iter(fits))]
    return Source.of_study(placed(document), Path(), "study", fits)


@lru_cache(maxsize=2)
def _fits(_: str) -> dict[str, Any]:
    return {}


def compose(draft: Draft) -> Composed:
    """When records or another distribution replace a life, its parameters leave the study, not the draft."""
    document = draft.document()
    try:
        definition = source_of(document).base_definition()
    except InputError:
        return Composed(document)
    if "/model" in draft.fields:
        # What was typed for another policy waits in the draft.
        for path in ("/parameters", "/optimize/over", "/fleet/columns"):
            typed = value_at(document, path)
            stray = typed.keys() - {*definition.parameters, "age", "last_pm"} if type(typed) is dict else ()
            _forget(typed, [name for name in stray if not name.startswith("life_")])
    life = next(iter(definition.activities_with(Role.FAILURE)), None)
    if life is None:
        return Composed(document)
    path = f"/activities/{life}"
    given, before = value_at(document, path), value_at(draft.start(), path)
    if isinstance(given, dict) and not given.keys() & {"fit", "time", "table"}:
        put(document, path, given := before if isinstance(before, str) else None)
    if not document.get("activities", True):
        del document["activities"]
    if given is None or given == before:
        return Composed(document, life)
    without = change_definition(definition, activities=Entry.of({life: "exponential(rate=1)"}, "activities"))
    others = [
        document.get("measures"),
        [each for each in document["activities"].values() if not is_fit(each)],
    ]
    own = {*definition.activities[life].names, *(() if is_fit(before) else _names(before))}
    replaced = frozenset(own - without.used - _names(others))
    for key in document.keys() - {*SETTINGS, "compare"} | {"parameters"}:
        _forget(document.get(key), replaced)
    return Composed(document, life, replaced)


def is_fit(activity: Any) -> bool:
    return isinstance(activity, dict) and "fit" in activity


def _names(node: Any) -> set[str]:
    """Those that expressions read, and not those of functions or their keywords."""
    return {
        match[0]
        for _, text in scalars(node)
        for match in NAME.finditer(text)
        if not text[match.end() :].lstrip().startswith(("(", "=")) or text[match.end() :].strip()[:2] == "=="
    }


def _forget(node: Any, names: Collection[str]) -> None:
    if isinstance(node, dict):
        for name in names:
            node.pop(name, None)
    for item in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        _forget(item, names)


def path_of(error: InputError) -> str:
    """The field that an error is about, or nothing."""
    if error.place and error.place.source.startswith(SEPARATOR) and error.place.line is None:
        return error.place.source
    if isinstance(error, InvalidPoints) and error.names:
        return f"/parameters/{error.names[0]}"
    return ""


def open_draft(draft: Draft) -> Opened:
    """The field of each mistake is set aside in turn, which shows the next."""
    composed = trial = compose(draft)
    mistakes: list[InputError] = []
    while len(mistakes) < _MAX_MISTAKES:
        try:
            source = source_of(trial.document)
            study = Study(source)
            study.model.solve({}, [])  # checks the values
            return Opened(composed, mistakes, None if mistakes else study, source, study.model)
        except InputError as error:
            # An error with no field of its own comes from reading records.
            rest = _without(draft, path_of(error) or "/activities")
            is_new = rest != draft
            if not mistakes or (is_new and _follows_from_nothing_else(mistakes)):
                mistakes.append(error)
            if not is_new:
                break
            draft, trial = rest, compose(rest)
    activities = value_at(trial.document, "/activities")
    unfitted = (
        {name: None for name in activities if is_fit(activities[name])} if type(activities) is dict else {}
    )
    for fields in ({}, {f"/activities/{name}": None for name in unfitted}):
        with suppress(InputError):
            source = source_of(replace(draft, fields=draft.fields | fields).document())
            return Opened(
                composed, mistakes, None, source, source.model(value_at(trial.document, "/parameters") or ())
            )
    return Opened(composed, mistakes)


def _follows_from_nothing_else(mistakes: list[InputError]) -> bool:
    """Without the units that were meant, right numbers would be called wrong."""
    return not any(path_of(error) in ("/time_unit", "/use", "/currency") for error in mistakes)


def _without(draft: Draft, path: str) -> Draft:
    def is_related(field: str) -> bool:
        return f"{field}/".startswith(f"{path}/") or path.startswith(f"{field}/")

    return replace(draft, fields={key: value for key, value in draft.fields.items() if not is_related(key)})
