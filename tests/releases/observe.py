"""What a user can see of whichever reloptim is imported, through public names alone.

record.py runs this on a release, and the tests run it on today's code. Most observations map a subject to
a list of facts, to which later releases may add. Cases run in a copy of the release's inputs.
"""

import builtins
import dataclasses
import inspect
import io
import json
import math
import shlex
import shutil
import sqlite3
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import chdir, closing, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest import mock

import optuna
import typer
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from ruamel.yaml import YAML

import reloptim
from reloptim.cli import main

# The one kind of fact that later releases may drop, and may not add.
REQUIRES = "requires "

MODEL_FILES = ["states.yaml", "rules.yaml", "formulas.yaml"]
FEW_DRAWS = {"configs/pump-pair.yaml": 8}
STORED_TRIALS = 3
BEARING = "age-replacement --minimize cost_rate --over pm_interval=50:3000"
INPUTS = "--vary shape=2:3 --vary scale=800:1200"
COMMAND_LINES = [
    "run configs/server-rest.yaml -o out",
    "run configs/age-replacement.yaml -o out",
    "evaluate states.yaml --times 0:400:3",
    "evaluate repairable.yaml --solver simulation --times 0:4:3",
    f"optimize {BEARING} --subject-to 'failures <= 3e-4'",
    "break-even server-rest --vary failure_rate --within 0.01:20 --along repair_rate=1:5:3",
    f"sensitivity age-replacement --of cost_rate {INPUTS} --samples 64 --second-order",
    f"sensitivity age-replacement --of cost_rate {INPUTS} --method morris",
    f"sensitivity age-replacement --of cost_rate {INPUTS} --method tornado",
    f"uncertainty {BEARING} {INPUTS} --samples 16 --subject-to 'failures <= 4e-4' --probability 0.9",
    f"pareto {BEARING} --minimize failures",
    "sweep age-replacement --vary failure_cost=3,5 --reoptimize --over pm_interval=50:3000",
    "simulate repairable.yaml --precision 0.05",
    "formula repairable.yaml --break-even failure_rate",
    "formula repairable.yaml --general repair --format latex",
    "formula repairable.yaml --format sympy",
    "formula repairable.yaml --format numpy",
    "check repairable.yaml formulas.yaml",
    "fit lifetimes.csv -o out",
    "fit log.csv --end 2024-06-30",
    "fleet motors.yaml motors.csv --limit '8760 * pms * pm_duration <= 12' -o out/plan.csv",
    "models",
    *(f"models {name}" for name in MODEL_FILES),
    "new out/study.yaml",
]


def overhaul(pm_interval=400.0, pm_cost=5.0):
    return {"cost_rate": (pm_cost + (pm_interval / 1000) ** 2.5) / pm_interval}


def bearing():
    return reloptim.load_model("age-replacement")


def repairable():
    return reloptim.load_model("repairable.yaml")


def raised(call):
    try:
        call()
    except reloptim.ReloptimError as error:
        return error
    raise AssertionError("Bad input was accepted.")


