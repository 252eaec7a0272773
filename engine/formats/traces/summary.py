"""What was understood of a trace file, in words, for the user to check before anything is fitted."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from ...core import TIME
from ...core.display import number, quantity
from .choice import UNIT_SECONDS

if TYPE_CHECKING:
    from .values import Times

_PERIODS = {"s": "a second", "min": "a minute", "h": "an hour", "d": "a day"}


def duration(value: float, unit: str | None) -> str:
    """Write a length of time in the unit in which it reads best.

    >>> duration(0.0348, "s"), duration(7200, "s"), duration(60, "s"), duration(2.5, None)
    ('34.8 ms', '2 h', '1 min', '2.5')
    """
    if unit == "ns":
        value = value * 1e-3
        unit = "us"
    if unit:
        for longer_unit in ("min", "h", "d"):
            if value * UNIT_SECONDS[unit] == UNIT_SECONDS[longer_unit]:
                return f"1 {longer_unit}"
    return quantity(value, TIME, unit)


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


def midnight(times: "Times", *, is_stamped: bool) -> str:
    """Say when a day of the log begins. It is not `is_stamped` if the column holds the times between arrivals."""
    if not is_stamped:
        return "The log has no time stamps, so its start is taken as midnight."
    if not times.shown:
        return "The stamps carry no date, so their time 0 is taken as midnight."
    if "%d" not in times.shown:
        return "The stamps carry no date, so they are taken as times of day, on days that follow one another."
    return f"The day starts at midnight in {times.zone or 'the time that the stamps show'}."


def stamp(value: float, times: "Times") -> str:
    """Write one of a column's values, as a date if it is one."""
    with suppress(OverflowError):
        if times.shown and times.unit:
            seconds = value / times.per_unit * UNIT_SECONDS[times.unit] + times.shift
            return (datetime(1970, 1, 1) + timedelta(seconds=seconds)).strftime(times.shown)
    return f"{value / times.per_unit:.12g}"
