import json
import subprocess
import sys

import pytest

import reloptim
from reloptim.cli import main
from tests.support import REFERENCE, ROOT

PUMPS = REFERENCE["pump_pair"]


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        return stopped.value.code, *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_main_job_from_a_starter(call, tmp_path):
    assert call("new")[0] == 0
    assert (tmp_path / "study.yaml").read_text() == (ROOT / "configs" / "pump-pair.yaml").read_text()
    status, out, _ = call("run", "study.yaml", "-o", "out")
    assert status == 0
    assert all(words in out for words in ("Service every 355 hours", "against today's practice", "scale"))
    assert out.count(", at the recommendation") == 2
    data = strict((tmp_path / "out" / "results.json").read_text(encoding="utf-8"))
    assert (data["format"], data["method"], data["optimize"]["status"]) == (1, "regenerative", "optimal")
    assert data["optimize"]["current"]["value"] == pytest.approx(PUMPS["at_pm_interval_500"]["profit"])
    assert min(data["uncertainty"]["recommended"]["chances"].values()) > 0.95
    assert set(data["sensitivity"]["profit"]["shape"]) == {"S1", "S1_conf", "ST", "ST_conf"}
    assert (tmp_path / "out" / "report.html").stat().st_size > 0


def test_the_pump_pair_under_a_binding_floor(call):
    study = ROOT / "tests" / "releases" / "981f7a9" / "inputs" / "configs" / "pump-pair.yaml"
    best = strict(call("optimize", study, "--json")[1])["optimize"]
    assert best["parameters"] == pytest.approx(
        {"pm_interval": PUMPS["best_with_availability_at_least_0.99999"]["pm_interval"]}
    )
    found = strict(call("break-even", study, "--json")[1])["break_even"]
    assert found[0]["values"] == pytest.approx([PUMPS["break_even_revenue_at_500"]], rel=1e-10)


def test_new_never_overwrites(call, tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    assert call("new", "study.yaml")[0] == 2
    assert (tmp_path / "study.yaml").read_text() == "mine"


def test_json_is_strict_and_alone(call):
    status, out, _ = call(
        "evaluate", ROOT / "configs" / "pump-pair.yaml", "--set", "pm_interval=inf", "--json"
    )
    data = strict(out)
    assert (status, data["parameters"]["pm_interval"]) == (0, "inf")
    assert data["measures"] == pytest.approx(PUMPS["run_to_failure"], rel=1e-8)


def test_flags_stand_in_for_sections(call):
    def answer(*words):
        return strict(call(*words, "--json")[1])

    best = answer("optimize", "two-failure-types", "--over", "pm_rate=0:1", "--subject-to", "busy_pm <= 0.3")
    assert best["optimize"]["parameters"]["pm_rate"] == pytest.approx(0.027428571428571445)
    found = answer("break-even", "server-rest", "--vary", "failure_rate", "--within", "[0.01, 9]")
    assert found["break_even"][0]["values"] == pytest.approx([2.0764375876577965])
    swept = answer("sweep", "server-rest", "--vary", "pm_rate=1:100:3:log", "--vary", "revenue=1,2")
    assert swept["sweep"][0]["columns"]["pm_rate"] == pytest.approx([1, 1, 10, 10, 100, 100])
    grouped = answer(
        "sensitivity",
        "server-rest",
        "--vary",
        "pm_cost",
        "--vary",
        "revenue",
        "--group",
        "money=pm_cost,revenue",
    )
    assert list(grouped["sensitivity"]["profit"]) == ["money"]
    checked = answer("simulate", "server-rest", "--precision", "0.05")
    assert (
        checked["intervals"]["profit"][0] < checked["measures"]["profit"] < checked["intervals"]["profit"][1]
    )
    assert checked["exact"]["measures"]["profit"] == pytest.approx(5739.336461974124)


def test_no_feasible_answer_is_exit_3_with_results(call):
    status, out, _ = call("optimize", "server-rest", "--subject-to", "availability >= 1", "--json")
    assert (status, strict(out)["optimize"]["status"]) == (3, "infeasible")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["evaluate", "server-rst"], "Did you mean 'server-rest'"),
        (["evaluate", "nowhere.yaml"], "no such file"),
        (["evaluate", "server-rest", "--set", "failure_rate=-1"], "--set: 'failure_rate' is negative"),
        (["evaluate", "server-rest", "--set", "failure_rate=0,5"], "decimal comma"),
        (["evaluate", "server-rest", "--set", "failure_rate=nan"], "NaN"),
        (["evaluate", "server-rest", "--set", "failure_rte=1"], "Did you mean 'failure_rate'"),
        (["evaluate", "server-rest", "--set", "failure_rate"], "NAME=VALUE"),
        (["evaluate", "server-rest", "--set", "\x1b[31m=1"], "\\x1b[31m"),
        (["evaluate", "server-rest", "--times", "nan"], "--times: 'times' is NaN"),
        (["break-even", "post-repair", "--vary", "p_pm", "--within", "0:1"], "--within: "),
        (["break-even", "server-rest"], "--vary revenue"),
        (["optimize", "post-repair"], "needs 'over'"),
        (["sensitivity", "server-rest", "--samples", "1e9"], "--samples: "),
        (["sweep", "server-rest", "--vary", "pm_rate=1:2:1e9"], "limit"),
    ],
)
def test_bad_input_is_exit_2_and_one_message(call, words, message):
    status, out, err = call(*words)
    assert (status, out) == (2, "")
    assert message in err
    assert err.count("\n") == 1


def test_fleet_keeps_its_columns_and_never_replaces_its_input(call, tmp_path):
    table = "asset,scale,remark\n007,1000,=1+1\n008,oops,fine\n"
    (tmp_path / "assets.csv").write_text(table)
    assert call("fleet", "age-replacement", "assets.csv", "-o", "assets.csv")[0] == 2
    assert (tmp_path / "assets.csv").read_text() == table
    status, _, err = call("fleet", "age-replacement", "assets.csv", "-o", "plan.csv")
    header, good, bad = (tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines()
    assert status == 0
    assert header.startswith("asset,scale,remark,best_pm_interval,status,cost_rate,")
    assert good.startswith("007,1000,'=1+1,493.04")
    assert bad.startswith("008,oops,fine,,error,")
    assert "assets.csv, line 3" in err


@pytest.mark.parametrize("words", [["--help"], ["evaluate", "server-rest"]])
def test_simple_commands_load_no_heavy_library(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "reloptim", *words],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert loaded.isdisjoint({"scipy", "pandas", "matplotlib", "optuna", "sympy", "SALib"})


def test_every_public_name_resolves():
    assert [name for name in reloptim.__all__ if not callable(getattr(reloptim, name))] == []


def test_a_starter_comes_with_the_table_that_it_names(call):
    assert call("new", "--model", "cooling-water")[0] == 0
    assert call("evaluate", "study.yaml")[0] == 0