PROBLEM = {"minimize": "cost_rate", "over": {"pm_interval": (50, 3000)}}
VARY = {"shape": (2, 3), "scale": "normal(mean=1000, sd=80)"}
CALLS = {
    "load_study": lambda: reloptim.load_study("motors.yaml"),
    "load_model of states": lambda: reloptim.load_model("states.yaml"),
    "load_model of rules": lambda: reloptim.load_model("rules.yaml"),
    "load_model of formulas": lambda: reloptim.load_model("formulas.yaml"),
    "load_model of nothing": lambda: raised(lambda: reloptim.load_model("log.csv")),
    "function_model": lambda: reloptim.function_model(overhaul),
    "evaluate": lambda: bearing().evaluate(shape=[2, 3]),
    "optimize": lambda: reloptim.optimize(bearing(), **PROBLEM, subject_to=["failures <= 3e-4"]),
    "break_even": lambda: reloptim.break_even(repairable(), "failure_rate", (0.01, 20)),
    "sensitivity": lambda: reloptim.sensitivity(
        bearing(), of="cost_rate", vary=VARY, samples=64, second_order=True
    ),
    "tornado": lambda: reloptim.sensitivity(bearing(), of="cost_rate", vary=VARY, method="tornado"),
    "uncertainty": lambda: reloptim.uncertainty(bearing(), **PROBLEM, vary=VARY, samples=16),
    "pareto": lambda: reloptim.pareto(bearing(), minimize=["cost_rate", "failures"], over=PROBLEM["over"]),
    "sweep": lambda: reloptim.sweep(bearing(), {"failure_cost": [3, 5]}, reoptimize=PROBLEM),
    "compare": lambda: reloptim.compare([bearing(), reloptim.load_model("block-replacement")], **PROBLEM),
    "curves": lambda: reloptim.curves(repairable(), [1, 10]),
    "simulate": lambda: reloptim.simulate(repairable(), precision=0.05),
    "formula": lambda: reloptim.formula(repairable()).with_break_even("failure_rate"),
    "check_formulas": lambda: reloptim.check_formulas(repairable(), reloptim.load_model("formulas.yaml")),
    "fit of lifetimes": lambda: reloptim.fit("lifetimes.csv"),
    "fit of a log": lambda: reloptim.fit("log.csv", end="2024-06-30"),
    "fleet": lambda: reloptim.fleet(
        reloptim.load_model("motors.yaml"), "motors.csv", minimize="cost_rate", limit="pms <= 3e-4"
    ),
    "Study.fleet": lambda: reloptim.load_study("motors.yaml").fleet("motors.csv"),
}


def command(*words):
    """The JSON that a command prints."""
    printed, told, status = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(printed), redirect_stderr(told):
        try:
            main([*words, "--json"])
        except SystemExit as stopped:
            status = stopped.code
    assert not status, f"reloptim {shlex.join(words)} ended with {status}: {told.getvalue()}"
    return json.loads(printed.getvalue())


def signature_facts(function):
    facts, is_reachable = [], True
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(parameters):
        if p.name.startswith("_"):
            is_reachable = False  # Nobody can count past a private parameter.
        elif p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            facts.append("*" if p.kind == p.VAR_POSITIONAL else "**")
        else:
            name = f"#{position}" if p.kind == p.POSITIONAL_ONLY else p.name
            if p.kind == p.POSITIONAL_OR_KEYWORD and is_reachable:
                facts.append(f"{name} at {position}")
            facts.append(name)
            if p.default is p.empty:
                facts.append(REQUIRES + name)
            else:
                is_plain = isinstance(p.default, str | int | float | tuple | None)
                facts.append(f"{name}={p.default!r}" if is_plain else f"{name}=...")
    return facts


def public_names():
    facts = {"reloptim": [*reloptim.__all__, *({"__version__"} & set(dir(reloptim)))]}
    for name in reloptim.__all__:
        value = getattr(reloptim, name)
        if inspect.isclass(value):
            facts |= class_facts(name, value)
        elif callable(value):
            facts[f"{name}()"] = signature_facts(value)
    if "**" in facts["fit()"]:
        # These stand for the options of the command, which may be spelled out one day.
        flags = [flag for flag in command_line()["fit"] if flag.startswith("--") and " " not in flag]
        options = [
            flag[2:].replace("-", "_") for flag in flags if flag not in ("--json", "--output", "--help")
        ]
        reloptim.fit("lifetimes.csv", **dict.fromkeys(options))
        facts["fit()"] = [fact for fact in dict.fromkeys(facts["fit()"] + options) if fact != "**"]
    return facts


