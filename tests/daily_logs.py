"""Logs with a known daily cycle, and a replay of them that shares no code with the engine."""

import heapq
from datetime import datetime, timedelta

import numpy as np

DAY, HOUR = 86400, 3600
OFFICE = np.array([3, 2, 2, 2, 3, 5, 8, 11, 14, 17, 17, 14, 12, 13, 14, 14, 13, 12, 11, 10, 9, 7, 5, 4]) / 9.25
NIGHT = np.roll(OFFICE, 13)  # its rush ends at midnight
_BURST_CYCLE, _BURST_SHARE, _BURST_HEIGHT = 600, 0.2, 3.0  # seconds; the share of the time, and the rate over the mean


def arrivals(profile, rate, start, days, *, bursts=False, seed=0):
    """Return times in seconds from the first midnight. Bursts last as long at any hour."""
    rng = np.random.default_rng(seed)
    begin, end = start * HOUR, start * HOUR + days * DAY
    highest = rate * profile.max() * (_BURST_HEIGHT if bursts else 1)
    times = np.sort(rng.uniform(begin, end, rng.poisson(highest * (end - begin))))
    rates = rate * profile[(times % DAY / DAY * len(profile)).astype(int)]
    if bursts:
        means = _BURST_CYCLE * np.array([_BURST_SHARE, 1 - _BURST_SHARE])
        switches = np.cumsum(rng.exponential(means, (int(2 * end / _BURST_CYCLE), 2)))
        calm = (1 - _BURST_SHARE * _BURST_HEIGHT) / (1 - _BURST_SHARE)
        rates *= np.where(np.searchsorted(switches, times) % 2, calm, _BURST_HEIGHT)
    return times[rng.random(len(times)) * highest < rates]


def as_file(times, durations=None, form="%Y-%m-%d %H:%M:%S.%f"):
    stamps = [(datetime(2026, 3, 2) + timedelta(seconds=time)).strftime(form) for time in times]
    if durations is None:
        return "\n".join(["time", *stamps]).encode()
    rows = (f"{stamp},{duration:.3f}" for stamp, duration in zip(stamps, durations, strict=True))
    return "\n".join(["time,duration_s", *rows]).encode()


def replay(times, durations, servers, step=300):
    """Return the mean number in the system at each step of the day, over the days that the log covers."""
    free, departures = [0.0] * servers, []
    for time, duration in zip(times, durations, strict=True):
        departures.append(max(time, free[0]) + duration)
        heapq.heapreplace(free, departures[-1])
    grid = step * np.arange(np.ceil(times[0] / step), times[-1] // step)
    numbers = np.searchsorted(times, grid) - np.searchsorted(np.sort(departures), grid)
    slots = (grid % DAY // step).astype(int)
    return np.bincount(slots, numbers, DAY // step) / np.maximum(np.bincount(slots, minlength=DAY // step), 1)
