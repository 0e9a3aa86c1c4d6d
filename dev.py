"""Runs reloptim from this checkout, installing it into .venv the first time. `dev` and `dev.cmd` call this.

./dev run configs/pump-pair.yaml    any reloptim command
./dev test [PYTEST ARGUMENTS]       the tests
"""

import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
IS_WINDOWS = os.name == "nt"
PYTHON = VENV / ("Scripts/python.exe" if IS_WINDOWS else "bin/python")


def install(name: str, extras: str) -> None:
    stamp, wanted = VENV / f".installed-{name}", (ROOT / "pyproject.toml").read_bytes()
    if PYTHON.exists() and stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"Installing reloptim into {VENV}", file=sys.stderr)
    if not any(PYTHON.parent.glob("pip*")):
        venv.create(VENV, with_pip=True, symlinks=not IS_WINDOWS)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f"{ROOT}{extras}"], stdout=sys.stderr):
        sys.exit("The packages could not be installed. See pip's message above.")
    stamp.write_bytes(wanted)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("reloptim needs Python 3.11 or later. Install it, or name it in the variable PYTHON.")
    if arguments[:1] == ["test"]:
        install("test", "[test]")
        os.chdir(ROOT)
        # The tests already use every core, so threads inside NumPy would only compete with them.
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        module = ["pytest", "--numprocesses", "auto", "--maxprocesses", "4", *arguments[1:]]
    else:
        install("main", "")
        module = ["reloptim", *arguments]
    command = [str(PYTHON), "-P", "-m", *module]
    if not IS_WINDOWS:
        os.execv(PYTHON, command)
    # Windows cannot replace a process. Ctrl-C reaches the child too, and is its to answer.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main(sys.argv[1:])
