"""Runs independent tasks here, or on any `concurrent.futures.Executor`."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from .progress import muted, report

T = TypeVar("T")
_POLL = 0.2  # seconds; the interval at which progress is reported, so that the caller can stop the work


def as_finished(
    work: Callable[[Any], T], tasks: Sequence[Any], executor: Executor | None, stage: str
) -> Iterator[tuple[int, T]]:
    """Yield each task's index and result as soon as it is ready. If the caller stops, waiting tasks are cancelled."""
    if executor is None:
        for index, task in enumerate(tasks):
            report(stage, index / len(tasks))
            with muted():
                result = work(task)
            yield index, result
        return
    futures: dict[Future[T], int] = {}
    finished: SimpleQueue[Future[T]] = SimpleQueue()
    try:
        for index, task in enumerate(tasks):
            future = executor.submit(work, task)
            futures[future] = index
            future.add_done_callback(finished.put)
        while futures:
            report(stage, 1 - len(futures) / len(tasks))
            try:
                future = finished.get(timeout=_POLL)
            except Empty:
                continue
            yield futures.pop(future), future.result()
    finally:
        for future in futures:
            future.cancel()
