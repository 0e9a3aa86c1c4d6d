"""The commands that derive closed forms, and that check formulas worked out by hand."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from reloptim.cli.options import Json, Set, Source, open_study
from reloptim.cli.output import emit, emit_json


class Format(StrEnum):
    text = "text"
    latex = "latex"
    sympy = "sympy"
    numpy = "numpy"


def formula(
    source: Source,
    output_format: Annotated[
        Format, typer.Option("--format", help="latex is an aligned block; sympy and numpy are Python source.")
    ] = Format.text,
    symbols: Annotated[bool, typer.Option("--symbols", help="Use the paper's symbols in text.")] = False,
    general: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ACTIVITY,…", help="Give these arbitrary times, by means and Laplace transforms."
        ),
    ] = None,
    in_terms_of: Annotated[
        list[str] | None,
        typer.Option(metavar="PARAMETER,…", help="Keep only these as symbols; the rest take their values."),
    ] = None,
    break_even: Annotated[
        list[str] | None,
        typer.Option(metavar="PARAMETER,…", help="Add the value of each at which profit is zero."),
    ] = None,
    assignments: Set = None,
    as_json: Json = False,
    transitions: Annotated[
        bool,
        typer.Option("--transitions", help="Give the transition probabilities and mean sojourn times."),
    ] = False,
) -> None:
    """Derive closed forms of every measure."""
    from reloptim.solvers.symbolic import formula as derive

    derivation = derive(
        open_study(source, assignments).model,
        general=",".join(general or ()),
        in_terms_of=",".join(in_terms_of) if in_terms_of else None,
        transitions=transitions,
    )
    for parameter in dict.fromkeys(name.strip() for names in break_even or () for name in names.split(",")):
        derivation = derivation.with_break_even(parameter)
    written = {
        Format.text: lambda: derivation.text(symbols=symbols),
        Format.latex: derivation.latex,
        Format.sympy: derivation.sympy_source,
        Format.numpy: derivation.numpy_source,
    }[output_format]()
    if as_json:
        emit_json({"format": 1, **derivation.to_dict(), output_format.value: written})
    else:
        if output_format is Format.text and not _can_show(written):
            written = derivation.text(symbols=symbols, ascii_only=True)
        emit(written.splitlines())


def _can_show(text: str) -> bool:
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding) == text


def check(
    source: Source,
    formulas: Annotated[str, typer.Argument(metavar="FORMULAS", help="A formula model's file.")],
    points: Annotated[int, typer.Option(help="How many points to try.")] = 200,
    seed: Annotated[int, typer.Option(help="Seed of the random points.")] = 0,
    tolerance: Annotated[float, typer.Option(help="The largest relative difference that agrees.")] = 1e-7,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Say which of your formulas agree with a model, and show where the others do not."""
    from reloptim.analysis.agreement import check_formulas

    model, written = open_study(source, assignments).model, open_study(formulas, None).model
    agreement = check_formulas(model, written, points=points, seed=seed, tolerance=tolerance)
    if as_json:
        emit_json({"format": 1, **agreement.to_dict()})
    else:
        emit(str(agreement).splitlines())