def class_facts(subject, kind):
    bases = [name for name in reloptim.__all__ if getattr(reloptim, name) in kind.__mro__]
    bases += [base.__name__ for base in kind.__mro__[:-1] if getattr(builtins, base.__name__, None) is base]
    bases += ["Mapping"] * issubclass(kind, Mapping)
    names = {name for name in dir(kind) if not name.startswith("_") or name == "_repr_html_"}
    names -= set(dir(Exception))
    facts = {}
    for name in sorted(names):
        method = getattr(kind, name)
        if inspect.isfunction(method) or inspect.ismethod(method):
            facts[f"{subject}.{name}()"] = signature_facts(method)
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")}
    if dataclasses.is_dataclass(kind) or (issubclass(kind, Exception) and inspect.isfunction(kind.__init__)):
        facts[f"{subject}()"] = signature_facts(kind)
    if kind is reloptim.Model:
        # A base class or a protocol may only declare what each model then has.
        names |= {name for base in kind.__mro__ for name in inspect.get_annotations(base) if name[0] != "_"}
    return {subject: [*(f"is a {base}" for base in bases), *sorted(names)], **facts}


def walk(value, path, found):
    """Classes with no public name may be renamed, so they go by the way to reach them."""
    kind = type(value)
    if isinstance(value, reloptim.Model):
        found[path].append("is a Model")
    elif kind.__module__.partition(".")[0] == "reloptim":
        for name in reloptim.__all__:
            if (public := getattr(reloptim, name)) in kind.__mro__:
                found[path].append(f"is a {name}")
                if kind is public:
                    path = name
        if path not in reloptim.__all__:
            for subject, facts in class_facts(path, kind).items():
                found[subject] += facts
        for name in dir(value):
            if not name.startswith("_") and not callable(member := getattr(value, name)):
                found[path].append(name)
                if path.count(".") < 4:
                    walk(member, f"{path}.{name}", found)
    elif isinstance(value, Mapping | list | tuple):
        for item in list(value.values() if isinstance(value, Mapping) else value)[:20]:
            walk(item, f"{path}[]", found)


def objects(cases):
    """The attributes and methods of what these cases return, and of all that is nested there."""
    found = defaultdict(list)
    for case in cases:
        value = result(case, Path.cwd())
        walk(value, case if case in CALLS else "Study.run()", found)
        if isinstance(value, reloptim.Model):
            # Of a model's own class, the labels and methods are the user's; its workings are not.
            found[case] += [
                name
                for name in dir(value)
                if not name.startswith("_")
                and (hasattr(reloptim.Model, name) or isinstance(getattr(value, name), str | dict | tuple))
            ]
            for name in ("evaluate", "with_parameters"):
                found[f"{case}.{name}()"] += signature_facts(getattr(value, name))
    return {subject: list(dict.fromkeys(facts)) for subject, facts in sorted(found.items())}


def command_line():
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as called:
        main(["--help"])
    group = typer.main.get_command(called.call_args.args[0])
    top = group.make_context("reloptim", [], resilient_parsing=True)
    contexts = {"reloptim": top} | {
        name: group.get_command(top, name).make_context(name, [], parent=top, resilient_parsing=True)
        for name in group.list_commands(top)
    }
    found = {}
    for name, context in contexts.items():
        facts = found[name] = []
        parameters = context.command.get_params(context)
        for position, argument in enumerate(p for p in parameters if p.param_type_name == "argument"):
            facts += [f"argument {position}", *[f"{REQUIRES}argument {position}"] * argument.required]
        for option in (p for p in parameters if p.param_type_name == "option"):
            for flag in (*option.opts, *option.secondary_opts):
                facts += [flag, f"{flag} {'alone' if option.is_flag else 'VALUE'}"]
                facts += [f"{flag} repeats"] * option.multiple + [REQUIRES + flag] * option.required
            if len(option.opts) > 1:
                facts.append(" is ".join(sorted(option.opts, key=len)))
    return found


def built_ins():
    found = {}
    for name in (entry["name"] for entry in command("models")["models"]):
        model, described = reloptim.load_model(name), command("models", name)
        found[f"{name} parameters"] = [f"{key}={float(value)!r}" for key, value in model.parameters.items()]
        found[f"{name} measures"] = list(model.measures)
        found[f"{name} activities"] = list(described["activities"])
    return found


