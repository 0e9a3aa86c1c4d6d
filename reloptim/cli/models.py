"""The commands that help people start: `models`, `new` and `schema`."""

from pathlib import Path
from typing import Annotated

import typer

from reloptim.cli.options import Json, flag, open_study
from reloptim.cli.output import emit, emit_json
from reloptim.core.errors import InputError, Place


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="A built-in, a model file or a study file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the built-in models, or describe one."""
    from reloptim.report.description import catalog_data, catalog_lines, model_data, model_lines

    if name is None:
        listing = catalog_data()
        emit_json(listing) if as_json else emit(catalog_lines(listing))
    else:
        description = model_data(open_study(name, None).model)
        emit_json(description) if as_json else emit(model_lines(description))


def new(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="The study file to write.")] = Path(
        "study.yaml"
    ),
    model: Annotated[
        str, flag("--model", "NAME", "Start from this built-in; the pump pair by default.")
    ] = "pump-pair",
    as_json: Json = False,
) -> None:
    """Write a commented study file to start from."""
    from reloptim.catalog import starter_data, starter_text
    from reloptim.report.files import write_outputs

    path = path if path.suffix else path.with_name(f"{path.name or 'study'}.yaml")
    if path.exists() or path.is_symlink():
        raise InputError("this file exists, and is left as it is. Choose another name.", Place(str(path)))
    tables = {name: data for name, data in starter_data(model).items() if not path.with_name(name).exists()}
    write_outputs(path.parent, {path.name: starter_text(model).encode(), **tables})
    if as_json:
        emit_json({"format": 1, "path": str(path)})
    else:
        emit([f"Wrote {' and '.join([str(path), *tables])}. Edit it, then: reloptim run {path}"])


def schema(
    kind: Annotated[str, typer.Argument(metavar="[study|model]", help="The kind of file.")] = "study",
    as_json: Json = True,
) -> None:
    """Print the JSON Schema with which editors check and complete a file."""
    from reloptim.io.entries import Entry
    from reloptim.study.sections import json_schema

    emit_json(
        json_schema(of_model=Entry(kind, None, "the kind of file").choice(("study", "model")) == "model")
    )
