"""The two kinds of workers behind `parallel.workers`: local processes, and a Dask cluster."""

import asyncio
import os
import pickle
import signal
import time
import warnings
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from multiprocessing import Pipe, resource_tracker
from queue import Empty
from threading import Lock, Thread
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from reloptim import __version__
from reloptim.core.errors import InputError, ReloptimError, quoted

CONNECT_SECONDS = 10.0
# Long enough for a cluster to start or replace a worker.
WORKER_SECONDS = 60.0
_TASKS_A_WORKER = 3
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_MEMORY_ADVICE = "It may have run out of memory: use fewer workers on each machine."
_recording = Lock()


@dataclass
class _Report:
    """Our errors travel as results, so that no worker logs bad input as a crash."""

    outcome: Any = None
    error: ReloptimError | None = None
    warned: list[Warning | str] = field(default_factory=list)

    def unpack(self) -> Any:
        for warning in self.warned:
            warnings.warn(warning, stacklevel=2)
        if self.error is not None:
            raise self.error
        return self.outcome


def _perform(function: bytes, task: bytes) -> _Report:
    report = _Report()
    with _recording_warnings(report):
        try:
            report.outcome = _unpickled(function)(pickle.loads(task))
        except ReloptimError as error:
            report.error = error
    return report


@lru_cache(maxsize=1)
def _unpickled(function: bytes) -> Any:
    """Kept from one task to the next, along with whatever its model has cached."""
    return pickle.loads(function)


@contextmanager
def _recording_warnings(report: _Report) -> Iterator[None]:
    # The warning filters are global, so of a worker's threads only one at a time may swap them.
    if not _recording.acquire(blocking=False):
        yield
        return
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default")
            yield
        report.warned = [each.message for each in caught]
    finally:
        _recording.release()


def _pickled(work: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(work))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"the model cannot be sent to other processes: {error}. Let its function hold no open file, "
            "lock or connection, or use one job."
        ) from None


class _Pool(ABC):
    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Results in order. Only a few tasks run ahead of the reader, which bounds the memory."""
        packed = _pickled(function)
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                pending.append(self._submit(packed, _pickled(task)))
                while len(pending) >= _TASKS_A_WORKER * self._width():
                    yield self._result(pending.popleft()).unpack()
            while pending:
                yield self._result(pending.popleft()).unpack()
        finally:
            self._abandon(pending)

    @abstractmethod
    def _width(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def _submit(self, function: bytes, task: bytes) -> Any: ...

    @abstractmethod
    def _result(self, future: Any) -> _Report: ...

    @abstractmethod
    def _abandon(self, futures: deque[Any]) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


def follow_parent(lifeline: Any) -> None:
    """Run in each worker. However the parent ends, the system closes its end of the pipe."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    # Ctrl-C reaches every process of a terminal, and is the parent's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=wait, daemon=True).start()


@contextmanager
def _deferring_interrupts() -> Iterator[None]:
    """A worker inherits this mask, which covers the moments before it can ignore Ctrl-C."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # The first worker would start this helper process, and starting it lifts the mask.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Processes(_Pool):
    """Local worker processes, started when the first task is submitted."""

    def __init__(self, jobs: int) -> None:
        # More processes than cores would only take memory.
        self._jobs = min(jobs, max(os.cpu_count() or 1, 2))
        self._executor: Any = None

    def _width(self) -> int:
        return self._jobs

    def _submit(self, function: bytes, task: bytes) -> Any:
        if self._executor is None:
            from joblib.externals.loky import ProcessPoolExecutor

            threads = {name: os.environ.get(name, "1") for name in _THREAD_SETTINGS}
            watched, self._lifeline = Pipe(duplex=False)
            self._executor = ProcessPoolExecutor(
                self._jobs, env=threads, initializer=follow_parent, initargs=(watched,)
            )
        with self._watching(), _deferring_interrupts():
            return self._executor.submit(_perform, function, task)

    def _result(self, future: Any) -> _Report:
        with self._watching():
            report: _Report = future.result()
        return report

    @contextmanager
    def _watching(self) -> Iterator[None]:
        try:
            yield
        except BrokenExecutor as error:
            self.close()
            raise ReloptimError(f"a worker process died. {_MEMORY_ADVICE}") from error

    def _abandon(self, futures: deque[Any]) -> None:
        """The few tasks in flight run on until the pool closes. Loky cannot stop cancelled ones cleanly."""

    def close(self) -> None:
        executor, self._executor = self._executor, None
        if executor is not None:
            # Loky forgets the waiting tasks but not their numbers, and prints a traceback when it meets one.
            with suppress(Empty, AttributeError):
                while True:
                    executor._work_ids.get_nowait()
            executor.shutdown(kill_workers=True)


async def _greet(address: str) -> None:
    """A Dask client's own timeout does not cover a port that accepts the call and then stays silent."""
    import distributed

    dask: Any = distributed
    async with asyncio.timeout(CONNECT_SECONDS):
        channel = await dask.comm.connect(address, **dask.Security().get_connection_args("client"))
        try:
            await channel.write({"op": "identity"})
            if (await channel.read()).get("type") == "Worker":
                raise ValueError("it is a worker")
        finally:
            channel.abort()


