import os
import socket
import subprocess
import sys
import threading
import time
import warnings
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

from reloptim.core import pools
from reloptim.core.errors import InputError, InvalidPoints, Place, ReloptimError, ReloptimWarning
from reloptim.core.parallel import parallel_map, workers
from reloptim.model.function import function_model
from reloptim.solvers.simulation import SimulationSettings
from tests.support import built_in, pump_pair

RATES = np.linspace(0.01, 1, 300_000)


def mapped(function, tasks):
    return list(parallel_map(function, tasks, len(tasks), "Testing"))


def assert_same(left, right):
    for kind in ("measures", "half_widths"):
        np.testing.assert_equal(getattr(left, kind), getattr(right, kind))


@pytest.fixture(scope="class")
def two_processes():
    with workers(2):
        yield


@pytest.mark.usefixtures("two_processes")
class TestProcesses:
    def test_tasks_run_elsewhere_and_come_back_in_order(self):
        results = mapped(lambda task: (time.sleep(0.1 * (task == 0)), task, os.getpid()), range(20))
        assert [task for _, task, _ in results] == list(range(20))
        assert os.getpid() not in {process for _, _, process in results}

    @pytest.mark.parametrize(
        "work",
        [
            lambda: built_in("server-rest").evaluate(failure_rate=RATES),
            lambda: built_in("k-out-of-n").evaluate(spares=[[1], [2]], pm_rate=RATES[::4]),
            lambda: function_model(lambda x=1.0: np.sin(x) * len(RATES)).evaluate(x=RATES),
            lambda: pump_pair("simulation", SimulationSettings(max_events=5000)).evaluate(
                pm_interval=np.linspace(200, 900, 600), mean_repair=500
            ),
        ],
        ids=["listed", "rules", "lambda", "simulation"],
    )
    def test_results_are_those_of_one_core(self, work):
        with warnings.catch_warnings(action="ignore", category=ReloptimWarning):
            with workers(1):
                alone = work()
            assert_same(work(), alone)

    def test_a_fault_arrives_with_its_rows_and_names(self):
        rates = RATES.copy()
        rates[[200_000, 290_000]] = -1
        with pytest.raises(InvalidPoints, match="negative") as caught:
            built_in("server-rest").evaluate(failure_rate=rates)
        assert caught.value.rows.tolist() == [200_000]
        assert caught.value.names == ("failure_rate",)

    def test_the_first_error_in_task_order_wins(self):
        def fail(task):
            time.sleep(0.2 * (task == 0))
            raise InputError(f"task {task}", Place("file", task))

        with pytest.raises(InputError) as caught:
            mapped(fail, range(4))
        assert (caught.value.message, caught.value.place) == ("task 0", Place("file", 0))

    def test_other_errors_and_warnings_arrive_too(self):
        with pytest.raises(ZeroDivisionError):
            mapped(lambda task: 1 / task, [1, 0])
        with pytest.warns(ReloptimWarning, match="careful"):
            mapped(lambda _: warnings.warn("careful", ReloptimWarning, stacklevel=1), [1, 2])

    def test_few_tasks_run_ahead_of_the_reader(self):
        tasks = iter(range(1000))
        assert next(parallel_map(abs, tasks, 1000, "Testing")) == 0
        assert next(tasks) <= 10

    def test_workers_spread_no_further(self):
        def nested(_):
            return set(parallel_map(lambda _: os.getpid(), range(4), 4, "Testing")) == {os.getpid()}

        assert mapped(nested, range(2)) == [True, True]

    def test_a_function_that_cannot_travel_is_refused(self):
        lock = threading.Lock()
        with pytest.raises(InputError, match="cannot be sent"):
            mapped(lambda _: lock.locked(), range(2))

    def test_a_dead_process_is_an_error_and_the_pool_recovers(self):
        with pytest.raises(ReloptimError, match="died"):
            mapped(os._exit, [1, 1])
        assert mapped(abs, [-1, -2]) == [1, 2]


def test_workers_that_get_no_tasks_start_nothing(monkeypatch):
    monkeypatch.setitem(sys.modules, "joblib.externals.loky", None)
    with workers(2):
        assert mapped(lambda _: os.getpid(), [0]) == [os.getpid()]
    assert mapped(lambda _: os.getpid(), [0, 1]) == [os.getpid()] * 2


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "2", True, None])
def test_a_bad_count_is_refused(jobs):
    with pytest.raises(InputError, match="whole number of processes"), workers(jobs):
        pass


@contextmanager
def own_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held, f"tcp://127.0.0.1:{held.getsockname()[1]}"


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with (
        own_port() as (_, address),
        pytest.raises(InputError, match="needs Dask"),
        workers(scheduler=address),
    ):
        pass


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_is_refused(monkeypatch, listening):
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 0.3)
    with own_port() as (held, address):
        if listening:
            held.listen()
        with pytest.raises(InputError, match="did not answer"), workers(scheduler=address):
            pass


@pytest.mark.parametrize("address", ["", "nonsense://", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="HOST:PORT"), workers(scheduler=address):
        pass


@contextmanager
def dask_process(*arguments):
    command = [sys.executable, "-c", "from dask.__main__ import main; main()", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def cluster(folder):
    """A scheduler and two workers, each a process of its own, all on loopback."""
    from distributed import Client

    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", str(folder / "scheduler.json")]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(folder), *shared]
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask_process("scheduler", "--port", "0", *shared))
        pair = [stack.enter_context(dask_process(*worker)) for _ in range(2)]
        with Client(scheduler_file=shared[-1], timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, scheduler, pair


def test_a_cluster_gives_the_same_results_and_outlives_a_worker(tmp_path, monkeypatch):
    model = built_in("server-rest")
    alone = model.evaluate(failure_rate=RATES)

    def slow_square(task):
        time.sleep(0.05)
        return task**2, os.getpid()

    with cluster(tmp_path) as (address, scheduler, (victim, survivor)), workers(scheduler=address):
        assert_same(model.evaluate(failure_rate=RATES), alone)
        with pytest.raises(InvalidPoints) as caught:
            model.evaluate(failure_rate=np.append(RATES, -1))
        assert caught.value.rows.tolist() == [len(RATES)]

        results = []
        for square, process in parallel_map(slow_square, range(40), 40, "Testing"):
            results.append((square, process))
            if process == victim.pid and len(results) > 5:
                victim.kill()
        assert victim.wait(timeout=10) != 0
        assert [square for square, _ in results] == [task**2 for task in range(40)]
        assert results[-1][1] == survivor.pid
        assert_same(model.evaluate(failure_rate=RATES), alone)

        survivor.kill()
        monkeypatch.setattr(pools, "WORKER_SECONDS", 0.5)
        with pytest.raises(InputError, match="no workers"):
            mapped(abs, [1, 2])
        scheduler.kill()
        scheduler.wait()
        with pytest.raises(ReloptimError, match="went away"):
            mapped(abs, [1, 2])
