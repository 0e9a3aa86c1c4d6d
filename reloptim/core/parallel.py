"""Spreading independent tasks over cores or a Dask cluster.

Callers cut their work into the same tasks however many workers there are, and results come back
in order, so the numbers never depend on the workers.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import Any, TypeAlias, TypeVar

from reloptim.core.errors import InputError, quoted
from reloptim.core.progress import track

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

# A worker starts with this default, so its tasks never spread further.
_mapper: ContextVar[Mapper] = ContextVar("mapper", default=map)


def parallel_map(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], count: int, label: str
) -> Iterator[Outcome]:
    """`map(function, tasks)` on the current workers. The function and tasks must pickle."""
    mapper: Mapper = _mapper.get() if count > 1 else map
    return track(mapper(function, tasks), count, label)


@contextmanager
def workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[None]:
    """Spread the work inside this block over several processes. The results are those of one core.

    Parameters
    ----------
    jobs : int
        The number of local processes. They end with the block, or with this process.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work instead.

    Examples
    --------
    >>> with reloptim.workers(2):
    ...     best = reloptim.optimize(reloptim.load_model("age-replacement"), minimize="cost_rate")
    >>> best.status
    'optimal'
    """
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"jobs cannot be {quoted(jobs)}. Give a whole number of processes, 1 or more.")
    if scheduler is None and jobs == 1:
        with _using(map):
            yield
        return
    from reloptim.core.pools import Cluster, Processes

    pool = Processes(int(jobs)) if scheduler is None else Cluster(scheduler)
    with closing(pool), _using(pool.map):
        yield


@contextmanager
def _using(mapper: Mapper) -> Iterator[None]:
    token = _mapper.set(mapper)
    try:
        yield
    finally:
        _mapper.reset(token)
