"""Lets a caller watch long work, and stop it by raising from the callback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, float], None]

_listener: ContextVar[Progress | None] = ContextVar("progress", default=None)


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


def report(stage: str, fraction: float) -> None:
    if callback := _listener.get():
        callback(stage, fraction)
