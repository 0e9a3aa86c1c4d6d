import shutil
import subprocess
import sys
import time
from pathlib import Path

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend

from reloptim import InputError, function_model, optimize
from reloptim.cli import main
from tests.support import built_in

OVER = {"pm_interval": [10, 5000]}


def start(storage, trials):
    flags = ["--over", "pm_interval=10:5000", "--storage", str(storage), "--trials", str(trials), "--json"]
    return subprocess.Popen(
        [sys.executable, "-m", "reloptim", "optimize", "age-replacement", *flags], stdout=subprocess.DEVNULL
    )


def finished(storage):
    if isinstance(storage, Path):
        storage = optuna.storages.JournalStorage(JournalFileBackend(str(storage)))
    trials = optuna.load_study(study_name="reloptim", storage=storage).get_trials(
        states=[optuna.trial.TrialState.COMPLETE]
    )
    return {trial.number: trial.params["pm_interval"] for trial in trials}


def test_a_killed_search_resumes_with_no_finished_trial_lost(tmp_path):
    journal = tmp_path / "search.log"
    process, deadline = start(journal, 100_000), time.monotonic() + 120
    while (not journal.exists() or journal.stat().st_size < 20_000) and time.monotonic() < deadline:
        time.sleep(0.02)
    process.kill()
    process.wait()
    before = finished(journal)
    best = optimize(built_in("age-replacement"), over=OVER, storage=journal, trials=len(before) + 10)
    after = finished(journal)
    assert best.resumed_trials == len(before) > 0
    assert before.items() <= after.items()
    assert len(set(after.values())) == len(before) + 10
    assert best.parameters["pm_interval"] == pytest.approx(493.04696, rel=1e-7)


@pytest.mark.parametrize("kind", ["journal", "database"])
def test_two_processes_share_one_search(tmp_path, kind):
    storage = tmp_path / "search.log" if kind == "journal" else f"sqlite:///{tmp_path / 'search.db'}"
    processes = [start(storage, 30) for _ in range(2)]
    assert [process.wait(timeout=240) for process in processes] == [0, 0]
    assert len(set(finished(storage).values())) in (30, 31)


@pytest.mark.parametrize(
    ("model", "arguments", "change"),
    [
        (built_in("age-replacement", {"shape": 3}), {}, "parameters"),
        (built_in("age-replacement", None, {"life": "gamma(shape=shape, scale=scale)"}), {}, "model"),
        (built_in("age-replacement"), {"minimize": "profit"}, "objective"),
        (built_in("age-replacement"), {"subject_to": "pms <= 1"}, "constraints"),
    ],
)
def test_a_changed_problem_is_refused(tmp_path, model, arguments, change):
    journal = tmp_path / "search.log"
    optimize(built_in("age-replacement"), over=OVER, storage=journal, trials=3)
    with pytest.raises(InputError, match=f"changed: {change}"):
        optimize(model, over=OVER, storage=journal, trials=6, **arguments)
    assert len(finished(journal)) == 3


def test_another_file_is_never_taken_for_a_journal(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("keep me\n")
    with pytest.raises(InputError, match="not a search journal"):
        optimize(built_in("age-replacement"), over=OVER, storage=notes)
    assert notes.read_text() == "keep me\n"


@pytest.mark.parametrize("name", ["age-replacement", "server-rest", "k-out-of-n"])
def test_a_search_stored_in_format_1_still_resumes(tmp_path, name):
    """If this fails, users' stored searches would be refused: migrate them, and leave the file as it is."""
    journal = shutil.copy(Path(__file__).with_name("search-format-1.log"), tmp_path)
    assert optimize(built_in(name), storage=journal, name=name, trials=3).resumed_trials == 2


@pytest.mark.parametrize("joined", [False, True])
def test_a_torn_journal_loses_no_trial(tmp_path, joined):
    journal, model = tmp_path / "search.log", built_in("age-replacement")
    optimize(model, over=OVER, storage=journal, trials=5)
    before, lines = finished(journal), journal.read_bytes().splitlines(keepends=True)
    half = lines[-1][:25]
    journal.write_bytes(b"".join([*lines[:-2], half, *lines[-2:]] if joined else [*lines, half]))
    assert optimize(model, over=OVER, storage=journal, trials=8).resumed_trials == 5
    assert before.items() <= finished(journal).items()
    assert len(finished(journal)) == 8
    assert [path.name for path in tmp_path.iterdir()] == ["search.log"]


def test_a_journal_torn_in_its_first_line_starts_afresh(tmp_path):
    journal = tmp_path / "search.log"
    journal.write_bytes(b'{"op_code":0,"wor')
    assert optimize(built_in("age-replacement"), over=OVER, storage=journal, trials=2).trials == 2


def test_damage_that_cannot_be_mended_is_named_and_left_alone(tmp_path):
    journal, model = tmp_path / "search.log", built_in("age-replacement")
    optimize(model, over=OVER, storage=journal, trials=3)
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(damaged := b"".join([*lines[:3], b"garbage\n", *lines[4:]]))
    with pytest.raises(InputError, match="line 4 of the search journal"):
        optimize(model, over=OVER, storage=journal, trials=6)
    assert journal.read_bytes() == damaged


def test_a_database_that_fails_midway_is_outside_trouble(tmp_path):
    database = tmp_path / "search.db"
    calls = iter(range(10**6))

    def profit(x):
        if next(calls) == 8:
            database.write_bytes(b"no longer a database" * 500)
        return {"profit": -((x - 1) ** 2)}

    with pytest.raises(InputError, match=r"storage failed.*Finished trials are kept"):
        optimize(function_model(profit, {"x": 2}), over={"x": [0, 3]}, storage=f"sqlite:///{database}")


def test_a_tilde_on_the_command_line_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    with pytest.raises(SystemExit, match="0"):
        main(["optimize", "age-replacement", "--storage", "~/search.log", "--trials", "2"])
    assert [path.name for path in tmp_path.rglob("*")] == ["home", "search.log"]
