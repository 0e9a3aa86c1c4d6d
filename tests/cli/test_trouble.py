"""Trouble from outside, and input past a limit."""

import io
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import reloptim
from reloptim.cli import main
from reloptim.cli.output import emit, suit_the_console
from reloptim.core.pools import Processes
from tests.support import ROOT, model_from

posix = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, or writes to /dev/full")
BUSY = """
import os, time, pathlib, reloptim
from reloptim.core.parallel import parallel_map

def task(folder):
    pathlib.Path(folder, str(os.getpid())).touch()
    time.sleep(120)

try:
    with reloptim.workers(2):
        list(parallel_map(task, [os.environ["FOLDER"]] * 2, 2, "Waiting"))
except KeyboardInterrupt:
    pass
"""


def eventually(condition):
    deadline = time.monotonic() + 90
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@posix
@pytest.mark.parametrize("interrupt", [True, False])
def test_workers_end_with_their_parent(tmp_path, interrupt):
    parent = subprocess.Popen(
        [sys.executable, "-c", "import signal; signal.signal(2, signal.default_int_handler)" + BUSY],
        cwd=ROOT,
        env=os.environ | {"FOLDER": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    assert eventually(lambda: len(list(tmp_path.iterdir())) == 2)
    os.killpg(parent.pid, signal.SIGINT) if interrupt else parent.kill()
    assert eventually(lambda: not any(is_running(path.name) for path in tmp_path.iterdir()))
    assert "Traceback" not in parent.communicate()[1]


@posix
def test_a_full_disk_is_named():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "reloptim", "--version"]
        done = subprocess.run(command, cwd=ROOT, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "Error: the disk is full. Free some space, and run again.\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("%YAML 1.3\n---\nmodel: age-replacement", "line 1.*Remove this line"),
        ('model: age-replacement\ntitle: "\\UFFFFFFFF"', "line 2.*single quotes"),
        ('model: "C:\\Users\\me\\unit.yaml"', "line 1.*single quotes"),
        ('model: "models\\new\\bearing.yaml"', "line 1.*single quotes"),
        (
            f"measures:\n  a: &long {'1+' * 9000}1\n" + "".join(f"  m{i}: *long\n" for i in range(20_000)),
            "aliases expanded",
        ),
    ],
    ids=["version", "escape", "path", "path with valid escapes", "aliases"],
)
def test_odd_yaml_gets_the_right_advice(tmp_path, text, message):
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(reloptim.InputError, match=message):
        reloptim.load_study(tmp_path / "study.yaml")


def test_many_measures_at_many_points_are_refused():
    model = model_from({"parameters": {"x": 1}, "measures": {f"m{i}": f"x + {i}" for i in range(600)}})
    with pytest.raises(reloptim.InputError, match="limit of 50,000,000 cells"):
        reloptim.sweep(model, {"x": {"from": 0, "to": 1, "points": 1_000_000}})
    with pytest.raises(reloptim.InputError, match="limit of 500,000,000 numbers"):
        model.evaluate(x=np.zeros(1_000_000))


@pytest.mark.parametrize("listed", [False, True])
def test_too_many_inputs_are_refused_however_they_come(listed):
    names = [f"x{i}" for i in range(201)]
    model = model_from({"parameters": dict.fromkeys(names, 1), "measures": {"profit": " + ".join(names)}})
    with pytest.raises(reloptim.InputError, match="limit of 200"):
        reloptim.sensitivity(model, vary=names if listed else None)


@pytest.mark.parametrize(
    ("code_page", "shown"),
    [
        ("ascii", r'"lambda" +/-1 \u0141\xf3d\u017a'),
        ("cp852", '"lambda" +/-1 Łódź'),
        ("utf-8", "“λ” ±1 Łódź"),
    ],
)
def test_a_console_spells_out_what_its_code_page_lacks(monkeypatch, code_page, shown):
    console = io.TextIOWrapper(io.BytesIO(), code_page, write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    suit_the_console()
    emit(["“λ” ±1 Łódź"])
    assert console.buffer.getvalue().decode(code_page).strip() == shown


STARTING = """
import os, signal, time
from reloptim.core.pools import Processes

def tasks():
    yield 0
    for _ in range(5):
        time.sleep(0.02)
        os.killpg(0, signal.SIGINT)
    yield 0

signal.signal(signal.SIGINT, lambda *_: None)
pool = Processes(2)
print(list(pool.map(abs, tasks())))
pool.close()
"""


@posix
def test_workers_ignore_ctrl_c_while_they_start():
    command = [sys.executable, "-c", STARTING]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, start_new_session=True)
    assert (done.stdout, done.stderr) == ("[0, 0]\n", "")


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_workers_stop_quietly_with_tasks_still_waiting(tmp_path):
    def work(number):
        (tmp_path / str(number)).touch()
        time.sleep(120)

    def tasks():
        yield from range(12)
        assert eventually(lambda: len(list(tmp_path.iterdir())) == 2)
        raise KeyboardInterrupt

    pool = Processes(2)
    pool._width = lambda: 12
    try:
        with pytest.raises(KeyboardInterrupt):
            list(pool.map(work, tasks()))
    finally:
        pool.close()


def test_a_tilde_is_the_home_folder_wherever_a_path_goes(tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    (home / "lives.csv").write_text("hours\n10\n20\n60\n")
    (home / "m.yaml").write_text("parameters: {a: 1}\nmeasures: {profit: a * (2 - a)}")
    for command in ("new ~/study.yaml", "evaluate ~/m.yaml --output=~/out"):
        with pytest.raises(SystemExit, match="0"):
            main(command.split())
    study = reloptim.load_study("~/m.yaml")
    study.run().save("~/saved")
    reloptim.optimize(study.model, over={"a": (0, 2)}, trials=2, storage="sqlite:///~/trials.db")
    assert reloptim.fit("~/lives.csv", distribution="exponential").parameters["rate"] == pytest.approx(1 / 30)
    assert {"study.yaml", "out", "saved", "trials.db"} <= {path.name for path in home.iterdir()}
    assert list(tmp_path.iterdir()) == [home]
