"""Measuring a case and putting the result in words."""

import platform
import tracemalloc
from importlib.metadata import version
from importlib.util import find_spec

from benchmarks.harness import Case, Run, Side, best_runs

_PACKAGES = (
    "reloptim",
    "numpy",
    "scipy",
    "SALib",
    "stormpy",
    "relife",
    "repyability",
    "surpyval",
    "reliability",
)


def setting() -> str:
    versions = ", ".join(f"{name} {version(name)}" for name in _PACKAGES if find_spec(name))
    return (
        f"Python {platform.python_version()} on {platform.system()} {platform.machine()}; {versions}\n"
        "CPU time on one thread. A peer timed on a sample is scaled to the whole of the work."
    )


def report(case: Case, rounds: int) -> tuple[list[str], bool]:
    """Lines to print, and whether our answers are right and every measured target is met."""
    peers = [peer for peer in case.peers if find_spec(peer.package)]
    sides = [peer.prepare() for peer in peers]
    ours, *theirs = best_runs([case.ours, *sides], rounds)
    passed = ours.errors is None or bool(ours.errors.max() <= case.tolerance)
    accuracy = _accuracy(ours, case.tolerance)
    lines = [case.title, f"  reloptim: {ours.seconds:.3g} s{accuracy}{'' if passed else ': WRONG'}"]
    if case.max_bytes is not None:
        used = ours.peak_bytes or _working_bytes(case.ours)
        kind, met = "peak" if ours.peak_bytes else "working", used < case.max_bytes
        lines.append(
            f"    {kind} memory {_megabytes(used)}, limit {_megabytes(case.max_bytes)}: {_verdict(met)}"
        )
        passed &= met
    for peer, side, run in zip(peers, sides, theirs, strict=True):
        seconds = run.seconds * case.ours.items / side.items
        sample = f" (from {side.items:,})" if side.items != case.ours.items else ""
        peak = f", peak memory {_megabytes(run.peak_bytes)}" if run.peak_bytes else ""
        speedup = seconds / ours.seconds
        lines.append(f"  {peer.name}: {seconds:.3g} s{sample}{peak}{_accuracy(run, peer.tolerance)}")
        if peer.speedup is None:
            continue
        met = speedup >= peer.speedup
        lines.append(f"    {_ratio(speedup, peer.speedup)}: {_verdict(met)}")
        passed &= met
    lines += [f"  {peer.name}: not installed, so not measured" for peer in case.peers if peer not in peers]
    return lines, passed


def _working_bytes(side: Side) -> int:
    tracemalloc.start()
    try:
        answer = side.run()
        kept, peak = tracemalloc.get_traced_memory()
        del answer
    finally:
        tracemalloc.stop()
    return peak - kept


def _accuracy(run: Run, tolerance: float) -> str:
    if run.errors is None:
        return ""
    wrong = int((run.errors > tolerance).sum())
    return f"; worst error {run.errors.max():.1e}, {wrong:,} of {len(run.errors):,} past {tolerance:g}"


def _ratio(speedup: float, target: float) -> str:
    if target < 1:
        return f"we take {1 / speedup:.2f} times as long, target at most {1 / target:.3g}"
    return f"we are {speedup:,.{0 if speedup >= 100 else 1}f} times as fast, target {target:g}"


def _megabytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB"


def _verdict(met: bool) -> str:
    return "met" if met else "missed"
