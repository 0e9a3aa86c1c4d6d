"""What a case consists of, and how its sides are timed."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reloptim.core.arrays import Array

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Side:
    """One tool doing `items` of the work. `errors` takes what `run` returns to an error an item.

    An `isolated` side runs in a new process each time, which empties caches and shows its peak memory.
    Time is CPU time, unless the work is a server's and is timed `by_the_clock`.
    """

    run: Callable[[], Any]
    errors: Callable[[Any], Array] | None
    items: int = 1
    isolated: bool = False
    by_the_clock: bool = False


@dataclass(frozen=True)
class Peer:
    """We should be at least `speedup` times as fast, if one is given.

    `prepare` needs `package`, and is not timed. Peers work to their own default tolerances, so by
    default only a gross error counts against them.
    """

    name: str
    package: str
    prepare: Callable[[], Side]
    speedup: float | None
    tolerance: float = 0.01


@dataclass(frozen=True)
class Case:
    """`most_bytes` bounds the peak of an isolated side, or else what it allocates beyond its answer."""

    title: str
    ours: Side
    tolerance: float
    peers: Sequence[Peer]
    max_bytes: float | None = None


@dataclass(frozen=True)
class Run:
    seconds: float
    errors: Array | None
    peak_bytes: int | None


def best_runs(sides: Sequence[Side], rounds: int) -> list[Run]:
    """The sides take turns, so that a change in the machine's load falls on all of them."""
    turns = [[_run(side) for side in sides] for _ in range(rounds)]
    return [
        Run(
            min(run.seconds for run in runs),
            np.max([run.errors for run in runs if run.errors is not None], axis=0) if side.errors else None,
            max(run.peak_bytes or 0 for run in runs) or None,
        )
        for side, runs in zip(sides, zip(*turns, strict=True), strict=True)
    ]


def _run(side: Side) -> Run:
    if side.isolated:
        # A process forked from this one would inherit its peak memory.
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            answer, seconds, peak = pool.submit(_timed, side.run, _cpu_seconds).result()
    else:
        answer, seconds, peak = _timed(side.run, time.perf_counter if side.by_the_clock else _cpu_seconds)
    return Run(seconds, side.errors(answer) if side.errors else None, peak if side.isolated else None)


def _timed(run: Callable[[], Any], clock: Callable[[], float]) -> tuple[Any, float, int]:
    began = clock()
    answer = run()
    seconds = clock() - began
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return answer, seconds, peak if sys.platform == "darwin" else peak * 1024


def _cpu_seconds() -> float:
    commands = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + commands.ru_utime + commands.ru_stime


def relative_errors(found: ArrayLike, expected: ArrayLike) -> Array:
    """An answer that is not a number is infinitely wrong."""
    errors = np.abs(np.asarray(found, dtype=float) / np.asarray(expected, dtype=float) - 1)
    return np.atleast_1d(np.where(np.isnan(errors), np.inf, errors))


def worst_errors(found: Mapping[str, Any], expected: Mapping[str, Array], rows: slice = slice(None)) -> Array:
    """The largest relative error among the measures, at each of the `rows` that `expected` covers."""
    return np.asarray(
        np.max([relative_errors(found[name][rows], expected[name]) for name in expected], axis=0)
    )


def read_text(reader: Callable[[Path], Any], text: str, suffix: str) -> Any:
    """For tools that take a model only from a file."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "model").with_suffix(suffix)
        path.write_text(text, encoding="utf-8")
        return reader(path)
