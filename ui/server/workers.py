"""Worker processes for long work, so that it can be stopped at any point and cannot take the server with it.

Work that is expected to be quick runs in the server's own process, which saves sending it anywhere. If it turns out
not to be quick, it is abandoned there and begun again in a worker. To stop a worker is to kill it.
"""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import nullcontext, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar

import loky
from loky.backend.context import get_context

from engine import SolverError
from engine.core import (
    TooSlowError,
    as_only_worker,
    cores,
    expect,
    one_blas_thread,
    quick_only,
    receiving,
    report,
    report_provisional,
    watching,
)

T = TypeVar("T")

QUICK = 1.5  # seconds; work with a longer forecast goes straight to a worker, whose start takes about as long
_PATIENCE = 3.0  # seconds after which work in the server's process is moved to a worker
_POLL = 0.1  # seconds between reports of a worker's progress, each of which lets the page stop it
_IDLE = 600  # seconds after which an idle worker exits, and frees the solutions that it keeps
_MOST_WORKERS = cores() + 2  # more would only share the cores more thinly; further users wait for one
_MEGABYTES = 4000  # the default limit on each worker's memory
_MEMORY_VARIABLE = "SPECTRALQ_WORKER_MEMORY"  # the environment variable that sets another
_NICENESS = 10  # a worker gives way to the server, which must keep answering the other users

_lock = threading.Lock()
_idle: list["_Worker"] = []  # the most recently used last
_busy: set["_Worker"] = set()
_places = threading.Semaphore(_MOST_WORKERS)
_progress: list[Connection] = []  # in a worker, the connection to the server


class _Provisional(NamedTuple):
    """A worker's message with a provisional result. Its other messages hold a stage and its progress."""

    result: object


def run(function: Callable[..., T], *arguments: Any, forecast: float = 0.0, **options: Any) -> T:
    """Call the function here if that is quick, or else in a worker. `forecast` is its expected time, if known."""
    work = partial(function, *arguments, **options)
    with suppress(TooSlowError, MemoryError):
        return run_here(work, forecast)
    return run_in_worker(work)


def run_here(work: Callable[[], T], forecast: float) -> T:
    """Do the work in this process, or raise TooSlowError."""
    with quick_only(QUICK, _PATIENCE):
        expect(forecast)
        return work()


def run_in_worker(work: Callable[[], T], key: object = None) -> T:
    """Do the work in a worker process, preferably the one that last did work with the same `key`."""
    while not _places.acquire(timeout=_POLL):
        report("Waiting for other users' work", 0)
    try:
        worker = _take_worker(key)
        worker.key = key
        return worker.call(work)
    finally:
        _places.release()


def _take_worker(key: object) -> "_Worker":
    """Take an idle worker, with this key if there is one, and see that another is ready for the next call."""
    with _lock:
        if not _idle:
            _idle.append(_Worker())
        with_same_key = [worker for worker in _idle if key is not None and worker.key == key]
        chosen = with_same_key[0] if with_same_key else _idle[0]
        _idle.remove(chosen)
        if not _idle:
            _idle.append(_Worker())
        return chosen


class _Worker:
    """One process, which is started at once and returns to the idle ones after each call that it survives."""

    def __init__(self) -> None:
        self.key: object = None
        self._megabytes = int(os.environ.get(_MEMORY_VARIABLE, _MEGABYTES))
        self._start_process()

    def call(self, work: Callable[[], T]) -> T:
        future = None
        _busy.add(self)
        try:
            self._replace_if_dead()
            while self._connection.poll():  # the last messages of earlier work
                self._connection.recv()
            future = self._pool.submit(_watched, work, is_alone=len(_busy) == 1)
            return self._result(future)
        except MemoryError:
            future = None
            raise SolverError(f"This needs more memory than the {self._megabytes:,} MB that are allowed.") from None
        except loky.BrokenProcessPool:
            future = None
            raise SolverError("The process that was doing this work has ended, perhaps for lack of memory.") from None
        finally:
            _busy.discard(self)
            if future and future.done():
                self._return_to_idle()
            else:
                self._kill()

    def _return_to_idle(self) -> None:
        """Join the idle workers. If they are then too many, the one that has been idle longest is ended."""
        with _lock:
            _idle.append(self)
            surplus = _idle.pop(0) if len(_idle) > _MOST_WORKERS else None
        if surplus:
            surplus._kill()

    def _kill(self) -> None:
        self._pool.shutdown(wait=False, kill_workers=True)

    def _start_process(self) -> None:
        self._connection, other_end = get_context("loky").Pipe()
        self._pool = loky.ProcessPoolExecutor(
            max_workers=1,
            timeout=_IDLE,
            initializer=_start,
            initargs=(other_end, self._megabytes),
            env={"OPENBLAS_NUM_THREADS": "1"},
        )
        self._pool.submit(int)  # a pool starts its process only when it is given a task

    def _replace_if_dead(self) -> None:
        """Start another process if this one was killed while it was idle, which is not the next user's fault."""
        try:
            self._result(self._pool.submit(int))
        except loky.BrokenProcessPool:
            self._kill()
            self._start_process()

    def _result(self, future: "Future[T]") -> T:
        """Wait for a result, and pass on the worker's progress meanwhile."""
        progress = "Solving", 0.0
        while not loky.wait([future], _POLL).done:
            while self._connection.poll():
                message = self._connection.recv()
                if isinstance(message, _Provisional):
                    report_provisional(message.result)
                else:
                    progress = message
            report(*progress)
        return future.result()


def _start(connection: Connection, megabytes: int) -> None:
    """Prepare a worker: limit its memory, lower its priority, and make it exit if the server does."""
    with suppress(AttributeError, OSError):  # Windows has neither this nor the module `resource`
        os.nice(_NICENESS)
    with suppress(ImportError, ValueError, OSError):
        import resource

        most_bytes = megabytes * 10**6
        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))

    def exit_with_server() -> None:
        with suppress(EOFError, OSError):
            connection.recv()
        os._exit(0)

    threading.Thread(target=exit_with_server, daemon=True).start()
    _progress.append(connection)


def _watched(work: Callable[[], T], *, is_alone: bool) -> T:
    """Do the work in a worker, and send the server its provisional results, and its progress at intervals."""
    due = time.monotonic() + _POLL

    def send(stage: str, fraction: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            _progress[0].send((stage, fraction))
            due = time.monotonic() + _POLL

    def send_provisional(result: object) -> None:
        _progress[0].send(_Provisional(result))

    spare_cores = as_only_worker() if is_alone else nullcontext()
    with watching(send), receiving(send_provisional), one_blas_thread(), spare_cores:
        return work()
