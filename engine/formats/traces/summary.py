"""What was understood of a trace file, in words, for the user to check before anything is fitted."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from .choice import UNIT_SECONDS

if TYPE_CHECKING:
    from .values import Times

_LEAST_SHOWN = {"ns": 0, "us": 1, "ms": 1, "s": 1, "min": 2, "h": 2, "d": 2}  # a shorter time is in the unit before
_PERIODS = {"s": "a second", "min": "a minute", "h": "an hour", "d": "a day"}


def number(value: float) -> str:
    """Write a number to four significant digits, or in full if it is large."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def duration(value: float, unit: str | None) -> str:
    """Write a length of time in the unit in which it reads best.

    >>> duration(0.0348, "s"), duration(7200, "s"), duration(60, "s"), duration(2.5, None)
    ('34.8 ms', '2 h', '1 min', '2.5')
    """
    if unit is None or not value:
        return number(value)
    sizes = {name: value * UNIT_SECONDS[unit] / seconds for name, seconds in UNIT_SECONDS.items()}
    best = [name for name, size in sizes.items() if size >= _LEAST_SHOWN[name] or abs(size - 1) < 1e-9][-1]
    return f"{number(sizes[best])} {best.replace('us', 'µs')}"


def rate(value: float, unit: str | None) -> str:
    """Write a rate for the shortest period in which there is at least one arrival.

    >>> rate(0.05, "ms"), rate(0.0188, "s")
    ('50 a second', '1.128 a minute')
    """
    if unit is None:
        return f"{number(value)} a unit of time"
    rates = {words: value * UNIT_SECONDS[name] / UNIT_SECONDS[unit] for name, words in _PERIODS.items()}
    words = next((words for words, size in rates.items() if size >= 1), _PERIODS["d"])
    return f"{number(rates[words])} {words}"


def stamp(value: float, times: "Times") -> str:
    """Write one of a column's values, as a date if it is one."""
    with suppress(OverflowError):
        if times.shown and times.unit:
            seconds = value / times.per_unit * UNIT_SECONDS[times.unit] + times.shift
            return (datetime(1970, 1, 1) + timedelta(seconds=seconds)).strftime(times.shown)
    return f"{value / times.per_unit:.12g}"
