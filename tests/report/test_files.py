"""A folder holds the files of one run, whatever stops the next."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from reloptim import InputError
from reloptim.report.files import STAGING, reserved, write_outputs

NAMES = ["report.html", "results.json", "results.xlsx", "tables/a.csv"]
STOPPED = """
import os, signal, sys
from pathlib import Path
from reloptim.report.files import write_outputs

folder, how, left, replace = Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]), Path.replace

def stopping(source, target):
    global left
    if source != target and (left := left - 1) == 0:
        os._exit(9) if how == "kill" else signal.raise_signal(signal.SIGTERM)
    return replace(source, target)

Path.replace = stopping
write_outputs(folder, dict.fromkeys(sys.argv[4:], b"new"))
"""


def visible(folder):
    return {name: (folder / name).read_bytes() for name in NAMES if (folder / name).exists()}


@pytest.fixture
def folder(tmp_path):
    write_outputs(tmp_path, dict.fromkeys(NAMES, b"old"))
    return tmp_path


def stop(folder, how, renames):
    return subprocess.run([sys.executable, "-c", STOPPED, folder, how, str(renames), *NAMES]).returncode


@pytest.mark.parametrize(("renames", "settled"), [(1, b"old"), (3, b"old"), (5, b"new"), (8, b"new")])
def test_a_kill_between_renames_mixes_nothing_and_the_next_run_settles_it(folder, renames, settled):
    assert stop(folder, "kill", renames) == 9
    left = visible(folder)
    assert set(left.values()) <= {settled}
    assert "report.html" not in left or len(left) == len(NAMES)
    with reserved(folder):
        assert visible(folder) == dict.fromkeys(NAMES, settled)
    assert not (folder / STAGING).exists()


def test_a_request_to_stop_waits_for_the_swap(folder):
    assert stop(folder, "terminate", 2) != 0
    assert visible(folder) == dict.fromkeys(NAMES, b"new")
    assert not (folder / STAGING).exists()


@pytest.mark.parametrize("fails_the_check", [True, False])
def test_a_workbook_that_is_open_leaves_the_earlier_run_whole(folder, monkeypatch, fails_the_check):
    def locked(source, target):
        if source == folder / "results.xlsx" and (fails_the_check or source != target):
            raise PermissionError(13, "Access is denied")
        os.replace(source, target)  # noqa: PTH105

    handler = signal.getsignal(signal.SIGTERM)
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match=r"results\.xlsx.*Close any program"):
        write_outputs(folder, dict.fromkeys(NAMES, b"new"))
    assert visible(folder) == dict.fromkeys(NAMES, b"old")
    assert not (folder / STAGING).exists()
    assert signal.getsignal(signal.SIGTERM) == handler
