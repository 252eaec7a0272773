"""Schedules the page runs of all sessions first come, first served, and their previews in the time that is left.

Python executes one thread at a time. If thirty runs interleave, all finish late, and much processor time goes on
switching between them. Run one after another, most finish much sooner.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST_TURN = 0.3  # seconds; a run that takes longer goes on, but no longer holds up the next
_LONGEST_WAIT = 0.6  # seconds; this lets the slowest preview end, and one that began later would be of no use to a drag


class BusyError(Exception):
    """The process has no time to spare."""


class _Turn:
    """One run's place in the queue."""

    def __init__(self) -> None:
        self.begun = threading.Event()
        self.ended = threading.Event()
        self.began_at = 0.0

    @property
    def is_over(self) -> bool:
        """Whether this run has ended, or has lasted _LONGEST_TURN."""
        return self.ended.is_set() or (self.begun.is_set() and time.monotonic() > self.began_at + _LONGEST_TURN)

    def wait_out(self) -> None:
        """Block until this run has ended, or has lasted _LONGEST_TURN."""
        self.begun.wait()
        self.ended.wait(self.began_at + _LONGEST_TURN - time.monotonic())


_lock = threading.Lock()
_last: _Turn | None = None
_spare_time = threading.Lock()


@contextmanager
def in_turn() -> Iterator[None]:
    """Wait until the previous run has ended or used up its time, and then run the body."""
    global _last
    own = _Turn()
    with _lock:
        previous = _last
        _last = own
    try:
        if previous:
            previous.wait_out()
        own.began_at = time.monotonic()
        own.begun.set()
        yield
    finally:
        own.begun.set()
        own.ended.set()


@contextmanager
def in_spare_time() -> Iterator[None]:
    """Run the body once no run is waiting, or raise BusyError if that takes too long.

    One such body runs at a time, so a run never waits for more than one of them.
    """
    deadline = time.monotonic() + _LONGEST_WAIT
    if not _spare_time.acquire(timeout=_LONGEST_WAIT):
        raise BusyError
    try:
        while _last and not _last.is_over:
            if not _last.ended.wait(deadline - time.monotonic()):
                raise BusyError
        with in_turn():
            yield
    finally:
        _spare_time.release()
