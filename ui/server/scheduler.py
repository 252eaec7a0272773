"""Schedules the page runs of all sessions first come, first served.

Python executes one thread at a time. If thirty runs interleave, all finish late, and much processor time goes on
switching between them. Run one after another, most finish much sooner.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST_TURN = 0.3  # seconds; a run that takes longer goes on, but no longer holds up the next


class _Turn:
    """One run's place in the queue."""

    def __init__(self) -> None:
        self.begun = threading.Event()
        self.ended = threading.Event()
        self.began_at = 0.0

    def wait_out(self) -> None:
        """Block until this run has ended, or has lasted _LONGEST_TURN."""
        self.begun.wait()
        self.ended.wait(self.began_at + _LONGEST_TURN - time.monotonic())


_lock = threading.Lock()
_last: _Turn | None = None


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
