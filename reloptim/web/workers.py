"""Processes that do a page's work. They wait with everything imported, and one is killed to cancel it."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import suppress
from multiprocessing import get_context
from typing import Any

from reloptim.core.pools import follow_parent
from reloptim.web.draft import Event

_SPARE = 2
_MAX_BUSY = 6
# A page drops work whenever its inputs change. Most of it ends sooner than a new process starts.
_SECONDS_TO_FINISH = 1.0
_SECONDS_TO_POLL = 0.1


def _serve(pipe: Any, lifeline: Any) -> None:
    follow_parent(lifeline)
    from reloptim.web import tasks

    tasks.warm_up()
    with suppress(EOFError, OSError):
        while True:
            tasks.perform(pipe.send, *pipe.recv())
            pipe.send(None)


class _Worker:
    def __init__(self) -> None:
        context = get_context("spawn")
        self.pipe, theirs = context.Pipe()
        watched, self._lifeline = context.Pipe(duplex=False)
        self.process = context.Process(target=_serve, args=(theirs, watched), daemon=True)
        self.process.start()
        theirs.close()
        watched.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()


class Workers:
    """Used from the event loop's thread alone."""

    def __init__(self) -> None:
        self._idle = [_Worker() for _ in range(_SPARE)]
        self._busy: set[_Worker] = set()
        self._relays: set[asyncio.Task[None]] = set()

    async def events(self, *task: object) -> AsyncGenerator[Event]:
        """What a task reports, with an empty event while it is silent. To stop listening cancels it."""
        while len(self._busy) >= _MAX_BUSY:
            yield {}
            await asyncio.sleep(_SECONDS_TO_POLL)
        self._idle = [worker for worker in self._idle if worker.process.is_alive()]
        worker = self._idle.pop() if self._idle else _Worker()
        self._busy.add(worker)
        queue: asyncio.Queue[Event | None] = asyncio.Queue()
        dropped: list[float] = []
        relay = asyncio.create_task(self._relay(worker, task, queue, dropped))
        self._relays.add(relay)
        relay.add_done_callback(self._relays.discard)
        try:
            while (event := await queue.get()) is not None:
                yield event
        finally:
            dropped.append(time.monotonic())

    async def _relay(
        self, worker: _Worker, task: object, queue: "asyncio.Queue[Event | None]", dropped: list[float]
    ) -> None:
        def receive() -> Event | None:
            event: Event | None = worker.pipe.recv() if worker.pipe.poll(_SECONDS_TO_POLL) else {}
            return event

        event: Event | None = {}
        try:
            await asyncio.to_thread(worker.pipe.send, task)
            while not dropped or time.monotonic() < dropped[0] + _SECONDS_TO_FINISH:
                if (event := await asyncio.to_thread(receive)) is None:
                    break
                queue.put_nowait(event)
        except (EOFError, OSError):
            text = "The system stopped the work, perhaps for want of memory. Try a smaller study."
            queue.put_nowait({"mistakes": [{"path": "", "text": text}]})
        finally:
            self._release(worker, is_done=event is None)
            queue.put_nowait(None)

    def _release(self, worker: _Worker, *, is_done: bool) -> None:
        if worker not in self._busy:
            return
        self._busy.remove(worker)
        if is_done and len(self._idle) < _SPARE:
            self._idle.append(worker)
            return
        worker.stop()
        if len(self._idle) + len(self._busy) < _SPARE:
            self._idle.insert(0, _Worker())

    def close(self) -> None:
        for worker in (*self._idle, *self._busy):
            worker.stop()
        self._idle, self._busy = [], set()
