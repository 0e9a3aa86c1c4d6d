"""The commands that run a study, or one part of it."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reloptim.cli import options as o
from reloptim.cli.options import entries, flag, grid, open_source, pairs, span, with_problem, with_section
from reloptim.cli.output import emit, emit_json, tell, warn
from reloptim.io.paths import beside

if TYPE_CHECKING:
    from reloptim.study.results import Results
    from reloptim.study.source import Source

NOT_FEASIBLE = 3
Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="DIR", help="Write the report and files here.")
]
Of = Annotated[list[str] | None, flag("--of", "MEASURE", "What to analyse; profit by default.")]
Latex = Annotated[bool, typer.Option("--latex", help="Print the tables as LaTeX.")]
Trials = Annotated[str | None, flag("--trials", "N", "The number of Optuna trials.")]
COMMANDS: list[Callable[..., None]] = []


def _command(function: Callable[..., None]) -> Callable[..., None]:
    COMMANDS.append(function)
    return function


def _answer(
    source: "Source",
    wanted: Collection[str] | None,
    as_json: bool,
    output: Path | None,
    jobs: int,
    scheduler: str | None,
    as_latex: bool = False,
) -> None:
    from reloptim.core.parallel import workers
    from reloptim.study.study import Study

    study = Study(source)
    with workers(jobs, scheduler):
        results = study.run(wanted)
    _deliver(results, as_json, output, in_full=wanted is not None, as_latex=as_latex)


def _deliver(
    results: "Results", as_json: bool, output: Path | None, *, in_full: bool, as_latex: bool = False
) -> None:
    """The answer is printed first, so that a folder that cannot be written does not lose it."""
    for warning in results.warnings:
        warn(warning)
    if as_json:
        emit_json(results.to_dict())
    elif as_latex:
        tables = [each.latex() for each in results.sweep] + [each.latex() for each in results.break_even]
        emit("\n".join(tables).splitlines())
    else:
        from reloptim.report.terminal import detail_lines, summary_lines

        emit(detail_lines(results) if in_full else summary_lines(results))
    if output is not None:
        results.save(output)
        tell(f"Report: {output / 'report.html'}")
    if not results.feasible:
        raise typer.Exit(NOT_FEASIBLE)


def _inputs(vary: list[str] | None) -> object:
    given = pairs(vary, "--vary", bare="bare")
    if set(given.values()) == {"bare"}:
        return list(given)
    return {name: "20%" if text == "bare" else span(text) for name, text in given.items()}


@_command
def run(
    study: o.Source,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Where to write; results/NAME by default."),
    ] = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Do all that a study asks, and write the report."""
    source = open_source(study, assignments)
    _answer(source, None, as_json, output or Path("results", source.default_name), jobs, scheduler)


