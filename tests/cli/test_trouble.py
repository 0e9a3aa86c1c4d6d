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
from reloptim.cli.output import emit, suit_the_console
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
