"""Map a function over items, on local processes or on a dask.distributed cluster."""

import asyncio
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any

from ..errors import InputError, optional_module
from ..limits import check_range

MOST_JOBS = 1024
_CONNECT_TIMEOUT_S = 5.0
_POLL_S = 0.5

_Attempt = tuple[Any, BaseException | None]


class WorkerLostError(RuntimeError):
    """The process that held an item died, or a cluster had no worker left to run it."""


@dataclass(frozen=True)
class Outcome:
    """What became of the item at `index`: its value, or else the error."""

    index: int
    item: Any
    value: Any
    error: BaseException | None

    def result(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.value


def map_unordered(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_wait_s: float = 30.0,
) -> Iterator[Outcome]:
    """Yield one outcome an item, as they finish. A failure or a crash costs no other result.

    `function` must be importable by name (a `functools.partial` of such a function will do).
    It runs in `jobs` fresh processes, by default one a core, or on the cluster at the address
    `scheduler`. There, what is left fails after `worker_wait_s` without any worker.
    """
    if jobs is not None:
        check_range("jobs", jobs, 1, MOST_JOBS)
    queue = list(items)
    if scheduler is None:
        attempts = _run_locally(function, queue, jobs or len(os.sched_getaffinity(0)))
    else:
        attempts = _run_on_cluster(function, queue, scheduler, worker_wait_s)
    return (Outcome(index, queue[index], *attempt) for index, attempt in attempts)


def _attempt(function: Callable[[Any], Any], item: Any) -> bytes:
    """Run in a worker. Pickling here makes a value that cannot travel one item's error."""
    try:
        return pickle.dumps((function(item), None))
    except (Exception, SystemExit) as error:
        with suppress(Exception):
            report = pickle.dumps((None, error))
            pickle.loads(report)
            if isinstance(error, Exception):
                return report
        return pickle.dumps((None, RuntimeError(f"{type(error).__name__}: {error}")))


def _serve(function: Callable[[Any], Any], connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends us.
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send_bytes(_attempt(function, connection.recv()))


class _Worker:
    """One process with one item at a time.

    The standard pools will not do: when a process dies, they hang or fail every item.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        # A fork would inherit the locks of GNU Radio's and the progress bar's threads.
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(function, far_end), daemon=True)
        self._process.start()
        far_end.close()
        self.index = -1

    def give(self, index: int, item: Any) -> None:
        self.index = index
        with suppress(ConnectionError):  # collect() will report the death.
            self.connection.send(item)

    def collect(self) -> _Attempt:
        try:
            return pickle.loads(self.connection.recv_bytes())
        except (EOFError, OSError):
            self._process.join()
            status = self._process.exitcode or 0
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            return None, WorkerLostError(f"the worker process died ({cause})")

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()


def _run_locally(
    function: Callable[[Any], Any], items: Sequence[Any], jobs: int
) -> Iterator[tuple[int, _Attempt]]:
    waiting = deque(enumerate(items))
    idle: list[_Worker] = []
    busy: dict[Any, _Worker] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                worker = idle.pop() if idle else _Worker(function)
                if worker.alive or worker.index < 0:
                    busy[worker.connection] = worker
                    worker.give(*waiting.popleft())
                else:
                    worker.end()
            for connection in wait(list(busy)):
                attempt = busy[connection].collect()
                idle.append(busy.pop(connection))
                yield idle[-1].index, attempt
    finally:
        for worker in (*idle, *busy.values()):
            worker.end()


def _connect(scheduler: str) -> Any:
    distributed = optional_module("distributed", "a dask scheduler", "python3-distributed")
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the dask scheduler at {scheduler}: {error}") from None


def _run_on_cluster(
    function: Callable[[Any], Any], items: Sequence[Any], scheduler: str, worker_wait_s: float
) -> Iterator[tuple[int, _Attempt]]:
    with _connect(scheduler) as client:
        # Dask blames every task on a worker that keeps dying, so each suspect gets a run alone.
        suspects = []
        for index, attempt in _submit(client, function, enumerate(items), worker_wait_s):
            if isinstance(attempt[1], WorkerLostError) and client.nthreads():
                suspects.append(index)
            else:
                yield index, attempt
        for index in suspects:
            yield from _submit(client, function, [(index, items[index])], worker_wait_s)


def _submit(
    client: Any,
    function: Callable[[Any], Any],
    numbered_items: Iterable[tuple[int, Any]],
    worker_wait_s: float,
) -> Iterator[tuple[int, _Attempt]]:
    import distributed

    waiting = deque(numbered_items)
    running: dict[Any, int] = {}
    news = threading.Event()
    staffed_at = time.monotonic()
    while waiting or running:
        threads = sum(client.nthreads().values())
        if threads:
            staffed_at = time.monotonic()
        elif time.monotonic() - staffed_at > worker_wait_s:
            lost = WorkerLostError(f"the cluster had no worker for {worker_wait_s:g} s")
            for index in (*running.values(), *dict(waiting)):
                yield index, (None, lost)
            return
        while waiting and len(running) < max(threads, 1):
            index, item = waiting.popleft()
            # As bytes, because dask would look for tasks and keys inside tuples and strings.
            task = pickle.dumps((function, item))
            future = client.submit(_attempt_pickled, task, pure=False)
            future.add_done_callback(lambda _: news.set())
            running[future] = index
        news.wait(_POLL_S)
        news.clear()
        for future in [future for future in running if future.done()]:
            try:
                attempt = pickle.loads(future.result(timeout=_POLL_S))
            except asyncio.TimeoutError:
                continue  # Its worker died holding the value; dask computes it again.
            except distributed.KilledWorker:
                attempt = None, WorkerLostError("every worker that ran this item died")
            except Exception as error:
                attempt = None, error
            yield running.pop(future), attempt


def _attempt_pickled(task: bytes) -> bytes:
    return _attempt(*pickle.loads(task))
