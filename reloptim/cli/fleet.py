"""The `fleet` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reloptim.cli import options as o
from reloptim.cli.analyses import NOT_FEASIBLE
from reloptim.cli.options import entries, flag, open_source, with_problem
from reloptim.cli.output import emit, emit_json, tell, warn
from reloptim.core.errors import InputError, Place

if TYPE_CHECKING:
    from reloptim.study.source import Source

_MAX_ERRORS_SHOWN = 10


def fleet(
    study: o.Source,
    assets: Annotated[Path, typer.Argument(metavar="ASSETS", help="A CSV or XLSX table, one row an asset.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="PLAN", help="The .csv or .xlsx file to write.")
    ] = None,
    limit: Annotated[
        str | None, flag("--limit", "CONDITION", "A total over the fleet: 'pms * pm_cost <= 500'.")
    ] = None,
    setup_cost: Annotated[
        str | None, flag("--setup-cost", "MONEY", "The cost of a visit, which its tasks share.")
    ] = None,
    group_by: Annotated[str | None, flag("--group-by", "COLUMN", "Which assets share visits.")] = None,
    horizon: Annotated[str | None, flag("--horizon", "TIME", "Forecast by year: '10 years'.")] = None,
    today: Annotated[str | None, flag("--today", "DATE", "The date of the plan: 2026-01-31.")] = None,
    day_first: Annotated[str | None, flag("--day-first", "yes|no", "Whether 01/02 is 1 February.")] = None,
    maximize: o.Maximize = None,
    minimize: o.Minimize = None,
    over: o.Over = None,
    subject_to: o.SubjectTo = None,
    blank: Annotated[
        str | None, flag("--blank", "error|default", "What an empty parameter cell means.")
    ] = None,
    sheet: Annotated[str | None, flag("--sheet", "NAME", "The workbook's sheet.")] = None,
    encoding: Annotated[str | None, flag("--encoding", "NAME", "The text file's encoding.")] = None,
    decimal: Annotated[str | None, flag("--decimal", "point|comma", "The decimal mark.")] = None,
    fit: Annotated[
        list[Path] | None, flag("--fit", "RECORDS", "Fit the life to these records. Repeatable.")
    ] = None,
    by: Annotated[
        str | None, flag("--by", "COLUMN", "Give each asset the life of its group in them.")
    ] = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Plan every asset of a fleet."""
    from reloptim.core.parallel import workers
    from reloptim.report.files import write_outputs
    from reloptim.report.views.fleet_plan import FleetPlanView
    from reloptim.study.study import Study

    if output is not None:
        if output.suffix.lower() not in (".csv", ".xlsx"):
            raise InputError("the plan's name must end in .csv or .xlsx.", Place(str(output)))
        if output.exists() and assets.exists() and output.samefile(assets):
            raise InputError(
                "the plan would replace the asset table. Give it another name.", Place(str(output))
            )
    source = with_problem(open_source(study, assignments), maximize, minimize, over, subject_to)
    if fit or by:
        source = _with_fit(source, fit or [], by)
    reading = entries(blank=blank, sheet=sheet, encoding=encoding, decimal=decimal, day_first=day_first)
    asked = entries(limit=limit, setup_cost=setup_cost, group_by=group_by, horizon=horizon, today=today)
    opened = Study(source.adding("fleet", reading | asked))
    with workers(jobs, scheduler):
        plan = opened.fleet(assets)
    for warning in plan.warnings:
        warn(warning)
    for line, message in list(plan.errors.items())[:_MAX_ERRORS_SHOWN]:
        warn(f"{Place(str(assets), line)}: {message}")
    if len(plan.errors) > _MAX_ERRORS_SHOWN:
        warn(f"{len(plan.errors) - _MAX_ERRORS_SHOWN:,} more rows are flagged in the plan.")
    if as_json:
        emit_json(plan.to_dict())
    else:
        emit(FleetPlanView(plan).lines(with_rows=output is None))
    if output is not None:
        write_outputs(output.parent, {output.name: FleetPlanView(plan).file(output.suffix.lower())})
        tell(f"Plan: {output}")
        if plan.forecast and output.suffix.lower() == ".csv":
            tell("For the forecast as a sheet and a chart, write the plan as .xlsx.")
    if plan.statuses.keys() <= {"infeasible", "error"} or (plan.limit and not plan.limit.holds):
        raise typer.Exit(NOT_FEASIBLE)


def _with_fit(source: "Source", records: list[Path], by: str | None) -> "Source":
    """The study with its life fitted as the flags say. Options that it gives for the fit still hold."""
    from reloptim.io.entries import Entry
    from reloptim.model.roles import Role

    place, lives = (
        Place("--fit" if records else "--by"),
        source.base_definition().activities_with(Role.FAILURE),
    )
    if len(lives) != 1:
        raise InputError(
            "the model does not have just one life. Put 'fit' under its activity in the study.", place
        )
    (name,) = lives
    own = source["activities"].mapping().get(name)
    keys = own.mapping() if own and own.is_mapping and "fit" in own.mapping() else {}
    if not (records or keys):
        raise InputError("there are no records to group. Name them with --fit.", place)
    given = {"fit": [str(path.resolve()) for path in records], "by": by}
    keys = keys | {key: Entry.of(value, key, place) for key, value in given.items() if value}
    return source.adding("activities", {name: Entry(keys, place, name)})