@_command
def evaluate(
    study: o.Source,
    times: Annotated[
        str | None, flag("--times", "GRID", "Curves over time: FROM:TO:POINTS or A,B,C.")
    ] = None,
    solver: Annotated[str | None, flag("--solver", "NAME", "auto, exact or simulation.")] = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
    output: Output = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Work out every measure, and any curves over time."""
    source = open_source(study, assignments).replacing(entries(times=times and grid(times), solver=solver))
    _answer(source, ["times"], as_json, output, jobs, scheduler)


@_command
def optimize(
    study: o.Source,
    maximize: o.Maximize = None,
    minimize: o.Minimize = None,
    over: o.Over = None,
    subject_to: o.SubjectTo = None,
    method: Annotated[str | None, flag("--method", "NAME", "auto or optuna.")] = None,
    trials: Trials = None,
    seed: o.Seed = None,
    storage: Annotated[
        str | None, flag("--storage", "FILE|URL", "Keep Optuna's trials here, and resume.")
    ] = None,
    name: Annotated[str | None, flag("--name", "NAME", "The search's name in the storage.")] = None,
    near: Annotated[
        str | None, flag("--near", "SHARE", "The gain that a round number may give up; 0.01.")
    ] = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
    output: Output = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Find the best PM interval, or any other decisions."""
    # A path on the command line starts from the working folder, not from the study's.
    storage = storage if not storage or "://" in storage else str(beside(Path.cwd(), storage))
    search = {
        "method": method,
        "trials": trials,
        "seed": seed,
        "storage": storage,
        "name": name,
        "near": near,
    }
    source = with_problem(open_source(study, assignments), maximize, minimize, over, subject_to, **search)
    _answer(with_section(source, "optimize", {}), ["optimize", "compare"], as_json, output, jobs, scheduler)


@_command
def break_even(
    study: o.Source,
    vary: Annotated[str | None, flag("--vary", "NAME", "The parameter to solve for.")] = None,
    within: Annotated[str | None, flag("--within", "LOW:HIGH", "Where to look.")] = None,
    where: Annotated[str | None, flag("--where", "EQUATION", "The target; 'profit = 0' by default.")] = None,
    against: Annotated[list[str] | None, flag("--against", "NAME=VALUE", "The policy to tie with.")] = None,
    of: Annotated[str | None, flag("--of", "MEASURE", "What must tie; profit by default.")] = None,
    along: Annotated[str | None, flag("--along", "NAME=GRID", "Give a curve against this parameter.")] = None,
    at_optimum: o.AtOptimum = False,
    reoptimize: o.Reoptimize = False,
    over: o.Over = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
    output: Output = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
    as_latex: Latex = False,
) -> None:
    """Find where profit is zero, a target is met, or two policies tie."""
    is_named = against and len(against) == 1 and "=" not in against[0]
    given = entries(
        vary=vary,
        within=within and span(within),
        where=where,
        against=against[0] if against and is_named else pairs(against, "--against"),
        of=of,
        along={name: grid(text) for name, text in pairs([along] if along else [], "--along").items()},
        at="optimum" if at_optimum else None,
        reoptimize=reoptimize,
    )
    source = with_problem(open_source(study, assignments), None, None, over, None)
    missing = "say what to solve for, such as --vary revenue --within 0:500."
    _answer(
        o.with_each(source, "break_even", given, bool(vary), missing),
        ["break_even"],
        as_json,
        output,
        jobs,
        scheduler,
        as_latex,
    )


@_command
def sensitivity(
    study: o.Source,
    of: Of = None,
    vary: o.Vary = None,
    method: Annotated[str | None, flag("--method", "NAME", "sobol, morris or tornado.")] = None,
    spread: o.Spread = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    second_order: Annotated[bool, typer.Option("--second-order", help="Add Sobol indices of pairs.")] = False,
    group: Annotated[
        list[str] | None, flag("--group", "NAME=A,B", "Treat inputs as one. Repeatable.")
    ] = None,
    at_optimum: o.AtOptimum = False,
    assignments: o.Set = None,
    as_json: o.Json = False,
    output: Output = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Find which inputs a measure depends on."""
    given = entries(
        of=of,
        vary=_inputs(vary),
        method=method,
        spread=spread,
        samples=samples,
        seed=seed,
        second_order=second_order,
        groups={name: text.split(",") for name, text in pairs(group, "--group").items()},
        at="optimum" if at_optimum else None,
    )
    source = with_section(open_source(study, assignments), "sensitivity", given)
    _answer(source, ["sensitivity"], as_json, output, jobs, scheduler)


@_command
def uncertainty(
    study: o.Source,
    vary: o.Vary = None,
    probability: Annotated[
        str | None, flag("--probability", "P", "Hold each constraint with this chance.")
    ] = None,
    spread: o.Spread = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    maximize: o.Maximize = None,
    minimize: o.Minimize = None,
    over: o.Over = None,
    subject_to: o.SubjectTo = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
    output: Output = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Find how sure the best decision is when the inputs are not."""
    given = entries(vary=_inputs(vary), probability=probability, spread=spread, samples=samples, seed=seed)
    source = with_problem(open_source(study, assignments), maximize, minimize, over, subject_to)
    _answer(with_section(source, "uncertainty", given), ["uncertainty"], as_json, output, jobs, scheduler)


@_command
def pareto(
    study: o.Source,
    maximize: Annotated[
        list[str] | None, flag("--maximize", "EXPRESSION", "An objective. Repeatable.")
    ] = None,
    minimize: Annotated[
        list[str] | None, flag("--minimize", "EXPRESSION", "An objective. Repeatable.")
    ] = None,
    over: o.Over = None,
    subject_to: o.SubjectTo = None,
    trials: Trials = None,
    seed: o.Seed = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
    output: Output = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Trade two or more objectives off against each other."""
    source = open_source(study, assignments)
    if maximize or minimize:
        source = source.without("pareto", ("maximize", "minimize"))
    decisions = {name: o.decision(text) for name, text in pairs(over, "--over").items()}
    given = entries(
        maximize=maximize, minimize=minimize, over=decisions, subject_to=subject_to, trials=trials, seed=seed
    )
    _answer(with_section(source, "pareto", given), ["pareto"], as_json, output, jobs, scheduler)


@_command
def sweep(
    study: o.Source,
    vary: Annotated[
        list[str] | None, flag("--vary", "NAME=GRID", "FROM:TO:POINTS[:log] or A,B,C. Repeatable.")
    ] = None,
    of: Annotated[list[str] | None, flag("--of", "MEASURE", "Only these measures. Repeatable.")] = None,
    at_optimum: o.AtOptimum = False,
    reoptimize: o.Reoptimize = False,
    over: o.Over = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
    output: Output = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
    as_latex: Latex = False,
) -> None:
    """Tabulate the measures over a grid of values."""
    given = entries(of=of, at="optimum" if at_optimum else None, reoptimize=reoptimize)
    for entry in entries(vary={name: grid(text) for name, text in pairs(vary, "--vary").items()}).values():
        given |= entry.mapping()
    source = with_problem(open_source(study, assignments), None, None, over, None)
    missing = "say what to sweep, such as --vary pm_interval=100:2000:20."
    _answer(
        o.with_each(source, "sweep", given, bool(vary), missing),
        ["sweep"],
        as_json,
        output,
        jobs,
        scheduler,
        as_latex,
    )


@_command
def simulate(
    study: o.Source,
    precision: Annotated[
        str | None, flag("--precision", "SHARE", "The relative 95% half-width to aim for.")
    ] = None,
    max_events: Annotated[str | None, flag("--max-events", "N", "Stop after this many events.")] = None,
    seed: o.Seed = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
    output: Output = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Simulate the system, beside the exact answer if there is one."""
    from reloptim.core.parallel import workers
    from reloptim.study.cross_check import cross_check
    from reloptim.study.study import Study

    source = open_source(study, assignments).adding(
        "simulation", entries(precision=precision, max_events=max_events, seed=seed)
    )
    opened = Study(source)
    with workers(jobs, scheduler):
        results = cross_check(opened.model, source["simulation"], opened.title)
    _deliver(replace(results, warnings=source.warnings(opened.model)), as_json, output, in_full=True)
