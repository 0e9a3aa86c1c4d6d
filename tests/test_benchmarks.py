"""Our side of each benchmark, at a tiny size, agrees with its independent answer."""

import numpy as np
import pytest

pytest.importorskip("resource", reason="the benchmarks need Linux or macOS")

from benchmarks import report as reporting
from benchmarks.cases import CASES
from benchmarks.harness import Case, Peer, Run, Side, relative_errors

TINY = {
    "markov": {"points": 50},
    "regenerative": {"points": 20},
    "regenerative-single": {"points": 3},
    "overlapping": {},
    "overlapping-timers": {},
    "fleet": {"assets": 30},
    "decisions": {"problems": 4},
    "kijima": {"sizes": (6,)},
    "kijima-report": {"sizes": (6,)},
    "overhaul": {"costs": (1 / 3,)},
    "log-scaling": {"size": 10},
    "bridge": {},
    "plant": {"sections": 1},
    "plant-budget": {"sections": 1},
    "sobol": {"samples": 64},
    "chain": {"groups": 3},
    "chain-priority": {"groups": 3},
    "page": {},
    "page-curve": {},
    "help": {},
    "evaluate": {},
    "main-job": {"heavy": False},
    "light-report": {},
    "break-even": {},
    "hidden-failure": {"points": 20},
    "delay-time": {"points": 20},
    "markov-scaling": {"size": 3},
    "regenerative-scaling": {"size": 1},
    "fleet-scaling": {"size": 1},
    "records-scaling": {"size": 20},
}


@pytest.mark.parametrize("name", CASES)
def test_our_answers_are_right(name):
    case = CASES[name](**TINY[name])
    assert case.ours.errors(case.ours.run()).max() <= case.tolerance


def test_a_missing_number_is_wrong():
    assert relative_errors([np.nan, 3.0], [1.0, 2.0]).tolist() == [np.inf, 0.5]


@pytest.mark.parametrize(
    ("error", "speedup", "words", "passes"),
    [
        (0.0, 30, "40.0 times as fast, target 30: met", True),
        (0.0, 50, "40.0 times as fast, target 50: missed", False),
        (1e-6, 30, "1 of 1 past 1e-08: WRONG", False),
    ],
)
def test_verdicts(monkeypatch, error, speedup, words, passes):
    runs = [Run(1.0, np.array([error]), None), Run(4.0, None, None)]
    monkeypatch.setattr(reporting, "best_runs", lambda sides, rounds: runs)
    peers = [
        Peer("sampled", "numpy", lambda: Side(list, None, items=10), speedup),
        Peer("absent", "no_such_package", pytest.fail, 1),
    ]
    lines, passed = reporting.report(Case("title", Side(list, None, items=100), 1e-8, peers), 1)
    assert passed is passes
    assert words in "\n".join(lines)
    assert "absent: not installed" in lines[-1]
