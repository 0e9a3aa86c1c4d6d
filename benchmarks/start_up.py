"""Whole commands, beside the time that Python takes to import scipy.stats."""

import re
import subprocess
import sys
from functools import partial

import numpy as np

import reloptim
from benchmarks.harness import Case, Peer, Side, worst_errors
from benchmarks.server_rest import dense_measures
from reloptim.core.arrays import Array

_COMMANDS = ("run", "evaluate", "optimize", "fleet", "fit", "models")


def help_case() -> Case:
    def missing(text: str) -> Array:
        return np.array([float(name not in text.split()) for name in _COMMANDS])

    return Case(
        "reloptim --help",
        Side(partial(_python, "-m", "reloptim", "--help"), missing),
        0,
        [importing_scipy(2)],
    )


def evaluate_case() -> Case:
    expected = dense_measures(reloptim.load_model("server-rest").parameters)

    def errors(text: str) -> Array:
        rows = re.findall(r"^\s*(\w+)\s+(-?[\d,]*\.?\d+)", text, re.MULTILINE)
        return worst_errors({name: [float(number.replace(",", ""))] for name, number in rows}, expected)

    ours = Side(partial(_python, "-m", "reloptim", "evaluate", "server-rest"), errors)
    # The terminal rounds to a few digits.
    return Case("reloptim evaluate server-rest", ours, 1e-5, [importing_scipy(1 / 1.2)])


def importing_scipy(speedup: float) -> Peer:
    side = Side(partial(_python, "-c", "import scipy.stats"), None)
    return Peer("import scipy.stats", "scipy", lambda: side, speedup)


def _python(*arguments: str) -> str:
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, check=True, encoding="utf-8"
    ).stdout
