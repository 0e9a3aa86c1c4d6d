"""Today's code keeps what each release offered, answered and stored. record.py adds a release.

These tests pin compatibility, so here alone our own earlier output is the expected value.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path

import pytest

import reloptim
from tests.releases import observe

HERE = Path(__file__).resolve().parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/interface.json"))


@cache
def pinned(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text(encoding="utf-8"))


def each(name):
    cases = [(release, case) for release in RELEASES for case in pinned(release, name)]
    return pytest.mark.parametrize(("release", "case"), cases)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return cache(
        lambda name: shutil.copytree(HERE / name / "inputs", tmp_path_factory.mktemp(name) / "inputs")
    )


@pytest.fixture(autouse=True)
def among_the_inputs(release, inputs, monkeypatch):
    monkeypatch.chdir(inputs(release))


def assert_kept(then, now):
    broken = []
    for subject, facts in then.items():
        if subject not in now:
            broken.append(f"{subject} is gone")
            continue
        lost = [fact for fact in facts if fact not in now[subject] and not fact.startswith(observe.REQUIRES)]
        demanded = [fact for fact in now[subject] if fact not in facts and fact.startswith(observe.REQUIRES)]
        broken += [f"{subject} has lost: {fact}" for fact in lost]
        broken += [f"{subject} now {fact}" for fact in demanded]
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize("release", RELEASES)
class TestInterface:
    def test_public_names_keep_their_parameters_members_and_bases(self, release):
        assert_kept(pinned(release, "interface")["names"], observe.public_names())

    def test_returned_objects_keep_their_members(self, release):
        assert_kept(pinned(release, "interface")["objects"], observe.objects(pinned(release, "results")))

    def test_commands_keep_their_arguments_and_flags(self, release):
        assert_kept(pinned(release, "interface")["commands"], observe.command_line())

    def test_built_ins_keep_their_parameters_measures_and_activities(self, release):
        assert_kept(pinned(release, "interface")["built-ins"], observe.built_ins())


@each("commands")
def test_a_command_keeps_its_json_keys_and_files(release, case):
    assert_kept(pinned(release, "commands")[case], observe.command_layout(case))


@each("results")
def test_a_result_keeps_its_json_keys_and_columns(release, case):
    assert_kept(pinned(release, "results")[case], observe.result_layout(case))


@each("answers")
def test_a_stored_study_or_model_gives_the_same_answers(release, case):
    assert isinstance(reloptim.load_model(case), reloptim.Model)
    then, now = pinned(release, "answers")[case], observe.answers(case)
    assert {name: now[name][0] for name in then if name in now} == {
        name: pytest.approx(value, abs=margin) if margin else value for name, (value, margin) in then.items()
    }


@each("searches")
def test_a_stored_search_resumes_with_its_trials_whole(release, case, tmp_path):
    if case.startswith("journal"):
        storage = str(shutil.copy(HERE / release / "search.log", tmp_path))
    else:
        with closing(sqlite3.connect(tmp_path / "search.db")) as database:
            database.executescript((HERE / release / "search.sql").read_text(encoding="utf-8"))
        storage = f"sqlite:///{tmp_path / 'search.db'}"
    words, before = (pinned(release, "searches")[case][key] for key in ("words", "trials"))
    assert observe.search(words, storage, len(before) + 1)["resumed_trials"] == len(before)
    assert observe.stored_trials(storage, words[0])[:-1] == before


@pytest.mark.parametrize("release", RELEASES)
def test_a_run_knows_the_files_of_a_release_from_the_users_own(release, tmp_path):
    folder = shutil.copytree(HERE / release / "output", tmp_path / "output")
    (folder / "tables" / "inputs.csv").write_text("edited", encoding="utf-8")
    assert (folder / "tables" / "over-time.csv").exists()
    answer = observe.command("evaluate", "repairable.yaml", "--set", "repair_rate=2", "-o", str(folder))
    assert json.loads((folder / "results.json").read_text(encoding="utf-8")) == answer
    assert not (folder / "tables" / "over-time.csv").exists()
    assert [path.read_text(encoding="utf-8") for path in folder.rglob("*.kept-*")] == ["edited"]
