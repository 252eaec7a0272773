"""Keeps BLAS to one thread while the engine works, and shares out whole stacks of matrices instead.

The engine's matrices are small. Waking a pool of threads for each of them costs many times the
arithmetic, the more so when a server is solving for several users at once.
"""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from multiprocessing import parent_process
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
U = TypeVar("U")
_MOST_THREADS = 4  # empirical: more would only wait for the interpreter lock

_lock = threading.Lock()
_spare_cores = threading.Lock()  # while one user has them, a server's other users get one core each
_limit = ExitStack()
_users = 0
_is_alone: ContextVar[bool] = ContextVar("is_alone", default=False)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread. The setting is the whole process's, so it is restored when the last user leaves."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@cache
def cores() -> int:
    """Return the number of cores that this process may use, within a container's quota too."""
    import loky  # here, since most uses of the engine never ask

    return int(loky.cpu_count())


@contextmanager
def as_only_worker() -> Iterator[None]:
    """Let a child process use the spare cores. Otherwise it keeps to one, and leaves the others to its siblings."""
    token = _is_alone.set(True)
    try:
        yield
    finally:
        _is_alone.reset(token)


def shared_out(work: Callable[[T], U], items: Sequence[T], *, pays: bool) -> Generator[U, None, None]:
    """Map `work` over the items, on several threads if that `pays` and the cores are free.

    Work that has not begun is dropped if the caller stops.
    """
    has_the_cores = parent_process() is None or _is_alone.get()
    could_share = pays and len(items) > 1 and cores() > 1 and has_the_cores
    if not could_share or not _spare_cores.acquire(blocking=False):
        yield from map(work, items)
        return
    try:
        with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as pool:
            yield from pool.map(work, items)
    finally:
        _spare_cores.release()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