def json_keys(data):
    """The keys of each object by its path, where [] stands for any item of a list."""
    found = defaultdict(dict)

    def visit(value, path):
        if isinstance(value, dict):
            found[path].update(dict.fromkeys(value))
            for key, item in value.items():
                visit(item, f"{path}.{key}")
        elif isinstance(value, list):
            for item in value:
                visit(item, f"{path}[]")

    visit(data, "$")
    return {path: list(keys) for path, keys in found.items() if keys}


def command_layout(line):
    shutil.rmtree("out", ignore_errors=True)
    found = json_keys(command(*shlex.split(line)))
    files = sorted(path.relative_to("out").as_posix() for path in Path("out").rglob("*") if path.is_file())
    if files:
        found["files"] = files
    for name in files:
        if name.endswith(".csv"):
            found[name] = Path("out", name).read_text(encoding="utf-8-sig").splitlines()[0].split(",")
        elif name in ("results.json", "fit.json"):
            found[name] = list(json.loads(Path("out", name).read_text(encoding="utf-8")))
    return found


@cache
def result(case, folder):
    """What a call, or a run of a study file, returns. Each is worked out once for a folder of inputs."""
    with chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", reloptim.ReloptimWarning)
        if case in CALLS:
            return CALLS[case]()
        study = reloptim.load_study(case)
        if case in FEW_DRAWS:
            document = YAML().load(Path(case))
            document["uncertainty"]["samples"] = FEW_DRAWS[case]
            YAML().dump(document, Path("few-draws.yaml"))
            study = reloptim.load_study("few-draws.yaml")
        return study.run()


def result_layout(case):
    value = result(case, Path.cwd())
    if type(value).__name__ == "DataFrame":
        return {"columns": list(value.columns)}
    found = json_keys(value.to_dict()) if hasattr(value, "to_dict") else {}
    parts = {"": value}
    if isinstance(value, reloptim.Results):
        names = ("optimize", "sensitivity", "uncertainty", "pareto", "compare", "transient")
        parts |= {f"{name}.": getattr(value, name) for name in names}
        for name in ("break_even", "sweep"):
            parts |= {f"{name}[{i}].": part for i, part in enumerate(getattr(value, name))}
    for prefix, part in parts.items():
        if hasattr(part, "table"):
            found[f"{prefix}table()"] = [str(column) for column in part.table().columns]
    return found


def answers(case):
    """Each headline of a study, with the margin that its method leaves to later releases."""
    data, found = result(case, Path.cwd()).to_dict(), {}

    def note(name, value, share=0.0, margin=0.0):
        if isinstance(value, dict | list):
            if isinstance(value, list):
                found[f"{name} count"] = [len(value), 0]
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                note(f"{name}.{key}", item, share, margin)
        elif isinstance(value, float) and math.isfinite(value):
            found[name] = [float(f"{value:.12g}"), float(f"{share * abs(value) + margin + 1e-12:.2g}")]
        else:
            found[name] = [value, 0]

    note("measures", data["measures"], 1e-7)
    optima = {f"compare.{entry['name']}": entry for entry in data.get("compare", [])}
    # An optimum is flat, so its place is less sure than its value; and trials end where they happen to.
    place = 1e-2 if data.get("optimize", {}).get("trials") else 1e-3
    for name, optimum in ({"optimize": data.get("optimize")} | optima).items():
        if optimum:
            note(f"{name}.status", optimum["status"])
            note(f"{name}.parameters", optimum["parameters"], place)
            note(f"{name}.value", optimum["value"], place / 1000)
    for i, entry in enumerate(data.get("break_even", [])):
        note(f"break_even.{i}.values", entry["values"], place if entry["at"] else 1e-5)
        note(f"break_even.{i}.sides", entry["sides"])
    for measure, inputs in data.get("sensitivity", {}).items():
        for name, indices in inputs.items():
            for index, floor in (("S1", 0.005), ("ST", 0.005), ("mu_star", 0)):
                if index in indices:
                    margin = 2.5 * indices[f"{index}_conf"] + floor
                    note(f"sensitivity.{measure}.{name}.{index}", indices[index], 1e-3, margin)
    if "uncertainty" in data and case not in FEW_DRAWS:
        note("uncertainty.robust_status", data["uncertainty"]["robust_status"])
        note("uncertainty.robust.parameters", data["uncertainty"]["robust"]["parameters"], 0.03)
        note("uncertainty.robust.expected", data["uncertainty"]["robust"]["expected"], 0.03)
    for i, entry in enumerate(data.get("sweep", [])):
        note(f"sweep.{i}.last", {name: column[-1] for name, column in entry["columns"].items()}, 1e-7)
    for name in ("availability", "reliability", "profit"):
        if curve := data.get("transient", {}).get(name):
            note(f"transient.{name}.last", curve[-1], 1e-5, 1e-7)
    for name, fit in data.get("fits", {}).items():
        note(f"fits.{name}", {key: fit[key] for key in ("distribution", "parameters")}, 1e-5)
    return found


