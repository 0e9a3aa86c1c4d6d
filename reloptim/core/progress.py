"""Long work reports its progress here; whoever owns the screen may listen."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Item = TypeVar("Item")
# Given a label and a number of steps, a listener opens a bar and yields the function that advances it.
Listener: TypeAlias = Callable[[str, int], AbstractContextManager[Callable[[], None]]]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    listener = _listener.get()
    if listener is None or total < 2:
        yield from items
        return
    with listener(label, total) as advance:
        for item in items:
            yield item
            advance()