class Cluster(_Pool):
    """The scheduler gives a lost worker's tasks to the others."""

    def __init__(self, address: str) -> None:
        self._subject = f"the Dask scheduler at {quoted(address)}"
        self._client = self._connect(address)
        self._threads, self._last_seen = 0, time.monotonic()
        try:
            with self._watching():
                while not self._count_threads():
                    time.sleep(0.1)
                self._check_versions()
        except BaseException:
            self.close()
            raise

    def _connect(self, address: str) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
            ) from None
        advice = "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
        if not isinstance(address, str) or not address.strip():
            raise InputError(f"{quoted(address)} is not a scheduler's address. {advice}")
        connect: Any = Client
        try:
            # A thread of its own, since a notebook already runs an event loop in this one.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(asyncio.run, _greet(address.strip())).result()
            return connect(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise InputError(
                f"{self._subject} did not answer in {CONNECT_SECONDS:g} seconds. {advice}"
            ) from None
        except Exception as error:  # Whatever answers there can make Dask fail in any way.
            raise InputError(f"{self._subject} cannot be used: {quoted(error)}. {advice}") from None

    def _check_versions(self) -> None:
        # Nested, so that it travels by value to workers that lack the package.
        def installed() -> str:
            try:
                import reloptim
            except ImportError:
                return "no reloptim"
            return f"reloptim {reloptim.__version__}"

        for worker, found in self._client.run(installed, on_error="ignore").items():
            if found != installed():
                raise InputError(
                    f"the Dask worker {worker} has {found}. Install reloptim {__version__} there."
                )

    def _count_threads(self) -> int:
        self._threads = sum(self._client.nthreads().values())
        if self._threads:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > WORKER_SECONDS:
            raise InputError(
                f"{self._subject} has had no workers for {WORKER_SECONDS:g} seconds. "
                "Start some with `dask worker ADDRESS`."
            )
        return self._threads

    def _width(self) -> int:
        return max(self._threads, 1)

    def _submit(self, function: bytes, task: bytes) -> Any:
        with self._watching():
            return self._client.submit(_perform, function, task, pure=False)

    def _result(self, future: Any) -> _Report:
        from distributed import KilledWorker

        self._last_seen = time.monotonic()
        while True:
            try:
                report: _Report = future.result(timeout=1)
            except KilledWorker as error:
                raise ReloptimError(
                    f"one task brought down several Dask workers. {_MEMORY_ADVICE}"
                ) from error
            except CancelledError as error:
                raise self._lost() from error
            except TimeoutError:
                if future.status == "error" and isinstance(future.exception(), TimeoutError):
                    raise  # The task's own error, not our wait running out.
                with self._watching():
                    self._count_threads()
            else:
                return report

    @contextmanager
    def _watching(self) -> Iterator[None]:
        try:
            yield
        except ReloptimError:
            raise
        except Exception as error:
            # Dask reports a lost scheduler in many ways, plain Exception among them.
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise self._lost() from error

    def _lost(self) -> ReloptimError:
        return ReloptimError(f"{self._subject} went away or cancelled the work. Check it, and run again.")

    def _abandon(self, futures: deque[Any]) -> None:
        for future in futures:
            future.release()

    def close(self) -> None:
        self._client.close()
