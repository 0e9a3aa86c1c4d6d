"""`reloptim fit`: life distributions from maintenance records."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from reloptim.cli.answers import pasted
from reloptim.cli.output import emit, emit_json, warn
from reloptim.core.errors import InputError, Place, quoted

_OPTION_NAMES = re.compile(r"\boptions? '[a-z_]+'(?: and '[a-z_]+')?")


def _flag(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _column(text: str) -> Any:
    return _flag("Columns, where their names are not the usual ones", "COLUMN", text)


def _words(text: str) -> Any:
    return _flag("Event words, separated by commas", "WORDS", text)


def _watched(metavar: str, text: str) -> Any:
    return _flag("What was watched", metavar, text)


def _restores(text: str) -> Any:
    return _flag("What a repair and a PM restore, in a log", "KIND", text)


def _written(metavar: str, text: str) -> Any:
    return _flag("How the file is written", metavar, text)


def fit(
    records: Annotated[
        list[Path],
        typer.Argument(help="Lifetime tables or work-order logs, as CSV or XLSX, and a list of assets."),
    ],
    distribution: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Such as weibull, lognormal, normal or weibull3; else the best."),
    ] = None,
    of: Annotated[
        str | None, typer.Option(metavar="WHAT", help="lives (the default), repairs or pm.")
    ] = None,
    confidence: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="Of the intervals; else 0.95.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Write fit.json and the plot here.")
    ] = None,
    time: Annotated[str | None, _column("The length of each life.")] = None,
    event: Annotated[str | None, _column("What happened; none if every row is a failure.")] = None,
    entry: Annotated[str | None, _column("The age at which watching began.")] = None,
    count: Annotated[str | None, _column("How many parts a row stands for.")] = None,
    lower: Annotated[str | None, _column("The last age at which a part was known good.")] = None,
    upper: Annotated[str | None, _column("The first age at which it was known failed.")] = None,
    start: Annotated[str | None, _column("The date or reading at which a life began.")] = None,
    stop: Annotated[str | None, _column("When a life ended, or in a log when the work did.")] = None,
    asset: Annotated[str | None, _column("Which asset; none if there is only one.")] = None,
    date: Annotated[str | None, _column("The date of each event in a log.")] = None,
    meter: Annotated[str | None, _column("Running hours or another total, in place of dates.")] = None,
    duration: Annotated[str | None, _column("How long the work took.")] = None,
    order: Annotated[str | None, _column("The work-order number, to find duplicates.")] = None,
    status: Annotated[str | None, _column("Whether the work was done; none to count every row.")] = None,
    failures: Annotated[str | None, _column("The counts, ages or dates of failures.")] = None,
    suspensions: Annotated[str | None, _column("The counts or ages of suspensions.")] = None,
    failure_words: Annotated[list[str] | None, _words("A failure.")] = None,
    suspension_words: Annotated[list[str] | None, _words("Still working when last seen.")] = None,
    preventive_words: Annotated[list[str] | None, _words("Preventive work that renews the asset.")] = None,
    new_words: Annotated[list[str] | None, _words("An installation.")] = None,
    end_words: Annotated[list[str] | None, _words("The end of an asset's observation.")] = None,
    ignore_words: Annotated[list[str] | None, _words("Work that renews nothing.")] = None,
    done_words: Annotated[list[str] | None, _words("The statuses of work that was done.")] = None,
    where: Annotated[list[str] | None, _watched("COLUMN=VALUE", "Use only these rows. Repeatable.")] = None,
    ignore: Annotated[
        list[str] | None, _watched("COLUMN=VALUE", "This work renews nothing. * is any text.")
    ] = None,
    renews: Annotated[
        list[str] | None, _watched("COLUMN=VALUE", "Only this PM renews. * is any text.")
    ] = None,
    inspected: Annotated[
        str | None, _watched("N", "Rows count new failures among N inspected parts.")
    ] = None,
    new_at: Annotated[
        str | None, _watched("WHEN", "The date or reading when assets were new, or none.")
    ] = None,
    end: Annotated[
        str | None, _watched("WHEN", "The date or reading when observation ended, or none.")
    ] = None,
    layout: Annotated[str | None, _written("SHAPE", "lifetimes, log, groups or exposure.")] = None,
    time_unit: Annotated[
        str | None, _written("UNIT", "Of the results; for dates, hours if not given.")
    ] = None,
    duration_unit: Annotated[str | None, _written("UNIT", "Of the duration column.")] = None,
    day_first: Annotated[str | None, _written("yes|no", "Whether 01/02/2024 is 1 February.")] = None,
    decimal: Annotated[str | None, _written("MARK", "point or comma.")] = None,
    sheet: Annotated[str | None, _written("NAME", "The workbook's sheets, by name or number.")] = None,
    encoding: Annotated[str | None, _written("NAME", "Such as cp1250; detected if not given.")] = None,
    skip_unreadable: Annotated[
        str | None, _written("yes|no", "Leave out values that are all unreadable alike.")
    ] = None,
    repair: Annotated[
        str | None, _restores("perfect (the default), minimal, kijima1, kijima2, or auto to compare them.")
    ] = None,
    pm: Annotated[
        str | None, _restores("perfect, imperfect, or auto: with --repair, as the log shows.")
    ] = None,
    log_from: Annotated[
        str | None, _watched("WHEN", "With --repair: new, or first-event if the log began after the assets.")
    ] = None,
    shape: Annotated[
        str | None, typer.Option(metavar="VALUE", help="A known Weibull shape, or a range such as 1.5:3.")
    ] = None,
    mode: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Fit each failure mode in this column.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Fit and rank each asset class or component.")
    ] = None,
    hold: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Hold a parameter, and fit the rest.")
    ] = None,
) -> None:
    """Fit life distributions to failure records, and say whether they show wear-out."""
    flags = {name: value for name, value in locals().items() if name not in ("records", "as_json", "output")}
    from reloptim.fitting.fit import fit as fit_records
    from reloptim.io.questions import OpenQuestions, listed
    from reloptim.report.files import write_outputs
    from reloptim.report.images import plot_bytes
    from reloptim.report.view import view_of

    try:
        result = fit_records(
            records, **{name: _option(name, value) for name, value in flags.items() if value}
        )
    except OpenQuestions as error:
        command = pasted(["fit", *map(str, records)], flags, error.guesses, as_json, output)
        if as_json:
            emit_json({"format": 1, **error.to_dict(), "command": command})
        text = f"{_as_flags(listed(error.questions))}\nCheck these best guesses, and run:\n  {command}"
        raise InputError(text, error.place) from None
    except InputError as error:
        raise InputError(_as_flags(error.message), error.place) from None
    if output is not None:
        figure = result.plot()
        files = {f"fit.{kind}": plot_bytes(figure, kind) for kind in ("png", "svg")}
        document = json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"
        write_outputs(output, {"fit.json": document.encode(), **files})
    if as_json:
        emit_json(result.to_dict())
    else:
        emit(map(_as_flags, view_of(result).lines()))
    for warning in result.warnings:
        warn(_as_flags(warning))


def _option(name: str, value: Any) -> Any:
    if name.endswith("_words"):
        return [word for words in value for word in words.split(",")]
    if name == "hold":
        return {key.strip(): text for key, _, text in (each.partition("=") for each in value)}
    if name not in ("where", "ignore", "renews"):
        return value
    wanted: dict[str, list[str]] = {}
    for condition in value:
        column, equals, text = condition.partition("=")
        if not equals:
            raise InputError(f"{quoted(condition)} has no '='. Write COLUMN=VALUE.", Place(f"--{name}"))
        wanted.setdefault(column.strip(), []).append(text)
    return wanted


def _as_flags(text: str) -> str:
    """Messages name options as study files and Python do: 'day_first' is --day-first here."""
    return _OPTION_NAMES.sub(lambda names: re.sub("'([a-z_]+)'", r"--\1", names[0]).replace("_", "-"), text)
