"""Where tasks run: in this thread, on a pool of threads, or on a cluster.

The outermost `spread` gets the workers, and any inside its tasks runs in line. Work is cut up by
the data alone and BLAS is held to one thread, so results do not depend on who does it.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Event
from typing import Any, Protocol, TypeVar

from threadpoolctl import ThreadpoolController

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Workers(Protocol):
    """Something that runs tasks side by side."""

    size: int

    def run(
        self, task: Callable[[Shared, Item], Outcome], shared: Shared, items: Sequence[Item]
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield each item's index and `task(shared, item)`, as they finish."""
        ...


class Threads:
    """A pool of threads in this process."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._closed = Event()
        self._pool = ThreadPoolExecutor(size, initializer=_abandoned.set, initargs=(self._closed,))

    def run(
        self, task: Callable[[Shared, Item], Outcome], shared: Shared, items: Sequence[Item]
    ) -> Iterator[tuple[int, Outcome]]:
        indices = {self._pool.submit(task, shared, item): i for i, item in enumerate(items)}
        for future in as_completed(indices):
            yield indices.pop(future), future.result()

    def close(self) -> None:
        """Drop waiting tasks, and have running ones give up at their next `spread`."""
        self._closed.set()
        self._pool.shutdown(wait=False, cancel_futures=True)


_threads: ContextVar[Workers | None] = ContextVar("threads", default=None)
_cluster: ContextVar[Workers | None] = ContextVar("cluster", default=None)
_abandoned: ContextVar[Event | None] = ContextVar("abandoned", default=None)


def allowed_cores() -> int:
    """The cores that this process may use, which a batch scheduler may have narrowed."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Not every scheduler binds a job to its cores. These are Slurm's, PBS's, SGE's and LSF's.
    names = ("SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")
    granted = [int(word) for name in names if (word := os.environ.get(name, "")).isdecimal()]
    return min([cores or 1, *filter(None, granted)])


@contextmanager
def workers(threads: int | None = None, cluster: Workers | None = None) -> Iterator[None]:
    """Within this block, `spread` uses this many threads (default: all cores), or the cluster."""
    pool = Threads(threads or allowed_cores())
    tokens = _threads.set(pool if pool.size > 1 else None), _cluster.set(cluster)
    try:
        with _blas().limit(limits=1, user_api="blas"):
            yield
    finally:
        pool.close()
        _threads.reset(tokens[0])
        _cluster.reset(tokens[1])


def worker_count() -> int:
    """How many tasks a `spread` from here would run at once."""
    current = _cluster.get() or _threads.get()
    return current.size if current else 1


def as_finished(
    task: Callable[[Shared, Item], Outcome], shared: Shared, items: Sequence[Item]
) -> Iterator[tuple[int, Outcome]]:
    """Yield each item's index and `task(shared, item)`, as they finish.

    On a cluster, `shared` travels to each worker once, and `task` must be a module's function.
    """
    return _run(_cluster.get() or _threads.get(), task, shared, items)


def spread(
    task: Callable[[Shared, Item], Outcome], shared: Shared, items: Sequence[Item]
) -> list[Outcome]:
    """`[task(shared, item) for item in items]`, on the cluster or the threads."""
    return _in_order(as_finished(task, shared, items))


def spread_locally(task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """`[task(item) for item in items]` on the threads, for work too fine to send away."""
    return _in_order(_run(_threads.get(), lambda _, item: task(item), None, items))


def _run(
    on: Workers | None,
    task: Callable[[Shared, Item], Outcome],
    shared: Shared,
    items: Sequence[Item],
) -> Iterator[tuple[int, Outcome]]:
    if on and len(items) > 1:
        yield from on.run(task, shared, items)
        return
    abandoned = _abandoned.get()
    for index, item in enumerate(items):
        if abandoned and abandoned.is_set():
            raise KeyboardInterrupt
        yield index, task(shared, item)


def _in_order(finished: Iterator[tuple[int, Outcome]]) -> list[Outcome]:
    return [outcome for _, outcome in sorted(finished, key=lambda pair: pair[0])]


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401 - it brings a BLAS of its own, which must be loaded to be found

    return ThreadpoolController()
