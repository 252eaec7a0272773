"""Lets a caller watch long work, and stop it by raising from the callback."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

Progress: TypeAlias = Callable[[str, float], None]

_listener: ContextVar[Progress | None] = ContextVar("progress", default=None)
_last_report: ContextVar[tuple[str, float]] = ContextVar("last_report", default=("Working", 0.0))
_receiver: ContextVar[Callable[[Any], None] | None] = ContextVar("receiver", default=None)
_longest_forecast: ContextVar[float] = ContextVar("longest_forecast", default=math.inf)


class TooSlowError(Exception):
    """Work under `quick_only` has turned out not to be quick."""


class OutOfTimeError(Exception):
    """Work under `within_processor_time` has used up its time."""


@contextmanager
def watching(callback: Progress) -> Iterator[None]:
    """Call `callback(stage, fraction_of_stage)` during engine work in this thread.

    It is a context rather than an argument of `solve` because far tails and waiting times
    are computed when they are first asked for.
    """
    token = _listener.set(callback)
    try:
        yield
    finally:
        _listener.reset(token)


def muted() -> AbstractContextManager[None]:
    """Return a context for the inner steps of a stage. They can still be stopped, but report the stage's progress."""
    callback = _listener.get()
    last_report = _last_report.get()

    def repeat_last_report(stage: str, fraction: float) -> None:
        if callback:
            callback(*last_report)

    return watching(repeat_last_report)


def report(stage: str, fraction: float) -> None:
    """Tell any watcher what fraction of a stage is done. The watcher may raise, to stop the work."""
    callback = _listener.get()
    if callback:
        _last_report.set((stage, fraction))
        callback(stage, fraction)


@contextmanager
def receiving(callback: Callable[[Any], None]) -> Iterator[None]:
    """Call `callback(result)` with each provisional result of engine work in this thread."""
    token = _receiver.set(callback)
    try:
        yield
    finally:
        _receiver.reset(token)


def report_provisional(result: object) -> None:
    """Give any receiver the best result so far. It must be small, since it may be sent to another process."""
    callback = _receiver.get()
    if callback:
        callback(result)


@contextmanager
def quick_only(longest_forecast: float, seconds: float) -> Iterator[None]:
    """Raise TooSlowError before a solve with a longer forecast, or at the first report after so many seconds."""
    token = _longest_forecast.set(longest_forecast)
    try:
        with _until(time.monotonic, seconds, TooSlowError):
            yield
    finally:
        _longest_forecast.reset(token)


def within_processor_time(seconds: float) -> AbstractContextManager[None]:
    """Return a context that raises OutOfTimeError at the first report after this thread has worked for so long."""
    return _until(time.thread_time, seconds, OutOfTimeError)


def _until(clock: Callable[[], float], seconds: float, error: type[Exception]) -> AbstractContextManager[None]:
    """Return a context that passes reports on, until it raises `error` at the first after so long by this clock."""
    outer = _listener.get()
    deadline = clock() + seconds

    def check(stage: str, fraction: float) -> None:
        if clock() > deadline:
            raise error
        if outer:
            outer(stage, fraction)

    return watching(check)


def once_slow(seconds: float, act: Callable[[], None]) -> AbstractContextManager[None]:
    """Return a context that passes reports on, and calls `act` at the first after so many seconds."""
    outer = _listener.get()
    due = time.monotonic() + seconds

    def check(stage: str, fraction: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = math.inf
            with watching(outer or _ignore):
                act()
        if outer:
            outer(stage, fraction)

    return watching(check)


def _ignore(stage: str, fraction: float) -> None:
    """Watch nothing."""


def expect(seconds: float) -> None:
    """Announce the forecast of the work that is about to begin, which `quick_only` may refuse."""
    if seconds > _longest_forecast.get():
        raise TooSlowError
