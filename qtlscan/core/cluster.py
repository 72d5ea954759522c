"""Workers on a dask.distributed cluster, which run the same tasks as the local threads.

What tasks share is not scattered, as Dask drops idle copies and the last one may die with its
worker. It is a worker plugin: the scheduler sends it to each worker once, latecomers included.
"""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from hashlib import sha256
from typing import Any, cast
from uuid import uuid4

from distributed import (
    Client,
    KilledWorker,
    SchedulerPlugin,
    WorkerPlugin,
    as_completed,
    get_worker,
)
from distributed.client import ClosedClientError
from threadpoolctl import threadpool_limits

from qtlscan import __version__
from qtlscan.core.parallel import Item, Outcome, Shared
from qtlscan.errors import InputError

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 600
"""Batch jobs may stand in a queue for a while."""


class Cluster:
    """The workers of one scheduler."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.size: int = sum(client.nthreads().values())
        self._session = uuid4().hex
        self._shared: object = None
        self._plugin = ""
        client.run_on_scheduler(_watch_client, client.id, f"qtlscan-{self._session}")

    def run(
        self, task: Callable[[Shared, Item], Outcome], shared: Shared, items: Sequence[Item]
    ) -> Iterator[tuple[int, Outcome]]:
        try:
            if shared is not self._shared or not self._plugin:
                self._send(shared)
            calls = [_Call(task, self._plugin, item) for item in items]
            futures = self._client.map(_run, calls, key=f"qtlscan-{uuid4().hex}", pure=False)
            indices = {future.key: index for index, future in enumerate(futures)}
            for future in cast(Any, as_completed)(futures, loop=self._client.loop):
                yield indices[future.key], future.result()
                future.release()
        except KilledWorker as error:
            raise MemoryError(
                "A task killed each worker that ran it. Give them more memory."
            ) from error
        except (CancelledError, ClosedClientError, OSError) as error:
            raise ConnectionError("The connection to the Dask scheduler was lost.") from error

    def forget(self) -> None:
        """Free the workers of what was shared."""
        if self._plugin:
            self._client.unregister_worker_plugin(self._plugin)
        self._shared, self._plugin = None, ""

    def _send(self, shared: object) -> None:
        data = pickle.dumps(shared, pickle.HIGHEST_PROTOCOL)
        name = f"qtlscan-{self._session}-{sha256(data).hexdigest()}"
        if name != self._plugin:  # Traits of the same individuals have equal designs.
            self.forget()
            self._client.register_plugin(_Holder(shared), name=name)
        self._shared, self._plugin = shared, name


@contextmanager
def connect(address: str, waiting: Callable[[], None] = lambda: None) -> Iterator[Cluster]:
    """Yield the cluster at this address, once it has a worker. `waiting` is told if it has none."""
    try:
        client = cast(Any, Client)(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers there ({error}). Give the address "
            "that `dask scheduler` printed, or leave out --cluster to run on this machine."
        ) from error
    with client:
        if not client.nthreads():
            waiting()
        _check_workers(client, address)
        cluster = Cluster(client)
        try:
            yield cluster
        finally:
            if client.status == "running":
                cluster.forget()


def _check_workers(client: Any, address: str) -> None:
    def version() -> str:  # A local function travels by value, so it runs even without qtlscan.
        try:
            installed = str(__import__("qtlscan").__version__)
        except ImportError:
            return "missing"
        try:
            __import__("qtlscan.core.cluster")
        except ImportError as error:
            return f"beside a library that is too old or missing ({error})"
        return installed

    try:
        client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"--cluster {address}: no worker joined in {WORKER_WAIT_SECONDS} s. "
            f"Start some with `dask worker {address}`."
        ) from error
    versions = {"the scheduler": client.run_on_scheduler(version), **client.run(version)}
    for node, found in versions.items():
        if found != __version__:
            raise InputError(
                f"--cluster {address}: on {node}, qtlscan is {found}. "
                f"Install qtlscan[cluster]=={__version__} there."
            )


class _Holder(WorkerPlugin):
    """Keeps what tasks share, and holds the worker's BLAS to one thread meanwhile."""

    def __init__(self, shared: object) -> None:
        self.shared = shared

    def setup(self, worker: object) -> None:
        import scipy.linalg  # noqa: F401 - its BLAS must be loaded to be limited

        self._limits = threadpool_limits(1, user_api="blas")

    def teardown(self, worker: object) -> None:
        self._limits.restore_original_limits()


class _Sweeper(SchedulerPlugin):
    """Frees the workers of what a client shared, if it is killed before it can do so."""

    def __init__(self, client: str, name: str) -> None:
        self.client, self.name = client, name

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.loop.add_callback(self._sweep, scheduler)

    async def _sweep(self, scheduler: Any) -> None:
        for name in [name for name in scheduler.worker_plugins if name.startswith(self.name)]:
            await scheduler.unregister_worker_plugin(None, name)
        scheduler.remove_plugin(self.name)


def _watch_client(client: str, name: str, dask_scheduler: Any) -> None:
    dask_scheduler.add_plugin(_Sweeper(client, name), name=name)


class _Call:
    """Not a tuple or a dataclass, which Dask would search for keys of its own."""

    def __init__(self, task: Callable[[Any, Any], Any], plugin: str, item: object) -> None:
        self.task, self.plugin, self.item = task, plugin, item


def _run(call: _Call) -> Any:
    holder = cast(_Holder, get_worker().plugins[call.plugin])
    return call.task(holder.shared, call.item)
