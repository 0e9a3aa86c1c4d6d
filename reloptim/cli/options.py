"""The flags that commands share, and how they stand in for a study file's sections."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reloptim.core.errors import InputError, Place, quoted

if TYPE_CHECKING:
    from reloptim.io.entries import Entry
    from reloptim.study.source import Source as StudySource
    from reloptim.study.study import Study


_UNIT_KEYS = ("time_unit", "use", "currency")


def flag(name: str, metavar: str, help_text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help_text, show_default=False)


Source = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, a model file or a built-in's name.")
]
Set = Annotated[
    list[str] | None, flag("--set", "NAME=VALUE", "Change a parameter, an activity or time_unit. Repeatable.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Jobs = Annotated[int, typer.Option("--jobs", metavar="N", help="Spread the work over this many cores.")]
Scheduler = Annotated[str | None, flag("--scheduler", "ADDRESS", "Run the work on this Dask cluster.")]
Seed = Annotated[str | None, flag("--seed", "N", "The same seed gives the same result.")]
Maximize = Annotated[str | None, flag("--maximize", "EXPRESSION", "The objective; profit by default.")]
Minimize = Annotated[str | None, flag("--minimize", "EXPRESSION", "An objective to make small.")]
Over = Annotated[
    list[str] | None,
    flag("--over", "NAME=RANGE", "A decision: LOW:HIGH[:STEP], whole numbers LOW..HIGH, or choices A|B|C."),
]
SubjectTo = Annotated[list[str] | None, flag("--subject-to", "CONDITION", "Such as 'availability >= 0.99'.")]
Vary = Annotated[
    list[str] | None,
    flag("--vary", "NAME[=RANGE]", "An uncertain input: LOW:HIGH, a distribution or 10%. Repeatable."),
]
Spread = Annotated[
    str | None, flag("--spread", "SHARE", "How far inputs with no range vary; 0.2 by default.")
]
Samples = Annotated[str | None, flag("--samples", "N", "The number of base samples.")]
AtOptimum = Annotated[
    bool, typer.Option("--at-optimum", help="Work around the optimum, not the values as written.")
]
Reoptimize = Annotated[bool, typer.Option("--reoptimize", help="Find the optimum afresh at each step.")]


def entries(**flags: object) -> dict[str, "Entry"]:
    """The flags that were given, each as the key of the same name."""
    from reloptim.io.entries import Entry

    return {
        key: Entry.of(value, key, Place(f"--{key.replace('_', '-')}"))
        for key, value in flags.items()
        if value not in (None, False, [], {})
    }


def pairs(texts: Iterable[str] | None, option: str, bare: str | None = None) -> dict[str, str]:
    """NAME=VALUE flags. `bare` is the value of a name given alone, if that is allowed."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals and bare is not None:
            value = bare
        if not name or not value:
            raise InputError(f"{quoted(text)} must be written NAME=VALUE.", Place(option))
        if name in found:
            raise InputError(f"{quoted(name)} is given twice. Keep one.", Place(option))
        found[name] = value
    return found


def span(text: str) -> object:
    """A range or a list as a file would give it; anything else stays text."""
    if text[:1] in "[{":
        from reloptim.io.entries import parse_document

        try:
            return _plain(parse_document(text, "flag"))
        except InputError as error:
            message = error.message.replace("'the file'", "it")
            raise InputError(message, Place(f"the flag's value {quoted(text)}")) from None
    return text.split(":") if ":" in text else text


def _plain(entry: "Entry") -> object:
    if entry.is_mapping:
        return {key: _plain(item) for key, item in entry.mapping().items()}
    return [_plain(item) for item in entry.items()] if entry.is_list else entry.value


def decision(text: str) -> object:
    if "|" in text:
        return {"choices": text.split("|")}
    low, dots, high = text.partition("..")
    if dots:
        return {"from": low, "to": high, "integer": True}
    if text.count(":") == 2 and text[0] not in "[{":
        return dict(zip(("from", "to", "step"), text.split(":"), strict=True))
    return span(text)


def grid(text: str) -> object:
    """FROM:TO[:POINTS[:log]], whole numbers LOW..HIGH, or A,B,C."""
    low, dots, high = text.partition("..")
    if dots:
        return {"from": low, "to": high, "step": 1}
    text = text.replace("|", ", ")
    parts = span(text)
    if isinstance(parts, list):
        return dict(
            zip(
                ("from", "to", "points", "scale"),
                [*parts[:3], ":".join(parts[3:])][: len(parts)],
                strict=False,
            )
        )
    return span(f"[{text}]") if isinstance(parts, str) else parts


def with_problem(
    source: "StudySource",
    maximize: str | None,
    minimize: str | None,
    over: list[str] | None,
    subject_to: list[str] | None,
    **more: object,
) -> "StudySource":
    """Flags replace the same keys of the `optimize` section, and an objective replaces either kind."""
    decisions = {name: decision(text) for name, text in pairs(over, "--over").items()}
    given = entries(maximize=maximize, minimize=minimize, over=decisions, subject_to=subject_to, **more)
    if maximize or minimize:
        source = source.without("optimize", ("maximize", "minimize"))
    return source.adding("optimize", given)


def with_section(source: "StudySource", key: str, given: Mapping[str, "Entry"]) -> "StudySource":
    """The source with this section, even if both it and the flags are silent."""
    from reloptim.io.entries import Entry

    return (source if key in source.sections else source.replacing({key: Entry({}, None, key)})).adding(
        key, given
    )


def with_each(
    source: "StudySource", key: str, given: Mapping[str, "Entry"], is_whole: bool, missing: str
) -> "StudySource":
    """For a section that is a list: flags that are a whole entry replace it, and others amend each entry."""
    from reloptim.io.entries import Entry

    written = [Entry({}, None, key)] if is_whole else source[key].items()
    if not written:
        raise InputError(f"the study has no {key!r} section, so {missing}")
    place = next((given[name].place for name in ("within", *given) if name in given), None)
    amended = [Entry(item.mapping() | dict(given), item.place or place, key) for item in written]
    return source.replacing({key: Entry(amended, source[key].place, key)})


def open_source(name: str, assignments: list[str] | None) -> "StudySource":
    from reloptim.io.entries import Entry
    from reloptim.study.source import Source as StudySource

    source = StudySource.open(name)
    changes = {key: Entry(value, Place("--set"), key) for key, value in pairs(assignments, "--set").items()}
    if not changes:
        return source
    source = source.replacing(
        {key: changes.pop(key) for key in _UNIT_KEYS if key in changes and not _has_parameter(source, key)}
    )
    base = source.base_definition()
    known = {*base.parameters, *source["parameters"].mapping()}
    activities = {key: entry for key, entry in changes.items() if key in base.activities and key not in known}
    parameters = {key: entry for key, entry in changes.items() if key not in activities}
    return source.adding("activities", activities).setting(parameters)


def _has_parameter(source: "StudySource", name: str) -> bool:
    return name == "use" and name in {*source["parameters"].mapping(), *source.base_definition().parameters}


def open_study(name: str, assignments: list[str] | None) -> "Study":
    """For the commands that run no analysis, and so have no results to carry the model's slips."""
    from reloptim.cli.output import warn
    from reloptim.study.study import Study

    source = open_source(name, assignments)
    study = Study(source)
    for slip in source.slips(study.model):
        warn(slip)
    return study
