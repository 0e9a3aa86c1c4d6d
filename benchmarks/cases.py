"""Every case by name. Each builder's defaults are the full size."""

from collections import deque
from collections.abc import Callable
from functools import partial

from benchmarks import (
    commands,
    decisions,
    inspections,
    large_chain,
    overlapping,
    page,
    plants,
    pump_pair,
    records,
    repairs,
    replacement,
    server_rest,
    sobol,
    start_up,
)
from benchmarks.harness import Case, Peer, Side

_MAX_SLOWDOWN = 1.3


def scaling(build: Callable[[int], Case], size: int, max_bytes: float) -> Case:
    """A case at ten times `size`, beside ourselves at `size`."""
    large = build(10 * size)

    def ten_small_runs() -> Side:
        # Both sides must last about as long, or the best of the short one catches a quieter moment.
        small = build(size).ours
        return Side(lambda: deque((small.run() for _ in range(10)), maxlen=1)[0], small.errors, 10 * size)

    tenth = Peer("reloptim, ten runs of a tenth", "reloptim", ten_small_runs, 1 / _MAX_SLOWDOWN)
    return Case(large.title, large.ours, large.tolerance, [tenth], max_bytes)


CASES: dict[str, Callable[..., Case]] = {
    "markov": server_rest.case,
    "regenerative": pump_pair.case,
    "regenerative-single": partial(pump_pair.case, points=100, singly=True),
    "overlapping": overlapping.case,
    "overlapping-timers": partial(overlapping.case, pm_age=600),
    "hidden-failure": partial(inspections.case, "hidden-failure"),
    "delay-time": partial(inspections.case, "delay-time"),
    "fleet": replacement.case,
    "decisions": decisions.case,
    "kijima": repairs.fit_case,
    "kijima-report": partial(repairs.fit_case, in_full=True),
    "overhaul": repairs.overhaul_case,
    "bridge": plants.bridge_case,
    "plant": plants.large_case,
    "plant-budget": partial(plants.large_case, budgeted=True),
    "sobol": sobol.case,
    "chain": partial(large_chain.case, shared=False),
    "chain-priority": partial(large_chain.case, shared=True),
    "page": partial(page.case, with_curve=False),
    "page-curve": partial(page.case, with_curve=True),
    "help": start_up.help_case,
    "evaluate": start_up.evaluate_case,
    "main-job": partial(commands.report_case, heavy=True, imports=6),
    "light-report": partial(commands.report_case, heavy=False, imports=3),
    "break-even": commands.break_even_case,
    "markov-scaling": partial(scaling, server_rest.case, size=1_000_000, max_bytes=50e6),
    "regenerative-scaling": partial(scaling, pump_pair.case, size=5_000, max_bytes=50e6),
    "fleet-scaling": partial(scaling, replacement.case, size=10_000, max_bytes=200e6),
    "log-scaling": partial(scaling, repairs.log_case, size=10_000, max_bytes=100e6),
    "records-scaling": partial(scaling, records.case, size=100_000, max_bytes=500e6),
}
