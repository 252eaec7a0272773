"""Timing that copes with a shared machine."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

K = TypeVar("K")


def best_times(rivals: Mapping[K, Callable[[], object]], rounds: int) -> dict[K, float]:
    """Each rival's best time. They take turns, so a slow spell of the machine falls on all alike."""
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(rounds):
        for name, work in rivals.items():
            start = time.perf_counter()
            work()
            best[name] = min(best[name], time.perf_counter() - start)
    return best
