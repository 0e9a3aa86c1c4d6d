"""The local page's answer to a changed input, by the clock, beside importing scipy.stats."""

import atexit
import json
import re
import subprocess
import sys
from functools import partial
from urllib.request import ProxyHandler, Request, build_opener

from benchmarks.harness import Case, Peer, Side, relative_errors
from reloptim.core.arrays import Array

_STUDY = "model: age-replacement\ntime_unit: hours\noptimize: {minimize: cost_rate}"
_INPUTS = {"shape": "2.5", "scale": "1000", "pm_cost": "1", "failure_cost": "5", "pm_interval": "900"}
# Where the hazard times the mean time in use, less the chance of a failure, equals 1 / (5 - 1).
_BEST = 493.047


def case(*, with_curve: bool) -> Case:
    command = [sys.executable, "-m", "reloptim", "serve", "--no-browser"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    atexit.register(server.terminate)
    assert server.stdout
    address = server.stdout.readline().strip().replace("/?", f"/work?task=edit&page={'0' * 32}&")
    draft = {"base": _STUDY, "fields": {f"/parameters/{name}": value for name, value in _INPUTS.items()}}
    request = Request(address, json.dumps(draft).encode(), {"Content-Type": "application/json"})
    opener = build_opener(ProxyHandler({}))

    def answer(is_whole: bool) -> str:
        with opener.open(request) as response:
            events = (event for line in response if "answer" in (event := json.loads(line)))
            return str((list(events)[-1] if is_whole else next(events))["answer"])

    def errors(html: str) -> Array:
        return relative_errors(
            [float(found) for found in re.findall(r"every ([\d.]+) hours", html)[:1]], _BEST
        )

    answer(is_whole=True)
    load = partial(subprocess.run, [sys.executable, "-c", "import scipy.stats"], check=True)
    peer = Peer("import scipy.stats", "scipy", lambda: Side(load, None, by_the_clock=True), 4)
    ours = Side(partial(answer, with_curve), errors, by_the_clock=True)
    # The headline has three digits.
    return Case(f"The page's answer{' and its curve' if with_curve else ''}", ours, 1e-3, [peer])
