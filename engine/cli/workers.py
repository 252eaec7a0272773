"""Where a command's tasks run: on the local cores, or on a Dask cluster."""

import argparse
import logging
import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from ..core import ModelError, SolverError, cores, validate
from .arguments import whole

_KEPT = "The rows that were finished are kept."
_MOST_ON_WINDOWS = 61  # the largest process pool that Windows allows
_MOST_WORKERS = 1024  # a larger number is taken for a slip of the hand
_CONNECTION_SECONDS = 10  # a scheduler that is silent for so long is taken to be out of reach


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that choose where the tasks run."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=whole, metavar="N", help="local processes (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, whose workers have spectralq")


@contextmanager
def executor(options: argparse.Namespace, tasks: int) -> Iterator[Executor | None]:
    """Yield the executor that the options ask for, or None if the tasks are to run in this process."""
    if options.scheduler:
        with _cluster(options.scheduler) as remote:
            yield remote
        return
    asked = min(cores(), _MOST_ON_WINDOWS) if options.workers is None else options.workers
    count = min(validate.whole("--workers", asked, 1, _MOST_WORKERS), tasks)
    if count <= 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    # Ctrl+C is left to this process, which then keeps what is finished and ends the workers.
    with ProcessPoolExecutor(count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except BaseException as error:
            workers = set(multiprocessing.active_children()) - others
            pool.shutdown(wait=False, cancel_futures=True)
            for process in workers:
                process.terminate()
            if isinstance(error, BrokenExecutor):
                raise SolverError(f"a worker process has ended, perhaps for lack of memory. {_KEPT}") from None
            raise


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ModelError("--scheduler", 'needs Dask, which pip install ".[dask]" installs') from None
    logging.getLogger("distributed.client").disabled = True  # it logs tracebacks when it loses the scheduler
    try:
        client = Client(address, timeout=_CONNECTION_SECONDS)
    except (OSError, ValueError) as error:
        raise ModelError("--scheduler", f"cannot be reached: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, KilledWorker, OSError):
            raise SolverError(f"the Dask scheduler or its workers have been lost. {_KEPT}") from None