def search(words, storage, trials):
    """Start or resume a stored search, which is named after its study file."""
    flags = ["--storage", storage, "--name", words[0], "--trials", str(trials)]
    return command("optimize", *words, *flags)["optimize"]


def stored_trials(storage, name):
    if "://" not in storage:
        backend = JournalFileBackend(storage, lock_obj=JournalFileOpenLock(storage))
        storage = optuna.storages.JournalStorage(backend)
    trials = optuna.load_study(study_name=name, storage=storage).trials
    return [[trial.number, trial.state.name, trial.params, trial.values] for trial in trials]


def store_searches(release, configs):
    own = [
        ["states.yaml", "--over", "pm_interval=200|400|inf"],
        ["rules.yaml", "--maximize", "availability - 0.01 * units", "--over", "units=4..9"],
        ["formulas.yaml", "--over", "repair_rate=0.05:2", "--subject-to", "availability >= 0.97"],
    ]
    found = {}
    for kind, storage, searches in (
        ("journal", "search.log", own + [[name] for name in configs]),
        ("sqlite", "sqlite:///search.db", own),
    ):
        for words in searches:
            search(words, storage, STORED_TRIALS)
            found[f"{kind} {words[0]}"] = {"words": words, "trials": stored_trials(storage, words[0])}
    shutil.copy("search.log", release)
    with closing(sqlite3.connect("search.db")) as database:
        write(release / "search.sql", "\n".join(database.iterdump()))
    return found


def store_output(release):
    """A run's folder, without its bulky files."""
    command("evaluate", "repairable.yaml", "--times", "0:4:3", "-o", "output")
    shutil.copytree(
        "output", release / "output", ignore=shutil.ignore_patterns("figures", "*.html", "*.xlsx")
    )


def write(path, text):
    path.write_text(f"{text}\n", encoding="utf-8", newline="\n")


def json_text(data, depth):
    """JSON with one line for each value at this depth."""
    if not depth or not data:
        return json.dumps(data, allow_nan=False)
    lines = ",\n".join(f"{json.dumps(key)}: {json_text(value, depth - 1)}" for key, value in data.items())
    return "{\n  " + lines.replace("\n", "\n  ") + "\n}"


def pin(release):
    configs = sorted(path.as_posix() for path in Path("configs").glob("*.yaml"))
    studies = [*configs, "fitted.yaml", *MODEL_FILES]
    cases = [*CALLS, *studies]
    interface = {"names": public_names(), "commands": command_line(), "built-ins": built_ins()}
    for name, data, depth in (
        ("interface", interface | {"objects": objects(cases)}, 2),
        ("commands", {line: command_layout(line) for line in COMMAND_LINES}, 2),
        ("results", {case: result_layout(case) for case in cases}, 2),
        ("answers", {case: answers(case) for case in studies}, 2),
        ("searches", store_searches(release, configs), 1),
    ):
        write(release / f"{name}.json", json_text(data, depth))
    store_output(release)


if __name__ == "__main__":
    export, release = (Path(argument).resolve() for argument in sys.argv[1:])
    if not Path(reloptim.__file__).resolve().is_relative_to(export):
        sys.exit(f"The exported commit is hidden by {reloptim.__file__}.")
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        chdir(shutil.copytree(release / "inputs", Path(scratch, "inputs"))),
    ):
        pin(release)
